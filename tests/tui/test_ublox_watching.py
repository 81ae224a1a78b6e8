"""How the console shows a u-blox receiver's fix and its troubles."""

import re
from itertools import pairwise

from tests.tui.driving import drive
from tests.ubx import message, nav, pvt


def test_a_time_only_fix_looks_healthy(tmp_path):
    """With the held position, and without any."""

    def without_position(n):
        clock = {"year": 2025, "month": 4, "day": 2, "hour": 12, "sec": n, "validUTC": 1}
        return nav("STATUS", n, gpsFix=5, gpsFixOk=1) + nav("TIMEUTC", n, **clock)

    async def scene(console):
        await console.until("TIME FIX")
        assert "time only" in console.text
        assert "NO FIX" not in console.text

    for second in (lambda n: pvt(n, fixType=5), without_position):
        (log := tmp_path / "timing.ubx").write_bytes(b"".join(map(second, range(9))))
        drive(str(log), scene)


def test_an_antenna_fault_and_jamming_are_shown(tmp_path):
    health = message("MON-HW", aStatus=3, jammingState=2)
    (log := tmp_path / "jammed.ubx").write_bytes(b"".join(pvt(n) + health for n in range(9)))

    async def scene(console):
        await console.until("Ant   short circuit")
        assert "Jam   warning" in console.text
        titles = [finding.title for finding in console.context.findings.current()]
        assert {"Antenna fault", "Jamming"} <= set(titles)

    drive(str(log), scene)


def test_polling_the_status_adds_no_epoch_and_loses_none():
    async def scene(console):
        await console.ready()
        await console.press("5")
        epochs = []
        with console.session.feed.epochs.calling(epochs.append):
            await console.wait(20)
        assert len(epochs) >= 19
        assert {(b.time_ms - a.time_ms, b.fix) for a, b in pairwise(epochs)} == {(1000, "3d")}

    drive("sim://ublox", scene)


def test_each_signal_is_shown_with_its_band(shared):
    async def scene(console):
        await console.wait(3)
        return console.text

    log = str(shared / "captures" / "ublox-zed-f9p-nmea.log")
    assert re.search(r"GLONASS  82 .* L1 33  L2 34 yes", drive(log, scene, (140, 40)))
    assert re.search(r"─ L1 \d\d · L2 [ \d][–\d] ─╯", drive(log, scene))


def test_the_spectrum_is_asked_for_only_while_it_is_on_the_screen():
    async def replies(console, *keys):
        await console.press(*keys)
        await console.wait(1)
        frames = []
        with console.session.line.frames.calling(frames.extend):
            await console.wait(11)
        return sum(getattr(each, "name", "") == "MON-SPAN" for each in frames)

    async def scene(console):
        await console.ready()
        assert await replies(console, "5") == 0
        assert await replies(console, "b") >= 2
        rows = [row[7:] for row in console.text.splitlines()]
        carrier = next(row.index("↓L1") for row in rows if "↓L1" in row)
        peak = next(found.start() for row in rows if (found := re.search("[⠂-⣿]", row)))
        assert abs(peak - carrier) <= 1
        assert "╰1220" in console.text
        assert await replies(console, "1") == 0
        assert await replies(console, "5") >= 2
        assert await replies(console, "b") == 0
        assert "Findings" in console.text

    drive("sim://ublox?generation=f9&jamming=warning", scene)


def test_heading_baseline_and_spoofing_are_shown(tmp_path):
    def second(n):
        apart = {"version": 1, "relPosN": 50, "relPosE": 120, "relPosHeading": 67.38}
        flags = {"relPosValid": 1, "isMoving": 1, "relPosHeadingValid": n > 3}
        return pvt(n) + nav("RELPOSNED", n, **apart, **flags) + nav("STATUS", n, spoofDetState=2)

    async def scene(console):
        await console.until("Base  1.30 m")
        assert "Hdg" not in console.text
        await console.until("Hdg   67.4° true")
        assert "signs of spoofing" in console.text

    (log := tmp_path / "pair.ubx").write_bytes(b"".join(map(second, range(9))))
    drive(str(log), scene)


def test_a_unit_without_a_spectrum_offers_none():
    async def scene(console):
        await console.ready()
        await console.press("5", "b")
        assert "Spectrum" not in console.text

    drive("sim://ublox?generation=m8", scene)
