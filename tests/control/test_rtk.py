"""A rover with corrections in the background, on the virtual clock."""

import asyncio
import json
from contextlib import asynccontextmanager
from itertools import pairwise

import pytest

from gpsconsole.analysis.run import Analysis
from gpsconsole.control import actions
from gpsconsole.control.connection.interruption import alongside
from gpsconsole.control.corrections import stream
from gpsconsole.control.corrections.service import Corrections, dgps_state
from gpsconsole.control.observing.sharing import BaseOutput
from gpsconsole.control.settings.changes import apply
from gpsconsole.link.share.cutter import MessageCutter
from gpsconsole.link.sources.address import CorrectionSource
from gpsconsole.link.sources.caster import CasterConnection
from gpsconsole.model.epoch import Epoch
from gpsconsole.model.errors import LinkLostError
from tests import rtcm
from tests.link.caster import HERE, observations, station
from tests.rig import Rig, outcomes

BASE = "sim://ublox?mode=base&lat=50.80"
GPS_ONLY = {"constellations": "gps"}
MOUNT = "ntrip://caster.test/BASE"


@pytest.fixture
def rig():
    return Rig("ublox", generation="f9")


@pytest.fixture
def caster(rig, monkeypatch):
    """Stands in for the network. Each second it sends what `script` gives; None hangs up."""

    class Scripted(CasterConnection):
        script = staticmethod(lambda second: station() + observations())
        opened_at, written_at = [], []

        async def open(self, sink):
            self.opened_at.append(rig.clock.now())
            self._reading = asyncio.create_task(self._serve(sink))

        async def _serve(self, sink):
            second = 0
            while (data := self.script(second)) is not None:
                sink.data(data)
                second += 1
                await rig.clock.sleep(1)
            sink.ended(LinkLostError("It hung up."))

        async def write(self, data):
            self.written_at.append(rig.clock.now())

    monkeypatch.setattr(stream, "CasterConnection", Scripted)
    monkeypatch.setattr(stream, "fetch_mounts", lambda caster: asyncio.sleep(0, []))
    return Scripted


@asynccontextmanager
async def corrected(session, source=MOUNT, **how):
    service = Corrections(session, CorrectionSource(source, **how))
    async with alongside(service.run()):
        yield service


def report(rig, source=MOUNT, seconds=45):
    result = rig.cli("report", "SOURCE", "--corrections", source, "--seconds", seconds, "--json")
    return json.loads(result.stdout), result.stderr


def waits(times):
    return [round(later - earlier) for earlier, later in pairwise(times)]


def test_a_rover_goes_from_single_to_fixed_and_its_point_is_good_to_millimetres(rig):
    assert rig.cli("profile", "apply", "SOURCE", "preset:rover", "--yes").exit_code == 0
    summary, told = report(rig, BASE, 90)
    rtk, point = summary["rtk"], summary["position"]
    assert (summary["verdict"]["level"], summary["verdict"]["cause"]) == ("good", None)
    assert 0 < rtk["float_after"] < rtk["fixed_after"] - 9 < 15
    assert (round(rtk["baseline"], -1), rtk["messages"]["1074"]["used"]) == (400, True)
    assert rtk["messages"]["1074"]["interval"] == pytest.approx(1, abs=0.05)
    assert ("RTK float after" in told, "RTK fixed after" in told) == (True, True)
    assert point["rtk_fixed"]
    assert point["fixes"] + point["outliers"] == summary["qualities"]["rtk-fixed"]
    assert (point["lat"], point["lon"]) == pytest.approx(HERE, abs=4e-7)
    assert point["lat"] != round(point["lat"], 7)


def test_a_rover_of_another_make():
    summary, _ = report(Rig("unicore", output="nmea"), BASE, 30)
    assert (summary["verdict"]["level"], summary["position"]["rtk_fixed"]) == ("good", True)


def test_only_fixed_epochs_are_averaged():
    analysis = Analysis()
    for second in range(300):
        is_fixed = second % 10 == 5
        north, height = (second % 20 * 1e-9, 10.001) if is_fixed else (5e-7, 10.05)
        quality = "rtk-fixed" if is_fixed else "rtk-float"
        analysis.add(Epoch(None, second * 1000, "3d", 50 + north, 8, None, height, quality=quality))
    point = analysis.survey.position()
    assert (point.fixes, round(point.lat, 10), round(point.altitude_hae, 4)) == (
        30,
        50.00000001,
        10.001,
    )


@pytest.mark.parametrize(
    ("data", "settings", "cause", "words"),
    [
        (observations(), {}, "no-base-position", "1005"),
        (station(50) + observations(), {}, "base-too-far", "50 km"),
        (station(500) + observations(), {}, "base-too-far", " km"),
        (
            station() + observations(1127),
            {"constellations": "gps"},
            "no-common-constellation",
            "BeiDou",
        ),
        (station(), {}, "no-common-constellation", "no observations"),
        (station() + observations(), {"rtcm_input": "off"}, "rtcm-input-off", "input is off"),
        (observations(satellites=30) * 20, {}, "line-too-slow", "bytes a second"),
        (b"", {}, "no-corrections", "No corrections"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_verdict_says_why_it_does_not_fix(rig, caster, data, settings, cause, words):
    assert not rig.set(settings).failed
    caster.script = staticmethod(lambda second: data)
    verdict = report(rig)[0]["verdict"]
    assert (verdict["level"], verdict["cause"], words in verdict["text"]) == ("fair", cause, True)


def test_it_falls_back_when_the_corrections_stop(rig, caster):
    whole = caster.script
    caster.script = staticmethod(lambda second: whole(0) if rig.clock.now() < 40 else b"")
    summary, told = report(rig, seconds=150)
    assert (summary["verdict"]["cause"], "rtk-fixed" in summary["qualities"]) == (
        "no-corrections",
        True,
    )
    assert "has sent no corrections for 15 s. Trying again in 10 s." in told


def test_settings_are_proved_while_corrections_flow_and_none_goes_at_a_wrong_speed(rig, caster):
    caster.script = staticmethod(lambda second: station() + observations(satellites=20) * 4)
    wrong = []

    def check(data):
        rig.wire.catch_up()
        if data[0] == 0xD3 and rig.wire.baud != rig.simulator.baud:
            wrong.append(rig.clock.now())

    async def work(session):
        rig.wire.before_write = check
        async with corrected(session) as service:
            await rig.clock.sleep(20)
            for typed in ({"elevation_mask": 7}, *({"baud": b} for b in (115200, 57600, 230400))):
                done = await apply(session, session.model.parse(typed))
                assert set(outcomes(done).values()) == {"verified"}
                assert session.feed.latest.quality == "rtk-fixed"
                await rig.clock.sleep(1.37)
            job = await actions.prepare_action(session, "restart", {"mode": "factory"})
            await actions.run_action(session, "restart", job)
            before = service.tally.messages
            await rig.clock.sleep(10)
            assert service.tally.messages >= before + 45

    rig.run(work, baud=None)
    assert wrong == []


def test_corrections_outlive_an_unplug(rig, caster):
    rig.clock.call_later(10, rig.wire.unplug)
    rig.clock.call_later(20, rig.wire.plug_in)
    result = rig.cli("watch", "SOURCE", "--corrections", MOUNT, "--count", 40, "--json")
    assert json.loads(result.stdout.splitlines()[-1])["quality"] == "rtk-fixed"
    assert len(caster.opened_at) == 1


def test_corrections_alone_end_if_the_receiver_restarts_at_another_speed(caster, rig):
    rig.set({"baud": 115200})
    rig.clock.call_later(30, rig.power_cycle)
    result = rig.cli("corrections", "SOURCE", MOUNT, "--baud", 115200)
    assert (result.exit_code, "only noise" in result.stderr) == (3, True)


def test_a_receiver_that_a_server_has_lost_is_told_of_once(rig, caster):
    def refuse(data):
        if data.startswith(b"\xd3"):
            raise LinkLostError("gpsd has lost it.")

    rig.wire.before_write = refuse
    result = rig.cli("watch", "SOURCE", "--corrections", MOUNT, "--count", 8)
    assert (result.exit_code, result.stderr.count("gpsd has lost it.")) == (0, 1)


def test_a_fix_that_is_stale_is_not_reported_as_corrected(rig):
    async def work(session):
        await session.line.pause(3)
        rig.wire.unplug()
        return dgps_state(session)

    assert rig.run(work) == "the receiver has stopped giving fixes"


def test_a_caster_that_accepts_and_drops_is_tried_ever_more_rarely(rig, caster):
    caster.script = staticmethod(
        lambda second: station() if second < (70 if len(caster.opened_at) == 8 else 2) else None
    )

    async def work(session):
        async with corrected(session):
            await rig.clock.sleep(1030)

    rig.simulator = rig.wire.device = Rig("ublox", generation="f9", interval=10).simulator
    rig.run(work)
    assert [each - 2 for each in waits(caster.opened_at)][:9] == [
        *(10, 20, 40, 80, 160, 300, 300),
        68 + 10,
        20,
    ]


@pytest.mark.parametrize("allowed", [False, True])
def test_the_position_goes_out_every_few_seconds_and_only_if_allowed(rig, caster, allowed):
    words = ["--send-position"] * allowed
    rig.cli("watch", "SOURCE", "--corrections", MOUNT, "--count", 30, "--yes", *words)
    assert set(waits(caster.written_at)) == ({7} if allowed else set())
    assert bool(caster.written_at) == allowed


def test_a_line_of_unknown_speed_is_not_taken_to_be_slow(rig, caster):
    async def work(session):
        rig.wire.baud, rig.wire.write = None, lambda data: asyncio.sleep(0)
        began = rig.clock.now()
        await session.line.write_corrections(observations())
        rig.wire.baud = 38400
        return rig.clock.now() - began

    assert rig.run(work) == 0


@pytest.mark.parametrize(
    ("model", "switches", "exit_code", "told"),
    [
        ("gn80", {}, 0, "dgps"),
        ("zodiac", {"protocol": "binary"}, 0, "dgps"),
        ("zodiac", {"protocol": "nmea"}, 2, "need binary mode"),
        ("orion", {}, 2, "takes no corrections"),
    ],
)
def test_the_receivers_of_rtcm_2_in_the_background(model, switches, exit_code, told, tmp_path):
    (tmp_path / "rtcm").write_bytes(rtcm.encode([rtcm.message(n) for n in range(30)]))
    words = "--corrections", tmp_path / "rtcm", "--model", model, "--count", 30
    result = Rig(model, **switches).cli("watch", "SOURCE", *words)
    assert (result.exit_code, told in result.output) == (exit_code, True)


@pytest.mark.parametrize(
    ("words", "told"),
    [
        (["--send-position"], "go with --corrections"),
        (["--corrections", "ntrip://caster.test"], "names no mount"),
        (["--corrections", BASE, "--read-only"], "read-only"),
    ],
)
def test_bad_usage_sends_nothing(rig, words, told):
    result = rig.cli("watch", "SOURCE", *words)
    assert (result.exit_code, told in result.stderr, rig.sent) == (2, True, [])


def test_a_password_is_in_nothing_that_is_written(rig, caster, tmp_path, private_home):
    address = MOUNT.replace("//", "//me:s3cr3t@")
    caster.script = staticmethod(lambda second: station() if second < 3 else None)
    results = [
        rig.cli("record", "SOURCE", tmp_path / "a.log", "--seconds", 20, "--corrections", address),
        rig.cli("report", "SOURCE", "--seconds", 20, f"--corrections={address}", "--json"),
    ]
    assert all("me@caster.test:2101/BASE again" in each.stderr for each in results)
    files = [p for each in (tmp_path, private_home) for p in each.rglob("*") if p.is_file()]
    assert len(files) >= 2
    written = b"".join([*(p.read_bytes() for p in files), *(r.output_bytes for r in results)])
    assert b"s3cr3t" not in written


@pytest.mark.parametrize(
    ("typed", "told"),
    [
        ({"time_mode": "off"}, None),
        ({"time_mode": "survey", "survey_duration": 999}, "does not send its position"),
        ({"time_mode": "fixed", "fixed_position": "50.7969,-1.1077,59"}, "m from its own fix"),
        ({"time_mode": "fixed", "fixed_position": "50.81,-1.1077,59"}, "fixed_position is far"),
    ],
)
def test_a_base_that_would_mislead_its_rovers_is_warned_of(rig, typed, told):
    rig.set({"rate.rtcm_1074": 1, "rate.rtcm_1005": 1})
    notices = []

    async def work(session):
        output = BaseOutput(session, notices.append)
        with MessageCutter(session.line, output.pick).running():
            await rig.clock.sleep(5)
            await apply(session, session.model.parse(typed))
            await rig.clock.sleep(40 if told else 5)

    rig.run(work)
    assert [told in each.text for each in notices] == ([True] if told else [])
