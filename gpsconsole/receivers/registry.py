"""Every receiver that we know. A new family is one more line here."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING

from gpsconsole.model.errors import InputError
from gpsconsole.model.text import nearest
from gpsconsole.receivers.family import Family

if TYPE_CHECKING:
    from gpsconsole.receivers.declaration import Model
    from gpsconsole.wire.codec import Codecs

_families = [
    Family("gpsconsole.receivers.furuno", several_models=("gn80", "fv18")),
    Family("gpsconsole.receivers.zodiac"),
    Family("gpsconsole.receivers.orion"),
    Family("gpsconsole.receivers.ublox"),
    Family("gpsconsole.receivers.garmin"),
    Family("gpsconsole.receivers.mediatek"),
]


def families() -> tuple[Family, ...]:
    return tuple(_families)


@contextmanager
def registered(family: Family) -> Iterator[None]:
    """Add a family for a while. The tests use it for one that is not in this package."""
    _families.append(family)
    try:
        yield
    finally:
        _families.remove(family)


def codecs() -> "Codecs":
    """What the framer and the assembler need to read every family's output."""
    return _codecs_of(families())


@cache
def _codecs_of(known: tuple[Family, ...]) -> "Codecs":
    from gpsconsole.receivers.foreign import FOREIGN_FORMATS
    from gpsconsole.wire.codec import Codecs

    return Codecs(filter(None, (family.codec for family in known)), FOREIGN_FORMATS)


def model_names() -> list[str]:
    """The keys of `models()`, without the time that it takes to import them."""
    return [*(name for family in _families for name in family.model_names), "nmea"]


def models() -> "Mapping[str, Model]":
    """By name, with the plain NMEA receiver last."""
    return _models_of(families())


@cache
def _models_of(known: tuple[Family, ...]) -> "Mapping[str, Model]":
    from gpsconsole.receivers.declaration import NMEA

    return {model.name: model for family in known for model in family.models} | {NMEA.name: NMEA}


def model_named(name: str) -> "Model":
    known = models()
    if found := known.get(name.lower().replace("-", "")):
        return found
    raise InputError(
        f"There is no model {name!r}.{nearest(name, known)} Choose one of: {', '.join(known)}."
    )


def family_of(model_name: str) -> Family | None:
    """None for the plain NMEA receiver."""
    return next((f for f in _families if any(m.name == model_name for m in f.models)), None)
