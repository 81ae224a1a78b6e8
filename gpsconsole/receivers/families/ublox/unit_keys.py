"""All keys of one unit, to and from its items. No I/O.

There are plain keys, those of each port, and the maker's own. Several may show the same item, as
`baud`, `uart1.baud` and `CFG-UART1-BAUDRATE` do. A change to one then changes the others.
"""

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress

from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Value, Values
from gpsconsole.model.outcome import Reading, values_of
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL
from gpsconsole.receivers.families.ublox import keys, legacy, maker_keys
from gpsconsole.receivers.families.ublox.configuration import Configuration
from gpsconsole.receivers.families.ublox.maker_keys import MakerSection
from gpsconsole.receivers.families.ublox.sections import SECTION_OF, SECTIONS, output, readings_of
from gpsconsole.receivers.families.ublox.sections.base import Items, Section, items_in_form
from gpsconsole.receivers.families.ublox.sections.constellations import CONSTELLATIONS
from gpsconsole.receivers.families.ublox.sections.plain import POWER
from gpsconsole.receivers.families.ublox.sections.pulse import PULSE
from gpsconsole.receivers.families.ublox.sections.time_mode import TIME_MODE

# The unit checks these groups as a whole, or they need care, whichever of their keys is written.
_WHOLE_GROUPS = {"SIGNAL": CONSTELLATIONS, "TP": PULSE, "TMODE": TIME_MODE, "PM": POWER}
_SECTION_OF_ITEM = {item: each for each in SECTIONS for item in each.items}
_PLAIN_KEYS_OF = {
    item: {key for key in each.keys if item in each.items_of(key)}
    for item, each in _SECTION_OF_ITEM.items()
}


class UnitKeys:
    def __init__(self, configuration: Configuration) -> None:
        self.configuration = configuration
        self._further: dict[str, Section] = {}
        """The keys that are not plain, as far as they have been used."""

    def section(self, key: str) -> Section:
        if key in SECTION_OF:
            return SECTION_OF[key]
        if key not in self._further:
            configuration = self.configuration
            if setting := maker_keys.setting_named(key):
                is_message = legacy.MESSAGE_KEY.fullmatch(key)
                item = key if is_message else configuration.item_of(maker_keys.number_of(key))
                self._further[key] = MakerSection(setting, item)
            else:
                self._further[key] = output.port_section(key, configuration.port)
        return self._further[key]

    def names(self, some: Iterable[str]) -> list[str]:
        """The items to read for these keys."""
        sections = dict.fromkeys(map(self.section, some))
        return [name for each in sections for name in each.items + each.also_reads]

    def readings(self, items: Items, further: Iterable[str] = ()) -> dict[str, Reading]:
        """Of every plain key and of `further`, as far as these items are enough."""
        sections = (self.section(key) for key in further if key not in SECTION_OF)
        return readings_of(items) | {k: v for s in sections for k, v in s.decode(items).items()}

    def values(self, items: Items, further: Iterable[str] = ()) -> dict[str, Value]:
        return values_of(self.readings(items, further))

    def touched_by(self, key: str) -> set[str]:
        """The items that a change to this key may write."""
        return {
            name
            for item in self.section(key).items_of(key)
            for name in self.configuration.written_by(item)
        }

    def home(self, key: str) -> Section | None:
        """The plain section in whose command this key travels, if there is one."""
        if key in SECTION_OF:
            return SECTION_OF[key]
        homes = (
            _SECTION_OF_ITEM.get(item) or _WHOLE_GROUPS.get(item.partition("-")[0])
            for item in sorted(self.touched_by(key))
        )
        return next(filter(None, homes), None)

    def other_names(self, some: Collection[str]) -> set[str]:
        """The other keys whose values change with these, because they show the same items."""
        every, further = set[str](), set[str]()
        for key in some:
            every |= self.touched_by(key)
            further |= set() if key in SECTION_OF else self.touched_by(key)
        found = {key for item in further for key in _PLAIN_KEYS_OF.get(item, ())}
        found |= {key for key in self._further if self.touched_by(key) & every}
        if further & {*output.INTERVAL.items}:
            sections = {**SECTION_OF, **self._further}
            found |= {key for key, each in sections.items() if isinstance(each, output.Rate)}
        return found - {*some}

    def port_rates_in_use(self) -> set[str]:
        items = self.configuration.items
        rates = (each for each in self._further.values() if isinstance(each, output.Rate))
        return {each.keys[0] for each in rates if items.get(each.items[0])}

    def to_write(
        self,
        changes: Values,
        interval: Value | None = None,
        exact: Mapping[str, str] | None = None,
        items: Items | None = None,
    ) -> dict[str, int]:
        """The items for these changes. Raises InputError.

        Rates are counted in `interval`, if given. The maker's keys and the `exact` forms of an undo
        say precisely what an item is to hold, so they have the last word.
        """
        precise, rest = dict[str, int](), dict[str, Value]()
        for key, value in changes.items():
            section = self.section(key)
            form = items_in_form((exact or {}).get(key, "")) if key in section.several_forms else {}
            if isinstance(section, MakerSection):
                precise |= section.encode(changes, {})
            elif form and form.keys() <= {*section.items_of(key)}:
                precise |= form
            else:
                rest[key] = value
        known = self.configuration.after(precise) if items is None else {**items, **precise}
        interval = interval or changes.get(FIX_INTERVAL)
        values = {**rest, FIX_INTERVAL: interval} if interval else rest
        written: dict[str, int] = {}
        for section in dict.fromkeys(map(self.section, rest)):
            written |= section.encode(values, known)
        return written | precise

    def after(self, changes: Values, further: Iterable[str] = ()) -> dict[str, Value]:
        """The values that these changes would lead to; none if they cannot be made."""
        with suppress(InputError, KeyError):
            return self.values(self.configuration.after(self.to_write(changes)), further)
        return {}

    def prefer_plain(self, wanted: Values, port_keys: Iterable[str]) -> dict[str, Value]:
        """The same values without those of the maker's keys that a plain key can stand for."""
        rates = {self.section(key).items: key for key in port_keys if "rate." in key}
        plain = {k: v for k, v in wanted.items() if not isinstance(self.section(k), MakerSection)}
        overlapping = self.other_names(plain) & wanted.keys()
        by_plain, found = self.after(plain, overlapping), {}
        for key, value in wanted.items():
            if key not in plain and (rate := rates.get(self.section(key).items)):
                counts = {
                    k: v for k, v in wanted.items() if k == key or self.home(k) is output.INTERVAL
                }
                found[rate] = self.after(counts, [rate]).get(rate, value)
            elif key in plain or by_plain.get(key) != value:
                found[key] = value
        return found

    def refusals(self, wanted: Values) -> dict[str, str]:
        """Why some keys that are not plain cannot be given these values."""
        further = [key for key in wanted if key not in SECTION_OF]
        found = {key: why for key in further if (why := self._refusal(key, wanted[key]))}
        possible = {key: value for key, value in wanted.items() if key not in found}
        after = self.after(possible, possible) if further else {}
        for missed in (key for key in possible if after.get(key, possible[key]) != possible[key]):
            rivals = sorted(self.other_names([missed]) & possible.keys())
            # A position moves to the unit's grid, so it may differ although nothing contradicts it.
            for key in [missed] if missed not in SECTION_OF else rivals:
                other = rivals[0] if key == missed and rivals else missed
                if other != key:
                    found.setdefault(key, f"It contradicts {other}. Give only one of the two.")
        return found

    def _refusal(self, key: str, value: Value) -> str:
        configuration, section = self.configuration, self.section(key)
        item = section.items[0]
        if configuration.lacks(item):
            return "This firmware does not have it."
        if isinstance(section, output.Rate):
            return ""
        number = section.encode({key: value}, {})[item]
        if number == configuration.items.get(item):
            return ""
        if item == output.BAUD_ITEM and number not in output.BAUDS:
            return f"We could not follow to that speed. Choose one of {sorted(output.BAUDS)}."
        if isinstance(section, MakerSection) and section.is_message:
            return legacy.why_not_restorable(item, number, configuration.items, configuration.port)
        port = keys.PORTS[configuration.port]
        return maker_keys.harm_of(configuration.key_of_item(item), number, port)
