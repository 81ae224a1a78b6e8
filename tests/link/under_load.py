"""Detections and changes of speed on real pseudo-terminals, while every core is kept busy.

`python -m tests.link.under_load [ROUNDS]` runs the long form.
"""

import asyncio
import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager, suppress

from gpsconsole.control.connection.session import Session
from gpsconsole.control.settings.changes import apply
from gpsconsole.model.errors import GpsConsoleError
from tests.link.real import GGA, Pty, in_background, simulated_port

UNITS = (("orion", 9600, 19200), ("orion", 38400, 4800), ("zodiac", 9600, 19200))
# It ends when its input closes, so none outlives a test that is killed.
_SPIN = "import os, select\nwhile not select.select([0], [], [], 0)[0]: sum(range(99999))"


@contextmanager
def busy_machine(processes):
    with ExitStack() as running:
        for _ in range(processes):
            command = [sys.executable, "-c", _SPIN]
            running.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE))
        yield


async def detect_and_change_speed(model, baud, new_baud):
    """What went wrong, or an empty text."""
    with simulated_port(model, baud=baud) as (path, simulator):
        try:
            async with Session(path) as session:
                await session.detect()
                found = session.model.name, session.line.baud
                if found != (model, baud):
                    return f"{model} at {baud} was detected as {found}"
                report = await apply(session, session.model.parse({"baud": str(new_baud)}))
                if report.exit_code or {session.line.baud, simulator.baud} != {new_baud}:
                    return f"{model} to {new_baud}: {report.results}; it is at {simulator.baud}"
        except GpsConsoleError as error:
            return f"{model} at {baud}: {error}"
    return ""


async def retune_on_a_busy_line(times):
    """What went wrong, or an empty text."""

    def talk(stop):
        while not stop.wait(0.002):
            with suppress(BlockingIOError):
                os.write(pty.master, GGA[:5])

    with Pty() as pty, in_background(talk):
        os.set_blocking(pty.master, False)
        try:
            async with Session(pty.path, baud=4800) as session:
                for turn in range(times):
                    await session.line.transport.set_baud((9600, 4800)[turn % 2])
                    session.line.check_open()
        except GpsConsoleError as error:
            return f"A bare change of speed: {error}"
    return ""


async def one_round(retunes):
    """The failures."""
    units = [detect_and_change_speed(*unit) for unit in UNITS]
    return [*filter(None, await asyncio.gather(retune_on_a_busy_line(retunes), *units))]


def main(rounds):
    with tempfile.TemporaryDirectory() as home, busy_machine(2 * (os.cpu_count() or 1)):
        os.environ["GPSCONSOLE_HOME"] = home
        failures = [failure for _ in range(rounds) for failure in asyncio.run(one_round(300))]
    print(
        f"{rounds * len(UNITS)} detections, each with a proved change of speed, "
        f"and {rounds * 300} bare changes of speed: {len(failures)} failed",
        *failures,
        sep="\n",
    )
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 16))
