"""Facts for the Receiver tab, from the status messages and the texts that a unit sends."""

import math
import struct
from collections.abc import Callable
from typing import NamedTuple, cast

from gpsconsole.host.clock import Clock
from gpsconsole.model.geodesy import from_ecef
from gpsconsole.model.text import visible
from gpsconsole.model.units import duration
from gpsconsole.receivers.contract.status import HEALTH, Spectrum, Status, Survey
from gpsconsole.receivers.families.ublox.codec import clock as utc
from gpsconsole.receivers.families.ublox.codec import health
from gpsconsole.wire.binary import BinaryFrame, Fields

FIX = "Fix"
_ANTENNA = {
    None: "not monitored",
    "ok": "ok",
    "short": "short circuit: check the cable",
    "open": "open: check that it is connected",
}
_JAMMING = {
    None: "monitor off",
    "ok": "none",
    "warning": "warning: interference",
    "critical": "critical: no fix",
}
_SPOOFING = {"ok": "none seen", "warning": "warning: the signals may be false"}
_BAND = struct.Struct("<256sI4xI4x")
_NEWER_SOURCE_S = 15  # for so long, a newer kind of message overrules an older one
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


def read_navigation(payload: bytes) -> Navigation | None:
    if len(payload) < 16:
        return None
    kind, flags, first_fix_ms, uptime_ms = struct.unpack_from("<BB2xII", payload, 4)
    return Navigation(kind > 1 and bool(flags & 1), first_fix_ms, uptime_ms)


def read_survey(name: str, payload: bytes) -> Survey | None:
    if name == "TIM-SVIN" and len(payload) >= 26:
        seconds, x, y, z, variance, done, running = struct.unpack_from("<I3iI4x??", payload)
        accuracy_m = None if variance == _NO_VARIANCE else math.sqrt(variance) / 1000
        mean = x / 100, y / 100, z / 100
    elif name == "NAV-SVIN" and len(payload) >= 38:
        seconds, x, y, z, *fine, accuracy, done, running = struct.unpack_from(
            "<8xI3i3bxI4x??", payload
        )
        accuracy_m = accuracy / 10_000 if seconds else None
        mean = x / 100 + fine[0] / 10_000, y / 100 + fine[1] / 10_000, z / 100 + fine[2] / 10_000
    else:
        return None
    if math.hypot(*mean) < 1e6:
        return Survey(done, running, seconds, accuracy_m)
    lat, lon, height = from_ecef(mean)
    return Survey(
        done, running, seconds, accuracy_m, round(lat, 9), round(lon, 9), round(height, 4)
    )


def read_spectra(payload: bytes) -> tuple[Spectrum, ...]:
    """MON-SPAN."""
    bands = payload[4:] if len(payload) % _BAND.size == 4 else b""
    return tuple(
        Spectrum(centre, span, levels) for levels, span, centre in _BAND.iter_unpack(bands)
    )


class StatusReader:
    def __init__(self, status: Status, clock: Clock, on_restart: Callable[[], None]) -> None:
        self.tracking_restarted_at = -math.inf
        self.complaints: list[str] = []
        """Its texts about a configuration that it refused, until the list is emptied."""
        self._status = status
        self._now = clock.now
        self._on_restart = on_restart
        self._uptime_ms = 0
        self._bands_read_at = self._security_read_at = -math.inf
        self._jamming_level = ""
        self._warned: set[str] = set()

    def on_message(self, message: BinaryFrame) -> None:
        name, payload = message.name, message.payload
        if name == "RXM-RTCM" and len(payload) == 8 and payload[1] & 7 in (2, 4):
            self._status.receipts[int.from_bytes(payload[6:], "little") & 0xFFF] = (
                payload[1] & 4 > 0
            )
        elif name == "NAV-STATUS":
            self._navigation(read_navigation(payload))
            self._health(health.from_status(payload) if len(payload) >= 16 else None)
        elif name == "MON-HW" and self._now() - self._bands_read_at > _NEWER_SOURCE_S:
            self._health(health.from_hardware(payload), payload[53 if payload[60:] else 45 :][:1])
        elif name == "MON-RF" and (bands := health.from_bands(payload)):
            self._bands_read_at = self._now()
            self._health(bands, payload[20::24])
        elif name == "SEC-SIG" and (security := health.from_security(payload)):
            self._security_read_at = -math.inf
            self._health(security)
            self._security_read_at = self._now()
        elif name == "NAV-TIMEUTC" and len(payload) == 20:
            self._status.state["utc_valid"] = bool(payload[19] & 4)
        elif name == "NAV-TIMELS" and len(payload) == 24:
            self._status.state["leap_seconds"] = utc.leap_state(payload)["leap_seconds"]
        elif name.endswith("SVIN"):
            self._survey(read_survey(name, payload))
        elif name == "MON-SPAN":
            self._status.spectra = read_spectra(payload)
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

    def _health(self, told: Fields | None, levels: bytes = b"") -> None:
        """Firmware with SEC-SIG leaves the states in its older messages at "unknown"."""
        if told is None:
            return
        state, note = self._status.state, self._status.note
        has_newer = self._now() - self._security_read_at < _NEWER_SOURCE_S
        state |= {k: v for k, v in told.items() if v or k == "antenna" or not has_newer}
        if levels:
            self._jamming_level = f"; level {max(levels)} of 255"
        if "antenna" in told:
            antenna = told["antenna"]
            note(HEALTH, "Antenna", _ANTENNA[antenna], warning=antenna in ("open", "short"))
        if "jamming" in state:
            jamming = cast("str | None", state["jamming"])
            text = _JAMMING[jamming] + self._jamming_level
            note(HEALTH, "Jamming", text, warning=jamming in ("warning", "critical"))
        if spoofing := state.get("spoofing"):
            note(HEALTH, "Spoofing", _SPOOFING[str(spoofing)], warning=spoofing == "warning")

    def _survey(self, survey: Survey | None) -> None:
        if survey is None:
            return
        self._status.survey = survey if survey.running or survey.done else None
        reached = "no fix yet" if survey.accuracy is None else f"within {survey.accuracy:.2f} m"
        if survey.running:
            text = f"running for {duration(survey.seconds)}, {reached}"
        else:
            text = f"done in {duration(survey.seconds)}, {reached}" if survey.done else "none"
        self._status.note(FIX, "Survey", text, warning=survey.running and survey.accuracy is None)
        if survey.lat is not None and self._status.survey:
            place = f"{survey.lat:.9f},{survey.lon:.9f},{survey.altitude_hae:.4f}"
            self._status.note(FIX, "Surveyed position", place)
