"""The procedures that the families share."""

import asyncio

import pytest

from gpsconsole.control.actions import prepare_action, run_action
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.contract.raw import dangers
from tests.rig import Rig


@pytest.mark.parametrize(
    ("data", "told"),
    [
        (b"$PX,1*00\r\n", "One."),
        (b"$px, 01.0 ,7", "One."),
        (b"noise$PX,1$PX,1\r\nreset  all\r\n", "One. All."),
        (b"$PX,10*00\r\n", ""),
        (b"$APX,1", ""),
        (b"RESET ALLOWED\r\n", ""),
    ],
)
def test_a_danger_is_found_however_it_is_spelt_and_only_in_whole_fields(data, told):
    assert dangers({"PX,1": "One.", "RESET,ALL": "All."})(data) == told


def test_an_interrupted_factory_restart_is_still_followed_to_its_speed():
    rig = Rig("mediatek", baud=57600)

    async def work(session):
        job = await prepare_action(session, "restart", {"mode": "factory"})
        task = asyncio.create_task(run_action(session, "restart", job))
        with session.line.sent.calling(lambda data: b"PMTK104" in data and task.cancel()):
            await asyncio.gather(task, return_exceptions=True)
        return task.cancelled(), session.line.baud

    assert rig.run(work) == (True, 9600)
    assert rig.truth["baud"] == 9600


@pytest.mark.parametrize("model", ["mediatek", "orion"])
def test_a_speed_that_our_own_port_refuses_is_not_sent(model):
    rig = Rig(model)
    before, set_baud = rig.truth["baud"], rig.wire.set_baud

    async def refusing(baud):
        if baud == 14400:
            raise InputError("The port cannot run at 14400 baud.")
        await set_baud(baud)

    rig.wire.set_baud = refusing
    (result,) = rig.set({"baud": 14400}).results
    assert (result.outcome, rig.truth["baud"]) == ("rejected", before)
    assert "could not follow" in result.reason


def test_a_mediatek_that_lacks_the_usual_freeze_command_is_sent_the_older_one():
    rig = Rig("mediatek", firmware="mt3329")
    assert rig.set({"static_hold_speed": 0.2}).exit_code == 0
    assert b"$PMTK397,0.2*3F\r\n" in rig.wire.written
