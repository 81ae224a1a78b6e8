"""A CASIC's frames, and its periodic output in the forms of real L76K and AT6558D captures."""

import re
import struct
from datetime import datetime

from gpsconsole.receivers.families.casic.simulator.config import Values, systems_in
from gpsconsole.simulator.engine import GEOID_M, Solution
from gpsconsole.simulator.host_input import HostInput
from gpsconsole.simulator.nmea import Cycle, numbered, slots

SYNC, UBX_SYNC = b"\xba\xce", b"\xb5\x62"
_START = re.compile(rb"\xba\xce(..)..|\xb5\x62..(..)|\$[ -#%-~]*\r\n", re.DOTALL)
_LONGEST_PAYLOAD = 256
# In the order of the output: each system's talker, its ID, and what is added to its numbers.
_SYSTEMS = {"gps": ("GP", 1, 0), "beidou": ("BD", 4, 0), "glonass": ("GL", 2, 64)}
_FORMS = {
    "gga": "{talker}GGA,{time},{position},{quality},{used:02},{hdop:.1f},{heights},,",
    "gll": "{talker}GLL,{position},{time},{status}{mode_field}",
    "gsa": "{talker}GSA,A,{fix},{slots},{pdop:.1f},{hdop:.1f},{vdop:.1f}{system_id}",
    "gsv": "{own}GSV,{sky}{signal_id}",
    "rmc": "{talker}RMC,{time},{status},{position},{knots:.2f},{course:.2f},{date:%d%m%y},,"
    "{mode_field}{safety}",
    "vtg": "{talker}VTG,{course:.2f},T,,M,{knots:.2f},N,{kmh:.2f},K{mode_field}",
    "zda": "{talker}ZDA,{time},{date:%d,%m,%Y},00,00",
    "ant": "GPTXT,01,01,01,ANTENNA {antenna}",
}
OUTPUTS = (*_FORMS, "nav_pv", "nav_timeutc")


def frame(group: int, number: int, payload: bytes = b"") -> bytes:
    body = struct.pack("<HBB", len(payload), group, number) + payload
    total = sum(int.from_bytes(body[at : at + 4], "little") for at in range(0, len(body), 4))
    return SYNC + body + struct.pack("<I", total & 0xFFFF_FFFF)


def ubx_frame(body: bytes) -> bytes:
    """`body` is the class, the ID, the length and the payload."""
    weighted = sum(byte * (len(body) - at) for at, byte in enumerate(body))
    return UBX_SYNC + body + bytes([sum(body) % 256, weighted % 256])


def next_command(heard: HostInput) -> bytes:
    """The next sentence, or binary frame with a good checksum. Empty if none is complete."""
    while found := _START.search(heard.held):
        heard.take(found.start())
        if found[0].startswith(b"$"):
            return heard.take(len(found[0]))
        length = int.from_bytes(found[1] or found[2], "little")
        if length <= _LONGEST_PAYLOAD:
            head, payload = heard.held[:6], heard.held[6 : 6 + length]
            whole = frame(head[4], head[5], payload) if found[1] else ubx_frame(head[2:] + payload)
            if len(heard.held) < len(whole):
                break
            if heard.held.startswith(whole):
                return heard.take(len(whole))
        heard.take(1)
    return b""


class Output:
    """The messages of one fix."""

    def __init__(self, solution: Solution, moment: datetime, values: Values, antenna: str) -> None:
        self._solution, self._moment = solution, moment
        self._systems = [system for system in _SYSTEMS if system in systems_in(values)]
        self._is_latest = values["nmea_version"] == "4.10"
        self._cycle = cycle = Cycle(solution, moment, time_decimals=3, angle_decimals=5)
        cycle.add(
            talker="GN" if self._systems[1:] else _SYSTEMS[self._systems[0]][0],
            heights=f"{solution.altitude_msl:.1f},M,{GEOID_M},M" if cycle.fixed else ",,,",
            mode_field="" if values["nmea_version"] == "2.2" else ",A" if cycle.fixed else ",N",
            safety=",V" if self._is_latest else "",
            signal_id=",0" if self._is_latest else "",
            antenna=antenna.upper(),
        )

    def write(self, name: str, running_ms: int) -> list[bytes]:
        if name == "nav_pv":
            return [frame(0x01, 0x03, struct.pack("<I", running_ms) + self._position())]
        if name == "nav_timeutc":
            known, moment = self._cycle.fixed, self._moment
            calendar = (moment.microsecond // 1000, *moment.timetuple()[:6])
            payload = struct.pack("<I2f2H8B", running_ms, 7, 0, *calendar, 7 * known, 0, 3 * known)
            return [frame(0x01, 0x10, payload)]
        if name not in ("gsa", "gsv"):
            return self._cycle.write(_FORMS[name])
        sentences = []
        for system in self._systems:
            talker, number, offset = _SYSTEMS[system]
            sky, used = numbered(self._solution.satellites, {system: offset})
            own = {"own": talker, "slots": slots(used), "system_id": f",{number}"}
            if not self._is_latest:  # only the talker tells the system
                own |= {"talker": talker, "system_id": ""}
            sentences += self._cycle.write(_FORMS[name], sky, **own)
        return sentences

    def _position(self) -> bytes:
        fix = self._solution
        valid, dop = {"none": 0, "2d": 6, "3d": 7}[fix.fix], fix.dop.pdop if fix.dop else 0
        counts = [sum(s.used and s.system == system for s in fix.satellites) for system in _SYSTEMS]
        mask = sum(1 << bit for bit, count in enumerate(counts) if count)
        place = (fix.lon, fix.lat, fix.altitude_msl + GEOID_M, GEOID_M) if valid else (0, 0, 0, 0)
        head = struct.pack("<7Bxf2d2f", valid, valid, mask, sum(counts), *counts, dop, *place)
        return head + struct.pack("<2f24x2f", 3 * dop, 7 * dop, 0.0002, 1e6)  # at rest
