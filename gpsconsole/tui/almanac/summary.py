"""The open file and the receiver's own almanac, in a few lines each."""

from collections.abc import Iterator

from rich.style import Style
from rich.text import Text

from gpsconsole.almanac.contents import GPS_PRNS, OLD_DAYS, Almanac
from gpsconsole.control.almanac import transfer
from gpsconsole.model.gpstime import ERA_WEEKS, WEEK_S, utc_from_gps
from gpsconsole.model.signal import Progress
from gpsconsole.tui.almanac.state import AlmanacState
from gpsconsole.tui.context import Context
from gpsconsole.tui.dialogs.parts import styled
from gpsconsole.tui.look import Look


def era_years(era: int) -> str:
    first, last = (utc_from_gps((era + n) * ERA_WEEKS * WEEK_S).year for n in (0, 1))
    return f"{first}–{last}"


def _row(look: Look, name: str, text: str, style: Style | None = None) -> Text:
    return styled(f"{name:11}", look.muted) + styled(text, style or look.text)


def _listed(prns: tuple[int, ...]) -> str:
    return f"PRN {', '.join(map(str, prns))}" if prns else "none"


def of_file(context: Context, state: AlmanacState) -> Iterator[Text]:
    look, almanac = context.look, context.almanac
    if almanac is None:
        words = "None is open. l opens a YUMA or SEM file, or a receiver's dump."
        yield styled(state.problem or words, look.warning if state.problem else look.muted)
        return
    days = almanac.age_days(state.now)
    age = f"{abs(days):,.{abs(days) < 10:d}f} days {'old' if days >= 0 else 'ahead'}"
    dated = _row(look, "Reference", f"{almanac.reference:%Y-%m-%d}, ")
    yield dated + styled(age, look.warning if abs(days) > OLD_DAYS else look.good)
    how = "assumed" if state.era is None else "chosen"
    era = f"  in era {almanac.era} ({how})"
    yield _row(look, "Week", str(almanac.week)) + styled(era, look.muted)
    unhealthy = tuple(orbit.prn for orbit in almanac.orbits if orbit.health)
    sick = styled(f"; {_listed(unhealthy)} unhealthy" if unhealthy else ", all healthy", look.text)
    yield _row(look, "Satellites", str(len(almanac.orbits))) + sick
    yield _row(look, "Missing", _listed(almanac.missing_prns))


def extras(look: Look, almanac: Almanac | None) -> Iterator[Text]:
    """What only a receiver's dump carries."""
    if almanac and almanac.ionosphere:
        for name, row in zip(("alpha", "beta"), almanac.ionosphere, strict=True):
            yield _row(look, f"Ion {name}", "  ".join(f"{value:.4g}" for value in row))
    if almanac and (utc := almanac.utc):
        yield _row(look, "UTC", f"{utc.leap_s} leap seconds, offset {utc.a0_s:.3g} s")


def warnings(context: Context, state: AlmanacState) -> list[str]:
    almanac = context.almanac
    if almanac is None:
        return []
    if abs(almanac.age_days(state.now)) <= OLD_DAYS:
        return list(almanac.notes)
    old = "It is too far from the date in use to predict well. Get a fresh one."
    return [old, *almanac.notes]


def of_receiver(context: Context, width: int) -> Iterator[Text]:
    look, session = context.look, context.session
    stored, feed = session.stored_almanac, session.feed
    if not session.port.live:
        yield styled("A log has no receiver to ask.", look.muted)
        return
    if stored and stored.prns:
        missing = tuple(prn for prn in GPS_PRNS if prn not in stored.prns)
        sick = f"; {_listed(stored.unhealthy)} unhealthy" if stored.unhealthy else ""
        rows = {"Satellites": f"{len(stored.prns)}{sick}", "Missing": _listed(missing)}
        if stored.date:
            rows["Its date"] = f"{stored.date:%Y-%m-%d}"
        for name, text in rows.items():
            row = _row(look, name, text)
            row.truncate(width, overflow="ellipsis")
            yield row
    elif stored:
        yield _row(look, "Almanac", "none", look.warning)
    elif session.tells_almanac:
        words = "not known" if session.port.unwritable else "not known; r asks"
        yield _row(look, "Almanac", words, look.muted)
    if feed.searching_s is not None:
        yield _row(look, "First fix", f"searching for {feed.searching_s:.0f} s", look.warning)
    elif feed.first_fix_s is not None:
        yield _row(look, "First fix", f"after {feed.first_fix_s:.0f} s", look.good)
    else:
        yield _row(look, "First fix", "timed after a restart", look.muted)
    if context.ready and transfer.why_no_upload(session) and transfer.why_no_download(session):
        yield styled(transfer.why_no_download(session), look.muted)


def progress(look: Look, state: Progress, width: int = 50) -> Text:
    done = round(min(state.fraction or 0, 1) * width)
    bar = Text.assemble(("■" * done, look.primary), ("·" * (width - done), look.muted))
    return Text("\n\n").join([styled(state.text, look.text), bar if state.fraction else Text()])


def no_forecast(context: Context) -> Text:
    look = context.look
    title, words = "No position yet", "The forecast shows with the first fix. p gives a place."
    if context.almanac is None:
        title = "An almanac tells where the satellites will be"
        words = (
            "With one, this chart shows what an elevation mask will cost, and the sky shows the "
            "satellites that should be up but are not heard.\n\nl opens a file"
        )
        session = context.session
        if not (session.port.unwritable or transfer.why_no_orbits(session)):
            words += " · f fetches the receiver's own"
    return styled(f"{title}\n\n", look.strong) + styled(words, look.muted)
