"""Asking a Unicore and telling it, and finding out which unit it is and which port we are on."""

import re
from collections import Counter
from collections.abc import Iterable

from gpsconsole.receivers.contract.conversation import TRIES, Conversation
from gpsconsole.receivers.contract.status import IDENTITY
from gpsconsole.receivers.contract.steps import UNACKNOWLEDGED, Response
from gpsconsole.receivers.families.unicore import protocol
from gpsconsole.receivers.families.unicore.protocol import Listing, text_in, verdict_in
from gpsconsole.wire.codec import Frame

_MOST_TRIES = 10
_MOST_LINES = 2000
_SURE = 3  # an answer counts 2, or 1 if anything was damaged while it came
_TIME_TO_SWAP_S = 2


class UnicoreConversation(Conversation):
    gap_s = 0.02
    least_reply_s, queued_bytes = 2.5, 3000

    def set_up(self) -> None:
        self.port = ""
        self.listings: dict[str, Listing] = {}
        """The last answer to each query."""
        self._identified = self._wants_checksum = False

    def on_frame(self, frame: Frame) -> None:
        line = text_in(frame) or ""
        if found := re.fullmatch(r"\$devicename,(COM[1-3])", line):
            self.port = found[1].lower()
            self.note_restart()
        elif found := re.match(r"\$command,\$?(VERSIONA|Versiona|MODE|Mode)[,*].*: (OK)?", line):
            self._wants_checksum = found[1].istitle() and bool(found[2])

    def forget(self) -> None:
        self._identified, self.listings = False, {}

    def encode(self, commands: Iterable[str], other_form: bool = False) -> bytes:
        has_checksum = self._wants_checksum != other_form
        return b"".join(protocol.encode(each, has_checksum) for each in commands)

    async def is_there(self, tries: int = TRIES) -> bool:
        both_forms = self.encode(["MODE"]) + self.encode(["MODE"], other_form=True)
        return bool(await self.ask(both_forms, lambda f: f.raw[:6] == b"#MODE," or None, tries))

    async def tell(self, data: bytes) -> Response:
        """Send commands once. A unit that is restarting says so, and then OK all the same."""
        commands = [each.strip("$").partition("*")[0] for each in data.decode().splitlines()]
        await self.line.turn(self.gap_s)
        with self.line.listen(lambda frame: frame if text_in(frame) else None) as inbox:
            await self.send(data)
            deadline, is_restarting = self.clock.now() + self.reply_s, False
            while frame := await inbox.next(deadline - self.clock.now()):
                line = text_in(frame) or ""
                is_restarting |= line.startswith(protocol.RESTARTING)
                if not any(verdict_in(line, each) for each in commands):
                    continue
                if is_restarting:
                    return Response("The receiver was restarting, and took no command.")
                if refusal := protocol.RAW.refusal(data, frame):
                    return Response(refusal)
                if verdict_in(line, commands[-1]):
                    return Response(acknowledgement="The receiver acknowledged it.")
        return UNACKNOWLEDGED

    async def listing(self, query: str) -> Listing | None:
        """The answer to a query. Empty if it is refused; None if there is no sure one.

        A lost line would read as a setting that is off, and a list of logs has no checksum. So an
        answer of several lines, and a refusal, count only when they have come again.
        """
        counts = self.line.framer.counts
        votes, silences, is_one_line = Counter[Listing](), 0, query in protocol.PROBES
        await self.line.turn(self.gap_s)
        with self.line.listen(text_in) as inbox:
            for _ in range(_MOST_TRIES):
                other_form = is_one_line and silences % 2 == 1
                damage, lines, found = counts.damage, list[str](), None
                await self.send(self.encode(protocol.question(query), other_form))
                deadline = self.clock.now() + self.reply_s
                while len(lines) < _MOST_LINES and (
                    line := await inbox.next(deadline - self.clock.now())
                ):
                    lines.append(line)
                    # A probe is refused only for its form, so the other one is tried.
                    is_refused = not is_one_line and verdict_in(line, query) not in (None, "OK")
                    newer = () if is_refused else protocol.listing_in(query, lines)
                    if newer is not None:  # a newer answer still may be close behind
                        found, deadline = newer, self.clock.now() + self.line.wire_time(200) + 0.02
                if found is not None:
                    votes[found] += (
                        _SURE if is_one_line and found else 1 + (damage == counts.damage)
                    )
                    if votes[found] >= _SURE:
                        self.listings[query] = found
                        return found
                elif (silences := silences + 1) >= (_MOST_TRIES if votes else TRIES + 1):
                    break
        return None

    async def read_nameplate(self) -> bool:
        if version := await self.listing("VERSIONA"):
            status = self.status
            if status.serial not in (None, version[2]):
                status.forget_unit()
                self._identified, self.port = False, ""
            status.product, status.firmware, status.serial = version
            for label, text in zip(("Product", "Firmware", "Serial number"), version, strict=True):
                status.note(IDENTITY, label, text)
        return bool(version)

    async def identify(self) -> bool:
        """A silent unit can be swapped unseen, so it is asked for its serial number each time."""
        if self._identified and self.clock.now() - self.line.last_frame_at < _TIME_TO_SWAP_S:
            return True
        self.show_progress("Identifying the receiver")
        if not await self.read_nameplate():
            return False
        if not self._identified:
            if (logs := await self.listing("LOGLIST")) is None:
                return False
            self.port, self._identified = logs[0].lower() if logs else self.port, True
            if not self.port:
                self.status.warned.send(
                    "This firmware does not say which port we are on, so no speed can be set. "
                    "Name the port in a rate, as in com1.rate.gga."
                )
        return True
