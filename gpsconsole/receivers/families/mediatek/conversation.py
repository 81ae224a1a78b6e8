"""Asking a MediaTek and telling it, and noting every answer, however late it comes."""

from collections import defaultdict
from collections.abc import Callable

from gpsconsole.link.worker import Worker
from gpsconsole.model.signal import Progress, Signal
from gpsconsole.receivers.contract.conversation import TRIES, Conversation
from gpsconsole.receivers.contract.model import Model
from gpsconsole.receivers.families.mediatek import facts, queries
from gpsconsole.receivers.families.mediatek.packets import (
    ASK_VERSION,
    DONE,
    Ack,
    Version,
    ack_in,
    announces_start,
    packet_in,
    version_in,
)
from gpsconsole.receivers.families.mediatek.queries import CONSTELLATIONS, SENTENCES, Query
from gpsconsole.receivers.kit.stamps import Stamps
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.nmea import Sentence

_QUEUED_BYTES = 500


class MediaTekConversation(Conversation):
    gap_s = 0.1

    def __init__(self, model: Model, line: Worker, progress: Signal[Progress]) -> None:
        super().__init__(model, line, progress)
        self.stamps = Stamps(self)
        self.fixes_lost = 0
        self.gsv_talkers: set[str] = set()
        self.identified = False
        self.version: Version | None = None
        self.answered: set[Query] = set()
        """The queries that this firmware has answered with data."""
        self.results: defaultdict[Query, list[int]] = defaultdict(list)
        """For the other queries, the results of the acknowledgements that came instead."""
        self.latest: dict[Query, list[str]] = {}
        """The last answer to each query since the receiver was last in doubt."""
        self.rate_fields: list[int] = []
        """The last PMTK514, for the fields that are no setting of ours."""
        self.interval_is_new = False
        """We have sent a fix interval, and not yet read it back."""
        self._constellations_form: tuple[str, int] | None = None

    @property
    def reply_s(self) -> float:  # type: ignore[override]
        """A reply may wait behind a whole cycle of output."""
        return 2 + self.line.wire_time(_QUEUED_BYTES)

    def on_frame(self, frame: Frame) -> None:
        if not isinstance(frame, Sentence) or not frame.checked:
            return
        if not frame.fields[0].startswith("P"):
            self._on_output(frame.fields)
        elif packet_in(frame) is None:
            facts.note_sentence(self.status, frame.fields)
        elif announces_start(frame):
            self.note_restart()
        elif version := version_in(frame):
            self._on_version(version)
        else:
            self._on_answer(frame)

    def _on_output(self, fields: list[str]) -> None:
        self.stamps.on_sentence(fields)
        talker, name = fields[0][:2], fields[0][2:]
        if name == "GSV":
            self.gsv_talkers.add(talker)
        elif name in ("RMC", "GGA") and len(fields) > 6:
            has_fix = fields[2] == "A" if name == "RMC" else fields[6] not in ("", "0")
            self.fixes_lost += bool(self.has_fix and not has_fix)
            self.has_fix = has_fix

    def _on_version(self, version: Version) -> None:
        if self.version not in (None, version):
            self.forget()
            self.status.forget_unit()
            self.answered, self.rate_fields, self._constellations_form = set(), [], None
            self.results.clear()
        self.version = version
        facts.note_version(self.status, version)

    def _on_answer(self, frame: Sentence) -> None:
        for query in queries.ALL:
            if fields := self._answer_in(query, frame):
                self.answered.add(query)
                self.latest[query] = fields
                facts.note_answer(self.status, query, fields)
                if query is SENTENCES:
                    self.rate_fields = queries.rates_in(fields) or self.rate_fields
                elif query is CONSTELLATIONS:
                    self._constellations_form = frame.fields[1], len(fields)
            elif query not in self.answered and (ack := ack_in(frame, query.number)):
                self.results[query] = [*self.results[query][-TRIES:], ack.result]

    def _answer_in(self, query: Query, frame: Frame) -> list[str] | None:
        """The acknowledgement of PMTK353 can look like an answer, but not like this unit's."""
        fields = query.answer_in(frame)
        if fields and query is CONSTELLATIONS and isinstance(frame, Sentence):
            form = frame.fields[1], len(fields)
            if form[0] == "353" and self._constellations_form not in (None, form):
                return None
        return fields

    def forget(self) -> None:
        """What the firmware answers is kept, until another version shows itself."""
        self.identified = False
        self.latest = {}
        self.stamps.clear()

    async def is_there(self, tries: int = TRIES) -> bool:
        return await self.ask(ASK_VERSION, version_in, tries) is not None

    async def query(self, query: Query, tries: int = TRIES) -> list[str] | Ack | None:
        """The answer's fields, the receiver's refusal, or None if it says nothing."""

        def pick(frame: Frame) -> list[str] | Ack | None:
            ack = ack_in(frame, query.number)
            return ack if ack and ack.result != DONE else self._answer_in(query, frame)

        answer = await self.ask(query.question, pick, tries)
        if isinstance(answer, Ack):  # it may be a late word on an earlier command
            return await self.ask(query.question, pick, tries)
        return answer

    async def tell(self, command: bytes | Callable[[], bytes], tries: int = 3) -> Ack | None:
        """Send a command that is safe to repeat, until it is acknowledged.

        A function is called anew for each try, for a command that holds the time.
        """
        make = command if callable(command) else lambda: command
        number = int(make()[5:8])
        for _ in range(tries):
            await self.line.turn(self.gap_s)
            if ack := await self.ask(make(), lambda frame: ack_in(frame, number), tries=1):
                return ack
        return None
