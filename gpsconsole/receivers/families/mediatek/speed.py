"""Changing the speed. No query reports it: the proof is an answer at the new one."""

from gpsconsole.model.errors import InputError
from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.contract.conversation import NO_ANSWER
from gpsconsole.receivers.contract.steps import Response, Step
from gpsconsole.receivers.families.mediatek.conversation import MediaTekConversation
from gpsconsole.receivers.families.mediatek.packets import FAILED, ack_in, encode

_SETTLE_S = 0.25
_IDLE_S = 0.7  # a unit that is busy with the last command would miss this one
_WHY_REFUSED = "The speed may be too low for its output, or more than the firmware allows."


async def read(receiver: MediaTekConversation) -> Reading:
    line = receiver.line
    if not line.transport.sets_baud or line.native_usb:
        return Reading(None, "No query reports it, and this connection does not show it.")
    return Reading(line.baud, live=True) if await receiver.is_there() else NO_ANSWER


def step(receiver: MediaTekConversation, baud: int) -> Step:
    receiver.require_own_speed()
    line, data = receiver.line, encode(251, baud)

    async def perform() -> Response:
        old = line.baud or baud
        try:
            await line.set_baud(baud)
        except InputError as error:
            return Response(f"Not sent, as we could not follow. {error.without_hint}")
        await line.set_baud(old)
        # Most units do not acknowledge it. One that stays is told again, and heard for longer.
        for wait_s in (_SETTLE_S, receiver.reply_s):
            await line.turn(max(wait_s, _IDLE_S))
            with line.listen(lambda frame: ack_in(frame, 251)) as inbox:
                await receiver.send(data)
                ack = await inbox.next(wait_s)
            await line.turn(_SETTLE_S)
            refused = bool(ack and ack.refusal)
            if refused and await receiver.is_there():
                break
            found = await receiver.follow(baud, receiver.is_there)
            receiver.stamps.clear()
            if found.baud is None:
                await line.set_baud(old if refused else baud)
            if found.baud != old:
                return Response(note=found.note)
        if ack and ack.refusal:
            return Response(f"{ack.refusal} {_WHY_REFUSED if ack.result == FAILED else ''}".strip())
        return Response(note=f"The receiver stayed at {old} baud. Some firmware has a fixed speed.")

    return Step(
        f"Change the speed to {baud} baud, and follow it", data, ("baud",), perform, moves_line=True
    )
