import json
from dataclasses import fields

import pytest
from click.testing import CliRunner

from gpsconsole.cli.discover import simulate
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.simulators import make_simulator, simulated_models, switches_of
from gpsconsole.simulator.switches import parse_switches
from tests.simulator.nmea_host import STARTED


def listing(*words):
    result = CliRunner().invoke(simulate, [*words, "--switches"], catch_exceptions=False)
    assert result.exit_code == 0
    return result.stdout


@pytest.mark.parametrize("model", simulated_models())
def test_each_switch_is_listed_once_with_a_default_that_can_be_typed(model):
    listed, kind = json.loads(listing(model, "--json"))["switches"], switches_of(model)
    assert [each["name"] for each in listed] == [each.name for each in fields(kind)]
    assert all(each["help"] and each["takes"] for each in listed)
    assert parse_switches(kind, {each["name"]: each["default"] for each in listed}) == kind()


def test_the_listing_for_people_gives_default_values_and_meaning():
    assert "delay=0  (0 to 60)\n    Seconds before every reply.\n" in listing("orion")


@pytest.mark.parametrize(
    ("model", "name", "value", "words"),
    [
        ("gn80", "lose", "2", "takes 0 to 1, not '2'"),
        ("gn80", "lat", "nan", "takes -89 to 89"),
        ("gn80", "start", "tepid", "takes fix, hot, warm, cold"),
        ("garmin", "almanac_skip", "3,33", "from 1 to 32"),
        ("garmin", "refuse", "bauds", "Did you mean baud"),
        ("zodiac", "test_faults", "rom,fan", "rom, ram, eeprom"),
    ],
)
def test_a_bad_value_is_answered_with_the_legal_ones(model, name, value, words):
    with pytest.raises(InputError, match=words):
        make_simulator(model, {name: value}, STARTED)
