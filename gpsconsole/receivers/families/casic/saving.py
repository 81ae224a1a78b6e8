"""Saving a CASIC's settings. What is saved cannot be read, but it can be loaded and then read."""

from collections.abc import Collection
from contextlib import suppress

from gpsconsole.model.errors import InputError, SourceError
from gpsconsole.model.kinds import Value, Values, to_number
from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.contract.abilities import Modes, Saved, Storage
from gpsconsole.receivers.contract.conversation import TRIES
from gpsconsole.receivers.contract.driver import Request
from gpsconsole.receivers.contract.steps import UNACKNOWLEDGED, Response, Step
from gpsconsole.receivers.families.casic.conversation import CasicConversation
from gpsconsole.receivers.families.casic.protocol import ALL_SECTIONS, LOAD, SAVE, encode
from gpsconsole.receivers.kit.drivers import TableDriver

_FLASH = "flash"
_MARKER = "signal_mask"
"""It is changed by one before a load. Only if it then comes back was the load obeyed."""
_MAY_BE_LEFT_OUT = {"pps_time_grid", "nmea_version"}
"""A save is not known to include these."""
_LOAD_S = 0.5
_CUT_SHORT = (
    f"The check of a save was cut short, so {_MARKER} may be off by one, and the other settings "
    "may be the saved ones. Read them again."
)


class FlashStorage(Storage, Modes):
    """If the save has failed, the load replaces the running settings with older ones.

    They are then written again, also after an interruption, which is why this is a `Modes` too.
    """

    places = {_FLASH: "Saved in flash, and loaded back from there."}  # noqa: RUF012

    def __init__(self, driver: TableDriver[CasicConversation]) -> None:
        self._driver, self._receiver = driver, driver.conversation
        self._was_acknowledged = False
        self._running: dict[str, Reading] = {}
        """The settings from before a load, until they are known to be in force again."""

    def saved_with(self, keys: Collection[str]) -> set[str]:
        return set(self._driver.model.by_key)

    async def read(self, keys: Collection[str]) -> Saved:
        return Saved(None, "They were not loaded back. To be sure, switch it off and on.")

    def plan(self, values: Values) -> list[Step]:
        data = encode("CFG-CFG", ALL_SECTIONS, SAVE)

        async def perform() -> Response:
            response = await self._receiver.tell(data)
            self._was_acknowledged = bool(response and not response.refusal)
            return response or UNACKNOWLEDGED

        warning = "A save stores all of this receiver's running settings, not only these."
        return [Step("Save the running settings", data, perform=perform, warning=warning)]

    async def reload(self, keys: Collection[str]) -> Saved | None:
        receiver = self._receiver
        if not self._was_acknowledged:
            return None
        before, port = await self._read_surely(), await receiver.our_port()
        if not port or not before.keys() >= {*keys, _MARKER}:
            return None
        receiver.show_progress("Loading the saved settings back")
        self._running, usual = before, to_number(before[_MARKER].value)
        marker = {_MARKER: int(usual - 1 if usual else 1)}
        await self._write(marker, {})
        is_marked = _values(await self._driver.read(marker, Request())).items() >= marker.items()
        if is_marked:
            await receiver.tell(encode("CFG-CFG", ALL_SECTIONS, LOAD), tries=1)
            await receiver.line.pause(_LOAD_S)
        loaded = await self._find_and_read()
        # The line may keep its speed after a load, while the port reports the saved one.
        stored_port = await receiver.our_port(port[0])
        for problem in await self._put_back(loaded):
            receiver.status.warned.send(problem)
        is_obeyed = is_marked and loaded.get(_MARKER) not in (None, marker[_MARKER])
        if not (is_obeyed and stored_port and loaded.keys() >= {*keys}):
            return None
        loaded["baud"] = stored_port[3]
        lost = {key for key, old in _values(before).items() if loaded.get(key, old) != old}
        if lost.isdisjoint(keys) and lost - _MAY_BE_LEFT_OUT:
            return Saved({_FLASH: {}})  # the save failed, and `keys` are right only by chance
        for key in sorted(lost.difference(keys) & _MAY_BE_LEFT_OUT):
            receiver.status.warned.send(f"The save left out {key}, which a power-off will undo.")
        return Saved({_FLASH: {key: loaded[key] for key in keys}})

    @property
    def left_as(self) -> str:
        return _CUT_SHORT if self._running else ""

    async def restore(self) -> list[str]:
        try:
            return await self._put_back(await self._find_and_read()) if self._running else []
        except SourceError:
            self._running = {}  # the next unit on this port must not get them
            raise

    async def _put_back(self, now: Values) -> list[str]:
        """Write what differs from before the load, and return what stays different."""
        wanted, label = _values(self._running), self._driver.model.label
        for _ in range(2):
            if now and (lost := {key for key in wanted if now.get(key) != wanted[key]}):
                keys = lost | (self._driver.changed_by(lost) & wanted.keys())
                with suppress(InputError):  # another program set a value that we cannot write
                    await self._write({key: wanted[key] for key in keys}, {**wanted, **now})
                now = _values(await self._read_surely())
        self._running = {}
        was = ", ".join(f"{k} was {label(k, v)}" for k, v in wanted.items() if now.get(k) != v)
        return [f"The check of the save may have changed settings: {was}."] if was else []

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
        receiver.stamps.clear()
        return _values(await self._read_surely())

    async def _read_surely(self) -> dict[str, Reading]:
        """The settings for which two reads in a row agree, since one reply may be an old one."""
        last: dict[str, Reading] = {}
        sure: dict[str, Reading] = {}
        for _ in range(TRIES):
            keys = [key for key in self._driver.model.by_key if key not in sure]
            now = await self._driver.read(keys, Request()) if keys else {}
            sure |= {k: now[k] for k in keys if now[k].answered and now[k] == last.get(k)}
            last = now
        return {key: reading for key, reading in sure.items() if reading.value is not None}


def _values(readings: dict[str, Reading]) -> dict[str, Value]:
    return {key: each.value for key, each in readings.items() if each.value is not None}
