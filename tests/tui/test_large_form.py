"""The form on a made-up receiver with 80 settings, a fix interval, constellations and storage."""

import re

import pytest

from gpsconsole.model.kinds import Interval, Number, Several, TimeZone, speeds
from gpsconsole.model.outcome import Reading
from gpsconsole.model.setting import Setting
from gpsconsole.receivers.contract.abilities import Saved, Storage
from gpsconsole.receivers.contract.driver import Driver
from gpsconsole.receivers.contract.fix_rates import rates_after
from gpsconsole.receivers.contract.steps import Step
from gpsconsole.tui.dialogs.arguments import next_value
from tests.tui.driving import drive
from tests.tui.form import agree, edit, go_to, idle, open_form, row

SECONDS = Interval(0, 60, step=0.001)
FIX_INTERVAL = Setting("fix_interval", "Fix interval", Number(0.05, 10, "s", 0.001), group="Fix")
RATES = [Setting(f"rate.m{n}", f"M{n}", SECONDS, group=f"Output {n // 20}") for n in range(77)]
SYSTEMS = Several(("gps", "glonass", "galileo"))


class Memory(Storage):
    def __init__(self):
        self.places, self.held = {"flash": "It lasts."}, {}

    async def read(self, keys):
        return Saved({"flash": dict(self.held)})

    def plan(self, values):
        async def save():
            self.held.update(values)

        return [Step("Save", b"SAVE", perform=save)]


class Large(Driver):
    """It keeps its values itself. Only the form is under test, not a wire protocol."""

    def __init__(self, session):
        super().__init__(session.model, session.line, session.progress)
        mask = session.model.by_key["elevation_mask"]
        systems = Setting("constellations", "Constellations", SYSTEMS, group="Fix")
        self.model = session.model.narrowed([mask, FIX_INTERVAL, systems, *RATES])
        self.values = {"elevation_mask": 5, "fix_interval": 1, "constellations": ("gps",)}
        self.values |= {rate.key: int(rate is RATES[0]) for rate in RATES}
        self.storage, self.asked = Memory(), []

    async def identify(self):
        return self.model

    async def read(self, keys, request):
        self.asked.append(list(keys))
        return {key: Reading(self.values[key]) for key in keys}

    def changed_by(self, keys):
        return {rate.key for rate in RATES} if "fix_interval" in keys else set()

    def side_effects(self, changes, current):
        return rates_after(changes, current)

    def plan(self, changes, current):
        async def write():
            self.values |= rates_after(changes, self.values) | changes

        return [[Step("Set", b"SET", tuple(changes), write)]]


async def narrow(console):
    driver = console.session.driver = Large(console.session)
    await console.session.identify()
    await open_form(console)
    return driver


def test_narrowing_keeps_the_edits_that_still_apply_and_closes_the_editor():
    async def scene(console):
        await open_form(console)
        await console.press("right", "down", "right", "enter")
        await narrow(console)
        pane = console.panes["settings"]
        assert pane.draft.edits == {"elevation_mask": 6}
        assert pane.editor.field is None
        await console.press("G", "end", "up", "enter")
        assert "M60 · rate.m60" in console.text

    drive("sim://gn80", scene, model="gn80")


def test_changes_are_saved_with_the_plan_or_later():
    async def scene(console):
        await console.ready()
        driver = await narrow(console)
        await go_to(console, "constellations")
        await console.press("enter", "space", "enter")
        assert "Choose at least one" in console.text
        await console.press("space", "end", "space", "enter")
        await edit(console, "fix_interval", "0.2")
        await console.press("a")
        await console.until("Send and save")
        assert re.search("M0 rate +1 s +→ +0.2 s", console.text)
        await console.press("y")
        await idle(console)
        assert driver.values["constellations"] == ("gps", "galileo")
        assert "not saved" in row(console, "Fix interval")
        assert not driver.storage.held
        assert "No changes yet" not in console.text
        await agree(console, "s", "will keep these")
        await idle(console)
        assert driver.storage.held["fix_interval"] == 0.2
        assert "not saved" not in console.text
        await go_to(console, "rate.m0")
        await console.press("right", "a")
        await console.until("Send and save")
        await console.press("s")
        await idle(console)
        assert driver.storage.held["rate.m0"] == driver.values["rate.m0"] == 0.4

    drive("sim://gn80", scene, (140, 40), model="gn80")


@pytest.mark.parametrize(
    ("setting", "value", "by", "interval", "stepped"),
    [
        (FIX_INTERVAL, 1, -1, 1, 0.5),
        (FIX_INTERVAL, 0.5, 1, 0.5, 1),
        (FIX_INTERVAL, 1, 1, 1, 2),
        (FIX_INTERVAL, 0.05, -1, 0.05, 0.05),
        (RATES[0], 0.2, -1, 0.2, 0),
        (RATES[0], 0.6, 1, 0.2, 0.8),
        (RATES[0], 0.5, -1, 0.2, 0.4),
        (Setting("mask", "", Number(0, 90, step=0.01)), 5.73, -1, None, 5),
        (Setting("baud", "", speeds(4800, 9600, 19200)), 19200, 1, None, 19200),
        (Setting("zone", "", TimeZone(-60, 60)), "+01:00", 1, None, "+01:00"),
    ],
)
def test_the_arrow_keys_step_to_values_that_the_receiver_takes(
    setting, value, by, interval, stepped
):
    assert next_value(setting, value, by, interval) == stepped


def test_the_rows_in_view_are_read_first():
    async def scene(console):
        await console.ready()
        driver = await narrow(console)
        in_view = console.panes["settings"].form.keys_in_view
        assert driver.asked[0] == [key for key in in_view if key != "elevation_mask"]
        assert len(driver.asked) == 2

    drive("sim://gn80", scene, model="gn80")
