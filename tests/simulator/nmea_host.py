"""The host's end of the line, for tests that talk to a simulator in plain sentences."""

import csv
import json
import subprocess
from datetime import UTC, datetime
from functools import reduce
from operator import xor

from gpsconsole.simulator.switches import parse_switches

STARTED = datetime(2025, 3, 14, 10, 15, 20, tzinfo=UTC)
OTHER_MAKES = (
    b"$PFEC,GPint,GGA01*03\r\n$PFEC,GPsrq*5B\r\n",
    b"$PUNV,GETCONFIG,09*48\r\n",
    b"$PRWIILOG,???,V,,,\r\n",
    bytes.fromhex("b5620a0400000e34"),
    bytes.fromhex("ff81f30300000008 0e72"),
)


def wire(command):
    """Text gets `$`, a checksum and a line end. Bytes go as they are."""
    if isinstance(command, bytes):
        return command
    return b"$%s*%02X\r\n" % (command.encode(), reduce(xor, command.encode()))


class Host:
    def __init__(self, classes, replies, switches):
        simulator, kind = classes
        started = switches.pop("started", STARTED)
        typed = {name: str(value) for name, value in switches.items()}
        self.unit = simulator(parse_switches(kind, typed), started)
        self.baud = self.unit.baud
        self._replies = replies

    def listen(self, seconds):
        return self.unit.advance(self.unit.now + seconds, self.baud)

    def say(self, command, seconds=2):
        self.unit.receive(wire(command), self.baud)
        return self.listen(seconds)

    def ask(self, command, seconds=2):
        """The replies that follow a command, as they are on the wire."""
        lines = self.say(command, seconds).splitlines(keepends=True)
        return [line for line in lines if line.startswith(self._replies)]

    def told(self, command, seconds=2):
        """The same, as text without `$` and checksum."""
        return [line.decode()[1:].split("*")[0].strip() for line in self.ask(command, seconds)]

    def fields(self, address, seconds=3):
        lines = self.listen(seconds).decode("latin-1").split("\r\n")[:-1]
        return [line[:-3].split(",") for line in lines if line.startswith(f"${address},")]

    def seconds_to_fix(self):
        began = self.unit.now
        while not any(gga[6] != "0" for gga in self.fields("GPGGA", 2)):
            assert self.unit.now - began < 200
        return self.unit.now - began

    def __getitem__(self, key):
        return self.unit.settings()[key]


def gpsd_fix(output):
    """The last fix that gpsd's gpsdecode finds."""
    decoded = subprocess.run(["gpsdecode"], input=output, capture_output=True, check=True).stdout
    return [each for each in map(json.loads, decoded.splitlines()) if each["class"] == "TPV"][-1]


def commands_in(path, prefixes):
    """The commands in a file of vectors that begin with one of `prefixes`, each with its row."""
    rows = csv.DictReader(path.read_text().splitlines(), delimiter="\t")
    commands = [
        (row["bytes"].replace("\\r\\n", "\r\n").encode(), row)
        for row in rows
        if row["direction"] == "to_receiver"
    ]
    return [(command, row) for command, row in commands if command.startswith(prefixes)]
