"""Warnings before a change, and reasons for a refusal, since a NAK gives none."""

from collections.abc import Collection

from gpsconsole.model.kinds import Values
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL
from gpsconsole.receivers.families.ublox.firmware import Firmware
from gpsconsole.receivers.families.ublox.messages import MESSAGES
from gpsconsole.receivers.families.ublox.sections.base import Items
from gpsconsole.receivers.families.ublox.sections.constellations import MAJOR, names_in

_HINTS = {
    FIX_INTERVAL: "It may not fix that often. Choose a longer interval, or fewer constellations.",
    "power_mode": "Power saving may need a longer fix interval, or GPS as the only constellation.",
    "baud": "It may not have that speed.",
}


def refusal(keys: Collection[str], firmware: Firmware) -> str:
    hints = [_HINTS[key] for key in keys if key in _HINTS]
    usual = f"Firmware {firmware.version} may not take that value."
    together = f" It came in one command with {', '.join(keys)}." if len(keys) > 1 else ""
    return f"The receiver refused it (NAK).{together} {' '.join(hints) or usual}"


def refused_constellations(
    names: set[str], firmware: Firmware, items: Items, most: int | None, complaints: list[str]
) -> str:
    major = [name for name in MAJOR if name in names]
    if most and len(major) > most:
        why = f"It runs at most {most} of gps, glonass, galileo and beidou. Leave one out."
    elif firmware.generation == 7 and "glonass" in names and names & {"gps", "qzss", "sbas"}:
        why = "Generation 7 runs either gps, with qzss and sbas, or glonass alone."
    elif firmware.generation == 8 and {"glonass", "beidou"} <= names and major[2:]:
        why = "An M8 cannot run glonass and beidou beside gps or galileo. Leave one out."
    elif "qzss" in names and "gps" not in names:
        why = "qzss needs gps."
    elif "sbas" in names and not names & {"gps", "galileo", "beidou"}:
        why = "sbas needs gps, galileo or beidou."
    elif {"glonass", "beidou"} <= names and "SIGNAL-BDS_B1C_ENA" in items:
        why = (
            "It cannot run glonass with BeiDou's B1I signal. Leave one out, or first move BeiDou "
            "to B1C: set CFG-SIGNAL-BDS_B1_ENA=0 CFG-SIGNAL-BDS_B1C_ENA=1."
        )
    else:
        why = "Try fewer constellations."
    said = f" It said: {'; '.join(dict.fromkeys(complaints))}." if complaints else ""
    return f"The receiver refused this combination (NAK). {why}{said}"


def warning(keys: Collection[str], after: Values, before: Values, firmware: Firmware) -> str:
    """`after` and `before` hold the settings that were read for the plan."""
    notes, mode = [], after.get("time_mode")
    if "power_mode" in keys and after["power_mode"] == "save":
        notes.append("While it saves power, the receiver sleeps at times and may miss commands.")
    if "constellations" in keys:
        notes.append("A change of constellations restarts the tracking, so the fix drops briefly.")
        if firmware.generation == 8 and "galileo" in names_in(after) - names_in(before):
            notes.append("An M8 may use Galileo only once this is saved and it has been reset.")
    if mode == "fixed" and {"time_mode", "fixed_position"} & {*keys}:
        notes.append("If fixed_position is not where the antenna is, the receiver loses its fix.")
    if mode == "survey" and after.get("survey_accuracy") == 0 and "time_mode" in keys:
        notes.append("With survey_accuracy at 0, the survey never ends.")
    if "rate.rtcm_1005" in keys and after["rate.rtcm_1005"] and mode in (None, "off"):
        notes.append("RTCM 1005 comes only once time_mode has given the receiver a position.")
    for port, _, plain in (key.rpartition("rate.") for key in dict.fromkeys(keys)):
        protocol = next((each.protocol for each in MESSAGES if each.name == plain), "")
        if after.get(f"{port}rate.{plain}") and after.get(f"{port}{protocol}_output") is False:
            notes.append(f"{port}{protocol}_output is off, so such messages are not sent.")
    if _is_silent(after) and not _is_silent(before):
        notes.append("The receiver will send nothing by itself. It still answers gpsconsole.")
    return " ".join(dict.fromkeys(notes))


def _is_silent(values: Values) -> bool:
    if not {"rate.gga", "rate.nav_dop"} <= values.keys():
        return False  # the rates were not read
    return not any(values.get(m.key) and values.get(f"{m.protocol}_output", True) for m in MESSAGES)
