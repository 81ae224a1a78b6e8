"""The Zodiac in NMEA mode. Sentences with a checksum are the manual's, or were computed apart."""

from datetime import UTC, datetime

import pytest

from gpsconsole.model.geodesy import Dop
from gpsconsole.receivers.families.zodiac.simulator import output
from gpsconsole.receivers.families.zodiac.simulator.navigator import Channel, Place, Report
from gpsconsole.receivers.simulators import make_simulator
from gpsconsole.simulator.engine import Sighting

STARTED = datetime(2025, 3, 14, 10, 15, 20, tzinfo=UTC)
RID = "$PRWIRID,12,00.90,12/25/95,0003,*40"
SEED = "$PRWIINIT,V,,,3339.650,N,11751.680,W,64.131,0.0,M,0.0,T,162338,190594*76"
RESET = "$PRWIINIT,A,,,,,,,,,,,,,*47"
ASK_RID = "$PRWIILOG,RID,A,T,0,0*77"


class Host:
    def __init__(self, **switches):
        self.unit = make_simulator("zodiac", {k: str(v) for k, v in switches.items()}, STARTED)
        self.first = self.say("", 0.999)

    def say(self, text="", seconds=1):
        self.unit.receive(text.encode() + b"\r\n" if text else b"", 4800)
        return self.unit.advance(self.unit.now + seconds, 4800).decode("latin-1").split()

    def fields(self, name, text="", seconds=2):
        rows = [line[:-3].split(",") for line in self.say(text, seconds)]
        return [row for row in rows if row[0].endswith(name)]

    def rmc_seconds(self, text, seconds):
        """The seconds of the minute that RMC bears, once the command has had time to arrive."""
        self.say(text)
        return [int(row[1][4:]) for row in self.fields("RMC", seconds=seconds)]


def test_sentences_match_the_samples_of_the_manual(monkeypatch):
    monkeypatch.setattr(output, "GEOID_M", -34.4)
    monkeypatch.setattr(output.navigator, "VARIATION_DEG", 13.8)
    status = Host().unit._status()

    def made(name, **parts):
        return output.sentences(name, status._replace(report=report._replace(**parts)))[0]

    place = Place(33 + 39.7334 / 60, -117 - 51.7598 / 60, 27.0 - 34.4, 0, 121.7)
    report = Report(datetime(1996, 4, 16, 22, 24, 35, tzinfo=UTC), place, invalid=0)
    sky = [(24, 216, 60, 50), (20, 135, 47, 47), (12, 20, 40, 47), (16, 319, 36, 46)]
    channels = [(5, 15), (20, 15), (4, 15), (9, 15), (16, 15), (6, 15), (7, 6), (0, 0), (24, 15)]
    evening = report.utc.replace(hour=18, minute=52, second=3)
    assert [
        made("GGA", used=range(6), dop=Dop(2, 1.33, 1, 1), correction_age=7),
        made("GSA", used=(4, 16, 9, 24), dop=Dop(3.33, 1.96, 2.7, 1)),
        made("GSV", visible=[Sighting(*each) for each in (sky * 2)[:7]]),
        made("RMC", utc=evening, place=place._replace(lat=33 + 39.7332 / 60)),
        made("ZCH", channels=[Channel(*each) for each in channels + [(0, 0)] * 3]),
    ] == [
        b"$GPGGA,222435,3339.7334,N,11751.7598,W,2,06,1.33,27.0,M,-34.4,M,7,0000*41\r\n",
        b"$GPGSA,A,3,04,16,09,24,,,,,,,,,3.33,1.96,2.70*06\r\n",
        b"$GPGSV,2,1,07,24,60,216,50,20,47,135,47,12,40,020,47,16,36,319,46*75\r\n",
        b"$GPRMC,185203,A,3339.7332,N,11751.7598,W,0.000,121.7,160496,13.8,E*55\r\n",
        b"$PRWIZCH,05,F,20,F,04,F,09,F,16,F,06,F,07,6,00,0,24,F,00,0,00,0,00,0*37\r\n",
    ]


def test_the_self_test_sentence_matches_the_sample_of_the_manual(monkeypatch):
    monkeypatch.setattr(output.Status, "identity", ("12", "01.02"))
    result = output.TestResult(rom=1, host_bytes=15, aux_bytes=640)
    assert output.sentences("BIT", Host().unit._status()._replace(test=result)) == [
        b"$PRWIBIT,0001,0000,0000,0000,0000,0000,0,0,15,640,01.02*75\r\n"
    ]


@pytest.mark.parametrize(("firmware", "vtg"), [("1996", 0), ("later", 20)])
def test_default_output(firmware, vtg):
    lines = Host(firmware=firmware).say(seconds=20)
    starts = ("$GPGGA", "$GPGSA", "$GPGSV,3,1", "$GPRMC", "$PRWIZCH", "$GPVTG")
    counts = [sum(line.startswith(start) for line in lines) for start in starts]
    assert counts == pytest.approx([20, 20, 10, 20, 20, vtg], abs=1)


@pytest.mark.parametrize(
    ("command", "seconds"),
    [
        ("$PRWIILOG,RMC,A,T,5,0*71", [27, 32]),
        ("$PRWIILOG,RMC,A,T,5,0", [27, 32]),
        ("$PRWIILOG,RMC,A,t,5.0,0", [27, 32]),
        ("$PRWIILOG,RMC,A,T,4,25", [25, 29, 33]),
        ("$PRWIILOG,RMC,V,,", []),
        ("$PRWIILOG,???,V,,,*54", []),
    ],
)
def test_log_control(command, seconds):
    assert [each for each in Host().rmc_seconds(command, 12) if each > 22] == seconds


def test_an_offset_of_60_waits_for_the_minute_and_null_fields_keep_their_values():
    host = Host(output="none")
    assert host.rmc_seconds("$PRWIILOG,RMC,,T,20,60", 5) == []
    assert host.rmc_seconds("$PRWIILOG,RMC,A,,,", 60) == [0, 20]


@pytest.mark.parametrize(
    "command",
    [
        "$PRWILOG, RMC, A, T, 5, 0",
        "$PRWIILOG, RMC, A, T, 5, 0",
        "$PRWIILOG,RMC,A,T,5,0*70",
        "$PRWIILOG,RMC,A,T,5,61",
        "$PRWIILOG,RMC,A,T,65536,0",
        "$PRWIILOG,GLL,A,T,5,0",
        "$PRWIIIPRO, ,RBIN",
        "$PRWIINIT,A, , , , , , , , , ",
        "$PRWIINIT,V,,3339.650,N,11751.680,W,64.131,0.0,M,0.0,T,162338,190594",
        "$PRWIINIT,V,,,1000.000,N,,,,,,,,,",
        "$PRWIINIT,V,,,1000.000,,02000.000,E,,,,,,,",
        "$PRWIINIT,V,,,,,,,,5.0,M,,,,",
        "$PRWIINIT,V,,,,,,,,5.0,,90,T,,",
        "$PRWIINIT,V,,,,,,,,5.0,M,90,M,,",
        "$PRWIINIT,V,,,,,,,,,,,,162338,",
        "$PRWIINIT,V,,,,,,,,,,,,162338,310294",
    ],
)
def test_misprints_and_broken_rules_change_nothing(command):
    assert Host(start="cold").say(command, 6) == Host(start="cold").say("", 6)


@pytest.mark.parametrize(("after_once", "rate"), [("kept", 1), ("stopped", 0)])
def test_an_interval_of_zero_asks_once(after_once, rate):
    host = Host(after_once=after_once)
    assert len(host.fields("RMC", "$PRWIILOG,RMC,A,T,0,0", 6)) == (6 if rate else 2)
    assert host.unit.settings()["rate.rmc"] == rate


def test_queries():
    assert [row[2] for row in Host(output="none").fields("GSV", "$LCGPQ,GSV*27", 5)] == [*"123"]
    assert Host(output="none").say("$LCGPQ,RID", 3) == []
    assert Host(output="none", queries_proprietary=True).say("$LCGPQ,RID", 3) == [RID]
    assert Host(output="none").say(ASK_RID, 3) == [RID]
    assert Host(output="none", answers_rid=False).say(ASK_RID, 3) == []
    later = Host(output="none", firmware="later")
    assert later.say(ASK_RID, 3) == ["$PRWIRID,12,01.83,12/15/97,0003,*42"]


def test_a_seed_shows_in_rmc_only_without_a_fix():
    rmc = Host(start="cold").fields("RMC", SEED)[-1]
    assert ",".join(rmc[1:10]) == "162339,V,3339.6500,N,11751.6800,W,0.000,0.0,190594"
    rmc = Host().fields("RMC", SEED)[-1]
    assert (rmc[1], rmc[2], rmc[3][:4], rmc[9]) == ("101522", "A", "5047", "140325")


def test_a_reset_shows_as_a_fresh_identity_and_takes_a_date():
    assert Host(output="none").say(RESET, 5) == [RID]
    rmc = Host().fields("RMC", "$PRWIINIT,A,,,,,,,,,,,,000000,311215", 4)[-1]
    assert (rmc[2], rmc[9]) == ("V", "311215")


def test_gga_without_a_fix():
    assert Host(start="cold").fields("GGA") == []
    [gga] = Host(start="cold", gga_without_fix="empty").fields("GGA", seconds=1)
    assert ",".join(gga) == "$GPGGA,,,,,,0,00,,,,,,,"


def test_self_test():
    [result] = Host(test_faults="rom").fields("BIT", "$PRWIIBIT,*26", 5)
    assert ",".join(result) == "$PRWIBIT,0001,0000,0000,0000,0000,0000,0,0,15,0,00.90"


def test_the_switch_to_binary_keeps_the_speed_and_closes_its_ears_to_nmea():
    host = Host()
    host.say("$PRWIIPRO,,RBIN*0F", 3)
    heard = "".join(host.say("$PRWIILOG,???,V,,,*54", 3))
    assert heard.count("\xff\x81\xe8\x03") == 3
    assert "$GP" not in heard


@pytest.mark.parametrize("answer", ["$IIGPQ,ASTRAL*73", "ASTRAL"])
def test_tripmate_prompts_until_it_is_answered_and_again_after_power_off(answer):
    host = Host(wake="tripmate")
    assert host.say(ASK_RID, 2) == ["ASTRAL"] * 2
    assert host.fields("RMC", answer)[-1][2] == "A"
    host.unit.power_cycle()
    assert host.say(seconds=4) == [RID, "ASTRAL", "ASTRAL"]
    assert host.fields("RMC", answer)[-1][9] == "290697", "it has no clock"
