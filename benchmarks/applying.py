"""Applying a full profile, against the floor that the line and the receiver set.

The floor is an ideal client on the same simulator, from the same moment. It reads once, writes the
commands that differ, and reads back once. It sends as soon as the receiver's pacing allows, never
waits for a late or second reply, and its replies take their turn behind the periodic output.
"""

import asyncio
import os
import tempfile
from collections import Counter
from collections.abc import Awaitable, Callable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

from benchmarks.measuring import Figure, require
from gpsconsole.control.connection.session import Session
from gpsconsole.control.settings.changes import apply
from gpsconsole.control.settings.plan import Plan
from gpsconsole.control.settings.profiles import fit_profile, save_profile
from gpsconsole.host.output import Output
from gpsconsole.receivers.contract.steps import Step
from gpsconsole.receivers.families.orion.driver import Orion
from gpsconsole.receivers.families.zodiac import modes, output
from gpsconsole.receivers.kit.timing import SLOWEST_S
from gpsconsole.storage.profile_file import Profile, load_profile
from gpsconsole.wire import nmea
from gpsconsole.wire.codec import Frame
from tests.rig import Rig

_PHASES = (0.0, 0.2, 0.4, 0.6, 0.8)
_COMMAND_GAP_S = 1.0  # Furuno and Orion. A Zodiac takes different messages back to back.


class _Ideal:
    def __init__(self, session: Session, steps: list[Step]) -> None:
        self.line, self.steps = session.line, steps

    async def hear(self, wanted: Mapping[str, int], name: Callable[[Frame], object]) -> None:
        """Until each message has come so many times."""
        owed = Counter(wanted)
        with self.line.listen(name) as inbox:
            while +owed:
                heard = await inbox.next(SLOWEST_S)
                require(heard, f"the ideal client waits in vain for {+owed}")
                owed[heard] -= 1

    async def time(self, rates: Mapping[str, int]) -> None:
        """Until two outputs of each message have come at its interval."""
        owed, last = dict(rates), dict[str, float]()
        with self.line.listen(output.name_of) as inbox:
            while owed:
                name, now = await inbox.next(SLOWEST_S) or "", self.line.clock.now()
                if name in last and round(now - last[name]) == owed.get(name):
                    del owed[name]
                last[name] = now

    async def ask(self, question: str, reply: str, parts: int = 1) -> None:
        await self.line.write(nmea.encode(question), _COMMAND_GAP_S)
        await self.hear({reply: parts}, self.line.codecs.name_of)

    async def write(self, steps: list[Step], gap_s: float = 0) -> None:
        for step in steps:
            await self.line.write(step.data, gap_s)

    async def read_write_read(self, *questions: tuple[str, str, int]) -> None:
        for question in questions:
            await self.ask(*question)
        await self.write(self.steps, _COMMAND_GAP_S)
        for question in questions:
            await self.ask(*question)

    async def ask_zodiac(self) -> None:
        """The datum is in message 1000, which comes by itself."""
        await self.line.write(output.query("1012") + output.query("1130"))
        await self.hear({"1012": 1, "1130": 1, "1000": 1}, output.name_of)

    async def switch(self, protocol: str) -> None:
        await self.line.write(modes.SWITCH[protocol])
        await self.hear({protocol: 1}, modes.protocol_in)


_FURUNO_QUESTIONS = ("PFEC,GPirq", "PFEC,GPisd", 2), ("PFEC,GPsrq", "PFEC,GPssd", 2)


async def _gn80(ideal: _Ideal) -> None:
    """The time zone is in ZDA, which comes by itself."""
    await ideal.read_write_read(*_FURUNO_QUESTIONS)


async def _fv18(ideal: _Ideal) -> None:
    await ideal.read_write_read(*_FURUNO_QUESTIONS, ("PFEC,GPdrq", "PFEC,GPdsd", 1))


async def _orion(ideal: _Ideal) -> None:
    questions = (f"PUNV,GETCONFIG,{each.query}" for each in Orion.commands)
    await ideal.read_write_read(*((question, "PUNV,CFG_R", 1) for question in questions))


async def _zodiac_nmea(ideal: _Ideal) -> None:
    """A rate cannot be asked for: it takes two outputs. The rest exists in binary mode only."""
    rates = [step for step in ideal.steps if step.keys and step.keys[0].startswith("rate.")]
    await ideal.time({"GGA": 1, "RMC": 1, "GSA": 1, "GSV": 2, "ZCH": 1})
    await ideal.switch("binary")
    await ideal.ask_zodiac()
    await ideal.write([step for step in ideal.steps if step.keys and step not in rates])
    await ideal.ask_zodiac()
    await ideal.switch("nmea")
    await ideal.write(rates)
    await ideal.time({"GGA": 1, "RMC": 1, "GSA": 1, "GSV": 5})


async def _zodiac_binary(ideal: _Ideal) -> None:
    """Only a silence as long as the slowest rate shows that a message is off."""
    await asyncio.gather(ideal.ask_zodiac(), ideal.line.pause(SLOWEST_S))
    await ideal.write(ideal.steps)
    await asyncio.gather(ideal.time({"1002": 2, "1003": 5, "1108": 1}), ideal.ask_zodiac())


class _Case(NamedTuple):
    model: str
    switches: dict[str, str]
    floor: Callable[[_Ideal], Awaitable[None]]
    edits: dict[str, object]
    """To the receiver's own saved profile. They touch every group of settings."""


_COMMON = {"elevation_mask": 15, "excluded_satellites": "3,17", "datum": "TOY-M"}
_FURUNO = {**_COMMON, "smoothing": 3, "time_zone": "+09:00"}
_FURUNO |= {"rate.vtg": 0, "rate.gsv": 5, "rate.rmc": 1}
_ZODIAC = {**_COMMON, "platform": "land", "track_smoothing": False, "min_satellites": 4}
_ZODIAC |= {"dgps_timeout": 30, "cold_start_timeout": 600, "active_antenna": True}
_ORION = {"datum": "TOY-M", "time_zone": "+09:00", "pinning_distance": 20}
_CASES = (
    _Case("gn80", {}, _gn80, _FURUNO),
    _Case("fv18", {}, _fv18, {**_FURUNO, "dgps_bit_order": "msb"}),
    _Case("orion", {}, _orion, {**_ORION, "rate.gsa": 0, "rate.zda": 1}),
    _Case("zodiac", {"protocol": "nmea"}, _zodiac_nmea, {**_ZODIAC, "rate.zch": 0, "rate.gsv": 5}),
    _Case(
        "zodiac",
        {"protocol": "binary"},
        _zodiac_binary,
        {**_ZODIAC, "rate.1002": 2, "rate.1003": 5, "rate.1108": 1},
    ),
)


def _timed(
    case: _Case, phase: float, work: Callable[[Session], Awaitable[None]]
) -> tuple[float, dict[str, object]]:
    """The seconds that it takes, and the receiver's true settings afterwards."""
    rig = Rig(case.model, **case.switches)
    rig.clock.run(rig.clock.sleep(5 + phase))
    # An earlier run's change in the history would make this one read twice.
    with tempfile.TemporaryDirectory() as home, patch.dict(os.environ, GPSCONSOLE_HOME=home):
        rig.run(work)
    return rig.clock.now() - 5 - phase, {key: rig.truth[key] for key in case.edits}


def _both_sides(case: _Case, profile: Profile, phase: float) -> tuple[float, float]:
    plans: list[Plan] = []

    async def ours(session: Session) -> None:
        wanted = (await fit_profile(session, profile)).wanted
        report = await apply(session, wanted, on_plan=plans.append)
        provable = [r for r in report.results if session.model.by_key[r.key].proof != "none"]
        require(all(each.outcome.proved for each in provable), f"not proved: {report.results}")

    ours_s, ours_left = _timed(case, phase, ours)
    floor_s, floor_left = _timed(case, phase, lambda it: case.floor(_Ideal(it, plans[0].steps)))
    require(ours_left == floor_left, f"the two sides left {ours_left} and {floor_left}")
    return ours_s, floor_s


def _edited_profile(case: _Case, path: Path) -> Profile:
    Rig(case.model, **case.switches).run(lambda session: save_profile(session, Output(path, True)))
    saved = load_profile(str(path))
    assert saved.model
    settings = {**saved.settings, **saved.model.parse(case.edits)}
    return Profile(saved.name, saved.model, "", settings)


def profile(folder: Path) -> Iterator[Figure]:
    for case in _CASES:
        edited = _edited_profile(case, folder / "profile.toml")
        ours, floor = zip(*(_both_sides(case, edited, phase) for phase in _PHASES), strict=True)
        what = f"Full profile, {' '.join((case.model, *case.switches.values()))} / the floor"
        yield Figure(what, sum(ours) / len(ours), sum(floor) / len(floor), "s", 1.3)
