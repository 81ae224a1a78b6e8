import asyncio
import json
import random

import pytest

from gpsconsole.control.connection.detect import SPEEDS
from gpsconsole.control.connection.session import Session
from gpsconsole.model.errors import SourceError
from gpsconsole.receivers.contract.model import Identity
from gpsconsole.wire import nmea
from tests.link.real import simulated_port
from tests.rig import Rig
from tests.talker import Talker, rig_with


def detect(rig, **options):
    async def work():
        async with rig.session(**options) as session:
            await session.detect()
            return session.identity, session.line.baud

    return rig.clock.run(work())


def burst(talker):
    return nmea.encode(f"{talker}RMC,101500.00,A,5000.0,N,00100.0,W,0.0,0.0,010621,,,A")


@pytest.mark.parametrize(
    ("model", "switches"),
    [
        ("gn80", {}),
        ("gn80", {"mask_rom": 1, "answers_gpdrq": 1, "dtm_listed": 0}),
        ("gn80", {"rates": "tst30"}),
        ("gn80", {"rates": "DTM00,GGA00,ZDA00,GSV00,VTG00"}),
        ("fv18", {}),
        ("fv18", {"rates": "tst30", "start": "cold"}),
        ("fv18", {"delay": 2, "split_replies": 1}),
        *(("zodiac", {"baud": baud}) for baud in (300, 1200, 2400, 4800, 19200)),
        *(("zodiac", {"baud": baud, "protocol": "binary"}) for baud in (600, 4800, 9600, 76800)),
        ("zodiac", {"output": "none", "baud": 9600}),
        ("zodiac", {"output": "none", "protocol": "binary", "baud": 4800}),
        ("zodiac", {"wake": "earthmate"}),
        *(("orion", {"baud": baud}) for baud in (4800, 14400, 115200)),
        ("orion", {"mask": "00", "baud": 57600}),
        ("orion", {"mask": "10", "start": "cold"}),
        ("orion", {"asleep": 1}),
        ("orion", {"asleep": 1, "baud": 19200}),
    ],
    ids=str,
)
def test_each_receiver_is_found_and_left_as_it_was(model, switches):
    rig = Rig(model, **switches)
    before = rig.truth
    found = json.loads(rig.cli("detect", "SOURCE", "--json").stdout)
    assert (found["model"], found["baud"], found["doubt"]) == (model, rig.simulator.baud, None)
    assert found["protocol"] == before.get("protocol", "nmea")
    assert rig.truth | {"altitude_2d": 0} == before | {"altitude_2d": 0}


@pytest.mark.parametrize("boot_s", [2, 5, 8])
@pytest.mark.parametrize("given", ["", "model", "baud", "model baud", "baud read_only"])
@pytest.mark.parametrize("model", ["mediatek", "ublox", "garmin"])
def test_detection_outlasts_an_arduino_that_the_opening_resets(model, given, boot_s):
    rig = Rig(model, boot=boot_s)
    known = {"model": model, "baud": rig.simulator.baud, "read_only": True}
    rig.clock.run(rig.clock.sleep(20))  # it counts from the opening

    async def work():
        async with rig.session(**{name: known[name] for name in given.split()}) as session:
            await session.detect(always=True)
            return session.model.name, session.line.baud

    began, named = rig.clock.now(), "nmea" if "read_only" in given else model
    assert rig.clock.run(work()) == (named, known["baud"])
    assert rig.clock.now() - began > boot_s


def test_a_real_port_that_is_dead_at_first_is_waited_for():
    async def work(path):
        async with Session(path, baud=9600, read_only=True) as session:
            await session.detect()
            return session.diagnosis.heard_receiver

    with simulated_port("mediatek", boot=5) as (path, _):
        assert asyncio.run(work(path))


@pytest.mark.parametrize("baud", SPEEDS)
def test_a_modern_receiver_is_found_at_every_speed_and_asked_only_there(baud):
    rig = rig_with(Talker(burst("GN"), baud))
    speeds_written_at = set()
    rig.wire.device.receive = lambda data, host_baud: speeds_written_at.add(host_baud)
    identity, found_at = detect(rig)
    assert (identity.model, found_at, speeds_written_at - {baud}) == ("nmea", baud, set())
    assert not [data for data in rig.wire.written if b"PFEC" in data or b"PUNV" in data]


def test_an_unknown_gps_receiver_is_asked_only_questions():
    rig = rig_with(Talker(burst("GP") + nmea.encode("PFEC,GPatt,1"), 4800))
    assert detect(rig)[0] == Identity("nmea")
    assert set(rig.wire.written) == {
        b"$PFEC,GPirq*41\r\n",
        bytes.fromhex("FF81 F303 0000 0008 0E72") + b"\r\n$PRWIILOG,RID,A,T,0,0*77\r\n",
        b"$PUNV,GETCONFIG,09*48\r\n",
        b"$PGRMCE*0E\r\n",
        b"$PMTK605*31\r\n",
        b"$PCAS06,0*1B\r\n" + bytes.fromhex("BACE 0000 0604 0000 0604") + b"\r\n",
        b"\xb5b\n\x04\x00\x00\x0e4",
        b"$PUBX,00*33\r\n\xb5b\n\x04\x00\x00\x0e4",
    }


def test_pfec_from_an_ais_unit_is_no_furuno(shared):
    lines = (shared / "captures" / "saab-r4.log").read_bytes().splitlines(keepends=True)
    output = b"".join(line for line in lines if not line.startswith(b"#"))
    assert b"$PFEC" in output
    assert detect(rig_with(Talker(output, 4800)))[0].model == "nmea"


def test_read_only_detection_writes_nothing_and_says_that_it_is_unsure():
    rig = Rig("fv18")
    result = rig.cli("detect", "SOURCE", "--read-only")
    assert "--model gn80 or --model fv18" in result.stderr
    assert rig.sent == []


def test_nothing_is_set_up_on_a_guess():
    rig = Rig("gn80", rates="tst60", answers_gpdrq=1)
    rig.clock.run(rig.clock.sleep(3))
    assert rig.cli("detect", "SOURCE").exit_code == 4
    result = rig.cli("set", "SOURCE", "elevation_mask=9")
    assert (result.exit_code, "--model gn80" in result.stderr) == (2, True)
    assert rig.cli("set", "SOURCE", "elevation_mask=9", "--model", "gn80").exit_code == 0


@pytest.mark.parametrize(
    ("device", "cure"),
    [
        (Talker(b"", 4800), "Nothing was heard.*power"),
        (Talker(b"", 4800, echoes=True), "echoes our own bytes"),
        (Talker(random.Random(2).randbytes(400), 31250), "Only noise.*RS-232 and TTL"),
        (Talker(b"\xb5\x62\x01\x07\x04\x00abcdxy" * 5, 38400), "Only noise"),
        (Talker(b"@@Ha" + bytes(150) + b"\r\n@@Hn\r\n@@Bb\r\n", 9600), "Jupiter-T"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_line_without_a_receiver_gets_its_own_diagnosis(device, cure):
    with pytest.raises(SourceError, match=cure):
        detect(rig_with(device))


def test_a_receiver_that_cannot_hear_is_told_from_one_that_is_absent():
    result = Rig("gn80", deaf=1).cli("get", "SOURCE")
    assert (result.exit_code, "wire to its input" in result.stderr) == (3, True)


@pytest.mark.parametrize("baud", [4800, 9600])
def test_a_receiver_that_no_family_claims_is_named_within_eight_seconds(baud):
    rig = rig_with(Talker(burst("GP"), baud))
    assert (detect(rig)[0].model, rig.clock.now() < 8) == ("nmea", True)
