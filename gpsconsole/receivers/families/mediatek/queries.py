"""The questions that a MediaTek may answer, and the commands that change each plain setting."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from gpsconsole.model.kinds import Value, plain, to_number
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL, seconds_between
from gpsconsole.receivers.families.mediatek.models import (
    DGPS_SOURCES,
    PLATFORMS,
    RATES,
    SBAS_MODES,
    SYSTEMS,
)
from gpsconsole.receivers.families.mediatek.packets import DONE, ack_in, encode, packet_in
from gpsconsole.wire import nmea
from gpsconsole.wire.codec import Frame

_LEAST_RATE_FIELDS = 6


class Query(NamedTuple):
    number: int
    reply: int
    """The number of the answer. 1 is an acknowledgement with the data after its result."""
    keys: tuple[str, ...] = ()
    arguments: tuple[int, ...] = ()

    @property
    def question(self) -> bytes:
        return encode(self.number, *self.arguments)

    def answer_in(self, frame: Frame) -> list[str] | None:
        """The answer's data fields."""
        if self is CONSTELLATIONS:
            return _constellation_flags(frame)
        if self.reply == 1:
            ack = ack_in(frame, self.number)
            return ack.more if ack and ack.result == DONE and ack.more else None
        packet = packet_in(frame)
        if packet is None or packet.number != self.reply or not packet.fields:
            return None
        if self is PREDICTION:  # the question, the command and the answer share a number
            return packet.fields[1:] or None if packet.fields[0] == "2" else None
        return packet.fields


INTERVAL = Query(400, 500, (FIX_INTERVAL,))
SENTENCES = Query(414, 514, tuple(RATES))
HOLD_SPEED = Query(447, 527, ("static_hold_speed",))
SIGNAL_MASK = Query(406, 506, ("signal_mask",))
PREDICTION = Query(869, 869, ("orbit_prediction",), (0,))
CONSTELLATIONS = Query(355, 1, ("constellations",))
PLAIN = (
    Query(401, 501, ("dgps_source",)),
    Query(413, 513, ("sbas",)),
    Query(419, 519, ("sbas_mode",)),
    Query(430, 530, ("datum",)),
    HOLD_SPEED,
    PREDICTION,
    Query(411, 511, ("elevation_mask",)),
    SIGNAL_MASK,
    CONSTELLATIONS,
)
"""Each gives one setting, whose value needs no other."""
ALMANAC_RECORD = Query(474, 711, arguments=(1,))
EPHEMERIDES = Query(660, 1, arguments=(1800,))  # those that hold for so many seconds
ALMANACS = Query(661, 1, arguments=(30,))  # days
ALL = (INTERVAL, SENTENCES, *PLAIN, ALMANAC_RECORD, EPHEMERIDES, ALMANACS)


def _constellation_flags(frame: Frame) -> list[str] | None:
    """The manual numbers this answer 353 as well. A real 353 may repeat the choice and a mask."""
    ack = ack_in(frame, 355, 353)
    if ack is None or ack.result != DONE or len(ack.more) < 3:
        return None
    only_flags = len(ack.more) <= 5 and set(ack.more) <= {"0", "1"}
    return ack.more if ack.command == 355 or only_flags else None


def _figure(text: str) -> int | float:
    number = nmea.number(text)
    if number is None:
        raise ValueError(text)
    return int(number) if number.is_integer() else number


def _one_of(meanings: Sequence[Value]) -> Callable[[list[str]], Value]:
    return lambda fields: {str(n): each for n, each in enumerate(meanings)}[fields[0]]


def leaves_out_gps(flags: list[str]) -> bool:
    """Some firmware answers PMTK355 with three fields, and GPS is implied."""
    return len(flags) == 3


def raw_in(query: Query, fields: list[str]) -> str | None:
    """An answer in the form of PMTK353 has two modes of Galileo, and both read as galileo."""
    return ",".join(fields[:5]) if query is CONSTELLATIONS and len(fields) >= 5 else None


def _systems(flags: list[str]) -> Value:
    """The answer has BeiDou before Galileo. Five fields or more are in the command's order."""
    flags = ["1", *flags] if leaves_out_gps(flags) else flags
    order = ("gps", "glonass", "beidou", "galileo")
    names = ("gps", "glonass", "galileo", "galileo", "beidou") if len(flags) > len(order) else order
    on = {name for name, flag in zip(names, flags, strict=False) if _one_of((0, 1))([flag])}
    return tuple(name for name in SYSTEMS if name in on)


_DECODERS: dict[str, Callable[[list[str]], Value]] = {
    FIX_INTERVAL: lambda fields: seconds_between(1, _figure(fields[0]) / 1000),
    "dgps_source": _one_of(DGPS_SOURCES),
    "sbas": _one_of((False, True)),
    "sbas_mode": _one_of(SBAS_MODES),
    "orbit_prediction": _one_of((False, True)),
    "constellations": _systems,
}


def value_in(query: Query, fields: list[str] | None) -> Value | None:
    """The value of a query's one setting. None if the answer cannot be understood."""
    decode = _DECODERS.get(query.keys[0], lambda fields: _figure(fields[0]))
    try:
        return decode(fields) if fields else None
    except (ValueError, KeyError):
        return None


def rates_in(fields: list[str] | None) -> list[int] | None:
    """Every field of PMTK514: 0 for off, or n for every nth fix."""
    counts = [count for text in fields or () if (count := nmea.integer(text)) is not None]
    return counts if len(counts) == len(fields or ()) >= _LEAST_RATE_FIELDS else None


def _choose_systems(names: Value) -> bytes:
    gps, glonass, galileo, beidou = (int(isinstance(names, tuple) and n in names) for n in SYSTEMS)
    return encode(353, gps, glonass, galileo, 0, beidou)


def _whole(number: int, *before: int) -> Callable[[Value], bytes]:
    return lambda value: encode(number, *before, int(value) if isinstance(value, int) else value)


COMMANDS: dict[str, Callable[[Value], bytes]] = {
    "dgps_source": lambda name: encode(301, DGPS_SOURCES.index(str(name))),
    "sbas": _whole(313),
    "sbas_mode": lambda name: encode(319, SBAS_MODES.index(str(name))),
    "datum": _whole(330),
    "orbit_prediction": _whole(869, 1),
    "elevation_mask": _whole(311),
    "signal_mask": _whole(306),
    "constellations": _choose_systems,
    "platform": lambda name: encode(886, PLATFORMS.index(str(name))),
    "pps_aligned_output": _whole(255),
    "interference_cancelling": _whole(286),
    "qzss": lambda on: encode(352, int(not on)),  # the command means "stop QZSS"
}


def hold_speed_commands(speed: Value) -> tuple[bytes, bytes]:
    """The usual command, and the MT3329's."""
    text = plain(to_number(speed))
    return encode(386, text), encode(397, text)
