"""Each staged episode is one event with its start and length, and nothing else is any."""

import cmath
import datetime as dt
import pickle

import pytest

from gpsconsole.analysis.events import MOST_EVENTS
from gpsconsole.analysis.findings import of_events
from gpsconsole.analysis.run import Analysis
from gpsconsole.analysis.series import joined
from gpsconsole.model.epoch import DAY_MS, Epoch
from tests.night import START, having, lost, night, off, silent, staged, weak

NO_SPEED = 0, 1e9, having(speed=None)
STARTED = having(announced_start=True)


def analysed(epochs):
    analysis = Analysis()
    for place, epoch in enumerate(epochs):
        analysis.add(epoch, place)
    analysis.finish()
    return analysis


def events(run, *faults):
    return [(e.kind, e.at_s, e.seconds) for e in analysed(staged(run, *faults)).events]


def drive(t):
    """Stands, pulls away hard, goes round a roundabout at 0.5 g, and stops dead."""
    if t < 100:
        return 0j
    if t < 105:
        return 3 * (t - 100) ** 2 + 0j
    if t < 200:
        return 75 + 30 * (t - 105) + 0j
    turned = min(t - 200, 100) * 30 / 180
    return 2925 + 180j - 180j * cmath.exp(1j * turned)


@pytest.mark.parametrize(
    ("seconds", "how"),
    [
        (3600, {"start": START + dt.timedelta(hours=2.5)}),
        (1500, {"wander_m": 8, "noise_m": 3}),
        (1500, {"wander_m": 30, "noise_m": 1}),
        (100, {"interval": 0.1}),
        (8 * 3600, {"interval": 30}),
        (120, {"interval": 60}),
    ],
)
def test_a_quiet_night_has_no_events(seconds, how):
    analysis = analysed(staged(night(seconds, **how)))
    assert analysis.events == []
    assert analysis.availability == 1
    assert not analysis.survey.position().moving
    last = how.get("start", START) + dt.timedelta(seconds=seconds - how.get("interval", 1))
    assert str(analysis.stamp(analysis.elapsed_s)) == f"{last:%Y-%m-%d %H:%M:%S}"


def test_a_leap_second_and_a_late_date_at_midnight_are_no_events():
    old, new = dt.date(2016, 12, 31), dt.date(2017, 1, 1)
    times = [(old, DAY_MS + 1000 * n) for n in range(-200, 1)] + [(old, 0)]
    times += [(new, 1000 * n) for n in range(1, 200)]
    analysis = analysed(Epoch(date, ms, "3d", 1.0, 1.0) for date, ms in times)
    assert analysis.events == []
    assert analysis.elapsed_s == 400
    assert analysis.stamp(400).iso == "2017-01-01T00:03:19Z"


def test_a_change_of_rate_or_one_wrong_time_is_no_gap():
    slower = [each for t, each in night(600) if t < 300 or t % 10 == 0]
    assert analysed(slower).events == []
    assert analysed(slower).availability == 1
    assert events(night(300), (100, 1, having(time_ms=5000))) == []
    assert events(night(300), (100, 2, silent)) == []


@pytest.mark.parametrize("speed", [(), (NO_SPEED,)], ids=["speed", "no speed"])
@pytest.mark.parametrize("interval", [0.5, 1, 5])
def test_a_vehicle_does_not_jump(interval, speed):
    def run(*faults):
        return staged(night(500, interval=interval, path=drive), *speed, *faults)

    analysis = analysed(run())
    assert analysis.events == []
    assert analysis.survey.position().moving
    for tunnel in ((180, 60, lost), (180, 60, silent), (90, 300, lost)):
        assert [each.kind for each in analysed(run(tunnel)).events] in (["no-fix"], ["gap"])


@pytest.mark.parametrize("speed", [(), (NO_SPEED,)], ids=["speed", "no speed"])
@pytest.mark.parametrize("how", [{}, {"noise_m": 3}, {"interval": 0.5}, {"interval": 10}])
def test_ten_minutes_off_are_one_jump(how, speed):
    assert events(night(1700, **how), (900, 600, off(61)), *speed) == [("jump", 900, 600)]


@pytest.mark.parametrize(
    ("faults", "expected"),
    [
        ([(200, 75, lost)], [("no-fix", 200, 75)]),
        ([(200, 1, lost)], [("no-fix", 200, 1)]),
        ([(200 + 10 * n, 4, lost) for n in range(9)], [("no-fix", 200, 84)]),
        ([(200, 9, lost), (400, 5, lost)], [("no-fix", 200, 9), ("no-fix", 400, 5)]),
        ([(0, 40, lost)], []),
        ([(0, 300, lost)], [("no-fix", 0, 300)]),
        ([(200, 40, silent)], [("gap", 200, 40)]),
        ([(1, 40, silent)], [("gap", 1, 40)]),
        ([(100, 400, silent)], [("gap", 100, 400)]),
        ([(200, 120, weak)], [("weak", 200, 120)]),
        ([(200, 3, weak)], []),
        ([(200, 300, weak), (300, 40, lost)], [("weak", 200, 300), ("no-fix", 300, 40)]),
        ([(200, 1, off(500))], [("jump", 200, 1)]),
        ([(60, 400, off(61))], [("jump", 60, 400)]),
        ([(200 + 10 * n, 5, off(61)) for n in range(9)], [("jump", 200, 85)]),
        ([(200, 30, lost), (230, 100, off(61))], [("no-fix", 200, 30), ("jump", 230, 100)]),
        (
            [(0, 600, having(jamming="ok")), (200, 50, having(jamming="warning"))],
            [("jamming", 200, 50)],
        ),
        (
            [(0, 600, having(antenna="ok")), (200, 50, having(antenna="short"))],
            [("antenna", 200, 50)],
        ),
        ([(200, 1, STARTED)], []),
        ([(200, 3, silent), (203, 5, lost)], [("restart", 200, 8), ("no-fix", 203, 5)]),
        (
            [(199, 1, STARTED), (200, 4, silent), (204, 30, lost)],
            [("restart", 200, 34), ("no-fix", 204, 30)],
        ),
        ([(200, 4, silent), (204, 1, STARTED)], [("restart", 200, 4)]),
        (
            [(200, 100, silent), (300, 20, lost), (300, 1, STARTED)],
            [("gap", 200, 100), ("no-fix", 300, 20), ("restart", 300, 20)],
        ),
        (
            [(200, 100, silent), (300, 20, lambda each: Epoch())],
            [("gap", 200, 100), ("no-fix", 300, 20)],
        ),
    ],
)
def test_an_episode_is_one_event(faults, expected):
    assert events(night(600), *faults) == expected


def test_a_clock_that_starts_again_from_its_default_shows_a_restart():
    def reset(epoch):
        return Epoch(dt.date(1980, 1, 6), epoch.time_ms - 75_800_000)

    analysis = analysed(staged(night(600), (200, 40, reset)))
    assert {(e.kind, analysis.stamp(e.at_s).iso, e.seconds) for e in analysis.events} == {
        (kind, "2025-03-14T21:03:20Z", 40) for kind in ("no-fix", "restart")
    }


def test_the_start_is_dated_from_the_first_fix():
    def unset(epoch):
        return Epoch(dt.date(2002, 1, 1), epoch.time_ms - 75_600_000)

    analysis = analysed(staged(night(100), (0, 40, unset)))
    assert (analysis.stamp(0).iso, analysis.first_fix_s) == ("2025-03-14T21:00:00Z", 40)
    assert (analysis.events, analysis.availability) == ([], 0.6)


def test_a_jump_on_the_move_lasts_until_it_is_undone():
    assert events(night(400, path=drive), (130, 40, off(90))) == [("jump", 130, 40)]


@pytest.mark.parametrize("speed", [(), (NO_SPEED,)], ids=["speed", "no speed"])
def test_a_sudden_start_or_turn_is_no_jump(speed):
    def there_and_back(t):
        return 30 * max(100 - abs(t - 200), 0) + 0j

    assert events(night(400, path=there_and_back), *speed) == []


def test_a_position_that_strays_while_the_speed_is_nil_is_a_jump():
    straying = ((t, off(max(min(t - 500, 61, 900 - t), 0))(each)) for t, each in night(1000))
    ((kind, at_s, seconds),) = events(straying)
    assert kind == "jump"
    assert 500 < at_s < 530
    assert 340 < seconds < 400


def test_a_jump_that_stays_does_not_last_for_ever():
    (event,) = analysed(staged(night(2000), (100, 1e9, off(61)))).events
    assert (event.at_s, event.ongoing) == (100, False)
    assert "stayed" in event.text


def test_a_warning_that_has_ended_says_when():
    (finding,) = of_events(analysed(staged(night(300), (100, 12, silent))))
    assert finding.ended
    assert finding.text == "No data came. It ended at 21:01:52 UTC, after 12 s."


def test_a_short_outage_stays_in_a_long_chart():
    analysis = analysed(staged(night(5000), (2000, 1, lost), (3000, 4, silent)))
    buckets = analysis.used.buckets()
    assert len(buckets) <= 1024
    assert [each.at_s for each in buckets if each.low == 0] == [2000]
    assert [each.at_s for each in analysis.dop.buckets() if each.interrupted] == [2000, 3000]
    assert joined(buckets, 0).values == 4996


def test_memory_stops_growing():
    analysis, sizes = Analysis(), []
    for count, (_, epoch) in enumerate(night(21 * 86_400, interval=120)):
        analysis.add(lost(epoch) if count % 10 == 5 else epoch, count)
        if count % 1250 == 0:
            sizes.append(len(pickle.dumps(analysis)))
    assert max(sizes[7:]) < 1.15 * max(sizes[:7]) < 800_000
    assert len(analysis.events) <= MOST_EVENTS
    assert len(analysis.events) + analysis.log.dropped["no-fix"] == 1512
