"""A MediaTek's periodic output, as real MT3339 and L70 captures have it, and its almanac record."""

import math
import re
from datetime import datetime
from typing import NamedTuple

from gpsconsole.receivers.families.mediatek.simulator.commands import Config
from gpsconsole.simulator.almanac_store import AlmanacRecord
from gpsconsole.simulator.engine import CHANNELS, Solution
from gpsconsole.simulator.host_input import Fault, counted, require
from gpsconsole.simulator.nmea import Cycle, Form, numbered, slots
from gpsconsole.wire.nmea import encode

_TALKERS = {"gps": "GP", "glonass": "GL", "galileo": "GA", "beidou": "BD"}
_NUMBER_OFFSETS = {"gps": {"gps": 0, "sbas": -87, "qzss": 192}, "glonass": {"glonass": 64}}
_MCHN_CHANNELS = 32
_DATA_ID = 1
# PMTK711 holds words 3 to 10 of a broadcast almanac page. These are its 192 bits, from the top.
_PAGE = (
    ("data_id", 2), ("prn", 6), ("eccentricity", 16), ("toa", 8), ("inclination", 16),
    ("node_rate", 16), ("health", 8), ("sqrt_a", 24), ("node", 24), ("perigee", 24),
    ("mean_anomaly", 24), ("af0_top", 8), ("af1", 11), ("af0_low", 3), ("spare", 2),
)  # fmt: skip

_GGA = "{talker}GGA,{time},{position},{quality},{used},{hdop:.2f},{altitude:.1f},M,{geoid},M,,"
_RMC = "{talker}RMC,{time},{status},{position},{knots:.2f},{course:.2f},{date:%d%m%y},,,{mode}"
_GST = "{talker}GST,{time},004.0,{across},{across},000.0,{across},{across},{up}"


class Output(NamedTuple):
    rate_field: int
    length: int
    """The bytes that the receiver reckons with when it checks that its output fits the line."""
    form: Form
    per_constellation: bool = False


_OUTPUTS = (
    Output(19, 42, "{talker}DTM,{datum},,{offsets},0,W84"),
    Output(3, 75, _GGA),
    Output(0, 51, "{talker}GLL,{position},{time},{status},{mode}"),
    Output(4, 62, "{own}GSA,A,{fix},{slots},{pdop:.2f},{hdop:.2f},{vdop:.2f}", True),
    Output(5, 210, "{own}GSV,{sky}", True),
    Output(1, 72, _RMC),
    Output(2, 39, "{talker}VTG,{course:.2f},T,,M,{knots:.2f},N,{kmh:.2f},K,{mode}"),
    Output(6, 80, "{talker}GRS,{time},1,{residuals}"),
    Output(7, 64, (_GST, "{talker}GST,{time},,,,,,,")),
    Output(17, 35, "{talker}ZDA,{time},{date:%d,%m,%Y},,"),
    Output(18, 205, "PMTKCHN,{channels}"),
)


def enabled_outputs(config: Config) -> list[tuple[Output, int]]:
    """Each output that is on, with its rate."""
    rates = dict(enumerate(config.rates))
    return [(each, rate) for each in _OUTPUTS if (rate := rates.get(each.rate_field))]


def line_load(config: Config) -> float:
    """The share of the line that the output needs, at ten bits to a byte."""
    per_fix = sum(
        each.length * (len(config.constellations) if each.per_constellation else 1) / rate
        for each, rate in enabled_outputs(config)
    )
    return per_fix * 1000 / config.output_ms / (config.baud / 10)


def make_cycle(
    solution: Solution, moment: datetime, config: Config, north: float, east: float
) -> Cycle:
    """The datum adds `north` and `east` degrees to a position."""
    corrected = config.dgps_source == "sbas" and any(
        each.system == "sbas" and each.cn0 for each in solution.satellites
    )
    cycle = Cycle(solution.shifted(north, east), moment, time_decimals=3, quality=1 + corrected)
    residuals = [f"{math.sin(each.azimuth) * 3:.2f}" for each in solution.satellites if each.used]
    busy = [f"{each.prn:02}{each.cn0 or 0:02}{2 if each.cn0 else 1}" for each in solution.sky]
    cycle.add(
        talker="GN" if config.constellations[1:] else _TALKERS[config.constellations[0]],
        datum="999" if config.datum else "W84",
        offsets=f"{abs(north) * 60:.4f},{'NS'[north < 0]},{abs(east) * 60:.4f},{'EW'[east < 0]}",
        residuals=",".join((residuals + [""] * CHANNELS)[:CHANNELS]),
        channels=",".join((busy + ["00000"] * _MCHN_CHANNELS)[:_MCHN_CHANNELS]),
    )
    if dop := solution.dop:
        cycle.add(across=f"{min(dop.hdop * 4, 999):05.1f}", up=f"{min(dop.vdop * 4, 999):05.1f}")
    else:
        cycle.add(knots=0.0, kmh=0.0, course=0.0)
    return cycle


def write_output(output: Output, cycle: Cycle, config: Config) -> list[bytes]:
    if not output.per_constellation:
        return cycle.write(output.form)
    sentences = []
    for system in config.constellations:
        sky, used = numbered(cycle.solution.satellites, _NUMBER_OFFSETS.get(system, {system: 0}))
        sky.sort(key=lambda each: -each.elevation)
        sentences += cycle.write(output.form, sky, own=_TALKERS[system], slots=slots(used))
    return sentences


def write_record(record: AlmanacRecord, radix: str) -> bytes:
    af0 = record.steps["af0_s"]
    values = {"data_id": _DATA_ID, "prn": record.prn, "toa": record.toa, "health": record.health}
    # On the air the spare bits make the parity come out; the one real record has both set.
    values |= {**record.steps, "af0_top": af0 >> 3, "af0_low": af0, "spare": 3}
    page = 0
    for name, bits in _PAGE:
        page = page << bits | values[name] % (1 << bits)
    prn = f"{record.prn:02X}" if radix == "hex" else f"{record.prn:02}"
    return encode("PMTK711", prn, f"{record.week:04X}", *re.findall(".{6}", f"{page:048X}"))


def read_record(texts: list[str], radix: str) -> AlmanacRecord:
    prn, week, *words = counted(texts, 10)
    head = "[0-9A-F]{1,2}" if radix == "hex" else "[0-9]{1,2}"
    form = head + ",[0-9A-F]{1,4}(,[0-9A-F]{6}){8}"
    require(re.fullmatch(form, ",".join(texts), re.IGNORECASE), Fault.FORM)
    page, values = int("".join(words), 16), {}
    for name, bits in reversed(_PAGE):
        page, values[name] = divmod(page, 1 << bits)
    values["af0_s"] = values["af0_top"] << 3 | values["af0_low"]
    require(1 <= values["prn"] <= 32 and values["prn"] == int(prn, 16 if radix == "hex" else 10))
    return AlmanacRecord.from_fields(values["prn"], int(week, 16), values)
