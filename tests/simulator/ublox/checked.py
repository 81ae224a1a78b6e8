"""The simulated u-blox with what only tests ask of it: what it heard, what it saved, and any harm.

Harm is what a careful host never sends, because it can lock or damage a real unit.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace

from gpsconsole.receivers.families.ublox.simulator import keys as k
from gpsconsole.receivers.families.ublox.simulator.config import blocks as b
from gpsconsole.receivers.families.ublox.simulator.config import settings
from gpsconsole.receivers.families.ublox.simulator.frames import CFG, RXM, UPD, Packet
from gpsconsole.receivers.families.ublox.simulator.output.catalog import frames_of, switched_on
from gpsconsole.receivers.families.ublox.simulator.receiver import Ublox

PMREQ = 0x41
_STORING = (b.CFG, b.VALSET, b.VALDEL)
_MOST_SAVES_KEPT = 200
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


class CheckedUblox(Ublox):
    def __init__(self, switches, started):
        super().__init__(switches, started)
        self.harm = []
        self.received = deque(maxlen=10_000)
        """The latest frames that the unit has heard."""
        self.wrong_speed_bytes = self.usb_drops = 0
        self.on_usb_drop = lambda: None
        """Called when a reset takes the USB device away for a moment."""
        self.store.on_request = self._note_harm
        self._last_settings = {}
        self._proved_speeds = {self.baud, self._saved().get(k.speed(self.port))}
        self._saved_earlier = [self._saved()]

    def packets_in(self, data):
        packets = super().packets_in(data)
        self.received += packets
        self.harm += [h for each in packets if each.protocol == "ubx" for h in in_message(each)]
        return packets

    def reboot(self, forgotten, *, hardware):
        super().reboot(forgotten, hardware=hardware)
        if self.native_usb:
            self.usb_drops += 1
            self.on_usb_drop()

    def _count_frame_errors(self, count):
        self.wrong_speed_bytes += count
        super()._count_frame_errors(count)

    def _obey(self, packet):
        self._proved_speeds.add(self.baud)
        super()._obey(packet)

    def _configure(self, message_id, payload):
        before = self._saved() if message_id in _STORING else None
        super()._configure(message_id, payload)
        if before is not None:
            self._note_harmful_save(before)

    def saved_settings(self) -> dict[str, object]:
        """What `settings` would give after a power cycle."""
        return self._settings_of("saved", self.store.saved_values(with_bbr=self.switches.battery))

    def settings(self):
        return self._settings_of("running", self.values)

    def _settings_of(self, layer, values):
        """Tests ask after every command, so the last answer is kept."""
        if self._last_settings.get(layer, [None])[0] != values:
            found = settings.user_settings(self.product, self.port, values)
            self._last_settings[layer] = dict(values), found
        return dict(self._last_settings[layer][1])

    def overflows(self, values: k.Values, port: int) -> bool:
        """Whether these settings make more output, in the present sky, than the port carries."""
        if port not in k.UARTS:
            return False
        moment = replace(self.moment(), values=values, state=replace(self.state, built={}))
        per_fix = sum(
            sum(map(len, frames_of(message, moment, port))) / every
            for message, every in switched_on(values, port)
            if message.name != "rxm_sfrbx"  # its load does not follow the fixes
        )
        return per_fix * 1000 / settings.interval_ms(values) > values[k.speed(port)] / 10

    def _saved(self) -> k.Values:
        """What a reset would start with."""
        return self.store.saved_values(with_bbr=True)

    def _note_harm(self, asked: k.Values) -> None:
        found_off = not self.switches.ubx_output
        self.harm += in_values(self.store.values, asked, self.port, found_off)

    def _note_harmful_save(self, before: k.Values) -> None:
        """What the unit itself alters, or gets back as it once was, is no fault of the host."""
        after, speed_key = self._saved(), k.speed(self.port)
        changed = {key: value for key, value in after.items() if value != before.get(key)}
        goes_back = any(changed.items() <= each.items() for each in self._saved_earlier)
        self._saved_earlier = [*self._saved_earlier[-_MOST_SAVES_KEPT:], after]
        if goes_back:
            return
        speed = after.get(speed_key)
        is_safe = speed in self._proved_speeds or speed == self.store.factory_values().get(
            speed_key
        )
        if not is_safe and not self.switches.clamp & {"baud", f"{k.PORT_NAMES[self.port]}.baud"}:
            self.harm.append(f"saves the speed {speed} before it is proved")
        if self.overflows(after, self.port) and not self.overflows(before, self.port):
            self.harm.append("saves more output than the line can carry")
