import json

import pynmea2
import pytest

from gpsconsole.control.corrections.stream import Rtcm3Filter
from gpsconsole.model.epoch import Epoch
from gpsconsole.wire.ntrip import (
    Reply,
    ReplyError,
    nearest_first,
    parse_table,
    position_sentence,
)
from tests.link.caster import CHUNKED, HERE, ICY, TABLE, in_chunks, observations, station

DATA = station() + observations()
STREAMS = {
    "data at once": ICY + DATA,
    "a blank line": ICY + b"\r\n" + DATA,
    "a false length": ICY + b"Content-Length: 0\r\nConnection: close\r\n\r\n" + DATA,
    "version 2": b"HTTP/1.1 200 OK\r\nContent-Type: gnss/data\r\n\r\n" + DATA,
    "no end of line": b"HTTP/1.1 200 OKNtrip-Version: Ntrip/2.0\r\nServer: x\r\n\r\n" + DATA,
    "bare line feeds": b"HTTP/1.0 200 OK\nServer: x\n\n" + DATA,
    "chunks": CHUNKED + in_chunks(DATA, 30) + b"0\r\n\r\n",
    "chunks after ICY": ICY + b"transfer-encoding:Chunked\r\n\r\n" + in_chunks(DATA),
}


def read(data, piece=10**9):
    reply = Reply()
    return reply, b"".join(reply.feed(data[at : at + piece]) for at in range(0, len(data), piece))


@pytest.mark.parametrize("piece", [1, 7, 9999])
@pytest.mark.parametrize("name", STREAMS)
def test_every_kind_of_stream_gives_the_same_body(name, piece):
    reply, body = read(STREAMS[name], piece)
    assert (reply.code, reply.is_table, body) == (200, False, DATA)


def test_nothing_is_awaited_after_a_bare_line():
    assert [read(each)[0].code for each in (ICY, b"OK\r\n", b"HTTP/1.0 401 No\r\n")] == [
        200,
        200,
        401,
    ]


@pytest.mark.parametrize(
    "data",
    [
        b"SSH-2.0-x\r\n",
        b"x" * 17_000,
        b"HTTP/1.1 200 OK\r\n" + b"A: b\r\n" * 3000,
        ICY + b"A: b\r\n" * 3000,
        CHUNKED + b"zz\r\n",
        CHUNKED + b"1" * 17_000,
    ],
    ids=range(6),
)
def test_what_is_no_reply_or_too_long_is_refused(data):
    with pytest.raises(ReplyError):
        read(data, 999)


def test_the_recorded_replies_of_four_casters(shared):
    for line in (shared / "exchanges/ntrip/loopback.jsonl").read_text().splitlines():
        seen = json.loads(line)
        reply, body = read(data := seen["reply"].encode("latin-1"), 5)
        is_accepted = reply.code == 200 and not reply.is_table
        assert is_accepted == (seen["then"] != "closed"), seen
        assert len(parse_table(body)) == (b"STR;" in data) == reply.is_table, seen


def test_real_chunks_split_real_frames(shared):
    data, frames = (shared / "exchanges/ntrip/chunked.bin").read_bytes(), Rtcm3Filter()
    body = read(CHUNKED + data, 50)[1]
    assert (
        len(b"".join(frames.feed(body))) > 0.9 * len(body) > len(b"".join(Rtcm3Filter().feed(data)))
    )


def test_a_real_table(shared):
    table = (shared / "exchanges/ntrip/sapos-table.log").read_bytes()
    mounts = parse_table(table)
    assert len(mounts) == table.count(b"\nSTR;") > 0
    assert any(each.needs_position and each.needs_login and each.lat for each in mounts)


def test_mounts_come_nearest_first_and_their_texts_are_safe():
    near, far, virtual = nearest_first(parse_table(TABLE), *HERE)
    assert near.cells == ("BASE", "7.8 km", "[b]Fareham\\x1b[2J", "RTCM 3.3", "login")
    assert (near.lon, far.place, round(far.distance, -4)) == (-1.18, "Zürich", 800_000)
    assert (virtual.lat, virtual.distance, virtual.needs_position) == (None, None, True)


def test_odd_records():
    table = (
        b"STR;\nSTR;A\nSTR;B;p;f;m;extra;2;GPS;N;USA;40.1;-105.2;1;1;g;none;B\nSTR;C;;;;;;;;nan;9"
    )
    found = [(each.mount, each.lat, each.needs_position) for each in parse_table(table)]
    assert found == [("A", None, False), ("B", 40.1, True), ("C", None, False)]


def test_the_position_is_a_gga_that_another_parser_reads():
    epoch = Epoch(None, 3_723_450, "3d", -33.5, -70.25, 500.0, 530.0, quality="rtk-float")
    gga = pynmea2.parse(position_sentence(epoch).decode(), check=True)
    assert (gga.talker, gga.latitude, gga.longitude, gga.gps_qual) == ("GP", -33.5, -70.25, 5)
    assert (gga.data[0], gga.altitude, gga.geo_sep) == ("010203.45", 500, "30.0")
    assert position_sentence(Epoch()) is None
