"""Opening and converting almanac files, with the dump formats of every family."""

from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from gpsconsole.almanac.contents import Almanac, DumpFormat, EraRule
from gpsconsole.almanac.formats import AlmanacFile, parse_file, write_almanac
from gpsconsole.almanac.reading import naming
from gpsconsole.almanac.stored import Dump, encode_dump
from gpsconsole.host.files import read_whole
from gpsconsole.host.output import Output, write_output
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.registry import families

_EXPERIMENTAL = (
    "Experimental: the dump's layout is inferred from the manual, and no receiver has taken one."
)
_NO_TEMPLATE = (
    "It is likelier to be taken if it fills in a dump of the same receiver, as a template."
)


class Target(NamedTuple):
    """A format that an almanac can be saved in."""

    name: str
    description: str
    suffix: str


def dump_formats() -> tuple[DumpFormat, ...]:
    parts = (family.optional_part("almanac") for family in families())
    return tuple(each for part in parts if part for each in part.FORMATS)


def open_almanac(path: Path, rule: EraRule) -> AlmanacFile:
    """Any almanac file, even a dump that cannot be decoded."""
    data = read_whole(path, "almanac")
    with naming(path):
        return parse_file(data, rule, dump_formats())


def load_almanac(
    path: Path, near: datetime, era: int | None = None, nearest: bool = False
) -> Almanac:
    """The orbits in a file. The other arguments are those of `EraRule`."""
    opened = open_almanac(path, EraRule(near, era, nearest))
    with naming(path):
        return opened.decoded()


def targets() -> tuple[Target, ...]:
    return (
        Target("yuma", "YUMA, a text that people can read", ".alm"),
        Target("sem", "SEM, a compact text", ".al3"),
        *(
            Target(each.name, f"A {each.title} dump, to upload (experimental)", ".almanac")
            for each in dump_formats()
            if each.inferred
        ),
    )


def convert_almanac(
    almanac: Almanac, output: Output, to: str, template: AlmanacFile | None = None
) -> list[str]:
    """Write it as one of `targets`, and return what the user should know about the result."""
    notes = list(almanac.notes)
    if to in ("yuma", "sem"):
        if template:
            raise InputError("A template is only for a receiver's dump. Leave it out.")
        write_output(output, write_almanac(almanac, "yuma" if to == "yuma" else "sem"))
        if almanac.ionosphere or almanac.utc:
            notes.append(f"{to.upper()} has no place for the ionosphere and UTC parameters.")
        return notes
    dump_format = next(each for each in dump_formats() if each.name == to)
    base = template.dump if template else None
    if template and (base is None or base.format != to):
        raise InputError(
            f"The template is no {dump_format.title}'s dump. Download one to use as the template."
        )
    data = dump_format.encode(almanac, base.data if base else None)
    write_output(output, encode_dump(Dump(to, data, saved=None, experimental=True)))
    notes.append(_EXPERIMENTAL)
    if dump_format.uses_template and base is None:
        notes.append(_NO_TEMPLATE)
    return notes
