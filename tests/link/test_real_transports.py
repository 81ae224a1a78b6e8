"""Pseudo-terminals and loopback ports of the test's own. Waits end on events, not on time."""

import asyncio
import errno
import os
import socket
import subprocess
import sys
import threading

import pytest
import serial
import serial.rfc2217

from gpsconsole.control.connection.session import Session
from gpsconsole.control.observing.watch import watch_epochs
from gpsconsole.link.sources import ports
from gpsconsole.link.sources.address import parse_source
from gpsconsole.model.errors import InputError, LinkLostError, SourceError
from gpsconsole.wire import nmea
from tests.link.real import GGA, LONG_S, Pty

termios = pytest.importorskip("termios", reason="pseudo-terminals need a POSIX system")


@pytest.fixture
def pty():
    with Pty() as made:
        yield made


def test_the_worker_reads_writes_and_changes_speed_on_a_pseudo_terminal(pty):
    async def work():
        async with Session(pty.path, baud=4800) as session:
            line = session.line
            with line.listen(lambda frame: frame.raw) as inbox:
                for byte in GGA:
                    os.write(pty.master, bytes([byte]))
                assert await inbox.next(LONG_S) == GGA.strip()
            await line.write(b"\xff\x81\r\n\x00")
            assert os.read(pty.master, 99) == b"\xff\x81\r\n\x00"
            await line.set_baud(38400)
            assert termios.tcgetattr(pty.master)[4] == termios.B38400

    threads = threading.active_count()
    asyncio.run(work())
    assert threading.active_count() == threads
    serial.Serial(pty.path, exclusive=True).close()  # the port has been released


def test_no_byte_of_a_flood_is_lost(pty):
    flood = b"".join(nmea.encode("PTEST", n, "x" * 60) for n in range(4000))

    async def work():
        async with Session(pty.path, baud=921600) as session:
            with session.line.listen(lambda frame: frame.fields[1] == "3999" or None) as inbox:
                with open(pty.master, "wb", closefd=False) as far_end:
                    await asyncio.to_thread(far_end.write, flood + b"\n" * 9000)
                assert await inbox.next(LONG_S)
            return session.line.framer.counts

    counts = asyncio.run(work())
    assert (counts.frames, counts.bad_checksums, counts.junk_bytes) == (4000, 0, 0)


def test_an_unplug_is_an_error_of_ours_for_reader_and_writer(pty):
    async def work():
        async with Session(pty.path, baud=4800) as session:
            pty.unplug()
            with pytest.raises(LinkLostError, match="gone away"):
                await session.line.transport.write(b"x")
            with pytest.raises(LinkLostError, match="gone away"):
                await session.line.pause(LONG_S)

    asyncio.run(work())


def test_a_usb_device_is_found_again_under_another_name_and_no_other_is_opened(pty, monkeypatch):
    other = Pty()
    present = [ports.Port(pty.path, "adapter", "067b:2303", "usb:ours")]
    monkeypatch.setattr(ports, "list_ports", lambda: present)

    async def work():
        async with Session(pty.path, baud=4800) as session:
            await session.line.close()
            present[0] = present[0]._replace(identity="usb:somebody else's")
            with pytest.raises(SourceError, match="unplugged"):
                await session.line.open()
            present.append(ports.Port(other.path, "adapter", "067b:2303", "usb:ours"))
            await session.line.open()
            return session.line.transport.name, session.line.transport.identity

    try:
        assert asyncio.run(work()) == (other.path, "usb:ours")
    finally:
        other.unplug()


def test_a_busy_port_names_who_holds_it(pty):
    hold = f"import sys; port = open({pty.path!r}); print(flush=True); sys.stdin.read()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", hold], **pipes) as holder:
        holder.stdout.readline()
        with pytest.raises(SourceError, match=rf"busy: python.* \(process {holder.pid}\)"):
            asyncio.run(Session(pty.path).open())


def test_a_locked_port_is_busy_even_if_its_holder_cannot_be_seen(pty):
    with serial.Serial(pty.path, exclusive=True), pytest.raises(SourceError, match="ModemManager"):
        asyncio.run(Session(pty.path).open())


def test_no_permission_names_the_devices_own_group(monkeypatch):
    monkeypatch.setattr("pathlib.Path.group", lambda path: "uucp")
    refusal = serial.SerialException(errno.EACCES, "could not open port")
    assert "usermod -aG uucp" in str(ports.open_error("/dev/ttyUSB0", refusal, "4800 baud"))


@pytest.fixture
def server():
    """Starts a one-connection server on loopback, and returns its port."""
    listener, threads = socket.create_server(("127.0.0.1", 0)), []

    def start(serve):
        def accept():
            with listener.accept()[0] as connection:
                serve(connection)

        threads.append(threading.Thread(target=accept, daemon=True))
        threads[0].start()
        return listener.getsockname()[1]

    with listener:
        yield start
        threads[0].join(LONG_S)


def watch(source):
    async def work():
        async with Session(source) as session:
            await watch_epochs(session, epochs.append, None)

    epochs = []
    asyncio.run(work())
    return epochs


def test_a_socket_that_closes_loses_none_of_its_last_bytes(server):
    port = server(lambda connection: connection.sendall(GGA))
    assert [epoch.time for epoch in watch(f"socket://127.0.0.1:{port}")] == ["04:26:26.001"]


def test_gpsd_is_only_asked_to_pass_bytes_on_and_its_reports_are_no_noise(server):
    asked = []

    def gpsd(connection):
        connection.sendall(b'{"class":"VERSION","release":"3.22"}\r\n{"class":"DEVI')
        asked.append(connection.recv(999))
        connection.sendall(b'CES","devices":[{"path":"$GPGGA"}]}\r\n' + GGA)

    async def work(source):
        async with Session(source) as session:
            await watch_epochs(session, lambda epoch: None, 1)
            return session.line.framer.counts

    counts = asyncio.run(work(f"gpsd://127.0.0.1:{server(gpsd)}/dev/ttyUSB1"))
    assert asked == [b'?WATCH={"enable": true, "raw": 2, "device": "/dev/ttyUSB1"};\n']
    assert (counts.frames, counts.junk_bytes) == (1, 0)


def test_rfc2217_carries_bytes_and_a_change_of_speed(server):
    far_port = serial.serial_for_url("loop://")

    def serve(connection):
        manager = serial.rfc2217.PortManager(far_port, connection.makefile("wb", buffering=0))
        while data := connection.recv(999):
            connection.sendall(b"".join(manager.escape(b"".join(manager.filter(data)))))

    async def work(source):
        async with Session(source, baud=4800) as session:
            await session.line.set_baud(19200)
            with session.line.listen(lambda frame: frame.raw) as inbox:
                await session.line.write(GGA)
                return await inbox.next(LONG_S)

    assert asyncio.run(work(f"rfc2217://127.0.0.1:{server(serve)}")) == GGA.strip()
    assert far_port.baudrate == 19200


@pytest.mark.parametrize("scheme", ["socket", "rfc2217", "gpsd"])
def test_a_refused_connection_is_a_source_error(scheme):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # ours, and not listening
        with pytest.raises(SourceError, match="refused"):
            watch(f"{scheme}://127.0.0.1:{ours.getsockname()[1]}")


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("tcp://host:1", "socket://HOST:PORT"),
        ("socket://host", "lacks a host or a port"),
        ("socket://host:99999", "no valid host and port"),
        ("rfc2217://[::1", "no valid host and port"),
        (".", "is a folder"),
    ],
)
def test_a_bad_source_is_explained(text, cure):
    with pytest.raises(InputError, match=cure):
        parse_source(text)


def test_sources_are_told_apart_without_opening_them():
    assert parse_source("COM12").kind == "serial"
    assert parse_source("gpsd://boat")[2:4] == ("boat", 2947)
    assert parse_source("sim://gn80?deaf&delay=2").switches == (("deaf", ""), ("delay", "2"))
