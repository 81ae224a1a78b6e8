"""The datum of a receiver that does not name it in its output."""

from gpsconsole.control.connection.session import Notice, Session
from gpsconsole.datums.choice import DatumChoice
from gpsconsole.receivers.contract.model import NMEA


def datum_setting(session: Session) -> str | None:
    reading, setting = session.readings.get("datum"), session.model.by_key.get("datum")
    if not reading or reading.value is None or not setting:
        return None
    code = setting.kind.code(reading.value) if isinstance(setting.kind, DatumChoice) else None
    return code or f"user {reading.value}"


def label_positions(session: Session, given: str | None = None) -> None:
    """From now on, epochs bear the datum that is `given`, else read, else last set on this line."""
    units_seen, known = -1, None

    def datum() -> str | None:
        nonlocal units_seen, known
        if units_seen != session.units_seen:
            units_seen, known = session.units_seen, datum_setting(session) or _last_set(session)
        known = datum_setting(session) or known
        return known

    if given:
        session.feed.unnamed_datum = lambda: given
    elif session.port.live:
        session.feed.unnamed_datum = datum


def _last_set(session: Session) -> str | None:
    from gpsconsole.control.settings.history import last_datum  # it is slow to import

    has_setting = session.model is NMEA or "datum" in session.model.by_key
    code = last_datum(session) if has_setting else None
    if code not in (None, "WGS84"):
        text = f"The positions are taken to be in the datum that was last set on this port: {code}."
        session.notices.send(Notice(text))
    return code
