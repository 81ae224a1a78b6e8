"""Which sentences are due in a second."""

from gpsconsole.receivers.families.furuno.simulator.parameters import DEFAULT_RATES

_AFTER_DTM = frozenset({"GGA", "GLL", "RMC", "ast"})


class Schedule:
    def __init__(self) -> None:
        self.rates = dict(DEFAULT_RATES)
        self._wait_s = dict.fromkeys(DEFAULT_RATES, 0)
        self._once: set[str] = set()

    def set_rate(self, name: str, seconds: int) -> None:
        self.rates[name], self._wait_s[name] = seconds, 0

    def send_once(self, name: str) -> None:
        self._once.add(name)

    def restart(self) -> None:
        self._wait_s = dict.fromkeys(DEFAULT_RATES, 0)
        self._once.clear()

    def next_second(self) -> list[tuple[tuple[str, ...], bool]]:
        """Groups of sentences by priority, each with whether it is a single copy, not periodic."""
        # DTM stays due until there is a position to go in front of (inferred).
        self._wait_s["DTM"] -= 1
        with_dtm = self.rates["DTM"] > 0 and self._wait_s["DTM"] <= 0
        groups: list[tuple[tuple[str, ...], bool]] = []
        for name, seconds in self.rates.items():
            due = name != "DTM" and self._count_down(name, seconds)
            if not due and name not in self._once:
                continue
            if with_dtm and name in _AFTER_DTM:
                self._wait_s["DTM"] = self.rates["DTM"]
                groups.append((("DTM", name), not due))
            else:
                groups.append(((name,), not due))
        self._once.clear()
        return groups

    def _count_down(self, name: str, seconds: int) -> bool:
        self._wait_s[name] -= 1
        if not seconds or self._wait_s[name] > 0:
            return False
        self._wait_s[name] = seconds
        return True
