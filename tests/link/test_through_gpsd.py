"""Setting receivers up through the real gpsd, which holds a simulator's pseudo-terminal.

The receivers answer in real time, so all scenarios run side by side in one test.
"""

import asyncio
import json
from contextlib import ExitStack, asynccontextmanager

import pytest

from gpsconsole.control.actions import prepare_action, run_action, typed_status
from gpsconsole.control.almanac.transfer import download
from gpsconsole.control.connection.session import Session
from gpsconsole.control.settings.changes import apply
from gpsconsole.control.settings.plan import preview
from gpsconsole.control.settings.profiles import fit_profile
from gpsconsole.control.settings.reading import get_settings
from gpsconsole.control.settings.saving import find_unsaved
from gpsconsole.control.settings.undo import prepare_undo, undo
from gpsconsole.link.sources import gpsd, ports
from gpsconsole.link.sources.address import parse_source
from gpsconsole.link.transport import Sink
from gpsconsole.model.errors import (
    HeldByGpsdError,
    InputError,
    LinkLostError,
    NoConsentError,
    SourceError,
)
from gpsconsole.storage.profile_file import load_profile
from tests.link.real import GGA, program, running_gpsd, simulated_port, until

SCENARIOS = {}


def scenario(function):
    SCENARIOS[function.__name__] = function
    return function


@asynccontextmanager
async def behind_gpsd(model, *options, **switches):
    """Without -n, gpsd begins to probe and set up the receiver just as we connect."""
    with ExitStack() as running:
        path, simulator = running.enter_context(simulated_port(model, **switches))
        daemon = running_gpsd(path, options=["-s", str(simulator.baud), *options])
        port = await asyncio.to_thread(running.enter_context, daemon)
        async with Session(f"gpsd://127.0.0.1:{port}") as session:
            await session.detect()
            yield session


def outcomes(report):
    return {each.key: each.outcome for each in report.results}


async def values(session, *keys):
    return [each.value for each in (await get_settings(session, keys)).values()]


async def agree(warning):
    return True


async def set_and_undo(session, key, value):
    assert outcomes(await apply(session, {key: value})) == {key: "verified"}
    assert outcomes(await undo(session, await prepare_undo(session))) == {key: "verified"}


@scenario
async def a_legacy_ublox_saves_what_gpsd_has_set_only_with_consent():
    async with behind_gpsd("ublox", generation="m8", seed=1) as session:
        listed = r"Off: rate.gga, .*1 s: rate.nav_pvt, .*NAV-TIMEGPS"
        with pytest.raises(NoConsentError, match=listed):
            await apply(session, {"cable_delay": 60}, save=True)
        assert await values(session, "cable_delay") == [50]
        session.ask_consent = agree
        report = await apply(session, {"cable_delay": 60}, save=True)
        assert outcomes(report) == {"cable_delay": "verified", "save": "verified"}
        assert "also stores what gpsd has set" in report.notes[0]


@scenario
async def a_warning_that_was_in_the_reviewed_plan_is_not_asked_about_again():
    async with behind_gpsd("ublox", generation="m8", seed=1) as session:
        plan = await preview(session, {"cable_delay": 60}, save=True)
        assert any("also stores what gpsd has set" in note for note in plan.notes)
        report = await apply(session, {"cable_delay": 60}, save=True, reviewed=plan)
        assert outcomes(report) == {"cable_delay": "verified", "save": "verified"}


@scenario
async def a_ublox_with_keys_is_refused_only_what_gpsd_would_lose_or_undo():
    async with behind_gpsd("ublox", generation="f9", seed=2) as session:
        assert session.port.baud == 38400
        for key, value, why in [
            ("baud", 9600, "could lose"),
            ("CFG-UART1-BAUDRATE", 9600, "could lose"),
            ("uart1.rate.gga", 1, "would undo"),
            ("CFG-MSGOUT-NMEA_ID_GGA_UART1", 1, "would undo"),
        ]:
            with pytest.raises(InputError, match=why):
                await apply(session, {key: value})
        with pytest.raises(InputError, match="could lose"):
            await prepare_action(session, "restart", {"mode": "factory"})
        with pytest.raises(InputError, match="parts of an almanac"):
            await download(session, None)
        await set_and_undo(session, "CFG-RATE-MEAS", 500)
        wanted, skipped, _ = await fit_profile(session, load_profile("preset:timing"))
        assert "would undo" in skipped["rate.zda"]
        await apply(session, {"platform": wanted["platform"]})
        unsaved = await find_unsaved(session)
        assert unsaved == {"platform": "static"}
        report = await apply(session, unsaved, save=True)
        assert outcomes(report) == {"platform": "unchanged", "save": "verified"}
        session.ask_consent = agree  # this save takes several requests of 255 bytes
        report = await apply(session, {"fix_interval": 0.5}, save=True)
        assert outcomes(report) == {"fix_interval": "verified", "save": "verified"}
        await run_action(session, "status", await prepare_action(session, "status", {}))
        assert typed_status(session)["antenna"] == "ok"


@scenario
async def a_passive_gpsd_leaves_the_output_to_us():
    async with behind_gpsd("ublox", "-p", generation="f9", seed=3) as session:
        report = await apply(session, {"rate.gll": 0}, save=True)
        assert outcomes(report) == {"rate.gll": "verified", "save": "verified"}


@scenario
async def a_mediatek_is_read_only_after_gpsd_has_set_it_up():
    async with behind_gpsd("mediatek") as session:
        assert await values(session, "rate.vtg", "rate.zda") == [0, 1]  # 1 and 0 from the factory
        with pytest.raises(InputError, match="would undo"):
            await apply(session, {"fix_interval": 0.5})
        await set_and_undo(session, "elevation_mask", 12)


@scenario
async def a_garmin():
    async with behind_gpsd("garmin") as session:
        with pytest.raises(InputError, match="would undo"):
            await apply(session, {"nmea_version": "2.2"})
        assert outcomes(await apply(session, {"dead_reckoning": 9})) == {
            "dead_reckoning": "verified"
        }


@scenario
async def a_furuno():
    async with behind_gpsd("gn80") as session:
        await set_and_undo(session, "elevation_mask", 12)


@scenario
async def a_zodiac():
    async with behind_gpsd("zodiac", protocol="binary") as session:
        with pytest.raises(InputError, match="could lose"):
            await apply(session, {"protocol": "nmea"})
        await set_and_undo(session, "elevation_mask", 12)


@scenario
async def an_orion():
    async with behind_gpsd("orion") as session:
        assert outcomes(await apply(session, {"time_zone": 1})) == {"time_zone": "verified"}


@scenario
async def a_casic_is_only_watched():
    async with behind_gpsd("casic") as session:
        with pytest.raises(InputError, match="gpsd drops the replies of a CASIC"):
            await get_settings(session, ())


@scenario
async def a_read_only_gpsd_is_named_as_the_likely_cause():
    async with behind_gpsd("ublox", "-b", "-n", generation="m8") as session:
        with pytest.raises(InputError, match="start it without -b"):
            await apply(session, {"elevation_mask": 12})


@scenario
async def a_port_that_gpsd_holds_is_offered_through_gpsd():
    with simulated_port("gn80") as (path, _), ExitStack() as running:
        port = await asyncio.to_thread(running.enter_context, running_gpsd(path))
        await until(lambda: ports.holders(path))
        with pytest.raises(HeldByGpsdError, match="Or go through gpsd") as raised:
            await Session(path).open()
        assert raised.value.source == f"gpsd://localhost:{port}:{path}"


def test_each_scenario(subtests):
    async def run_all():
        return await asyncio.gather(*(run() for run in SCENARIOS.values()), return_exceptions=True)

    program("gpsd")
    for name, error in zip(SCENARIOS, asyncio.run(run_all()), strict=True):
        with subtests.test(name):
            if error:
                raise error


def test_gpsd_is_found_by_its_arguments_where_its_open_files_are_hidden(tmp_path):
    def source(*arguments, name="gpsd"):
        (tmp_path / "7").mkdir(exist_ok=True)
        (tmp_path / "7/comm").write_text(f"{name}\n")
        (tmp_path / "7/cmdline").write_text("\0".join(["/usr/sbin/gpsd", *arguments]))
        return ports.gpsd_source(device, tmp_path)

    device, link = str(tmp_path / "ttyACM0"), tmp_path / "gps0"
    link.symlink_to(device)
    assert source("-nS", "3000", str(link)) == f"gpsd://localhost:3000:{link}"
    assert source("-n") == f"gpsd://localhost:2947:{device}"
    assert source(device, name="vim") == ""


def with_scripted_gpsd(work, device, answer=lambda request: {"class": "ACK"}):
    """For what gpsd 3.22 cannot be made to do. Returns the bytes of each ?DEVICE request."""
    written = []

    async def serve(reader, writer):
        while line := await reader.readline():
            reply = {"class": "DEVICES", "devices": [{"path": "/a", **device}]}
            if line.startswith(b"?DEVICE="):
                written.append(bytes.fromhex(json.loads(line[8:-2])["hexdata"]))
                reply = answer(written[-1])
            writer.write(json.dumps(reply, separators=(",", ":")).encode() + b"\r\n" + GGA)
        writer.close()

    async def run():
        async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
            address = parse_source(f"gpsd://127.0.0.1:{server.sockets[0].getsockname()[1]}:/a")
            transport = gpsd.Gpsd(address, None, lambda data: "a fix")
            await transport.open(Sink(lambda data: None, lambda error: None))
            try:
                await work(transport)
            finally:
                await transport.close()

    asyncio.run(run())
    return written


def test_a_long_command_goes_out_whole_even_if_it_is_interrupted():
    data, writing = bytes(range(200)) * 3, []

    def interrupt(request):
        writing[0].cancel()
        return {"class": "ACK"}

    async def work(transport):
        writing.append(asyncio.create_task(transport.write(data)))
        await asyncio.wait(writing)
        await transport.write(b"next")

    written = with_scripted_gpsd(work, {}, interrupt)
    assert written == [data[:255], data[255:510], data[510:], b"next"]


def test_nothing_is_sent_to_a_gpsd_that_says_it_is_read_only_or_that_translates():
    async def work(transport):
        with pytest.raises(InputError, match="read-only"):
            await transport.write(b"x")
        transport._translate()
        with pytest.raises(InputError, match="translation into NMEA"):
            await transport.write(b"x")

    assert with_scripted_gpsd(work, {"readonly": "true"}) == []


def test_work_does_not_go_on_with_the_receiver_that_takes_the_place_of_ours():
    async def work(transport):
        await transport.write(b"first")
        transport._source = transport._source._replace(device="")  # so any receiver would do
        transport._unwrap(b'{"class":"DEVICES","devices":[{"path":"/b"}]}\n')
        with pytest.raises(LinkLostError):
            await transport.write(b"second")

    assert with_scripted_gpsd(work, {}) == [b"first"]


def test_a_refusal_by_gpsd_is_passed_on_as_plain_text():
    async def work(transport):
        with pytest.raises(
            SourceError, match=r"gpsd says: Type of \S+\[2J is unknown\. "
        ) as raised:
            await transport.write(b"x")
        assert "\x1b" not in str(raised.value)

    error = {"class": "ERROR", "message": "Type of \x1b[2J is unknown."}
    with_scripted_gpsd(work, {}, lambda request: error)


def test_a_receiver_that_gpsd_has_lost_is_a_lost_line_which_corrections_outlive():
    async def work(transport):
        with pytest.raises(LinkLostError, match="gpsd has lost /a"):
            await transport.write(b"x")

    with_scripted_gpsd(work, {}, lambda request: {"class": "ERROR", "message": "Can't open /a."})
