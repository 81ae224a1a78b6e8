"""The names of UBX messages. A message's number is its class and its id: 0x0A04 is MON-VER."""

# For each class: its name, then pairs of an id in hex and a name.
_TABLE = {
    0x01: """NAV 01 POSECEF 02 POSLLH 03 STATUS 04 DOP 05 ATT 06 SOL 07 PVT 09 ODO 10 RESETODO
        11 VELECEF 12 VELNED 13 HPPOSECEF 14 HPPOSLLH 17 PVAT 20 TIMEGPS 21 TIMEUTC 22 CLOCK
        23 TIMEGLO 24 TIMEBDS 25 TIMEGAL 26 TIMELS 27 TIMEQZSS 28 NMI 30 SVINFO 31 DGPS 32 SBAS
        34 ORB 35 SAT 36 COV 39 GEOFENCE 3B SVIN 3C RELPOSNED 3D EELL 42 SLAS 43 SIG 60 AOPSTATUS
        61 EOE 62 PL 63 TIMENAVIC""",
    0x02: """RXM 10 RAW 11 SFRB 13 SFRBX 14 MEASX 15 RAWX 20 SVSI 30 ALM 31 EPH 32 RTCM 33 SPARTN
        34 COR 41 PMREQ 59 RLM 61 IMES 72 PMP""",
    0x03: "TRK",
    0x04: "INF 00 ERROR 01 WARNING 02 NOTICE 03 TEST 04 DEBUG",
    0x05: "ACK 00 NAK 01 ACK",
    0x06: """CFG 00 PRT 01 MSG 02 INF 04 RST 06 DAT 07 TP 08 RATE 09 CFG 0E FXN 11 RXM 13 ANT
        16 SBAS 17 NMEA 1B USB 1D TMODE 1E ODO 23 NAVX5 24 NAV5 31 TP5 32 PM 34 RINV 39 ITFM 3B PM2
        3D TMODE2 3E GNSS 41 OTP 47 LOGFILTER 57 PWR 5C HNR 69 GEOFENCE 70 DGNSS 71 TMODE3 86 PMS
        8A VALSET 8B VALGET 8C VALDEL 8D SLAS 93 BATCH""",
    0x09: "UPD 14 SOS",
    0x0A: """MON 02 IO 04 VER 06 MSGPP 07 RXBUF 08 TXBUF 09 HW 0B HW2 21 RXR 27 PATCH 28 GNSS
        2E SMGR 31 SPAN 32 BATCH 36 COMMS 37 HW3 38 RF 39 SYS""",
    0x0B: "AID 00 REQ 01 INI 02 HUI 10 DATA 30 ALM 31 EPH 32 ALPSRV 33 AOP 50 ALP",
    0x0C: "DBG",
    0x0D: "TIM 01 TP 03 TM2 04 SVIN 06 VRFY 11 DOSC 12 TOS 13 SMEAS 15 VCOCAL 16 FCHG 17 HOC",
    0x10: "ESF 02 MEAS 03 RAW 04 CAL 10 STATUS 14 ALG 15 INS",
    0x13: "MGA 00 GPS 02 GAL 03 BDS 05 QZSS 06 GLO 20 ANO 21 FLASH 40 INI 60 ACK 80 DBD",
    0x21: """LOG 03 ERASE 04 STRING 07 CREATE 08 INFO 09 RETRIEVE 0B RETRIEVEPOS 0D RETRIEVESTRING
        0E FINDTIME 0F RETRIEVEPOSEXTRA 10 RETRIEVEBATCH 11 BATCH""",
    0x27: "SEC 01 SIGN 03 UNIQID 04 ECSIGN 09 SIG 0A OSNMA 10 SIGLOG",
    0x28: "HNR 00 PVT 01 ATT 02 INS",
    0x29: "NAV2 03 STATUS 04 DOP 07 PVT 35 SAT 43 SIG 61 EOE",
}


def _read_table() -> tuple[dict[int, str], dict[int, str]]:
    classes, names = {}, {}
    for number, text in _TABLE.items():
        classes[number], *words = text.split()
        for hex_id, name in zip(words[::2], words[1::2], strict=True):
            names[number << 8 | int(hex_id, 16)] = f"{classes[number]}-{name}"
    return classes, names


CLASSES, NAMES = _read_table()
IDS = {name: number for number, name in NAMES.items()}


def name_of(number: int) -> str:
    """A message that we do not know gets its id in hex, as in NAV-7F."""
    class_name = CLASSES.get(number >> 8, f"{number >> 8:02X}")
    return NAMES.get(number) or f"{class_name}-{number & 255:02X}"
