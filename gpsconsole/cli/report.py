"""The report command."""

from contextlib import suppress
from typing import TYPE_CHECKING

import click

from gpsconsole.cli.options import Options, corrections_options, source_options
from gpsconsole.cli.terminal import show, show_json, tell
from gpsconsole.cli.watch import open_log, talker_option
from gpsconsole.model.errors import InputError

if TYPE_CHECKING:
    from gpsconsole.control.connection.session import Session


@click.command()
@source_options()
@click.option(
    "--seconds",
    type=click.FloatRange(0, min_open=True),
    help="Stop after this long (default: at the log's end, or at Ctrl-C).",
)
@click.option("--correct-rollover", is_flag=True, help="Correct a log's dates for week rollover.")
@talker_option
@corrections_options
def report(options: Options, seconds: float | None) -> None:
    """Sum up a log or a live run, and list what went wrong."""
    from gpsconsole.cli.report_text import as_text
    from gpsconsole.control.observing.summary import Reporter
    from gpsconsole.link.sources.address import parse_source

    if seconds is not None and not seconds > 0:
        raise InputError("--seconds takes a number above 0.")
    source, reporter = parse_source(options.source), Reporter(options.model)

    async def listen(session: "Session") -> None:
        session.feed.follow(options.talker)
        try:
            await reporter.listen(session, seconds)
        finally:
            for hint in session.feed.command_line_hints():
                tell(hint)

    try:
        if source.is_log and not options.corrections:
            log = open_log(source, options)
            reporter.read(log, seconds)
            for hint in log.command_line_hints():
                tell(hint)
        else:
            from gpsconsole.cli.connection import with_source

            with suppress(KeyboardInterrupt):
                with_source(options, listen)
    except KeyboardInterrupt:
        tell("Interrupted. The report covers what had been read.")
    if options.as_json:
        show_json(reporter.summary())
    else:
        show(as_text(reporter.summary()))
