"""What a piece of work came to: a message if all was proved, and otherwise a dialog."""

from gpsconsole.control.report import Report
from gpsconsole.model.outcome import Outcome
from gpsconsole.receivers.contract.model import Model
from gpsconsole.tui.dialogs import parts
from gpsconsole.tui.dialogs.review import Answer, ReviewDialog
from gpsconsole.tui.look import Look

_MOST_IN_A_MESSAGE = 3


def needs_dialog(report: Report) -> bool:
    unconfirmed = any(each.outcome is Outcome.UNCONFIRMED for each in report.results)
    return report.failed or bool(report.no_receiver) or unconfirmed


def success_message(model: Model, report: Report) -> str:
    done = [each for each in report.results if each.outcome is not Outcome.UNCHANGED]
    if len(done) > _MOST_IN_A_MESSAGE:
        lines = [f"✓ All {len(done)} changes are proved."]
    elif report.results and not done:
        lines = ["The receiver had that already. Nothing was sent."]
    else:
        lines = [
            f"✓ {parts.title_of(model, each.key)} {each.outcome}: {parts.in_words(model, each)}"
            for each in done
        ]
    return "\n".join([*lines, *report.notes]) or "Done."


def outcome_dialog(
    look: Look, model: Model, report: Report, *, offer_roll_back: bool, title: str = ""
) -> ReviewDialog:
    """Every result, the unproved first. The dialog's answer is true for a roll-back."""
    body = [
        parts.outcomes(look, model, sorted(report.results, key=lambda each: each.outcome.proved)),
        parts.remarks(look.bad, [report.no_receiver, *report.problems]),
        parts.remarks(look.muted, report.notes),
    ]
    if offer_roll_back:
        body.insert(0, parts.styled(_what_was_applied(model, report), look.warning))
        return ReviewDialog(title or "Applied in part", body, [Answer("y", "Roll back")], "Keep")
    if report.failed or report.no_receiver:
        return ReviewDialog("Not done", body)
    return ReviewDialog(title or "Sent, but not proved", body)


def _what_was_applied(model: Model, report: Report) -> str:
    proved = {each.key for each in report.results if each.outcome.proved}
    titles = {key: parts.title_of(model, key) for key in report.taken}
    applied = ", ".join(title for key, title in titles.items() if key in proved)
    unsure = ", ".join(title for key, title in titles.items() if key not in proved)
    sentences = [f"Applied: {applied}."] if applied else []
    if unsure:
        sentences.append(f"May have changed: {unsure}.")
    return " ".join(sentences)
