"""Telling a GN-80 from an FV-18 without changing either. Their default output is the same."""

from collections.abc import Sequence

from gpsconsole.link.worker import Worker
from gpsconsole.receivers.contract.detection import Detection, gps_only
from gpsconsole.receivers.contract.model import Identity
from gpsconsole.receivers.families.furuno import commands, status
from gpsconsole.receivers.families.furuno.codec import FURUNO
from gpsconsole.receivers.families.furuno.commands import DGPS, RATES
from gpsconsole.receivers.families.furuno.replies import GAP_S, pfec, query
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.nmea import Sentence

_BOTH = ("gn80", "fv18")
_WRONG_CHECKSUM = b"$PFEC,GPsrq*00\r\n"
_REPLY_S = 3.0


def recognise(frames: Sequence[Frame]) -> Identity | None:
    """$PFEC alone is no identity: Furuno's AIS units and radars send it too."""
    guess = None
    for frame in frames:
        test = _self_test(frame)
        if test and test.program[:7] in status.GN80_PROGRAMS:
            return Identity("gn80", firmware=test.firmware)
        fields = frame.fields if isinstance(frame, Sentence) else []
        if len(fields) > 12 and fields[0] == "GPGGA" and FURUNO.matches_gga(fields):
            doubt = "Its output is in Furuno's style, which a GN-80 and an FV-18 share."
            guess = Identity("gn80", doubt=doubt, candidates=(*_BOTH, "nmea"))
    return guess


async def ask(line: Worker, tries: int) -> Identity | None:
    with line.listen(_self_test) as tests:
        rates = await query(line, RATES, (), (), tries)
        if rates is None:
            return None
        if "tst" not in rates.items or "GGA" not in rates.items:
            rates = await query(line, RATES, ("tst", "GGA"), ("tst", "GGA"), 3) or rates
        if rates.items.get("tst") == "00":  # else the poll would switch it off
            await line.write(commands.poll("tst"), GAP_S)
        test = await tests.next(_REPLY_S)
    firmware = test.firmware if test else None
    if test and test.program[:7] in status.GN80_PROGRAMS:
        return Identity("gn80", firmware=firmware)
    # Each further sign is weak alone. True speaks for an FV-18.
    signs = [next(iter(rates.items), "") != "DTM"] if "GGA" in rates.items else []
    signs.append(await query(line, DGPS, ("D",), ("D",), 2) is not None)
    if not (test and all(signs)):
        with line.listen(lambda frame: pfec(frame, "GPssd")) as inbox:
            await line.write(_WRONG_CHECKSUM, GAP_S)
            signs.append(await inbox.next(_REPLY_S + 1) is not None)
    if all(signs):
        return Identity("fv18", firmware=firmware)
    if not any(signs) and not test:
        return Identity("gn80")
    guess = _BOTH[2 * sum(signs) > len(signs)]
    doubt = "It answers as a Furuno, but partly like a GN-80 and partly like an FV-18."
    if not any(signs):
        doubt = "It answers like a GN-80, but its firmware number is not a GN-80's."
    return Identity(guess, doubt=doubt, candidates=_BOTH)


def _self_test(frame: Frame) -> status.SelfTest | None:
    return status.self_test(pfec(frame, "GPtst") or [])


DETECTION = Detection(recognise, ask, could_send=gps_only)
