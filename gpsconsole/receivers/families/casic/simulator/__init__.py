"""A simulated CASIC receiver: an AT6558D with firmware URANUS5, or an ATGM332D-F8N with URANUS6.

`settings()` gives what is in force, and `saved_settings()` what a power cycle would bring back:

    baud, fix_interval (s), nmea_version ("2.2", "4.0", "4.10")
    rate.NAME (s, 0 is off): gga, gll, gsa, gsv, rmc, vtg, zda, ant, nav_pv, nav_timeutc
    constellations: a tuple of gps, glonass, beidou, in that order
    elevation_mask, signal_mask, static_hold_speed (m/s)
    platform: default, static, pedestrian, land, marine-sea, air, air-2g, air-4g
    pps_mode: off, always, first-fix, fix; the same field also as pps and pps_only_locked
    pps_period (s), pps_length (s), pps_polarity (rising, falling), pps_offset (µs)
    pps_time_grid: utc, gps, beidou, glonass

URANUS6 has no constellations, platform or static_hold_speed. For tests there are also `heard`
(each command: text without `$` and checksum, binary as hex from the class on), `restarts`,
`seeded_position`, `seeded_time` and `harm`. That lists a sleep, an upgrade, a protocol turned off,
another character format, a reply sent as a command, and each setting or restart that was sent to a
firmware for which it is not documented.
"""

from gpsconsole.receivers.families.casic.simulator.receiver import Casic
from gpsconsole.receivers.families.casic.simulator.switches import CasicSwitches

SIMULATORS = {"casic": (Casic, CasicSwitches)}
