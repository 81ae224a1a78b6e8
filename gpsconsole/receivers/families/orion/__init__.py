"""Receivers with the Orion navigation software, which speak $PUNV.

The settings stand in numbered sections. Each is written whole with CONFIG and read back with
GETCONFIG. The echo is no proof, and an ERR names no command. Every CONFIG writes the flash.

The driver rests on the manual alone. That gives no range or resolution for the pinning thresholds,
no sign for a custom datum's shifts, and no almanac transfer, seeding or RTCM input.
"""

from pathlib import Path

DATUM_TABLE = Path(__file__).with_name("datums.tsv")
