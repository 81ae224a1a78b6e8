"""What a check-up may try on a u-blox, and what its trace may hold."""

import re
from collections.abc import Iterable, Mapping

from gpsconsole.model.kinds import Value, to_number
from gpsconsole.receivers.contract import trials
from gpsconsole.receivers.contract.blanking import Kept, blanked_sentence, only_bytes
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL
from gpsconsole.receivers.families.ublox import keys
from gpsconsole.receivers.families.ublox.codec.frames import as_ubx, encode
from gpsconsole.receivers.families.ublox.messages import MESSAGES
from gpsconsole.receivers.families.ublox.sections.time_mode import ECEF, GEODETIC, TIME_MODE
from gpsconsole.wire.codec import Frame

_ALL, _TIME_OF_WEEK = ((0, 256),), ((0, 4),)
_SETTINGS = ("PRT", "MSG", "RATE", "TP5", "NAVX5", "SBAS", "NMEA", "RXM", "GNSS")
_BYTES = {
    **{f"CFG-{name}": _ALL for name in _SETTINGS},
    **{f"NAV-{name}": _TIME_OF_WEEK for name in ("DOP", "EOE", "POSLLH", "VELNED")},
    **dict.fromkeys(("ACK-ACK", "ACK-NAK", "NAV-STATUS", "NAV-TIMEUTC"), _ALL),
    "CFG-NAV5": ((0, 4), (12, 36)),  # without the altitude for 2D
    "CFG-TMODE": ((0, 4), (16, 28)),  # these three without the position
    "CFG-TMODE2": ((0, 4), (16, 28)),
    "CFG-TMODE3": ((0, 4), (20, 32)),
    "MON-COMMS": _ALL,
    "NAV-PVT": ((0, 22),),
    "NAV-SOL": ((0, 12),),
    "NAV-SAT": ((0, 6),),
    "NAV-SVINFO": ((0, 5),),
}
"""By message, the spans of its payload that are kept."""
_POSITION_KEYS = {keys.KEYS[name + end] for name in ECEF + GEODETIC for end in ("", "_HP")}
_VERSION_LINE = re.compile(rb"(FWVER|PROTVER|MOD|FIS|ROM BASE)[ =]|[A-Z;]+\0|\d\.\d\d \(")
_SIGNS = r"u-blox [Aa][Gg] - www\.u-blox\.com$|txbuf alloc$|(Resetting|Starting) GNSS$"
_SENTENCES: Mapping[str, Kept] = {name: {4: _SIGNS} for name in ("GPTXT", "GNTXT")}


def _blanked(frame: Frame) -> bytes | None:
    message = as_ubx(frame)
    if message is None:
        return blanked_sentence(frame, _SENTENCES)
    payload = _blanked_payload(message.name, message.payload)
    return None if payload is None else encode(message.id, payload)


def _blanked_payload(name: str, payload: bytes) -> bytes | None:
    if name == "SEC-UNIQID":  # not zeros, which would tell the driver that the unit has none
        return payload[:4] + b"\1" * len(payload[4:])
    if name == "MON-VER":
        known = (at for at in range(40, len(payload), 30) if _VERSION_LINE.match(payload, at))
        return only_bytes(payload, [(0, 40), *((at, at + 30) for at in known)])
    if name == "CFG-VALGET" and payload[:1] == b"\0":
        return payload  # a poll, which has keys but no values
    if name in ("CFG-VALGET", "CFG-VALSET"):
        return only_bytes(payload, [(0, 4), *_keys_and_known_values(payload)])
    return only_bytes(payload, _BYTES[name]) if name in _BYTES else None


def _keys_and_known_values(payload: bytes) -> Iterable[tuple[int, int]]:
    at = 4
    while size := keys.size_of(key := int.from_bytes(payload[at : at + 4], "little")):
        yield at, at + 4 + (size if key in keys.NAMES and key not in _POSITION_KEYS else 0)
        at += 4 + size


def _on_usual_pulse(candidates: trials.Candidates) -> trials.Candidates:
    def if_usual(old: Value, unit: trials.TrialUnit) -> Iterable[object]:
        length_s = to_number(unit.values.get("pps_length", 0))
        if unit.values.get("pps_period") != 1 or not 0 < length_s < 0.5:
            raise trials.NotHarmlessError(
                "An unusual pulse may not go back in the form that it had."
            )
        return candidates(old, unit)

    return if_usual


TRIALS = trials.Trials(
    harmless={
        FIX_INTERVAL: trials.longer_interval,
        "platform": trials.either("default", "land"),
        "static_hold_speed": trials.nudged(0.01),
        "static_hold_distance": trials.nudged(1),
        "elevation_mask": trials.nudged(1),
        "signal_mask": trials.nudged(1),
        "sbas_corrections": trials.flipped,
        "sbas_ranging": trials.flipped,
        "sbas_integrity": trials.only_from(True, False, trials.LOSES_FIX),
        "pps": trials.flipped,
        "pps_period": _on_usual_pulse(trials.either(0.5)),
        "pps_length": _on_usual_pulse(trials.either(0.05, 0.04)),
        "pps_only_locked": _on_usual_pulse(
            trials.only_from(
                True, False, "It would replace the pulse that is given before the lock."
            )
        ),
        "pps_polarity": trials.either("rising", "falling"),
        "pps_time_grid": trials.either("utc", "gps"),
        "pps_aligned": trials.flipped,
        "cable_delay": trials.nudged(1),
        "talker": trials.either("GP", "GN"),
        "nmea_version": trials.either("4.10", "4.0", "2.3", "2.1"),
        **{each.key: trials.one_fix_later(50) for each in MESSAGES if each.name != "rxm_rawx"},
    },
    left_out={
        "power_mode": "Saving power could lose the fix, and commands with it.",
        "constellations": "A change restarts the tracking.",
        **dict.fromkeys(TIME_MODE.keys, "A change could lose a survey."),
        "rate.rxm_rawx": "Standard firmware takes this rate and sends nothing.",
        "baud": trials.SPEED,
        **dict.fromkeys(("nmea_output", "rtcm_output", "rtcm_input"), trials.PROTOCOL),
    },
    where_writes_go="They go to RAM only, and wear nothing.",
    minutes=1,
    blanked=_blanked,
)
