"""Keeping an old reply out of a legacy unit's rates.

A rate in seconds is the product of two replies: the fix interval, and the message's count of
fixes. An old copy of one with a new copy of the other gives a value that the unit never reported,
which `control` could therefore not know to be old.
"""

import math

from gpsconsole.host.clock import Clock
from gpsconsole.receivers.contract.conversation import LATE_REPLY_S
from gpsconsole.receivers.families.ublox.sections.base import Items
from gpsconsole.receivers.families.ublox.sections.output import RATE_ITEMS


class OldRateGuard:
    def __init__(self, clock: Clock) -> None:
        self._now = clock.now
        self._heard_at: dict[tuple[str, int], float] = {}
        self._doubtful_until: dict[tuple[str, int], float] = {}

    def heard(self, items: Items) -> None:
        factors = (each for each in items.items() if each[0].startswith(RATE_ITEMS))
        self._heard_at |= dict.fromkeys(factors, self._now())

    def changed(self, new: Items, old: Items) -> None:
        for (name, value), at in self._heard_at.items():
            if new.get(name, old.get(name)) != old.get(name):
                self._doubtful_until[name, value] = at + LATE_REPLY_S

    def doubtful_until(self, items: Items) -> float:
        """Only a reply to a poll after this time is sure to be new."""
        return max((self._doubtful_until.get(each, -math.inf) for each in items.items()), default=0)
