from datetime import UTC, datetime, timedelta

import pytest

from gpsconsole.almanac.contents import EraRule
from gpsconsole.almanac.formats import parse_file
from gpsconsole.almanac.stored import Dump, encode_dump, parse_stored
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.almanac_files import dump_formats, open_almanac
from gpsconsole.receivers.families.furuno.almanac import find_dump
from tests.almanac.conftest import SAMPLES
from tests.almanac.parsing import parse_almanac, parse_dump

FV18 = b"#GP,TYP=GP77\r\n90A927FDE980FE3\r\n#GP,END\r\n"
BANNER = b"=~=~=~=~=~=~= PuTTY log 2024.05.06 12:00:00 =~=~=~=~=~=~=\r\n"
SENTENCE = b"$GPZDA,120000,06,05,2024,+00,00*63\r\n"
REFERENCE = datetime(2024, 5, 5, 17, 3, 42, tzinfo=UTC)
BINARY = bytes(range(256))


def dump_date(dump, near):
    return parse_file(encode_dump(dump), EraRule(near), dump_formats()).date


def test_a_file_of_format_2_opens_and_is_still_what_we_write(near):
    file = (SAMPLES / "binary-format2.almanac").read_bytes()
    dump = Dump("toy-backup", BINARY, near, product="Toy 9")
    assert parse_stored(file) == dump
    assert encode_dump(dump) == file


def test_binary_data_survives_an_editor_but_no_cut_or_change(near):
    dump = Dump("fv18", BINARY, near)
    file = encode_dump(dump)
    for edited in (file.replace(b"\n", b" \r\n"), file.decode().encode("utf-16"), file.rstrip()):
        assert parse_dump(edited) == dump
    for length in range(31, len(file.rstrip(b"=\n"))):
        with pytest.raises(InputError, match="cut"):
            parse_dump(file[:length])
    with pytest.raises(InputError, match="altered"):
        parse_dump(file.replace(b"AAEC", b"AAED"))


def test_a_dump_of_a_family_that_we_do_not_know_is_named(near):
    with pytest.raises(InputError, match=r"'future'.*Upgrade"):
        parse_dump(encode_dump(Dump("future", BINARY, near)))


def test_a_file_of_format_1_opens(samples, near, tmp_path):
    path = tmp_path / "saved"
    path.write_bytes(samples["stored"])
    dump = open_almanac(path, EraRule(near)).dump
    assert dump == Dump("gn80", samples["plain"], near)


@pytest.mark.parametrize(
    "data", [FV18, FV18[:-1], FV18[:-2], b"#GP,TYP=\xff\x00\n\n\r\r\n#GP,END", b"\n" + FV18]
)
def test_the_receivers_bytes_come_back_unchanged(near, data):
    for saved in (None, near, near + timedelta(microseconds=5)):
        dump = Dump("fv18", data, saved, experimental=True)
        assert parse_dump(encode_dump(dump)) == dump


def test_every_cut_of_format_1_is_refused_or_proved_harmless(samples):
    file = samples["stored"]
    for length in set(range(len(file))) - {len(file) - 2}:
        with pytest.raises(InputError, match="cut" if length > 30 else "empty|does not begin"):
            parse_dump(file[:length])
    assert parse_dump(file[:-2]).data == samples["plain"]


def test_every_altered_byte_of_format_1_is_refused(samples):
    file = samples["stored"]
    for at in range(len(file)):
        with pytest.raises(InputError, match=r"altered|cut"):
            parse_dump(file[:at] + bytes([file[at] ^ 1]) + file[at + 1 :])


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        (b"model: gn80", b"model: fv18", "checksum"),
        (b"experimental: no", b"experimental: yes", "checksum"),
        (b"format 1", b"format 3", "Upgrade"),
        (b"gpsconsole almanac file, format 1\n", b"", "altered"),
    ],
)
def test_a_changed_header_is_refused(samples, old, new, reason):
    with pytest.raises(InputError, match=reason):
        parse_dump(samples["stored"].replace(old, new))


def test_changed_line_ends_are_restored(samples):
    for name in ("stored", "plain"):
        assert parse_dump(samples[name].replace(b"\r\n", b"\n")).data == samples["plain"]
        assert parse_dump(samples[name].replace(b"\r\n", b"\n", 5)).data == samples["plain"]
        assert parse_dump(samples[name].rstrip()).data == samples["plain"]


def test_padding_added_to_one_of_our_files_is_undone(samples):
    padded = samples["stored"].replace(b"\r\n", b"\n").replace(b"\n", b" \t\n")
    for file in (padded, samples["stored"] + b"   \r\n"):
        assert parse_dump(file) == parse_dump(samples["stored"])


def test_the_padding_of_a_screen_copy_is_dropped():
    assert parse_dump(FV18.replace(b"\r\n", b"   \n")).data == FV18


@pytest.mark.parametrize("codec", ["ascii", "utf-8-sig", "utf-16"])
def test_a_terminal_log_is_accepted(samples, codec):
    for model, data in (("gn80", samples["plain"]), ("fv18", FV18)):
        log = (BANNER + SENTENCE + data + SENTENCE).decode().encode(codec)
        assert parse_dump(log) == Dump(model, data, None)


@pytest.mark.parametrize(
    "data",
    [b"#GP, 1, 01, 1, 1234 #GP,END\r\n", b"#GP,1,01,1,12.5,x\r\n#GP,1,02,1,-3,y\r\n#GP,END\r\n"],
)
def test_an_unknown_layout_is_left_to_the_receiver(data):
    assert parse_dump(data) == Dump("gn80", data, None)


@pytest.mark.parametrize(
    ("damage", "reason"),
    [
        (lambda d: d[:-12], "cut before"),
        (lambda d: d[30:], "start is lost"),
        (lambda d: d[d.index(b"#GP,1,03") :], "start is lost"),
        (lambda d: d[d.index(b"#GP,2") :], "lost its start"),
        (lambda d: FV18[5:], "lost its start"),
        (lambda d: FV18.replace(b"A9", b"\x00"), "not text"),
        (lambda d: d[:760] + SENTENCE + d, "NMEA sentence"),
        (lambda d: d[:100] + d[101:], "line 3: .*lost or gained"),
        (lambda d: d[:100] + b"x" + d[101:], "line 3: .*cannot be"),
        (lambda d: d[:76] + d[152:], "PRN 2 is lost"),
        (lambda d: d[:152] + d[76:], "PRN 2 comes a second time"),
        (lambda d: d.replace(b"#GP,1,07", b"#G,1,07"), "line 8: .*type"),
        (lambda d: d.replace(b"0C,02,FF", b"0C,FF"), "ionosphere record"),
        (lambda d: d.replace(b"FFFFFFFD", b"FFFF?FFD"), "UTC record"),
    ],
)
def test_a_visibly_damaged_log_is_refused(samples, damage, reason):
    with pytest.raises(InputError, match=reason):
        parse_dump(BANNER + damage(samples["plain"]))


def test_a_dump_is_found_once_its_end_has_come():
    stream = SENTENCE + FV18 + SENTENCE
    end = len(SENTENCE + FV18)
    assert all(find_dump(stream[:length]) is None for length in range(end - 2))
    assert find_dump(stream[: end - 2]) == FV18[:-2]
    assert find_dump(stream) == FV18


def test_the_date_is_the_almanacs_or_else_the_downloads(samples, near):
    assert dump_date(Dump("gn80", samples["plain"], None), near) == REFERENCE
    assert dump_date(Dump("fv18", FV18, near), REFERENCE) == near
    assert dump_date(Dump("gn80", b"#GP,1,01,1,1234#GP,END", None), near) is None


@pytest.mark.parametrize("week", [b",1289,", b",0265,"])
def test_the_date_of_the_download_settles_the_era(samples, near, week):
    dump = Dump("gn80", samples["plain"].replace(b",2313,", week), near)
    much_later = near.replace(year=2040)
    assert dump_date(dump, much_later) == REFERENCE
    assert parse_almanac(encode_dump(dump), much_later, era=1).week == 1289


def test_a_converted_dump_says_so(samples, near):
    file = encode_dump(Dump("gn80", samples["plain"], near, experimental=True))
    assert "experimental" in parse_almanac(file, near).notes[0]
