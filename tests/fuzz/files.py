"""Targets for the files that we load whole. Only our own errors may leave them."""

import json
import math
import os
import tempfile
from pathlib import Path
from unittest import mock

from gpsconsole.almanac.contents import EraRule
from gpsconsole.almanac.formats import parse_file, write_almanac
from gpsconsole.almanac.predict import Forecast, sky
from gpsconsole.almanac.stored import Dump, encode_dump
from gpsconsole.cli.almanac import almanac_as_json, orbit_rows, summary_lines
from gpsconsole.control.settings.profiles import carry_over
from gpsconsole.host.places import config_folder
from gpsconsole.model.errors import GpsConsoleError
from gpsconsole.receivers.almanac_files import dump_formats
from gpsconsole.receivers.families.furuno.gn80_dump import write_dump
from gpsconsole.receivers.registry import models
from gpsconsole.storage.profile_file import parse_profile
from gpsconsole.tui.themes import load_themes
from tests.almanac.parsing import parse_almanac
from tests.virtual_clock import DEFAULT_START as NOW

STORE_MARK = b"store:"
"""What follows it goes into one of our own files, with the right checksum."""


def almanac(data):
    if data.startswith(STORE_MARK):
        data = encode_dump(Dump("gn80", data.removeprefix(STORE_MARK), NOW, len(data) % 5 == 0))
    rule = EraRule(NOW, era=(None, None, None, 0, 4)[len(data) % 5])
    try:
        opened = parse_file(data, rule, dump_formats())
        found, template = opened.decoded(), opened.dump and opened.dump.data
    except GpsConsoleError:
        return
    list(summary_lines(found, NOW, chosen_era=False))
    list(orbit_rows(found))
    json.dumps(almanac_as_json(found, NOW), allow_nan=False)
    for seen in sky(found.orbits, 52.0, 5.0, NOW, mask=-90):
        assert 0 <= seen.azimuth <= 360
        assert abs(seen.elevation) <= 90
    for point in Forecast(found.orbits, -90.0, 180.0, NOW, hours=0.5).under(5):
        assert math.isfinite(point.pdop or 0)
    _convert(found, template)


def _convert(found, template):
    """A conversion may be refused, but whatever we write we can read."""
    for to in ("yuma", "sem", "gn80", *(["filled"] if template else [])):
        try:
            if to in ("yuma", "sem"):
                written = write_almanac(found, to)
            else:
                dump = write_dump(found, template if to == "filled" else None)
                written = encode_dump(Dump("gn80", dump, None, experimental=True))
        except GpsConsoleError:
            continue
        again = parse_almanac(written, NOW)
        assert [each.prn for each in again.orbits] == [each.prn for each in found.orbits]


def profile(data):
    try:
        found = parse_profile(data, "fuzz")
    except GpsConsoleError:
        return
    for model in models().values():
        try:
            wanted, skipped, _ = carry_over(found, model)
        except GpsConsoleError:
            continue
        # Nothing is dropped silently, though a key may go by its port's or its maker's name.
        plain = map(model.plain_key, found.settings_for(model))
        named = {key if key in skipped else _own_name(model, key) for key in plain}
        assert {*wanted, *skipped} == {*named, *found.left_out}
        assert len(found.settings_for(model)) == len(found.settings)
        for key, value in wanted.items():
            setting = model.by_key.get(key) or model.rates_meant(key)[0]
            assert setting.parse(value) == value
            assert setting.kind.label(value).isprintable()


def _own_name(model, key):
    return setting.key if (setting := model.by_key.get(key)) else key


def theme(data):
    with tempfile.TemporaryDirectory() as home, mock.patch.dict(os.environ, GPSCONSOLE_HOME=home):
        folder = config_folder() / "themes"
        assert folder.is_relative_to(Path(home))
        folder.mkdir(parents=True)
        (folder / "fuzz.toml").write_bytes(data)
        themes, problems = load_themes()
    assert ("fuzz" in themes) != bool(problems)
    if not problems:
        assert themes["fuzz"].to_color_system().generate()
