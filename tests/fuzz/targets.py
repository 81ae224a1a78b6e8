"""Each target with the inputs that it starts from: our own test data and the simulators' output."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from gpsconsole.control.actions import prepare_action, run_action
from gpsconsole.control.settings.changes import apply
from gpsconsole.control.settings.reading import read_settings
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.families.casic import codec as casic
from gpsconsole.receivers.families.ublox.codec.frames import SYNC
from gpsconsole.receivers.families.ublox.codec.names import IDS
from gpsconsole.receivers.families.zodiac.codec.messages import INPUTS, OUTPUTS
from gpsconsole.receivers.families.zodiac.codec.packet import Packet
from gpsconsole.receivers.registry import codecs
from gpsconsole.storage.profile_file import write_profile
from gpsconsole.wire.framer import Framer
from gpsconsole.wire.lines import TextFrame
from gpsconsole.wire.nmea import Sentence
from tests.fuzz import files, ntrip, streams
from tests.receivers.ublox.test_ublox_files import KEY_FILE, LEGACY_FILE
from tests.rig import MODELS, Rig
from tests.ubx import frames_of, simulated
from tests.virtual_clock import DEFAULT_START

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT / "tests" / "data"
_FRAMES_IN_A_SEED = 8


class Target(NamedTuple):
    run: Callable[[bytes], None]
    seeds: Callable[[], Iterable[bytes]]
    longest: int


def _conversation(model, **switches):
    """The frames, both ways, while a simulator is read, has its output turned on, and restarts."""
    rig, heard = Rig(model, **switches), bytearray()

    async def talk(session):
        with session.line.received.calling(heard.extend):
            await read_settings(session)
            if session.driver.almanac:
                await session.driver.almanac.holdings()
            for key in session.model.by_key:
                with suppress(InputError):  # not every message can be had in either protocol
                    if key.startswith("rate."):
                        await apply(session, session.model.parse({key: 5}), force=True)
            for name in ("self_test", "restart"):
                with suppress(InputError):
                    await run_action(session, name, await prepare_action(session, name, {}))

    rig.run(talk)
    return Framer(codecs()).feed(bytes(heard) + b"".join(rig.wire.written))


def _novel_runs(frames, name):
    """A short run of frames from wherever a kind first comes."""
    firsts = {name(frame): at for at, frame in reversed(list(enumerate(frames)))}
    return [frames[at : at + _FRAMES_IN_A_SEED] for at in sorted(firsts.values())]


def _sentence_seeds():
    talks = [_conversation(model) for model in MODELS]
    talks += [_conversation("fv18", start="cold")]
    talks += [
        Framer(codecs()).feed(path.read_bytes()) for path in sorted(DATA.glob("cases/*.nmea"))
    ]
    sentences = [frame for talk in talks for frame in talk if isinstance(frame, Sentence)]

    def kind(frame):
        return frame.fields[0], len(frame.fields), frame.fields[0][0] == "P" and frame.raw[:11]

    for run in _novel_runs(sentences, kind):
        yield "\n".join(",".join(frame.fields) for frame in run).encode()
    yield (DATA / "cases" / "checksum_missing.nmea").read_bytes()
    yield (
        b"GPDTM,999,A,0.08,N,0.07,E,-47.7,W84\nGPGST,101520.00,1.2,2.0,1.0,30.0,1.5,1.1,2.5\n"
        b"GNGNS,101520.00,5203.7,N,00508.1,E,DA,14,0.9,8.2,47.1,2.0,0117,V"
    )


def _packet_seeds():
    def plain(number, flags, data):
        return streams.PACKET_MARK + (number | flags << 16).to_bytes(4, "little") + data

    talk = _conversation("zodiac", protocol="binary")
    for run in _novel_runs([f for f in talk if isinstance(f, Packet)], lambda frame: frame.id):
        yield b"".join(plain(frame.id, frame.flags, frame.payload) for frame in run[:4])
    for number, layout in (OUTPUTS | INPUTS).items():
        yield plain(number, 0, b"\1\0" * (layout.size // 2))


def _ubx_seeds():
    def plain(frame):
        if isinstance(frame, Sentence):
            return SYNC + b"$" + frame.raw[1:-3]
        return frame.raw[:4] + frame.payload

    for generation in ("6", "7", "m10"):
        frames = frames_of(b"".join(simulated(3, generation=generation, output="both")))
        for run in _novel_runs(frames, codecs().name_of):
            yield b"".join(map(plain, run))
    for number in IDS.values():
        sizes = (1, 2, 4, 8, 12, 16, 20, 24, 28, 32, 36, 40, 48, 60, 64, 72, 92, 116)
        yield b"".join(SYNC + number.to_bytes(2, "big") + b"\1" * size for size in sizes)
    yield SYNC + b"\x06\x8b\1\0\0\0\x01\0\x21\x30\xc8\0\x2a\0\x05\x50" + bytes(8)
    yield SYNC + b"\4\2ANTSTATUS=OPEN"
    yield SYNC + (
        b"$PUBX,00,120000.00,5230.0,N,01315.0,W,80.5,G3,2.1,2.0,5.4,77.5,0.1,,0.9,1.2,0.8,9,0,0\n"
        b"PUBX,03,02,7,U,200,60,45,064,194,-,,,20,000\nPUBX,04,120000.00,020425,302400.00,2360,18D\n"
        b"PUBX,41,1,0007,0003,19200,0"
    )


def _unicore_seeds():
    def plain(frame):
        if isinstance(frame, Sentence):
            return frame.raw[1:-3]
        return (
            frame.payload if isinstance(frame, TextFrame) else frame.raw[:-4].replace(b"\n", b" ")
        )

    rig, heard = Rig("unicore", unit="um982"), bytearray()

    async def talk(session):
        await session.identify()
        with session.line.received.calling(heard.extend):
            for mode in (
                {"time_mode": "survey"},
                {"time_mode": "fixed", "fixed_position": "1,2,3"},
            ):
                await apply(session, mode | {"rate.bestnavb": 1, "rate.uniheadinga": 1})
            await read_settings(session)

    rig.run(talk)
    frames = Framer(codecs()).feed(bytes(heard))
    yield from (b"\n".join(map(plain, frames[at : at + 30])) for at in range(0, len(frames), 20))


def _casic_seeds():
    frames = [each for each in _conversation("casic") if each.raw.startswith(casic.SYNC)]
    for run in _novel_runs(frames, lambda frame: (frame.id, len(frame.raw))):
        yield b"".join(casic.SYNC + frame.raw[4:-4] for frame in run)


def _gpsd_seeds():
    devices = b'{"class":"DEVICES","devices":[{"path":"/dev/pps0"},{"path":"/dev/a","flags":1}]}\n'
    device = b'{"class":"DEVICE","path":"/dev/a","bps":9600,"driver":"u-blox","readonly":"true"}\n'
    poll = b'{"class":"POLL","tpv":[{"device":"/dev/a","mode":3}]}\n'
    yield from (devices + device, devices + poll * 3, devices + b"\xb5b{" + device + b"$GPGGA\r\n")
    yield devices + b'{"class":"DEVICES","devices":[]}\n{"class":"ERROR","message":"No"}\n'


def _u_center_seeds():
    yield from (path.read_bytes() for path in sorted(DATA.glob("cases/more/ucenter*")))
    yield from (LEGACY_FILE.encode(), KEY_FILE.encode())
    for generation in ("6", "m8t", "f9"):
        lines = (
            f"{frame.name} - {frame.raw[2:-2].hex(' ').upper()}"
            for frame in _conversation("ublox", generation=generation)
            if frame.raw.startswith(SYNC) and frame.name[:3] in ("CFG", "MON") and frame.payload
        )
        yield "\n".join([*dict.fromkeys(lines)][:25]).encode()


def _stream_seeds():
    yield from (path.read_bytes()[:600] for path in sorted(DATA.glob("cases/*.nmea")))
    yield b"$CONFIG,MASK,MASK 5.0*25\r\n<\t1\r\n#MODE,;MODE ROVER,*00\r\n$devicename,COM3*65\r\n"
    yield b"# A comment\r\n#\nEARTHA\r\nASTRAL!AIVDM,1~~GPGLL,,,,,,V\n~~" + next(_packet_seeds())


def _almanac_seeds():
    yuma, sem = ((DATA / "almanac" / f"made-up.{end}").read_bytes() for end in ("alm", "al3"))
    stored = (DATA / "almanac" / "gn80-format1.almanac").read_bytes()
    plain = stored.partition(b"\n\n")[2]
    yield from (stored, plain, files.STORE_MARK + plain, sem)
    yield b"".join(yuma.splitlines(keepends=True)[:30])
    yield b"".join(yuma.splitlines(keepends=True)[:15]).decode().encode("utf-16")
    yield b"2 " + b"".join(sem.splitlines(keepends=True)[:20]).partition(b" ")[2]
    yield Rig("fv18").run(lambda session: session.driver.almanac.download())


def _profile_seeds():
    yield from (path.read_bytes() for path in sorted(ROOT.glob("gpsconsole/*/presets/*.toml")))
    yield (DATA / "profiles" / "format1.toml").read_bytes()

    head = b'version = 2\nmodel = "ublox"\nport = "uart1"\n[settings]\n'
    yield head + b'baud = 9600\n"rate.*" = 0\n"uart2.rate.gga" = 1\nCFG-NMEA-HIGHPREC = true\n'

    async def save(session):
        readings = await read_settings(session)  # this narrows the model
        return write_profile(session.model, readings, DEFAULT_START, {})

    for model in MODELS:
        lines = Rig(model).run(save).splitlines()
        bare = [text for line in lines if (text := line.partition(b"#")[0].strip())]
        yield b"\n".join(bare)
        for at in range(3, len(bare), 3):  # one mistake spoils a file, so short ones get further
            yield b"\n".join(bare[:3] + bare[at : at + 3])


def _theme_seeds():
    yield from (path.read_bytes() for path in sorted(ROOT.glob("themes/*.toml")))
    yield (DATA / "console" / "theme-v1.toml").read_bytes()


TARGETS = {
    "framer": Target(streams.framer, _stream_seeds, 3000),
    "nmea": Target(streams.sentences, _sentence_seeds, 1500),
    "zodiac": Target(streams.packets, _packet_seeds, 1500),
    "ubx": Target(streams.ubx_messages, _ubx_seeds, 2000),
    "unicore": Target(streams.unicore_messages, _unicore_seeds, 3000),
    "casic": Target(streams.casic_messages, _casic_seeds, 1500),
    "gpsd": Target(streams.gpsd_reports, _gpsd_seeds, 1000),
    "almanac": Target(files.almanac, _almanac_seeds, 12_000),
    "profile": Target(files.profile, _profile_seeds, 6000),
    "u-center": Target(files.profile, _u_center_seeds, 6000),
    "ntrip-reply": Target(ntrip.reply, ntrip.reply_seeds, 2000),
    "ntrip-address": Target(ntrip.address, ntrip.address_seeds, 200),
    "theme": Target(files.theme, _theme_seeds, 6000),
}
