"""Writing an almanac to a file in another format."""

from pathlib import Path

from gpsconsole.almanac.contents import Almanac
from gpsconsole.almanac.formats import write_almanac
from gpsconsole.almanac.stored import Dump, encode_dump, load_dump
from gpsconsole.host.files import check_writable, write_whole
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.furuno.almanac.gn80_dump import write_dump

TARGETS = (
    ("yuma", "YUMA, a text that people can read", ".alm"),
    ("sem", "SEM, a compact text", ".al3"),
    ("gn80", "A receiver's dump, to upload (experimental)", ".almanac"),
)
"""Each format's name, a few words on it, and its usual suffix."""
_EXPERIMENTAL = (
    "Experimental: the dump's layout is inferred from the manual, and no receiver has taken one."
)
_NO_TEMPLATE = (
    "It is likelier to be taken if it fills in a dump of the same receiver, as a template."
)


def convert_almanac(
    almanac: Almanac, path: Path, to: str, template: Path | None = None
) -> list[str]:
    """Returns what the user should know about the result."""
    check_writable(path)
    notes = list(almanac.notes)
    if to == "gn80":
        base = load_dump(template) if template else None
        if base and base.model != "gn80":
            raise InputError(f"{template} is no GN-80's dump. Download one to use as the template.")
        data = write_dump(almanac, base.data if base else None)
        write_whole(path, encode_dump(Dump("gn80", data, None, experimental=True)))
        return [*notes, _EXPERIMENTAL, *([] if base else [_NO_TEMPLATE])]
    if template:
        raise InputError("A template is only for a GN-80 dump. Leave it out.")
    write_whole(path, write_almanac(almanac, "yuma" if to == "yuma" else "sem"))
    if almanac.ionosphere or almanac.utc:
        notes.append(f"{to.upper()} has no place for the ionosphere and UTC parameters.")
    return notes
