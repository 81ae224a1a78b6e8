"""What a setting is found by, in the form's filter and in the command palette alike."""

from gpsconsole.datums.choice import DatumChoice
from gpsconsole.model.setting import Action, Setting
from gpsconsole.tui.row_list import Item

# What users call a setting when they do not know our name. A key means the same on every model.
_OTHER_NAMES = {
    "fix_interval": "update rate, navigation rate, measurement rate, refresh rate, frequency, hz",
    "baud": "baud rate, baudrate, bit rate, bps, serial port speed",
    "rate": "update rate, message rate, sentence, output",
    "platform": "dynamic model, navigation mode",
    "constellations": "gnss, systems",
    "elevation_mask": "cutoff angle, minimum elevation",
    "signal_mask": "snr, c/n0, cn0",
    "pps": "1pps, timepulse",
}


def searchable(entry: Setting | Action) -> Item:
    """Its title, its help, and its key followed by all else that it can be found by."""
    if isinstance(entry, Action):
        values = [each.kind.allowed for each in entry.arguments]
        return Item(entry.title, entry.help, words=(entry.name, *values))
    kind, parts = entry.kind, entry.key.split(".")
    values = [*kind.options.values()] if isinstance(kind, DatumChoice) else [kind.allowed]
    others = [_OTHER_NAMES[part] for part in parts if part in _OTHER_NAMES]
    words = (entry.key, entry.maker_term, entry.group, *others, *values)
    return Item(entry.title, entry.help, words=words)
