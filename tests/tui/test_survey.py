"""The survey panel, what it hands to each model, and the events on the Receiver tab."""

import re
from unittest.mock import Mock

import pytest
from rich.style import Style

from gpsconsole.analysis.series import Series
from gpsconsole.control.observing import survey as surveying
from gpsconsole.control.observing.log_span import Span
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.registry import model_named, model_names
from gpsconsole.tui.canvas import Canvas
from gpsconsole.tui.trends.chart import Plotted, plot
from gpsconsole.tui.workflows import run_action
from tests.analysis.test_survey import surveyed
from tests.night import having, night, staged
from tests.tui.driving import drive


def position(**fields):
    return surveyed(staged(night(30), (0, 30, having(**fields))))


@pytest.mark.parametrize("name", model_names())
def test_what_a_model_declares_is_what_it_takes(name):
    model = model_named(name)
    assert model.parse(model.unpinned) == surveying.unpinning(model)
    found = surveying.offers(model, position()) if model.position_uses else []
    assert len(found) == len(model.position_uses)
    for offer in found:
        assert (model.action(offer.action) if offer.action else model).parse(offer.values)


def test_each_height_goes_where_its_reference_is_wanted():
    found = position(altitude_msl=12.0, altitude_hae=59.0)
    fixed = surveying.offers(model_named("ublox"), found)[0].values["fixed_position"]
    assert fixed == pytest.approx((found.lat, found.lon, 59), abs=1e-10)
    assert surveying.offers(model_named("gn80"), found)[0].values == {"altitude_2d": 12}
    for fields, words in (({"altitude_hae": None}, "ellipsoid"), ({"datum": "TOY-M"}, "WGS 84")):
        fixed, seed = surveying.offers(model_named("ublox"), position(**fields))
        assert words in fixed.obstacle
        assert not seed.obstacle
    with pytest.raises(InputError, match="has moved"):
        surveying.offers(model_named("ublox"), position(speed=10.0))


def test_pinning_is_said_and_switched_off():
    async def scene(console):
        await console.ready()
        await console.press("2")
        await console.until("Pinned")
        assert "CEP" not in console.text
        await console.press("P")
        await console.until("Switch pinning off")
        await console.press("y")
        await console.until(lambda: not console.context.working)
        await console.wait(20)
        assert console.simulator.settings()["pinning_distance"] == 0
        assert re.search(r"CEP50 +(?!0.00 )[\d.]+ m", console.text)

    drive("sim://orion", scene)


def test_the_mean_becomes_a_fixed_position():
    async def scene(console):
        await console.ready()
        await console.wait(30)
        await console.press("2", "m")
        await console.until("Above ellipsoid")
        mean = console.context.analysis.survey.position()
        await console.press("1")
        await console.until("fixed_position is not where")
        await console.press("y")
        await console.until(lambda: console.simulator.settings()["time_mode"] == "fixed")
        lat, lon, height = console.simulator.settings()["fixed_position"]
        assert (lat, lon) == pytest.approx((mean.lat, mean.lon), abs=3e-7)
        assert height == pytest.approx(mean.altitude_hae, abs=0.05)

    drive("sim://ublox?generation=m8t", scene)


def test_a_silence_stays_on_the_receiver_tab_with_its_end():
    async def scene(console):
        await console.ready()
        await console.wait(10)
        await console.press("5")
        assert "Nothing to report" in console.text
        object.__setattr__(console.simulator.switches, "silent", True)
        await console.wait(12)
        assert "▲ No data" in console.text
        object.__setattr__(console.simulator.switches, "silent", False)
        await console.wait(5)
        assert re.search(
            r"No data came. It ended at \d\d:\d\d:\d\d UTC, after 1[23] s", console.text
        )

    drive("sim://gn80", scene, (160, 30))


def test_a_whole_position_can_be_pasted_as_the_latitude():
    async def scene(console):
        await console.ready()
        console.context.work(run_action(console.context, "seed"))
        await console.until("Latitude")
        await console.type("33°54.0000' S, 151°12.0000' E")
        await console.press("enter")
        await console.until("3354.0000,S,15112.0000,E")

    drive("sim://gn80", scene, (120, 30))


@pytest.mark.parametrize("height", range(2, 9))
def test_a_steady_value_is_charted_as_a_straight_line(height):
    series = Series()
    for at_s in range(6 * 3600):
        series.add(at_s, 1.2)
    plotted, canvas = Plotted("HDOP", series, Style(bold=True), 0.4), Canvas(80, height)
    plot(plotted, Span(10_000, 11_600), canvas, Mock(grid=Style()))
    line = "".join(text for row in canvas.rows() for text, style in row if style == plotted.colour)
    assert len(set(line[1:-1])) == 1
