"""How the simulated u-blox answers the host, with the faults that real units show."""

import re
import struct
from collections import deque
from contextlib import suppress
from datetime import datetime
from functools import partial

from gpsconsole.receivers.families.ublox.simulator import frames
from gpsconsole.receivers.families.ublox.simulator import keys as k
from gpsconsole.receivers.families.ublox.simulator.config import blocks as b
from gpsconsole.receivers.families.ublox.simulator.config.rules import RefusedError
from gpsconsole.receivers.families.ublox.simulator.config.settings import constellations
from gpsconsole.receivers.families.ublox.simulator.frames import BY_ID, CFG, MON, Packet
from gpsconsole.receivers.families.ublox.simulator.output import sentences, status_messages
from gpsconsole.receivers.families.ublox.simulator.switches import UbloxSwitches
from gpsconsole.receivers.families.ublox.simulator.unit import RunningUblox
from gpsconsole.wire.nmea import encode

_VERSION, _GNSS, _COMMS, _UNIQUE_ID = (MON, 0x04), (MON, 0x28), (MON, 0x36), (frames.SEC, 0x03)
_SLEEP = (frames.RXM, 0x41)
_LEGACY_THINKING_S, _KEYS_THINKING_S = 0.015, 0.003
_SPEED_ACK_S = 0.02
_HARDWARE_RESETS, _SOFTWARE_RESET, _GNSS_RESET, _GNSS_STOP, _GNSS_START = (0, 4), 1, 2, 8, 9
_PUBX_PORT = re.compile(rb"PUBX,41,([0-4]),([0-9A-Fa-f]{1,4}),([0-9A-Fa-f]{1,4}),(\d{1,7}),[01]")
_PUBX_RATES = re.compile(rb"PUBX,40,([A-Z]{3})((?:,\d{1,2}){6})")


class Ublox(RunningUblox):
    def __init__(self, switches: UbloxSwitches, started: datetime) -> None:
        super().__init__(switches, started)
        self._waiting: deque[Packet] = deque()
        self._free_at = 0.0
        self._ubx_in = 0
        self._asleep = False

    def power_cycle(self) -> None:
        self._asleep = False
        super().power_cycle()

    def handle(self, data: bytes) -> None:
        if self._asleep:  # any input wakes it, and is lost
            self._wake()
        if not self.running:
            return
        thinking_s = _KEYS_THINKING_S if self.product.uses_keys else _LEGACY_THINKING_S
        for packet in self.packets_in(data):
            self._ubx_in += packet.protocol == "ubx"
            if self.switches.clone != "mute":
                self._waiting.append(packet)
                self.later(thinking_s, self._obey_next)

    def halt(self) -> None:
        self._waiting.clear()
        super().halt()

    def _obey_next(self) -> None:
        """Commands are done in turn, and none before the last one's ACK is on its way."""
        if self.now < self._free_at:
            self.later(self._free_at - self.now + 1e-9, self._obey_next)
        else:
            self._obey(self._waiting.popleft())

    def _obey(self, packet: Packet) -> None:
        protocol, group, message_id, payload = packet
        if protocol.endswith("rtcm"):
            self.take_corrections(packet)
        elif self.switches.clone in ("nak", "casic"):
            if protocol == "ubx":
                self.answer("ack", frames.acknowledgement(group, message_id, accepted=False))
            elif payload == b"PCAS06,0" and self.switches.clone == "casic":
                self.send(encode("GPTXT,01,01,02,SW=URANUS5,V5.3.0.0"))
        elif protocol == "nmea" and payload in frames.POLLED_SENTENCES:
            if self.switches.pubx_polls:
                self.poll(frames.POLLED_SENTENCES[payload], at_once=self.switches.nav_poll == "now")
        elif protocol == "nmea":
            self._obey_sentence(payload)
        elif (group, message_id) == (CFG, b.RST) and len(payload) == 4:
            self._reset(*struct.unpack("<HBx", payload))
        elif group == CFG:
            self._configure(message_id, payload)
        elif group == frames.AID:
            self._answer_in_turn("aid", self.aiding.obey_aid(message_id, payload))
        elif group == frames.MGA:
            acks = bool(self.values.get(k.ACK_AIDING))
            self._answer_in_turn("mga", self.aiding.obey_mga(message_id, payload, acks))
        elif (group, message_id) == _SLEEP and len(payload) in (8, 16):
            self._sleep(*struct.unpack_from("<II", payload, 0 if len(payload) == 8 else 4))
        elif not payload:
            self._report(group, message_id)

    def _report(self, group: int, message_id: int) -> None:
        """Answer a poll outside class CFG. It gets no ACK, and an unknown one gets nothing."""
        product, name, payload = self.product, (group, message_id), None
        if name == _VERSION and self.switches.clone != "no_version":
            is_other = self.switches.clone == "other_version"
            payload = b"T3,RomFw,1.1(48),Aug 12 2016 16:57:35" if is_other else product.version
        elif name == _GNSS and product.protocol >= 15:
            factory = self.store.factory_values()
            payload = status_messages.mon_gnss(product, self.values, factory)
        elif name == _COMMS and product.uses_keys:
            waiting = min(self.waiting_bytes, 0xFFFF)
            payload = status_messages.mon_comms(
                product, self.port, waiting, self.dropped > 0, self._ubx_in
            )
        elif name == _UNIQUE_ID and product.protocol >= 18:
            payload = status_messages.sec_uniqid(product, f"{self.switches.seed}{self.unit_name}")
        elif name in BY_ID and group < frames.NMEA and BY_ID[name].offered(product):
            self.poll(
                BY_ID[name], at_once=group in (MON, frames.SEC) or self.switches.nav_poll == "now"
            )
        if payload:
            self.answer(f"poll {name}", frames.ubx(group, message_id, payload))

    def _configure(self, message_id: int, payload: bytes) -> None:
        store, old_values, old_baud = self.store, self.values, self.baud
        signal_writes = store.signal_writes
        try:
            data = store.obey(message_id, payload)
        except RefusedError as refusal:
            for warning in refusal.args:
                self.say(sentences.WARNING, warning)
            self.answer("ack", frames.acknowledgement(CFG, message_id, accepted=False))
            return
        ack = frames.acknowledgement(CFG, message_id)
        if data is not None:
            self._answer_config_poll(frames.ubx(CFG, message_id, data), ack)
            return
        new_baud = store.values.get(k.speed(self.port), old_baud)
        acks_first = self.switches.speed_ack == "old" and new_baud != old_baud
        if acks_first:
            self.answer("ack", ack)
        self.follow_settings()
        if not acks_first:
            self._acknowledge_write(message_id, ack, old_baud)
        if store.signal_writes != signal_writes:
            self.retrack()
            self.miss_input_for(self.switches.restart_deaf)
        elif message_id == b.CFG and any(payload[8:12]):
            self._after_load(old_values)

    def _answer_config_poll(self, data: bytes, ack: bytes) -> None:
        """The data comes first, and then an ACK that is the same as a write's."""
        kind, gap_s = f"poll {data[3]}", self.switches.ack_gap
        if gap_s:
            self.answer(kind, data)
            gap_s += self.backlog_s
            self.later(gap_s, partial(self.answer, "ack", ack))
            self._free_at = max(self._free_at, self.now + gap_s + 1e-6)
        else:
            self.answer(kind, data, ack)

    def _acknowledge_write(self, message_id: int, ack: bytes, old_baud: int) -> None:
        garbled = b"\x3c\xff\xf8\xb1" + ack[2:]  # as a real M8 sent it
        if self.baud == old_baud:
            spoilt = message_id == b.PRT and not self.switches.port_ack
            self.answer("ack", garbled if spoilt else ack)
            return
        self.cut_output()  # the new speed applies at once
        how = self.switches.speed_ack
        if how != "lost":
            spoilt = how == "garbled" or (how == "recorded" and self.baud < old_baud)
            self.later(_SPEED_ACK_S, partial(self.answer, "ack", garbled if spoilt else ack))
            self._free_at = max(self._free_at, self.now + _SPEED_ACK_S + 1e-6)

    def _after_load(self, old_values: k.Values) -> None:
        restarts = self.product.generation in (9, 10)  # a real F9P did, and an X20P did not
        if restarts:
            self.say(sentences.NOTICE, "Stopping GNSS")
            self.say(sentences.NOTICE, "Starting GNSS")
        if restarts or constellations(old_values) != constellations(self.values):
            self.retrack()

    def _answer_in_turn(self, kind: str, replies: list[bytes]) -> None:
        """A long answer leaves at the pace of the line, so that it does not fill the buffer."""
        wait_s = 0.0
        for number, frame in enumerate(replies):
            self.later(wait_s, partial(self.answer, f"{kind} {number}", frame))
            wait_s += max(len(frame) / self.bytes_per_s * 1.5, 0.001)

    def _reset(self, forgotten: int, mode: int) -> None:
        switches = self.switches
        if switches.clone == "no_reset":
            return
        reboots = mode in (*_HARDWARE_RESETS, _SOFTWARE_RESET)
        if reboots:
            self.cut_output()
        ack = frames.acknowledgement(CFG, b.RST)
        if switches.reset_ack == "whole" or (reboots and switches.reset_ack == "half"):
            self.answer("reset", ack if switches.reset_ack == "whole" else ack[:6] + b"\xfe")
        if reboots:
            self.reboot(forgotten, hardware=mode != _SOFTWARE_RESET)
        elif mode == _GNSS_STOP:
            self.navigating = False
        elif mode in (_GNSS_RESET, _GNSS_START):
            if not switches.gnss_reset_keeps:
                self.store.reload()
                self.follow_settings()
            self.search_again(forgotten)

    def _sleep(self, duration_ms: int, flags: int) -> None:
        if flags & 2:
            self.cut_output()
            self.halt()
            self._asleep = True
            if duration_ms:
                self.later(duration_ms / 1000, self._wake)

    def _wake(self) -> None:
        self._asleep = False
        self.reboot(0, hardware=False)

    def _obey_sentence(self, body: bytes) -> None:
        """`$PUBX,41` sets a port, and `$PUBX,40` a sentence's rates. Neither is acknowledged."""
        with suppress(RefusedError):
            if found := _PUBX_PORT.fullmatch(body):
                block = bytearray(self.store.block((b.PRT, int(found[1]))))
                struct.pack_into(
                    "<IHH", block, 8, int(found[4]), int(found[2], 16), int(found[3], 16)
                )
                self.store.write_block((b.PRT, block[0]), bytes(block))
            found = _PUBX_RATES.fullmatch(body)
            if found and (message := frames.BY_NAME.get(found[1].decode().lower())):
                name, rates = (b.MSG, frames.NMEA, message.id), found[2].split(b",")[1:]
                self.store.write_block(name, bytes((*name[1:], *map(int, rates))))
            self.follow_settings()
