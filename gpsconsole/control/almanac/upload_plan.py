"""Deciding how an almanac gets into a receiver: as it is, converted, or not at all."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta

from gpsconsole.almanac.contents import OLD_DAYS, DumpFormat
from gpsconsole.almanac.formats import AlmanacFile
from gpsconsole.almanac.stored import storable_product
from gpsconsole.control.almanac.upload_proof import satellites
from gpsconsole.model.errors import InputError
from gpsconsole.model.gpstime import undo_rollover
from gpsconsole.receivers.contract.abilities import AlmanacTransfer, Holdings
from gpsconsole.receivers.contract.model import Model
from gpsconsole.receivers.registry import model_named

_PUBLISHED_EARLY = timedelta(days=7)
_MUCH_NEWER_DAYS = 7


@dataclass(frozen=True)
class UploadPlan:
    """An upload that has been checked. Nothing has been sent."""

    source: AlmanacFile
    dump_format: DumpFormat
    """What the receiver will be sent."""
    unchanged: bytes | None
    """The source's own bytes, if they are sent as they are."""
    age: str
    """The almanac's date and age, in a sentence."""
    cautions: tuple[str, ...]
    """What else the user should be told first."""
    consent: str = ""
    """If not empty, the user must agree to this first."""

    @property
    def size(self) -> str:
        if self.source.almanac:
            return satellites(len(self.source.almanac.orbits))
        return f"{len(self.unchanged or b''):,} bytes"

    @property
    def wants_template(self) -> bool:
        return self.unchanged is None and self.dump_format.uses_template

    def data(self, template: bytes | None) -> bytes:
        if self.unchanged is not None:
            return self.unchanged
        return self.dump_format.encode(self.source.decoded(), template)


def make_plan(
    source: AlmanacFile, model: Model, ability: AlmanacTransfer, now: datetime
) -> UploadPlan:
    """Raises InputError if this receiver cannot take this almanac."""
    check_model(source, model)
    dump, own = source.dump, source.dump_format
    age, *cautions = _describe(source, now)
    if ability.experimental:
        cautions.append(f"The upload is experimental. {ability.experimental}")
    if dump and own and own in ability.upload_formats:
        if own.opaque:
            _check_product(dump.product, storable_product(ability.product))
        # Bytes that we cannot fully read are safest as they are. Others take this unit's style.
        if own.opaque or own.inferred or (source.almanac and not own.uses_template):
            return UploadPlan(source, own, unchanged=dump.data, age=age, cautions=tuple(cautions))
    if own and own.opaque:
        raise InputError(
            f"This {model.title} does not take the {own.title} dump, which cannot be converted. "
            "Use a YUMA or SEM file, or download from this receiver."
        )
    target = next((each for each in ability.upload_formats if not each.opaque), None)
    if target is None:
        raise InputError(
            f"The {model.title} takes only a dump from the same model, whose contents are not "
            f"documented, so no other almanac can be converted for it. Download one from a "
            f"{model.title}."
        )
    target.encode(source.decoded())  # refuses what does not fit, before anything is sent
    if target is not own:
        cautions.append(f"It is converted to the {target.title} format on the way.")
    consent = ""
    if target.inferred:
        consent = (
            f"The {target.title} format is inferred from the manual, and no real receiver is known "
            "to have taken a converted almanac."
        )
    return UploadPlan(
        source, target, unchanged=None, age=age, cautions=tuple(cautions), consent=consent
    )


def why_it_may_be_worse(source: AlmanacFile, held: Holdings, now: datetime) -> str:
    """Empty if it is not. If the receiver tells no date, any old almanac may be."""
    if not held.present:
        return ""
    ours = f"this one, of {source.date:%Y-%m-%d}" if source.date else "this one, of unknown age"
    days_off = abs((now - source.date).days) if source.date else math.inf
    if held.date:
        day = undo_rollover(held.date.date(), now.date()) or held.date.date()
        is_worse = days_off > abs((now.date() - day).days) + _MUCH_NEWER_DAYS
        theirs = f"The receiver's almanac of {day}"
    else:
        is_worse, theirs = days_off > OLD_DAYS, "The receiver's almanac, which may be fresh,"
    return f"{theirs} would be replaced by {ours}." if is_worse else ""


def check_model(source: AlmanacFile, model: Model) -> None:
    """Refuse what no unit of this model can take. It needs no receiver."""
    if model.no_almanac_transfer:
        raise InputError(model.no_almanac_transfer)
    own = source.dump_format
    if own and source.almanac is None and own.model != model.name:
        if not own.opaque:
            raise InputError(source.problem)
        raise InputError(
            f"This almanac is from a {model_named(own.model).title}, which a {model.title} cannot "
            f"use: its contents are not documented. Download one from a {model.title}."
        )


def _check_product(sender: str, receiver: str) -> None:
    if sender and receiver and sender != receiver:
        raise InputError(
            f"This dump is from a {sender}, and this receiver is a {receiver}. Its contents are "
            f"not documented, so it goes only into a {sender}. Use a YUMA or SEM file."
        )


def _describe(source: AlmanacFile, now: datetime) -> list[str]:
    """Its age, then any cautions about uploading it."""
    date = source.date
    notes = ["Its age is not known."]
    if date and date - now > _PUBLISHED_EARLY:
        notes = [
            f"The almanac is dated {date:%Y-%m-%d}, in the future: its week's era, or this "
            "computer's clock, must be wrong."
        ]
    elif date:
        days = max((now - date).days, 0)
        age = "1 day" if days == 1 else f"{days:,} days"
        notes = [f"The almanac is dated {date:%Y-%m-%d}, {age} old."]
        if source.almanac is None:
            notes = [f"The almanac was downloaded on {date:%Y-%m-%d}, {age} ago."]
        if days > OLD_DAYS:
            notes.append("That is old: it may not speed up the first fix. Prefer a fresh one.")
    if source.almanac:
        notes += source.almanac.notes
    return notes
