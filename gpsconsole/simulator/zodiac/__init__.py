"""A Rockwell Zodiac (Jupiter), in NMEA and in binary mode."""
