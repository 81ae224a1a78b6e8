"""An outside judge: the real gpsd reads each simulator and must see what we see.

It runs read-only, on a pseudo-terminal and a loopback port that the test makes.
"""

import json
import os
import shutil
import socket
import subprocess
import time
from contextlib import ExitStack, suppress
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from gpsconsole.model.epoch import moment_of
from gpsconsole.simulator.catalog import make_simulator
from gpsconsole.wire.epochs import Assembler
from gpsconsole.wire.framer import Framer

GPSD = shutil.which("gpsd", path=os.pathsep.join([*os.get_exec_path(), "/usr/sbin"]))
pytestmark = pytest.mark.skipif(not GPSD, reason="needs gpsd (apt install gpsd)")

STARTED = datetime(2025, 3, 14, 10, 15, 20, tzinfo=UTC)
SECONDS = 20
TIMEOUT_S = 20
# With pinning off the position wanders, so that one second cannot pass for another.
UNPINNED = {"zodiac": {"position_pinning": False}, "orion": {"pinning_distance": 0.0}}
# Not the key of a gpsd in real use. One for all runs, since gpsd as root leaves its segment behind.
OWN_MEMORY = {"GPSD_SHM_KEY": "0x47505354"}


def output_of(model, switches):
    simulator = make_simulator(model, switches, STARTED)
    if model in UNPINNED:
        simulator.config = replace(simulator.config, **UNPINNED[model])
    return simulator.advance(SECONDS - 0.01, simulator.baud)


def connect(gpsd, port):
    deadline = time.monotonic() + TIMEOUT_S
    while gpsd.poll() is None and time.monotonic() < deadline:
        with suppress(ConnectionRefusedError):
            return socket.create_connection(("127.0.0.1", port), TIMEOUT_S)
        with suppress(subprocess.TimeoutExpired):
            gpsd.wait(0.02)
    pytest.fail(f"gpsd did not start listening; its exit status is {gpsd.poll()}")


def gpsd_reports(data, last):
    """gpsd's position reports on `data`, up to the one for the time `last`."""
    import tty

    with ExitStack() as cleanup:
        master, slave = os.openpty()
        cleanup.callback(os.close, master)
        cleanup.callback(os.close, slave)
        tty.setraw(slave)
        device = os.ttyname(slave)
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        command = [GPSD, "-b", "-N", "-n", "-S", str(port), device]
        gpsd = subprocess.Popen(command, env=os.environ | OWN_MEMORY)
        cleanup.callback(gpsd.wait, TIMEOUT_S)
        cleanup.callback(gpsd.terminate)
        client = cleanup.enter_context(connect(gpsd, port))
        client.sendall(b'?WATCH={"enable":true,"json":true};\n')
        for report in map(json.loads, cleanup.enter_context(client.makefile())):
            if report["class"] == "WATCH":
                os.write(master, data)
            elif report["class"] == "TPV" and "time" in report and "lat" in report:
                moment = datetime.fromisoformat(report["time"])
                yield moment, report
                if moment >= last:
                    return


@pytest.mark.parametrize(
    ("model", "switches"),
    [
        ("gn80", {}),
        ("fv18", {}),
        ("orion", {}),
        ("zodiac", {"protocol": "nmea"}),
        ("zodiac", {"protocol": "binary"}),
    ],
    ids=["gn80", "fv18", "orion", "zodiac-nmea", "zodiac-binary"],
)
def test_gpsd_agrees_on_time_and_position(model, switches):
    data = output_of(model, switches | {"lat": "-33.8568", "lon": "151.2153"})
    ours = {moment_of(epoch): epoch for epoch in Assembler().feed(Framer().feed(data))}
    theirs = dict(gpsd_reports(data, last=sorted(ours)[-2]))
    assert len({(each["lat"], each["lon"]) for each in theirs.values()}) >= SECONDS - 6
    for moment, report in theirs.items():
        place = report["lat"], report["lon"]
        assert (ours[moment].lat, ours[moment].lon) == pytest.approx(place, abs=2e-8), moment
        assert place == pytest.approx((-33.8568, 151.2153), abs=2e-4)
        assert -1 <= (moment - STARTED).total_seconds() < SECONDS
