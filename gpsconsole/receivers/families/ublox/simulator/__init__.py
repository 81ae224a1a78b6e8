"""A simulated u-blox receiver, from generation 6 to X20, written without sight of the driver."""

from gpsconsole.receivers.families.ublox.simulator.held_back import FewerSwitches, HeldBackUblox

SIMULATORS = {"ublox": (HeldBackUblox, FewerSwitches)}
