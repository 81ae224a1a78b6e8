"""checkup: whether the driver is right for one unit."""

import shlex
import sys
from collections import Counter
from pathlib import Path
from textwrap import fill

import click

from gpsconsole.cli import terminal
from gpsconsole.cli.connection import with_receiver
from gpsconsole.cli.options import PATH, Options, source_options
from gpsconsole.control.checkup.proposal import propose
from gpsconsole.control.checkup.run import Checkup, Finding, Findings
from gpsconsole.control.connection.session import Session
from gpsconsole.host.output import Output
from gpsconsole.model.errors import GpsConsoleError, SourceError
from gpsconsole.model.text import show_bytes
from gpsconsole.receivers.contract.model import Model
from gpsconsole.storage.trace import write_trace

_ORDER = ("not-offered", "left-out", "working", "unconfirmed", "failed")


@click.command()
@source_options()
@click.option(
    "--trace",
    type=PATH,
    help="Write the commands and replies to this file, without position or serial number.",
)
def checkup(options: Options, trace: Path | None) -> None:
    """Try each harmless setting, prove it, and put it back.

    It shows whether gpsconsole is right for your receiver. It says what it will do, and asks first.
    """
    output = terminal.agreed_output(trace, options.yes) if trace else None

    async def work(session: Session) -> int:
        proposal = await propose(session)
        opening = (
            f"The check-up changes up to {len(proposal.keys)} settings of the "
            f"{session.model.title}, proves each, and puts it back: {', '.join(proposal.keys)}."
        )
        terminal.tell("\n".join(fill(text, 100) for text in (opening, *proposal.notes)))
        terminal.require_consent("This changes the receiver's settings for a while.", options.yes)
        running = Checkup(session)
        try:
            await running.run()
        finally:
            is_written = not output or _write_trace(running, output)
            if running.findings.by_key or running.findings.ending == "interrupted":
                _show(options, session, running.findings)
        return running.findings.exit_code if is_written else 1

    try:
        sys.exit(with_receiver(options, work))
    except SourceError as error:  # as for provision, a unit that is absent has failed
        raise GpsConsoleError(str(error)) from error


def _write_trace(running: Checkup, output: Output) -> bool:
    if not running.recorder.position:
        return True
    try:
        write_trace(output, running.trace())
    except GpsConsoleError as error:
        terminal.complain(str(error))
        return False
    terminal.tell(f"Wrote the trace to {output.path}. It holds no position and no serial number.")
    return True


def _show(options: Options, session: Session, findings: Findings) -> None:
    model = session.model
    if options.as_json:
        terminal.show_json(_as_json(session, findings))
    elif findings.by_key:
        listed = sorted(findings.by_key.values(), key=lambda each: _ORDER.index(each.verdict))
        terminal.show_table(row for each in listed for row in _rows(model, each))
        counts = Counter(each.verdict for each in reversed(listed))
        terminal.show(f"{model.title}: {', '.join(f'{n} {name}' for name, n in counts.items())}.")
    for problem in findings.problems:
        terminal.complain(problem)
    if findings.not_put_back:
        left = "; ".join(
            f"{key} was {model.label(key, old)}, is {model.label(key, now)}"
            for key, (old, now) in findings.not_put_back.items()
        )
        undo = f"gpsconsole undo {shlex.quote(options.source)}"
        terminal.complain(f"Not put back: {left}. To try again: {undo}")
    elif not findings.problems:
        terminal.tell(
            "Every setting is as it was." if findings.changed_any else "No setting was changed."
        )


def _rows(model: Model, finding: Finding) -> list[tuple[str, str, str]]:
    key, change = finding.key, ""
    if finding.tried is not None:
        change = f"{model.label(key, finding.old)} -> {model.label(key, finding.tried)}"
    sent, received = finding.exchange
    return [
        (key, finding.verdict, ". ".join(filter(None, (change, finding.reason)))),
        *(("", "  sent", show_bytes(data)) for data in sent),
        *(("", "  received", show_bytes(data)) for data in received),
        *([("", "  received", "no reply")] if sent and not received else []),
    ]


def _as_json(session: Session, findings: Findings) -> dict[str, object]:
    return {
        "model": session.model.name,
        "product": session.status.product,
        "firmware": session.status.firmware,
        "verdict": findings.verdict,
        "ending": findings.ending,
        "settings": [
            {
                "key": each.key,
                "verdict": each.verdict,
                "reason": each.reason or None,
                "old": each.old,
                "tried": each.tried,
                "sent": list(map(show_bytes, each.exchange.sent)),
                "received": list(map(show_bytes, each.exchange.received)),
            }
            for each in findings.by_key.values()
        ],
        "not_put_back": {key: each._asdict() for key, each in findings.not_put_back.items()},
        "problems": findings.problems,
    }
