"""Asking a MediaTek and telling it, and finding out which queries its firmware answers.

The chip's name does not tell. A unit may refuse a query that it lacks, acknowledge it without
data, or say nothing, which on a poor line is also what a lost answer looks like. So every answer is
noted, however late it comes.
"""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from gpsconsole.model.kinds import Value
from gpsconsole.receivers.contract.conversation import TRIES, Conversation
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL
from gpsconsole.receivers.contract.model import Model
from gpsconsole.receivers.contract.status import HEALTH, IDENTITY
from gpsconsole.receivers.families.mediatek import models, protocol
from gpsconsole.receivers.families.mediatek.codec import antenna_in
from gpsconsole.receivers.families.mediatek.models import MODEL, QUERIES, RATES, Query
from gpsconsole.receivers.families.mediatek.protocol import Ack, Version, ack_in, question
from gpsconsole.receivers.kit.sentences import fix_in
from gpsconsole.receivers.kit.stamps import Stamps
from gpsconsole.receivers.kit.table import Command
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.nmea import Sentence

_SLOW_GAP_S = 1.0
_UNANSWERED, _ORBITS = "Not answered", "Orbits"
_ORBIT_LISTS = {models.EPHEMERIDES: "Ephemerides", models.ALMANACS: "Almanacs"}


class MediaTekConversation(Conversation):
    gap_s = protocol.GAP_S
    least_reply_s, queued_bytes = 2, 500

    def set_up(self) -> None:
        self.stamps = Stamps(self)
        self.gsv_talkers: set[str] = set()
        self.identified = False
        self.answered: set[Query] = set()
        """The queries that this firmware has answered with data."""
        self._latest: dict[Query, list[str]] = {}
        """The last answer to each query since the receiver was last in doubt."""
        self.rate_fields: list[int] = []
        """The last PMTK514, for the fields that are no setting of ours."""
        self._results: defaultdict[Query, list[int]] = defaultdict(list)
        """For the other queries, the results of the acknowledgements that came instead."""
        self._version: Version | None = None
        self._constellations_form: tuple[str, int] | None = None

    def on_frame(self, frame: Frame) -> None:
        if not isinstance(frame, Sentence) or not frame.checked:
            return
        fields = frame.fields
        if not fields[0].startswith("P"):
            self.stamps.on_sentence(fields)
            self.note_fix(fix_in(fields))
            if fields[0][2:] == "GSV":
                self.gsv_talkers.add(fields[0][:2])
        elif fields[:2] == ["PQVERNO", "R"] and len(fields) > 2:
            self.status.note(IDENTITY, "Quectel version", " ".join(fields[2:]))
        elif antenna := antenna_in(fields):
            self.status.note(HEALTH, "Antenna", antenna, warning=antenna == "shorted")
        elif protocol.announces_start(frame):
            self.note_restart()
        elif version := protocol.version_in(frame):
            self._on_version(version)
        else:
            for query in QUERIES:
                if answer := self._answer_in(frame, query):
                    self._on_answer(query, fields[1], answer)
                elif query not in self.answered and (ack := ack_in(frame, query.number)):
                    self._results[query] = [*self._results[query][-TRIES:], ack.result]

    def _on_version(self, version: Version) -> None:
        status = self.status
        if self._version not in (None, version):
            self.forget()
            status.forget_unit()
            self.answered, self.rate_fields, self._constellations_form = set(), [], None
            self._results.clear()
        self._version = version
        status.product, status.firmware = version.product or None, version.release or None
        product = f"{version.product} {version.revision}".strip()
        facts = {"Product": product, "Firmware": version.release, "Build": version.build}
        for label in filter(facts.get, facts):
            status.note(IDENTITY, label, facts[label])

    def _on_answer(self, query: Query, first_field: str, answer: list[str]) -> None:
        self.answered.add(query)
        self._latest[query] = answer
        if query is models.SENTENCES.query:
            self.rate_fields = protocol.rates_in(answer) or self.rate_fields
        elif query is models.CONSTELLATIONS.query:
            self._constellations_form = first_field, len(answer)
        elif query is models.PREDICTION.query and len(answer) > 1:
            days = f"{answer[1]} days ahead" if answer[0] == "1" else "off"
            self.status.note(_ORBITS, "Prediction", days)
        elif query in _ORBIT_LISTS:
            with suppress(ValueError):
                prns = protocol.prns_in_mask(answer[0])
                self.status.note(_ORBITS, _ORBIT_LISTS[query], protocol.listing(prns))

    def _answer_in(self, frame: Frame, query: Query) -> list[str] | None:
        """The acknowledgement of PMTK353 can look like an answer, but not like this unit's."""
        fields = protocol.answer_in(frame, query)
        if fields and query is models.CONSTELLATIONS.query and ack_in(frame, 353):
            return fields if self._constellations_form in (None, ("353", len(fields))) else None
        return fields

    def forget(self) -> None:
        """What the firmware answers is kept, until another version shows itself."""
        self.identified = False
        self._latest = {}
        self.stamps.clear()

    def last_reported(self, command: Command) -> Value | None:
        """The value of the command's one setting in the last answer."""
        answer = self._latest.get(command.query)
        return command.readings(answer)[command.keys[0]].value if answer else None

    async def is_there(self, tries: int = TRIES) -> bool:
        return await self.ask(protocol.ASK_VERSION, protocol.version_in, tries) is not None

    async def query(self, query: Query, tries: int = TRIES) -> list[str] | Ack | None:
        """The answer's fields, the receiver's refusal, or None if it says nothing."""

        def pick(frame: Frame) -> list[str] | Ack | None:
            ack = ack_in(frame, query.number)
            return ack if ack and ack.refusal else self._answer_in(frame, query)

        answer = await self.ask(question(query), pick, tries)
        if isinstance(answer, Ack):  # it may be a late word on an earlier command
            return await self.ask(question(query), pick, tries)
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

    async def identify(self) -> Model | None:
        """The model with the settings whose queries this firmware answers."""
        if not self.identified:
            began = self.clock.now()
            if not await self.is_there() or not await self._probe(self.clock.now() - began):
                return None
            self.identified = True
            self._warn_of_silence()
        if not self._unanswered_names():
            self.status.facts.pop(_UNANSWERED, None)
        absent = {key for query, keys in QUERIES.items() if not self.has(query) for key in keys}
        absent |= {key for key, position in RATES.items() if 0 < len(self.rate_fields) <= position}
        # Without its query, the fix interval can still be seen in the time stamps.
        model = MODEL.narrowed(
            replace(setting, proof="output") if setting.key in absent else setting
            for setting in MODEL.settings
            if setting.key not in absent or setting.key == FIX_INTERVAL
        )
        silent = {key for query in self._undecided() for key in QUERIES[query]}
        return replace(model, unanswered=model.lacking & silent)

    def has(self, query: Query) -> bool:
        """PMTK474 fails for a satellite whose record is not held, which shows that it exists."""
        empty_slot = query is models.ALMANAC_RECORD and protocol.FAILED in self._results[query]
        return query in self.answered or empty_slot

    def _undecided(self) -> list[Query]:
        """One "unsupported" shows that a query is lacking. Any other result must come twice."""
        results = {query: self._results[query] for query in QUERIES if not self.has(query)}
        return [
            q for q, said in results.items() if len(said) < 2 and protocol.UNSUPPORTED not in said
        ]

    async def _probe(self, latency_s: float) -> bool:
        """Ask in rounds until all is decided, or the rest stays silent. False if the unit does.

        An answer that comes only when it is asked for again shows that some get lost. The rounds
        are then slower, for a unit that cannot keep up, and there are more of them.
        """
        line, rounds_in_vain, loses_some = self.line, 0, latency_s > self.reply_s
        for attempt in range(len(QUERIES) + 2 * TRIES):
            asked = self._undecided()
            if not asked or rounds_in_vain >= (2 * TRIES if loses_some else TRIES - 1):
                break
            silent = [query for query in asked if not self._results[query]]
            await line.turn(rounds_in_vain if loses_some else 0)
            for count, query in enumerate(asked):
                self.show_progress("Asking which settings the firmware has", count / len(asked))
                await line.write(question(query), _SLOW_GAP_S if loses_some else self.gap_s)
            wait_s = latency_s + 0.2 + line.wire_time(300)
            await self.wait_until(lambda: not self._undecided(), wait_s, step_s=0.05)
            left = self._undecided()
            loses_some |= len(left) == len(QUERIES)
            if attempt:
                loses_some |= any(query not in left or self._results[query] for query in silent)
                rounds_in_vain = rounds_in_vain + 1 if left == asked else 0
            # Silence means something only if the receiver still answers.
            if left and not await self.is_there(1):
                loses_some = True
                if not await self.is_there():
                    return False
        return True

    def _unanswered_names(self) -> str:
        names = {models.SENTENCES.query: "the rates", models.ALMANAC_RECORD: "the almanac"}
        silent = (query for query in self._undecided() if query is not models.INTERVAL.query)
        return ", ".join(filter(None, (names.get(q) or "".join(QUERIES[q]) for q in silent)))

    def _warn_of_silence(self) -> None:
        if names := self._unanswered_names():
            if _UNANSWERED not in self.status.facts:
                self.status.warned.send(
                    f"Not offered, as the receiver did not answer for them: {names}. Its firmware "
                    "may lack them. If the line loses replies, connect again."
                )
            self.status.note(IDENTITY, _UNANSWERED, names, warning=True)
