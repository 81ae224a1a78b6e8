"""Sharing, from a real pseudo-terminal to real clients on loopback ports and pseudo-terminals."""

import asyncio
import json
import os
import socket
import subprocess
import sys
from contextlib import ExitStack, asynccontextmanager, suppress

import pytest

from gpsconsole.control.connection.session import Session
from gpsconsole.control.observing.sharing import Sharing, shared
from gpsconsole.control.observing.watch import watch_epochs
from gpsconsole.control.reconnect import keep_connected
from gpsconsole.control.settings.changes import apply
from gpsconsole.link.share import cutter, network, outlet
from gpsconsole.link.share.cutter import MessageCutter
from gpsconsole.link.share.outlet import parse_address
from gpsconsole.model.errors import InputError
from gpsconsole.wire import nmea
from tests.link.real import GGA, LONG_S, Pty, free_port, running_gpsd, simulated_port, until
from tests.rig import Rig

pytest.importorskip("termios", reason="pseudo-terminals need a POSIX system")
UNKNOWN = b"\x10\x41\x00\xfe\x10\x03"


class Client:
    """Reads only when it is asked what it has."""

    def __init__(self, fd):
        self.fd, self._got, self.closed = fd, bytearray(), False
        os.set_blocking(fd, False)

    @property
    def got(self):
        with suppress(BlockingIOError):
            try:
                while data := os.read(self.fd, 65536):
                    self._got += data
            except ConnectionResetError:
                pass
            self.closed = True
        return self._got


class Bench:
    """A receiver that says what the test tells it to, shared at one address."""

    def __init__(self, pty, session, sharing, cleanup):
        self.pty, self.line, self.sharing, self._cleanup = pty, session.line, sharing, cleanup
        [self.address] = map(parse_address, sharing.clients)
        self.notices = []
        session.notices.add(lambda notice: self.notices.append(notice.text))

    @property
    def count(self):
        return self.sharing.clients[str(self.address)]

    async def say(self, data):
        expected = self.line.health.bytes_received + len(data)
        with open(self.pty.master, "wb", closefd=False) as far_end:
            await asyncio.to_thread(lambda: (far_end.write(data), far_end.flush()))
        await until(lambda: self.line.health.bytes_received >= expected)

    def socket(self):
        connection = self._cleanup.enter_context(socket.socket())
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 16384)
        connection.connect(self.address[1:3])
        return connection

    async def join(self):
        before = self.count
        if self.address.kind == "tcp":
            fd = self.socket().fileno()
        else:
            fd = os.open(self.address.target, os.O_RDWR | os.O_NOCTTY)
            self._cleanup.callback(os.close, fd)
        await until(lambda: self.count > before)
        return Client(fd)


def on_bench(address, work):
    @asynccontextmanager
    async def bench():
        with Pty() as pty, ExitStack() as cleanup:
            async with Session(pty.path, baud=921600) as session:  # noqa: SIM117
                async with shared(session, [address]) as sharing:
                    yield Bench(pty, session, sharing, cleanup)

    async def run():
        async with bench() as made:
            return await work(made)

    return asyncio.run(run())


@pytest.fixture
def tcp():
    return f"tcp://:{free_port()}"


@pytest.fixture(params=["tcp", "pty"])
def address(request, tcp, tmp_path):
    return tcp if request.param == "tcp" else f"pty:{tmp_path / 'gps'}"


def numbered(count):
    return b"".join(nmea.encode("PTEST", n, "x" * 60) for n in range(count))


def test_a_client_gets_every_byte_from_a_message_boundary_on(address, monkeypatch):
    async def work(bench):
        await bench.say(b"noise" + nmea.encode("PTEST", "old") + UNKNOWN)
        client = await bench.join()
        await bench.say(UNKNOWN + GGA[:30])
        await bench.say(GGA[30:-1])
        await bench.say(GGA[-1:] + UNKNOWN + GGA + UNKNOWN)
        await until(lambda: len(client.got) >= 2 * len(GGA + UNKNOWN))
        return client.got

    monkeypatch.setattr(cutter, "_PAUSE_S", 1)  # a busy machine must not cut the first sentence
    assert on_bench(address, work) == (GGA + UNKNOWN) * 2


def test_nothing_that_a_client_sends_reaches_the_receiver(address):
    async def work(bench):
        client, receiver = await bench.join(), Client(bench.pty.master)
        for _ in range(5):
            with suppress(BlockingIOError):
                os.write(client.fd, nmea.encode("PTEST", "reset") * 20_000)
            os.write(bench.pty.master, GGA)
            await asyncio.sleep(0.05)
        await until(lambda: client.got == GGA * 5)
        return receiver.got

    assert on_bench(address, work) == b""


def test_a_stuck_client_is_dropped_and_another_loses_nothing(tcp, monkeypatch):
    monkeypatch.setattr(outlet, "_BURST_S", 0)
    step = numbered(500)
    flood = step * 10

    async def work(bench):
        stuck, good = await bench.join(), await bench.join()
        for sent in range(len(step), len(flood) + 1, len(step)):
            await bench.say(step)  # in steps, since a pseudo-terminal outruns any reader
            await until(lambda sent=sent: len(good.got) == sent)
        assert (bench.count, good.got) == (1, flood)
        await until(lambda: flood.startswith(stuck.got) and stuck.closed)
        return bench.notices

    [notice] = on_bench(tcp, work)
    assert "did not keep up" in notice


def test_a_client_that_stays_behind_is_dropped_but_not_for_one_burst(monkeypatch):
    stream, now = outlet.ClientStream(), [100.0]
    monkeypatch.setattr(outlet.time, "monotonic", lambda: now[0])
    verdicts = []
    for now[0], unsent in [(100, 9), (109, 0), (112, 9), (121, 9), (123, 9)]:
        verdicts.append(stream.is_too_slow(unsent))
    assert verdicts == [False, False, False, False, True]
    for now[0], unsent in [(130, 0), (131, 500_000), (131.5, 200_000), (132, 200_000)]:
        verdicts.append(stream.is_too_slow(unsent))
    assert verdicts[5:] == [False, False, False, True]


def test_a_stuck_reader_of_the_pseudo_terminal_goes_on_with_new_whole_messages(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(outlet, "_BURST_S", 0)

    async def work(bench):
        client = await bench.join()
        await bench.say(numbered(2500) + GGA)
        await until(lambda: client.got.endswith(GGA))
        return bytes(client.got), bench.notices

    got, [notice] = on_bench(f"pty:{tmp_path / 'gps'}", work)
    assert "does not keep up" in notice
    assert got.startswith(b"$PTEST,")
    assert not got.startswith(b"$PTEST,0,")
    assert (numbered(2500) + GGA).endswith(got)


def test_the_next_reader_of_the_pseudo_terminal_gets_nothing_old(tmp_path):
    async def work(bench):
        first = os.open(bench.address.target, os.O_RDWR | os.O_NOCTTY)
        await bench.say(numbered(3))
        os.close(first)
        await until(lambda: bench.count == 0)
        await bench.say(numbered(3))
        client = await bench.join()
        await bench.say(GGA)
        await until(lambda: client.got.endswith(GGA))
        return client.got

    assert on_bench(f"pty:{tmp_path / 'gps'}", work) == GGA


def test_the_number_of_clients_is_limited_and_those_who_left_make_room(tcp):
    async def work(bench):
        half_closed = bench.socket()
        await until(lambda: bench.count == 1)
        for _ in range(network.MAX_CLIENTS - 1):
            await bench.join()
        extra = Client(bench.socket().fileno())
        await until(lambda: not extra.got and extra.closed)
        half_closed.shutdown(socket.SHUT_WR)
        listener = Client(half_closed.fileno())
        await bench.say(GGA)
        await until(lambda: listener.got == GGA)
        bench.socket()
        await until(lambda: listener.got and listener.closed)
        return bench.count, bench.notices

    count, [notice] = on_bench(tcp, work)
    assert count == network.MAX_CLIENTS
    assert "turns others away" in notice


def test_with_no_host_only_loopback_is_listened_on(tcp):
    async def work(bench):
        [listening] = bench.sharing._outlets.values()
        return [each.getsockname()[0] for each in listening._server.sockets]

    assert on_bench(tcp, work) == ["127.0.0.1"]


def test_udp_carries_one_message_in_each_datagram():
    async def work(bench):
        await bench.say(GGA[20:] + GGA + GGA)
        return [await asyncio.to_thread(listener.recv, 999) for _ in range(2)]

    with socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        listener.settimeout(LONG_S)
        assert on_bench(f"udp://127.0.0.1:{listener.getsockname()[1]}", work) == [GGA, GGA]


def test_clients_outlive_an_unplug_and_a_change_of_speed(address, tmp_path):
    async def work(bench):
        client = await bench.join()
        await bench.say(GGA)
        await bench.line.set_baud(9600)
        await bench.say(b"\xf8\x80\x00" + GGA)
        bench.pty.unplug()
        await until(lambda: bench.line.lost)
        await bench.line.transport.close()
        with Pty() as bench.pty:
            bench.line.transport.name = bench.pty.path
            await bench.line.open()
            await bench.say(GGA[9:] + GGA)
        await until(lambda: len(client.got) >= 3 * len(GGA))
        return client.got

    assert on_bench(address, work) == GGA * 3


@pytest.mark.parametrize("protocol", ["nmea", "binary"])
def test_messages_that_trickle_in_are_cut_whole(protocol):
    rig, pieces, received = Rig("zodiac", protocol=protocol), [], bytearray()

    async def work():
        async with Session("sim", transport=rig.wire, clock=rig.clock) as session:
            await session.detect()
            await session.line.pause(2.9 - rig.clock.now() % 1)
            session.line.received.add(received.extend)
            with MessageCutter(session.line, pieces.extend).running():
                await session.line.pause(10)

    rig.clock.run(work())
    assert len(pieces) > 15
    assert all(piece.is_message for piece in pieces)
    assert b"".join(piece.data for piece in pieces) in received
    assert sum(len(piece.data) for piece in pieces) > len(received) - 300


def test_a_watch_that_shares_finds_a_new_speed_and_writes_nothing():
    rig, speeds, sent = Rig("orion", baud=4800), [], []

    async def work():
        async with Session("sim", baud=4800, transport=rig.wire, clock=rig.clock) as session:
            session.line.sent.add(sent.append)
            rig.clock.call_later(3, lambda: setattr(rig.wire.device, "baud", 38400))
            watching = watch_epochs(session, lambda e: speeds.append(rig.wire.baud), 8, True)
            rig.clock.call_later(120, asyncio.current_task().cancel)
            await watching

    rig.clock.run(work())
    assert (speeds[0], speeds[-1], sent) == (4800, 38400, [])


def share_once(*addresses):
    async def run():
        sharing = Sharing()
        try:
            await sharing.start(*addresses)
            return sharing.clients
        finally:
            sharing.close()

    return asyncio.run(run())


@pytest.mark.parametrize("kind", ["file", "folder", "link", "dangling", "another program's"])
def test_nothing_but_our_own_stale_link_is_replaced(tmp_path, kind):
    path = tmp_path / "gps"
    assert share_once(f"pty:{path}") == {f"pty:{path}": 0}
    assert not os.path.lexists(path)
    targets = {"link": tmp_path, "dangling": "nowhere", "another program's": "/dev/pts/999999"}
    {"file": path.touch, "folder": path.mkdir}.get(kind, lambda: path.symlink_to(targets[kind]))()
    before = path.lstat()
    with pytest.raises(InputError, match="exists already"):
        share_once(f"pty:{path}")
    assert (path.lstat().st_ino, path.lstat().st_ctime_ns) == (before.st_ino, before.st_ctime_ns)


def test_our_link_is_replaced_once_its_run_has_been_killed(tmp_path):
    path = tmp_path / "gps"
    code = (
        "import asyncio, sys; from gpsconsole.control.observing.sharing import Sharing\n"
        "async def run():\n"
        "    await Sharing().start(sys.argv[1]); print(flush=True); sys.stdin.read()\n"
        "asyncio.run(run())"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, f"pty:{path}"], **pipes) as other:
        other.stdout.readline()
        with pytest.raises(InputError, match="may be in use"):
            share_once(f"pty:{path}")
        other.kill()
    assert path.is_symlink()
    with Pty():  # which may well get the dead one's number
        assert share_once(f"pty:{path}")


def test_a_file_that_took_our_links_place_is_left_at_the_end(tmp_path):
    path = tmp_path / "gps"

    async def work(bench):
        path.unlink()
        path.write_text("mine")

    on_bench(f"pty:{path}", work)
    assert path.read_text() == "mine"


def test_one_address_that_fails_leaves_none_open(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:  # noqa: SIM117
        with pytest.raises(InputError, match="in use. Choose another port"):  # noqa: RUF043
            share_once(f"pty:{tmp_path / 'gps'}", f"tcp://:{taken.getsockname()[1]}")
    assert not os.path.lexists(tmp_path / "gps")


@pytest.mark.parametrize(
    "text",
    [
        *("", "10110", "pty:", "tcp:10110", "http://:80", "tcp://", "tcp://:0", "tcp://:99999"),
        *("tcp://:x", "tcp://[::1", "tcp://:1/path", "udp://:10110", "udp://a..b:1", "pty:a\0b"),
    ],
)
def test_a_bad_address_is_explained(text):
    with pytest.raises(InputError, match=r"Write (tcp|udp)://|no file name"):
        parse_address(text)


def test_the_real_gpsd_reads_from_tcp_and_the_pseudo_terminal_while_a_change_is_proved(tmp_path):
    link, port = tmp_path / "gps", free_port()
    devices = [f"tcp://127.0.0.1:{port}", str(link)]

    async def fixes_from_both(reader):
        fixes = {}
        while len(fixes) < 2:
            report = json.loads(await reader.readline())
            if report["class"] == "TPV" and "lat" in report:
                fixes[report["device"]] = report["lat"]
        return fixes

    async def ask_gpsd(gpsd_port):
        reader, writer = await asyncio.open_connection("127.0.0.1", gpsd_port)
        writer.write(b'?WATCH={"enable":true,"json":true};\n')
        try:
            return await asyncio.wait_for(fixes_from_both(reader), LONG_S)
        finally:
            writer.close()

    async def work(path):
        session, changes = Session(path, model="gn80", baud=4800), []
        async with shared(session, [f"tcp://:{port}", f"pty:{link}"]) as sharing, session:
            keeping = asyncio.create_task(keep_connected(session))
            with ExitStack() as running:
                gpsd_port = await asyncio.to_thread(running.enter_context, running_gpsd(*devices))
                before = await ask_gpsd(gpsd_port)
                sharing.changed.add(changes.append)
                report = await apply(session, session.model.parse({"elevation_mask": "20"}))
                after = await ask_gpsd(gpsd_port)
                assert (list(sharing.clients.values()), changes) == ([1, 1], [])
            keeping.cancel()
        return before, report.results[0].outcome, after

    with simulated_port("gn80", lat=-33.85) as (path, simulator):
        before, outcome, after = asyncio.run(work(path))
    assert (outcome, simulator.settings()["elevation_mask"]) == ("verified", 20)
    assert [before, after] == [dict.fromkeys(devices, pytest.approx(-33.85, abs=0.01))] * 2
