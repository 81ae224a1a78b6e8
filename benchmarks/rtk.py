"""Corrections: how soon a message is forwarded, and memory over a simulated day."""

import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.day import peak_mb
from benchmarks.measuring import GPSCONSOLE, ROOT, Figure, require
from tests.link.caster import CHUNKED, in_chunks, observations, station

_MESSAGES = 300
_EVERY_S = 0.043  # not in step with the receiver's cycle
_FLAT = 1.05


def latency(folder: Path) -> Iterator[Figure]:
    """From a caster's socket to the far end of a pseudo-terminal, through `watch`.

    A pseudo-terminal takes no time to carry a message, so all of the delay is ours.
    """
    from tests.link.real import simulated_port

    message, arrivals = observations(satellites=10), list[float]()
    with (
        socket.create_server(("127.0.0.1", 0)) as listener,
        simulated_port("ublox", generation="f9", baud=115200) as (port, simulator),
    ):
        take, seen = simulator.receive, bytearray()

        def receive(data: bytes, baud: int) -> None:
            seen.extend(data)
            arrivals.extend([time.monotonic()] * (seen.count(message) - len(arrivals)))
            take(data, baud)

        simulator.receive = receive
        mount = f"ntrip://127.0.0.1:{listener.getsockname()[1]}/BASE"
        command = [*GPSCONSOLE, "watch", port, "--baud", "115200", "--corrections", mount]
        with subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        ) as ours:
            try:
                sendings = _serve(listener, in_chunks(message))
            finally:
                ours.terminate()
    require(len(arrivals) == _MESSAGES, f"{len(arrivals)} of {_MESSAGES} messages arrived.")
    delays = sorted(1000 * (got - sent) for sent, got in zip(sendings, arrivals, strict=True))
    yield Figure("A correction from socket to port, median", delays[_MESSAGES // 2], 20, "ms")
    yield Figure(f"The slowest of {_MESSAGES}", delays[-1], 20, "ms")


def _serve(listener: socket.socket, data: bytes) -> list[float]:
    listener.settimeout(30)
    with listener.accept()[0] as connection:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.recv(999)
        connection.sendall(CHUNKED + in_chunks(station()))
        time.sleep(2)
        sendings = []
        for _ in range(_MESSAGES):
            sendings.append(time.monotonic())
            connection.sendall(data)
            time.sleep(_EVERY_S)
        time.sleep(0.5)
    return sendings


def memory(folder: Path) -> Iterator[Figure]:
    printed = subprocess.check_output([sys.executable, "-m", "benchmarks.rtk", "24"], cwd=ROOT)
    first, *_, last = map(float, printed.split())
    yield Figure("A rover's peak memory over 24 h / in its first hour", last, first, "MB", _FLAT)


def _live(hours: int) -> None:
    """A rover under analysis. Its caster sends chunks, takes the position, and often hangs up."""
    import asyncio
    from unittest.mock import patch

    from gpsconsole.analysis.run import Analysis
    from gpsconsole.control.connection.interruption import alongside
    from gpsconsole.control.connection.session import Session
    from gpsconsole.control.corrections.service import Corrections
    from gpsconsole.control.observing.analysing import Monitor, verdict_of
    from gpsconsole.link.sources.address import CorrectionSource
    from gpsconsole.link.sources.caster import CasterConnection
    from gpsconsole.link.transport import Sink
    from tests.virtual_clock import VirtualClock

    clock = VirtualClock(limit_s=3600 * (hours + 1))
    second = in_chunks(station() + observations() + observations(1097))

    class WithoutNetwork(CasterConnection):
        async def open(self, sink: Sink) -> None:
            self.reply.feed(CHUNKED)
            self._reading = asyncio.create_task(self._serve(sink))

        async def _serve(self, sink: Sink) -> None:
            for _ in range(3000):
                sink.data(self._unwrap(second))
                await clock.sleep(1)
            sink.ended(self._gone())

        async def write(self, data: bytes) -> None:
            pass

    async def live() -> None:
        async with Session("sim://ublox?generation=f9", clock=clock) as session:
            await session.detect()
            Monitor(session, analysis := Analysis())
            service = Corrections(session, CorrectionSource("ntrip://caster.test/BASE", None, True))
            async with alongside(service.run()):
                for hour in range(1, hours + 1):
                    await clock.sleep(3600)
                    verdict_of(session, analysis)
                    require(analysis.qualities["rtk-fixed"] > 3500 * hour, "It did not stay fixed.")
                    print(peak_mb(), flush=True)

    with patch("gpsconsole.control.corrections.stream.CasterConnection", WithoutNetwork):
        clock.run(live())


if __name__ == "__main__":
    _live(int(sys.argv[1]))
