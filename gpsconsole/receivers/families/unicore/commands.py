"""The settings that share one command: the masks, the mode, the pulse, and a port's logs."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from gpsconsole.model.errors import InputError
from gpsconsole.model.geodesy import to_ecef
from gpsconsole.model.kinds import Value, Values, plain, to_number
from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.contract.model import ON_UPDATE
from gpsconsole.receivers.kit.settings import NO_POSITION, Position
from gpsconsole.receivers.kit.table import NUMBER, Code, Command

POSITION = Position(grid_m=0.001)
SYSTEMS = {"gps": "GPS", "glonass": "GLO", "galileo": "GAL", "beidou": "BDS", "qzss": "QZSS"}
BANDS = {
    "gps": {"l1": "GPSL1CA GPSL1C", "l2": "GPSL2C GPSL2P", "l5": "GPSL5"},
    "glonass": {"r1": "GLOL1", "r2": "GLOL2", "r3": "GLOL3"},
    "galileo": {"e1": "GALE1", "e5a": "GALE5A", "e5b": "GALE5B"},
    "beidou": {"b1": "BDSB1I BD3B1C", "b2": "BDSB2I BD3B2A BD3B2B", "b3": "BDSB3I"},
    "qzss": {"q1": "QZSSL1CA QZSSL1C", "q2": "QZSSL2C", "q5": "QZSSL5"},
}
"""For each band that a command can name, the names under which its signals are read back."""
PLATFORMS = {"pedestrian": "SURVEY", "land": "AUTOMOTIVE", "air": "UAV"}
MODE_NEEDED = {"platform": "off", "survey_duration": "survey", "fixed_position": "fixed"}
_FACTORY_PULSE = "CONFIG PPS ENABLE GPS POSITIVE 500000 1000 0 0"
_PERIOD = Code(
    lambda text: ON_UPDATE if text == "ONCHANGED" else NUMBER.read(text),
    lambda seconds: "ONCHANGED" if seconds == ON_UPDATE else plain(seconds),
)
_IN_DEGREES = Reading(None, "It was given with a height above the sea, not the ellipsoid.")


class Line(Command):
    """One line of a listing, which is also the command that sets it. `name` is how it opens."""

    def words(self, listing: Sequence[str]) -> list[str]:
        found = (line for line in listing if line.startswith(f"{self.name} "))
        return next(found, "").removeprefix(self.name).split()

    def decode(self, reply: Sequence[Any]) -> dict[str, Reading]:
        return super().decode([" ".join(self.words(reply))])

    def fields(self, values: Values, reply: Sequence[Any], raw: Mapping[str, str]) -> list[Any]:
        return [f"{self.name} {super().fields(values, reply, raw)[0]}"]


class Elevation(Line):
    def words(self, listing: Sequence[str]) -> list[str]:
        return [line[5:] for line in listing if re.fullmatch(r"MASK -?[\d.]+", line)]


class Masks(Command):
    """A band is on while any of its signals is, and a system while any of its bands is."""

    def decode(self, reply: Sequence[Any]) -> dict[str, Reading]:
        off = {line.removeprefix("MASK ").upper() for line in reply}
        signals = tuple(
            band
            for system, bands in BANDS.items()
            for band, names in bands.items()
            if not (off & {SYSTEMS[system], band.upper()} or off.issuperset(names.split()))
        )
        return {"constellations": Reading(systems_of(signals)), "signals": Reading(signals)}

    def fields(self, values: Values, reply: Sequence[Any], raw: Mapping[str, str]) -> list[Any]:
        """What goes on is sent first, so that there is always something to track."""
        old, new, commands = self.decode(reply)["signals"].value, values["signals"], []
        for system, bands in BANDS.items():
            was, wanted = (bands.keys() & names_in(each) for each in (old, new))
            if was != wanted and len(wanted) in (0, len(bands)):
                commands.append(f"{'UNMASK' if wanted else 'MASK'} {SYSTEMS[system]}")
            else:
                commands += (f"UNMASK {band.upper()}" for band in sorted(wanted - was))
                commands += (f"MASK {band.upper()}" for band in sorted(was - wanted))
        return sorted(commands, key=lambda each: each.startswith("MASK"))


def names_in(value: Value | None) -> set[str]:
    return set(map(str, value)) if isinstance(value, tuple) else set()


def systems_of(signals: Value) -> tuple[str, ...]:
    return tuple(system for system, bands in BANDS.items() if bands.keys() & names_in(signals))


def signals_of(systems: Value, signals_now: Value) -> tuple[str, ...]:
    """A system that stays on keeps its bands, and one that goes on gets them all."""
    now, on = names_in(signals_now), (BANDS[each] for each in BANDS if each in names_in(systems))
    return tuple(band for bands in on for band in bands if band in now or now.isdisjoint(bands))


class Mode(Line):
    """The raw form of time_mode is the whole mode, which may hold more than our keys show."""

    def decode(self, reply: Sequence[Any]) -> dict[str, Reading]:
        text = " ".join(self.words(reply))
        found = {k: Reading(None, f"It needs time_mode={mode}.") for k, mode in MODE_NEEDED.items()}
        if rover := re.fullmatch(r"ROVER ?(\w*).*", text):
            platform = next((name for name, word in PLATFORMS.items() if word == rover[1]), None)
            mode, found["platform"] = "off", Reading(platform, "" if platform else f"It is {text}.")
        elif survey := re.match(r"BASE (?:\d+ )?TIME (\d+)", text):
            mode, text, found["survey_duration"] = "survey", survey[0], Reading(int(survey[1]))
        elif fixed := re.fullmatch(r"BASE (?:\d+ )?((-?[\d.]+) -?[\d.]+ (-?[\d.]+))", text):
            in_degrees = abs(float(fixed[2])) <= 90 and abs(float(fixed[3])) < 1e5
            place = _IN_DEGREES if in_degrees else Reading(POSITION.parse(fixed[1]))
            mode, found["fixed_position"] = "fixed", place
        else:
            raise ValueError
        return found | {"time_mode": Reading(mode, raw=text)}

    def fields(self, values: Values, reply: Sequence[Any], raw: Mapping[str, str]) -> list[Any]:
        station = re.match(r"BASE \d+(?= TIME|( \S+){3}$)", " ".join(self.words(reply)))
        base, place = f"MODE {station[0] if station else 'BASE'}", values.get("fixed_position")
        if "time_mode" in raw:
            return [f"MODE {raw['time_mode']}"]
        if values["time_mode"] == "off":
            return [f"MODE ROVER {PLATFORMS.get(str(values.get('platform')), '')}".strip()]
        if values["time_mode"] == "survey":
            return [f"{base} TIME {values.get('survey_duration', 60)}"]
        if place in (None, NO_POSITION):
            raise InputError("time_mode=fixed needs a position. Add fixed_position=LAT,LON,HEIGHT.")
        ecef = to_ecef(*map(float, str(place).split(",")))
        return [" ".join([base, *(f"{round(each, 3):.4f}" for each in ecef)])]


class Pulse(Line):
    """A pulse that is off may not list its fields. It then comes on with the factory's."""

    def decode(self, reply: Sequence[Any]) -> dict[str, Reading]:
        if (words := self.words(reply))[0] != "DISABLE":
            return Command.decode(self, words)
        off = Reading(None, "The pulse is off.")
        return dict.fromkeys(self.keys, off) | {"pps_mode": Reading("off")}

    def fields(self, values: Values, reply: Sequence[Any], raw: Mapping[str, str]) -> list[Any]:
        if values["pps_mode"] == "off":
            return [f"{self.name} DISABLE"]
        words = max(self.words(reply), self.words([_FACTORY_PULSE]), key=len)
        for setting, _, code, place in self.items:
            if setting.key in values:
                words[place] = str(code.write(values[setting.key]))
        if to_number(words[3]) >= 1000 * to_number(words[4]):
            raise InputError("pps_length must be less than pps_period. Set both.")
        return [" ".join([self.name, *words])]


def log_name(key: str) -> str:
    name = key.rpartition(".")[2].upper().replace("_", "")
    return f"GP{name}" if len(name) == 3 else name


def as_asked_for(listed: str) -> str:
    """A sentence is asked for as GP, and may be listed as GN."""
    return re.sub("^GN(?=...$)", "GP", listed)


class Logs(Command):
    """The output of the port that is its `name`."""

    def periods(self, listing: Sequence[str]) -> dict[str, str]:
        rows = (line.upper().split() for line in listing[1:])
        return {as_asked_for(row[0]): row[-1] for row in rows if row[1:2] == [self.name]}

    def decode(self, reply: Sequence[Any]) -> dict[str, Reading]:
        periods = self.periods(reply)
        return {key: Reading(_PERIOD.read(periods.get(log_name(key), "0"))) for key in self.keys}

    def command(self, key: str, seconds: Value, is_ours: bool) -> str:
        name, port = log_name(key), "" if is_ours else f" {self.name}"
        return f"{name}{port} {_PERIOD.write(seconds)}" if seconds else f"UNLOG{port} {name}"
