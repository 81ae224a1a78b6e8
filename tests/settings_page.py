"""The settings reference, made from the declarations. `make docs` writes it to docs/settings.md."""

from collections.abc import Iterator

from gpsconsole.cli.listing import default_text, remarks
from gpsconsole.model.setting import Field
from gpsconsole.receivers.contract.model import Model
from gpsconsole.receivers.registry import models

PROOFS = {"query": "read-back", "output": "its effect on the output", "none": "nothing, as a rule"}
_OPENING = """\
# Settings and actions

<!-- Made by `make docs` from the drivers' declarations. Do not edit. -->

Keys are for `get`, `set` and profiles; actions are for `run`. `gpsconsole settings MODEL` prints
the same. An empty default is one that the manual does not give.
"""


def _model(model: Model) -> Iterator[str]:
    yield f"\n## {model.title} (`{model.name}`)\n"
    yield "| Key | Values | Default | Proved by | Meaning |\n|---|---|---|---|---|"
    for each in model.settings:
        cells = each.kind.allowed, default_text(each), PROOFS[each.proof], remarks(each)
        yield f"| `{each.key}` | {' | '.join(cells)} |"
    yield "\n| Action | Meaning | Arguments |\n|---|---|---|"
    for action in model.actions:
        arguments = "<br>".join(map(_argument, action.arguments))
        yield f"| `{action.name}` | {action.help} | {arguments} |"


def _argument(field: Field) -> str:
    default = f" (default {default_text(field)})" if field.default is not None else ""
    return f"`{field.key}`: {field.kind.allowed}{default}. {field.help}".strip()


def reference() -> str:
    lines = (line for model in models().values() if model.settings for line in _model(model))
    return _OPENING + "\n".join(lines) + "\n"


if __name__ == "__main__":
    print(reference(), end="")
