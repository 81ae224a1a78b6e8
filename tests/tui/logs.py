"""Small logs for the console to replay."""

from functools import reduce


def sentence(body):
    data = body.encode("latin-1")
    return b"$%s*%02X\r\n" % (data, reduce(int.__xor__, data))


def write_log(path, seconds=60, date="140325", extra=()):
    """Standing at 50°30' N, 1°15' W, under two GPS satellites and one of GLONASS."""
    cycles = (
        (
            f"GPRMC,10{n // 60:02}{n % 60:02},A,5030.0000,N,00115.0000,W,10.0,90.0,{date},,,A",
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
