"""Telling a toy. None of its raw commands is dangerous."""

from gpsconsole.receivers.contract.detection import Detection
from gpsconsole.receivers.contract.model import Identity
from gpsconsole.receivers.contract.raw import RawCommands
from gpsconsole.receivers.kit.detecting import ask_by
from tests.toy.codec import ASK, FIX, VERSION, encode, payload_of

_TOY = Identity("toy", "binary")


def recognise(frames):
    return _TOY if any(payload_of(frame, FIX) for frame in frames) else None


def _identity_in(frame):
    return _TOY if payload_of(frame, VERSION) else None


DETECTION = Detection(recognise, ask_by(encode(ASK, VERSION), _identity_in, reply_s=1))
RAW = RawCommands()
