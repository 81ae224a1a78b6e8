"""Every trace in tests/data/traces is replayed against the driver."""

import json

import pytest

from gpsconsole.model.errors import InputError
from gpsconsole.receivers.families.furuno import protocol
from gpsconsole.receivers.registry import families
from gpsconsole.storage.trace import Event
from tests.checkup.replay import DivergenceError, replay
from tests.checkup.running import check_up, rig_for
from tests.checkup.samples import FOLDER
from tests.checkup.trace_file import read_trace

PATHS = sorted(path for path in FOLDER.rglob("*") if path.is_file())
GN80 = FOLDER / "simulator-gn80.json"


@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.name)
def test_the_driver_sends_and_finds_what_was_recorded(path):
    trace = read_trace(path)
    assert path.name.startswith("simulator-") == (trace.origin == "simulator")
    replay(trace)


def test_each_model_has_a_trace():
    models = {name for family in families() for name in family.model_names}
    assert {json.loads(path.read_bytes())["model"] for path in PATHS} == models


def test_a_fresh_trace_of_a_noisy_line_replays(tmp_path):
    check_up(rig_for("zodiac", noise=0.05, lose=0.2), "--trace", tmp_path / "trace.json")
    trace = read_trace(tmp_path / "trace.json")
    assert {"bad-checksum", "noise"} & {event.direction for event in trace.events}
    replay(trace)


def test_a_fresh_trace_of_a_slow_output_replays(tmp_path):
    assert check_up(rig_for("garmin", interval=10), "--trace", tmp_path / "trace.json")[0] == 0
    replay(read_trace(tmp_path / "trace.json"))


def test_one_changed_byte_in_the_driver_fails_the_replay(monkeypatch):
    sentence = protocol.Section._sentence
    monkeypatch.setattr(
        protocol.Section,
        "_sentence",
        lambda self, items: sentence(self, [each.replace("M06", "M07") for each in items]),
    )
    with pytest.raises(DivergenceError, match=r"sent '\$PFEC,GPset.*M07.* the trace has .*M06"):
        replay(read_trace(GN80))


def test_another_verdict_fails_the_replay():
    trace = read_trace(GN80)
    trace.verdicts["smoothing"] = "working"
    with pytest.raises(DivergenceError, match="smoothing was working, is failed"):
        replay(trace, lags_s=(0,))


def test_a_command_that_is_no_longer_sent_fails_the_replay():
    trace = read_trace(GN80)
    trace.events.append(Event(10**6, "sent", "$PFEC,GPsrq*5B\r\n"))
    with pytest.raises(DivergenceError, match="did not send"):
        replay(trace, lags_s=(0,))


@pytest.mark.parametrize(
    ("spoil", "told"),
    [
        (lambda text: text.replace('"version": 1', '"version": 2'), "later gpsconsole"),
        (lambda text: text[:5000], "not a whole trace"),
        (lambda text: text.replace('"$PFEC', '"PFEC', 1), r"events\.\d+"),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(spoil, told, tmp_path):
    (path := tmp_path / "trace.json").write_text(spoil(GN80.read_text()))
    with pytest.raises(InputError, match=told):
        read_trace(path)


def test_a_trace_that_the_last_release_wrote_opens_whole():
    path = FOLDER.parent / "checkup" / "format1.json"
    assert read_trace(path).model_dump(mode="json") == json.loads(path.read_bytes())
