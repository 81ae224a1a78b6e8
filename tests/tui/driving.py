"""The real console, driven by key presses on a clock that moves only when it is told to.

async def scene(console):
    await console.ready()
    await console.press("3")
    await console.until("Elevation mask")

drive("sim://gn80", scene)
"""

from gpsconsole.tui.app import ConsoleApp
from gpsconsole.tui.base_app import Options
from tests.simulators import make_simulator
from tests.virtual_clock import VirtualClock


class Console:
    def __init__(self, app, pilot, clock):
        self.app, self.pilot, self.clock = app, pilot, clock

    @property
    def context(self):
        return self.app.main_screen.context

    @property
    def panes(self):
        return self.app.main_screen.panes

    @property
    def session(self):
        return self.context.session

    @property
    def simulator(self):
        return self.session.line.transport.device

    @property
    def text(self):
        """What is on the screen, with any dialog."""
        strips = self.app.screen._compositor.render_strips()
        return "\n".join(strip.text for strip in strips)

    @property
    def said(self):
        """The messages so far, as one text."""
        return "\n".join(each.text for each in self.app.messages.history)

    def swap_receiver(self, model, silent_s=6, **switches):
        """Move the cable to a new unit. The port stays open, and is silent meanwhile."""
        transport, clock = self.session.line.transport, self.clock

        def plug_in():
            transport.device = make_simulator(model, switches, clock.utc())
            transport._started = clock.now()
            transport.catch_up()

        transport.device = make_simulator(model, {"silent": "on"}, clock.utc())
        transport._started = clock.now()
        clock.call_later(silent_s, plug_in)

    async def settle(self):
        await self.pilot.pause(0)
        for _ in range(200):  # a source is opened after the first frame
            if self.app.main_screen is None or self.app.main_screen.opened or self.app.failure:
                break
            await self.pilot.pause(0.005)
        self.app.tick()
        await self.pilot.pause(0)

    async def press(self, *keys):
        await self.pilot.press(*keys)
        await self.settle()

    async def type(self, text):
        """Into the focused field at once, since each key press costs tens of milliseconds."""
        from textual.events import Paste

        self.app.post_message(Paste(text))
        await self.settle()

    async def wait(self, seconds):
        await self.clock.advance(seconds)
        await self.settle()

    async def until(self, wanted, seconds=60, step=1):
        """Let time pass until a text is on the screen or in a message, or a function is true."""
        met = wanted if callable(wanted) else lambda: wanted in self.text or wanted in self.said
        await self.settle()
        for _ in range(round(seconds / step)):
            if met():
                return
            await self.wait(step)
        assert met(), f"never saw {wanted!r}:\n{self.text}\n{self.said}"

    async def ready(self):
        """Until the receiver is detected and the line is free."""
        await self.until(lambda: self.context.ready and not self.session.busy, step=2)


def drive(source, scene, size=(80, 24), toasts=False, **options):
    """Returns what the scene returns. `toasts` draws the messages too; `said` always has them."""
    clock = options.pop("clock", None) or VirtualClock(stepped=True)

    async def run():
        app = ConsoleApp(Options(source, clock=clock, **options))
        if not toasts:
            app.CSS = "MessageBar { visibility: hidden; }"
        async with app.run_test(size=size) as pilot:
            app.ticker.pause()  # it runs on real time; `settle` ticks instead
            console = Console(app, pilot, clock)
            await console.settle()
            try:
                return await scene(console)
            finally:
                if app.main_screen:
                    await app.main_screen.connection.close_at_once()

    return clock.run(run())
