"""Outside judges: gpsd's decoder reads the simulator's fixes, and its ubxtool configures it."""

import json
import os
import shutil
import subprocess
import threading
from contextlib import contextmanager
from datetime import datetime

import pytest
from pyubx2 import ecef2llh

from gpsconsole.simulator.terminal import SimulatedPort
from tests.simulator.ublox.host import STARTED, Host

TIMEOUT_S = 60


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"needs gpsd's {program}")


@needs("gpsdecode")
@pytest.mark.parametrize(
    ("generation", "output"),
    [("6", "ubx"), ("7", "ubx"), ("m8", "ubx"), ("m10", "ubx"), ("m8", "nmea"), ("f9", "both")],
)
def test_gpsd_agrees_on_time_and_position(generation, output):
    host = Host(generation, output=output, port="usb", lat=-33.8568, lon=151.2153)
    data, truth = b"", []
    for _ in range(12):
        data += host.wait(1 if truth else 0.5)
        truth.append(host.unit.state.position)
    decoded = subprocess.run(
        ["gpsdecode"], input=data, capture_output=True, check=True, timeout=TIMEOUT_S
    )
    seconds = set()
    for report in map(json.loads, decoded.stdout.splitlines()):
        if report["class"] == "TPV" and {"time", "lat", "altHAE"} <= report.keys():
            second = round((datetime.fromisoformat(report["time"]) - STARTED).total_seconds())
            if generation == "6":  # gpsd 3.22 puts the last NAV-POSLLH beside a new NAV-SOL
                place = ecef2llh(report["ecefx"], report["ecefy"], report["ecefz"])
                report["lat"], report["lon"], report["altHAE"] = place
            assert (report["lat"], report["lon"]) == pytest.approx(truth[second][:2], abs=2e-7)
            assert (report["mode"], report["altHAE"]) == (
                3,
                pytest.approx(truth[second][2], abs=0.1),
            )
            seconds.add(second)
    assert len(seconds) >= 9


@contextmanager
def on_a_terminal(unit):
    stop = threading.Event()
    with SimulatedPort(unit) as port:
        server = threading.Thread(target=port.serve, args=(stop,))
        server.start()
        try:
            yield port.path
        finally:
            stop.set()
            server.join()


def ubxtool(path, protocol, arguments):
    command = ["ubxtool", "-f", path, "-s", "115200", "-P", protocol, "-w", "1", *arguments.split()]
    environment = {name: value for name, value in os.environ.items() if name != "UBXOPTS"}
    return subprocess.run(
        command, capture_output=True, text=True, check=True, timeout=TIMEOUT_S, env=environment
    ).stdout


@needs("ubxtool")
@pytest.mark.parametrize(
    ("generation", "protocol", "write", "poll", "shown"),
    [
        ("m8", "18", "-p MODEL,4", "-p CFG-NAV5", "dynModel 4"),
        ("f9", "27", "-z CFG-NAVSPG-DYNMODEL,4", "-g CFG-NAVSPG", "DYNMODEL/0x20110021 val 4"),
    ],
    ids=["m8", "f9"],
)
def test_ubxtool_sets_and_polls_it(generation, protocol, write, poll, shown):
    unit = Host(generation, output="nmea").unit
    with on_a_terminal(unit) as path:
        assert "UBX-ACK-ACK" in ubxtool(path, protocol, write)
        assert shown in ubxtool(path, protocol, poll)
    assert (unit.settings()["platform"], unit.harm) == ("land", [])
