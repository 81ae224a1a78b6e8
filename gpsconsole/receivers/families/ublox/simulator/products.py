"""The products that can be simulated, and what each one's MON-VER implies."""

import re
from dataclasses import dataclass, replace

from gpsconsole.model.errors import InputError

_GENERATIONS = {"00040007": 6, "00070000": 7, "00080000": 8, "00190000": 9, "000A0000": 10}
_GENERATIONS["000B0000"] = X20 = 20
_PROTOCOLS = {6: 12.0, 7: 14.0, 8: 15.0, 9: 27.0, 10: 34.0, X20: 50.0}  # where MON-VER states none
_SYSTEMS = {"GPS": "gps", "GLO": "glonass", "GAL": "galileo", "BDS": "beidou"}
_SYSTEMS |= {"QZSS": "qzss", "SBAS": "sbas", "NAVIC": "navic"}

# Software, hardware, then the further lines. Those of 6, 7, m8, m8p and f10 are put together from
# related units; the others are as real units send them.
_M8 = "GPS;GLO;GAL;BDS|SBAS;IMES;QZSS"
_NINE = "00190000|ROM BASE 0x118B2060"
_LATER = "GPS;GLO;GAL;BDS|SBAS;QZSS"
_VERSIONS = {
    "6": "7.03 (45969)|00040007",
    "6t": "6.02 (36023)|00040007|6.02 (36023)",
    "7": "1.00 (59842)|00070000|PROTVER 14.00|GPS;SBAS;GLO;QZSS",
    "m8": "EXT CORE 3.01 (107900)|00080000|ROM BASE 2.01 (75331)|FWVER=SPG 3.01|PROTVER=18.00|"
    f"MOD=NEO-M8N-0|FIS=0xEF4015 (100111)|{_M8}",
    "m8t": "EXT CORE 3.01 (111141)|00080000|ROM BASE 2.01 (75331)|FWVER=TIM 1.10|PROTVER=22.00|"
    f"MOD=LEA-M8T-0|FIS=0xEF4015 (100111)|{_M8}",
    "m8p": "EXT CORE 3.01 (db0c89)|00080000|ROM BASE 2.01 (75331)|FWVER=HPG 1.40|PROTVER=20.30|"
    "MOD=NEO-M8P-2|FIS=0xEF4015 (100111)|GPS;GLO;BDS|QZSS",
    "m9": f"EXT CORE 4.04 (7f89f7)|{_NINE}|FWVER=SPG 4.04|PROTVER=32.01|MOD=NEO-M9N|{_LATER}",
    "f9": f"EXT CORE 1.00 (9e1716)|{_NINE}|FWVER=HPG 1.51|PROTVER=27.50|MOD=ZED-F9P|{_LATER}",
    "f9-1.32": f"EXT CORE 1.00 (0fa0ae)|{_NINE}|FWVER=HPG 1.32|PROTVER=27.31|MOD=ZED-F9P|{_LATER}",
    "f9t": f"EXT CORE 1.00 (71b20c)|{_NINE}|FWVER=TIM 2.01|PROTVER=29.00|MOD=ZED-F9T|{_LATER}",
    "m10": f"ROM SPG 5.10 (7b202e)|000A0000|FWVER=SPG 5.10|PROTVER=34.10|MOD=EVK-M101|{_LATER}",
    "f10": "EXT SPGL1L5 6.00 (041e8a)|000A0000|FWVER=SPGL1L5 6.00|PROTVER=40.00|MOD=NEO-F10N|"
    "GPS;GAL;BDS|SBAS;QZSS|NAVIC",
    "f10t": "EXT TIM 3.01 (efa2b7)|000A0000|ROM BASE 0x6C1C37B0|FWVER=TIM 3.01|PROTVER=42.01|"
    f"MOD=NEO-F10T|{_LATER}|NAVIC",
    "x20": "EXT HPG 2.10 (b0eda3)|000B0000|ROM BASE 0x00A9D329|FWVER=HPG 2.10|PROTVER=50.11|"
    f"MOD=ZED-X20P|{_LATER}|NAVIC;LBAND",
}
_M8_WITHOUT_FLASH = f"ROM CORE 3.01 (107888)|00080000|FWVER=SPG 3.01|PROTVER=18.00|{_M8}"
# Copies that call themselves a NEO-M8N. They are put together from users' reports.
_COUNTERFEITS = {
    "old_chip": "1.00 (59842)|00070000|PROTVER 14.00|MOD=NEO-M8N-0|GPS;SBAS;GLO;QZSS",
    "no_flash": _M8_WITHOUT_FLASH.replace("|GPS", "|MOD=NEO-M8N-0|GPS"),
}
NAMES = tuple(_VERSIONS)


@dataclass(frozen=True)
class Product:
    version: bytes
    """The payload of MON-VER."""
    generation: int
    protocol: float
    firmware: str
    """SPG is plain, TIM is for timing and HPG is for RTK."""
    systems: frozenset[str]
    ports: frozenset[int]
    """By their numbers in CFG-PRT."""
    factory_baud: int

    @property
    def uses_keys(self) -> bool:
        return self.protocol > 23.01

    @property
    def timing(self) -> bool:
        return self.firmware == "TIM"

    @property
    def rtk(self) -> bool:
        return self.firmware == "HPG"

    @property
    def m10(self) -> bool:
        """An F10 has the same hardware id, but a later protocol."""
        return self.generation == 10 and self.protocol < 40

    @property
    def bands(self) -> tuple[str, ...]:
        if self.generation == X20:
            return "L1", "L2", "L5"
        if self.protocol >= 40:
            return "L1", "L5"
        return ("L1", "L2") if self.generation == 9 and self.firmware != "SPG" else ("L1",)

    @property
    def sends_rtcm(self) -> bool:
        return self.rtk or (self.timing and self.generation == 9)

    @property
    def takes_rtcm(self) -> bool:
        return self.rtk or self.generation == 9

    @property
    def sec_sig_version(self) -> int:
        """0 if it lacks the message. With 2, no other message gives the state of jamming."""
        if self.protocol >= 40 or (self.rtk and self.protocol >= 27.5):
            return 2
        return int(self.m10 or (self.rtk and self.uses_keys))

    @property
    def systems_at_once(self) -> int:
        """How many of GPS, GLONASS, Galileo and BeiDou can run together."""
        if self.generation == 8:
            return 2 if self.rtk else 3
        return 1 if self.generation < 8 else 4

    @property
    def usually_has_flash(self) -> bool:
        if self.generation == 6:
            return self.timing
        return not self.version.startswith(b"ROM")


def product_named(name: str, *, clone: str, flash: bool, lacking: frozenset[str]) -> Product:
    text = _M8_WITHOUT_FLASH if name == "m8" and not flash else _VERSIONS[name]
    text = _COUNTERFEITS.get(clone, text)
    absent = {word for word, system in _SYSTEMS.items() if system in lacking}
    if "sbas" in lacking:  # the real M8 without SBAS lacks this too
        absent.add("IMES")
    software, hardware, *lines = (
        ";".join(word for word in line.split(";") if word not in absent) for line in text.split("|")
    )
    padded = [software.ljust(30, "\0"), hardware.ljust(10, "\0")]
    padded += [line.ljust(30, "\0") for line in lines if line]
    product = product_of("".join(padded).encode())
    return replace(product, firmware="TIM") if name == "6t" else product


def product_of(version: bytes) -> Product:
    """The product that answers MON-VER with this payload."""
    _, hardware, *lines = texts_in(version)
    if hardware not in _GENERATIONS:
        raise InputError(
            f"The simulator knows no u-blox hardware {hardware!r}. "
            f"It knows {', '.join(_GENERATIONS)}."
        )
    generation, text = _GENERATIONS[hardware], "\n".join(lines)
    protocol = re.search(r"PROTVER[= ](\d+\.\d+)", text)
    firmware = re.search(r"FWVER=([A-Z]{3})", text)
    systems = {_SYSTEMS[word] for word in re.split("[;\n]", text) if word in _SYSTEMS}
    return Product(
        version=version,
        generation=generation,
        protocol=float(protocol[1]) if protocol else _PROTOCOLS[generation],
        firmware=firmware[1] if firmware else "SPG",
        systems=frozenset(systems or {"gps", "sbas"}),
        ports=frozenset({8: (0, 1, 3, 4), 10: (0, 1, 4)}.get(generation, range(5))),
        factory_baud=38400 if generation >= 9 else 9600,
    )


def texts_in(version: bytes) -> list[str]:
    parts = [version[:30], version[30:40]]
    parts += [version[at : at + 30] for at in range(40, len(version), 30)]
    return [re.split(rb"[^ -~]", part)[0].decode() for part in parts]
