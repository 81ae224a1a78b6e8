"""A base and a rover as processes, on pseudo-terminals and loopback. And RINEX from a recording."""

import json
import subprocess
import sys

from tests.link.caster import running_caster, wait_for
from tests.link.real import free_port, program, simulated_port
from tests.rig import Rig

PROGRAM = sys.executable, "-m", "gpsconsole"


def test_a_base_feeds_a_caster_and_a_rover():
    port, quiet = free_port(), {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with (
        running_caster() as caster,
        simulated_port("ublox", mode="base", lat=50.8) as (base_port, _),
        simulated_port("ublox", generation="f9") as (rover_port, _),
    ):
        shares = "--share", caster.address("MINE"), "--share", f"tcp://:{port}?only=rtcm"
        command = [*PROGRAM, "watch", base_port, "--baud", "115200", *shares]
        with subprocess.Popen(command, **quiet) as base:
            try:
                wait_for(lambda: caster.pushed)
                command = [*PROGRAM, "watch", rover_port, "--baud", "38400", "--json"]
                command += ["--count", "40", "--corrections", f"socket://127.0.0.1:{port}"]
                with subprocess.Popen(command, stdout=subprocess.PIPE) as rover:
                    reached = any(
                        json.loads(each)["quality"] == "rtk-float" for each in rover.stdout
                    )
                    rover.terminate()
                    rover.stdout.read()
            finally:
                base.terminate()
    assert (reached, rover.returncode, base.returncode) == (True, 0, 0)
    assert (caster.pushed[0], b"$GNGGA" in caster.pushed) == (0xD3, False)


def test_convbin_makes_rinex_of_a_raw_log(tmp_path):
    convbin, rig, log = program("convbin"), Rig("ublox", generation="f9"), tmp_path / "raw.ubx"
    assert rig.cli("profile", "apply", "SOURCE", "preset:raw-log", "--yes").exit_code == 0
    assert rig.cli("record", "SOURCE", log, "--seconds", 20).exit_code == 0
    subprocess.run([convbin, "-r", "ubx", log], check=True, capture_output=True, cwd=tmp_path)
    head, _, body = (tmp_path / "raw.obs").read_text().partition("END OF HEADER")
    assert ("OBSERVATION DATA" in head, body.count("\n> 2025 03 14") >= 19) == (True, True)
    ranges = [float(line[3:17]) for line in body.splitlines() if line.startswith("G")]
    assert 1.9e7 < min(ranges) < max(ranges) < 2.7e7
