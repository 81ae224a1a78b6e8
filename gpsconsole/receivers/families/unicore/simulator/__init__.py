"""A simulated Unicore UM980 or UM982. Like a new unit, it is silent unless `output=nmea`.

`settings()` gives what is in force, and `saved_settings()` what a restart would bring back:

    com1.baud and com1.rate.NAME (s, 0 is off), to com3; baud and rate.NAME for the host's port
        NAME: gga, gll, gsa, gsv, rmc, vtg, zda, gst; on a UM982 hdt, ths, hpr, uniheadinga;
        obsvmb, bestnavb, rectimeb, gpsephb, gloephb, galephb, bdsephb; rtcm_1005, _1006, _1033,
        _1230, and MSM4 and MSM7 from rtcm_1074 to rtcm_1127
    elevation_mask; signal_group ("1", or a pair such as "4 5")
    constellations: a tuple of gps, glonass, galileo, beidou, qzss, in that order
    signals: the bands that are not masked, from l1 l2 l5 r1 r2 r3 e1 e5a e5b b1 b2 b3 q1 q2 q5
    time_mode (off, survey, fixed), with platform (survey, uav, automotive), survey_duration or
        fixed_position (lat, lon, height above the ellipsoid); the two not in use are None
    pps_mode: off, fix, first-fix, always; the same field also as pps and pps_only_locked
    pps_period (s), pps_length (s), pps_polarity, pps_time_grid, cable_delay (ns), pps_offset (µs)
    rtk_timeout, dgps_timeout, sbas, nmea_version ("4.10", "4.11"), anti_jam, ppp

For tests there are also `heard`, `restarts`, `seeded_position`, `seeded_time` and `harm`, which
lists CMDFORMAT 1, another character format on the host's port, and a reply sent as a command.
"""

from gpsconsole.receivers.families.unicore.simulator.receiver import Unicore
from gpsconsole.receivers.families.unicore.simulator.switches import UnicoreSwitches

SIMULATORS = {"unicore": (Unicore, UnicoreSwitches)}
