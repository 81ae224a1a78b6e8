"""The toy's side of the line."""

import struct
from dataclasses import dataclass

from gpsconsole.simulator.base import Simulator
from gpsconsole.simulator.switches import Switches, switch


@dataclass(frozen=True)
class ToySwitches(Switches):
    firmware: int = switch(2, "Only 2 knows the cable's length.", choices=(1, 2))


def _message(kind, payload=b""):
    body = bytes([kind, len(payload)]) + payload
    return b"\xa5\x5a" + body + bytes([sum(body) % 256])


class Toy(Simulator):
    def __init__(self, switches, started):
        super().__init__(switches, started, 19200)
        self._config = {
            "elevation_mask": 5,
            "fix_interval": 1000,
            "rate.fix": 1,
            "antenna.cable.length": 5,
        }
        self._heard, self._fixes = b"", 0
        self.tick()
        self.after(0.5, self._fix)

    def tick(self):
        self._solution = self.engine.solve(self.now, self._config["elevation_mask"])

    def _fix(self):
        self.after(self._config["fix_interval"] / 1000, self._fix)
        self._fixes += 1
        nth, now = self._config["rate.fix"], self._solution
        if nth and self._fixes % nth == 0:
            fix = struct.pack("<dBdd", self.utc.timestamp(), len(now.used), now.lat, now.lon)
            self.send(_message(1, fix))

    def handle(self, data):
        self._heard += data
        while (at := self._heard.find(b"\xa5\x5a")) >= 0 and len(self._heard) > at + 3:
            message = self._heard[at : at + 5 + self._heard[at + 3]]
            if len(message) < 5 + message[3]:
                return
            self._heard = self._heard[at + 2 :]
            if message == _message(message[2], message[4:-1]):
                self._obey(message[2], message[4:-1])

    def _obey(self, kind, payload):
        if (kind, payload) == (2, b"\x03"):
            self.reply("config", _message(3, struct.pack("<BHBH", *self._config.values())))
        elif (kind, payload) == (2, b"\x05"):
            version = struct.pack("<BI", self.switches.firmware, self.switches.seed)
            self.reply("version", _message(5, version))
        elif kind == 4:
            for key, new in zip(list(self._config), struct.unpack("<BHBH", payload), strict=True):
                new = self.taken(key, self._config[key], new)
                self._config[key] = new // 100 * 100 if key == "fix_interval" else new
        elif kind == 6:
            self.power_cycle()

    def power_cycle(self):
        self.cut_output()
        self.engine.restart(self.now)
        self.after(0.3, lambda: self.send(_message(7)))

    def settings(self):
        values, interval_ms = dict(self._config), self._config["fix_interval"]
        values["fix_interval"] = interval_ms / 1000
        values["rate.fix"] = values["rate.fix"] * interval_ms / 1000
        if self.switches.firmware < 2:
            del values["antenna.cable.length"]
        return values


SIMULATORS = {"toy": (Toy, ToySwitches)}
