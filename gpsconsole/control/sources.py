"""The transport for each kind of source."""

import sys
from pathlib import Path

from gpsconsole.host.clock import Clock
from gpsconsole.link.source import Source
from gpsconsole.link.transport import Transport
from gpsconsole.model.character_format import FORMAT_8N1, CharacterFormat

FIRST_BAUD = 4800


def make_transport(
    source: Source, baud: int | None, clock: Clock, form: CharacterFormat = FORMAT_8N1
) -> Transport:
    """Each is imported when it is needed, which keeps the start quick."""
    if source.kind in ("serial", "rfc2217"):
        from gpsconsole.link.serial_port import SerialPort

        name = source.target if source.kind == "serial" else source.text
        return SerialPort(name, baud or FIRST_BAUD, form)
    if source.kind in ("socket", "gpsd"):
        from gpsconsole.link.network import Gpsd, Socket

        return (Gpsd if source.kind == "gpsd" else Socket)(source, baud, form)
    if source.kind == "sim":
        from gpsconsole.link.in_memory import InMemory
        from gpsconsole.receivers.simulators import make_simulator

        simulator = make_simulator(source.target, dict(source.switches), clock.utc())
        return InMemory(source.text, simulator, clock, baud or FIRST_BAUD, form)
    if source.kind == "file" and Path(source.target).is_file():
        from gpsconsole.link.replay import Replay

        return Replay(Path(source.target), clock)
    from gpsconsole.link.pipe import Pipe

    if source.kind == "stdin":
        return Pipe("standard input", sys.stdin.fileno())
    return Pipe(source.text, source.target)
