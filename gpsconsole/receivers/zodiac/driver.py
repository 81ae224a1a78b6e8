"""Talking to a Zodiac, and reading its settings. An acknowledgement is never waited for."""

import asyncio
import math
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

from gpsconsole.link.worker import BITS_PER_BYTE, Worker
from gpsconsole.model.errors import TransferError
from gpsconsole.model.kinds import prns_in
from gpsconsole.model.outcome import Reading
from gpsconsole.model.signal import Progress, Signal
from gpsconsole.receivers.declaration import Model
from gpsconsole.receivers.driver import (
    LATE_REPLY_S,
    NO_ANSWER,
    TRIES,
    Driver,
    Load,
    Request,
    Round,
    StoredAlmanac,
    Values,
)
from gpsconsole.receivers.timing import SLOWEST_S, Timing, patience_for
from gpsconsole.receivers.zodiac import actions, blocks, output, planning, status
from gpsconsole.receivers.zodiac.blocks import BINARY_ONLY, BLOCKS, FILTERING, IN_1012, PORTS
from gpsconsole.receivers.zodiac.codec import messages as zodiac_messages
from gpsconsole.receivers.zodiac.codec.packet import SYNC, Packet
from gpsconsole.receivers.zodiac.models import TIMED
from gpsconsole.receivers.zodiac.modes import FOREWARNING, PROBE, Modes, protocol_in
from gpsconsole.receivers.zodiac.output import KEY_OF, MESSAGE_OF
from gpsconsole.wire.framer import Frame
from gpsconsole.wire.nmea import Sentence

_HIDDEN = Reading(None, "It can be read only in binary mode.", hidden=True)
_NO_SWITCH = Reading(None, "The receiver did not switch to binary mode.", answered=False)
_UNREPORTED = Reading(None, "This firmware may not report it.")
_WITHHELD = Reading(None, "Without a fix the receiver may withhold GGA.", live=True)


class Zodiac(Driver):
    gap_s = 0.1
    tells_almanac = True
    jobs = actions.JOBS

    def __init__(self, model: Model, line: Worker, progress: Signal[Progress]) -> None:
        super().__init__(model, line, progress)
        self.timing = Timing(line, irregular=["1003"])
        self.modes = Modes(self)
        self.protocol_in_doubt = True
        self.ports: Mapping[str, Any] | None = None
        self.filtering = True
        """Our best knowledge of a setting that travels with three others."""
        self._reports_filtering = False
        self._sent: Counter[int] = Counter()
        self._sent_at: dict[int, float] = {}
        self._asked_at = dict.fromkeys(("RID", "1011"), self.clock.now())  # detection may have
        self._made_at = self.clock.now()
        self._heard_at = self._sky_at = -math.inf
        self._has_fix: bool | None = None
        self._odd_byte = b""

    def count(self, data: bytes) -> None:
        self.timing.count(data)

    def forget(self) -> None:
        self.timing.forget()

    def hear(self, frame: Frame) -> None:
        name = output.name_of(frame)
        if name is None:
            return
        self._heard_at = self.clock.now()
        if protocol_in(frame) != self.protocol:
            self.protocol = protocol_in(frame) or self.protocol
            self.forget()
        if name in ("RID", "1011"):
            self.forget()  # one that we asked for could be a restart's all the same
            if not self._was_asked(name):
                self.note_restart()
        if name == "RMC" and isinstance(frame, Sentence):
            has_fix = frame.fields[2:3] == ["A"]
            if has_fix and self._has_fix is False and not self.timing.heard_within("GGA", 1):
                self.timing.changed("GGA")
            self._has_fix = has_fix
        if name in KEY_OF:
            self.timing.arrived(name, len(frame.raw), in_burst=name != "1108")
        if name == "1003":
            self._sky_at = self.clock.now()
        if name not in ("1000", "1002") and (values := status.contents(frame)):
            self.facts |= {fact.label: fact for fact in status.facts(name, values)}
            if name == "1136":
                self.almanac = StoredAlmanac(None, prns_in(values["almanacs_stored"]))

    def _was_asked(self, name: str) -> bool:
        return self.clock.now() - self._asked_at.get(name, -math.inf) < LATE_REPLY_S

    def expect_banner(self) -> None:
        self._asked_at.clear()

    def message(self, message_id: int, **fields: Any) -> bytes:
        """Only sending moves the sequence number on, so a preview has the very bytes that go."""
        sequence = (self._sent[message_id] + 1) % 32_768
        return zodiac_messages.encode_input(message_id, sequence, **fields)

    async def send(self, data: bytes) -> None:
        """Each binary input has a rate limit of its own."""
        message_id = int.from_bytes(data[2:4], "little") if data.startswith(SYNC) else 0
        if layout := zodiac_messages.INPUTS.get(message_id):
            last = self._sent_at.get(message_id, -math.inf)
            await self.line.pause(last + layout.spacing_s - self.clock.now())
        await super().send(data)
        self._sent_at[message_id] = self.clock.now()
        self._sent[message_id] += 1

    async def set_rate(self, name: str, seconds: int) -> None:
        await self.send(output.log(name, seconds))
        self.timing.changed(name, seconds)

    async def fetch(self, name: str, tries: int = TRIES) -> Frame | None:
        """One output of a message, asked for. It must not be taken for part of its timetable."""
        longest_s = tries * (self.reply_s + 1 + self.line.wire_time(200))
        self._hold(name, longest_s)
        try:
            return await self.ask(
                output.query(name), lambda f: f if output.name_of(f) == name else None, tries
            )
        finally:
            self._hold(name, 0)

    def _hold(self, name: str, more_s: float) -> None:
        self._asked_at[name] = self.clock.now() + more_s
        if name in KEY_OF:
            self.timing.changed(name, 0, after_s=more_s + LATE_REPLY_S)

    async def answers(self, tries: int = 2) -> bool:
        return await self.fetch(PROBE[self.protocol], tries) is not None

    async def know_protocol(self) -> bool:
        await self.line.pause(self._made_at + 1.2 - self.clock.now())  # hear one whole cycle
        recent = self.clock.now() - self._heard_at < 1.2
        if self.protocol_in_doubt and not recent and (await self.modes.find()).value is None:
            return False
        self.protocol_in_doubt = False
        return True

    @property
    def wants_refresh(self) -> bool:
        """From the factory, the satellites' directions come only when one rises or sets."""
        due = self.clock.now() - self._sky_at > SLOWEST_S + 2
        return due and self.timing.heard_within("1002", 2)

    async def refresh(self) -> None:
        self._sky_at = self.clock.now()
        await self.fetch("1003", tries=1)

    async def watch(self, patience_s: Mapping[str, float]) -> dict[str, Reading]:
        found = await self.timing.watch(patience_s, self.answers, self.report)
        if "GGA" in found and found["GGA"].value == 0:
            if not self.timing.heard_within("RMC", 2.5):
                await self.fetch("RMC")
            if not self._has_fix:
                found["GGA"] = _WITHHELD
                self.timing.changed("GGA")
        return found

    async def read(self, keys: Collection[str], request: Request) -> dict[str, Reading]:
        if not await self.know_protocol():
            return dict.fromkeys(keys, NO_ANSWER)
        readings = {
            key: Reading(None, why) for key, why in self._other_mode(keys, self.home).items()
        }
        timed = [key for key in keys if key in MESSAGE_OF and key not in readings]
        if timed or "protocol" in keys:
            await self.modes.go_home()
        if timed:
            expect = request.expect or {}
            patience = {MESSAGE_OF[k]: patience_for(expect.get(k), request.thorough) for k in timed}
            readings |= {KEY_OF[name]: each for name, each in (await self.watch(patience)).items()}
        in_nmea = self.protocol == "nmea"
        evident = in_nmea and "baud" in keys and self.line.transport.sets_baud
        if "protocol" in keys or evident:
            readings["protocol"] = found = await self.modes.find()
            if evident:
                readings["baud"] = found._replace(value=found.value and self.line.baud)
        if binary := [key for key in keys if key in BINARY_ONLY and key not in readings]:
            if in_nmea and not request.disturb:
                readings |= dict.fromkeys(binary, _HIDDEN)
            elif await self.modes.visit_binary():
                readings |= await self._read_binary(binary)
            else:
                readings |= dict.fromkeys(binary, _NO_SWITCH)
        return readings

    async def _read_binary(self, keys: list[str]) -> dict[str, Reading]:
        """Each is answered on the receiver's next second, so they are asked together."""
        self.report("Reading the settings")
        readers = ((IN_1012, self._read_1012), (PORTS, self.read_ports), (["datum"], self._datum))
        asked = [read() for its_keys, read in readers if any(key in keys for key in its_keys)]
        readings = dict.fromkeys(keys, NO_ANSWER)
        for found in await asyncio.gather(*asked, return_exceptions=True):
            if isinstance(found, BaseException):
                raise found
            readings |= found
        return readings

    async def _read_1012(self) -> dict[str, Reading]:
        packet = await self.fetch("1012")
        if not isinstance(packet, Packet) or not (report := status.contents(packet)):
            return {}
        values = blocks.settings_in(report)
        readings = {key: Reading(value) for key, value in values.items()}
        self._reports_filtering |= not values[FILTERING] and not blocks.fills_reserved_bits(packet)
        if self._reports_filtering:
            self.filtering = bool(values[FILTERING])
            return readings
        return readings | {FILTERING: _UNREPORTED}

    async def read_ports(self) -> dict[str, Reading]:
        for attempt in range(TRIES):
            packet = await self.fetch("1130")
            if not packet or not (report := status.contents(packet)):
                break
            bauds = blocks.speeds_in(report)
            if not self.may_be_old(bauds["baud"], attempt):
                self.ports = report
                return {
                    k: Reading(baud, "" if baud else "A custom speed.") for k, baud in bauds.items()
                }
        return {}

    async def _datum(self) -> dict[str, Reading]:
        packet = None
        if self.timing.heard_within("1000", 1.2):
            await self.line.turn(0.5)
            with self.line.listen(lambda f: f if output.name_of(f) == "1000" else None) as inbox:
                packet = await inbox.next(1.5)
        live = packet is not None and not self._was_asked("1000")
        packet = packet or await self.fetch("1000")
        report = packet and status.contents(packet)
        return {"datum": Reading(report["datum"], live=live)} if report else {}

    @property
    def home(self) -> str:
        return self.modes.home

    def inapplicable(self, wanted: Values) -> dict[str, str]:
        return self._other_mode(wanted, str(wanted.get("protocol", self.home)))

    @staticmethod
    def _other_mode(keys: Collection[str], protocol: str) -> dict[str, str]:
        other = "binary" if protocol == "nmea" else "nmea"
        why = f"It applies only with protocol={other}."
        return {key: why for key in keys if MESSAGE_OF.get(key) in TIMED[other]}

    def companions(self, keys: Collection[str]) -> set[str]:
        together = [group for group in BLOCKS.values() if any(key in keys for key in group)]
        return {key for group in together for key in group if key != FILTERING}

    def load_keys(self, wanted: Values) -> set[str]:
        """Those that have not been heard cost next to nothing, and would take long to time."""
        if not any(wanted.get(key) for key in ("baud", *MESSAGE_OF)):
            return set()
        heard = [name for name in TIMED[self.home] if self.timing.heard_within(name, 10)]
        return {"baud", *(KEY_OF[name] for name in heard)}

    def load(self, values: Values) -> Load | None:
        baud = values.get("baud", self.line.baud)
        if not isinstance(baud, int):
            return None
        protocol = str(values.get("protocol", self.home))
        return Load(output.bytes_per_second(protocol, values), baud // BITS_PER_BYTE)

    def plan(self, changes: Values, current: Values) -> list[Round]:
        return planning.plan(self, changes, current)

    def forewarn(self) -> str:
        return FOREWARNING

    @property
    def disturbed(self) -> bool:
        return self.modes.on_trip or bool(self.modes.owed)

    async def settle(self) -> list[str]:
        if await self.modes.go_home() and self.modes.owed:
            await self.modes.restore()
        problems, self.modes.problems = self.modes.problems, []
        return problems

    async def stored_almanac(self) -> StoredAlmanac | None:
        if await self.know_protocol() and await self.modes.visit_binary():
            return self.almanac if await self.fetch("1136") else None
        return None

    @property
    def almanac_forewarning(self) -> str:
        return FOREWARNING if self.protocol == "nmea" else ""

    @property
    def corrections_warning(self) -> str:
        in_nmea = self.protocol == "nmea"
        return "Corrections need binary mode, so it is used until they end." if in_nmea else ""

    async def forward(self, corrections: bytes) -> None:
        if not (await self.know_protocol() and await self.modes.visit_binary()):
            raise TransferError("The receiver did not switch to binary mode, which RTCM needs.")
        data = self._odd_byte + corrections
        data, self._odd_byte = data[: len(data) & ~1], data[len(data) & ~1 :]
        for start in range(0, len(data), zodiac_messages.RTCM_BYTES):
            await self.send(
                self.message(1351, tail=data[start : start + zodiac_messages.RTCM_BYTES])
            )


DRIVER = Zodiac
