"""Finding a Garmin sensor, in NMEA or in binary. A handheld looks alike, but does not answer."""

import re
from collections.abc import Sequence

from gpsconsole.link.worker import Worker
from gpsconsole.receivers.contract.detection import Detection, gps_only
from gpsconsole.receivers.contract.model import Identity
from gpsconsole.receivers.families.garmin import config
from gpsconsole.receivers.families.garmin.binary import is_binary_output
from gpsconsole.receivers.families.garmin.identity import product_and_firmware
from gpsconsole.wire.codec import Frame

_GAP_S = 0.2
_REPLY_S = 0.4
_CYCLE_BYTES = 420
# PGRMZ is left out: flight instruments of other makes send it too.
_OWN_SENTENCE = re.compile(rb"\$PGRM[EFMVB],")
# Speed, course and variation are padded with zeros, but the DOP and the altitude are not.
_RMC_STYLE = re.compile(
    rb"\$GPRMC,\d{6}(\.\d)?,[AV](,[^,]*){4},(\d{3}\.\d\d?)?,(\d{3}\.\d)?,\d{6},\d{3}\.\d,"
)
_GGA_STYLE = re.compile(rb"\$GPGGA,\d{6}(\.\d)?(,[^,]*){5},\d\d,([1-9]?\d\.\d)?,(?!0\d)")


def recognise(frames: Sequence[Frame]) -> Identity | None:
    if found := list(filter(None, map(_identity, frames))):
        return max(reversed(found), key=lambda identity: bool(identity.product))
    if _any_like(_OWN_SENTENCE, frames):
        doubt = "It sends Garmin's own sentences, but so do handhelds, which take no settings."
    elif _any_like(_RMC_STYLE, frames) and _any_like(_GGA_STYLE, frames):
        doubt = "Its RMC and GGA are in Garmin's style, but it has not said that it is one."
    else:
        return None
    return Identity("garmin", doubt=doubt, candidates=("garmin", "nmea"))


async def ask(line: Worker, tries: int) -> Identity | None:
    talking = line.clock.now() - line.last_frame_at < 5
    # The reply may wait behind a whole cycle of output.
    wait_s = _REPLY_S + line.wire_time(_CYCLE_BYTES if talking else 90)
    with line.listen(_identity) as inbox:
        for _ in range(tries):
            await line.write(config.query(config.MAIN), _GAP_S)
            if identity := await inbox.next(wait_s):
                return identity
    return None


def could_send(frames: Sequence[Frame]) -> bool:
    return gps_only(frames) or _any_like(_OWN_SENTENCE, frames)


def _any_like(pattern: re.Pattern[bytes], frames: Sequence[Frame]) -> bool:
    return any(pattern.match(frame.raw) for frame in frames)


def _identity(frame: Frame) -> Identity | None:
    if is_binary_output(frame):
        return Identity("garmin", "binary")
    if fields := config.fields_of(frame, "PGRMT"):
        product, firmware = product_and_firmware(config.field_at(fields, 1))
        return Identity("garmin", product=product, firmware=firmware)
    return Identity("garmin") if config.answer_in(frame, config.MAIN) else None


DETECTION = Detection(recognise, ask, could_send=could_send)
