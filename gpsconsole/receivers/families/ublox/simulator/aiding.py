"""The almanac that the receiver holds, and the AID and MGA messages that help it to search."""

import math
import struct
from datetime import UTC, datetime

from gpsconsole.model.geodesy import Vector, to_ecef
from gpsconsole.model.gpstime import ERA_WEEKS, WEEK_S, gps_seconds
from gpsconsole.receivers.families.ublox.simulator.frames import AID, MGA, acknowledgement, ubx
from gpsconsole.receivers.families.ublox.simulator.products import Product
from gpsconsole.receivers.families.ublox.simulator.switches import Running
from gpsconsole.simulator.almanac_store import AlmanacRecord, broadcast_records

_MGA_ALMANAC = struct.Struct("<2xBBHBBhhIiiihh4x")
_MGA_FIELDS = ("prn", "health", "eccentricity", "week", "toa", "inclination", "node_rate", "sqrt_a")
# MGA-DBD is opaque. This has the length, the opening and the three offsets seen in a real dump.
_RECORD = struct.Struct("<3xB8xBBH8xHhIh2xiiihh")
_RECORD_FIELDS = (
    "prn",
    "health",
    "toa",
    "week",
    "eccentricity",
    "inclination",
    "sqrt_a",
    "node_rate",
)
_LAST_FIELDS = ("node", "perigee", "mean_anomaly", "af0_s", "af1")  # both end with these
_AID_INI, _AID_ALM = 0x01, 0x30
_MGA_GPS, _MGA_INI, _MGA_ACK, _MGA_DBD = 0x00, 0x40, 0x60, 0x80
_MGA_OTHER_SYSTEMS = (0x02, 0x03, 0x05, 0x06)
_USED, _NO_TIME, _BAD_VERSION, _BAD_SIZE, _NOT_STORED, _UNKNOWN_TYPE = 0, 1, 2, 3, 4, 6
_PRNS = range(1, 33)
_COLLECTING_S = 750  # the satellites take this long to send a whole almanac
_USEFUL_TIME_S, _USEFUL_DISTANCE_M = 600, 300_000
_LONGEST_RECORD = b"\x7f" + bytes(247)  # stands for the rest of a real database
_MOST_OTHER_RECORDS = 200
# Bits of CFG-RST's mask.
_EPHEMERIS, _ALMANAC, _POSITION, _CLOCK = 0x001, 0x002, 0x010, 0x100


class Aiding:
    def __init__(self, unit: Running, product: Product) -> None:
        self._unit, self._engine, self._product = unit, unit.engine, product
        self._held: dict[int, AlmanacRecord] | None = None if unit.engine.memory.almanac else {}
        self._other_records: dict[bytes, bytes] = {}
        self._told_time = False
        self._fixed_s = 0
        self.knows_leap_seconds = unit.engine.memory.almanac and not unit.switches.leap_error

    @property
    def almanac(self) -> dict[int, AlmanacRecord]:
        """By PRN."""
        if self._held is None:  # stands for the broadcast one, which most runs never ask for
            self._held = {each.prn: each for each in broadcast_records(self._engine.orbits)}
        return self._held

    def listen(self) -> None:
        """Call it in each second with a fix. In time, the broadcast replaces what is held."""
        self._fixed_s += 1
        if self._fixed_s == _COLLECTING_S:
            self._held, self.knows_leap_seconds = None, True

    def forget(self, mask: int) -> None:
        memory = self._engine.memory
        memory.ephemeris &= not mask & _EPHEMERIS
        memory.position &= not mask & _POSITION
        memory.time &= not mask & _CLOCK
        self._told_time &= not mask & _CLOCK
        if mask & _ALMANAC:
            self._held, self._other_records, self.knows_leap_seconds = {}, {}, False
        if not memory.ephemeris and self._held is not None:
            orbits = [page.orbit() for page in self._held.values()]
            memory.almanac = self._engine.is_current(self._unit.now, orbits)
        self._fixed_s = 0

    def obey_aid(self, message_id: int, payload: bytes) -> list[bytes]:
        if self._product.uses_keys:
            return []
        if message_id == _AID_ALM and len(payload) <= 1:
            return [self._aid_almanac(prn) for prn in payload or _PRNS if prn in _PRNS]
        if message_id == _AID_ALM and len(payload) == 40:
            prn, week, *words = struct.unpack("<10I", payload)
            if 0 < week <= 0xFFFF:
                full = self._nearest_week(week, ERA_WEEKS) if week < ERA_WEEKS else week
                self._keep(_page_from_words(prn, full, words))
        elif message_id == _AID_INI and len(payload) == 48:
            self._aid_initial(payload)
        else:
            return []
        return [acknowledgement(AID, message_id)] if self._unit.switches.aid_ack else []

    def obey_mga(self, message_id: int, payload: bytes, acks: bool) -> list[bytes]:
        if self._product.generation < 8:
            return []
        if message_id == _MGA_DBD and not payload:
            return self._database(acks)
        code = self._take_mga(message_id, payload)
        return [_mga_ack(code, message_id, payload)] if acks else []

    def _aid_almanac(self, prn: int) -> bytes:
        if (page := self.almanac.get(prn)) is None:
            return ubx(AID, _AID_ALM, struct.pack("<II", prn, 0))
        week = page.week % ERA_WEEKS if self._unit.switches.short_week else page.week
        return ubx(AID, _AID_ALM, struct.pack("<10I", prn, week, *subframe_words(page)))

    def _aid_initial(self, payload: bytes) -> None:
        x, y, z, week, time_ms, flags = struct.unpack("<3i6xHI20xI", payload)
        if flags & 0x01:
            geodetic = flags & 0x20
            self._locate(_ecef_of(x, y, z) if geodetic else (x / 100, y / 100, z / 100))
        if flags & 0x02 and flags & 0x400:  # the two fields hold YYMM and DDHHMMSS
            clock = (time_ms // 100**place % 100 for place in (3, 2, 1, 0))
            self._set_time(_gps_s(2000 + week // 100, week % 100, *clock))
        elif flags & 0x02:
            self._set_time(week * WEEK_S + time_ms / 1000)

    def _take_mga(self, message_id: int, payload: bytes) -> int:
        if len(payload) < 4:
            return _BAD_SIZE
        if message_id == _MGA_DBD:
            return self._take_record(payload)
        if payload[1] != 0:
            return _BAD_VERSION
        if message_id == _MGA_INI:
            return self._take_initial(payload)
        if message_id not in (_MGA_GPS, *_MGA_OTHER_SYSTEMS):
            return _UNKNOWN_TYPE
        if not (self._told_time or self._engine.memory.time):
            return _NO_TIME
        if message_id == _MGA_GPS and payload[0] == 2:
            if len(payload) != 36:
                return _BAD_SIZE
            page = _unpacked(_MGA_ALMANAC, _MGA_FIELDS, payload)
            if page.prn not in _PRNS:
                return _NOT_STORED
            self._keep(page._replace(week=self._nearest_week(page.week, 256)))
        return _USED

    def _take_initial(self, payload: bytes) -> int:
        sizes = {0x00: 20, 0x01: 20, 0x10: 24, 0x11: 24}
        if len(payload) != sizes.get(payload[0], len(payload)):
            return _BAD_SIZE
        if payload[0] in (0x00, 0x01):
            x, y, z = struct.unpack_from("<3i", payload, 4)
            self._locate(_ecef_of(x, y, z) if payload[0] else (x / 100, y / 100, z / 100))
        elif payload[0] == 0x10:
            self._set_time(_gps_s(*struct.unpack_from("<H5B", payload, 4)))
        elif payload[0] == 0x11:
            week, seconds = struct.unpack_from("<HI", payload, 6)
            self._set_time(week * WEEK_S + seconds)
        return _USED

    def _take_record(self, payload: bytes) -> int:
        if len(payload) == _RECORD.size and payload.startswith(b"\2\0\0"):  # a GPS almanac
            self._keep(_unpacked(_RECORD, _RECORD_FIELDS, payload))
        elif len(self._other_records) >= _MOST_OTHER_RECORDS:
            return _NOT_STORED
        elif payload != _LONGEST_RECORD:
            self._other_records[payload[:4]] = payload
        return _USED

    def _database(self, acks: bool) -> list[bytes]:
        records = [_database_record(page) for _, page in sorted(self.almanac.items())]
        records += self._other_records.values()
        if records:
            records.append(_LONGEST_RECORD)
        refused = not records and self._product.generation >= 10
        end = _mga_ack(0xFF if refused else _USED, _MGA_DBD, struct.pack("<I", len(records)))
        return [ubx(MGA, _MGA_DBD, record) for record in records] + ([end] if acks else [])

    def _keep(self, page: AlmanacRecord) -> None:
        held = self.almanac.get(page.prn, page)
        too_old = self._unit.switches.keeps_newer and (page.week, page.toa) < (held.week, held.toa)
        if page.prn in _PRNS and not too_old and str(page.prn) not in self._unit.switches.drops:
            self.almanac[page.prn], self._fixed_s = page, 0
            self._engine.load_almanac(
                self._unit.now, [each.orbit() for each in self.almanac.values()]
            )

    def _locate(self, ecef: Vector) -> None:
        antenna = to_ecef(*self._unit.switches.true_position)
        if math.dist(ecef, antenna) <= _USEFUL_DISTANCE_M:
            self._engine.memory.position = True
            self._engine.aided(self._unit.now)

    def _set_time(self, gps_s: float | None) -> None:
        """A wrong time is accepted too, but does not help."""
        if gps_s is None:
            return
        self._told_time = True
        if abs(gps_s - gps_seconds(self._unit.true_utc)) <= _USEFUL_TIME_S:
            self._engine.memory.time = True
            self._engine.aided(self._unit.now)

    def _nearest_week(self, week: int, modulus: int) -> int:
        current = int(gps_seconds(self._unit.true_utc) // WEEK_S)
        return max(week, current + (week - current + modulus // 2) % modulus - modulus // 2)


def subframe_words(page: AlmanacRecord) -> list[int]:
    """Words 3 to 10, without parity (IS-GPS-200 figure 20-1).

    They are packed here, not by `almanac.broadcast`, so that a wrong bit there shows in a transfer.
    """
    steps, af0 = page.steps, page.steps["af0_s"]
    words = (
        1 << 22 | page.prn << 16 | steps["eccentricity"],
        page.toa << 16 | steps["inclination"] & 0xFFFF,
        steps["node_rate"] << 8 | page.health,
        *(steps[name] for name in ("sqrt_a", "node", "perigee", "mean_anomaly")),
        (af0 >> 3 & 0xFF) << 16 | (steps["af1"] & 0x7FF) << 5 | (af0 & 7) << 2,
    )
    return [word & 0xFFFFFF for word in words]


def _page_from_words(prn: int, week: int, words: list[int]) -> AlmanacRecord:
    first, second, third, *whole_words, clock = words
    fields = dict(zip(("sqrt_a", "node", "perigee", "mean_anomaly"), whole_words, strict=True))
    fields |= {"eccentricity": first, "toa": second >> 16 & 0xFF, "inclination": second}
    fields |= {"node_rate": third >> 8, "health": third & 0xFF}
    fields |= {"af0_s": clock >> 13 & 0x7F8 | clock >> 2 & 7, "af1": clock >> 5}
    return AlmanacRecord.from_fields(prn, week, fields)


def _unpacked(layout: struct.Struct, names: tuple[str, ...], payload: bytes) -> AlmanacRecord:
    fields = dict(zip(names + _LAST_FIELDS, layout.unpack(payload), strict=True))
    return AlmanacRecord.from_fields(fields["prn"], fields["week"], fields)


def _database_record(page: AlmanacRecord) -> bytes:
    fields = {**page._asdict(), **page.steps}
    return b"\2" + _RECORD.pack(*(fields[name] for name in _RECORD_FIELDS + _LAST_FIELDS))[1:]


def _mga_ack(code: int, message_id: int, payload: bytes) -> bytes:
    head = bytes((code == _USED, 0, code, message_id))
    return ubx(MGA, _MGA_ACK, head + payload[:4].ljust(4, b"\0"))


def _ecef_of(lat: int, lon: int, height_cm: int) -> Vector:
    return to_ecef(max(-90, min(lat / 1e7, 90)), lon / 1e7, height_cm / 100)


def _gps_s(year: int, month: int, day: int, hour: int, minute: int, second: int) -> float | None:
    try:
        return gps_seconds(datetime(year, month, day, hour, minute, min(second, 59), tzinfo=UTC))
    except ValueError:
        return None
