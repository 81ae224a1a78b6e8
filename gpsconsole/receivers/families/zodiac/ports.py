"""The speed and framing of the two serial ports: reading them, and following a change."""

from collections.abc import Awaitable, Callable, Mapping
from typing import Any

from gpsconsole.model.character_format import FORMAT_8N1, CharacterFormat, Parity, parse_format
from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Value, Values
from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.contract.conversation import TRIES, Found
from gpsconsole.receivers.families.zodiac.codec.messages import PORT_FIELDS
from gpsconsole.receivers.families.zodiac.conversation import ZodiacConversation
from gpsconsole.receivers.families.zodiac.models import SPEED_CODES

HOST_KEYS = ("baud", "framing")
_KEYS_OF = {"port1": HOST_KEYS, "port2": ("aux_baud", "aux_framing")}
KEYS = tuple(key for keys in _KEYS_OF.values() for key in keys)
_PARITIES: dict[int, Parity] = {0: "N", 1: "O", 2: "E"}
_PARITY_CODES = {parity: code for code, parity in _PARITIES.items()}


def settings_in(report: Mapping[str, Any]) -> dict[str, Value | None]:
    """From a decoded 1130. None stands for a custom speed, or a code that the manual lacks."""
    values: dict[str, Value | None] = {}
    for port, (baud_key, framing_key) in _KEYS_OF.items():
        eight_bits, two_stops, parity, speed = (report[f"{port}_{n}"] for n in PORT_FIELDS[:4])
        values[baud_key] = dict(enumerate(SPEED_CODES, 1)).get(speed)
        values[framing_key] = None
        if max(eight_bits, two_stops) <= 1 and parity in _PARITIES:
            form = CharacterFormat(7 + eight_bits, _PARITIES[parity], 1 + two_stops)
            values[framing_key] = str(form)
    return values


def fields_for(changes: Values, report: Mapping[str, Any]) -> dict[str, Any]:
    """A 1330 that makes these changes, and leaves the rest as the 1130 in `report` has it."""
    fields: dict[str, Any] = {}
    for port, (baud_key, framing_key) in _KEYS_OF.items():
        if baud_key not in changes and framing_key not in changes:
            continue
        own = {name: report[f"{port}_{name}"] for name in PORT_FIELDS} | {"valid": True}
        if baud_key in changes:
            code = SPEED_CODES.index(int(str(changes[baud_key]))) + 1
            own |= {"speed_code": code, "pre_scale": 0, "post_scale": 0}
        if framing_key in changes:
            data_bits, parity, stop_bits = parse_format(str(changes[framing_key]))
            own |= {"eight_bits": data_bits - 7, "two_stop_bits": stop_bits - 1}
            own["parity"] = _PARITY_CODES[parity]
        fields |= {f"{port}_{name}": value for name, value in own.items()}
    return fields


async def read(receiver: ZodiacConversation) -> dict[str, Reading]:
    """Empty if the receiver does not answer. It must be in binary mode."""
    line = receiver.line
    for attempt in range(TRIES):
        if not (report := await receiver.report("1130")):
            break
        values = settings_in(report)
        other_framing = line.transport.sets_baud and values["framing"] != str(line.character_format)
        if receiver.may_be_old(values["baud"], attempt) or (other_framing and attempt < TRIES - 1):
            continue
        receiver.known.ports = report
        custom = Reading(None, "The port has a custom setting.")
        return {key: Reading(value) if value else custom for key, value in values.items()}
    return {}


async def try_framing(receiver: ZodiacConversation, framing: str) -> None:
    """Set our own port to a framing for a moment, so that `require_framing` knows if it can."""
    line, transport = receiver.line, receiver.line.transport
    old, new = line.character_format, parse_format(framing)
    if new == old or not transport.sets_baud or framing in receiver.known.port_refusals:
        return
    await line.turn(receiver.gap_s)
    try:
        await transport.set_character_format(new)
        receiver.known.port_refusals[framing] = ""
    except InputError as error:
        receiver.known.port_refusals[framing] = error.without_hint
    finally:
        await transport.set_character_format(old)


def require_framing(receiver: ZodiacConversation, framing: str) -> None:
    """Raises InputError if our own port could not follow the receiver to this framing."""
    transport = receiver.line.transport
    if not transport.sets_baud:
        raise InputError(
            f"The framing of {transport.name} is set at its far end, so we could not follow the "
            "receiver and it would be lost. Connect it by a serial port or rfc2217:// to change it."
        )
    if refusal := receiver.known.port_refusals.get(framing):
        raise InputError(f"The receiver would be lost, because we could not follow it: {refusal}")


class Follower:
    """Finds the receiver after a command that may change its speed or framing."""

    def __init__(
        self,
        receiver: ZodiacConversation,
        baud: int | None = None,
        form: CharacterFormat | None = None,
    ) -> None:
        """Make it before the command is sent. What is not given is expected to stay."""
        self._receiver = receiver
        self._old_baud, self._old_form = receiver.line.baud or 0, receiver.line.character_format
        self._baud, self._form = baud or self._old_baud, form or self._old_form

    @property
    def left_as(self) -> str:
        old, new = f"{self._old_baud} baud, {self._old_form}", f"{self._baud} baud, {self._form}"
        return f"The receiver's port is at {new}, or still at {old}."

    async def after_change(self) -> Found:
        """After a 1330. The receiver is in binary mode."""
        await self._receiver.line.pause(0.5 + self._receiver.line.wire_time(40))
        return await self._search((self._form, self._old_form), self._reports_our_framing)

    async def after_restart(self, is_there: Callable[[int], Awaitable[bool]]) -> Found:
        """Search after a restart, at which the strap pins or the ROM may choose another speed."""
        return await self._search((FORMAT_8N1, self._old_form), is_there)

    async def _search(
        self, forms: tuple[CharacterFormat, ...], is_there: Callable[[int], Awaitable[bool]]
    ) -> Found:
        receiver = self._receiver

        async def in_any_framing(tries: int) -> bool:
            for form in dict.fromkeys(forms):
                await receiver.line.set_character_format(form)
                if await is_there(tries):
                    return True
            return False

        await receiver.line.set_baud(self._old_baud)  # an earlier search may have been cut short
        found = await receiver.follow(self._baud, in_any_framing)
        receiver.timing.forget()
        form = receiver.line.character_format
        if found.baud and form != self._old_form:
            note = f"The receiver's framing is now {form}. Connect with that framing from now on."
            return found._replace(note=f"{found.note} {note}".strip())
        return found

    async def _reports_our_framing(self, tries: int) -> bool:
        """An answer alone is not enough: some framings can be heard under another."""
        ours = self._receiver.line.character_format
        for _ in range(TRIES):
            if not (report := await self._receiver.report("1130", tries)):
                return False
            if self._form == self._old_form or settings_in(report)["framing"] == str(ours):
                return True
        return False
