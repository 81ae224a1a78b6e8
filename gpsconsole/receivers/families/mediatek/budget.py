"""The bytes a second that the output needs. A unit refuses what does not fit, or drops it."""

import math

from gpsconsole.model.kinds import Values, to_number
from gpsconsole.receivers.contract.abilities import LineBudget, Load
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL
from gpsconsole.receivers.families.mediatek.conversation import MediaTekConversation
from gpsconsole.receivers.families.mediatek.models import RATES
from gpsconsole.receivers.families.mediatek.packets import CHN_FIELD, DTM_FIELD

_KEYS = frozenset((FIX_INTERVAL, "baud", "constellations", *RATES))
_BYTES = {"gll": 51, "rmc": 72, "vtg": 39, "gga": 75, "grs": 80, "gst": 64, "zda": 35}
_BYTES_PER_CONSTELLATION = {"gsa": 62, "gsv": 210}  # GSV with twelve satellites in view
_OTHER_BYTES = {CHN_FIELD: 205, DTM_FIELD: 36}


class Budget(LineBudget):
    def __init__(self, receiver: MediaTekConversation) -> None:
        self._receiver = receiver

    def keys_needed(self, wanted: Values) -> set[str]:
        return set(_KEYS) if _KEYS & wanted.keys() else set()

    def load(self, values: Values) -> Load | None:
        receiver, baud = self._receiver, values.get("baud")
        if not isinstance(baud, int) or not values.get(FIX_INTERVAL) or receiver.line.native_usb:
            return None
        systems = values.get("constellations")
        count = max(len(systems if isinstance(systems, tuple) else receiver.gsv_talkers), 1)
        sizes = _BYTES | {name: size * count for name, size in _BYTES_PER_CONSTELLATION.items()}
        needed = sum(
            size / to_number(seconds)
            for name, size in sizes.items()
            if (seconds := values.get(f"rate.{name}"))
        )
        for position, every_nth in enumerate(receiver.rate_fields):
            if every_nth and position in _OTHER_BYTES:
                needed += _OTHER_BYTES[position] / every_nth / to_number(values[FIX_INTERVAL])
        return Load(math.ceil(needed), int(receiver.line.character_format.bytes_per_second(baud)))
