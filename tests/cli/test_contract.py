"""The command line's fixed shapes and exit codes. Scripts depend on them."""

import json
import os
import select
from pathlib import Path

import pytest
from click.testing import CliRunner

from gpsconsole.cli.main import commands
from gpsconsole.link.sources import ports
from gpsconsole.receivers.registry import model_names, models
from tests.rig import MODELS, Rig

DATA = Path(__file__).parents[1] / "data"


def as_json(result):
    return json.loads(result.stdout)


def test_get_and_set():
    rig = Rig("gn80")
    got = as_json(rig.cli("get", "SOURCE", "elevation_mask", "rate.gga", "--json"))
    assert (got["model"], got["settings"]) == ("gn80", {"elevation_mask": 5, "rate.gga": 1})
    result = rig.cli("set", "SOURCE", "elevation_mask=15", "--json")
    proved = {"key": "elevation_mask", "wanted": 15, "actual": 15, "outcome": "verified"}
    assert (result.exit_code, as_json(result)["results"]) == (0, [{**proved, "reason": None}])
    assert "$PFEC,GPset,M15*2C" in result.stderr


def test_what_is_unknown_is_null():
    settings = as_json(Rig("zodiac").cli("get", "SOURCE", "--json"))["settings"]
    assert (settings["rate.gsv"], settings["datum"], settings["rate.1000"]) == (2, 0, None)


@pytest.mark.parametrize(
    ("words", "told"),
    [
        ("set SOURCE elevation_mask=91 smoothing=1", "takes 5 to 90°"),
        ("set SOURCE elevation_mask=7.5", "whole numbers only"),
        ("set SOURCE elevation_msak=9", "Did you mean elevation_mask?"),
        ("set SOURCE elevation_mask", "KEY=VALUE"),
        ("set SOURCE smoothing=1 smoothing=3", "given twice"),
        ("set SOURCE datum=195", "1 to 192, 201 to 254"),
        ("set SOURCE datum=european", "That fits"),
        ("set SOURCE smoothing=1 --read-only", "--read-only"),
        ("set SOURCE smoothing=1 --model gn90", "Did you mean gn80?"),
        ("set SOURCE smoothing=1 --model nmea", "no settings"),
        ("get SOURCE mask", "Did you mean elevation_mask?"),
        ("run SOURCE reboot", "It has: restart"),
        ("run SOURCE restart hot", "warm, cold, factory"),
        ("run SOURCE seed time=1999-01-01", "2002 to 2079"),
        ("send SOURCE ,GPsrq", "single quotes"),
        ("send SOURCE PFEC,GPsrq --read-only", "--read-only"),
        ("profile apply SOURCE timing", "preset:timing"),
        ("watch SOURCE --json --csv", "Choose one"),
        ("wacth SOURCE", "Did you mean watch?"),
        ("SOURCE", "needs a terminal"),
    ],
)
def test_bad_input_exits_2_with_the_cure_and_changes_nothing(words, told):
    rig = Rig("gn80")
    result = rig.cli(*words.split())
    assert (result.exit_code, result.stdout, told in result.stderr) == (2, "", True), result.stderr
    assert set(rig.sent) <= {"$PFEC,GPirq*41", "$PFEC,GPint,tst00*07"}


@pytest.mark.parametrize("command", ["watch", "detect", "get", "undo"])
def test_no_port_exits_3(command, tmp_path):
    result = CliRunner().invoke(commands, [command, str(tmp_path / "ttyUSB9")])
    assert (result.exit_code, "gpsconsole ports" in result.stderr) == (3, True)


@pytest.mark.parametrize("model", MODELS)
def test_a_dry_run_shows_the_bytes_and_changes_nothing(model):
    rig = Rig(model)
    plan = as_json(rig.cli("set", "SOURCE", "datum=WGS84", "rate.gga=0", "--dry-run", "--json"))
    assert {"key": "rate.gga", "wanted": 0, "actual": 1} in plan["changes"]
    assert all(
        bytes.fromhex(command["hex"]) not in rig.wire.written for command in plan["commands"]
    )
    assert plan["commands"]
    assert rig.truth["rate.gga"] == 1


@pytest.mark.parametrize("typed", ["PFEC,GPsrq", "$PFEC,GPsrq", "$PFEC,GPsrq*00"])
def test_send_adds_the_checksum_and_shows_only_the_replies(typed):
    rig = Rig("gn80")
    replies = rig.cli("send", "SOURCE", typed).stdout.splitlines()
    assert rig.sent == ["$PFEC,GPsrq*5B"]
    assert [line[:11] for line in replies] == ["$PFEC,GPssd"] * 2


def test_a_guess_is_marked_in_text_and_null_in_json():
    rig = Rig("zodiac")
    rig.set({"rate.gsv": 30})
    values = as_json(rig.cli("get", "SOURCE", "--json"))["settings"]
    rows = [line.split() for line in rig.cli("get", "SOURCE").stdout.splitlines()]
    guessed = [row[0] for row in rows if row[1] == "off?"]
    assert guessed
    assert {values[key] for key in guessed} == {None}


def test_the_help_lists_every_model():
    listed = " ".join(Rig("gn80").cli("--help").stdout.split())
    assert f"MODEL is one of: {', '.join(models())}." in listed
    assert model_names() == list(models())


def test_send_takes_hex():
    rig = Rig("zodiac", protocol="binary")
    result = rig.cli("send", "SOURCE", "FF 81 F4 03 00 00 00 08 0D 72", "--json")
    assert [reply[:11] for reply in as_json(result)["replies"]] == ["FF 81 F4 03"]


@pytest.mark.parametrize("model", [*MODELS, "nmea"])
def test_settings_lists_the_same_keys_in_words_and_in_json(model):
    rig = Rig("gn80")
    keys = [each["key"] for each in as_json(rig.cli("settings", model, "--json"))["settings"]]
    listing = rig.cli("settings", model).stdout
    assert all(f"\n  {key} " in listing for key in keys)
    assert ("datum" in keys) == (model != "nmea")


def test_ports_lists_what_the_connect_screen_does(monkeypatch):
    adapter = ports.Port("/dev/ttyUSB0", "Evil\x1b[2J adapter", "067b:2303", None)
    monkeypatch.setattr(ports, "list_ports", lambda: [adapter])
    rig = Rig("gn80")
    assert as_json(rig.cli("ports", "--json"))["ports"][0]["usb_id"] == "067b:2303"
    listing = rig.cli("ports").stdout
    assert "Evil\\x1b[2J adapter 067b:2303" in listing
    assert "sim://orion" in listing


def test_almanac_sky_gives_the_erratas_vector(shared):
    where = ("--lat", 50.00230, "--lon", 8.64383, "--at", "2016-04-03T18:41:14Z", "--json")
    result = Rig("gn80").cli("almanac", "sky", shared / "almanacs" / "yuma-week1890.alm", *where)
    seen = {s["prn"]: (s["azimuth"], s["elevation"]) for s in as_json(result)["satellites"]}
    assert seen[2] == pytest.approx((41.30, 13.51), abs=0.02)
    assert seen[29] == pytest.approx((57.27, 72.68), abs=0.02)


def test_almanac_show_names_the_era_and_convert_keeps_the_orbits(tmp_path):
    rig, yuma, sem = Rig("gn80"), DATA / "almanac" / "made-up.alm", tmp_path / "out.al3"
    assert "of era 2" in rig.cli("almanac", "show", yuma).stdout
    assert "of era 1" in rig.cli("almanac", "show", yuma, "--era", 1).stdout
    assert "of era 0" in rig.cli("almanac", "show", yuma, "--at", "1985-01-01").stdout
    assert rig.cli("almanac", "convert", yuma, sem, "--to", "sem").exit_code == 0
    before, after = (as_json(rig.cli("almanac", "show", file, "--json")) for file in (yuma, sem))
    assert (before["format"], after["format"], after["week"]) == ("yuma", "sem", before["week"])
    assert after["satellites"][3]["node"] == pytest.approx(before["satellites"][3]["node"])
    assert rig.cli("almanac", "convert", sem, sem, "--to", "yuma").exit_code == 2


def test_the_qzss_almanac_does_not_become_a_dump(shared, tmp_path):
    qzss = shared / "almanacs" / "yuma-qzss-week2039.alm"
    result = Rig("gn80").cli("almanac", "convert", qzss, tmp_path / "out", "--to", "gn80")
    assert (result.exit_code, list(tmp_path.glob("*out*"))) == (2, [])


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
@pytest.mark.parametrize(
    "words",
    [
        "record LOG PORT --read-only",
        "profile save SOURCE PORT",
        "almanac download SOURCE PORT",
        "profile apply LOG PORT",
    ],
)
def test_a_port_in_the_place_of_a_file_is_refused(words):
    master, slave = os.openpty()
    names = {"PORT": os.ttyname(slave), "LOG": DATA / "cases" / "leap_second.nmea"}
    try:
        result = Rig("gn80").cli(*(names.get(word, word) for word in words.split()))
        assert (result.exit_code, "is a port, not a file" in result.stderr) == (2, True)
        assert select.select([master], [], [], 0)[0] == []
    finally:
        os.close(master)
        os.close(slave)


@pytest.mark.parametrize(("answer", "kept"), [(False, True), (True, False)])
def test_a_person_is_asked_before_a_file_is_replaced(tmp_path, monkeypatch, answer, kept):
    (master := tmp_path / "master.toml").write_text("precious")
    monkeypatch.setattr("click.testing._NamedTextIOWrapper.isatty", lambda stream: True)
    monkeypatch.setattr("click.confirm", lambda question, err: answer)
    Rig("orion").cli("profile", "save", "SOURCE", master)
    assert (master.read_text("utf-8") == "precious") == kept


def test_a_proved_save_says_once_where_it_is_kept():
    result = Rig("ublox", generation="f9").cli("set", "SOURCE", "elevation_mask=15", "--save")
    assert "save verified Saved in flash," in " ".join(result.stdout.split())
