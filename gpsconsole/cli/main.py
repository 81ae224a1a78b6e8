"""The group of commands. Each is imported only when it runs, so that the start is quick."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import NoReturn

import click

from gpsconsole.cli import terminal, watch
from gpsconsole.cli.options import PATH, Options, corrections_options, share_option, source_options
from gpsconsole.cli.signals import handling_signals
from gpsconsole.host.files import write_advice
from gpsconsole.model.errors import GpsConsoleError, InputError
from gpsconsole.model.text import nearest

# In the order of the help page: each command's module in this package, and the first line of its
# docstring. With that here, listing the commands imports none of them.
COMMANDS = {
    "console": ("main", "Open the console; without SOURCE, its connect screen."),
    "watch": ("watch", "Print one line for each receiver cycle."),
    "report": ("report", "Sum up a log or a live run, and list what went wrong."),
    "ports": ("discover", "List the serial ports, without opening any."),
    "detect": ("discover", "Find a receiver's model, speed and protocol."),
    "settings": ("listing", "List a model's settings and actions."),
    "get": ("settings", "Read the receiver's settings."),
    "set": ("settings", "Change settings, and prove each change."),
    "run": ("settings", "Run an action: restart, self-test, seed, and so on."),
    "send": ("settings", "Send a raw command, and show the replies."),
    "profile": ("profiles", "Save, compare and apply files of settings."),
    "history": ("profiles", "List the changes that have been made, oldest first."),
    "undo": ("profiles", "Restore what the last change to this receiver replaced."),
    "provision": ("provision", "Bring many receivers to a profile at once, and prove each."),
    "almanac": ("almanac", "Move, show, convert and use almanacs."),
    "checkup": ("checkup", "Try each harmless setting, prove it, and put it back."),
    "record": ("record", "Save the receiver's raw bytes to FILE, until stopped."),
    "corrections": ("corrections", "Forward RTCM corrections from a caster, file, port or socket."),
    "mounts": ("corrections", "List the bases of an NTRIP caster."),
    "simulate": ("discover", "Run a simulated receiver on a pseudo-terminal, until stopped."),
}

_INTERRUPTED = 130


def load_command(name: str) -> click.Command:
    members = vars(import_module(f"gpsconsole.cli.{COMMANDS[name][0]}")).values()
    return next(each for each in members if isinstance(each, click.Command) and each.name == name)


class _Commands(click.Group):
    """Arguments that name no command are passed to `console`."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if ctx.resilient_parsing:  # shell completion
            return super().parse_args(ctx, args)
        # Found before parsing, so that a usage error is printed as JSON too.
        flags = args[: args.index("--")] if "--" in args else args
        terminal.output_state().owes_json = "--json" in flags and args[0] != "watch"
        with reporting_failures():
            if any("@" in word or "ntrip" in word.lower() for word in args):
                from gpsconsole.link.sources.caster_address import set_password_aside

                args[:] = [set_password_aside(word) for word in args]
            if not args or args[0] not in (*COMMANDS, "-h", "--help", "--version"):
                if args and args[0].isalpha() and not os.path.lexists(args[0]):
                    hint = nearest(args[0], COMMANDS)
                    ctx.fail(f"{args[0]!r} is neither a command nor a source.{hint}")
                args = ["console", *args]
            return super().parse_args(ctx, args)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        """Only enough of it for the help page and for completion. `resolve_command` loads it."""
        return click.Command(cmd_name, help=COMMANDS[cmd_name][1]) if cmd_name in COMMANDS else None

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, _, rest = super().resolve_command(ctx, args)
        return name, load_command(name) if name else None, rest

    def format_help_text(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        from gpsconsole.receivers.registry import model_names

        super().format_help_text(ctx, formatter)
        formatter.write_paragraph()
        with formatter.indentation():
            formatter.write_text(f"MODEL is one of: {', '.join(model_names())}.")
            formatter.write_paragraph()
            formatter.write_text("To try it with no hardware: gpsconsole sim://MODEL")

    def invoke(self, ctx: click.Context) -> None:
        with reporting_failures():
            super().invoke(ctx)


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

    Without a command it opens the console.

    SOURCE is a serial port (/dev/ttyUSB0, COM3), socket://HOST:PORT, rfc2217://HOST:PORT,
    gpsd://HOST, a log file, - for standard input, or sim://MODEL.
    """


@click.command()
@source_options(required=False)
@click.option("--almanac", type=PATH, help="An almanac file to predict the sky from.")
@click.option("--theme", help="The colour theme, for this run only.")
@click.option("--correct-rollover", is_flag=True, help="Correct a log's dates for week rollover.")
@watch.talker_option
@share_option
@corrections_options
def console(options: Options, almanac: Path | None, theme: str | None) -> None:
    """Open the console; without SOURCE, its connect screen."""
    from gpsconsole.link.sources.address import parse_source

    if options.source:
        parse_source(options.source)
    if corrections := options.corrections:
        from gpsconsole.control.corrections.stream import parse_rtcm_source

        parse_rtcm_source(corrections.text)
    if not sys.stdout.isatty():
        raise InputError("The console needs a terminal. In a pipe, use `gpsconsole watch SOURCE`.")
    terminal.ask_for_passwords(corrections and corrections.text, options.share)
    from gpsconsole.tui import launch
    from gpsconsole.tui.base_app import Options as Start

    start = Start(
        source=options.source or None,
        model=options.model,
        baud=options.baud,
        character_format=options.framing,
        read_only=options.read_only,
        correct_rollover=options.correct_rollover,
        talker=options.talker,
        almanac=almanac,
        theme=theme,
        share=options.share,
        corrections=corrections,
    )
    sys.exit(launch.run_console(start))


def main() -> None:
    if sys.stdout is None:  # started with standard output closed
        sys.stdout = Path(os.devnull).open("w", encoding="utf-8")  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="replace")
    if sys.stderr:
        sys.stderr = sys.__stderr__ = terminal.ErrorIgnoringStream(sys.stderr)  # type: ignore[assignment,misc]
    with handling_signals():
        commands(prog_name="gpsconsole")


@contextmanager
def reporting_failures() -> Iterator[None]:
    """Turn whatever ends a command into a message and an exit code."""
    try:
        try:
            yield
        except SystemExit as ending:
            if ending.code:
                raise
        terminal.flush_output()
    except click.ClickException as error:
        if "@" in error.message:  # it may quote a mistyped address
            from gpsconsole.link.sources.caster_address import without_password

            error.message = " ".join(map(without_password, error.message.split(" ")))  # type: ignore[misc]
        _show_as_json(error.format_message(), error.exit_code)
        raise
    except GpsConsoleError as error:
        _fail(str(error), error.exit_code)
    except KeyboardInterrupt:
        _fail("Interrupted.", _INTERRUPTED)
    except BrokenPipeError:
        terminal.flush_output()  # the reader of a help page has left
        raise click.exceptions.Exit(0) from None
    except OSError as error:
        subject = f"Cannot use {error.filename}" if error.filename else "A system call failed"
        _fail(f"{subject}: {error.strerror or error}.", 1)
    finally:
        terminal.flush_output()
        # A reader that has left wanted no more. Any other failure has lost output.
        lost = terminal.output_state().error
        lost = None if isinstance(lost, BrokenPipeError) else lost
        if lost:
            terminal.complain(f"Cannot write the output: {write_advice(lost)}")
    if lost:
        raise click.exceptions.Exit(1)


def _fail(text: str, exit_code: int) -> NoReturn:
    terminal.complain(text)
    _show_as_json(text, exit_code)
    raise click.exceptions.Exit(exit_code)


def _show_as_json(text: str, exit_code: int) -> None:
    if terminal.output_state().owes_json:
        terminal.show_json({"error": text, "exit_code": exit_code})
