"""The commands for a set of changes, in an order that never overloads the line."""

from collections.abc import Mapping

from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Value, Values, to_number
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL
from gpsconsole.receivers.contract.steps import Response, Round, Step
from gpsconsole.receivers.families.mediatek import queries, speed
from gpsconsole.receivers.families.mediatek.conversation import MediaTekConversation
from gpsconsole.receivers.families.mediatek.models import MODEL, PPS_MODES, PULSE, RATES
from gpsconsole.receivers.families.mediatek.output_steps import OutputRound
from gpsconsole.receivers.families.mediatek.packets import DONE, UNSUPPORTED, Ack, encode
from gpsconsole.receivers.families.mediatek.queries import COMMANDS, HOLD_SPEED

NO_WAY_BACK = "Only a factory restart brings a signal mask of 0 back."


def plan(
    receiver: MediaTekConversation, changes: Values, current: Values, exact: Mapping[str, str]
) -> list[Round]:
    """What makes room on the line goes first, and what takes room goes last."""
    if changes.get("signal_mask") == 0:
        raise InputError(f"signal_mask cannot be set to 0. {NO_WAY_BACK}")
    rounds: list[Round] = []
    if FIX_INTERVAL in changes or RATES.keys() & changes.keys():
        rounds.append(OutputRound(receiver, changes, current, exact).steps())
    if "constellations" in changes:
        fewer = _count(changes["constellations"]) <= _count(current.get("constellations"))
        step = _plain_step(receiver, "constellations", changes["constellations"], current)
        if flags := exact.get("constellations"):
            step = _step(receiver, step.text, encode(353, flags), step.keys)
        rounds.insert(0 if fewer else len(rounds), [step])
    # These follow the interval, since some cannot be switched on until it is a second again.
    if others := _other_steps(receiver, changes, current):
        rounds.append(others)
    if "baud" in changes:
        baud = int(to_number(changes["baud"]))
        faster = baud > (receiver.line.baud or 0)
        rounds.insert(0 if faster else len(rounds), [speed.step(receiver, baud)])
    return rounds


def response_to(ack: Ack | None) -> Response:
    if ack is None:
        return Response(acknowledgement="The receiver did not acknowledge it.")
    if ack.refusal:
        return Response(ack.refusal)
    return Response(
        acknowledgement=f"The receiver acknowledged it (PMTK001,{ack.command},{DONE}), but some "
        "acknowledge what they ignore."
    )


def _count(names: Value | None) -> int:
    return len(names) if isinstance(names, tuple) else 0


def _other_steps(receiver: MediaTekConversation, changes: Values, current: Values) -> Round:
    steps = [
        _plain_step(receiver, key, changes[key], current)
        for key in COMMANDS
        if key in changes and key != "constellations"
    ]
    if "static_hold_speed" in changes:
        steps.append(_hold_speed_step(receiver, changes["static_hold_speed"]))
    if all(key in changes for key in PULSE):
        length_ms = round(to_number(changes["pps_length"]) * 1000)
        data = encode(285, PPS_MODES.index(str(changes["pps_mode"])), length_ms)
        steps.append(_step(receiver, "Set the pulse and its length", data, PULSE))
    return steps


def _step(receiver: MediaTekConversation, text: str, data: bytes, keys: tuple[str, ...]) -> Step:
    async def perform() -> Response:
        return response_to(await receiver.tell(data))

    return Step(text, data, keys, perform)


def _plain_step(receiver: MediaTekConversation, key: str, value: Value, current: Values) -> Step:
    text = f"Set {key} to {MODEL.label(key, value)}"
    step = _step(receiver, text, COMMANDS[key](value), (key,))
    if key == "signal_mask" and current.get(key) == 0:
        return step._replace(warning=NO_WAY_BACK)
    return step


def _hold_speed_step(receiver: MediaTekConversation, speed_m_s: Value) -> Step:
    """The version need not name the chip, so the read-back decides which command it takes."""
    usual, older = queries.hold_speed_commands(speed_m_s)

    async def perform() -> Response:
        first = await receiver.tell(usual)
        if first is None or first.result != UNSUPPORTED:
            answer = await receiver.query(HOLD_SPEED)
            if isinstance(answer, list) and queries.value_in(HOLD_SPEED, answer) == speed_m_s:
                return Response()
        second = await receiver.tell(older)
        return response_to(second if first is None or first.result == UNSUPPORTED else first)

    label = MODEL.label("static_hold_speed", speed_m_s)
    text = f"Set static_hold_speed to {label}, by PMTK397 if this is not taken"
    return Step(text, usual, ("static_hold_speed",), perform)
