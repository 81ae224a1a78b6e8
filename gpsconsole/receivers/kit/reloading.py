"""Proving a save where what is saved cannot be read, but can be loaded and then read."""

from abc import abstractmethod
from collections.abc import Awaitable, Callable, Collection
from contextlib import suppress
from typing import Any

from gpsconsole.model.errors import InputError, SourceError
from gpsconsole.model.kinds import Value, Values, to_number
from gpsconsole.model.outcome import Reading, values_of
from gpsconsole.receivers.contract.abilities import Modes, Saved, Storage
from gpsconsole.receivers.contract.conversation import TRIES
from gpsconsole.receivers.contract.driver import Request
from gpsconsole.receivers.contract.steps import UNACKNOWLEDGED, Response, Step
from gpsconsole.receivers.kit.drivers import TableDriver

_FLASH = "flash"


class ReloadedStorage(Storage, Modes):
    """If the save has failed, the load replaces the running settings with older ones.

    They are then written again, also after an interruption, which is why this is a `Modes` too.
    """

    places = {_FLASH: "Saved in flash, and loaded back from there."}  # noqa: RUF012
    marker: str
    """A number that is changed by one before a load. Only if it comes back was the load obeyed."""
    may_be_left_out: frozenset[str] = frozenset()
    """The settings that a save is not known to include."""
    save_warning = "A save stores all of this receiver's running settings, not only these."

    def __init__(self, driver: TableDriver[Any]) -> None:
        self._driver, self._receiver = driver, driver.conversation
        self._was_acknowledged = False
        self._running: dict[str, Reading] = {}
        """The settings from before a load, until they are known to be in force again."""

    @property
    @abstractmethod
    def save_command(self) -> bytes: ...

    @abstractmethod
    async def load(self) -> None:
        """Have the receiver take up its saved settings."""

    async def stored_values(self, loaded: Values) -> Values | None:
        """What is saved, given what runs after a load. None if that cannot be told."""
        return loaded

    def saved_with(self, keys: Collection[str]) -> set[str]:
        return set(self._driver.model.every_key)

    async def read(self, keys: Collection[str]) -> Saved:
        return Saved(None, "They were not loaded back. To be sure, switch it off and on.")

    def plan(self, values: Values) -> list[Step]:
        async def perform() -> Response:
            response = await self._driver.tell(self.save_command)
            self._was_acknowledged = response != UNACKNOWLEDGED and not response.refusal
            return response

        text = "Save the running settings"
        return [Step(text, self.save_command, perform=perform, warning=self.save_warning)]

    async def reload(self, keys: Collection[str]) -> Saved | None:
        receiver, name = self._receiver, self.marker
        if not self._was_acknowledged:
            return None
        before, is_whole = await self._read_surely()
        plain = {key: self._driver.model.plain_key(key) for key in keys}
        if not (is_whole and before.keys() >= {*plain.values(), name}):
            return None
        receiver.show_progress("Loading the saved settings back")
        self._running, usual = before, to_number(before[name].value)
        marker = {name: int(usual - 1 if usual > 0 else usual + 1)}
        await self._write(marker, {})
        is_marked = values_of(await self._driver.read(marker, Request())).items() >= marker.items()
        if is_marked:
            await self.load()
        now = await self._find_and_read()
        stored = now and await self.stored_values(now)
        for problem in await self._put_back(now):
            receiver.status.warned.send(problem)
        if not (is_marked and stored and stored.get(name) not in (None, marker[name])):
            return None
        lost = {key for key, old in values_of(before).items() if stored.get(key, old) != old}
        if lost.isdisjoint(plain.values()) and lost - self.may_be_left_out:
            return Saved({_FLASH: {}})  # the save failed, and `keys` are right only by chance
        if not stored.keys() >= {*plain.values()}:
            return None
        for key in sorted(lost.difference(keys) & self.may_be_left_out):
            receiver.status.warned.send(f"The save left out {key}, which a power-off will undo.")
        return Saved({_FLASH: {key: stored[plain[key]] for key in keys}})

    async def keeping_the_rest(self, key: str, send: Callable[[], Awaitable[Response]]) -> Response:
        """Send a change of `key` that loads the saved settings, and put the running ones back."""
        if self._running:  # this change is itself a part of putting them back
            return await send()
        before, is_whole = await self._read_surely()
        if not is_whole:
            return Response("Not sent, because the settings that it may drop could not be read.")
        self._running = {other: each for other, each in before.items() if other != key}
        response = await send()
        for problem in await self.restore():
            self._receiver.status.warned.send(problem)
        return response

    @property
    def left_as(self) -> str:
        cut_short = (
            f"The work was cut short, so {self.marker} may be off by one, and the other settings "
            "may be the saved ones. Read them again."
        )
        return cut_short if self._running else ""

    async def restore(self) -> list[str]:
        try:
            return await self._put_back(await self._find_and_read()) if self._running else []
        except SourceError:
            self._receiver.status.warned.send(self.left_as)
            self._running = {}  # the next unit on this port must not get them
            raise

    async def _put_back(self, now: Values) -> list[str]:
        """Write what differs from before the load, and return what stays different."""
        wanted, label = values_of(self._running), self._driver.model.label
        for _ in range(2):
            if now and (lost := {key for key in wanted if now.get(key) != wanted[key]}):
                keys = lost | (self._driver.changed_by(lost) & wanted.keys())
                with suppress(InputError):  # another program set a value that we cannot write
                    await self._write({key: wanted[key] for key in keys}, {**wanted, **now})
                now = values_of((await self._read_surely())[0])
        self._running = {}
        was = ", ".join(f"{k} was {label(k, v)}" for k, v in wanted.items() if now.get(k) != v)
        return [f"Loading the saved settings may have changed these: {was}."] if was else []

    async def _write(self, changes: Values, current: Values) -> None:
        driver, exact = self._driver, self._driver.exact
        driver.exact = {k: r.raw for k, r in self._running.items() if r.raw and current}
        try:
            rounds = driver.plan(changes, current)
        finally:
            driver.exact = exact
        for perform in filter(None, (step.perform for steps in rounds for step in steps)):
            await perform()

    async def _find_and_read(self) -> dict[str, Value]:
        receiver, baud = self._receiver, self._receiver.line.baud
        if receiver.line.transport.sets_baud and baud and not await receiver.is_there(2):
            await receiver.follow(baud, receiver.is_there)
        receiver.forget()
        return values_of((await self._read_surely())[0])

    async def _read_surely(self) -> tuple[dict[str, Reading], bool]:
        """The values for which two reads in a row agree, and whether they agree for all settings.

        One reply may be an old one.
        """
        every_key = self._driver.model.every_key
        last: dict[str, Reading] = {}
        sure: dict[str, Reading] = {}
        for _ in range(TRIES):
            keys = [key for key in every_key if key not in sure]
            now = await self._driver.read(keys, Request()) if keys else {}
            sure |= {k: now[k] for k in keys if now[k].answered and now[k] == last.get(k)}
            last = now
        known = {key: reading for key, reading in sure.items() if reading.value is not None}
        return known, len(sure) == len(every_key)
