"""Asking a Garmin and telling it. It has no error code, and its echo is no proof."""

from collections import deque

from gpsconsole.link.worker import Worker
from gpsconsole.model.kinds import Value
from gpsconsole.model.outcome import Reading
from gpsconsole.model.signal import Progress, Signal
from gpsconsole.receivers.contract.conversation import TRIES, Conversation
from gpsconsole.receivers.contract.model import Model
from gpsconsole.receivers.contract.status import IDENTITY
from gpsconsole.receivers.families.garmin import config
from gpsconsole.receivers.families.garmin.binary import is_binary_output
from gpsconsole.receivers.families.garmin.config import EXTRA, MAIN
from gpsconsole.receivers.families.garmin.identity import note_pgrmt
from gpsconsole.receivers.families.garmin.output import Output
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.nmea import Sentence

IN_BINARY = (
    "The receiver speaks Garmin binary, which gives gpsconsole no fix and no settings. "
    "Set protocol=nmea to bring it back."
)
_CYCLE_BYTES = 600


class GarminConversation(Conversation):
    gap_s = 0.5  # some models cope badly with a burst of commands

    def __init__(self, model: Model, line: Worker, progress: Signal[Progress]) -> None:
        super().__init__(model, line, progress)
        self.output = Output(line)
        self.replies: dict[str, dict[str, Reading]] = {}
        """By address, the last full reply."""
        self.extra_fields: list[str] = []
        """The last PGRMC1 as it came, whose length tells the models apart."""
        self.just_stored: set[str] = set()
        """The keys that have been sent, and not yet read back."""
        self.identified = False
        self.fast_interval_s: float | None = None
        """Only for a model that gives several fixes a second, whatever PGRMC1 says."""
        self._told_of_binary = False
        self._unchecked: deque[bytes] = deque(maxlen=4)

    @property
    def reply_s(self) -> float:  # type: ignore[override]
        """A reply may wait behind a whole cycle of output."""
        return 1.5 + self.line.wire_time(_CYCLE_BYTES)

    @property
    def in_binary(self) -> bool:
        return self.status.protocol == "binary"

    def on_frame(self, frame: Frame) -> None:
        if is_binary_output(frame):
            self._on_binary()
        if not isinstance(frame, Sentence):
            return
        address = frame.fields[0]
        if frame.checked and not address.endswith(("CE", "C1E")):  # an echo could be a loop
            self.status.protocol, self._told_of_binary = "nmea", False
            self.status.facts.pop("Protocol", None)
        self.output.on_sentence(frame.fields)
        if address == "PGRMT":
            note_pgrmt(self.status, frame.fields)
        elif address in (MAIN, EXTRA) and config.answer_in(frame, address):
            if self._is_sound(frame):
                self.replies[address] = config.decode(frame.fields)
                self.extra_fields = frame.fields if address == EXTRA else self.extra_fields
                self.note_interval()
            if not frame.checked:
                self._unchecked.append(frame.raw)

    def _on_binary(self) -> None:
        self.status.protocol, self.identified = "binary", False
        self.status.note(IDENTITY, "Protocol", IN_BINARY, warning=True)
        if not self._told_of_binary and self.line.transport.live:
            self._told_of_binary = True
            self.status.warned.send(IN_BINARY)

    def _is_sound(self, frame: Frame) -> bool:
        """A reply without a checksum counts once it has come twice alike."""
        return isinstance(frame, Sentence) and (frame.checked or frame.raw in self._unchecked)

    def forget(self) -> None:
        self.identified = False
        self.output.forget()

    def reported(self, key: str) -> Value | None:
        """What the last reply said, which may be a value that waits for a reset."""
        return next((each[key].value for each in self.replies.values() if key in each), None)

    def note_interval(self) -> None:
        seconds = self.fast_interval_s or self.reported("fix_interval")
        interval_s = seconds if isinstance(seconds, int | float) and seconds > 0 else 1
        if interval_s != self.output.interval_s:
            self.output.interval_s = interval_s
            self.output.rhythm_changed()

    async def settings(self, address: str, tries: int = TRIES) -> dict[str, Reading] | None:
        """Ask for PGRMC or PGRMC1. None if there is no answer."""
        unchecked: list[bytes] = list(self._unchecked)

        def pick(frame: Frame) -> list[str] | None:
            fields = config.answer_in(frame, address)
            if fields and isinstance(frame, Sentence) and not frame.checked:
                unchecked.append(frame.raw)
                return fields if unchecked.count(frame.raw) > 1 else None
            return fields

        fields = await self.ask(config.query(address), pick, tries)
        return config.decode(fields) if fields else None

    async def is_there(self, tries: int) -> bool:
        """Whether it speaks NMEA at our speed."""
        since = self.clock.now()
        return bool(await self.settings(MAIN, tries)) or self.output.last_at > since

    async def tell(self, data: bytes) -> Sentence | None:
        """Send a command and let its echo pass. Returns what came in its place, or the echo."""
        address = data[1 : data.index(b",")].decode()

        def pick(frame: Frame) -> Sentence | None:
            return frame if isinstance(frame, Sentence) and frame.fields[0] == address else None

        await self.line.turn(self.gap_s)
        with self.line.listen(pick) as inbox:
            await self.send(data)
            return await inbox.next(self.reply_s)

    async def switch_sentence(self, key: str, on: bool) -> None:
        """The early GPS 35 calls two sentences LCGLL and LCVTG; a bad name does nothing."""
        talker = self.output.talkers.get(key)
        early = "pps" not in self.replies.get(MAIN, {}) and key in ("rate.gll", "rate.vtg")
        try:
            for each in ("GP", "LC") if early and not talker else (talker or "GP",):
                await self.send(config.switch_sentence(key, on, each))
        finally:  # an interrupted write may have gone out
            self.output.switched(key, on)
