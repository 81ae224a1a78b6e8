"""What only a real process shows: signals, pipes and what gets imported."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from gpsconsole.cli.main import COMMANDS, load_command
from gpsconsole.control.connection import session
from tests.virtual_clock import VirtualClock

ROOT = Path(__file__).parents[2]
LOG = ROOT / "tests" / "data" / "cases" / "talkers_gn_bd.nmea"
PROGRAM = [sys.executable, "-m", "gpsconsole"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and pseudo-terminals")


def start(*words, **more):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*PROGRAM, *map(str, words)], **pipes, **more)


@pytest.mark.parametrize(
    ("words", "unwanted"),
    [
        (["--help"], {"textual", "rich", "pydantic", "asyncio", "serial"}),
        (["watch", LOG, "--json"], {"textual", "rich", "pydantic", "asyncio", "serial"}),
        (["settings", "gn80"], {"textual", "rich", "pydantic", "pymap3d"}),
    ],
)
def test_a_command_imports_only_what_it_needs(words, unwanted):
    command = [sys.executable, "-X", "importtime", *PROGRAM[1:], *words]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "click" in imported
    assert unwanted.isdisjoint(line.split("|")[-1].strip() for line in imported.splitlines())


def test_the_list_of_commands_has_the_first_line_of_each_help_page():
    listed = {name: summary for name, (_, summary) in COMMANDS.items()}
    assert listed == {name: load_command(name).get_short_help_str(200) for name in COMMANDS}


def test_nothing_on_the_way_to_the_console_imports_a_posix_only_module():
    posix_only = re.compile(r"^(import|from) (termios|tty|pty|fcntl|grp|pwd|resource)\b", re.M)
    sources = {path: path.read_text("utf-8") for path in (ROOT / "gpsconsole").rglob("*.py")}
    found = {path.name for path, text in sources.items() if posix_only.search(text)}
    assert found == {"pty.py", "links.py"}
    importing = re.compile(r"^from \S+(share\.pty|host\.links) ", re.M)
    assert [path.name for path, text in sources.items() if importing.search(text)] == ["pty.py"]
    users = [path.name for path, text in sources.items() if "simulator.terminal" in text]
    assert users == ["discover.py"]


def test_standard_input_reads_as_the_file_does():
    piped = subprocess.run(
        [*PROGRAM, "watch", "-"], input=LOG.read_bytes(), capture_output=True, check=True
    )
    assert piped.stdout == subprocess.check_output([*PROGRAM, "watch", LOG])
    assert piped.stdout.count(b"3D") == 3


@posix
def test_a_pipe_that_closes_ends_watch_quietly(tmp_path):
    (tmp_path / "long").write_bytes(LOG.read_bytes() * 2000)
    with start("watch", tmp_path / "long", "--json") as watch:
        watch.stdout.readline()
        watch.stdout.close()
        assert (watch.stderr.read(), watch.wait()) == ("", 0)


@posix
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_a_whole_gpx_and_releases_the_port(tmp_path, stop):
    link = tmp_path / "gps"
    with start("simulate", "orion", "--link", link) as simulator:
        try:
            assert simulator.stdout.readline() == f"{link}\n"
            with start("watch", link, "--gpx") as watch:
                gpx = "".join(watch.stdout.readline() for _ in range(4))
                watch.send_signal(stop)
                gpx += watch.stdout.read()
                assert (watch.wait(), gpx.endswith("</gpx>\n")) == (0, True)
        finally:
            simulator.send_signal(stop)
        assert (simulator.wait(), link.is_symlink()) == (0, False)
    if not shutil.which("gpsbabel"):
        pytest.skip("GPSBabel is not installed")
    babel = ["gpsbabel", "-t", "-i", "gpx", "-f", "-", "-o", "unicsv", "-F", "-"]
    assert "50.796" in subprocess.check_output(babel, input=gpx, text=True)


@posix
def test_two_simulators_have_two_serial_numbers(tmp_path):
    def serial(link):
        with start("simulate", "ublox", "generation=m9", "--link", link) as simulator:
            try:
                simulator.stdout.readline()
                with start("detect", link, "--model=ublox", "--baud=38400", "--json") as detect:
                    return json.load(detect.stdout)["serial"]
            finally:
                simulator.terminate()

    assert len({serial(tmp_path / "first"), serial(tmp_path / "second")} - {None}) == 2


@posix
def test_a_kill_in_mid_write_leaves_the_old_file_whole(tmp_path):
    (target := tmp_path / "profile").write_text("old")
    script = (
        "import os, pathlib, sys; from gpsconsole.host.output import *;"
        "os.fsync = lambda fd: os.kill(os.getpid(), 9);"
        "write_output(Output(pathlib.Path(sys.argv[1]), True), b'new')"
    )
    assert subprocess.run([sys.executable, "-c", script, target], check=False).returncode == -9
    assert target.read_text() == "old"


def test_version_and_shell_completion():
    assert re.fullmatch(
        r"gpsconsole [0-9.]+\n", subprocess.check_output([*PROGRAM, "--version"], text=True)
    )
    typing = {"COMP_WORDS": "gpsconsole get COM1 elev", "COMP_CWORD": "3"}
    environment = {**os.environ, **typing, "_GPSCONSOLE_COMPLETE": "bash_complete"}
    assert subprocess.check_output(PROGRAM, env=environment, text=True) == "plain,elevation_mask\n"


def test_the_examples_of_the_python_interface_print_what_the_page_says(
    monkeypatch, capsys, tmp_path
):
    page = (ROOT / "docs" / "python.md").read_text("utf-8")
    examples = re.findall(r"```python\n(.*?)```\n+```text\n(.*?)```", page, re.S)
    assert len(examples) == 2
    clock = VirtualClock()
    monkeypatch.setattr(session, "Clock", lambda: clock)
    monkeypatch.setattr("asyncio.run", clock.run)
    monkeypatch.chdir(tmp_path)
    shutil.copy(LOG, "drive.nmea")
    for code, printed in examples:
        exec(code, {})
        assert capsys.readouterr().out == printed
