"""The Live, Trends and Receiver tabs, by key presses."""

import re

from gpsconsole.almanac.contents import Almanac
from gpsconsole.almanac.formats import AlmanacFile
from gpsconsole.simulator.engine import made_up_orbits
from tests.tui.driving import drive
from tests.tui.logs import write_log


def table(console):
    """The mark and the number of each row."""
    return [(m, int(n)) for m, n in re.findall(r"^│ ([●○×◇]) \w+ +(\d+) ", console.text, re.M)]


def plotted(console):
    """The row and the column of each mark in the sky plot at 80x24."""
    rows = console.text.splitlines()[3:-2]
    return {
        found[0]: (y, found.start())
        for y, row in enumerate(rows)
        for found in re.finditer(r"[●○×◇]\w*", row[40:])
    }


def test_a_real_receiver_fits_80_by_24(shared):
    async def scene(console):
        await console.wait(5)
        for wanted in ("3D FIX", "45.87756", "170.5001", "m MSL", "m ellipsoid", "41 in view"):
            assert wanted in console.text
        sky = "".join(row[40:] for row in console.text.splitlines()[3:-2])
        assert len(re.findall("[●○×]", sky)) == 41
        await console.press("end")
        assert "BDS" in console.text

    drive(str(shared / "captures" / "ublox-zed-f9p-nmea.log"), scene)


def test_the_sky_is_plotted_sorted_and_filtered(tmp_path):
    async def scene(console):
        await console.wait(2)
        assert table(console) == [("●", 5), ("●", 17), ("×", 23), ("○", 70)]
        marks = plotted(console)
        east, south, west, north = (marks[name] for name in ("●5", "●17", "×23", "○R70"))
        assert north[0] < east[0] == west[0] < south[0]
        assert west[1] < north[1] == south[1] < east[1]
        await console.press("S", "S")
        assert [prn for _, prn in table(console)] == [17, 70, 23, 5]
        await console.pilot.click("SkyTable", offset=(24, 1))
        assert [prn for _, prn in table(console)] == [5, 70, 17, 23]
        await console.press("f", "f")
        assert "GLONASS 1 of 4" in console.text
        assert list(plotted(console)) == ["○R70"]

    drive(write_log(tmp_path / "a.log"), scene)


def test_formats_are_chosen_copied_and_remembered(tmp_path):
    async def choose(console):
        await console.wait(2)
        for wanted in ("50.500000° N", "1.250000° W", "IO90jm", "18.5 km/h", "30.5 m MSL"):
            assert wanted in console.text
        await console.press("c")
        assert console.app.clipboard == "50.5000000, -1.2500000"
        await console.press("C", "M", "M")

    async def look(console):
        await console.wait(2)
        for wanted in ("50°30.0000' N", "11.5 mph", "100.0 ft MSL"):
            assert wanted in console.text

    drive(write_log(tmp_path / "a.log"), choose)
    drive(write_log(tmp_path / "a.log"), look)


def test_excluding_a_satellite_drops_it_from_the_fix():
    async def scene(console):
        await console.until("~ inferred", step=4)
        await console.press("down")
        mark, prn = table(console)[1]
        assert mark == "●"
        await console.press("e")
        await console.until("To be sent", step=4)
        await console.press("y")
        await console.until(lambda: re.search(rf"○ GPS +{prn} .*excl", console.text), step=4)
        assert console.simulator.settings()["excluded_satellites"] == (prn,)

    drive("sim://gn80", scene)


def test_an_almanac_gives_directions_and_shows_what_is_missing(tmp_path):
    async def scene(console):
        await console.wait(2)
        assert "◇" not in console.text
        almanac = Almanac(made_up_orbits(console.clock.utc()))
        console.panes["almanac"].state.show(AlmanacFile(almanac), None)
        await console.wait(1)
        assert re.search(r"○ GPS +22 +~\d+° +~\d+° +44", console.text)
        assert re.search(r"◇ GPS +32 .* due", console.text)

    drive(write_log(tmp_path / "a.log", extra=["GPGSV,1,1,01,22,,,44,1"]), scene, (120, 40))


def test_trends_are_collected_while_hidden_and_reset():
    async def scene(console):
        await console.wait(60)
        await console.press("2")
        assert re.search(r"Mean of (59|60) fixes", console.text)
        cep50, cep95 = map(float, re.findall(r"CEP\d\d +([\d.]+) m", console.text))
        assert 0 < cep50 < cep95 < 10
        for chart in ("Satellites used 10", "Mean signal 4", "PDOP 1.", "m MSL"):
            assert chart in console.text
        await console.press("r", "d", "enter")
        assert console.context.analysis.cycles >= 59
        await console.press("d", "y")
        await console.wait(2)
        assert "Mean of 2 fixes" in console.text

    drive("sim://gn80", scene)


def test_the_receiver_tab_reads_the_status_and_draws_conclusions():
    async def scene(console):
        await console.ready()
        assert "2025-03-14*" in console.text
        assert "sent as 2005-07-29" in console.text
        await console.press("5", "r")
        await console.until("Accuracy index", step=5)
        for wanted in ("Week rollover", "Health: Self-test", "antenna fault", "Firmware"):
            assert wanted in console.text
        assert re.search(r"GPGGA +1\.0 s", console.text)

    drive("sim://gn80?rollover=on&test_faults=4", scene, (120, 40))


def test_markup_and_escapes_show_as_text_at_any_size(tmp_path):
    name = tmp_path / "[b]\x1b[31m.log"
    extra = ["GPTXT,01,01,02,[/][b]ANTENNA SHORT", "GPDTM,[/],,0,N,0,E,0,W84"]

    async def scene(console):
        await console.wait(2)
        assert r"[b]\x1b[31m.log" in console.text
        assert "[/][b]ANTENNA SHORT" in console.text
        assert "N  [/]" in console.text
        await console.press("5")
        assert "Antenna fault" in console.text
        assert "[/][b]ANTENNA SHORT" in console.text
        assert "\x1b" not in console.text
        for size, tab in (((24, 7), "2"), ((60, 15), "1"), ((200, 50), "2")):
            await console.pilot.resize_terminal(*size)
            await console.press(tab)
            assert "3D FIX" in console.text
        assert "[/]" in console.text
        await console.press("o", "y")
        await console.until("Connect to")
        assert r"[b]\x1b[31m.log" in console.text

    drive(write_log(name, extra=extra, knots=0), scene, (120, 30))


def test_a_power_cut_is_timed_and_what_it_took_is_restored():
    async def scene(console):
        await console.ready()
        await console.press("e")
        await console.until("To be sent", step=4)
        await console.press("y")
        await console.until(lambda: not console.context.working, step=4)
        excluded = console.simulator.settings()["excluded_satellites"]
        console.simulator.power_cycle()
        await console.press("5")
        await console.until("Lost settings", step=5)
        await console.until("first fix", step=5)
        await console.press("l")
        await console.until("To be sent", step=4)
        await console.press("y")
        await console.until(lambda: not console.context.findings.current(), step=5)
        await console.until("○ Restart")
        assert "▲" not in console.text
        assert console.simulator.settings()["excluded_satellites"] == excluded != ()

    drive("sim://fv18", scene)


def test_a_file_that_is_no_log_says_so(tmp_path):
    async def scene(console):
        await console.until("This holds no time")

    (tmp_path / "notes.txt").write_text("milk\neggs\n")
    drive(str(tmp_path / "notes.txt"), scene)
