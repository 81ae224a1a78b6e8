"""Judging an upload by what the receiver gives back. A result claims no more than was read."""

from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta

from gpsconsole.almanac.broadcast import to_steps
from gpsconsole.almanac.contents import Almanac, six_bit_health
from gpsconsole.almanac.formats import AlmanacFile
from gpsconsole.almanac.orbit import Orbit
from gpsconsole.model.gpstime import ERA_WEEKS
from gpsconsole.model.outcome import Outcome, Result
from gpsconsole.receivers.contract.abilities import Holdings

_KEY = "almanac"
_SAME_ALMANAC = timedelta(days=7)
_BROADCAST_WEEKS = 256


def judge_orbits(sent: Almanac, held: Iterable[Orbit], refused: Mapping[int, str]) -> Result:
    """Compare the broadcast integers, satellite by satellite."""
    by_prn = {orbit.prn: orbit for orbit in held}
    faults = {
        orbit.prn: refused.get(orbit.prn) or fault
        for orbit in sent.orbits
        if (fault := _fault(orbit, by_prn.get(orbit.prn)))
    }
    wanted = satellites(len(sent.orbits))
    if not faults:
        reason = "Every orbit was read back as sent."
        if others := sorted(by_prn.keys() - {orbit.prn for orbit in sent.orbits}):
            prns = ", ".join(map(str, others))
            reason += f" The receiver also holds PRN {prns}, which this almanac lacks."
        return Result(_KEY, wanted, wanted, Outcome.VERIFIED, reason)
    outcome = Outcome.REJECTED if faults.keys() <= refused.keys() else Outcome.MISMATCH
    actual = satellites(len(sent.orbits) - len(faults))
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
    wanted = satellites(len(prns)) if prns else "stored"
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
        return satellites(held.count)
    return "an almanac" if held.present else "no almanac"


def _not_taken(reasons: Mapping[int, str]) -> str:
    groups: dict[str, list[str]] = {}
    for prn, reason in sorted(reasons.items()):
        groups.setdefault(reason.rstrip("."), []).append(str(prn))
    listed = "; ".join(f"PRN {', '.join(prns)} ({reason})" for reason, prns in groups.items())
    return f"Not taken: {listed}."


def satellites(count: int) -> str:
    return "1 satellite" if count == 1 else f"{count} satellites"
