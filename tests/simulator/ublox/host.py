"""A host that talks to the simulated u-blox. pyubx2 makes its frames and judges the replies."""

import io
import struct
from datetime import UTC, datetime

from pyubx2 import ERR_IGNORE, ERR_RAISE, UBXMessage, UBXReader, calc_checksum

from gpsconsole.receivers.families.ublox.simulator.switches import UbloxSwitches
from tests.simulator.ublox.checked import CheckedUblox

STARTED = datetime(2025, 3, 14, 10, 15, 20, tzinfo=UTC)
RAM, BBR, FLASH = 1, 2, 4
ACK, NAK = ["ACK-ACK"], ["ACK-NAK"]


def frame(name, payload=b""):
    """`name` is the class and id in hex; the payload is bytes, or hex too."""
    payload = bytes.fromhex(payload) if isinstance(payload, str) else payload
    body = bytes.fromhex(name) + struct.pack("<H", len(payload)) + payload
    return b"\xb5\x62" + body + calc_checksum(body)


def ubx_frames(data):
    """The sound UBX frames in `data`."""
    at = 0
    while (at := data.find(b"\xb5\x62", at)) >= 0:
        end = at + 8 + int.from_bytes(data[at + 4 : at + 6], "little")
        if calc_checksum(data[at + 2 : end - 2]) == data[end - 2 : end]:
            yield data[at:end]
            at = end
        else:
            at += 1


def parsed(data, strict=True):
    reader = UBXReader(io.BytesIO(data), quitonerror=ERR_RAISE if strict else ERR_IGNORE)
    return [message for _, message in reader if message]


def names(messages):
    return [message.identity for message in messages]


def keys_in(*replies):
    """The values in some frames of CFG-VALGET, by name. An unnamed key is like `0x10010001`."""
    fields = [each for reply in replies for each in vars(UBXReader.parse(reply)).items()]
    return {name[4:]: value for name, value in fields if name.startswith("CFG_")}


def latest(host, seconds=1):
    """The last message of each kind, with sentences named without their talker."""
    found = {each.identity: each for each in host.hear(seconds)}
    return {name[2:] if name[0] == "G" else name: each for name, each in found.items()}


def cfg_cfg(clear=0, save=0, load=0, devices=0x17):
    return frame("0609", struct.pack("<3IB", clear, save, load, devices))


def valset(layers=RAM, transaction=0, **values):
    """The keys have pyubx2's names, without `CFG_`."""
    pairs = [(f"CFG_{name}", value) for name, value in values.items()]
    return UBXMessage.config_set(layers, transaction, pairs).serialize()


def reset(mask=0, mode=1):
    return frame("0604", struct.pack("<HBx", mask, mode))


class Host:
    """Unless a test asks for output, the unit sends only replies, on a fast line."""

    def __init__(self, generation="m8", started=STARTED, **switches):
        switches = {"output": "none", "baud": 115200, "setup": "factory"} | switches
        self.unit = CheckedUblox(UbloxSwitches(generation=generation, **switches), started)
        self.baud = self.unit.baud

    def wait(self, seconds):
        return self.unit.advance(self.unit.now + seconds, self.baud)

    def hear(self, seconds):
        return parsed(self.wait(seconds))

    def write(self, data, wait=0.25):
        self.unit.receive(data, self.baud)
        return self.wait(wait)

    def ask(self, data, wait=0.25):
        return parsed(self.write(data, wait), strict=False)

    def send(self, name, payload=b""):
        """The names of the replies."""
        return names(self.ask(frame(name, payload)))

    def poll(self, name, payload=b""):
        """The one reply of that name, parsed."""
        request = frame(name, payload)
        replies = ubx_frames(self.write(request, 0.25 if name[:2] in ("06", "0a") else 1.1))
        return UBXReader.parse(next(each for each in replies if each[2:4] == request[2:4]))

    def patch(self, name, offset, data, index=b""):
        """Poll a legacy block, and write it back with `data` at `offset`."""
        block = self.poll(name, index).payload
        return self.send(name, block[:offset] + data + block[offset + len(data) :])

    def valset(self, layers=RAM, **values):
        return names(self.ask(valset(layers, **values)))

    def valget(self, layer, *keys):
        """The values by name; None after a NAK."""
        request = UBXMessage.config_poll(layer, 0, [f"CFG_{key}" for key in keys])
        reply = self.ask(request.serialize())[0]
        if reply.identity == "ACK-NAK":
            return None
        return {name[4:]: value for name, value in vars(reply).items() if name.startswith("CFG_")}

    def every_key(self, layer=0):
        """The replies to a read of all keys, up to the first that is no full page."""
        pages = []
        while not pages or len(keys_in(pages[-1])) == 64:
            request = frame("068b", struct.pack("<BBHI", 0, layer, 64 * len(pages), 0x0FFF0000))
            pages.append(next(ubx_frames(self.write(request, wait=0.5))))
        return pages

    def set_elevation_mask(self, degrees):
        if self.unit.product.uses_keys:
            return self.valset(NAVSPG_INFIL_MINELEV=degrees)
        return self.send("0624", struct.pack("<H10xb23x", 2, degrees))

    def seconds_to_fix(self):
        began = self.unit.now
        while not self.unit.state.ok and self.unit.now < began + 200:
            self.wait(1)
        return round(self.unit.now - began)
