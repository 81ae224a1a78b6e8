"""Facts for the Receiver tab, from the status messages and the texts that a unit sends."""

import math
import struct
from collections.abc import Callable
from typing import NamedTuple

from gpsconsole.host.clock import Clock
from gpsconsole.model.text import visible
from gpsconsole.model.units import duration
from gpsconsole.receivers.contract.status import HEALTH, Status
from gpsconsole.wire.binary import BinaryFrame

FIX = "Fix"
_ANTENNA = {
    0: "being checked",
    1: "not monitored",
    2: "ok",
    3: "short circuit: check the cable",
    4: "open: check that it is connected",
}
_JAMMING = {0: "monitor off", 1: "none", 2: "warning: interference", 3: "critical: no fix"}
_RF_BLOCK = 24
_NO_VARIANCE = 0xFFFFFFFF
_OLD_REPLY_MS = 15_000  # a late reply can put the uptime back by this much
_UPTIME_WRAPS_MS = 2**32 - 120_000
_WARNINGS = {
    "txbuf alloc": "The receiver drops output and replies, because the line is too slow for them. "
    "Each command can take minutes until baud is raised or messages are switched off.",
    "UART RX was disabled": "The receiver has shut its input after bytes at a wrong speed. "
    "If it does not answer, switch it off and on.",
}


class Navigation(NamedTuple):
    """NAV-STATUS."""

    has_fix: bool
    first_fix_ms: int
    uptime_ms: int


class SurveyState(NamedTuple):
    """TIM-SVIN or NAV-SVIN."""

    seconds: int
    accuracy_m: float | None
    valid: bool
    active: bool


def read_navigation(payload: bytes) -> Navigation | None:
    if len(payload) < 16:
        return None
    kind, flags, first_fix_ms, uptime_ms = struct.unpack_from("<BB2xII", payload, 4)
    return Navigation(kind > 1 and bool(flags & 1), first_fix_ms, uptime_ms)


def read_survey(name: str, payload: bytes) -> SurveyState | None:
    if name == "TIM-SVIN" and len(payload) >= 26:
        seconds, variance, valid, active = struct.unpack_from("<I12xI4x??", payload)
        accuracy_m = None if variance == _NO_VARIANCE else math.sqrt(variance) / 1000
        return SurveyState(seconds, accuracy_m, valid, active)
    if name == "NAV-SVIN" and len(payload) >= 38:
        seconds, accuracy, valid, active = struct.unpack_from("<8xI16xI4x??", payload)
        return SurveyState(seconds, accuracy / 10_000 if seconds else None, valid, active)
    return None


class StatusReader:
    def __init__(self, status: Status, clock: Clock, on_restart: Callable[[], None]) -> None:
        self.tracking_restarted_at = -math.inf
        self.complaints: list[str] = []
        """Its texts about a configuration that it refused, until the list is emptied."""
        self._status = status
        self._now = clock.now
        self._on_restart = on_restart
        self._uptime_ms = 0
        self._bands_read_at = -math.inf
        self._warned: set[str] = set()

    def on_message(self, message: BinaryFrame) -> None:
        name, payload = message.name, message.payload
        if name == "RXM-RTCM" and len(payload) == 8 and payload[1] & 7 in (2, 4):
            self._status.receipts[int.from_bytes(payload[6:], "little") & 0xFFF] = (
                payload[1] & 4 > 0
            )
        elif name == "NAV-STATUS":
            self._navigation(read_navigation(payload))
        elif name == "MON-HW" and len(payload) >= 60 and self._now() - self._bands_read_at > 15:
            level = payload[53 if len(payload) >= 68 else 45]
            self._radio(payload[20], payload[22] >> 2 & 3, level)
        elif name == "MON-RF" and len(payload) > 4 and len(payload) == 4 + _RF_BLOCK * payload[1]:
            self._bands_read_at = self._now()
            states, antennas, levels = (payload[4 + at :: _RF_BLOCK] for at in (1, 2, 16))
            self._radio(max(antennas), max(state & 3 for state in states), max(levels))
        elif name.endswith("SVIN"):
            self._survey(read_survey(name, payload))
        elif name.startswith("INF-"):
            self.on_text(payload.decode("latin-1"))

    def on_text(self, text: str) -> None:
        if "www.u-blox.com" in text:
            self._restart()
        elif text.startswith(("Resetting GNSS", "Starting GNSS")):
            self.tracking_restarted_at = self._now()
        elif " cfg" in text:
            self.complaints = [*self.complaints[-3:], visible(text[:60])]
        for sign, warning in _WARNINGS.items():
            if sign in text and sign not in self._warned:
                self._warned.add(sign)
                self._status.warned.send(warning)

    @property
    def has_overflowed(self) -> bool:
        return "txbuf alloc" in self._warned

    def _restart(self) -> None:
        self._uptime_ms = 0
        self._on_restart()

    def forget_uptime(self) -> None:
        self._uptime_ms = 0

    def _navigation(self, state: Navigation | None) -> None:
        if state is None:
            return
        if state.uptime_ms + _OLD_REPLY_MS < self._uptime_ms:
            if self._uptime_ms < _UPTIME_WRAPS_MS:
                self._restart()
            self._uptime_ms = 0
        self._uptime_ms = max(self._uptime_ms, state.uptime_ms)
        first_fix = f"{state.first_fix_ms / 1000:.1f} s" if state.first_fix_ms else "no fix yet"
        self._status.note(FIX, "Time to first fix", first_fix)
        self._status.note(FIX, "Running for", duration(state.uptime_ms // 1000))

    def _radio(self, antenna: int, jamming: int, level: int) -> None:
        note = self._status.note
        note(HEALTH, "Antenna", _ANTENNA.get(antenna, "unknown"), warning=antenna in (3, 4))
        note(HEALTH, "Jamming", f"{_JAMMING[jamming]}; level {level} of 255", warning=jamming > 1)

    def _survey(self, state: SurveyState | None) -> None:
        if state is None:
            return
        reached = "no fix yet" if state.accuracy_m is None else f"within {state.accuracy_m:.2f} m"
        if state.active:
            text = f"running for {duration(state.seconds)}, {reached}"
        else:
            text = f"done in {duration(state.seconds)}, {reached}" if state.valid else "none"
        self._status.note(FIX, "Survey", text, warning=state.active and state.accuracy_m is None)
