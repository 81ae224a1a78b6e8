"""How many cycles, fixes and fields each real capture gives. A change here must be explained.

`python -m tests.wire.test_capture_counts` writes the counts again.
"""

import json
from collections import Counter
from pathlib import Path

from gpsconsole import read_log
from gpsconsole.model.epoch import EXPORTED

PINNED = Path(__file__).parents[1] / "data" / "capture_counts.json"


def counts_of(log):
    counts = Counter()
    for epoch in read_log(log):
        counts.update(cycles=1, fixes=int(epoch.has_fix), time=int(epoch.time is not None))
        counts.update(name for name in EXPORTED if getattr(epoch, name) not in (None, ()))
        counts.update(satellite_count=len(epoch.satellites))
        counts.update(signal_count=sum(len(each.signals) for each in epoch.satellites))
    del counts["fix"], counts["date_corrected"]  # that depends on the file's own date
    return dict(sorted((+counts).items()))


def all_counts(shared):
    logs = [*shared.glob("captures/*.log"), *shared.glob("exchanges/*/*.log")]
    return {log.name: counts_of(log) for log in sorted(logs)}


def test_each_capture_gives_as_much_as_it_did(shared):
    assert all_counts(shared) == json.loads(PINNED.read_text())


if __name__ == "__main__":
    found = all_counts(Path(__file__).parents[3] / "shared")
    lines = (f"{json.dumps(name)}: {json.dumps(counts)}" for name, counts in found.items())
    PINNED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
