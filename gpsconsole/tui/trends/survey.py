"""The dialogs that hand the survey's mean to the receiver, and that switch pinning off."""

from gpsconsole.control.observing import survey as surveying
from gpsconsole.model.errors import InputError
from gpsconsole.model.units import duration
from gpsconsole.tui import workflows
from gpsconsole.tui.context import Context
from gpsconsole.tui.dialogs import parts
from gpsconsole.tui.dialogs.review import Answer, ReviewDialog


async def use_position(context: Context) -> None:
    workflows.require_receiver(context)
    session, look = context.session, context.look
    await session.identify()  # only then is it known what this unit has
    position = context.analysis.survey.position()
    offers = surveying.offers(session.model, position)
    assert position is not None
    figures = {
        "Position": f"{position.lat:.8f}, {position.lon:.8f} {position.datum or ''}",
        "Above sea level": position.altitude_msl is not None and f"{position.altitude_msl:.2f} m",
        "Above ellipsoid": position.altitude_hae is not None and f"{position.altitude_hae:.2f} m",
        "Mean of": f"{position.fixes:,} fixes in {duration(position.seconds)}",
    }
    possible = {str(n): offer for n, offer in enumerate(offers, 1) if not offer.obstacle}
    body = [
        parts.grid(
            (parts.styled(label, look.muted), parts.styled(text, look.strong))
            for label, text in figures.items()
            if text
        ),
        parts.remarks(look.warning, surveying.cautions(position)),
        parts.grid(
            (
                parts.styled(offer.title, look.muted if offer.obstacle else look.accent),
                parts.styled(offer.obstacle or offer.help, look.text),
            )
            for offer in offers
        ),
    ]
    answers = [Answer(key, offer.title) for key, offer in possible.items()]
    chosen = await context.confirm(ReviewDialog("Use this position", body, answers))
    offer = possible[chosen] if chosen else None
    if offer and offer.action:
        await workflows.run_action(context, offer.action, offer.values)
    elif offer:
        await workflows.change(context, session.model.parse(offer.values), offer.title)


async def switch_pinning_off(context: Context) -> None:
    """The survey starts again afterwards, since the pinned fixes would outweigh the true ones."""
    workflows.require_receiver(context)
    model = context.session.model
    if not (wanted := surveying.unpinning(model)):
        raise InputError(f"We know no setting of the {model.title} that switches pinning off.")
    report = await workflows.change(context, wanted, "Switch pinning off")
    if report and not report.failed:
        context.analysis.restart_survey()
