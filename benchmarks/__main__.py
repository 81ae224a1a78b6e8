"""Print one table. The exit code is 1 if a target is missed or a peer is missing."""

import os
import platform
import sys
import tempfile
from pathlib import Path

from benchmarks import (
    applying,
    console,
    day,
    decoding,
    detection,
    logs,
    provisioning,
    reporting,
    rtk,
    ublox,
    ubx,
    waiting,
    whole_log,
    widgets,
)
from benchmarks.measuring import Figure, MissingPeerError

ROWS = {
    "epochs": decoding.epochs,
    "watch": decoding.watch,
    "report": reporting.report,
    "ubx": ubx.decoding,
    "scaling": decoding.scaling,
    "junk": decoding.junk,
    "cpu": console.cpu,
    "ubx-cpu": console.cpu_with_ubx,
    "widgets": widgets.widgets,
    "start": console.start,
    "log": whole_log.opening,
    "memory": day.memory,
    "flood": console.flood,
    "detect": detection.detect,
    "connect": console.connect,
    "profile": applying.profile,
    "ublox": ublox.times,
    "keys": ublox.every_key,
    "form": console.long_form,
    "waiting": waiting.waiting,
    "provision": provisioning.provision,
    "rtk-lag": rtk.latency,
    "rtk-day": rtk.memory,
}
_LINE = "{:<8} {:<62} {:>9} {:>9} {:>6} {:>7}  {}"


def _line(row: str, figure: Figure) -> str:
    ours, against = (f"{value:.3g} {figure.unit}" for value in (figure.ours, figure.against))
    ratio = f"{figure.ours / figure.against:.2f}"
    verdict = "met" if figure.met else "MISSED"
    return _LINE.format(row, figure.what, ours, against, ratio, f"<= {figure.limit:.3g}", verdict)


def _as_installed(folder: str) -> None:
    """Both sides run with compiled modules and buffered output, away from the user's own files."""
    for name in ("PYTHONDONTWRITEBYTECODE", "PYTHONUNBUFFERED"):
        os.environ.pop(name, None)
    os.environ.update(GPSCONSOLE_HOME=folder, PYTHONPYCACHEPREFIX=f"{folder}/compiled")


def main(rows: list[str]) -> int | str:
    if not sys.platform.startswith("linux"):
        return "The benchmarks need Linux: they read /proc and use pseudo-terminals."
    if unknown := [row for row in rows if row not in ROWS]:
        return f"There is no row {unknown[0]!r}. Choose from: {', '.join(ROWS)}."
    data = "real captures, varied" if logs.REAL else "generated, since ../shared is absent"
    print(f"Python {platform.python_version()}, {os.cpu_count()} cores. Logs: {data}.")
    print(_LINE.format("Row", "What", "Ours", "Against", "Ratio", "Target", "").rstrip())
    all_met = True
    with tempfile.TemporaryDirectory() as folder:
        _as_installed(folder)
        for row in rows or ROWS:
            try:
                for figure in ROWS[row](Path(folder)):
                    print(_line(row, figure), flush=True)
                    all_met &= figure.met
            except MissingPeerError as error:
                print(f"{row:<8} Not measured: {error}.", flush=True)
                all_met = False
    return 0 if all_met else 1


sys.exit(main(sys.argv[1:]))
