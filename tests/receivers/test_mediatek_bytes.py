"""MediaTek's commands and replies as literal bytes, from its documents and from real units.

The replies are quoted from gpsd's test logs, ejovrh/misko and MechanicalPython/adafruit_gps.
"""

import csv
import math
from datetime import UTC, datetime

import pytest

from gpsconsole.almanac.contents import EraRule
from gpsconsole.control.actions import raw_command, raw_danger
from gpsconsole.control.connection.detect import recognise
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.contract.model import Identity
from gpsconsole.receivers.families.mediatek import models, protocol
from gpsconsole.receivers.families.mediatek.almanac import PMTK711
from gpsconsole.receivers.families.mediatek.codec import CODEC
from gpsconsole.receivers.families.mediatek.driver import MediaTek
from gpsconsole.receivers.families.mediatek.protocol import answer_in, describe, question
from gpsconsole.receivers.kit.stamps import Stamps
from gpsconsole.wire import nmea
from gpsconsole.wire.framer import Framer

RECORD = b"$PMTK711,02,08FF,428454,4E1083,FD5D00,A10D59,9146C9,CDDBF7,29655B,C1004B*4F\r\n"
NOON = datetime(2024, 2, 25, 12, tzinfo=UTC)


def frame(text):
    (found,) = Framer().feed(text.encode() + b"\r\n")
    return found


def command(key, value):
    (row,) = (each for each in MediaTek.commands if key in each.keys)
    return MediaTek.encode(None, row, row.fields({key: value}, (), {}))


def rows(text):
    return {row.name: row.value for row in describe(frame(text).fields).rows}


@pytest.mark.parametrize(
    ("data", "literal"),
    [
        (protocol.ASK_VERSION, "$PMTK605*31"),
        (question(models.INTERVAL.query), "$PMTK400*36"),
        (question(models.SENTENCES.query), "$PMTK414*33"),
        (question(models.HOLD_SPEED.query), "$PMTK447*35"),
        (question(models.ALMANACS), "$PMTK661,30*1C"),
        (command("dgps_source", "rtcm"), "$PMTK301,1*2D"),
        (command("sbas_mode", "integrity"), "$PMTK319,1*24"),
        (command("elevation_mask", 10), "$PMTK311,10*1C"),
        (command("interference_cancelling", False), "$PMTK286,0*22"),
        (command("static_hold_speed", 0.2), "$PMTK386,0.2*3F"),
        (protocol.time_command(NOON), "$PMTK740,2024,2,25,12,0,0*03"),
    ],
)
def test_commands_are_those_of_the_documents(data, literal):
    assert data == literal.encode() + b"\r\n"


def test_commands_whose_fields_are_easy_to_get_wrong():
    assert command("qzss", True).startswith(b"$PMTK352,0*")
    assert command("constellations", ("gps", "beidou")).startswith(b"$PMTK353,1,0,0,0,1*")
    assert command("orbit_prediction", False).startswith(b"$PMTK869,1,0*")
    position = protocol.position_command((-24.772816, 121.022636), NOON)
    assert position.startswith(b"$PMTK741,-24.772816,121.022636,0,2024,2,25,12,0,0*")


@pytest.mark.parametrize(
    ("reply", "key", "value"),
    [
        ("$PMTK500,1000,0,0,0.0,0.0*1A", "fix_interval", 1),
        ("$PMTK501,2*28", "dgps_source", "sbas"),
        ("$PMTK513,1*28", "sbas", True),
        ("$PMTK519,1*22", "sbas_mode", "integrity"),
        ("$PMTK527,0.20*02", "static_hold_speed", 0.2),
        ("$PMTK530,0*28", "datum", 0),
        ("$PMTK511,5*2E", "elevation_mask", 5),
        ("$PMTK869,2,1,3*29", "orbit_prediction", True),
        ("$PMTK001,355,3,1,0,0*2E", "constellations", ("gps", "glonass")),
        ("$PMTK001,355,3,1,1,0,0*33", "constellations", ("gps", "glonass")),
        (nmea.encode("PMTK530,57").decode().strip(), "datum", 57),
        (
            nmea.encode("PMTK001,355,3,1,0,1,0").decode().strip(),
            "constellations",
            ("gps", "beidou"),
        ),
        (nmea.encode("PMTK501,7").decode().strip(), "dgps_source", None),
    ],
)
def test_each_reply_answers_one_query(reply, key, value):
    (query,) = (each for each in models.QUERIES if answer_in(frame(reply), each))
    (row,) = (each for each in MediaTek.commands if each.query is query)
    readings = row.readings(answer_in(frame(reply), query))
    assert {each: reading.value for each, reading in readings.items()} == {key: value}


@pytest.mark.parametrize(
    "text",
    [
        "$PMTK001,353,3,1,1,0,3*36",
        "$PMTK001,353,3,1,0,0,0,0,1*35",
        "$PMTK001,353,3,1,1,1,0,0,15*00",
        "$PMTK001,220,3,500*29",
        "$PMTK530,0",
    ],
)
def test_an_acknowledgement_or_a_reply_without_a_checksum_answers_nothing(text):
    assert not [query for query in models.QUERIES if answer_in(frame(text), query)]


@pytest.mark.parametrize(
    ("reply", "product", "firmware"),
    [
        ("$PMTK705,AXN_1.30,0145,Fastrax IT500,*67", "Fastrax IT500", "AXN_1.30"),
        ("$PMTK705,AXN_5.1.7_3333_19020118,0027,PA1010D,1.0*76", "PA1010D",
         "AXN_5.1.7_3333_19020118"),
        ("$PMTK011,MTKGPS*08", None, None),
        ("$PMTK001,604,1*30", None, None),
    ],
)  # fmt: skip
def test_what_only_a_receiver_says_names_it(reply, product, firmware):
    assert recognise([frame(reply)]) == Identity("mediatek", product=product, firmware=firmware)


def test_our_own_question_names_nothing_and_a_call_for_aiding_is_no_restart():
    assert recognise([frame("$PMTK605*31")]) is None
    assert protocol.announces_start(frame("$PMTK010,001*2E"))
    assert not protocol.announces_start(frame("$PMTK010,002*2D"))


def test_the_top_bit_of_a_mask_is_prn_1_even_without_leading_zeros():
    assert rows("$PMTK001,661,3,fec0bfff*49")["Satellites"] == "fec0bfff (PRN 1-7, 9-10, 17, 19-32)"
    assert protocol.prns_in_mask("6008200") == (6, 7, 17, 23)


def test_fields_have_names():
    rates = rows("$PMTK514,0,0,1,1,5,0,0,0,0,0,0,0,0,0,0,0,0,1,0,0*36")
    assert [rates[name] for name in ("RMC", "GSA", "ZDA")] == [
        "0 (off)",
        "5 (every 5 fixes)",
        "1 (every fix)",
    ]
    assert rows("$PMTK001,886,3*36") == {
        "Command": "886 (Set the navigation mode)",
        "Result": "3 (done)",
    }


def test_the_real_almanac_record_decodes_and_encodes_to_the_same_page():
    almanac = PMTK711.decode(PMTK711.find(b"noise\r\n" + RECORD), EraRule(NOON))
    (orbit,) = almanac.orbits
    assert (orbit.prn, orbit.week, orbit.toa_s) == (2, 2303, 319_488)
    assert (orbit.eccentricity, orbit.af0_s) == pytest.approx((0.016153, -478.7e-6), rel=1e-4)
    assert math.isclose(orbit.sqrt_a, 5153.668, abs_tol=1e-3)
    # The last two bits of a page only serve its parity.
    assert PMTK711.encode(almanac)[:-5] == RECORD[:-5].replace(b"C1004B", b"C10048")


@pytest.mark.parametrize(
    "log",
    [
        RECORD.replace(b"428454", b"428455"),
        RECORD[:50],
        nmea.encode("PMTK711,03", RECORD[12:-5].decode()),
        nmea.encode("PMTK711,02,08FF,428454"),
    ],
)
def test_a_damaged_record_is_refused(log):
    with pytest.raises(InputError, match="Download the almanac again"):
        PMTK711.find(log)


@pytest.mark.parametrize(
    ("text", "antenna"),
    [("$PGTOP,11,1*6D", "short"), ("$PGTOP,11,3*6F", "ok"), ("$PCD,11,1*66", "ok"),
     ("$PCD,11,3*64", "short")],
)  # fmt: skip
def test_the_two_makers_number_the_antenna_differently(text, antenna):
    fields = frame(text).fields
    assert CODEC.sentences[fields[0]].read(fields) == {"antenna": antenna}


@pytest.mark.parametrize(
    "text",
    ["PMTK253,1,0", "PMTK161,0", "PMTK225,4", "PMTK225,9", "PMTK225,1,3000,12000", "PMTK104",
     "PMTK314" + ",0" * 19, "PMTK251,115200", "PQBAUD,W,4800", "PMTK500,200,0,0,0,0",
     "PMTK869,2,1"],
)  # fmt: skip
def test_a_lock_out_needs_a_confirmation(text):
    assert raw_danger(raw_command(text))


@pytest.mark.parametrize("text", ["PMTK605", "PMTK225,0", "PMTK314,-1", "PMTK869,0", "PMTK101"])
def test_the_ways_back_and_the_questions_need_none(text):
    assert not raw_danger(raw_command(text))


@pytest.mark.parametrize(
    ("seconds", "interval_ms"),
    [
        ((0, 0.2, 0.4), 200),
        ((0, 0.4, 0.8, 1, 1.2), 200),  # two were lost
        ((0, 0.2), None),
        ((0, 0, 1, 1, 2, 2, 3), 1000),  # each fix is printed twice
        ((0.799, 1, 1.199), 200),
        ((0, 30, 30.2, 30.4), 200),  # it has learnt the time
    ],
)
def test_the_interval_that_time_stamps_show(seconds, interval_ms):
    stamps = Stamps(receiver=None)
    for each in seconds:
        stamps.on_sentence(["GPRMC", f"1200{each:06.3f}", "V", "", "", "", ""])
    assert stamps.interval_ms({"rmc": 1}, 200, 2, 3) == interval_ms


def test_every_vector_is_described(shared):
    with (shared / "protocol" / "mediatek-vectors.tsv").open() as table:
        vectors = [row["bytes"] for row in csv.DictReader(table, delimiter="\t")]
    assert "hex:" + protocol.LEAVE_BINARY.replace(" ", "").lower() in vectors
    for text in (each for each in vectors if each.startswith("$")):
        assert describe(text[1 : text.index("*")].split(",")), text


@pytest.mark.parametrize(
    ("name", "product"), [("quectel-L70.log", "QUECTEL-L70"), ("mtk-3329.log", "Fastrax IT500")]
)
def test_real_logs_are_named_and_show_one_fix_a_second(shared, name, product):
    frames = Framer().feed((shared / "exchanges" / "mediatek" / name).read_bytes())
    assert recognise(frames).product == product
    routine = [each for each in frames if each.fields[0].startswith("GP")]
    assert recognise(routine).candidates == ("mediatek", "nmea")
    stamps = Stamps(receiver=None)
    for each in routine:
        stamps.on_sentence(each.fields)
    assert stamps.interval_ms({"rmc": 1, "gga": 1}, 200, 2, 3) == 1000
