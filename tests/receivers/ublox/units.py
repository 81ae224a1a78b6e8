"""Helpers for the u-blox tests, and a unit that knows only what a u-center file holds."""

import random
import re

from gpsconsole.control.actions import prepare_action, run_action
from gpsconsole.control.settings.reading import read_settings
from gpsconsole.control.settings.undo import prepare_undo, undo
from gpsconsole.simulator.line import Line
from tests.rig import Rig
from tests.talker import rig_with

GENERATIONS = ("6", "6t", "7", "m8", "m8t", "m8p", "m9", "f9", "f9t", "m10", "f10", "f10t", "x20")
SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8}


def fast(generation="m8", **switches):
    return Rig("ublox", **{"generation": generation, "baud": 115200, **switches})


def frame(hex_body):
    """From the class, the id and the payload. It shares no code with the product."""
    data = bytes.fromhex(hex_body)
    body, a, b = data[:2] + (len(data) - 2).to_bytes(2, "little") + data[2:], 0, 0
    for byte in body:
        a = (a + byte) % 256
        b = (b + a) % 256
    return b"\xb5\x62" + body + bytes([a, b])


def frames_in(data):
    found = []
    while (at := data.find(b"\xb5\x62")) >= 0:
        end = at + 8 + int.from_bytes(data[at + 4 : at + 6], "little")
        found, data = [*found, data[at:end]], data[end:]
    return found


def commands(rig):
    """What was sent besides polls, as the class, the id and the payload in hex."""
    sent = frames_in(b"".join(rig.wire.written))
    bodies = [(each[2:4] + each[6:-2]).hex() for each in sent]
    return [each for each in bodies if not re.fullmatch("....(..)?|0601....|068b.*", each)]


def values(rig, **options):
    readings = rig.run(read_settings, **options)
    return {key: each.value for key, each in readings.items()}


def undo_last(rig):
    async def work(session):
        return await undo(session, await prepare_undo(session))

    return rig.run(work)


def act(rig, name, **typed):
    async def work(session):
        return await run_action(session, name, await prepare_action(session, name, typed))

    return rig.run(work)


def pairs(data):
    found = {}
    while data:
        key = int.from_bytes(data[:4], "little")
        found[key], data = data[4 : 4 + SIZES[key >> 28]], data[4 + SIZES[key >> 28] :]
    return found


class DumpedUnit:
    """It sends nothing by itself, never sends a NAK, and ignores what its file does not hold."""

    def __init__(self, path, port=1):
        self.port, self.blocks, self.keys = port, {}, {}
        self._line, self._now = Line(random.Random(1)), 0.0
        for line in path.read_text().splitlines():
            data = bytes.fromhex(line.partition(" - ")[2])
            if data[:2] == b"\x06\x8b":
                self.keys |= pairs(data[8:])
            else:
                self.blocks[data[:2] + data[4 : 4 + self._index_size(data)]] = data[4:]
        self.baud = int.from_bytes(self.keys.get(0x40520001, b""), "little") or 115200

    def rig(self):
        rig = rig_with(self)
        rig.model, rig.simulator.baud = "ublox", self.baud
        return rig

    @staticmethod
    def _index_size(data):
        return {b"\x06\x00": 1, b"\x06\x01": 2, b"\x06\x31": 1}.get(data[:2], 0)

    def receive(self, data, host_baud):
        for each in frames_in(data):
            name, payload = each[2:4], each[6:-2]
            reply = self._obey(name, payload)
            if reply:
                self._say(name + reply)
            if reply is not None and name[0] == 6:
                self._say(b"\x05\x01" + name)

    def _obey(self, name, payload):
        """The reply to a poll, nothing for a command, or None if it is ignored."""
        if name == b"\x06\x8b" and self.keys:
            asked = [
                int.from_bytes(payload[n : n + 4], "little") for n in range(4, len(payload), 4)
            ]
            if asked[0] & 0xFFFF == 0xFFFF:
                asked = [key for key in self.keys if (key ^ asked[0]) & 0xFF0000 == 0]
            if payload[1] or not set(asked) <= self.keys.keys():
                return None
            return b"\1\0\0\0" + b"".join(k.to_bytes(4, "little") + self.keys[k] for k in asked)
        if name == b"\x06\x8a" and self.keys:
            self.keys |= pairs(payload[4:]) if payload[1] & 1 else {}
            return b""
        size = self._index_size(name)
        index = name + (payload[:size] or bytes([self.port])[:size])
        if index not in self.blocks or len(payload) <= size:
            return self.blocks.get(index)
        old = self.blocks[index]
        if name == b"\x06\x01":
            payload = old[: 2 + self.port] + payload[2:3] + old[3 + self.port :]
        masks = {b"\x06\x24": 2, b"\x06\x23": 8}.get(name, 0)
        self.blocks[index] = old[:masks] + payload[masks:]
        return b""

    def _say(self, body):
        self._line.put(frame(body.hex()), self.baud, self._now + 0.02)

    def advance(self, now, host_baud):
        self._now = now
        return self._line.take(now, host_baud)

    def next_due(self):
        return self._line.next_due()
