"""A result is true when the command ends, undo is exact, and nothing is lost without consent."""

import copy
import csv
import json
import shutil
import stat
from pathlib import Path

import pytest

from gpsconsole.control.corrections.service import dgps_state
from gpsconsole.control.provisioning import Order, _test_fix
from gpsconsole.control.settings.history import last_datum
from gpsconsole.model.epoch import Epoch
from gpsconsole.storage import history
from tests.receivers.ublox.units import fast, undo_last
from tests.rig import Rig, outcomes

SAMPLES = Path(__file__).parents[1] / "data" / "history"
SAVES = (b"\xb5\x62\x06\x09", b"\xb5\x62\x06\x8a\x09\x00\x00\x02")


def restart_before(rig, *beginnings):
    """Cycle the power just before the first command that begins so."""

    def restart(data):
        if data.startswith(beginnings):
            rig.wire.before_write = lambda data: None
            rig.power_cycle()
            rig.simulator.running = True  # so soon that it takes the command

    rig.wire.before_write = restart


@pytest.mark.parametrize("generation", ["m8", "m9"])
def test_a_restart_just_before_the_save_is_a_failure(generation):
    rig = fast(generation)
    restart_before(rig, *SAVES)
    report = rig.set({"elevation_mask": 25}, save=True)
    assert report.exit_code == 1
    assert report.results[0].actual == rig.truth["elevation_mask"]
    assert (
        outcomes(report)["save"] != "verified"
        or rig.simulator.saved_settings()["elevation_mask"] == 25
    )


def test_a_restart_between_two_rounds_is_a_failure():
    rig = Rig("mediatek", backup="none")
    restart_before(rig, b"$PMTK313")
    report = rig.set({"sbas": not rig.truth["sbas"], "rate.zda": 1})
    assert (report.exit_code, outcomes(report)["rate.zda"]) == (1, "mismatch")


def profile_file(tmp_path, text, model="ublox"):
    path = tmp_path / "unit.toml"
    path.write_text(f'model = "{model}"\n[settings]\n{text}\n')
    return path


def provision(rig, profile, *flags):
    result = rig.cli("provision", profile, "SOURCE", "--baud", rig.simulator.baud, "--json", *flags)
    return result.exit_code, json.loads(result.stdout)["units"][0]


def test_provision_saves_unless_told_not_to(tmp_path):
    profile = profile_file(tmp_path, "elevation_mask = 25")
    for flags, kept in ((["--no-save"], 5), ([], 25)):
        rig = fast()
        assert provision(rig, profile, *flags)[0] == 0
        rig.power_cycle()
        assert rig.truth["elevation_mask"] == kept


def test_a_restart_during_the_fix_test_fails_the_unit(tmp_path):
    rig = fast(start="warm")
    rig.clock.call_later(12, rig.power_cycle)
    profile = profile_file(tmp_path, "elevation_mask = 7")
    exit_code, unit = provision(rig, profile, "--no-save", "--require-fix", 300)
    assert (exit_code, "has gone since" in unit["reason"]) == (1, True)


def test_a_simulated_fix_does_not_pass(tmp_path):
    rig = Rig("gn80")

    async def work(session):
        send = session.feed.epochs.send
        session.feed.epochs.send = lambda epoch: send(epoch._replace(quality="simulated"))
        return await _test_fix(session, Order(profile=None, fix_within_s=5))

    assert rig.run(work)[0] == "fail"


def test_a_key_that_the_unit_lacks_fails_it_and_is_named(tmp_path):
    profile = profile_file(tmp_path, 'elevation_mask = 7\ntime_mode = "survey"\nrate.rtcm_1005 = 0')
    exit_code, unit = provision(fast(), profile, "--report", tmp_path / "units.csv")
    (row,) = csv.DictReader((tmp_path / "units.csv").open())
    assert (exit_code, [*unit["skipped"]]) == (1, ["time_mode", "rate.rtcm_1005"])
    assert "time_mode, rate.rtcm_1005" in row["reason"]
    rig = fast()
    for command in ("apply", "diff"):
        assert rig.cli("profile", command, "SOURCE", profile, "--baud", 115200).exit_code == 4


def lose_replies(rig, start):
    answer = rig.simulator.answer
    rig.simulator.answer = lambda kind, *frames, **more: (
        None if any(each.startswith(start) for each in frames) else answer(kind, *frames, **more)
    )


def test_a_key_whose_replies_are_lost_is_not_taken_for_absent(tmp_path):
    rig, line = fast(), ("--baud", 115200)
    lose_replies(rig, b"\xb5\x62\x06\x16")
    saved = rig.cli("profile", "save", "SOURCE", tmp_path / "saved.toml", *line)
    assert (saved.exit_code, "sbas_ranging" in saved.stderr) == (2, True)
    assert not (tmp_path / "saved.toml").exists()
    assert provision(rig, "preset:timing")[1]["verdict"] == "fail"
    assert "did not answer" in rig.cli("get", "SOURCE", "sbas_ranging", *line).stderr


@pytest.mark.parametrize(
    ("model", "text", "exit_code"),
    [
        ("ublox", "CFG-RATE 00 00 01 00 01 00", 1),
        ("ublox", "CFG-RATE E8 03 01 00 01 00", 0),
        ("mediatek", "PMTK220,1", 1),
        ("mediatek", "PMTK220,1000", 0),
        ("orion", "PUNV,NONSENSE", 1),
    ],
)
def test_send_fails_if_the_receiver_refuses(model, text, exit_code):
    assert Rig(model).cli("send", "SOURCE", text).exit_code == exit_code


@pytest.mark.parametrize(
    ("quality", "told"), [("rtk-fixed", "is RTK fixed"), ("gps", "not differential")]
)
def test_corrections_name_the_kind_of_fix(quality, told):
    async def work(session):
        while not session.feed.latest:
            await session.line.pause(0.1)
        session.feed.latest = Epoch(fix="3d", quality=quality)
        return dgps_state(session)

    assert told in Rig("ublox").run(work)


def test_undo_asks_before_it_writes_into_another_unit():
    first, second = Rig("gn80"), Rig("gn80")
    second.set({"elevation_mask": 30})
    shutil.rmtree(history.folder())
    first.set({"elevation_mask": 20})
    refused = second.cli("undo", "SOURCE")
    assert (refused.exit_code, second.truth["elevation_mask"]) == (2, 30)
    assert "may be another unit" in refused.stderr
    assert (second.cli("undo", "SOURCE", "--yes").exit_code, second.truth["elevation_mask"]) == (
        0,
        5,
    )


@pytest.mark.parametrize("second_change", [{"elevation_mask": 20}, {"platform": "land"}], ids=str)
def test_clones_with_one_serial_number_each_get_their_own_values(second_change):
    first, second = fast(), fast()
    second.wire.name = "another port"
    second.set({"elevation_mask": 12})
    shutil.rmtree(history.folder())
    first.set({"elevation_mask": 20})
    second.set(second_change)
    assert undo_last(first).exit_code == undo_last(second).exit_code == 0
    assert (first.truth["elevation_mask"], second.truth["elevation_mask"]) == (5, 12)
    assert second.truth["platform"] == "default"


def test_a_unit_that_was_moved_to_another_port_and_back_is_undone_in_order():
    rig = fast()
    rig.set({"elevation_mask": 20})
    here, rig.wire.name = rig.wire.name, "another port"
    rig.set({"elevation_mask": 30})
    rig.wire.name = here
    assert [undo_last(rig).results[0].actual for _ in range(2)] == [20, 5]


@pytest.mark.parametrize(("generation", "exit_codes"), [("m8", [4, 0]), ("m9", [0, 0])])
def test_two_undos_leave_nothing_in_the_flash(generation, exit_codes):
    rig = fast(generation)
    before = rig.simulator.saved_settings()
    rig.set({"platform": "land"})
    rig.set({"elevation_mask": 20}, save=True)
    assert [undo_last(rig).exit_code for _ in range(2)] == exit_codes
    assert rig.simulator.saved_settings() == before


def test_our_own_polls_do_not_count_as_overload():
    rig = Rig("ublox")
    assert rig.set({"elevation_mask": 20}, save=True).exit_code == 0
    assert rig.set({"baud": 19200}, save=True).exit_code == 0
    assert (undo_last(rig).exit_code, rig.simulator.saved_settings()["baud"]) == (0, 9600)


def test_format_3_undoes_to_the_exact_form():
    rig = fast("m10")

    shutil.copytree(SAMPLES / "format3", history.folder(), dirs_exist_ok=True)
    assert undo_last(rig).exit_code == 0
    assert rig.simulator.values[0x20D00001] == 1


def test_an_entry_of_year_1_is_named_as_damaged():
    rig = Rig("gn80")
    rig.set({"elevation_mask": 20})
    (path,) = history.folder().iterdir()
    path.write_text(
        json.dumps(json.loads(path.read_text()) | {"time": "0001-01-01T00:00:00+14:00"})
    )
    assert "it is damaged" in rig.cli("history").stderr
    assert "it is damaged" in rig.cli("undo", "SOURCE").stderr


def test_only_its_owner_can_read_the_history():
    history.folder().mkdir(parents=True, mode=0o755)
    Rig("gn80").set({"elevation_mask": 20})
    modes = [each.stat().st_mode for each in (history.folder(), *history.folder().iterdir())]
    assert list(map(stat.S_IMODE, modes)) == [0o700, 0o600]


@pytest.mark.parametrize("generation", ["m8", "m9"])
def test_the_old_output_stays_if_the_new_one_is_refused(generation):
    rig = fast(generation, refuse="rate.zda")
    on = [key for key, value in rig.truth.items() if key.startswith("rate.") and value]
    before = copy.deepcopy(rig.truth)
    assert rig.set({**dict.fromkeys(on, 0), "rate.zda": 1}).exit_code == 1
    assert rig.truth == before


@pytest.mark.parametrize(("far", "exit_code"), [(True, 2), (False, 0)])
def test_a_profile_carries_a_fixed_position_only_to_the_same_site(tmp_path, far, exit_code):
    rig = fast("f9t")
    fix = json.loads(rig.cli("watch", "SOURCE", "--baud", 115200, "--json", "--count", 1).stdout)
    place = f"{fix['lat'] + far},{fix['lon']},{fix['altitude_hae']}"
    profile = profile_file(tmp_path, f'time_mode = "fixed"\nfixed_position = "{place}"')
    assert rig.cli("profile", "apply", "SOURCE", profile, "--baud", 115200).exit_code == exit_code
    assert rig.truth["time_mode"] == ("off" if far else "fixed")
    assert provision(rig, profile)[0] == far
    assert provision(rig, profile, "--yes")[0] == 0


def test_the_history_knows_that_a_restart_took_the_datum():
    rig = Rig("mediatek")
    rig.set({"datum": 1})
    assert rig.cli("run", "SOURCE", "restart", "factory", "--yes").exit_code == 0

    async def work(session):
        return last_datum(session)

    assert rig.run(work) == "WGS84"
