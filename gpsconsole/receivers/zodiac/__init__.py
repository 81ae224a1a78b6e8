"""Rockwell's Zodiac chip set (Jupiter, TripMate, Earthmate), in NMEA and in binary mode."""

from gpsconsole.receivers.family import Family
from gpsconsole.receivers.zodiac.detect import WAKE_ANSWERS, ask, recognise
from gpsconsole.receivers.zodiac.driver import Zodiac
from gpsconsole.receivers.zodiac.models import MODEL

ZODIAC = Family((MODEL,), Zodiac, recognise, ask, WAKE_ANSWERS, f"{__name__}.fields")
