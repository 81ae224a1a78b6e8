"""The payloads of a base station's RTCM 3 messages (RTCM 10403.3), with one signal a satellite."""

from collections.abc import Iterable

from gpsconsole.receivers.families.ublox.simulator.messages import BY_NAME
from gpsconsole.receivers.families.ublox.simulator.navigation import TIME_ONLY
from gpsconsole.receivers.families.ublox.simulator.output.moment import WEEK_MS, Moment
from gpsconsole.receivers.families.ublox.simulator.output.satellite_messages import (
    LIGHT_M_PER_S,
    range_m,
)

_SYSTEMS = {107: "gps", 108: "glonass", 109: "galileo", 112: "beidou"}
OBSERVATIONS = [10 * tens + kind for tens in _SYSTEMS for kind in (4, 7)]
_DAY_MS = 86_400_000
_MOSCOW_MS = 3 * 3_600_000
_BEIDOU_BEHIND_MS = 14_000
_FIRST_CIVIL_SIGNAL = 1 << 30  # signal 2 of 32


def station(moment: Moment) -> list[bytes]:
    """1005, which needs a known position."""
    state = moment.state
    if state.kind != TIME_ONLY:
        return []
    x, y, z = (round(axis * 1e4) for axis in state.ecef)
    systems = [(each in state.systems, 1) for each in ("gps", "glonass", "galileo")]
    return [
        _packed([(1005, 12), (0, 18), *systems, (0, 1), (x, 38), (2, 2), (y, 38), (0, 2), (z, 38)])
    ]


def glonass_biases(moment: Moment) -> list[bytes]:
    """1230, with no bias to report."""
    return (
        [_packed([(1230, 12), (0, 12), (1, 1), (0, 7)])]
        if "glonass" in moment.state.systems
        else []
    )


def observations(moment: Moment, kind: int, port: int) -> list[bytes]:
    """An MSM4 or MSM7 message, of which `kind` is the type."""
    system, full = _SYSTEMS[kind // 10], kind % 10 == 7
    heard = [each for each in moment.state.satellites if each.system == system and each.cn0]
    if not (heard and moment.state.time_known):
        return []
    more_follow = any(
        moment.values.get(BY_NAME[f"rtcm_{later}"].key(port))
        for later in OBSERVATIONS
        if later > kind and _SYSTEMS[later // 10] in moment.state.systems
    )
    count, travel_ms = len(heard), [range_m(each) / LIGHT_M_PER_S * 1000 for each in heard]
    rough = [round(each * 1024) for each in travel_ms]
    rest_ms = [exact - steps / 1024 for exact, steps in zip(travel_ms, rough, strict=True)]
    fields = [(kind, 12), (0, 12), (_epoch(moment, system), 30), (more_follow, 1), (0, 18)]
    fields.append((sum(1 << 64 - each.number for each in heard), 64))
    fields += [(_FIRST_CIVIL_SIGNAL, 32), (-1, count)]
    fields += [(steps >> 10, 8) for steps in rough]
    if full:  # GLONASS frequency channel 0 is written as 7
        fields += [(7 if system == "glonass" else 0, 4)] * count
    fields += [(steps, 10) for steps in rough]
    if full:
        fields.append((0, 14 * count))  # range rates
    fields += [(round(ms * 2**29), 20) if full else (round(ms * 2**24), 15) for ms in rest_ms]
    fields += [(round(ms * 2**31), 24) if full else (round(ms * 2**29), 22) for ms in rest_ms]
    fields += [(600, 10) if full else (15, 4)] * count  # lock times
    fields.append((0, count))  # half cycles
    fields += [((each.cn0 or 0) * 16, 10) if full else (each.cn0 or 0, 6) for each in heard]
    if full:
        fields.append((0, 15 * count))  # fine range rates
    return [_packed(fields)]


def _epoch(moment: Moment, system: str) -> int:
    if system == "glonass":
        day, time_ms = divmod(
            (moment.gps_ms - moment.leap_s * 1000 + _MOSCOW_MS) % WEEK_MS, _DAY_MS
        )
        return day << 27 | time_ms
    return (moment.gps_ms - (_BEIDOU_BEHIND_MS if system == "beidou" else 0)) % WEEK_MS


def _packed(fields: Iterable[tuple[int, int]]) -> bytes:
    """Each field is a value and its width in bits."""
    number = length = 0
    for value, bits in fields:
        number, length = number << bits | value & (1 << bits) - 1, length + bits
    return (number << -length % 8).to_bytes((length + 7) // 8, "big")
