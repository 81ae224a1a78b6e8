"""A Rockwell Zodiac (Jupiter), in NMEA and in binary mode."""

from gpsconsole.receivers.zodiac.simulator.receiver import Zodiac
from gpsconsole.receivers.zodiac.simulator.switches import ZodiacSwitches

SIMULATORS = {"zodiac": (Zodiac, ZodiacSwitches)}
