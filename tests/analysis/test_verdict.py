"""The verdict on a fix: its level, its cause, how long it has lasted, and what is offered."""

import json

import pytest

from gpsconsole.analysis.run import Analysis
from gpsconsole.analysis.verdict import Offer, judge
from gpsconsole.control.connection.session import Session
from gpsconsole.control.observing.analysing import (
    Monitor,
    analyse_log,
    read_judged_settings,
    verdict_of,
)
from gpsconsole.model.epoch import Epoch, Satellite
from gpsconsole.receivers.registry import model_named
from gpsconsole.wire import nmea
from tests.rig import Rig
from tests.virtual_clock import VirtualClock


def sky(*levels, elevation=40):
    return tuple(Satellite("GPS", n, 9, elevation, db, None) for n, db in enumerate(levels, 1))


STRONG, WEAK = sky(*[45] * 8), sky(*[22] * 8)
FIX = Epoch(None, 0, "3d", 1, 1, hdop=1, satellites=STRONG, satellites_used=8, quality="gps")
LOST = Epoch(satellites=STRONG, satellites_used=0)


@pytest.mark.parametrize(
    ("epoch", "known", "level", "cause"),
    [
        (FIX, {"elevation_mask": 10}, "good", None),
        (Epoch(fix="2d", lat=1, lon=1, quality="gps"), {}, "good", None),  # RMC alone
        (Epoch(quality="time-only", satellites_used=1), {}, "good", None),
        (FIX._replace(antenna="open"), {}, "good", None),  # a passive antenna
        (FIX._replace(antenna="short"), {}, "fair", "antenna"),
        (FIX._replace(satellites=WEAK), {}, "fair", "weak-signals"),
        (FIX._replace(fix="2d", satellites_used=3), {}, "fair", "poor-geometry"),
        (FIX._replace(fix="2d"), {}, "fair", "unknown"),
        (FIX._replace(fix="2d"), {"fix_mode": "2d"}, "fair", "masked"),
        (FIX._replace(hdop=4), {}, "fair", "poor-geometry"),
        (FIX._replace(hdop=None, pdop=20), {}, "poor", "poor-geometry"),
        (FIX._replace(hdop=9), {"excluded_satellites": (1, 2, 3, 4)}, "poor", "masked"),
        (FIX._replace(jamming="warning"), {}, "fair", "jamming"),
        (FIX._replace(spoofing="warning"), {}, "poor", "spoofing"),
        (FIX._replace(quality="estimated", satellites=sky(None)), {}, "poor", "no-signal"),
        (FIX._replace(quality="simulated"), {}, "poor", "unknown"),
        (Epoch(), {"elevation_mask": 80}, "none", "unknown"),
        (Epoch(empty_sky=True), {"elevation_mask": 5}, "none", "no-signal"),
        (Epoch(satellites=sky(*[None] * 9)), {}, "none", "no-signal"),
        (Epoch(satellites=sky(44, *[None] * 9)), {}, "none", "weak-signals"),
        (Epoch(satellites=WEAK), {"signal_mask": 25}, "none", "weak-signals"),
        (Epoch(satellites=WEAK, antenna="open"), {}, "none", "antenna"),
        (Epoch(satellites=WEAK, jamming="critical"), {}, "none", "jamming"),
        (LOST, {}, "none", "acquiring"),
        (LOST._replace(antenna="open"), {"elevation_mask": 10}, "none", "acquiring"),
        (LOST, {"elevation_mask": 80}, "none", "masked"),
        (Epoch(satellites=sky(45, elevation=85)), {"elevation_mask": 80}, "none", "masked"),
        (LOST, {"signal_mask": 48}, "none", "masked"),
        (LOST, {"min_satellites": 10}, "none", "masked"),
        (LOST, {"require_dgps": True}, "none", "masked"),
    ],
)
def test_level_and_cause(epoch, known, level, cause):
    verdict = judge(epoch, 20, known)
    assert (verdict.level, verdict.cause) == (level, cause)
    assert verdict.text.isascii()
    if cause == "masked":
        assert f"Your {next(iter(known))} " in verdict.why


def test_only_what_the_model_has_is_offered():
    def offer(model, seconds=20, **known):
        return judge(LOST, seconds, known, model and model_named(model)).offer

    assert offer("gn80", elevation_mask=80) == Offer("setting", "elevation_mask")
    assert offer("gn80") == Offer("almanac")
    assert offer("gn80", seconds=2000) == Offer("action", "restart")
    assert offer("nmea") is offer(None) is None


@pytest.mark.parametrize("model", ["gn80", "zodiac", "ublox", "mediatek"])
def test_a_live_report_blames_the_mask(model):
    rig = Rig(model, **({"protocol": "binary"} if model == "zodiac" else {}))
    rig.set({"elevation_mask": 80})
    verdict = json.loads(rig.cli("report", "SOURCE", "--seconds", 40, "--json").stdout)["verdict"]
    assert (verdict["level"], verdict["cause"]) == ("none", "masked")
    assert rig.cli("report", "SOURCE", "--seconds", 20).stdout.startswith("Verdict       No fix")


@pytest.mark.parametrize("named", [(), ("--model", "ublox")])
def test_a_report_does_not_switch_on_the_output_that_a_reading_needs(named):
    rig = Rig("ublox", ubx_output="off")
    assert "Good fix" in rig.cli("report", "SOURCE", "--seconds", 30, *named).stdout
    assert not [each for each in rig.sent if each.startswith(("$PUBX,41", "B5 62 06"))]


def test_a_live_session_follows_the_fix_and_the_line():
    rig = Rig("gn80")
    rig.set({"elevation_mask": 80})

    async def work(session):
        Monitor(session, analysis := Analysis())
        await session.clock.sleep(30)
        before = verdict_of(session, analysis)
        await read_judged_settings(session)
        return before, verdict_of(session, analysis)

    before, after = rig.run(work)
    assert before.cause != "masked"
    assert (after.offer, after.seconds > 25) == (Offer("setting", "elevation_mask"), True)


def outage_log(path):
    """30 s with a fix, 40 s in which nothing is heard, and 30 s with a fix again."""
    lines = []
    for n in range(100):
        time = f"12{n // 60:02}{n % 60:02}"
        if 30 <= n < 70:
            lines += [f"GPGGA,{time},,,,,0,00,,,M,,M,,", "GPGSV,1,1,00"]
        else:
            lines.append(f"GPGGA,{time},5000.0,N,00100.0,W,1,08,1.0,9.0,M,,M,,")
    path.write_bytes(b"".join(map(nmea.encode, lines)))
    return path


def test_the_verdict_at_a_logs_cursor(tmp_path):
    clock, analysis = VirtualClock(), Analysis()

    async def work():
        session = Session(str(outage_log(tmp_path / "log")), clock=clock)
        analyse_log(session, replay := session.replay, analysis)
        async with session:
            replay.pause(True)
            await replay.indexed()
            found = []
            for cycle in (59, 9, 79):
                replay.go_to(cycle)
                await replay.arrival()
                verdict = verdict_of(session, analysis)
                found.append((verdict.headline, verdict.cause))
            return found

    assert clock.run(work()) == [
        ("No fix for 30 s", "no-signal"),
        ("Good fix for 10 s", None),
        ("Good fix for 10 s", None),
    ]


def test_watch_says_why_on_each_line_without_a_fix_and_advises_once(tmp_path):
    lines = Rig("gn80").cli("watch", outage_log(tmp_path / "log")).stdout.splitlines()
    assert len(lines) == 100
    assert [n for n, line in enumerate(lines) if "No satellite is" in line] == [*range(30, 70)]
    assert [n for n, line in enumerate(lines) if "plugged in" in line] == [30]


def test_a_receiver_that_has_only_just_started_is_given_time():
    deaf, unlisted = Epoch(empty_sky=True), Epoch()
    assert "just started" in judge(deaf, 20).advice
    assert judge(deaf, 200).advice.startswith("Check that the antenna")
    assert (judge(unlisted, 2).advice, "GSV" in judge(unlisted, 20).advice) == ("", True)
