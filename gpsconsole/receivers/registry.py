"""Every receiver that we know. A new family is one more line here."""

from gpsconsole.model.errors import InputError
from gpsconsole.model.text import nearest
from gpsconsole.receivers.declaration import Model
from gpsconsole.receivers.driver import Driver
from gpsconsole.receivers.family import Family
from gpsconsole.receivers.furuno import FURUNO
from gpsconsole.receivers.orion import ORION
from gpsconsole.receivers.zodiac import ZODIAC

FAMILIES: tuple[Family, ...] = (FURUNO, ZODIAC, ORION)
NMEA = Model("nmea", "NMEA receiver")
MODELS = {model.name: model for family in FAMILIES for model in family.models} | {"nmea": NMEA}


def model_named(name: str) -> Model:
    if found := MODELS.get(name.lower().replace("-", "")):
        return found
    raise InputError(
        f"There is no model {name!r}.{nearest(name, MODELS)} Choose one of: {', '.join(MODELS)}."
    )


def family_of(model: Model) -> Family | None:
    return next((family for family in FAMILIES if model in family.models), None)


def driver_class(model: Model) -> type[Driver]:
    family = family_of(model)
    return family.driver if family else Driver
