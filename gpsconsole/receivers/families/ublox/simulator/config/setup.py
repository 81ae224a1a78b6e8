"""Builds the unit that the switches describe, in the state in which the host finds it."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from gpsconsole.host.files import read_whole, typed_path
from gpsconsole.model.errors import InputError
from gpsconsole.model.geodesy import to_ecef
from gpsconsole.model.text import decode_text
from gpsconsole.receivers.families.ublox.simulator import keys as k
from gpsconsole.receivers.families.ublox.simulator import products
from gpsconsole.receivers.families.ublox.simulator.config import blocks as b
from gpsconsole.receivers.families.ublox.simulator.config import factory
from gpsconsole.receivers.families.ublox.simulator.config.rules import Rules
from gpsconsole.receivers.families.ublox.simulator.config.store import KeyStore, LegacyStore
from gpsconsole.receivers.families.ublox.simulator.frames import BY_NAME, CFG, MESSAGES, MON
from gpsconsole.receivers.families.ublox.simulator.switches import Running, UbloxSwitches


class Dump(NamedTuple):
    """A unit and its settings, from a u-center configuration file or from the factory."""

    product: products.Product
    blocks: b.Blocks
    values: k.Values


def _read_dump(path: Path) -> Dump:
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
    product = products.product_of(version)
    if not (values if product.uses_keys else blocks):
        raise InputError(f"{path} holds no settings for its unit. Use a whole u-center file.")
    if {(b.TMODE,), (b.TMODE2,)} & blocks.keys():  # old firmware does not state its class
        product = replace(product, firmware="TIM")
    ports = {port for port in k.PORTS if (b.PRT, port) in blocks or k.takes(port, k.UBX) in values}
    return Dump(replace(product, ports=frozenset(ports)), blocks, values)


_PORTS = {"uart": k.UART1, "uart2": k.UART2, "usb": k.USB}
_FIX_MESSAGES = {
    6: ("nav_sol", "nav_posllh", "nav_velned", "nav_timeutc", "nav_svinfo", "nav_dop"),
    7: ("nav_pvt", "nav_svinfo", "nav_dop"),
}
_LATER_FIX_MESSAGES = ("nav_pvt", "nav_sat", "nav_dop", "nav_eoe")


def make_store(unit: Running) -> LegacyStore | KeyStore:
    switches = unit.switches
    port = _PORTS[switches.port]
    product, blocks, values = (
        _read_dump(typed_path(switches.dump)) if switches.dump else _from_factory(switches, port)
    )
    flash = product.usually_has_flash if switches.flash == "auto" else switches.flash == "on"
    rules = Rules(product, port, unit)
    chosen = _chosen(switches, product, port)
    store: LegacyStore | KeyStore
    if product.uses_keys:
        every = partial(factory.every_key, product, whole_pages=switches.last_page != "short")
        defaults = every() if switches.dump else values
        store = KeyStore(
            rules,
            factory={key: defaults.get(key, value) for key, value in values.items()},
            running={key: chosen.get(key, value) for key, value in values.items()},
            flash=flash,
        )
        store.rest = None if switches.dump else every
    else:
        original = dict(factory.factory_blocks(product))
        if len(expert := blocks.get((b.NAVX5,), b"")) == 40:
            # The bytes that no command can write are the firmware's own.
            command = expert[:4] + original[(b.NAVX5,)][4:40]
            original[(b.NAVX5,)] = b.written(product, port, b.NAVX5, expert, command)
        store = LegacyStore(
            rules,
            # A dump's block of another length is of another firmware, whose values are unknown.
            factory={
                name: original[name] if len(original.get(name, b"")) == len(block) else block
                for name, block in blocks.items()
            },
            running={
                name: b.with_values(product, name, block, chosen) if chosen else block
                for name, block in blocks.items()
            },
            flash=flash,
        )
    if k.takes(port, k.UBX) not in store.values:
        raise InputError(f"This u-blox has no port {switches.port}. Choose another with port=.")
    if port != k.USB and not store.values.get(k.speed(port)):
        raise InputError(f"The dump gives {switches.port} no speed. Choose one with baud=.")
    return store


def _from_factory(switches: UbloxSwitches, port: int) -> Dump:
    named = partial(
        products.product_named,
        clone=switches.clone,
        flash=switches.flash != "off",
        lacking=switches.lacks,
    )
    product = named(switches.generation)
    if switches.mode == "base" and not product.sends_rtcm:
        product = named("f9")
    if port == k.USB:  # a real M10 has none, but a host should not depend on that
        product = replace(product, ports=product.ports | {port})
    if product.m10:
        product = replace(product, factory_baud=switches.m10_baud)
    return Dump(product, factory.factory_blocks(product), factory.factory_values(product))


def _chosen(switches: UbloxSwitches, product: products.Product, port: int) -> dict[int, int]:
    values = {}
    if port == k.UART2:
        values = {k.sends(port, k.UBX): 1, k.sends(port, k.NMEA): 1}
        values |= {k.takes(port, k.UBX): 1, k.takes(port, k.NMEA): 1}
    if switches.interval:
        values |= {k.MEASUREMENT_MS: round(switches.interval * 1000), k.CYCLES_PER_FIX: 1}
    if switches.output in ("ubx", "both"):
        names = _FIX_MESSAGES.get(product.generation, _LATER_FIX_MESSAGES)
        values |= {BY_NAME[name].key(port): 1 for name in names}
    if switches.output == "ubx":
        values[k.sends(port, k.NMEA)] = 0
    if switches.output == "none":
        values |= {message.key(port): 0 for message in MESSAGES}
    if switches.output == "both":
        values[k.sends(port, k.NMEA)] = 1
    if switches.mode == "base":
        values |= _as_base(switches, product, port)
    if switches.baud and port != k.USB:
        values[k.speed(port)] = switches.baud
    if not switches.ubx_output:
        values[k.sends(port, k.UBX)] = 0
    if switches.jamming_monitor != "auto" or switches.jamming != "ok":
        values[k.JAMMING_MONITOR] = int(switches.jamming_monitor != "off")
    return values


def _as_base(switches: UbloxSwitches, product: products.Product, port: int) -> dict[int, int]:
    if not product.sends_rtcm:
        raise InputError("This u-blox sends no RTCM, so it cannot have mode=base.")
    msm = 4 if product.rtk else 7
    kinds = (1005, 1230, *(first + msm for first in (1070, 1080, 1090, 1120)))
    values = {BY_NAME[f"rtcm_{kind}"].key(port): 1 for kind in kinds}
    for axis, metres in enumerate(to_ecef(*switches.true_position)):
        values[k.ECEF[axis]], values[k.ECEF_FINE[axis]] = divmod(round(metres * 1e4), 100)
    values |= {k.TIME_MODE: 2, k.FIXED_ACCURACY: 100, k.sends(port, k.RTCM3): 1}
    return values | ({k.speed(port): 115200} if port in k.UARTS else {})
