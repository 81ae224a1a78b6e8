"""How the output of an Orion departs from plain NMEA."""

from gpsconsole.wire.codec import Codec, Dialect, SentenceReader, late


def _matches_gga(gga: list[str]) -> bool:
    """Milliseconds, an altitude in centimetres, and no geoid separation."""
    return not gga[11] and not gga[12] and len(gga[1]) == 10 and gga[9][-3:-2] == "."


ORION = Dialect(
    altitude_is_ellipsoidal=True,
    matches_gga=_matches_gga,
    own_address="PUNV",
    doubt="GGA is in the Orion's style, whose altitude is not above sea level, so that is left out "
    "until the model is named.",
    hint="Give --model orion, or --model nmea for any other receiver.",
)

CODEC = Codec(
    dialects=(ORION,),
    typed_addresses=("PUNV",),
    sentences={"PUNV,VERSION": SentenceReader(lambda f: {"announced_start": True}, periodic=False)},
    describe=late("gpsconsole.receivers.families.orion.protocol", "describe"),
)
