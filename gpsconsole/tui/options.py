"""How the console was asked to start."""

from dataclasses import dataclass, field
from pathlib import Path

from gpsconsole.host.clock import Clock
from gpsconsole.model.character_format import FORMAT_8N1, CharacterFormat


@dataclass(frozen=True)
class Options:
    source: str | None = None
    model: str | None = None
    baud: int | None = None
    read_only: bool = False
    correct_rollover: bool = False
    almanac: Path | None = None
    theme: str | None = None
    clock: Clock = field(default_factory=Clock)
    ascii_only: bool = False
    character_format: CharacterFormat = FORMAT_8N1
    share: tuple[str, ...] = ()
    talker: str | None = None
