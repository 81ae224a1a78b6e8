"""Small logs for the console to replay."""

import math
import random
from datetime import UTC, datetime, timedelta
from functools import reduce

_PRNS = range(1, 13)


def sentence(body):
    data = body.encode("latin-1")
    return b"$%s*%02X\r\n" % (data, reduce(int.__xor__, data))


def write_log(path, seconds=60, date="140325", extra=(), knots=10.0):
    """Standing at 50°30' N, 1°15' W, under two GPS satellites and one of GLONASS."""
    cycles = (
        (
            f"GPRMC,10{n // 60:02}{n % 60:02},A,5030.0000,N,00115.0000,W,{knots},90.0,{date},,,A",
            f"GPGGA,10{n // 60:02}{n % 60:02},5030.0000,N,00115.0000,W,1,02,1.2,30.48,M,47.0,M,,",
            "GPGSA,A,3,05,17,,,,,,,,,,,2.0,1.2,1.6",
            "GPGSV,1,1,03,05,20,090,45,17,60,180,30,23,30,270,",
            "GLGSV,1,1,01,70,45,000,38",
            *extra,
        )
        for n in range(seconds)
    )
    path.write_bytes(b"".join(sentence(body) for cycle in cycles for body in cycle))
    return str(path)


def night(seconds=8 * 3600, fault=3600 + 900, jump=4 * 3600, gap=6 * 3600, step_s=1):
    """The cycles of a receiver that stands still from 21:00 on 14 March 2025.

    At the given seconds, its antenna is open for 90 s, its fixes lie 61 m north for ten minutes,
    and it sends nothing for 12 s.
    """
    chance, north_m, east_m, up_m = random.Random(1), 0.0, 0.0, 0.0
    for second in range(0, seconds, step_s):
        if gap <= second < gap + 12:
            continue
        now = datetime(2025, 3, 14, 21, tzinfo=UTC) + timedelta(seconds=second)
        time, date = f"{now:%H%M%S}", f"{now:%d%m%y}"
        north_m, east_m, up_m = (0.99 * m + chance.gauss(0, 0.15) for m in (north_m, east_m, up_m))
        if fault <= second < fault + 90:
            bodies = [
                f"GPRMC,{time},V,,,,,,,{date},,,N",
                f"GPGGA,{time},,,,,0,00,,,M,,M,,",
                "GPGSV,1,1,02,01,20,040,,02,27,080,",
            ]
        else:
            off_m = north_m + (61 if jump <= second < jump + 600 else 0)
            place = f"50{30 + off_m / 1854:.5f},N,001{15 + east_m / 1182:.5f},W"
            used = 9 + round(2 * math.sin(second / 2500))
            dop = f"{9 / used:.1f}"
            sky = [f"{n:02},{6 * n + 9},{30 * n - 9:03},{chance.randint(38, 47)}" for n in _PRNS]
            prns = ",".join(f"{n:02}" if n <= used else "" for n in _PRNS)
            bodies = [
                f"GPRMC,{time},A,{place},0.0,0.0,{date},,,A",
                f"GPGGA,{time},{place},1,{used:02},{dop},{30 + 2 * up_m:.1f},M,47.0,M,,",
                f"GPGSA,A,3,{prns},2.0,{dop},1.6",
                *(f"GPGSV,3,{n + 1},12,{','.join(sky[4 * n : 4 * n + 4])}" for n in range(3)),
            ]
        if second in (fault, fault + 90):
            bodies.append(f"GPTXT,01,01,01,ANTENNA {'OPEN' if second == fault else 'OK'}")
        yield b"".join(map(sentence, bodies))
