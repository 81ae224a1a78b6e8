"""These run in real time, each on a pseudo-terminal of its own. Timeouts only end a failure."""

import os
import select
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

import pytest
import serial

from gpsconsole.model.errors import InputError, SourceError
from gpsconsole.receivers.simulators import make_simulator
from gpsconsole.simulator import terminal
from gpsconsole.simulator.terminal import SimulatedPort

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs pseudo-terminals")

JUST_BEFORE_A_SECOND = datetime(2025, 3, 14, 10, 15, 19, 800_000, tzinfo=UTC)
QUERY_1130 = bytes.fromhex("FF 81 6A 04 00 00 00 08 97 71")
TO_4800 = bytes.fromhex(
    "FF81 3205 0E00 0000 C178 0100 0100 0100 0000 0000 0500" + "00" * 16 + "F8FF"
)


def zodiac(**switches):
    return make_simulator("zodiac", {k: str(v) for k, v in switches.items()}, JUST_BEFORE_A_SECOND)


@contextmanager
def serving(simulator, link=None):
    stop = threading.Event()
    with SimulatedPort(simulator, link) as port:
        thread = threading.Thread(target=port.serve, args=(stop,), daemon=True)
        thread.start()
        try:
            yield port
        finally:
            stop.set()
            thread.join(10)
        assert not thread.is_alive()


class Turns:
    """Stands in for the stop event: does something before each turn of the loop, then stops it."""

    def __init__(self, count, each=lambda: None):
        self.left, self.each = count, each

    def is_set(self):
        self.each()
        self.left -= 1
        return self.left < 0


def drain(fd):
    data = b""
    while select.select([fd], [], [], 0.05)[0]:
        data += os.read(fd, 65536)
    return data


@pytest.fixture
def plain_open():
    """Opens a port as `cat` does, setting nothing."""
    opened = []

    def open_port(port):
        opened.append(os.open(port.path, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK))
        return opened[-1]

    yield open_port
    for fd in opened:
        os.close(fd)


@pytest.fixture
def hurried(monkeypatch):
    """Each look at the time finds it half a second later."""
    times = iter(range(10**6))
    monkeypatch.setattr(SimulatedPort, "_now", lambda _: next(times) / 2)


def test_pyserial_follows_a_change_of_speed():
    simulator = zodiac(protocol="binary", output="none")
    with serving(simulator) as port, serial.Serial(port.path, 9600, timeout=10) as host:
        host.write(QUERY_1130)
        assert host.read(42)[22] == 6
        host.write(TO_4800)
        host.baudrate = 4800
        # The first query may fall in the same read as the command, and so be taken at 9600.
        host.timeout = 0.3
        answer = b""
        for _ in range(30):
            if answer := host.read(1):
                break
            host.write(QUERY_1130)
        host.timeout = 10
        assert (answer + host.read(41))[22] == 5


@pytest.mark.parametrize("baud", [4800, 76800])
def test_a_program_that_comes_second_hears_sentences(baud):
    with serving(zodiac(baud=baud)) as port:
        serial.Serial(port.path, 9600).close()
        with serial.Serial(port.path, baud, timeout=10) as host:
            assert host.read_until(b"$GPRMC,1015").endswith(b"$GPRMC,1015")


def test_a_wrong_speed_hears_noise():
    with SimulatedPort(zodiac(baud=76800)) as port, serial.Serial(port.path, 14400) as host:
        port.serve(Turns(12))
        heard = drain(host.fileno())
    assert heard
    assert b"$" not in heard


@pytest.mark.usefixtures("hurried")
@pytest.mark.parametrize("baud", [4800, 76800])
def test_it_starts_raw_at_the_speed_of_the_receiver(baud, plain_open):
    simulator = zodiac(baud=baud)
    with SimulatedPort(simulator) as port:
        fd = plain_open(port)
        port.serve(Turns(3))
        heard = drain(fd)
    assert heard.startswith(b"$GPGGA,101520,")
    assert b"\r\n$GPGSA" in heard
    assert simulator.bytes_heard == 0, "the terminal echoed"


@pytest.mark.usefixtures("hurried")
def test_output_that_nobody_reads_is_dropped_and_the_newest_is_kept(plain_open):
    simulator = zodiac()
    with SimulatedPort(simulator) as port:
        port.serve(Turns(300))
        late = plain_open(port)
        heard = drain(late)
        port.serve(Turns(2))
        heard += drain(late)
    assert simulator.now > 290
    assert len(heard) < 16_000
    assert b"$GPGGA,101520," not in heard
    assert b"$GPGGA,102020," in heard


@pytest.mark.usefixtures("hurried")
def test_a_host_that_floods_is_held_back(plain_open):
    simulator = zodiac()
    with SimulatedPort(simulator) as port:
        fd = plain_open(port)

        def flood():
            with suppress(BlockingIOError):
                os.write(fd, b"x" * 4096)

        port.serve(Turns(100, flood))
    assert simulator.bytes_heard > 10_000
    assert simulator.input_backlog_s < 4


def test_an_idle_port_waits_instead_of_spinning():
    simulator = zodiac(output="none")
    with SimulatedPort(simulator) as port:
        port.serve(Turns(4))
    assert simulator.now >= 0.2


def test_the_link_leads_to_the_port_and_goes_with_it(tmp_path):
    link = tmp_path / "gps"
    with SimulatedPort(zodiac(), link) as port:
        assert port.path == str(link)
        assert link.is_char_device()
    assert not link.is_symlink()


def test_the_link_of_a_simulator_that_was_killed_is_replaced(tmp_path):
    link = tmp_path / "gps"
    command = [sys.executable, "-m", "gpsconsole", "simulate", "zodiac", "--link", link]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as killed:
        killed.stdout.readline()
        killed.kill()
    assert link.is_symlink()
    with SimulatedPort(zodiac(), link):
        assert link.is_char_device()


def test_nothing_else_is_replaced(tmp_path):
    (tmp_path / "file").write_text("mine")
    (tmp_path / "folder").mkdir()
    (tmp_path / "to-file").symlink_to("file")
    (tmp_path / "dangling").symlink_to("unplugged")
    with SimulatedPort(zodiac(), tmp_path / "live"):
        before = {path: path.lstat().st_ino for path in tmp_path.iterdir()}
        for path in before:
            with pytest.raises(InputError, match="exists already"):
                SimulatedPort(zodiac(), path)
        assert {path: path.lstat().st_ino for path in tmp_path.iterdir()} == before


def test_what_has_taken_the_place_of_the_link_is_left(tmp_path):
    link = tmp_path / "gps"
    with SimulatedPort(zodiac(), link):
        link.unlink()
        link.symlink_to("other")
    assert link.readlink() == Path("other")


def test_a_link_in_a_missing_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="No such file or directory"):
        SimulatedPort(zodiac(), tmp_path / "absent" / "gps")


def test_a_system_without_pseudo_terminals_is_pointed_to_sim(monkeypatch):
    monkeypatch.setattr(terminal, "_HAS_TERMINALS", False)
    with pytest.raises(SourceError, match="sim://"):
        SimulatedPort(zodiac())
