"""What every driver must do, whatever its protocol. tests/families says what there is to test."""

import asyncio
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest

from gpsconsole.control.actions import prepare_action, run_action
from gpsconsole.control.settings.changes import apply
from gpsconsole.control.settings.reading import read_settings
from gpsconsole.control.settings.undo import prepare_undo, undo
from gpsconsole.model.errors import InputError, SourceError
from gpsconsole.receivers.simulators import simulated_models
from tests.families import keys_of, subjects
from tests.rig import Rig, outcomes
from tests.settings_page import reference

SUBJECTS = subjects()
every_model = pytest.mark.parametrize("subject", SUBJECTS, indirect=True)
every_setting = pytest.mark.parametrize(
    ("subject", "key"),
    [(name, key) for name, each in SUBJECTS.items() for key in each.declared.by_key],
    indirect=["subject"],
)
every_variant = pytest.mark.parametrize(
    ("subject", "variant"),
    [(name, variant) for name, each in SUBJECTS.items() for variant in each.variants],
    indirect=["subject"],
    ids=str,
)


@pytest.fixture
def subject(request):
    with SUBJECTS[request.param].available():
        yield SUBJECTS[request.param]


@cache
def offered(name, variant):
    """The keys that can be set on one variant of a model."""

    async def work(session):
        assert await session.identify()
        ends = {key: each.kind.ends[0] for key, each in session.model.by_key.items()}
        return {key for key in ends if not session.inapplicable({key: ends[key]})}

    return Rig(name, **SUBJECTS[name].variants[variant]).run(work)


def rig_for(subject, key):
    fitting = (each for n, each in enumerate(subject.variants) if key in offered(subject.model, n))
    return Rig(subject.model, **{**next(fitting), **subject.switches_for(key)})


def truth_of(subject, session, rig):
    truth = subject.as_settings(session.model, rig.truth)
    return {k: v for k, v in truth.items() if not session.model.by_key[k].self_overwritten}


def test_every_model_is_described():
    assert set(simulated_models()) <= set(SUBJECTS)


@every_setting
def test_both_ends_of_every_range_round_trip(subject, key):
    rig = rig_for(subject, key)

    async def work(session):
        await session.identify()
        setting = session.model.by_key[key]
        for end in map(setting.parse, reversed(subject.ends.get(key, setting.kind.ends))):
            report = await apply(session, {key: end, **subject.needs(key, end)}, force=True)
            assert subject.as_settings(session.model, rig.truth)[key] == end
            outcome = report.results[0].outcome
            assert outcome.proved or (setting.proof, outcome) == ("none", "unconfirmed")

    rig.run(work)


@every_variant
def test_what_is_read_is_true_and_neither_that_nor_writing_it_back_changes_anything(
    subject, variant
):
    rig, plans = Rig(subject.model, **variant), []

    async def work(session):
        await session.identify()
        truth = truth_of(subject, session, rig)
        readings = await read_settings(session, thorough=True)
        if session.model.port:
            readings |= await read_settings(session, keys_of(session.model))
        values = {key: readings[key].value for key in truth if readings[key].value is not None}
        assert values == {key: truth[key] for key in values}
        assert len(values) >= subject.least_settings
        report = await apply(session, values, on_plan=plans.append)
        assert truth_of(subject, session, rig) == truth
        return report

    assert set(outcomes(rig.run(work)).values()) == {"unchanged"}
    assert plans == []
    assert not getattr(rig.simulator, "harm", None)


@every_variant
def test_it_is_detected_and_left_as_it_was(subject, variant):
    rig = Rig(subject.model, **variant)
    before = rig.truth

    async def work(session):
        return session.model.name, session.identity.doubt

    assert rig.run(work, model=None, baud=None) == (subject.model, "")
    steady = [s.key for s in subject.declared.settings if not s.self_overwritten]
    assert [rig.truth.get(key) for key in steady] == [before.get(key) for key in steady]
    assert not getattr(rig.simulator, "harm", None)


@every_model
@pytest.mark.parametrize(
    ("switches", "outcome", "exit_code"),
    [
        ({}, "verified", 0),
        ({"silent": 1}, "no-reply", 3),
        ({"deaf": 1}, "no-reply", 1),
        ({"lose": 1}, "no-reply", 1),
        ({"corrupt": 1}, "no-reply", 1),
        ({"delay": 30}, "no-reply", 1),
        ({"delay": 2}, "verified", 0),
        ({"delay": 7}, "verified", 0),
        ({"noise": 0.2}, "verified", 0),
        ({"stale": 1}, "verified", 0),
        ({"duplicate": 1}, "verified", 0),
    ],
    ids=str,
)
def test_a_faulty_receiver_gives_the_right_outcome(subject, switches, outcome, exit_code):
    rig = Rig(subject.model, **subject.talking, **switches)
    ((key, value),) = subject.one_change.items()
    report = rig.set({key: value})
    assert (outcomes(report), report.exit_code) == ({key: outcome}, exit_code)
    # What could not be read first is not changed blindly.
    assert (round(rig.truth[key]) == value) == (outcome == "verified")


@every_model
def test_an_ignored_setting_is_a_mismatch_with_both_values(subject):
    ((key, value),) = subject.one_change.items()
    rig = Rig(subject.model, ignore=key)
    report = rig.set({key: value})
    (result,) = report.results
    assert (result.outcome, result.wanted, report.exit_code) == ("mismatch", value, 1)
    assert result.actual == round(rig.truth[key])
    assert not report.failed_halfway


@every_model
def test_undo_restores_the_truth(subject):
    rig = Rig(subject.model)

    async def work(session):
        await session.identify()
        before = truth_of(subject, session, rig)
        await apply(session, subject.one_change)
        assert truth_of(subject, session, rig) != before
        assert (await undo(session, await prepare_undo(session))).exit_code == 0
        assert truth_of(subject, session, rig) == before

    rig.run(work)


@every_model
def test_an_interruption_at_any_write_changes_nothing_else_and_leaves_it_answering(subject):
    (key,) = subject.one_change
    whole = Rig(subject.model)
    whole.set(subject.one_change)

    async def interrupt(session, rig, at_write):
        before = truth_of(subject, session, rig)
        task = asyncio.create_task(apply(session, subject.one_change))
        with session.line.sent.calling(lambda data: len(rig.sent) == at_write and task.cancel()):
            await asyncio.gather(task, return_exceptions=True)
        assert task.cancelled()
        await rig.clock.sleep(3)
        assert {**truth_of(subject, session, rig), key: 0} == {**before, key: 0}
        assert (await read_settings(session, [key]))[key].value is not None

    for at_write in range(1, len(whole.sent) + 1):
        rig = Rig(subject.model)
        rig.run(lambda session, rig=rig, n=at_write: interrupt(session, rig, n))


@every_model
def test_an_old_reply_cannot_prove_a_return_to_the_old_value(subject):
    ((key, value),) = subject.one_change.items()
    rig = rig_for(subject, key)
    simulator, old, first_replies = rig.simulator, round(rig.truth[key]), {}
    true_reply = simulator.reply

    def noting(kind, *parts):
        first_replies.setdefault(kind, parts)
        true_reply(kind, *parts)

    def replay_once(plan):
        simulator.reply = lambda kind, *parts: true_reply(kind, *first_replies.pop(kind, parts))

    async def work(session):
        simulator.reply = noting
        assert outcomes(await apply(session, {key: value})) == {key: "verified"}
        simulator.switches = replace(simulator.switches, ignore=frozenset([key]))
        return await apply(session, {key: old}, on_plan=replay_once)

    assert outcomes(rig.run(work)) == {key: "mismatch"}


@every_model
@pytest.mark.parametrize("switch", ["silent", "deaf"])
def test_no_action_succeeds_on_a_receiver_that_cannot_take_part(subject, switch):
    async def work(session):
        codes = {}
        for action in session.model.actions:
            keys = [field.key for field in action.arguments]
            typed = {key: value for key, value in subject.arguments.items() if key in keys}
            try:
                job = await prepare_action(session, action.name, typed)
                codes[action.name] = (await run_action(session, action.name, job)).exit_code
            except SourceError as error:
                codes[action.name] = error.exit_code
        return {name for name, code in codes.items() if code == 0}

    evident = subject.evident_when_deaf if switch == "deaf" else set()
    assert Rig(subject.model, **{switch: 1}).run(work) <= evident


@every_variant
def test_declarations_are_whole(subject, variant):
    rig = Rig(subject.model, **variant)

    async def work(session):
        await session.identify()
        return session.model, set(session.driver.actions)

    model, actions = rig.run(work)
    assert {action.name for action in subject.declared.actions} - {"fix-position"} == actions
    assert set(keys_of(model)) == subject.offered(variant, set(rig.truth))
    truth = subject.as_settings(model, rig.truth)
    for setting in model.settings:
        assert setting.help
        assert setting.group
        for value in filter(lambda v: v is not None, (*setting.kind.ends, setting.default)):
            assert setting.parse(setting.kind.text(value)) == value
        if setting.default is not None and setting.key in truth and not setting.self_overwritten:
            assert (setting.key, truth[setting.key]) == (setting.key, setting.default)


@every_model
def test_nonsense_is_refused_with_what_is_allowed(subject):
    texts = ("nan", "infinity", "1e999", "-99999", "9" * 5000, "\x1b[2J")
    for setting in subject.declared.settings:
        for typed in (*texts, [[1]], {"a": 1}, 1e30):
            with pytest.raises(InputError) as refusal:
                setting.parse(typed)
            assert setting.kind.allowed in str(refusal.value)
            assert str(refusal.value).isprintable()


def test_the_settings_reference_is_up_to_date():
    page = Path(__file__).parents[2] / "docs" / "settings.md"
    assert page.read_text(encoding="utf-8") == reference(), "Run `make docs`."
