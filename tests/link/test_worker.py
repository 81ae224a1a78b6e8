"""The worker on an in-memory line, with a device that says what the test tells it to."""

import math

import pytest

from gpsconsole.link.worker import Worker
from gpsconsole.model.errors import InputError, LinkLostError
from gpsconsole.receivers.families.zodiac.codec import packet as zodiac
from gpsconsole.wire import nmea
from tests.rig import Wire
from tests.virtual_clock import VirtualClock


class Puppet:
    def __init__(self):
        self.heard, self.to_say = [], b""

    def receive(self, data, host_baud):
        self.heard.append(data)

    def advance(self, now, host_baud):
        said, self.to_say = self.to_say, b""
        return said

    def next_due(self):
        return math.inf


def with_line(work, **options):
    clock, puppet = VirtualClock(), Puppet()
    transport = Wire("puppet", puppet, clock, 4800)
    transport._schedule = lambda: None

    def say(data):
        puppet.to_say += data
        transport.catch_up()

    async def run():
        line = Worker(transport, clock, **options)
        await line.open()
        return await work(line, say)

    return clock.run(run()), puppet


def test_a_frame_that_began_before_the_inbox_never_gets_into_it():
    old, new = nmea.encode("PFEC,GPssd,M05"), nmea.encode("PFEC,GPssd,M15")

    async def work(line, say):
        say(old + old[:9])
        with line.listen(lambda frame: frame.fields[2]) as inbox:
            await line.write(b"question")
            say(old[9:] + new)
            return [await inbox.next(1), await inbox.next(1)]

    assert with_line(work)[0] == ["M15", None]


def test_the_gap_runs_from_the_last_byte_of_the_command_before():
    async def work(line, say):
        times = []
        line.sent.add(lambda data: times.append(line.clock.now()))
        await line.write(b"x" * 48)
        await line.write(b"y", gap_s=1)
        return times

    times, puppet = with_line(work)
    assert (times, puppet.heard) == (pytest.approx([0, 1.1]), [b"x" * 48, b"y"])


def test_read_only_lets_not_one_byte_through():
    async def work(line, say):
        with pytest.raises(InputError, match="the connection is read-only"):
            await line.write(b"x")

    assert with_line(work, read_only=True)[1].heard == []


def test_an_unplug_wakes_whoever_waits():
    async def work(line, say):
        line.clock.call_later(2, line.transport.unplug)
        with pytest.raises(LinkLostError), line.listen(bool) as inbox:
            await inbox.next(600)
        return line.clock.now()

    assert with_line(work)[0] == 2


def test_a_cut_binary_frame_does_not_hide_the_reply_behind_it():
    async def work(line, say):
        with line.listen(lambda frame: frame.fields) as inbox:
            say(zodiac.encode(1102, bytes(494))[:40] + nmea.encode("PRWIRID,12"))
            return await inbox.next(2)

    assert with_line(work)[0] == ["PRWIRID", "12"]


def test_health_counts_a_gsv_group_once_and_measures_the_load():
    group = nmea.encode("GPGSV,2,1,05") + nmea.encode("GPGSV,2,2,05")

    async def work(line, say):
        for _ in range(8):
            say(group[:18])
            await line.pause(0.2)
            say(group[18:] + b"\0" * 12)
            await line.pause(0.8)
        return line.health.rates(line.clock.now()), line.load

    ((rate,), load), _ = with_line(work)
    assert (rate.name, rate.total, rate.interval_s) == ("GPGSV", 16, pytest.approx(1))
    assert load == pytest.approx(48 / 480)
