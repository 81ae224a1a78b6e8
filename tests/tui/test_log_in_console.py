"""A night's log in the console: charts, events, the cursor, search and export, by key presses."""

import re

import pytest

from tests.tui.driving import drive
from tests.tui.logs import night, sentence, write_log


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    """Eight hours with a cycle every 2 s."""
    path = tmp_path_factory.mktemp("logs") / "night.log"
    path.write_bytes(b"".join(night(step_s=2)))
    return str(path)


def row_with(console, text):
    return next(row for row in console.text.splitlines() if text in row)


def test_what_happened_overnight(log, tmp_path):
    """One scene, since reading the log takes most of its time."""

    async def arrive(console, *keys):
        await console.press(*keys)
        await console.wait(0.01)
        return console.session.feed.latest.time[:8]

    async def scene(console):
        await console.press("2")
        await console.until("from all 14,394 cycles")
        assert re.search(r"22:15:00 +90 s +Antenna fault", console.text)
        assert re.search(r"01:00:00 +10 min +Position jump .*6[012] m", console.text)
        assert re.search(r"03:00:00 +12 s +No data", console.text)
        axis = row_with(console, "┬")
        assert re.findall("×+|▲+", axis) in (["×", "▲", "×"], ["×", "▲▲", "×"])
        assert re.search(r"03-15 +02:00 +04:00", console.text)

        assert await arrive(console, "end", "up", "enter") == "01:00:00"
        assert "paused 1× 01:00:00" in console.text
        assert row_with(console, "↑01:00:00").index("↑") == axis.index("▲")
        assert row_with(console, "┬") == axis
        assert "01:10" < await arrive(console, "right") < "01:20"

        await console.press("at")
        await console.type("06:00")
        await console.press("enter")
        await console.until("06:00:00 is outside the log")
        assert "covers 2025-03-14 21:00:00 to 2025-03-15 04:59:58" in console.text
        await console.type("4:00")
        assert await arrive(console, "enter") == "04:00:00"
        await console.press("6")
        assert "04:00:00.0 ← $GPGGA,040000," in console.text
        assert re.search(r"03:59:58.0 ← \$GPGSV,3,3.*\n.*04:00:00.0 ← \$GPRMC,040000", console.text)
        assert "040002" not in console.text

        await console.press("slash")
        await console.type("antenna")
        listing = console.panes["traffic"].listing
        for key, time, state in (
            ("enter", "22:16:30", "OK"),
            ("n", "22:15:00", "OPEN"),
            ("N", "22:16:30", "OK"),
        ):
            assert await arrive(console, key) == time
            assert f"ANTENNA {state}" in listing.selected.text

    drive(log, scene)


def test_no_tab_takes_the_keys_of_the_cursor(tmp_path):
    async def scene(console):
        for tab in "123456":
            await console.press(tab)
            active = console.app.screen.active_bindings
            for key in ("at", "space", "comma", "full_stop", "w"):
                assert "replay_" in active[key].binding.action, (tab, key)

    drive(write_log(tmp_path / "a.log"), scene)


def test_search_steps_through_every_line_and_goes_round(tmp_path):
    async def scene(console):
        listing = console.panes["traffic"].listing
        await console.press("6", "slash")
        await console.type("GSV")
        seen = []
        for key in ("enter", "n", "n", "N", "N", "N"):
            await console.press(key)
            await console.wait(0.01)
            seen.append(f"{listing.selected.at:%S} {listing.selected.text[1:3]}")
        assert seen == ["00 GL", "00 GP", "59 GL", "00 GP", "00 GL", "01 GP"]
        assert "went round" in console.said
        await console.press("slash")
        await console.type("nowhere")
        await console.press("enter")
        await console.until("No line has “nowhere” in the whole log.")

    drive(write_log(tmp_path / "a.log"), scene)


def test_at_its_end_a_log_is_still_exported_whole(tmp_path):
    async def scene(console):
        await console.until(lambda: console.session.replay.finished, step=30, seconds=90)
        await console.press("w", "down", "enter")
        await console.type(str(tmp_path / "out.csv"))
        await console.press("enter")
        for _ in range(600):  # the export runs in real time
            if "Wrote" not in console.said:
                await console.pilot.pause(0.05)
        assert (tmp_path / "out.csv").read_text().count("\n") == 61

    drive(write_log(tmp_path / "a.log"), scene)


def test_a_log_without_times_has_an_axis_and_says_why_there_is_no_going_to_one(tmp_path):
    (path := tmp_path / "a.log").write_bytes(sentence("GPGLL,5030.00,N,00115.00,W") * 300)

    async def scene(console):
        await console.press("2")
        await console.until("+2 min")
        await console.press("at")
        await console.type("10:00")
        await console.press("enter")
        await console.until("The keys , and . move through it.")

    drive(str(path), scene)


def test_a_live_source_has_an_axis_events_and_a_search_that_says_its_reach():
    async def scene(console):
        await console.wait(100)
        console.swap_receiver("gn80", silent_s=12)
        await console.wait(60)
        await console.press("2")
        assert re.search(r"10:1[67]:\d\d +1[123] s +No data", console.text)
        assert re.search(r"10:16.*10:17", console.text)
        await console.press("6", "slash")
        await console.type("nowhere")
        await console.press("enter")
        await console.until("No line has “nowhere” in the last 2.7 min, back to 10:15:2")

    drive("sim://gn80", scene)


def test_a_log_zooms_to_single_cycles_and_exports_a_span_or_an_event(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cycles = list(night(seconds=2400, fault=900))
    (tmp_path / "a.log").write_bytes(b"".join(cycles))

    async def export(console, *keys):
        await console.press("w", *keys, "enter")
        await console.until(lambda: not console.context.working, step=0.01)

    async def scene(console):
        await console.until("▲ 2 events")
        await console.press("2", "v")
        await console.until("2.5 min from 2025-03-14 21:14:30 UTC", 1)
        await console.press("z", "z", "z")
        await console.until("8 s from 2025-03-14 21:14:56 UTC", 1)
        charts = console.app.screen.query_one("Charts")
        await console.until(lambda: charts._detail and charts._detail[0].seconds == 16, 1, 0.01)
        used = [(each.at_s, each.low) for each in charts._charts()[0].series.buckets()]
        assert used[6:10] == [(898, 10), (899, 10), (900, 0), (901, 0)]
        await console.press("less_than_sign")
        await console.until("8 s from 2025-03-14 21:14:52 UTC", 1)
        await export(console, "enter", "enter")
        await export(console, "down", "enter", "down", "enter")
        await console.press("0")
        await console.until("40 min from", 1)
        await console.pilot.mouse_down("Charts", offset=(8 + 9, 3))
        await console.pilot.mouse_up("Charts", offset=(8 + 17, 3))
        await console.until("10 min from 2025-03-14 21:10:00 UTC", 1)

    drive("a.log", scene)
    assert (tmp_path / "a-211452.log").read_bytes() == b"".join(cycles[892:900])
    times = [row.split(",")[1] for row in (tmp_path / "a-211430.csv").read_text().splitlines()]
    assert (times[1], times[-1], len(times)) == ("21:14:30.000", "21:16:59.000", 151)
