"""What has been learnt of one Zodiac beside its settings."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

TRIPMATE = "DeLorme TripMate"
_LAST_EARLY_VERSION = 1.02  # the highest that the 1996 manual shows


@dataclass
class Knowledge:
    """None means not known. All of it is dropped at a restart."""

    asked_firmware: bool = False
    has_eeprom: bool | None = None
    has_vtg: bool | None = None
    filtering: bool | None = None
    """The measurement filter, as it was last reported or written."""
    later_fields: Mapping[str, Any] | None = None
    """What the last 1012 had in the fields that only later firmware uses."""
    ports: Mapping[str, Any] | None = None
    """The last 1130."""
    port_refusals: dict[str, str] = field(default_factory=dict)
    """For each framing that was tried on our own port: its refusal, or nothing if it took it."""


def is_early(firmware: str | None) -> bool:
    """Whether a version such as "00.90 of 12/25/95" is one that the 1996 manual describes."""
    version = re.match(r"[0-9]{1,3}\.[0-9]{1,3}", firmware or "")
    return version is not None and float(version[0]) <= _LAST_EARLY_VERSION
