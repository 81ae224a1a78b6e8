"""Interrupting and killing a check-up. With EVERY_STEP=1, at each command that it sends."""

import asyncio
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache

import pytest

from gpsconsole.control.checkup.run import Checkup
from gpsconsole.storage import history
from tests.checkup.running import UNITS, command, rig_for, state
from tests.link.real import simulated_port

EVERY_STEP = bool(os.environ.get("EVERY_STEP"))
SOME_UNITS = ["orion", "zodiac", "ublox-f9"]


def run_until(rig, step, event, after_s=0.3):
    """Calls `event` with the check-up's task after its command number `step`, if it has so many."""

    async def work(session):
        await session.identify()
        checkup, sent = Checkup(session), []

        def count(data):
            sent.append(data)
            if len(sent) == step:
                rig.clock.call_later(after_s, lambda: event(task))

        session.line.sent.add(count)
        task = asyncio.create_task(checkup.run())
        await asyncio.gather(task, return_exceptions=True)
        return checkup.findings, len(sent)

    return rig.run(work)


@cache
def steps_of(name):
    count = run_until(rig_for(name), 0, None)[1]
    shutil.rmtree(history.folder())
    return range(1, count + 1) if EVERY_STEP else [round(count * 0.45), round(count * 0.6)]


@pytest.mark.parametrize("name", UNITS if EVERY_STEP else [*SOME_UNITS, "fv18", "mediatek"])
@pytest.mark.parametrize("after_s", [0, 0.3] if EVERY_STEP else [0])
def test_an_interruption_puts_everything_back(name, after_s):
    interrupted = 0
    for step in steps_of(name):
        rig = rig_for(name)
        before = state(rig)
        findings, _ = run_until(rig, step, asyncio.Task.cancel, after_s)
        interrupted += findings.ending == "interrupted" and findings.changed_any
        assert (state(rig), findings.not_put_back, findings.problems) == (before, {}, []), step
        assert not any(entry.took_effect for entry in history.load()[0]), step
        shutil.rmtree(history.folder(), ignore_errors=True)
    assert interrupted


@pytest.mark.parametrize(
    ("name", "start"),
    [("fv18", "$PFEC,GPint,DTM02"), ("garmin", "$PGRMO,GPGSV,0"), ("mediatek", "$PMTK220,2000")],
)
def test_output_from_before_an_interrupted_command_is_no_proof_that_nothing_changed(name, start):
    rig = rig_for(name)
    before, write = state(rig), rig.wire.write

    async def cancelling(data):
        await write(data)
        if data.startswith(start.encode()):
            rig.clock.call_later(0, asyncio.current_task().cancel)

    rig.wire.write = cancelling
    findings, _ = run_until(rig, 0, None)
    assert (findings.ending, state(rig)) == ("interrupted", before)


def test_a_second_interruption_says_exactly_what_is_left():
    def twice(task):
        task.cancel()
        rig.clock.call_later(0.2, task.cancel)

    rig = rig_for("gn80")
    before = state(rig)
    findings, _ = run_until(rig, 7, twice)
    changed = {key: before[key] for key, now in state(rig).items() if now != before[key]}
    assert len(changed) >= 8
    assert (
        changed.keys() <= findings.not_put_back.keys() <= changed.keys() | {"time_zone", "dynamics"}
    )
    assert (command(rig, "undo").exit_code, state(rig)) == (0, before)


@pytest.mark.parametrize("name", UNITS if EVERY_STEP else SOME_UNITS)
def test_after_a_kill_one_undo_puts_everything_back(name, tmp_path):
    def kill(task):
        """Nothing more reaches the receiver, and the history is kept as it is now."""
        rig.wire.unplug()
        with suppress(FileNotFoundError):
            shutil.copytree(history.folder(), at_the_kill)

    left_changed = 0
    for step in steps_of(name):
        rig, at_the_kill = rig_for(name), tmp_path / str(step)
        before = state(rig)
        run_until(rig, step, kill)
        rig.wire.plug_in()
        rig.clock.run(rig.clock.sleep(5))
        shutil.rmtree(history.folder(), ignore_errors=True)
        if state(rig) != before:
            left_changed += 1
            shutil.copytree(at_the_kill, history.folder())
            command(rig, "undo")
            assert state(rig) == before, step
            shutil.rmtree(history.folder())
    assert left_changed


def _signalled(number, home):
    with simulated_port("ublox", generation="f9") as (path, simulator):
        before = simulator.settings()
        words = ("checkup", path, "--model", "ublox", "--baud", "38400", "--yes")
        with subprocess.Popen(
            [sys.executable, "-m", "gpsconsole", *words],
            env=os.environ | {"GPSCONSOLE_HOME": str(home)},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        ) as process:
            try:
                deadline = time.monotonic() + 90
                while simulator.settings()["cable_delay"] == before["cable_delay"]:
                    assert process.poll() is None
                    assert time.monotonic() < deadline
                    time.sleep(0.2)
                process.send_signal(number)
                told = process.communicate(timeout=90)[1]
            finally:
                process.kill()
        return (
            process.returncode,
            "Every setting is as it was." in told,
            simulator.settings() == before,
        )


@pytest.mark.skipif(os.name != "posix", reason="needs signals and pseudo-terminals")
def test_real_signals_on_real_pseudo_terminals(tmp_path):
    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    with ThreadPoolExecutor(3) as pool:
        ends = list(pool.map(lambda number: _signalled(number, tmp_path / number.name), numbers))
    assert ends == [(130, True, True)] * 3
