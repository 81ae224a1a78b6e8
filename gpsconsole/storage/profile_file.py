"""A profile as a TOML file, and the presets that come with gpsconsole."""

import hashlib
import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError

from gpsconsole.host.files import read_whole, typed_path
from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Value
from gpsconsole.model.outcome import Reading, by_reason, values_of
from gpsconsole.model.setting import Setting
from gpsconsole.model.text import decode_text, list_briefly, nearest, visible
from gpsconsole.receivers.contract.model import EVERY_RATE, Model
from gpsconsole.receivers.registry import codecs, families, model_named, models
from gpsconsole.storage.toml_file import parse_toml

FORMAT_VERSION = 2
"""Format 2 adds `port`. A profile that has none is written as format 1."""
PRESET = "preset:"
FACTORY = "factory"
_PRESETS = Path(__file__).parent / "presets"
_TOP_LEVEL = {
    "version": "a whole number, without quotes",
    "model": "a model's name in quotes",
    "port": "a port's name in quotes",
    "description": "text in quotes",
    "settings": "a table, [settings]",
}
_FORMATS = (
    "A profile is TOML, as `gpsconsole profile save` writes it, or a configuration file of "
    "u-center or u-center 2."
)
_OTHER_FORMATS = (
    (r"^\s*!(UBX|HEX|WAIT|BRATE|STQ|NVS)\b", "a command file of RTKLIB"),
    (r"\$G[A-Z]{4},", "a log of NMEA sentences"),
    (r"\A\s*\$P[A-Z]", "a list of raw commands"),
    (r"\A\s*\{", "JSON"),
    (r"\A\s*<", "XML or a web page"),
)


class _File(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    version: int = FORMAT_VERSION
    model: str | None = None
    port: str = ""
    description: str = ""
    settings: dict[str, Any]


@dataclass(frozen=True)
class Profile:
    name: str
    model: Model | None
    """None for one that is meant for any model."""
    description: str
    settings: Mapping[str, object]
    """Checked, but as they were typed if there is no model."""
    preset: str = ""
    """The name of the preset that it is, for which a model may have values of its own."""
    left_out: Mapping[str, str] = field(default_factory=dict)
    """For a file of a maker's tool: what we do not take from it, and why."""
    port: str = ""
    """The receiver's port that its plain keys for speed and output were made for."""
    sha256: str = ""
    """Of the file. For a preset, of its values for every model."""

    def settings_for(self, model: Model) -> dict[str, object]:
        """On a unit of its own family, a port's values go to that port, whichever we are on."""
        is_own = self.model is not None and self.model.name == model.name and model.port
        of_port = self.model.port_settings.get(self.port, ()) if self.model and is_own else ()
        renamed = {each.key.partition(".")[2]: each.key for each in of_port}
        renamed |= {EVERY_RATE: f"{self.port}.{EVERY_RATE}"} if of_port else {}
        settings = {renamed.get(key, key): value for key, value in self.settings.items()}
        return {**settings, **model.presets.get(self.preset, {})}


@cache
def presets() -> dict[str, str]:
    """Each name with its description."""
    shipped = {path.stem: _load(path).description for path in sorted(_PRESETS.glob("*.toml"))}
    return {FACTORY: "The factory values, where the manual gives them.", **shipped}


def load_profile(name: str) -> Profile:
    """From a file, or from `preset:NAME`. Every mistake in it is reported."""
    if not name.startswith(PRESET):
        if name in presets() and not Path(name).exists():
            raise InputError(f"There is no file {name}. For the preset, write {PRESET}{name}.")
        return _load(typed_path(name))
    preset, known = name.removeprefix(PRESET), presets()
    if preset not in known:
        raise InputError(
            f"There is no preset {preset!r}.{nearest(preset, known)} "
            f"Choose one of: {', '.join(known)}."
        )
    settings = {} if preset == FACTORY else _load(_PRESETS / f"{preset}.toml").settings
    by_model = {name: each.presets.get(preset, {}) for name, each in models().items()}
    digest = hashlib.sha256(json.dumps([preset, settings, by_model]).encode()).hexdigest()
    return Profile(name, None, known[preset], settings, preset, sha256=digest)


def _load(path: Path) -> Profile:
    data = read_whole(path, "profile")
    try:
        return replace(parse_profile(data, str(path)), sha256=hashlib.sha256(data).hexdigest())
    except InputError as error:
        raise InputError("\n".join(f"{path}: {line}" for line in str(error).split("\n"))) from None


def parse_profile(data: bytes, name: str) -> Profile:
    """One of ours, or a file of a maker's tool that a family's `maker_file.read` knows."""
    for family in families():
        if (reader := family.optional_part("maker_file")) and (found := reader.read(data)):
            return Profile(
                name,
                family.models[0],
                found.description,
                found.settings,
                left_out=found.left_out,
                port=found.port,
            )
    return _parse_toml_profile(data, name)


def _parse_toml_profile(data: bytes, name: str) -> Profile:
    try:
        document = parse_toml(data)
    except tomllib.TOMLDecodeError as error:
        if other := _other_format(data):
            raise InputError(f"This is {other}. {_FORMATS}") from None
        raise InputError(
            f"This is not valid TOML: {error}. Text needs straight quotes, as in "
            'time_zone = "+09:00".'
        ) from None
    except ValueError as error:
        raise InputError(f"This is no profile: {error}. Check the path.") from None
    version = document.get("version")
    if type(version) is int and not 1 <= version <= FORMAT_VERSION:
        raise InputError(
            f"It has format version {version}; this gpsconsole reads {FORMAT_VERSION}. Upgrade it."
        )
    try:
        file = _File.model_validate(document)
    except ValidationError as error:
        raise InputError("\n".join(_mistake(each) for each in error.errors())) from None
    typed: dict[str, object] = {}
    for key, value in _flatten(file.settings):
        if key in typed:
            raise InputError(f"{key} is given twice. Keep one.")
        typed[key] = value
    if not typed and Path(name).parent != _PRESETS:
        raise InputError("It has no settings. Put them under [settings], as elevation_mask = 10.")
    if file.model is None:
        _check_for_any_model(typed)
        return Profile(name, None, file.description, typed)
    model = model_named(file.model)
    if (port := file.port.lower()) and port not in model.port_settings:
        ports = ", ".join(model.port_settings) or "none"
        raise InputError(f"The {model.title} has no port {file.port!r}. It has: {ports}.")
    return Profile(name, model, file.description, model.parse(typed), port=port)


def _other_format(data: bytes) -> str:
    """What a file is that is no TOML; empty if it may be TOML with a mistake in it."""
    text = decode_text(data)
    if re.search(r"^\s*\[settings\]", text, re.M | re.I):
        return ""
    for mark, name in _OTHER_FORMATS:
        if re.search(mark, text, re.M):
            return name
    if foreign := codecs().foreign_in(data[:4096]):
        return foreign.name
    return "" if re.search(r"^[\w. \"-]+=", text, re.M) else "no kind of profile"


def _mistake(error: Mapping[str, Any]) -> str:
    key = str(error["loc"][0]) if error["loc"] else "settings"
    if error["type"] == "missing":
        return "It has no [settings] table. `gpsconsole profile save` writes an example."
    if key in _TOP_LEVEL:
        return f"{key} must be {_TOP_LEVEL[key]}."
    hint = nearest(key, _TOP_LEVEL) or " Settings go under [settings]."
    return f"{key!r} is unknown at the top level.{hint}"


def _flatten(table: Mapping[str, Any]) -> Iterator[tuple[str, object]]:
    """TOML reads a key with dots, such as rate.gga, as tables within tables."""
    pending = list(table.items())[::-1]
    while pending:
        key, value = pending.pop()
        if isinstance(value, dict):
            pending += [(f"{key}.{name}", each) for name, each in reversed(value.items())]
        else:
            yield key.lower().replace("-", "_"), value


def _check_for_any_model(typed: Mapping[str, object]) -> None:
    problems = []
    for key, value in typed.items():
        settings = [model.by_key[key] for model in models().values() if key in model.by_key]
        settings += [each for model in models().values() for each in model.rates_meant(key)]
        refusals = [refusal for setting in settings if (refusal := _refusal(setting, value))]
        if not settings:
            every_key = {key for model in models().values() for key in model.by_key}
            problems.append(f"No receiver has a setting {key!r}.{nearest(key, sorted(every_key))}")
        elif len(refusals) == len(settings):
            problems.append(refusals[0])
    if problems:
        raise InputError("\n".join(problems))


def _refusal(setting: Setting, value: object) -> str:
    try:
        setting.parse(value)
    except InputError as error:
        return str(error)
    return ""


def write_profile(
    model: Model, readings: Mapping[str, Reading], when: datetime, left_out: Mapping[str, str]
) -> bytes:
    """What could not be read, would not hold or cannot be kept is there too, as a comment."""
    held_to_2d = model.holds_2d(values_of(readings))
    lines = [
        f"# {model.title} settings, saved by gpsconsole on {when:%Y-%m-%d}.",
        "# Edit the values, or delete the lines that you want left as they are.",
        f"version = {FORMAT_VERSION if model.port else 1}",
        f'model = "{model.name}"',
        *([f'port = "{model.port}"  # for the plain keys of speed and output'] * bool(model.port)),
        "",
        "[settings]",
    ]

    def heading(setting: Setting) -> str:
        port = setting.key.partition(".")[0]
        return f"Port {port}" if port in model.port_settings else setting.group

    for group, settings in groupby(
        map(model.by_key.__getitem__, model.in_order(readings)), heading
    ):
        lines += ["", f"# {group}"]
        lines += [_line(setting, readings[setting.key], held_to_2d) for setting in settings]
    if left_out:
        lines += ["", *(f"# {line}" for line in reasons_in_lines("Not kept", left_out))]
    return "".join(f"{visible(line)}\n" for line in lines).encode()


def reasons_in_lines(heading: str, reasons: Mapping[str, str]) -> list[str]:
    """One line for each reason, with the keys that it holds for."""
    return [f"{heading}: {list_briefly(keys, 24)}. {why}" for why, keys in by_reason(reasons)]


def _line(setting: Setting, reading: Reading, held_to_2d: bool) -> str:
    value = reading.value
    if value is None:
        return f"# {setting.key} is left out. {reading.note}"
    entry = f"{setting.key} = {_toml(value)}"
    if setting.self_overwritten and not held_to_2d:
        return f"# {entry}  # the receiver overwrites this by itself"
    if _refusal(setting, value):
        return f"# {entry}  # reported, but it cannot be set"
    if not setting.key.islower():
        return entry  # one of the maker's keys, of which there may be a thousand
    label = setting.kind.label(value)
    remark = label.partition("(")[2][:-1] if setting.key == "datum" else setting.kind.allowed
    return f"{entry:<30}  # {'true or false' if isinstance(value, bool) else remark}"


def _toml(value: Value) -> str:
    """For these values, JSON and TOML are spelt alike. But TOML has no number beyond 63 bits."""
    return json.dumps(hex(value) if type(value) is int and value >= 1 << 63 else value)
