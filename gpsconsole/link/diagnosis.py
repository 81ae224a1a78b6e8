"""Why no receiver can be heard on a line, and what to do about it."""

from collections import deque

from gpsconsole.link.worker import Worker
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.rtcm import is_rtcm

_SAMPLE = 4096
_GLITCH_BYTES = 16
_SILENT_S = 5
_POWER_AND_WIRE = (
    "Check that the receiver has power, and that its transmit wire goes to this port's "
    "receive wire."
)
_MAY_BE_SILENT = "Some are silent until they are set up: the console finds those too."
DEAD_LINE = f"Not one byte has come so far. {_POWER_AND_WIRE}"
NO_ANSWER_THROUGH_GPSD = (
    "The receiver answers no question through gpsd. A read-only gpsd drops them without a word, so "
    "start it without -b. Otherwise check the wire to the receiver's input, and the model."
)


class LineDiagnosis:
    """Watches a line for what a diagnosis will need."""

    def __init__(self, line: Worker) -> None:
        self.heard_receiver = False
        self.echoed = False
        self._line = line
        self.corrections_baud: int | None = None
        """The speed at which a sound RTCM 3 frame came, which proves it to be the right one."""
        self._sample = b""
        self._sent: deque[bytes] = deque(maxlen=4)
        line.sent.add(self._sent.append)
        line.received.add(self._keep)
        line.frames.add(self._judge)

    @property
    def heard_noise(self) -> bool:
        return self._line.health.bytes_received > _GLITCH_BYTES

    def is_ours(self, frame: Frame) -> bool:
        return any(frame.raw in data for data in self._sent)

    def foreign_protocol(self) -> str:
        if (foreign := self._line.codecs.foreign_in(self._sample)) is None:
            return ""
        baud = self.corrections_baud or self._line.baud
        speed = f" at {baud} baud" if baud else ""
        return (
            f"The device speaks {foreign.name}{speed}, which gpsconsole does not. "
            f"{foreign.cure_for_port}"
        )

    def explain(self, speeds: str = "") -> str:
        """`speeds` says which were tried, if not only the present one."""
        name, baud = self._line.transport.name, self._line.baud
        tried = f" at {speeds or f'{baud} baud'}" if speeds or baud else ""
        if self.heard_receiver and self._line.clock.now() - self._line.last_byte_at > _SILENT_S:
            return "The receiver has gone silent, and does not answer. Check its power and cable."
        if self.heard_receiver and self._line.transport.through_gpsd:
            return NO_ANSWER_THROUGH_GPSD
        if self.heard_receiver and self._line.is_full:
            return (
                "The receiver's output fills the line, and no answer gets through. Switch a "
                "message off with a raw command, or connect to another of its ports."
            )
        if self.heard_receiver:
            return (
                "The receiver talks but does not answer. Check the wire to its input, and that "
                "the model is right. Noise can shut its input until it is switched off and on."
            )
        if self.echoed:
            return (
                f"{name} only echoes our own bytes. Remove the loopback plug, or look for a short "
                "between the transmit and receive wires."
            )
        if self.heard_noise:
            speed = "" if speeds else "the speed (name no speed, and it is searched for), "
            return self.foreign_protocol() or (
                f"Only noise came from {name}{tried}. Check {speed}the ground wire, and the signal "
                "levels: RS-232 and TTL are each other's inverse."
            )
        unasked = "" if self._sent or self._line.unwritable else f" {_MAY_BE_SILENT}"
        return f"Nothing was heard from {name}{tried}. {_POWER_AND_WIRE}{unasked}"

    def _keep(self, data: bytes) -> None:
        if not self.heard_receiver:
            self._sample = (self._sample + data)[-_SAMPLE:]

    def _judge(self, frames: list[Frame]) -> None:
        if frames and not self.heard_receiver:
            if any(map(is_rtcm, frames)):
                self.corrections_baud = self._line.baud
            ours = [self.is_ours(frame) for frame in frames if not is_rtcm(frame)]
            self.echoed |= any(ours)
            self.heard_receiver = not all(ours)
