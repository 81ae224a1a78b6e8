"""What every driver must do, whatever its protocol."""

from dataclasses import replace
from pathlib import Path

import pytest

from gpsconsole.control.actions import prepare_action, run_action
from gpsconsole.control.changes import apply
from gpsconsole.control.reading import read_settings
from gpsconsole.model.errors import InputError, SourceError
from gpsconsole.receivers.reference import reference
from gpsconsole.receivers.registry import models
from tests.campaign.scenario import as_setting
from tests.rig import MODELS, Rig, outcomes

ONE_CHANGE = {
    "gn80": {"elevation_mask": 15},
    "fv18": {"elevation_mask": 15},
    "zodiac": {"elevation_mask": 15},
    "orion": {"pinning_distance": 20},
}
SETTINGS = [(model, setting.key) for model in MODELS for setting in models()[model].settings]


def rig_for(model, key):
    """A receiver on which the setting has its effect, and a line with room for it."""
    if model == "zodiac":
        in_nmea = key.startswith("rate.") and not key[5:].isdecimal()
        return Rig(model, protocol="nmea" if in_nmea else "binary", baud=19200)
    if model == "orion":
        return Rig(model, baud=9600)
    if (model, key) == ("gn80", "pdop_threshold"):
        return Rig(model, max_dop=20)
    return Rig(model, start="cold") if key == "altitude_2d" else Rig(model)


@pytest.mark.parametrize(("model", "key"), SETTINGS)
def test_both_ends_of_every_range_round_trip(model, key):
    rig, setting = rig_for(model, key), models()[model].by_key[key]

    async def work(session):
        for end in map(setting.parse, reversed(setting.kind.ends)):
            (result,) = (await apply(session, {key: end}, force=True)).results
            assert as_setting(session.model, key, rig.truth[key]) == end
            assert result.outcome.proved or (setting.proof, result.outcome) == (
                "none",
                "unconfirmed",
            )

    rig.run(work)


@pytest.mark.parametrize("model", MODELS)
def test_what_is_read_is_true_and_writing_it_back_changes_nothing(model):
    rig = rig_for(model, "")
    plans = []

    async def work(session):
        readings = await read_settings(session)
        steady = [s.key for s in session.model.settings if not s.self_overwritten]
        values = {key: readings[key].value for key in steady if readings[key].value is not None}
        assert values == {key: as_setting(session.model, key, rig.truth[key]) for key in values}
        assert len(values) >= 15
        return await apply(session, values, on_plan=plans.append)

    assert set(outcomes(rig.run(work)).values()) == {"unchanged"}
    assert plans == []


@pytest.mark.parametrize("model", MODELS)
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
def test_a_faulty_receiver_gives_the_right_outcome(model, switches, outcome, exit_code):
    rig = Rig(model, **switches)
    ((key, value),) = ONE_CHANGE[model].items()
    report = rig.set({key: value})
    assert (outcomes(report), report.exit_code) == ({key: outcome}, exit_code)
    # What could not be read first is not changed blindly.
    assert (round(rig.truth[key]) == value) == (outcome == "verified")


@pytest.mark.parametrize("model", MODELS)
def test_an_ignored_setting_is_a_mismatch_with_both_values(model):
    ((key, value),) = ONE_CHANGE[model].items()
    rig = Rig(model, ignore=key)
    report = rig.set({key: value})
    (result,) = report.results
    assert (result.outcome, result.wanted, report.exit_code) == ("mismatch", value, 1)
    assert result.actual == round(rig.truth[key])
    assert not report.failed_halfway


@pytest.mark.parametrize("model", ["gn80", "zodiac", "orion"])
@pytest.mark.parametrize(("guarded", "outcome"), [(True, "mismatch"), (False, "verified")])
def test_an_old_reply_cannot_prove_a_return_to_the_old_value(model, guarded, outcome):
    ((key, value),) = ONE_CHANGE[model].items()
    rig = rig_for(model, key)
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
        if not guarded:
            session.settings.stale_replies.doubtful_until = lambda key, reading: 0
        return await apply(session, {key: old}, on_plan=replay_once)

    assert outcomes(rig.run(work)) == {key: outcome}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("switch", ["silent", "deaf"])
def test_no_action_succeeds_on_a_receiver_that_cannot_take_part(model, switch):
    arguments = {"semi_major": 6378137, "inverse_flattening": 298, "altitude": 5, "message": "GSV"}

    async def work(session):
        codes = {}
        for action in session.model.actions:
            typed = {f.key: arguments[f.key] for f in action.arguments if f.key in arguments}
            try:
                job = await prepare_action(session, action.name, typed)
                codes[action.name] = (await run_action(session, action.name, job)).exit_code
            except SourceError as error:
                codes[action.name] = error.exit_code
        return {name for name, code in codes.items() if code == 0}

    # A receiver that talks is awake, and one that sends GSV anyway has as good as answered.
    evident = {"wake", "query"} if switch == "deaf" else set()
    assert Rig(model, **{switch: 1}).run(work) <= evident


@pytest.mark.parametrize("model", MODELS)
def test_declarations_are_whole(model):
    declared = models()[model]
    assert {action.name for action in declared.actions} == set(
        Rig(model).session(model=model).driver.actions
    )
    truth = Rig(model).truth
    assert set(declared.by_key) == set(truth)
    for setting in declared.settings:
        assert setting.help
        assert setting.group
        for value in filter(lambda v: v is not None, (*setting.kind.ends, setting.default)):
            assert setting.parse(setting.kind.text(value)) == value
        if setting.default is not None and not setting.self_overwritten:
            assert as_setting(declared, setting.key, truth[setting.key]) == setting.default


@pytest.mark.parametrize(("model", "key"), SETTINGS)
def test_nonsense_is_refused_with_what_is_allowed(model, key):
    setting = models()[model].by_key[key]
    for typed in (
        "nan",
        "infinity",
        "1e999",
        "-99999",
        "9" * 5000,
        "\x1b[2J",
        [[1]],
        {"a": 1},
        1e30,
    ):
        with pytest.raises(InputError) as refusal:
            setting.parse(typed)
        assert setting.kind.allowed in str(refusal.value)
        assert str(refusal.value).isprintable()


def test_the_settings_reference_is_up_to_date():
    page = Path(__file__).parents[2] / "docs" / "settings.md"
    assert page.read_text(encoding="utf-8") == reference(), "Run `make docs`."
