"""The public Python interface. Everything else may change between releases."""

import asyncio
import os
from collections import deque
from collections.abc import AsyncIterator, Iterator, Mapping
from contextlib import asynccontextmanager, contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple, TypedDict, cast

from gpsconsole.control.connection.session import Session
from gpsconsole.control.observing.known_datum import label_positions
from gpsconsole.control.settings.reading import get_settings
from gpsconsole.host.output import Output, check_output
from gpsconsole.model.character_format import parse_format
from gpsconsole.model.epoch import Epoch
from gpsconsole.model.errors import NoAnswerError, NoConsentError
from gpsconsole.model.kinds import Value
from gpsconsole.model.outcome import Outcome, Result

_BACKLOG = 1000
_CONSENT = ContextVar("consent", default=False)
PathName = str | os.PathLike[str]


class Info(NamedTuple):
    """None where the receiver does not tell."""

    product: str | None
    firmware: str | None
    serial: str | None


class Status(TypedDict):
    """As the `status` of `run status --json`, and its `facts`."""

    antenna: str | None
    jamming: str | None
    spoofing: str | None
    leap_seconds: int | None
    utc_valid: bool | None
    survey: dict[str, float | None] | None
    facts: dict[str, str]


@contextmanager
def _consenting(consent: bool) -> Iterator[None]:
    """Answer the questions of this task only, since others may use the receiver meanwhile."""
    token = _CONSENT.set(consent)
    try:
        yield
    except NoConsentError as error:
        error.args = (f"{error.without_hint} Pass consent=True to go on.",)
        raise
    finally:
        _CONSENT.reset(token)


class Receiver:
    """A connected receiver. Get one from `connect`.

    With `consent`, a call answers yes to its questions, as --yes does. Without, it raises.
    """

    def __init__(self, session: Session) -> None:
        self._session = session

    @property
    def model(self) -> str:
        """The name that `connect` takes as `model`."""
        return self._session.model.name

    @property
    def baud(self) -> int | None:
        return self._session.port.baud

    @property
    def info(self) -> Info:
        status = self._session.status
        return Info(status.product, status.firmware, status.serial)

    def epochs(self) -> AsyncIterator[Epoch]:
        """Each receiver cycle from now on, until the source ends."""
        return follow_epochs(self._session)

    async def get(self, *keys: str, consent: bool = False) -> dict[str, Value | None]:
        """The named settings, or all of them. None stands for one that could not be read."""
        with _consenting(consent):
            readings = await get_settings(self._session, keys)
        return {key: reading.value for key, reading in readings.items()}

    async def set(
        self, settings: Mapping[str, object], *, save: bool = False, consent: bool = False
    ) -> list[Result]:
        """Send what differs, and prove it. Values are as on the command line, or as `get` gives.

        With `save`, the receiver is then told to keep them, and the last result says how that went.
        """
        from gpsconsole.control.settings.changes import apply

        self._session.require_model()
        wanted = self._session.model.parse(settings)
        with _consenting(consent):
            return (await apply(self._session, wanted, save=save)).results

    async def run(self, action: str, *, consent: bool = False, **arguments: object) -> list[Result]:
        """Run an action, such as `run("restart", mode="hot")`."""
        from gpsconsole.control.actions import prepare_action, run_action

        session = self._session
        with _consenting(consent):
            job = await prepare_action(session, action, arguments)
            if job.erases:
                await session.require_consent(f"This erases {job.erases}.")
            return (await run_action(session, session.model.action(action).name, job)).results

    async def status(self, *, consent: bool = False) -> Status:
        """Ask for the receiver's state. Raises if it does not answer."""
        from gpsconsole.control.actions import typed_status

        for result in await self.run("status", consent=consent):
            if result.outcome is Outcome.NO_REPLY:
                raise NoAnswerError(self._session.diagnosis.explain())
        facts = {fact.label: fact.text for fact in self._session.status.facts.values()}
        return cast(Status, {**typed_status(self._session), "facts": facts})

    async def undo(self, *, consent: bool = False) -> list[Result]:
        """Restore what the last change to this receiver replaced."""
        from gpsconsole.control.settings.undo import prepare_undo, undo

        with _consenting(consent):
            return (await undo(self._session, await prepare_undo(self._session))).results

    async def save_profile(
        self, path: PathName, *, everything: bool = False, consent: bool = False
    ) -> None:
        """Write the receiver's settings to a TOML file. `everything` is as --all."""
        from gpsconsole.control.settings.profiles import save_profile

        self._session.require_model()
        with _consenting(consent):
            await save_profile(self._session, await self._output(path), everything)

    async def apply_profile(
        self, path: PathName, save: bool = False, *, consent: bool = False
    ) -> list[Result]:
        """Like `set`, with a file or `preset:NAME`. A key that the unit lacks is `unconfirmed`."""
        from gpsconsole.control.settings.changes import apply
        from gpsconsole.control.settings.profiles import fit_profile, require_same_site
        from gpsconsole.storage.profile_file import load_profile

        session, profile = self._session, load_profile(os.fspath(path))
        with _consenting(consent):
            wanted, skipped, missing = await fit_profile(session, profile)
            await require_same_site(session, wanted)
            report = await apply(session, wanted, save=save, label=f"profile {Path(path).name}")
        lacking = [Result(key, None, None, Outcome.UNCONFIRMED, skipped[key]) for key in missing]
        return lacking + report.results

    async def download_almanac(self, path: PathName, *, consent: bool = False) -> None:
        """Save the receiver's almanac to a file."""
        from gpsconsole.control.almanac.transfer import download

        with _consenting(consent):
            await download(self._session, await self._output(path))

    async def upload_almanac(self, path: PathName, *, consent: bool = False) -> list[Result]:
        """Send a YUMA or SEM file, or a download from any receiver, and prove it."""
        from gpsconsole.almanac.contents import EraRule
        from gpsconsole.control.almanac import transfer
        from gpsconsole.receivers.almanac_files import open_almanac

        session = self._session
        almanac = open_almanac(Path(path), EraRule(session.clock.utc()))
        with _consenting(consent):
            await transfer.learn_abilities(session)
            plan = transfer.plan_upload(session, almanac)
            if plan.consent:
                await session.require_consent(plan.consent)
            return (await transfer.upload(session, plan)).results

    async def _output(self, name: PathName) -> Output:
        check_output(path := Path(name))
        if exists := path.is_file():
            await self._session.require_consent(f"{path} exists, and would be replaced.")
        return Output(path, may_replace=exists)


@asynccontextmanager
async def connect(
    source: PathName,
    *,
    model: str | None = None,
    baud: int | None = None,
    framing: str = "8N1",
    read_only: bool = False,
    consent: bool = False,
) -> AsyncIterator[Receiver]:
    """Open a source, and detect whichever of model and speed is not given.

    `consent` answers yes to the questions of every call.
    """

    async def ask_consent(warning: str) -> bool:
        return consent or _CONSENT.get()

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
        if session.identity and not session.identity.doubt:
            await session.read_nameplate()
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
