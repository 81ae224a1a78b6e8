"""Settings as the items of $PFEC sentences, reading them back, and telling the two models apart."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from gpsconsole.link.worker import Worker
from gpsconsole.model.kinds import Value, prn_bits, prns_in, zone_minutes
from gpsconsole.receivers.contract.detection import Detection, gps_only
from gpsconsole.receivers.contract.model import Identity
from gpsconsole.receivers.contract.raw import END, RawCommands, dangers
from gpsconsole.receivers.families.furuno import status
from gpsconsole.receivers.families.furuno.codec import FURUNO
from gpsconsole.receivers.families.furuno.models import SIZES
from gpsconsole.receivers.kit.detecting import gga_like
from gpsconsole.receivers.kit.sentences import fields_in
from gpsconsole.wire import nmea
from gpsconsole.wire.codec import Frame

LONGEST_SENTENCE = 82
LINE_BYTES_PER_S = 480
GAP_S = 1.0
_PART_S = 3.0
_MOST_PARTS = 8
_BOTH = ("gn80", "fv18")
_WRONG_CHECKSUM = b"$PFEC,GPsrq*00\r\n"
_REPLY_S = 3.0


class Item(NamedTuple):
    key: str
    name: str
    pattern: str
    write: Callable[[Any], str]
    read: Callable[[str], Value]


class Section(NamedTuple):
    """Settings that are written by one kind of sentence, and read by one query."""

    command: str
    query: str
    reply: str
    name_length: int
    most_items: int
    items: tuple[Item, ...]

    @property
    def question(self) -> bytes:
        return nmea.encode("PFEC", self.query)

    @property
    def keys(self) -> set[str]:
        return {item.key for item in self.items}

    def value(self, item: Item, text: str) -> Value | None:
        return item.read(text) if re.fullmatch(item.pattern, text) else None

    def sentences(self, changes: Mapping[str, Value]) -> list[tuple[bytes, tuple[str, ...]]]:
        """As few as the limits allow, each with the keys that it carries."""
        groups: list[dict[str, str]] = []
        for item in self.items:
            if item.key in changes:
                text = item.name + item.write(changes[item.key])
                if not groups or not self._fits([*groups[-1].values(), text]):
                    groups.append({})
                groups[-1][item.key] = text
        return [(self._sentence(group.values()), tuple(group)) for group in groups]

    def _fits(self, items: list[str]) -> bool:
        return len(items) <= self.most_items and len(self._sentence(items)) <= LONGEST_SENTENCE

    def _sentence(self, items: Iterable[str]) -> bytes:
        return nmea.encode("PFEC", self.command, *items)


def _digits(key: str, name: str, width: int) -> Item:
    return Item(key, name, "[0-9]{1,3}", lambda value: f"{value:0{width}}", int)


def _tenths(tenths: float) -> Value:
    return round(tenths) // 10 if round(tenths) % 10 == 0 else round(tenths) / 10


# fmt: off
PARAMETERS = Section("GPset", query="GPsrq", reply="GPssd", name_length=1, most_items=8, items=(
    _digits("pdop_threshold", "D", 2),
    _digits("prediction_mask", "E", 2),
    _digits("datum", "G", 3),
    Item("altitude_2d", "H", r"[-+]?[0-9]{1,6}(\.[0-9])?", lambda metres: f"{metres:08.1f}",
         lambda text: _tenths(float(text) * 10)),
    _digits("elevation_mask", "M", 2),
    _digits("signal_mask", "S", 2),
    Item("pps_offset", "T", "[-+]?[0-9]{1,4}", lambda micros: f"{round(micros * 10):+05}",
         lambda text: _tenths(int(text))),
    Item("excluded_satellites", "U", "[0-9A-Fa-f]{8}", lambda prns: f"{prn_bits(prns):08X}",
         lambda text: prns_in(int(text, 16))),
    _digits("smoothing", "W", 1),
    _digits("dynamics", "X", 1),
))
RATES = Section("GPint", query="GPirq", reply="GPisd", name_length=3, most_items=11,
                items=tuple(_digits(f"rate.{name.lower()}", name, 2) for name in SIZES))
# The manual gives both 0 and 2 for MSB first in the reply.
DGPS = Section("GPdif", query="GPdrq", reply="GPdsd", name_length=1, most_items=1, items=(
    Item("dgps_bit_order", "D", "[012]", lambda order: "1" if order == "lsb" else "0",
         lambda text: "lsb" if text == "1" else "msb"),
))
# fmt: on
SECTIONS = (RATES, PARAMETERS, DGPS)
AFTER_DTM = ("GGA", "GLL", "RMC", "ast")


def bytes_per_second(values: Mapping[str, Value]) -> int:
    rates = {item.name: values.get(item.key) for item in RATES.items}
    on = {name: rate for name, rate in rates.items() if isinstance(rate, int) and rate}
    dtm = on.pop("DTM", 0)
    total = sum(SIZES[name] / rate for name, rate in on.items())
    if dtm:
        total += sum(SIZES["DTM"] / max(dtm, on[name]) for name in AFTER_DTM if name in on)
    return round(total)


def poll(name: str) -> bytes:
    """One output of a sentence. It also switches the sentence off, so it must be off already."""
    return nmea.encode("PFEC", "GPint", f"{name}00")


def set_time(utc: datetime, zone: str) -> bytes:
    """The receiver subtracts its zone from UTC, so the sign is the opposite of the usual."""
    minutes = zone_minutes(zone)
    hours = f"{'-' if minutes > 0 else '+'}{abs(minutes) // 60:02}"
    return nmea.encode("GPZDA", f"{utc:%H%M%S,%d,%m,%Y}", hours, f"{abs(minutes) % 60:02}")


def set_position(lat: float, lon: float) -> bytes:
    return nmea.encode("GPGLL", nmea.format_angle(lat, "NS"), nmea.format_angle(lon, "EW"), ",,")


def pfec(frame: Frame, kind: str) -> list[str] | None:
    """The fields after the kind, if the frame is that $PFEC sentence."""
    return fields[2:] if (fields := fields_in(frame, "PFEC", kind)) else None


class Reply:
    """A read-back, whose sentences carry no part number, count or end mark."""

    def __init__(self, section: Section) -> None:
        self._section = section
        self.items: dict[str, str] = {}
        self.conflicts: set[str] = set()
        self.parts = 0
        self.checked = True

    def add(self, part: nmea.Sentence) -> None:
        fields, length = part.fields[2:], self._section.name_length
        self.checked &= part.checked
        pairs = [(text[:length], text[length:]) for text in fields if text]
        repeated = {name for name, _ in pairs} & self.items.keys()
        # One repeated item is the GN-80 manual's example. More mean that a newer reply has begun.
        if len(repeated) > 1 or len(repeated) == len(pairs):
            self.items, self.conflicts, self.parts = {}, set(), 0
        self.parts += 1
        for name, text in pairs:
            if self.items.setdefault(name, text) != text:
                self.conflicts.add(name)


async def query(
    line: Worker, section: Section, expected: Collection[str], needed: Collection[str], tries: int
) -> Reply | None:
    """Ask until the `needed` items have come. A reply with all `expected` is not waited on.

    One that lacks an item, contradicts itself or has no checksum counts when it comes twice.
    """
    reply, before = Reply(section), None
    await line.turn(GAP_S)
    with line.listen(lambda frame: frame if pfec(frame, section.reply) else None) as inbox:
        for _ in range(tries):
            await line.write(section.question, GAP_S)
            wait_s, came = _PART_S, False
            for _ in range(_MOST_PARTS):
                if not isinstance(part := await inbox.next(wait_s), nmea.Sentence):
                    break
                reply.add(part)
                whole = reply.parts > 1 or all(name in reply.items for name in expected)
                wait_s, came = 0.05 + line.wire_time(82) if whole else _PART_S, True
            if came:
                found = {name: reply.items.get(name) for name in needed}
                sound = reply.checked and None not in found.values() and not reply.conflicts
                if sound or (found == before and (reply.parts > 1 or None not in found.values())):
                    return reply
                before = found
    return reply if reply.items and (reply.checked or not needed) else None


def _recognise(frames: Sequence[Frame]) -> Identity | None:
    """$PFEC alone does not identify a receiver: Furuno's AIS units and radars send it too."""
    for test in filter(None, map(self_test_in, frames)):
        if test.program[:7] in status.GN80_PROGRAMS:
            return Identity("gn80", firmware=test.firmware)
    doubt = "Its output is in Furuno's style, which a GN-80 and an FV-18 share."
    guess = Identity("gn80", doubt=doubt, candidates=(*_BOTH, "nmea"))
    return guess if gga_like(FURUNO)(frames) else None


async def _ask(line: Worker, tries: int) -> Identity | None:
    """Tell a GN-80 from an FV-18 without changing either. Their default output is the same."""
    with line.listen(self_test_in) as tests:
        rates = await query(line, RATES, (), (), tries)
        if rates is None:
            return None
        if "tst" not in rates.items or "GGA" not in rates.items:
            rates = await query(line, RATES, ("tst", "GGA"), ("tst", "GGA"), 3) or rates
        if rates.items.get("tst") == "00":  # else the poll would switch it off
            await line.write(poll("tst"), GAP_S)
        test = await tests.next(_REPLY_S)
    firmware = test.firmware if test else None
    if test and test.program[:7] in status.GN80_PROGRAMS:
        return Identity("gn80", firmware=firmware)
    # No one of the further tests is sure. Each gives True for an FV-18.
    signs = [next(iter(rates.items), "") != "DTM"] if "GGA" in rates.items else []
    signs.append(await query(line, DGPS, ("D",), ("D",), 2) is not None)
    if not (test and all(signs)):
        with line.listen(lambda frame: pfec(frame, "GPssd")) as inbox:
            await line.write(_WRONG_CHECKSUM, GAP_S)
            signs.append(await inbox.next(_REPLY_S + 1) is not None)
    if all(signs):
        return Identity("fv18", firmware=firmware)
    if not any(signs) and not test:
        return Identity("gn80")
    guess = "fv18" if sum(signs) > len(signs) / 2 else "gn80"
    doubt = "It answers as a Furuno, but partly like a GN-80 and partly like an FV-18."
    if not any(signs):
        doubt = "It answers like a GN-80, but its firmware number is not a GN-80's."
    return Identity(guess, doubt=doubt, candidates=_BOTH)


def self_test_in(frame: Frame) -> status.SelfTest | None:
    return status.self_test(pfec(frame, "GPtst") or [])


DETECTION = Detection(_recognise, _ask, could_send=gps_only)


_DANGERS = {
    "GPCLR,1": "This erases a Furuno's settings, position and almanac.",
    "GPCLR,3": "This erases a Furuno's almanac, so the next fix takes minutes.",
    "GPCLR,4": "This may erase a Furuno's ephemerides.",
    f"GPCLR,(?![1-4]{END}).*": "A Furuno has no such clear mode, and what it erases is not known.",
    "GPTRQ,0.*": "A GN-80 stays in its self-test, without a fix, until it gets PFEC,GPtrq,1.",
    "GPSPE,ANCINP.*": "A Furuno then waits for an almanac, and may take no command until it is "
    "switched off.",
}


RAW = RawCommands(dangers({f"PFEC,+{start}": text for start, text in _DANGERS.items()}))
