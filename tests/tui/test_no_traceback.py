"""What once crashed the console, and a short run of random input."""

import pytest

from gpsconsole.link.sources import ports
from gpsconsole.receivers.registry import models
from tests.tui import monkey
from tests.tui.driving import drive
from tests.tui.logs import write_log


@pytest.mark.parametrize("seed", [0, 1])
def test_random_keys_clicks_and_resizes(seed, tmp_path):
    monkey.run(seed, 30, tmp_path.resolve())


def test_repeated_answers_close_only_their_own_dialog(tmp_path):
    async def scene(console):
        await console.press("ctrl+p")
        palette = console.app.screen
        for _ in range(3):
            palette.dismiss()
        await console.settle()
        await console.press("2")
        assert console.app.screen is console.app.main_screen
        assert "Mean signal" in console.text

    drive(write_log(tmp_path / "a.log"), scene)


def test_the_palette_opens_while_the_last_one_is_still_closing(tmp_path):
    async def scene(console):
        await console.press("ctrl+p")
        console.app.screen.dismiss()
        console.app.action_palette()
        await console.settle()
        assert "Commands and settings" in console.text

    drive(write_log(tmp_path / "a.log"), scene)


@pytest.mark.parametrize("action", ["action_messages", "action_palette"])
def test_disconnecting_while_a_dialog_is_being_built(action, tmp_path, monkeypatch):
    monkeypatch.setattr(ports, "list_ports", list)

    async def scene(console):
        console.app.run_worker(console.app._leave(quitting=False, ask=False))
        getattr(console.app, action)()
        await console.until(lambda: console.app.main_screen is None)
        await console.until("Connect to")

    drive(write_log(tmp_path / "a.log"), scene)


def test_paging_in_a_list_that_has_no_room():
    async def scene(console):
        await console.press("5", "pagedown")
        assert console.app.focused.cursor == 1
        await console.press("pageup", "pageup")
        assert console.app.focused.cursor == 0

    drive("sim://gn80", scene, (40, 10), model="gn80")


def test_paths_that_cannot_be_looked_up_are_explained(tmp_path, monkeypatch):
    monkeypatch.setattr(ports, "list_ports", list)
    (tmp_path / "loop").symlink_to("loop")
    bad = {
        "~nouser/x.toml": "no user",
        str(tmp_path / "loop"): "form a loop",
        "x" * 300: "too long",
    }

    async def scene(console):
        await console.press("w", "enter")
        for text, words in (*bad.items(), ("/nowhere/\x1b[2J", r"/nowhere/\x1b[2J")):
            console.app.focused.select_all()
            await console.type(text)
            await console.press("enter")
            assert words in " ".join(console.text.replace("│", " ").split())
        await console.press("escape", "o", "y")
        await console.until("Connect to")
        for text in bad:
            console.app.focused.select_all()
            await console.type(text)
            await console.press("enter")
            assert "Cannot" in console.text

    drive(write_log(tmp_path / "caf\udce9.log"), scene)


@pytest.mark.parametrize("model", ["gn80", "zodiac", "orion"])
def test_a_datum_is_a_whole_number_or_a_name_and_nicknames_are_found(model):
    kind = models()[model].by_key["datum"].kind
    for text in ("5.5", "-5", "5,5", "w", 5.5):
        with pytest.raises(ValueError):  # noqa: PT011
            kind.parse(text)
    assert [kind.code(number) for number in kind.search("osgb")] == ["OGB-M"]
    assert kind.search("5")[0] == 5
    assert kind.search("5.5") == []
