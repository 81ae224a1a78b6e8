"""The long run: python -m tests.campaign [PLANS [FIRST-SEED]]."""

import os
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from tests.campaign.scenario import PLANS, Scenario

_VERDICTS = ("false proof", "hang", "lost receiver")


def run_seed(seed):
    with tempfile.TemporaryDirectory() as home:
        os.environ["GPSCONSOLE_HOME"] = home
        scenario = Scenario(seed).run()
    return scenario.tally, scenario.findings


def main(plans=10_000, first_seed=0):
    total = Counter(dict.fromkeys(_VERDICTS, 0))
    with ProcessPoolExecutor() as pool:
        seeds = range(first_seed, first_seed + plans // PLANS)
        for tally, findings in pool.map(run_seed, seeds, chunksize=4):
            total.update(tally)
            for finding in findings:
                print(finding, flush=True)
    for name, count in total.most_common():
        print(f"{count:7,}  {name}")
    return any(total[verdict] for verdict in _VERDICTS)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
