"""Fuzz one target, or each in turn. Given a file in place of SECONDS, run that one input."""

import os
import random
import subprocess
import sys
from functools import partial
from pathlib import Path

import atheris

_instrumenting = partial(
    atheris.instrument_imports, include=["gpsconsole"], enable_loader_override=False
)
with _instrumenting():
    from tests.fuzz.mutation import mutate
    from tests.fuzz.targets import ROOT, TARGETS

_SECONDS = 180
_FINDINGS = ROOT / "build" / "fuzz"


def _mutator(data, longest, seed):
    chance = random.Random(seed)
    return mutate(data, chance)[:longest] if seed % 2 else atheris.Mutate(data, longest)


def _fuzz(name, seconds):
    """libFuzzer ends the process. What it has learnt is kept for the next run."""
    target = TARGETS[name]
    corpus = _FINDINGS / "corpus" / name
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(target.seeds()):
        (corpus / f"seed-{number}").write_bytes(seed)
    options = {
        "max_total_time": seconds,
        "max_len": target.longest,
        "timeout": 10,
        "artifact_prefix": f"{_FINDINGS / name}-",
        "verbosity": 0,
        "print_final_stats": 1,
    }
    arguments = [sys.argv[0], *(f"-{key}={value}" for key, value in options.items()), str(corpus)]
    atheris.Setup(arguments, target.run, custom_mutator=_mutator)
    atheris.Fuzz()


def main(words):
    name = words.pop(0) if words and words[0] in TARGETS else None
    limit = words.pop(0) if words else str(_SECONDS)
    if name and not words and Path(limit).is_file():
        return TARGETS[name].run(Path(limit).read_bytes())
    if words or not limit.isdecimal() or int(limit) == 0:
        return f"Usage: python -m tests.fuzz [{'|'.join(TARGETS)}] [SECONDS | FILE]"
    if name:
        return _fuzz(name, limit)
    failed = []
    for name in TARGETS:
        print(f"Fuzzing {name} for {limit} s", flush=True)
        if subprocess.call([sys.executable, "-m", "tests.fuzz", name, limit]):
            failed.append(name)
    return f"Findings in {', '.join(failed)}: the inputs are in {_FINDINGS}." if failed else None


# Much is imported late. The simulators change settings, which must stay out of the user's history.
with _instrumenting():
    os.environ["GPSCONSOLE_HOME"] = str(_FINDINGS / "home")
    sys.exit(main(sys.argv[1:]))
