"""Asking what is to be done to the marked sources."""

from collections.abc import Mapping, Sequence

from gpsconsole.control.connection.session import Session
from gpsconsole.control.provisioning.batch import Provisioning
from gpsconsole.control.provisioning.one_unit import Order
from gpsconsole.host.files import typed_path
from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Kind, Number, Switch, Value
from gpsconsole.model.setting import Field
from gpsconsole.storage.profile_file import load_profile
from gpsconsole.storage.unit_report import UnitReport
from gpsconsole.tui.base_app import BaseApp
from gpsconsole.tui.dialogs.arguments import ArgumentForm
from gpsconsole.tui.options import Options


class _Name(Kind):
    ends = ()

    def __init__(self, allowed: str) -> None:
        self._allowed = allowed

    @property
    def allowed(self) -> str:
        return self._allowed

    def parse(self, typed: object) -> Value:
        return str(typed)


_FIELDS = (
    Field("profile", "Profile", _Name("a profile's file, or preset:NAME")),
    Field("save", "Save", Switch(), "Tell each receiver to keep it past power-off.", True),
    Field("fix", "Require a fix in", Number(1, 86_400, "s"), "Leave it empty for no such test."),
    Field("satellites", "Least satellites", Number(1, 200), "In that fix. It may be left empty."),
    Field(
        "report",
        "Report",
        _Name("a .csv or .json file"),
        "Each unit adds a row. It may be left empty.",
    ),
)


async def ask_for_order(
    app: BaseApp, sources: Sequence[str], typed: dict[str, str]
) -> Provisioning | None:
    """None if the user cancels. `typed` fills the form, and keeps the answers for the next time."""
    title = f"Set up {len(sources)} unit{'' if len(sources) == 1 else 's'}"
    about = "Each is detected, changed where it differs from the profile, and proved. "
    about += "Continue starts sending; each change can be undone."
    problem = ""
    while True:
        answer = await app.ask(
            ArgumentForm(app.look, title, about, fields=_FIELDS, typed=typed, problem=problem)
        )
        if answer is None:
            return None
        typed.clear()
        typed.update(answer)
        try:
            return _prepare(app, sources, answer)
        except InputError as error:
            problem = error.without_hint


def _prepare(app: BaseApp, sources: Sequence[str], typed: Mapping[str, str]) -> Provisioning:
    if "profile" not in typed:
        raise InputError("Name a profile, such as unit.toml or preset:marine.")
    values = {each.key: each.parse(typed[each.key]) for each in _FIELDS if each.key in typed}
    options = app.options
    # --model, --baud and --framing belong to the source that came with them, or else to all.
    line = Options() if options.source else options
    order = Order(
        profile=load_profile(typed["profile"]),
        save=bool(values.get("save", True)),
        fix_within_s=int(str(values.get("fix", 0))) or None,
        min_satellites=int(str(values.get("satellites", 0))) or None,
        model_is_given=bool(line.model),
    )

    def make_session(source: str) -> Session:
        return Session(
            source,
            model=line.model,
            baud=line.baud,
            character_format=line.character_format,
            read_only=options.read_only,
            clock=options.clock,
        )

    return Provisioning(
        order,
        sources,
        make_session,
        options.clock,
        UnitReport(typed_path(typed["report"])) if "report" in typed else None,
    )
