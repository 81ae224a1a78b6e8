"""The fields of 1217 and 1221 that the 1996 manual reserves and later firmware uses.

Early firmware must be sent zeros there, and what it reports there is undefined. Later firmware
must be sent back what it reports, or it would lose settings that we do not offer.
"""

from collections.abc import Mapping
from typing import Any

from gpsconsole.receivers.contract.conversation import TRIES
from gpsconsole.receivers.families.zodiac.codec.messages import DEAD_RECKONING
from gpsconsole.receivers.families.zodiac.conversation import ZodiacConversation

_JAMMING, _THRESHOLD = "jamming_detection_bit", "cn0_threshold"
_FILTER_OFF = "measurement_filtering_off"
_CARRIED_BY = {1217: DEAD_RECKONING, 1221: (_JAMMING,)}
_ALL_ONES = 127  # of the threshold's seven bits


def fields_in(report: Mapping[str, Any], early_firmware: bool) -> dict[str, Any]:
    """Those that a decoded 1012 really reports. Bits that are all set are only filling."""
    names: list[str] = []
    if not early_firmware and report[_THRESHOLD] != _ALL_ONES:
        names += [_JAMMING, _THRESHOLD, _FILTER_OFF]
    if not early_firmware and not all(report[name] for name in DEAD_RECKONING):
        names += DEAD_RECKONING
    return {name: report[name] for name in names}


def reports_filtering(fields: Mapping[str, Any]) -> bool:
    """Whether 1012 reports the measurement filter. With all these bits zero, it may not."""
    return any(fields.get(name) for name in (_JAMMING, _THRESHOLD, _FILTER_OFF))


def to_write_back(message: int, fields: Mapping[str, Any] | None) -> dict[str, Any]:
    return {
        name: fields[name] for name in _CARRIED_BY.get(message, ()) if fields and name in fields
    }


def warning(message: int, receiver: ZodiacConversation) -> str:
    """What writing this message may change that cannot be written back."""
    if receiver.early_firmware:
        return ""
    fields = receiver.known.later_fields
    if message == 1217 and fields is not None and not to_write_back(message, fields):
        return (
            "Later firmware has dead-reckoning criteria in message 1217. This unit does not report "
            "them, so they are written as off."
        )
    if message != 1221:
        return ""
    lost = "a C/No threshold"
    if fields and fields.get(_THRESHOLD):
        lost = f"its C/No threshold of {fields[_THRESHOLD]} dB-Hz"
    elif fields is not None and _JAMMING not in fields:
        lost += " and jamming detection"
    return (
        "The reserved fields of message 1221 are sent as zeros, as the manuals require. Later "
        f"firmware may keep {lost} there, which could be reset."
    )


async def keep_after_1221(
    receiver: ZodiacConversation, sent: Mapping[str, Any], before: Mapping[str, Any]
) -> None:
    """Check the later fields after a write of the fields `sent`, and tell the user of a change.

    It is not documented whether 1012 reports the jamming bit as 1221 takes it or inverted. If it
    has turned over, the message is sent again with the opposite.
    """
    if _JAMMING not in before or receiver.known.later_fields is None:
        return  # it has none, or it has since restarted or been swapped
    shown = {name: value for name, value in sent.items() if name != _JAMMING}
    after = await _report_showing(receiver, shown)
    if after and after[_JAMMING] != before[_JAMMING]:
        await receiver.send(receiver.message(1221, **shown, **{_JAMMING: not sent[_JAMMING]}))
        after = await _report_showing(receiver, {_JAMMING: before[_JAMMING]})
    if after and after[_JAMMING] != before[_JAMMING]:
        receiver.status.warned.send(
            "Writing message 1221 changed the receiver's jamming detection, and it did not go back."
        )
    if after and after[_THRESHOLD] != before[_THRESHOLD]:
        receiver.status.warned.send(
            f"Writing message 1221 changed the receiver's C/No threshold from {before[_THRESHOLD]} "
            f"to {after[_THRESHOLD]} dB-Hz. No command to set it is documented."
        )


async def _report_showing(
    receiver: ZodiacConversation, fields: Mapping[str, Any]
) -> Mapping[str, Any] | None:
    """A 1012 with these values, which an old reply would lack. Failing that, the last one."""
    report = None
    for _ in range(TRIES):
        report = await receiver.report("1012")
        if not report or all(report[name] == value for name, value in fields.items()):
            break
    return report
