"""The Furuno GN-80 and the San Jose FV-18, which speak $PFEC."""

from pathlib import Path

DATUM_TABLE = Path(__file__).with_name("datums.tsv")
