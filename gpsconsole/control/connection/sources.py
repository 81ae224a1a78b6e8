"""The transport for each kind of source."""

import sys
from pathlib import Path

from gpsconsole.host.clock import Clock
from gpsconsole.link.sources.address import Source
from gpsconsole.link.sources.gpsd import Decoded, Gpsd
from gpsconsole.link.sources.network import Socket
from gpsconsole.link.sources.silence import ReopenWhenSilent
from gpsconsole.link.transport import Transport
from gpsconsole.model.character_format import FORMAT_8N1, CharacterFormat
from gpsconsole.receivers.registry import codecs
from gpsconsole.wire.epochs.assembler import Assembler
from gpsconsole.wire.framer import Framer

FIRST_BAUD = 4800


def make_transport(
    source: Source, baud: int | None, clock: Clock, form: CharacterFormat = FORMAT_8N1
) -> Transport:
    """Most are imported only when they are needed, which keeps the start quick."""
    if source.kind == "serial":
        from gpsconsole.link.sources.serial_port import SerialPort

        return SerialPort(source.target, baud or FIRST_BAUD, form)
    if source.kind in ("socket", "rfc2217", "gpsd"):
        return ReopenWhenSilent(_connection(source, baud, form), clock)
    if source.kind == "sim":
        from gpsconsole.link.sources.in_memory import InMemory
        from gpsconsole.receivers.simulators import make_simulator

        simulator = make_simulator(source.target, dict(source.switches), clock.utc())
        return InMemory(source.text, simulator, clock, baud or FIRST_BAUD, form)
    if source.kind == "file" and Path(source.target).is_file():
        from gpsconsole.link.logs.notes import read_notes
        from gpsconsole.link.logs.replay import Replay
        from gpsconsole.receivers.logs import dialect_of, recorded_model

        notes = read_notes(path := Path(source.target))
        return Replay(path, clock, codecs(), notes, dialect_of(recorded_model(notes)))
    from gpsconsole.link.sources.pipe import Pipe

    if source.kind == "stdin":
        return Pipe("standard input", sys.stdin.fileno())
    return Pipe(source.text, source.target)


def _connection(source: Source, baud: int | None, form: CharacterFormat) -> Transport:
    if source.kind == "rfc2217":
        from gpsconsole.link.sources.rfc2217 import Rfc2217Port

        return Rfc2217Port(source.text, baud or FIRST_BAUD, form)
    if source.kind == "gpsd":
        return Gpsd(source, baud, _decode)
    return Socket(source, baud, form)


def _decode(data: bytes) -> Decoded:
    framer, assembler = Framer(codecs()), Assembler(codecs=codecs())
    frames = framer.feed(data) + framer.flush()
    if any(epoch.fix != "none" for epoch in assembler.feed(frames) + assembler.flush()):
        return "a fix"
    return "messages" if frames else "nothing"
