"""Receivers with the Orion navigation software, which speak $PUNV."""

from pathlib import Path

DATUM_TABLE = Path(__file__).with_name("datums.tsv")
