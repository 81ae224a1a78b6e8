from datetime import UTC, datetime, timedelta
from itertools import pairwise

import pytest

from gpsconsole.link.logs.opening import log_bytes
from gpsconsole.receivers.registry import codecs
from gpsconsole.receivers.simulators import make_simulator
from gpsconsole.wire import nmea
from gpsconsole.wire.epochs.assembler import Assembler
from gpsconsole.wire.epochs.live import LiveAssembler
from gpsconsole.wire.framer import Framer

NEW_YEARS_EVE = datetime(2024, 12, 31, 23, 59, 50, tzinfo=UTC)
STEP_S = 0.02
SIMULATORS = {
    "gn80": ("gn80", {}),
    "gn80 searching": ("gn80", {"start": "warm"}),
    "gn80 without checksums": ("gn80", {"checksums": "off"}),
    "fv18": ("fv18", {}),
    "fv18 searching": ("fv18", {"start": "warm"}),
    "orion": ("orion", {}),
    "orion searching": ("orion", {"start": "warm"}),
    "zodiac": ("zodiac", {}),
    "zodiac searching": ("zodiac", {"start": "warm"}),
    "zodiac binary": ("zodiac", {"protocol": "binary"}),
    "zodiac binary with 1108": ("zodiac", {"protocol": "binary", "firmware": "later"}),
}


def from_log(frames):
    assembler = Assembler(codecs=codecs())
    return assembler.feed(frames) + assembler.flush()


def without_sky(epochs):
    return [epoch._replace(satellites=()) for epoch in epochs]


def watch(model, switches, seconds=30):
    """The epochs of a live line, each with the time it showed, and all the line's frames."""
    simulator = make_simulator(model, switches, NEW_YEARS_EVE)
    framer, live, shown, frames, heard_at = (
        Framer(codecs()),
        LiveAssembler(codecs=codecs()),
        [],
        [],
        None,
    )
    for step in range(1, round(seconds / STEP_S)):
        now = step * STEP_S
        if data := simulator.advance(now, simulator.baud):
            frames += (fresh := framer.feed(data))
            shown += [(now, epoch) for epoch in live.feed(fresh)]
            heard_at = now
        elif heard_at is not None and now - heard_at >= live.pause_s:
            shown += [(now, epoch) for epoch in live.pause()]
            heard_at = None
    return shown + [(seconds, epoch) for epoch in live.flush()], frames


@pytest.mark.parametrize("name", SIMULATORS)
def test_a_simulator_gives_the_same_epochs_live_as_in_a_log(name):
    shown, frames = watch(*SIMULATORS[name])
    assert len(shown) >= 29
    live, logged = [epoch for _, epoch in shown], from_log(frames)
    if name == "zodiac searching":
        # Without GGA its cycle opens with GSA and GSV, which only a pause ties to the right second.
        live, logged = without_sky(live[:12]) + live[12:], without_sky(logged[:12]) + logged[12:]
    assert live == logged


@pytest.mark.parametrize("name", SIMULATORS)
def test_each_cycle_shows_once_and_before_the_next_begins(name):
    shown, _ = watch(*SIMULATORS[name])
    assert [int(at) for at, _ in shown[-10:]] == list(range(20, 30))


@pytest.mark.parametrize("model", ["gn80", "fv18"])
@pytest.mark.parametrize(("mask", "fix"), [({}, "3d"), ({"blocked": "262"}, "2d")])
@pytest.mark.parametrize("zda_ahead", ["on", "off"])
def test_furuno_default_output_across_midnight(model, mask, fix, zda_ahead):
    shown, frames = watch(model, mask | {"zda_ahead": zda_ahead}, 20)
    assert {frame.fields[0][2:] for frame in frames} == {"DTM", "GGA", "ZDA", "GSV", "VTG"}
    wanted = [(NEW_YEARS_EVE + timedelta(seconds=n), fix) for n in range(20)]
    assert [(epoch.datetime, epoch.fix) for _, epoch in shown] == wanted


def test_furuno_zda_of_the_new_year_dates_the_last_second_of_the_old():
    lines = [
        "GPGGA,235959,3444.0000,N,13521.0000,E,1,04,02.00,000123.0,M,0036.0,M,,",
        "GPZDA,000000,01,01,2000,+00,00",
        "GPGGA,000000,3444.0000,N,13521.0000,E,1,03,02.00,000123.0,M,0036.0,M,,",
        "GPZDA,000001,01,01,2000,+00,00",
    ]
    epochs = from_log(Framer(codecs()).feed(b"".join(map(nmea.encode, lines))))
    assert [(str(each.date), each.time, each.fix) for each in epochs] == [
        ("1999-12-31", "23:59:59.000", "3d"),
        ("2000-01-01", "00:00:00.000", "2d"),
    ]


def test_every_capture_gives_the_same_epochs_live_as_in_a_log(shared):
    logs = sorted((shared / "captures").glob("*.log"))
    assert len(logs) > 20
    for path in logs:
        frames = Framer(codecs()).feed(b"".join(log_bytes(path)))
        live = LiveAssembler(codecs=codecs())
        epochs = [epoch for frame in frames for epoch in live.feed([frame])] + live.flush()
        logged = from_log(frames)
        if path.name == "bu353-glonass.log":
            # Its first GSV comes in the fifth cycle, after what had been the last sentence.
            logged[4] = logged[4]._replace(satellites=epochs[3].satellites)
        assert epochs == logged, path.name


def test_zodiac_capture_has_every_second(shared):
    frames = Framer(codecs()).feed(b"".join(log_bytes(shared / "captures" / "zodiac.log")))
    epochs = from_log(frames)
    assert [b.time_ms - a.time_ms for a, b in pairwise(epochs)] == [1000] * 20
    assert all(sum(each.cn0 is not None for each in epoch.satellites) >= 8 for epoch in epochs)


def sentence(kind, second):
    time = f"1200{second:02}"
    text = {
        "GGA": f"GPGGA,{time},5047.7841,N,00106.4622,W,1,04,0.8,12.0,M,47.1,M,,",
        "RMC": f"GPRMC,{time},A,5047.7841,N,00106.4622,W,0.0,0.0,140325,,",
        "GSA": "GPGSA,A,3,04,16,09,24,,,,,,,,,3.33,1.96,2.70",
        "GSV": f"GPGSV,1,1,01,04,60,216,{30 + second}",
        "TXT": "GPTXT,01,01,01,ANTENNA OPEN",
        "ZCH": "PRWIZCH,04,7" + ",00,0" * 11,
    }
    return Framer(codecs()).feed(nmea.encode(text[kind]))


def shown_at(live, second, *steps):
    """The steps of one cycle at which an epoch comes out, each with that epoch's second."""
    return [
        (step, epoch.time_ms // 1000 % 60)
        for step in steps
        for epoch in (live.pause() if step == "pause" else live.feed(sentence(step, second)))
    ]


def test_the_last_sentence_is_learned_and_then_needs_no_pause():
    live = LiveAssembler(codecs=codecs())
    ends = [shown_at(live, second, "GGA", "GSA", "RMC", "pause") for second in range(5)]
    assert ends == [[("pause", 0)], [("pause", 1)], [("pause", 2)], [("RMC", 3)], [("RMC", 4)]]


def test_the_last_sentence_is_unlearned_when_more_follows_it():
    live = LiveAssembler(codecs=codecs())
    for second in range(4):
        shown_at(live, second, "GGA", "RMC", "pause")
    assert shown_at(live, 4, "GGA", "RMC", "GSV", "pause") == [("RMC", 4)]
    live.feed(sentence("GGA", 5))
    assert live.feed(sentence("RMC", 5)) == []
    assert [each.cn0 for each in live.pause()[0].satellites] == [34], "the late GSV is not lost"


def test_a_sentence_that_comes_every_fifth_cycle_is_missed_only_once():
    live, levels = LiveAssembler(codecs=codecs()), []
    for second in range(30):
        kinds = ["GGA", "RMC", "GSV"][: 3 if second % 5 == 4 else 2]
        [epoch] = [e for kind in kinds for e in live.feed(sentence(kind, second))] + live.pause()
        levels += [each.cn0 for each in epoch.satellites if "GSV" in kinds]
    assert levels == [39, 44, 49, 54, 59]


def test_a_notice_after_the_last_sentence_comes_once_with_the_next_epoch():
    live, notices = LiveAssembler(codecs=codecs()), []
    for second in range(7):
        kinds = ["GGA", "RMC", "TXT"][: 3 if second == 4 else 2]
        [epoch] = [e for kind in kinds for e in live.feed(sentence(kind, second))] + live.pause()
        notices.append(epoch.notices)
    assert notices == [()] * 5 + [("ANTENNA OPEN",), ()]


def test_the_channel_status_of_a_zodiac_is_waited_for():
    live = LiveAssembler(codecs=codecs())
    ends = [shown_at(live, second, "GGA", "RMC", "ZCH", "pause") for second in range(5)]
    assert ends[-1] == [("ZCH", 4)]


def test_cycles_without_a_position_do_not_make_the_wait_longer():
    live = LiveAssembler(codecs=codecs())
    before = live.pause_s
    for second in range(0, 10, 2):
        assert shown_at(live, second, "GGA", "pause", "GSV", "pause")[0][1] == second
    assert live.pause_s == before


@pytest.mark.parametrize("rest", ["RMC", "GSV"])
def test_a_pause_inside_a_cycle_shows_it_once_and_makes_the_next_wait_longer(rest):
    live = LiveAssembler(codecs=codecs())
    before = live.pause_s
    assert shown_at(live, 0, "GGA", "pause", rest, "pause") == [("pause", 0)]
    assert shown_at(live, 1, "GGA", rest, "pause", "pause") == [("pause", 1)]
    assert before < live.pause_s < 1


def test_a_receiver_whose_time_stands_still_gives_an_epoch_for_each_cycle():
    live, frozen = LiveAssembler(codecs=codecs()), nmea.encode("GPGGA,120000,,,,,0,00,,,M,,M,,")
    epochs = [
        each for _ in range(6) for each in live.feed(Framer(codecs()).feed(frozen)) + live.pause()
    ]
    assert [each.fix for each in epochs] == ["none"] * 6
