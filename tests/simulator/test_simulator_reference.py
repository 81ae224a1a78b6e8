import re
from dataclasses import fields
from pathlib import Path

import pytest

from gpsconsole.receivers.simulator_reference import reference_page
from gpsconsole.receivers.simulators import simulated_models, switches_of
from gpsconsole.simulator.switches import parse_switches

PAGE = Path(__file__).parents[2] / "docs" / "simulator-switches.md"


def test_the_page_is_up_to_date():
    cure = "run: python -m gpsconsole.receivers.simulator_reference > docs/simulator-switches.md"
    assert PAGE.read_text(encoding="utf-8") == reference_page(), cure


@pytest.mark.parametrize("model", simulated_models())
def test_the_page_gives_each_switch_of_a_model_once_with_a_default_that_can_be_typed(model):
    sections = re.split(r"(?m)^## Switches of (.*)", reference_page())[1:]
    rows = [
        row
        for whose, table in zip(sections[::2], sections[1::2], strict=True)
        if whose == "every model" or model in whose.split()
        for row in re.findall(r"(?m)^\| `(\w+)` \| [^|]* \| ([^|]*) \|", table)
    ]
    kind = switches_of(model)
    assert sorted(name for name, _ in rows) == sorted(each.name for each in fields(kind))
    assert parse_switches(kind, dict(rows)) == kind()
