"""The Garmin family against literal bytes: real replies, the vendor's examples and real logs."""

import json
import re
from datetime import UTC, datetime

import pytest

from gpsconsole.almanac.broadcast import to_integers
from gpsconsole.almanac.contents import EraRule
from gpsconsole.control.actions import raw_command, raw_danger
from gpsconsole.datums.tables import datum_by_code
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.describe import describe
from gpsconsole.receivers.families.garmin import almanac, protocol, resetting
from gpsconsole.receivers.families.garmin.almanac import GPALM, Style, style_of
from gpsconsole.receivers.families.garmin.codec import BACK_TO_NMEA, CODES
from gpsconsole.receivers.families.garmin.protocol import DETECTION
from gpsconsole.receivers.logs import read_log
from gpsconsole.receivers.registry import codecs
from gpsconsole.wire import nmea
from gpsconsole.wire.framer import Framer
from tests.rig import Rig
from tests.talker import Talker, rig_with

PGRMC_16X = b"$PGRMC,A,00018.0,100,0000000.000,000.000000000,0000,0000,0000,A,3,0,2,04,1.0*47\r\n"
PGRMC1_16X = b"$PGRMC1,1,1,2,,,,1,A,N,,,,2,2,2*68\r\n"
PGRMC_25 = b"$PGRMC,A,218.8,100,6378137.000,298.257223563,0.0,0.0,0.0,A,3,1,1,4,30\r\n"
PGRMF = b"$PGRMF,379,524003,180726,013305,18,2112.7781,N,10549.9131,E,A,2,0,0,2,1*19\r\n"
ELEVEN_BITS = b"$GPALM,1,1,02,2303,00,8454,4E,1083,FD5D,A10D59,CDDBF7,9146C9,29655B,60A,002*7C\r\n"
TWELVE_BITS = (
    b"$GPALM,30,01,01,2210,00,617b,0f,1da7,fd70,a10d0a,24de91,6fe696,16263f,17c,ffe*7B\r\n"
)
NOW = EraRule(datetime(2025, 3, 14, tzinfo=UTC))


def frames(data):
    framer = Framer(codecs())
    return framer.feed(data) + framer.flush()


def values(reply):
    (frame,) = frames(reply)
    fields = protocol.answer_in(frame, frame.fields[0])
    return {key: reading.value for key, reading in protocol.decode(fields).items()}


def packet(number, payload):
    body = bytes([len(payload), *payload, -(number + len(payload) + sum(payload)) % 256])
    return bytes([0x10, number]) + body.replace(b"\x10", b"\x10\x10") + b"\x10\x03"


def epochs(tmp_path, data):
    (tmp_path / "log").write_bytes(data)
    return list(read_log(tmp_path / "log"))


def test_the_real_replies_of_a_gps_16x():
    assert values(PGRMC_16X) | values(PGRMC1_16X) == {
        **{"fix_mode": "auto", "altitude_2d": 18, "datum": 100, "user_datum": "none"},
        **{"require_dgps": False, "baud": 4800, "velocity_filter": 0, "pps": True},
        **{"pps_length": 0.1, "dead_reckoning": 1, "fix_interval": 1, "protocol": "nmea"},
        **{"position_averaging": True, "nmea_version": "2.2", "sbas": True},
        **{"power_mode": "full", "pps_auto_off": True},
    }


def test_the_figures_that_a_gps_25_fills_in_are_no_user_datum():
    assert values(PGRMC_25) == {
        **{"fix_mode": "auto", "altitude_2d": 218.8, "datum": 100, "user_datum": "none"},
        **{"require_dgps": False, "baud": 4800, "velocity_filter": 1, "pps": False},
        **{"pps_length": 0.1, "dead_reckoning": 30},
    }


def test_any_datum_is_read_and_an_unknown_code_is_no_value():
    read = values(nmea.encode("PGRMC,X,nan,47,,,,,,A,9,0,2,04,1.0"))
    assert [read[key] for key in ("datum", "fix_mode", "altitude_2d", "baud")] == [47, *[None] * 3]


def test_commands_are_the_documented_bytes():
    moment = datetime(2024, 2, 25, 12, tzinfo=UTC)
    filtered = {"baud": 4800, "velocity_filter": 1}
    place = (38 + 51.333 / 60, -94 - 47.941 / 60)
    assert [
        *map(protocol.query, ("PGRMC", "PGRMC1", "PGRMI")),
        protocol.command("PGRMC", {"baud": 9600}),
        protocol.command("PGRMC", {"fix_mode": "auto", "require_dgps": False} | filtered),
        protocol.switch_sentence("rate.gga", True),
        protocol.seed_command(place, moment, fine=False),
        protocol.RESET,
        resetting.BINARY_OFF,
        almanac.SEND_ALMANAC,
        BACK_TO_NMEA,
    ] == [
        *(b"$PGRMCE*0E\r\n", b"$PGRMC1E*3F\r\n", b"$PGRMIE*04\r\n"),
        b"$PGRMC,,,,,,,,,,4*7F\r\n",
        b"$PGRMC,A,,,,,,,,A,3,1*65\r\n",
        b"$PGRMO,GPGGA,1*20\r\n",
        b"$PGRMI,3851.333,N,09447.941,W,250224,120000,*4A\r\n",
        b"$PGRMI,,,,,,,R*3F\r\n",
        b"$PGRMC1,,1*4B\r\n",
        b"$PGRMO,GPALM,1*21\r\n",
        bytes.fromhex("100a022600ce1003"),
    ]
    assert protocol.command("PGRMC", {"pps": True}).startswith(b"$PGRMC,,,,,,,,,,,,2*")


@pytest.mark.parametrize(
    ("sentence", "product", "firmware"),
    [
        (b"$PGRMT,GPS 16x-HVS software ver. 4.40,,,,,,,,*75", "GPS 16x-HVS", "4.40"),
        (b"$PGRMT,GPS 15-H Ver. 2.02,P,P,R,R,P,,36,R*03", "GPS 15-H", "2.02"),
        (b"$PGRMT,GPS19x-HVS Software Version 2.20,,,,,,,,*6F", "GPS19x-HVS", "2.20"),
        (b"$PGRMT,GPS24xd-HVS VER 2.30,,,,,,,,*10", "GPS24xd-HVS", "2.30"),
    ],
)
def test_pgrmt_names_the_unit_however_it_is_worded(sentence, product, firmware):
    found = DETECTION.recognise(frames(sentence + b"\r\n"))
    assert (found.model, found.doubt, found.product, found.firmware) == (
        *("garmin", ""),
        *(product, firmware),
    )


def test_neither_an_echo_nor_a_handhelds_sentence_is_certain():
    assert (
        DETECTION.recognise(frames(b"$PGRMCE*0E\r\n$PGRMC,,,,,,,,,,4*7F\r\n" + BACK_TO_NMEA))
        is None
    )
    assert DETECTION.recognise(frames(b"$PGRMM,NAD83*29\r\n")).doubt
    assert not DETECTION.recognise(frames(PGRMC_16X)).doubt


def test_of_all_real_captures_only_garmins_look_like_one(shared):
    logs = (shared / "captures").glob("*.log")
    alike = {path.stem for path in logs if DETECTION.recognise(frames(path.read_bytes()[:4000]))}
    assert alike == {"garmin25lp", "garmin38"}


@pytest.mark.parametrize(
    ("name", "code"),
    [("WGS 84", "WGS84"), ("Tokyo", "TOY-M"), ("South American `69", "SAN-M"), ("User", "User")],
)
def test_pgrmm_gives_the_datum(tmp_path, name, code):
    (epoch,) = epochs(tmp_path, PGRMF + nmea.encode("PGRMM", name))
    assert epoch.datum == code


def test_every_named_datum_has_figures():
    assert [code for code in CODES.values() if datum_by_code(code).shift is None] == []


def test_a_track_in_the_tokyo_datum_is_exported_in_wgs84(shared):
    gpx = Rig("garmin").cli("watch", shared / "cases" / "garmin_datum.nmea", "--gpx").stdout
    first = re.search('lat="(.*?)" lon="(.*?)"', gpx).groups()
    assert list(map(float, first)) == pytest.approx([33.42349, 138.76695], abs=1e-4)


def test_garmins_own_sentences_alone_make_a_fix(tmp_path):
    more = b"$PGRME,19.2,M,28.7,M,34.6,M*18\r\n" + nmea.encode("PGRMV,0.1,0.2,-1.5")
    (epoch,) = epochs(tmp_path, PGRMF + more)
    assert (str(epoch.date), epoch.time, epoch.fix) == ("2026-07-18", "01:33:05.000", "3d")
    assert (epoch.lat, epoch.lon) == pytest.approx((21.2129683, 105.831885))
    assert (epoch.horizontal_error, epoch.vertical_error, epoch.climb) == (19.2, 28.7, -1.5)


def test_fields_are_named():
    rows = {row.name: row.value for row in describe(frames(PGRMC_16X)[0]).rows}
    assert (rows["Speed"], rows["Pulse length"]) == ("3 (4800)", "100")


def test_binary_is_framed_in_any_pieces_and_hides_no_sentence():
    payload = bytes([0x10, 0x03, 0x10, 0x10, *range(60)])
    good = packet(0x33, payload)
    stream = b"\x10\x33\x40" + PGRMF + good + good.replace(b"\x05", b"\x06") + PGRMF
    framer = Framer(codecs())
    bytewise = [f for n in range(len(stream)) for f in framer.feed(stream[n : n + 1])]
    assert bytewise + framer.flush() == frames(stream)
    assert [frame.raw for frame in frames(stream)] == [PGRMF[:-2], good, PGRMF[:-2]]
    assert frames(good)[0].payload == payload


def test_a_binary_log_is_named_with_the_cure(tmp_path):
    (tmp_path / "log").write_bytes((packet(0x33, bytes(64)) + packet(0x72, bytes(84))) * 3)
    result = Rig("garmin").cli("watch", tmp_path / "log")
    assert result.exit_code == 2
    assert "Garmin binary" in result.stderr
    assert "protocol=nmea" in result.stderr
    found = json.loads(Rig("garmin").cli("detect", tmp_path / "log", "--json").stdout)
    assert (found["model"], found["protocol"]) == ("garmin", "binary")


@pytest.mark.parametrize(
    ("text", "harmful"),
    [
        *((each, True) for each in ("PGRMO,,G", "PGRMO,,2", "PGRMC1,1,2,1,,,,2,W,N", "pgrmc1,,02")),
        *((f"PGRMC,,,,,,,,,{each}", True) for each in (",6", ",7", "D")),
        *((each, True) for each in ("PGRMC1,900", PGRMC_16X.decode())),
        *((each, False) for each in ("PGRMCE", "PGRMO,,3", "PGRMC1,,1", "PGRMC,,,,,,,,,,,,2")),
        ("PGRMC,,,96,6378388,297,-87,-98,-121", False),
    ],
)
def test_lock_outs_need_a_confirmation(text, harmful):
    assert bool(raw_danger(raw_command(text))) == harmful


def test_a_negative_clock_term_is_read_in_either_width():
    narrow, wide = (to_integers(GPALM.decode(d, NOW).orbits[0]) for d in (ELEVEN_BITS, TWELVE_BITS))
    assert (narrow.prn, narrow.week, narrow.af0, narrow.af1) == (2, 2303, -502, 2)
    assert (wide.af0, wide.af1, wide.perigee, wide.node) == (0x17C, -2, 0x24DE91, 0x6FE696)


def test_an_upload_takes_the_form_of_the_units_own_dump():
    assert GPALM.encode(GPALM.decode(ELEVEN_BITS, NOW)) == ELEVEN_BITS
    assert style_of(TWELVE_BITS) == Style(full_week=True, clock_bits=12, lower_case=True)
    assert b",29655b,e0a,002*" in GPALM.encode(GPALM.decode(ELEVEN_BITS, NOW), TWELVE_BITS)


def test_an_almanac_is_found_in_a_log_unless_it_is_damaged():
    assert GPALM.find(PGRMF) is None
    assert GPALM.find(PGRMF + ELEVEN_BITS + PGRMF + ELEVEN_BITS) == ELEVEN_BITS
    for damaged in (ELEVEN_BITS.replace(b"8454", b"8455"), ELEVEN_BITS[:40], b"$GPALM,"):
        with pytest.raises(InputError, match="Download the almanac again"):
            GPALM.find(damaged)


class Recorded(Talker):
    """Gives fixed replies, and echoes everything else without acting on it."""

    def __init__(self, replies):
        super().__init__(PGRMF, 4800)
        self._replies, self._due = replies, b""

    def receive(self, data, host_baud):
        self._due += self._replies.get(data.partition(b"*")[0], data)

    def advance(self, now, host_baud):
        output = super().advance(now, host_baud)
        if output.endswith(b"\n"):
            output, self._due = output + self._due, b""
        return output


@pytest.mark.parametrize(
    ("replies", "has_interval"),
    [
        ({b"$PGRMCE": PGRMC_16X, b"$PGRMC1E": PGRMC1_16X}, True),
        ({b"$PGRMCE": nmea.encode(PGRMC_25[1:-2].decode())}, False),
    ],
)
def test_real_replies_are_read_and_an_echo_proves_nothing(replies, has_interval):
    rig = rig_with(Recorded(replies))
    shown = rig.cli("get", "SOURCE").stdout
    assert re.search(r"pps_length +0.1 s\n(.*\n)*rate.pgrmf +1 s", shown)
    assert ("fix_interval" in shown) == has_interval
    result = rig.cli("set", "SOURCE", "pps_length=0.2")
    assert (result.exit_code, "mismatch" in result.output) == (1, True)
