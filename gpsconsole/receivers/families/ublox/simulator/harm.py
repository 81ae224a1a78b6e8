"""Recognises what a careful host never sends, because it can lock or damage a real unit."""

from collections.abc import Iterator

from gpsconsole.receivers.families.ublox.simulator import keys as k
from gpsconsole.receivers.families.ublox.simulator.config import blocks as b
from gpsconsole.receivers.families.ublox.simulator.frames import CFG, RXM, UPD, Packet

PMREQ = 0x41
_ONE_TIME_MEMORY = (0x41, 0xA4)
_BACKUP_FILE = 0x14  # the one harmless message of its class
_GROUPS = {
    0x65: "a USB setting",
    0xA2: "a setting of the ready pin",
    0xA3: "an antenna pin or supply setting",
    0xA4: "a clock setting, which some units keep for good",
    0xF6: "a security setting",
    **dict.fromkeys(
        (1, 2, 4, 0x33, *range(0x81, 0x86), 0xA1, 0xA5, 0xA6, 0xC5, 0xC6),
        "in a group that no public list names",
    ),
}
# These tune the detectors of jamming and spoofing. The lock has a rule of its own.
_HARMLESS = (0x10F60051, 0x10F6005D, k.LOCK)


def in_message(packet: Packet) -> Iterator[str]:
    _, group, message_id, payload = packet
    name = f"{group:02X} {message_id:02X}"
    if group == CFG and message_id in _ONE_TIME_MEMORY:
        yield f"{name} writes one-time memory"
    elif group == UPD and message_id != _BACKUP_FILE:
        yield f"{name} writes firmware or memory"
    elif group == CFG and message_id == b.USB and payload:
        yield f"{name} writes the USB settings"
    elif group == CFG and message_id == b.ANT and payload:
        yield f"{name} writes the antenna's pin and supply settings"
    elif group == RXM and message_id == PMREQ:
        yield f"{name} puts the unit to sleep"


def in_values(running: k.Values, asked: k.Values, port: int, found_off: bool) -> Iterator[str]:
    """`asked` counts in any layer, and whether or not the unit takes it.

    With `found_off`, the unit began with UBX output off, so the host may put that back.
    """
    for key in asked:
        if k.group_of(key) in _GROUPS and key not in _HARMLESS:
            yield f"{key:08X} is {_GROUPS[k.group_of(key)]}"
    if asked.get(k.LOCK):
        yield f"{k.LOCK:08X} locks the configuration"
    needed = {
        k.takes(port, k.UBX): "UBX input",
        k.port_enabled(port): "everything",
    }
    for key, what in needed.items():
        if asked.get(key) == 0 and running.get(key):
            yield f"turns off {what} on the host's own port"
    ubx_out, nmea_out = k.sends(port, k.UBX), k.sends(port, k.NMEA)
    after = {**running, **asked}
    if asked.get(ubx_out) == 0 and running.get(ubx_out) and not (found_off and after[nmea_out]):
        yield "turns off UBX output on the host's own port"
    elif asked.get(nmea_out) == 0 and running.get(nmea_out) and not after[ubx_out]:
        yield "turns off NMEA output while UBX output is off"
    changed = {key for key in asked if asked[key] != running.get(key)}
    if port in k.UARTS and changed & {*k.framing(port)}:
        yield "changes the framing of the host's own port"
    if port in k.UARTS and k.port_enabled(port) + 1 in changed:
        yield "moves the host's own port to other pins"
