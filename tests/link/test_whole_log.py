"""Seeking, searching and exporting give what a reading from the start gives, for any log."""

import asyncio
import bz2
import gzip
import random

import pytest
from click.testing import CliRunner

from gpsconsole import read_log
from gpsconsole.cli.main import commands
from gpsconsole.control.connection.session import Session
from gpsconsole.control.observing.captures import export_log
from gpsconsole.control.observing.log_span import LogTimes, parse_time
from gpsconsole.host.output import Output
from gpsconsole.link.logs import index as log_index
from gpsconsole.link.logs.index import LogSearch
from gpsconsole.link.logs.opening import log_bytes
from gpsconsole.link.logs.reader import LogReader, Place
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.registry import codecs
from gpsconsole.wire import nmea
from tests.tui.logs import night
from tests.ubx import message, nav, pvt
from tests.virtual_clock import VirtualClock

NIGHT = b"".join(night(400, fault=50, jump=9000, gap=300))


def gga(second, talker="GP", lat="5000.0"):
    time = f"{second // 3600 % 24:02}{second // 60 % 60:02}{second % 60:02}"
    return nmea.encode(f"{talker}GGA", time, lat, "N,00100.0,W,1,08,1.0,10.0,M,47.0,M,,")


def undated(*spans):
    return b"".join(gga(second) for span in spans for second in span)


LOGS = {
    "plain": NIGHT,
    "gzip": gzip.compress(NIGHT),
    "bzip2": bz2.compress(NIGHT),
    "utf-16": NIGHT.decode().encode("utf-16"),
    "binary": b"".join(pvt(n % 60) for n in range(600)),
    "two talkers": b"".join(gga(n) + gga(n, "II", "5100.0") for n in range(400)),
    "starts again": undated(range(600, 900), range(500, 800)),
}


@pytest.fixture(autouse=True)
def few_copies(monkeypatch):
    """So that a small log has several, and has to thin them out."""
    monkeypatch.setattr(log_index, "_LEAST_SPACING", 1)
    monkeypatch.setattr(log_index, "_MOST_COPIES", 6)


def opened(path, work, **options):
    async def run():
        async with Session(str(path), clock=clock, **options) as session:
            session.replay.pause(True)
            await session.replay.indexed()
            return await work(session, session.replay)

    return (clock := VirtualClock()).run(run())


def written(tmp_path, data):
    (path := tmp_path / "a.log").write_bytes(data)
    return path


def check_seeks(path, count):
    expected = [epoch._replace(date=None) for epoch in LogReader(path, codecs()).epochs()]
    from_start = filter(None, LogReader(path, codecs(), None, None).cycles())
    bytes_of, delivered = [each.data for each in from_start if each.epoch], [b""]

    async def work(session, replay):
        session.port.received.add(delivered.append)
        assert replay.index.cycle_count == len(expected)
        cycles = random.Random(1).choices(range(len(expected)), k=count)
        for cycle in [len(expected) - 1, *cycles, 0]:
            replay.go_to(cycle)
            await replay.arrival()
            assert session.feed.latest._replace(date=None) == expected[cycle]
            assert delivered[-1] == bytes_of[cycle] or not bytes_of[cycle]
        assert len(replay.index.copies) <= 6

    if expected:
        opened(path, work)


@pytest.mark.parametrize("kind", LOGS)
def test_a_seek_shows_the_very_epoch_that_watch_gives(tmp_path, kind):
    check_seeks(written(tmp_path, LOGS[kind]), 5)


@pytest.mark.parametrize(
    "cycle",
    [
        lambda n: pvt(n),
        lambda n: pvt(n) + nav("EOE", n),
        lambda n: message("MON-HW") + pvt(n) + nav("EOE", n),
        lambda n: gga(n),
    ],
)
def test_each_cycle_has_its_own_bytes_however_it_is_ended(tmp_path, cycle):
    expected = [cycle(n) for n in range(20)]
    reader = LogReader(written(tmp_path, b"".join(expected)), codecs(), None, None)
    assert [each.data for each in reader.cycles() if each and each.epoch] == expected


def test_cycles_and_seeks_in_real_captures(shared):
    for path in sorted((shared / "captures").glob("*.log"))[::6]:
        cycles = filter(None, LogReader(path, codecs(), None, None).cycles())
        assert b"".join(each.data for each in cycles) == b"".join(log_bytes(path)), path
        check_seeks(path, 1)


def test_a_state_that_was_told_once_is_known_after_a_seek(tmp_path):
    async def work(session, replay):
        states = []
        for cycle in (139, 49, 50, 380):
            replay.go_to(cycle)
            await replay.arrival()
            states.append(session.feed.latest.antenna)
        assert states == ["open", None, "open", "ok"]

    opened(written(tmp_path, NIGHT), work)


@pytest.mark.parametrize("kind", ["utf-16", "gzip"])
@pytest.mark.parametrize(
    ("start", "direction", "go_round", "found"),
    [
        *((380, -1, False, 140), (140, -1, False, 50), (50, -1, False, None), (50, -1, True, 140)),
        *((0, 1, False, 50), (50, 1, False, 140), (140, 1, False, None), (140, 1, True, 50)),
    ],
)
def test_search_in_both_directions(tmp_path, kind, start, direction, go_round, found):
    async def work(session, replay):
        search = LogSearch(replay.index, "Antenna", lambda frame: b"ANTENNA" in frame.raw)
        return await search.find(Place(start), direction, go_round=go_round)

    assert opened(written(tmp_path, LOGS[kind]), work) == (found and Place(found))


@pytest.mark.parametrize("kind", ["plain", "binary"])
def test_search_misses_no_cycle_at_the_edges_of_what_it_skips(tmp_path, kind):
    path = written(tmp_path, LOGS[kind])
    cycles = [each for each in LogReader(path, codecs(), None, None).cycles() if each]

    async def work(session, replay):
        near = {copy.count + step for copy in replay.index.copies[1:3] for step in (-1, 0, 1)}
        for cycle in near:
            raw = cycles[cycle].frames[0].raw
            text = raw.decode() if kind == "plain" else "NAV-PVT"
            search = LogSearch(replay.index, text, lambda frame, raw=raw: frame.raw == raw)
            assert await search.find(Place(cycle + 5), -1, go_round=False) == Place(cycle)
        assert len(near) == 6

    opened(path, work)


def test_search_reaches_into_a_log_without_any_cycle(tmp_path):
    data = b"".join(nmea.encode("WIMWV", n, "R,10.0,N,A") for n in range(6000))

    async def work(session, replay):
        frames = []
        search = LogSearch(replay.index, ",3000,", lambda frame: b",3000," in frame.raw)
        place = await search.find(Place(0), 1, go_round=True)
        session.port.frames.add(frames.extend)
        replay.go_to(place)
        await replay.arrival()
        assert 3000 <= int(frames[-1].fields[1]) < 4500

    opened(written(tmp_path, data), work)


def times_gone_to(path, *typed, **options):
    async def work(session, replay):
        results = []
        for text in typed:
            try:
                remark = await LogTimes(replay).go_to(parse_time(text))
                await replay.arrival()
                results.append(f"{replay.cycle} {session.feed.latest.time[:8]} {remark}".strip())
            except InputError as error:
                results.append(str(error))
        return results

    return opened(path, work, **options)


def test_going_to_a_time(tmp_path):
    cases = {
        "21:02": "120 21:02:00",
        " 21:01:30z": "90 21:01:30",
        "2025-03-14 21:06": "348 21:06:00",
        "2025-03-14T21:00:00Z": "0 21:00:00",
        "21:05:04": "300 21:05:12 The log has no data at 21:05:04. This is the next cycle, at "
        "21:05:12.",
        "21:07": "21:07:00 is outside the log.",
        "2025-03-15 21:02": "2025-03-15 21:02:00 is outside the log.",
    }
    assert times_gone_to(written(tmp_path, NIGHT), *cases) == list(cases.values())


@pytest.mark.parametrize(
    "typed", ["", "22", "24:00", "22:60", "2025-02-30 10:00", "\u0662:15", "9:5"]
)
def test_what_is_no_time_is_refused(typed):
    with pytest.raises(InputError, match=r"Type a time|year, month and day"):
        parse_time(typed)


def test_times_without_dates_cross_midnight(tmp_path):
    path = written(tmp_path, undated(range(86_330, 86_500)))
    assert times_gone_to(path, "0:01", "23:58", "2025-03-14 00:01") == [
        "130 00:01:00",
        "0 23:58:50",
        "The log has no dates, so give the time alone.",
    ]


def test_a_time_that_comes_twice_is_visited_in_turn(tmp_path):
    results = times_gone_to(written(tmp_path, LOGS["starts again"]), *["00:11"] * 3, "00:09")
    assert [each[:12] for each in results] == [
        *("60 00:11:00 ", "460 00:11:00", "60 00:11:00 ", "340 00:09:00")
    ]
    assert "This is 2 of 2" in results[1]


def test_the_stretches_of_a_log_with_wild_times_stay_few(tmp_path):
    path = written(tmp_path, undated(range(5000, 5100), *[(20, 21, 22, 23)] * 600))

    async def work(session, replay):
        assert len(replay.index.stretches) <= 500
        assert "01:23:20 to 01:24:59" in LogTimes(replay).coverage()

    opened(path, work)


@pytest.mark.parametrize("speed_steps", [-2, 5])
def test_message_rates_are_in_the_logs_own_time(tmp_path, speed_steps):
    async def work(session, replay):
        replay.change_speed(speed_steps)
        replay.pause(False)
        replay.go_to(50)
        await session.clock.sleep(20 / replay.speed)
        (rate,) = session.port.health.rates(session.port.data_time_s)
        assert (rate.interval_s, rate.age_s) == (2, 0)

    opened(written(tmp_path, undated(range(0, 400, 2))), work)


def exported(path, kind, target):
    async def work():
        async with Session(str(path)) as session:
            notices = []
            session.notices.add(lambda notice: notices.append(notice.text))
            session.replay.go_to(300)
            await export_log(session, session.replay, kind, Output(target))
            return " ".join(notices)

    return asyncio.run(work())


@pytest.mark.parametrize("form", ["csv", "gpx"])
@pytest.mark.parametrize("kind", ["gzip", "utf-16", "binary", "two talkers"])
def test_an_export_is_what_watch_prints(tmp_path, kind, form):
    path, target = written(tmp_path, LOGS[kind]), tmp_path / "out"
    exported(path, form, target)
    printed = CliRunner().invoke(commands, ["watch", str(path), f"--{form}"]).stdout
    assert target.read_text() == printed
    assert printed.count("\n") > 290


def test_a_raw_export_is_the_whole_log_and_never_replaces_it(tmp_path):
    path, target = written(tmp_path, LOGS["gzip"]), tmp_path / "out"
    exported(path, "log", target)
    assert target.read_bytes() == NIGHT
    with pytest.raises(InputError, match="is an input too"):
        exported(path, "csv", path)
    assert len(list(read_log(path))) == 388


def test_a_damaged_log_is_exported_as_far_as_it_goes(tmp_path):
    path, target = written(tmp_path, LOGS["gzip"][:-3000]), tmp_path / "out"
    assert "Only a part was written" in exported(path, "gpx", target)
    assert target.read_text().endswith("</gpx>\n")


def test_a_damaged_log_can_be_used_again_after_it_has_played_to_the_damage(tmp_path):
    async def work(session, replay):
        assert "damaged or unfinished gzip" in replay.index.problem
        replay.pause(False)
        await session.clock.sleep(500)
        assert session.port.lost
        replay.go_to(10)
        await replay.arrival()
        assert (session.port.lost, session.feed.latest.time) == (False, "21:00:10.000")

    opened(written(tmp_path, LOGS["gzip"][:-3000]), work)


def test_a_cancelled_export_leaves_the_old_file(tmp_path):
    path, target = written(tmp_path, NIGHT * 100), tmp_path / "out"
    target.write_text("old")

    async def work():
        async with Session(str(path)) as session:
            output = Output(target, may_replace=True)
            task = asyncio.create_task(export_log(session, session.replay, "csv", output))
            await asyncio.sleep(0)
            task.cancel()
            await asyncio.wait([task])

    asyncio.run(work())
    assert (target.read_text(), len(list(tmp_path.iterdir()))) == ("old", 2)
