"""Settings under the maker's own names: any configuration key, or a whole legacy CFG message.

No I/O. A key's name and type come from pyubx2, which is imported when the first one is looked up.
"""

import math
import re
import struct
from dataclasses import dataclass
from functools import cache

from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Kind, Switch, Value, Values, to_number
from gpsconsole.model.outcome import Reading
from gpsconsole.model.setting import Setting
from gpsconsole.model.text import nearest
from gpsconsole.receivers.families.ublox import keys, legacy
from gpsconsole.receivers.families.ublox.sections.base import Items, Section
from gpsconsole.receivers.families.ublox.sections.pulse import duty_percent

GROUP = "Maker's keys"
_BY_NUMBER = re.compile("0X[1-5]0[0-9A-F]{6}")
_MESSAGE = re.compile(r"([0-9]{1,2}\.[0-9]{2}):((?:[0-9A-F]{2}){1,100})")


@dataclass(frozen=True)
class Whole(Kind):
    """Exact at any size. It may be typed in hex."""

    bits: int
    signed: bool = False
    in_hex: bool = False

    @property
    def ends(self) -> tuple[int, int]:
        half = 1 << self.bits - 1
        return (-half, half - 1) if self.signed else (0, 2 * half - 1)

    @property
    def allowed(self) -> str:
        return "a whole number from {} to {}".format(*map(self.text, self.ends))

    def parse(self, typed: object) -> Value:
        text, (low, high) = str(typed).strip().lower()[:40], self.ends
        if not re.fullmatch("[-+]?[0-9]+|0x[0-9a-f]+", text):
            raise ValueError
        number = int(text, 16 if text.startswith("0x") else 10)
        if self.signed and text.startswith("0x") and number > high:
            number -= 1 << (self.bits if number < 1 << self.bits else 64)  # two's complement
        if not low <= number <= high:
            raise ValueError
        return number

    def text(self, value: Value) -> str:
        return f"0x{value:X}" if self.in_hex and isinstance(value, int) else str(value)


@dataclass(frozen=True)
class Real(Kind):
    form: str
    """For `struct`."""

    allowed = "a number"
    ends = (0.0, 1.5)

    def parse(self, typed: object) -> Value:
        """The shortest decimal that the unit holds as the same bits."""
        try:
            bits = struct.pack(self.form, number := to_number(typed))
            shorter = (float(f"{number:.{digits}g}") for digits in range(1, 18))
            return next(each for each in shorter if struct.pack(self.form, each) == bits)
        except OverflowError:
            raise ValueError from None


class MessageText(Kind):
    allowed = "the firmware's protocol and the bytes in hex, as `profile save` writes them"
    ends = ()

    def parse(self, typed: object) -> Value:
        if not _MESSAGE.fullmatch(text := str(typed).strip().upper()):
            raise ValueError
        return text


def setting_named(typed: str) -> Setting | None:
    """None if it is no name of the maker's."""
    spelt = typed.upper().replace("_", "-")
    if legacy.MESSAGE_KEY.fullmatch(spelt):
        about = "What this message holds besides the plain settings."
        return Setting(spelt, spelt, MessageText(), about, group=GROUP, firmware_bound=True)
    if _BY_NUMBER.fullmatch(spelt) and (key := int(spelt, 16)) & 0xFFFF != keys.WHOLE_GROUP:
        return _setting(f"0x{key:08X}", key)
    if spelt.startswith("CFG-") and (key := keys.named(spelt)):
        return _setting(keys.spelling(spelt), key)
    return None


def require_setting(typed: str) -> Setting:
    if setting := setting_named(typed) or setting_named(f"CFG-{typed}"):
        return setting
    raise InputError(f"We know no configuration key {typed[:60]!r}.{suggestion(typed)}")


def suggestion(typed: str) -> str:
    names = (name.lower() for name, _ in keys.documented().values())
    start, verb, match = nearest(typed, names).partition("mean")
    return start + verb + match.upper() or " Give it in hex, such as 0x30210001."


@cache
def _setting(name: str, key: int) -> Setting:
    documented, code = keys.documented().get(key, ("", "X"))
    size = keys.size_of(key)
    if key >> 28 == 1:
        kind: Kind = Switch()
    elif code == "R":
        kind = Real("<f" if size == 4 else "<d")
    else:
        kind = Whole(8 * size, signed=code == "I", in_hex=code == "X")
    about = f"Configuration key 0x{key:08X}." if documented else "No public list names this key."
    return Setting(name, name, kind, about, group=GROUP, maker_term=documented)


def number_of(name: str) -> int:
    """Of a key that `setting_named` has spelt."""
    return int(name, 16) if name.startswith("0x") else keys.named(name)


def as_number(setting: Setting, value: Value) -> int:
    """A value as `keys.read_pairs` would give it."""
    key, kind = number_of(setting.key), setting.kind
    data = struct.pack(kind.form, value) if isinstance(kind, Real) else b""
    number = int.from_bytes(data, "little") if data else int(str(value * 1))
    return keys.read_pairs(keys.write_pairs({key: number}))[key]


def as_reading(setting: Setting, number: int) -> Reading:
    kind, size = setting.kind, keys.size_of(number_of(setting.key))
    data = (number % 256**size).to_bytes(size, "little")
    if isinstance(kind, Whole):
        return Reading(int.from_bytes(data, "little", signed=kind.signed))
    if not isinstance(kind, Real):
        return Reading(bool(number))
    if math.isfinite(real := struct.unpack(kind.form, data)[0]):
        return Reading(kind.parse(real))
    return Reading(None, "The receiver holds something that is no number.")


class MakerSection(Section):
    """One of the maker's keys or messages, which is one item."""

    def __init__(self, setting: Setting, item: str) -> None:
        self.keys, self.items = (setting.key,), (item,)
        self.is_message = isinstance(setting.kind, MessageText)
        self._setting = setting

    def decode(self, items: Items) -> dict[str, Reading]:
        if (number := items.get(self.items[0])) is None:
            return {}
        if not self.is_message:
            return {self.keys[0]: as_reading(self._setting, number)}
        protocol, rest = legacy.split_rest(number)
        return {self.keys[0]: Reading(f"{protocol:.2f}:{rest.hex().upper()}")}

    def encode(self, changes: Values, items: Items) -> dict[str, int]:
        value = changes[self.keys[0]]
        if not self.is_message:
            return {self.items[0]: as_number(self._setting, value)}
        protocol, _, rest = str(value).partition(":")
        return {self.items[0]: legacy.join_rest(float(protocol), bytes.fromhex(rest))}


PORT_OFF = "It disables a port or changes its framing, which can cut us off from the receiver."
UBX_OFF = "With UBX off on our port, the receiver no longer answers."
USB_IDENTITY = "It changes the USB identity, which can stall the unit or cost it the host's driver."
LOCKS = "It locks the configuration against any further change."
HARDWARE = "It changes the antenna's supply or what a pin does, which can damage the hardware."
SLEEPS = "It lets the receiver sleep for long spells, in which it misses commands."
UNKNOWN = "No public list says what this key does, so it could harm the receiver."
NO_DUTY = "It is no duty cycle from 0 to 100, so it has no effect, and may be refused."
_USUAL = {"STOPBITS": 1, "DATABITS": 0, "PARITY": 0, "ENABLED": 1}


def harm_of(key: int, number: int, our_port: str | None) -> str:
    """How writing this could lock us out, do damage or last for good; else empty.

    Where `our_port` is None, any port may be ours.
    """
    _, group, item = keys.name_of(key).split("-", 2) if key in keys.documented() else ("",) * 3
    is_ours = group.removesuffix("INPROT").removesuffix("OUTPROT") in (
        [our_port] if our_port else keys.PORTS
    )
    if not group:
        return UNKNOWN
    if group in ("HW", "TXREADY") or item == "REMAP":
        return HARDWARE
    if group == "USB" and item != "ENABLED":
        return USB_IDENTITY
    # Real units mirror a pulse's length in microseconds into the duty cycle that is not in use.
    if item.startswith("DUTY") and number and not duty_percent(number):
        return NO_DUTY
    if item.startswith("CFG_LOCK"):
        return LOCKS if number else ""
    if group == "PM" and item in ("OPERATEMODE", "EXTINTBACKUP", "EXTINTINACTIVE"):
        return SLEEPS if number == 1 else ""
    if is_ours and item == "UBX":
        return "" if number else UBX_OFF
    # SPI takes the pins of the UART on small modules.
    if (group, item) == ("SPI", "ENABLED") and our_port in ("UART1", "I2C"):
        return PORT_OFF if number else ""
    is_framing = is_ours and group in keys.PORTS and item != "BAUDRATE"
    return PORT_OFF if is_framing and number != _USUAL.get(item) else ""
