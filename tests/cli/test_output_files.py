"""No file that a user names for output loses what it holds without consent."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from gpsconsole.host.output import Output, open_output, write_output
from gpsconsole.model.errors import InputError
from tests.cli.test_pipes_and_signals import wait_until
from tests.rig import Rig
from tests.tui.driving import drive

LOG = Path(__file__).parents[1] / "data" / "cases" / "leap_second.nmea"
PROGRAM = (sys.executable, "-m", "gpsconsole")
WRITERS = {
    "profile": ("profile", "save", "SOURCE", "FILE"),
    "download": ("almanac", "download", "SOURCE", "FILE"),
    "convert": ("almanac", "convert", "ALMANAC", "FILE", "--to", "sem"),
    "record": ("record", "SOURCE", "FILE", "--seconds", 2),
    "trace": ("checkup", "SOURCE", "--trace", "FILE"),
}
posix = pytest.mark.skipif(os.name != "posix", reason="needs locks and a shell")


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "precious").write_text("old")
    return path


def write(name, file, *more):
    rig, almanac = Rig("gn80"), file.with_name("almanac")
    if name == "convert":
        Rig("gn80").cli("almanac", "download", "SOURCE", almanac)
    words = [{"FILE": file, "ALMANAC": almanac}.get(word, word) for word in WRITERS[name]]
    return rig.cli(*words, *more), rig.sent


@pytest.mark.parametrize("name", WRITERS)
def test_without_a_terminal_only_yes_replaces_a_file(name, file):
    refused, sent = write(name, file)
    assert (refused.exit_code, sent, file.read_text()) == (2, [], "old")
    assert "would be replaced. Add --yes" in refused.stderr
    assert write(name, file, "--yes")[0].exit_code == 0
    assert file.stat().st_size > 100


@posix
@pytest.mark.parametrize("name", WRITERS)
def test_not_even_yes_takes_a_file_that_is_being_written(name, tmp_path):
    with open_output(Output(path := tmp_path / "running"), "growing") as running:
        running.write(b"old")
        refused, sent = write(name, path, "--yes")
    assert (refused.exit_code, sent, path.read_text()) == (2, [], "old")
    assert "being written already" in refused.stderr


@pytest.mark.parametrize("how", ["whole", "growing"])
def test_a_file_that_appears_after_the_check_is_left_alone(how, file):
    with pytest.raises(InputError, match="exists"), open_output(Output(file), how) as opened:
        opened.write(b"new")
    assert (file.read_text(), list(file.parent.iterdir())) == ("old", [file])


@posix
@pytest.mark.parametrize("how", ["whole", "growing", "append"])
def test_a_file_that_comes_into_use_after_the_check_is_left_alone(how, tmp_path):
    output = Output(tmp_path / "running", may_replace=True)
    with open_output(output, "growing") as running:
        with pytest.raises(InputError, match="being written"), open_output(output, how):
            pass
        running.write(b"old")
    assert output.path.read_text() == "old"


@posix
def test_a_replaced_file_keeps_its_permissions_and_its_link(file):
    file.chmod(0o600)
    (link := file.with_name("link")).symlink_to(file)
    write_output(Output(link, may_replace=True), b"new")
    assert (link.is_symlink(), file.read_text(), file.stat().st_mode & 0o777) == (True, "new", 384)


@posix
def test_of_two_records_that_start_together_one_is_refused(tmp_path):
    words = (*PROGRAM, "record", "-", tmp_path / "log", "--yes")
    pipes = dict.fromkeys(("stdin", "stderr"), subprocess.PIPE)
    with subprocess.Popen(words, **pipes) as one, subprocess.Popen(words, **pipes) as other:
        for each in (one, other):
            each.stdin.write(LOG.read_bytes())
            each.stdin.flush()
        wait_until(lambda: one.poll() or other.poll())
    assert sorted((one.returncode, other.returncode)) == [0, 2]
    assert (tmp_path / "log").read_bytes() == LOG.read_bytes()


@posix
@pytest.mark.parametrize(
    ("command", "exit_code"),
    [
        ('"$@" record - f --yes < f', 2),
        ('"$@" watch f --csv >> f', 2),
        ('mkfifo p && "$@" record p p', 2),
        ('cp f g && "$@" record g /dev/stdout --yes > f', 0),
        ('cat f | "$@" record - f --yes', 0),
    ],
)
def test_an_input_is_not_lost_as_the_output(command, exit_code, tmp_path):
    data = LOG.read_bytes() * 500  # more than a pipe holds
    (tmp_path / "f").write_bytes(data)
    shell = ("sh", "-c", command, "sh", *PROGRAM)
    assert subprocess.run(shell, cwd=tmp_path, check=False).returncode == exit_code
    assert (tmp_path / "f").read_bytes() == data


@posix
def test_the_console_asks_before_replacing_and_refuses_a_file_in_use(file):
    async def record_into_file(console, *keys):
        await console.press("w", *keys, "enter")
        await console.type(str(file))
        await console.press("enter")

    async def scene(console):
        await console.ready()
        await record_into_file(console)
        assert ("Replace the file?" in console.text, file.read_text()) == (True, "old")
        await console.press("y")
        await console.wait(2)
        await record_into_file(console, "down")
        assert "written already" in " ".join(console.text.replace("│", "").split())

    drive("sim://orion", scene)
    assert b"$GPGGA" in file.read_bytes()
