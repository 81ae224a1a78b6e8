"""How a family says what its receivers' almanac bytes mean. Such bytes are called a dump."""

from gpsconsole.almanac.contents import Almanac, EraRule
from gpsconsole.model.errors import InputError


class DumpFormat:
    """One layout of dump. A family lists its own in `almanac.FORMATS`, which does no I/O.

    Every method raises InputError, with the cause and the cure, for data that it cannot use.
    """

    name: str
    """Lower-case letters, digits and hyphens. It is stored in files, so it never changes."""
    model: str
    """The name of the model that sends or takes it."""
    title: str
    """The receiver or the message, as it reads before the word "dump"."""
    opaque = False
    """Its contents are not documented. It is neither decoded nor encoded, and goes only back into
    the model that sent it."""
    inferred = False
    """The layout is our reading of a manual, so the user is asked before we upload one that we
    encoded. `almanac convert` writes such a dump to a file too, so that it can be looked at."""
    uses_template = False
    """`encode` follows the style of a dump that the same receiver sent."""

    def find(self, log: bytes) -> bytes | None:
        """The dump in a file that another program saved; None if the file holds none."""
        return None

    def decode(self, data: bytes, rule: EraRule) -> Almanac:
        raise InputError(
            f"This {self.title} dump is not documented. It can go back into the same model, but "
            "not be shown or converted: for that, use a YUMA or SEM file."
        )

    def encode(self, almanac: Almanac, template: bytes | None = None) -> bytes:
        """The bytes to upload, with the broadcast integers unchanged."""
        raise InputError(f"No almanac can be converted to the {self.title} dump.")
