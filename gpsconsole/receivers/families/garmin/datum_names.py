"""The names that Garmin gives its datums in $PGRMM, and their codes in datums/.

A name that is missing here is passed on as it came, so that a GPX export is refused, not wrong.
"""

from functools import lru_cache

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


@lru_cache(maxsize=8)
def datum_code(name: str) -> str:
    return CODES.get("".join(filter(str.isalnum, name.lower())), name)
