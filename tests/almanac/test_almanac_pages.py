import random
from dataclasses import replace

import pytest

from gpsconsole.almanac.broadcast import (
    Integers,
    from_integers,
    from_words,
    make_almanac,
    to_integers,
    to_words,
)
from gpsconsole.almanac.contents import Almanac, EraRule
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.families.furuno.almanac import FORMATS
from tests.almanac.parsing import parse_almanac

# PRN 2 in week 2303, from an OriginGPS ORG1510-MK04 (quoted in ejovrh/misko, org1510mk4.c).
WORDS = (0x428454, 0x4E1083, 0xFD5D00, 0xA10D59, 0x9146C9, 0xCDDBF7, 0x29655B, 0xC1004B)


def test_a_real_page_gives_its_known_values_and_comes_back():
    orbit = from_words(WORDS, 2303)
    assert (orbit.prn, orbit.health, orbit.toa_s) == (2, 0, 319_488)
    assert orbit.eccentricity == pytest.approx(0.016153, abs=1e-6)
    assert orbit.sqrt_a == pytest.approx(5153.668, abs=1e-3)
    degrees = [angle * 57.29577951 for angle in (orbit.inclination, orbit.node, orbit.perigee)]
    assert degrees == pytest.approx([55.451, -155.705, -70.510], abs=1e-3)
    assert (to_integers(orbit).af0, to_integers(orbit).af1) == (-502, 2)
    assert to_words(orbit) == (*WORDS[:7], WORDS[7] & ~3)  # the last two bits are parity's


def test_no_integer_changes_through_words_or_a_gn80_dump(near):
    chance = random.Random(1)

    def signed(bits):
        half = 1 << bits - 1
        return chance.choice([-half, half - 1, -1, chance.randrange(-half, half)])

    for health in range(256):
        integers = Integers(
            prn=health % 32 + 1,
            health=health,
            week=2313,
            toa=chance.randrange(148),
            eccentricity=chance.randrange(1 << 16),
            sqrt_a=chance.randrange(0xA00000, 0xA20000),
            **{name: signed(16) for name in ("inclination", "node_rate")},
            **{name: signed(24) for name in ("node", "perigee", "mean_anomaly")},
            **{name: signed(11) for name in ("af0", "af1")},
        )
        orbit = from_words(to_words(from_integers(integers)), 2313)
        (back,) = FORMATS[0].decode(FORMATS[0].encode(Almanac((orbit,))), EraRule(near)).orbits
        assert to_integers(back) == integers


@pytest.mark.parametrize("raw", [0x7FE, 0xFFE, -2])
def test_a_negative_clock_term_is_read_in_any_width(raw):
    integers = to_integers(from_words(WORDS, 2303))
    assert to_integers(from_integers(integers._replace(af1=raw))).af1 == -2


def test_what_is_no_gps_orbit_is_refused_both_ways():
    orbit = from_words(WORDS, 2303)
    with pytest.raises(InputError, match=r"PRN 193 .*eccentricity 0\.075"):
        to_words(replace(orbit, prn=193, eccentricity=0.075))
    with pytest.raises(InputError, match="semi-major axis is 0"):
        from_words((*WORDS[:3], 0, *WORDS[4:]), 2303)


@pytest.mark.parametrize("modulus", [256, 1024])
def test_a_short_week_is_completed(samples, near, modulus):
    orbits = parse_almanac(samples["yuma"], near).orbits
    short = [replace(orbit, week=orbit.week % modulus) for orbit in orbits]
    assert make_almanac(short, "toy", EraRule(near), modulus).orbits == orbits
