"""Odd names and arguments get an answer and no traceback, and under --json the answer is JSON."""

import json
import os
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from gpsconsole.cli.main import commands
from gpsconsole.host import files
from tests.rig import Rig

DATA = Path(__file__).parents[1] / "data"
NOT_UTF8 = "caf\udce9"
pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX file names")

# X stands for the odd argument, and YUMA for a good almanac.
WITH_A_RECEIVER = """
get SOURCE X; get SOURCE --model X; set SOURCE X=1; set SOURCE datum=X; set SOURCE smoothing=X
run SOURCE X; run SOURCE restart X; run SOURCE seed time=X; send SOURCE X; corrections SOURCE X
profile save SOURCE X; profile diff SOURCE X; profile apply SOURCE X; profile apply SOURCE preset:X
record SOURCE X --seconds 1; almanac download SOURCE X; almanac upload SOURCE X
almanac quick-start SOURCE X; almanac quick-start SOURCE --lat X
"""
WITHOUT = """
X; console --almanac X; detect X; get X; set X a=1; run X a; send X a; undo X; record X out
corrections X YUMA; profile save X out; profile diff X preset:timing; almanac download X out
settings X; simulate X; simulate gn80 X; simulate gn80 almanac=X; get sim://X
get sim://gn80?almanac=X; history --count X; almanac show X; almanac show YUMA --at X
almanac sky X --lat 0 --lon 0; almanac convert X out --to sem; almanac convert YUMA X --to sem
almanac convert YUMA out --to gn80 --template X; watch X
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(DATA / "almanac" / "made-up.alm", "YUMA")
    Path("loop").symlink_to("loop")


def strict_json(text):
    value = json.loads(text)
    json.dumps(value, ensure_ascii=False).encode()  # fails on half a surrogate pair
    return value


@pytest.mark.parametrize(
    "odd", [NOT_UTF8, "~nouser/x.toml", "loop", "loop/x", "a" * 300], ids=ascii
)
def test_an_odd_argument_is_answered_in_every_place(odd):
    for cases in (WITH_A_RECEIVER, WITHOUT):
        for case in cases.strip().replace("\n", ";").split(";"):
            words = [*(word.replace("X", odd) for word in case.split()), "--json"]
            if cases is WITHOUT:
                result = CliRunner().invoke(commands, words, catch_exceptions=False)
            else:
                result = Rig("gn80").cli(*words, "--baud", 4800)
            if words[0] != "watch":
                printed = strict_json(result.stdout)
                assert printed.get("exit_code", 0) == result.exit_code, case
            assert result.exit_code in (0, 2, 3), (case, result.stderr)
            if odd == NOT_UTF8:
                Path(odd).unlink(missing_ok=True)


@pytest.mark.parametrize(
    ("name", "told"),
    [("~nouser/x", "no user nouser"), ("loop", "form a loop"), ("a" * 300, "too long")],
    ids=["user", "loop", "long"],
)
def test_a_path_that_cannot_be_used_is_explained_before_the_port_is_touched(name, told):
    rig = Rig("gn80")
    for command in ("profile save", "profile apply", "record", "almanac download"):
        result = rig.cli(*command.split(), "SOURCE", name)
        assert (result.exit_code, told in result.stderr, rig.sent) == (2, True, []), command


@pytest.mark.parametrize("name", [NOT_UTF8, "a" * 255, "~draft"], ids=["bytes", "long", "tilde"])
def test_an_odd_but_valid_name_works_and_goes_into_the_history(name):
    rig, shown = Rig("gn80"), name.replace("\udce9", "\\xe9")
    assert strict_json(rig.cli("profile", "save", "SOURCE", name, "--json").stdout)["file"] == shown
    rig.set({"elevation_mask": 20})
    assert rig.cli("profile", "apply", "SOURCE", name).exit_code == 0
    latest = strict_json(rig.cli("history", "--json").stdout)["history"][-1]
    assert latest["label"] == f"profile {shown}"


@pytest.mark.parametrize(
    ("words", "exit_code", "told"),
    [
        ("set SOURCE elevation_mask=91", 2, "takes 5 to 90"),
        ("set SOURCE", 2, "Missing argument"),
        ("get SOURCE --baud fast", 2, "--baud"),
        ("profile sav SOURCE x", 2, "sav"),
        ("gte SOURCE", 2, "neither a command nor a source"),
        ("detect no-such-port", 3, "Cannot open"),
    ],
)
def test_under_json_a_failure_is_json(words, exit_code, told):
    result = Rig("gn80").cli(*words.split(), "--json")
    printed = json.loads(result.stdout)
    assert (list(printed), printed["exit_code"]) == (["error", "exit_code"], exit_code)
    assert (result.exit_code, told in printed["error"], told in result.stderr) == (
        exit_code,
        True,
        True,
    )


def test_watch_prints_no_error_among_its_lines_and_no_command_prints_two_objects():
    assert Rig("gn80").cli("watch", "no-such-port", "--json").stdout == ""
    result = Rig("gn80", silent=1).cli("send", "SOURCE", "PFEC,GPsrq", "--baud", 4800, "--json")
    assert (result.exit_code, json.loads(result.stdout)["replies"]) == (3, [])


def test_the_search_for_a_speed_is_mentioned_only_when_it_takes_long():
    assert Rig("gn80").cli("get", "SOURCE", "smoothing").stderr == ""
    assert Rig("orion").cli("detect", "SOURCE").stderr == ""
    assert "Listening at" in Rig("gn80", silent=1).cli("detect", "SOURCE").stderr


def test_a_pipe_that_nobody_writes_to_is_refused_as_a_profile(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_WRITER_WAIT_S", 0.05)
    os.mkfifo(tmp_path / "pipe")
    result = Rig("gn80").cli("profile", "apply", "SOURCE", tmp_path / "pipe")
    assert (result.exit_code, "No program writes" in result.stderr) == (2, True)
