"""Polling a u-blox and sending it commands.

An ACK or NAK names only a class and an id, and a CFG poll gets one after its data just as a
command does. So only one command is ever outstanding, and never together with a poll. The reply to
a poll names what it holds, so several polls go out together.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from gpsconsole.link.worker import Inbox, Worker
from gpsconsole.model.signal import Progress, Signal
from gpsconsole.receivers.contract.conversation import LATE_REPLY_S, Conversation
from gpsconsole.receivers.contract.model import Model
from gpsconsole.receivers.families.ublox.codec.frames import as_ubx, encode
from gpsconsole.receivers.families.ublox.codec.names import IDS
from gpsconsole.receivers.families.ublox.full_line import SPREAD_S, backlog_s, send_repeatedly
from gpsconsole.receivers.families.ublox.messages import MESSAGES
from gpsconsole.receivers.families.ublox.status import StatusReader
from gpsconsole.receivers.kit.stamps import TIME_FIELDS, Stamps
from gpsconsole.wire.binary import BinaryFrame
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.nmea import Sentence

ACK, NAK = IDS["ACK-ACK"], IDS["ACK-NAK"]
_CFG_CLASS = 0x06
_PERIODIC_CLASSES = (0x01, 0x02, 0x0D, 0x10, 0x28, 0x29)
_WITH_PLAIN_KEY = {each.number for each in MESSAGES}
_OTHER_SENTENCES = ("BX", "GBS", "GRS", "DTM", "VLW", "THS")  # the first is of $PUBX
_MOST_OTHERS = 100
_TRIES = 5
_BATCH = 12  # polls at once: their replies must fit the unit's buffer beside a fix's output
_QUEUED_BYTES = 700  # a reply waits behind the output of a fix
_LINGER_S = 0.05
_POLL_ACK_S = 0.5
_WAKES_IN_S = 0.3
_STAYS_AWAKE_S = 1.0
_LOSSY_FOR_S = 120
_LONGEST_EXCHANGE_S = 120
_OVERFLOWS_FOR_S = 40  # then it is tested anew, as our repeats could keep the line full
_NOISE_BYTES = 32
_NOISE_LASTS_S = 3
_FEW_BYTES = 20  # of a poll, which may be repeated
_HARMLESS_BYTES = 60  # of a command, which is sent once
_SURE_OF_SPEED_S = 0.3  # after a frame; later it may have lost its power, and with it its speed


class Poll(NamedTuple):
    name: str
    payload: bytes = b""
    fits: Callable[[bytes], bool] = bool
    """Whether a payload of the same message is the reply to this poll."""

    @property
    def data(self) -> bytes:
        return encode(self.name, self.payload)


VERSION = Poll("MON-VER")
_WAKING = Poll("MON-HW")
_TIME_OF_WEEK_FIRST = {
    f"NAV-{name.upper()}": f"nav_{name}" for name in ("pvt", "sol", "posllh", "dop", "eoe")
}
STAMPED = frozenset((*TIME_FIELDS, *_TIME_OF_WEEK_FIRST.values()))
"""The messages whose time stamps are watched."""


class Survey(NamedTuple):
    """What came of polls for things that a unit may not have."""

    replies: dict[Poll, bytes]
    certain: bool
    """False if a missing reply may have been lost, rather than refused or ignored."""
    ignored: tuple[Poll, ...] = ()
    """Those that were neither answered nor refused."""


class UbloxConversation(Conversation):
    gap_s = 0.0
    least_reply_s = 1.5

    def __init__(self, model: Model, line: Worker, progress: Signal[Progress]) -> None:
        super().__init__(model, line, progress)
        self.reader = StatusReader(self.status, self.clock, self.note_restart)
        self.stamps = Stamps(self, jitter_ms=9)  # NMEA gives hundredths of a second
        self.interval_is_new = False
        """A fix interval has been sent since the time stamps were last watched."""
        self.other_output: dict[str, tuple[int, int]] = {}
        """By name, the size and number of each message that has no plain key and is no reply."""
        self.identified = False
        self.heard_ubx = self.heard_nmea = False
        self.marker = VERSION
        """A short poll that this unit is known to answer."""
        self.may_sleep = False
        """It is saving power, so the command that wakes it may be lost."""
        self.quiet_until = -math.inf
        """Nothing is sent before this time."""
        self._poll_acks_due: set[int] = set()
        self._latency_s = 0.0
        self._answered_at = self._lost_one_at = self._overflowed_at = -math.inf
        self._junk_at_last_frame = line.framer.counts.junk_bytes

    def on_frame(self, frame: Frame) -> None:
        self._junk_at_last_frame = self.line.framer.counts.junk_bytes
        if message := as_ubx(frame):
            self.heard_ubx = True
            if message.id not in _WITH_PLAIN_KEY and message.id >> 8 in _PERIODIC_CLASSES:
                self.other_output[message.name] = len(message.raw), message.id
            if message.id >> 8 == _CFG_CLASS:
                self._poll_acks_due.add(message.id)
            elif message.id == ACK:
                self._poll_acks_due.discard(_subject(message))
            elif name := _TIME_OF_WEEK_FIRST.get(message.name):
                self.stamps.note(name, int.from_bytes(message.payload[:4], "little"))
            else:
                self.reader.on_message(message)
        elif isinstance(frame, Sentence):
            self.heard_nmea = True
            self.stamps.on_sentence(frame.fields)
            if frame.fields[0][2:] in _OTHER_SENTENCES and len(self.other_output) < _MOST_OTHERS:
                self.other_output[self.line.codecs.name_of(frame)] = len(frame.raw) + 2, 0
            if frame.fields[0].endswith("TXT") and len(frame.fields) > 4:
                self.reader.on_text(",".join(frame.fields[4:]))

    def forget(self) -> None:
        self.identified = self.heard_ubx = self.heard_nmea = False
        self.stamps.clear()

    async def send(self, data: bytes) -> None:
        await self.line.pause(self.quiet_until - self.clock.now())
        await super().send(data)

    @property
    def patience_s(self) -> float:
        """How long to wait for a reply."""
        if self._overflows:
            return self.reply_s + backlog_s(self.line)
        return self.reply_s + self.line.wire_time(_QUEUED_BYTES) + self._latency_s

    @property
    def is_lossy(self) -> bool:
        return self.clock.now() - self._lost_one_at < _LOSSY_FOR_S

    @property
    def _overflows(self) -> bool:
        return self.clock.now() - self._overflowed_at < _OVERFLOWS_FOR_S and self.line.is_full

    @property
    def hears_only_noise(self) -> bool:
        """Then the speed is wrong, and more bytes from us could shut the unit's input."""
        junk = self.line.framer.counts.junk_bytes - self._junk_at_last_frame
        return junk > _NOISE_BYTES and self.clock.now() - self.line.last_byte_at < _NOISE_LASTS_S

    def ignore_noise_so_far(self) -> None:
        self._junk_at_last_frame = self.line.framer.counts.junk_bytes

    async def poll(self, poll: Poll, tries: int = _TRIES) -> bytes | None:
        return (await self.gather([poll], tries)).get(poll)

    async def gather(self, polls: Iterable[Poll], tries: int = _TRIES) -> dict[Poll, bytes]:
        """The replies to polls that the unit should answer. It asks again for those that lack."""
        wanted, fruitless = list(polls), 0
        with self.line.listen(as_ubx) as inbox:
            exchange = _Exchange(inbox, wanted, self.clock.now())
            while exchange.missing and fruitless < tries:
                data = _joined(exchange.missing)
                if self._is_too_late(exchange) or not await self._is_safe_to_send(data):
                    break
                fruitless += not await self._round(exchange, exchange.missing, marked=False)
        return exchange.replies

    async def survey(self, polls: Iterable[Poll], refusals: int = 2, wary: bool = False) -> Survey:
        """The replies to polls that the unit may refuse or ignore.

        It answers in order, so once it has answered the marker that ends a batch, there is no
        need to wait for the rest. What is missing is asked for again, in case it was lost,
        until it has been refused so many times. If `wary`, it waits for the replies to stop
        before it believes a refusal, which may be left over from an earlier poll.
        """
        silent = 0
        with self.line.listen(as_ubx) as inbox:
            exchange = _Exchange(inbox, list(polls), self.clock.now())
            while True:
                # However bad the line, a reply is as likely to get through as the marker's is.
                most = 8 if self.is_lossy else 3
                unrefused = [each for each in exchange.missing if exchange.refused[each] < refusals]
                pending = [each for each in unrefused if exchange.passed_over[each] < most]
                if not pending:
                    # Old copies of the marker's reply may have ended batches before their time.
                    linger_s = _LINGER_S + self.line.wire_time(_QUEUED_BYTES)
                    in_doubt = exchange.missing if wary else unrefused
                    if in_doubt and await self._take_all(exchange, linger_s, renew=wary):
                        continue
                    return Survey(exchange.replies, certain=True, ignored=tuple(unrefused))
                gives_up = silent >= most or self._is_too_late(exchange)
                if gives_up or not await self._is_safe_to_send(_joined([*pending, self.marker])):
                    return Survey(exchange.replies, certain=False)
                began = self.clock.now()
                await self._round(exchange, pending, marked=True)
                silent = 0 if self._answered_at > began else silent + 1

    async def _take_all(self, exchange: "_Exchange", seconds: float, renew: bool = False) -> bool:
        """Listen for so long, and say whether a missing reply came.

        With `renew`, the time starts again at each ACK or NAK.
        """
        deadline, came = self.clock.now() + seconds, False
        while frame := await exchange.inbox.next(deadline - self.clock.now()):
            came |= exchange.take(frame)
            if renew and frame.id in (ACK, NAK) and not self._is_too_late(exchange):
                deadline = self.clock.now() + seconds
        return came

    def _is_too_late(self, exchange: "_Exchange") -> bool:
        """A unit that is so slow to answer could pass an old reply off as a new one."""
        waited_s = self.clock.now() - exchange.began
        if waited_s > _LONGEST_EXCHANGE_S:
            return True
        return not exchange.latency_known and waited_s > 1.5 * LATE_REPLY_S and not self._overflows

    async def _is_safe_to_send(self, data: bytes) -> bool:
        """A hundred bytes at a wrong speed can shut the unit's input until it is switched off."""
        if self.hears_only_noise:
            # One damaged message looks the same, until a sound one follows it.
            with self.line.listen(lambda frame: True) as inbox:
                if not await inbox.next(self.reply_s) and self.hears_only_noise:
                    return False
        lately_heard = self.clock.now() - self.line.last_frame_at < _SURE_OF_SPEED_S
        if lately_heard or len(data) <= _FEW_BYTES:
            return True
        return await self.poll(self.marker) is not None

    async def _round(self, exchange: "_Exchange", polls: list[Poll], marked: bool) -> bool:
        """Ask once for each of these, and say whether anything came."""
        count = len(exchange.replies)
        exchange.rounds += 1
        while batch := [each for each in polls if each not in exchange.replies][: exchange.size]:
            polls = polls[polls.index(batch[-1]) + 1 :]
            if not await self._batch(exchange, batch, marked):
                self._lost_one_at = self.clock.now()
                if self.line.is_full:
                    self._overflowed_at = self.clock.now()
                if not any(each in exchange.replies for each in batch):
                    exchange.size = _BATCH if self._overflows else max(exchange.size // 2, 1)
                break  # it may have restarted at another speed, which the next round checks
        if exchange.rounds > 1 and len(exchange.replies) > count:
            self._lost_one_at = self.clock.now()
        return len(exchange.replies) > count

    async def _batch(self, exchange: "_Exchange", batch: list[Poll], marked: bool) -> bool:
        """False if the time ran out."""
        if self._may_be_asleep or (exchange.rounds == 2 and not self.heard_ubx):
            await self.send(_WAKING.data)
            await self.line.pause(_WAKES_IN_S)
        # An earlier reply to the marker would end this batch at once, and each later one too.
        while frame := await exchange.inbox.next(0):
            exchange.take(frame)
        data = _joined([*batch, self.marker] if marked else batch)
        is_repeated = self._overflows
        await (send_repeatedly(self.line, data) if is_repeated else self.send(data))
        deadline, refusals = self.clock.now() + self.patience_s, Counter[int]()
        while frame := await exchange.inbox.next(deadline - self.clock.now()):
            if frame.id == NAK:
                refusals[_subject(frame)] += 1
            is_marker = marked and _answers(frame, self.marker)
            if exchange.take(frame) or is_marker:
                deadline = self.clock.now() + self.patience_s
                self._note_answer(exchange)
            waiting = [each for each in batch if each not in exchange.replies]
            # A NAK ends no wait, since it may be an old one for another poll of that message.
            if is_marker and is_repeated and waiting:
                await self._take_all(exchange, SPREAD_S)
                waiting = [each for each in waiting if each not in exchange.replies]
            if is_marker or not (marked or waiting):
                unexplained = Counter(IDS[each.name] for each in waiting) - refusals
                exchange.passed_over.update(waiting)
                exchange.refused.update(
                    each for each in waiting if IDS[each.name] not in unexplained
                )
                return True
        return False

    def _note_answer(self, exchange: "_Exchange") -> None:
        self._answered_at = self.clock.now()
        if not exchange.latency_known:
            exchange.latency_known = True
            self._latency_s = min(self._answered_at - exchange.began, LATE_REPLY_S)

    async def command(self, name: str, payload: bytes, wait_s: float | None = None) -> bool | None:
        """Send a CFG message at most once. True for an ACK, False for a NAK, None for neither."""
        number, data = IDS[name], encode(name, payload)
        await self.line.pause(self.quiet_until - self.clock.now())
        await self.wake()
        if len(data) > _HARMLESS_BYTES and not await self._is_safe_to_send(data):
            return None
        deadline = self.clock.now() + _POLL_ACK_S + self.line.wire_time(_QUEUED_BYTES)
        while number in self._poll_acks_due and self.clock.now() < deadline:
            await self.line.pause(0.01)
        is_for_a_poll = number in self._poll_acks_due
        with self.line.listen(as_ubx) as inbox:
            await self.send(data)
            deadline = self.clock.now() + (self.patience_s if wait_s is None else wait_s)
            while frame := await inbox.next(deadline - self.clock.now()):
                if frame.id == number:
                    is_for_a_poll = True
                elif frame.id == ACK and _subject(frame) == number and is_for_a_poll:
                    is_for_a_poll = False
                elif frame.id in (ACK, NAK) and _subject(frame) == number:
                    return frame.id == ACK
        return None

    async def wake(self) -> None:
        """Before a command that is sent only once."""
        if self._may_be_asleep:
            await self.poll(self.marker)

    @property
    def _may_be_asleep(self) -> bool:
        return self.may_sleep and self.clock.now() - self._answered_at > _STAYS_AWAKE_S

    async def is_there(self, tries: int) -> bool:
        """For `follow`. At a speed that is not one of the likely two, it listens before it asks."""
        self.ignore_noise_so_far()
        if tries == 1:
            await self.line.pause(self.reply_s + 0.1)
            if self.hears_only_noise:
                return False
        with self.line.listen(as_ubx) as inbox:
            if await self.poll(self.marker, tries) is not None:
                return True
            # A silent unit gets one chance here, as every further search risks shutting its input.
            is_silent = self.clock.now() - self.line.last_byte_at > _NOISE_LASTS_S
            return tries == 1 and is_silent and bool(await inbox.next(LATE_REPLY_S / 2))


class _Exchange:
    """Some polls, and what has come of them so far."""

    def __init__(self, inbox: Inbox[BinaryFrame], polls: Sequence[Poll], began: float) -> None:
        self.inbox = inbox
        self.began = began
        self.replies: dict[Poll, bytes] = {}
        self.passed_over = Counter[Poll]()
        """How often the marker was answered and this poll before it was not."""
        self.refused = Counter[Poll]()
        """How often that came with a NAK."""
        self.rounds = 0
        self.size = _BATCH
        self.latency_known = False
        self._polls = polls

    @property
    def missing(self) -> list[Poll]:
        return [each for each in self._polls if each not in self.replies]

    def take(self, frame: BinaryFrame) -> bool:
        """Whether it is a first reply. A later one replaces it, being the newer."""
        count = len(self.replies)
        self.replies |= {each: frame.payload for each in self._polls if _answers(frame, each)}
        return len(self.replies) > count


def _joined(polls: Iterable[Poll]) -> bytes:
    return b"".join(each.data for each in polls)


def _answers(frame: BinaryFrame, poll: Poll) -> bool:
    return frame.name == poll.name and poll.fits(frame.payload)


def _subject(acknowledgement: BinaryFrame) -> int:
    return int.from_bytes(acknowledgement.payload[:2], "big")
