"""The real console on a simulated Zodiac, held still while that is in binary mode.

python -m tests.tui.paused_zodiac FOLDER

Simulated time runs fast, but stops when the receiver enters binary mode, until the file
FOLDER/resume exists. So a test can send signals at the worst moment, however busy the machine is.
FOLDER/protocol always holds the receiver's true mode.
"""

import asyncio
import fcntl
import signal
import sys
import termios
from pathlib import Path

from gpsconsole.cli.main import main
from gpsconsole.tui import launch
from tests.virtual_clock import VirtualClock

folder, clock, run_app = Path(sys.argv[1]), VirtualClock(stepped=True), launch._run


async def pass_time(app):
    known = None
    while True:
        await asyncio.sleep(0.002)
        if not (app.main_screen and app.main_screen.opened):
            continue
        protocol = app.main_screen.session.line.transport.device.settings()["protocol"]
        if protocol != known:
            known = protocol
            (folder / "draft").write_text(protocol)
            (folder / "draft").replace(folder / "protocol")
        if protocol == "nmea" or (folder / "resume").exists():
            await clock.advance(0.2)


async def run_with_time(app):
    passing = asyncio.create_task(pass_time(app))
    await run_app(app)
    passing.cancel()


def make_app(options, make=launch.ConsoleApp):
    return make(launch.replace(options, clock=clock))


fcntl.ioctl(2, termios.TIOCSCTTY, 0)
signal.SIGBREAK = signal.SIGUSR1  # only Windows has the real one
launch.ConsoleApp, launch._run, asyncio.run = make_app, run_with_time, clock.run
sys.argv[1:] = ["sim://zodiac"]
main()
