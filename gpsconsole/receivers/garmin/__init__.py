"""Garmin OEM sensors, which speak `$PGRM`."""
