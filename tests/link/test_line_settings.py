"""Data bits, parity and stop bits, and lines that have no speed."""

import random

import pytest

from gpsconsole.link.health import PaceCheck
from gpsconsole.link.worker import Worker
from gpsconsole.model.character_format import parse_format
from gpsconsole.model.errors import InputError, LinkLostError
from gpsconsole.receivers.simulators import make_simulator
from gpsconsole.simulator.line import Line
from tests.rig import Wire
from tests.virtual_clock import VirtualClock

TEXT = b"$GPGGA,1*4B\r\n"


def carried(sent_as, heard_as, data=TEXT, **options):
    line = Line(random.Random(1), **options)
    line.put(data, 4800, 0, parse_format(sent_as))
    return line.take(1, 4800, parse_format(heard_as))


def on_a_line(work, baud=4800, **receiver):
    clock = VirtualClock()
    simulator = make_simulator("gn80", {}, clock.utc())
    vars(simulator).update(receiver)

    async def run():
        line = Worker(Wire("sim", simulator, clock, baud), clock)
        await line.open()
        return await work(line)

    return clock.run(run())


async def hears(line):
    with line.listen(lambda frame: frame) as inbox:
        return await inbox.next(5) is not None


@pytest.mark.parametrize(("text", "bits"), [("8N1", 10), ("7e1", 10), ("8O2", 12), ("7N1", 9)])
def test_a_format_knows_its_length(text, bits):
    form, line = parse_format(text), Line(random.Random(1))
    line.put(bytes(100), 100, 0, form)
    assert (str(form), form.bits, line.free_at) == (text.upper(), bits, pytest.approx(bits))
    assert carried(text, text, drops_errors=True) == TEXT


@pytest.mark.parametrize("text", ["", "8", "9N1", "8X1", "8N3", "8N11"])
def test_a_bad_format_is_refused(text):
    with pytest.raises(InputError, match="as in 8N1"):
        parse_format(text)


def test_a_wrong_format_garbles_as_a_uart_does():
    assert carried("7E1", "8N1", b"ACE") == b"A\xc3\xc5"
    assert carried("8N2", "8N1", drops_errors=True) == TEXT
    assert carried("8O1", "8N1") == TEXT, "the parity bit only spoils the stop bit"
    assert carried("8N1", "8O1") != TEXT
    assert carried("8E1", "8O1", drops_errors=True) == b""


def test_the_worker_follows_a_format():
    async def work(line):
        before = await hears(line)
        await line.set_character_format(parse_format("7E2"))
        return before, await hears(line), line.capacity

    assert on_a_line(work, character_format=parse_format("7E2")) == (False, True, 4800 / 11)


def test_a_line_that_outruns_its_speed_has_no_capacity():
    async def work(line):
        await line.pause(8)
        return await hears(line), line.capacity, line.load, line.wire_time(500) < 0.001

    assert on_a_line(work, baud=1200, native_usb=True) == (True, None, None, True)


def test_a_driver_can_say_that_there_is_no_capacity():
    async def work(line):
        await line.pause(8)
        before = line.capacity
        line.native_usb = True
        return before, line.capacity, line.load

    assert on_a_line(work) == (480, None, None)


def test_a_full_line_that_stalls_keeps_its_capacity():
    pace = PaceCheck()
    for now, size in [(0, 480), (1, 480), (2, 100), (9, 380), (9.1, 2880), (10, 480), (11, 480)]:
        pace.on_bytes(size, now, 480)
    for now in range(12, 20):
        pace.on_bytes(480, now, 480)
    assert not pace.exceeded


@pytest.mark.parametrize("vanishes", [True, False])
def test_a_port_that_a_reset_takes_away_is_opened_again(vanishes):
    async def work(line):
        ends = []
        line.ended.add(ends.append)
        async with line.reopening():
            if vanishes:
                line.clock.call_later(0.5, line.transport.unplug)
                line.clock.call_later(4, line.transport.plug_in)
        return ends, await hears(line)

    assert on_a_line(work) == ([], True)


def test_a_port_that_stays_away_after_a_reset_is_lost():
    async def work(line):
        async with line.reopening():
            line.transport.unplug()

    with pytest.raises(LinkLostError, match="did not return after the reset"):
        on_a_line(work)
