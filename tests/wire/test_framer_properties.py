import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpsconsole.receivers.families.zodiac.codec import packet as zodiac
from gpsconsole.receivers.registry import codecs
from gpsconsole.wire import nmea
from gpsconsole.wire.codec import Prompt
from gpsconsole.wire.epochs.assembler import Assembler
from gpsconsole.wire.framer import MAX_SENTENCE, Counts, Framer

GGA = b"$GPGGA,222435,3339.7334,N,11751.7598,W,2,06,1.33,27.0,M,-34.4,M,7,0000*41\r\n"
MASK = bytes.fromhex("FF 81 BC 04 02 00 05 07 3E 72 01 00 AF 00 50 FF")
LONGEST_HEADER = zodiac.encode(1000, bytes(600))[:10]
MOST_HELD = MAX_SENTENCE + 20

seeded = settings(derandomize=True, deadline=None, max_examples=300)
FIELD = st.text("0123456789.-ANEW !", max_size=8)
SENTENCES = st.builds(
    lambda address, fields: nmea.encode(address, *fields),
    st.sampled_from(["GPGGA", "GNRMC", "PFEC", "PRWIZCH"]),
    st.lists(FIELD, max_size=8),
)
# Nothing is escaped in a binary frame, so it may hold what looks like the start of another.
PAYLOADS = st.lists(
    st.sampled_from([zodiac.SYNC, b"\r\n", GGA + b"\0", MASK, b"EARTHA"])
    | st.binary(min_size=2, max_size=2),
    max_size=6,
).map(b"".join)
PACKETS = st.builds(
    lambda number, data, flags: zodiac.encode(number, data[: len(data) & ~1], flags),
    st.integers(0, 65535),
    PAYLOADS,
    st.integers(0, 65535),
)
WHOLE = SENTENCES | PACKETS | st.sampled_from([b"ASTRAL\r\n", b"EARTHA\r\n"])
CUT = WHOLE.flatmap(lambda raw: st.integers(1, len(raw)).map(lambda end: raw[:end]))
DAMAGED = st.builds(
    lambda raw, at, byte: raw[: at % len(raw)] + byte + raw[at % len(raw) + 1 :],
    WHOLE,
    st.integers(0, 999),
    st.binary(max_size=1),
)
LURES = [b"$", b"!", b"*", b"\r", b"\n", b"\xff", zodiac.SYNC, b"$GP", b"EART", b"AS", b"*4"]
LURES += [b"$GPGLL,1,2", b"!AIVDM,1,1", LONGEST_HEADER, b"$GPTXT," + b"x" * (MAX_SENTENCE - 2)]
NOISE = st.binary(max_size=12) | st.sampled_from(LURES)


def read(*pieces):
    framer = Framer(codecs())
    frames = [frame for piece in pieces for frame in framer.feed(piece)]
    return frames + framer.flush(), framer.counts


def raws(frames):
    return [frame.raw for frame in frames]


@seeded
@given(st.lists(WHOLE | CUT | DAMAGED | NOISE, max_size=12).map(b"".join), st.data())
def test_frames_and_counts_are_the_same_however_the_bytes_are_split(stream, data):
    cuts = sorted(data.draw(st.lists(st.integers(0, len(stream)), max_size=6)))
    pieces = [stream[a:b] for a, b in zip([0, *cuts], [*cuts, None], strict=True)]
    assert read(*pieces) == read(stream)
    assert read(*(bytes([byte]) for byte in stream)) == read(stream)


@seeded
@given(st.lists(st.tuples(st.binary(max_size=9), WHOLE), max_size=8))
def test_every_whole_frame_is_found_among_junk_and_the_junk_is_counted(parts):
    parts = [(junk.translate(None, b"$!\xff\r\nAE"), whole) for junk, whole in parts]
    frames, counts = read(b"".join(junk + whole for junk, whole in parts))
    assert raws(frames) == [raw if raw[0] == 0xFF else raw.rstrip(b"\r\n") for _, raw in parts]
    assert counts == Counts(len(parts), 0, sum(len(junk) for junk, _ in parts))


@seeded
@given(st.lists(NOISE | CUT.filter(lambda raw: raw[0] != 0xFF), max_size=8).map(b"".join))
def test_the_next_good_frames_are_read_after_any_noise(noise):
    assert raws(read(noise + GGA + MASK)[0])[-2:] == [GGA.rstrip(), MASK]


@pytest.mark.parametrize("raw", [GGA.rstrip(), MASK])
def test_no_flipped_bit_passes_for_a_checked_frame(raw):
    for at in range(len(raw)):
        for bit in range(8):
            damaged = raw[:at] + bytes([raw[at] ^ 1 << bit]) + raw[at + 1 :]
            frames, counts = read(damaged + b"\r\n")
            assert not [each for each in frames if getattr(each, "checked", True)], damaged
            assert counts.bad_checksums or counts.junk_bytes or frames


def test_bad_checksums_are_counted():
    frames, counts = read(GGA.replace(b"*41", b"*42") + MASK[:-1] + b"\0" + b"EARTHA\r\n")
    assert (frames, counts.bad_checksums) == ([Prompt(b"EARTHA")], 2)


@pytest.mark.parametrize(
    "flood",
    [
        pytest.param(random.Random(1).randbytes(1_000_000), id="noise"),
        pytest.param(b"$GPGGA," + b"1," * 1_000_000, id="one line"),
        pytest.param(b"$" * 200_000, id="dollars"),
        pytest.param(b"$GPGGA,1" * 50_000, id="sentence starts"),
        pytest.param(b"$GPGGA," + b"!AIVDM,1" * 50_000, id="nested starts"),
        pytest.param(zodiac.SYNC * 50_000, id="sync words"),
        pytest.param(LONGEST_HEADER * 10_000, id="good headers"),
        pytest.param(zodiac.encode(1000, bytes(130_000))[:10] * 10_000, id="huge headers"),
    ],
)
def test_a_flood_is_not_held_and_the_next_sentence_is_read(flood):
    framer = Framer(codecs())
    for start in range(0, len(flood), 997):
        assert framer.feed(flood[start : start + 997]) == []
        assert len(framer.held) <= MOST_HELD
    # A false header holds up to 612 bytes back. No flush here: a live line has none.
    assert raws(framer.feed(GGA * 9)) == [GGA.rstrip()] * 9
    assert len(framer.held) == 0


def positions(stream):
    assembler = Assembler(codecs=codecs())
    epochs = assembler.feed(read(stream)[0]) + assembler.flush()
    return [(each.lat, each.lon) for each in epochs if each.lat is not None]


# A bar marks where the text so far is a whole sentence in its own right: one of an older version
# of the standard, or one with a shorter or empty last field. No reader can tell that from a cut.
@pytest.mark.parametrize(
    "marked",
    [
        "$GPGGA,222435,3339.7334,N,11751.7598,W,1,06,1.33,27.0,M,-34.4,M,,|",
        "$GPGGA,222435,3339.7334,N,11751.7598,W,2,06,1.33,27.0,M,-34.4,M,7,|0|1|2|3|",
        "$GPRMC,185203,A,3339.7334,N,11751.7598,W,0.000,121.7,160496,13.8,E|",
        "$GNRMC,185203.00,A,3339.7334,N,11751.7598,W,0.000,,160496,,|,A|,V|",
        "$GPGLL,3339.7334,N,11751.7598,W,185203.00,A|,D|",
        "$GNGNS,185203.00,3339.7334,N,11751.7598,W,AAN,14,0.9,27.0,-34.4,,|,V|",
    ],
)
def test_a_cut_sentence_yields_no_position(marked):
    text = marked.replace("|", "").encode()
    parts = marked.split("|")
    whole_at = {len("".join(parts[:count])) for count in range(1, len(parts))}
    place = pytest.approx((33 + 39.7334 / 60, -117 - 51.7598 / 60))
    for end in range(1, len(text) + 1):
        cut = text[:end]
        assert positions(cut + b"\r\n") == ([place] if end in whole_at else []), cut
        for follower in (b"", b"$GPVTG,,T,,M,,N,,K*4E\r\n", b"\xfe\r\n", b"*\r\n", b"*4\r\n"):
            assert positions(cut + follower) == [], cut + follower


def test_once_a_sentence_has_had_a_checksum_any_without_one_is_cut():
    later = GGA.replace(b"222435", b"222436").partition(b"*")[0] + b"\r\n"
    assert len(positions(later)) == 1
    assert len(positions(GGA + later)) == 1
