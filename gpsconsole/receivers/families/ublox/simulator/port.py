"""The receiver's end of the host's port: its speed, its output buffer, and when it hears."""

import math
from datetime import datetime
from typing import Literal

from gpsconsole.model.character_format import CharacterFormat
from gpsconsole.receivers.families.ublox.simulator import keys as k
from gpsconsole.receivers.families.ublox.simulator.config.settings import (
    saves_power,
)
from gpsconsole.receivers.families.ublox.simulator.config.setup import make_store
from gpsconsole.receivers.families.ublox.simulator.frames import Packet, PacketReader
from gpsconsole.receivers.families.ublox.simulator.output import sentences
from gpsconsole.receivers.families.ublox.simulator.switches import UbloxSwitches
from gpsconsole.simulator.base import Simulator

_MOST_FRAME_ERRORS = 100
_SHUT_TEXT = "More than 100 frame errors, UART RX was disabled"
_WAKING_S = 0.1
_USB_BYTES_PER_S = 1_000_000
_PARITIES: dict[int, Literal["N", "E", "O"]] = {1: "O", 2: "E"}
_PROTOCOLS = {"ubx": k.UBX, "nmea": k.NMEA, "rtcm": k.RTCM3, "damaged rtcm": k.RTCM3}


class Port(Simulator[UbloxSwitches]):
    def __init__(self, switches: UbloxSwitches, started: datetime) -> None:
        super().__init__(switches, started, switches.baud or 9600)
        self.store = make_store(lambda: self.switches, self.taken)
        self.product = self.store.rules.product
        self.port = self.store.rules.port
        self.native_usb = self.port == k.USB
        self.values = self.store.values
        """The running configuration, by key on every generation."""
        self.wrong_speed_bytes = 0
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
        asleep = saves_power(self.values) and self.now > self._awake_until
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
        self.wrong_speed_bytes += count
        if mode == "second" and self.now > self._errors_since + 1:
            self._frame_errors, self._errors_since = 0, self.now
        self._frame_errors += count
        if self._frame_errors > _MOST_FRAME_ERRORS and mode != "never" and not self.input_shut:
            self._shut_until = math.inf if mode == "power" else self.now + 1
            self.say(sentences.WARNING, _SHUT_TEXT)
