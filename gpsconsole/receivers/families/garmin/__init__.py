"""Garmin's OEM sensors: the GPS 15, 16, 17, 18, 18x and 25, which speak NMEA and $PGRM."""
