from gpsconsole.receivers.families.ublox.messages import MESSAGES
from tests.families import Subject

_GENERATIONS = ("m8", "6", "6t", "7", "m8t", "m8p", "m9", "f9", "f9t", "m10", "f10", "x20")
_UBX_OFF = {"ubx_output": False, "output": "nmea", "baud": 115200}
_POSITION = "50.7964,-1.1077,59.1"
# A key's number, values to try, and the plain keys that show it too.
_MAKER_KEYS = {
    "CFG-NAVSPG-INFIL_MINELEV": (0x201100A4, (0, 5, 12), ("elevation_mask",)),
    "CFG-RATE-MEAS": (0x30210001, (250, 1000, 2000), ("fix_interval",)),
    "CFG-UART1-BAUDRATE": (0x40520001, (38400, 115200), ("uart1.baud",)),
    "CFG-MSGOUT-NMEA_ID_ZDA_UART1": (0x209100D9, (0, 1, 3), ("uart1.rate.zda",)),
    "CFG-MSGOUT-UBX_NAV_POSECEF_UART1": (0x20910025, (0, 1), ()),
    "CFG-NAVSPG-OUTFIL_PDOP": (0x301100B1, (100, 250), ()),
    "CFG-NMEA-HIGHPREC": (0x10930006, (False, True), ()),
}


def _maker_truth(simulator, saved):
    store = simulator.store
    if simulator.product.protocol < 27:
        return {}
    store.complete()
    values = store.saved_values(with_bbr=simulator.switches.battery) if saved else store.values
    return {name: values[key] for name, (key, *_) in _MAKER_KEYS.items() if key in values}


def _true_value(key, value):
    return ",".join(map(str, value or ["none"])) if key == "fixed_position" else value


def _needs(key, value):
    if key == "time_mode" and value == "fixed":
        return {"fixed_position": _POSITION}
    if key == "pps_period":
        return {"pps_length": value / 2}
    return {"pps_period": min(value * 10, 4000)} if key == "pps_length" else {}


SUBJECTS = (
    Subject(
        model="ublox",
        one_change={"elevation_mask": 20},
        variants=(
            *({"generation": name} for name in _GENERATIONS),
            {"generation": "m8", "port": "usb", "flash": "off"},
            {"generation": "f9", "port": "usb"},
            {"generation": "m9", "port": "uart2", "flash": "off", "setup": "saved"},
        ),
        switches_for=lambda key: (
            {"baud": 115200} | ({"generation": "m8t"} if "rawx" in key else {})
        ),
        needs=_needs,
        ends={
            "fix_interval": (0.05, 60),
            "constellations": (["gps"], ["gps", "glonass", "galileo", "qzss", "sbas"]),
            **{f"rate.{each.name}": (0, 255) for each in MESSAGES},
        },
        arguments={"lat": 50, "lon": -1},
        # No message tells whether a battery is fitted, so a save behind it cannot depend on that.
        left_alone=frozenset({"clone", "saves", "ubx_output", "port", "battery", "baud"}),
        # At 4800, the factory's output delays replies beyond the 10 s that a proof allows for.
        strange_starts=({}, {}, {"baud": 9600}, {"baud": 115200}, {"baud": 921600}, _UBX_OFF),
        true_value=_true_value,
        maker_keys={name: each[1:] for name, each in _MAKER_KEYS.items()},
        maker_truth=_maker_truth,
        stored=lambda simulator: dict(simulator.store.layers["ram"]),
    ),
)
