"""What PGRMT says of the unit. Its wording varies from model to model."""

import re

from gpsconsole.receivers.contract.status import HEALTH, IDENTITY, Status
from gpsconsole.receivers.families.garmin.config import field_at

_NAME_AND_VERSION = re.compile(r"(.+?) +(?:(?:software|sw) +)?ver(?:sion|\.)? *(\d.*)", re.I)
_TESTS = {2: "ROM", 3: "receiver", 6: "oscillator"}
_MEMORIES = {4: "stored data", 5: "clock", 9: "settings"}


def product_and_firmware(text: str) -> tuple[str | None, str | None]:
    """Wording that we do not know is all taken as the product."""
    match = _NAME_AND_VERSION.fullmatch(text[:80].strip())
    return (match[1], match[2]) if match else (text[:80].strip() or None, None)


def note_pgrmt(status: Status, fields: list[str]) -> None:
    if text := field_at(fields, 1):
        status.product, status.firmware = product_and_firmware(text)
        status.note(IDENTITY, "Product", text[:80])
    if any(field_at(fields, place) for place in _TESTS):
        failed = [name for place, name in _TESTS.items() if field_at(fields, place) == "F"]
        verdict = f"failed: {', '.join(failed)}" if failed else "passed"
        status.note(HEALTH, "Self-test", verdict, warning=bool(failed))
    if any(field_at(fields, place) for place in _MEMORIES):
        lost = [name for place, name in _MEMORIES.items() if field_at(fields, place) == "L"]
        verdict = f"lost: {', '.join(lost)}" if lost else "retained"
        status.note(HEALTH, "Memory", verdict, warning=bool(lost))
    if re.fullmatch("-?[0-9]{1,3}", degrees := field_at(fields, 8)):
        status.note(HEALTH, "Temperature", f"{int(degrees)} °C")
