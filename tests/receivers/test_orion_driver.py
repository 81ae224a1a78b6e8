import asyncio
import itertools
from dataclasses import replace

import pytest

from gpsconsole.control.settings.changes import apply
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.families.orion import protocol
from gpsconsole.receivers.families.orion.driver import Orion
from gpsconsole.receivers.families.orion.models import MODEL, PINNING, SIZES
from gpsconsole.wire.framer import Framer
from tests.rig import Rig, outcomes

DEFAULTS = {setting.key: setting.default for setting in MODEL.settings}
ALL_OFF = dict.fromkeys(SIZES, 0)


@pytest.mark.parametrize(
    ("section", "changes", "printed"),
    [
        ("00", {"baud": 9600}, "$PUNV,CONFIG,00,00,0,1000,9600,1D*70"),
        ("00", ALL_OFF, "$PUNV,CONFIG,00,00,0,1000,4800,0*36"),
        ("03", {"time_zone": "-08:00"}, "$PUNV,CONFIG,03,-8,0*31"),
        ("03", {}, "$PUNV,CONFIG,03,0,0*14"),
        ("13", {"datum": 211}, "$PUNV,CONFIG,16,211*0E"),
        ("17", {}, "$PUNV,CONFIG,17,50.0,1.0,3*3A"),
    ],
)
def test_commands_are_the_manuals_bytes(section, changes, printed):
    (command,) = (each for each in Orion.commands if each.name == section)
    data = Orion.encode(None, command, command.fields({**DEFAULTS, **changes}, (), {}))
    assert data == printed.encode() + b"\r\n"


def test_the_manuals_errors_are_put_into_words():
    frames = Framer().feed(b"$PUNV,ERR,05,00006,00000*5B\r\n$PUNV,ERR,05,00003,00000*5E\r\n")
    assert [protocol.refusal_in(frame) for frame in frames] == [
        "The receiver refused: the checksum is wrong (error 6).",
        "The receiver refused: it has no such command (error 3).",
    ]


@pytest.mark.parametrize(
    "positions", list(itertools.product(["old", "new", "cut"], [0, 1], [0, 1], [0, 1])), ids=str
)
def test_a_change_of_speed_is_followed_whatever_the_receiver_says_meanwhile(positions):
    names = ("echo", "cfg_s", "trailing_comma", "wide_fields")
    rig = Rig("orion", **dict(zip(names, positions, strict=True)))
    report = rig.set({"baud": 14400, "rate.zda": 1, "time_zone": "+05:45"})
    assert set(outcomes(report).values()) == {"verified"}
    assert rig.wire.baud == rig.truth["baud"] == 14400
    written = [line.split(",")[2] for line in rig.sent if ",CONFIG" in line]
    assert written == ["03", "00"]  # one command a section, and the speed last


@pytest.mark.parametrize(
    ("switches", "at"), [({"lands_at": 57600}, 57600), ({"ignore": "baud"}, 4800)]
)
def test_a_receiver_that_is_not_at_the_new_speed_is_found(switches, at):
    rig = Rig("orion", **switches)
    report = rig.set({"baud": 9600})
    assert (report.results[0].outcome, report.results[0].actual, rig.wire.baud) == (
        "mismatch",
        at,
        at,
    )
    assert report.notes == [f"The receiver was found at {at} baud, not at 9600."]


def test_the_speed_of_a_source_that_we_cannot_follow_is_refused():
    rig = Rig("orion")
    rig.wire.sets_baud = False
    with pytest.raises(InputError, match="could not follow"):
        rig.set({"baud": 9600, "start_2d": False})
    assert not [line for line in rig.sent if ",CONFIG" in line]


def test_what_was_not_touched_goes_back_as_it_was_read():
    rig = Rig("orion", period=500, mask="31", decimals="padded")
    assert rig.set({"rate.gsa": 1, "pinning_speed": 2.5}).exit_code == 0
    assert "$PUNV,CONFIG,00,00,0,500,4800,35" in [line[:-3] for line in rig.sent]
    assert (rig.truth["pinning_distance"], rig.truth["start_2d"]) == (50, True)


def test_commands_are_more_than_a_second_apart():
    rig, times = Rig("orion"), []

    async def work(session):
        session.line.sent.add(lambda data: times.append(rig.clock.now()))
        await session.driver.read(list(MODEL.by_key), None)

    rig.run(work)
    assert len(times) == 4
    assert min(b - a for a, b in itertools.pairwise(times)) > 1


def test_the_450_character_rule_holds_only_at_4800():
    everything = dict.fromkeys(SIZES, 1)
    with pytest.raises(InputError, match=r"549 bytes a second.*450.*raise baud"):
        Rig("orion").set(everything)
    assert outcomes(Rig("orion").set(everything, force=True))["rate.dtm"] == "rejected"
    assert Rig("orion").set({**everything, "baud": 9600}).exit_code == 0


@pytest.mark.parametrize("late_error", [0, 1])
def test_a_refusal_is_reported_even_after_an_echo(late_error):
    (result,) = Rig("orion", refuse="datum", late_error=late_error).set({"datum": 5}).results
    assert (result.outcome, result.actual) == ("rejected", 1)
    assert "a value is not allowed" in result.reason


def test_a_custom_datum_selects_itself_and_undo_returns_to_the_built_in_one():
    rig = Rig("orion", decimals="padded")
    assert rig.set({"custom_datum": "-87, -98, -121, 6378388, 0.003367003367, ed50"}).exit_code == 0
    assert rig.truth["datum"] == 0
    assert rig.cli("undo", "SOURCE").exit_code == 0
    assert (rig.truth["datum"], rig.truth["custom_datum"]) == (1, None)


@pytest.mark.parametrize(
    ("typed", "cure"),
    [
        ({"datum": 0}, "custom_datum="),
        ({"custom_datum": "0,0,0,6378137,298.257,X"}, "not its inverse"),
        ({"custom_datum": "0,0,0,6378137,0.003,X", "datum": 5}, "Leave out datum"),
        ({"time_zone": "-00:30"}, "cannot hold"),
    ],
)
def test_what_cannot_be_sent_is_refused(typed, cure):
    with pytest.raises(InputError, match=cure):
        Rig("orion").set(typed)


@pytest.mark.parametrize("mode", ["auto", "fast", "hot", "warm", "cold"])
def test_each_start_is_seen(mode):
    rig = Rig("orion")
    result = rig.cli("run", "SOURCE", "restart", mode, "--yes")
    assert (result.exit_code, "observed" in result.stdout) == (0, True)
    assert f"$PUNV,START,{mode.upper()}" in [line[:-3] for line in rig.sent]


def test_a_start_without_a_banner_is_unconfirmed():
    assert Rig("orion", start_banner=0).cli("run", "SOURCE", "restart").exit_code == 4


def test_stop_sleep_and_wake_show_in_the_output():
    rig = Rig("orion")
    known = ("--model", "orion", "--baud", 4800)
    for words in (["sleep"], ["wake"], ["stop"], ["restart"], ["sleep", "seconds=3725"]):
        result = rig.cli("run", "SOURCE", *words, *known)
        assert (result.exit_code, "observed" in result.stdout) == (0, True), words
    assert "$PUNV,SLEEP,01,02,05" in [line[:-3] for line in rig.sent]


def test_a_sleeping_receiver_can_be_set_up():
    assert outcomes(Rig("orion", asleep=1).set({"start_2d": "off"})) == {"start_2d": "verified"}


def test_behind_a_bridge_the_receivers_own_speed_is_kept():
    rig = Rig("orion", baud=9600)
    advance, receive = rig.simulator.advance, rig.simulator.receive
    rig.simulator.advance = lambda now, our_baud: advance(now, 9600)
    rig.simulator.receive = lambda data, our_baud: receive(data, 9600)
    assert rig.cli("set", "SOURCE", "rate.zda=1").exit_code == 0
    assert (rig.wire.baud, rig.truth["baud"], rig.truth["rate.zda"]) == (4800, 9600, 1)


def test_an_interruption_in_a_change_of_speed_still_follows_the_receiver():
    rig = Rig("orion")

    async def work(session):
        task = asyncio.create_task(apply(session, {"baud": 38400}))
        with session.line.sent.calling(lambda data: b",CONFIG" in data and task.cancel()):
            await asyncio.gather(task, return_exceptions=True)
        return task.cancelled(), session.line.baud

    assert (*rig.run(work), rig.truth["baud"]) == (True, 38400, 38400)


def test_what_travels_with_a_change_goes_back_as_it_was_read():
    rig = Rig("orion", mask="011D", decimals="padded")
    rig.simulator.config = replace(rig.simulator.config, pinning_speed=0.25)
    assert rig.set({"pinning_distance": 20, "rate.vtg": 1}).exit_code == 0
    assert (rig.truth["pinning_speed"], rig.simulator.config.mask) == (0.25, 0x13D)


def test_undo_writes_every_digit_that_was_there():
    rig = Rig("orion")
    rig.cli("send", "SOURCE", "PUNV,CONFIG,13,-87.12345,-98,-121,6378388,0.003367003367,MY MAP,0")
    rig.simulator.config = before = replace(rig.simulator.config, pinning_speed=0.25)
    assert before.custom.name == "MY MAP"
    assert rig.cli("set", "SOURCE", "datum=WGS84", "pinning_speed=1").exit_code == 0
    assert (rig.cli("undo", "SOURCE").exit_code, rig.simulator.config) == (0, before)


def test_a_reserved_start_mode_is_kept():
    readings = PINNING.readings(["50.00", "1.0", "01"])
    values, raw = (
        {key: getattr(r, part) for key, r in readings.items()} for part in ("value", "raw")
    )
    assert PINNING.fields(values, (), raw) == ["50.0", "1.0", "1"]
