"""A Rockwell Zodiac (Jupiter), in NMEA and in binary mode."""

from gpsconsole.receivers.families.zodiac.simulator.receiver import Zodiac
from gpsconsole.receivers.families.zodiac.simulator.switches import ZodiacSwitches

SIMULATORS = {"zodiac": (Zodiac, ZodiacSwitches)}
