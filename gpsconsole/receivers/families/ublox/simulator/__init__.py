"""A simulated u-blox receiver, from generation 6 to X20, written without sight of the driver."""

from gpsconsole.receivers.families.ublox.simulator.receiver import Ublox
from gpsconsole.receivers.families.ublox.simulator.switches import UbloxSwitches

SIMULATORS = {"ublox": (Ublox, UbloxSwitches)}
