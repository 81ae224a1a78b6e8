"""How much of the line a Zodiac's output takes."""

from gpsconsole.model.character_format import parse_format
from gpsconsole.model.kinds import Values
from gpsconsole.receivers.contract.abilities import LineBudget, Load
from gpsconsole.receivers.families.zodiac import output, ports
from gpsconsole.receivers.families.zodiac.models import TIMED
from gpsconsole.receivers.families.zodiac.output import KEY_OF, MESSAGE_OF
from gpsconsole.receivers.families.zodiac.unit import ZodiacUnit


class Budget(LineBudget):
    def __init__(self, unit: ZodiacUnit) -> None:
        self._unit = unit

    def keys_needed(self, wanted: Values) -> set[str]:
        if any(key in MESSAGE_OF or key in ports.HOST_KEYS for key in wanted):
            return {"baud", *self._unit.rate_keys()}
        return set()

    def load(self, values: Values) -> Load | None:
        line, home = self._unit.conversation.line, self._unit.modes.home
        baud = values.get("baud", line.baud)
        if not isinstance(baud, int):
            return None
        form = parse_format(str(values.get("framing", line.character_format)))
        protocol = str(values.get("protocol", home))
        load = Load(self.bytes_per_second(protocol, values), int(form.bytes_per_second(baud)))
        # The other protocol's rates cannot be read from here, so only some of them are counted.
        usual = (KEY_OF[name] for name in TIMED[protocol] if output.factory_rate(name))
        complete = protocol == home or all(key in values for key in usual)
        return load if complete or load.overloaded else None

    def bytes_per_second(self, protocol: str, values: Values) -> int:
        """A message without a known rate counts as often as it has been seen to come."""
        timing, total = self._unit.conversation.timing, 0.0
        for name in TIMED[protocol]:
            seconds = values.get(KEY_OF[name], timing.mean_interval(name))
            if isinstance(seconds, int | float) and seconds:
                total += output.size_of(name) / seconds
        return round(total)
