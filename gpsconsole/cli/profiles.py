"""profile, history and undo."""

import sys
from pathlib import Path

import click

from gpsconsole.cli import settings
from gpsconsole.cli.connection import with_receiver, with_source
from gpsconsole.cli.options import PATH, Options, json_option, source_options
from gpsconsole.cli.results import announcer, change_lines, changes_as_json, show_plan, show_report
from gpsconsole.cli.terminal import agreed_output, show, show_json, show_table, tell
from gpsconsole.control.connection.session import Session
from gpsconsole.control.settings import profiles
from gpsconsole.control.settings import undo as undoing
from gpsconsole.control.settings.history import listing
from gpsconsole.host.files import typed_path
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.contract.model import NMEA
from gpsconsole.receivers.registry import models
from gpsconsole.storage import profile_file
from gpsconsole.storage.history import Entry
from gpsconsole.storage.profile_file import PRESET, Profile, load_profile, reasons_in_lines


@click.group()
def profile() -> None:
    """Save, compare and apply files of settings.

    For diff and apply, FILE may be preset:NAME.
    """


@profile.command()
@source_options()
@click.argument("file", type=PATH)
@click.option(
    "--all", "everything", is_flag=True, help="Also the keys that are as from the factory."
)
def save(options: Options, file: Path, everything: bool) -> None:
    """Write the receiver's settings to a TOML file, as a backup."""
    if str(file).startswith("preset:"):
        raise InputError("Presets cannot be changed. Name a file, such as mine.toml.")
    output = agreed_output(file, options.yes)

    async def work(session: Session) -> None:
        readings, left_out = await profiles.save_profile(session, output, everything)
        values = {key: each.value for key, each in readings.items()}
        if options.as_json:
            show_json(
                {
                    "model": session.model.name,
                    "file": str(file),
                    "settings": values,
                    "left_out": left_out,
                }
            )
        else:
            show(f"Saved the {session.model.title}'s settings to {file}.")
        for line in reasons_in_lines("Not kept", left_out):
            tell(line)

    with_receiver(options, work)


def _load(file: str) -> Profile:
    if not file.startswith(PRESET):
        typed_path(file)  # refuses a path that cannot be looked up
    return load_profile(file)


async def _fit(session: Session, loaded: Profile) -> profiles.Fitted:
    fitted = await profiles.fit_profile(session, loaded)
    for line in reasons_in_lines(
        "Left out", profiles.worth_telling(loaded, session.model, fitted.skipped)
    ):
        tell(line)
    return fitted


@profile.command()
@source_options()
@click.argument("file", type=click.Path(readable=False))
def diff(options: Options, file: str) -> None:
    """Show where the receiver differs from a profile."""
    loaded = _load(file)

    async def work(session: Session) -> int:
        wanted, skipped, missing = await _fit(session, loaded)
        differences, unread, _ = await profiles.compare(session, wanted)
        if options.as_json:
            listed = changes_as_json(differences)
            show_json({"differences": listed, "unread": unread, "skipped": skipped})
        else:
            same = "No difference in the rest." if unread or missing else "No difference."
            show("\n".join(change_lines(session.model, differences)) or same)
        for key, why in unread.items():
            tell(f"Not compared: {key}. {why}")
        return 1 if differences else 4 if unread or missing else 0

    sys.exit(with_receiver(options, work))


@profile.command()
@source_options()
@click.argument("file", type=click.Path(readable=False))
@settings.dry_run_option
@settings.force_option
@settings.save_option
def apply(options: Options, file: str, dry_run: bool, force: bool, save: bool) -> None:
    """Send what differs from a profile, and prove it."""
    loaded = _load(file)

    async def work(session: Session) -> int:
        await settings.detect_for_change(session, dry_run=False)
        wanted, skipped, missing = await _fit(session, loaded)
        label = f"profile {Path(file).name}"
        if not dry_run:
            await profiles.require_same_site(session, wanted)
        exit_code = await settings.change(
            options,
            session,
            wanted,
            dry_run=dry_run,
            force=force,
            save=save,
            label=label,
            skipped=skipped,
        )
        return exit_code or (4 if missing and not dry_run else 0)

    sys.exit(with_source(options, work))


@profile.command()
@json_option
def presets(as_json: bool) -> None:
    """List the profiles that come with gpsconsole."""
    named = {profile_file.PRESET + name: text for name, text in profile_file.presets().items()}
    show_json({"presets": named}) if as_json else show_table(named.items())


@click.command()
@click.option("--count", type=click.IntRange(1), help="List only this many of the latest changes.")
@json_option
def history(count: int | None, as_json: bool) -> None:
    """List the changes that have been made, oldest first."""
    entries, skipped = listing()
    shown = entries[-(count or 0) :]
    for problem in skipped:
        tell(problem)
    if as_json:
        keys = {
            "id",
            "time",
            "model",
            "source",
            "label",
            "old",
            "new",
            "outcomes",
            "serial",
            "saved",
        }
        listed = [
            {
                **e.model_dump(mode="json", include=keys),
                "undone": state == "undone",
                "state": state or None,
            }
            for e, state, _ in shown
        ]
        show_json({"history": listed})
    elif not shown:
        tell("No change has been made yet.")
    for entry, state, when in () if as_json else shown:
        suffix = f" ({state})" if state else ""
        show(f"{when}  {entry.model} on {entry.source}: {entry.label}{suffix}")
        show("\n".join(f"    {line}" for line in _entry_lines(entry)))


def _entry_lines(entry: Entry) -> list[str]:
    label, outcomes = models().get(entry.model, NMEA).label, entry.outcomes or {}
    return [
        f"{key}: {label(key, entry.old.get(key))} -> {label(key, new)}  {outcomes.get(key, '')}"
        for key, new in entry.new.items()
    ] or [f"{len(entry.old)} settings were saved first"]


@click.command()
@source_options()
@settings.dry_run_option
def undo(options: Options, dry_run: bool) -> None:
    """Restore what the last change to this receiver replaced."""

    async def work(session: Session) -> int:
        prepared = await undoing.prepare_undo(session)
        tell(f"Undoing {prepared.title}")
        if dry_run:
            for note in prepared.notes:  # a real run has these in its report
                tell(note)
            show_plan(options, session.model, await undoing.preview_undo(session, prepared))
            return 0
        report = await undoing.undo(session, prepared, announcer(session))
        return show_report(options, session, report)

    sys.exit(with_receiver(options, work))
