"""The Almanac tab, by key presses on the simulators."""

import re
from datetime import UTC, datetime
from pathlib import Path

from textual import events

from gpsconsole.almanac.broadcast import to_integers
from gpsconsole.receivers.almanac_files import load_almanac
from gpsconsole.wire import nmea
from tests.rig import unplug
from tests.tui.driving import drive
from tests.tui.form import turn_wheel
from tests.virtual_clock import VirtualClock

DATA = Path(__file__).parents[1] / "data" / "almanac"


async def answer(console, key, path):
    await console.press(key)
    await console.until(lambda: re.search("enter (open|save)", console.text))
    await console.type(str(path))
    await console.press("enter")


def test_a_file_is_shown_converted_and_tells_what_a_mask_costs(tmp_path):
    (bad := tmp_path / "[b]bad.alm").write_text("<html>")

    async def scene(console):
        await console.ready()
        await console.press("4")
        await answer(console, "L", bad)
        assert "[b]bad.alm" in console.said
        await answer(console, "L", DATA / "made-up.alm")
        await console.until(lambda: "elevation_mask" in console.session.readings, step=3)
        shown = "2313 +in era 2 .assumed.*\n.*31; PRN 13 unhealthy.*\n.*Missing +PRN 18"
        assert re.search(shown, console.text)
        await console.press("right", "right")
        assert re.search(r"Satellites +5°: \d+ to \d+ +→ +7°: \d+ to \d+", console.text)
        await console.press("a")
        await console.until("GPset,M07")
        await console.press("y")
        await console.until("verified: 7°", step=3)
        await console.press("t", "E", "down", "down", "enter")
        assert re.search("1289 +in era 1 .chosen", console.text)
        assert re.search(" 1 +2004-09-19 .* healthy", console.text)
        await console.press("V", "down", "enter")
        await console.type(str(tmp_path / "out.al3"))
        await console.press("enter")
        assert load_almanac(tmp_path / "out.al3", console.clock.utc()).format == "sem"

    drive("sim://gn80", scene, model="gn80")


def test_a_download_can_be_stopped_and_a_whole_one_goes_back(tmp_path):
    path = tmp_path / "saved.almanac"

    async def scene(console):
        await console.ready()
        await console.press("4")
        await answer(console, "D", path)
        await console.until(lambda: re.search("Downloading: [1-9]", console.text))
        await console.press("escape")
        assert "The download is not finished" in console.text
        await console.press("escape")
        assert console.context.working
        assert not console.context.cancelling
        await console.press("escape", "y")
        await console.until("The download was stopped. If the receiver is still silent")
        assert not path.exists()
        await console.wait(30)
        await answer(console, "D", path)
        await console.until("Saved 31 satellites", step=5)
        assert console.context.almanac.format == "gn80"
        await console.press("i", "enter")
        assert "50.796" in console.text
        await console.press("enter")
        assert "dated 2025-03-09, 4 days" in console.text
        await console.press("y")
        await console.until(
            lambda: re.search("verified.*Almanac|Almanac verified", console.text + console.said),
            120,
            5,
        )

    drive("sim://gn80", scene, model="gn80")


def test_silence_in_mid_download_leaves_no_file_and_a_usable_console(tmp_path):
    async def scene(console):
        await console.ready()
        await console.press("4")
        await answer(console, "D", tmp_path / "saved.almanac")
        await console.until("The almanac broke off", step=4)
        assert "If the receiver is still silent" in console.said
        assert not console.context.working

    drive("sim://gn80?stall_download=on", scene, model="gn80")
    assert not list(tmp_path.iterdir())


def test_an_upload_checks_the_file_first_and_survives_an_unplug(tmp_path):
    whole = DATA / "gn80-format1.almanac"
    (cut := tmp_path / "cut.almanac").write_bytes(whole.read_bytes()[:-500])

    async def scene(console):
        sent = []
        console.session.line.sent.add(sent.append)
        await console.ready()
        await console.press("4")
        await answer(console, "U", cut)
        assert "The file is cut" in console.said
        await answer(console, "U", whole)
        assert "That is old" in console.text
        await console.press("y")
        await console.until("The receiver's almanac of 2025-03-14 would be replaced")
        assert not any(b"ANCINP" in data for data in sent)
        await console.press("y")
        await console.until(lambda: re.search("Uploading: [1-9]", console.text))
        unplug(console.session.line.transport)
        await console.until("The upload broke off")
        assert not console.context.working

    drive("sim://gn80", scene, model="gn80")


def test_the_open_yuma_file_is_uploaded_after_a_warning_and_fetched_into_the_chart():
    async def scene(console):
        await console.ready()
        await console.press("4")
        await answer(console, "L", DATA / "made-up.alm")
        opened = console.context.almanac
        await console.press("U")
        await console.until("Upload made-up.alm")
        assert "format is inferred" in console.text
        await console.press("y")
        await console.until("would be replaced")
        await console.press("y")
        await console.until("Almanac verified: 31 satellites", 120, 5)
        await console.press("F")
        await console.until("into the chart?")
        await console.press("y")
        await console.until("Read 31 satellites from the receiver", step=5)
        assert re.search(r"Read from the receiver(.*\n)+.*Next 24 hours at", console.text)
        fetched = console.context.almanac
        assert fetched.format == "gn80"
        assert [*map(to_integers, fetched.orbits)] == [*map(to_integers, opened.orbits)]

    drive("sim://gn80", scene, model="gn80")


def test_an_fv18_has_its_settings_back_after_a_download_that_escape_stopped(tmp_path):
    async def scene(console):
        await console.ready()
        console.simulator.receive(nmea.encode("PFEC,GPset,W3"), 4800)
        await console.press("4")
        await answer(console, "D", tmp_path / "saved.almanac")
        await console.until("Downloading")
        console.app.messages.dismiss_all()
        await console.press("escape", "y")
        await console.until("The download was stopped", 90, 5)
        await console.wait(30)
        assert console.simulator.settings()["smoothing"] == 3

    drive("sim://fv18", scene, model="fv18")
    assert not list(tmp_path.iterdir())


def test_after_a_factory_restart_the_old_almanac_is_not_shown():
    async def scene(console):
        await console.ready()
        await console.press("4")
        await console.until("Satellites 31", step=3)
        console.simulator.receive(b"$PFEC,GPclr,1*4B\r\n", 4800)
        await console.until(lambda: "Satellites 31" not in console.text, 8)
        await console.until(lambda: re.search("Almanac +none", console.text), step=3)

    drive("sim://gn80", scene, model="gn80")


def test_without_a_transfer_it_says_so_and_shows_what_is_stored():
    async def scene(console):
        await console.ready()
        await console.press("4")
        assert "documents no almanac transfer" in console.text
        assert "Download" not in console.text
        await console.press("r")
        await console.until("needs binary mode")
        await console.press("y")
        await console.until("Satellites 31", step=3)

    drive("sim://zodiac", scene, (160, 40), model="zodiac")


def test_a_log_sets_the_era_and_the_start_of_the_forecast(shared):
    async def scene(console):
        await console.wait(3)
        await console.press("4")
        assert re.search("1890 +in era 1 .assumed", console.text)
        assert "Next 24 hours at" in console.text

    almanac = shared / "almanacs" / "yuma-week1890.alm"
    late = VirtualClock(datetime(2034, 1, 1, tzinfo=UTC), stepped=True)
    drive(str(shared / "captures" / "skytraq-dgps.log"), scene, almanac=almanac, clock=late)


def test_a_file_that_the_receiver_cannot_take_names_the_way_to_another():
    async def scene(console):
        await console.ready()
        await console.press("4")
        await answer(console, "U", DATA / "gn80-format1.almanac")
        await console.until("Download one from a San Jose FV-18. L opens another file.")
        await console.press("L")
        assert "Open an almanac" in console.text

    drive("sim://fv18", scene, model="fv18")


def test_the_wheel_over_the_chart_tries_a_mask():
    async def scene(console):
        await console.ready()
        await console.press("4")
        await answer(console, "L", DATA / "gn80-format1.almanac")
        await console.until("the wheel try a mask")
        for kind in (events.MouseScrollUp, events.MouseScrollUp, events.MouseScrollDown):
            await turn_wheel(console, "PDOP", kind)
        await turn_wheel(console, "In the receiver", events.MouseScrollUp)
        assert re.search("5°: .* → +6°", console.text)

    drive("sim://gn80", scene, model="gn80")
