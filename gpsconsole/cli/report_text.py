"""A run's summary as plain text for a forum post: our own words are ASCII, in 78 columns."""

import math
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from gpsconsole.analysis.clock import describe_time
from gpsconsole.analysis.events import TITLES
from gpsconsole.analysis.quality import QUALITY_NAMES
from gpsconsole.analysis.summary import Summary
from gpsconsole.model.text import counted, visible
from gpsconsole.model.units import duration

_WIDTH = 78
_LABEL = 14
_MOST_EVENTS = 40
_CHART_ROWS = 4


def as_text(summary: Summary) -> str:
    messages = (f"{name} {_rate(each)}" for name, each in summary["messages"].items())
    sections = [
        list(_labelled("Verdict", summary["verdict"]["text"])),
        [
            *_labelled("Receiver", _receiver(summary["receiver"])),
            *_labelled("Span", *_span(summary)),
            *_labelled("Availability", _availability(summary)),
            *_labelled("Fix quality", *_qualities(summary)),
            *_labelled("First fix", _first_fix(summary["first_fix_s"])),
            *_labelled("Worst DOP", *_worst_dops(summary["worst_dop"])),
            *_labelled("Position", *_position(summary)),
            *_labelled("Messages", *_packed([visible(each) for each in messages])),
            *_labelled("Its texts", *summary["notices"]),
            *_labelled("Notes", *summary["notes"]),
        ],
        list(_rtk(summary["rtk"])) if "rtk" in summary else [],
        list(_clock(summary["clock"])) if "clock" in summary else [],
        list(_satellites(summary["constellations"])),
        list(_events(summary["events"], summary["events_left_out"])),
    ]
    return "\n\n".join("\n".join(lines) for lines in sections if lines)


def _labelled(label: str, *texts: str) -> Iterator[str]:
    for text in texts:
        for line in textwrap.wrap(visible(text), _WIDTH - _LABEL):
            yield label.ljust(_LABEL) + line
            label = ""


def _packed(items: Sequence[str]) -> list[str]:
    """Lines of items with commas between, broken only at those."""
    text = ", ".join(item.replace(" ", "\0") for item in items)
    lines = textwrap.wrap(text, _WIDTH - _LABEL, break_on_hyphens=False)
    return [line.replace("\0", " ") for line in lines]


def _time(iso: str | None) -> str:
    return iso.removesuffix("Z").replace("T", " ").partition(".")[0] if iso else "unknown time"


def _receiver(receiver: dict[str, Any]) -> str:
    title = receiver["title"] if receiver["certain"] else f"perhaps {receiver['title']}"
    firmware = receiver["firmware"] and f"firmware {receiver['firmware']}"
    return ", ".join(filter(None, (title, receiver["product"], firmware)))


def _span(summary: Summary) -> Iterator[str]:
    if summary["start"]:
        yield f"{_time(summary['start'])} to {_time(summary['end'])} UTC"
    yield f"{duration(summary['seconds'])}, {counted(summary['cycles'], 'cycle')}"


def _availability(summary: Summary) -> str:
    share = summary["availability"]
    percent = f"{min(share, 0.9999):.2%}" if 0 < share < 1 else f"{share:.0%}"
    return f"a fix for {percent} of the time"


def _qualities(summary: Summary) -> list[str]:
    """Nothing for a run of plain fixes."""
    counts = summary["qualities"]
    words = ", ".join(f"{QUALITY_NAMES.get(name, name)} in {n:,}" for name, n in counts.items())
    return [f"{words} of {summary['cycles']:,} cycles"] if counts.keys() - {"gps"} else []


def _rtk(rtk: dict[str, Any]) -> Iterator[str]:
    for label, key in (("RTK float", "float_after"), ("RTK fixed", "fixed_after")):
        yield from _labelled(label, "never" if rtk[key] is None else f"after {duration(rtk[key])}")
    if rtk["baseline"] is not None:
        yield from _labelled("Baseline", f"{rtk['baseline']:,.3f} m")
    messages = [
        f"{kind} x{each['count']:,}{' (not used)' if each['used'] is False else ''}"
        for kind, each in rtk["messages"].items()
    ]
    yield from _labelled("From the base", *_packed(messages or ["nothing"]))


def _clock(clock: dict[str, Any]) -> Iterator[str]:
    for fact in describe_time(clock):
        yield from _labelled(fact.label, fact.text)
    if len(offsets := clock["offsets"]) > 1:
        low_ms = math.floor(min(offsets) * 1000)
        step_ms = max(math.ceil((max(offsets) * 1000 - low_ms) / (_CHART_ROWS - 1)), 1)
        levels = [round((each * 1000 - low_ms) / step_ms) for each in offsets]
        for level in reversed(range(_CHART_ROWS)):
            marks = "".join("*" if each == level else " " for each in levels)
            yield f"{(low_ms + level * step_ms) / 1000:+.3f} s |".rjust(_LABEL) + marks.rstrip()


def _first_fix(seconds: float | None) -> str:
    if seconds is None:
        return "never"
    return f"after {duration(seconds)}" if seconds else "there from the start"


def _worst_dops(worst: dict[str, Any]) -> list[str]:
    return [f"{name.upper()} {e['value']:g} at {_time(e['time'])}" for name, e in worst.items()]


def _position(summary: Summary) -> Iterator[str]:
    if not (position := summary["position"]):
        yield "none: the antenna moved" if summary["moving"] else "none"
        return
    more = 2 * position["rtk_fixed"]  # digits, down to the millimetre
    angles = ", ".join(f"{position[key]:.{7 + more}f}" for key in ("lat", "lon"))
    yield f"{angles} {position['datum'] or ''}"
    heights = {"altitude_msl": "above sea level", "altitude_hae": "above the ellipsoid"}
    yield ", ".join(
        f"{position[key]:.{1 + more}f} m {words}"
        for key, words in heights.items()
        if position[key] is not None
    )
    fixes = counted(position["fixes"], "fix", "fixes") + (", all RTK fixed," if more else "")
    outliers = counted(position["outliers"], "outlier")
    yield f"the mean of {fixes} in {duration(position['seconds'])}; {outliers} left out"
    if position["held"]:
        yield "the receiver holds a fixed position, so there is no scatter"
    elif position["pinned"]:
        yield "no scatter to measure: the receiver pins its position, or sends few digits"
    elif position["cep95"]:
        digits = 3 if more else 2
        yield f"CEP50 {position['cep50']:.{digits}f} m, CEP95 {position['cep95']:.{digits}f} m"


def _rate(message: dict[str, Any]) -> str:
    per_second = message["per_second"]
    if message["count"] <= 2:
        return "once" if message["count"] == 1 else "twice"
    if per_second >= 0.95:
        return f"{round(per_second, 1):g}/s"
    return (
        f"every {round(1 / per_second, 1):g} s" if per_second > 0.01 else f"x{message['count']:,}"
    )


def _satellites(constellations: dict[str, Any]) -> Iterator[str]:
    if not constellations:
        yield "Satellites".ljust(_LABEL) + "not reported"
        return
    yield "Satellites".ljust(_LABEL) + "In view  Tracked     Used  Mean dB-Hz  Best dB-Hz"
    widths = {"in_view": 7, "tracked": 9, "used": 9, "mean_cn0": 12, "best_cn0": 12}
    for name, figures in constellations.items():
        cells = (
            ("-" if figures[key] is None else f"{figures[key]:.1f}").rjust(width)
            for key, width in widths.items()
        )
        yield f"  {name}".ljust(_LABEL) + "".join(cells)


def _events(events: list[dict[str, Any]], left_out: dict[str, int]) -> Iterator[str]:
    """Of too many events, the longest of each kind are listed and the others counted."""
    if not events:
        yield "Events".ljust(_LABEL) + "none"
        return
    yield "Events (UTC)"
    seen, rank = Counter[str](), {}
    for index in sorted(range(len(events)), key=lambda index: -events[index]["seconds"]):
        seen[events[index]["kind"]] += 1
        rank[index] = seen[events[index]["kind"]]
    shown = set(sorted(rank, key=rank.__getitem__)[:_MOST_EVENTS])
    others, kind_width = Counter(left_out), max(7, *(len(event["kind"]) for event in events))
    for index, event in enumerate(events):
        if index not in shown:
            others[event["kind"]] += 1
            continue
        lasted = duration(event["seconds"]) if event["seconds"] else "-"
        head = f"  {_time(event['start'])}  {lasted:>7}  {event['kind']:<{kind_width}}  "
        text = f"{event['text']} It had not ended." if event["ongoing"] else event["text"]
        yield from textwrap.wrap(
            text, _WIDTH, initial_indent=head, subsequent_indent=" " * len(head)
        )
    if others:
        counts = ", ".join(f"{others[kind]:,} {kind}" for kind in TITLES if others[kind])
        yield from textwrap.wrap(f"  Shorter ones, not listed: {counts}.", _WIDTH)
