"""Rules of the layout that the import contracts cannot state."""

import re
from pathlib import Path

import pytest

from gpsconsole.receivers.registry import families, models

PACKAGE = Path(__file__).parents[1] / "gpsconsole"
FOLDERS = [family.package.rpartition(".")[2] for family in families()]
# These two list the families, and the formats of other makers that we only name.
LISTS = {"registry.py", "foreign.py"}


def lines_matching(pattern, paths):
    return [
        f"{path.relative_to(PACKAGE)}: {line.strip()}"
        for path in paths
        for line in path.read_text(encoding="utf-8").splitlines()
        if re.search(pattern, line, re.IGNORECASE)
    ]


def test_no_shared_file_names_a_family_or_a_model():
    names = {*FOLDERS, *models()} - {"nmea"}
    shared = [p for p in PACKAGE.rglob("*.py") if p.name not in LISTS and "families" not in p.parts]
    assert len(shared) > 100
    assert lines_matching("|".join(names), shared) == []


@pytest.mark.parametrize("package", ["control", "receivers", "link"])
def test_a_package_has_few_loose_modules(package):
    assert len([*(PACKAGE / package).glob("*.py")]) <= 14


def test_no_front_end_reaches_into_the_driver_or_the_line():
    paths = [*(PACKAGE / "cli").rglob("*.py"), *(PACKAGE / "tui").rglob("*.py")]
    assert lines_matching(r"session\.(driver|line)\b", paths) == []
