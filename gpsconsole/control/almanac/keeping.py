"""Keeping the last position and almanac of any receiver, for one whose backup battery is dead."""

from contextlib import suppress

from gpsconsole.almanac.stored import Dump, encode_dump
from gpsconsole.control.connection.session import Session
from gpsconsole.model.errors import StorageError
from gpsconsole.storage import last_known

_PLACE_DECIMALS = 2  # about a kilometre, which is as good for a start and gives less away


def kept_for(session: Session) -> last_known.LastKnown:
    """Raises StorageError if a later version has written the file."""
    return last_known.load(_is_simulated(session))


def keep(session: Session, dump: Dump | None = None) -> None:
    """Keep a live receiver's present position, and a download. Failing to is no error."""
    epoch = session.feed.latest if session.port.live else None
    with suppress(StorageError):
        before = kept_for(session)
        known = before.model_copy(deep=True)
        is_measured = epoch and epoch.quality not in ("estimated", "manual", "simulated")
        if epoch and is_measured and epoch.has_fix and epoch.lat and epoch.lon:
            known.position = round(epoch.lat, _PLACE_DECIMALS), round(epoch.lon, _PLACE_DECIMALS)
        if dump:
            known.almanacs[dump.format] = encode_dump(dump).decode("ascii")
        if known != before:
            last_known.store(known, _is_simulated(session))


def _is_simulated(session: Session) -> bool:
    return session.source.lower().startswith("sim:")
