import pytest

from gpsconsole.datums.tables import (
    WGS84,
    datum_by_code,
    datum_table,
    from_wgs84,
    number_of,
    to_wgs84,
)
from gpsconsole.receivers.families import furuno, orion, zodiac

FAMILIES = (furuno.DATUM_TABLE, zodiac.DATUM_TABLE, orion.DATUM_TABLE)
DATUMS = {entry.datum for family in FAMILIES for entry in datum_table(family).values()}


def test_each_family_has_the_numbers_of_its_manual():
    assert list(datum_table(furuno.DATUM_TABLE)) == [*range(1, 193), *range(201, 255)]
    assert list(datum_table(zodiac.DATUM_TABLE)) == list(range(189))
    assert list(datum_table(orion.DATUM_TABLE)) == list(range(1, 222))


@pytest.mark.parametrize(
    ("code", "numbers"),
    [
        (WGS84, (1, 0, 1)),
        ("WGS72", (2, 186, 217)),
        ("TOY-M", (172, 178, 209)),
        ("TOY-B", (189, 180, 211)),
        ("NAS-C", (4, 106, 133)),
        ("OGB-M", (117, 131, 154)),
        ("BID", (205, 33, 37)),
        ("EUR-I", (53, 58, 62)),
        ("EUR-T", (207, None, 69)),
        ("INF-A", (219, 76, 86)),
        ("IND-B", (217, 74, 83)),
        ("MOD", (137, 155, None)),
        ("RT90", (171, None, None)),
        ("nowhere", (None, None, None)),
    ],
)
def test_a_datum_is_carried_between_families(code, numbers):
    assert tuple(number_of(family, code) for family in FAMILIES) == numbers


def test_a_replaced_number_points_to_the_same_datum():
    table = datum_table(furuno.DATUM_TABLE)
    replaced = [entry for entry in table.values() if entry.replaced_by]
    assert [entry.replaced_by for entry in replaced] == list(range(172, 193))
    assert all(table[entry.replaced_by].datum is entry.datum for entry in replaced)


def test_codes_are_found_in_any_case_and_as_dtm_spells_them():
    assert datum_by_code("toy-a").title == "Tokyo, Japan"
    assert datum_by_code("w84").title == "WGS 84"
    assert datum_by_code("W72").code == "WGS72"
    assert datum_by_code("") is None


def test_a_title_names_one_datum():
    assert len({datum.title.lower() for datum in DATUMS}) == len(DATUMS)


def test_signs_that_the_zodiac_manual_lost_are_restored():
    assert datum_by_code("CAO").shift == (298, -304, -375)
    assert datum_by_code("CAP").shift == (-136, -108, -292)


@pytest.mark.parametrize(
    ("code", "wgs84", "local"),
    [
        # From GPSBabel 1.8.0: gpsbabel -i unicsv -f - -o unicsv,datum=NAME,prec=7 -F -
        ("OGB-M", (50.7964, -1.1077), (50.7958886, -1.1062287)),
        ("NAS-C", (33.76, -117.85), (33.7599702, -117.8491168)),
        ("EUR-A", (48.85, 2.35), (48.8509093, 2.3512584)),
        ("CAP", (-33.92, 18.42), (-33.9199098, 18.4206434)),
    ],
)
def test_shifts_agree_with_gpsbabel(code, wgs84, local):
    datum = datum_by_code(code)
    lat, lon, height = from_wgs84(datum, *wgs84, 0.0)
    assert (lat, lon) == pytest.approx(local, abs=2e-7)
    assert to_wgs84(datum, *local, height)[:2] == pytest.approx(wgs84, abs=2e-7)


def test_every_zodiac_datum_shifts_there_and_back():
    for entry in datum_table(zodiac.DATUM_TABLE).values():
        local = from_wgs84(entry.datum, 35.0, 139.0, 50.0)
        lat, lon, height = to_wgs84(entry.datum, *local)
        assert (lat, lon) == pytest.approx((35.0, 139.0), abs=1e-8)
        assert height == pytest.approx(50.0, abs=1e-3)


@pytest.mark.parametrize("convert", [from_wgs84, to_wgs84])
def test_a_datum_without_figures_is_not_guessed(convert):
    with pytest.raises(ValueError, match="RT90, Sweden"):
        convert(datum_by_code("RT90"), 59.0, 18.0, 0.0)
