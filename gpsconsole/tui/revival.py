"""Noticing that a receiver has lost its memory, and the dialog that gives it back."""

from contextlib import suppress

from gpsconsole.control import revival
from gpsconsole.control.almanac import keeping, transfer
from gpsconsole.model.errors import GpsConsoleError
from gpsconsole.model.units import duration
from gpsconsole.tui.base_dialog import Answer, ReviewDialog
from gpsconsole.tui.context import Context
from gpsconsole.tui.dialogs.plan import commands, differences
from gpsconsole.tui.text import labelled, remarks, section
from gpsconsole.tui.workflows import show_report

_KEEP_EVERY_S = 600


class MemoryWatch:
    """Keeps the position while there is a fix, and looks for losses while there is none."""

    def __init__(self, context: Context) -> None:
        self._context, self._session = context, context.session
        self._looked_at: object = None
        self._keep_at = 0.0
        self._told_first_fix_s: float | None = None

    def tick(self) -> None:
        context, session, feed = self._context, self._session, self._session.feed
        signs = revival.signs_of_lost_memory(session)
        if signs and not context.findings.lost_memory and context.tab != "live":
            text = "The receiver has lost its memory. Press g to give it back."
            context.say(text, "warning", lambda: context.findings.lost_memory)
        context.findings.lost_memory = signs
        if not (session.port.live and feed.latest) or feed.stale:
            return
        start = session.units_seen, session.status.restarted_at, session.presence.checked_at
        if feed.latest.has_fix and context.clock.now() >= self._keep_at:
            self._keep_at = context.clock.now() + _KEEP_EVERY_S
            keeping.keep(session)
        elif not feed.latest.has_fix and start != self._looked_at and context.is_free:
            context.work(self._look(start), in_background=True)
        if feed.first_fix_s != self._told_first_fix_s and not context.working:
            self._told_first_fix_s = feed.first_fix_s
            if feed.first_fix_s is not None:
                context.say(f"The first fix took {duration(feed.first_fix_s)}.")

    async def _look(self, start: object) -> None:
        with suppress(GpsConsoleError):  # the user did not ask
            await revival.look_for_losses(self._session)
        self._looked_at = start


async def revive(context: Context) -> None:
    """Show all that would be given back to the receiver, and send it after one yes."""
    context.require_receiver()
    session, look = context.session, context.look
    cure = await revival.prepare_revival(session, context.almanac_file)
    almanac, plan = cure.almanac, cure.plan
    given = {
        "Almanac": almanac and f"{almanac.size}. {almanac.age}",
        "Position": cure.place and "About {lat:.2f}°, {lon:.2f}°".format(**cure.place),
        "Time": cure.sends_time
        and f"This computer's, now {context.clock.utc():%Y-%m-%d %H:%M} UTC",
    }
    cautions = [*almanac.cautions, almanac.consent] if almanac else []
    changes, steps, notes = (plan.changes, plan.steps, plan.notes) if plan else ((), [], ())
    body = [
        labelled(((name, text) for name, text in given.items() if text), look.muted, look.text),
        section("Settings", look.primary, differences(look, session.model, changes)),
        remarks(look.warning, [*cure.left_out, *cautions, *notes]),
        remarks(look.muted, [transfer.transfer_warning(session) if almanac else ""]),
        commands(look, steps, "To be sent for the settings"),
    ]
    answer = Answer("y", "Send", risky=bool(almanac and almanac.consent))
    title = f"Give the {session.model.title} back its memory"
    if await context.confirm(ReviewDialog(title, body, [answer])):
        with context.costly_to_stop("The receiver may be left with only a part of it."):
            report = await revival.revive(session, cure)
        await show_report(context, report, may_roll_back=False)
