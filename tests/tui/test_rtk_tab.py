import asyncio

import pytest

from gpsconsole.control.corrections import stream
from gpsconsole.link.sources import caster_address
from gpsconsole.link.sources.address import CorrectionSource
from gpsconsole.link.sources.caster import CasterConnection
from gpsconsole.tui.app import ConsoleApp
from tests.link.caster import ESCAPED, PASSWORD, running_caster
from tests.tui.driving import drive

ROVER, BASE = "sim://ublox?generation=f9", "sim://ublox?mode=base&lat=50.80"


@pytest.fixture(autouse=True)
def no_passwords(monkeypatch, private_home):
    monkeypatch.setattr(caster_address, "_typed_passwords", {})
    monkeypatch.delenv(caster_address.PASSWORD_VARIABLE, raising=False)
    monkeypatch.setenv("HOME", str(private_home))


async def until_real(console, wanted):
    """The caster runs on real time."""
    async with asyncio.timeout(30):
        while wanted not in console.text + console.said:
            await asyncio.sleep(0.02)
            await console.wait(0.1)


def test_the_way_to_a_fixed_point_and_back():
    async def scene(console):
        await console.ready()
        await console.until("The solution is RTK float")
        await console.press("7")
        await console.until("● Fixed    after 1")
        await console.wait(5)
        for words in ("○ Float    after", "Baseline   400 m", "1074 GPS", "fixed epochs"):
            assert words in console.text
        await console.press("c")
        assert console.app.clipboard.startswith("50.796")
        assert [len(each.partition(".")[2]) for each in console.app.clipboard.split(",")] == [
            9,
            9,
            3,
        ]
        survey = console.context.analysis.survey
        await console.press("B", "enter")
        assert console.context.analysis.survey is survey
        await console.press("B", "y")
        assert console.context.analysis.survey is not survey
        await console.press("X")
        await console.until(lambda: console.session.feed.latest.quality == "gps", 120, 10)
        assert ("Key K" in console.text, console.context.findings.verdict().level) == (True, "good")

    drive(ROVER, scene, corrections=CorrectionSource(BASE))


def test_a_mount_is_picked_and_the_position_needs_a_yes(private_home, monkeypatch):
    monkeypatch.setattr(stream, "STALL_S", 10**6)

    async def scene(console):
        await console.ready()
        await console.press("7", "K")
        await console.type(caster.address("", "me@"))
        await console.press("enter")
        await console.type(PASSWORD)
        assert ("Password" in console.text, "s3cr3t" in console.text) == (True, False)
        await console.press("enter")
        await until_real(console, "The nearest come first")
        assert console.text.index("7.8 km  [b]Fareham") < console.text.index("Zürich")
        await console.press("down", "down", "enter")
        assert ("Send the position?" in console.text, len(caster.requests)) == (True, 1)
        await console.press("y")
        await until_real(console, "RTK float after")
        assert "is told the position" in console.text

    with running_caster() as caster:
        drive(ROVER, scene)
    assert caster.uploaded.startswith(b"$GPGGA")


def test_a_typed_password_is_nowhere_afterwards_not_even_in_a_traceback(private_home, monkeypatch):
    shown = []

    def keep_traceback(app):
        with app.console.capture() as capture:
            app.console.print(*app._exit_renderables)
        shown.append(capture.get())

    async def scene(console):
        await console.ready()
        await console.press("7", "K")
        await console.type(caster.address(login="me:s3cr3t-wrong@"))
        await console.press("enter")
        await until_real(console, "refused the login")
        await console.press("K")
        shown.extend([console.text, console.said, console.app.title, console.app.sub_title])
        monkeypatch.setattr(CasterConnection, "_check_reply", lambda self: 1 / 0)
        await console.type(caster.address("", f"me:{ESCAPED}@"))
        await console.pilot.press("enter")
        async with asyncio.timeout(30):
            while console.app._exception is None:
                await asyncio.sleep(0.02)

    monkeypatch.setattr(ConsoleApp, "_print_error_renderables", keep_traceback)
    with running_caster() as caster, pytest.raises(Exception, match="division by zero"):
        drive(ROVER, scene)
    assert any("locals" in each and "fetch_mounts" in each for each in shown)
    shown += [path.read_text() for path in private_home.rglob("*") if path.is_file()]
    assert "s3cr3t" not in "".join(shown)


def test_a_receiver_without_rtk_has_no_tab_for_it():
    async def scene(console):
        await console.ready()
        return "7 RTK" in console.text

    assert (drive("sim://gn80", scene), drive(ROVER, scene)) == (False, True)
