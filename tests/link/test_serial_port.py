"""What goes wrong on a real serial port, on pseudo-terminals."""

import asyncio
import os
import threading
import time
from types import SimpleNamespace

import pytest
import serial

from gpsconsole.control.connection.session import Session
from gpsconsole.control.settings.reading import read_settings
from gpsconsole.link.sources import ports, serial_port
from gpsconsole.link.sources.serial_port import SerialPort
from gpsconsole.model.character_format import parse_format
from gpsconsole.model.errors import InputError, LinkLostError, SourceError
from tests.link.real import GGA, LONG_S, Pty, in_background, simulated_port

termios = pytest.importorskip("termios", reason="pseudo-terminals need a POSIX system")


@pytest.fixture
def pty():
    with Pty() as made:
        yield made


def on_port(pty, work, baud=4800, framing="8N1"):
    async def run():
        transport = SerialPort(pty.path, baud, parse_format(framing))
        async with Session(pty.path, transport=transport) as session:
            return await work(session.line)

    return asyncio.run(run())


async def hears(line, pty):
    with line.listen(lambda frame: frame.raw) as inbox:
        os.write(pty.master, GGA)
        return await inbox.next(LONG_S) == GGA.strip()


def test_a_change_of_speed_between_select_and_read_is_no_unplug(pty, monkeypatch):
    real_read, about_to_read = os.read, threading.Event()

    def slow_read(fd, size):
        if os.isatty(fd) and not about_to_read.is_set():
            about_to_read.set()
            time.sleep(0.3)  # as when a busy machine puts the reader aside
        return real_read(fd, size)

    async def work(line):
        monkeypatch.setattr(os, "read", slow_read)
        os.write(pty.master, b"\n")
        await asyncio.to_thread(about_to_read.wait, LONG_S)
        await line.transport.set_baud(9600)
        await line.pause(0.4)
        return await hears(line, pty)

    assert on_port(pty, work)


@pytest.mark.parametrize(
    "refusal",
    [ValueError("rate"), serial.SerialException("Cannot configure port"), OSError(22, "Invalid")],
    ids=["linux", "windows", "macos"],
)
def test_a_refused_speed_is_no_unplug(pty, monkeypatch, refusal):
    def refuse(port, baud):
        raise refusal

    async def work(line):
        with pytest.raises(InputError, match="cannot run at 14400"):
            await line.set_baud(14400)
        assert (line.baud, termios.tcgetattr(pty.slave)[4]) == (4800, termios.B4800)
        return await hears(line, pty)

    monkeypatch.setattr(serial.Serial, "_set_special_baudrate", refuse)
    assert on_port(pty, work)


def test_an_unplug_at_a_change_of_speed_is_no_refusal(pty):
    async def work(line):
        pty.unplug()
        await line.transport.set_baud(9600)

    with pytest.raises(LinkLostError, match="gone away"):
        on_port(pty, work)


def test_a_framing_survives_a_change_of_speed_and_a_second_opening(pty):
    async def work(line):
        await line.set_baud(9600)
        two_stop_bits = termios.tcgetattr(pty.slave)[2] & termios.CSTOPB
        await line.set_character_format(parse_format("8O1"))
        assert two_stop_bits
        assert not termios.tcgetattr(pty.slave)[2] & termios.CSTOPB
        return await hears(line, pty)

    assert on_port(pty, work, framing="7E2")
    assert on_port(pty, work, framing="7E2")


@pytest.fixture
def uart(pty, monkeypatch):
    """The pseudo-terminal with a driver that keeps every control flag but those in `lacks`."""
    driver = SimpleNamespace(modes=termios.tcgetattr(pty.slave), lacks=0)

    def store(fd, when, modes):
        driver.modes = [*modes[:2], modes[2] & ~driver.lacks, *modes[3:]]

    monkeypatch.setattr(ports, "canonical_name", lambda name: "/dev/ttyS99")
    monkeypatch.setattr(termios, "tcsetattr", store)
    monkeypatch.setattr(termios, "tcgetattr", lambda fd: list(driver.modes))
    return driver


def test_a_port_that_is_no_pseudo_terminal_gets_the_whole_framing(pty, uart):
    mask = termios.CSIZE | termios.PARENB | termios.PARODD

    async def work(line):
        assert uart.modes[2] & mask == termios.CS7 | termios.PARENB
        await line.set_character_format(parse_format("8O1"))
        assert uart.modes[2] & mask == termios.CS8 | termios.PARENB | termios.PARODD

    on_port(pty, work, framing="7E1")


def test_a_framing_that_the_driver_drops_in_silence_is_refused(pty, uart):
    async def work(line):
        with pytest.raises(InputError, match="cannot use the framing 8E2"):
            await line.set_character_format(parse_format("8E2"))
        return str(line.character_format), uart.modes[2] & termios.CSTOPB

    uart.lacks = termios.PARENB
    assert on_port(pty, work) == ("8N1", 0)


@pytest.mark.parametrize("baud", [4800, 14400])
def test_dtr_stays_up_when_the_port_closes(pty, baud):
    from gpsconsole.simulator.terminal import _speed

    modes = termios.tcgetattr(pty.slave)
    modes[2] |= termios.HUPCL
    termios.tcsetattr(pty.slave, termios.TCSANOW, modes)
    assert on_port(pty, lambda line: hears(line, pty), baud)
    assert not termios.tcgetattr(pty.slave)[2] & termios.HUPCL
    assert _speed(pty.slave) == baud


def test_a_blocked_write_fails_while_reading_goes_on(pty, monkeypatch):
    async def work(line):
        termios.tcflow(pty.slave, termios.TCOOFF)
        writing = asyncio.create_task(line.write(b"first"))
        assert await hears(line, pty)
        with pytest.raises(SourceError, match="takes no more bytes"):
            await writing
        termios.tcflow(pty.slave, termios.TCOON)
        await line.write(b"second")
        return os.read(pty.master, 99)

    monkeypatch.setattr(serial_port, "_WRITE_TIMEOUT_S", 0.3)
    assert on_port(pty, work) == b"second"


def test_a_blocked_write_can_be_interrupted(pty, monkeypatch):
    async def work(line):
        termios.tcflow(pty.slave, termios.TCOOFF)
        await asyncio.wait_for(line.write(b"x"), 0.1)

    monkeypatch.setattr(serial_port, "_WRITE_TIMEOUT_S", 3600)
    with pytest.raises(TimeoutError):
        on_port(pty, work)


def test_a_long_write_arrives_whole_at_a_slow_reader(pty):
    data, arrived = bytes(range(256)) * 200, bytearray()

    def read(stop):
        while len(arrived) < len(data):
            arrived.extend(os.read(pty.master, 2000))

    with in_background(read):
        on_port(pty, lambda line: line.transport.write(data))
    assert arrived == data


def test_a_driver_that_never_returns_does_not_keep_us_from_ending(pty, monkeypatch):
    release, closed, close = threading.Event(), threading.Event(), serial.Serial.close

    def stuck(port):
        if not port.is_open:
            return  # the garbage collector closes the ports of earlier tests once more
        release.wait(LONG_S)
        close(port)
        closed.set()

    monkeypatch.setattr(serial.Serial, "close", stuck)
    monkeypatch.setattr(serial_port, "_CLOSE_S", 0.2)
    assert on_port(pty, lambda line: hears(line, pty))
    assert not closed.is_set()
    release.set()


def test_a_usb_unit_is_found_under_another_name_after_a_reset(pty, monkeypatch):
    present = [ports.Port(pty.path, "unit", "1234:5678", "usb:ours")]
    monkeypatch.setattr(ports, "list_ports", lambda: present)

    async def work(line):
        async with line.reopening():
            await line.write(b"reset")
            returned = present.pop()._replace(device=other.path)
            pty.unplug()
            line.clock.call_later(0.4, lambda: present.append(returned))
        return line.transport.name, await hears(line, other)

    with Pty() as other:
        assert on_port(pty, work) == (other.path, True)


def test_a_simulated_native_usb_port_answers_at_any_speed():
    async def work(path):
        async with Session(path, model="gn80", baud=300) as session:
            return (await read_settings(session, ["elevation_mask"]))["elevation_mask"].value

    with simulated_port("gn80") as (path, simulator):
        simulator.native_usb = True
        assert asyncio.run(work(path)) == 5


def test_adapters_with_the_same_serial_number_are_not_mistaken_for_each_other(monkeypatch):
    ours = ports.Port("COM3", "adapter", "10c4:ea60", "usb:0001", "1-1")
    present = [ours._replace(device="COM4", location="1-2"), ours]
    monkeypatch.setattr(ports, "list_ports", lambda: present)
    device = ports.usb_device("COM3")
    assert device.identity != ports.usb_device("COM4").identity
    present.remove(ours)
    assert device.find() is None
    present.append(ours._replace(device="COM5"))
    assert device.find() == "COM5"


@pytest.mark.parametrize("name", ["COM10", "com10", r"\\.\COM10", r"\\.\com10"])
def test_each_spelling_of_a_windows_port_has_its_usb_identity(name, monkeypatch):
    present = [ports.Port(f"COM{n}", "adapter", "067b:2303", f"usb:{n}") for n in (1, 10)]
    monkeypatch.setattr(ports, "list_ports", lambda: present)
    assert ports.usb_device(name).identity == "usb:10"


def test_a_busy_windows_port_is_recognised_in_any_language():
    cause = "PermissionError(13, 'Zugriff verweigert', None, 5)"
    error = serial.SerialException(f"could not open port 'COM3': {cause}")
    assert "COM3 is busy" in str(ports.open_error("COM3", error, "4800 baud"))


def test_a_speed_that_is_refused_at_the_opening_is_named(pty):
    with pytest.raises(SourceError, match=r"does not take \d+ baud, 8N1. Check the speed"):
        on_port(pty, None, baud=2**40)
