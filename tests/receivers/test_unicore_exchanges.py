"""The driver against what real Unicore units said. No simulator is used."""

import codecs as text_codecs
import csv
import json
import random
from datetime import datetime

import pytest

from gpsconsole import read_log
from gpsconsole.control.settings.changes import apply
from gpsconsole.control.settings.reading import read_settings
from gpsconsole.model.character_format import FORMAT_8N1
from gpsconsole.receivers.families.unicore import models, protocol
from gpsconsole.receivers.registry import codecs
from gpsconsole.simulator.line import Line
from gpsconsole.wire.framer import Framer
from tests.rig import outcomes
from tests.talker import rig_with

_OPENINGS = {"MASK": b"$CONFIG,MASK,", "CONFIG": b"$CONFIG,", "MODE": b"#MODE,"}
_UBLOX_POLL = bytes.fromhex("b5620a0400000e34")  # each recording shows that it is ignored


def records_of(shared, name):
    lines = (shared / "exchanges" / "unicore" / f"um980-{name}.jsonl").read_text().splitlines()
    return [each for each in map(json.loads, lines) if "t" in each]


def data_of(record):
    return bytes.fromhex(record["bin"]) if "bin" in record else record["ascii"].encode()


def vectors_of(shared, direction="from_receiver"):
    """The bytes, with their meaning."""
    with (shared / "protocol" / "unicore-vectors.tsv").open() as table:
        rows = list(csv.DictReader(table, delimiter="\t", quoting=csv.QUOTE_NONE))
    return [
        (text_codecs.decode(row["bytes"], "unicode_escape").encode(), row["meaning"])
        for row in rows
        if row["direction"] == direction
    ]


def runs_in(records):
    """For each run of the recording program, what each command got."""
    runs = []
    for data, is_sent in ((data_of(each), each.get("out")) for each in records):
        if is_sent and data == b"VERSIONB\r\n":
            runs.append({})
        elif data.startswith(b"$command,"):
            runs[-1][data.split(b",")[1].decode()] = data
        elif query := next((q for q, start in _OPENINGS.items() if data.startswith(start)), ""):
            runs[-1][query] += data
    return runs


class Recording:
    """It answers as the unit did in one run, and as in the next once it has had all the writes.

    The recordings lack VERSIONA and LOGLIST, whose answers are those of other real units.
    """

    character_format, baud = FORMAT_8N1, 115200

    def __init__(self, shared, *names):
        vectors = {meaning: data for data, meaning in vectors_of(shared)}
        self._fixed = {"VERSIONA": vectors["identity"], "LOGLIST": vectors["we are COM3; one log"]}
        self._runs = [run for name in names for run in runs_in(records_of(shared, name))]
        self._line, self._now, self.written = Line(random.Random(1)), 0, []

    def receive(self, data, host_baud):
        text = data.removeprefix(_UBLOX_POLL).decode("latin-1")
        commands = text.splitlines() if host_baud == self.baud else []
        for command in commands:
            if answer := self._fixed.get(command) or self._runs[0].get(command):
                self.say(answer)
        if writes := [each for each in commands if each.startswith(("MASK ", "UNMASK ", "SAVE"))]:
            self.written += writes
            self._runs = self._runs[1:] or self._runs

    def say(self, data, after_s=0.04):
        self._line.put(data, self.baud, self._now + after_s)

    def advance(self, now, host_baud):
        self._now = now
        return self._line.take(now, host_baud)

    def next_due(self):
        return self._line.next_due()


def run(unit, work):
    return rig_with(unit).run(work, model=None, baud=None)


def test_a_silent_um980_is_found_read_and_changed(shared):
    unit = Recording(shared, "elevation")

    async def work(session):
        report = await apply(session, {"elevation_mask": 10})
        readings = await read_settings(session)
        return report, session, {key: each.value for key, each in readings.items() if each.value}

    report, session, values = run(unit, work)
    assert (outcomes(report), unit.written) == ({"elevation_mask": "verified"}, ["MASK 10"])
    assert (session.status.product, session.model.port) == ("UM980", "com3")
    assert len(values.pop("signals")) == 15
    assert values == {
        **{"signal_group": "2", "elevation_mask": 10, "time_mode": "off", "platform": "pedestrian"},
        **{"constellations": ("gps", "glonass", "galileo", "beidou", "qzss"), "baud": 115200},
        **{"rtk_timeout": 120, "dgps_timeout": 300, "rate.rectimeb": 1, "pps_mode": "fix"},
        **{"pps_period": 1, "pps_length": 0.5, "pps_polarity": "rising", "pps_time_grid": "gps"},
    }


def test_masks_are_proved_under_other_names_and_beside_ones_never_asked_for(shared):
    unit = Recording(shared, "150", "151")

    async def work(session):
        before = (await read_settings(session, ["signals"]))["signals"].value
        report = await apply(session, {"signals": ("l1", "l2", "l5", "q1")})
        return before, outcomes(report), session.known_values()["constellations"]

    assert run(unit, work) == (("r2",), {"signals": "verified"}, ("gps", "qzss"))
    assert unit.written == ["UNMASK GPS", "UNMASK Q1", "MASK GLO"]


def test_a_save_is_acknowledged_but_no_ok_counts_until_the_banner(shared):
    unit, records = Recording(shared, "418"), records_of(shared, "420")
    start = datetime.fromisoformat(records[0]["t"])

    async def work(session):
        await session.identify()
        receiver = session.driver.conversation
        saved = await receiver.tell(b"SAVECONFIG\r\n")
        for each in (each for each in records if not each.get("out")):
            unit.say(data_of(each), (datetime.fromisoformat(each["t"]) - start).total_seconds())
        since, early = session.clock.now(), await receiver.tell(b"VERSIONB\r\n")
        seen = [await receiver.await_restart(since, seconds) for seconds in (2, 2)]
        return saved.acknowledgement, early.refusal, seen

    saved, early, seen = run(unit, work)
    assert ("acknowledged" in saved, "restarting" in early, seen) == (True, True, [False, True])


def test_every_real_reply_is_framed_however_it_is_split_and_not_when_it_is_damaged(shared):
    for data, _ in vectors_of(shared):
        framer = Framer(codecs())
        frames = [frame for byte in data for frame in framer.feed(bytes([byte]))]
        assert [each.raw for each in frames] == [*filter(None, data.split(b"\r\n"))]
        assert (framer.counts.junk_bytes, framer.counts.bad_checksums) == (0, 0)
        if not data.startswith(b"<"):
            assert Framer(codecs()).feed(data[:14] + bytes([data[14] ^ 1]) + data[15:]) == []


def test_a_reply_in_the_midst_of_many_sentences_is_no_bad_sentence(shared):
    vectors = {meaning: data for data, meaning in vectors_of(shared)}
    sentences, framer = vectors["84 characters with CRLF"] * 5, Framer(codecs())
    names = codecs().names_in(framer.feed_runs(sentences + vectors["speed"] + sentences))
    assert (names, framer.counts.bad_checksums) == (["GNRMC"] * 5 + ["CONFIG"] + ["GNRMC"] * 5, 0)


def test_real_refusals_are_told_in_both_spellings(shared):
    for data, _ in vectors_of(shared):
        frame = Framer(codecs()).feed(data)[0]
        is_refusal = b"PARSING FAIL" in data or data.startswith(b"The Board")
        assert bool(protocol.RAW.refusal(b"", frame)) == is_refusal


@pytest.mark.parametrize(
    ("command", "text", "values"),
    [
        (models.MODE, "MODE BASE TIME 2000", {"time_mode": "survey", "survey_duration": 2000}),
        (
            models.PULSE,
            "CONFIG PPS ENABLE GAL POSITIVE 100000 1000 0 0",
            {"pps_length": 0.1, "pps_time_grid": "galileo"},
        ),
    ],
)
def test_a_real_answer_is_read_and_written_back_as_the_real_command(shared, command, text, values):
    echo, answer = (data for data, _ in vectors_of(shared) if text.encode() in data)
    listing = [text + Framer(codecs()).feed(answer)[0].text.partition(text)[2].rstrip(",")]
    read = {k: r.value for k, r in command.readings(listing).items() if r.value is not None}
    assert read.items() >= values.items()
    assert command.fields(read, (), {}) == [echo.decode().split(",")[1]]


def test_a_real_base_position_is_read_and_written_to_the_millimetre(shared):
    reply = next(data for data, _ in vectors_of(shared) if b";MODE BASE 39" in data)
    listing = protocol.listing_in("MODE", [Framer(codecs()).feed(reply)[0].text])
    readings = models.MODE.readings(listing)
    values = {key: each.value for key, each in readings.items()}
    assert values["fixed_position"].startswith("51.500699996,-0.124600043,")
    assert models.MODE.fields(values, listing, {}) == [
        "MODE BASE 3978578.1750 -8652.1520 4968410.9410"
    ]
    assert readings["time_mode"].raw == "BASE 3978578.1754 -8652.1523 4968410.9414"


def test_real_binary_gives_dated_fixes(shared, tmp_path):
    output = (data_of(each) for each in records_of(shared, "elevation") if not each.get("out"))
    (tmp_path / "log").write_bytes(b"".join(output))
    epochs = list(read_log(tmp_path / "log"))
    assert [(str(each.date), each.time, each.satellites_used) for each in epochs] == [
        ("2026-04-04", "12:08:48.000", 15),
        ("2026-04-04", "12:08:49.000", 20),
    ]
    assert (round(epochs[0].lat, 3), round(epochs[0].lon, 3)) == (13.732, 100.645)


def test_a_real_um982s_heading_is_read_even_from_the_first_line_of_a_log(tmp_path):
    (tmp_path / "log").write_bytes(
        b"#UNIHEADINGA,85,GPS,FINE,2416,553030000,0,0,18,16;SOL_COMPUTED,NARROW_INT,3.3288,"
        b'213.7679,0.5613,0.0000,0.0821,0.1351,"999",47,43,43,37,3,01,3,f3*8982273b\r\n'
        b"$GNGGA,093652.00,3001.69590045,N,10346.53684317,E,4,44,0.4,440.3308,M,-42.9791,M,2.0,"
        b"1416*7A\r\n"
    )
    (epoch,) = read_log(tmp_path / "log")
    assert (epoch.heading, epoch.baseline) == (213.7679, 3.3288)
