"""Ctrl-C in an upload, on a real pseudo-terminal and in real time."""

import os
import signal
import subprocess
import sys

import pytest
import serial

from tests.almanac.conftest import SAMPLES


def start(*words):
    command = [sys.executable, "-m", "gpsconsole", *map(str, words)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


@pytest.mark.skipif(os.name != "posix", reason="needs signals and pseudo-terminals")
def test_a_receiver_with_no_time_out_talks_again_after_ctrl_c(tmp_path):
    link, known = tmp_path / "gps", ("--model", "gn80", "--baud", 4800, "--yes")
    with start("simulate", "gn80", "upload_timeout=off", "--link", link) as simulator:
        try:
            assert simulator.stdout.readline() == f"{link}\n"
            with start("almanac", "upload", link, SAMPLES / "gn80-format1.almanac", *known) as run:
                assert any(line.startswith("Uploading") for line in run.stderr)
                run.send_signal(signal.SIGINT)
                assert "was stopped" in run.stderr.read()
                assert run.wait() == 130
            with serial.Serial(str(link), 4800, timeout=20) as port:
                port.reset_input_buffer()
                assert port.read_until(b"$GPGGA").endswith(b"$GPGGA")
        finally:
            simulator.terminate()
