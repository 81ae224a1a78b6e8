import asyncio
import json
from base64 import b64encode
from pathlib import Path

import pytest

from gpsconsole.almanac.broadcast import to_integers
from gpsconsole.almanac.contents import EraRule
from gpsconsole.almanac.stored import parse_stored
from gpsconsole.control.almanac import transfer
from gpsconsole.host.output import Output
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.almanac_files import load_almanac, open_almanac
from tests.rig import Rig

ALMANACS = Path(__file__).parents[1] / "data" / "almanac"
KNOWN = ("--model", "gn80", "--baud", 4800)


def load_dump(path):
    return parse_stored(path.read_bytes())


def integers(path, rig):
    return [to_integers(orbit) for orbit in load_almanac(path, rig.clock.utc()).orbits]


@pytest.fixture
def saved(tmp_path):
    def download(model, **switches):
        path = tmp_path / f"{model}.almanac"
        assert Rig(model, **switches).cli("almanac", "download", "SOURCE", path).exit_code == 0
        return path

    return download


@pytest.mark.parametrize("model", ["gn80", "fv18"])
@pytest.mark.parametrize(
    "switches",
    [
        {},
        {"line_breaks": 0},
        {"ok_space": 1},
        {"anc_date": "upload"},
        {"rollover": 1},
        {"delay": 2},
    ],
    ids=str,
)
def test_an_almanac_moves_to_a_receiver_that_has_none(saved, model, switches):
    path, cold = saved(model, **switches), Rig(model, start="cold", **switches)
    result = cold.cli("almanac", "upload", "SOURCE", path, "--json")
    assert json.loads(result.stdout)["results"][0]["outcome"] == "verified"
    assert "stops fixing" in result.stderr
    assert load_dump(path).data in b"".join(cold.wire.written)


def test_a_quick_start_is_much_quicker_than_none(saved):
    waited = Rig("gn80").cli("run", "SOURCE", "restart", "factory", "--yes", "--wait", "--json")
    words = ("quick-start", "SOURCE", saved("gn80"), "--lat", 50.8, "--lon", -1.1, "--json")
    quick = json.loads(Rig("gn80", start="cold").cli("almanac", *words).stdout)
    assert [result["key"] for result in quick["results"]] == ["almanac", "position", "time"]
    assert quick["first_fix_s"] * 4 < json.loads(waited.stdout)["first_fix_s"]


def test_a_quick_start_uses_what_the_model_takes(saved):
    result = Rig("zodiac", start="cold").cli("almanac", "quick-start", "SOURCE", saved("gn80"))
    assert (result.exit_code, "no almanac transfer" in result.stderr) == (0, True)
    assert Rig("orion").cli("almanac", "quick-start", "SOURCE").exit_code == 2


@pytest.mark.parametrize("after_ng", ["command", "data"])
@pytest.mark.parametrize(("refusals", "exit_code"), [(2, 0), (3, 1)])
def test_a_refused_upload_is_tried_three_times(saved, after_ng, refusals, exit_code):
    rig = Rig("gn80", start="cold", refuse_uploads=refusals, after_ng=after_ng)
    assert rig.cli("almanac", "upload", "SOURCE", saved("gn80"), *KNOWN).exit_code == exit_code
    assert rig.sent.count("$PFEC,GPspe,ANCINP*7A") == 3


@pytest.mark.parametrize(
    ("damage", "told"),
    [
        (lambda data: data[:-400], "cut"),
        (lambda data: data.replace(b64encode(b"#GP,1,01,"), b64encode(b"#GP,1,02,")), "altered"),
    ],
)
def test_a_bad_file_is_refused_before_a_byte_is_sent(saved, damage, told):
    path, rig = saved("gn80"), Rig("gn80")
    path.write_bytes(damage(path.read_bytes()))
    result = rig.cli("almanac", "upload", "SOURCE", path)
    assert (result.exit_code, told in result.stderr, rig.sent) == (2, True, [])


def test_another_models_almanac_is_refused(saved):
    rig = Rig("gn80")
    result = rig.cli("almanac", "upload", "SOURCE", saved("fv18"))
    assert (result.exit_code, "San Jose FV-18" in result.stderr) == (2, True)
    assert not any("ANCINP" in line for line in rig.sent)


def test_a_terminal_programs_plain_dump_is_taken(saved, tmp_path):
    plain = tmp_path / "capture.txt"
    plain.write_bytes(b"$GPGGA,,,\r\n" + load_dump(saved("gn80")).data)
    assert Rig("gn80", start="cold").cli("almanac", "upload", "SOURCE", plain).exit_code == 0


def test_an_old_almanac_earns_a_warning(saved):
    path, later = saved("gn80"), Rig("gn80", start="cold")
    later.clock._start = later.clock._start.replace(year=2026)
    assert "That is old" in later.cli("almanac", "upload", "SOURCE", path).stderr


@pytest.mark.parametrize(
    ("switches", "unplug_s", "told"),
    [
        ({"stall_download": 1}, 999, "broke off"),
        ({}, 7, "broke off"),
        ({"start": "cold"}, 999, "no almanac yet"),
    ],
    ids=str,
)
def test_a_broken_download_never_replaces_a_good_file(saved, switches, unplug_s, told):
    path, rig = saved("gn80"), Rig("gn80", **switches)
    good = path.read_bytes()
    rig.clock.call_later(unplug_s, rig.wire.unplug)
    result = rig.cli("almanac", "download", "SOURCE", path, "--yes", *KNOWN)
    assert (result.exit_code, told in result.stderr, path.read_bytes()) == (1, True, good)


FLEETING = {"smoothing": 3, "signal_mask": 40, "excluded_satellites": (7,)}


@pytest.mark.parametrize(
    ("command", "switches", "exit_code"),
    [
        ("download", {}, 0),
        ("download", {"stall_download": 1}, 1),
        ("upload", {}, 0),
        ("upload", {"refuse_uploads": 3}, 1),
        ("quick-start", {}, 4),  # a receiver with a fix does not show that it took a seed
    ],
    ids=str,
)
def test_what_an_fv18_loses_in_a_transfer_is_put_back(saved, command, switches, exit_code):
    rig, path = Rig("fv18", **switches), saved("fv18")
    rig.set(FLEETING)
    file = path.with_name("new") if command == "download" else path
    result = rig.cli("almanac", command, "SOURCE", file)
    rig.clock.run(rig.clock.sleep(60))
    assert (result.exit_code, "may have reset" in result.stderr) == (exit_code, False)
    assert FLEETING.items() <= rig.truth.items()


@pytest.mark.parametrize("uploading", [False, True])
@pytest.mark.parametrize("after_s", range(1, 34, 4))
def test_it_is_put_back_after_an_interruption_too(saved, uploading, after_s):
    rig, path = Rig("fv18"), saved("fv18")
    source, new = open_almanac(path, EraRule(rig.clock.utc())), path.with_name("new")
    rig.set(FLEETING)

    async def interrupt(session):
        plan = transfer.plan_upload(session, source)
        work = asyncio.ensure_future(
            transfer.upload(session, plan) if uploading else transfer.download(session, Output(new))
        )
        await session.clock.sleep(after_s)
        was_written, was_running = new.exists(), work.cancel()
        await asyncio.wait([work])
        assert (work.cancelled(), new.exists()) == (was_running, was_written)

    rig.run(interrupt)
    rig.clock.run(rig.clock.sleep(60))
    assert FLEETING.items() <= rig.truth.items()


def test_a_second_interruption_says_that_undo_puts_it_back():
    rig, told = Rig("fv18"), []
    rig.set(FLEETING)

    async def interrupt_twice(session):
        session.notices.add(lambda notice: told.append(notice.text))
        work = asyncio.ensure_future(transfer.download(session, None))
        while not any("ANCOUT" in line for line in rig.sent):
            await session.clock.sleep(1)
        for _ in range(2):
            work.cancel()
            await session.clock.sleep(0.5)
        assert work.cancelled()
        await session.clock.sleep(30)

    rig.run(interrupt_twice)
    assert (rig.truth["smoothing"], "Undo puts them back" in told[-1]) == (2, True)
    assert rig.cli("undo", "SOURCE").exit_code == 0
    assert FLEETING.items() <= rig.truth.items()


@pytest.mark.parametrize("command", ["upload", "quick-start"])
@pytest.mark.parametrize(
    ("model", "switches"),
    [
        ("gn80", {}),
        ("gn80", {"rollover": 1}),
        ("garmin", {}),
        ("mediatek", {}),
        ("ublox", {"generation": "m8"}),
        ("ublox", {"generation": "f9"}),
    ],
    ids=str,
)
def test_an_old_almanac_replaces_a_fresh_one_only_with_consent(model, switches, command, tmp_path):
    rig, old, unasked = Rig(model, **switches), tmp_path / "old", ("--model", model)
    # As a dump it needs no consent to a conversion.
    rig.cli("almanac", "convert", ALMANACS / "made-up.alm", old, "--to", "gn80", "--era", 1)
    refused = rig.cli("almanac", command, "SOURCE", old, *unasked)
    assert (refused.exit_code, "would be replaced by this one" in refused.stderr) == (2, True)
    assert sum(map(len, rig.wire.written)) < 1200  # only questions
    assert "almanac  " in rig.cli("almanac", command, "SOURCE", old, "--yes", *unasked).stdout


@pytest.mark.parametrize("model", ["zodiac", "orion"])
def test_models_without_a_transfer_say_so(model, tmp_path):
    result = Rig(model).cli("almanac", "download", "SOURCE", tmp_path / "a")
    assert (result.exit_code, "documents no almanac transfer" in result.stderr) == (2, True)


def test_yuma_fills_in_a_dump_that_the_simulator_takes(saved, tmp_path):
    rig, out = Rig("gn80", start="cold"), tmp_path / "converted"
    words = (ALMANACS / "made-up.alm", out, "--to", "gn80", "--template", saved("gn80"))
    assert "Experimental" in rig.cli("almanac", "convert", *words).stderr
    result = rig.cli("almanac", "upload", "SOURCE", out)
    assert (result.exit_code, "experimental" in result.stderr) == (0, True)


def test_an_almanac_put_into_the_wrong_era_is_not_called_fresh(tmp_path):
    rig, out = Rig("gn80", start="cold"), tmp_path / "converted"
    words = (ALMANACS / "made-up.alm", out, "--to", "gn80", "--era", 3)
    assert "days from the time in use" in rig.cli("almanac", "convert", *words).stderr
    assert "in the future" in rig.cli("almanac", "upload", "SOURCE", out).stderr


@pytest.mark.parametrize("command", ["upload", "quick-start"])
def test_a_conversion_for_a_gn80_needs_consent(command):
    rig = Rig("gn80", start="cold")
    result = rig.cli("almanac", command, "SOURCE", ALMANACS / "made-up.alm", *KNOWN)
    assert (result.exit_code, rig.sent) == (2, [])
    assert "inferred" in result.stderr
    assert "Add --yes" in result.stderr


@pytest.mark.parametrize("name", ["made-up.alm", "made-up.al3"])
@pytest.mark.parametrize(
    "switches", [{"start": "cold"}, {}, {"line_breaks": 0}], ids=["empty", "full", "one line"]
)
def test_a_text_almanac_comes_back_from_a_gn80_as_the_same_integers(name, switches, tmp_path):
    rig, back = Rig("gn80", **switches), tmp_path / "back"
    result = rig.cli("almanac", "upload", "SOURCE", ALMANACS / name, "--yes", *KNOWN)
    assert (result.exit_code, "Every orbit was read back" in result.stdout) == (0, True)
    assert rig.cli("almanac", "download", "SOURCE", back, *KNOWN).exit_code == 0
    assert integers(back, rig) == integers(ALMANACS / name, rig)


def test_real_almanacs_come_back_from_a_gn80_or_are_refused(shared, tmp_path):
    rig, back = Rig("gn80", start="cold"), tmp_path / "back"
    qzss, gps = (shared / "almanacs" / f"yuma-{n}.alm" for n in ("qzss-week2039", "week1886"))
    refused = rig.cli("almanac", "upload", "SOURCE", qzss, "--yes", *KNOWN)
    assert (refused.exit_code, "GPS satellites only" in refused.stderr, rig.sent) == (2, True, [])
    assert rig.cli("almanac", "upload", "SOURCE", gps, "--yes", *KNOWN).exit_code == 0
    assert rig.cli("almanac", "download", "SOURCE", back, *KNOWN).exit_code == 0
    assert integers(back, rig) == integers(gps, rig)


def test_an_fv18_takes_no_converted_almanac():
    rig = Rig("fv18")
    words = ("SOURCE", ALMANACS / "made-up.alm", "--yes", "--model", "fv18", "--baud", 4800)
    result = rig.cli("almanac", "upload", *words)
    assert (result.exit_code, "takes only a dump" in result.stderr, rig.sent) == (2, True, [])


@pytest.mark.parametrize(
    ("switches", "exit_code", "told"),
    [
        ({"drops_prns": "5,9"}, 1, "Not taken: PRN 5, 9 (absent)."),
        ({"stall_download": 1}, 4, "The read-back failed"),
    ],
    ids=str,
)
def test_the_receivers_ok_is_no_proof(saved, switches, exit_code, told):
    rig = Rig("gn80", start="cold", **switches)
    result = rig.cli("almanac", "upload", "SOURCE", saved("gn80"), *KNOWN)
    assert (result.exit_code, told in result.stdout) == (exit_code, True)


def test_only_a_current_almanac_brings_the_first_fix_sooner(saved):
    def first_fix_s(*file):
        words = ("quick-start", "SOURCE", *file, "--lat", 50.8, "--lon", -1.1, "--json", "--yes")
        ran = Rig("gn80", start="cold").cli("almanac", *words, *KNOWN)
        return json.loads(ran.stdout)["first_fix_s"]

    assert first_fix_s(saved("gn80")) < 40
    assert first_fix_s(ALMANACS / "made-up.alm") > 120  # ten months old
    assert first_fix_s() > 120


@pytest.mark.parametrize("with_file", [False, True])
@pytest.mark.parametrize("model", ["gn80", "fv18", "zodiac"])
def test_a_quick_start_on_a_silent_line_ends_as_seeding_does(saved, model, with_file):
    known = ("--model", model, "--baud", 4800)
    file = [saved("fv18" if model == "fv18" else "gn80")] if with_file else []
    seeded = Rig(model, silent=1).cli("run", "SOURCE", "seed", *known)
    quick = Rig(model, silent=1).cli("almanac", "quick-start", "SOURCE", *file, *known)
    diagnosis = seeded.stderr.rpartition("gpsconsole: ")[2]
    assert (seeded.exit_code, quick.exit_code) == (3, 3)
    assert diagnosis.strip() in quick.stderr


@pytest.mark.parametrize("after_ng", ["command", "data"])
@pytest.mark.parametrize("pieces", [0, 7, 19, 55, 56])  # 19 pieces are 12 whole records
def test_an_interrupted_upload_leaves_a_whole_almanac_and_an_answering_receiver(
    saved, after_ng, pieces
):
    rig = Rig("gn80", upload_timeout=0, after_ng=after_ng)
    source = open_almanac(saved("gn80"), EraRule(rig.clock.utc()))

    async def interrupt(session):
        work = asyncio.ensure_future(
            transfer.upload(session, transfer.plan_upload(session, source))
        )
        sent = []

        def cancel_in_time(data):
            if sent or b"ANCINP" in data:
                sent.append(data)
                if len(sent) == pieces + 1:
                    work.cancel()

        session.line.sent.add(cancel_in_time)
        with pytest.raises(asyncio.CancelledError):
            await work
        assert b"#GP,END" in sent[pieces + 1]
        return await transfer.read_holdings(session)

    assert rig.run(interrupt).count == 31


def test_a_plan_for_one_receiver_is_not_sent_to_the_next(saved):
    rig = Rig("gn80")
    source = open_almanac(saved("gn80"), EraRule(rig.clock.utc()))

    async def swap_before_sending(session):
        plan = transfer.plan_upload(session, source)
        session.choose_model("fv18")
        with pytest.raises(InputError, match="takes only a dump"):
            await transfer.upload(session, plan)

    rig.run(swap_before_sending)
    assert not any("ANCINP" in line for line in rig.sent)
