"""What a check-up would do, for the user to agree to. Working that out changes nothing."""

from typing import NamedTuple

from gpsconsole.control.actions import learn_firmware
from gpsconsole.control.checkup.choice import keys_to_compare, select, trials_of
from gpsconsole.control.connection.session import Session
from gpsconsole.control.settings.reading import read_settings
from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Value
from gpsconsole.model.outcome import Reading
from gpsconsole.model.setting import Setting


class Proposal(NamedTuple):
    keys: list[str]
    """Those to try, if their old values can be read."""
    writes: int
    wears_memory: bool
    minutes: int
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
    return Proposal(keys, writes, trials.wears_memory, minutes, notes)


def _likely(setting: Setting, reading: Reading) -> Value:
    """Only to count the writes with. What is put back is read later, and is never a guess."""
    known = (reading.value, reading.guess, setting.default)
    return next((each for each in known if each is not None), setting.kind.ends[0])
