"""Answering a receiver that repeats a word until it is woken."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

from gpsconsole.link.worker import Worker
from gpsconsole.model.errors import SourceError
from gpsconsole.receivers.registry import families
from gpsconsole.wire.codec import Frame, Prompt

_ASLEEP = "The receiver is asleep and waits for an answer, which cannot be sent while read-only."
_WARN_AGAIN_S = 600
_WAKING_S = 1.5


class Waker:
    def __init__(self, line: Worker, warn: Callable[[str], object]) -> None:
        self._line = line
        self._warn = warn
        self._answering: asyncio.Task[None] | None = None
        if line.transport.live:
            line.frames.add(self._on_frames)

    def stop(self) -> None:
        if self._answering:
            self._answering.cancel()

    def _on_frames(self, frames: list[Frame]) -> None:
        for frame in frames:
            if type(frame) is Prompt and (self._answering is None or self._answering.done()):
                self._answering = asyncio.create_task(self._answer(frame))

    async def _answer(self, prompt: Prompt) -> None:
        if self._line.unwritable:
            self._warn(_ASLEEP)
            await self._line.clock.sleep(_WARN_AGAIN_S)
            return
        answers = (family.detection.wake_answers.get(prompt.raw) for family in families())
        with suppress(SourceError):
            await self._line.write(next(filter(None, answers)))
            await self._line.pause(_WAKING_S)
