"""What was last found on an adapter is tried first, and is never taken for proof."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from gpsconsole.control.connection.session import Session
from gpsconsole.host.places import state_folder
from gpsconsole.link.sources.in_memory import InMemory
from gpsconsole.model.errors import SourceError
from gpsconsole.storage import adapters
from gpsconsole.storage.adapters import LastSeen
from tests.link.real import simulated_port
from tests.rig import Rig

ADAPTER = "/dev/ttyUSB7"


def found_on_the_adapter(rig):
    """The model, the speed, and the seconds that it took to find and identify them."""

    async def work():
        rig.wire.baud, began = 4800, rig.clock.now()
        async with Session(ADAPTER, clock=rig.clock, transport=rig.wire) as session:
            await session.detect()
            assert await session.identify()
            return session.model.name, session.line.baud, rig.clock.now() - began

    return rig.clock.run(work())


@pytest.fixture(autouse=True)
def one_adapter(monkeypatch):
    monkeypatch.setattr(InMemory, "identity", ADAPTER, raising=False)


@pytest.mark.parametrize("generation", ["m8", "f9"])
def test_a_unit_that_was_just_used_is_found_at_once(generation):
    rig = Rig("ublox", generation=generation, baud=230400)
    first, second = found_on_the_adapter(rig), found_on_the_adapter(rig)
    assert first[:2] == second[:2] == ("ublox", 230400)
    assert second[2] < 0.5 < first[2]


@pytest.mark.parametrize(
    ("model", "switches"),
    [("gn80", {}), ("mediatek", {}), ("ublox", {"generation": "f9", "baud": 9600})],
)
def test_another_unit_on_the_same_adapter_is_found_as_what_it_is(model, switches):
    found_on_the_adapter(Rig("ublox", generation="m8", baud=9600))
    other = Rig(model, **switches)
    assert found_on_the_adapter(other)[:2] == (model, other.simulator.baud)
    assert adapters.recall(ADAPTER).model == model
    assert not getattr(other.simulator, "harm", None)


@pytest.mark.parametrize(
    "stored",
    [
        b"\xff\0",
        b"[]",
        b'{"version": 1, "adapters": {"/dev/ttyUSB7": 3}}',
        b'{"version": 1, "adapters": {"/dev/ttyUSB7": '
        b'{"model": "gone", "baud": 1, "framing": "?", "offers": "["}}}',
    ],
)
def test_a_damaged_file_costs_only_time(stored):
    state_folder().mkdir(parents=True, exist_ok=True)
    (state_folder() / "adapters.json").write_bytes(stored)
    assert found_on_the_adapter(Rig("ublox"))[:2] == ("ublox", 9600)


def test_format_1_is_read_and_a_later_format_is_left_alone():
    state_folder().mkdir(parents=True, exist_ok=True)
    path = state_folder() / "adapters.json"
    shutil.copy(Path(__file__).parents[1] / "data" / "adapters" / "format1.json", path)
    assert adapters.recall(ADAPTER) == LastSeen("gn80", 4800, "8N1", "")
    path.write_text(later := '{"version": 2}')
    found_on_the_adapter(Rig("gn80"))
    assert path.read_text() == later


def test_a_second_command_on_a_real_port_tries_no_other_speed():
    with simulated_port("ublox", generation="f9", baud=38400) as (path, simulator):
        words = [sys.executable, "-m", "gpsconsole", "set", path]
        subprocess.run([*words, "elevation_mask=11", "--baud", "38400"], check=True)
        speeds, receive = set(), simulator.receive
        simulator.receive = lambda data, baud: (speeds.add(baud), receive(data, baud))[1]
        subprocess.run([*words, "elevation_mask=12"], check=True)
        assert (simulator.settings()["elevation_mask"], speeds) == (12, {38400})


def test_a_dead_line_gets_advice_while_the_search_goes_on():
    rig, told = Rig("ublox"), []
    rig.simulator.advance = lambda now, baud: b""

    async def work():
        async with rig.session() as session:
            session.notices.add(lambda notice: told.append((rig.clock.now(), notice)))
            await session.detect()

    with pytest.raises(SourceError):
        rig.clock.run(work())
    [(at, notice)] = told
    assert (at <= 10 < rig.clock.now(), notice.topic) == (True, "dead-line")
    assert "power" in notice.text


def test_noise_ends_the_wait_for_the_unit_that_was_here_last():
    found_on_the_adapter(Rig("gn80"))
    model, _, seconds = found_on_the_adapter(Rig("casic"))
    assert (model, seconds < 4) == ("casic", True), seconds
