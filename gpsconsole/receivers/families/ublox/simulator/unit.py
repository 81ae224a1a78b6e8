"""The running receiver, apart from its commands: its port, its fixes and their output, restarts."""

import math
import random
from datetime import datetime, timedelta
from functools import partial
from typing import Literal

from gpsconsole.model.character_format import CharacterFormat
from gpsconsole.model.geodesy import to_ecef
from gpsconsole.model.gpstime import GPS_EPOCH, WEEK_S, gps_seconds, leap_seconds
from gpsconsole.receivers.families.ublox.simulator import keys as k
from gpsconsole.receivers.families.ublox.simulator import navigation
from gpsconsole.receivers.families.ublox.simulator.aiding import Aiding
from gpsconsole.receivers.families.ublox.simulator.config import settings
from gpsconsole.receivers.families.ublox.simulator.config.setup import make_store
from gpsconsole.receivers.families.ublox.simulator.frames import (
    NAV,
    Message,
    Packet,
    PacketReader,
    ubx,
)
from gpsconsole.receivers.families.ublox.simulator.output import sentences, status_messages
from gpsconsole.receivers.families.ublox.simulator.output.catalog import frames_of, switched_on
from gpsconsole.receivers.families.ublox.simulator.switches import UbloxSwitches
from gpsconsole.simulator.base import Simulator
from gpsconsole.simulator.rtk import range_and_rate

_MOST_FRAME_ERRORS = 100
_SHUT_TEXT = "More than 100 frame errors, UART RX was disabled"
_WAKING_S = 0.1
_USB_BYTES_PER_S = 1_000_000
_PARITIES: dict[int, Literal["N", "E", "O"]] = {1: "O", 2: "E"}
_PROTOCOLS = {"ubx": k.UBX, "nmea": k.NMEA, "rtcm": k.RTCM3, "damaged rtcm": k.RTCM3}


class Port(Simulator[UbloxSwitches]):
    """The receiver's end of the host's port: its speed, its output buffer, and when it hears."""

    def __init__(self, switches: UbloxSwitches, started: datetime) -> None:
        super().__init__(switches, started, switches.baud or 9600)
        self.store = make_store(self)
        self.product = self.store.rules.product
        self.port = self.store.rules.port
        self.native_usb = self.port == k.USB
        self.values = self.store.values
        """The running configuration, by key on every generation."""
        self.dropped = 0
        """How many messages, replies included, found the output buffer full."""
        usual_bytes = 8192 if self.product.uses_keys else 4096
        # A fix's messages are queued at once here, while a real unit's USB drains between them.
        self._buffer_bytes = switches.txbuf or usual_bytes * (4 if self.native_usb else 1)
        self._deaf_until = self._awake_until = 0.0
        self._complained_at = -math.inf
        self.reset_port()
        self.follow_port_settings()

    @property
    def input_shut(self) -> bool:
        return self.now < self._shut_until

    @property
    def bytes_per_s(self) -> float:
        if self.native_usb:
            return _USB_BYTES_PER_S
        return self.character_format.bytes_per_second(self.baud)

    @property
    def waiting_bytes(self) -> int:
        return round(self.backlog_s * self.bytes_per_s)

    def reset_port(self) -> None:
        self._reader = PacketReader()
        self._frame_errors, self._errors_since, self._shut_until = 0, 0.0, 0.0
        self._overflowing = False

    def follow_port_settings(self) -> None:
        if not self.native_usb:
            stop_bits, data_bits, parity = (self.values.get(key, 0) for key in k.framing(self.port))
            self.baud = self.values[k.speed(self.port)]
            self.character_format = CharacterFormat(
                7 if data_bits else 8, _PARITIES.get(parity, "N"), 2 if stop_bits > 1 else 1
            )

    def miss_input_for(self, seconds: float) -> None:
        self._deaf_until = self.now + seconds

    def receive(self, data: bytes, host_baud: int) -> None:
        super().receive(data, host_baud)
        if host_baud != self.baud and not (self.native_usb or self.switches.deaf):
            self._count_frame_errors(len(data))

    def packets_in(self, data: bytes) -> list[Packet]:
        """Those that the unit hears, in the protocols that the port takes."""
        switches = self.switches
        asleep = settings.saves_power(self.values) and self.now > self._awake_until
        if asleep and self.chance.random() < switches.sleep_loss:
            self._deaf_until = max(self._deaf_until, self.now + _WAKING_S)
        self._awake_until = self.now + switches.awake
        if self.input_shut or self.now < self._deaf_until:
            return []
        packets = list(self._reader.feed(data, self.now))
        if any(each.is_sound for each in packets):
            self._frame_errors = 0
        return [
            each for each in packets if self._is_on(k.takes(self.port, _PROTOCOLS[each.protocol]))
        ]

    def emit(self, frame: bytes) -> None:
        """Queue periodic output, if there is room."""
        if self.values.get(k.port_enabled(self.port), 1) and self._has_room(frame):
            self.send(frame)

    def answer(self, kind: str, *frames: bytes, protocol: int = k.UBX) -> None:
        """Queue a reply, if the port sends its protocol and there is room."""
        if self._is_on(k.sends(self.port, protocol)) and self._has_room(b"".join(frames)):
            self.reply(kind, *frames)

    def say(self, severity: int, words: str) -> None:
        """Queue a TXT sentence. It needs no room, so that it can report that there is none."""
        if self._is_on(k.sends(self.port, k.NMEA)):
            self.send(sentences.text(self.values, severity, words))

    def _is_on(self, key: int) -> bool:
        return bool(self.values.get(key) and self.values.get(k.port_enabled(self.port), 1))

    def _has_room(self, data: bytes) -> bool:
        """Once the buffer has overflowed, even an ACK is dropped until a quarter is free."""
        limit = self._buffer_bytes * (0.75 if self._overflowing else 1)
        self._overflowing = self.waiting_bytes + len(data) > limit
        if self._overflowing:
            self.dropped += 1
            if self.now >= self._complained_at + 1:
                self._complained_at = self.now
                self.say(sentences.ERROR, "txbuf alloc")
        return not self._overflowing

    def _count_frame_errors(self, count: int) -> None:
        """With `rx_shut=power` they add up until a sound frame comes; else for a second."""
        mode = self.switches.rx_shut
        if mode == "second" and self.now > self._errors_since + 1:
            self._frame_errors, self._errors_since = 0, self.now
        self._frame_errors += count
        if self._frame_errors > _MOST_FRAME_ERRORS and mode != "never" and not self.input_shut:
            self._shut_until = math.inf if mode == "power" else self.now + 1
            self.say(sentences.WARNING, _SHUT_TEXT)


_COMPUTING_MS = 20  # from a fix's time to its first byte
_BOOTING_S = 0.16
_EXTRA_FIX_S = 0.1
_FIRMWARE_WEEK = 1867  # where the clock starts while the time is unknown
_EVERYTHING = 0xFFFF
_ANTENNA_TEXTS = {"ok": "OK", "unknown": "DONTKNOW", "short": "SHORT", "open": "OPEN"}


class RunningUblox(Port):
    def __init__(self, switches: UbloxSwitches, started: datetime) -> None:
        super().__init__(switches, started)
        self._started_gps_s = gps_seconds(started)
        self.aiding = Aiding(self, self.product)
        self.navigator = navigation.Navigator(self, self.product)
        self.state = self.navigator.step(self.values)
        self.running = True
        """False while it boots or sleeps."""
        self.navigating = True
        self._leap_s = leap_seconds(self.utc)
        self._zero_ms = round(gps_seconds(self.utc) * 1000)
        self._antenna_ecef = to_ecef(*switches.true_position)
        self._leap_at_ms = 0
        if switches.leap_second:
            days = (self.utc - GPS_EPOCH).days + switches.leap_second
            self._leap_at_ms = (days * 86_400 + self._leap_s) * 1000
        self._schedules = 0
        self._booted_at = -60.0 if switches.start == "fix" else 0.0
        self._polled: list[Message] = []
        self._switched_on = self._ordered_output()
        self._schedule_fixes()
        if switches.start != "fix":
            self._announce()

    def settings(self) -> dict[str, object]:
        return settings.user_settings(self.product, self.port, self.values)

    def power_cycle(self) -> None:
        self.cut_output()
        if not self.switches.battery:
            self.store.lose_bbr()
        self.reboot(0 if self.switches.battery else _EVERYTHING, hardware=True)

    def tick(self) -> None:
        if not (self.running and self.navigating):
            return
        self._solve()
        if self.state.ok:
            self.aiding.listen()

    def follow_settings(self) -> None:
        """Act on whatever has changed in the store's running values."""
        old, self.values = self.values, self.store.values
        if old is self.values:
            return
        self.follow_port_settings()
        self.navigator.reconfigured(old, self.values)
        self._switched_on = self._ordered_output()
        if settings.interval_ms(old) != settings.interval_ms(self.values):
            self._schedule_fixes()

    def retrack(self) -> None:
        """Restart tracking: an epoch off the second and without a fix, then a fix soon."""
        self.navigator.retrack()
        self._solve()
        self.later(_EXTRA_FIX_S, lambda: self._send_fix(self._gps_ms()))
        self.later(navigation.RETRACKING_S, self._solve)

    def search_again(self, forgotten: int, *, hardware: bool = False) -> None:
        """`forgotten` is the mask of CFG-RST."""
        self.aiding.forget(forgotten)
        self.navigator.restart(hardware=hardware)
        self._solve()
        self.navigating = True

    def halt(self) -> None:
        """Stop until the next `reboot`."""
        self.cancel_later()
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

    def take_corrections(self, packet: Packet) -> None:
        used = packet.is_sound and self.navigator.correct(packet.payload, self.values)
        for message, _ in self._switched_on:
            if message.name in ("rxm_rtcm", "rxm_cor"):
                payload = status_messages.rxm_correction(message, self.product, packet, used)
                self.emit(ubx(message.group, message.id, payload))

    def poll(self, message: Message, *, at_once: bool) -> None:
        if at_once:
            self._answer_poll(message, self.moment())
        elif message not in self._polled:
            self._polled.append(message)

    def moment(self, gps_ms: int | None = None) -> navigation.Moment:
        """The present, or the fix at `gps_ms`."""
        gps_ms = self._gps_ms() if gps_ms is None else gps_ms
        error_s = 0 if self.aiding.knows_leap_seconds else self.switches.leap_error
        uptime_ms = round((self.now - self._booted_at) * 1000)
        leap_s = self._leap_s - error_s + (0 < self._leap_at_ms <= gps_ms)
        sky_s = self._started_gps_s + (gps_ms - self._zero_ms) / 1000
        week = int(self._started_gps_s // WEEK_S)
        if not self.state.time_known:
            booted_ms = self._zero_ms + math.floor(self._booted_at) * 1000
            gps_ms += _FIRMWARE_WEEK * navigation.WEEK_MS - booted_ms // 1000 * 1000
        return navigation.Moment(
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

    def _solve(self) -> None:
        antenna, self.state = self.state.antenna, self.navigator.step(self.values)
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
        if not self.switches.shuffle:
            return messages
        movable = [each for each in messages if each[0].group == NAV and each[0].name != "nav_eoe"]
        moved = iter(random.Random(self.switches.seed).sample(movable, len(movable)))
        return [next(moved) if each in movable else each for each in messages]

    def _schedule_fixes(self) -> None:
        """Fixes fall on whole multiples of the interval in GPS time."""
        self._schedules += 1
        interval, offset = settings.interval_ms(self.values), self.switches.epoch_offset
        self._await_fix(math.ceil((self._gps_ms() - offset) / interval) * interval + offset)

    def _await_fix(self, gps_ms: int) -> None:
        wait_s = (gps_ms + _COMPUTING_MS - self._zero_ms) / 1000 - self.now
        self.after(wait_s, partial(self._on_fix, self._schedules, gps_ms))

    def _on_fix(self, schedule: int, gps_ms: int) -> None:
        if schedule == self._schedules:
            interval = settings.interval_ms(self.values)
            self._await_fix(gps_ms + interval)
            if gps_ms // interval % (math.ceil(self.switches.fastest * 1000 / interval) or 1) == 0:
                self._send_fix(gps_ms)

    def _send_fix(self, gps_ms: int) -> None:
        number = gps_ms // settings.interval_ms(self.values)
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

    def _answer_poll(self, message: Message, moment: navigation.Moment) -> None:
        if frames := frames_of(message, moment, self.port):
            self.answer(message.name, *frames, protocol=message.protocol)
