"""The Traffic tab, by key presses."""

import re

from gpsconsole.receivers.families.zodiac.codec import packet as zodiac
from gpsconsole.tui.traffic.log import MOST_LINES
from gpsconsole.wire import nmea
from tests.tui.driving import drive


def test_a_raw_command_is_completed_sent_and_explained():
    async def scene(console):
        await console.ready()
        await console.press("3")
        await console.until("1 dB-Hz", step=3)
        await console.until(lambda: not console.context.working, step=3)
        await console.press("6", "colon")
        await console.type("pfec,gpsr")
        await console.press("tab")
        assert "Enter sends $PFEC,GPsrq*5B" in console.text
        await console.press("enter")
        await console.wait(3)
        assert not console.session.readings
        await console.press("up")
        assert "Enter sends $PFEC,GPsrq*5B" in console.text
        await console.press("escape", "f")
        await console.type("sent gpssd")
        await console.press("enter")
        assert "→ $PFEC,GPsrq*5B" in console.text
        assert "GPGGA" not in console.text
        await console.press("slash")
        await console.type("m05")
        await console.press("enter")
        assert re.search(r"Elevation mask \(M\) +5°", console.text)

    drive("sim://gn80", scene, model="gn80")


def test_a_pause_holds_still_and_binary_has_fields_and_hex():
    async def scene(console):
        await console.ready()
        await console.wait(2)
        await console.press("6", "slash")
        await console.type("geodetic")
        await console.press("enter")
        assert re.search(r"Latitude +50\.79", console.text)
        assert "0000  FF 81 E8 03" in console.text
        stamps = re.findall(r"\d\d:\d\d:\d\d\.\d+", console.text)
        await console.wait(3)
        assert re.findall(r"\d\d:\d\d:\d\d\.\d+", console.text) == stamps
        assert "more since" in console.text
        await console.press("space")
        assert re.findall(r"\d\d:\d\d:\d\d\.\d+", console.text)[-1] > stamps[-1]

    drive("sim://zodiac?protocol=binary", scene, (200, 60))


def test_a_flood_is_bounded_and_hostile_bytes_stay_text():
    async def scene(console):
        await console.ready()
        receive = console.session.line.transport._sink.data
        receive(nmea.encode("PXYZ,flood") * (MOST_LINES + 500))
        receive(b"\x1b[2J" + nmea.encode("GPTXT,01,01,02,[/][b]bold"))
        receive(zodiac.encode(1011, bytes(6) + b"\x1b[2J[/]".ljust(100, b"\0")))
        await console.wait(1)
        await console.press("6", "f")
        await console.type("txt 1011 noise")
        await console.press("enter")
        assert len(console.panes["traffic"].traffic_log.lines) == MOST_LINES
        assert "bytes outside any message" in console.text
        await console.press("slash")
        await console.type("[/]")
        await console.press("enter")
        assert re.search(r"Text +\[/\]\[b\]bold", console.text)
        await console.press("down")
        assert re.search(r"Channels +\\x1b\[2J\[/\]", console.text)
        await console.press("colon")
        assert "read-only" in console.said

    drive("sim://orion", scene, model="orion", read_only=True)


def test_a_raw_command_that_could_do_harm_needs_a_yes(monkeypatch):
    monkeypatch.setattr("gpsconsole.tui.traffic.pane.raw_danger", lambda data: "It could do harm.")

    async def scene(console):
        await console.ready()
        sent = []
        console.session.port.sent.add(sent.append)
        await console.press("6", "colon", "X", "enter")
        assert "It could do harm." in console.text
        await console.press("enter")
        await console.wait(2)
        assert not sent
        await console.press("up", "enter", "y")
        await console.until(lambda: sent == [nmea.encode("X")])

    drive("sim://orion", scene, model="nmea")
