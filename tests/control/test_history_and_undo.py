import asyncio
import json
import shutil
from pathlib import Path

from gpsconsole.control.actions import prepare_action, run_action
from gpsconsole.control.settings.changes import apply
from gpsconsole.control.settings.undo import prepare_undo, undo
from gpsconsole.storage import history
from tests.rig import Rig

SAMPLES = Path(__file__).parents[1] / "data" / "history"


def test_undo_walks_back_one_change_at_a_time():
    rig = Rig("gn80")
    rig.set({"elevation_mask": 10, "excluded_satellites": "3,7"})
    rig.set({"elevation_mask": 20})
    rig.set({"elevation_mask": 20})  # no change, so nothing to undo
    for mask, excluded in ((10, (3, 7)), (5, ())):
        result = rig.cli("undo", "SOURCE", "--json")
        assert json.loads(result.stdout)["results"][0]["outcome"] == "verified"
        assert (rig.truth["elevation_mask"], rig.truth["excluded_satellites"]) == (mask, excluded)
    last = rig.cli("undo", "SOURCE")
    assert (last.exit_code, "no change to undo" in last.stderr) == (2, True)
    assert rig.cli("history").stdout.count("(undone)") == 2


def test_undo_is_for_this_receiver_only_and_skips_what_had_no_effect():
    ours, other = Rig("gn80", ignore="smoothing"), Rig("fv18")
    ours.set({"elevation_mask": 10})
    ours.set({"smoothing": 3})
    other.set({"elevation_mask": 30})
    assert ours.cli("undo", "SOURCE").exit_code == 0
    assert (ours.truth["elevation_mask"], other.truth["elevation_mask"]) == (5, 30)


def test_the_old_values_are_on_disk_before_the_first_change_is_sent():
    rig, on_disk = Rig("orion"), []

    async def work(session):
        session.line.sent.add(lambda data: b",CONFIG" in data and on_disk.extend(history.load()[0]))
        await apply(session, {"start_2d": False})

    rig.run(work)
    assert [(entry.old, entry.outcomes) for entry in on_disk] == [({"start_2d": True}, None)]


def test_nothing_is_sent_if_the_history_cannot_be_written():
    history.folder().parent.mkdir(parents=True)
    history.folder().write_text("in the way")
    rig = Rig("gn80")
    result = rig.cli("set", "SOURCE", "elevation_mask=9")
    assert (result.exit_code, rig.truth["elevation_mask"]) == (1, 5)
    assert "GPSCONSOLE_HOME" in result.stderr


def test_two_consoles_that_choose_the_same_number_keep_both_entries(monkeypatch):
    monkeypatch.setattr(history, "_next_number", lambda: 1)
    Rig("gn80").set({"smoothing": 1})
    Rig("fv18").set({"smoothing": 3})
    assert sorted(entry.model for entry in history.load()[0]) == ["fv18", "gn80"]


def test_a_half_failed_plan_says_what_was_applied_and_rolls_back():
    rig = Rig("gn80", ignore="datum", clamp="signal_mask")
    result = rig.cli("set", "SOURCE", "elevation_mask=15", "datum=46", "signal_mask=21")
    assert result.exit_code == 1
    assert "Applied: elevation_mask. Changed otherwise, or not known: signal_mask." in result.stderr
    assert "gpsconsole undo sim://gn80" in result.stderr
    rig.cli("undo", "SOURCE")
    assert rig.truth["elevation_mask"] == 5


def test_an_erasing_action_needs_consent_and_can_be_undone():
    rig = Rig("fv18")
    rig.set({"elevation_mask": 25, "pps_offset": -1.5})
    refused = rig.cli("run", "SOURCE", "restart", "factory")
    assert (refused.exit_code, rig.truth["elevation_mask"]) == (2, 25)
    assert "This erases all settings" in refused.stderr
    done = rig.cli("run", "SOURCE", "restart", "factory", "--yes")
    assert (done.exit_code, rig.truth["elevation_mask"]) == (0, 5)
    assert "elevation_mask was 25°, is 5°" in done.stderr
    assert rig.cli("undo", "SOURCE").exit_code == 0
    assert (rig.truth["elevation_mask"], rig.truth["pps_offset"]) == (25, -1.5)


def test_format_1_still_undoes_and_bad_files_beside_it_are_named_and_kept():
    folder = shutil.copytree(SAMPLES / "format1", history.folder())
    sample = next(folder.iterdir()).read_text()
    (folder / "000007-cut.json").write_text(sample[:50])
    (folder / "000008-later.json").write_text(sample.replace('"version": 1', '"version": 9'))
    rig = Rig("gn80")
    refused = rig.cli("undo", "SOURCE")
    assert (refused.exit_code, "may be the last change" in refused.stderr) == (2, True)
    undone = rig.cli("undo", "SOURCE", "--yes")
    assert (undone.exit_code, "datum" in undone.stdout) == (4, True)  # its old value is null
    restored = {"excluded_satellites": (4, 9), "pps_offset": 0.5, "time_zone": "+09:00"}
    assert restored.items() <= rig.truth.items()
    listing = rig.cli("history")
    assert "000007-cut.json: it is damaged" in listing.stderr
    assert "000008-later.json: a later gpsconsole wrote it" in listing.stderr
    assert len(list(folder.iterdir())) == 4


def test_undo_says_when_it_passes_over_a_change_made_as_another_model():
    rig = Rig("gn80")
    rig.set({"elevation_mask": 20})
    rig.cli("set", "SOURCE", "smoothing=1", "--model", "fv18")
    assert "made as model fv18" in rig.cli("undo", "SOURCE").stderr


def test_output_that_was_switched_off_on_purpose_is_no_loss_and_comes_back():
    rig = Rig("zodiac")
    assert "lost" not in rig.cli("run", "SOURCE", "silence").stderr
    assert rig.cli("undo", "SOURCE", "--model", "zodiac").exit_code == 0
    assert rig.truth["rate.gsv"] == 2


def test_format_2_undoes_the_running_and_the_saved_value():
    rig = Rig("ublox", generation="f9")
    rig.set({"elevation_mask": 25}, save=True)
    shutil.rmtree(history.folder())
    shutil.copytree(SAMPLES / "format2", history.folder())
    shown = json.loads(rig.cli("undo", "SOURCE", "--dry-run", "--json").stdout)["commands"]
    assert rig.cli("undo", "SOURCE").exit_code == 0
    assert [each["data"] for each in shown] == [line for line in rig.sent if " 06 8A " in line][-3:]
    assert (rig.truth["elevation_mask"], rig.simulator.saved_settings()["elevation_mask"]) == (
        20,
        15,
    )


def test_undo_says_each_thing_once_and_offers_no_flag_that_it_lacks():
    rig = Rig("ublox", generation="f9")
    rig.set({"elevation_mask": 20}, save=True)
    rig.set({"elevation_mask": 30})
    assert "save" not in rig.cli("undo", "SOURCE", "--dry-run").output
    assert "save" not in rig.cli("undo", "SOURCE").output
    assert rig.cli("undo", "SOURCE").output.count("goes back") == 1


def test_a_change_that_is_undone_or_refused_leaves_nothing_to_save():
    async def work(session):
        await apply(session, {"elevation_mask": 20})
        await apply(session, {"signal_mask": 20})
        assert list(session.settings.unsaved) == ["elevation_mask"]
        await undo(session, await prepare_undo(session))
        assert not session.settings.unsaved

    Rig("ublox", refuse="signal_mask").run(work)


def test_an_interrupted_factory_restart_says_that_undo_restores_the_settings():
    rig, notices = Rig("gn80"), []

    async def work(session):
        job = await prepare_action(session, "restart", {"mode": "factory"})
        task = asyncio.create_task(run_action(session, "restart", job))
        session.notices.add(lambda notice: notices.append(notice.text))
        with session.line.sent.calling(lambda data: b"GPclr" in data and task.cancel()):
            await asyncio.gather(task, return_exceptions=True)

    rig.run(work)
    assert "restart may have been sent already. Undo puts back" in " ".join(notices)
