"""The console as a process, on a pseudo-terminal of the test's own."""

import os
import select
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.tui.logs import write_log

termios = pytest.importorskip("termios")
_PATIENCE_S = 60
_LEAVE_SCREEN = b"\x1b[?1049l"
_START = """
import fcntl, sys, termios
fcntl.ioctl(2, termios.TIOCSCTTY, 0)
from textual.drivers import _writer_thread
_writer_thread.MAX_QUEUED_WRITES = 1  # if drawing stops, the console then hangs at once
from gpsconsole.cli.main import main
main()
"""


@contextmanager
def console(source, stdin=None):
    master, slave = os.openpty()
    termios.tcsetwinsize(slave, (24, 80))
    process = subprocess.Popen(
        [sys.executable, "-c", _START, source],
        stdin=stdin or slave,
        stdout=slave,
        stderr=slave,
        start_new_session=True,
    )
    try:
        yield process, master, slave
    finally:
        process.kill()
        process.wait()
        os.close(master)
        os.close(slave)


def read_until(master, wanted):
    seen = b""
    while wanted not in seen:
        assert select.select([master], [], [], _PATIENCE_S)[0], seen[-2000:]
        seen += os.read(master, 65536)
        assert len(seen) < 2_000_000
    return seen


def test_keys_work_while_the_data_comes_from_a_pipe(tmp_path):
    write_log(tmp_path / "a.log")
    with (tmp_path / "a.log").open() as log, console("-", log) as (process, master, _):
        read_until(master, b"end of input")
        os.write(master, b"\x03")
        read_until(master, _LEAVE_SCREEN)
        assert process.wait(_PATIENCE_S) == 0


def test_sigterm_restores_the_terminal(tmp_path):
    with console(write_log(tmp_path / "a.log")) as (process, master, slave):
        read_until(master, b"3D FIX")
        assert not termios.tcgetattr(slave)[3] & termios.ECHO
        process.send_signal(signal.SIGTERM)
        read_until(master, _LEAVE_SCREEN)
        assert process.wait(_PATIENCE_S) == 0
        assert termios.tcgetattr(slave)[3] & termios.ECHO


def test_it_ends_when_its_terminal_is_closed(tmp_path):
    with console(write_log(tmp_path / "a.log")) as (process, master, _):
        read_until(master, b"3D FIX")
        with Path(os.devnull).open() as nothing:
            os.dup2(nothing.fileno(), master)
        assert process.wait(_PATIENCE_S) == 0


def test_a_source_that_will_not_open_is_explained_after_the_screen_is_given_back():
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        with console(f"socket://127.0.0.1:{unheard.getsockname()[1]}") as (process, master, _):
            seen = read_until(master, b"gpsconsole: ")
            assert _LEAVE_SCREEN in seen
            assert process.wait(_PATIENCE_S) == 3
