"""Before and after an upload: how the almanac gets into the receiver, and whether it did.

A result claims no more than was read back.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta

from gpsconsole.almanac.broadcast import to_steps
from gpsconsole.almanac.contents import OLD_DAYS, Almanac, DumpFormat, six_bit_health
from gpsconsole.almanac.formats import AlmanacFile
from gpsconsole.almanac.orbit import Orbit
from gpsconsole.almanac.stored import storable_product
from gpsconsole.model.errors import InputError
from gpsconsole.model.gpstime import ERA_WEEKS, undo_rollover
from gpsconsole.model.outcome import Outcome, Result
from gpsconsole.model.text import counted
from gpsconsole.receivers.contract.abilities import AlmanacTransfer, Holdings
from gpsconsole.receivers.contract.model import Model
from gpsconsole.receivers.registry import model_named

_PUBLISHED_EARLY = timedelta(days=7)
_MUCH_NEWER_DAYS = 7

_KEY = "almanac"
_SAME_ALMANAC = timedelta(days=7)
_BROADCAST_WEEKS = 256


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
            return counted(len(self.source.almanac.orbits), "satellite")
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
        age = counted(days, "day")
        notes = [f"The almanac is dated {date:%Y-%m-%d}, {age} old."]
        if source.almanac is None:
            notes = [f"The almanac was downloaded on {date:%Y-%m-%d}, {age} ago."]
        if days > OLD_DAYS:
            notes.append("That is old: it may not speed up the first fix. Prefer a fresh one.")
    if source.almanac:
        notes += source.almanac.notes
    return notes


def judge_orbits(sent: Almanac, held: Iterable[Orbit], refused: Mapping[int, str]) -> Result:
    """Compare the broadcast integers, satellite by satellite."""
    by_prn = {orbit.prn: orbit for orbit in held}
    faults = {
        orbit.prn: refused.get(orbit.prn) or fault
        for orbit in sent.orbits
        if (fault := _fault(orbit, by_prn.get(orbit.prn)))
    }
    wanted = counted(len(sent.orbits), "satellite")
    if not faults:
        reason = "Every orbit was read back as sent."
        if others := sorted(by_prn.keys() - {orbit.prn for orbit in sent.orbits}):
            prns = ", ".join(map(str, others))
            reason += f" The receiver also holds PRN {prns}, which this almanac lacks."
        return Result(_KEY, wanted, wanted, Outcome.VERIFIED, reason)
    outcome = Outcome.REJECTED if faults.keys() <= refused.keys() else Outcome.MISMATCH
    actual = counted(len(sent.orbits) - len(faults), "satellite")
    return Result(_KEY, wanted, actual, outcome, _not_taken(faults))


def _fault(sent: Orbit, held: Orbit | None) -> str:
    if held is None:
        return "absent"
    if _comparable(held) == _comparable(sent):
        return ""
    if held.reference_gps_s > sent.reference_gps_s:
        return "the receiver holds a newer orbit"
    return "the receiver holds other values"


def _comparable(orbit: Orbit) -> tuple[int, ...]:
    """Receivers differ in how many bits of the week and the health they keep."""
    week, health = orbit.week % _BROADCAST_WEEKS, six_bit_health(orbit.health)
    return (week, health, round(orbit.toa_s), *to_steps(orbit).values())


def judge_holdings(
    source: AlmanacFile, before: Holdings, after: Holdings | None, refused: Mapping[int, str]
) -> Result:
    """For a receiver that tells only a list, a count or a flag, and perhaps a date."""
    prns = tuple(orbit.prn for orbit in source.almanac.orbits) if source.almanac else ()
    wanted = counted(len(prns), "satellite") if prns else "stored"
    actual = holdings_in_words(after) if after else None
    if refused:
        return Result(_KEY, wanted, actual, Outcome.REJECTED, _not_taken(refused))
    if after is None:
        reason = "It was sent, but the receiver did not say what it holds."
        return Result(_KEY, wanted, None, Outcome.NO_REPLY, reason)
    if shortfall := _shortfall(prns, after):
        return Result(_KEY, wanted, actual, Outcome.MISMATCH, shortfall)
    if after.prns is not None:
        limit = "The receiver lists its satellites, but their orbits were not read back."
    elif after.count is not None:
        limit = "The receiver tells only how many satellites it holds, not which."
    else:
        limit = "The receiver tells only that it holds one, not of which satellites."
    gained = bool(_shortfall(prns, before)) if prns else after != before
    if gained or after.date != before.date or _same_date(source.date, after.date):
        return Result(_KEY, wanted, actual, Outcome.VERIFIED, limit)
    reason = f"It was sent, but the receiver reported as much before. {limit}"
    return Result(_KEY, wanted, actual, Outcome.UNCONFIRMED, reason)


def _shortfall(prns: tuple[int, ...], held: Holdings) -> str:
    """What shows that the receiver lacks some of `prns`; empty if nothing does."""
    if not held.present:
        return "The receiver reports no almanac."
    if held.prns is not None:
        absent = [prn for prn in prns if prn not in held.prns]
        return _not_taken(dict.fromkeys(absent, "absent")) if absent else ""
    if held.count is not None and held.count < len(prns):
        return "The receiver does not tell which satellites it lacks."
    return ""


def _same_date(sent: datetime | None, reported: datetime | None) -> bool:
    """Whole eras apart is the same, since the receiver's week count may have rolled over."""
    if sent is None or reported is None:
        return False
    era = timedelta(weeks=ERA_WEEKS)
    return abs((reported - sent + era / 2) % era - era / 2) < _SAME_ALMANAC


def holdings_in_words(held: Holdings) -> str:
    if held.count is not None:
        return counted(held.count, "satellite")
    return "an almanac" if held.present else "no almanac"


def _not_taken(reasons: Mapping[int, str]) -> str:
    groups: dict[str, list[str]] = {}
    for prn, reason in sorted(reasons.items()):
        groups.setdefault(reason.rstrip("."), []).append(str(prn))
    listed = "; ".join(f"PRN {', '.join(prns)} ({reason})" for reason, prns in groups.items())
    return f"Not taken: {listed}."
