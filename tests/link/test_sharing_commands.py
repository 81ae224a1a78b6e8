"""--share and --framing on the command line, in real processes."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress

import pytest
from click.testing import CliRunner

from gpsconsole.cli.connection import World
from gpsconsole.cli.main import commands
from tests.link.real import GGA, LONG_S, Pty, free_port, in_background
from tests.virtual_clock import VirtualClock

termios = pytest.importorskip("termios", reason="pseudo-terminals need a POSIX system")


@contextmanager
def running(*arguments):
    command = [sys.executable, "-m", "gpsconsole", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.kill()


def connected(port):
    deadline = time.monotonic() + LONG_S
    while time.monotonic() < deadline:
        with suppress(ConnectionRefusedError):
            return socket.create_connection(("127.0.0.1", port), LONG_S)
        time.sleep(0.05)
    pytest.fail("nothing listens")


@contextmanager
def receiver_at(path, sentence):
    def talk(stop):
        while not stop.wait(0.1):
            os.write(pty.master, sentence)

    with Pty() as pty, in_background(talk):
        path.unlink(missing_ok=True)
        path.symlink_to(pty.path)
        yield pty


@pytest.mark.parametrize("command", ["watch", "record"])
def test_a_command_shares_through_an_unplug_and_cleans_up(tmp_path, command):
    source, link, port, other = tmp_path / "in", tmp_path / "out", free_port(), b"$PTEST*46\r\n"
    file = [tmp_path / "log"] if command == "record" else []
    options = ["--baud", 4800, "--framing", "8n2", "--share", f"tcp://:{port}"]
    first_plugged = ExitStack()
    first = first_plugged.enter_context(receiver_at(source, GGA))
    with (
        first_plugged,
        running(command, source, *file, *options, "--share", f"pty:{link}") as process,
        connected(port) as client,
        client.makefile("rb") as lines,
    ):
        assert lines.readline() == GGA
        assert termios.tcgetattr(first.slave)[2] & termios.CSTOPB
        assert link.is_char_device()
        with receiver_at(source, other):
            first_plugged.close()
            assert other in lines
            process.terminate()
            assert process.wait(LONG_S) == 0
        assert b"Waiting for it to return" in process.stderr.read()
    assert not os.path.lexists(link)


def test_a_log_is_shared_at_its_own_pace(tmp_path):
    log = tmp_path / "log"
    log.write_bytes(GGA * 2)
    with socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        listener.settimeout(LONG_S)
        address = f"udp://127.0.0.1:{listener.getsockname()[1]}"
        with running("watch", log, "--share", address) as process:
            assert [listener.recv(999), listener.recv(999)] == [GGA, GGA]
            assert process.wait(LONG_S) == 0


@pytest.mark.parametrize(
    ("option", "cure"),
    [(("--share", "10110"), "tcp://[HOST]:PORT"), (("--framing", "8X1"), "as in 8N1")],
)
def test_a_bad_option_is_explained(option, cure):
    result = CliRunner().invoke(commands, ["watch", "sim://gn80", *option])
    assert result.exit_code == 2
    assert cure in result.stderr


def test_a_wrong_framing_hears_no_receiver():
    def detect(framing):
        arguments = ["detect", "sim://gn80", "--baud", "4800", "--framing", framing, "--json"]
        result = CliRunner().invoke(commands, arguments, obj=World(VirtualClock()))
        return json.loads(result.stdout)

    assert detect("8N2")["model"] == "gn80"
    assert detect("8E1")["exit_code"] == 3
