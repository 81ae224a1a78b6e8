"""The state of the antenna, of jamming and of spoofing, and the text of INF messages."""

from gpsconsole.receivers.families.ublox.codec.sentences import read_notice
from gpsconsole.wire.binary import Fields

# Starting and unknown say nothing. Each table runs from the best state to the worst.
_ANTENNA = {2: "ok", 4: "open", 3: "short"}
_JAMMING = {1: "ok", 2: "warning", 3: "critical"}
_SPOOFING = {1: "ok", 2: "warning", 3: "warning"}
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


def from_security(payload: bytes) -> Fields | None:
    """SEC-SIG. Firmware with its version 2 leaves the jamming state of MON-RF at "unknown"."""
    if payload[:1] == b"\1" and len(payload) == 12:
        jamming, spoofing = payload[4], payload[8]
    elif payload[:1] in (b"\2", b"\3") and len(payload) >= 4:
        jamming, spoofing = payload[1], payload[1] >> 3
    else:
        return None
    # The lowest bit of each says whether its detector is on.
    return {
        "jamming": _JAMMING.get(jamming >> 1 & 3) if jamming & 1 else None,
        "spoofing": _SPOOFING.get(spoofing >> 1 & 7) if spoofing & 1 else None,
    }


def from_status(payload: bytes) -> Fields:
    return {"spoofing": _SPOOFING.get(payload[7] >> 3 & 3)}


def _worst(states: dict[int, str], codes: set[int]) -> str | None:
    return next((state for code, state in reversed(states.items()) if code in codes), None)


def from_text(payload: bytes) -> Fields | None:
    text = payload[:_LONGEST_NOTICE].partition(b"\0")[0].decode("latin-1").strip()
    return {"notices": (text,), **(read_notice(text) or {})} if text else None
