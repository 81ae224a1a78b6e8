"""The commands for a set of changes, in a safe order.

The reset comes before the sentences are switched, since it may undo that, unless they must make
room for a lower speed. A sentence goes off only while another is seen to be on, since a silent
Garmin seems dead.
"""

from collections.abc import Mapping

from gpsconsole.link.worker import Worker
from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Value, Values, plain, to_number
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL
from gpsconsole.receivers.contract.steps import Response, Round, Step
from gpsconsole.receivers.families.garmin import protocol
from gpsconsole.receivers.families.garmin.codec import BACK_TO_NMEA
from gpsconsole.receivers.families.garmin.conversation import (
    LONGEST_WATCHED_INTERVAL_S,
    GarminConversation,
    watch_rates,
    why_no_effect,
)
from gpsconsole.receivers.families.garmin.models import (
    AFTER_RESET,
    CYCLE_RATES,
    NO_USER_DATUM,
    PGRMT_RATE,
    USER,
    WGS84,
)
from gpsconsole.receivers.families.garmin.protocol import EXTRA, KEYS, MAIN
from gpsconsole.receivers.families.garmin.resetting import BINARY_OFF, Resets
from gpsconsole.receivers.kit.line import SizeBudget
from gpsconsole.receivers.kit.ordering import SILENT, rate_stages

DATUM_KEYS = ("datum", "user_datum")
_REFUSED = "The receiver refused: it answered with its standing values. This model may lack it."
_LAST_SENTENCE = "A Garmin with every sentence off seems dead. Leave one on, such as rate.rmc."
_SPEED_WARNING = "Garmin binary runs at 9600 baud. NMEA has a speed of its own, usually 4800 baud."
_RESET_WARNING = "Speed and pulse take effect only at a reset, which interrupts the fix."
# In the order of CYCLE_RATES. From real output, with twelve satellites in view.
_SIZES = dict(zip(CYCLE_RATES, (70, 73, 55, 210, 45, 40, 32, 78, 18, 26, 30), strict=True))


def line_budget(line: Worker) -> SizeBudget:
    """A Garmin drops nothing on a full line, but sends everything less often than it was asked."""
    return SizeBudget(line, _SIZES, also=[FIX_INTERVAL])


def misfit_rates(wanted: Values, interval_s: Value) -> dict[str, str]:
    seconds = plain(to_number(interval_s))
    why = (
        f"A Garmin sends a sentence with every output or not at all. Give 0 or {seconds}, the "
        "output interval."
    )
    return {key: why for key in CYCLE_RATES if wanted.get(key, 0) not in (0, interval_s)}


class Planner:
    def __init__(
        self, receiver: GarminConversation, resets: Resets, exact: Mapping[str, str]
    ) -> None:
        self._receiver = receiver
        self._resets = resets
        self._exact = dict(exact)
        self._was_silent = SILENT in exact.values()

    def plan(self, changes: Values, current: Values) -> list[Round]:
        self._check(changes, current)
        at_once = {k: v for k, v in changes.items() if k not in (*AFTER_RESET, "protocol")}
        if self._receiver.fast_interval_s:
            at_once.pop(FIX_INTERVAL, None)
        # A value that cannot be proved is sent alone, so that a refusal is known to be for it.
        doubtful = {k: at_once.pop(k) for k in list(at_once) if why_no_effect(self._receiver, k)}
        main, extra = (self._stores(address, at_once, current) for address in (MAIN, EXTRA))
        main += (step for address in KEYS for step in self._stores(address, doubtful, current))
        # A sentence that is on takes the new interval by itself.
        moved = tuple(k for k in CYCLE_RATES if extra and changes.get(k) and current.get(k))
        extra = [step._replace(keys=step.keys + moved) for step in extra]
        reset = self._with_reset({key: changes[key] for key in AFTER_RESET if key in changes})
        # A restart shows best in output that comes often.
        if to_number(changes.get(FIX_INTERVAL, 0)) > to_number(current.get(FIX_INTERVAL, 1)):
            settings = [main, reset, extra]
        else:
            settings = [main + extra, reset]
        switched = {key: new for key, new in changes.items() if key not in moved}
        making_room, sentences = self._sentence_rounds(switched, current)
        protocol = self._back_to_nmea() if "protocol" in changes else []
        return [steps for steps in (protocol, making_room, *settings, *sentences) if steps]

    def _sentence_rounds(self, changes: Values, current: Values) -> tuple[Round, list[Round]]:
        """The round that makes room for a lower speed, which may be empty, and the others."""
        line, after = self._receiver.line, {**current, **changes}
        interval_s = after.get(FIX_INTERVAL, self._receiver.output.interval_s)

        def fits(values: Values) -> bool:
            """Two sentences always count as fitting, since a full line only slows a Garmin."""
            on = {key: interval_s for key in CYCLE_RATES if values.get(key)}
            output = {**after, **dict.fromkeys(CYCLE_RATES, 0), **on}
            return len(on) <= 2 or line_budget(line).fits(output)

        stages = rate_stages(changes, current, fits, ["rate.pgrmf"])
        rounds, staying = [], list(CYCLE_RATES)
        for stage in stages:
            staying = [key for key in staying if stage.get(key, True)]
            rounds.append(
                [self._switch_on(k) if stage[k] else self._switch_off(k, staying) for k in stage]
            )
        slower = "baud" in changes and to_number(changes["baud"]) < (line.baud or 0)
        if slower and stages and not any(stages[0].values()) and not fits(current):
            return rounds[0], rounds[1:]
        return [], rounds

    def _check(self, changes: Values, current: Values) -> None:
        after = {**current, **changes}
        interval_s = after.get(FIX_INTERVAL, self._receiver.output.interval_s)
        if misfits := misfit_rates(changes, interval_s):
            raise InputError("\n".join(f"{key}: {why}" for key, why in misfits.items()))
        known = [after[key] for key in CYCLE_RATES if key in after]
        all_known = len(known) >= len(CYCLE_RATES) - (0 if EXTRA in self._receiver.replies else 2)
        silences = all_known and not any(known) and any(current.get(key) for key in CYCLE_RATES)
        if silences and not self._was_silent:
            raise InputError(_LAST_SENTENCE)
        lacks_figures = after.get("user_datum", NO_USER_DATUM) == NO_USER_DATUM
        if changes.keys() & DATUM_KEYS and lacks_figures and after.get("datum", USER) == USER:
            raise InputError("Give datum=WGS84, or user_datum=a,1/f,dx,dy,dz for datum 96.")
        if "baud" in changes:
            self._receiver.require_own_speed()
        if changes.keys() & AFTER_RESET and "protocol" not in changes:
            self._resets.refuse_if_binary_is_stored()

    def _stores(self, address: str, changes: Values, current: Values) -> Round:
        values = {key: changes[key] for key in KEYS[address] if key in changes}
        keys = tuple(values)
        if not keys:
            return []
        if values.get("user_datum") == NO_USER_DATUM:
            values.setdefault("datum", current.get("datum", WGS84))
        elif values.get("datum") == USER:
            values.setdefault("user_datum", current.get("user_datum", NO_USER_DATUM))

        async def perform() -> Response:
            return Response(await self._store(address, values))

        data = self._command(address, values)
        return [Step(f"Set: {', '.join(keys)}", data, keys, perform, self._warning(values))]

    def _command(self, address: str, values: Values) -> bytes:
        return protocol.command(address, values, self._receiver.extra_fields, self._exact)

    async def _store(self, address: str, values: Mapping[str, Value]) -> str:
        """Returns the refusal, if any. A bad field spoils a command, so then each goes alone."""
        refused = await self._is_refused(address, values)
        datum = {key: values[key] for key in DATUM_KEYS if key in values}
        parts = [{key: value} for key, value in values.items() if key not in datum]
        if datum:
            parts.append(datum)
        if refused and len(parts) > 1:
            refused = any([await self._is_refused(address, part) for part in parts])
        return _REFUSED if refused else ""

    async def _is_refused(self, address: str, values: Mapping[str, Value]) -> bool:
        self._receiver.just_stored |= values.keys()
        reply = await self._receiver.tell(self._command(address, values))
        if FIX_INTERVAL in values:
            self._receiver.output.rhythm_changed()
        standing = protocol.decode(reply) if reply and protocol.is_answer(reply) else {}
        return any(key in standing and standing[key].value != new for key, new in values.items())

    def _with_reset(self, values: dict[str, Value]) -> Round:
        if not values:
            return []
        resets, refusals = self._resets, dict[str, str]()

        def store(address: str, own: Values) -> Step:
            async def perform() -> None:
                resets.owed |= own
                refusals[address] = await self._store(address, own)

            text, data = f"Store: {', '.join(own)}", self._command(address, own)
            return Step(text, data, (*own,), perform, moves_line="baud" in own)

        async def reset() -> Response:
            # Until a reset, a good command too may be answered with the values in effect.
            if self._receiver.reported("protocol") == "binary":
                resets.unproved |= resets.owed
                resets.owed = {}
                return Response("Stored, but not reset: the reset would bring Garmin binary.")
            note = await resets.reset_keeping_sentences(refused=bool(refusals.get(MAIN)))
            return Response(max(refusals.values()), note=note)

        moves = "baud" in values
        text = "Reset the receiver" + (f", and follow it to {values['baud']} baud" if moves else "")
        parts = {each: {k: values[k] for k in KEYS[each] if k in values} for each in KEYS}
        return [
            Step("Note the sentences, which a reset may change", b"", perform=resets.await_pgrmt),
            *(store(address, own) for address, own in parts.items() if own),
            Step(text, protocol.RESET, (*values,), reset, _RESET_WARNING, moves_line=moves),
        ]

    def _back_to_nmea(self) -> Round:
        resets, line = self._resets, self._receiver.line
        old_baud = line.baud

        async def reset() -> Response:
            note = (await resets.reset()).note if "protocol" in resets.owed else ""
            if not note and line.baud != old_baud:
                note = f"The receiver is now at {line.baud} baud."
            return Response(note=note)

        leave = Step(
            "Leave Garmin binary", BACK_TO_NMEA, ("protocol",), resets.leave_binary, _SPEED_WARNING
        )
        steps = [
            Step("Store: protocol", BINARY_OFF, ("protocol",), resets.store_nmea),
            Step(
                "Reset the receiver, and follow it to its speed",
                protocol.RESET,
                ("protocol",),
                reset,
            ),
        ]
        return [leave, *steps] if self._receiver.in_binary else steps

    def _switch_on(self, key: str) -> Step:
        return Step(
            f"Switch on: {key}",
            protocol.switch_sentence(key, True),
            (key,),
            lambda: self._receiver.switch_sentence(key, True),
        )

    def _switch_off(self, key: str, staying: list[str]) -> Step:
        receiver = self._receiver

        async def perform() -> Response:
            may_be_last = key != PGRMT_RATE and not any(map(receiver.output.is_on, staying))
            if may_be_last and not self._was_silent:
                others = await watch_rates(receiver, staying, staying)
                too_slow = receiver.output.interval_s > LONGEST_WATCHED_INTERVAL_S
                if not (staying and too_slow) and not any(r.value for r in others.values()):
                    return Response(f"Not sent. {_LAST_SENTENCE}")
            await receiver.switch_sentence(key, False)
            return Response()

        data = protocol.switch_sentence(key, False, receiver.output.talkers.get(key, "GP"))
        return Step(f"Switch off: {key}", data, (key,), perform)

    def _warning(self, values: Values) -> str:
        warnings = []
        if values.get("require_dgps"):
            warnings.append("With require_dgps on, there is no fix at all without corrections.")
        if to_number(values.get(FIX_INTERVAL, 0)) > 2:
            warnings.append(
                f"The receiver will be silent for {values[FIX_INTERVAL]} s at a time, which other "
                "programs may take for a fault."
            )
        mode = self._receiver.replies.get(EXTRA, {}).get("sbas")
        if "sbas" in values.keys() - self._exact.keys() and mode and mode.raw in ("A", "R"):
            warnings.append("The receiver takes RTCM corrections now, and then no longer will.")
        return " ".join(warnings)
