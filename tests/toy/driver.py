"""Reading and changing a toy. One message carries all of its settings."""

from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.contract.conversation import NO_ANSWER, Conversation
from gpsconsole.receivers.contract.driver import Driver
from gpsconsole.receivers.contract.fix_rates import every_nth, rates_after, seconds_between
from gpsconsole.receivers.contract.steps import Step
from gpsconsole.receivers.kit.actions import restart_job
from tests.toy.codec import ASK, CONFIG, RESTART, SET, STARTED, VERSION, encode, payload_of
from tests.toy.models import CABLE, MODEL


class ToyConversation(Conversation):
    gap_s = 0.05
    version = None

    def on_frame(self, frame):
        if payload_of(frame, STARTED) is not None:
            self.note_restart()

    def forget(self):
        self.version = None

    async def fetch(self, kind):
        return await self.ask(encode(ASK, kind), lambda frame: payload_of(frame, kind))


class Toy(Driver):
    def __init__(self, model, line, progress):
        self.conversation = ToyConversation(model, line, progress)
        self.actions = {"restart": self._restart}
        self._keys = set(MODEL.by_key)

    async def identify(self):
        receiver = self.conversation
        receiver.version = receiver.version or await receiver.fetch(VERSION)
        if receiver.version is None:
            return None
        receiver.status.firmware, receiver.status.serial = map(str, receiver.version)
        model = MODEL.narrowed(
            s for s in MODEL.settings if s.key != CABLE or receiver.version[0] > 1
        )
        self._keys = set(model.by_key)
        return model

    async def read(self, keys, request):
        if (config := await self.conversation.fetch(CONFIG)) is None:
            return dict.fromkeys(keys, NO_ANSWER)
        mask, interval_ms, nth, cable = config
        return {
            "elevation_mask": Reading(mask),
            "fix_interval": Reading(seconds_between(1, interval_ms / 1000)),
            "rate.fix": Reading(seconds_between(nth, interval_ms / 1000)),
            CABLE: Reading(cable),
        }

    def written_with(self, keys):
        return self._keys if keys else set()

    def changed_by(self, keys):
        return {"rate.fix"} if "fix_interval" in keys else set()

    def side_effects(self, changes, current):
        return rates_after(changes, current)

    def plan(self, changes, current):
        values, data = {**current, **self.side_effects(changes, current), **changes}, b""
        if self._keys <= values.keys():
            interval_s = values["fix_interval"]
            nth = every_nth("rate.fix", values["rate.fix"], interval_s, 255)
            mask, cable = values["elevation_mask"], values.get(CABLE, 0)
            data = encode(SET, mask, round(interval_s * 1000), nth, cable)
        return [[Step(f"Set: {', '.join(changes)}", data, tuple(changes))]]

    def _restart(self, arguments):
        return restart_job(self.conversation, "warm", encode(RESTART))


DRIVER = Toy
