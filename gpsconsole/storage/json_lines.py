"""Epochs as JSON, one to a line.

Each line is built by hand, at a fifth of the cost of the json module. A value that has few
possibilities, such as a DOP or an elevation, is spelled once and then kept in a table, together
with the text around it.
"""

from collections.abc import Callable, Sequence
from itertools import compress, count, repeat
from operator import add, is_not
from typing import Any

from gpsconsole.model.epoch import DAY_MS, Epoch, Satellite
from gpsconsole.wire.lookup import Lookup, learn


def _json(value: object) -> str:
    import json  # only a datum or a notice needs it

    return json.dumps(value)


def _word(value: object) -> str:
    return "null" if value is None else f'"{value}"'


def _figure(value: float | None) -> str:
    return "null" if value is None else str(value)


def _short(value: float | None) -> str:
    """12.0 and 12 are one key of a dict, so they get one spelling."""
    return _figure(value).removesuffix(".0")


def _degrees(value: float) -> str:
    text = f"{value:.10f}"
    if text[-1] != "0":
        return text
    text = text.rstrip("0")
    return text if text[-1] != "." else text + "0"


def _member(name: str, spell: Callable[[Any], str]) -> Lookup[Any, str]:
    return Lookup(lambda value: f', "{name}": {spell(value)}')


_DATE = Lookup[object, str](lambda date: f'{{"date": {_word(date)}, "time": ')
_MINUTE = Lookup[int, str](lambda minute: f'"{minute // 60:02}:{minute % 60:02}:')
_SECOND = Lookup[int, str](lambda ms: f'{ms // 1000:02}.{ms % 1000:03}"')
_HDOP, _VDOP, _PDOP = (_member(name, _figure) for name in ("hdop", "vdop", "pdop"))
_USED, _QUALITY = _member("satellites_used", _figure), _member("quality", _word)
_STATION, _WORD = _member("dgps_station", _figure), Lookup(_word)
_VARIATION = Lookup[float | None, str](
    lambda angle: f', "magnetic_variation": {_figure(angle)}, "satellites": ['
)
_DATUM = Lookup[str | None, str](
    lambda code: f'], "datum": {_json(code) if code else "null"}, "notices": '
)
_NO_DGPS = ', "dgps_age": null, "dgps_station": null'
_NO_ERRORS = ', "horizontal_error": null, "vertical_error": null'
_NO_STATES = ', "date_corrected": null, "climb": null, "antenna": null, "jamming": null'

# For satellites the tables are plain dicts, which `_learn_satellite` fills.
_NAMES: dict[str, dict[int, str]] = {}
_AZIMUTHS: dict[float | None, str] = {whole: f', "azimuth": {whole}' for whole in range(361)}
_ELEVATIONS: dict[float | None, str] = {whole: f', "elevation": {whole}' for whole in range(91)}
_LEVELS: dict[bool | None, dict[float | None, str]] = {None: {}, True: {}, False: {}}
_TRUTH = {None: "null", True: "true", False: "false"}


def _satellite_texts(satellites: Sequence[Satellite]) -> list[str]:
    # Adding () makes a plain tuple, which Python unpacks much faster than a named one.
    rows = map(add, satellites, repeat(()))
    texts = []
    for system, prn, azimuth, elevation, cn0, used, _ in rows:
        try:
            texts.append(
                f"{_NAMES[system][prn]}{_AZIMUTHS[azimuth]}{_ELEVATIONS[elevation]}"
                f"{_LEVELS[used][cn0]}"
            )
        except KeyError:
            satellite = Satellite(system, prn, azimuth, elevation, cn0, used)
            _learn_satellite(satellite)
            texts += _satellite_texts([satellite])
    return texts


def _learn_satellite(satellite: Satellite) -> None:
    system, prn, azimuth, elevation, cn0, used, _ = satellite
    names = _NAMES.setdefault(system, {})
    learn(names, lambda value: f'{{"system": "{system}", "prn": {value}', [prn])
    learn(_AZIMUTHS, lambda value: f', "azimuth": {_short(value)}', [azimuth])
    learn(_ELEVATIONS, lambda value: f', "elevation": {_short(value)}', [elevation])
    learn(_LEVELS[used], lambda value: f', "cn0": {_short(value)}, "used": {_TRUTH[used]}}}', [cn0])


class JsonLines:
    """Keeps the text of the last satellites, since a cycle without GSV carries them over."""

    def __init__(self) -> None:
        self._satellites: tuple[Satellite, ...] = ()
        self._texts: list[str] = []
        self._sky = ""

    def _spell_sky(self, satellites: tuple[Satellite, ...]) -> None:
        before = self._satellites
        if len(satellites) == len(before) > 0 and (
            satellites[0] is before[0] or satellites[-1] is before[-1]
        ):  # only some have joined or left the fix
            for at in compress(count(), map(is_not, satellites, before)):
                [self._texts[at]] = _satellite_texts([satellites[at]])
        else:
            self._texts = _satellite_texts(satellites)
        self._satellites, self._sky = satellites, ", ".join(self._texts)

    def line(self, e: Epoch) -> str:
        # fmt: off
        (
            date, ms, fix, lat, lon, msl, hae, speed, course, hdop, vdop, pdop, satellites, used,
            quality, age, station, datum, _, across, up, notices, corrected, climb, variation,
            antenna, jamming,
        ) = e[:27]
        # fmt: on
        if satellites is not self._satellites:
            self._spell_sky(satellites)
        if ms is None or ms >= DAY_MS:
            time = _word(e.time)
        else:
            time = _MINUTE[ms // 60_000] + _SECOND[ms % 60_000]
        dgps, errors, states = _NO_DGPS, _NO_ERRORS, _NO_STATES
        if age is not None or station is not None:
            dgps = f', "dgps_age": {"null" if age is None else repr(age)}{_STATION[station]}'
        if across is not None or up is not None:
            errors = (
                f', "horizontal_error": {"null" if across is None else repr(across)}'
                f', "vertical_error": {"null" if up is None else repr(up)}'
            )
        if corrected or antenna or jamming or climb is not None:
            states = (
                f', "date_corrected": {_WORD[corrected]}'
                f', "climb": {"null" if climb is None else repr(climb)}'
                f', "antenna": {_WORD[antenna]}, "jamming": {_WORD[jamming]}'
            )
        return (
            f'{_DATE[date]}{time}, "fix": "{fix}"'
            f', "lat": {"null" if lat is None else _degrees(lat)}'
            f', "lon": {"null" if lon is None else _degrees(lon)}'
            f', "altitude_msl": {"null" if msl is None else repr(msl)}'
            f', "altitude_hae": {"null" if hae is None else repr(hae)}'
            f', "speed": {"null" if speed is None else repr(speed)}'
            f', "course": {"null" if course is None else repr(course)}'
            f"{_HDOP[hdop]}{_VDOP[vdop]}{_PDOP[pdop]}{_USED[used]}{_QUALITY[quality]}"
            f"{dgps}{errors}{states}{_VARIATION[variation]}{self._sky}{_DATUM[datum]}"
            f"{_json(notices) if notices else '[]'}}}\n"
        )
