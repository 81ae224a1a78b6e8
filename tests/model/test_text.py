"""Bytes to text, as editors save it."""

import random
import subprocess
import sys

import pytest

from gpsconsole.model.text import decode_text, wide_encoding

REMARKS = ["5°", "Mât", "–", "“x”", "×2 ±1 m", "Größe", "日本のアンテナ", "Антенна", "€", "a\xa0b"]
FORMS = [
    "# {}\n[settings]\nbaud=9600\n",
    'description = "{}"\n[settings]\nelevation_mask = 12\n',
    "[settings]\nbaud = 9600 # {}",
    "a = " + "{{b=[" * 40 + '"{}"',
]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_short_file_reads_the_same_in_each_encoding(encoding):
    for text in (form.format(remark) for form in FORMS for remark in ["", *REMARKS]):
        if text.encode(encoding, "replace").decode(encoding) == text:
            assert decode_text(text.replace("\n", "\r\n").encode(encoding)) == text


def test_any_bytes_give_text_and_noise_is_not_taken_for_utf16():
    chance = random.Random(1)
    assert decode_text(b"") == ""
    for start in (b"", b"\0", b"\xff\xfe", b"\xef\xbb\xbf", b"\xd3\0\x13"):
        for size in (*range(1, 8), 64, 501):
            assert isinstance(decode_text(start + chance.randbytes(size)), str)
        assert wide_encoding(start + chance.randbytes(64)) is None


def test_a_plain_log_is_read_without_the_slow_imports():
    code = (
        "import sys, gpsconsole\n"
        "assert list(gpsconsole.read_log('tests/data/cases/leap_second.nmea'))\n"
        "assert not {'charset_normalizer', 'pyubx2'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
