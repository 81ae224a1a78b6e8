"""NMEA output, in the version that is set. What is unknown is left empty."""

import math
from collections.abc import Callable
from functools import wraps

from gpsconsole.receivers.families.ublox.simulator import keys as k
from gpsconsole.receivers.families.ublox.simulator.config.settings import TALKERS, constellations
from gpsconsole.receivers.families.ublox.simulator.navigation import FIX_2D, TIME_ONLY, State
from gpsconsole.receivers.families.ublox.simulator.output.moment import WEEK_MS, Moment
from gpsconsole.receivers.families.ublox.simulator.output.navigation_messages import dops
from gpsconsole.receivers.families.ublox.simulator.products import Product
from gpsconsole.simulator.engine import GEOID_M, Satellite
from gpsconsole.wire.nmea import KNOT, encode, format_angle

ERROR, WARNING, NOTICE = range(3)
_TALKERS = {"gps": "GP", "glonass": "GL", "galileo": "GA", "beidou": "GB", "qzss": "GQ"}
_TALKERS["navic"] = "GI"
_SYSTEM_IDS = {system: number for number, system in enumerate(_TALKERS, 1)}
_FIRST_VERSIONS = {"galileo": 41, "qzss": 42, "navic": 42}  # before these, they have no numbers
_OFFSETS = {"sbas": -87, "glonass": 64}
_Writer = Callable[[Moment], list[bytes]]


def text(values: k.Values, severity: int, words: str) -> bytes:
    return encode(
        f"{_talker(values, constellations(values) or ('gps',))}TXT,01,01,{severity:02}", words
    )


def banner(product: Product) -> list[str]:
    """The notices of a start."""
    software, hardware, *lines = (each.replace("*", "").replace("$", "") for each in product.texts)
    chip = {6: " UBX-G60xx ", 7: " UBX-G70xx ", 8: "UBX-M8030"}.get(product.generation)
    return [
        f"u-blox {'ag' if product.generation < 8 else 'AG'} - www.u-blox.com",
        f"HW {chip or f'UBX {product.generation}'} {hardware}",
        software if software[:1].isalpha() else f"ROM CORE {software}",
        *filter(None, lines),
        "ANTSUPERV=AC SD PDoS SR",
        "ANTSTATUS=DONTKNOW",
    ]


def _once_a_second(write: _Writer) -> _Writer:
    """For sentences without a time, which are the same in every fix of a second."""

    @wraps(write)
    def cached(moment: Moment) -> list[bytes]:
        built, name = (
            moment.state.built,
            (write, *map(moment.values.get, (k.NMEA_VERSION, k.MAIN_TALKER, k.GSV_TALKER))),
        )
        if name not in built:
            built[name] = b"".join(write(moment))
        return built[name].splitlines(keepends=True)

    return cached


def gga(moment: Moment) -> list[bytes]:
    state = moment.state
    quality = (1 + state.differential, 5, 4)[state.carrier] if state.ok else 0
    fix = f"{quality},{min(state.used, 12):02},{dops(state)[1]:.2f}"
    heights = f"{_altitude(moment)},M,{GEOID_M},M" if state.ok else ",,,"
    return _sentence(moment, "GGA", _time(moment), _position(moment), fix, heights, _age(state))


def gns(moment: Moment) -> list[bytes]:
    state = moment.state
    used = {each.system for each in state.satellites if each.used}
    systems = list(_TALKERS)[: 4 if _version(moment) >= 41 else 2]
    modes = "".join(_mode(state) if system in used else "N" for system in systems)
    heights = f"{_altitude(moment)},{GEOID_M}" if state.ok else ","
    fields = [
        _position(moment),
        modes,
        f"{state.used:02},{dops(state)[1]:.2f}",
        heights,
        _age(state),
    ]
    return _sentence(moment, "GNS", _time(moment), *fields, *_since(moment, 41, "V"))


def gll(moment: Moment) -> list[bytes]:
    state = moment.state
    fields = [_position(moment), _time(moment), "A" if state.ok else "V"]
    return _sentence(moment, "GLL", *fields, *_since(moment, 23, _mode(state)))


def rmc(moment: Moment) -> list[bytes]:
    state = moment.state
    knots = f"{state.speed / KNOT:.3f}" if state.ok else ""
    date = f"{moment.utc:%d%m%y}" if state.time_known else ""
    fields = [_time(moment), "A" if state.ok else "V", _position(moment), knots, "", date, ","]
    later = _since(moment, 23, _mode(state)) + _since(moment, 41, "V")
    return _sentence(moment, "RMC", *fields, *later)


def vtg(moment: Moment) -> list[bytes]:
    state = moment.state
    motion = f",T,,M,{state.speed / KNOT:.3f},N,{state.speed * 3.6:.3f},K" if state.ok else "," * 7
    return _sentence(moment, "VTG", motion, *_since(moment, 23, _mode(state)))


def gst(moment: Moment) -> list[bytes]:
    error = moment.state.accuracy_m
    errors = f"{error * 0.7:.2f},{error * 0.7:.2f},{error * 1.5:.2f}"
    return _sentence(moment, "GST", _time(moment), "12,,,", errors)


def zda(moment: Moment) -> list[bytes]:
    date = f"{moment.utc:%d,%m,%Y}" if moment.state.time_known else ",,"
    return _sentence(moment, "ZDA", _time(moment), date, "00,00")


def pubx_00(moment: Moment) -> list[bytes]:
    """The position, in answer to a poll."""
    state = moment.state
    lat, lon, height = state.position
    solved = "TT" if state.kind == TIME_ONLY else f"{'GD'[state.differential]}{state.kind}"
    place = f"{format_angle(lat, 'NS', 5)},{format_angle(lon, 'EW', 5)},{height:.3f}"
    accuracy = f"{state.accuracy_m:.1f},{state.accuracy_m * 1.5:.1f}"
    motion = f"{state.speed * 3.6:.3f},{state.course:.2f},0.000,"
    dilutions = ",".join(f"{each:.2f}" for each in dops(state)[1:])
    fields = [place, solved if state.ok else "NF", accuracy, motion, dilutions, state.used]
    return [encode("PUBX,00", _clock(moment), *fields, "0,0")]


def pubx_04(moment: Moment) -> list[bytes]:
    """The time, in answer to a poll. A D marks leap seconds that are only the firmware's guess."""
    week, time_ms = divmod(moment.gps_ms - moment.leap_s * 1000, WEEK_MS)
    leap = f"{moment.leap_s}{'' if moment.leap_known else 'D'}"
    date = f"{moment.utc:%d%m%y},{time_ms / 1000:.2f},{week}"
    return [encode("PUBX,04", _clock(moment), date, leap, "313000,0.000,21,")]


@_once_a_second
def gsa(moment: Moment) -> list[bytes]:
    state, sentences = moment.state, []
    kind = 1 if not state.ok else 2 if state.kind == FIX_2D else 3
    dilutions = ",".join(f"{each:.2f}" for each in dops(state)[:3])
    for system, satellites in _by_talker(moment).items():
        slots = [_number(each) for each in satellites if each.used][:12]
        slots += [""] * (12 - len(slots))
        system_id = _since(moment, 41, _SYSTEM_IDS[system])
        sentences += _sentence(moment, "GSA", "A", kind, *slots, dilutions, *system_id)
    return sentences


@_once_a_second
def gsv(moment: Moment) -> list[bytes]:
    sentences = []
    for system, satellites in _by_talker(moment).items():
        entries = [
            f"{_number(each)},{each.elevation:02.0f},{round(each.azimuth) % 360:03},"
            + (f"{each.cn0:02}" if each.cn0 else "")
            for each in satellites
        ]
        signal = _since(moment, 41, 0 if not entries else 7 if system == "galileo" else 1)
        talker = _TALKERS[system]
        if moment.values.get(k.GSV_TALKER):
            talker = _talker(moment.values, moment.state.systems)
        pages = max(1, math.ceil(len(entries) / 4))
        for page in range(pages):
            head = f"{talker}GSV,{pages},{page + 1},{len(entries):02}"
            sentences.append(encode(head, *entries[4 * page : 4 * page + 4], *signal))
    return sentences


def _by_talker(moment: Moment) -> dict[str, list[Satellite]]:
    """SBAS satellites go with those of GPS."""
    systems = ["gps" if each == "sbas" else each for each in moment.state.systems]
    groups: dict[str, list[Satellite]] = {
        system: []
        for system in _TALKERS
        if system in systems and _version(moment) >= _FIRST_VERSIONS.get(system, 0)
    }
    for each in moment.state.satellites:
        groups.get("gps" if each.system == "sbas" else each.system, []).append(each)
    return groups


def _talker(values: k.Values, systems: tuple[str, ...]) -> str:
    if chosen := values.get(k.MAIN_TALKER):
        return TALKERS.get(chosen, "GN")
    talkers = [_TALKERS[each] for each in systems if each in _TALKERS and each != "qzss"]
    return talkers[0] if len(talkers) == 1 else "GN"


def _sentence(moment: Moment, name: str, *fields: object) -> list[bytes]:
    return [encode(_talker(moment.values, moment.state.systems) + name, *fields)]


def _version(moment: Moment) -> int:
    return moment.values.get(k.NMEA_VERSION, 23)


def _since(moment: Moment, version: int, field: object) -> list[object]:
    return [field] if _version(moment) >= version else []


def _number(satellite: Satellite) -> str:
    return f"{satellite.number + _OFFSETS.get(satellite.system, 0):02}"


def _time(moment: Moment) -> str:
    return _clock(moment) if moment.state.time_known else ""


def _clock(moment: Moment) -> str:
    utc = moment.utc
    return f"{utc.hour:02}{utc.minute:02}{utc.second:02}.{utc.microsecond // 10_000:02}"


def _position(moment: Moment) -> str:
    lat, lon, _ = moment.state.position
    places = 7 if moment.values.get(k.HIGH_PRECISION) else 5
    place = f"{format_angle(lat, 'NS', places)},{format_angle(lon, 'EW', places)}"
    return place if moment.state.ok else ",,,"


def _altitude(moment: Moment) -> str:
    return (
        f"{moment.state.position[2] - GEOID_M:.{3 if moment.values.get(k.HIGH_PRECISION) else 1}f}"
    )


def _mode(state: State) -> str:
    return ("AD"[state.differential], "F", "R")[state.carrier] if state.ok else "N"


def _age(state: State) -> str:
    corrections = state.corrections
    return f"{corrections.age_s:.1f},{corrections.station:04}" if corrections else ","
