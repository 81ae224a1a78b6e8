"""Harmful raw commands need consent, with or without a terminal."""

import os
import subprocess
import sys

import pytest

from gpsconsole.control.actions import raw_command, raw_danger
from gpsconsole.receivers.families.zodiac.codec.messages import encode_input
from gpsconsole.receivers.families.zodiac.output import all_off
from tests.link.real import Pty
from tests.rig import Rig

HARMFUL = [
    ("PFEC,GPclr,1", "settings, position and almanac"),
    ("PFEC,GPclr,3", "almanac"),
    ("PFEC,GPtrq,0", "self-test"),
    ("PUNV,START,COLD", "almanac"),
    ("PUNV,CONFIG,00,00,0,1000,4800,00", "seems dead"),
    ("PRWIILOG,???,V,,,", "seems dead"),
    (all_off("binary").hex(" "), "seems dead"),
    (encode_input(1303, 1, erase_eeprom=True).hex(" "), "all that a Zodiac has stored"),
    (encode_input(1330, 1, port1_valid=True, port1_speed_code=5).hex(" "), "7 data bits"),
]
HARMLESS = [
    *("PFEC,GPclr,2", "PFEC,GPtrq,1", "PUNV,START,HOT", "PUNV,CONFIG,00,00,0,1000,4800,01"),
    *("PRWIILOG,ZCH,V,,,", encode_input(1303, 1).hex(" ")),
    encode_input(1330, 1, port2_valid=True, port2_speed_code=5).hex(" "),
]


@pytest.mark.parametrize(("text", "told"), HARMFUL)
def test_a_harmful_command_is_known(text, told):
    assert told in raw_danger(raw_command(text))


@pytest.mark.parametrize("text", HARMLESS)
def test_a_harmless_one_is_sent_without_a_question(text):
    assert raw_danger(raw_command(text)) == ""


def test_a_script_sends_it_only_with_yes():
    rig, command = Rig("gn80"), ("send", "SOURCE", "PFEC,GPclr,1", "--baud", 4800)
    assert (rig.cli(*command).exit_code, rig.sent) == (2, [])
    assert rig.cli(*command, "--yes").exit_code == 0
    assert rig.sent == ["$PFEC,GPclr,1*4B"]


def test_on_a_terminal_it_asks_first():
    with Pty() as terminal:
        os.write(terminal.master, b"n\n")
        command = [sys.executable, "-m", "gpsconsole", "send", "sim://gn80", "PFEC,GPclr,1"]
        ends = dict.fromkeys(("stdin", "stdout", "stderr"), terminal.slave)
        assert subprocess.run(command, timeout=60, **ends).returncode == 2
        assert b"erases a Furuno's settings" in os.read(terminal.master, 4000)
