"""A binary protocol that no family has, on one stream with NMEA and RTCM 3."""

import json

import pytest

from gpsconsole.model.epoch import Satellite
from gpsconsole.wire import nmea, rtcm
from gpsconsole.wire.binary import NEED_MORE, BinaryFrame, Framing, PartialEpoch
from gpsconsole.wire.codec import Codec, Codecs, SentenceReader
from gpsconsole.wire.epochs.assembler import Assembler
from gpsconsole.wire.epochs.live import LiveAssembler
from gpsconsole.wire.framer import Counts, Framer

NOON_MS = 12 * 3_600_000
# The example in the RTCM standard, which many decoders quote.
STATION = bytes.fromhex("D300133ED7D30202980EDEEF34B4BD62AC0941986F33360B98")


class Toy(Framing):
    """A sync, two bytes of length, JSON, and a sum."""

    name, sync = "toy", b"\xf0\x0e"

    def length(self, data, at):
        return NEED_MORE if len(data) < at + 4 else 5 + int.from_bytes(data[at + 2 : at + 4], "big")

    def frame(self, raw):
        if sum(raw[:-1]) % 256 != raw[-1]:
            return None
        return BinaryFrame(self, 0, json.loads(raw[4:-1])[0], raw[4:-1], raw)

    def epoch_reader(self):
        def read(frame):
            name, tag, fields = json.loads(frame.payload)
            if name == "SKY":
                fields = {"satellites": (Satellite("GPS", 4, 10, 20, 30 + tag, True),)}
            return PartialEpoch(fields, tag, last=name == "END")

        return read


def read_position(f):
    return {"fix": "3d", "lat": float(f[3]), "lon": 2.0, "horizontal_error": 4.0, "speed": 9.0}


CODECS = Codecs(
    [
        Codec(
            framings=(Toy(),),
            typed_addresses=("PTOY",),
            sentences={
                "PTOY,POS": SentenceReader(read_position, min_fields=4, time_field=2),
                "PTOY,MAP": SentenceReader(lambda f: {"datum": f[2]}, min_fields=3),
            },
            read_notice=lambda text: {"antenna": "short"} if text == "SHORTED" else None,
        )
    ]
)


def packet(name, tag, **fields):
    payload = json.dumps([name, tag, fields]).encode()
    body = Toy.sync + len(payload).to_bytes(2, "big") + payload
    return body + bytes([sum(body) % 256])


def message(kind, second, **changes):
    time, place = f"1200{second:02}", "5047.7841,N,00106.4622,W"
    texts = {
        "GGA": f"GPGGA,{time},{place},1,04,0.8,12.0,M,47.1,M,,",
        "RMC": f"GPRMC,{time},A,{place},1.0,0.0,140325,3.5,W",
        "POS": f"PTOY,POS,{time},1.5",
        "MAP": "PTOY,MAP,TOY-M",
        "TXT": "GPTXT,01,01,01,SHORTED",
    }
    if kind in texts:
        return nmea.encode(texts[kind])
    if kind == "FIX":
        fix = {"time_ms": NOON_MS + 1000 * second, "fix": "3d", "lat": 50.79640123, "lon": -1.1}
        return packet(kind, second, **fix | {"climb": 0.25, "hdop": None} | changes)
    return packet(kind, None, jamming="warning") if kind == "RF" else packet(kind, second)


def stream(order, seconds=range(8)):
    return b"".join(message(kind, second) for second in seconds for kind in order.split())


def logged(data):
    assembler = Assembler(codecs=CODECS)
    return assembler.feed(Framer(CODECS).feed(data)) + assembler.flush()


ORDERS = [
    "FIX SKY GGA RMC",
    "SKY FIX GGA RMC END",
    "GGA RMC SKY FIX",
    "GGA FIX SKY RMC",
    "SKY GGA RMC FIX END",
]


@pytest.mark.parametrize("order", ORDERS)
def test_text_and_binary_of_one_fix_are_one_epoch(order):
    epochs = logged(stream(order))
    assert [(e.time_ms, e.satellites[0].cn0) for e in epochs] == [
        (NOON_MS + 1000 * n, 30 + n) for n in range(8)
    ]
    assert {(e.lat, e.climb, e.hdop, e.magnetic_variation, str(e.date)) for e in epochs} == {
        (50.79640123, 0.25, 0.8, -3.5, "2025-03-14")
    }


@pytest.mark.parametrize("pauses", [False, True])
@pytest.mark.parametrize("order", [*ORDERS, "FIX SKY", "SKY FIX END"])
def test_live_gives_the_same_epochs_each_at_its_last_message(order, pauses):
    live, epochs, shown_at = LiveAssembler(codecs=CODECS), [], []
    for second in range(8):
        for kind in order.split():
            fresh = live.feed(Framer(CODECS).feed(message(kind, second)))
            epochs += fresh
            shown_at += [(kind, second) for _ in fresh]
        epochs += live.pause() if pauses else []
    assert epochs == logged(stream(order))
    count = 8 if order.endswith("END") else 4
    assert shown_at[-count:] == [(order.split()[-1], n) for n in range(8 - count, 8)]


@pytest.mark.parametrize(
    "stray", [message("SKY", 40), message("RF", 0), message("FIX", 40), STATION]
)
def test_a_packet_in_mid_cycle_does_not_split_it(stray):
    first = logged(message("GGA", 0) + stray + message("RMC", 0) + stream("GGA RMC", [1]))[0]
    assert (first.time, first.altitude_msl, str(first.date)) == ("12:00:00.000", 12, "2025-03-14")


@pytest.mark.parametrize(("often", "seldom"), [("FIX", "GGA"), ("GGA", "FIX")])
@pytest.mark.parametrize("step", [1, -1])
def test_either_kind_may_come_less_often(often, seldom, step):
    orders = [" ".join([often, seldom][::step]) if n % 3 == 0 else often for n in range(9)]
    epochs = logged(b"".join(stream(order, [n]) for n, order in enumerate(orders)))
    assert [each.time_ms - NOON_MS for each in epochs] == list(range(0, 9000, 1000))
    assert [bool(each.climb and each.hdop) for each in epochs] == [True, False, False] * 3


def test_a_position_that_is_not_valid_is_never_shown():
    [epoch] = logged(message("FIX", 0, fix="none") + stream("SKY GGA", [0]))
    assert (epoch.fix, epoch.lat, epoch.climb, epoch.satellites[0].used) == (
        "none",
        None,
        None,
        False,
    )


def test_a_time_only_fix_keeps_its_quality_with_or_without_a_position():
    held, bare = logged(
        message("FIX", 0, quality="time-only")
        + message("FIX", 1, quality="time-only", lat=None, satellites_used=7)
    )
    assert (held.fix, held.quality) == ("3d", "time-only")
    assert (bare.fix, bare.quality, bare.satellites_used) == ("none", "time-only", 7)


@pytest.mark.parametrize("order", ["GGA", "FIX", "FIX GGA"])
def test_a_state_holds_until_another_is_reported(order):
    epochs = logged(stream(order, [0]) + stream(f"{order} RF TXT", [1]) + stream(order, [2]))
    assert [(e.antenna, e.jamming) for e in epochs] == [(None, None), *[("short", "warning")] * 2]


def test_a_familys_own_sentence_reports_a_fix_or_fills_the_gaps():
    alone = logged(stream("POS MAP", [0, 1]))
    assert [(e.time[6:8], e.fix, e.lat, e.datum) for e in alone] == [
        ("00", "3d", 1.5, "TOY-M"),
        ("01", "3d", 1.5, "TOY-M"),
    ]
    [joined] = logged(stream("POS RMC", [0]))
    assert (round(joined.lat), joined.speed, joined.horizontal_error) == (51, 0.5144, 4)


def test_a_false_sync_hides_no_more_than_a_line_or_two():
    data = Toy.sync + b"\x0f\xff" + stream("GGA RMC", [0])
    for size in (1, 7, len(data)):
        framer = Framer(CODECS)
        frames = [f for at in range(0, len(data), size) for f in framer.feed(data[at : at + size])]
        assert (len(frames), framer.counts) == (2, Counts(2, 0, 4))


def test_rtcm_3_is_named_by_its_number_and_is_no_noise():
    framer = Framer()
    station, filler = framer.feed(STATION + rtcm.encode(b""))
    assert (station.name, filler.id, framer.counts) == ("RTCM-1005", 0, Counts(2, 0, 0))
    assert rtcm.encode(station.payload) == STATION
    values = [row.value for row in station.framing.describe(station).rows]
    assert values[1:] == ["2003", "1114104.5999", "-4850729.7108", "3975521.4643"]
    assert framer.feed(STATION[:-1] + b"\0") == []
    assert framer.counts.bad_checksums == 1
