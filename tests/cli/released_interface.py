"""Lists what scripts can depend on, one fact a line, as the running program shows it.

It uses only the command line and `import gpsconsole`, so it also runs on an older checkout. At a
release, store its output beside the earlier ones:

    python -m tests.cli.released_interface > tests/data/interface/release-N.txt
"""

import dataclasses
import inspect
import json
import os
import re
import tempfile
from pathlib import Path

import gpsconsole
from tests import rtcm
from tests.rig import Rig

DATA = Path(__file__).parents[1] / "data"
MODELS = ("gn80", "fv18", "zodiac", "orion", "nmea")
# The keys of these objects are data, such as the names of settings, and not part of the shape.
MAPPINGS = {"settings", "notes", "old", "new", "outcomes", "facts", "lost", "skipped", "unread"}
# One case a line, run in this order: the simulated model, then the command.
CASES = """
gn80 ports
gn80 settings gn80
gn80 detect SOURCE
gn80 detect {log}
gn80 watch {log}
gn80 watch SOURCE --count 1
gn80 get SOURCE elevation_mask
gn80 set SOURCE elevation_mask=15 --dry-run
gn80 profile save SOURCE {tmp}/profile.toml
gn80 set SOURCE elevation_mask=15
gn80 profile diff SOURCE {tmp}/profile.toml
gn80 profile apply SOURCE {tmp}/profile.toml --dry-run
gn80 profile apply SOURCE {tmp}/profile.toml
gn80 profile diff SOURCE {tmp}/profile.toml --yes
gn80 profile presets
gn80 history
gn80 undo SOURCE --dry-run
gn80 undo SOURCE
gn80 run SOURCE self-test --dry-run
gn80 run SOURCE self-test
gn80 send SOURCE PFEC,GPsrq --seconds 1
gn80 record SOURCE {tmp}/raw --seconds 1
gn80 almanac download SOURCE {tmp}/dump --yes
gn80 almanac upload SOURCE {tmp}/dump --yes
gn80 almanac quick-start SOURCE --lat 50.8 --lon -1.1
gn80 almanac show {yuma}
gn80 almanac sky {yuma} --lat 50 --lon 0
gn80 almanac convert {yuma} {tmp}/sem --to sem
fv18 corrections SOURCE {tmp}/rtcm --model fv18
gn80 set SOURCE elevation_mask=999
gn80 set SOURCE elevation_mask=10 --read-only
gn80 get SOURCE --no-such-option
gn80 detect {tmp}/no-such-port
gn80 record SOURCE {tmp}/raw
"""


def command_line(rig, *command):
    """Commands and their options, from the help pages."""
    page, name = rig.cli(*command, "--help").stdout, " ".join(["gpsconsole", *command])
    yield f"command {name}"
    options, _, commands = page.partition("\nOptions:\n")[2].partition("\nCommands:\n")
    for entry in re.findall(r"^  (-\S.*?)(?:  |$)", options, re.M):
        flags = re.findall(r"(?<!\S)--?[a-z][a-z-]*", entry)
        takes = "no value" if entry.endswith(flags[-1]) else "a value"
        yield from (f"option {name} {flag} takes {takes}" for flag in flags)
        for choices in re.findall(r"\[(\S+\|\S+)\]$", entry):
            yield from (f"option {name} {flags[-1]} accepts {each}" for each in choices.split("|"))
    for each in re.findall(r"^  ([a-z][a-z-]*)  ", commands, re.M):
        yield from command_line(rig, *command, each)


def field_facts(name, field):
    yield name
    if field["unit"]:
        yield f"{name} is in {field['unit']}"
    for choice in field["choices"] or ():
        yield f"{name} accepts {json.dumps(choice['value'])}"


def declarations(rig):
    for model in MODELS:
        listed = json.loads(rig.cli("settings", model, "--json").stdout)
        yield f"model {listed['model']}"
        for setting in listed["settings"]:
            yield from field_facts(f"setting {model} {setting['key']}", setting)
        for action in listed["actions"]:
            name = f"action {model} {action['name']}"
            yield name
            for place, argument in enumerate(action["arguments"], 1):
                yield from field_facts(f"{name} argument {place} {argument['key']}", argument)


def key_paths(value, path=""):
    if isinstance(value, list):
        for each in value:
            yield from key_paths(each, f"{path}[]")
    elif isinstance(value, dict) and path.lstrip(".").split(".")[-1] not in MAPPINGS:
        for key, each in value.items():
            yield f"{path}.{key}"
            yield from key_paths(each, f"{path}.{key}")


def results(tmp):
    """The exit code and the JSON keys of each case, and the CSV columns."""
    log = DATA / "cases" / "talkers_gn_bd.nmea"
    rigs = {model: Rig(model) for model in ("gn80", "fv18")}
    places = {"tmp": tmp, "log": log, "yuma": DATA / "almanac" / "made-up.alm"}
    (tmp / "rtcm").write_bytes(rtcm.encode(map(rtcm.message, range(4))))
    for case in CASES.strip().splitlines():
        model, *words = case.split()
        result = rigs[model].cli(*(word.format(**places) for word in words), "--json")
        yield f"exit {case}: {result.exit_code}"
        for line in result.stdout.splitlines():
            yield from (f"json {case}: {path}" for path in key_paths(json.loads(line)))
    header = rigs["gn80"].cli("watch", log, "--csv").stdout.splitlines()[0]
    yield from (f"csv column {n} {name}" for n, name in enumerate(header.split(","), 1))


def parameters(name, function):
    """Also says which are required, so that a new required parameter changes a line."""
    listed = inspect.signature(function).parameters.values()
    required = [p.name for p in listed if p.default is p.empty]
    awaited = "async " if inspect.iscoroutinefunction(function) else ""
    yield f"python {awaited}{name} requires ({', '.join(required)})"
    for place, p in enumerate(listed, 1):
        where = "by keyword" if p.kind is p.KEYWORD_ONLY else f"at {place}"
        default = "" if p.default is p.empty else f"={p.default!r}"
        yield f"python {name} takes {p.name}{default} {where}"


def python_names():
    for name in gpsconsole.__all__:
        value = getattr(gpsconsole, name)
        yield f"python {name}"
        if not inspect.isclass(value):
            yield from parameters(name, value)
            continue
        members = dict(vars(value)) | dict(getattr(value, "__members__", {}))
        if dataclasses.is_dataclass(value):
            members |= {field.name: None for field in dataclasses.fields(value)}
        for member, each in members.items():
            if not member.startswith("_"):
                yield f"python {name}.{member}"
                if inspect.isfunction(each):
                    yield from parameters(f"{name}.{member}", each)
    yield from (f"python Outcome.{each.name} is {each.value}" for each in gpsconsole.Outcome)


def interface(tmp):
    rig = Rig("gn80")
    facts = [*command_line(rig), *declarations(rig), *results(tmp), *python_names()]
    return list(dict.fromkeys(facts))


def as_text(facts):
    """The choices of one field share a line, since a receiver has hundreds of datums."""
    lines = {}
    for fact in facts:
        subject, accepts, choice = fact.partition(" accepts ")
        lines.setdefault(subject + accepts, []).append(choice)
    return "".join(f"{start}{' | '.join(choices)}\n" for start, choices in lines.items())


def from_text(text):
    for line in text.splitlines():
        subject, accepts, choices = line.partition(" accepts ")
        yield from (subject + accepts + choice for choice in choices.split(" | "))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ["GPSCONSOLE_HOME"] = folder
        print(as_text(interface(Path(folder))), end="")
