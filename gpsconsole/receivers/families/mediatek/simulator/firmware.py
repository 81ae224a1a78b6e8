"""What each firmware has. The identities are real; the sets of commands follow the manuals."""

from typing import NamedTuple

SPEEDS = (4800, 9600, 14400, 19200, 38400, 57600, 115200, 230400, 460800, 921600)
RATE_FIELDS = {"gll": 0, "rmc": 1, "vtg": 2, "gga": 3, "gsa": 4, "gsv": 5, "grs": 6, "gst": 7}
RATE_FIELDS |= {"zda": 17}
RATE_KEYS = frozenset(f"rate.{name}" for name in RATE_FIELDS)

_OLDEST = RATE_KEYS | {"fix_interval", "baud", "dgps_source", "sbas", "sbas_mode", "datum"}
_OLDEST |= {"static_hold_speed"}
_LATER = _OLDEST | {"orbit_prediction", "elevation_mask", "platform", "pps_mode", "pps_length"}
_LATER |= {"pps_aligned_output", "interference_cancelling", "qzss"}
ALL_KEYS = _LATER | {"signal_mask", "constellations"}


class Firmware(NamedTuple):
    identity: str
    """The fields of PMTK705."""
    quectel_version: str
    """The fields of PQVERNO; empty if the module is not Quectel's."""
    keys: frozenset[str]
    missing_packets: frozenset[int]
    """Those that it lacks although it has their setting."""
    rate_fields: int


FIRMWARE = {
    "mt3339": Firmware(
        identity="AXN_2.51_3339_19071200,0002,QUECTEL-L70,1.0",
        quectel_version="L70BGR03A05S,2019/10/09,21:12",
        keys=_LATER,
        missing_packets=frozenset({397}),
        rate_fields=19,
    ),
    "mt3329": Firmware(
        identity="AXN_1.30,0145,Fastrax IT500,",
        quectel_version="",
        keys=_OLDEST - {"rate.grs", "rate.gst"},
        missing_packets=frozenset({386, 474, 711}),
        rate_fields=19,
    ),
    "mt3333": Firmware(
        identity="AXN_5.1.7_3333_19020118,0027,PA1010D,1.0",
        quectel_version="",
        keys=ALL_KEYS,
        missing_packets=frozenset({397, 419, 447}),
        rate_fields=22,
    ),
}
