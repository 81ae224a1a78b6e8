"""Reads a u-center configuration file, so that a real unit can be rebuilt from it."""

from pathlib import Path
from typing import NamedTuple

from gpsconsole.host.files import read_whole
from gpsconsole.model.errors import InputError
from gpsconsole.model.text import decode_text
from gpsconsole.receivers.families.ublox.simulator import keys as k
from gpsconsole.receivers.families.ublox.simulator.config import blocks as b
from gpsconsole.receivers.families.ublox.simulator.frames import CFG, MON
from gpsconsole.receivers.families.ublox.simulator.products import Product, product_of


class Dump(NamedTuple):
    product: Product
    blocks: b.Blocks
    values: k.Values


def read_dump(path: Path) -> Dump:
    """Each line is a name, ` - `, and in hex the class, id, length and payload of a message."""
    version = None
    blocks: dict[b.Name, bytes] = {}
    values: dict[int, int] = {}
    for number, line in enumerate(decode_text(read_whole(path, "dump")).splitlines(), 1):
        if not line.strip():
            continue
        try:
            message = bytes.fromhex(line.partition(" - ")[2])
            group, message_id, payload = message[0], message[1], message[4:]
            if int.from_bytes(message[2:4], "little") != len(payload):
                raise ValueError(line)
            if (group, message_id) == (MON, 0x04):
                version = payload
            elif (group, message_id) == (CFG, b.VALGET):
                if payload[1] == 0:  # the running values, not a stored layer
                    values.update(k.unpack(payload[4:]))
            elif group == CFG:
                blocks[b.name_of(message_id, payload)] = payload
        except (ValueError, IndexError):
            raise InputError(
                f"Line {number} of {path} is not a whole message in u-center's form "
                "(NAME - class, id, length and payload in hex). Save the file again."
            ) from None
    if version is None:
        raise InputError(f"{path} has no MON-VER line to name the unit. Use a whole u-center file.")
    product = product_of(version)
    if not (values if product.uses_keys else blocks):
        raise InputError(f"{path} holds no settings for its unit. Use a whole u-center file.")
    return Dump(product, blocks, values)
