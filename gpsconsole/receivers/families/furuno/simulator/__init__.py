"""The Furuno GN-80 and the San Jose FV-18, which has a Furuno GN-79 inside."""

from gpsconsole.receivers.families.furuno.simulator.receiver import Fv18, Gn80
from gpsconsole.receivers.families.furuno.simulator.switches import Fv18Switches, Gn80Switches

SIMULATORS = {"gn80": (Gn80, Gn80Switches), "fv18": (Fv18, Fv18Switches)}
