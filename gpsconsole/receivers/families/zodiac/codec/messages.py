"""Every Zodiac binary message, as data. Angles are turned into degrees.

The tables use the manual's types, and count words as it does: from 1, with the header, so that the
data starts at word 6.
"""

import math
from dataclasses import dataclass
from typing import Any

from gpsconsole.receivers.families.zodiac.codec import packet as zodiac
from gpsconsole.receivers.families.zodiac.codec.packet import ALL_MESSAGES, Flag, Packet
from gpsconsole.wire.binary import Description, Row
from gpsconsole.wire.layout import Field, Layout, Repeat

_FIRST_DATA_WORD, _CHANNELS = 6, 12
_TYPES = {"I": "I2", "UI": "U2", "DI": "I4", "UDI": "U4", "TI": "I6", "UTI": "U6", "C": "C20"}
_TYPES["mask"] = "X4"  # a UDI with a bit for each satellite or block
_CAPITALS = "gps utc dgps prn rom ram eeprom dsp rtc udre iode nmea 3d gdop pdop hdop vdop tdop"
_WORDS = {word: word.upper() for word in _CAPITALS.split()}
_WORDS |= {"cn0": "C/N0", "lat": "latitude", "lon": "longitude"}
_WORDS |= {"port1": "port 1", "port2": "port 2"}


@dataclass(frozen=True)
class Message(Layout):
    spacing_s: float = 1.0
    """For an input, the least time between two of them."""

    @property
    def words(self) -> int:
        """The manual's message length, both checksums included."""
        return self.size // 2 + _FIRST_DATA_WORD


def _message(
    title: str,
    words: int,
    fields: tuple[Field, ...],
    repeat: Repeat | None = None,
    spacing_s: float = 1.0,
) -> Message:
    return Message(title, 2 * (words - _FIRST_DATA_WORD), fields, repeat, spacing_s)


def _field(
    name: str,
    word: int,
    type: str = "UI",
    scale: float = 1,
    unit: str = "",
    bits: tuple[int, int] | None = None,
) -> Field:
    return Field(name, 2 * (word - _FIRST_DATA_WORD), _TYPES[type], scale, unit, bits)


def _flags(word: int, *names: str, first: int = 0) -> tuple[Field, ...]:
    """One-bit fields, from bit `first` upwards."""
    return tuple(_field(name, word, bits=(first + n, 1)) for n, name in enumerate(names))


def _each(name: str, words: int, fields: tuple[Field, ...]) -> Repeat:
    return Repeat(name, 2 * words, fields, _CHANNELS)


_RAD = 180 / math.pi
MASK_STEP_DEG = 1e-3 * _RAD
_STAMP = (_field("set_time", 6, "UDI", 0.01, "s"), _field("sequence", 8, "I"))
_MEASURED = (*_STAMP, _field("measurement_sequence", 9, "I"))
_SEQUENCE = _field("sequence", 6, "I")
_INVALID = ("altitude_used", "no_dgps", "too_few_satellites", "horizontal", "vertical")
_SOLUTION = (
    *_MEASURED,
    *_flags(10, *(f"invalid_{reason}" for reason in _INVALID)),
    *_flags(11, "propagated", "altitude_used", "differential"),
    _field("measurements_used", 12),
)


def _centi(name: str, word: int, type: str = "DI", unit: str = "m") -> Field:
    return _field(name, word, type, 0.01, unit)


def _gps_time(word: int) -> tuple[Field, ...]:
    return (
        _field("gps_week", word),
        _field("gps_seconds", word + 1, "UDI", unit="s"),
        _field("gps_nanoseconds", word + 3, "UDI", unit="ns"),
    )


def _utc(word: int) -> tuple[Field, ...]:
    names = ("day", "month", "year", "hours", "minutes", "seconds")
    return tuple(_field(f"utc_{name}", word + n) for n, name in enumerate(names))


def _quality(word: int) -> tuple[Field, ...]:
    return (
        _field("datum", word),
        _centi("horizontal_error", word + 1, "UDI"),
        _centi("vertical_error", word + 3, "UDI"),
        _centi("time_error", word + 5, "UDI"),
        _centi("horizontal_velocity_error", word + 7, "UI", "m/s"),
        _centi("clock_bias", word + 8),
        _centi("clock_bias_deviation", word + 10),
        _centi("clock_drift", word + 12, unit="m/s"),
        _centi("clock_drift_deviation", word + 14, unit="m/s"),
    )


PORT_FIELDS = ("eight_bits", "two_stop_bits", "parity", "speed_code", "pre_scale", "post_scale")


def _ports(word: int) -> tuple[Field, ...]:
    return tuple(
        _field(f"port{port + 1}_{name}", word + 6 * port + n)
        for port in range(2)
        for n, name in enumerate(PORT_FIELDS)
    )


DEAD_RECKONING = ("require_dead_reckoning", "require_calibration", "require_gps_only")
"""Criteria for a valid fix in later firmware. The 1996 firmware reserves their bits."""


def _validity(word: int) -> tuple[Field, ...]:
    return (
        *_flags(word, "require_3d", "require_dgps", *DEAD_RECKONING),
        _field("min_satellites", word + 1),
        _centi("max_horizontal_error", word + 2, "UDI"),
        _centi("max_vertical_error", word + 4, "UDI"),
    )


_NAVIGATION = (
    "held_altitude_off",
    "track_smoothing_off",
    "position_pinning_off",
    "measurement_filtering_off",
    "jamming_detection_bit",  # later firmware only; which state means "on" is not documented
)
TESTED_PARTS = ("rom", "ram", "eeprom", "dual_port_ram", "dsp", "rtc")
ERROR_CLASSES = (
    *("user-mode exception", "executive-mode exception", "trap", "executive error"),
    *("service routine error", "user error"),
)
"""By their number in 1190 and in $PRWIERR."""
PORT_COUNTS = ("port1_errors", "port2_errors", "port1_bytes", "port2_bytes")

# fmt: off
OUTPUTS = {
    1000: _message("Geodetic position", 55, (
        *_SOLUTION, *_flags(13, "polar"), *_gps_time(14), *_utc(19),
        _field("utc_nanoseconds", 25, "UDI", unit="ns"),
        _field("lat", 27, "DI", 1e-8 * _RAD, "°"), _field("lon", 29, "DI", 1e-8 * _RAD, "°"),
        _centi("height", 31), _centi("geoid_separation", 33, "I"),
        _centi("speed", 34, "UDI", "m/s"), _field("course", 36, "UI", 1e-3 * _RAD, "°"),
        _field("magnetic_variation", 37, "I", 1e-4 * _RAD, "°"), _centi("climb", 38, "I", "m/s"),
        *_quality(39),
    )),
    1001: _message("ECEF position", 54, (
        *_SOLUTION, *_gps_time(13), *_utc(18), _field("utc_nanoseconds", 24, "UDI", unit="ns"),
        _centi("x", 26), _centi("y", 28), _centi("z", 30),
        _centi("vx", 32, unit="m/s"), _centi("vy", 34, unit="m/s"), _centi("vz", 36, unit="m/s"),
        *_quality(38),
    )),
    1002: _message("Channel summary", 51, (*_MEASURED, *_gps_time(10)), _each("channels", 3, (
        *_flags(15, "used", "ephemeris", "tracked", "corrections"),
        _field("prn", 16), _field("cn0", 17, unit="dB-Hz"),
    ))),
    1003: _message("Visible satellites", 51, (
        *_STAMP, *(_field(f"best_{x}dop", 9 + n, "I", 0.01) for n, x in enumerate("gphvt")),
        _field("visible", 14),
    ), _each("satellites", 3, (
        _field("prn", 15), _field("azimuth", 16, "I", 1e-4 * _RAD, "°"),
        _field("elevation", 17, "I", 1e-4 * _RAD, "°"),
    ))),
    1005: _message("DGPS status", 25, (
        *_STAMP, *_flags(9, "station_bad", "user_disabled"), _field("station", 10),
        _field("age", 11, unit="s"), _field("available", 12),
    ), _each("corrections", 1, (
        _field("prn", 13, bits=(0, 6)),
        *_flags(13, "no_ephemeris", "no_corrections", "udre_too_high", "bad_health",
               "declared_bad", "stale", "iode_mismatch", first=6),
    ))),
    1007: _message("Channel measurement", 154, _MEASURED, _each("channels", 12, (
        _field("pseudorange", 10, "TI", 1e-3, "m"),
        _field("pseudorange_rate", 13, "DI", 1e-3, "m/s"),
        _field("carrier_phase", 15, "TI", 1e-3, "m"),
        _field("carrier_phase_bias", 18, "TI", 1e-3, "m"), _field("phase_bias_count", 21),
    ))),
    # Later firmware has 1009 in place of 1001. It has neither a time nor a validity of its own.
    1009: _message("Reduced ECEF position", 22, (
        *_MEASURED, _centi("x", 10), _centi("y", 12), _centi("z", 14),
        _centi("vx", 16, unit="m/s"), _centi("vy", 18, unit="m/s"), _centi("vz", 20, unit="m/s"),
    )),
    1011: _message("Receiver ID", 59, (
        *_STAMP, _field("channels", 9, "C"), _field("software_version", 19, "C"),
        _field("software_date", 29, "C"), _field("options", 39, "C"),
    )),
    # The 1996 firmware reserves bits 9.6, 9.7 and 9.9 to 9.15, and their values are undefined.
    1012: _message("User settings", 22, (
        *_STAMP, *_flags(9, "power_management", "cold_start_off", "dgps_off", *_NAVIGATION),
        *_flags(9, "active_antenna", first=8),
        _field("cn0_threshold", 9, unit="dB-Hz", bits=(9, 7)),
        _field("cold_start_timeout", 10, unit="s"), _field("dgps_timeout", 11, unit="s"),
        _field("elevation_mask", 12, "I", MASK_STEP_DEG, "°"), _field("candidates", 13, "mask"),
        *_validity(15), _field("platform", 21),
    )),
    1100: _message("Built-in test results", 20, (
        *_STAMP, *(_field(name, 9 + n) for n, name in enumerate(TESTED_PARTS + PORT_COUNTS)),
        _field("software_version", 19, scale=0.01),
    )),
    1102: _message("Measurement time mark", 253, (
        *_STAMP, _field("gps_seconds", 9, "DI", 0.02, "s"),
        _field("gps_seconds_fraction", 11, "DI", 2**-29 / 50, "s"),
        *_flags(13, "hand_over_word_decoded", first=2),
    ), _each("channels", 19, (
        _field("subframe_index", 25),
        *_flags(26, "weak_signal", "high_phase_change", "parity_errors"),
        *_flags(26, "no_bit_sync", "no_frame_sync", "no_z_count", first=5),
        _field("predetection_interval", 27, bits=(0, 5)),
        _field("prn", 28, "I"), _field("cn0", 29, "I", 2**-8, "dB-Hz"),
        _field("code_phase", 30, "UTI", 2**-45 / 50, "s"),
        _field("carrier_phase", 33, "UTI", 2**-45 / 50, "s"),
        _field("carrier_velocity", 36, "DI", 2**-45, "s/s"),
        _field("code_phase_deviation", 38, "UI", 2**-19 / 50, "s"),
        _field("carrier_phase_deviation", 39, "UI", 2**-19 / 50, "s"),
        *(_field(f"data_word{n}{part}", 38 + 2 * n, "UDI", bits=bits) for n in (1, 2)
          for part, bits in (("", (0, 30)), ("_valid", (30, 1)), ("_parity_error", (31, 1)))),
    ))),
    1108: _message("UTC time mark", 20, (
        *_STAMP, _field("utc_seconds_of_week", 14, "UDI", unit="s"),
        _field("leap_seconds", 16, "I", unit="s"), _field("leap_nanoseconds", 17, "UDI", unit="ns"),
        *_flags(19, "valid", "on_utc"),
    )),
    1130: _message("Serial ports in use", 21, (*_STAMP, *_ports(9))),
    1135: _message("EEPROM update", 10, (
        *_STAMP, _field("block", 9, bits=(0, 8)), _field("prn", 9, bits=(8, 8)),
    )),
    1136: _message("EEPROM status", 18, (
        *_STAMP, *_flags(9, "not_present"), _field("almanac_failures", 10, "mask"),
        _field("failures", 12, "mask"), _field("almanacs_stored", 14, "mask"),
        _field("blocks_stored", 16, "mask"),
    )),
    1190: _message("Firmware error", 13, (
        *_STAMP, _field("error_class", 9), _field("number", 10, "I"),
        _field("code_environment", 11), _field("program_counter", 12),
    )),
}

INPUTS = {
    # The manual scales latitude and longitude by 1e-9, which cannot hold 180 degrees.
    1200: _message("Initial position and time", 27, (
        _SEQUENCE, *_flags(7, "force_time", "gps_time_valid", "utc_valid", "position_valid",
                          "altitude_valid", "velocity_valid", "magnetic_course", "climb_valid"),
        *_gps_time(8)[:2], *_utc(11),
        _field("lat", 17, "DI", 1e-8 * _RAD, "°"), _field("lon", 19, "DI", 1e-8 * _RAD, "°"),
        _centi("altitude", 21), _centi("speed", 23, unit="m/s"),
        _field("course", 25, "UI", 1e-3 * _RAD, "°"), _centi("climb", 26, "I", "m/s"),
    )),
    1210: _message("User datum", 20, (
        _SEQUENCE, _field("datum", 7), _field("semi_major", 8, "UDI", unit="m"),
        _field("semi_major_fraction", 10, "UI", 1e-4, "m"), _field("inverse_flattening", 11),
        _field("inverse_flattening_fraction", 12, "UDI", 1e-9),
        _centi("dx", 14), _centi("dy", 16), _centi("dz", 18),
    )),
    1211: _message("Datum select", 8, (_SEQUENCE, _field("datum", 7))),
    1212: _message("Elevation mask", 8, (
        _SEQUENCE, _field("elevation_mask", 7, "UI", MASK_STEP_DEG, "°"),
    )),
    1213: _message("Satellite candidates", 10, (
        _SEQUENCE, _field("candidates", 7, "mask"), *_flags(9, "store"),
    )),
    1214: _message("DGPS control", 9, (
        _SEQUENCE, *_flags(7, "dgps_off", "reset"), _field("dgps_timeout", 8, unit="s"),
    )),
    1216: _message("Cold start control", 9, (
        _SEQUENCE, *_flags(7, "cold_start_off"), _field("cold_start_timeout", 8, unit="s"),
    )),
    1217: _message("Solution validity", 13, (_SEQUENCE, *_validity(7))),
    1218: _message("Antenna type", 8, (_SEQUENCE, *_flags(7, "active_antenna"))),
    # The manual's table ends at word 11, but the deviation needs two words. Inferred.
    1219: _message("User altitude", 12, (
        _SEQUENCE, *_flags(7, "force", "above_sea_level", "store_ram", "store_eeprom",
                          "clear_ram", "clear_eeprom"),
        _centi("altitude", 8), _centi("deviation", 10, "UDI"),
    )),
    1220: _message("Platform", 8, (_SEQUENCE, _field("platform", 7))),
    1221: _message("Navigation configuration", 15, (_SEQUENCE, *_flags(7, *_NAVIGATION))),
    1300: _message("Built-in test", 8, (_SEQUENCE,), spacing_s=10),
    1303: _message("Restart", 8, (
        _SEQUENCE, *_flags(7, "erase_ram", "erase_eeprom", "erase_clock"),
        *_flags(7, "cold_start", first=15),
    ), spacing_s=5),
    1330: _message("Serial ports", 20, (
        _SEQUENCE, *_flags(7, "port1_valid", "port2_valid"), *_ports(8),
    )),
    1331: _message("Protocol", 9, (_SEQUENCE, _field("nmea", 8))),
    1351: _message("RTCM corrections", 7, (_SEQUENCE,), spacing_s=0.1),  # the RTCM words follow
}
# fmt: on

LOG_REQUEST = _message(
    "Log request",
    9,
    (_field("on_update", 6), _field("interval", 7, unit="s"), _field("offset", 8, unit="s")),
)
RTCM_BYTES = 64
"""The most that one 1351 carries."""


def layout_of(packet: Packet) -> Message | None:
    if packet.flags & Flag.LOG:
        return LOG_REQUEST
    return OUTPUTS.get(packet.id) or INPUTS.get(packet.id)


def decode_output(packet: Packet) -> dict[str, Any] | None:
    """None for an unknown message, an acknowledgement or a request."""
    layout = OUTPUTS.get(packet.id)
    return layout.decode(packet.payload) if layout else None


def encode_input(message_id: int, sequence: int, tail: bytes = b"", **values: Any) -> bytes:
    data = INPUTS[message_id].encode({"sequence": sequence, **values})
    return zodiac.encode(message_id, data + tail)


def encode_log(message_id: int, interval: int, offset: int = 0, on_update: bool = False) -> bytes:
    """Set a message's timing and switch it on."""
    data = LOG_REQUEST.encode({"on_update": on_update, "interval": interval, "offset": offset})
    return zodiac.encode(message_id, data, Flag.LOG | Flag.CONNECT)


def title(packet: Packet) -> str:
    subject = OUTPUTS.get(packet.id) or INPUTS.get(packet.id)
    name = "all messages" if packet.id == ALL_MESSAGES else str(packet.id)
    words = f"{name} {subject.title}" if subject else name
    if packet.flags & Flag.LOG and packet.payload:
        return f"Log request for {words}"
    if not packet.payload and (flags := _flag_names(packet)):
        return f"{flags[0].capitalize()}: {words}"
    return words if subject else f"{name} (layout not known)"


def describe(packet: Packet) -> Description:
    rows = [Row("Flags", ", ".join(flags))] if (flags := _flag_names(packet)) else []
    if packet.flags & 0x3F:
        rows.append(Row("Identifier", str(packet.flags & 0x3F)))
    rows.append(Row("Data", str(len(packet.payload) // 2), "words"))
    if packet.payload and (layout := layout_of(packet)):
        rows += layout.rows(packet.payload, _label)
    return Description(title(packet), rows)


def _flag_names(packet: Packet) -> list[str]:
    return [str(flag.name).lower() for flag in Flag if packet.flags & flag]


def _label(name: str) -> str:
    words = " ".join(_WORDS.get(word, word) for word in name.split("_"))
    return words[0].upper() + words[1:]
