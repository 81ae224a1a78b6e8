"""A simulated Unicore UM980 or UM982. Like a new unit, it is silent unless `output=nmea`."""

from gpsconsole.receivers.families.unicore.simulator.receiver import Unicore
from gpsconsole.receivers.families.unicore.simulator.switches import UnicoreSwitches

SIMULATORS = {"unicore": (Unicore, UnicoreSwitches)}
