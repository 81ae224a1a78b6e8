"""A receiver whose backup battery is dead: telling the signs, and giving back what it has lost."""

from contextlib import suppress
from dataclasses import dataclass, field

from gpsconsole.almanac.contents import EraRule
from gpsconsole.almanac.formats import AlmanacFile, parse_file
from gpsconsole.analysis.sky import OLDEST_ALMANAC_DAYS
from gpsconsole.control.almanac import transfer
from gpsconsole.control.almanac.keeping import kept_for
from gpsconsole.control.almanac.uploading import UploadPlan
from gpsconsole.control.connection.session import Session
from gpsconsole.control.report import Report
from gpsconsole.control.settings.plan import Plan, preview, require_same_receiver
from gpsconsole.control.settings.reading import read_settings
from gpsconsole.control.settings.saving import values_left_by_us
from gpsconsole.control.settings.undo import restore_lost
from gpsconsole.model.errors import InputError, StorageError
from gpsconsole.model.gpstime import ERA_WEEKS
from gpsconsole.model.kinds import Value
from gpsconsole.receivers.almanac_files import dump_formats

_ERA_DAYS = 7 * ERA_WEEKS
_WRONG_DATE_DAYS = 60


def signs_of_lost_memory(session: Session) -> list[str]:
    """What shows that it started with nothing in its memory. Empty once it has a fix."""
    epoch, almanac = session.feed.latest, session.status.almanac
    if not session.port.live or epoch is None or epoch.has_fix or session.feed.stale:
        return []
    signs = ["no almanac"] if almanac and not almanac.prns else []
    behind_days = (session.clock.utc().date() - epoch.date).days if epoch.date else 0
    # A date that is whole eras behind is only a week rollover.
    is_rollover = min(behind_days % _ERA_DAYS, -behind_days % _ERA_DAYS) <= _WRONG_DATE_DAYS
    if behind_days > 0 and not is_rollover:
        signs.append(f"its date is {epoch.date}")
    # One that must be told to save forgets unsaved settings with the best of batteries.
    if session.lost_settings and (signs or not session.can_save):
        signs.append("settings are lost")
    return signs


async def look_for_losses(session: Session) -> None:
    """Ask a receiver that has no fix what it holds, as far as that does not disturb its output.

    A setting that an earlier run changed, and that has its factory value again, counts as lost.
    """
    if session.tells_almanac and not session.almanac_warning:
        await transfer.read_holdings(session)
    await session.identify()
    if ours := _changed_from_factory(session):
        readings = await read_settings(session, ours, disturb=False)
        has_signs = bool(signs_of_lost_memory(session))
        for key, reading in readings.items():
            default, now = session.model.by_key[key].default, reading.value
            is_factory_value = now == default or (default is None and has_signs)
            if now not in (None, ours[key]) and is_factory_value:
                session.settings.lost.setdefault(key, ours[key])
        session.changed.send(None)


def _changed_from_factory(session: Session) -> dict[str, Value]:
    changed = {}
    for key, value in values_left_by_us(session).items():
        setting = session.model.by_key[key]
        with suppress(InputError):  # the history may be of a unit with other firmware
            if not setting.self_overwritten and setting.parse(value) != setting.default:
                changed[key] = setting.parse(value)
    return changed


@dataclass
class Revival:
    """What would be given back. Nothing has been sent."""

    units_seen: int
    almanac: UploadPlan | None = None
    place: dict[str, float] = field(default_factory=dict)
    sends_time: bool = False
    settings: dict[str, Value] = field(default_factory=dict)
    plan: Plan | None = None
    """That of the settings."""
    left_out: list[str] = field(default_factory=list)
    """What cannot be given back, and why."""


async def prepare_revival(session: Session, opened: AlmanacFile | None = None) -> Revival:
    """`opened` is an almanac to use if it is newer than those that were kept."""
    await transfer.learn_abilities(session)
    await look_for_losses(session)
    revival, place, texts = Revival(session.units_seen), session.feed.last_position, []
    try:
        kept = kept_for(session)
        place, texts = place or kept.position, [*kept.almanacs.values()]
    except StorageError as error:
        revival.left_out.append(error.without_hint)
    if why_not := transfer.why_no_upload(session):
        revival.left_out.append(why_not)
    elif not (session.status.almanac and session.status.almanac.prns):
        revival.almanac = _newest_that_fits(session, texts, opened)
        if revival.almanac is None:
            revival.left_out.append(
                "No recent almanac that it takes has been kept. Download one from a receiver that "
                "has had a fix for a quarter of an hour, and it is kept for the next time."
            )
    revival.sends_time = transfer.takes_seed(session)
    if revival.sends_time and place:
        revival.place = {"lat": place[0], "lon": place[1]}
    elif revival.sends_time:
        revival.left_out.append("No position is known yet. The next fix is kept for the next time.")
    # What cannot be read without stopping the output is compared when it is sent.
    hidden = {key for key, reading in session.readings.items() if reading.hidden}
    wanted = {key: old for key, old in _changed_from_factory(session).items() if key in hidden}
    wanted |= session.lost_settings
    revival.settings = {
        k: old for k, old in wanted.items() if k not in session.inapplicable(wanted)
    }
    if revival.settings:
        revival.plan = await preview(session, revival.settings)
    if not (revival.almanac or revival.sends_time or revival.settings):
        raise InputError(" ".join(["There is nothing to give back.", *revival.left_out]))
    return revival


def _newest_that_fits(
    session: Session, kept: list[str], opened: AlmanacFile | None
) -> UploadPlan | None:
    now, files = session.clock.utc(), [opened] if opened else []
    for text in kept:
        with suppress(InputError):  # it is damaged
            files.append(parse_file(text.encode(), EraRule(now), dump_formats()))
    ages = [(abs((now - each.date).days), each) for each in files if each.date]
    plans = []
    for age_days, file in sorted(ages, key=lambda each: each[0]):
        with suppress(InputError):  # this model cannot take it
            if age_days <= OLDEST_ALMANAC_DAYS:
                plans.append(transfer.plan_upload(session, file))
    return next((plan for plan in plans if not plan.consent), plans[0] if plans else None)


async def revive(session: Session, revival: Revival) -> Report:
    """Send it all, once the user has agreed. `feed.first_fix_s` then times the first fix.

    The settings go last, since an upload restarts some receivers.
    """
    require_same_receiver(session, revival.units_seen)
    session.feed.time_first_fix()
    report = Report()
    if revival.almanac or revival.sends_time:
        report = await transfer.quick_start(session, revival.almanac, revival.place)
    if wanted := report.lost | revival.settings:
        since = session.clock.now()
        restored = await restore_lost(session, wanted, reviewed=revival.plan)
        report.results = await transfer.unless_forgotten(session, report.results, since)
        report.results += restored.results
        report.notes += restored.notes
        report.problems += restored.problems
        report.lost = {}
    return report
