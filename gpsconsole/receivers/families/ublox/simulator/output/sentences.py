"""NMEA output, in the version that is set. What is unknown is left empty."""

import re
from collections.abc import Iterator
from functools import lru_cache

from gpsconsole.model.geodesy import Dop
from gpsconsole.model.gpstime import WEEK_S
from gpsconsole.receivers.families.ublox.simulator import keys as k
from gpsconsole.receivers.families.ublox.simulator.config.settings import TALKERS, constellations
from gpsconsole.receivers.families.ublox.simulator.navigation import FIX_2D, TIME_ONLY, Moment
from gpsconsole.receivers.families.ublox.simulator.output.navigation_messages import dops
from gpsconsole.receivers.families.ublox.simulator.products import Product, texts_in
from gpsconsole.simulator import nmea
from gpsconsole.simulator.engine import GEOID_M, Solution
from gpsconsole.wire.nmea import encode

ERROR, WARNING, NOTICE = range(3)
_TALKERS = {"gps": "GP", "glonass": "GL", "galileo": "GA", "beidou": "GB", "qzss": "GQ"}
_TALKERS["navic"] = "GI"
_FIRST_VERSIONS = {"galileo": 41, "qzss": 42, "navic": 42}  # before these, they have no numbers
_OFFSETS = {"gps": {"gps": 0, "sbas": -87}, "glonass": {"glonass": 64}}
_FORMS = {
    "gga": "GGA,{time},{position},{quality},{used_12:02},{hdop:.2f},{altitude:.{places}f},{m},"
    "{geoid},{m},{age}",
    "gns": "GNS,{time},{position},{modes},{used:02},{hdop:.2f},{altitude:.{places}f},{geoid},{age}",
    "gll": "GLL,{position},{time},{status}",
    "rmc": "RMC,{time},{status},{position},{knots:.3f},,{date:%d%m%y},,",
    "vtg": "VTG,,{t},,{m},{knots:.3f},{n},{kmh:.3f},{k}",
    "gst": "GST,{time},12,,,,{across_m:.2f},{across_m:.2f},{up_m:.2f}",
    "zda": "ZDA,{time},{date:%d},{date:%m},{date:%Y},00,00",
}
# The fields that a version adds to the end of some sentences.
_ADDED = ((23, ("gll", "rmc", "vtg"), ",{mode}"), (41, ("rmc", "gns"), ",V"))


def text(values: k.Values, severity: int, words: str) -> bytes:
    talker = _talker(values, constellations(values) or ("gps",))
    return encode(f"{talker}TXT,01,01,{severity:02}", words)


def banner(product: Product) -> list[str]:
    """The notices of a start."""
    software, hardware, *lines = (re.sub("[*$]", "", each) for each in texts_in(product.version))
    chip = {6: " UBX-G60xx ", 7: " UBX-G70xx ", 8: "UBX-M8030"}.get(product.generation)
    return [
        f"u-blox {'ag' if product.generation < 8 else 'AG'} - www.u-blox.com",
        f"HW {chip or f'UBX {product.generation}'} {hardware}",
        software if software[:1].isalpha() else f"ROM CORE {software}",
        *filter(None, lines),
        "ANTSUPERV=AC SD PDoS SR",
        "ANTSTATUS=DONTKNOW",
    ]


def write(name: str, moment: Moment) -> list[bytes]:
    """The sentences of that name for one fix."""
    state, values = moment.state, moment.values
    version, talker = values.get(k.NMEA_VERSION, 23), _talker(values, state.systems)
    if name in ("gsa", "gsv"):  # they have no time, so they are the same all through a second
        variant = (name, version, talker, values.get(k.GSV_TALKER))
        if variant not in state.built:
            state.built[variant] = list(_about_satellites(name, moment, version, talker))
        return state.built[variant]
    if name not in _FORMS:
        return [_PUBX[name](moment)] if name in _PUBX else []
    added = (fields for since, names, fields in _ADDED if version >= since and name in names)
    form = talker + _FORMS[name] + "".join(added)
    if name == "gns":
        used = {each.system for each in state.satellites if each.used}
        systems = list(_TALKERS)[: 4 if version >= 41 else 2]
        form = form.replace("{modes}", "".join("{mode}" if s in used else "N" for s in systems))
    return _cycle(moment).write(form)


@lru_cache(maxsize=1)
def _cycle(moment: Moment) -> nmea.Cycle:
    state, precise = moment.state, moment.values.get(k.HIGH_PRECISION)
    (lat, lon, height), corrections = state.position, state.corrections
    place = (lat, lon, height - GEOID_M, state.speed, state.course)
    solution = Solution("3d" if state.ok else "none", (), (), Dop(*dops(state)), *place)
    quality = (1 + state.differential, 5, 4)[state.carrier]
    cycle = nmea.Cycle(solution, moment.utc, 2, 7 if precise else 5, quality)
    cycle.add(used=state.used, used_12=min(state.used, 12), places=3 if precise else 1)
    cycle.add(across_m=state.accuracy_m * 0.7, up_m=state.accuracy_m * 1.5)
    cycle.add(age=f"{corrections.age_s:.1f},{corrections.station:04}" if corrections else ",")
    cycle.add(**{unit.lower(): unit if state.ok else None for unit in "TMNK"})
    if not state.time_known:
        cycle.add(time=None, date=None)
    return cycle


def _about_satellites(name: str, moment: Moment, version: int, talker: str) -> Iterator[bytes]:
    """GSA or GSV for each system. SBAS satellites go with those of GPS."""
    state = moment.state
    kind = 1 if not state.ok else 2 if state.kind == FIX_2D else 3
    dilutions = [f"{each:.2f}" for each in dops(state)[:3]]
    for system_id, (system, own_talker) in enumerate(_TALKERS.items(), 1):
        offsets = _OFFSETS.get(system, {system: 0})
        if offsets.keys().isdisjoint(state.systems) or version < _FIRST_VERSIONS.get(system, 0):
            continue
        sky, used = nmea.numbered(state.satellites, offsets)
        if name == "gsa":
            later = [system_id] if version >= 41 else []
            yield encode(f"{talker}GSA,A", kind, nmea.slots(used), *dilutions, *later)
        else:
            signal = [0 if not sky else 7 if system == "galileo" else 1] if version >= 41 else []
            address = f"{talker if moment.values.get(k.GSV_TALKER) else own_talker}GSV"
            yield from (encode(address, page, *signal) for page in nmea.sky_pages(sky))


def _pubx_00(moment: Moment) -> bytes:
    state = moment.state
    lat, lon, height = state.position
    solved = "TT" if state.kind == TIME_ONLY else f"{'GD'[state.differential]}{state.kind}"
    place = f"{nmea.position_fields(lat, lon, 5)},{height:.3f},{solved if state.ok else 'NF'}"
    accuracy = f"{state.accuracy_m:.1f},{state.accuracy_m * 1.5:.1f}"
    motion = f"{state.speed * 3.6:.3f},{state.course:.2f},0.000,"
    dilutions = ",".join(f"{each:.2f}" for each in dops(state)[1:])
    fields = [place, accuracy, motion, dilutions, state.used, "0,0"]
    return encode("PUBX,00", nmea.time_field(moment.utc, 2), *fields)


def _pubx_04(moment: Moment) -> bytes:
    """A D marks leap seconds that are only the firmware's guess."""
    week, time_ms = divmod(moment.gps_ms - moment.leap_s * 1000, WEEK_S * 1000)
    leap = f"{moment.leap_s}{'' if moment.leap_known else 'D'}"
    date = f"{moment.utc:%d%m%y},{time_ms / 1000:.2f},{week}"
    return encode("PUBX,04", nmea.time_field(moment.utc, 2), date, leap, "313000,0.000,21,")


_PUBX = {"pubx_00": _pubx_00, "pubx_04": _pubx_04}


def _talker(values: k.Values, systems: tuple[str, ...]) -> str:
    if chosen := values.get(k.MAIN_TALKER):
        return TALKERS.get(chosen, "GN")
    talkers = [_TALKERS[each] for each in systems if each in _TALKERS and each != "qzss"]
    return talkers[0] if len(talkers) == 1 else "GN"
