"""Rules of the layout that the import contracts cannot state."""

import re
from pathlib import Path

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
    paths = PACKAGE.rglob("*.py")
    shared = [p for p in paths if p.name not in LISTS and not set(p.parts[:-1]) >= {"receivers"}]
    shared += [p for p in (PACKAGE / "receivers").glob("*.py") if p.name not in LISTS]
    assert len(shared) > 100
    assert lines_matching("|".join(names), shared) == []


def test_no_family_imports_another():
    for folder in FOLDERS:
        others = "|".join(each for each in FOLDERS if each != folder)
        paths = (PACKAGE / "receivers" / folder).rglob("*.py")
        assert lines_matching(rf"receivers(\.| import )({others})\b", paths) == []


def test_no_front_end_reaches_into_the_driver_or_the_line():
    paths = [*(PACKAGE / "cli").rglob("*.py"), *(PACKAGE / "tui").rglob("*.py")]
    assert lines_matching(r"session\.(driver|line)\b", paths) == []
