"""Targets for what a receiver sends. No exception may leave them, and what they yield is sound."""

import csv
import json
import math
import random
import zlib
from contextlib import suppress
from itertools import pairwise, product
from xml.etree import ElementTree

from gpsconsole.analysis.run import Analysis
from gpsconsole.analysis.sky import Trails, sky_of
from gpsconsole.analysis.summary import MessageTally, summarise
from gpsconsole.control.connection.detect import recognise
from gpsconsole.control.connection.session import Session
from gpsconsole.link.sources import gpsd
from gpsconsole.link.transport import Transport
from gpsconsole.model.epoch import DAY_MS
from gpsconsole.model.errors import GpsConsoleError, InputError
from gpsconsole.model.gpstime import undo_rollover
from gpsconsole.receivers.contract.conversation import NO_ANSWER
from gpsconsole.receivers.describe import describe
from gpsconsole.receivers.families.casic import codec as casic
from gpsconsole.receivers.families.casic import models as casic_models
from gpsconsole.receivers.families.casic import protocol as casic_protocol
from gpsconsole.receivers.families.ublox.codec import frames as ubx
from gpsconsole.receivers.families.unicore import codec as unicore
from gpsconsole.receivers.families.unicore import models as unicore_models
from gpsconsole.receivers.families.unicore import protocol as unicore_protocol
from gpsconsole.receivers.families.zodiac.codec import packet as zodiac
from gpsconsole.receivers.families.zodiac.codec.messages import INPUTS, OUTPUTS
from gpsconsole.receivers.families.zodiac.codec.packet import MAX_DATA_WORDS
from gpsconsole.receivers.registry import codecs, models
from gpsconsole.storage import exports
from gpsconsole.wire import nmea
from gpsconsole.wire.epochs.assembler import Assembler
from gpsconsole.wire.epochs.live import LiveAssembler
from gpsconsole.wire.framer import MAX_SENTENCE, Framer
from gpsconsole.wire.logs import LogDecoder
from tests.link.test_gpsd import transport_asking
from tests.virtual_clock import DEFAULT_START, VirtualClock

PACKET_MARK = b"\xff\x81"
_LONGEST_HELD_TEXT = MAX_SENTENCE + 20
_LONGEST_HELD_FRAME = 8200  # a UBX frame with the longest payload that we accept


def framer(data):
    """The frames and the counts are the same however the bytes are split."""
    chance = random.Random(zlib.crc32(data))
    # The second half gets right checksums, which a fuzzer would never hit upon.
    raw, _, rest = data.partition(b"~~")
    data = raw + b"".join(
        with_packet_sums(part) if number % 2 else with_checksums(part)
        for number, part in enumerate(rest.split(b"~~"))
    )
    cuts = sorted(chance.randint(0, len(data)) for _ in range(chance.choice((1, 5, 60))))
    pieces = [data[start:end] for start, end in pairwise([0, *cuts, len(data)])]
    frames, counts = _framed([data])
    assert _framed(pieces) == (frames, counts)
    assert _framed(_decoded(pieces)) == _framed(_decoded([data]))
    at = 0
    for frame in frames:  # each is really there, in order, and none overlaps another
        at = data.index(frame.raw, at) + len(frame.raw)
        if isinstance(frame, nmea.Sentence) and frame.checked:
            assert nmea.checksum(frame.raw[1:-3]) == int(frame.raw[-2:], 16)
    good = nmea.encode("GPTXT", "the next good sentence")
    assert good.strip() in [frame.raw for frame in _framed([data, good])[0]]


def _framed(pieces):
    reader, frames = Framer(codecs()), []
    for piece in pieces:
        frames += reader.feed(piece)
        longest = _LONGEST_HELD_FRAME if reader.holds_binary else _LONGEST_HELD_TEXT
        assert len(reader.held) <= longest
    return frames + reader.flush(), reader.counts


def _decoded(pieces):
    decoder = LogDecoder()
    return [*map(decoder.feed, pieces), decoder.feed(b"", final=True)]


def sentences(data):
    _consume(with_checksums(data), ("gn80", "fv18", "zodiac", "orion"))


def packets(data):
    _consume(with_packet_sums(data), ("zodiac",))


def ubx_messages(data):
    _consume(with_ubx_sums(data), ("ublox",))


def unicore_messages(data):
    """Also as the answers to each query, from which the settings are read and written back."""
    stream = with_unicore_sums(data)
    _consume(stream, ("unicore",))
    frames = Framer(codecs()).feed(stream)
    assert all(len(unicore_models.TRIALS.blanked(f) or f.raw) == len(f.raw) for f in frames)
    lines = list(filter(None, map(unicore_protocol.text_in, frames)))
    for command in unicore_models.narrowed("com3", has_heading=True)[1]:
        for end in range(1, len(lines) + 1):
            if listing := unicore_protocol.listing_in(command.query, lines[:end]):
                readings = command.readings(listing)
                assert readings.keys() == set(command.keys)
                if readings.get("pps_mode", NO_ANSWER).value:
                    with suppress(InputError):
                        command.fields({"pps_mode": "fix"}, listing, {})


def casic_messages(data):
    """After each sync come a class, an id and the payload. Each is also read as a poll's reply."""
    parts = [part.ljust(2, b"\0") for part in data.split(casic.SYNC)[1:]]
    stream = b"".join(
        casic.framed(part[0] << 8 | part[1], part[2:] + bytes(-len(part[2:]) % 4)) for part in parts
    )
    _consume(stream, ("casic",))
    commands = [
        c for known in casic_models.COMMANDS.values() for c in known if c.query in casic.NUMBERS
    ]
    for frame, command in product(Framer(codecs()).feed(stream), commands):
        if reply := casic_protocol.fields_in(frame, command.query):
            readings = command.readings(reply)
            assert readings.keys() == set(command.keys)
            json.dumps([each.value for each in readings.values()], allow_nan=False)


def gpsd_reports(data):
    """Between sound reports, the receiver's bytes are the same however the stream is split."""

    def unwrapped(size):
        requests, notices = [], []
        transport = transport_asking(requests)
        transport.notices.add(notices.append)
        left = b"".join(transport._unwrap(data[n : n + size]) for n in range(0, len(data), size))
        assert all(each.isprintable() for each in (*requests, *notices))
        return left + transport._held

    whole, split = unwrapped(len(data) or 1), unwrapped(7)
    # The halves of a broken report can join once a sound one between them is taken out.
    if b'{"' not in gpsd._REPORT.sub(b"", data):
        assert whole == split


def with_unicore_sums(data):
    """Each line gets the checksum of its kind. One that opens with AA 44 B5 becomes binary."""
    *kinds, binary = unicore.CODEC.framings
    stream = bytearray()
    for line in data.split(b"\n"):
        if line.startswith(binary.sync):
            size = max(len(line) - 24, 0).to_bytes(2, "little")
            body = (line[:6].ljust(6) + size + line[8:]).ljust(24)
            stream += body + unicore.crc(body).to_bytes(4, "little")
        elif kind := next((each for each in kinds if line.startswith(each.sync)), None):
            stream += kind.line(line) + b"\r\n"
        else:
            stream += with_checksums(line)
    return bytes(stream)


def with_ubx_sums(data):
    """After each sync come a class, an id and the payload; after a sync and `$`, a sentence."""
    return b"".join(
        with_checksums(part[1:])
        if part[:1] == b"$"
        else ubx.encode(int.from_bytes(part[:2], "big"), part[2:])
        for part in data.split(ubx.SYNC)[1:]
    )


def with_checksums(data):
    """Each line is a sentence's body. One that begins with `$` is passed on as it is."""
    return b"".join(
        line + b"\r\n" if line[:1] == b"$" else b"$%s*%02X\r\n" % (line, nmea.checksum(line))
        for line in data.split(b"\n")
    )


def with_packet_sums(data):
    """After each mark come an id, the flags and the data, which is padded to its message's length.

    With the flags' lowest bit set, the data keeps the length that it has.
    """
    stream = bytearray()
    for part in data.split(PACKET_MARK)[1:]:
        number, flags = (int.from_bytes(part[at : at + 2], "little") for at in (0, 2))
        body, layout = part[4 : 4 + 2 * MAX_DATA_WORDS], OUTPUTS.get(number) or INPUTS.get(number)
        if layout and body and not flags & 1:
            body = body.ljust(layout.size, b"\0")
        stream += zodiac.encode(number, body[: len(body) // 2 * 2], flags)
    return bytes(stream)


def _consume(stream, names):
    reader = Framer(codecs())
    frames = reader.feed(stream) + reader.flush()
    for frame in frames:
        title, rows = describe(frame)
        assert all(isinstance(text, str) for row in rows for text in (title, row.name, row.value))
    recognise(frames)
    log, live = (
        Assembler(codecs=codecs()),
        LiveAssembler(models()[names[len(stream) % len(names)]].dialect, codecs()),
    )
    epochs = log.feed(frames) + log.flush()
    for frame in frames:
        epochs += live.feed([frame]) + (live.pause() if len(frame.raw) % 7 == 0 else [])
    analysis, trails = Analysis(), Trails()
    for epoch in dict.fromkeys(epochs + live.flush()):
        _check(epoch)
        _export(epoch)
        analysis.add(epoch)
        trails.add(epoch.satellites)
        sky_of(epoch, {"elevation_mask": 5})
    analysis.finish()
    summarise(analysis, MessageTally(codecs()))
    for model in names:
        session = Session("fuzz", model=model, clock=VirtualClock(), transport=_Unplugged())
        session.driver.conversation.on_bytes(stream)
        for frame in frames:
            session.driver.conversation.on_frame(frame)


class _Unplugged(Transport):
    name, baud = "fuzz", 4800

    async def open(self, sink):
        raise AssertionError("listening opens nothing")

    async def close(self):
        raise AssertionError("listening closes nothing")


def _check(epoch):
    assert all(math.isfinite(value) for value in epoch if isinstance(value, float))
    assert (epoch.fix == "none") == (epoch.lat is None) == (epoch.lon is None)
    assert abs(epoch.lat or 0) <= 90.000001
    assert abs(epoch.lon or 0) <= 180.000001
    assert 0 <= (epoch.time_ms or 0) < DAY_MS + 1000
    assert len({(each.system, each.prn) for each in epoch.satellites}) == len(epoch.satellites)
    corrected = epoch.date and undo_rollover(epoch.date, DEFAULT_START.date())
    _ = epoch._replace(date_corrected=corrected).datetime


def _export(epoch):
    written = json.loads(exports.JSON.line(epoch), parse_constant=_not_json)
    assert (written["datum"], tuple(written["notices"])) == (epoch.datum, epoch.notices)
    assert [tuple(each.values())[:6] for each in written["satellites"]] == [
        each[:6] for each in epoch.satellites
    ]
    assert exports.text_line(epoch)[:-1].isprintable()
    header, row = csv.reader((exports.CSV.header + exports.CSV.line(epoch)).splitlines())
    assert len(header) == len(row)
    with suppress(GpsConsoleError):
        gpx = exports.gpx()
        track = ElementTree.fromstring(gpx.header + gpx.line(epoch) + gpx.footer)
        for point in track.iterfind(".//{*}trkpt"):
            assert abs(float(point.get("lat"))) <= 90
            assert abs(float(point.get("lon"))) <= 180


def _not_json(word):
    raise AssertionError(f"{word} is not JSON")
