"""Shows that each rule of a proof has a test: python -m tests.mutants.

It takes one guard at a time out of a copy of `control/`, and expects a test to fail.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
_TESTS = [f"tests/control/test_{name}.py" for name in ("proof_rules", "safe_defaults", "mishaps")]


class Mutant(NamedTuple):
    rule: str
    file: str
    guard: str
    without: str


# fmt: off
MUTANTS = (
    Mutant("1: no answer, nothing sent", "proof.py",
           "not all(self._before[key].answered for key in wanted)", "False"),
    Mutant("1: no blind write", "proof.py", "if blind or ", "if "),
    Mutant("1: a fresh read", "plan.py",
           "await session.read(keys_to_read(session, wanted, save), Request(expect=wanted))",
           "dict(session.readings)"),
    Mutant("1: an unread rate is not off", "proof.py", "if self._force or not budget:", "if True:"),
    Mutant("1: the same receiver", "plan.py", "session.units_seen != units_seen", "False"),
    Mutant("2: two replies for what travels along", "proof.py",
           "(key in untouched or (key in relied_on", "((key in relied_on"),
    Mutant("3: the history first", "proof.py",
           "self.entry.keep({key: self._old(key) for key in kept}, changes)", "pass"),
    Mutant("3: no guess in the history", "proof.py", "await self._read_past_guesses(keys)", "pass"),
    Mutant("3: a guess is no value", "plan.py",
           "reading.value == value", "value in (reading.value, reading.guess)"),
    Mutant("3: a guess in format 1", "undo.py", "entry.version == 1 and timed", "False"),
    Mutant("3: a key that stays is reported", "undo.py", "report.results += [", "_ = ["),
    Mutant("4: stop after no answer", "proof.py",
           "if keys and any(each.outcome is", "if False and any(each.outcome is"),
    Mutant("4: room is proved first", "proof.py",
           "if keys and not self._force and (", "if 0 and ("),
    Mutant("4: any error ends in outcomes", "changes.py", "abandon(error.without_hint)", "raise"),
    Mutant("5: two replies for a mismatch", "reading.py",
           "before is not None and before.value == reading.value", "True"),
    Mutant("5: two replies for unchanged", "proof.py",
           "if self._before[key].live]", "if self._before[key].answered]"),
    Mutant("6: an old reply proves nothing", "reading.py", "asked_at < doubtful_until:", "False:"),
    Mutant("6: an old reply is no old value", "proof.py",
           "asked_at < doubtful_until(key, reading) or ", ""),
    Mutant("6: nor after another process's change", "proof.py",
           " or (key, reading.value) in just_left", ""),
    Mutant("7: the mode is put back", "session.py",
           "problems.extend(await self.restore_mode())", "pass"),
    Mutant("7: despite an interruption", "session.py",
           "despite_one_interruption(restoring)", "restoring"),
    Mutant("7: or the user is told", "session.py", "problems.append(self.left_as)", "pass"),
    Mutant("8: only what is proved is saved", "saving.py",
           "if any(each.outcome.failed for each in results)", "if False"),
    Mutant("8: a save is read back", "saving.py", "elif whole and not other:", "elif whole:"),
    Mutant("4: the old output stays", "proof.py",
           "if self._would_lose_output(keys):", "if False:"),
    Mutant("9: earlier rounds are read again", "proof.py",
           "await self.confirm(since=self._sent_at)", "pass"),
    Mutant("9: and all, once one has gone", "proof.py", "holds and not lost, bool(lost)",
           "holds and not lost, False"),
    Mutant("9: a lost line may be a lost power", "changes.py",
           "proof.doubt_what_is_unsaved(error.without_hint)", "pass"),
    Mutant("9: and again after a save", "saving.py",
           "not await proof.confirm(since=session.clock.now()) and before.places is None", "False"),
)
# fmt: on


def is_caught(mutant):
    with tempfile.TemporaryDirectory() as copy:
        for folder in ("gpsconsole", "tests"):
            shutil.copytree(ROOT / folder, Path(copy, folder))
        shutil.copy(ROOT / "pyproject.toml", copy)
        (path,) = Path(copy, "gpsconsole", "control").glob(f"*/{mutant.file}")
        if mutant.guard and path.read_text().count(mutant.guard) != 1:
            sys.exit(f"The guard of rule {mutant.rule} is not in {mutant.file} exactly once.")
        path.write_text(path.read_text().replace(mutant.guard, mutant.without))
        tests = [sys.executable, "-m", "pytest", "-xq", *_TESTS]
        return subprocess.run(tests, cwd=copy, capture_output=True).returncode == 1


def main():
    if is_caught(Mutant("none", "proof.py", "", "")):
        sys.exit("The tests fail without any mutation.")
    survived = 0
    for mutant in MUTANTS:
        caught = is_caught(mutant)
        survived += not caught
        print(f"{'caught' if caught else 'SURVIVED':9} Rule {mutant.rule}", flush=True)
    sys.exit(bool(survived))


if __name__ == "__main__":
    main()
