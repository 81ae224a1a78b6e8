"""The product's simulators, with the u-blox replaced by one that also records harm."""

from unittest.mock import patch

from gpsconsole.receivers import simulators
from gpsconsole.receivers.families.ublox.simulator import SIMULATORS, UbloxSwitches
from tests.simulator.ublox.checked import CheckedUblox


def make_simulator(model, switches, started):
    with patch.dict(SIMULATORS, ublox=(CheckedUblox, UbloxSwitches)):
        return simulators.make_simulator(model, switches, started)
