"""The check-up's verdicts, and what it leaves behind, against the simulators' true state."""

import json
import re

import pytest

from gpsconsole.control.connection.session import Session
from gpsconsole.receivers.families.orion.protocol import sentence
from gpsconsole.receivers.registry import families
from gpsconsole.storage import history
from tests.checkup.running import UNITS, check_up, command, rig_for, state, with_verdict
from tests.rig import Rig

NEVER_TRIED = {"baud", "framing", "protocol", "time_mode", "fixed_position", "constellations"}


@pytest.mark.parametrize("family", families(), ids=lambda family: family.model_names[0])
def test_each_setting_is_declared_harmless_or_left_out(family):
    trials = family.trials
    settings = {each.key: each for model in family.models for each in model.settings}
    assert sorted([*trials.harmless, *trials.left_out]) == sorted(settings)
    unreadable = {key for key, each in settings.items() if each.proof == "none"}
    assert not trials.harmless.keys() & (NEVER_TRIED | unreadable)


@pytest.mark.parametrize("name", UNITS)
def test_a_sound_unit_passes_keeps_its_fix_and_is_left_as_it_was(name, monkeypatch):
    rig, fixes, seen = rig_for(name), set(), []
    before, write = state(rig), rig.wire.write

    async def watching(data):
        seen.append(state(rig))
        await write(data)

    rig.wire.write = watching
    opened = Session.open

    async def open_and_watch(session):
        session.feed.epochs.add(lambda epoch: fixes.add(epoch.fix))
        await opened(session)

    monkeypatch.setattr(Session, "open", open_and_watch)
    result = command(rig, "checkup", "--yes", "--json")
    settings = {each["key"]: each for each in json.loads(result.stdout)["settings"]}
    working = with_verdict(settings, "working")
    really_changed = {key for each in seen for key in each if each[key] != before[key]}
    # A u-blox's rates are counts of fixes, so those of all ports move with its fix interval.
    really_changed = {key for key in really_changed if ".rate." not in key}

    assert (result.exit_code, state(rig)) == (0, before)
    assert len(working) >= 13
    assert working == really_changed - ({"protocol"} if name == "zodiac" else set())
    assert fixes
    assert "none" not in fixes
    minutes = int(re.search(r"about (\d) minute", result.stderr)[1])
    assert minutes / 3 < rig.clock.now() / 60 < minutes + 0.5
    [entry] = history.load()[0]
    assert {key: entry.old[key] for key in working} == {
        key: tuple(old) if isinstance(old := settings[key]["old"], list) else old for key in working
    }
    assert "no change to undo" in command(rig, "undo").stderr


def test_it_says_how_often_it_writes_a_flash_and_does_not_begin_unasked():
    rig = Rig("orion")
    refused = command(rig, "checkup")
    assert refused.exit_code == 2
    assert "Add --yes" in refused.stderr
    assert not [each for each in rig.sent if ",CONFIG" in each]
    assert history.load()[0] == []
    announced = re.search(
        r"about (\d+) writes.*flash, which wears", " ".join(refused.stderr.split())
    )
    check_up(rig)
    assert len([each for each in rig.sent if ",CONFIG" in each]) == int(announced[1])


@pytest.mark.parametrize(
    ("name", "key", "sent"),
    [
        ("gn80", "smoothing", "$PFEC,GPset,W3*01"),
        ("orion", "start_2d", "$PUNV,CONFIG,17,49.0,0.9,0*"),
        ("zodiac", "dgps_timeout", "FF 81 BE 04"),
        ("garmin", "dead_reckoning", "$PGRMC,,,,,,,,,,,,,,29*"),
        ("mediatek", "sbas_mode", "$PMTK319,"),
        ("ublox-f9", "cable_delay", "B5 62 06 8A 0A 00 00 01 00 00 01 00 05 30 31 00"),
    ],
)
def test_a_setting_that_is_ignored_fails_alone_with_its_bytes(name, key, sent):
    rig = rig_for(name, ignore=key)
    before = state(rig)
    code, found, settings = check_up(rig)
    assert (code, found["verdict"], with_verdict(settings, "failed")) == (1, "fail", {key})
    assert any(each.startswith(sent) for each in settings[key]["sent"])
    assert settings[key]["received"]
    assert (state(rig), found["not_put_back"]) == (before, {})


def test_one_refused_value_does_not_fail_the_others_in_its_command():
    code, _, settings = check_up(rig_for("ublox-f9", refuse="rate.gga"))
    assert (code, with_verdict(settings, "failed")) == (1, {"rate.gga"})
    assert "B5 62 05 00 02 00 06 8A 97 BC" in settings["rate.gga"]["received"]  # the NAK
    assert {"rate.rmc", "rate.gsv"} <= with_verdict(settings, "working")
    assert {"rate.nav_sol", "rate.nav_svinfo"} & with_verdict(settings, "not-offered")


def test_settings_that_work_only_in_a_command_of_their_own_have_failed():
    rig = Rig("gn80")
    before, write = state(rig), rig.wire.write

    async def without_long_gpset(data):
        if not (b"GPset" in data and data.count(b",") > 2):
            await write(data)

    rig.wire.write = without_long_gpset
    code, _, settings = check_up(rig)
    assert (code, state(rig), settings["time_zone"]["verdict"]) == (1, before, "working")
    assert "works alone, but not in one command" in settings["smoothing"]["reason"]


def test_a_setting_that_does_not_go_back_is_named_and_stays_in_the_history():
    rig = Rig("gn80", clamp="pdop_threshold")
    result = command(rig, "checkup", "--yes")
    assert (result.exit_code, rig.truth["pdop_threshold"]) == (1, 7)
    assert re.search(r"pdop_threshold +failed +6 -> 8\. The receiver has 7", result.stdout)
    assert re.search(r"sent +\$PFEC,GPset,D08\*29", result.stdout)
    assert (
        "Not put back: pdop_threshold was 6, is 7. To try again: gpsconsole undo" in result.stderr
    )
    assert "as it was" not in result.stderr
    assert "pdop_threshold: 7 -> 6" in command(rig, "undo", "--dry-run").stdout


def test_a_command_that_changes_another_setting_is_found_out():
    rig = Rig("orion")
    before, write = state(rig), rig.wire.write

    async def with_a_side_effect(data):
        if data.startswith(b"$PUNV,CONFIG,00") and data.count(b",1D*"):
            rig.wire.catch_up()
            await write(sentence("CONFIG", "03", 5, 0))
            await rig.clock.sleep(1.2)
        await write(data)

    rig.wire.write = with_a_side_effect
    code, found, _ = check_up(rig)
    assert (code, state(rig)) == (1, before)
    assert found["problems"] == ["Changed, although no command was meant to do so: time_zone."]


@pytest.mark.parametrize(
    ("model", "switches", "key", "verdict"),
    [
        ("zodiac", {"start": "cold"}, "rate.gga", "unconfirmed"),
        ("mediatek", {}, "pps_mode", "left-out"),
        ("orion", {"mask": "10"}, "rate.rmc", "left-out"),
    ],
)
def test_what_could_not_be_put_back_or_is_the_only_output_is_not_sent(
    model, switches, key, verdict
):
    rig = Rig(model, **switches)
    code, _, settings = check_up(rig)
    assert (settings[key]["verdict"], settings[key]["tried"]) == (verdict, None)
    assert code == (4 if verdict == "unconfirmed" else 0)


@pytest.mark.parametrize("name", ["gn80", "orion", "zodiac", "mediatek"])
def test_on_a_bad_line_each_setting_is_as_it_was_or_named(name):
    rig = rig_for(name, lose=0.4, stale=0.3, duplicate=0.3, late=0.2, corrupt=0.1, noise=0.03)
    before = state(rig)
    _, found, settings = check_up(rig)
    assert with_verdict(settings, "working")
    assert {k for k, now in state(rig).items() if now != before[k]} <= found["not_put_back"].keys()


def test_an_unplugged_unit_fails_and_says_what_may_be_left():
    rig = Rig("gn80")
    before, write = state(rig), rig.wire.write

    async def unplugging(data):
        await write(data)
        if b"GPset" in data:
            rig.clock.call_later(0.5, rig.wire.unplug)

    rig.wire.write = unplugging
    code, found, _ = check_up(rig)
    changed = {key for key, now in state(rig).items() if now != before[key]}
    assert (code, found["ending"]) == (1, "line lost")
    assert changed
    assert changed <= found["not_put_back"].keys()


def test_an_absent_unit_has_failed():
    assert check_up(Rig("orion", silent="on"))[0] == 1


def test_a_trace_that_cannot_be_written_is_refused_before_any_work(tmp_path):
    rig = Rig("gn80")
    assert check_up(rig, "--trace", tmp_path / "absent" / "trace.json")[0] == 2
    assert rig.sent == []
