"""Finding out which unit is on the line, and what it offers."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from zlib import crc32

from gpsconsole.model.errors import SourceError
from gpsconsole.model.kinds import Kind, Number, Several, Value, one_of
from gpsconsole.model.setting import Setting
from gpsconsole.receivers.contract.model import Model
from gpsconsole.receivers.contract.status import IDENTITY, Status
from gpsconsole.receivers.families.ublox import configuration as config
from gpsconsole.receivers.families.ublox import keys, legacy
from gpsconsole.receivers.families.ublox.conversation import VERSION, Poll, UbloxConversation
from gpsconsole.receivers.families.ublox.firmware import Firmware, other_maker, read_version
from gpsconsole.receivers.families.ublox.models import MODEL, port_settings
from gpsconsole.receivers.families.ublox.our_port import OUR_PORT, USB, confirm_port, infer_port
from gpsconsole.receivers.families.ublox.sections import SECTION_OF, output, readings_of
from gpsconsole.receivers.families.ublox.sections.constellations import SYSTEMS, in_use
from gpsconsole.receivers.families.ublox.sections.plain import NMEA_VERSIONS, PLATFORMS, POWER
from gpsconsole.receivers.families.ublox.temporary import UbxOutput
from gpsconsole.receivers.families.ublox.unit_keys import UnitKeys
from gpsconsole.receivers.kit.settings import Position

_UNIQUE_ID = Poll("SEC-UNIQID", fits=lambda payload: len(payload) > 4)
_NAMEPLATE_TRIES = 2
_EVERY_UNIT_HAS = {f"rate.{name}" for name in ("gga", "gll", "gsa", "gsv", "rmc", "vtg")}
_ALWAYS_NEEDED = (*output.INTERVAL.items, *POWER.items, output.BAUD_ITEM, output.RTCM_IN)
_FIRST_PROTOCOL = {"wrist": 18, "bike": 19.2, "4.0": 15, "4.10": 15, "4.11": 27}
_FIRST_PROTOCOL |= dict.fromkeys(("mower", "scooter", "rail"), 33)
# What timing and RTK firmware sets otherwise than the plain kind, in the factory.
_VARYING_DEFAULTS = ("platform", "elevation_mask", "rate.zda")


@dataclass(frozen=True, kw_only=True)
class UbloxUnit:
    firmware: Firmware
    port: int
    serial: str | None
    configuration: config.Configuration
    keys: UnitKeys
    model: Model
    ubx_output: UbxOutput


async def identify_unit(
    conversation: UbloxConversation,
    ubx_output: UbxOutput,
    last: UbloxUnit | None,
    offers: str,
    version: bytes,
) -> UbloxUnit | None:
    """None if it does not answer, or so badly that we cannot be sure what it has.

    `offers` is from `note_of_offers`, and `version` a MON-VER that has just come. Either may be
    empty.
    """
    conversation.show_progress("Identifying the receiver")
    payload = version or await conversation.poll(VERSION)
    ubx_output.is_off = False
    sends_only_nmea = conversation.heard_nmea and not conversation.heard_ubx
    if payload is None and sends_only_nmea and not conversation.reader.has_overflowed:
        payload = await ubx_output.switch_on_unread()
    if other := other_maker(payload or b""):
        raise SourceError(
            f"This is no u-blox chip, whatever its label says: it calls itself {other!r}. "
            "It can be watched, but not set up."
        )
    if not (firmware := read_version(payload or b"")):
        return None
    conversation.show_progress(f"Finding what the {firmware.title} offers")
    conversation.marker = (
        config.valget([keys.KEYS["RATE-MEAS"]])
        if firmware.uses_keys
        else config.block_poll(legacy.RATE)
    )
    found = await conversation.survey([OUR_PORT, _UNIQUE_ID][: 1 + (firmware.protocol >= 18)])
    block = found.replies.get(OUR_PORT)
    if block is None and not firmware.uses_keys:
        block = await conversation.poll(OUR_PORT)
    port = block[0] if block else None
    if port is None and firmware.uses_keys and found.certain:
        port = await infer_port(conversation)
    elif port is not None and not firmware.uses_keys and _origin(firmware, port) not in offers:
        port = await confirm_port(conversation, port)
    if port is None or not found.certain:
        return None
    conversation.line.native_usb = port == USB
    serial = _serial(found.replies.get(_UNIQUE_ID))
    if firmware.uses_keys:
        await ubx_output.put_back_other_port(keys.PORTS[port])
    is_same = last and (last.firmware, last.port, last.serial) == (firmware, port, serial)
    if last and is_same and not last.model.unanswered:
        return last if await last.configuration.read(_ALWAYS_NEEDED) else None
    configuration: config.Configuration = (
        config.KeyConfiguration(conversation, port)
        if firmware.uses_keys
        else config.LegacyConfiguration(conversation, firmware, port)
    )
    if not ubx_output.is_borrowed and _resume(configuration, _origin(firmware, port), offers):
        if not await configuration.read(_ALWAYS_NEEDED):
            return None
    elif not await configuration.discover():
        return None
    # Every unit has these. Taking one for absent would leave it out of the line budget.
    if conversation.is_lossy and not readings_of(configuration.items).keys() >= _EVERY_UNIT_HAS:
        return None
    return UbloxUnit(
        firmware=firmware,
        port=port,
        serial=serial,
        configuration=configuration,
        keys=UnitKeys(configuration),
        model=_narrowed(firmware, port, configuration),
        ubx_output=ubx_output,
    )


def _origin(firmware: Firmware, port: int) -> str:
    """What decides which items a unit has, and which of them we ask about."""
    firmware_text = " ".join((firmware.software, firmware.version, firmware.module))
    return f"{firmware_text} {firmware.protocol} {port} {crc32(' '.join(SECTION_OF).encode())}"


def note_of_offers(unit: UbloxUnit) -> str:
    configuration = unit.configuration
    if unit.model.unanswered:
        return ""
    origin = _origin(unit.firmware, unit.port)
    return json.dumps([origin, configuration.factory_baud, configuration.snapshot()])


def _resume(configuration: config.Configuration, origin: str, offers: str) -> bool:
    try:
        noted_origin, factory_baud, snapshot = json.loads(offers)
        numbers = {str(name): int(number) for name, number in snapshot.items()}
        if noted_origin == origin:
            configuration.factory_baud = factory_baud and int(factory_baud)
            configuration.resume(numbers)
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError):
        return False
    return bool(configuration.items) and output.interval_s(configuration.items) > 0


async def read_nameplate(conversation: UbloxConversation) -> None:
    """It changes nothing, so a unit whose UBX output is off stays unnamed."""
    status = conversation.status
    if firmware := read_version(await conversation.poll(VERSION, _NAMEPLATE_TRIES) or b""):
        status.product, status.firmware = firmware.product, firmware.version
        if firmware.protocol >= 18:
            status.serial = _serial(await conversation.poll(_UNIQUE_ID, _NAMEPLATE_TRIES))


def _serial(unique_id: bytes | None) -> str | None:
    number = (unique_id or b"")[4:]
    return number.hex().upper() if number.strip(b"\0\xff") else None


def describe(unit: UbloxUnit, status: Status) -> None:
    firmware = unit.firmware
    status.product, status.firmware, status.serial = firmware.product, firmware.version, unit.serial
    status.note(IDENTITY, "Product", firmware.product)
    status.note(IDENTITY, "Firmware", firmware.version)
    if firmware.names_protocol:
        status.note(IDENTITY, "UBX", f"{firmware.protocol:.2f}")
    status.note(IDENTITY, "Hardware", firmware.hardware)
    if unit.serial:
        status.note(IDENTITY, "Serial", unit.serial)
    status.note(IDENTITY, "Port", keys.PORTS[unit.port])
    if signs := firmware.oddities(has_serial=bool(unit.serial)):
        status.note(IDENTITY, "Unusual", " ".join(signs))


def _narrowed(firmware: Firmware, port: int, configuration: config.Configuration) -> Model:
    offered = readings_of(configuration.items)
    kinds = _kinds(firmware, configuration)
    is_plain = firmware.purpose in ("", "SPG") and "time_mode" not in offered
    settings = [
        replace(each, kind=kinds.get(each.key, each.kind), default=_default(each, is_plain))
        for each in MODEL.settings
        if each.key in offered
    ]
    needing_time_mode = () if "time_mode" in offered else ("survey", "fix-position")
    actions = [each for each in MODEL.actions if each.name not in needing_time_mode]
    model = MODEL.narrowed(settings, actions, firmware.title)
    unanswered = (
        k for k in model.lacking if configuration.unanswered & {*SECTION_OF[k].items_of(k)}
    )
    return replace(
        model,
        presets=_presets(model, firmware),
        port=keys.PORTS[port].lower(),
        port_settings=port_settings(settings, configuration.ports),
        unanswered=frozenset(unanswered),
    )


def _presets(model: Model, firmware: Firmware) -> dict[str, Mapping[str, object]]:
    """Without those for a job that this unit cannot do."""
    can_do = {
        "rover": firmware.purpose == "HPG",
        "base": model.is_plain("rate.rtcm_1005") and model.is_plain("time_mode"),
        "raw-log": model.is_plain("rate.rxm_rawx"),
    }
    presets = {name: values for name, values in model.presets.items() if can_do.get(name, True)}
    if not model.is_plain("rate.nav_pvt"):
        older = {f"uart1.rate.nav_{name}": 0.2 for name in ("sol", "posllh", "velned")}
        presets["drone"] = {**presets["drone"], **older}
    return presets


def _default(setting: Setting, is_plain: bool) -> Value | None:
    return setting.default if is_plain or setting.key not in _VARYING_DEFAULTS else None


def _kinds(firmware: Firmware, configuration: config.Configuration) -> dict[str, Kind]:
    def new_enough(names: dict[int, str]) -> Kind:
        return one_of(
            *(n for n in names.values() if firmware.protocol >= _FIRST_PROTOCOL.get(n, 0))
        )

    items = configuration.items
    listed = (firmware.systems or SYSTEMS.keys()) | {*in_use(items)}
    systems = tuple(name for name, each in SYSTEMS.items() if each.item in items and name in listed)
    kinds = {
        "platform": new_enough(PLATFORMS),
        "nmea_version": new_enough(NMEA_VERSIONS),
        "constellations": Several(systems),
    }
    if firmware.protocol < 18:
        kinds["pps_time_grid"] = one_of("utc", "gps")
    if isinstance(configuration, config.LegacyConfiguration):
        is_fine = legacy.TIME_MODES[0] in configuration.payloads
        kinds["fixed_position"] = Position(grid_m=0.001 if is_fine else 0.01)
        if not is_fine:
            # CFG-TMODE holds the square of an accuracy, in 32 bits of square millimetres.
            highest_m = 65 if legacy.TIME_MODES[2] in configuration.payloads else 1000
            accuracy = Number(0, highest_m, "m", 0.001)
            kinds |= {"survey_accuracy": accuracy, "fixed_accuracy": accuracy}
    return kinds
