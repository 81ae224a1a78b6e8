"""Saving a receiver's settings, and comparing a profile with a receiver of any model."""

from pathlib import Path
from typing import NamedTuple

from gpsconsole.control.plan import Change
from gpsconsole.control.reading import read_all, read_settings
from gpsconsole.control.session import Session
from gpsconsole.datums.choice import DatumChoice
from gpsconsole.datums.tables import number_of
from gpsconsole.host.files import check_writable, write_whole
from gpsconsole.model.errors import InputError, SourceError, TransferError
from gpsconsole.model.kinds import Number, Value
from gpsconsole.model.outcome import Reading
from gpsconsole.model.setting import Setting
from gpsconsole.receivers.declaration import Model
from gpsconsole.receivers.driver import Request
from gpsconsole.storage.profile_file import FACTORY, PRESET, Profile, write_profile


class Fitted(NamedTuple):
    """A profile as it applies to one receiver."""

    wanted: dict[str, Value]
    skipped: dict[str, str]
    """The keys that do not apply, and why."""


class Comparison(NamedTuple):
    differences: list[Change]
    unread: dict[str, str]


async def save_profile(session: Session, path: Path) -> dict[str, Reading]:
    check_writable(path)
    readings = await read_settings(session, thorough=True)
    if missed := [key for key, reading in readings.items() if not reading.answered]:
        raise TransferError(
            f"Nothing was saved: the receiver did not answer for {', '.join(missed)}. Try again."
        )
    write_whole(path, write_profile(session.model, readings, session.clock.utc()))
    return readings


async def fit_profile(session: Session, profile: Profile) -> Fitted:
    session.require_model()
    session.model.require_settings()
    wanted, skipped = carry_over(profile, session.model)
    async with session.working():
        await session.driver.know_protocol()
        drifting = [key for key in wanted if session.model.by_key[key].self_overwritten]
        if drifting and session.feed.latest is None:
            await session.line.pause(2.5)
    skipped |= session.driver.inapplicable(wanted)
    if session.feed.latest and session.feed.latest.fix == "3d":
        skipped |= dict.fromkeys(drifting, "With a 3D fix the receiver overwrites it by itself.")
    return Fitted({key: value for key, value in wanted.items() if key not in skipped}, skipped)


def carry_over(profile: Profile, model: Model) -> Fitted:
    if profile.name == PRESET + FACTORY:
        provable = [s for s in model.settings if s.proof != "none" and not s.self_overwritten]
        return Fitted({s.key: s.default for s in provable if s.default is not None}, {})
    wanted, skipped = {}, {}
    for key, value in profile.settings.items():
        setting = model.by_key.get(key)
        if setting is None:
            skipped[key] = f"The {model.title} has no such setting."
            continue
        try:
            wanted[key] = setting.parse(_translate(value, profile.model, setting))
        except InputError as error:
            # Without a model of its own, the file's values are meant for this one.
            if profile.model is None and not profile.name.startswith(PRESET):
                raise InputError(f"{profile.name}: on the {model.title}, {error}") from None
            skipped[key] = f"On the {model.title}, {error}"
    return Fitted(wanted, skipped)


def _translate(value: object, source: Model | None, setting: Setting) -> object:
    theirs, ours = source and source.by_key[setting.key].kind, setting.kind
    if isinstance(theirs, DatumChoice) and isinstance(ours, DatumChoice):
        if theirs.table == ours.table or not isinstance(value, int):
            return value
        code = theirs.code(value)
        number = number_of(ours.table, code) if code else None
        if number is None:
            raise InputError(f"there is no datum {theirs.options[value]}.")
        return number
    if theirs and isinstance(ours, Number) and ours.step == 1 and isinstance(value, float):
        return round(value)  # a finer step than this model has
    return value


async def compare(session: Session, wanted: dict[str, Value]) -> Comparison:
    """A value that the receiver overwrites by itself is no drift."""
    keys = [key for key in wanted if not session.model.by_key[key].self_overwritten]
    async with session.working():
        readings = await read_all(session, keys, Request(disturb=True, expect=wanted))
    if keys and not any(readings[key].answered for key in keys):
        raise SourceError(session.diagnosis.explain())
    unread = {key: readings[key].note for key in keys if readings[key].value is None}
    differing = [key for key in keys if key not in unread and readings[key].value != wanted[key]]
    return Comparison([Change(key, readings[key].value, wanted[key]) for key in differing], unread)
