"""Where the GN-80 and the FV-18 differ. We know of no real almanac dump of either."""

import re
import struct
import zlib
from dataclasses import astuple
from datetime import datetime

from gpsconsole.almanac.broadcast import (
    SCALES,
    impossibility,
    make_orbit,
    page_health,
    to_steps,
    with_page_health,
)
from gpsconsole.almanac.contents import six_bit_health
from gpsconsole.almanac.orbit import Orbit
from gpsconsole.receivers.families.furuno.simulator.family import Furuno
from gpsconsole.receivers.families.furuno.simulator.inputs import Command, Seed
from gpsconsole.receivers.families.furuno.simulator.parameters import altitude, geodetic_id, whole
from gpsconsole.receivers.families.furuno.simulator.switches import Fv18Switches, Gn80Switches
from gpsconsole.simulator.nmea import Cycle
from gpsconsole.wire.nmea import encode

# The hex fields of a GN-80's orbit record, with their number of digits.
_DIGITS = {"eccentricity": 4, "toa_s": 4, "inclination": 4, "node_rate": 4, "health": 2}
_DIGITS |= {"sqrt_a": 6, "node": 6, "perigee": 6, "mean_anomaly": 6, "af0_s": 3, "af1": 3}
_ORBIT = r"1,\d\d,[01],\d{4}" + "".join(f",[0-9A-F]{{{n}}}" for n in _DIGITS.values())
_TOA_STEP_S = 16
_NO_SATELLITE = 0x3F  # the health that is broadcast for an unused PRN
_NO_IONOSPHERE = "3,00000000,0" + ",00" * 8
_NO_UTC = "4,00000000,0,0000,00000000,000000" + ",00" * 6

_SLOT = struct.Struct(">BBH10d8x")
_FIELDS = 13
_SIZE = 32 * _SLOT.size
_LINE = 78
# The manual's examples download GP77 and upload GP79.
_DUMP = re.compile(rb"#GP,TYP=GP7[79]([0-9A-F]{%d})([0-9A-F]{8})#GP,END" % (2 * _SIZE))

_SELF_TEST_S = 3.0  # inferred
_NOT_BACKED_UP = "SUWX"  # FV-18 4.4


class Gn80(Furuno[Gn80Switches]):
    YEARS = range(2002, 2080)

    def __init__(self, switches: Gn80Switches, started: datetime) -> None:
        letters = {"G": geodetic_id(254, switches.remap_datums), "H": altitude(40_000.0)}
        letters["D"] = whole("pdop_threshold", 6, 2, 0, switches.max_dop)
        super().__init__(switches, started, letters)
        self._tested_at = 0.0

    def tick(self) -> None:
        if self._activity == "testing":
            self.send(self._sent_as(encode(self._self_test())))
        super().tick()

    def _hears(self, command: Command) -> bool:
        if command.wrong_checksum:
            return False
        if self._activity == "testing":
            return command.fields[:2] in (["PFEC", "GPtrq"], ["PFEC", "GPclr"])
        return super()._hears(command)

    def _obey(self, command: Command) -> None:
        match command.fields:
            case ["PFEC", "GPtrq", "0"]:
                self._tested_at = self.now + _SELF_TEST_S
                self._begin("testing")
            case ["PFEC", "GPtrq", "1"]:
                self._restart()
            case ["PFEC", "GPclr", "4"] if self.switches.clear_mode_4:
                self.engine.memory.ephemeris = False
                self._restart()
            case ["PFEC", "GPdrq"] if self.switches.answers_gpdrq:
                self._ask("GPdsd", lambda: ["D1"])
            case _:
                super()._obey(command)

    def _takes(self, name: str, seed: Seed) -> bool:
        return seed.time is not None or name not in ("ZDA", "RMC")

    def _clear_all(self) -> None:
        super()._clear_all()
        self._navigator.forget_time()

    def _self_test(self) -> str:
        testing = self._activity == "testing" and self.now < self._tested_at
        program = "4850260001" if self.switches.mask_rom else "4850245001"
        return f"PFEC,GPtst,{testing:d},{program},{self._test_results()}"

    def _split_parameters(self, items: list[str]) -> list[list[str]]:
        return [items[:4], items[4:]]

    def _list_rates(self, items: list[str]) -> list[list[str]]:
        return [items[:-2], items[-2:]]

    def _write_dump(self, orbits: tuple[Orbit, ...]) -> bytes:
        """As in section 3 of the manual. Hex and two's complement are inferred from the widths."""
        held, records, healths = {orbit.prn: orbit for orbit in orbits}, [], []
        for prn in range(1, 33):
            values = dict.fromkeys(_DIGITS, 0)
            if orbit := held.get(prn):
                values = to_steps(orbit)
                values |= {"toa_s": int(orbit.toa_s) // _TOA_STEP_S, "health": page_health(orbit)}
            texts = ",".join(f"{values[name] % 16**n:0{n}X}" for name, n in _DIGITS.items())
            records.append(f"1,{prn:02},{bool(orbit):d},{orbit.week if orbit else 0:04},{texts}")
            healths.append(f"{six_bit_health(orbit.health) if orbit else _NO_SATELLITE:02X}")
        health = f"2,00000000,00000000,{bool(held):d},{bool(held):d},{','.join(healths)}"
        records += [health, _NO_IONOSPHERE, _NO_UTC, "END"]
        return "".join(f"#GP,{record}\r\n" for record in records).encode()

    def _read_dump(self, data: bytes) -> tuple[Orbit, ...]:
        orbits = []
        for record in data.translate(None, b"\r\n").decode("latin-1").split("#GP,")[1:]:
            if record.startswith("1,") and not re.fullmatch(_ORBIT, record):
                return ()
            if re.match(r"1,\d\d,1,", record):
                _, prn, _, week, *texts = record.split(",")
                raw = {name: int(text, 16) for name, text in zip(_DIGITS, texts, strict=True)}
                values = {name: each.value(each.wrap(raw[name])) for name, each in SCALES.items()}
                values |= {"prn": int(prn), "week": int(week), "health": raw["health"]}
                values["toa_s"] = float(raw["toa_s"] * _TOA_STEP_S)
                if impossibility(values):
                    return ()
                orbits.append(with_page_health(make_orbit(values)))
        return tuple(orbits)


class Fv18(Furuno[Fv18Switches]):
    YEARS = range(1997, 2041)

    def __init__(self, switches: Fv18Switches, started: datetime) -> None:
        letters = {
            "E": whole("prediction_mask", 5, 2, 5, 90),
            "G": geodetic_id(switches.datum_limit, switches.remap_datums),
            "H": altitude(17_999.9),
        }
        super().__init__(switches, started, letters)

    def power_cycle(self) -> None:
        self._reset_letters(_NOT_BACKED_UP)
        super().power_cycle()

    def _restart(self) -> None:
        if self.switches.restart_forgets:
            self._reset_letters(_NOT_BACKED_UP)
        super()._restart()

    def _obey(self, command: Command) -> None:
        match command.fields:
            case ["PFEC", "GPdif", "D0" | "D1" as item]:
                self._set("dgps_bit_order", "msb" if item == "D0" else "lsb")
            case ["PFEC", "GPdrq"]:
                self._ask("GPdsd", self._dgps_list)
            case _:
                super()._obey(command)

    def _takes(self, name: str, seed: Seed) -> bool:
        return seed.time is not None or name != "ZDA" or self.switches.zone_alone

    def _reset_unlettered(self) -> None:
        super()._reset_unlettered()
        self._values["dgps_bit_order"] = self.switches.bit_order

    def _next_cycle(self) -> Cycle:
        cycle = super()._next_cycle()
        if self.switches.running_time:
            cycle.add(fix_time=self.clock)
        return cycle

    def _self_test(self) -> str:
        return f"PFEC,GPtst,{self.switches.done_code},4850280001,{self._test_results()}"

    def _dgps_list(self) -> list[str]:
        return [f"D{self.switches.msb_code if self._values['dgps_bit_order'] == 'msb' else 1}"]

    def _split_parameters(self, items: list[str]) -> list[list[str]]:
        # 4.6.13 opens the first sentence with G and the second with D.
        return [items[2:7], items[:2] + items[7:]]

    def _list_rates(self, items: list[str]) -> list[list[str]]:
        # 4.6.14 opens with GGA, so DTM can only come later.
        dtm = [items.pop(0)] if self.switches.dtm_listed else []
        if self.switches.alt_listed:
            items.insert(-5, "alt00")
        return [items[:-2], items[-2:] + dtm]

    def _write_dump(self, orbits: tuple[Orbit, ...]) -> bytes:
        """Only its outline and size are the manual's (4.6.17). No real unit would take it."""
        slots = b"".join(_SLOT.pack(*astuple(o)[:_FIELDS]) for o in orbits).ljust(_SIZE, b"\0")
        digits = f"{slots.hex().upper()}{zlib.crc32(slots):08X}"
        lines = [digits[at : at + _LINE] for at in range(0, len(digits), _LINE)]
        return "\r\n".join([f"#GP,TYP={self.switches.dump_type}", *lines, "#GP,END", ""]).encode()

    def _read_dump(self, data: bytes) -> tuple[Orbit, ...]:
        if not (match := _DUMP.fullmatch(data.translate(None, b"\r\n"))):
            return ()
        slots = bytes.fromhex(match[1].decode("ascii"))
        if zlib.crc32(slots) != int(match[2], 16):
            return ()
        return tuple(Orbit(*slot) for slot in _SLOT.iter_unpack(slots) if slot[0])
