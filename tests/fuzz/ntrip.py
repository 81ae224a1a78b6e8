"""Targets for what a caster sends, and for its address."""

import json
from contextlib import suppress
from unittest.mock import patch

from gpsconsole.analysis.rtk import RtkProgress
from gpsconsole.control.corrections.stream import Rtcm3Filter
from gpsconsole.link.sources import caster_address
from gpsconsole.model.epoch import Epoch
from gpsconsole.model.errors import InputError
from gpsconsole.wire import rtcm
from gpsconsole.wire.ntrip import Reply, ReplyError, nearest_first, parse_table
from tests.link.caster import CHUNKED, ICY, TABLE, in_chunks, observations, station


def reply(data):
    """The body is the same however it is split. Only sound frames and safe texts come of it."""
    body = _body(data, len(data) or 1)
    assert _body(data, 1) == body
    mounts = nearest_first(parse_table(body), 50, 8)
    json.dumps(mounts, allow_nan=False)
    assert all(cell.isprintable() for each in mounts for cell in each.cells)
    frames = Rtcm3Filter()
    messages = frames.feed(body) + frames.finish()
    assert all(each in body and not rtcm.crc24q(each) for each in messages)
    now = [0]
    progress, epoch = RtkProgress(lambda: now[0]), Epoch(fix="3d", lat=50, lon=8)
    for message in [*messages, *(rtcm.encode(part[3:1000]) for part in body.split(b"\xd3"))]:
        now[0] += 6
        progress.add_message(message)
    progress.fault(epoch)
    json.dumps(progress.summary(epoch), allow_nan=False)


def _body(data, size):
    reader, body = Reply(), b""
    with suppress(ReplyError):
        for at in range(0, len(data), size):
            body += reader.feed(data[at : at + size])
    return body


def reply_seeds():
    data = station() + observations()
    yield from (ICY + data, ICY + b"Content-Length: 0\r\n\r\n" + data, CHUNKED + in_chunks(data))
    yield from (b"SOURCETABLE 200 OK\r\n\r\n" + TABLE, CHUNKED + in_chunks(TABLE, 200))
    yield from (b"ERROR - Bad Password\r\n", b"HTTP/1.1 200 OKNtrip-Version: 2\r\n\r\n" + data)
    yield ICY + rtcm.encode(b"\x3e\xd0" + bytes(17))  # a base at the centre of the earth


def address(data):
    """What is accepted has no password, breaks no line of a request, and reads back the same."""
    text = data.decode(errors="surrogateescape")
    with patch.dict(caster_address._typed_passwords, clear=True):
        try:
            caster = caster_address.parse_caster(text)
        except InputError:
            return
        assert (caster.path + caster.server).isascii()
        assert not {*caster.path, *caster.server} & {*" \r\n"}
        assert caster_address.without_password(str(caster)) == str(caster)
        assert caster_address.parse_caster(str(caster)) == caster


def address_seeds():
    yield from (b"ntrip://a.test", b"ntrip+tls://me:pw@a.test:443/M", b"ntrip://:pw@[::1]:1/M%20N")
    yield from (b"ntrip://me@x.org:a/b%41@a.test/M", "NTRIP://zürich.test/Zürich".encode())
