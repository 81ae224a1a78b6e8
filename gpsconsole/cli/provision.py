"""provision: one profile for many receivers."""

import sys
from pathlib import Path
from typing import Any

import click

from gpsconsole.cli.connection import make_session, run_until_stopped, world
from gpsconsole.cli.options import PATH, Options, line_options
from gpsconsole.cli.settings import force_option
from gpsconsole.cli.terminal import complain, show_json, show_table, tell
from gpsconsole.control.connection.interruption import alongside
from gpsconsole.control.provisioning import Order, Provisioning, UnitState
from gpsconsole.host.clock import Clock
from gpsconsole.host.files import storable_name
from gpsconsole.model.text import visible
from gpsconsole.receivers.registry import model_named
from gpsconsole.storage.profile_file import load_profile
from gpsconsole.storage.unit_report import UnitReport


@click.command()
@click.argument("profile", type=click.Path(readable=False))
@click.argument(
    "sources", nargs=-1, required=True, metavar="SOURCE...", type=click.Path(readable=False)
)
@line_options
@click.option(
    "--save/--no-save", default=True, help="Store the settings in each receiver (default: save)."
)
@force_option
@click.option("--report", type=PATH, help="Add a row for each unit to this .csv or .json file.")
@click.option(
    "--require-fix",
    type=click.IntRange(1, 86_400),
    metavar="SECONDS",
    help="Fail a unit that has no fix this long after its changes.",
)
@click.option(
    "--min-satellites",
    type=click.IntRange(1, 200),
    metavar="N",
    help="The fix must use this many satellites. Alone, it waits 60 s for them.",
)
def provision(
    profile: str,
    sources: tuple[str, ...],
    save: bool,
    force: bool,
    report: Path | None,
    require_fix: int | None,
    min_satellites: int | None,
    **line: Any,
) -> None:
    """Bring many receivers to a profile at once, and prove each.

    PROFILE is a file or preset:NAME. The receivers may be of different models.
    """
    options, clock = Options(source="", **line), world().clock
    order = Order(
        profile=load_profile(profile),
        save=save,
        force=force,
        fix_within_s=require_fix,
        min_satellites=min_satellites,
        model_is_given=bool(options.model and model_named(options.model)),
    )
    work = Provisioning(
        order,
        sources,
        lambda source: make_session(options._replace(source=source), may_ask=False),
        clock,
        UnitReport(report) if report else None,
    )
    try:
        run_until_stopped(_with_progress(work, clock))
    finally:
        if options.as_json:
            show_json({"units": [work.entry(unit) for unit in work.units]})
        else:
            show_table([_HEADINGS, *map(_row, work.units)])
        if work.report_problem:
            complain(work.report_problem)
    sys.exit(work.exit_code)


_HEADINGS = ("Source", "Receiver", "Verdict", "")


def _row(unit: UnitState) -> tuple[str, str, str, str]:
    title = unit.model.title if unit.model else ""
    return unit.source, title, unit.verdict or "", unit.summary if unit.verdict else unit.doing


async def _with_progress(work: Provisioning, clock: Clock) -> None:
    """A terminal gets a table that is redrawn; a log gets a line as each unit finishes."""
    if not sys.stderr.isatty():
        work.finished.add(lambda unit: tell(f"{unit.source}: {unit.verdict}"))
        await work.run()
        return
    from rich.console import Console
    from rich.live import Live
    from rich.table import Table
    from rich.text import Text

    def table() -> Table:
        grid = Table.grid(padding=(0, 2))
        for heading in _HEADINGS:
            grid.add_column(no_wrap=True, ratio=None if heading else 1)
        grid.expand = True
        for row in (_HEADINGS, *map(_row, work.units)):
            grid.add_row(*(Text(visible(storable_name(cell))) for cell in row))
        return grid

    async def redraw(live: Live) -> None:
        while True:
            live.update(table(), refresh=True)
            await clock.sleep(0.25)

    with Live(console=Console(stderr=True), auto_refresh=False, transient=True) as live:
        async with alongside(redraw(live)):
            await work.run()
