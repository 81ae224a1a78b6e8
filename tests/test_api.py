"""The calls of the Python interface, on simulators and a virtual clock."""

import asyncio
from pathlib import Path

import pytest

import gpsconsole
from gpsconsole.control.connection import session
from tests.virtual_clock import VirtualClock

M8 = "sim://ublox?generation=m8"


@pytest.fixture
def on(monkeypatch, tmp_path):
    clock = VirtualClock()
    monkeypatch.setattr(session, "Clock", lambda: clock)
    monkeypatch.chdir(tmp_path)

    async def connect_and_work(source, work, **options):
        async with gpsconsole.connect(source, **options) as receiver:
            return await work(receiver)

    return lambda *arguments, **options: clock.run(connect_and_work(*arguments, **options))


def outcomes(results):
    return {each.key: each.outcome for each in results if each.outcome != "unchanged"}


def test_info_is_known_even_if_nothing_had_to_be_detected(on):
    async def work(receiver):
        return receiver.info

    assert on(M8, work, model="ublox", baud=9600)[:2] == ("NEO-M8N-0", "SPG 3.01")
    assert on(M8, work, model="ublox", baud=9600, read_only=True) == (None, None, None)


def test_status_has_the_keys_that_its_type_declares(on):
    status = on(M8, gpsconsole.Receiver.status)
    assert status.keys() == gpsconsole.Status.__annotations__.keys()
    assert (status["leap_seconds"], status["facts"]["Port"]) == (18, "UART1")


def test_consent_holds_only_for_the_call_that_gives_it(on):
    async def work(receiver):
        return await asyncio.gather(
            receiver.run("restart", mode="cold", consent=True),
            receiver.run("restart", mode="cold"),
            return_exceptions=True,
        )

    agreed, refused = on(M8, work)
    assert outcomes(agreed) == {"restart": "observed"}
    assert str(refused).endswith("Nothing was done. Pass consent=True to go on.")
    assert refused.exit_code == 2


def test_a_profile_brings_settings_back_and_replaces_no_file_unasked(on):
    async def work(receiver):
        Path("unit.toml").write_text("mine")
        with pytest.raises(gpsconsole.GpsConsoleError, match="would be replaced"):
            await receiver.save_profile("unit.toml")
        assert Path("unit.toml").read_text() == "mine"
        await receiver.save_profile(Path("unit.toml"), consent=True)
        assert "platform" in outcomes(await receiver.apply_profile("preset:timing"))
        results = outcomes(await receiver.apply_profile(Path("unit.toml"), save=True))
        assert (results["platform"], results["save"]) == ("verified", "verified")
        return await receiver.get("platform")

    assert on(M8, work) == {"platform": "default"}


def test_a_key_that_the_unit_lacks_is_among_a_profiles_results(on):
    Path("base.toml").write_text(
        'version = 1\nmodel = "ublox"\n[settings]\nelevation_mask = 9\ntime_mode = "survey"\n'
    )
    results = on(M8, lambda receiver: receiver.apply_profile("base.toml"))
    assert outcomes(results) == {"time_mode": "unconfirmed", "elevation_mask": "verified"}


def test_an_almanac_goes_from_one_make_to_another(on):
    on(M8, lambda receiver: receiver.download_almanac("sky.alm"))
    results = on("sim://garmin", lambda receiver: receiver.upload_almanac("sky.alm"), consent=True)
    assert [each.outcome for each in results] == ["verified"]


def test_a_fixed_position_comes_from_the_survey(on):
    async def work(receiver):
        await receiver.set({"time_mode": "survey", "survey_duration": 20, "survey_accuracy": 10})
        results = await receiver.run("fix_position", save=True)
        return outcomes(results)

    results = on("sim://ublox?generation=f9", work)
    assert {results[key] for key in ("time_mode", "fixed_position", "save")} == {"verified"}
