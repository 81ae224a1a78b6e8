"""Made-up runs of a receiver, with faults staged in them, as epochs or as NMEA."""

import datetime as dt
import math
import random

from gpsconsole.model.epoch import Epoch, Satellite
from gpsconsole.model.geodesy import metres_per_degree
from gpsconsole.wire import nmea

LAT, LON, ALTITUDE, SEPARATION = 50.7964, -1.1077, 12.0, 47.0
START = dt.datetime(2025, 3, 14, 21, tzinfo=dt.UTC)
NORTH_M, EAST_M = metres_per_degree(LAT)


def night(seconds, *, interval=1, wander_m=1.5, noise_m=0.3, seed=1, path=None, start=START):
    """Pairs of the time and a healthy epoch. `path(t)` is metres east + north * 1j, if it moves."""
    chance, drift, keep = random.Random(seed), 0j, math.exp(-interval / 300)
    sky_period, sky = None, ()

    def scatter(size):
        return complex(chance.gauss(0, size), chance.gauss(0, size))

    for count in range(round(seconds / interval)):
        t = round(count * interval, 3)
        drift = drift * keep + scatter(wander_m * math.sqrt(1 - keep**2))
        place = drift + scatter(noise_m) + (path(t) if path else 0)
        speed = abs(path(t + 0.05) - path(t - 0.05)) * 10 if path else 0
        if count // 60 != sky_period:
            sky_period, sky = count // 60, _sky(t, chance)
        now = start + dt.timedelta(seconds=t)
        midnight = dt.datetime.combine(now, dt.time(), dt.UTC)
        altitude = ALTITUDE + drift.real + chance.gauss(0, noise_m)
        epoch = Epoch(
            date=now.date(),
            time_ms=round((now - midnight).total_seconds() * 1000),
            fix="3d",
            lat=LAT + place.imag / NORTH_M,
            lon=LON + place.real / EAST_M,
            altitude_msl=altitude,
            altitude_hae=altitude + SEPARATION,
            speed=speed + abs(chance.gauss(0, 0.04)),
            hdop=1.0,
            satellites=sky,
            satellites_used=sum(each.used for each in sky),
            quality="gps",
        )
        yield t, epoch


def _sky(t, chance):
    """Satellites rise and set, and are weak while they are low."""
    heights = ((prn, 80 * math.sin(t / 6875 + prn * 0.349)) for prn in range(1, 19))
    return tuple(
        Satellite("GPS", prn, prn * 19, round(up), round(_level(up, chance)), up > 5)
        for prn, up in heights
        if up > 0
    )


def _level(elevation, chance):
    return 22 + min(elevation, 50) / 2 + chance.gauss(0, 1.5)


def lost(epoch):
    return Epoch(epoch.date, epoch.time_ms, satellites_used=0, notices=epoch.notices)


def off(metres):
    return lambda epoch: epoch._replace(lat=epoch.lat + metres / NORTH_M)


def weak(epoch):
    return epoch._replace(satellites=tuple(s._replace(cn0=s.cn0 // 2) for s in epoch.satellites))


def silent(epoch):
    return None


def having(**fields):
    return lambda epoch: epoch._replace(**fields)


def staged(run, *faults):
    """The epochs, changed by each (start, seconds, change) for that time."""
    for t, epoch in run:
        for start, seconds, change in faults:
            if epoch and start <= t < start + seconds:
                epoch = change(epoch)
        if epoch:
            yield epoch


def bad_night(hours=8):
    """A 90 s antenna fault a quarter of the way through, and ten minutes 61 m off halfway."""
    fault_at = hours * 900
    return staged(
        night(hours * 3600),
        (fault_at, 90, lost),
        (fault_at, 1, having(notices=("ANTENNA OPEN",), antenna="open")),
        (fault_at + 90, 1, having(notices=("ANTENNA OK",), antenna="ok")),
        (hours * 1800, 600, off(61)),
    )


def sentences(epoch):
    seconds, millis = divmod(epoch.time_ms, 1000)
    time = f"{seconds // 3600:02}{seconds // 60 % 60:02}{seconds % 60:02}.{millis // 10:02}"
    date, out = f"{epoch.date:%d%m%y}", []
    if epoch.fix == "none":
        out += [f"GPGGA,{time},,,,,0,00,,,M,,M,,", f"GPRMC,{time},V,,,,,,,{date},,,N"]
    else:
        place = f"{nmea.format_angle(epoch.lat, 'NS', 5)},{nmea.format_angle(epoch.lon, 'EW', 5)}"
        used = [f"{each.prn:02}" for each in epoch.satellites if each.used][:12]
        heights = f"{epoch.altitude_msl:.1f},M,{SEPARATION},M"
        out += [
            f"GPGGA,{time},{place},1,{len(used):02},{epoch.hdop},{heights},,",
            f"GPRMC,{time},A,{place},{epoch.speed * 1.9438:.2f},0.0,{date},,,A",
            f"GPGSA,A,3,{','.join((used + [''] * 12)[:12])},1.8,{epoch.hdop},1.5",
        ]
    rows = [f"{s.prn:02},{s.elevation:02},{s.azimuth:03},{s.cn0:02}" for s in epoch.satellites]
    parts = max(math.ceil(len(rows) / 4), 1)
    for n in range(parts):
        out.append(",".join([f"GPGSV,{parts},{n + 1},{len(rows):02}", *rows[4 * n : 4 * n + 4]]))
    out += [text[1:] if text[0] == "$" else f"GPTXT,01,01,02,{text}" for text in epoch.notices]
    return b"".join(map(nmea.encode, out))


def write_night(path, epochs):
    """A notice that begins with $ is written as a sentence of its own."""
    with path.open("wb") as file:
        file.writelines(map(sentences, epochs))
    return path
