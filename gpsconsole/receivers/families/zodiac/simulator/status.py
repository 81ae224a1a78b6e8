"""What the output messages are made from."""

from typing import NamedTuple

from gpsconsole.almanac.orbit import Orbit
from gpsconsole.receivers.families.zodiac.simulator.configuration import Configuration
from gpsconsole.receivers.families.zodiac.simulator.eeprom import Eeprom
from gpsconsole.receivers.families.zodiac.simulator.navigator import Report
from gpsconsole.receivers.families.zodiac.simulator.switches import ZodiacSwitches


class TestResult(NamedTuple):
    """In the order of 1100 and BIT. Zero is a pass."""

    rom: int = 0
    ram: int = 0
    eeprom: int = 0
    dual_port_ram: int = 0
    dsp: int = 0
    rtc: int = 0
    host_errors: int = 0
    aux_errors: int = 0
    host_bytes: int = 0
    aux_bytes: int = 0


class Status(NamedTuple):
    switches: ZodiacSwitches
    config: Configuration
    report: Report
    eeprom: Eeprom
    test: TestResult
    ticks: int
    """The set time: hundredths of a second since the last reset."""
    cycle: int
    """The sequence number of the measurements."""
    orbits: tuple[Orbit, ...]
    sky_gps_s: float
    """The true GPS time, whatever the receiver's clock says."""

    @property
    def identity(self) -> tuple[str, str, str, str, str]:
        """Channels, version, date, options and a reserved field, from two real firmwares."""
        version, date = ("01.83", "12/15/97") if self.switches.later else ("00.90", "12/25/95")
        return "12", version, date, "0003", ""

    def reserved(self, bits: int) -> int:
        return bits if self.switches.reserved_ones else 0
