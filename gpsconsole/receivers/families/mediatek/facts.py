"""What a MediaTek says about itself, put into words for the status."""

from contextlib import suppress

from gpsconsole.receivers.contract.status import HEALTH, IDENTITY, Status
from gpsconsole.receivers.families.mediatek.codec import antenna_in
from gpsconsole.receivers.families.mediatek.packets import Version, prns_in_mask
from gpsconsole.receivers.families.mediatek.queries import ALMANACS, EPHEMERIDES, PREDICTION, Query

_ORBITS = "Orbits"
_MASKS = {EPHEMERIDES: "Ephemerides", ALMANACS: "Almanacs"}


def note_version(status: Status, version: Version) -> None:
    status.product, status.firmware = version.product or None, version.release or None
    for label, text in (
        ("Product", f"{version.product} {version.revision}".strip()),
        ("Firmware", version.release),
        ("Build", version.build),
    ):
        if text:
            status.note(IDENTITY, label, text)


def note_sentence(status: Status, fields: list[str]) -> None:
    """The sentences that module makers have added."""
    if fields[:2] == ["PQVERNO", "R"] and len(fields) > 2:
        status.note(IDENTITY, "Quectel version", " ".join(fields[2:]))
    elif antenna := antenna_in(fields):
        status.note(HEALTH, "Antenna", antenna, warning=antenna == "shorted")


def note_answer(status: Status, query: Query, fields: list[str]) -> None:
    if query is PREDICTION and len(fields) > 1:
        days = f"{fields[1]} days ahead" if fields[0] == "1" else "off"
        status.note(_ORBITS, "Prediction", days)
    elif query in _MASKS:
        with suppress(ValueError):
            status.note(_ORBITS, _MASKS[query], listing(prns_in_mask(fields[0])))


def listing(prns: tuple[int, ...]) -> str:
    """Such as "PRN 1-5, 10"."""
    firsts = [prn for prn in prns if prn - 1 not in prns]
    lasts = [prn for prn in prns if prn + 1 not in prns]
    runs = [f"{a}-{b}" if a < b else str(a) for a, b in zip(firsts, lasts, strict=True)]
    return f"PRN {', '.join(runs)}" if runs else "none"
