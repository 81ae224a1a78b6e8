"""Each rule of "How a change is proved". `make mutants` shows that a test fails without it."""

import asyncio
import functools

import pytest

from gpsconsole.control.connection.known_settings import KnownSettings
from gpsconsole.control.settings.changes import apply
from gpsconsole.control.settings.plan import preview
from gpsconsole.control.settings.reading import read_settings
from gpsconsole.control.settings.undo import prepare_undo, undo
from gpsconsole.model.errors import InputError, SourceError
from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.contract.abilities import Modes
from gpsconsole.receivers.contract.conversation import NO_ANSWER
from gpsconsole.storage import history
from tests.control.scripted import SumBudget, TwoPlaces, scripted
from tests.rig import outcomes


def on_a_scripted_receiver(work):
    @functools.wraps(work, assigned=("__name__", "__module__"), updated=())
    def test():
        scripted(work)

    del test.__wrapped__
    return test


@on_a_scripted_receiver
async def test_nothing_is_sent_if_any_wanted_key_goes_unanswered(session, driver):
    driver.script["b"] = [NO_ANSWER]
    report = await apply(session, {"a": 2, "b": 2})
    assert (outcomes(report), driver.writes) == ({"a": "no-reply", "b": "no-reply"}, [])


@on_a_scripted_receiver
async def test_nothing_is_sent_if_what_travels_with_it_is_unknown(session, driver):
    driver.script["beside_a"] = [Reading(None, "Left out.")]
    assert (outcomes(await apply(session, {"a": 2})), driver.writes) == ({"a": "no-reply"}, [])


@on_a_scripted_receiver
async def test_what_travels_with_a_change_is_read_until_two_replies_agree(session, driver):
    driver.script["beside_a"] = [7]
    await apply(session, {"a": 2})
    assert driver.writes == [{"a": 2, "beside_a": 1}]


@on_a_scripted_receiver
async def test_the_old_value_is_on_disk_before_the_write(session, driver):
    on_disk = []
    driver.on_write = lambda: on_disk.extend(entry.old for entry in history.load()[0])
    await apply(session, {"b": 2})
    assert on_disk == [{"b": 1}]


@on_a_scripted_receiver
async def test_a_guess_never_goes_into_the_history(session, driver):
    driver.truth["rate.x"] = 30
    await apply(session, {"rate.x": 5})
    report = await undo(session, await prepare_undo(session))
    assert (report.exit_code, driver.truth["rate.x"]) == (0, 30)


@on_a_scripted_receiver
async def test_a_guess_is_no_reason_not_to_send_and_no_proof(session, driver):
    driver.script["rate.x"] = [Reading(None, "Not heard.", live=True, guess=0)] * 9
    report = await apply(session, {"rate.x": 0})
    assert (outcomes(report), driver.writes) == ({"rate.x": "unconfirmed"}, [{"rate.x": 0}])


@on_a_scripted_receiver
async def test_a_key_that_undo_cannot_restore_is_unconfirmed(session, driver):
    await apply(session, {"a": 3})
    driver.script["b"] = [Reading(None, "Left out.")]
    await apply(session, {"b": 2})
    report = await undo(session, await prepare_undo(session))
    assert (outcomes(report), report.exit_code, driver.truth["b"]) == ({"b": "unconfirmed"}, 4, 2)
    assert (await prepare_undo(session)).wanted == {"a": 1}


@on_a_scripted_receiver
async def test_a_timed_zero_of_history_format_1_is_not_written(session, driver):
    await apply(session, {"rate.x": 5})
    (entry,), _ = history.load()
    entry.version, entry.old = 1, {"rate.x": 0}
    history.write(entry)
    report = await undo(session, await prepare_undo(session))
    assert (outcomes(report), driver.truth["rate.x"]) == ({"rate.x": "unconfirmed"}, 5)


@on_a_scripted_receiver
async def test_after_an_unanswered_read_back_no_more_is_sent(session, driver):
    driver.script["b"] = [None, NO_ANSWER]
    report = await apply(session, {"b": 2, "a": 2})
    assert (outcomes(report), driver.writes) == ({"b": "no-reply", "a": "no-reply"}, [{"b": 2}])


@on_a_scripted_receiver
async def test_a_round_is_not_sent_if_the_one_before_failed_to_make_room(session, driver):
    driver.budget, driver.ignored, driver.truth["b"] = SumBudget(), {"b"}, 40
    report = await apply(session, {"b": 2, "a": 40})
    assert (outcomes(report), driver.truth["a"]) == ({"b": "mismatch", "a": "mismatch"}, 1)


@on_a_scripted_receiver
async def test_a_rate_that_was_not_read_does_not_count_as_off(session, driver):
    driver.budget, driver.truth["a"] = SumBudget(), 40
    driver.script["a"] = [NO_ANSWER] * 2
    assert (outcomes(await apply(session, {"b": 40})), driver.writes) == ({"b": "no-reply"}, [])


@on_a_scripted_receiver
async def test_a_plan_that_eases_the_line_goes_although_a_rate_was_not_read(session, driver):
    driver.budget, driver.truth["b"] = SumBudget(), 40
    driver.script["a"] = [NO_ANSWER] * 2
    assert outcomes(await apply(session, {"b": 2})) == {"b": "verified"}


@on_a_scripted_receiver
async def test_one_odd_reply_is_no_mismatch(session, driver):
    driver.script["b"] = [None, 7]
    assert outcomes(await apply(session, {"b": 2})) == {"b": "verified"}
    assert len(driver.writes) == 1


@on_a_scripted_receiver
async def test_one_reply_is_no_reason_not_to_send(session, driver):
    driver.script["b"] = [2]
    assert (outcomes(await apply(session, {"b": 2})), driver.truth["b"]) == ({"b": "verified"}, 2)


@on_a_scripted_receiver
async def test_a_value_just_left_proves_nothing_for_ten_seconds(session, driver):
    await apply(session, {"b": 2})
    driver.ignored, driver.script["b"] = {"b"}, [None, 1]
    assert outcomes(await apply(session, {"b": 1})) == {"b": "mismatch"}


@on_a_scripted_receiver
async def test_a_value_just_left_does_not_go_into_the_history(session, driver):
    await read_settings(session, ["b"])
    session.forget_settings()  # as after a raw command
    driver.truth["b"], driver.script["b"] = 2, [1, 1]
    await apply(session, {"b": 3})
    assert history.load()[0][-1].old == {"b": 2}


@on_a_scripted_receiver
async def test_a_value_that_another_process_has_just_left_is_read_twice(session, driver):
    await apply(session, {"b": 2})
    session.settings, driver.script["b"] = KnownSettings(session.clock), [1]
    await apply(session, {"b": 3})
    assert history.load()[0][-1].old == {"b": 2}


class Visiting(Modes):
    def __init__(self, line):
        self.away, self._line = True, line

    @property
    def left_as(self):
        return "It is away." if self.away else ""

    async def restore(self):
        await self._line.pause(5)
        self.away = False
        return []


@pytest.mark.parametrize(
    ("cancel_at_s", "away"), [([], False), ([0.2], False), ([3], False), ([0.2, 3], True)]
)
def test_only_a_second_interruption_stops_the_mode_being_put_back(cancel_at_s, away):
    async def work(session, driver):
        driver.modes, said = Visiting(session.line), []
        session.notices.add(lambda notice: said.append(notice.text))
        task = asyncio.create_task(read_settings(session, ["b"]))
        for seconds in cancel_at_s:
            session.clock.call_later(seconds, task.cancel)
        await asyncio.gather(task, return_exceptions=True)
        assert (driver.modes.away, "It is away." in said) == (away, away)

    scripted(work)


@on_a_scripted_receiver
async def test_a_write_that_blocks_ends_in_outcomes_and_an_offer_to_roll_back(session, driver):
    def block():
        if driver.writes:
            raise SourceError("The port takes no more bytes.")

    driver.on_write = block
    report = await apply(session, {"b": 2, "a": 2, "rate.x": 2})
    assert outcomes(report) == {"b": "verified", "a": "unconfirmed", "rate.x": "no-reply"}
    assert (report.failed_halfway, report.taken) == (True, ["b", "a"])


@on_a_scripted_receiver
async def test_a_plan_goes_by_a_fresh_read(session, driver):
    await apply(session, {"b": 25})
    driver.truth["b"] = 5
    assert (await preview(session, {"b": 25})).changes == (("b", 5, 25),)


@on_a_scripted_receiver
async def test_a_plan_or_an_undo_goes_only_to_the_unit_that_it_was_made_for(session, driver):
    session.status.serial = "one"
    await apply(session, {"b": 2})
    plan, prepared = await preview(session, {"b": 3}), await prepare_undo(session)
    session.status.serial = "two"
    for work in (apply(session, {"b": 3}, reviewed=plan), undo(session, prepared)):
        with pytest.raises(InputError, match="another receiver"):
            await work
    with pytest.raises(InputError, match="no change to undo"):
        await prepare_undo(session)
    assert driver.writes == [{"b": 2}]


@pytest.mark.parametrize(
    ("storage", "outcome", "actual"),
    [
        ({}, "verified", "flash"),
        ({"fitted": ["backup"]}, "verified", "backup"),
        ({"fitted": []}, "mismatch", "not saved"),
        ({"readable": False}, "unconfirmed", None),
    ],
)
def test_a_save_is_proved_only_where_it_is_read_back(storage, outcome, actual):
    async def work(session, driver):
        driver.storage = TwoPlaces(**storage)
        changed, saved = (await apply(session, {"b": 2}, save=True)).results
        assert (changed.outcome, saved.key) == ("verified", "save")
        assert (saved.outcome, saved.actual) == (outcome, actual)

    scripted(work)


@on_a_scripted_receiver
async def test_a_save_that_another_place_overrides_is_no_proof(session, driver):
    driver.storage = TwoPlaces(fitted=["flash"])
    driver.storage.held["backup"]["b"] = 9
    assert outcomes(await apply(session, {"b": 2}, save=True))["save"] == "mismatch"


@on_a_scripted_receiver
async def test_nothing_is_saved_unasked_or_unproved(session, driver):
    driver.storage, driver.ignored = TwoPlaces(), {"a"}
    assert "Not saved" in (await apply(session, {"b": 2})).notes[0]
    assert outcomes(await apply(session, {"b": 3, "a": 2}, save=True))["save"] == "mismatch"
    assert driver.storage.held == {"flash": {}, "backup": {}}


@on_a_scripted_receiver
async def test_undo_brings_back_the_running_and_the_saved_value(session, driver):
    driver.storage = TwoPlaces()
    driver.storage.held["flash"]["b"] = 7
    await apply(session, {"b": 2}, save=True)
    report = await undo(session, await prepare_undo(session))
    assert outcomes(report) == {"b": "verified", "save": "verified"}
    assert (driver.truth["b"], driver.storage.held) == (1, {"flash": {"b": 7}, "backup": {}})
