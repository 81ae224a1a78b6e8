"""The group of commands. Each is imported only when it runs, so that the start is quick."""

import os
import sys
from importlib import import_module
from pathlib import Path

import click

from gpsconsole.cli import watch
from gpsconsole.cli.failures import reporting_failures
from gpsconsole.cli.options import PATH, Options, share_option, source_options
from gpsconsole.cli.signals import handling_signals
from gpsconsole.cli.terminal import ErrorIgnoringStream, output_state
from gpsconsole.model.errors import InputError
from gpsconsole.model.text import nearest

# In the order of the help page: each command's module in this package, and its name there.
_HOMES = {
    "console": "main.console",
    "watch": "watch.watch",
    "report": "report.report",
    "ports": "discover.ports",
    "detect": "discover.detect",
    "settings": "settings.settings",
    "get": "settings.get",
    "set": "settings.set_",
    "run": "settings.run",
    "send": "settings.send",
    "profile": "profiles.profile",
    "history": "profiles.history",
    "undo": "profiles.undo",
    "provision": "provision.provision",
    "almanac": "almanac.almanac",
    "checkup": "checkup.checkup",
    "record": "record.record",
    "corrections": "corrections.corrections",
    "simulate": "discover.simulate",
}


class _Commands(click.Group):
    """Arguments that name no command are passed to `console`."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if ctx.resilient_parsing:  # shell completion
            return super().parse_args(ctx, args)
        # Found before parsing, so that a usage error is printed as JSON too.
        flags = args[: args.index("--")] if "--" in args else args
        output_state().owes_json = "--json" in flags and args[0] != "watch"
        with reporting_failures():
            if not args or args[0] not in (*_HOMES, "-h", "--help", "--version"):
                if args and args[0].isalpha() and not os.path.lexists(args[0]):
                    hint = nearest(args[0], _HOMES)
                    ctx.fail(f"{args[0]!r} is neither a command nor a source.{hint}")
                args = ["console", *args]
            return super().parse_args(ctx, args)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_HOMES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _HOMES:
            return None
        module, name = _HOMES[cmd_name].split(".")
        command: click.Command = getattr(import_module(f"gpsconsole.cli.{module}"), name)
        return command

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
def console(
    options: Options,
    almanac: Path | None,
    theme: str | None,
    correct_rollover: bool,
    talker: str | None,
    share: tuple[str, ...],
) -> None:
    """Open the console; without SOURCE, its connect screen."""
    from gpsconsole.link.sources.address import parse_source

    if options.source:
        parse_source(options.source)
    if not sys.stdout.isatty():
        raise InputError("The console needs a terminal. In a pipe, use `gpsconsole watch SOURCE`.")
    from gpsconsole.tui import launch
    from gpsconsole.tui.base_app import Options as Start

    start = Start(
        source=options.source or None,
        model=options.model,
        baud=options.baud,
        character_format=options.framing,
        read_only=options.read_only,
        correct_rollover=correct_rollover,
        talker=talker,
        almanac=almanac,
        theme=theme,
        share=share,
    )
    sys.exit(launch.run_console(start))


def main() -> None:
    if sys.stdout is None:  # started with standard output closed
        sys.stdout = Path(os.devnull).open("w", encoding="utf-8")  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="replace")
    if sys.stderr:
        sys.stderr = sys.__stderr__ = ErrorIgnoringStream(sys.stderr)  # type: ignore[assignment,misc]
    with handling_signals():
        commands(prog_name="gpsconsole")
