"""The simulator without the parts that the driver's tests do not yet expect.

Those tests equate `settings()` with the driver's keys, expect an F9P's jamming state in MON-RF,
and name campaign seeds whose scenarios change with the switches and products. Once they are ready,
delete this module and register `Ublox` and `UbloxSwitches` in `SIMULATORS`.
"""

import re
from dataclasses import make_dataclass, replace
from datetime import datetime
from typing import ClassVar

from gpsconsole.receivers.families.ublox.simulator.messages import BY_NAME
from gpsconsole.receivers.families.ublox.simulator.receiver import Ublox
from gpsconsole.receivers.families.ublox.simulator.switches import UbloxSwitches
from gpsconsole.simulator.switches import switch

_SWITCHES = "m10_baud mode last_page leap_second spoofing spoofing_from spoofing_for"
_SETTINGS = re.compile(
    r"(uart.|usb|i2c|spi)\.|talker|rtcm_input"
    r"|rate\.(nav_(sig|timels|clock|hpposllh|relposned)|rxm_(rtcm|cor)|mon_span|sec_sig)"
)
FewerSwitches = make_dataclass(
    "FewerSwitches",
    [
        (
            "generation",
            str,
            switch(
                "m8", "The product.", ["6", "6t", "7", "m8", "m8t", "m8p", "m9", "f9", "f9t", "m10"]
            ),
        ),
        *((name, ClassVar[object], getattr(UbloxSwitches, name)) for name in _SWITCHES.split()),
    ],
    bases=(UbloxSwitches,),
    frozen=True,
)


class HeldBackUblox(Ublox):
    def __init__(self, switches: UbloxSwitches, started: datetime) -> None:
        super().__init__(switches, started)
        if self.product.protocol == 27.5:
            self.product = replace(self.product, protocol=27.31)
        if self.product.protocol == 32.01 and not switches.dump:  # an M9N without a rate of RAWX
            for layer in self.store.layers.values():
                for port in range(5):
                    layer.pop(BY_NAME["rxm_rawx"].key(port), None)  # type: ignore[call-overload]
            self.follow_settings()

    def settings(self) -> dict[str, object]:
        return _fewer(super().settings())

    def saved_settings(self) -> dict[str, object]:
        return _fewer(super().saved_settings())


def _fewer(settings: dict[str, object]) -> dict[str, object]:
    return {name: value for name, value in settings.items() if not _SETTINGS.match(name)}
