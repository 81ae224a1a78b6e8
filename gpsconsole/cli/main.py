"""The entry point. Commands import what they need when they run, so that the start is quick."""

import os
import signal
import sys
from pathlib import Path
from typing import Any

import click

from gpsconsole.cli import almanac, discover, profiles, settings, watch
from gpsconsole.cli.options import Options, source_options
from gpsconsole.cli.terminal import Unfailing, complain
from gpsconsole.model.errors import GpsConsoleError, InputError
from gpsconsole.model.text import nearest

_INTERRUPTED = 130


class _Commands(click.Group):
    """Whatever names no command is for the console."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        known = args and (args[0] in self.commands or args[0] in ("-h", "--help", "--version"))
        if not known and not ctx.resilient_parsing:
            if args and args[0].isalpha() and not Path(args[0]).exists():
                hint = nearest(args[0], self.commands)
                ctx.fail(f"{args[0]!r} is neither a command nor a source.{hint}")
            args = ["console", *args]
        return super().parse_args(ctx, args)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            result = super().invoke(ctx)
            sys.stdout.flush()
        except GpsConsoleError as error:
            complain(str(error))
            ctx.exit(error.exit_code)
        except KeyboardInterrupt:
            complain("Interrupted.")
            ctx.exit(_INTERRUPTED)
        except OSError as error:
            # Nothing more can be written there, not even when Python flushes at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            if isinstance(error, BrokenPipeError):
                ctx.exit(0)
            complain(f"{error.filename or 'Cannot write the output'}: {error.strerror}.")
            ctx.exit(1)
        return result


@click.group(
    "gpsconsole",
    cls=_Commands,
    subcommand_metavar="[SOURCE] | COMMAND ...",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Exit: 0 done and proved; 1 failed, or a difference; 2 bad input, nothing sent; "
    "3 no port or no receiver; 4 nothing failed, but something is unconfirmed.",
)
@click.version_option(package_name="gpsconsole", message="gpsconsole %(version)s")
def commands() -> None:
    """Watch and set up a GPS receiver, and prove every change.

    Without a command it opens the console. To try it with no hardware: gpsconsole sim://gn80

    SOURCE is a serial port (/dev/ttyUSB0, COM3), socket://HOST:PORT, rfc2217://HOST:PORT,
    gpsd://HOST, a log file, - for standard input, or sim://MODEL. MODEL is gn80, fv18, zodiac,
    orion or nmea.
    """


@commands.command()
@source_options(required=False)
@click.option("--almanac", type=click.Path(path_type=Path), help="An almanac for the sky.")
@click.option("--theme", help="A theme for this run.")
@click.option("--correct-rollover", is_flag=True, help="Correct a log's dates for week rollover.")
def console(
    options: Options, almanac: Path | None, theme: str | None, correct_rollover: bool
) -> None:
    """Open the console; without SOURCE, its connect screen."""
    from gpsconsole.link.source import parse_source

    if options.source:
        parse_source(options.source)
    if not sys.stdout.isatty():
        raise InputError("The console needs a terminal. In a pipe, use `gpsconsole watch SOURCE`.")
    from gpsconsole.tui import launch
    from gpsconsole.tui.options import Options as Start

    line = options.source or None, options.model, options.baud, options.read_only
    sys.exit(launch.run_console(Start(*line, correct_rollover, almanac, theme)))


for _command in (
    *(watch.watch, discover.ports, discover.detect),
    *(settings.settings, settings.get, settings.set_, settings.run, settings.send),
    *(profiles.profile, profiles.history, profiles.undo, almanac.almanac),
    *(watch.record, watch.corrections, discover.simulate),
):
    commands.add_command(_command)


def main() -> None:
    # Being told to end is treated like Ctrl-C, so that the receiver is put back as it was.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for name in ("SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, lambda *_: signal.raise_signal(signal.SIGINT))
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="replace")
    if sys.stderr:
        sys.stderr = sys.__stderr__ = Unfailing(sys.stderr)  # type: ignore[assignment,misc]
    commands(prog_name="gpsconsole")
