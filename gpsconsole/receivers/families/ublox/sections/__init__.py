"""Settings as users see them, to and from a unit's items. No I/O.

An item is one number of the unit's configuration, named as its configuration key is, with {port}
in place of the port. legacy.py gives the fields of the older CFG messages the same names, so each
setting is worked out once for all generations.
"""

from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.families.ublox.sections.base import Items, Section
from gpsconsole.receivers.families.ublox.sections.constellations import CONSTELLATIONS
from gpsconsole.receivers.families.ublox.sections.output import BAUD, INTERVAL, PROTOCOLS, RATES
from gpsconsole.receivers.families.ublox.sections.plain import PLAIN_SECTIONS
from gpsconsole.receivers.families.ublox.sections.pulse import PULSE
from gpsconsole.receivers.families.ublox.sections.time_mode import TIME_MODE

SECTIONS = (*PLAIN_SECTIONS, PULSE, TIME_MODE, CONSTELLATIONS, INTERVAL, *RATES, PROTOCOLS, BAUD)
SECTION_OF: dict[str, Section] = {key: each for each in SECTIONS for key in each.keys}


def readings_of(items: Items) -> dict[str, Reading]:
    """A reading for each setting that these items are enough for."""
    return {
        key: each._replace(raw=section.form_of(key, items))
        if key in section.several_forms
        else each
        for section in SECTIONS
        for key, each in section.decode(items).items()
    }
