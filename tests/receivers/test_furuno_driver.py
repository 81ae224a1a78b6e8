from datetime import UTC, datetime

import pytest

from gpsconsole.control.settings.changes import apply
from gpsconsole.control.settings.reading import read_settings
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.families.furuno import protocol, status
from gpsconsole.receivers.families.furuno.models import FV18, GN80
from gpsconsole.receivers.families.furuno.protocol import DGPS, PARAMETERS, RATES
from tests.rig import Rig, outcomes

DEFAULTS = {setting.key: setting.default for setting in GN80.settings}


def sentences(section, changes):
    return [data for data, _ in section.sentences(changes)]


def test_commands_are_the_manuals_bytes():
    assert PARAMETERS.question == b"$PFEC,GPsrq*5B\r\n"
    assert RATES.question == b"$PFEC,GPirq*41\r\n"
    assert DGPS.question == b"$PFEC,GPdrq*4C\r\n"
    assert protocol.poll("tst") == b"$PFEC,GPint,tst00*07\r\n"
    assert sentences(DGPS, {"dgps_bit_order": "msb"}) == [b"$PFEC,GPdif,D0*18\r\n"]
    (both,) = sentences(PARAMETERS, {"pdop_threshold": 5, "excluded_satellites": (22,)})
    assert both.startswith(b"$PFEC,GPset,D05,U00200000*")
    japan = protocol.set_time(datetime(2002, 2, 1, 12, 34, 56, tzinfo=UTC), "+09:00")
    assert japan.startswith(b"$GPZDA,123456,01,02,2002,-09,00*")


@pytest.mark.parametrize(
    ("key", "value", "item"),
    [
        ("altitude_2d", -999.9, "H-00999.9"),
        ("altitude_2d", 17999.9, "H017999.9"),
        ("altitude_2d", 0, "H000000.0"),
        ("pps_offset", -999.9, "T-9999"),
        ("pps_offset", 0, "T+0000"),
        ("pps_offset", 0.3, "T+0003"),
        ("datum", 1, "G001"),
        ("excluded_satellites", (1, 2, 3, 4), "U0000000F"),
        ("excluded_satellites", (32,), "U80000000"),
    ],
)
def test_items_have_their_fixed_widths_both_ways(key, value, item):
    assert sentences(PARAMETERS, {key: value})[0].startswith(f"$PFEC,GPset,{item}*".encode())
    declared = next(each for each in PARAMETERS.items if each.key == key)
    assert PARAMETERS.value(declared, item[1:]) == value


def test_commands_are_split_at_the_item_and_length_limits():
    everything = {setting.key: setting.kind.ends[1] for setting in FV18.settings}
    assert [data.count(b",") - 1 for data in sentences(PARAMETERS, everything)] == [8, 2]
    assert [len(data) for data in sentences(RATES, everything)] == [82, 28]


def test_the_line_budget_counts_the_longest_sentences():
    assert protocol.bytes_per_second(DEFAULTS) == 415
    assert protocol.bytes_per_second({**DEFAULTS, "rate.rmc": 1}) == 533
    assert protocol.bytes_per_second({**DEFAULTS, "rate.rmc": 1, "rate.dtm": 0}) == 451


def test_an_overload_is_refused_before_anything_is_sent():
    rig = Rig("gn80")
    with pytest.raises(InputError, match=r"533 bytes a second.*480.*--force"):
        rig.set({"rate.rmc": 1, "elevation_mask": 20})
    assert not [line for line in rig.sent if "GPset" in line or "GPint" in line]


def test_room_is_made_and_proved_before_it_is_used():
    rig = Rig("gn80")
    assert rig.set({"rate.rmc": 1, "rate.gsv": 5}).exit_code == 0
    assert [line[6:-3] for line in rig.sent[-4:]] == [
        "GPint,GSV05",
        "GPirq",
        "GPint,RMC01",
        "GPirq",
    ]


def test_output_stays_off_when_the_room_for_it_was_not_made():
    rig = Rig("gn80", ignore="rate.gsv")
    assert set(outcomes(rig.set({"rate.rmc": 1, "rate.gsv": 5})).values()) == {"mismatch"}
    assert rig.truth["rate.rmc"] == 0


def test_a_line_too_full_to_answer_can_be_relieved():
    rig = Rig("gn80", rates="RMC01,GLL01,GSA01")
    report = rig.set({"rate.rmc": 0, "rate.gll": 0, "rate.gsa": 0})
    assert set(outcomes(report).values()) == {"verified"}


@pytest.mark.parametrize("model", ["gn80", "fv18"])
@pytest.mark.parametrize(
    "switches",
    [
        *({name: 1} for name in ("shuffle", "extra_items", "echo", "split_replies")),
        *({"gpssd_parts": 1}, {"dtm_listed": 0}, {"dtm_listed": 1}, {"checksums": 0}, {"delay": 2}),
    ],
    ids=str,
)
def test_every_unknown_of_the_read_back_is_survived(model, switches):
    wanted = {"datum": "TOY-M", "smoothing": 3, "rate.dtm": 0, "rate.die": 7, "time_zone": "+9"}
    rig = Rig(model, **switches)
    assert rig.set(wanted).exit_code == 0
    assert [rig.truth[key] for key in wanted] == [172, 3, 0, 7, "+09:00"]


@pytest.mark.parametrize("code", [0, 2])
def test_msb_first_may_be_reported_either_way(code):
    report = Rig("fv18", msb_code=code).set({"dgps_bit_order": "msb"})
    assert outcomes(report) == {"dgps_bit_order": "verified"}


def test_an_item_with_two_values_is_never_verified():
    report = Rig("gn80", repeat_item=1).set({"pdop_threshold": 4, "elevation_mask": 9})
    assert outcomes(report) == {"pdop_threshold": "unconfirmed", "elevation_mask": "verified"}
    assert report.exit_code == 4


def test_unknown_items_are_kept_for_showing():
    async def work(session):
        await read_settings(session, ["datum"])
        return session.status.unknown_items

    assert Rig("gn80", extra_items=1).run(work) == {"A": "10", "Z": "030", "t": "0"}


def test_the_altitude_is_not_called_proved_while_3d_fixes_overwrite_it():
    assert outcomes(Rig("gn80").set({"altitude_2d": 100})) == {"altitude_2d": "unconfirmed"}


@pytest.mark.parametrize("zda", [0, 7])
def test_reading_the_zone_leaves_the_interval_of_zda_alone(zda):
    rig = Rig("gn80", rates=f"ZDA{zda:02}", stale=1)
    assert outcomes(rig.set({"time_zone": "-03:30"})) == {"time_zone": "observed"}
    assert (rig.truth["rate.zda"], rig.truth["time_zone"]) == (zda, "-03:30")


def test_a_higher_mask_drops_satellites_from_the_fix():
    async def work(session):
        await apply(session, {"signal_mask": 1})
        before = session.feed.latest.satellites_used
        await apply(session, {"elevation_mask": 30})
        await session.line.pause(2)
        return before - session.feed.latest.satellites_used

    assert Rig("gn80").run(work) > 0


@pytest.mark.parametrize("model", ["gn80", "fv18"])
@pytest.mark.parametrize("joined", [0, 1])
def test_the_self_test_names_its_faults(model, joined):
    rig = Rig(model, test_faults=12, joined_test_fields=joined)
    result = rig.cli("run", "SOURCE", "self-test")
    assert result.exit_code == 1
    assert "antenna fault, settings lost from the backup" in result.stdout
    assert rig.cli("watch", "SOURCE", "--count", 1).exit_code == 0  # it is out of its test


def test_status_sentences_of_the_manual_are_put_into_words():
    def words(kind, fields):
        return {fact.label: fact.text for fact in status.facts(kind, fields.split(","))}

    assert words("GPanc", "020102030405,22222200222222222222000000222221") == {
        "Almanac": "24 satellites of 2002-01-02 03:04",
        "Unhealthy": "32",
    }
    assert words("GPtst", "0,4850245001,1,8")["Firmware"] == "4850245 version 001 (flash)"
    assert words("GPdie", "1,08,0,0,0") == {"Corrections": "received for 8 satellites"}
    assert words("GPacc", "22222XXXXXXXXXXX7777XXXXXXXXXXBF")["Accuracy index"] == (
        "2: PRN 1,2,3,4,5; 7: PRN 17,18,19,20; B: PRN 31; F: PRN 32"
    )
    assert words("GPast", "4,6,1,0356,N34431234,E135211234,0012347,020123123456") == {
        "Status": "3D, 6 satellites, DOP 3.56",
        "Local time": "2002-01-23 12:34:56 when last sent",
    }


def test_reading_the_status_changes_no_interval():
    rig = Rig("fv18", rates="anc10,GSV05")
    before = {key: value for key, value in rig.truth.items() if key.startswith("rate.")}
    result = rig.cli("run", "SOURCE", "status")
    assert all(label in result.stdout for label in ("Almanac", "Firmware", "Corrections", "Status"))
    assert before.items() <= rig.truth.items()


def test_a_seed_is_observed_only_without_a_fix_and_keeps_the_zone():
    searching, fixed = Rig("gn80", start="cold"), Rig("gn80")
    searching.set({"time_zone": "+09:00"})
    assert searching.cli("run", "SOURCE", "seed", "50.8", "-1.1").stdout.count("observed") == 2
    assert searching.truth["time_zone"] == "+09:00"
    assert fixed.cli("run", "SOURCE", "seed", "lat=50.8", "lon=-1.1").exit_code == 4
