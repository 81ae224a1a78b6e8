"""PMTK711, which holds words 3 to 10 of a broadcast almanac page, and the masks of 660 and 661."""

import re
from collections.abc import Iterable

from gpsconsole.almanac.broadcast import SCALES
from gpsconsole.receivers.families.mediatek.simulator.fields import Result, counted, require
from gpsconsole.simulator.almanac_store import AlmanacRecord
from gpsconsole.wire.nmea import encode

_DATA_ID = 1
# The 192 bits, from the top.
_PAGE = (
    ("data_id", 2), ("prn", 6), ("eccentricity", 16), ("toa", 8), ("inclination", 16),
    ("node_rate", 16), ("health", 8), ("sqrt_a", 24), ("node", 24), ("perigee", 24),
    ("mean_anomaly", 24), ("af0_top", 8), ("af1", 11), ("af0_low", 3), ("spare", 2),
)  # fmt: skip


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
    require(re.fullmatch(form, ",".join(texts), re.IGNORECASE), Result.MALFORMED)
    page, values = int("".join(words), 16), {}
    for name, bits in reversed(_PAGE):
        page, values[name] = divmod(page, 1 << bits)
    values["af0_s"] = values["af0_top"] << 3 | values["af0_low"]
    require(1 <= values["prn"] <= 32 and values["prn"] == int(prn, 16 if radix == "hex" else 10))
    return AlmanacRecord(
        prn=values["prn"],
        week=int(week, 16),
        toa=values["toa"],
        health=values["health"],
        steps={name: scale.wrap(values[name]) for name, scale in SCALES.items()},
    )


def prn_mask(prns: Iterable[int]) -> str:
    """The top bit is PRN 1. Real replies are in lower case and drop leading zeros."""
    return f"{sum(1 << 32 - prn for prn in prns):x}"
