"""A simulated Micro Modular Technologies Orion, which speaks `$PUNV`."""
