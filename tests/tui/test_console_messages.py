"""Messages: where they show, how long they stay, and what they may say."""

import ast
import re
from pathlib import Path

import gpsconsole
from tests.tui.driving import drive
from tests.tui.logs import write_log


def test_messages_take_three_rows_at_most_and_wait_under_a_dialog(tmp_path):
    async def scene(console):
        await console.wait(1)
        await console.press("space")
        before = console.text.splitlines()
        console.context.say("The [b]worst\x1b.", "error")
        for number in range(6):
            console.context.say(f"Remark {number}.")
        await console.settle()
        after = console.text.splitlines()
        assert after[:20] + after[23:] == before[:20] + before[23:]
        assert re.search(r"\[b\]worst\\x1b.*\n.*Remark 4.*\n.*Remark 5. +! more", console.text)
        await console.press("question_mark")
        assert "Remark" not in console.text
        await console.wait(60)
        await console.press("escape")
        assert "Remark 5" in console.text
        await console.wait(5)
        assert "Remark" not in console.text
        assert "worst" in console.text
        await console.press("exclamation_mark")
        assert "Remark 0" in console.text

    drive(write_log(tmp_path / "a.log"), scene, toasts=True)


def test_only_the_command_line_names_its_flags():
    """Other layers put such advice into `command_line_hint`, which the console leaves out."""
    package = Path(gpsconsole.__file__).parent
    for path in package.rglob("*.py"):
        if path.relative_to(package).parts[0] == "cli" or path.stem.endswith("reference"):
            continue
        source = path.read_text("utf-8")
        assert "tui" not in path.parts or "command_line_hints" not in source
        if not re.search(r"[ \"`(]--[a-z]{2}", source):
            continue
        nodes = [ast.parse(source)]
        while nodes:
            node = nodes.pop()
            names = [getattr(node, "arg", None) or ""]
            names += [getattr(each, "id", "") for each in getattr(node, "targets", ())]
            is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
            gives_hints = isinstance(node, ast.FunctionDef) and node.name == "command_line_hints"
            if is_docstring or gives_hints or any(name.lower().endswith("hint") for name in names):
                continue
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                flag = re.search(r"(?<![\w#-])--(?!command-palette)[a-z]{2}", node.value)
                assert not flag, f"{path}:{node.lineno}"
            nodes += ast.iter_child_nodes(node)


def test_a_source_that_cannot_be_written_to_is_not_offered_raw_commands(monkeypatch):
    async def scene(console):
        await console.ready()
        monkeypatch.setattr(type(console.session.port), "unwritable", "gpsd owns the receiver.")
        await console.press("3")
        assert "gpsd owns the receiver." in console.text
        assert "raw commands" not in console.text

    drive("sim://orion", scene, model="nmea")
