"""Saving a receiver's settings, and comparing a profile with a receiver of any model."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from gpsconsole.control.connection.session import Session
from gpsconsole.control.settings.plan import (
    Change,
    Plan,
    has_already,
    keys_to_read,
    make_plan,
    without_wildcards,
)
from gpsconsole.control.settings.reading import read_all, read_settings
from gpsconsole.datums.choice import DatumChoice
from gpsconsole.datums.tables import number_of
from gpsconsole.host.output import Output, write_output
from gpsconsole.model.errors import InputError, SourceError, TransferError
from gpsconsole.model.geodesy import to_ecef
from gpsconsole.model.kinds import Interval, Number, Value, Values
from gpsconsole.model.outcome import Reading, values_of
from gpsconsole.model.setting import Setting
from gpsconsole.receivers.contract.abilities import BackupKeys
from gpsconsole.receivers.contract.driver import Request
from gpsconsole.receivers.contract.model import EVERY_RATE, Model
from gpsconsole.receivers.registry import families
from gpsconsole.storage.profile_file import FACTORY, Profile, write_profile

_FIRST_EPOCH_S = 2.5
_SAME_SITE_M = 50


class Fitted(NamedTuple):
    """A profile as it applies to one receiver."""

    wanted: dict[str, Value]
    skipped: dict[str, str]
    """The keys that do not apply, and why."""
    missing: tuple[str, ...] = ()
    """Those of `skipped` that were meant for this unit, so that it will lack them."""


class Comparison(NamedTuple):
    differences: list[Change]
    unread: dict[str, str]
    """The keys that could not be compared, and why."""
    plan: Plan
    """What applying the profile would send."""


class SavedProfile(NamedTuple):
    readings: dict[str, Reading]
    left_out: Mapping[str, str]
    """What the receiver holds and a profile cannot, and why."""


async def save_profile(session: Session, output: Output, everything: bool = False) -> SavedProfile:
    """With `everything`, also the maker's keys that are as from the factory."""
    readings, further = await read_settings(session, thorough=True), BackupKeys([], {})
    if backup := session.driver.backup:
        async with session.working():
            further = await backup.keys(everything)
            readings |= await read_all(session, further.keys, Request())
    if missed := [key for key, reading in readings.items() if not reading.answered]:
        raise TransferError(
            f"Nothing was saved: the receiver did not answer for {', '.join(missed)}. Try again."
        )
    if unanswered := ", ".join(sorted(session.model.unanswered)):
        await session.require_consent(
            f"The profile would lack {unanswered}, for which the receiver did not answer. "
            "Its firmware may not have them, or the line loses replies."
        )
    write_output(
        output, write_profile(session.model, readings, session.clock.utc(), further.left_out)
    )
    return SavedProfile(readings, further.left_out)


async def fit_profile(session: Session, profile: Profile) -> Fitted:
    """Raises InputError if nothing in the profile applies to this receiver."""
    session.require_model()
    session.model.require_settings()
    async with session.working():
        backup = session.driver.backup if profile.preset == FACTORY else None
        if factory := backup and await backup.factory_values():
            wanted, skipped, missing = Fitted(*factory)
        else:
            wanted, skipped, missing = carry_over(profile, session.model)
        wanted = without_wildcards(session, wanted)
        # Only the unit can tell which of these it has, and which are harmless as they are.
        if further := [key for key in wanted if not session.model.is_plain(key)]:
            await session.read(further, Request())
            unfit = {k: why for k, why in session.inapplicable(wanted).items() if k in further}
            skipped |= unfit
            missing += tuple(
                key for key in unfit if _is_meant_for(profile, session.model, key, wanted[key])
            )
            wanted = dict(
                session.driver.prefer_plain({k: v for k, v in wanted.items() if k not in unfit})
            )
        drifting = [key for key in wanted if session.model.by_key[key].self_overwritten]
        await session.read(drifting, Request())  # what holds it to 2D is read with them
        if drifting and session.feed.latest is None:
            await session.line.pause(_FIRST_EPOCH_S)
    skipped |= session.inapplicable(wanted)
    if profile.model and profile.model.name != session.model.name:
        skipped |= session.driver.unfit_values(wanted)
    latest = session.feed.latest
    will_be_3d = session.held_to_2d() or (latest is not None and latest.fix == "3d")
    if will_be_3d and not session.held_to_2d(wanted):
        skipped |= dict.fromkeys(drifting, "With a 3D fix the receiver overwrites it by itself.")
    wanted = {key: value for key, value in wanted.items() if key not in skipped}
    if not wanted:
        reasons = " ".join(dict.fromkeys(skipped.values()))
        message = f"Nothing in {profile.name} applies to the {session.model.title}. {reasons}"
        raise InputError(message.strip())
    return Fitted(wanted, skipped, missing)


async def require_same_site(session: Session, wanted: Values) -> None:
    """Ask before a profile tells a receiver that its antenna is where it may not be.

    The position was measured for the unit that the profile came from. Elsewhere it costs the fix.
    """
    keys = [use.target for use in session.model.position_uses if use.target in wanted]
    if not (keys and (held := session.model.held_position(wanted))):
        return
    async with session.working():
        readings = await session.read(keys, Request())
        if session.model.held_position(values_of(readings)) == held:
            return
        if session.feed.last_position is None:
            await session.line.pause(_FIRST_EPOCH_S)
    if (here := session.feed.last_position) is None:
        doubt = "This receiver shows no fix, so it may stand elsewhere"
    elif (away_m := math.dist(to_ecef(*here, 0), to_ecef(*held, 0))) > _SAME_SITE_M:
        doubt = f"This receiver's own fix is {away_m / 1000:,.2f} km from there"
    else:
        return
    await session.require_consent(
        f"The profile fixes the antenna at {held[0]:.5f}, {held[1]:.5f}. {doubt}, and would then "
        f"have no fix. Taking {keys[0]} out of the profile avoids that."
    )


def carry_over(profile: Profile, model: Model) -> Fitted:
    if profile.preset == FACTORY:
        provable = [s for s in model.settings if s.proof != "none" and not s.self_overwritten]
        return Fitted({s.key: s.default for s in provable if s.default is not None}, {})
    wanted, skipped, missing = dict[str, Value](), dict(profile.left_out), []
    for typed, value in profile.settings_for(model).items():
        key = model.plain_key(typed)
        setting = model.by_key.get(key) or next(iter(model.rates_meant(key)), None)
        if key in model.unanswered:
            skipped[key] = "The receiver did not answer when it was asked for it."
            missing.append(key)
            continue
        if setting is None:
            # A family's own additions to a preset are for those of its units that have them.
            if typed in profile.settings or not profile.preset:
                skipped[key] = f"The {model.title} has no such setting."
        else:
            try:
                value = setting.parse(_translate(value, profile.model, setting))
                wanted[key if key.endswith(EVERY_RATE) else setting.key] = value
                continue
            except InputError as error:
                # Without a model of its own, the file's values are meant for this one.
                if profile.model is None and not profile.preset:
                    raise InputError(f"{profile.name}: on the {model.title}, {error}") from None
                skipped[key] = f"On the {model.title}, {error}"
        missing += [key] if _is_meant_for(profile, model, key, value) else []
    return Fitted(wanted, skipped, tuple(missing))


def _is_meant_for(profile: Profile, model: Model, key: str, value: object) -> bool:
    """Whether a unit that cannot take this value falls short of the profile."""
    if profile.model is None or profile.model.name != model.name:
        return False
    declared = profile.model.by_key.get(key)
    if declared and declared.firmware_bound:
        return False
    # What it cannot send is off already, and a port that it lacks needs none of its usual values.
    if not model.is_plain(key) and "." in key and not key.startswith("rate."):
        return bool(value) and not (declared and value == declared.default)
    return not (key.startswith(("rate.", "CFG-MSGOUT")) and value == 0)


def worth_telling(profile: Profile, model: Model, skipped: Mapping[str, str]) -> dict[str, str]:
    """Of the keys that do not apply, those that the user would miss.

    A preset also holds keys that are there for one family, and switches off much that this model
    does not have in the first place.
    """
    if profile.preset in ("", FACTORY):
        return dict(skipped)

    def is_missed(key: str) -> bool:
        having = sum(any(key in each.by_key for each in family.models) for family in families())
        is_known = key in model.by_key or key in model.unanswered
        return is_known or (bool(profile.settings.get(key)) and having > 1)

    return {key: why for key, why in skipped.items() if is_missed(key)}


def _translate(value: object, source: Model | None, setting: Setting) -> object:
    declared = source and source.by_key.get(setting.key)
    theirs, ours = declared and declared.kind, setting.kind
    if isinstance(theirs, DatumChoice) and isinstance(ours, DatumChoice):
        if theirs.table == ours.table or not isinstance(value, int):
            return value
        code = theirs.code(value)
        number = number_of(ours.table, code) if code else None
        if number is None:
            raise InputError(f"there is no datum {theirs.options[value]}.")
        return number
    if theirs and isinstance(ours, Number) and ours.step == 1 and isinstance(value, float):
        # This model's step is coarser. A rate under a second must not be rounded to "off".
        return max(round(value), 1) if isinstance(ours, Interval) else round(value)
    return value


async def compare(session: Session, wanted: dict[str, Value]) -> Comparison:
    """Read all that the profile names, even what needs the output disturbed for a moment."""
    async with session.working():
        request = Request(disturb=True, expect=wanted)
        readings = await session.read(
            keys_to_read(session, wanted, save=False), Request(expect=wanted)
        )
        if hidden := [key for key in wanted if readings[key].hidden]:
            readings |= await read_all(session, hidden, request)
    if not any(readings[key].answered for key in wanted):
        raise SourceError(session.diagnosis.explain())
    # A value that the receiver overwrites by itself is no difference.
    settings, held = session.model.by_key, session.held_to_2d()
    keys = [key for key in wanted if held or not settings[key].self_overwritten]
    unknown = (key for key in keys if readings[key].value is None)
    unread = {k: readings[k].note for k in unknown if readings[k].guess in (None, wanted[k])}
    differing = [k for k in keys if k not in unread and not has_already(readings[k], wanted[k])]
    differences = [Change(key, readings[key].value, wanted[key]) for key in differing]
    return Comparison(differences, unread, make_plan(session, wanted, readings))
