"""A simulated Garmin GPS 15, 16x, 18, 18x or 25, which speaks `$PGRM`."""

from gpsconsole.receivers.families.garmin.simulator.receiver import Garmin
from gpsconsole.receivers.families.garmin.simulator.switches import GarminSwitches

SIMULATORS = {"garmin": (Garmin, GarminSwitches)}
