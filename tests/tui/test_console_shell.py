"""Connecting, staying connected, recording, replaying and leaving, by key presses."""

import re
from xml.etree import ElementTree

import pytest

from gpsconsole.control.settings.reading import read_settings
from gpsconsole.link.sources import ports
from gpsconsole.model.errors import SourceError
from gpsconsole.tui.app import ConsoleApp
from gpsconsole.tui.base_app import Options
from gpsconsole.tui.pane import keys_of
from tests.rig import plug_in, unplug
from tests.tui.driving import drive
from tests.tui.form import command
from tests.tui.logs import write_log


@pytest.fixture(autouse=True)
def plugged(monkeypatch):
    """No port of this machine is ever listed."""
    found = []
    monkeypatch.setattr(ports, "list_ports", lambda: list(found))
    return found


def status(console):
    return console.text.splitlines()[0]


def test_the_connect_screen_follows_the_ports_and_opens_only_what_is_chosen(plugged):
    async def scene(console):
        assert "None yet" in console.text
        assert "↑ ↓ Choose" in console.text
        plugged.append(ports.Port("/nowhere/ttyUSB0", "[b]Prolific\x1b", "067b:2303", None))
        await console.until(r"/nowhere/ttyUSB0  [b]Prolific\x1b 067b:2303")
        await console.press("slash", "q")
        await console.type("/[/]")
        await console.press("enter")
        assert "Cannot open /q/[/]: It does not exist" in console.text
        await console.press("escape", "down", "down", "enter")
        await console.until("San Jose FV-18 · sim://fv18 · 4800 baud", step=2)
        first = console.session
        await console.press("o", "y")
        await console.until("Connect to")
        assert first.line.lost
        await console.press("question_mark")
        assert "On every tab" in console.text

    drive(None, scene)


def test_a_source_that_does_not_exist_is_refused_before_the_screen_is_taken():
    with pytest.raises(SourceError, match="does not exist"):
        ConsoleApp(Options("/nowhere/ttyUSB0"))


def test_silence_looks_stale_and_an_unplug_heals():
    async def scene(console):
        await console.ready()
        assert "3D FIX" in status(console)
        transport = console.session.line.transport
        sink = transport._sink
        await transport.close()  # silent, without a word of it
        await console.wait(3)
        assert re.search(r"STALE .* age [23] s", status(console))
        assert "Last fix" in console.text
        await transport.open(sink)
        unplug(transport)
        await console.settle()
        assert re.search("UNPLUGGED .* reconnecting", status(console))
        plug_in(transport)
        await console.until("3D FIX", step=3)

    drive("sim://orion", scene)


def test_no_receiver_is_explained():
    async def scene(console):
        await console.wait(1)
        assert "Listening at" in status(console)
        await console.until("NO RECEIVER", 300, step=30)
        assert "Nothing was heard from" in console.text
        assert "4800 baud" in status(console)

    drive("sim://gn80?silent=on", scene)


def test_an_unsure_detection_asks():
    async def scene(console):
        await console.until("Which model is it?", step=10)
        wanted = console.session.identity.candidates[1]
        await console.press("down", "enter")
        assert console.session.model.name == wanted
        assert not console.session.identity.doubt

    drive("sim://fv18?deaf=on", scene)


def test_read_only_sends_nothing_and_offers_nothing_that_would():
    async def scene(console):
        sent = []
        console.session.line.sent.add(sent.append)
        await console.wait(10)
        assert "read-only" in console.text
        assert "Exclude" not in console.text
        await console.press("x", "u", "5", "r")
        await console.wait(10)
        assert "Actions" not in console.text
        assert not sent

    drive("sim://gn80", scene, model="gn80", read_only=True)


def test_a_log_pauses_speeds_up_seeks_and_has_its_date_corrected(tmp_path):
    def second(console):
        minutes, seconds = re.search(r" 10:(\d\d):(\d\d)", console.text).groups()
        return int(minutes) * 60 + int(seconds)

    async def scene(console):
        await console.wait(3)
        await console.press("space")
        held = second(console)
        await console.wait(20)
        assert second(console) == held
        assert re.search("3D FIX .* paused", status(console))
        await command(console, "Correct the week rollover")
        await console.until("2025-03-14*", 1)
        await console.press("right_square_bracket", "space")
        await console.wait(10)
        assert second(console) - held in (19, 20, 21)
        await console.press("full_stop")
        await console.wait(1)
        assert second(console) > held + 45

    drive(write_log(tmp_path / "a.log", 600, date="290705"), scene)


def test_recording_asks_before_replacing_and_leaves_whole_files(tmp_path):
    raw, track = tmp_path / "raw.log", tmp_path / "track.gpx"
    raw.write_text("precious")

    async def scene(console):
        await console.ready()
        await console.press("w", "enter")
        await console.type(str(raw))
        await console.press("enter")
        assert "Replace the file?" in console.text
        await console.press("n")
        assert raw.read_text() == "precious"
        await console.press("enter", "y", "w", "end", "enter")
        await console.type(str(track))
        await console.press("enter")
        await console.wait(5)
        assert "REC" in console.text

    drive("sim://gn80", scene)
    assert raw.read_bytes().count(b"$GPGGA") == 5
    assert len(ElementTree.parse(track).findall(".//{*}trkpt")) == 5


def test_quitting_asks_about_edits_and_waits_for_the_receiver_to_be_put_back():
    async def scene(console):
        await console.ready()
        console.panes["settings"].unapplied = lambda: 2
        await console.press("q")
        assert "2 edits are not applied" in console.text
        await console.press("n")
        console.context.work(read_settings(console.session, ["elevation_mask"]))
        while console.simulator.settings()["protocol"] != "binary":
            await console.clock.advance(0.2)
        await console.press("q", "y")
        assert "Putting the receiver back" in status(console)
        await console.clock.advance(60)
        assert console.simulator.settings()["protocol"] == "nmea"
        assert console.app.return_code == 0

    drive("sim://zodiac", scene)


def test_help_the_mouse_and_ascii(tmp_path):
    async def scene(console):
        await console.wait(2)
        assert "* GPS" in console.text
        assert console.text.isascii()
        await console.pilot.click("Tab#trends")
        await console.until("Mean of 60 fixes", 1)
        assert console.text.isascii()
        await console.pilot.click("KeyBar", offset=(66, 0))
        await console.until("Copy the averaged position", 1)
        assert console.text.isascii()

    drive(write_log(tmp_path / "a.log", knots=0), scene, ascii_only=True)


@pytest.mark.parametrize("page", ["rtk.md", "logs.md"])
def test_the_keys_that_a_page_names_for_a_tab_are_that_tabs(page, request):
    text = (request.config.rootpath / "docs" / page).read_text("utf-8")

    async def scene(console):
        await console.ready()
        sentences = re.findall(r"On the (\w+) tab, ([^.]*)", text)
        assert sentences
        for tab, sentence in sentences:
            console.context.show(tab.lower())
            await console.settle()
            keys = {key for key, _ in keys_of(console.panes[tab.lower()])}
            assert set(re.findall("`(.)`", sentence)) <= keys

    drive("sim://ublox?generation=f9", scene, model="ublox")
