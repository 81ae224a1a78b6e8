"""Whether the fix is good, why not, and what to do next.

It uses only what the receiver has said: one epoch, and the settings that have been read. A front
end with a session calls `control.observing.analysing.verdict_of`, which gathers those.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal, NamedTuple

from gpsconsole.model.epoch import Epoch, Satellite
from gpsconsole.model.text import counted
from gpsconsole.model.units import duration

if TYPE_CHECKING:  # `watch` starts sooner without them
    from gpsconsole.model.kinds import Value
    from gpsconsole.receivers.contract.model import Model

Level = Literal["good", "fair", "poor", "none"]
Cause = Literal[
    "no-signal",
    "weak-signals",
    "acquiring",
    "poor-geometry",
    "masked",
    "antenna",
    "jamming",
    "spoofing",
    "unknown",
    # Only while corrections are being forwarded:
    "converging",
    "no-corrections",
    "no-base-position",
    "base-too-far",
    "no-common-constellation",
    "rtcm-input-off",
    "line-too-slow",
]
Known = Mapping[str, "Value"]

JUDGED_SETTINGS = (
    *("elevation_mask", "signal_mask", "excluded_satellites"),
    *("fix_mode", "min_satellites", "require_dgps"),
)
"""The settings that can cost the fix. Only those that have been read are ever blamed."""
WEAK_DB_HZ = 30
"""Below this, a receiver can follow a satellite but hardly read its orbit."""
_NEEDED = 4  # satellites, for a 3D fix
_HIGH_MASK_DEG = 30
_FAIR_HDOP, _FAIR_PDOP = 3, 6  # twice as much is poor
_USUAL_LISTING_S = 5  # many receivers list their satellites only with every fifth fix
_USUAL_START_S, _LONGEST_START_S = 75, 900
_OUTDOORS = "Take the antenna outdoors, or at least to a window, with its face to the sky."
_AWAY = "Move the antenna away from transmitters, displays and USB 3 cables."
_NO_MEASUREMENT = {
    "estimated": "The position is only estimated, by dead reckoning.",
    "manual": "The position was entered by hand.",
    "simulated": "The position is simulated.",
}


class Offer(NamedTuple):
    """Something that gpsconsole can do about the cause, on this model."""

    kind: Literal["action", "setting", "almanac"]
    """Run an action; let the user change a setting; or upload an almanac."""
    name: str = ""
    """The action's name, or the setting's key."""


class Verdict(NamedTuple):
    level: Level
    cause: Cause | None
    """None when the level is good."""
    why: str
    """What the receiver shows, in a sentence or two."""
    advice: str = ""
    """The next step. Empty when there is nothing to do."""
    offer: Offer | None = None
    seconds: float | None = None
    """How long the fix has been at this level, where that is known."""

    @property
    def headline(self) -> str:
        """Such as "No fix for 103 s"."""
        name = "No fix" if self.level == "none" else f"{self.level.capitalize()} fix"
        return f"{name} for {duration(self.seconds)}" if self.seconds else name

    @property
    def text(self) -> str:
        return f"{self.headline}. {self.why} {self.advice}".strip()


class _Reason(NamedTuple):
    cause: Cause | None
    why: str
    advice: str = ""
    offers: tuple[Offer, ...] = ()
    """The best first. The model may lack any of them."""


def judge(
    epoch: Epoch,
    seconds: float | None = None,
    known: Known | None = None,
    model: "Model | None" = None,
) -> Verdict:
    """`seconds` is how long the epoch's level has lasted. Without a `model`, nothing is offered."""
    level, known = level_of(epoch, signal_level(epoch)), known or {}
    if level == "good":
        reason = _Reason(None, _in_use(epoch))
    elif epoch.quality in ("manual", "simulated"):
        reason = _Reason("unknown", _NO_MEASUREMENT[epoch.quality])
    elif level == "none" or epoch.quality == "estimated":
        reason = _fault(epoch) or _masked(epoch, known) or _why_no_fix(epoch, seconds or 0, known)
        if epoch.quality:
            reason = reason._replace(why=f"{_NO_MEASUREMENT[epoch.quality]} {reason.why}")
    else:
        reason = _fault(epoch) or _why_not_good(epoch, known)
    offer = next((each for each in reason.offers if model and _has(model, each)), None)
    return Verdict(level, reason.cause, reason.why, reason.advice, offer, seconds)


def without_data(seconds: float | None) -> Verdict:
    """For a receiver that has sent no cycle for so long, and so says nothing of its fix."""
    advice = "Check the receiver's power and the cable, and that its output is switched on."
    return Verdict("none", "unknown", "The receiver sends no position.", advice, None, seconds)


def frozen(seconds: float) -> Verdict:
    """For a receiver that goes on sending fixes, all with the same time."""
    why = "The receiver repeats an old fix: its time stands still."
    advice = "Restart it, or whatever passes its data on."
    return Verdict("poor", "unknown", why, advice, None, seconds)


def signal_level(epoch: Epoch) -> float | None:
    return strongest_mean([each.cn0 for each in epoch.satellites if each.cn0])


def strongest_mean(levels: list[float]) -> float | None:
    """The mean of the four strongest, as low satellites are always weak. None under three."""
    strongest = sorted(levels)[-_NEEDED:]
    return sum(strongest) / len(strongest) if len(strongest) >= 3 else None


def level_of(epoch: Epoch, signal: float | None) -> Level:
    """`signal` is the epoch's `signal_level`. Settings change only the cause, never the level."""
    if not epoch.has_fix:
        return "none"
    geometry = geometry_fault(epoch)
    is_false = epoch.quality in _NO_MEASUREMENT or epoch.spoofing == "warning"
    if is_false or epoch.jamming == "critical" or geometry > 2:
        return "poor"
    is_weak = signal is not None and signal < WEAK_DB_HZ
    if geometry or is_weak or epoch.jamming == "warning" or epoch.antenna == "short":
        return "fair"
    return "good"


def geometry_fault(epoch: Epoch) -> float:
    """0 for a fix whose geometry is good, or not known. Else 1 or more, the worse the higher."""
    if epoch.quality == "time-only":
        return 0
    dop = max((epoch.hdop or 0) / _FAIR_HDOP, (epoch.pdop or 0) / _FAIR_PDOP)
    if dop > 1:
        return dop
    # Without a count of satellites, "2d" only means that no sentence has an altitude.
    used = epoch.satellites_used
    return 1 if used and (used < _NEEDED or epoch.fix == "2d") else 0


def describe_geometry(epoch: Epoch) -> str:
    """Such as "2D, from 3 satellites, with HDOP 5.3"."""
    used, hdop, pdop = epoch.satellites_used, epoch.hdop, epoch.pdop
    parts = [epoch.fix.upper()] if used or epoch.fix == "3d" else []
    if used:
        parts.append(f"from {counted(used, 'satellite')}")
    if (pdop or 0) / _FAIR_PDOP > max((hdop or 0) / _FAIR_HDOP, bool(hdop)):
        parts.append(f"with PDOP {pdop:g}")
    elif hdop:
        parts.append(f"with HDOP {hdop:g}")
    return ", ".join(parts)


def _in_use(epoch: Epoch) -> str:
    if epoch.quality == "time-only":
        return "The receiver holds its position, and solves only for time."
    if words := describe_geometry(epoch):
        return f"It is {words}."
    return "The receiver calls it valid, and says no more about it."


def _fault(epoch: Epoch) -> _Reason | None:
    """The fault that the receiver itself reports, if any."""
    if epoch.spoofing == "warning":
        why = "The receiver sees signs of spoofing: signals that do not come from satellites."
        return _Reason("spoofing", why, "Check the position and the time against another source.")
    if epoch.antenna == "short":
        why = "The receiver reports a short circuit at the antenna."
        return _Reason("antenna", why, "Check the antenna's cable and its plugs.")
    if epoch.jamming in ("warning", "critical"):
        return _Reason("jamming", "The receiver reports interference.", _AWAY)
    # A passive or built-in antenna reads as open too, so that counts only beside poor signals.
    if epoch.antenna == "open" and (signal_level(epoch) or 0) < WEAK_DB_HZ:
        why = "The receiver reports an open circuit at the antenna, and hears little or nothing."
        advice = f"Check that the antenna is plugged in. A passive one reads as open. {_OUTDOORS}"
        return _Reason("antenna", why, advice)
    return None


def _masked(epoch: Epoch, known: Known) -> _Reason | None:
    """A setting that leaves too few satellites, or that refuses the fix which they give."""
    sky, least = epoch.satellites, known.get("min_satellites")
    strong = [each for each in sky if (each.cn0 or 0) >= WEAK_DB_HZ]
    barred = [key for each in strong if (key := _barring_setting(each, known))]
    mask = known.get("elevation_mask")
    # Some receivers do not even listen for a satellite below the mask.
    is_high = isinstance(mask, int | float) and mask >= _HIGH_MASK_DEG
    above = sum(_barring_setting(each, known) != "elevation_mask" for each in sky)
    costs_fix = len(strong) - len(barred) < _NEEDED <= len(strong)
    if costs_fix or (epoch.has_fix and 3 * len(barred) > len(strong)):
        key = max(barred, key=barred.count)
        effect = f"keeps out {barred.count(key)} of the {len(strong)} strong satellites"
    elif is_high and above < _NEEDED and (sky or epoch.empty_sky):
        key, effect = (
            "elevation_mask",
            f"leaves {counted(above, 'satellite')}, and a fix needs {_NEEDED}",
        )
    elif epoch.has_fix or len(strong) < 3:
        return None
    elif isinstance(least, int | float) and least > max(len(strong), _NEEDED):
        key, effect = "min_satellites", f"asks for more than the {len(strong)} strong satellites"
    elif known.get("require_dgps") is True:
        key, effect = "require_dgps", "allows no fix without corrections"
    else:
        return None
    value = f" of {known[key]:g}" if type(known[key]) in (int, float) else ""
    cure = {"excluded_satellites": "Shorten that list.", "require_dgps": "Switch it off."}
    why = f"Your {key}{value} {effect}."
    return _Reason("masked", why, cure.get(key, "Lower it."), (Offer("setting", key),))


def _barring_setting(satellite: Satellite, known: Known) -> str | None:
    excluded = known.get("excluded_satellites")
    if satellite.system == "GPS" and isinstance(excluded, tuple) and satellite.prn in excluded:
        return "excluded_satellites"
    for key, value in (("elevation_mask", satellite.elevation), ("signal_mask", satellite.cn0)):
        if isinstance(mask := known.get(key), int | float) and value is not None and value < mask:
            return key
    return None


def _why_no_fix(epoch: Epoch, seconds: float, known: Known) -> _Reason:
    sky = epoch.satellites
    if not (sky or epoch.empty_sky):
        if 0 < seconds <= _USUAL_LISTING_S:
            return _Reason("unknown", "The receiver has not listed its satellites yet.")
        why = "The receiver does not list its satellites, so nothing shows why."
        advice = "Switch on that message (GSV in NMEA) to see what it hears."
        return _Reason("unknown", why, advice, (Offer("setting", "rate.gsv"),))
    heard = [each.cn0 for each in sky if each.cn0]
    strong = sum(level >= WEAK_DB_HZ for level in heard)
    if not heard:
        advice = "Check that the antenna is plugged in, has power if it needs it, and sees the sky."
        if seconds <= _USUAL_START_S:
            advice = f"If it has just started, give it a minute. {advice}"
        return _Reason("no-signal", "No satellite is heard.", advice)
    if strong < _NEEDED:
        among = f"{len(heard)} of {len(sky)}" if len(sky) > len(heard) else str(len(heard))
        share = "all" if strong == len(heard) else f"{strong or 'none'} of them"
        why = (
            f"Satellites heard: {among}, {share} at {WEAK_DB_HZ} dB-Hz or more. "
            f"A first fix needs {_NEEDED} that strong."
        )
        if strong == len(heard) and seconds <= _LONGEST_START_S:  # so the antenna is good
            advice = "If it has just started, wait while it finds more. If not, show it more sky."
            return _Reason("weak-signals", why, advice, (Offer("almanac"), Offer("action", "seed")))
        return _Reason("weak-signals", why, _OUTDOORS)
    why = f"{strong} satellites are strong enough, and the receiver has not used them yet."
    if seconds > _LONGEST_START_S:
        advice = "That is too long for a start. Check its masks, then try a cold restart."
        return _Reason("acquiring", why, advice, (Offer("action", "restart"),))
    if seconds > _USUAL_START_S or all(each.elevation is None for each in sky):
        wait = "Without an almanac this can take up to 15 minutes."
    else:
        wait = "Wait: it needs about a minute to read their orbits."
    advice = f"{wait} An almanac, or a rough position and the time, makes a start quicker."
    if "elevation_mask" not in known and seconds > _USUAL_START_S:
        advice += " An elevation mask that is set too high looks the same."
    return _Reason("acquiring", why, advice, (Offer("almanac"), Offer("action", "seed")))


def _why_not_good(epoch: Epoch, known: Known) -> _Reason:
    """Why a fix is only fair or poor, when the receiver reports no fault."""
    signal, words = signal_level(epoch), _in_use(epoch)
    if geometry_fault(epoch) and (masked := _masked(epoch, known)):
        return masked._replace(why=f"{words} {masked.why}")
    if signal is not None and signal < WEAK_DB_HZ:
        why = f"{words} The strongest signals have {signal:.0f} dB-Hz; open sky gives over 40."
        return _Reason("weak-signals", why, _OUTDOORS)
    if known.get("fix_mode") == "2d" and geometry_fault(epoch) == 1:
        why = f"{words} Your fix_mode allows no 3D fix."
        return _Reason("masked", why, "Set it to auto.", (Offer("setting", "fix_mode"),))
    if geometry_fault(epoch) == 1 and (epoch.satellites_used or 0) >= _NEEDED:
        return _Reason("unknown", f"{words} Nothing shows why it is not 3D.")
    why = f"{words} The satellites in use are too few, or too close together."
    return _Reason("poor-geometry", why, "Give the antenna a wider view of the sky, or wait.")


def _has(model: "Model", offer: Offer) -> bool:
    if offer.kind == "almanac":
        return not model.no_almanac_transfer
    if offer.kind == "setting":
        return offer.name in model.by_key
    return any(action.name == offer.name for action in model.actions)
