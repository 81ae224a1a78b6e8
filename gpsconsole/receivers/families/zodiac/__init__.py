"""Rockwell's Zodiac chip set (Jupiter, TripMate, Earthmate), in NMEA and in binary mode.

No acknowledgement is asked for. Messages 1212 to 1221 are proved by 1012, the datum by 1000 and the
ports by 1130. No rate can be asked for, so all are timed.

Firmware up to 1.02 is as in the 1996 manual. The layouts of 1009, 1190 and $PRWIERR, and the later
bits of 1012, 1217 and 1221, are from Navman's Designer's Guide MN002000A; no capture has them.
1200 takes angles in 1e-8 rad, as 1000 gives them, since the manual's 1e-9 cannot hold 180 degrees.
1219's deviation is sent as two words. Neither asking for RID nor an almanac transfer is documented.
"""

from pathlib import Path

DATUM_TABLE = Path(__file__).with_name("datums.tsv")
