"""Reading settings: plainly, until two reads agree, or again after a restart."""

from collections.abc import Collection, Mapping

from gpsconsole.control.connection.session import Notice, Session
from gpsconsole.model.errors import SourceError
from gpsconsole.model.kinds import Value
from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.contract.driver import Request

_MOST_READS = 5
_DISAGREEING = Reading(None, "The receiver's replies keep disagreeing.")


async def read_settings(
    session: Session, keys: Collection[str] = (), *, disturb: bool = True, thorough: bool = False
) -> dict[str, Reading]:
    """The given settings, or all. Raises SourceError if the receiver answers for none.

    Only a `thorough` read waits long enough to be sure that a message is off.
    """
    session.require_model()
    session.model.require_settings()
    session.model.keys_meant(keys)  # a misspelt key is refused even if nothing answers
    async with session.working():
        keys = session.model.keys_meant(keys) or list(session.model.by_key)
        readings = await read_all(session, keys, Request(disturb, thorough))
    if not any(readings[key].answered for key in keys):
        raise SourceError(session.diagnosis.explain())
    return {key: readings[key] for key in keys}


async def get_settings(session: Session, keys: Collection[str] = ()) -> dict[str, Reading]:
    """What a user asks for by name is worth waiting for until it is certain."""
    return await read_settings(session, keys, thorough=bool(keys))


def is_overwritten(session: Session, key: str) -> bool:
    """True if each fix may overwrite this setting, so that a read-back proves nothing."""
    feed = session.feed
    not_3d = feed.latest is not None and feed.latest.fix != "3d" and not feed.stale
    return session.model.by_key[key].self_overwritten and not (not_3d or session.held_to_2d())


async def read_all(session: Session, keys: Collection[str], request: Request) -> dict[str, Reading]:
    """Whatever needs the receiver disturbed is read last, after a word of warning."""
    readings = await session.read(keys, Request(False, request.thorough, request.expect))
    hidden = [key for key in keys if readings[key].hidden]
    if hidden and request.disturb:
        session.notices.send(Notice(session.disturbance_warning))
        more = await session.read(hidden, request)
        readings |= {key: each for key, each in more.items() if key in hidden or key not in keys}
    return readings


async def read_for_history(session: Session, keys: Collection[str]) -> dict[str, Reading]:
    """Values that undo may write back, so neither a guess nor an old reply."""
    asked_at, guard = session.clock.now(), session.settings.stale_replies
    readings = await read_all(session, keys, Request(disturb=True, thorough=True))
    doubtful = [key for key in keys if asked_at < guard.doubtful_until(key, readings[key])]
    return readings | await read_surely(session, doubtful, sent={}, earlier=readings)


def was_lost(reading: Reading) -> bool:
    """The line kept the value from us, as opposed to a receiver that cannot tell it."""
    return not reading.answered or reading == _DISAGREEING


async def read_surely(
    session: Session,
    keys: Collection[str],
    *,
    sent: Mapping[str, Value],
    earlier: Mapping[str, Reading],
    disturb: bool = True,
) -> dict[str, Reading]:
    """Readings that no old reply can have made.

    One read is enough for a value that has just been `sent` and had not been reported before.
    Any other must come twice; an `earlier` reading counts as the first.
    """
    pending, last, sure = list(keys), dict(earlier), {}
    resume_at = session.clock.now()
    for _ in range(_MOST_READS if pending else 0):
        asked_at = resume_at = max(session.clock.now(), resume_at)  # a pause may end a hair early
        readings = await session.read(pending, Request(disturb, expect=sent))
        for key in list(pending):
            reading, before = readings[key], last.get(key)
            last[key] = reading
            doubtful_until = session.settings.stale_replies.doubtful_until(key, reading)
            agrees = before is not None and before.value == reading.value
            unknown = reading.value is None and reading.guess in (None, sent.get(key))
            as_sent = key in sent and reading.value == sent[key]
            drifts = session.model.by_key[key].self_overwritten and not as_sent
            if reading.value is not None and asked_at < doubtful_until:
                resume_at = max(resume_at, doubtful_until)
            elif unknown or as_sent or agrees or drifts:
                sure[key] = reading
                pending.remove(key)
            elif reading.live:
                resume_at = max(resume_at, session.clock.now() + 1)  # the output may lag
        if not pending:
            break
        if resume_at > session.clock.now():
            session.show_progress("Waiting for any late replies to pass")
            await session.line.pause(resume_at - session.clock.now())
    return sure | dict.fromkeys(pending, _DISAGREEING)


async def find_losses(session: Session, before: Mapping[str, Value]) -> dict[str, Value]:
    """Read the settings again, and return the old values of those that are now different."""
    settings, not_ours = session.model.by_key, session.left_to_gpsd(before)
    before = {key: old for key, old in before.items() if key in settings and key not in not_ours}
    session.presence.settings_checked()
    session.settings.doubt(session.every_key())
    now = await session.read(list(before), Request(expect={k: v for k, v in before.items() if v}))
    # A message that has not come in its own time has lost its rate, whatever that is now.
    differing = [
        key
        for key, old in before.items()
        if {now[key].value, now[key].guess} - {None, old} and not settings[key].self_overwritten
    ]
    if any(each.answered for each in now.values()):
        session.settings.lost = {key: before[key] for key in differing}
        session.settings.doubted = {}
        session.settings.drop_unsaved(differing)
    session.changed.send(None)
    return dict(session.lost_settings)


def describe_losses(session: Session, lost: Mapping[str, Value]) -> str:
    label, now = session.model.label, session.known_values()
    changes = (
        f"{key} was {label(key, old)}, is {label(key, now.get(key))}" for key, old in lost.items()
    )
    return f"The receiver lost settings: {'; '.join(changes)}."
