"""A datum as a setting's value: stored as the model's number, typed as a number or a name."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from gpsconsole.datums.tables import datum_table, number_of
from gpsconsole.model.kinds import Kind, Value
from gpsconsole.model.text import nearest

# Names in common use, and the datum that each usually means.
_NICKNAMES = {
    "ed50": "EUR-M",
    "nad27": "NAS-C",
    "osgb36": "OGB-M",
    "tokyo": "TOY-M",
    "agd66": "AUA",
    "agd84": "AUG",
    "sad69": "SAN-M",
}
_NUMBER_LIKE = re.compile(r"[\W\d_]*\d[\W\d_]*")


@dataclass(frozen=True)
class DatumChoice(Kind):
    table: Path
    """The family's numbers for its built-in datums."""
    own: Mapping[int, str] = field(default_factory=dict)
    """The numbers of datums that the user defines."""

    @cached_property
    def options(self) -> dict[int, str]:
        """Each number with its code and name."""
        options = {}
        for number, entry in datum_table(self.table).items():
            code, title = entry.datum.code, entry.datum.title
            options[number] = title if _squeeze(code) == _squeeze(title) else f"{code} {title}"
            if entry.replaced_by:
                options[number] += f" (superseded by {entry.replaced_by})"
        return dict(sorted({**options, **self.own}.items()))

    @property
    def allowed(self) -> str:
        runs: list[list[int]] = []
        for number in self.options:
            if runs and runs[-1][1] == number - 1:
                runs[-1][1] = number
            else:
                runs.append([number, number])
        numbers = ", ".join(f"{low} to {high}" for low, high in runs)
        return f"a datum's name or code, or its number ({numbers})"

    @property
    def ends(self) -> tuple[Value, ...]:
        table = datum_table(self.table)
        return min(table), max(table)

    def parse(self, typed: object) -> Value:
        text = str(typed).strip()
        if re.fullmatch("[0-9]{1,4}", text):
            if int(text) not in self.options:
                raise ValueError
            return int(text)
        if _NUMBER_LIKE.fullmatch(text):
            raise ValueError("A datum's number is a whole number.")
        found = self.named(text) if isinstance(typed, str) else []
        if len(found) == 1:
            return found[0]
        if not found:
            names = {entry.datum.name for entry in datum_table(self.table).values()}
            raise ValueError(nearest(text, [*sorted(names), *_NICKNAMES]).strip())
        some = "; ".join(f"{number} {self.options[number]}" for number in found[:6])
        more = f"; and {len(found) - 6} more" if len(found) > 6 else ""
        raise ValueError(f"That fits {len(found)} datums: {some}{more}.")

    def named(self, text: str) -> list[int]:
        """The numbers that fit a name. A code wins over a whole name, and that over its words."""
        wanted = _squeeze(text)
        table = datum_table(self.table).values()
        usable = [entry.datum for entry in table]
        has_a_word = re.search(r"[^\W\d_]{3}", text)  # a stray letter or digit names no datum
        code = _NICKNAMES.get(wanted, text)
        for fits in (
            [d for d in usable if _squeeze(d.code) == _squeeze(code)],
            [d for d in usable if wanted in (_squeeze(d.title), _squeeze(f"{d.code}{d.title}"))],
            [d for d in usable if wanted == _squeeze(d.name)],
            [d for d in usable if has_a_word and _words(text) <= _words(f"{d.code} {d.title}")],
        ):
            numbers = {number_of(self.table, datum.code) for datum in fits}
            if numbers:
                return sorted(number for number in numbers if number is not None)
        return [number for number, name in self.own.items() if _squeeze(name) == wanted]

    def search(self, text: str) -> list[int]:
        """The numbers that a picker should list for what has been typed so far."""
        fits = [n for n, name in self.options.items() if _has_words(f"{n} {name}", text)]
        if _NUMBER_LIKE.fullmatch(text):
            exact = [number for number in fits if str(number) == text.strip()]
            return list(dict.fromkeys([*exact, *fits])) if text.strip().isdecimal() else []
        nicknamed = [n for name in _NICKNAMES if _has_words(name, text) for n in self.named(name)]
        return list(dict.fromkeys([*self.named(text), *nicknamed, *fits]))

    def code(self, value: Value) -> str | None:
        """The identity that carries over to other models; None for a datum of the user's own."""
        entry = datum_table(self.table).get(value) if isinstance(value, int) else None
        return entry.datum.code if entry else None

    def label(self, value: Value) -> str:
        name = self.options.get(value) if isinstance(value, int) else None
        return f"{value} ({name})" if name else str(value)


def _squeeze(text: str) -> str:
    return "".join(filter(str.isalnum, text.casefold()))


def _words(text: str) -> set[str]:
    return set(re.findall(r"\w+", text.casefold()))


def _has_words(title: str, words: str) -> bool:
    return all(_squeeze(word) in _squeeze(title) for word in words.split())
