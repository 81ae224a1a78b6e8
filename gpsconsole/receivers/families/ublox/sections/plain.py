"""The settings that are one item each."""

from gpsconsole.receivers.families.ublox.sections.base import SWITCH, Plain, PlainSection

PLATFORMS = {0: "default", 2: "static", 3: "pedestrian", 4: "land", 5: "marine-sea", 6: "air"}
PLATFORMS |= {7: "air-2g", 8: "air-4g", 9: "wrist", 10: "bike"}
PLATFORMS |= {11: "mower", 12: "scooter", 13: "rail"}
NMEA_VERSIONS = {21: "2.1", 23: "2.3", 40: "4.0", 41: "4.10", 42: "4.11"}
TALKERS = {0: "auto", 1: "GP", 2: "GL", 3: "GN", 4: "GA", 5: "GB"}
# Mode 2 tracks in short cycles. Mode 1 switches the unit off for long spells, so we never set it.
# 4 is a second code for full power, on legacy units only.
POWER_MODES = {0: "full", 2: "save", 1: "save", 4: "full"}

POWER = PlainSection(Plain("power_mode", "PM-OPERATEMODE", POWER_MODES))
PLAIN_SECTIONS = (
    PlainSection(
        Plain("platform", "NAVSPG-DYNMODEL", PLATFORMS),
        Plain("elevation_mask", "NAVSPG-INFIL_MINELEV"),
        Plain("static_hold_speed", "MOT-GNSSSPEED_THRS", steps_per_unit=100),
        Plain("static_hold_distance", "MOT-GNSSDIST_THRS"),
    ),
    PlainSection(Plain("signal_mask", "NAVSPG-INFIL_MINCNO")),
    PlainSection(
        Plain("sbas_corrections", "SBAS-USE_DIFFCORR", SWITCH),
        Plain("sbas_ranging", "SBAS-USE_RANGING", SWITCH),
        Plain("sbas_integrity", "SBAS-USE_INTEGRITY", SWITCH),
    ),
    PlainSection(
        Plain("nmea_version", "NMEA-PROTVER", NMEA_VERSIONS),
        Plain("talker", "NMEA-MAINTALKERID", TALKERS),
    ),
    POWER,
)
