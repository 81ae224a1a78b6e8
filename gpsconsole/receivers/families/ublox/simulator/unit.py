"""The running receiver, apart from its commands: fixes, their output, and restarts."""

import math
import random
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial

from gpsconsole.model.geodesy import to_ecef
from gpsconsole.model.gpstime import GPS_EPOCH, WEEK_S, gps_seconds, leap_seconds
from gpsconsole.receivers.families.ublox.simulator import keys as k
from gpsconsole.receivers.families.ublox.simulator.aiding import Aiding
from gpsconsole.receivers.families.ublox.simulator.config.settings import UserSettings, interval_ms
from gpsconsole.receivers.families.ublox.simulator.frames import NAV, Packet, ubx
from gpsconsole.receivers.families.ublox.simulator.messages import Message
from gpsconsole.receivers.families.ublox.simulator.navigation import RETRACKING_S, Navigator
from gpsconsole.receivers.families.ublox.simulator.output import sentences, status_messages
from gpsconsole.receivers.families.ublox.simulator.output.catalog import frames_of, switched_on
from gpsconsole.receivers.families.ublox.simulator.output.moment import WEEK_MS, Moment
from gpsconsole.receivers.families.ublox.simulator.port import Port
from gpsconsole.receivers.families.ublox.simulator.switches import UbloxSwitches, true_position
from gpsconsole.simulator.rtk import range_and_rate

_COMPUTING_MS = 20  # from a fix's time to its first byte
_BOOTING_S = 0.16
_EXTRA_FIX_S = 0.1
_FIRMWARE_WEEK = 1867  # where the clock starts while the time is unknown
_EVERYTHING = 0xFFFF
_ANTENNA_TEXTS = {"ok": "OK", "unknown": "DONTKNOW", "short": "SHORT", "open": "OPEN"}


class RunningUblox(Port):
    def __init__(self, switches: UbloxSwitches, started: datetime) -> None:
        super().__init__(switches, started)
        self.aiding = Aiding(self.engine, lambda: self.switches, self.product, gps_seconds(started))
        self.navigator = Navigator(self.engine, lambda: self.switches, self.product)
        self.state = self.navigator.step(0.0, self.values)
        self.running = True
        """False while it boots or sleeps."""
        self.navigating = True
        self.usb_drops = 0
        self.on_usb_drop: Callable[[], object] = lambda: None
        """Called when a reset takes the USB device away for a moment."""
        self._leap_s = leap_seconds(self.utc)
        self._zero_ms = round(gps_seconds(self.utc) * 1000)
        self._started_gps_s = gps_seconds(started)
        self._antenna_ecef = to_ecef(*true_position(switches))
        self._leap_at_ms = 0
        if switches.leap_second:
            days = (self.utc - GPS_EPOCH).days + switches.leap_second
            self._leap_at_ms = (days * 86_400 + self._leap_s) * 1000
        self._boots = self._schedules = 0
        self._booted_at = -60.0 if switches.start == "fix" else 0.0
        self._running_settings = UserSettings(self.product, self.port)
        self._saved_settings = UserSettings(self.product, self.port)
        self._polled: list[Message] = []
        self._switched_on = self._ordered_output()
        self._schedule_fixes()
        if switches.start != "fix":
            self._announce()

    def settings(self) -> dict[str, object]:
        return self._running_settings.of(self.values)

    def saved_settings(self) -> dict[str, object]:
        """What `settings` would give after a power cycle."""
        return self._saved_settings.of(self.store.saved_values(with_bbr=self.switches.battery))

    def power_cycle(self) -> None:
        self.cut_output()
        if not self.switches.battery:
            self.store.layers["bbr"] = {}
        self.reboot(0 if self.switches.battery else _EVERYTHING, hardware=True)

    def tick(self) -> None:
        if not (self.running and self.navigating):
            return
        self._solve()
        if self.state.ok:
            self.aiding.listen()

    def later(self, seconds: float, callback: Callable[[], object]) -> None:
        """Like `after`, but a reboot cancels it."""
        boots = self._boots
        self.after(seconds, lambda: boots == self._boots and callback())

    def follow_settings(self) -> None:
        """Act on whatever has changed in the store's running values."""
        old, self.values = self.values, self.store.values
        if old is self.values:
            return
        self.follow_port_settings()
        self.navigator.reconfigured(old, self.values)
        self._switched_on = self._ordered_output()
        if interval_ms(old) != interval_ms(self.values):
            self._schedule_fixes()

    def retrack(self) -> None:
        """Restart tracking: an epoch off the second and without a fix, then a fix soon."""
        self.navigator.retrack(self.now)
        self._solve()
        self.later(_EXTRA_FIX_S, lambda: self._send_fix(self._gps_ms()))
        self.later(RETRACKING_S, self._solve)

    def search_again(self, forgotten: int, *, hardware: bool = False) -> None:
        """`forgotten` is the mask of CFG-RST."""
        self.aiding.forget(self.now, forgotten)
        self.navigator.restart(self.now, hardware=hardware)
        self._solve()
        self.navigating = True

    def halt(self) -> None:
        """Stop until the next `reboot`."""
        self._boots += 1
        self._polled.clear()
        self.running = False

    def reboot(self, forgotten: int, *, hardware: bool) -> None:
        """Start again from the stored settings."""
        self.halt()
        self.reset_port()
        self.store.reload()
        self.follow_settings()
        self.search_again(forgotten, hardware=hardware)
        self._booted_at = self.now
        self.later(_BOOTING_S, self._announce)
        if self.native_usb:
            self.usb_drops += 1
            self.on_usb_drop()

    def take_corrections(self, packet: Packet) -> None:
        used = packet.is_sound and self.navigator.correct(self.now, packet.payload, self.values)
        for message, _ in self._switched_on:
            if message.name in ("rxm_rtcm", "rxm_cor"):
                payload = status_messages.rxm_correction(message, self.product, packet, used)
                self.emit(ubx(message.group, message.id, payload))

    def poll(self, message: Message, *, at_once: bool) -> None:
        if at_once:
            self._answer_poll(message, self.moment())
        elif message not in self._polled:
            self._polled.append(message)

    def moment(self, gps_ms: int | None = None) -> Moment:
        """The present, or the fix at `gps_ms`."""
        gps_ms = self._gps_ms() if gps_ms is None else gps_ms
        error_s = 0 if self.aiding.knows_leap_seconds else self.switches.leap_error
        uptime_ms = round((self.now - self._booted_at) * 1000)
        leap_s = self._leap_s - error_s + (0 < self._leap_at_ms <= gps_ms)
        sky_s = self._started_gps_s + (gps_ms - self._zero_ms) / 1000
        week = int(self._started_gps_s // WEEK_S)
        if not self.state.time_known:
            booted_ms = self._zero_ms + math.floor(self._booted_at) * 1000
            gps_ms += _FIRMWARE_WEEK * WEEK_MS - booted_ms // 1000 * 1000
        return Moment(
            product=self.product,
            values=self.values,
            state=self.state,
            gps_ms=gps_ms,
            utc=GPS_EPOCH + timedelta(milliseconds=gps_ms - leap_s * 1000),
            leap_s=leap_s,
            leap_known=self.state.time_known and not error_s,
            leap_at_ms=self._leap_at_ms,
            uptime_ms=uptime_ms,
            almanac=self.aiding.almanac,
            range_and_rate=partial(range_and_rate, self.engine, self._antenna_ecef, week, sky_s),
        )

    def overflows(self, values: k.Values, port: int) -> bool:
        """Whether these settings make more output, in the present sky, than the port carries."""
        if port not in k.UARTS:
            return False
        moment = self.moment()._replace(values=values, state=replace(self.state, built={}))
        per_fix = sum(
            sum(map(len, frames_of(message, moment, port))) / every
            for message, every in switched_on(values, port)
            if message.name != "rxm_sfrbx"  # its load does not follow the fixes
        )
        return per_fix * 1000 / interval_ms(values) > values[k.speed(port)] / 10

    def _solve(self) -> None:
        antenna, self.state = self.state.antenna, self.navigator.step(self.now, self.values)
        if self.state.antenna != antenna:
            self.say(sentences.NOTICE, f"ANTSTATUS={_ANTENNA_TEXTS[self.state.antenna]}")

    def _announce(self) -> None:
        self.running = True
        for line in sentences.banner(self.product):
            self.say(sentences.NOTICE, line)

    def _gps_ms(self) -> int:
        return self._zero_ms + round(self.now * 1000)

    def _ordered_output(self) -> list[tuple[Message, int]]:
        messages = switched_on(self.values, self.port)
        if self.switches.shuffle:
            places = [
                at
                for at, (each, _) in enumerate(messages)
                if each.group == NAV and each.name != "nav_eoe"
            ]
            moved = random.Random(self.switches.seed).sample(
                [messages[at] for at in places], len(places)
            )
            for at, entry in zip(places, moved, strict=True):
                messages[at] = entry
        return messages

    def _schedule_fixes(self) -> None:
        """Fixes fall on whole multiples of the interval in GPS time."""
        self._schedules += 1
        interval, offset = interval_ms(self.values), self.switches.epoch_offset
        self._await_fix(math.ceil((self._gps_ms() - offset) / interval) * interval + offset)

    def _await_fix(self, gps_ms: int) -> None:
        wait_s = (gps_ms + _COMPUTING_MS - self._zero_ms) / 1000 - self.now
        self.after(wait_s, partial(self._on_fix, self._schedules, gps_ms))

    def _on_fix(self, schedule: int, gps_ms: int) -> None:
        if schedule == self._schedules:
            self._await_fix(gps_ms + interval_ms(self.values))
            interval = interval_ms(self.values)
            if gps_ms // interval % (math.ceil(self.switches.fastest * 1000 / interval) or 1) == 0:
                self._send_fix(gps_ms)

    def _send_fix(self, gps_ms: int) -> None:
        number = gps_ms // interval_ms(self.values)
        due = [message for message, every in self._switched_on if number % every == 0]
        if not (self.running and self.navigating and (due or self._polled)):
            return
        moment = self.moment(gps_ms)
        polled, self._polled = self._polled, []
        for message in polled:
            if message not in due:
                self._answer_poll(message, moment)
        for message in due:
            for frame in frames_of(message, moment, self.port):
                self.emit(frame)

    def _answer_poll(self, message: Message, moment: Moment) -> None:
        if frames := frames_of(message, moment, self.port):
            self.answer(message.name, *frames, protocol=message.protocol)
