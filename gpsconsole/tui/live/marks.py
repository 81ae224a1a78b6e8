"""How a satellite is marked. The shapes differ, so that colour is never needed."""

from rich.style import Style

from gpsconsole.analysis.sky import Seen, State
from gpsconsole.model.epoch import Satellite
from gpsconsole.tui.look import Look

MARKS: dict[State, str] = {"used": "●", "tracked": "○", "unheard": "×", "due": "◇"}
FULL_SIGNAL_DB_HZ = 55
# The letters that RINEX uses.
_LETTERS = {"GLONASS": "R", "Galileo": "E", "BeiDou": "C", "QZSS": "J", "NavIC": "I", "SBAS": "S"}


def colour_of(state: State, look: Look) -> Style:
    return {"used": look.used, "tracked": look.tracked, "unheard": look.unheard}.get(
        state, look.accent
    )


def name_of(satellite: Seen | Satellite) -> str:
    """The satellite's number, after its system's letter unless that is GPS."""
    return f"{_LETTERS.get(satellite.system, '')}{satellite.prn}"
