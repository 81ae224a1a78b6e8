"""The options that every command on a source takes."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from gpsconsole.host.files import typed_path
from gpsconsole.model.character_format import CharacterFormat, parse_format
from gpsconsole.model.errors import InputError

if TYPE_CHECKING:
    from gpsconsole.link.sources.address import CorrectionSource

Command = Callable[..., None]
json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
share_option = click.option(
    "--share",
    multiple=True,
    metavar="ADDRESS",
    help="Pass the receiver's output on to tcp://[HOST]:PORT, udp://HOST:PORT or pty:PATH; or "
    "only its RTCM, to tcp://[HOST]:PORT?only=rtcm or ntrip://[USER[:PASSWORD]@]HOST/MOUNT. "
    "May be repeated.",
)


class _TypedPath(click.Path):
    def convert(self, value: Any, param: object, ctx: object) -> Path:
        return typed_path(str(value))


PATH = _TypedPath()
"""The type of every argument that names a file."""


class Options(NamedTuple):
    source: str
    model: str | None
    baud: int | None
    framing: CharacterFormat
    as_json: bool
    read_only: bool
    yes: bool
    # Only some commands take these.
    talker: str | None = None
    correct_rollover: bool = False
    share: tuple[str, ...] = ()
    corrections: "CorrectionSource | None" = None


def complete_model(ctx: object, parameter: object, typed: str) -> list[str]:
    from gpsconsole.receivers.registry import models

    return [name for name in models() if name.startswith(typed)]


def complete_key(ctx: click.Context, parameter: object, typed: str) -> list[str]:
    from gpsconsole.receivers.registry import models

    named = models().get(ctx.params.get("model") or "")
    keys = {key for model in ([named] if named else models().values()) for key in model.by_key}
    return sorted(key for key in keys if key.startswith(typed))


_LINE_OPTIONS = (
    click.option(
        "--model", shell_complete=complete_model, help="The receiver's model (default: detect it)."
    ),
    click.option(
        "--baud", type=click.IntRange(50, 12_000_000), help="The port's speed (default: detect it)."
    ),
    click.option(
        "--framing",
        default="8N1",
        metavar="8N1|7E1|...",
        callback=lambda ctx, parameter, text: parse_format(text),
        help="The port's data bits, parity and stop bits (default: 8N1).",
    ),
    json_option,
    click.option("--read-only", is_flag=True, help="Never write to the receiver."),
    click.option("--yes", is_flag=True, help="Answer yes to any question."),
)


def line_options(command: Command) -> Command:
    """The options of `Options`, without SOURCE."""
    for option in reversed(_LINE_OPTIONS):
        command = option(command)
    return command


def source_options(required: bool = True) -> Callable[[Command], Command]:
    """SOURCE and the common options, given to the command as its first argument."""

    def decorate(command: Command) -> Command:
        @click.argument("source", required=required, type=click.Path(readable=False))
        @line_options
        @functools.wraps(command)
        def with_options(**given: Any) -> None:
            if "corrections" in given:
                parts = map(given.pop, ("corrections", "rtcm_baud", "send_position"))
                given["corrections"] = _corrections(*parts)
            common = {name: given.pop(name) for name in Options._fields if name in given}
            command(Options(**common), **given)

        return with_options

    return decorate


send_position_option = click.option(
    "--send-position", is_flag=True, help="Tell the caster where the rover is, as some need."
)
rtcm_baud_option = click.option(
    "--rtcm-baud", type=click.IntRange(50), help="The speed of a serial RTCM-SOURCE."
)


def corrections_options(command: Command) -> Command:
    """--corrections and what goes with it, which become `Options.corrections`."""
    return click.option(
        "--corrections",
        metavar="RTCM-SOURCE",
        help="Forward RTCM to the receiver from ntrip://[USER[:PASSWORD]@]HOST/MOUNT, or from a "
        "file, port or socket.",
    )(send_position_option(rtcm_baud_option(command)))


def _corrections(text: str | None, baud: int | None, position: bool) -> "CorrectionSource | None":
    if text is not None:
        from gpsconsole.link.sources.address import CorrectionSource

        return CorrectionSource(text, baud, position)
    if position or baud:
        raise InputError("--send-position and --rtcm-baud go with --corrections. Add it.")
    return None


def assignments(words: tuple[str, ...], example: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for word in words:
        key, equals, value = word.partition("=")
        if not equals:
            raise InputError(f"{word!r} has no value. Write KEY=VALUE, as in {example}.")
        if pairs.setdefault(key.strip().lower(), value) != value:
            raise InputError(f"{key} is given twice. Keep one.")
    return pairs
