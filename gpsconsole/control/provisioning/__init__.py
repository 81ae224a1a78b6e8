"""Setting up many units at once."""
