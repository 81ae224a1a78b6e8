"""Epochs as JSON, one to a line.

The json module would take longer than all the decoding. So whatever has few possible values, such
as an elevation, is spelled once and then kept in a table, together with the text around it.
"""

from collections.abc import Sequence
from itertools import compress, count, repeat
from operator import add, getitem, is_not, itemgetter

from gpsconsole.model.epoch import DAY_MS, EXPORTED, BandSignal, Epoch, Satellite
from gpsconsole.wire.lookup import Lookup, learn


def _json(value: object) -> str:
    if value is None or type(value) in (bool, int):
        return {"None": "null"}.get(str(value), str(value).lower())
    if str(value).replace("-", "").isalnum() and str(value).isascii():
        return f'"{value}"'
    import json  # only an odd datum or a notice needs it

    return json.dumps(value)


def _short(value: float | None) -> str:
    """12.0 and 12 are one key of a dict, so they get one spelling."""
    return "null" if value is None else str(value).removesuffix(".0")


def _degrees(value: float) -> str:
    text = f"{value:.10f}"
    if text[-1] != "0":
        return text
    text = text.rstrip("0")
    return text if text[-1] != "." else text + "0"


def _member(name: str) -> Lookup[float | None, str]:
    return Lookup(lambda value: f', "{name}": {"null" if value is None else value}')


# `line` spells the fields that nearly every epoch has. The others follow from their declaration.
_USUAL = Epoch._fields[: Epoch._fields.index("satellites") + 1]
_OTHERS = [name for name in EXPORTED if name not in (*_USUAL, "notices")]
_FIGURES = [name for name in _OTHERS if EXPORTED[name] == float | None]
_STATES = [name for name in _OTHERS if name not in _FIGURES]
_figures_of = itemgetter(*map(Epoch._fields.index, _FIGURES))
_states_of = itemgetter(*map(Epoch._fields.index, _STATES))
_STATES_TEXT = Lookup[tuple[object, ...], str](
    lambda values: "".join(f', "{n}": {_json(v)}' for n, v in zip(_STATES, values, strict=True))
)
_FIGURE_MEMBERS = [_member(name) for name in _FIGURES]
_ALTITUDES, _HEIGHTS, _SPEEDS = map(_member, ("altitude_msl", "altitude_hae", "speed"))
_HDOPS, _VDOPS, _PDOPS = map(_member, ("hdop", "vdop", "pdop"))
_DATE = Lookup[object, str](lambda date: f'{{"date": {_json(date)}, "time": ')
_MINUTE = Lookup[int, str](lambda minute: f'"{minute // 60:02}:{minute % 60:02}:')
_SECOND = Lookup[int, str](lambda ms: f'{ms // 1000:02}.{ms % 1000:03}"')

_SIGNAL = Lookup[BandSignal, str](
    lambda signal: f'{{"band": "{signal.band}", "cn0": {_short(signal.cn0)}}}'
)


def _ending(signals: tuple[BandSignal, ...]) -> str:
    if len(signals) == 2:  # it is usual, and quicker so
        return f', "signals": [{_SIGNAL[signals[0]]}, {_SIGNAL[signals[1]]}]}}'
    return f', "signals": [{", ".join(map(_SIGNAL.__getitem__, signals))}]}}'


_ENDING = Lookup(_ending)

# For satellites the tables are plain dicts, which `_learn_satellite` fills.
_NAMES: dict[str, dict[int, str]] = {}
_AZIMUTHS: dict[float | None, str] = {whole: f', "azimuth": {whole}' for whole in range(361)}
_ELEVATIONS: dict[float | None, str] = {whole: f', "elevation": {whole}' for whole in range(91)}
_LEVELS: dict[bool | None, dict[float | None, str]] = {None: {}, True: {}, False: {}}


def _satellite_texts(satellites: Sequence[Satellite]) -> list[str]:
    # Adding () makes a plain tuple, which Python unpacks much faster than a named one.
    rows = map(add, satellites, repeat(()))
    try:
        return [
            f"{_NAMES[system][prn]}{_AZIMUTHS[azimuth]}{_ELEVATIONS[elevation]}{_LEVELS[used][cn0]}"
            f"{'}' if not signals else _ENDING[signals] if len(signals) < 2 else _ending(signals)}"
            for system, prn, azimuth, elevation, cn0, used, signals in rows
        ]
    except KeyError:
        if len(satellites) > 1:
            return [text for each in satellites for text in _satellite_texts([each])]
        _learn_satellite(satellites[0])
        return _satellite_texts(satellites)


def _learn_satellite(satellite: Satellite) -> None:
    system, prn, azimuth, elevation, cn0, used, _ = satellite
    names = _NAMES.setdefault(system, {})
    learn(names, lambda value: f'{{"system": "{system}", "prn": {value}', [prn])
    learn(_AZIMUTHS, lambda value: f', "azimuth": {_short(value)}', [azimuth])
    learn(_ELEVATIONS, lambda value: f', "elevation": {_short(value)}', [elevation])
    levels = [cn0] if _LEVELS[used] else [cn0, *range(10, 55)]
    learn(_LEVELS[used], lambda value: f', "cn0": {_short(value)}, "used": {_json(used)}', levels)


class JsonLines:
    """Keeps the text of the last satellites and states, which the next epoch often repeats."""

    def __init__(self) -> None:
        self._satellites: tuple[Satellite, ...] = ()
        self._texts: list[str] = []
        self._rest: tuple[object, ...] = ()
        self._sky = self._rest_text = self._notices = ""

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
        date, ms, fix, lat, lon, msl, hae, speed, course, hdop, vdop, pdop, satellites = e[:13]
        if satellites is not self._satellites:
            self._spell_sky(satellites)
        if (rest := e[13:]) != self._rest:
            figures = "".join(map(getitem, _FIGURE_MEMBERS, _figures_of(e)))
            self._rest, self._rest_text = rest, _STATES_TEXT[_states_of(e)] + figures
            self._notices = _json(e.notices) if e.notices else "[]"
        if ms is None or ms >= DAY_MS:
            time = _json(e.time)
        else:
            time = _MINUTE[ms // 60_000] + _SECOND[ms % 60_000]
        return (
            f'{_DATE[date]}{time}, "fix": "{fix}"'
            f', "lat": {"null" if lat is None else _degrees(lat)}'
            f', "lon": {"null" if lon is None else _degrees(lon)}'
            f"{_ALTITUDES[msl]}{_HEIGHTS[hae]}{_SPEEDS[speed]}"
            f', "course": {"null" if course is None else repr(course)}'
            f"{_HDOPS[hdop]}{_VDOPS[vdop]}{_PDOPS[pdop]}"
            f'{self._rest_text}, "satellites": [{self._sky}], "notices": {self._notices}}}\n'
        )
