"""Short ways to read an almanac from bytes, with every family's formats."""

from gpsconsole.almanac.contents import EraRule
from gpsconsole.almanac.formats import parse_file
from gpsconsole.receivers.almanac_files import dump_formats
from tests.virtual_clock import DEFAULT_START


def parse_almanac(data, near, era=None):
    return parse_file(data, EraRule(near, era, nearest=True), dump_formats()).decoded()


def parse_dump(data):
    return parse_file(data, EraRule(DEFAULT_START), dump_formats()).dump
