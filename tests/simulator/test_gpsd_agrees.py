"""An outside judge: the real gpsd reads each simulator and must see what we see.

It runs read-only, on a pseudo-terminal and a loopback port that the test makes.
"""

import asyncio
import json
import os
import socket
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from gpsconsole.control.connection.session import Session
from gpsconsole.control.observing.watch import watch_epochs
from gpsconsole.receivers.registry import codecs
from gpsconsole.receivers.simulators import make_simulator
from gpsconsole.wire.epochs.assembler import Assembler
from gpsconsole.wire.framer import Framer
from tests.link.real import Pty, running_gpsd

STARTED = datetime(2025, 3, 14, 10, 15, 20, tzinfo=UTC)
SECONDS = 20
TIMEOUT_S = 20
# With pinning off the position wanders, so that one second cannot pass for another.
UNPINNED = {"zodiac": {"position_pinning": False}, "orion": {"pinning_distance": 0.0}}


def output_of(model, switches):
    simulator = make_simulator(model, switches, STARTED)
    if model in UNPINNED:
        simulator.config = replace(simulator.config, **UNPINNED[model])
    return simulator.advance(SECONDS - 0.01, simulator.baud)


@contextmanager
def gpsd_on_a_line():
    """Yields its port, a connection to it, and the receiver's end of its line."""
    with (
        Pty() as pty,
        running_gpsd(pty.path) as port,
        socket.create_connection(("127.0.0.1", port), TIMEOUT_S) as client,
    ):
        yield port, client, pty.master


def gpsd_reports(data, last):
    """gpsd's position reports on `data`, up to the one for the time `last`."""
    with gpsd_on_a_line() as (_, client, master), client.makefile() as reports:
        client.sendall(b'?WATCH={"enable":true,"json":true};\n')
        for report in map(json.loads, reports):
            if report["class"] == "WATCH":
                os.write(master, data)
            elif report["class"] == "TPV" and "time" in report and "lat" in report:
                moment = datetime.fromisoformat(report["time"])
                yield moment, report
                if moment >= last:
                    return


@pytest.mark.parametrize(("model", "switches"), [("gn80", {}), ("zodiac", {"protocol": "binary"})])
def test_a_receiver_that_gpsd_holds_can_be_watched(model, switches):
    data, epochs = output_of(model, switches), []

    async def watch(port, master):
        async with Session(f"gpsd://127.0.0.1:{port}") as session, asyncio.timeout(TIMEOUT_S):
            watching = asyncio.create_task(watch_epochs(session, epochs.append, 3))
            while not (await asyncio.wait([watching], timeout=0.1))[0]:
                os.write(master, data[: len(data) // 3])  # until gpsd has taken our request
            return session.line.framer.counts.junk_bytes

    with gpsd_on_a_line() as (port, _, master):
        assert asyncio.run(watch(port, master)) == 0
    assert (epochs[-1].fix, epochs[-1].lat) == ("3d", pytest.approx(50.7964, abs=1e-3))
    assert epochs[-1].satellites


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
    ours = {
        epoch.datetime: epoch
        for epoch in Assembler(codecs=codecs()).feed(Framer(codecs()).feed(data))
    }
    theirs = dict(gpsd_reports(data, last=sorted(ours)[-2]))
    assert len({(each["lat"], each["lon"]) for each in theirs.values()}) >= SECONDS - 6
    for moment, report in theirs.items():
        place = report["lat"], report["lon"]
        assert (ours[moment].lat, ours[moment].lon) == pytest.approx(place, abs=2e-8), moment
        assert place == pytest.approx((-33.8568, 151.2153), abs=2e-4)
        assert -1 <= (moment - STARTED).total_seconds() < SECONDS
