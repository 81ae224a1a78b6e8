"""gpsd:// against the real gpsd, which reads pseudo-terminals of the test's own."""

import asyncio
import itertools
import os
import struct
from contextlib import contextmanager
from datetime import UTC, datetime

import pytest

from gpsconsole.control.connection import sources
from gpsconsole.control.connection.session import Session
from gpsconsole.link.sources import gpsd
from gpsconsole.link.sources.address import parse_source
from gpsconsole.model.errors import SourceError
from gpsconsole.receivers.simulators import make_simulator
from gpsconsole.wire import nmea
from tests.link.real import GGA, Pty, in_background, running_gpsd, until


def nmea_cycle(second, degrees):
    time, place = (
        f"10{second // 60:02}{second % 60:02}",
        (f"{degrees}00.000", "N", "01000.000", "E"),
    )
    gga = nmea.encode("GPGGA", time, *place, 1, "08", 1.0, 5.0, "M", 40.0, "M", "", "")
    return gga + nmea.encode("GPRMC", time, "A", *place, 0.0, 0.0, "140325", "", "")


def sirf_cycle(second):
    """Message 2 of SiRF binary, which gpsd decodes and we do not, at 45 N 0 E."""
    body = struct.pack(
        ">B3i3h3BHIB12B",
        *(2, 4517591, 0, 4487348, 0, 0, 0, 4, 5, 0, 310, 100 * (1000 + second), 6),
        *(1, 2, 3, 4, 5, 6, 0, 0, 0, 0, 0, 0),
    )
    return b"\xa0\xa2%b%b%b\xb0\xb3" % (len(body).to_bytes(2), body, sum(body).to_bytes(2))


@contextmanager
def talking(cycle):
    """A pseudo-terminal on which `cycle(n)` comes ten times a second."""

    def talk(stop):
        for second in itertools.count():
            if stop.wait(0.1):
                return
            os.write(pty.master, cycle(second))

    with Pty() as pty, in_background(talk):
        yield pty.path


def watch(source, enough=lambda fixes: len(fixes) >= 5):
    fixes, notices = [], []

    async def run():
        session = Session(source)
        session.line.transport.notices.add(notices.append)
        session.feed.epochs.add(lambda epoch: epoch.lat is None or fixes.append(round(epoch.lat)))
        async with session:
            await until(lambda: enough(fixes))
        return session

    return fixes, notices, asyncio.run(run())


@pytest.fixture(autouse=True)
def quick_checks(monkeypatch):
    monkeypatch.setattr(gpsd, "_CHECK_S", 0.4)
    monkeypatch.setattr(gpsd, "_FIRST_CYCLE_S", 0.4)


def test_of_two_receivers_one_is_watched_and_the_other_is_named():
    with (
        talking(lambda second: nmea_cycle(second, 11)) as first,
        talking(lambda second: nmea_cycle(second, 22)) as second,
        running_gpsd(first, second) as port,
    ):
        fixes, _, _ = watch(f"gpsd://127.0.0.1:{port}:{second}")
        assert set(fixes) == {22}
        fixes, notices, _ = watch(f"gpsd://127.0.0.1:{port}")
        assert set(fixes) == {11}
        assert notices == [
            f"Watching gpsd's receiver on {first}. It also holds gpsd://127.0.0.1:{port}:{second}."
        ]
        with pytest.raises(SourceError, match=f"No such device as /dev/typo. Name .*:{first}, "):
            watch(f"gpsd://127.0.0.1:{port}/dev/typo")


def test_a_binary_protocol_that_only_gpsd_knows_comes_as_nmea():
    with talking(sirf_cycle) as path, running_gpsd(path) as port:
        fixes, notices, _ = watch(f"gpsd://127.0.0.1:{port}")
        assert set(fixes) == {45}
        assert "translation into NMEA" in notices[0]
        # By now gpsd knows that it is binary, and says so at the start.
        fixes, _, session = watch(f"gpsd://127.0.0.1:{port}")
        assert (set(fixes), session.line.framer.counts.junk_bytes) == ({45}, 0)


def test_a_receiver_that_turns_binary_later_is_followed():
    binary = []

    def enough(fixes):
        binary.extend(fixes[3:])
        return 45 in fixes

    with (
        talking(lambda second: sirf_cycle(second) if binary else nmea_cycle(second, 11)) as path,
        running_gpsd(path) as port,
    ):
        fixes, _, _ = watch(f"gpsd://127.0.0.1:{port}", enough)
    assert (fixes[0], fixes[-1]) == (11, 45)


def test_a_binary_protocol_that_we_know_comes_as_it_is():
    simulator = make_simulator("zodiac", {"protocol": "binary"}, datetime.now(UTC))
    with (
        talking(lambda second: simulator.advance(second + 1, simulator.baud)) as path,
        running_gpsd(path) as port,
    ):
        _, notices, session = watch(f"gpsd://127.0.0.1:{port}", lambda fixes: len(fixes) > 15)
    assert not notices
    assert "1000" in [rate.name for rate in session.line.health.rates(0)]


def test_gpsd_is_asked_whether_it_has_a_fix_where_we_see_only_messages(monkeypatch):
    monkeypatch.setattr(sources, "_decode", lambda data: "messages")
    with talking(sirf_cycle) as path, running_gpsd(path) as port:
        fixes, notices, _ = watch(f"gpsd://127.0.0.1:{port}")
    assert set(fixes) == {45}
    assert "translation into NMEA" in notices[0]


def test_a_gpsd_without_a_receiver_says_so(tmp_path):
    with running_gpsd("-F", str(tmp_path / "control")) as port:  # noqa: SIM117
        with pytest.raises(SourceError, match="gpsd has no receiver"):
            watch(f"gpsd://127.0.0.1:{port}")


def transport_asking(requests, decoded="nothing"):
    transport = gpsd.Gpsd(parse_source("gpsd://boat"), None, lambda data: decoded)
    transport._send = requests.append
    return transport


def test_reports_are_taken_out_wherever_the_stream_is_cut():
    stream = b"\xff{\x00" + b'{"class":"RTCM3","type":1005}\r\n' + GGA
    for cut in range(len(stream)):
        transport = transport_asking([])
        assert (
            transport._unwrap(stream[:cut]) + transport._unwrap(stream[cut:]) == b"\xff{\x00" + GGA
        )


def test_nmea_is_asked_for_when_gpsd_keeps_having_a_fix_that_we_lack():
    requests = []
    transport = transport_asking(requests)
    transport._unwrap(b'{"class":"DEVICES","devices":[{"path":"/dev/pps0"},{"path":"/dev/a"}]}\n')
    for mode in (3, 1, 3):
        transport._unwrap(b'{"class":"POLL","tpv":[{"device":"/dev/a","mode":%d}]}\n' % mode)
    assert requests == ['?WATCH={"enable": true, "raw": 2, "device": "/dev/a"}']
    transport._unwrap(b'{"class":"POLL","tpv":[{"device":"/dev/a","mode":3}]}\n')
    assert '"nmea": true' in requests[1]


def test_a_receiver_that_returns_to_gpsd_under_another_name_is_followed():
    requests, notices = [], []
    transport = transport_asking(requests)
    transport.notices.add(notices.append)
    for listed in (b'{"path":"/dev/a"}', b"", b"7", b'{"path":"/dev/b"}'):
        transport._unwrap(b'{"class":"DEVICES","devices":[%b]}\n' % listed)
    assert "/dev/b" in requests[-1]
    assert notices == [
        "gpsd has lost /dev/a. Waiting for it to return.",
        "Watching gpsd's receiver on /dev/b.",
    ]


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("boat:2948:/dev/ttyS0", ("boat", 2948, "/dev/ttyS0")),
        ("boat::/dev/ttyS0", ("boat", 2947, "/dev/ttyS0")),
        ("boat:/dev/ttyS0", ("boat", 2947, "/dev/ttyS0")),
        ("boat:2948/dev/ttyS0", ("boat", 2948, "/dev/ttyS0")),
        ("/dev/by-path/pci-0:1.0", ("localhost", 2947, "/dev/by-path/pci-0:1.0")),
        ("[::1]:2948:/dev/ttyS0", ("::1", 2948, "/dev/ttyS0")),
        ("boat:2948:tcp://mast:10110", ("boat", 2948, "tcp://mast:10110")),
        ("boat:2948/", ("boat", 2948, "")),
        ("", ("localhost", 2947, "")),
    ],
)
def test_gpsds_own_form_of_address_is_taken(text, parts):
    assert parse_source(f"gpsd://{text}")[2:5] == parts
