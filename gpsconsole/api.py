"""The public Python interface. Everything else may change between releases."""

import asyncio
import os
from collections import deque
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager

from gpsconsole.control.connection.session import Session
from gpsconsole.control.observing.known_datum import label_positions
from gpsconsole.control.settings.reading import get_settings
from gpsconsole.model.character_format import parse_format
from gpsconsole.model.epoch import Epoch
from gpsconsole.model.kinds import Value
from gpsconsole.model.outcome import Result

_BACKLOG = 1000


class Receiver:
    """A connected receiver. Get one from `connect`."""

    def __init__(self, session: Session) -> None:
        self._session = session

    @property
    def model(self) -> str:
        """The name that `connect` takes as `model`."""
        return self._session.model.name

    @property
    def baud(self) -> int | None:
        return self._session.port.baud

    def epochs(self) -> AsyncIterator[Epoch]:
        """Each receiver cycle from now on, until the source ends."""
        return follow_epochs(self._session)

    async def get(self, *keys: str) -> dict[str, Value | None]:
        """The named settings, or all of them. None stands for one that could not be read."""
        readings = await get_settings(self._session, keys)
        return {key: reading.value for key, reading in readings.items()}

    async def set(self, settings: Mapping[str, object], *, save: bool = False) -> list[Result]:
        """Send what differs, and prove it. Values are as on the command line, or as `get` gives.

        With `save`, the receiver is then told to keep them, and the last result says how that went.
        """
        from gpsconsole.control.settings.changes import apply

        self._session.require_model()
        wanted = self._session.model.parse(settings)
        return (await apply(self._session, wanted, save=save)).results


@asynccontextmanager
async def connect(
    source: str | os.PathLike[str],
    *,
    model: str | None = None,
    baud: int | None = None,
    framing: str = "8N1",
    read_only: bool = False,
    consent: bool = False,
) -> AsyncIterator[Receiver]:
    """Open a source, and detect whichever of model and speed is not given.

    `consent` answers yes to every question, as --yes does.
    """

    async def ask_consent(warning: str) -> bool:
        return consent

    session = Session(
        os.fspath(source),
        model=model,
        baud=baud,
        character_format=parse_format(framing),
        read_only=read_only,
    )
    label_positions(session)
    session.ask_consent = ask_consent
    async with session:
        await session.detect()
        yield Receiver(session)


async def follow_epochs(session: Session) -> AsyncIterator[Epoch]:
    """Raises LinkLostError if the source goes away. A reader that lags far behind misses some."""
    waiting: deque[Epoch] = deque(maxlen=_BACKLOG)
    arrived, endings = asyncio.Event(), []

    def keep(epoch: Epoch) -> None:
        waiting.append(epoch)
        arrived.set()

    def end(error: object) -> None:
        endings.append(error)
        arrived.set()

    with session.feed.epochs.calling(keep), session.port.ended.calling(end):
        while waiting or not (endings or session.port.lost):
            if waiting:
                yield waiting.popleft()
            else:
                arrived.clear()
                await arrived.wait()
    session.port.check_open()
