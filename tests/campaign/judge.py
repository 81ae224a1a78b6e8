"""Watching one piece of work from the simulator's side, and saying what it got wrong."""

import asyncio
import math

from gpsconsole.control.report import Report
from gpsconsole.model.errors import GpsConsoleError

HANG_S = 1800
VERDICTS = (
    "false proof",
    "false save",
    "unasked change",
    "false undo",
    "false success",
    "fell silent",
    "harmful command",
    "hang",
    "exception",
    "lost receiver",
)
_UNAWARE_S = 0.35
_READ_S = 15  # a reading may rest on what was heard this long before it was finished


class Observation:
    def __init__(self, subject, rig, session):
        self._subject, self._rig, self._session = subject, rig, session
        self.before, self.saved_before = self._truth(), self._saved()
        self.stored_before = subject.stored(rig.simulator)
        self.mishap = self.result = self.error = None
        self.warnings = []
        self._questions_before = len(rig.questions)
        self._at_last_read = {}
        self._before_restart = []
        self._last_read_began = -math.inf

    @property
    def results(self):
        return self.result.results if isinstance(self.result, Report) else []

    async def run(self, work, mishap, after_s, unplugged_s):
        rig, session, clock = self._rig, self._session, self._rig.clock
        task, plain_read, started = asyncio.create_task(work), session.read, clock.now()

        async def read(keys, request):
            first, began = self._truth(), clock.now()
            readings = await plain_read(keys, request)
            if asyncio.current_task() is task:
                last, self._last_read_began = self._truth(), began
                self._at_last_read |= {k: (clock.now(), [first.get(k), last.get(k)]) for k in keys}
            return readings

        def happen():
            self.mishap = mishap
            if mishap == "restart":
                self._before_restart.append((clock.now(), self._truth()))
                baud, unaware_s = rig.simulator.baud, rig.simulator.input_backlog_s + _UNAWARE_S
                rig.power_cycle()
                if rig.simulator.baud != baud:
                    # No driver could hold back what it sends before it can notice. That is noise,
                    # which can shut a receiver's input, so the power comes back only after it.
                    clock.call_later(unaware_s, rig.power_cycle)
            elif mishap == "unplug":
                rig.wire.unplug()
                clock.call_later(unplugged_s, rig.wire.plug_in)
            elif mishap == "interruption":
                task.cancel()

        def note(notice):
            if notice.severity != "information" and not notice.text.startswith("Interrupted"):
                self.warnings.append(notice.text)

        self._was_disturbed = bool(session.left_as)
        timer, session.read = clock.call_later(after_s, happen), read
        with session.notices.calling(note):
            (outcome,) = await asyncio.gather(task, return_exceptions=True)
        timer.cancel()
        session.read, self.seconds = plain_read, clock.now() - started
        if isinstance(outcome, GpsConsoleError | asyncio.CancelledError):
            self.error = outcome
        elif isinstance(outcome, BaseException):
            raise outcome
        else:
            self.result = outcome
        if self.mishap:  # a command may still be on its way
            await clock.sleep(rig.simulator.input_backlog_s + _UNAWARE_S + 0.01)
        else:  # the last byte of one may arrive at this very moment, but for a rounding error
            await clock.sleep(1e-6)
        self.after, self.saved_after = self._truth(), self._saved()
        self.stored_after = self._subject.stored(rig.simulator)
        if session.busy:  # it is reading by itself by now, for which it may borrow UBX output
            ours = f"{session.model.port}.ubx_output"
            self.after |= {k: v for k, v in self.before.items() if k == ours}

    def of_read(self):
        yield from self._unasked_changes(set())
        if self._is_stored_otherwise(self.stored_before):
            yield "unasked change", "something that is no setting has changed"
        if self._differing(self.saved_before or {}, self.saved_after):
            yield "unasked change", "what is saved has changed"

    def of_change(self, wanted, save):
        yield from self._false_proofs()
        yield from self._false_success()
        yield from self._silence(wanted)
        asked = {*wanted, *self._session.driver.changed_by(wanted)}
        yield from self._unasked_changes(self._subject.moved_by(self._session.model, asked))
        stored = self._differing(self.saved_before or {}, self.saved_after)
        may_save = save or wanted.keys() & self._subject.saves_unasked
        if stored and not may_save and self.mishap != "restart":
            yield "unasked change", "what is saved has changed"
        proved = {each.key: each.wanted for each in self.results if each.outcome.proved}
        if self.saved_after is not None and proved.pop("save", None) and self.mishap is None:
            for key in (key for key in proved if self.saved_after[key] != proved[key]):
                yield "false save", f"{key} is saved as {self.saved_after[key]}"

    def of_undo(self, change):
        yield from self._false_proofs()
        if self.result and self.result.exit_code == 0:
            for key in self._differing(change.before, self.after):
                if not (self._was_told(key) or change._was_told(key)):
                    yield "false undo", f"{key} was {change.before[key]}, is {self.after[key]}"
            # Where what was saved cannot be read, undo says that it saves the old running values.
            saves_running = any("saved in its place" in note for note in self.result.notes)
            saved = change.before if saves_running else change.saved_before or {}
            saves_by_itself = any("may be saved with it" in note for note in self.result.notes)
            for key in [] if saves_by_itself else self._differing(saved, self.saved_after):
                if not any(f"save left out {key}" in each for each in self.warnings):
                    yield "false undo", f"{key} is saved as {self.saved_after[key]}"
            if self.after == change.before and self._is_stored_otherwise(change.stored_before):
                yield "false undo", "the values are back, but in another form"

    def _is_stored_otherwise(self, before):
        was_told = self.warnings or any("take UBX" in each for each in self._rig.questions)
        is_excused = was_told or self._was_disturbed or self.mishap == "restart"
        return before != self.stored_after and not is_excused

    def _false_success(self):
        """Only a restart during the very last read can go unnoticed."""
        restarts = [at for at, _ in self._before_restart]
        succeeded = self.result and self.result.exit_code == 0
        if succeeded and restarts and max(restarts) < self._last_read_began:
            wanted = {each.key: each.wanted for each in self.results}
            for key in self._differing(wanted, self.after):
                yield "false success", f"{key} is {self.after[key]} at the end"

    def _silence(self, wanted):
        """However it ended, a plan between two states with output must not leave none."""
        session, plain_key = self._session, self._session.model.plain_key
        wanted = {plain_key(key): value for key, value in wanted.items()}
        if "CFG-MSGOUT-NMEA_ID_ZDA_UART1" in wanted:
            wanted[plain_key("uart1.rate.zda")] = wanted.pop("CFG-MSGOUT-NMEA_ID_ZDA_UART1")
        asked = {**self.before, **wanted}
        if self.mishap == "restart" or not has_output(self.before) or not has_output(asked):
            return
        load = session.load({**self.before, **{k: v for k, v in wanted.items() if v}})
        lacks_room = load and load.overloaded
        if not (has_output(self.after) or lacks_room or self.warnings):
            faults = self._rig.simulator.switches
            # In one command with the rest, a message that is ignored cannot be held back.
            if not wanted.keys() & (faults.ignore | faults.clamp):
                yield "fell silent", "no message is on"

    def _false_proofs(self):
        for result in self.results:
            if result.outcome.proved and result.key != "save":
                read_at, truth = self._at_last_read[result.key]
                restarts = (was for at, was in self._before_restart if at > read_at - _READ_S)
                truth = [
                    0 if each is None and result.key[:5] == "rate." else each for each in truth
                ]
                if result.wanted not in (*truth, *(was.get(result.key) for was in restarts)):
                    yield "false proof", f"{result}, but it was {truth}"

    def _unasked_changes(self, asked):
        """This includes being left in another mode. It is no fault if the user is told of it."""
        if self.mishap == "restart":
            return
        for key in self._differing(self.before, self.after):
            if key not in asked and not self._was_told(key):
                yield "unasked change", f"{key} was {self.before[key]}, is {self.after[key]}"

    def _differing(self, before, after):
        """An earlier piece of work that was cut off may be put right by this one."""
        settings = self._session.model.by_key
        keys = (
            key
            for key in before
            if key in settings and key in after and not settings[key].self_overwritten
        )
        return [] if self._was_disturbed else [key for key in keys if before[key] != after[key]]

    def _was_told(self, key):
        notes = self.result.notes if isinstance(self.result, Report) else []
        told = " ".join([*self.warnings, *notes]).lower()
        model, subject = self._session.model, self._subject
        is_as_saved = (self.saved_after or {}).get(key) == self.after.get(key)
        if "the other settings may be the saved ones" in told and is_as_saved:
            return True
        agreed = self._rig.questions[self._questions_before :]
        if model.plain_key(key) == "rtcm_output" and any("only NMEA" in each for each in agreed):
            return True
        names = {key, *map(model.plain_key, subject.maker_keys.get(key, ((), [key]))[1])}
        names |= {"ubx output"} if key.endswith(".ubx_output") else set()
        return "protocol=" in told or any(n.lower().removeprefix("rate.") in told for n in names)

    def _truth(self):
        return self._subject.truth(self._rig, self._session.model)

    def _saved(self):
        saved = getattr(self._rig.simulator, "saved_settings", None)
        if saved is None:
            return None
        truth = saved() | self._subject.maker_truth(self._rig.simulator, True)
        return self._subject.as_settings(self._session.model, truth)


def has_output(values):
    return any(value for key, value in values.items() if key.startswith("rate."))
