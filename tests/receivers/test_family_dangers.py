"""The raw commands of the text families and the Zodiac that erase, lock out or last for good."""

import pytest

from gpsconsole.control.actions import raw_command, raw_danger
from gpsconsole.receivers.families.zodiac.codec.messages import encode_input


def zodiac(message, **fields):
    return encode_input(message, 1, **fields).hex(" ")


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("PMTK184,1", "LOCUS"),
        ("PMTK390,1,1,38400,0,1,1,1,1,1,0,0", "for good"),
        ("PGCMD,16,0,0,0,0,0", "ends a MediaTek's NMEA"),
        ("PGCMD,21,1", "ends a MediaTek's NMEA"),
        ("PMTK182,06,1", "tracks"),
        *((f"PMTK{number}", "erases") for number in (102, 103, 120, 127)),
        ("PMTK180", "boot loader"),
        ("PMTK291,7,0,10000,1", "backup mode"),
        ("PMTK392,123456,654321", "Bluetooth"),
        *((text, "for good") for text in ("PGCMD,232,6", "PSIMIPR,W,9600", "PQBAUD,W,4800")),
        ("PGRMI,,,,,,,A", "erases"),
        ("PGRMID,C", "erases"),
        ("PGRMC,,,,,,,,,,4", "next power-up"),
        ("PFEC,GPclr, 1", "erases a Furuno's settings"),
        ("PFEC,GPclr,0", "not known"),
        ("PUNV,START,00FF", "erases"),
        ("PUNV,CONFIG,05,1", "flash"),
        ("PRWIILOG,???,v,,,", "seems dead"),
        (zodiac(1210, datum=300), "user datum"),
        (zodiac(1219, clear_eeprom=True), "altitude"),
        (zodiac(1331, nmea=2), "neither NMEA nor binary"),
        (zodiac(1330, port1_valid=True, port1_eight_bits=1, port1_speed_code=7), "do not follow"),
    ],
)
def test_it_is_warned_of(text, told):
    assert told in raw_danger(raw_command(text))


@pytest.mark.parametrize(
    "text",
    [
        *("PMTK101", "PMTK183", "PMTK182,2,6", "PMTK490", "PGCMD,33,1", "PGCMD,21,3", "PQBAUD,R"),
        *("PGRMI,,,,,,,R", "PGRMIE", "PGRMID,E", "PFEC,GPclr,02", "PUNV,START,FAST"),
        *("PUNV,CONFIG,03,1,0", "PUNV,CONFIG,16,1", "PUNV,CONFIG,17,50.0,1.0,3"),
        *(zodiac(1219, store_ram=True), zodiac(1331, nmea=1), zodiac(1212, elevation_mask=5)),
    ],
)
def test_its_harmless_neighbour_is_not(text):
    assert raw_danger(raw_command(text)) == ""
