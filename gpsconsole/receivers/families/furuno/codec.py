"""How the output of a GN-80 or an FV-18 departs from plain NMEA."""

from gpsconsole.wire.codec import Codec, Dialect, SentenceReader, late

_GPAST_FIX = {"3": "2d", "4": "3d", "5": "2d", "6": "3d"}


def _matches_gga(gga: list[str]) -> bool:
    """Whole seconds, a DOP such as 02.00, and an altitude such as 000123.0."""
    return gga[8][2:3] == "." and len(gga[8]) == 5 and len(gga[9]) == 8 and len(gga[1]) in (0, 6)


FURUNO = Dialect(
    gga_dop_is_pdop=True,
    zda_lead_ms=1000,
    matches_gga=_matches_gga,
    own_address="PFEC",
    doubt="GGA is in Furuno's style, which has PDOP in the place of HDOP, so its DOP is left out "
    "until the model is named.",
    hint="Give --model gn80 or fv18, or --model nmea for any other receiver.",
)

CODEC = Codec(
    dialects=(FURUNO,),
    typed_addresses=("PFEC",),
    sentences={"PFEC,GPast": SentenceReader(lambda f: {"fix": _GPAST_FIX.get(f[2])}, 3)},
    describe=late("gpsconsole.receivers.families.furuno.fields", "describe"),
)
