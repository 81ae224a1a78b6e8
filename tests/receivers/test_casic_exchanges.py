"""The driver against what real CASIC units said, as satpulse recorded it. No simulator is used."""

import csv
import json
import random

import pytest

from gpsconsole import read_log
from gpsconsole.control.settings.changes import apply
from gpsconsole.control.settings.reading import read_settings
from gpsconsole.model.character_format import FORMAT_8N1
from gpsconsole.receivers.families.casic import protocol
from gpsconsole.receivers.families.casic.codec import BINARY
from gpsconsole.receivers.registry import codecs
from gpsconsole.simulator.line import Line
from gpsconsole.wire import nmea
from gpsconsole.wire.binary import BinaryFrame
from gpsconsole.wire.framer import Framer
from tests.rig import outcomes
from tests.talker import rig_with


def records_of(shared, name):
    lines = (shared / "exchanges" / "casic" / f"{name}.jsonl").read_text().splitlines()
    return [each for each in map(json.loads, lines) if "t" in each]


def data_of(record):
    return bytes.fromhex(record["bin"]) if "bin" in record else record["ascii"].encode()


def is_write(data):
    """Asking for one MON-VER changes nothing."""
    return data[:2] == b"\xba\xce" and data[2] > 0 and data[4:8] != b"\x06\x01\x0a\x04"


def has_data(replies):
    return any(each[4:5] != b"\x05" for each in replies)


def exchanges_in(records):
    """Each command, the speed that it brings, and the replies to it. Noise goes with a write."""
    exchanges = []
    for record in records:
        data = data_of(record)
        if record.get("out"):
            exchanges.append((data, record.get("speed"), []))
        elif data.startswith(b"$GPTXT,01,01,02"):
            next(each for each in exchanges[::-1] if each[0][:1] == b"$")[2].append(data)
        elif record.get("msg", "").startswith(("CFG", "ACK")):
            about = data[6:8] if record["msg"].startswith("ACK") else data[4:6]
            next(each for each in exchanges[::-1] if each[0][4:6] == about)[2].append(data)
        elif "msg" not in record and not data.startswith(b"\xba\xce"):
            next(each for each in exchanges[::-1] if is_write(each[0]))[2].append(data)
    return exchanges


class Recording:
    """It answers a question as the unit last did, and takes only the writes that the unit got."""

    character_format = FORMAT_8N1

    def __init__(self, baud, exchanges, others=()):
        """`others` are from another recording of the same unit, for questions that these lack."""
        self.baud, self.unexpected = baud, []
        self.answers = {sent: replies for sent, _, replies in others if has_data(replies)}
        self._line, self._framer, self._now = Line(random.Random(1)), Framer(codecs()), 0
        self._spoilt = {}
        self._go_on(exchanges)

    def _go_on(self, exchanges):
        """Up to the next write. An answer that lost its data is given once, then an earlier one."""
        count = next((n for n, each in enumerate(exchanges) if is_write(each[0])), len(exchanges))
        for sent, _, replies in exchanges[:count]:
            (self.answers if has_data(replies) else self._spoilt)[sent] = replies
        self._left = exchanges[count:]

    def receive(self, data, host_baud):
        for frame in self._framer.feed(data) if host_baud == self.baud else ():
            sent = frame.raw if isinstance(frame, BinaryFrame) else frame.raw + b"\r\n"
            replies = self._spoilt.pop(sent, self.answers.get(sent, ()))
            if self._left and sent == self._left[0][0]:
                self.baud, replies = self._left[0][1] or self.baud, self._left[0][2]
                self._go_on(self._left[1:])
            elif is_write(sent):
                self.unexpected.append(sent.hex())
            for reply in replies:
                self._line.put(reply, self.baud, self._now + 0.02)

    def advance(self, now, host_baud):
        self._now = now
        return self._line.take(now, host_baud)

    def next_due(self):
        return self._line.next_due()


def run(unit, work):
    return rig_with(unit).run(work, model=None, baud=unit.baud)


def test_an_at6558d_is_named_read_and_changed(shared):
    exchanges = exchanges_in(records_of(shared, "at6558d-save"))
    save, load = (sent for sent, _, _ in exchanges if sent[4:6] == b"\x06\x05")
    unit = Recording(
        9600,
        [each for each in exchanges if each[0] not in (save, load)],
        others=exchanges_in(records_of(shared, "at6558d-speed")),
    )

    async def work(session):
        report = await apply(session, {"elevation_mask": 10})
        keys = [k for k in session.model.by_key if k not in ("baud", "nmea_version")]
        readings = await read_settings(session, keys)
        return report, session.status, {key: each.value for key, each in readings.items()}

    report, status, values = run(unit, work)
    assert (outcomes(report), unit.unexpected) == ({"elevation_mask": "verified"}, [])
    assert (status.product, status.firmware) == ("AT6558D", "URANUS5,V5.3.0.0")
    assert values == {
        **{"fix_interval": 1, "platform": "default", "static_hold_speed": 0, "signal_mask": 8},
        **{"constellations": ("gps", "beidou"), "elevation_mask": 10, "pps_mode": "fix"},
        **{"pps_period": 1, "pps_length": 0.1, "pps_polarity": "rising", "pps_offset": 0},
        "pps_time_grid": "gps",
    }
    assert protocol.encode("CFG-CFG", protocol.ALL_SECTIONS, protocol.LOAD) == load
    assert protocol.encode("CFG-CFG", 8, protocol.SAVE) == save


def test_each_real_change_of_speed_is_followed_whatever_became_of_its_ack(shared):
    exchanges = exchanges_in(records_of(shared, "at6558d-speed"))
    speeds = [speed for _, speed, _ in exchanges if speed]
    others = exchanges_in(records_of(shared, "at6558d-save")) + exchanges
    unit = Recording(9600, exchanges, others)

    async def work(session):
        return [outcomes(await apply(session, {"baud": baud}))["baud"] for baud in speeds]

    assert len(speeds) == 5
    assert (run(unit, work), unit.unexpected) == (["observed"] * 5, [])


def test_the_elevation_mask_of_a_uranus6_is_changed_in_its_own_message(shared):
    records = records_of(shared, "f8n-elevation")
    unit = Recording(115200, exchanges_in(records))
    # satpulse asked for MON-VER, whose first text is the answer to PCAS06,0 on a URANUS5.
    version = next(data_of(each) for each in records if each.get("msg") == "MON-VER")
    text = version[6:38].rstrip(b"\0").decode()
    unit.answers[protocol.QUESTIONS["SW"]] = [nmea.encode("GPTXT,01,01,02", text)]

    async def work(session):
        report = await apply(session, {"elevation_mask": 10})
        return outcomes(report), list(session.model.by_key), session.can_save

    assert run(unit, work) == ({"elevation_mask": "verified"}, ["elevation_mask"], False)
    assert unit.unexpected == []


def test_a_unit_that_sends_only_binary_gives_dated_fixes(shared, tmp_path):
    output = (data_of(each) for each in records_of(shared, "at6558d-save") if not each.get("out"))
    (tmp_path / "log").write_bytes(b"".join(output))
    epochs = list(read_log(tmp_path / "log"))
    assert [(str(each.date), each.time[:8], each.fix) for each in epochs] == [
        ("2026-07-22", time, "3d") for time in ("08:16:19", "08:16:20", "08:16:23")
    ]
    assert (round(epochs[0].lat, 3), round(epochs[0].lon, 3)) == (13.732, 100.645)


def test_an_l76ks_binary_agrees_with_its_sentences(shared, tmp_path):
    frames = Framer(codecs()).feed((shared / "captures" / "quectel-l76k-dual.log").read_bytes())
    binary = [each.raw for each in frames if isinstance(each, BinaryFrame)]
    text = [each.raw + b"\r\n" for each in frames if not isinstance(each, BinaryFrame)]
    (tmp_path / "binary").write_bytes(b"".join(binary))
    (tmp_path / "text").write_bytes(b"".join(text))
    by_time = {(each.date, each.time_ms): each for each in read_log(tmp_path / "text")}
    epochs = list(read_log(tmp_path / "binary"))
    assert len(epochs) >= 129
    for ours in epochs:
        theirs = by_time[ours.date, ours.time_ms]
        assert (ours.lat, ours.lon) == pytest.approx((theirs.lat, theirs.lon), abs=1e-6)
        assert ours.altitude_msl == pytest.approx(theirs.altitude_msl, abs=0.06)
        assert ours.satellites_used == theirs.satellites_used


def test_every_vector_is_framed_and_described(shared):
    with (shared / "protocol" / "casic-vectors.tsv").open() as table:
        vectors = [row["bytes"] for row in csv.DictReader(table, delimiter="\t")]
    for text in vectors:
        if text.startswith("$PCAS"):
            assert protocol.describe(text[1 : text.index("*")].split(",")), text
        elif text.startswith("hex:bace"):
            (frame,) = Framer(codecs()).feed(bytes.fromhex(text[4:]))
            assert (frame.framing, bool(BINARY.describe(frame).rows)) == (BINARY, True)
