"""The console on a time server: whether the time is good, and a port that gpsd holds."""

from gpsconsole.link.sources import ports
from tests.link.real import Pty
from tests.tui.driving import drive


def test_good_time_shows_the_pulse_the_offset_and_a_line_for_chrony():
    async def scene(console):
        await console.ready()
        await console.press("2", "T")
        await console.until("pps_period 1 s")
        await console.wait(10)
        for words in ("UTC           valid", "locked, to judge", "time1 0.", "─ Offset -"):
            assert words in console.text
        await console.press("c")
        assert console.app.clipboard.startswith("refclock SHM 0 refid NMEA offset 0.")
        await console.press("T")
        assert "Satellites used" in console.text
        assert "chrony" not in console.text

    drive("sim://ublox?output=ubx", scene)


def test_stale_leap_seconds_are_named_and_give_no_line_for_chrony():
    async def scene(console):
        await console.ready()
        await console.press("2", "T")
        await console.until("We cannot see the pulse", 200, step=10)
        await console.until("3 s ahead of this computer's", 200, step=10)
        assert "NOT valid" in console.text
        await console.press("c")
        assert console.app.clipboard == ""

    drive("sim://ublox?output=ubx&leap_error=3&start=cold", scene)


def test_a_port_that_gpsd_holds_is_offered_through_gpsd(monkeypatch):
    monkeypatch.setattr(ports, "holders", lambda device: [(7, "gpsd")])
    monkeypatch.setattr(ports, "gpsd_source", lambda device: "sim://orion")  # so none is asked

    async def scene(console):
        await console.until("go through gpsd")
        await console.press("enter")
        await console.ready()
        assert console.session.source == "sim://orion"

    with Pty() as pty:
        drive(pty.path, scene)
