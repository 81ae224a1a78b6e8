"""Where the GN-80 and the FV-18 differ."""

from datetime import datetime

from gpsconsole.almanac.orbit import Orbit
from gpsconsole.receivers.families.furuno.simulator import dumps
from gpsconsole.receivers.families.furuno.simulator.family import Furuno
from gpsconsole.receivers.families.furuno.simulator.inputs import Command, Seed
from gpsconsole.receivers.families.furuno.simulator.parameters import altitude, geodetic_id, whole
from gpsconsole.receivers.families.furuno.simulator.switches import Fv18Switches, Gn80Switches
from gpsconsole.simulator.nmea import Cycle
from gpsconsole.wire.nmea import encode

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
        return dumps.write_gn80(orbits)

    def _read_dump(self, data: bytes) -> tuple[Orbit, ...]:
        return dumps.read_gn80(data)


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
        return dumps.write_fv18(orbits, self.switches.dump_type)

    def _read_dump(self, data: bytes) -> tuple[Orbit, ...]:
        return dumps.read_fv18(data)
