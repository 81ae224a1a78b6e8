"""Asking a CASIC and telling it, and finding out which firmware it has."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from gpsconsole.receivers.contract.conversation import LATE_REPLY_S, TRIES, Conversation
from gpsconsole.receivers.contract.model import Model
from gpsconsole.receivers.contract.status import HEALTH, IDENTITY
from gpsconsole.receivers.contract.steps import Response
from gpsconsole.receivers.families.casic import protocol
from gpsconsole.receivers.families.casic.models import COMMANDS, MODEL, OUTPUT, RATES
from gpsconsole.receivers.families.casic.protocol import Fields, fields_in, notice_in, verdict_in
from gpsconsole.receivers.kit.sentences import fix_in
from gpsconsole.receivers.kit.stamps import Stamps
from gpsconsole.receivers.kit.table import Command
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.nmea import Sentence

_MOST_FRAMES = 200
_SUPPORT = "Support"
_BINARY_BOTH_WAYS = 0x11  # of CFG-PRT's protocols
_UNSAVED = "We know no sure way to save on this firmware, so a change lasts until power-off."


class CasicConversation(Conversation):
    gap_s = 0.05
    least_reply_s, queued_bytes = 2, 700

    def set_up(self) -> None:
        self.stamps = Stamps(self)
        self.identified = False
        self.every_nth: dict[int, int] = {}
        """For each message that CFG-MSG has listed, with which fixes it is sent, or 0."""
        self._refuses_list = False
        self._uptime_ms = 0

    @property
    def reply_s(self) -> float:
        """On a line that overflows, a real reply has taken six seconds."""
        is_full = (self.line.load or 0) > protocol.FULL_LINE
        return LATE_REPLY_S if is_full else super().reply_s

    @property
    def commands(self) -> Sequence[Command]:
        """Those that this firmware is known to take."""
        return COMMANDS.get((self.status.firmware or "").partition(",")[0], ())

    def on_frame(self, frame: Frame) -> None:
        if notice := notice_in(frame):
            self._on_notice(notice)
        elif isinstance(frame, Sentence) and frame.checked:
            self.stamps.on_sentence(frame.fields)
            self.note_fix(fix_in(frame.fields))
        elif rate := fields_in(frame, "CFG-MSG"):
            self.every_nth[rate[0] << 8 | rate[1]] = rate[2]
        elif fix := fields_in(frame, "NAV-PV") or fields_in(frame, "NAV-TIMEUTC"):
            if fix[0] < self._uptime_ms:
                self.note_restart()
            self._uptime_ms = fix[0]

    def _on_notice(self, notice: str) -> None:
        status, (label, _, text) = self.status, notice.partition("=")
        if notice == "MA=CASIC":  # the first of the sentences that open its output
            self.note_restart()
        elif label == "SW":
            if status.firmware not in (None, text):
                status.forget_unit()
                self.every_nth, self._refuses_list, self.identified = {}, False, False
            status.firmware = text
            status.note(IDENTITY, "Firmware", text)
        elif label == "HW":
            status.product = text.partition(",")[0]
            status.note(IDENTITY, "Hardware", text)
        elif notice.startswith("ANTENNA "):
            state = notice.removeprefix("ANTENNA ").lower()
            status.note(HEALTH, "Antenna", state, warning=state == "short")

    def forget(self) -> None:
        self.identified = False
        self.stamps.clear()

    async def is_there(self, tries: int = TRIES) -> bool:
        return await self.poll("CFG-RATE", tries=tries) is not None

    async def poll(
        self, name: str, is_whole: Callable[[list[Fields]], object] = bool, tries: int = TRIES
    ) -> list[Fields] | None:
        """The frames that answer a poll, oldest first. Empty if it is refused; None if unanswered.

        It asks again until `is_whole`, since some answers have many frames, and any may be lost.
        """
        question, found, refusals = protocol.encode(name), list[Fields](), 0
        await self.line.turn(self.gap_s)
        with self.line.listen(lambda f: fields_in(f, name) or verdict_in(f, question)) as inbox:
            for _ in range(tries):
                await self.send(question)
                wait_s = self.reply_s
                for _ in range(_MOST_FRAMES):
                    if (heard := await inbox.next(wait_s)) is None:
                        break
                    found += [heard] if isinstance(heard, tuple) else []
                    refusals += heard is False
                    # After the end we listen on briefly, since a newer answer may follow an old.
                    has_ended = heard is False or is_whole(found) or (found and heard is True)
                    wait_s = 0.1 + self.line.wire_time(100) if has_ended else self.reply_s
                if is_whole(found) or (refusals > 1 and not found):  # one NAK may be an old one
                    return found
        return found or None

    async def tell(self, data: bytes, tries: int = 3) -> Response | None:
        """Send a CFG message that is safe to repeat. None if it is never answered."""
        for _ in range(tries):
            await self.line.turn(self.gap_s)
            taken = await self.ask(data, lambda frame: verdict_in(frame, data), tries=1)
            if taken is not None:
                accepted = Response(acknowledgement="The receiver acknowledged it.")
                return accepted if taken else Response("The receiver refused it (NAK).")
        return None

    async def list_rates(self, keys: Sequence[str]) -> dict[str, int] | None:
        """With which fixes these messages are sent, as a new list tells. Empty if it is refused."""

        def counts(frames: list[Fields]) -> dict[str, int]:
            by_number = {group << 8 | number: count for group, number, count in frames}
            return {key: by_number[RATES[key]] for key in keys if RATES[key] in by_number}

        frames = await self.poll("CFG-MSG", lambda frames: len(counts(frames)) == len(keys))
        return None if frames is None else counts(frames)

    async def our_port(self, number: int | None = None) -> Fields | None:
        """CFG-PRT's fields for the port that we are on, or for that of this `number`.

        Nothing says which is ours. It carries binary both ways, and probably has our speed.
        """

        def possible(ports: list[Fields]) -> dict[int, Fields]:
            usable = (each for each in ports if each[1] & _BINARY_BOTH_WAYS == _BINARY_BOTH_WAYS)
            return {each[0]: each for each in usable if number in (None, each[0])}

        newest = possible(await self.poll("CFG-PRT", possible) or []).values()
        return min(newest, key=lambda port: (port[3] != self.line.baud, port[0]), default=None)

    async def ask_for(self, label: str, tries: int = TRIES) -> bool:
        """Whether it names its software (SW) or its hardware (HW). `on_frame` notes the name."""
        question, opening = protocol.QUESTIONS[label], f"{label}="
        return bool(await self.ask(question, lambda f: notice_in(f)[:3] == opening or None, tries))

    async def identify(self) -> Model | None:
        if not self.identified and not await self._learn():
            return None
        keys = {key for command in self.commands for key in command.keys}
        unlisted = {key for key in RATES if key in keys and RATES[key] not in self.every_nth}
        has_all = OUTPUT in self.commands
        model = MODEL.narrowed(
            (setting for setting in MODEL.settings if setting.key in keys - unlisted),
            (action for action in MODEL.actions if has_all or action.name == "status"),
        )
        silent = model.lacking if not self.status.firmware else unlisted
        return replace(
            model,
            unanswered=frozenset(() if self._refuses_list else silent),
            how_long_settings_last="" if has_all else _UNSAVED,
        )

    async def _learn(self) -> bool:
        """False if the receiver does not answer, or no longer names the firmware that it did."""
        self.show_progress("Identifying the receiver")
        if not await self.ask_for("SW") and (
            not await self.is_there() or (not await self.ask_for("SW") and self.status.firmware)
        ):
            return False
        if self.status.firmware and not self.status.product:
            await self.send(protocol.QUESTIONS["HW"])  # not every unit answers, so nothing waits
        if OUTPUT in self.commands and not self.every_nth.keys() >= {*RATES.values()}:
            listed = await self.list_rates(list(RATES))
            if listed is None and not await self.is_there():
                return False
            self._refuses_list = listed == {}
        self._warn_of_limits()
        self.identified = True
        return True

    def _warn_of_limits(self) -> None:
        status, text = self.status, ""
        if not status.firmware:
            text = (
                "The receiver does not name its firmware, which decides what its commands mean. It "
                "is only watched. If the line loses replies, connect again."
            )
        elif not self.commands:
            text = f"We do not know the commands of firmware {status.firmware}. It is only watched."
        elif OUTPUT not in self.commands:
            text = f"On firmware {status.firmware}, we know only how to set the elevation mask."
        elif not self.every_nth:
            text = "The receiver did not list its rates, so they are not offered."
        if not text:
            status.facts.pop(_SUPPORT, None)
        elif _SUPPORT not in status.facts:
            status.note(IDENTITY, _SUPPORT, text, warning=True)
            status.warned.send(text)
