import asyncio
import itertools
import json
import random
from datetime import UTC, datetime

import pytest

from gpsconsole.control.settings.changes import apply
from gpsconsole.control.settings.plan import preview
from gpsconsole.control.settings.reading import read_settings
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.contract.driver import Request
from gpsconsole.receivers.families.zodiac import actions, modes, output, protocol, status
from gpsconsole.receivers.families.zodiac.codec import messages as zodiac_messages
from gpsconsole.receivers.families.zodiac.models import KEY_OF
from gpsconsole.receivers.kit.timing import SURE_S
from gpsconsole.wire.framer import Framer
from tests.rig import Rig, outcomes

DRAWN = {
    "nmea": ("GGA", "RMC", "GSA", "GSV", "ZCH"),
    "binary": ("1000", "1001", "1002", "1003", "1005", "1007", "1102", "1108"),
}
"""The messages that get random rates. The seeds below found faults with just these."""


def nmea_rates(rig):
    return [rig.truth[f"rate.{name}"] for name in ("gga", "rmc", "gsa", "gsv", "zch")]


def binary(**switches):
    return Rig("zodiac", protocol="binary", **switches)


def test_commands_are_the_erratas_bytes():
    assert output.log("RMC", 5) == b"$PRWIILOG,RMC,A,T,5,0*71\r\n"
    assert output.all_off("nmea") == b"$PRWIILOG,???,V,,,*54\r\n"
    assert output.query("GSV") == b"$LCGPQ,GSV*27\r\n"
    assert output.query("RID") == b"$PRWIILOG,RID,A,T,0,0*77\r\n"
    assert modes.SWITCH["binary"] == b"$PRWIIPRO,,RBIN*0F\r\n"
    assert modes.SWITCH["nmea"] == bytes.fromhex("FF81 3305 0300 0000 CB78 0000 0000 0100 FFFF")
    assert output.log("1000", 5) == bytes.fromhex("FF81 E803 0300 0060 161A 0000 0500 0000 FBFF")
    assert output.log("1000", 0) == bytes.fromhex("FF81 E803 0000 0080 19FA")
    mask = zodiac_messages.encode_input(
        1212, 1, **protocol.fields_for(1212, {"elevation_mask": 10})
    )
    assert mask[10:] == bytes.fromhex("0100 AF00 50FF")


def test_init_is_the_manuals_sentence():
    position, utc = (
        (33 + 39.65 / 60, -117 - 51.68 / 60),
        datetime(1994, 5, 19, 16, 23, 38, tzinfo=UTC),
    )
    sentence = actions.seed_sentence(position, utc, {"altitude": 64.131, "speed": 0, "course": 0})
    assert (
        sentence == b"$PRWIINIT,V,,,3339.650,N,11751.680,W,64.131,0.0,M,0.0,T,162338,190594*76\r\n"
    )


def test_the_manuals_rid_and_bit_are_put_into_words():
    rid, bit = Framer().feed(
        b"$PRWIRID,12,00.90,12/25/95,0003,*40\r\n"
        b"$PRWIBIT,0001,0000,0000,0000,0000,0000,0,0,15,640,01.02*75\r\n"
    )
    assert next(status.facts("RID", status.contents(rid))).text == "00.90 of 12/25/95"
    assert next(status.facts("BIT", status.contents(bit))).text == "ROM fault"


@pytest.mark.parametrize("after_switch", ["kept", "default", "none"])
@pytest.mark.parametrize("start", ["fix", "cold"])
def test_a_binary_setting_leaves_an_nmea_receiver_as_it_was(after_switch, start):
    rig = Rig("zodiac", after_switch=after_switch, start=start)
    assert rig.set({"rate.rmc": 3, "rate.gsa": 0, "rate.gsv": 10}).exit_code == 0
    report = rig.set({"elevation_mask": 12.5, "datum": "ed50", "rate.zch": 2})
    assert list(outcomes(report).values()) == ["verified", "verified", "observed"]
    assert (rig.truth["protocol"], nmea_rates(rig), report.problems) == (
        "nmea",
        [1, 3, 0, 10, 2],
        [],
    )


def test_the_plan_tells_of_the_switch_and_a_preview_does_not_make_it():
    rig = Rig("zodiac")
    plan = rig.run(lambda session: preview(session, {"platform": "static"}))
    assert [step.text.partition(",")[0] for step in plan.steps] == [
        "Switch to binary mode",
        "Set: platform",
        "Switch back to NMEA mode",
    ]
    assert "switched back" in plan.notes[0]
    assert rig.wire.written == [output.queries(["1011", "1136", "RID"])]


@pytest.mark.parametrize("after_s", [2, 6.7, 7.5, 9, 10, 11, 12, 14])
def test_an_interruption_at_any_moment_leaves_it_in_nmea_mode(after_s):
    rig = Rig("zodiac", after_switch="none")

    async def work(session):
        changing = asyncio.create_task(apply(session, {"elevation_mask": 20}))
        await rig.clock.sleep(after_s)
        assert changing.cancel()
        await asyncio.gather(changing, return_exceptions=True)

    rig.run(work)
    assert (rig.truth["protocol"], nmea_rates(rig)) == ("nmea", [1, 1, 1, 2, 1])


@pytest.mark.parametrize(
    "switches",
    [
        {"acks": "asked"},
        {"acks": "asked", "echo_request_bit": 1},
        {"reserved_ones": 1},
        {"firmware": "later"},
    ],
    ids=str,
)
def test_a_shared_message_keeps_the_settings_that_were_not_touched(switches):
    rig = binary(**switches)
    first = {"min_satellites": 5, "max_vertical_error": 12.34, "track_smoothing": False}
    assert rig.set(first).exit_code == 0
    before = rig.truth
    second = {"require_3d": True, "position_pinning": False, "dgps_timeout": 20}
    assert rig.set(second).exit_code == 0
    assert rig.truth == before | second


def test_later_firmware_proves_and_keeps_the_measurement_filter():
    rig = binary(firmware="later")
    assert outcomes(rig.set({"measurement_filtering": False})) == {
        "measurement_filtering": "verified"
    }
    rig.set({"held_altitude": False})
    assert rig.truth["measurement_filtering"] is False
    assert outcomes(rig.set({"active_antenna": True})) == {"active_antenna": "mismatch"}


def test_one_message_is_never_sent_twice_in_a_second():
    rig = binary()

    async def work(session):
        for mask in (10, 20, 30):
            await session.driver.conversation.send(
                session.driver.conversation.message(1212, elevation_mask=mask)
            )

    rig.run(work)
    assert round(rig.truth["elevation_mask"]) == 30


@pytest.mark.parametrize(("start", "to"), list(itertools.product(["nmea", "binary"], repeat=2)))
def test_speed_and_protocol_are_followed(start, to):
    rig = Rig("zodiac", protocol=start)
    rate = "rate.rmc" if to == "nmea" else "rate.1000"
    wanted = {"baud": 19200, "protocol": to, "platform": "air", rate: 2}
    assert rig.set(wanted).exit_code == 0
    assert wanted.items() <= rig.truth.items()
    assert rig.wire.baud == 19200


def test_a_receiver_that_lands_at_another_speed_is_found_and_sent_home():
    rig = Rig("zodiac", lands_at=2400)
    report = rig.set({"baud": 9600})
    assert (report.results[0].outcome, report.results[0].actual) == ("mismatch", 2400)
    assert (rig.wire.baud, rig.truth["protocol"]) == (2400, "nmea")


def test_a_rate_of_the_other_protocol_is_refused():
    with pytest.raises(InputError, match="only with protocol=binary"):
        Rig("zodiac").set({"rate.1000": 2})


@pytest.mark.parametrize("seconds", [0, 2, 20])
def test_an_ignored_rate_is_a_mismatch(seconds):
    (result,) = Rig("zodiac", ignore="rate.rmc").set({"rate.rmc": seconds}).results
    assert (result.outcome, result.actual) == ("mismatch", 1)


@pytest.mark.parametrize("seed", range(6))
def test_damaged_sentences_never_make_a_rate_look_slower(seed):
    report = Rig("zodiac", ignore="rate.rmc,rate.gsa", noise=0.5, seed=seed).set(
        {"rate.rmc": 2, "rate.gsa": 0}
    )
    assert not any(result.outcome.proved for result in report.results)


@pytest.mark.parametrize(("gga", "outcome"), [("withheld", "unconfirmed"), ("empty", "observed")])
def test_a_missing_gga_without_a_fix_is_no_failure(gga, outcome):
    report = Rig("zodiac", start="cold", gga_without_fix=gga).set({"rate.gga": 2})
    assert outcomes(report) == {"rate.gga": outcome}


def test_silence_cannot_prove_a_message_off_that_comes_only_on_update():
    assert outcomes(binary(ignore="rate.1003").set({"rate.1003": 0})) == {
        "rate.1003": "unconfirmed"
    }


def test_all_changed_sentences_are_watched_at_once():
    rig = Rig("zodiac")
    assert rig.set({"rate.gga": 10, "rate.rmc": 10, "rate.gsa": 10, "rate.zch": 10}).exit_code == 0
    assert rig.clock.now() < 25


def test_get_says_how_long_it_listened_for_a_silent_message():
    readings = binary().run(lambda session: read_settings(session, ["rate.1000", "rate.1007"]))
    assert [(each.value, each.guess) for each in readings.values()] == [(1, None), (None, 0)]
    assert "Not heard in 12 s" in readings["rate.1007"].note


@pytest.mark.parametrize("protocol", ["nmea", "binary"])
@pytest.mark.parametrize(
    ("words", "exit_code"),
    [
        ("restart", 0),
        ("restart clear-ram", 0),
        ("restart cold", 0),
        ("self-test", 0),
        ("status", 0),
        ("seed 50 -1 altitude=20 speed=1 course=90 magnetic=on", 4),
        ("hold-altitude 25 store=eeprom", 4),
        ("clear-altitude", 4),
        ("reset-dgps", 4),
        ("query 1012", 0),
        ("silence", 0),
    ],
)
def test_actions_work_in_either_mode_and_keep_it(protocol, words, exit_code):
    rig = Rig("zodiac", protocol=protocol)
    assert rig.cli("run", "SOURCE", *words.split(), "--yes").exit_code == exit_code
    assert rig.truth["protocol"] == protocol


@pytest.mark.parametrize("protocol", ["nmea", "binary"])
def test_a_seed_is_observed_without_a_fix(protocol):
    result = Rig("zodiac", protocol=protocol, start="cold").cli(
        "run", "SOURCE", "seed", -33.9, 151.2
    )
    assert (result.exit_code, result.stdout.count("observed")) == (0, 2)


@pytest.mark.parametrize(("words", "cure"), [("lat=5", "lon="), ("magnetic=on", "speed, course")])
def test_init_fields_that_go_together_must_come_together(words, cure):
    result = Rig("zodiac").cli("run", "SOURCE", "seed", words, "--model", "zodiac")
    assert (result.exit_code, cure in result.stderr) == (2, True)


def test_a_user_datum_is_defined_and_then_selected():
    rig = binary()
    assert outcomes(rig.set({"datum": 302})) == {"datum": "mismatch"}
    rig.cli("run", "SOURCE", "define-datum", 302, 6378388.25, 297.123456789, "dx=-87", "--yes")
    assert outcomes(rig.set({"datum": "user datum 3"})) == {"datum": "verified"}
    datum = rig.simulator.config.user_datums[302]
    assert (datum.semi_major, datum.shift) == (6378388.25, (-87, 0, 0))
    assert datum.inverse_flattening == pytest.approx(297.123456789, abs=1e-10)


def test_a_log_with_an_offset_is_waited_for():
    result = Rig("zodiac").cli("run", "SOURCE", "log", "GSV", "interval=5", "offset=10", "--json")
    assert json.loads(result.stdout)["results"][0]["outcome"] == "observed"


@pytest.mark.parametrize(("protocol", "message"), [("nmea", "GSV"), ("binary", "1002")])
def test_a_message_resumes_at_the_rate_that_it_had(protocol, message):
    rig, key = Rig("zodiac", protocol=protocol), f"rate.{message.lower()}"
    rig.set({key: 4})
    rig.set({key: 0})
    result = rig.cli("run", "SOURCE", "log", message, "trigger=kept")
    assert (result.stdout.split(), rig.truth[key]) == ([key, "observed", "4", "s"], 4)


@pytest.mark.parametrize(
    ("firmware", "unreadable"), [("later", []), ("1996", ["measurement_filtering"])]
)
def test_a_factory_restart_is_followed_and_can_be_undone(firmware, unreadable):
    rig = Rig("zodiac", gga_without_fix="empty", firmware=firmware)
    rig.set({"elevation_mask": 20, "rate.gsv": 5})
    result = rig.cli("run", "SOURCE", "restart", "factory", "--yes")
    assert (result.exit_code, rig.truth["baud"], rig.truth["protocol"]) == (0, 9600, "binary")
    undone = rig.cli("undo", "SOURCE", "--json")
    results = json.loads(undone.stdout)["results"]
    assert [each["key"] for each in results if each["outcome"] == "unconfirmed"] == unreadable
    assert undone.exit_code == (4 if unreadable else 0)
    truth = rig.truth
    assert (truth["baud"], truth["protocol"], truth["rate.gsv"]) == (4800, "nmea", 5)
    assert round(truth["elevation_mask"]) == 20


@pytest.mark.parametrize(
    ("unit", "answer"), [("tripmate", "$IIGPQ,ASTRAL*73"), ("earthmate", "EARTHA")]
)
def test_a_delorme_is_woken_unless_read_only(unit, answer):
    rig = Rig("zodiac", wake=unit, before_prompt=2 * (unit == "earthmate"))
    assert rig.cli("watch", "SOURCE", "--count", 6).stdout.count("\n") == 6
    assert rig.sent == [answer]

    asleep = Rig("zodiac", wake=unit)
    result = asleep.cli("record", "SOURCE", "/dev/null", "--seconds", 5, "--read-only")
    assert ("asleep" in result.stderr, asleep.sent) == (True, [])


def test_a_line_that_is_forced_too_slow_is_not_timed_for_minutes():
    rig = Rig("zodiac")
    rig.set({"rate.gsa": 0, "rate.gsv": 5})
    started = rig.clock.now() + SURE_S  # being sure that GSA is off comes before the change
    assert outcomes(rig.set({"baud": 1200}, force=True)) == {"baud": "verified"}
    assert (rig.truth["protocol"], rig.clock.now() - started < 60) == ("nmea", True)


@pytest.mark.parametrize("seed", [9, 12, 44, 58, 69, 130, 170, 421, 495, 508, 613, 718, 983, 1613])
def test_a_line_that_drops_and_delays_messages_never_gives_a_wrong_rate(seed):
    chance = random.Random(seed)
    protocol, baud = (
        chance.choice(["nmea", "binary"]),
        chance.choice([1200, 2400, 2400, 4800, 4800, 9600]),
    )
    rig = Rig("zodiac", protocol=protocol, baud=baud, seed=seed)
    rates = {name: chance.choice([0, 0, 1, 1, 1, 2, 2, 3, 4, 6]) for name in DRAWN[protocol]}

    async def overload(session):
        for name, seconds in rates.items():
            await session.driver.conversation.set_rate(name, seconds)
            await session.line.pause(chance.random())
        await session.line.pause(5)

    rig.run(overload)
    readings = rig.run(lambda session: session.read([*map(KEY_OF.get, rates)], Request()))
    sure = {key: each.value for key, each in readings.items() if each.value is not None}
    assert sure.items() <= rig.truth.items()


def test_a_change_of_protocol_does_not_leave_the_receiver_mute():
    rig = Rig("zodiac", after_switch="none")
    assert rig.set({"protocol": "binary"}).exit_code == 0
    assert (rig.truth["rate.1000"], rig.truth["rate.1002"]) == (1, 1)
    assert rig.set({"protocol": "nmea"}).exit_code == 0
    assert nmea_rates(rig) == [1, 1, 1, 2, 1]


def test_updates_that_happen_to_be_evenly_spaced_do_not_make_silence_a_proof():
    rig = binary(ignore="rate.1003")

    async def work(session):
        for _ in range(3):
            await rig.clock.sleep(20)
            rig.simulator.schedule.updated("1003")
        await rig.clock.sleep(2)
        assert session.driver.conversation.timing.rate("1003") is None
        rig.simulator.schedule.updated = lambda *names: None
        return await apply(session, {"rate.1003": 0})

    assert outcomes(rig.run(work)) == {"rate.1003": "unconfirmed"}
