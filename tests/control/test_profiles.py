import json
from pathlib import Path

import pytest

from gpsconsole.control.settings.profiles import carry_over
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.registry import models
from gpsconsole.storage.profile_file import load_profile
from tests.rig import MODELS, Rig

SAMPLE = Path(__file__).parents[1] / "data" / "profiles" / "format1.toml"
SET_UP = {
    "gn80": {"elevation_mask": 12, "datum": 3, "time_zone": "-03:30", "rate.gsv": 5},
    "fv18": {"excluded_satellites": "2-4", "pps_offset": -0.3, "dgps_bit_order": "msb"},
    "zodiac": {"elevation_mask": 7.5, "platform": "static", "rate.gsv": 30, "rate.zch": 0},
    "orion": {"custom_datum": "1,2,3,6378000,0.0033,MINE", "baud": 19200, "rate.vtg": 1},
}
GN80 = 'model = "gn80"\n[settings]\n'


@pytest.fixture
def profile(tmp_path):
    def write(text):
        (tmp_path / "p.toml").write_text(text)
        return str(tmp_path / "p.toml")

    return write


def steady(rig):
    return {key: value for key, value in rig.truth.items() if key != "altitude_2d"}


@pytest.mark.parametrize("model", MODELS)
def test_a_receiver_is_cloned_and_a_second_apply_sends_no_change(model, tmp_path):
    first, second, file = Rig(model), Rig(model), tmp_path / "unit.toml"
    assert first.set(SET_UP[model]).exit_code == 0
    assert first.cli("profile", "save", "SOURCE", file).exit_code == 0
    difference = second.cli("profile", "diff", "SOURCE", file)
    assert (difference.exit_code, steady(second)) == (1, steady(Rig(model)))
    assert all(key in difference.stdout for key in SET_UP[model])
    assert second.cli("profile", "apply", "SOURCE", file).exit_code == 0
    assert steady(second) == steady(first)
    again = json.loads(second.cli("profile", "apply", "SOURCE", file, "--json").stdout)
    assert {result["outcome"] for result in again["results"]} == {"unchanged"}
    assert second.cli("profile", "diff", "SOURCE", file).exit_code == 0


@pytest.mark.parametrize(
    ("newline", "codec"), [("\n", "utf-8"), ("\r\n", "utf-8-sig"), ("\r\n", "utf-16")]
)
def test_format_1_reads_the_same_however_it_was_saved(newline, codec, tmp_path):
    (tmp_path / "p.toml").write_text(SAMPLE.read_text("utf-8"), codec, newline=newline)
    settings = load_profile(str(tmp_path / "p.toml")).settings
    assert len(settings) == 22
    assert SET_UP["gn80"].items() <= settings.items()


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (GN80 + "elevation_mask = 2", "elevation_mask takes 5 to 90°, not 2"),
        (GN80 + "elevation_mask = true", "takes 5 to 90°, not True"),
        (GN80 + "elevation_mask = nan", "takes 5 to 90°, not nan"),
        (GN80 + "rate.ggaa = 1\nsmoothing = 9", r"(?s)mean rate.gga.*smoothing takes"),
        ("[settings]\nelevaton_mask = 9", "Did you mean elevation_mask"),
        ("[settings]\nbaud = 7", "baud takes 300"),
        ("elevation_mask = 9", r"Settings go under \[settings\]"),
        ("[setting]\nelevation_mask = 9", "Did you mean settings"),
        ("[settings]\ntime_zone = +09:00", "line 2.*quotes"),
        ('[settings]\nrate.gga = 1\n"rate.gga" = 2', "given twice"),
        ('model = "gn81"\n[settings]\ndatum = 1', "Did you mean gn80"),
        ("version = 3\n[settings]\nx = 1", "Upgrade"),
        ("", r"no \[settings\]"),
        ("a = " + "[\n" * 5000, "nests too deeply"),
        ("#" * 1_000_001, "over 1,000,000 bytes"),
    ],
    ids=lambda text: text[-30:],
)
def test_a_mistake_is_reported_before_the_port_is_opened(profile, text, told):
    with pytest.raises(InputError, match=told):
        load_profile(profile(text))
    rig = Rig("gn80")
    assert (rig.cli("profile", "apply", "SOURCE", profile(text)).exit_code, rig.sent) == (2, [])


def test_another_models_profile_carries_over_by_meaning_and_lists_the_rest(profile):
    file = profile(GN80 + "datum = 172\nelevation_mask = 9\nrate.zda = 1\nrate.gsv = 5")
    rig = Rig("orion")
    result = rig.cli("profile", "apply", "SOURCE", file, "--json")
    assert list(json.loads(result.stdout)["skipped"]) == ["elevation_mask", "rate.gsv"]
    assert result.stderr.index("Left out: elevation_mask") < result.stderr.index("$PUNV,CONFIG")
    assert models()["orion"].by_key["datum"].kind.code(rig.truth["datum"]) == "TOY-M"
    assert (result.exit_code, rig.truth["rate.zda"]) == (0, 1)


def test_a_user_datum_does_not_carry_over_and_a_fine_mask_is_rounded(profile):
    file = profile('model = "zodiac"\n[settings]\ndatum = 300\nelevation_mask = 7.7')
    wanted, skipped, _ = carry_over(load_profile(file), models()["gn80"])
    assert (wanted, list(skipped)) == ({"elevation_mask": 8}, ["datum"])


def test_a_value_that_the_receiver_overwrites_is_no_drift(profile):
    file, rig = profile("[settings]\naltitude_2d = 500\nsmoothing = 2"), Rig("gn80")
    assert rig.cli("profile", "diff", "SOURCE", file).exit_code == 0
    assert rig.cli("profile", "apply", "SOURCE", file).exit_code == 0
    assert not any("GPset" in line for line in rig.sent)


def test_a_receiver_that_does_not_answer_leaves_the_old_file(profile):
    file, rig = profile("precious"), Rig("orion", deaf=1)
    assert rig.cli("profile", "save", "SOURCE", file, "--model", "orion", "--yes").exit_code == 3
    assert Path(file).read_text() == "precious"


@pytest.mark.parametrize("preset", ["marine", "minimal", "timing"])
@pytest.mark.parametrize("model", MODELS)
def test_each_preset_applies_to_each_model_and_factory_takes_the_output_back(model, preset):
    rig = Rig(model)
    rates = {key: value for key, value in rig.truth.items() if key.startswith("rate.")}
    assert rig.cli("profile", "apply", "SOURCE", f"preset:{preset}").exit_code == 0
    assert steady(rig) != steady(Rig(model))
    assert rig.cli("profile", "apply", "SOURCE", "preset:factory").exit_code == 0
    assert rates.items() <= rig.truth.items()


def test_a_value_that_the_receiver_cannot_take_is_a_mistake_in_a_profile_without_a_model(profile):
    rig = Rig("gn80")
    result = rig.cli(
        "profile", "apply", "SOURCE", profile("[settings]\nelevation_mask = 2\nsmoothing = 1")
    )
    assert (result.exit_code, "5 to 90" in result.stderr, rig.truth["smoothing"]) == (2, True, 2)


def test_what_a_model_lacks_of_a_preset_is_listed():
    assert "elevation_mask" in carry_over(load_profile("preset:timing"), models()["orion"]).skipped
    applied = Rig("ublox").cli("profile", "apply", "SOURCE", "preset:minimal", "--json")
    assert json.loads(applied.stdout)["skipped"].keys() < {*load_profile("preset:minimal").settings}


def test_of_a_preset_people_are_told_only_what_they_would_miss():
    told = Rig("garmin").cli("profile", "apply", "SOURCE", "preset:marine", "--dry-run").stderr
    assert "Left out: elevation_mask, platform. The Garmin has no such setting." in told


def test_many_settings_that_were_right_already_are_one_row():
    rig = Rig("gn80")
    rig.set({"elevation_mask": 20})
    first, second = rig.cli("profile", "apply", "SOURCE", "preset:factory").stdout.splitlines()
    assert first.split() == ["elevation_mask", "verified", "5°"]
    assert second.split()[1:] == ["settings", "unchanged"]


def test_a_name_too_long_for_a_file_is_explained():
    with pytest.raises(InputError, match="too long"):
        load_profile("x" * 300)
