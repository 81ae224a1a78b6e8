"""What Garmin's own sentences add to an epoch, and the framing of Garmin binary.

Binary is framed only so that a unit that speaks it is found, and a log of it is named. A packet is
DLE, id, size, data, checksum, DLE, ETX. A DLE among size, data and checksum is doubled.
"""

from functools import lru_cache

from gpsconsole.wire import nmea
from gpsconsole.wire.binary import FALSE_START, NEED_MORE, BinaryFrame, Fields, Framing
from gpsconsole.wire.codec import Codec, SentenceReader, late

_DLE = 0x10
_END = b"\x10\x03"
_PACKETS = {
    0x06: ("ACK", "Acknowledgement"),
    0x0A: ("COMMAND", "Command"),
    0x15: ("NAK", "Refusal"),
    0x33: ("PVT", "Position, velocity and time"),
    0x34: ("MEASUREMENTS", "Ranges and phases"),
    0x72: ("SATELLITES", "Satellites in view"),
    0xFF: ("PRODUCT", "Product and version"),
}

BACK_TO_NMEA = bytes.fromhex("10 0A 02 26 00 CE 10 03")
"""Gives NMEA until the next reset."""

# Garmin's names for its datums in $PGRMM, with our codes.
# Only letters and digits are compared, since the mark before a year varies: '66, `66.
_NAMES = """
    WGS84=WGS84 WGS72=WGS72 NAD83=NAR-C Tokyo=TOY-M Adindan=ADI-M Afgooye=AFG AinElAbd1970=AIN-A
    Anna1Astro1965=ANO Arc1950=ARF-M Arc1960=ARS-M AscensionIsland58=ASC AstroDOS714=SHB
    AstronomicStn52=ASQ AustralianGeod66=AUA AustralianGeod84=AUG BellevueIGN=IBE Bermuda1957=BER
    BogotaObservatory=BOO CampoInchauspe=CAI CantonAstro1966=CAO Cape=CAP CapeCanaveral=CAC
    Carthage=CGE Chatham1971=CHI ChuaAstro=CHU CorregoAlegre=COA DjakartaBatavia=BAT DOS1968=GIZ
    EasterIsland1967=EAS European1950=EUR-M European1979=EUS GeodeticDatum49=GEO Guam1963=GUA
    GUX1Astro=DOB Hjorsey1955=HJO HongKong1963=HKD IndianBangladesh=IND-B Ireland1965=IRL
    ISTS073Astro69=IST JohnstonIsland=JOH Kandawala=KAN KerguelenIsland=KEG Kertau1948=KEA
    LC5Astro=LCF Liberia1964=LIB LuzonMindanao=LUZ-B LuzonPhilippines=LUZ-A Mahe1971=MIK
    Massawa=MAS Merchich=MER MidwayAstro1961=MID Minna=MIN-B NAD27Alaska=NAS-D NAD27Bahamas=NAS-Q
    NAD27Canada=NAS-E NAD27CanalZone=NAS-O NAD27Caribbean=NAS-P NAD27Central=NAS-N
    NAD27CONUS=NAS-C NAD27Cuba=NAS-T NAD27Greenland=NAS-U NAD27Mexico=NAS-L NAD27SanSalvador=NAS-R
    NahrwnMasirahIlnd=NAH-A NahrwnUnitedArab=NAH-B NahrwnSaudiArbia=NAH-C NaparimaBWI=NAP
    Observatorio1966=FLO OldEgyptian=OEG OldHawaiian=OHA-M Oman=FAH OrdSrvyGrtBritn=OGB-M
    PicoDeLasNieves=PLN PitcairnAstro1967=PIT ProvSoAmrican56=PRP-M ProvSoChilean63=HIT
    PuertoRico=PUR QatarNational=QAT Qornoq=QUO Reunion=REU Rome1940=MOD SantoDOS=SAE SaoBraz=SAO
    SapperHill1943=SAP Schwarzeck=SCK SouthAmerican69=SAN-M SouthAsia=SOA Timbalai1948=TIL
    TristanAstro1968=TDC VitiLevu1916=MVS WakeEniwetok60=ENW Zanderij=ZAN
"""
CODES = {name.lower(): code for name, code in (pair.split("=") for pair in _NAMES.split())}

_FIX_TYPES = {"1": "2d", "2": "3d"}


class GarminBinary(Framing):
    name = "Garmin binary"
    sync = bytes([_DLE])
    cure_for_log = (
        "Switch the receiver to NMEA with `gpsconsole set SOURCE protocol=nmea`, and record again."
    )

    def length(self, data: bytes, at: int) -> int:
        if len(data) < at + 2:
            return NEED_MORE
        if data[at + 1] not in _PACKETS:
            return FALSE_START
        if len(data) < at + 3:
            return NEED_MORE
        end = at + 2
        for _ in range(data[end] + 2):  # the size itself, the data and the checksum
            if len(data) < end + 2:
                return NEED_MORE
            if data[end] == _DLE and data[end + 1] != _DLE:
                return FALSE_START
            end += 2 if data[end] == _DLE else 1
        if len(data) < end + 2:
            return NEED_MORE
        return end + 2 - at if data[end : end + 2] == _END else FALSE_START

    def frame(self, raw: bytes) -> BinaryFrame | None:
        body = raw[1:-2].replace(b"\x10\x10", b"\x10")
        if len(body) < 3 or body[0] not in _PACKETS or sum(body) % 256:
            return None
        return BinaryFrame(self, body[0], f"GARMIN-{_PACKETS[body[0]][0]}", body[2:-1], raw)

    def title(self, frame: BinaryFrame) -> str:
        return f"{frame.name} {_PACKETS[frame.id][1]}"


BINARY = GarminBinary()


def is_binary_output(frame: object) -> bool:
    """A command does not count: it is our own, come back over a crossed wire."""
    return isinstance(frame, BinaryFrame) and frame.framing is BINARY and frame.id != 0x0A


@lru_cache(maxsize=8)
def datum_code(name: str) -> str:
    """An unknown name stays as it came, so that a GPX export is refused rather than wrong."""
    return CODES.get("".join(filter(str.isalnum, name.lower())), name)


def _within(text: str, low: float, high: float) -> float | None:
    number = nmea.number(text)
    return number if number is not None and low <= number <= high else None


def _datum(fields: list[str]) -> Fields | None:
    name = fields[1].strip()
    return {"datum": datum_code(name)} if name else None


def _errors(fields: list[str]) -> Fields:
    return {
        "horizontal_error": _within(fields[1], 0, 1e5),
        "vertical_error": _within(fields[3], 0, 1e5),
    }


def _velocity(fields: list[str]) -> Fields:
    return {"climb": _within(fields[3], -1e4, 1e4)}


def _fix(fields: list[str]) -> Fields:
    """PGRMF. Its DOP is rounded to one digit, so it is left out."""
    date, position = nmea.short_date(fields[3]), nmea.position(*fields[6:10])
    if fields[11] not in _FIX_TYPES or position is None:
        return {"fix": "none", "date": date}
    speed_kmh = _within(fields[12], 0, 2000)
    return {
        "fix": _FIX_TYPES[fields[11]],
        "leap_seconds": nmea.integer(fields[5]),
        "date": date,
        "lat": position[0],
        "lon": position[1],
        "speed": None if speed_kmh is None else speed_kmh / 3.6,
        "course": _within(fields[13], 0, 360),
    }


CODEC = Codec(
    framings=(BINARY,),
    sentences={
        "PGRMM": SentenceReader(_datum),
        "PGRME": SentenceReader(_errors, min_fields=5),
        "PGRMV": SentenceReader(_velocity, min_fields=4),
        "PGRMF": SentenceReader(_fix, min_fields=14, time_field=4),
    },
    describe=late("gpsconsole.receivers.families.garmin.protocol", "describe"),
)
