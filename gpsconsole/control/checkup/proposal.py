"""What a check-up will do: the value to try for each setting, and which are changed together.

Working that out changes nothing in the receiver.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from gpsconsole.control.actions import learn_firmware
from gpsconsole.control.connection.session import Session
from gpsconsole.control.settings.plan import check, overload
from gpsconsole.control.settings.reading import read_settings
from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Value, Values
from gpsconsole.model.outcome import Reading
from gpsconsole.model.setting import Setting
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL
from gpsconsole.receivers.contract.trials import NotHarmlessError, Trials, TrialUnit
from gpsconsole.receivers.registry import family_of


class Selection(NamedTuple):
    stages: list[dict[str, Value]]
    """The values of one stage are sent together, and put back before the next stage."""
    left_out: dict[str, str]
    """With the reason. A setting that is in neither has no old value."""


def trials_of(session: Session) -> Trials:
    """Raises InputError for a receiver whose family declares none."""
    session.model.require_settings()
    family = family_of(session.model.name)
    if family and family.trials:
        return family.trials
    raise InputError(f"There is no check-up for the {session.model.title}.")


def keys_to_compare(session: Session) -> list[str]:
    """The settings that must be the same after the check-up as before it."""
    settings, unfit = session.model.settings, inapplicable(session)
    steady = (each.key for each in settings if each.proof != "none" and not each.self_overwritten)
    return [key for key in steady if key not in unfit]


def inapplicable(session: Session) -> dict[str, str]:
    """The settings that mean nothing in the receiver's present mode, and why."""
    return {
        each.key: why
        for each in session.model.settings
        if (why := session.inapplicable({each.key: each.kind.ends[-1]}).get(each.key))
    }


def can_be_set(setting: Setting, value: Value) -> bool:
    return _parsed(setting, value) == value


def select(session: Session, trials: Trials, old: Values) -> Selection:
    settings = session.model.by_key
    undeclared = dict.fromkeys(settings.keys() - trials.harmless, "It is not known to be harmless.")
    left_out = {**undeclared, **inapplicable(session), **trials.left_out}
    stages: list[dict[str, Value]] = []
    for key, candidates in trials.harmless.items():
        if key in left_out or key not in old:
            continue
        try:
            setting = settings[key]
            if not can_be_set(setting, old[key]):
                raise NotHarmlessError("Its present value cannot be set, so not put back either.")
            parsed = (
                _parsed(setting, each)
                for each in candidates(old[key], TrialUnit(session.model, old))
            )
            new = next((each for each in parsed if each not in (None, old[key])), None)
            if new is None:
                raise NotHarmlessError("This unit takes no other value that is harmless.")
            _add_to_a_stage(session, stages, old, key, new)
        except NotHarmlessError as why:
            left_out[key] = str(why)
    return Selection(stages, {key: why for key, why in left_out.items() if key in settings})


def _parsed(setting: Setting, candidate: object) -> Value | None:
    with suppress(InputError):
        return setting.parse(candidate)
    return None


def _add_to_a_stage(
    session: Session, stages: list[dict[str, Value]], old: Values, key: str, new: Value
) -> None:
    for stage in stages:
        together = {**stage, key: new}
        independent = all(_are_independent(session, key, other) for other in stage)
        if (
            independent
            and _can_be_timed(session, old, together)
            and not _objection(session, old, together)
        ):
            stage[key] = new
            return
    if why := _objection(session, old, {key: new}):
        raise NotHarmlessError(why)
    stages.append({key: new})


def _are_independent(session: Session, one: str, other: str) -> bool:
    """Whether two settings may be tried together. A rate is tried only with other rates."""
    settings, moved_by = session.model.by_key, session.driver.changed_by
    return (
        _is_rate(one) == _is_rate(other)
        and not (settings[one].timed or settings[other].timed)
        and not (one in moved_by([other]) or other in moved_by([one]))
    )


def _can_be_timed(session: Session, old: Values, changes: Values) -> bool:
    """Whether the line has room when all the messages that are switched on come in one second."""
    timed = (key for key in changes if session.model.by_key[key].proof == "output")
    each_fix = {key: old.get(FIX_INTERVAL, 1) for key in timed if _is_rate(key) and changes[key]}
    return not overload(session, old, {**changes, **each_fix})


def _objection(session: Session, old: Values, changes: Mapping[str, Value]) -> str:
    """Why these changes must not be made together. Empty if they may."""
    # A message that comes once a minute does not keep the line alive.
    rates = {key: rate for key, rate in old.items() if _is_rate(key) and rate}
    quickest = min((rate for rate in rates.values() if isinstance(rate, int | float)), default=0)
    if quickest and not any(changes.get(k, True) for k, rate in rates.items() if rate == quickest):
        return "Without it, the receiver would seem dead."
    if overload(session, old, changes):
        return "The line has no room for it."
    try:
        session.driver.plan(check(session, changes), old)
    except InputError as error:
        return error.without_hint
    return ""


def _is_rate(key: str) -> bool:
    return key.startswith("rate.")


class Proposal(NamedTuple):
    keys: list[str]
    """Those to try, if their old values can be read."""
    writes: int
    notes: list[str]


async def propose(session: Session) -> Proposal:
    """Raises InputError if no setting can be tried."""
    session.require_model()
    trials = trials_of(session)
    await learn_firmware(session)
    readings = await read_settings(session, disturb=False)
    settings, compared = session.model.by_key, keys_to_compare(session)
    likely = {key: _likely(settings[key], readings[key]) for key in compared}
    stages = select(session, trials, likely).stages
    if not stages:
        raise InputError(
            "No setting of this receiver can be tried in its present state.",
            command_line_hint="`gpsconsole get SOURCE` shows what can be read.",
        )
    steps = [
        step for stage in stages for each in session.driver.plan(stage, likely) for step in each
    ]
    keys = [key for key in settings if any(key in stage for stage in stages)]
    writes, minutes = 2 * sum(bool(step.keys) for step in steps), trials.minutes
    notes = [
        f"That takes about {writes} writes, and a few more if a setting fails. "
        + trials.where_writes_go,
        f"It lasts about {minutes} minute{'s' if minutes > 1 else ''}. Meanwhile, do not rely on "
        "the receiver's position, pulse or output.",
    ]
    if any(readings[key].hidden for key in compared):
        notes.append(session.disturbance_warning)
    return Proposal(keys, writes, notes)


def _likely(setting: Setting, reading: Reading) -> Value:
    """A setting's probable value, to estimate the writes. What is put back is never a guess."""
    known = (reading.value, reading.guess, setting.default)
    return next((each for each in known if each is not None), setting.kind.ends[0])
