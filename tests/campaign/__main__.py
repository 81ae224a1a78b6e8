"""The long run: python -m tests.campaign [--plans N] [--first-seed N] [MODEL...]."""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from tests.campaign.judge import VERDICTS
from tests.campaign.scenario import PLANS, Scenario
from tests.families import subjects


def run_one(case):
    scenario = Scenario(*case).run()
    return scenario.tally, scenario.findings


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=list(subjects()))
    parser.add_argument("--plans", type=int, default=2500, help="for each model")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--processes", type=int)
    given = parser.parse_args()
    seeds = range(given.first_seed, given.first_seed + given.plans // PLANS)
    total = Counter(dict.fromkeys(VERDICTS, 0))
    with ProcessPoolExecutor(given.processes) as pool:
        cases = [(model, seed) for seed in seeds for model in given.models]
        for tally, findings in pool.map(run_one, cases, chunksize=4):
            total.update(tally)
            for finding in findings:
                print(finding, flush=True)
    for name, count in total.most_common():
        print(f"{count:7,}  {name}")
    return any(total[verdict] for verdict in VERDICTS)


if __name__ == "__main__":
    sys.exit(main())
