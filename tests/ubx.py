"""UBX messages for tests, built by pyubx2 so that none of our own layouts is involved."""

import io

from pyubx2 import GET, UBXMessage, UBXReader

from gpsconsole.receivers.registry import codecs
from gpsconsole.receivers.simulators import make_simulator
from gpsconsole.wire.epochs.assembler import Assembler
from gpsconsole.wire.epochs.live import LiveAssembler
from gpsconsole.wire.framer import Framer
from tests.virtual_clock import DEFAULT_START

REAL_LOGS = ("f9r", "gr701w", "m10", "m8-acks", "m8n", "m8t-time")
NOON_TOW_MS = 3 * 86_400_000 + 43_218_000
"""12:00:00 UTC on Wednesday 2025-04-02, in GPS week 2360."""


def message(name, mode=GET, **fields):
    return UBXMessage(name.partition("-")[0], name, mode, **fields).serialize()


def nav(name, at_s=0, **fields):
    return message(f"NAV-{name}", iTOW=NOON_TOW_MS + round(1000 * at_s), **fields)


def pvt(at_s=0, **changes):
    """A valid 3D fix at 52.5 N, 13.25 W, so many seconds after noon."""
    fields = {"year": 2025, "month": 4, "day": 2, "hour": 12, "second": int(at_s)}
    fields |= {"nano": round(at_s % 1 * 1e9), "validDate": 1, "validTime": 1, "fixType": 3}
    fields |= {"gnssFixOk": 1, "numSV": 9, "lat": 52.5, "lon": -13.25, "height": 80_500}
    fields |= {"hMSL": 35_250, "hAcc": 1500, "vAcc": 2500, "velD": 250, "gSpeed": 1500}
    return nav("PVT", at_s, **fields | {"headMot": 90.5, "pDOP": 1.5} | changes)


def repeated(**columns):
    """The fields of repeated blocks, under pyubx2's names."""
    return {
        f"{name}_{number:02}": value
        for name, values in columns.items()
        for number, value in enumerate(values, 1)
    }


def frames_of(data):
    framer = Framer(codecs())
    return framer.feed(data) + framer.flush()


def epochs_of(*parts):
    assembler = Assembler(codecs=codecs())
    return assembler.feed(frames_of(b"".join(parts))) + assembler.flush()


def live_epochs_of(*bursts):
    """Frame by frame, with a pause after each burst."""
    assembler, epochs = LiveAssembler(codecs=codecs()), []
    for burst in bursts:
        for frame in frames_of(burst):
            epochs += assembler.feed([frame])
        epochs += assembler.pause()
    return epochs + assembler.flush()


def parsed_by_pyubx2(data, **options):
    reader = UBXReader(io.BytesIO(data), protfilter=2, quitonerror=0, **options)
    return [(raw, parsed) for raw, parsed in reader if parsed]


def real_log(shared, name):
    return (shared / "exchanges" / "ublox" / f"{name}.log").read_bytes()


def simulated(seconds, **switches):
    """The simulator's output, second by second."""
    simulator = make_simulator("ublox", {"baud": "115200", **switches}, DEFAULT_START)
    return [simulator.advance(second + 0.9, simulator.baud) for second in range(seconds)]
