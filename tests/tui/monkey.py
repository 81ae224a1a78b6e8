"""Random keys, clicks, resizes and faults of the line, thrown at the console from a seed.

python -m tests.tui.monkey [--seeds FIRST LAST] [--steps N] [--log]

Nothing may raise or hang, no control character may reach the screen, and afterwards Escape and
the tab keys must still work. Events come in bursts, as from a held key or a double click.
"""

import argparse
import asyncio
import os
import random
import sys
import tempfile
import traceback
from contextlib import chdir
from pathlib import Path
from unittest.mock import patch

from textual import events
from textual.geometry import Size
from textual.keys import key_to_character

from gpsconsole.control.observing.sharing import Sharing
from gpsconsole.host.files import typed_path
from gpsconsole.link.sources import ports
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.simulators import simulated_models
from gpsconsole.tui.app import ConsoleApp
from gpsconsole.tui.dialogs.files import list_folder
from gpsconsole.tui.status import TABS
from tests.rig import plug_in, unplug
from tests.tui.driving import drive
from tests.tui.logs import write_log

_ALMANAC = Path(__file__).parents[1] / "data" / "almanac" / "made-up.alm"
_KEYS = [
    *"123456333",
    *"aacCdDeEfFgGhilLmMnNOOpPrRsStTuUvVwWxyyyyzzZ0",
    *["enter"] * 9,
    *["escape", "down", "right"] * 4,
    *("up", "left", "tab", "shift+tab", "home", "end", "pageup", "pagedown", "space", "backspace"),
    *("delete", "ctrl+p", "question_mark", "exclamation_mark", "slash", "comma", "full_stop"),
    *("at", "colon", "less_than_sign", "greater_than_sign"),
    *(
        "left_square_bracket",
        "right_square_bracket",
        "minus",
        "plus",
        "f1",
        "f3",
        "f6",
        "f7",
        "o",
        "q",
    ),
]
_TEXTS = (
    *("15", "0", "-1", "5.5", "1e999", "nan", "osgb", "off", "3,17", "+01:00", "now", "50.8"),
    *("[/]", "[b", "\x1b[2J", "日本語", "\udcff", "\0", "x" * 300, "9" * 5000, " "),
    *("10:00:30", "2025-03-14 10:00", "23:59:60", "GGA"),
    *("out.toml", "a.log", "a.alm", "loop", "loop/x", "~nouser/x.toml", "."),
    *("PFEC,GPsrq", "FF 81 00", "Theme", "Set", "Restart", "Choose the model", "Detect again"),
    *("baud", "cfg-", "uart2", "rate", "home/", "home/config/"),
)
_SIZES = ((80, 24), (80, 24), (140, 40), (200, 50), (40, 10), (60, 15), (20, 5), (5, 3), (150, 8))
_STEP_LIMIT_S = 60


class Monkey:
    def __init__(self, console, chance, trail):
        self._console, self._app, self._chance, self._trail = console, console.app, chance, trail

    async def step(self):
        moves = {self._key: 60, self._click: 14, self._type: 7, self._resize: 4, self._fault: 2}
        for _ in range(self._chance.choice((1, 1, 1, 2, 3, 5))):
            self._chance.choices([*moves], [*moves.values()])[0]()
        seconds = self._chance.choice((0, 0, 0.3, 1, 3, 8))
        self._trail.append(f"+{seconds}")
        await self._console.wait(seconds)
        assert self._app.is_running
        shown = self._console.text.replace("\n", "")
        assert not any(c < " " or "\ud800" <= c <= "\udfff" for c in shown), repr(shown)

    async def check_it_still_answers(self):
        console = self._console
        await console.pilot.resize_terminal(80, 24)
        for _ in range(12):
            await console.press("escape")
            await console.wait(10)
            main = self._app.main_screen
            if len(self._app.screen_stack) == 2 and not (main and main.context.closing):
                break
        assert len(self._app.screen_stack) == 2, self._app.screen_stack
        if main := self._app.main_screen:
            assert self._app.screen is main
            for number in (1, 2):
                await console.press(f"f{number}")
                assert main.pane is main.panes[TABS[number - 1]], console.text

    def _post(self, event, note):
        self._trail.append(note)
        self._app.post_message(event)

    def _key(self):
        key = self._chance.choice(_KEYS)
        if key == "o" and self._chance.random() < 0.7:
            return  # most of the time is to be spent on a receiver
        for _ in range(self._chance.choice((1, 1, 1, 1, 2, 3))):
            self._post(events.Key(key, key_to_character(key)), key)

    def _click(self):
        x, y = (self._chance.randrange(length) for length in self._app.size)
        wheel = self._chance.choice((events.MouseScrollUp, events.MouseScrollDown))
        kinds = [wheel] if self._chance.random() < 0.15 else [events.MouseDown, events.MouseUp]
        for kind in kinds * self._chance.choice((1, 1, 2, 3)):
            event = kind(None, x, y, 0, 0, 1, False, False, False, x, y)
            self._post(event, f"{kind.__name__}@{x},{y}")

    def _type(self):
        text = self._chance.choice(_TEXTS)
        self._post(events.Paste(text), f"={text[:20]!r}")

    def _resize(self):
        size = self._app._driver._size = Size(*self._chance.choice(_SIZES))
        self._post(events.Resize(size, size), f"{size.width}x{size.height}")

    def _fault(self):
        main = self._app.main_screen
        if not (main and main.opened and main.session.source.startswith("sim://")):
            return
        transport = main.session.line.transport
        fault = self._chance.choice(("power cut", "unplug", "another model"))
        self._trail.append(fault)
        if fault == "power cut":
            transport.device.power_cycle()
        elif fault == "unplug":
            unplug(transport)
            self._console.clock.call_later(4, lambda: plug_in(transport))
        else:
            model = self._chance.choice(list(simulated_models()))
            self._console.swap_receiver(model, self._chance.choice((3, 7)))


def _connect_to_our_own(app, source, connect=ConsoleApp.connect):
    """Random text may spell a port or a host. Only simulators and our own folder are opened."""
    plain_name = not any(mark in source for mark in "/:\\") and not source.upper().startswith("COM")
    if plain_name or source.startswith("sim://") or Path(source).parent == Path.cwd():
        connect(app, source)


def run(seed, steps, folder, on_log=False):
    """Raises whatever the console raised, with the events that led to it in a note."""
    chance, trail = random.Random(seed), []
    (folder / "loop").symlink_to("loop")
    (folder / "a.alm").write_bytes(_ALMANAC.read_bytes())
    log = write_log(folder / "a.log")
    sources = [*(f"sim://{name}" for name in simulated_models()), log]
    source = log if on_log else sources[seed % len(sources)]

    async def scene(console):
        monkey = Monkey(console, chance, trail)
        await console.wait(chance.choice((0, 12, 12)))
        for _ in range(steps):
            async with asyncio.timeout(_STEP_LIMIT_S):
                await monkey.step()
        await monkey.check_it_still_answers()

    async def ask_but_stay(app):
        if app.main_screen and not app._asking:
            app.run_worker(app._may_leave(app.main_screen, True))

    def in_our_folder(text):
        """Random text may spell any path, so it is taken as relative to our own folder."""
        return typed_path(text.lstrip("/").replace("..", "__").replace("~/", "_/"))

    def list_our_folder(path):
        """The file picker must not lead out of our own folder either."""
        return [each for each in list_folder(path) if each.path.resolve().is_relative_to(folder)]

    with (
        chdir(folder),
        patch.dict(os.environ, GPSCONSOLE_HOME=str(folder / "home"), HOME=str(folder)),
        patch.object(ConsoleApp, "_print_error_renderables"),  # the exception is raised instead
        patch.object(Sharing, "start", side_effect=InputError("Random input opens no port.")),
        patch("gpsconsole.tui.rtk.choosing.fetch_mounts", side_effect=InputError("Nor this.")),
        patch("gpsconsole.tui.rtk.choosing.parse_rtcm_source", side_effect=InputError("Nor this.")),
        patch.object(ports, "list_ports", list),
        patch.object(ConsoleApp, "connect", _connect_to_our_own),
        patch.object(ConsoleApp, "action_quit", ask_but_stay),
        patch("gpsconsole.tui.dialogs.files.list_folder", list_our_folder),
        patch("gpsconsole.tui.dialogs.files.typed_path", in_our_folder),
    ):
        try:
            almanac = chance.choice((None, folder / "a.alm"))
            drive(source, scene, chance.choice(_SIZES[:5]), toasts=True, almanac=almanac)
        except BaseException as error:
            error.add_note(f"Seed {seed}, {source}, after: {' '.join(trail[-60:])}")
            raise


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", nargs=2, type=int, default=(0, 99))
    parser.add_argument("--steps", type=int, default=200)
    parser.add_argument("--log", action="store_true", help="begin each run on a log")
    asked = parser.parse_args()
    seeds, failed = range(asked.seeds[0], asked.seeds[1] + 1), []
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder:
            try:
                run(seed, asked.steps, Path(folder).resolve(), asked.log)
            except Exception:
                failed.append(seed)
                print(traceback.format_exc(-6), flush=True)
    print(f"{len(seeds)} seeds of {asked.steps} steps. Failed: {failed or 'none'}.")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
