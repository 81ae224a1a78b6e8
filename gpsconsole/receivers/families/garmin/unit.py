"""Finding out which of the family's settings one unit has. No query names the model."""

import re
from dataclasses import replace

from gpsconsole.model.kinds import Number
from gpsconsole.model.setting import Setting
from gpsconsole.receivers.contract.conversation import TRIES
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL
from gpsconsole.receivers.contract.model import Model
from gpsconsole.receivers.families.garmin import config
from gpsconsole.receivers.families.garmin.binary import is_binary_output
from gpsconsole.receivers.families.garmin.config import EXTRA, MAIN, START
from gpsconsole.receivers.families.garmin.conversation import GarminConversation
from gpsconsole.receivers.families.garmin.models import CYCLE_RATES, MODEL, PGRMT_RATE, OffOr

_FAST_S = 0.2
_NEWER_SENTENCES = ("rate.pgrmm", "rate.pgrmb")
_MISSES_NEEDED = 3
_PROMPT_REPLY_S = 1.0
_WITHOUT_EFFECT = {
    "position_averaging": "1[678]x",
    "velocity_filter": "18x",
    **dict.fromkeys(("beacon_frequency", "beacon_bit_rate", "beacon_scan"), "1[67]x|18"),
}
"""The models that store and report a field, but do not use it. All have a long PGRMC1."""
_LONG_PGRMC1 = 13


async def identify(receiver: GarminConversation) -> Model | None:
    if not receiver.identified and not await _learn(receiver):
        return None
    if receiver.in_binary:
        return MODEL
    keys = {key for reply in receiver.replies.values() for key in reply}
    keys |= {*CYCLE_RATES, PGRMT_RATE}
    if EXTRA not in receiver.replies:
        keys -= set(_NEWER_SENTENCES)
    settings = [each for each in MODEL.settings if each.key in keys]
    if fast_s := receiver.fast_interval_s:
        model = MODEL.narrowed(_at_fixed_interval(each, fast_s) for each in settings)
        return replace(model, presets=_presets_at(fast_s))
    return MODEL.narrowed(settings)


def why_no_effect(receiver: GarminConversation, key: str) -> str:
    """Why a stored value may do nothing on this unit. Empty if it is known to be used."""
    fields, product = receiver.extra_fields, receiver.status.product
    if key not in _WITHOUT_EFFECT or len(fields) <= _LONG_PGRMC1:
        return ""
    if key == "position_averaging" and config.has_low_velocity_threshold(fields):
        return ""
    if product is None:
        return "Some models store it without effect, and no PGRMT has named this one."
    unused = re.match(f"GPS ?({_WITHOUT_EFFECT[key]})", product, re.IGNORECASE)
    return f"The {product} stores it without effect." if unused else ""


def _at_fixed_interval(setting: Setting, seconds: float) -> Setting:
    if setting.key == FIX_INTERVAL:
        return replace(setting, kind=_Only(seconds, seconds, "s", 0.001), default=seconds)
    if setting.key in CYCLE_RATES:
        return replace(setting, kind=OffOr(high=seconds, step=0.001))
    return setting


class _Only(Number):
    @property
    def allowed(self) -> str:
        return f"only {self.high} s on this model"


def _presets_at(seconds: float) -> dict[str, dict[str, object]]:
    return {
        name: {
            key: seconds if value and key in (FIX_INTERVAL, *CYCLE_RATES) else value
            for key, value in values.items()
        }
        for name, values in MODEL.presets.items()
    }


async def _learn(receiver: GarminConversation) -> bool:
    receiver.show_progress("Identifying the receiver")
    with receiver.line.listen(lambda frame: is_binary_output(frame) or None) as binary:
        if receiver.in_binary and await binary.next(1.5):
            return True
        for _ in range(TRIES):
            if await receiver.settings(MAIN, 1):
                break
            if await binary.next(0):
                return True
        else:
            return False
    if not await _ask_for_extra(receiver):
        return False
    receiver.fast_interval_s = await _fast_interval(receiver)
    receiver.note_interval()
    receiver.identified = True
    return True


async def _ask_for_extra(receiver: GarminConversation) -> bool:
    """Older models lack PGRMC1, and say nothing. That counts only while PGRMC is answered."""
    had_it = receiver.replies.pop(EXTRA, None) is not None
    needed, failures = _MISSES_NEEDED * (2 if had_it else 1), 0
    while needed and failures <= 2 * TRIES:
        with receiver.line.listen(lambda frame: config.answer_in(frame, EXTRA)) as inbox:
            await receiver.send(config.query(EXTRA))
            await inbox.next(_PROMPT_REPLY_S)
        if EXTRA in receiver.replies:
            return True
        answered = await receiver.settings(MAIN, 1)
        if EXTRA in receiver.replies:
            return True
        needed += -1 if answered else 1
        failures += not answered
    return not needed


async def _fast_interval(receiver: GarminConversation) -> float | None:
    """The 5 Hz models report an interval of 1 s. Their times have tenths, and the others' none."""
    output, line = receiver.output, receiver.line
    if "5hz" in (receiver.status.product or "").lower():
        return _FAST_S
    if not output.tenths:
        fields = await receiver.ask(
            config.query(START), lambda frame: config.fields_of(frame, START), TRIES
        )
        if not output.tenths:
            tenths = fields and re.fullmatch(r"\d{6}\.\d", config.field_at(fields, 6))
            return _FAST_S if tenths or 0 < (output.period_s or 0) < 0.7 else None
    deadline = receiver.clock.now() + 1.5
    while None not in output.tenths and len(set(output.tenths)) < 2:
        if receiver.clock.now() > deadline:
            # A full line can stretch a 5 Hz model's cycle to whole seconds.
            return _FAST_S if (line.load or 0) > 0.75 else None
        await line.pause(0.2)
    return None if None in output.tenths else _FAST_S
