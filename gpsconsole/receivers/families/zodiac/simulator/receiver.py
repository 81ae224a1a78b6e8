"""A Zodiac's input: it reads its current protocol, checks each command and carries it out."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from typing import Any

from gpsconsole.receivers.families.zodiac.codec import CODEC
from gpsconsole.receivers.families.zodiac.codec.packet import Flag, Packet, encode
from gpsconsole.receivers.families.zodiac.simulator import binary_input, nmea_input
from gpsconsole.receivers.families.zodiac.simulator import commands as do
from gpsconsole.receivers.families.zodiac.simulator.commands import Command, RefusedError, require
from gpsconsole.receivers.families.zodiac.simulator.configuration import (
    BAUDS,
    USER_DATUMS,
    Log,
    Port,
    rate_key,
)
from gpsconsole.receivers.families.zodiac.simulator.eeprom import Block
from gpsconsole.receivers.families.zodiac.simulator.switches import ZodiacSwitches
from gpsconsole.receivers.families.zodiac.simulator.unit import PROMPTS, RunningZodiac
from gpsconsole.wire.codec import Codecs
from gpsconsole.wire.framer import Framer

__all__ = ["Zodiac", "ZodiacSwitches"]

_SWITCH_S = 1.0
_SLACK_S = 0.05 + 1e-6
_IDENTIFIER = 0x003F


class Zodiac(RunningZodiac):
    def __init__(self, switches: ZodiacSwitches, started: datetime) -> None:
        super().__init__(switches, started)
        self._framer = Framer(Codecs([CODEC]))
        self._line = b""
        self._obeyed_at: dict[int, float] = {}

    def handle(self, data: bytes) -> None:
        if self.busy:
            return
        self.bytes_heard += len(data)
        if self.asleep or self.config.protocol == "nmea":
            *lines, rest = (self._line + data).split(b"\n")
            self._line = rest[-nmea_input.MAX_LINE :]
            for line in lines:
                if not self.busy:
                    self._hear_line(line.removesuffix(b"\r"))
        else:
            for frame in self._framer.feed(data):
                if isinstance(frame, Packet) and not self.busy:
                    self._hear_packet(frame)
        if self.busy:
            self._framer, self._line = Framer(Codecs([CODEC])), b""

    def power_cycle(self) -> None:
        self._framer, self._line, self._obeyed_at = Framer(Codecs([CODEC])), b"", {}
        super().power_cycle()

    def _hear_line(self, line: bytes) -> None:
        fields = nmea_input.fields_of(line)
        if self.asleep:
            query = self.switches.wake == "tripmate" and fields == ["IIGPQ", "ASTRAL"]
            self.asleep = not (query or line.endswith(PROMPTS[self.switches.wake]))
        elif self.config.protocol == "nmea":
            with suppress(RefusedError):
                commands = nmea_input.decode(fields, self.switches.queries_proprietary)
                self._check(commands)
                self._obey(commands)

    def _hear_packet(self, packet: Packet) -> None:
        since = self.now - self._obeyed_at.get(packet.id, -math.inf)
        try:
            require(since + _SLACK_S >= binary_input.spacing_s(packet))
            commands = binary_input.decode(packet, self.switches.later)
            self._check(commands)
        except RefusedError:
            self._acknowledge(packet, Flag.NAK)
        else:
            self._obeyed_at[packet.id] = self.now
            self._acknowledge(packet, Flag.ACK)
            self._obey(commands)

    def _acknowledge(self, packet: Packet, verdict: Flag) -> None:
        """Inferred from section 1.2.4: no acknowledgement has been captured."""
        if self.switches.acks == "asked" and packet.flags & Flag.REQUEST and packet.flags & verdict:
            echoed = _IDENTIFIER | (Flag.REQUEST if self.switches.echo_request_bit else 0)
            self.reply(f"ack {packet.id}", encode(packet.id, flags=verdict | packet.flags & echoed))

    def _check(self, commands: list[Command]) -> None:
        """Refuse what is well formed, but beyond this unit."""
        for command in commands:
            match command:
                case do.Query(message) | do.SetLog(message):
                    require(message in self.messages[self.config.protocol])
                    require(message != "RID" or self.switches.answers_rid)
                case do.SetProtocol("nmea"):
                    require(self.switches.wake != "earthmate")
                case do.Change(Block.DATUM, {"datum": number}) if number in USER_DATUMS:
                    taken = self.switches.undefined_datum == "taken"
                    require(taken or number in self.config.user_datums)

    def _obey(self, commands: list[Command]) -> None:
        for command in commands:
            match command:
                case do.Change(block, values):
                    self._change(block, values)
                case do.DefineDatum(number, datum):
                    datums = {**self.config.user_datums, number: datum}
                    self._keep(Block.USER_DATUMS, user_datums=datums)
                case do.EnterAltitude():
                    self._enter_altitude(command)
                case do.LaterNavigation(jamming_bit):
                    self._later_navigation(jamming_bit)
                case do.SetPorts(host, aux):
                    self._set_ports(host, aux)
                case do.SetProtocol(protocol):
                    self._set_protocol(protocol)
                case do.SetLog():
                    self._set_log(command)
                case do.Silence():
                    for message in self.messages[self.config.protocol]:
                        self._set_log(do.SetLog(message, enabled=False))
                case do.Query(message):
                    self.schedule.queried.add(message)
                case do.Seed():
                    self.navigator.seed(command, self.utc, self.now)
                case do.Restart():
                    self.restart(command)
                case do.SelfTest():
                    self.self_test()
                case do.Corrections(arrived):
                    self.navigator.corrected_at = self.now if arrived else None
                    self.schedule.updated("1005")

    def _keep(self, block: Block | None, **values: Any) -> None:
        self.config = replace(self.config, **values)
        if block is not None:
            self.eeprom.store(block, values)

    def _change(self, block: Block | None, values: Mapping[str, object]) -> None:
        config = self.config
        self._keep(
            block, **{k: self.taken(k, getattr(config, k), new) for k, new in values.items()}
        )
        self.schedule.updated("1012")

    def _enter_altitude(self, entered: do.EnterAltitude) -> None:
        if entered.in_ram:
            self._keep(None, entered_height_m=entered.height_m)
        if entered.in_eeprom:
            self.eeprom.store(Block.ALTITUDE, {"entered_height_m": entered.height_m})

    def _later_navigation(self, jamming_bit: bool) -> None:
        self._keep(Block.NAVIGATION, jamming_bit=jamming_bit != self.switches.jamming_inverted)
        if self.switches.clears_threshold:
            self._keep(Block.NAVIGATION, cn0_threshold=0)

    def _set_ports(self, host: Port | None, aux: Port | None) -> None:
        if host:
            baud = _nearest_speed(self.taken("baud", self.baud, host.baud))
            if baud != self.baud:
                self.baud = self.switches.lands_at or baud
            self.character_format = self.taken("framing", self.character_format, host.framing)
            self._keep(Block.HOST_PORT, host_port=Port(self.baud, self.character_format))
        if aux:
            baud = _nearest_speed(self.taken("aux_baud", self.config.aux_port.baud, aux.baud))
            framing = self.taken("aux_framing", self.config.aux_port.framing, aux.framing)
            self._keep(Block.AUX_PORT, aux_port=Port(baud, framing))
        self.schedule.updated("1130")

    def _set_protocol(self, protocol: str) -> None:
        """The speed stays as it was."""
        if self.taken("protocol", self.config.protocol, protocol) == self.config.protocol:
            return
        self._keep(Block.PROTOCOL, protocol=protocol)
        if self.switches.after_switch != "kept":
            self._keep(Block.MESSAGES, logs=self.logs_after_switch(protocol))
        for message in self.messages[protocol]:
            self.schedule.rearm(message)
        self.pause(_SWITCH_S)

    def _set_log(self, request: do.SetLog) -> None:
        message, parts = request.message, request[1:]
        old = self.config.logs[message]
        new = Log._make(was if part is None else part for was, part in zip(old, parts, strict=True))
        if new.interval == 0 and not new.on_update:
            if request.enabled is not False:
                self.schedule.queried.add(message)
            stops = request.enabled is False or self.switches.after_once == "stopped"
            new = old._replace(enabled=False) if stops else old
        rate = self.taken(rate_key(message), old.rate, new.rate)
        if rate == old.rate != new.rate:
            new = old
        elif rate != new.rate and isinstance(rate, int):
            new = new._replace(enabled=bool(rate), interval=rate or old.interval)
        if new != old:
            self.schedule.rearm(message)
            self._keep(Block.MESSAGES, logs={**self.config.logs, message: new})


def _nearest_speed(baud: int) -> int:
    """The switch `clamp` must not make up a speed that no port has."""
    return min(BAUDS, key=lambda real: abs(real - baud))
