"""The NTRIP client and server, on loopback: against mocks, pygnssutils' caster and str2str."""

import asyncio
import json
import socket
import ssl
import subprocess
import sys
from contextlib import closing, contextmanager, suppress

import pytest
from click.testing import CliRunner

from gpsconsole.cli.main import commands
from gpsconsole.control.connection.session import Session
from gpsconsole.control.corrections import stream
from gpsconsole.control.observing.sharing import Sharing, shared
from gpsconsole.link.sources import caster as client
from gpsconsole.link.sources import caster_address
from gpsconsole.link.sources.address import CorrectionSource
from gpsconsole.link.sources.caster_address import PASSWORD_VARIABLE, parse_caster
from gpsconsole.model.epoch import Epoch
from gpsconsole.model.errors import GpsConsoleError, InputError
from gpsconsole.wire import nmea
from tests.link.caster import (
    ESCAPED,
    HERE,
    ICY,
    PASSWORD,
    TABLE,
    in_chunks,
    observations,
    running_caster,
    station,
    wait_for,
)
from tests.link.real import GGA, _server, free_port, in_background, program, until

MESSAGES = [station(), observations()]
DATA = b"".join(MESSAGES)


def fix_at(lat, lon):
    angles = nmea.format_angle(lat, "NS"), nmea.format_angle(lon, "EW")
    return b"".join(
        nmea.encode("GPGGA", f"12000{n}", *angles, "1,08,1.0,33.0,M,47.0,M,,") for n in range(2)
    )


FIX = fix_at(50.8054, HERE[1])  # at the base's position


@pytest.fixture(autouse=True)
def no_passwords(monkeypatch, private_home):
    monkeypatch.setattr(caster_address, "_typed_passwords", {})
    monkeypatch.delenv(PASSWORD_VARIABLE, raising=False)
    monkeypatch.setenv("HOME", str(private_home))


@pytest.fixture
def hasty(monkeypatch):
    monkeypatch.setattr(client, "FIRST_RETRY_S", 0.05)
    monkeypatch.setattr(stream, "_LOOK_UP_AFTER_S", 0.1)
    monkeypatch.setattr(stream, "_CHECK_S", 0.02)


def cli(*words, **more):
    return CliRunner().invoke(commands, list(map(str, words)), catch_exceptions=False, **more)


def rover_gets(address, count=2, send_position=False, consent=False, is_done=lambda told: True):
    """The first messages of a mount, and the notices."""

    async def run():
        session, got, told = Session("sim://ublox"), [], []
        session.feed.latest = Epoch(fix="3d", lat=HERE[0], lon=HERE[1])
        session.feed._latest_at = session.clock.now() + 999
        session.notices.add(lambda notice: told.append(notice.text))
        session.ask_consent = lambda warning: asyncio.sleep(0, consent)
        wanted = CorrectionSource(address, send_position=send_position)
        reader = stream.CorrectionStream(session, wanted, got.append)
        reading = asyncio.create_task(reader.read("rtcm3", True, lambda: True))
        await until(lambda: (len(got) >= count and is_done(told)) or reading.done())
        reading.cancel()
        with suppress(asyncio.CancelledError):
            await reading
        return got[:count], told

    return asyncio.run(run())


@contextmanager
def feeding(data):
    """A port that sends `data` again and again, to one client after another."""

    def serve(stop):
        while not stop.is_set():
            with suppress(OSError), listener.accept()[0] as connection:
                while not stop.wait(0.05):
                    connection.sendall(data)

    with socket.create_server(("127.0.0.1", 0)) as listener, in_background(serve):
        listener.settimeout(0.05)
        yield listener.getsockname()[1]


# The rover


@pytest.mark.parametrize("version", [1, 2])
def test_only_whole_messages_come_through_and_no_position_goes_out(version):
    with running_caster(version=version) as caster:
        damaged = station()[:-1] + b"\0"
        caster.stream = DATA[9:20] + b"$PUBX,41,1,7,3,9600,0*10\r\n" + damaged + DATA
        assert rover_gets(caster.address(), 4) == (MESSAGES * 2, [])
        assert (len(caster.requests), caster.uploaded) == (1, b"")


@pytest.mark.parametrize("version", ["1.0", "2.0"])
def test_the_caster_of_pygnssutils(version):
    pytest.importorskip("pygnssutils")
    port = free_port()
    with feeding(DATA) as feed:
        command = [sys.executable, "-m", "pygnssutils.gnssserver_cli", "-S", f"127.0.0.1:{feed}"]
        command += ["-H", "127.0.0.1", "-O", str(port), "-N", "1", "--ntripversion", version]
        with _server([*command, "--ntripuser", "me", "--ntrippassword", "pw"], port):
            caster = f"ntrip://me:pw@127.0.0.1:{port}"
            assert sorted(rover_gets(f"{caster}/pygnssutils")[0]) == sorted(MESSAGES)
            [mount] = json.loads(cli("mounts", caster, "--json").stdout)["mounts"]
            assert (mount["mount"], mount["format"]) == ("pygnssutils", "RTCM 3.3")
            with pytest.raises(client.MountError):
                rover_gets(f"{caster}/other")
            with pytest.raises(client.LoginError):
                rover_gets(f"{caster.replace('pw', 'no')}/pygnssutils")


@pytest.mark.parametrize(
    ("reply", "exit_code", "told"),
    [
        (b"HTTP/1.0 401 Unauthorized", 2, "refused the login"),
        (b"HTTP/1.1 404 Not Found\r\n\r\n", 2, "no mount BASE"),
        (b"SOURCETABLE 200 OK\r\n\r\n" + TABLE, 2, "no mount BASE"),
        (b"HTTP/1.1 200 OK\r\nContent-Type: gnss/sourcetable\r\n\r\n" + TABLE, 2, "no mount BASE"),
        (b"HTTP/1.1 200 OK\r\nContent-Type: text/plain\r\n\r\n" + TABLE, 2, "no mount BASE"),
        (b"HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\n<html>", 3, "like an NTRIP caster"),
        (b"HTTP/1.1 400 %s\r\n\r\n" % PASSWORD.encode(), 3, "code 400"),
        (PASSWORD.encode() + b"\r\n", 3, "like an NTRIP caster"),
        (b"HTTP/1.1 200 OK\r\n" + b"A: b\r\n" * 9000, 3, "more than 16 kB"),
        (ICY + GGA * 99, 2, "gives no RTCM 3"),
    ],
    ids=range(10),
)
def test_a_refusal_stops_at_the_first_attempt_with_its_cause(reply, exit_code, told, hasty):
    with running_caster(reply=reply) as caster, pytest.raises(GpsConsoleError, match=told) as error:
        rover_gets(caster.address())
    assert (error.value.exit_code, len(caster.requests)) == (exit_code, 1)
    assert "s3cr3t" not in str(error.value)


@pytest.mark.parametrize(
    ("reply", "told"),
    [
        (ICY + DATA, "closed the connection"),
        (b"", "closed the connection"),
        (b"HTTP/1.1 503 Busy\r\n\r\n", "code 503"),
    ],
    ids=range(3),
)
def test_a_caster_that_drops_us_is_tried_again(reply, told, hasty):
    with running_caster(reply=reply) as caster:
        _, notices = rover_gets(caster.address(), 0, is_done=lambda all: "0.2 s" in "".join(all))
    assert told in notices[0]


def test_a_damaged_chunk_ends_the_connection(hasty, monkeypatch):
    monkeypatch.setattr("tests.link.caster.in_chunks", lambda data: in_chunks(data) + b"xx")
    with running_caster() as caster:
        got, notices = rover_gets(caster.address(), is_done=bool)
    assert (got, "damaged chunk" in notices[0]) == (MESSAGES, True)


@pytest.mark.parametrize("how", ["send_position", "consent"])
def test_a_virtual_base_gets_the_position_when_that_is_allowed(how, hasty):
    with running_caster() as caster:
        assert rover_gets(caster.address("VRS"), **{how: True})[0] == MESSAGES
    assert caster.uploaded.startswith(b"$GPGGA,000000.00,5047.78400,N,00106.46200,W,1,")


def test_a_mount_that_needs_the_position_says_so(hasty):
    with running_caster() as caster, pytest.raises(InputError, match="--send-position"):
        rover_gets(caster.address("VRS"))
    assert caster.uploaded == b""


@pytest.mark.parametrize(
    ("name", "trusted", "told"),
    [("127.0.0.1", True, ""), ("127.0.0.1", False, "not trusted"), ("a.test", True, "mismatch")],
)
def test_a_certificate_is_checked(name, trusted, told, tmp_path, monkeypatch):
    trustme = pytest.importorskip("trustme")
    authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert(name).configure_cert(tls)
    (authority if trusted else trustme.CA()).cert_pem.write_to_path(tmp_path / "ca.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
    with running_caster(tls=tls) as caster:
        if told:
            with pytest.raises(GpsConsoleError, match=told):
                rover_gets(caster.address())
            assert caster.requests == []
        else:
            assert rover_gets(caster.address())[0] == MESSAGES


# The table


def test_mounts():
    with running_caster() as caster:
        near = "--near", "50.7964,-1.1077"
        found = json.loads(cli("mounts", caster.address("", ""), *near, "--json").stdout)["mounts"]
        text = cli("mounts", caster.address("", ""), *near).stdout
    assert [(m["mount"], m["needs_position"]) for m in found] == [
        ("BASE", False),
        ("FAR", False),
        ("VRS", True),
    ]
    assert (round(found[0]["distance"], -2), "7.8 km" in text, "\x1b" in text) == (
        7800,
        True,
        False,
    )
    assert b"50.79" not in caster.requests[0]


@pytest.mark.parametrize(
    ("reply", "told"),
    [
        (b"Content-Length: 99999999999\r\n\r\n", "more than 4 MB"),
        (b"\r\n" + TABLE[:-16] * 15_000, "more than 4 MB"),
        (b"\r\n" + TABLE[:-16], "no whole table"),
    ],
    ids=range(3),
)
def test_a_table_that_is_too_large_or_cut_is_refused(reply, told):
    with running_caster(reply=b"SOURCETABLE 200 OK\r\n" + reply) as caster:
        result = cli("mounts", caster.address(""))
    assert (result.exit_code, told in result.stderr) == (3, True)


# Passwords


def test_where_a_password_comes_from(monkeypatch, private_home):
    netrc = private_home / ".netrc"
    netrc.write_text("machine a.test login me password filed\ndefault login x password other\n")
    netrc.chmod(0o600)
    assert parse_caster("ntrip://a.test").login() == ("me", "filed")
    assert parse_caster("ntrip://you@a.test").login() == ("you", None)
    assert parse_caster("ntrip://b.test").login() == ("", None)
    monkeypatch.setenv(PASSWORD_VARIABLE, "set")
    assert parse_caster("ntrip://me@a.test").login() == ("me", "set")
    assert parse_caster("ntrip://b.test").login() == ("", None)
    assert parse_caster("ntrip://b.test/M").login(as_base=True) == ("", "set")
    typed = parse_caster("NTRIP://me@x.org:a/b#c%41@[::1]/M")
    assert (typed.login(), str(typed)) == (("me@x.org", "a/b#cA"), "ntrip://me@x.org@[::1]:2101/M")
    assert (parse_caster(str(typed)), "a/b" in repr(typed)) == (typed, False)


def test_a_receivers_address_keeps_no_password_for_the_history_or_the_recent_sources():
    session = Session("socket://me:s3cr3t@a.test:1")
    assert {session.source, session.line.transport.identity} == {"socket://me@a.test:1"}


def test_a_bad_netrc_is_not_quoted(private_home):
    (private_home / ".netrc").write_text("machine a.test login me pasword s3cr3t\ns3cr3t")
    with pytest.raises(InputError, match=r"^Cannot use ~/.netrc. Check its form[^3]*$"):
        parse_caster("ntrip://me@a.test").login()


@pytest.mark.parametrize(
    "address",
    [
        "ntrip://me:s3cr3t@127.0.0.1:{port}/M",
        "ntrip://me:s3cr3t@127.0.0.1:99999/M",
        "ntrip://me:s3cr3t%0D%0AX@127.0.0.1:{port}/M",
        "ntrip://me:s3cr3t@127.0.0.1:{port}/M%0D%0AX",
        "ntrip://me:s3cr3t@[/M",
        "ntrip://me:s3cr3t/M",
        "ntrips://me:s3cr3t@127.0.0.1:{port}/M",
        "ntrip:/me:s3cr3t@127.0.0.1:{port}/M",
        "me:s3cr3t@127.0.0.1:{port}/M",
    ],
)
def test_no_mistake_shows_the_password(address):
    with socket.socket() as unheard:  # ours, and it refuses connections
        unheard.bind(("127.0.0.1", 0))
        address = address.format(port=unheard.getsockname()[1])
        for words in (
            ["mounts", address],
            ["watch", address],
            ["corrections", address, "sim://ublox"],
            ["watch", "sim://ublox", "--share", f"{address}%00"],
            ["ports", address],
            ["ports", f"--corrections={address}"],
        ):
            result = cli(*words, "--json")
            assert (result.exit_code > 1, "s3cr3t" in result.output) == (True, False), words


# The base


def base_pushes(data, address, is_done, piece=FIX):
    """Shares a receiver that sends `piece` and `data`. Returns the notices and the failures."""

    async def run():
        told, failures = [], []
        with feeding(piece + data) as port:
            session = Session(f"socket://127.0.0.1:{port}")
            session.notices.add(lambda notice: told.append(notice.text))
            async with shared(session, [address]) as sharing, session:
                sharing.failed.add(failures.append)
                await until(lambda: failures or is_done(told))
        return told, failures

    return asyncio.run(run())


@pytest.mark.parametrize(
    ("version", "login", "methods"),
    [(2, "me", [b"POST"]), (1, "me", [b"POST", b"SOURCE"]), (2, "", [b"SOURCE"])],
)
def test_a_base_pushes_its_rtcm_and_nothing_else(version, login, methods):
    with running_caster(version=version) as caster:
        address = caster.address("MINE", f"{login}:{ESCAPED}@")
        told, _ = base_pushes(DATA, address, lambda _: len(caster.pushed) > 3 * len(DATA))
    assert caster.pushed.startswith(DATA * 3)
    assert [each.split()[0] for each in caster.requests] == methods
    assert told == [f"{parse_caster(address)} takes the base's corrections."]


def test_str2str_is_held_to_the_same_mock(tmp_path, monkeypatch):
    monkeypatch.setattr("tests.link.caster.PASSWORD", "plain")  # it takes no escapes
    with running_caster() as caster, feeding(DATA) as feed:
        server, got = f"127.0.0.1:{caster.port}", tmp_path / "got"
        routes = [
            ("-in", f"tcpcli://127.0.0.1:{feed}", "-out", f"ntrips://:plain@{server}/MINE"),
            ("-in", f"ntrip://me:plain@{server}/BASE", "-out", f"file://{got}"),
        ]
        for route, is_done in zip(
            routes,
            (lambda: DATA in caster.pushed, lambda: got.exists() and DATA in got.read_bytes()),
            strict=True,
        ):
            with subprocess.Popen([program("str2str"), *route], cwd=tmp_path) as process:
                try:
                    wait_for(is_done)
                finally:
                    process.kill()


@pytest.mark.parametrize(
    ("reply", "told"),
    [
        (b"ERROR - Bad Password\r\n", "refused the login"),
        (b"HTTP/1.1 401 Unauthorized\r\n\r\n", "refused the login"),
        (b"ERROR - Mount Point Taken or Invalid\r\n", "taken by another base"),
        (b"HTTP/1.1 409 Conflict\r\n\r\n", "taken by another base"),
    ],
)
def test_a_refused_base_stops(reply, told):
    with running_caster(reply=reply) as caster, feeding(FIX + observations()) as feed:
        result = cli("watch", f"socket://127.0.0.1:{feed}", "--share", caster.address("MINE"))
    assert (result.exit_code, told in result.stderr, len(caster.requests)) == (2, True, 1)
    assert "s3cr3t" not in result.output


def test_a_base_that_is_dropped_comes_back(hasty):
    with running_caster() as caster:
        caster.hang_up.set()
        told, failures = base_pushes(
            observations(), caster.address("MINE"), lambda _: len(caster.requests) > 2
        )
    assert (failures, "Trying again" in told[1]) == ([], True)


def test_a_base_connects_only_once_it_has_rtcm(monkeypatch):
    monkeypatch.setattr("gpsconsole.control.observing.sharing._RTCM_DUE_S", 0.2)
    with running_caster() as caster:
        told, _ = base_pushes(b"", caster.address("MINE"), bool)
    assert ("sends no RTCM" in told[0], caster.requests) == (True, [])


def test_the_warning_of_a_wrong_position_comes_before_the_base_is_published():
    with running_caster() as caster:
        address = caster.address("MINE")
        told, _ = base_pushes(DATA, address, lambda _: caster.pushed.count(DATA) > 3, fix_at(*HERE))
    assert ["1,000 m from its own fix" in each for each in told] == [True, False]


def test_tcp_clients_can_get_only_rtcm():
    async def run(feed):
        port, session = free_port(), Session(f"socket://127.0.0.1:{feed}")
        async with shared(session, [f"tcp://:{port}?only=rtcm"]), session:
            reader, writer = await asyncio.open_connection("127.0.0.1", port)
            with closing(writer):
                return await asyncio.wait_for(reader.readexactly(3 * len(observations())), 30)

    with feeding(FIX + b"noise" + observations()) as feed:
        assert asyncio.run(run(feed)) == observations() * 3
    with pytest.raises(InputError, match="unknown option"):
        asyncio.run(Sharing().start("tcp://:1?only=nmea"))
