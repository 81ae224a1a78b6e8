"""Every Zodiac binary message, as data. Angles are turned into degrees."""

import math
from typing import Any

from gpsconsole.receivers.families.zodiac.codec import packet as zodiac
from gpsconsole.receivers.families.zodiac.codec.layout import Field, Layout, Repeat, flags
from gpsconsole.receivers.families.zodiac.codec.packet import Flag, Packet

_RAD = 180 / math.pi
MASK_STEP_DEG = 1e-3 * _RAD
_STAMP = (Field("set_time", 6, "UDI", 0.01, "s"), Field("sequence", 8, "I"))
_MEASURED = (*_STAMP, Field("measurement_sequence", 9, "I"))
_SEQUENCE = Field("sequence", 6, "I")
_INVALID = ("altitude_used", "no_dgps", "too_few_satellites", "horizontal", "vertical")
_SOLUTION = (
    *_MEASURED,
    *flags(10, *(f"invalid_{reason}" for reason in _INVALID)),
    *flags(11, "propagated", "altitude_used", "differential"),
    Field("measurements_used", 12),
)


def _centi(name: str, word: int, type: str = "DI", unit: str = "m") -> Field:
    return Field(name, word, type, 0.01, unit)


def _gps_time(word: int) -> tuple[Field, ...]:
    return (
        Field("gps_week", word),
        Field("gps_seconds", word + 1, "UDI", unit="s"),
        Field("gps_nanoseconds", word + 3, "UDI", unit="ns"),
    )


def _utc(word: int) -> tuple[Field, ...]:
    names = ("day", "month", "year", "hours", "minutes", "seconds")
    return tuple(Field(f"utc_{name}", word + n) for n, name in enumerate(names))


def _quality(word: int) -> tuple[Field, ...]:
    return (
        Field("datum", word),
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
        Field(f"port{port + 1}_{name}", word + 6 * port + n)
        for port in range(2)
        for n, name in enumerate(PORT_FIELDS)
    )


DEAD_RECKONING = ("require_dead_reckoning", "require_calibration", "require_gps_only")
"""Criteria for a valid fix in later firmware. The 1996 firmware reserves their bits."""


def _validity(word: int) -> tuple[Field, ...]:
    return (
        *flags(word, "require_3d", "require_dgps", *DEAD_RECKONING),
        Field("min_satellites", word + 1),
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
    1000: Layout("Geodetic position", 55, (
        *_SOLUTION, *flags(13, "polar"), *_gps_time(14), *_utc(19),
        Field("utc_nanoseconds", 25, "UDI", unit="ns"),
        Field("lat", 27, "DI", 1e-8 * _RAD, "°"), Field("lon", 29, "DI", 1e-8 * _RAD, "°"),
        _centi("height", 31), _centi("geoid_separation", 33, "I"),
        _centi("speed", 34, "UDI", "m/s"), Field("course", 36, "UI", 1e-3 * _RAD, "°"),
        Field("magnetic_variation", 37, "I", 1e-4 * _RAD, "°"), _centi("climb", 38, "I", "m/s"),
        *_quality(39),
    )),
    1001: Layout("ECEF position", 54, (
        *_SOLUTION, *_gps_time(13), *_utc(18), Field("utc_nanoseconds", 24, "UDI", unit="ns"),
        _centi("x", 26), _centi("y", 28), _centi("z", 30),
        _centi("vx", 32, unit="m/s"), _centi("vy", 34, unit="m/s"), _centi("vz", 36, unit="m/s"),
        *_quality(38),
    )),
    1002: Layout("Channel summary", 51, (*_MEASURED, *_gps_time(10)), Repeat("channels", 3, (
        *flags(15, "used", "ephemeris", "tracked", "corrections"),
        Field("prn", 16), Field("cn0", 17, unit="dB-Hz"),
    ))),
    1003: Layout("Visible satellites", 51, (
        *_STAMP, *(Field(f"best_{x}dop", 9 + n, "I", 0.01) for n, x in enumerate("gphvt")),
        Field("visible", 14),
    ), Repeat("satellites", 3, (
        Field("prn", 15), Field("azimuth", 16, "I", 1e-4 * _RAD, "°"),
        Field("elevation", 17, "I", 1e-4 * _RAD, "°"),
    ))),
    1005: Layout("DGPS status", 25, (
        *_STAMP, *flags(9, "station_bad", "user_disabled"), Field("station", 10),
        Field("age", 11, unit="s"), Field("available", 12),
    ), Repeat("corrections", 1, (
        Field("prn", 13, bits=(0, 6)),
        *flags(13, "no_ephemeris", "no_corrections", "udre_too_high", "bad_health",
               "declared_bad", "stale", "iode_mismatch", first=6),
    ))),
    1007: Layout("Channel measurement", 154, _MEASURED, Repeat("channels", 12, (
        Field("pseudorange", 10, "TI", 1e-3, "m"), Field("pseudorange_rate", 13, "DI", 1e-3, "m/s"),
        Field("carrier_phase", 15, "TI", 1e-3, "m"),
        Field("carrier_phase_bias", 18, "TI", 1e-3, "m"), Field("phase_bias_count", 21),
    ))),
    # Later firmware has 1009 in place of 1001. It has neither a time nor a validity of its own.
    1009: Layout("Reduced ECEF position", 22, (
        *_MEASURED, _centi("x", 10), _centi("y", 12), _centi("z", 14),
        _centi("vx", 16, unit="m/s"), _centi("vy", 18, unit="m/s"), _centi("vz", 20, unit="m/s"),
    )),
    1011: Layout("Receiver ID", 59, (
        *_STAMP, Field("channels", 9, "C"), Field("software_version", 19, "C"),
        Field("software_date", 29, "C"), Field("options", 39, "C"),
    )),
    # The 1996 firmware reserves bits 9.6, 9.7 and 9.9 to 9.15, and their values are undefined.
    1012: Layout("User settings", 22, (
        *_STAMP, *flags(9, "power_management", "cold_start_off", "dgps_off", *_NAVIGATION),
        *flags(9, "active_antenna", first=8), Field("cn0_threshold", 9, unit="dB-Hz", bits=(9, 7)),
        Field("cold_start_timeout", 10, unit="s"), Field("dgps_timeout", 11, unit="s"),
        Field("elevation_mask", 12, "I", MASK_STEP_DEG, "°"), Field("candidates", 13, "UDI"),
        *_validity(15), Field("platform", 21),
    )),
    1100: Layout("Built-in test results", 20, (
        *_STAMP, *(Field(name, 9 + n) for n, name in enumerate(TESTED_PARTS + PORT_COUNTS)),
        Field("software_version", 19, scale=0.01),
    )),
    1102: Layout("Measurement time mark", 253, (
        *_STAMP, Field("gps_seconds", 9, "DI", 0.02, "s"),
        Field("gps_seconds_fraction", 11, "DI", 2**-29 / 50, "s"),
        *flags(13, "hand_over_word_decoded", first=2),
    ), Repeat("channels", 19, (
        Field("subframe_index", 25),
        *flags(26, "weak_signal", "high_phase_change", "parity_errors"),
        *flags(26, "no_bit_sync", "no_frame_sync", "no_z_count", first=5),
        Field("predetection_interval", 27, bits=(0, 5)),
        Field("prn", 28, "I"), Field("cn0", 29, "I", 2**-8, "dB-Hz"),
        Field("code_phase", 30, "UTI", 2**-45 / 50, "s"),
        Field("carrier_phase", 33, "UTI", 2**-45 / 50, "s"),
        Field("carrier_velocity", 36, "DI", 2**-45, "s/s"),
        Field("code_phase_deviation", 38, "UI", 2**-19 / 50, "s"),
        Field("carrier_phase_deviation", 39, "UI", 2**-19 / 50, "s"),
        *(Field(f"data_word{n}{part}", 38 + 2 * n, "UDI", bits=bits) for n in (1, 2)
          for part, bits in (("", (0, 30)), ("_valid", (30, 1)), ("_parity_error", (31, 1)))),
    ))),
    1108: Layout("UTC time mark", 20, (
        *_STAMP, Field("utc_seconds_of_week", 14, "UDI", unit="s"),
        Field("leap_seconds", 16, "I", unit="s"), Field("leap_nanoseconds", 17, "UDI", unit="ns"),
        *flags(19, "valid", "on_utc"),
    )),
    1130: Layout("Serial ports in use", 21, (*_STAMP, *_ports(9))),
    1135: Layout("EEPROM update", 10, (
        *_STAMP, Field("block", 9, bits=(0, 8)), Field("prn", 9, bits=(8, 8)),
    )),
    1136: Layout("EEPROM status", 18, (
        *_STAMP, *flags(9, "not_present"), Field("almanac_failures", 10, "UDI"),
        Field("failures", 12, "UDI"), Field("almanacs_stored", 14, "UDI"),
        Field("blocks_stored", 16, "UDI"),
    )),
    1190: Layout("Firmware error", 13, (
        *_STAMP, Field("error_class", 9), Field("number", 10, "I"), Field("code_environment", 11),
        Field("program_counter", 12),
    )),
}

INPUTS = {
    # The manual scales latitude and longitude by 1e-9, which cannot hold 180 degrees.
    1200: Layout("Initial position and time", 27, (
        _SEQUENCE, *flags(7, "force_time", "gps_time_valid", "utc_valid", "position_valid",
                          "altitude_valid", "velocity_valid", "magnetic_course", "climb_valid"),
        *_gps_time(8)[:2], *_utc(11),
        Field("lat", 17, "DI", 1e-8 * _RAD, "°"), Field("lon", 19, "DI", 1e-8 * _RAD, "°"),
        _centi("altitude", 21), _centi("speed", 23, unit="m/s"),
        Field("course", 25, "UI", 1e-3 * _RAD, "°"), _centi("climb", 26, "I", "m/s"),
    )),
    1210: Layout("User datum", 20, (
        _SEQUENCE, Field("datum", 7), Field("semi_major", 8, "UDI", unit="m"),
        Field("semi_major_fraction", 10, "UI", 1e-4, "m"), Field("inverse_flattening", 11),
        Field("inverse_flattening_fraction", 12, "UDI", 1e-9),
        _centi("dx", 14), _centi("dy", 16), _centi("dz", 18),
    )),
    1211: Layout("Datum select", 8, (_SEQUENCE, Field("datum", 7))),
    1212: Layout("Elevation mask", 8, (
        _SEQUENCE, Field("elevation_mask", 7, "UI", MASK_STEP_DEG, "°"),
    )),
    1213: Layout("Satellite candidates", 10, (
        _SEQUENCE, Field("candidates", 7, "UDI"), *flags(9, "store"),
    )),
    1214: Layout("DGPS control", 9, (
        _SEQUENCE, *flags(7, "dgps_off", "reset"), Field("dgps_timeout", 8, unit="s"),
    )),
    1216: Layout("Cold start control", 9, (
        _SEQUENCE, *flags(7, "cold_start_off"), Field("cold_start_timeout", 8, unit="s"),
    )),
    1217: Layout("Solution validity", 13, (_SEQUENCE, *_validity(7))),
    1218: Layout("Antenna type", 8, (_SEQUENCE, *flags(7, "active_antenna"))),
    # The manual's table ends at word 11, but the deviation needs two words. Inferred.
    1219: Layout("User altitude", 12, (
        _SEQUENCE, *flags(7, "force", "above_sea_level", "store_ram", "store_eeprom",
                          "clear_ram", "clear_eeprom"),
        _centi("altitude", 8), _centi("deviation", 10, "UDI"),
    )),
    1220: Layout("Platform", 8, (_SEQUENCE, Field("platform", 7))),
    1221: Layout("Navigation configuration", 15, (_SEQUENCE, *flags(7, *_NAVIGATION))),
    1300: Layout("Built-in test", 8, (_SEQUENCE,), spacing_s=10),
    1303: Layout("Restart", 8, (
        _SEQUENCE, *flags(7, "erase_ram", "erase_eeprom", "erase_clock"),
        *flags(7, "cold_start", first=15),
    ), spacing_s=5),
    1330: Layout("Serial ports", 20, (
        _SEQUENCE, *flags(7, "port1_valid", "port2_valid"), *_ports(8),
    )),
    1331: Layout("Protocol", 9, (_SEQUENCE, Field("nmea", 8))),
    1351: Layout("RTCM corrections", 7, (_SEQUENCE,), spacing_s=0.1),  # the RTCM words follow
}
# fmt: on

LOG_REQUEST = Layout(
    "Log request",
    9,
    (Field("on_update", 6), Field("interval", 7, unit="s"), Field("offset", 8, unit="s")),
)
RTCM_BYTES = 64
"""The most that one 1351 carries."""


def layout_of(packet: Packet) -> Layout | None:
    if packet.flags & Flag.LOG:
        return LOG_REQUEST
    return OUTPUTS.get(packet.id) or INPUTS.get(packet.id)


def decode_output(packet: Packet) -> dict[str, Any] | None:
    """None for an unknown message, an acknowledgement or a request."""
    layout = OUTPUTS.get(packet.id)
    return layout.decode(packet.data) if layout else None


def encode_input(message_id: int, sequence: int, tail: bytes = b"", **values: Any) -> bytes:
    data = INPUTS[message_id].encode({"sequence": sequence, **values})
    return zodiac.encode(message_id, data + tail)


def encode_query(message_id: int) -> bytes:
    return zodiac.encode(message_id, flags=Flag.QUERY)


def encode_connect(message_id: int) -> bytes:
    return zodiac.encode(message_id, flags=Flag.CONNECT)


def encode_disconnect(message_id: int) -> bytes:
    return zodiac.encode(message_id, flags=Flag.DISCONNECT)


def encode_log(message_id: int, interval: int, offset: int = 0, on_update: bool = False) -> bytes:
    """Set a message's timing and switch it on."""
    data = LOG_REQUEST.encode({"on_update": on_update, "interval": interval, "offset": offset})
    return zodiac.encode(message_id, data, Flag.LOG | Flag.CONNECT)
