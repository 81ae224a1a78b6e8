"""The fuzz targets without atheris: on their seeds, and on a few seeded edits of them."""

import random

import pytest

from gpsconsole.receivers.families.zodiac.codec.messages import decode_output
from gpsconsole.receivers.registry import codecs
from gpsconsole.wire.framer import Framer
from tests.fuzz import streams
from tests.fuzz.mutation import mutate
from tests.fuzz.targets import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_a_target_holds_on_its_seeds(name):
    target, chance = TARGETS[name], random.Random(1)
    seeds = list(target.seeds())
    assert len(seeds) > 3
    for seed in seeds:
        target.run(seed)
    for _ in range(60):
        target.run(mutate(chance.choice(seeds), chance))


def test_inputs_get_past_the_checksums():
    stream = streams.with_checksums(b"GPGGA,anything") + streams.with_packet_sums(
        b"\xff\x81\xe8\x03\0\0short"
    )
    sentence, packet = Framer(codecs()).feed(stream)
    assert (sentence.fields, sentence.checked) == (["GPGGA", "anything"], True)
    assert decode_output(packet)["utc_year"] == 0
