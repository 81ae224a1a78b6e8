"""The payloads of the NAV messages about position, velocity and time."""

import math
import struct
from bisect import bisect

from gpsconsole.model.geodesy import Vector, from_ecef
from gpsconsole.receivers.families.ublox.simulator import navigation
from gpsconsole.receivers.families.ublox.simulator.navigation import TIME_ONLY, Moment, State
from gpsconsole.simulator.engine import GEOID_M

NO_DOP = 99.99
UNKNOWN = 0xFFFFFFFF
_UNKNOWN_SURVEY_ACCURACY = 948_683_264  # what real units show
_AGE_LIMITS_S = (0, 1, 2, 5, 10, 15, 20, 30, 45, 60, 90, 120)  # NAV-PVT gives the interval's number
_LAST_LEAP_MS = 2186 * navigation.WEEK_MS  # real units name this: the leap of 2017, 256 weeks on
_CLOCK_ERROR_NS = -313_000  # makes the nanoseconds of a whole second negative, as on real units


def dops(state: State) -> tuple[float, float, float, float]:
    """PDOP, HDOP, VDOP and TDOP. A time-only fix has only the last."""
    if not (state.ok and state.dop):
        return NO_DOP, NO_DOP, NO_DOP, NO_DOP
    if state.kind == TIME_ONLY:
        return NO_DOP, NO_DOP, NO_DOP, 1 / math.sqrt(state.used)
    pdop, hdop, vdop, tdop = (min(each, NO_DOP) for each in state.dop)
    return pdop, hdop, vdop, tdop


def nav_pvt(moment: Moment) -> bytes:
    state = moment.state
    has_age = moment.product.uses_keys
    payload = _timed(
        moment,
        "H5BBIi4B4iII3iiiIIHH",
        *moment.utc.timetuple()[:6],
        _time_flags(moment),
        _time_accuracy_ns(state),
        _nanoseconds(moment),
        state.kind,
        state.ok | state.differential << 1 | state.carrier << 6,
        (0xE0 if state.ok and moment.leap_known else 0x20) if moment.product.protocol >= 19 else 0,
        state.used,
        *_place(state),
        *(round(axis * 1000) for axis in _velocity_ned(state)),
        round(state.speed * 1000),
        round(state.course * 1e5),
        150 if state.ok else 20_000,
        18_000_000,
        round(dops(state)[0] * 100),
        bisect(_AGE_LIMITS_S, state.corrections.age_s) << 1 if has_age and state.corrections else 0,
    )
    return payload.ljust(84 if moment.product.generation == 7 else 92, b"\0")


def nav_sol(moment: Moment) -> bytes:
    state = moment.state
    head = (_CLOCK_ERROR_NS, moment.week, state.kind, _fix_flags(state))
    motion = (*_ecef_cm(state), *_ecef_velocity_cm(state))
    return _timed(
        moment, "ihBB3iI3iIHxB4x", *head, *motion, round(dops(state)[0] * 100), state.used
    )


def nav_status(moment: Moment) -> bytes:
    state = moment.state
    spoofing = state.spoofing_code if moment.product.protocol >= 18 else 0
    flags = (_fix_flags(state), state.differential, state.carrier << 6 | spoofing << 3)
    times_ms = (round(state.first_fix_s * 1000), moment.uptime_ms & UNKNOWN)
    return _timed(moment, "4BII", state.kind, *flags, *times_ms)


def nav_posllh(moment: Moment) -> bytes:
    return _timed(moment, "4iII", *_place(moment.state))


def nav_hpposllh(moment: Moment) -> bytes:
    state = moment.state
    lat, lon, height = state.position
    parts = [_split(lon * 1e7, 100), _split(lat * 1e7, 100)]
    parts += [_split(metres * 1000, 10) for metres in (height, height - GEOID_M)]
    coarse, fine = zip(*parts, strict=True)
    accuracies = (round(state.accuracy_m * 1e4), round(state.accuracy_m * 1.5e4))
    return bytes((0, 0, 0, not state.ok)) + _timed(moment, "4i4bII", *coarse, *fine, *accuracies)


def nav_relposned(moment: Moment) -> bytes:
    """From the base to the rover. Without a base, only the time and the flags are filled in."""
    state, corrections = moment.state, moment.state.corrections
    north, east, down = _from_base(state, corrections.base_ecef) if corrections else (0, 0, 0)
    lengths = (north, east, down, math.hypot(north, east, down))
    coarse, fine = zip(*(_split(metres * 100, 100) for metres in lengths), strict=True)
    errors = [round(state.accuracy_m * 1e4) if corrections else 0] * 4
    head = (corrections.station if corrections else 0, moment.time_of_week_ms)
    flags = state.ok | 6 * state.differential | state.carrier << 3
    if not moment.product.uses_keys:
        return struct.pack("<2xHI3i3bx4I", *head, *coarse[:3], *fine[:3], *errors[:3], flags)
    heading = round(math.degrees(math.atan2(east, north)) % 360 * 1e5)
    flags |= (state.carrier > 0 and math.hypot(north, east) > 1) << 8  # the heading is valid
    return struct.pack("<BxHI5i4x4b4I8xI", 1, *head, *coarse, heading, *fine, *errors, flags)


def nav_posecef(moment: Moment) -> bytes:
    return _timed(moment, "3iI", *_ecef_cm(moment.state))


def nav_velecef(moment: Moment) -> bytes:
    return _timed(moment, "3iI", *_ecef_velocity_cm(moment.state))


def nav_velned(moment: Moment) -> bytes:
    state = moment.state
    speeds = (round(each * 100) for each in (*_velocity_ned(state), state.speed, state.speed))
    accuracies = (15 if state.ok else 2000, 18_000_000)
    return _timed(moment, "3iIIiII", *speeds, round(state.course * 1e5), *accuracies)


def nav_dop(moment: Moment) -> bytes:
    pdop, hdop, vdop, tdop = dops(moment.state)
    gdop = tdop if moment.state.kind == TIME_ONLY else min(math.hypot(pdop, tdop), NO_DOP)
    axis = hdop if hdop == NO_DOP else hdop / math.sqrt(2)
    hundredths = (round(each * 100) for each in (gdop, pdop, tdop, vdop, hdop, axis, axis))
    return _timed(moment, "7H", *hundredths)


def nav_timeutc(moment: Moment) -> bytes:
    time = (_nanoseconds(moment), *moment.utc.timetuple()[:6])
    return _timed(moment, "IiH5BB", _time_accuracy_ns(moment.state), *time, _time_flags(moment))


def nav_timegps(moment: Moment) -> bytes:
    time = (_CLOCK_ERROR_NS, moment.week, moment.leap_s)
    return _timed(moment, "ihbBI", *time, _time_flags(moment), _time_accuracy_ns(moment.state))


def nav_timels(moment: Moment) -> bytes:
    """The source is GPS (2) once the leap seconds are known, and before that the firmware (0)."""
    if not moment.leap_known:
        return _timed(moment, "5xb14x", moment.leap_s)
    event_ms = moment.leap_at_ms or _LAST_LEAP_MS
    week, day = divmod(event_ms // 86_400_000 - 1, 7)
    change = (moment.leap_at_ms > moment.gps_ms, (event_ms - moment.gps_ms) // 1000, week, day + 1)
    return _timed(moment, "4xBbBbiHH3xB", 2, moment.leap_s, 2, *change, 3)


def nav_clock(moment: Moment) -> bytes:
    return _timed(moment, "iiII", -_CLOCK_ERROR_NS, 0, _time_accuracy_ns(moment.state), 900)


def nav_eoe(moment: Moment) -> bytes:
    return _timed(moment, "")


def nav_svin(moment: Moment) -> bytes:
    survey = moment.state.survey
    coarse, fine = zip(*(_split(axis * 100, 100) for axis in survey.ecef), strict=True)
    accuracy = round(survey.accuracy_m * 1e4) if survey.observations else _UNKNOWN_SURVEY_ACCURACY
    progress = (accuracy, survey.observations, survey.valid, survey.active)
    return bytes(4) + _timed(moment, "I3i3bxII2B2x", survey.seconds, *coarse, *fine, *progress)


def tim_svin(moment: Moment) -> bytes:
    survey = moment.state.survey
    mean = (round(axis * 100) for axis in survey.ecef)
    unknown = UNKNOWN if survey.active else 0
    variance = round((survey.accuracy_m * 1000) ** 2) if survey.observations else unknown
    progress = (variance, survey.observations, survey.valid, survey.active)
    return struct.pack("<I3iII2B2x", survey.seconds, *mean, *progress)


def _timed(moment: Moment, layout: str, *fields: int) -> bytes:
    """A payload that opens with the time of week."""
    return struct.pack(f"<I{layout}", moment.time_of_week_ms, *fields)


def _nanoseconds(moment: Moment) -> int:
    return moment.utc.microsecond * 1000 + _CLOCK_ERROR_NS


def _time_accuracy_ns(state: State) -> int:
    return 25 if state.ok else 2_000_000 if state.time_known else UNKNOWN


def _time_flags(moment: Moment) -> int:
    return (7 if moment.leap_known else 3) if moment.state.time_known else 0


def _fix_flags(state: State) -> int:
    return state.ok | state.differential << 1 | (0x0C if state.time_known else 0)


def _place(state: State) -> tuple[int, ...]:
    """Longitude, latitude, the two heights and the two accuracies."""
    lat, lon, height = state.position
    metres = (height, height - GEOID_M, state.accuracy_m, state.accuracy_m * 1.5)
    return round(lon * 1e7), round(lat * 1e7), *(_fitted(each * 1000) for each in metres)


def _fitted(number: float) -> int:
    """A fixed position may be anywhere, even at the centre of the earth."""
    return max(-(2**31), min(round(number), 2**31 - 1))


def _split(number: float, steps: int) -> tuple[int, int]:
    """The nearest whole number, and the rest in steps of 1 / `steps`."""
    return _fitted(number), round((number - round(number)) * steps)


def _from_base(state: State, base_ecef: Vector) -> Vector:
    """North, east and down, as those directions are at the base."""
    import pymap3d

    north, east, down = pymap3d.ecef2ned(*state.ecef, *from_ecef(base_ecef))
    return float(north), float(east), float(down)


def _ecef_cm(state: State) -> list[int]:
    return [_fitted(each * 100) for each in (*state.ecef, state.accuracy_m * 1.8)]


def _velocity_ned(state: State) -> tuple[float, float, float]:
    course = math.radians(state.course)
    return state.speed * math.cos(course), state.speed * math.sin(course), 0.0


def _ecef_velocity_cm(state: State) -> list[int]:
    import pymap3d

    north, east, _ = _velocity_ned(state)
    velocity = pymap3d.enu2uvw(east, north, 0, *state.position[:2])
    return [round(each * 100) for each in (*velocity, 0.15 if state.ok else 20)]
