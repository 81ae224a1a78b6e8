"""Printing plans and what came of them."""

import shlex
from collections.abc import Callable, Iterable

from gpsconsole.cli.options import Options
from gpsconsole.cli.terminal import complain, show, show_json, show_table, tell
from gpsconsole.control.connection.session import Session
from gpsconsole.control.report import Report
from gpsconsole.control.settings import saving
from gpsconsole.control.settings.plan import NOT_SAVED, Change, Plan
from gpsconsole.control.settings.reading import describe_losses
from gpsconsole.model.outcome import Outcome, Result, result_as_json
from gpsconsole.model.text import show_bytes
from gpsconsole.receivers.contract.model import Model
from gpsconsole.receivers.contract.steps import Step

_MOST_UNCHANGED_ROWS = 5


def change_lines(model: Model, changes: Iterable[Change]) -> list[str]:
    label = model.label
    return [f"{key}: {label(key, old)} -> {label(key, new)}" for key, old, new in changes]


def step_lines(steps: Iterable[Step]) -> list[str]:
    return [f"{step.text}{f':  {show_bytes(step.data)}' if step.data else ''}" for step in steps]


def plan_lines(model: Model, plan: Plan, notes: Iterable[str]) -> list[str]:
    lines = change_lines(model, plan.changes)
    lines += [f"{line} (as a side effect)" for line in change_lines(model, plan.side_effects)]
    lines += [f"  {line}" for line in step_lines(plan.steps)]
    if load := plan.load:
        lines.append(f"The output will take {load.needed} of {load.capacity} bytes a second.")
    for port, load in plan.other_loads.items():
        lines.append(f"On {port} it will take {load.needed} of {load.capacity} bytes a second.")
    return [*lines, *map(_with_hint, notes)]


def _with_hint(note: str) -> str:
    return f"{note} --save stores it." if note == NOT_SAVED else note


def announcer(session: Session) -> Callable[[Plan], None]:
    """Prints a plan before it is sent. Its lasting notes come with the report."""
    return lambda plan: tell("\n".join(plan_lines(session.model, plan, plan.before_sending)))


def changes_as_json(changes: Iterable[Change]) -> list[dict[str, object]]:
    return [{"key": key, "wanted": new, "actual": old} for key, old, new in changes]


def show_plan(options: Options, model: Model, plan: Plan, **more: object) -> None:
    """For --dry-run."""
    if not options.as_json:
        lines = plan_lines(model, plan, plan.notes)
        show("\n".join(lines) if plan.changes or plan.steps else "Nothing would change.")
        return
    commands = [
        {"text": step.text, "data": show_bytes(step.data) or None, "hex": step.data.hex() or None}
        for step in plan.steps
    ]
    changes = {
        "changes": changes_as_json(plan.changes),
        "side_effects": changes_as_json(plan.side_effects),
    }
    show_json({**changes, "commands": commands, "notes": plan.notes, **more})


def show_report(options: Options, session: Session, report: Report, **more: object) -> int:
    """Print the results and how to roll back. Returns the exit code."""
    if options.as_json:
        results = list(map(result_as_json, report.results))
        notes = [*report.notes, *report.problems]
        show_json({"results": results, "notes": notes, "lost": report.lost, **more})
    else:
        show_table(_rows(session.model, report.results))
    for note in report.notes:
        tell(_with_hint(note))
    undo = f"gpsconsole undo {shlex.quote(options.source)}"
    if report.no_receiver:
        complain(report.no_receiver)
    elif report.failed_halfway:
        applied, unsure = map(", ".join, report.taken_by_proof())
        partly = f" Changed otherwise, or not known: {unsure}." if unsure else ""
        tell(f"Applied: {applied or 'nothing'}.{partly} To roll back: {undo}")
    elif report.lost:
        tell(f"{describe_losses(session, report.lost)} To restore them: {undo}")
    return report.exit_code


def _rows(model: Model, results: list[Result]) -> list[tuple[str, str, str]]:
    """A long run of settings that were right already is one row, so that the rest stand out."""
    same = [each for each in results if each.outcome is Outcome.UNCHANGED and not each.reason]
    if len(same) <= _MOST_UNCHANGED_ROWS:
        return [_row(model, each) for each in results]
    rows = [_row(model, each) for each in results if each not in same]
    return [*rows, (f"{len(same)} settings", Outcome.UNCHANGED.value, "")]


def _row(model: Model, result: Result) -> tuple[str, str, str]:
    wanted, actual = (model.label(result.key, each) for each in (result.wanted, result.actual))
    if result.key == saving.KEY:
        text = ""  # the reason says it all
    elif result.outcome.proved:
        text = actual
    elif result.actual is not None and result.actual == result.wanted:
        text = f"{actual}, but not in force as wanted"
    elif result.outcome is Outcome.MISMATCH or result.actual is not None:
        text = f"wanted {wanted}, got {actual}"
    else:
        text = "" if result.wanted is None else f"wanted {wanted}"
    return result.key, result.outcome.value, ". ".join(filter(None, (text, result.reason)))
