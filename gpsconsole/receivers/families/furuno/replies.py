"""Gathering a read-back, whose sentences carry no part number, count or end mark."""

from collections.abc import Collection

from gpsconsole.link.worker import Worker
from gpsconsole.receivers.families.furuno.commands import Section
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.nmea import Sentence

GAP_S = 1.0
_PART_S = 3.0
_MOST_PARTS = 8


def pfec(frame: Frame, kind: str) -> list[str] | None:
    """The fields after the kind, if the frame is that $PFEC sentence."""
    if isinstance(frame, Sentence) and frame.fields[:2] == ["PFEC", kind]:
        return frame.fields[2:]
    return None


class Reply:
    def __init__(self, section: Section) -> None:
        self._section = section
        self.items: dict[str, str] = {}
        self.conflicts: set[str] = set()
        self.parts = 0
        self.checked = True

    def add(self, part: Sentence) -> None:
        fields, length = part.fields[2:], self._section.name_length
        self.checked &= part.checked
        pairs = [(text[:length], text[length:]) for text in fields if text]
        repeated = {name for name, _ in pairs} & self.items.keys()
        # One repeated item is the GN-80 manual's example. More mean that a newer reply has begun.
        if len(repeated) > 1 or len(repeated) == len(pairs):
            self.items, self.conflicts, self.parts = {}, set(), 0
        self.parts += 1
        for name, text in pairs:
            if self.items.setdefault(name, text) != text:
                self.conflicts.add(name)


async def query(
    line: Worker, section: Section, expected: Collection[str], needed: Collection[str], tries: int
) -> Reply | None:
    """Ask until the `needed` items have come. A reply with all `expected` is not waited on.

    One that lacks an item, contradicts itself or has no checksum counts when it comes twice.
    """
    reply, before = Reply(section), None
    await line.turn(GAP_S)
    with line.listen(lambda frame: frame if pfec(frame, section.reply) else None) as inbox:
        for _ in range(tries):
            await line.write(section.question, GAP_S)
            wait_s, came = _PART_S, False
            for _ in range(_MOST_PARTS):
                if not isinstance(part := await inbox.next(wait_s), Sentence):
                    break
                reply.add(part)
                whole = reply.parts > 1 or all(name in reply.items for name in expected)
                wait_s, came = 0.05 + line.wire_time(82) if whole else _PART_S, True
            if came:
                found = {name: reply.items.get(name) for name in needed}
                sound = reply.checked and None not in found.values() and not reply.conflicts
                if sound or (found == before and (reply.parts > 1 or None not in found.values())):
                    return reply
                before = found
    return reply if reply.items and (reply.checked or not needed) else None
