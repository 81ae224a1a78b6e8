"""The state of the antenna and of jamming, from MON-HW and MON-RF, and the text of INF messages."""

from gpsconsole.receivers.families.ublox.codec.sentences import read_notice
from gpsconsole.wire.binary import Fields

# Starting and unknown say nothing. Each table runs from the best state to the worst.
_ANTENNA = {2: "ok", 4: "open", 3: "short"}
_JAMMING = {1: "ok", 2: "warning", 3: "critical"}
_LONGEST_NOTICE = 200


def from_hardware(payload: bytes) -> Fields | None:
    """MON-HW has 68 bytes on generation 6, and 60 later."""
    if len(payload) not in (60, 68):
        return None
    return {"antenna": _ANTENNA.get(payload[20]), "jamming": _JAMMING.get(payload[22] >> 2 & 3)}


def from_bands(payload: bytes) -> Fields | None:
    """The worst band of MON-RF. One firmware has blocks of 20 bytes, which we cannot read."""
    if len(payload) < 4 or len(payload) != 4 + 24 * payload[1]:
        return None
    return {
        "antenna": _worst(_ANTENNA, set(payload[6::24])),
        "jamming": _worst(_JAMMING, {flags & 3 for flags in payload[5::24]}),
    }


def _worst(states: dict[int, str], codes: set[int]) -> str | None:
    return next((state for code, state in reversed(states.items()) if code in codes), None)


def from_text(payload: bytes) -> Fields | None:
    text = payload[:_LONGEST_NOTICE].partition(b"\0")[0].decode("latin-1").strip()
    return {"notices": (text,), **(read_notice(text) or {})} if text else None
