"""Rockwell's Zodiac chip set (Jupiter, TripMate, Earthmate), in NMEA and in binary mode."""

from pathlib import Path

DATUM_TABLE = Path(__file__).with_name("datums.tsv")
