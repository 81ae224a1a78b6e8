"""No single key destroys work, a key means one thing, and a message goes when it is untrue."""

from collections import defaultdict

from gpsconsole.control.settings import changes
from gpsconsole.link.sources import ports
from tests.rig import plug_in, unplug
from tests.tui.driving import drive
from tests.tui.form import agree, edit, idle, open_form

# Labels that differ only because they name the key's other state, or its work on a log.
_SAME_JOB = {"Resume": "Pause", "Export": "Record"}


def on_show(console):
    return " ".join(each.text for each in console.app.messages.on_show)


def test_a_letter_means_one_thing_on_every_tab():
    async def scene(console):
        meanings = defaultdict(set)
        for owner in (console.app, console.app.main_screen, *console.panes.values()):
            for binding in owner.BINDINGS:
                if len(binding.key) == 1 or binding.key in ("slash", "space"):
                    label = binding.description or binding.action
                    meanings[binding.key].add(_SAME_JOB.get(label, label))
        assert meanings["r"] == {"Read"}
        assert {key: each for key, each in meanings.items() if len(each) > 1} == {}

    drive("sim://orion", scene)


def test_discarding_and_disconnecting_ask_and_escape_goes_back(monkeypatch):
    monkeypatch.setattr(ports, "list_ports", list)

    async def scene(console):
        await open_form(console)
        await console.press("right", "d", "enter")
        assert console.panes["settings"].draft.edits
        await console.press("d", "y")
        assert not console.panes["settings"].draft.edits
        await console.press("o", "enter")
        assert not console.context.closing
        await console.press("o", "y")
        await console.until("Connect to")
        await console.press("escape")
        await console.until("Furuno GN-80 · sim://gn80", step=2)

    drive("sim://gn80", scene)


def test_a_change_from_an_earlier_run_is_found_and_saved_and_quitting_asks_about_a_new_one():
    async def scene(console):
        await console.ready()
        saving = console.context.work(changes.apply(console.session, {"elevation_mask": 20}))
        assert saving
        await idle(console)
        console.session.settings.start_over()  # as if the console had been opened anew
        await agree(console, "s", "will keep these")
        await idle(console)
        assert "Saved in flash" in console.said
        await console.press("s")
        await console.until("No unsaved change", step=3)

        await open_form(console)
        await edit(console, "elevation_mask", "25")
        await agree(console, "a", "Send and save")
        await idle(console)
        await console.press("q")
        assert "1 change is not saved" in console.text
        await agree(console, "s", "will keep these")
        await idle(console)
        console.simulator.power_cycle()
        assert console.simulator.settings()["elevation_mask"] == 25

    drive("sim://ublox?generation=f9", scene)


def test_messages_go_when_they_are_no_longer_true():
    async def scene(console):
        await open_form(console)
        await console.press("s")
        assert "has no command to save" in on_show(console)
        await console.press("a")
        assert "nothing to apply" in on_show(console)
        await console.press("right")
        assert "nothing to apply" not in on_show(console)
        await agree(console, "a", "To be sent")
        await console.until("verified", step=0.5)
        assert "verified" in on_show(console)
        transport = console.session.line.transport
        unplug(transport)
        await console.wait(1)
        assert "verified" not in on_show(console)
        assert "Waiting for it to return" in on_show(console)
        plug_in(transport)
        await console.wait(1.5)
        assert "Waiting for it to return" not in on_show(console)

    drive("sim://gn80", scene, model="gn80")


def test_escape_clears_advice_without_stopping_the_search():
    async def scene(console):
        await console.wait(10)
        assert "The search goes on" in on_show(console)
        await console.press("escape")
        assert not on_show(console)
        assert not console.context.ready
        assert "power" in console.text  # it stays in the Fix box
        await console.press("escape")
        assert "Detection stopped" in on_show(console)

    drive("sim://gn80?silent=on", scene)
