"""The settings command: a model's settings and actions, as text or JSON."""

import textwrap
from collections.abc import Iterator
from itertools import groupby

import click

from gpsconsole.cli.options import complete_model, json_option
from gpsconsole.cli.terminal import show, show_json
from gpsconsole.datums.choice import DatumChoice
from gpsconsole.model.kinds import Choice, Number
from gpsconsole.model.setting import Field, Setting
from gpsconsole.receivers.contract.model import Model
from gpsconsole.receivers.registry import model_named

_COLUMN = 25


@click.command()
@click.argument("model", shell_complete=complete_model)
@json_option
def settings(model: str, as_json: bool) -> None:
    """List a model's settings and actions."""
    declared = model_named(model)
    if as_json:
        show_json(_as_json(declared))
    else:
        show("\n".join(_as_lines(declared)))


def _as_json(model: Model) -> dict[str, object]:
    settings = [
        {**_field(each), "group": each.group, "proof": each.proof, "persistent": each.persistent}
        for each in model.settings
    ]
    actions = [
        {"name": each.name, "help": each.help, "arguments": list(map(_field, each.arguments))}
        for each in model.actions
    ]
    return {"model": model.name, "settings": settings, "actions": actions}


def _field(field: Field) -> dict[str, object]:
    kind = field.kind
    number = kind if isinstance(kind, Number) else None
    options = kind.options.items() if isinstance(kind, Choice | DatumChoice) else ()
    return {
        "key": field.key,
        "help": field.help,
        "allowed": kind.allowed,
        "default": field.default,
        "min": number and number.low,
        "max": number and number.high,
        "unit": (number and number.unit) or None,
        "choices": [{"value": value, "name": name or None} for value, name in options] or None,
    }


def _as_lines(model: Model) -> Iterator[str]:
    yield model.title
    if not model.settings:
        yield "gpsconsole knows no settings for it. It can be watched, and sent raw commands."
    for group, settings in groupby(model.settings, lambda setting: setting.group):
        yield f"\n{group}"
        for setting in settings:
            yield _entry(f"  {setting.key}", f"{_values(setting)} {remarks(setting)}")
    if model.actions:
        yield "\nActions, for `gpsconsole run`"
    for action in model.actions:
        yield _entry(f"  {action.name}", action.help)
        for field in action.arguments:
            yield _entry(f"    {field.key}=", f"{_values(field)} {field.help}")


def _values(field: Field) -> str:
    default = "" if field.default is None else f"; default {default_text(field)}"
    return f"{field.kind.allowed}{default}."


def _entry(name: str, text: str) -> str:
    indent = " " * _COLUMN
    return textwrap.fill(text, 80, initial_indent=name.ljust(_COLUMN), subsequent_indent=indent)


def remarks(setting: Setting) -> str:
    lost = "" if setting.persistent else " It may be lost at power-off."
    return setting.help + lost


def default_text(field: Field) -> str:
    return "" if field.default is None else field.kind.text(field.default)
