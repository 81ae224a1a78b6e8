"""The fields of the $PFEC sentences, in both directions."""

from gpsconsole.model.kinds import Prns
from gpsconsole.receivers.families.furuno.models import FV18
from gpsconsole.receivers.families.furuno.protocol import SECTIONS, Section
from gpsconsole.receivers.families.furuno.status import FIX_STATES
from gpsconsole.wire.binary import Description, Row
from gpsconsole.wire.describe import (
    LATITUDE,
    LONGITUDE,
    Column,
    Form,
    bits,
    coded,
    number,
    read_row,
)


def _stamp_text(text: str) -> str:
    if not (len(text) == 12 and text.isdecimal()):
        raise ValueError
    return "{}-{}-{} {}:{}:{}".format(*(text[at : at + 2] for at in range(0, 12, 2)))


def _packed(column: Column) -> Column:
    """N34431234 is 3443.1234,N."""

    def read(text: str) -> str:
        row = read_row(column, [f"{text[1:-4]}.{text[-4:]}", text[0]])
        if not row.unit:
            raise ValueError
        return row.value

    return Column(column.name, column.unit, read)


def _by_prn(states: str, words: dict[str, str]) -> list[Row]:
    """One character for each of PRN 1 to 32."""
    if len(states) != 32:
        return [Row("PRN 1 to 32", states)]
    return [
        Row(
            words.get(code, f"Index {code}"),
            Prns().text(tuple(prn for prn, each in enumerate(states, 1) if each == code)),
        )
        for code in sorted(set(states))
    ]


# fmt: off
_FORMS = {
    "GPclr": Form("Restart", (coded("Clear mode", {
        "1": "erase settings and almanac", "2": "keep everything", "3": "erase the almanac",
        "4": "erase the ephemerides",
    }),)),
    "GPspe": Form("Almanac transfer", (
        coded("Direction", {"ANCOUT": "from the receiver", "ANCINP": "to the receiver"}),
    )),
    "GPtrq": Form("Self-test", (coded("Order", {"0": "start", "1": "end, and restart"}),)),
    "GPsrq": Form("Query for the settings"),
    "GPirq": Form("Query for the output intervals"),
    "GPdrq": Form("Query for the DGPS settings"),
    "GPanc": Form("Almanac date and health", (Column("Almanac date", "local", _stamp_text),)),
    "GPacc": Form("Accuracy of each satellite"),
    "GPast": Form("Fix with local time", (
        coded("Fix", FIX_STATES | {"0": "none"}),
        Column("Satellites used", "", lambda text: str(int(text, 16))),
        coded("Speed and course", {"0": "not valid", "1": "valid"}), number("DOP", "", 0.01),
        _packed(LATITUDE), _packed(LONGITUDE), number("Altitude", "m", 0.1),
        Column("Time", "local", _stamp_text), number("Speed", "km/h", 0.1),
        number("True course", "°", 0.1), number("Magnetic course", "°", 0.1),
    )),
    "GPtst": Form("Self-test result", (
        coded("Status", {"0": "done", "1": "testing"}),
        Column("Program", "", lambda text: f"{text[:7]} version {text[7:]}"),
        coded("Almanac and clock", {"0": "kept", "1": "lost from the backup"}),
        bits("Faults", ("ROM", "RAM", "antenna", "settings backup")),
    )),
    "GPdie": Form("DGPS state", (
        coded("Corrections", {"0": "none", "1": "being received"}), number("Satellites"),
        coded("Station", {"0": "healthy", "1": "unhealthy"}),
        coded("Data", {"0": "normal", "1": "abnormal"}),
        coded("Error", {"0": "none", "1": "unhealthy station", "2": "errors too large",
                        "3": "three satellites or fewer"}),
    )),
}
_ITEM_TITLES = {
    "GPset": "Change settings", "GPssd": "Settings", "GPint": "Change output intervals",
    "GPisd": "Output intervals", "GPdif": "Change DGPS settings", "GPdsd": "DGPS settings",
}
# fmt: on
_VERDICT = Form("ANC Almanac upload", (coded("Verdict", {"OK": "taken", "NG": "refused"}),))


def describe(fields: list[str]) -> Description | None:
    match fields:
        case ["ANC", verdict]:
            return _VERDICT.describe([verdict])
        case ["PFEC", kind, *rest] if kind in _FORMS or kind in _ITEM_TITLES:
            title, rows = _describe(kind, rest)
            return Description(f"{kind} {title}", rows)
    return None


def _describe(kind: str, fields: list[str]) -> Description:
    for section in SECTIONS:
        if kind in (section.command, section.reply):
            return Description(
                _ITEM_TITLES[kind], [_item(section, text) for text in fields if text]
            )
    form = _FORMS[kind]
    if kind == "GPanc" and len(fields) == 2:
        states = _by_prn(fields[1], {"0": "No almanac", "1": "Unhealthy", "2": "Healthy"})
        return Description(form.title, form.describe(fields[:1]).rows + states)
    if kind == "GPacc" and len(fields) == 1:
        return Description(form.title, _by_prn(fields[0], {"X": "Not known"}))
    if kind == "GPtst" and len(fields) == 3 and len(fields[2]) == 2:
        fields = [*fields[:2], *fields[2]]  # the two results may run together
    return form.describe(fields)


def _item(section: Section, text: str) -> Row:
    name, figures = text[: section.name_length], text[section.name_length :]
    item = next((item for item in section.items if item.name == name), None)
    if item is None:
        return Row(f"{name} (in no manual)", figures)
    setting, value = FV18.by_key[item.key], section.value(item, figures)
    title = f"{setting.title} ({name})" if section.name_length == 1 else setting.title
    return Row(title, figures if value is None else setting.kind.label(value))
