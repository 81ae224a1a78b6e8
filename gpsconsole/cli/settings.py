"""get, set, run and send."""

import sys

import click

from gpsconsole.cli.connection import named_model, with_receiver, with_source
from gpsconsole.cli.options import Options, assignments, complete_key, source_options
from gpsconsole.cli.results import announcer, show_plan, show_report, step_lines
from gpsconsole.cli.terminal import complain, require_consent, show, show_json, show_table, tell
from gpsconsole.control import actions
from gpsconsole.control.connection.session import Session
from gpsconsole.control.settings.changes import apply
from gpsconsole.control.settings.plan import preview
from gpsconsole.control.settings.reading import get_settings
from gpsconsole.model.errors import InputError, SourceError
from gpsconsole.model.kinds import Values
from gpsconsole.model.outcome import Reading
from gpsconsole.model.setting import Action
from gpsconsole.model.text import show_bytes, visible
from gpsconsole.wire.binary import BinaryFrame
from gpsconsole.wire.lines import TextFrame

dry_run_option = click.option("--dry-run", is_flag=True, help="Show what would be sent, and stop.")
force_option = click.option(
    "--force", is_flag=True, help="Apply rates even if the output would overload the line."
)
save_option = click.option(
    "--save", is_flag=True, help="Also store the settings in the receiver, to outlast power-off."
)


@click.command()
@source_options()
@click.argument("keys", nargs=-1, metavar="[KEY...]", shell_complete=complete_key)
def get(options: Options, keys: tuple[str, ...]) -> None:
    """Read the receiver's settings."""
    if model := named_model(options):
        model.keys_meant(keys)

    async def work(session: Session) -> int:
        readings, model = await get_settings(session, keys), session.model

        def label(key: str, reading: Reading) -> str:
            if reading.value is None and reading.guess is not None:
                return f"{model.label(key, reading.guess)}?"
            return model.label(key, reading.value)

        unknown = {} if keys else session.status.unknown_items
        if options.as_json:
            values = {key: each.value for key, each in readings.items()}
            notes = {key: each.note for key, each in readings.items() if each.note}
            show_json(
                {"model": model.name, "settings": values, "notes": notes, "unknown_items": unknown}
            )
        else:
            rows = [(key, label(key, r), r.note) for key, r in readings.items()]
            rows += [(name, text, "No manual explains it.") for name, text in unknown.items()]
            show_table(
                (key, ". ".join(filter(None, texts)).replace("?. ", "? ")) for key, *texts in rows
            )
        return int(not all(each.answered for each in readings.values()))

    sys.exit(with_receiver(options, work))


@click.command("set")
@source_options()
@click.argument(
    "changes", nargs=-1, required=True, metavar="KEY=VALUE...", shell_complete=complete_key
)
@dry_run_option
@force_option
@save_option
def set_(
    options: Options, changes: tuple[str, ...], dry_run: bool, force: bool, save: bool
) -> None:
    """Change settings, and prove each change."""
    typed = assignments(changes, "elevation_mask=10")
    if model := named_model(options):
        model.parse(typed)

    async def work(session: Session) -> int:
        await detect_for_change(session, dry_run)
        wanted = session.model.parse(typed)
        return await change(
            options, session, wanted, dry_run=dry_run, force=force, save=save, label="set"
        )

    sys.exit(with_source(options, work))


async def detect_for_change(session: Session, dry_run: bool) -> None:
    """A dry run works read-only too; it then cannot know the present values."""
    if not dry_run:
        session.require_writable()
    await session.detect()
    if not (dry_run and session.port.unwritable):
        session.require_model()


async def change(
    options: Options,
    session: Session,
    wanted: Values,
    *,
    dry_run: bool,
    force: bool,
    save: bool,
    label: str,
    **more: object,
) -> int:
    if not dry_run:
        report = await apply(
            session, wanted, force=force, save=save, label=label, on_plan=announcer(session)
        )
        return show_report(options, session, report, **more)
    plan = await preview(session, wanted, save=save)
    if not session.port.unwritable and not session.diagnosis.heard_receiver:
        raise SourceError(session.diagnosis.explain())
    if not force:
        plan.refuse_overload()
    show_plan(options, session.model, plan, **more)
    return 0


@click.command(context_settings={"ignore_unknown_options": True})
@source_options()
@click.argument("action")
@click.argument("arguments", nargs=-1, metavar="[NAME=VALUE...]")
@click.option("--wait", is_flag=True, help="After a restart, wait and time the first fix.")
@dry_run_option
def run(
    options: Options, action: str, arguments: tuple[str, ...], wait: bool, dry_run: bool
) -> None:
    """Run an action: restart, self-test, seed, and so on.

    `gpsconsole settings MODEL` lists a model's actions. The names of arguments may be left out
    if they come in order, as in: run /dev/ttyUSB0 restart cold
    """
    if model := named_model(options):
        model.action(action).parse(_by_name(model.action(action), arguments))

    async def work(session: Session) -> int:
        declared = session.model.action(action)
        job = await actions.prepare_action(session, action, _by_name(declared, arguments))
        warning = job.erases and f"This erases {job.erases}."
        if dry_run:
            lines = [*step_lines(job.steps), *filter(None, [warning])]
            show_json({"plan": lines}) if options.as_json else show("\n".join(lines))
            return 0
        if warning:
            require_consent(warning, options.yes)
        report = await actions.run_action(session, declared.name, job)
        first_fix_s = await actions.await_first_fix(session) if wait else session.feed.first_fix_s
        if first_fix_s:
            report.notes.append(f"First fix after {first_fix_s:.0f} s.")
        facts = sorted(session.status.facts.values())
        if not options.as_json and not report.results:
            show_table((fact.label, fact.text) for fact in facts)
        by_label = {fact.label: fact.text for fact in facts}
        return show_report(
            options,
            session,
            report,
            facts=by_label,
            first_fix_s=first_fix_s,
            status=actions.typed_status(session),
        )

    sys.exit(with_receiver(options, work))


def _by_name(action: Action, words: tuple[str, ...]) -> dict[str, str]:
    """An action's arguments by name, from NAME=VALUE, --NAME VALUE or values in order."""
    named, rest = [], iter(words)
    switches = [field.key for field in action.arguments if field.default is False]
    in_order = (field.key for field in action.arguments)
    for word in rest:
        if word.startswith("--"):
            name, equals, value = word[2:].partition("=")
            if not equals:
                value = "on" if name in switches else next(rest, "")
            named.append(f"{name.replace('-', '_')}={value}")
        elif "=" in word:
            named.append(word)
        elif key := next(in_order, None):
            named.append(f"{key}={word}")
        else:
            raise InputError(f"{word!r} is one argument too many for {action.name}.")
    return assignments(tuple(named), "mode=cold")


@click.command()
@source_options()
@click.argument("text")
@click.option(
    "--seconds",
    type=click.FloatRange(0, 3600),
    default=3.0,
    help="How long to listen for replies (default: 3).",
)
@click.option("--all", "everything", is_flag=True, help="Show the periodic output too.")
def send(options: Options, text: str, seconds: float, everything: bool) -> None:
    """Send a raw command, and show the replies.

    TEXT is a sentence; the $ and the checksum are added if the receiver needs them. Hex bytes with
    spaces between them are sent as they are.
    """
    if danger := actions.raw_danger(actions.raw_command(text)):
        require_consent(danger, options.yes)

    async def work(session: Session) -> int:
        session.require_writable()
        if session.must_search:
            await session.detect(ask="if silent")
        data = actions.raw_command(text, session.model.name)
        if not danger and (for_this_model := actions.raw_danger(data)):
            await session.require_consent(for_this_model)
        frames = await actions.exchange(session, data, seconds, everything)
        replies = [show_bytes(frame.raw) for frame in frames]
        refusal = actions.raw_refusal(data, frames)
        if options.as_json:
            show_json({"sent": show_bytes(data), "replies": replies, "refusal": refusal or None})
        else:
            tell(f"Sent {show_bytes(data)}")
            show("\n".join(replies)) if replies else tell("No reply came.")
            binary = (each for each in frames if isinstance(each, BinaryFrame))
            for frame in (each for each in binary if not isinstance(each, TextFrame)):
                title, rows = frame.framing.describe(frame)
                fields = (f"  {row.name}: {row.value} {row.unit}".rstrip() for row in rows)
                tell("\n".join(map(visible, (title, *fields))))
        if not session.diagnosis.heard_receiver:
            raise SourceError(session.diagnosis.explain())
        if refusal:
            complain(refusal)
        return int(bool(refusal))

    sys.exit(with_source(options, work))
