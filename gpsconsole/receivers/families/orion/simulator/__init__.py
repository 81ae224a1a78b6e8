"""A simulated Micro Modular Technologies Orion, which speaks `$PUNV`."""

from gpsconsole.receivers.families.orion.simulator.receiver import Orion
from gpsconsole.receivers.families.orion.simulator.switches import OrionSwitches

SIMULATORS = {"orion": (Orion, OrionSwitches)}
