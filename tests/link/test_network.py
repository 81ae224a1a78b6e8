"""Connections that go silent or take nothing, and the real ser2net."""

import asyncio
import os
import socket

import pytest

from gpsconsole.control.connection.session import Session
from gpsconsole.control.observing.watch import watch_bytes, watch_epochs
from gpsconsole.control.reconnect import keep_connected
from gpsconsole.control.settings.changes import apply
from gpsconsole.link.sources import gpsd, network, silence
from gpsconsole.link.transport import Sink, Transport
from gpsconsole.model.errors import LinkLostError, SourceError
from gpsconsole.wire import nmea
from tests.link.real import GGA, LONG_S, Pty, running_ser2net, simulated_port, until
from tests.virtual_clock import VirtualClock

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:serial")


class Server(Transport):
    """Notes when it is connected to."""

    name = "server"

    def __init__(self, clock):
        self.clock, self.opened_at, self.refuses, self.turns_away = clock, [], False, False

    async def open(self, sink):
        if self.refuses:
            raise SourceError("Cannot reach it.")
        self.opened_at.append(self.clock.now())
        self.sink = sink
        if self.turns_away:
            self.clock.call_later(0.1, lambda: sink.ended(LinkLostError("It closed.")))

    async def close(self):
        self.sink = None

    async def write(self, data):
        assert self.sink


def on_the_virtual_clock(work):
    """Returns the times of the connections, and what the user was told."""
    clock, told = VirtualClock(), []
    server = Server(clock)

    async def run():
        transport = silence.ReopenWhenSilent(server, clock)
        transport.notices.add(told.append)
        await transport.open(Sink(lambda data: None, told.append))
        await work(transport, server, clock.sleep)
        await transport.close()

    clock.run(run())
    return [round(at - server.opened_at[0], 1) for at in server.opened_at], told


def test_only_silence_reopens_a_connection_and_nobody_is_told_of_a_loss():
    async def work(transport, server, sleep):
        for _ in range(4):
            await sleep(30)
            server.sink.data(GGA)
        await sleep(100)

    assert on_the_virtual_clock(work) == ([0, 160.5, 202], [])


def test_an_answer_is_waited_for_but_commands_cannot_put_the_reopening_past_a_minute():
    async def work(transport, server, sleep):
        for _ in range(29):
            await sleep(2)
            await transport.write(b"?")

    assert on_the_virtual_clock(work) == ([0, 50.5], [])


@pytest.mark.parametrize("fault", ["refuses", "turns_away"])
def test_a_reopening_that_fails_is_told_once_and_tried_again(fault):
    async def work(transport, server, sleep):
        setattr(server, fault, True)
        await sleep(100)
        setattr(server, fault, False)
        await sleep(10)
        await transport.write(b"?")

    _, (first, second) = on_the_virtual_clock(work)
    assert first.startswith("The connection went silent.")
    assert second == "Connected to server again."


def test_a_command_finds_the_line_lost_while_it_cannot_be_reopened():
    async def work(transport, server, sleep):
        server.refuses = True
        await sleep(42)
        with pytest.raises(LinkLostError, match="Cannot reach"):
            await transport.write(b"?")

    assert isinstance(on_the_virtual_clock(work)[1][-1], LinkLostError)


@pytest.fixture
def short_silence(monkeypatch):
    monkeypatch.setattr(silence, "SILENCE_S", 0.4)
    monkeypatch.setattr(silence, "_ANSWER_S", 0.1)
    monkeypatch.setattr(silence, "_TRIAL_S", 0.2)
    monkeypatch.setattr(silence, "_RETRY_S", 0.2)


@pytest.mark.parametrize(
    "follow",
    [
        keep_connected,
        lambda session: watch_epochs(session, lambda epoch: None, None),
        lambda session: watch_bytes(session, lambda data: True, None),
    ],
    ids=["console", "watch", "record"],
)
def test_a_real_connection_that_goes_silent_is_reopened(short_silence, follow):
    connections, heard = [], []

    def say_one_sentence(reader, writer):
        connections.append(writer)
        writer.write(nmea.encode("PTEST", len(connections)))

    async def work():
        async with await asyncio.start_server(say_one_sentence, "127.0.0.1", 0) as server:
            session = Session(f"socket://127.0.0.1:{server.sockets[0].getsockname()[1]}")
            session.line.frames.add(lambda frames: heard.extend(f.fields[1] for f in frames))
            async with session:
                following = asyncio.ensure_future(follow(session))
                await until(lambda: len(heard) >= 2)
                assert not following.done()
                following.cancel()
            for writer in connections:
                writer.close()

    asyncio.run(work())
    assert heard[:2] == ["1", "2"]


def test_a_server_that_reads_nothing_fails_the_write(monkeypatch):
    async def work(port):
        async with Session(f"socket://127.0.0.1:{port}") as session, asyncio.timeout(LONG_S):
            while True:
                await session.line.transport.write(bytes(1_000_000))

    monkeypatch.setattr(network, "_WRITE_TIMEOUT_S", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as server:  # noqa: SIM117
        with pytest.raises(SourceError, match="takes no more bytes"):
            asyncio.run(work(server.getsockname()[1]))


@pytest.mark.parametrize(
    ("source", "cure"), [("gpsd://{}", "socket://HOST"), ("rfc2217://{}?timeout=0.2", "socket://1")]
)
def test_a_server_of_another_kind_is_not_blamed_on_the_cable(source, cure, monkeypatch):
    monkeypatch.setattr(gpsd, "_ANSWER_S", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"127.0.0.1:{server.getsockname()[1]}"
        with pytest.raises(SourceError, match=cure):
            asyncio.run(Session(source.format(address)).open())


def test_ser2net_carries_a_detection_and_a_proved_change_of_speed(tmp_path):
    async def work(port):
        async with Session(f"rfc2217://127.0.0.1:{port}") as session:
            await session.detect()
            report = await apply(session, session.model.parse({"baud": "19200"}))
            return session.model.name, session.line.baud, report.results[0].outcome

    with (
        simulated_port("orion", baud=9600) as (path, simulator),
        running_ser2net(path, tmp_path) as port,
    ):
        assert asyncio.run(work(port)) == ("orion", 19200, "verified")
        assert simulator.baud == 19200


@pytest.mark.parametrize(
    ("scheme", "accepter"), [("socket", "tcp"), ("rfc2217", "telnet(rfc2217),tcp")]
)
def test_a_mute_receiver_behind_ser2net_is_not_dropped(tmp_path, short_silence, scheme, accepter):
    async def work(port):
        async with Session(f"{scheme}://127.0.0.1:{port}?timeout=1", baud=4800) as session:
            line, reopening = session.line, session.line.transport._reopening
            await until(reopening.locked)
            silence.SILENCE_S = LONG_S
            await line.write(b"anyone?")
            assert await asyncio.to_thread(os.read, pty.master, 99) == b"anyone?"
            with line.listen(lambda frame: frame.raw) as inbox:
                os.write(pty.master, GGA)
                return await inbox.next(LONG_S)

    with Pty() as pty, running_ser2net(pty.path, tmp_path, accepter) as port:
        assert asyncio.run(work(port)) == GGA.strip()
