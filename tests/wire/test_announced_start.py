"""A start-up message marks exactly one epoch."""

import pytest

from gpsconsole.receivers.families.zodiac.codec import packet
from gpsconsole.receivers.registry import codecs
from gpsconsole.wire import nmea
from gpsconsole.wire.epochs.live import LiveAssembler
from gpsconsole.wire.framer import Framer

BANNERS = nmea.encode("PRWIRID,12,01.80,11/26/97,0003,"), packet.encode(1011, bytes(106))


def rmc(second):
    return nmea.encode(f"GPRMC,1200{second:02},V,,,,,,,140325,,")


@pytest.mark.parametrize("banner", BANNERS)
def test_a_banner_between_cycles_marks_the_next_epoch(banner):
    framer, assembler, epochs = Framer(codecs()), LiveAssembler(codecs=codecs()), []
    for burst in (rmc(0), banner, rmc(9), rmc(10)):
        epochs += assembler.feed(framer.feed(burst)) + assembler.pause()
    assert [each.announced_start for each in epochs] == [False, True, False]
