"""Printing plans and what came of them."""

import shlex
import sys
from collections.abc import Callable, Iterable
from dataclasses import asdict

from gpsconsole.cli.options import Options
from gpsconsole.cli.terminal import complain, show, show_json, show_table, tell
from gpsconsole.control.plan import Change, Plan
from gpsconsole.control.reading import describe_losses
from gpsconsole.control.report import Report
from gpsconsole.control.session import Session
from gpsconsole.model.outcome import Outcome, Result
from gpsconsole.model.text import show_bytes
from gpsconsole.receivers.declaration import Model
from gpsconsole.receivers.steps import Step


def change_lines(model: Model, changes: Iterable[Change]) -> list[str]:
    label = model.label
    return [f"{key}: {label(key, old)} -> {label(key, new)}" for key, old, new in changes]


def step_lines(steps: Iterable[Step]) -> list[str]:
    return [f"{step.text}{f':  {show_bytes(step.data)}' if step.data else ''}" for step in steps]


def plan_lines(model: Model, plan: Plan) -> list[str]:
    load = plan.load if any(key.startswith("rate.") for key, *_ in plan.changes) else None
    budget = (
        [f"The output will take {load.needed} of {load.capacity} bytes a second."] if load else []
    )
    commands = [f"  {line}" for line in step_lines(plan.steps)]
    return [*change_lines(model, plan.changes), *commands, *budget, *plan.notes]


def announcer(session: Session) -> Callable[[Plan], None]:
    return lambda plan: tell("\n".join(plan_lines(session.model, plan)))


def show_plan(options: Options, model: Model, plan: Plan, **more: object) -> None:
    """For --dry-run."""
    if not options.as_json:
        show("\n".join(plan_lines(model, plan)) if plan.changes else "Nothing would change.")
        return
    commands = [
        {"text": step.text, "data": show_bytes(step.data) or None, "hex": step.data.hex() or None}
        for step in plan.steps
    ]
    changes = [{"key": key, "wanted": new, "actual": old} for key, old, new in plan.changes]
    show_json({"changes": changes, "commands": commands, "notes": plan.notes, **more})


def show_report(options: Options, session: Session, report: Report, **more: object) -> int:
    """Returns the exit code."""
    if options.as_json:
        results = [{**asdict(each), "reason": each.reason or None} for each in report.results]
        notes = [*report.notes, *report.problems]
        show_json({"results": results, "notes": notes, "lost": report.lost, **more})
    else:
        show_table(_row(session.model, each) for each in report.results)
    for note in report.notes:
        tell(note)
    undo = f"gpsconsole undo {shlex.quote(options.source)}"
    if report.no_receiver:
        complain(report.no_receiver)
    elif report.failed_halfway:
        proved = [each.key for each in report.results if each.outcome.proved]
        applied = ", ".join(key for key in report.taken if key in proved) or "nothing"
        unsure = ", ".join(key for key in report.taken if key not in proved)
        partly = f" Changed otherwise, or not known: {unsure}." if unsure else ""
        tell(f"Applied: {applied}.{partly} To roll back: {undo}")
    elif report.lost:
        tell(f"{describe_losses(session, report.lost)} To restore them: {undo}")
    sys.stdout.flush()
    return report.exit_code


def _row(model: Model, result: Result) -> tuple[str, str, str]:
    wanted, actual = (model.label(result.key, each) for each in (result.wanted, result.actual))
    if result.outcome.proved:
        text = actual
    elif result.outcome is Outcome.MISMATCH or result.actual is not None:
        text = f"wanted {wanted}, got {actual}"
    else:
        text = "" if result.wanted is None else f"wanted {wanted}"
    return result.key, result.outcome.value, ". ".join(filter(None, (text, result.reason)))
