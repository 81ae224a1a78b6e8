"""The console as a process, on a pseudo-terminal of the test's own."""

import os
import select
import signal
import socket
import subprocess
import sys
import time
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
def console(source, stdin=None, program=("-c", _START)):
    master, slave = os.openpty()
    termios.tcsetwinsize(slave, (24, 80))
    process = subprocess.Popen(
        [sys.executable, *program, source],
        cwd=Path(__file__).parents[2],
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


def wait_for(condition, master=None):
    """The terminal is read meanwhile, as a real one would be. Returns what was drawn."""
    seen, deadline = b"", time.monotonic() + _PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline, seen[-2000:]
        if select.select([] if master is None else [master], [], [], 0.02)[0]:
            seen += os.read(master, 65536)
    return seen


@contextmanager
def in_binary_mode(folder):
    """A console that has switched its Zodiac to binary mode, in order to read it."""
    with console(str(folder), program=("-m", "tests.tui.paused_zodiac")) as (process, master, _):
        read_until(master, b"Zodiac")
        os.write(master, b"3")
        read_until(master, b"hidden")
        os.write(master, b"r")
        read_until(master, b"Read everything?")
        os.write(master, b"y")
        wait_for(lambda: (folder / "protocol").read_text() == "binary", master)
        yield process, master


def test_closing_the_terminal_puts_the_receiver_back_however_many_signals_follow(tmp_path):
    with in_binary_mode(tmp_path) as (process, master):
        with Path(os.devnull).open() as nothing:
            os.dup2(nothing.fileno(), master)  # the kernel sends SIGHUP
        for number in (signal.SIGHUP, signal.SIGTERM, signal.SIGUSR1, signal.SIGHUP):
            time.sleep(0.2)
            process.send_signal(number)
        time.sleep(0.2)
        assert process.poll() is None
        (tmp_path / "resume").touch()
        assert process.wait(_PATIENCE_S) == 0
    assert (tmp_path / "protocol").read_text() == "nmea"


@pytest.mark.parametrize("ctrl_c", ["key", "signal"])
def test_a_second_ctrl_c_gives_up_and_says_how_the_receiver_was_left(tmp_path, ctrl_c):
    with in_binary_mode(tmp_path) as (process, master):
        process.send_signal(signal.SIGUSR1 if ctrl_c == "key" else signal.SIGINT)
        read_until(master, b"gives up")
        if ctrl_c == "key":
            os.write(master, b"\x03")
        else:
            process.send_signal(signal.SIGINT)
        seen = wait_for(lambda: process.poll() is not None, master)
        while select.select([master], [], [], 0)[0]:
            seen += os.read(master, 65536)
        last_words = seen.partition(_LEAVE_SCREEN)[2]
        assert b"Gave up waiting" in last_words
        assert b"binary mode" in last_words
        assert process.returncode == 1
    assert (tmp_path / "protocol").read_text() == "binary"
