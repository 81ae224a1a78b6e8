"""Closed and blocked outputs, and signals, on real processes and pipes."""

import json
import os
import select
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from gpsconsole import read_log
from gpsconsole.host import background_writer
from gpsconsole.host.output import Output
from gpsconsole.storage import exports
from gpsconsole.storage.recording import Exporter, Recorder
from tests import rtcm

LOG = Path(__file__).parents[1] / "data" / "cases" / "talkers_gn_bd.nmea"
PROGRAM = (sys.executable, "-m", "gpsconsole")
STILL_BINARY = "may still be in binary mode"
pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals and named pipes")


@contextmanager
def running(*words, program=PROGRAM, stdout=subprocess.PIPE, stderr=subprocess.PIPE):
    command = [*program, *map(str, words)]
    with subprocess.Popen(command, stdout=stdout, stderr=stderr, text=True) as process:
        watchdog = threading.Timer(90, process.kill)  # ends a read that would wait for ever
        watchdog.start()
        try:
            yield process
        finally:
            watchdog.cancel()
            process.kill()


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture
def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


@pytest.fixture
def full_pipe():
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    with suppress(BlockingIOError):
        while True:
            os.write(writer, b"\n" * 4096)
    os.set_blocking(writer, True)
    yield writer
    os.close(writer)
    os.close(reader)


@pytest.fixture
def fifo(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    return tmp_path / "pipe"


def test_a_closed_pipe_leaves_the_exit_code_to_the_work(closed_pipe):
    words = ("elevation_mask=15", "--model", "gn80")
    closed = {"stdout": closed_pipe, "stderr": closed_pipe}
    with (
        running("set", "sim://gn80?ignore=elevation_mask", *words, **closed) as failing,
        running("set", "sim://gn80", *words, "--json", **closed) as working,
        running("watch", "sim://gn80", "--gpx", **closed) as watching,
        running("record", "sim://gn80", "/dev/stdout", **closed) as recording,
        running("--help", **closed) as helping,
    ):
        processes = (failing, working, watching, recording, helping)
        assert [each.wait(90) for each in processes] == [1, 0, 0, 0, 0]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="this system has no /dev/full")
@pytest.mark.parametrize("words", [("watch", LOG), ("profile", "presets")], ids=["watch", "list"])
def test_output_that_is_lost_is_a_failure(words):
    with Path("/dev/full").open("w") as full, running(*words, stdout=full) as process:
        assert (process.wait(60), "No space left" in process.stderr.read()) == (1, True)


@pytest.mark.parametrize("live", [True, False])
def test_sigterm_ends_a_watch_whose_outputs_are_blocked(full_pipe, tmp_path, live):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        os.mkfifo(log := tmp_path / "log")
        source = f"socket://127.0.0.1:{server.getsockname()[1]}" if live else log
        with (
            running("watch", source, "--gpx", stdout=full_pipe, stderr=full_pipe) as watch,
            server.accept()[0].makefile("wb") if live else log.open("wb") as feed,
        ):
            feed.write(LOG.read_bytes())
            feed.flush()
            time.sleep(1)
            watch.terminate()
            assert watch.wait(60) == 0


def test_a_live_watch_says_what_a_blocked_output_missed(full_pipe):
    with running("watch", "sim://orion", "--gpx", stdout=full_pipe) as watch:
        assert "WGS 84" in watch.stderr.readline()
        time.sleep(0.5)
        watch.terminate()
        assert (watch.wait(60), "Lines dropped" in watch.stderr.read()) == (0, True)


def test_recording_to_a_pipe_without_a_reader_ends_and_says_so(fifo):
    with (
        running("record", "sim://gn80", fifo) as stopped,
        running("record", "sim://gn80", fifo, "--seconds", 1, "--json") as timed,
    ):
        assert "No program reads" in stopped.stderr.readline()
        stopped.terminate()
        assert (stopped.wait(60), "Dropped" in stopped.stderr.read()) == (0, True)
        assert (timed.wait(60), json.load(timed.stdout)["dropped_bytes"] > 0) == (1, True)


def test_a_late_reader_gets_a_whole_gpx(fifo):
    exporter = Exporter(Output(fifo), exports.gpx(), pytest.fail)
    for epoch in read_log(LOG):
        exporter.add(epoch)
    with running(program=("cat", fifo)) as reader:
        exporter.close(grace_s=60)
        gpx = reader.stdout.read()
    assert (gpx.count("<trkpt"), gpx.count("</gpx>"), gpx.endswith("</gpx>\n")) == (3, 1, True)


def test_what_is_kept_for_a_reader_is_bounded(fifo):
    told = []
    recorder = Recorder(Output(fifo), pytest.fail, on_warning=told.append)
    for _ in range(3):
        recorder.write(bytes(background_writer.BACKLOG_LIMIT))
    assert recorder.dropped == 2 * background_writer.BACKLOG_LIMIT
    recorder.close(grace_s=0)
    assert (len(told), "Dropped 3,000,000 bytes" in told[-1]) == (3, True)


def test_a_reader_that_leaves_is_not_taken_for_a_full_disk(fifo):
    told, reader = [], os.open(fifo, os.O_RDONLY | os.O_NONBLOCK)
    recorder = Recorder(Output(fifo), told.append)
    os.close(reader)
    wait_until(lambda: recorder.write(b"data") or told)
    assert (len(told), "closed the pipe" in told[0], "space" in told[0]) == (1, True, False)


def test_sigbreak_ends_a_command_like_sigterm():
    """Only Windows has it, so another signal stands in."""
    script = "import signal; signal.SIGBREAK = signal.SIGUSR1; import gpsconsole.__main__"
    with running("simulate", "gn80", "--json", program=(sys.executable, "-c", script)) as process:
        assert json.loads(process.stdout.readline()).keys() >= {"port", "model", "baud"}
        process.send_signal(signal.SIGUSR1)
        assert process.wait(60) == 0


@contextmanager
def zodiac_in_binary_mode(tmp_path, fifo):
    """`corrections` has switched it from NMEA, and goes on until it is stopped."""
    link, (screen, terminal), shown = tmp_path / "gps", os.openpty(), bytearray()

    def has_shown(text):
        while select.select([screen], [], [], 0)[0]:
            shown.extend(os.read(screen, 4096))
        return text.encode() in shown

    # The pipe is opened for reading too, so that opening it does not wait for the command.
    with running("simulate", "zodiac", "--link", link) as simulator, fifo.open("r+b", 0) as feed:
        simulator.stdout.readline()
        feed.write(rtcm.encode(map(rtcm.message, range(3))))
        options = ("--model", "zodiac", "--baud", 4800)
        with running("corrections", link, fifo, *options, stderr=terminal) as process:
            wait_until(lambda: has_shown("Forwarded 180 ") or process.poll())
            assert process.poll() is None, shown
            yield process, simulator, has_shown
    os.close(screen)
    os.close(terminal)


def test_repeated_signals_do_not_cut_the_restoring_short(tmp_path, fifo):
    with zodiac_in_binary_mode(tmp_path, fifo) as (process, _, has_shown):
        while process.poll() is None:
            process.send_signal(signal.SIGHUP)
            process.send_signal(signal.SIGTERM)
            time.sleep(0.02)
        assert (process.returncode, has_shown(STILL_BINARY)) == (0, False)
        with running("detect", tmp_path / "gps", "--baud", 4800, "--json") as detect:
            assert json.load(detect.stdout)["protocol"] == "nmea"


def test_a_second_ctrl_c_gives_up_and_says_how_the_receiver_was_left(tmp_path, fifo):
    with zodiac_in_binary_mode(tmp_path, fifo) as (process, simulator, has_shown):
        simulator.send_signal(signal.SIGSTOP)  # so that the restoring cannot finish first
        for _ in range(2):
            process.send_signal(signal.SIGINT)
            time.sleep(0.3)
        assert (process.wait(60), has_shown(STILL_BINARY)) == (130, True)
