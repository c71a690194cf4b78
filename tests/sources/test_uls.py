import pytest

from tests.fcc import Uls, of_kind, read, reasons
from tvws.errors import InputError
from tvws.geo.places import Position
from tvws.records.facilities import AuxiliaryLicence, BasLink, LandMobileSite, Unprotected
from tvws.report import Outcome


@pytest.fixture
def load(tmp_path):
    return lambda uls: read(uls.archive(tmp_path / "any.zip"))


def hops(batch):
    return sorted(
        (each.channel, each.station_position and each.station_position.lat, each.position.lat)
        for each in of_kind(batch, BasLink)
    )


def test_every_path_of_a_bas_licence_has_its_own_channel(load):
    uls = Uls().licence("WAAA1", "TS").place(1, 38, -98, "T").place(2, 39, -98, "R").place(3, 40, -98, "P")
    uls.place(4, 41, -98).frequency(1, 548, 554).frequency(1, 572, 578, antenna=2).frequency(
        1, 7000, 7025, antenna=3
    )
    batch, report = load(uls.path(1, 2).path(1, 3, antenna=2).path(3, 4).path(1, 4, antenna=3))
    assert hops(batch) == [(27, 38, 39), (31, 38, 40), (31, 40, 41)]
    assert (batch.source, report.notes) == ("uls_micro", [])


def test_an_active_licence_counts_though_it_looks_expired_and_a_cancelled_one_does_not(load):
    batch, _ = load(Uls().link("WAAA1").link("WBBB2", status="C").link("WCCC3", low=2025))
    assert [each.name for each in batch.records] == ["WAAA1"]


def test_a_receiver_with_no_transmitter_is_protected_all_round(load):
    batch, report = load(Uls().licence("WAAA1", "TT").place(2, 39, -98, "R").frequency(1, 548))
    assert hops(batch) == [(27, None, 39)]
    assert "in every direction" in reasons(report, Outcome.ADJUSTED)


def test_t_band_bases_count_unless_a_listed_city_covers_them(load):
    uls = Uls().base("WAAA1", "PW").base("WUHF2", "IG", mhz=453.1).base("WTOP3", "YG", mhz=512)
    uls.base("WBOS4", "PW", 42.4, -71.2).base("WBOS5", "PW", 42.4, -71.2, mhz=476.5)
    uls.licence("WMOB6", "YW").place(1, 39, -99).place(2, base=1).place(3).frequency(2, 511.9).frequency(
        3, 511.9
    )
    batch, report = load(uls)
    found = [(each.name, each.channel, each.position.lat) for each in of_kind(batch, LandMobileSite)]
    assert found == [("WAAA1", 16, 38.5), ("WBOS5", 15, 42.4), ("WMOB6", 20, 39)]
    assert (batch.source, report.notes) == ("uls_private", [])


@pytest.mark.parametrize(
    ("mobiles", "mhz", "radius_km"),
    [
        ({"base": 1, "radius": 48, "code": "X"}, 485.3, None),  # The base's own 54 km hold them.
        ({"base": 1, "radius": 80, "code": "X"}, 485.3, 80),
        ({"base": 1, "radius": 32, "code": "X"}, 500.3, 32),  # on another channel than the base
        ({"lat": 37, "lon": -95, "radius": 32, "code": "P"}, 485.3, 32),  # far from it
        ({"county": "Gove County", "state": "ks", "code": "C"}, 500.3, 38),  # 58 by 48 km
        ({"county": "ELLSWORTH", "state": "KS"}, 500.3, 32),
    ],
)
def test_an_area_of_operation_is_protected_unless_a_base_covers_it(load, mobiles, mhz, radius_km):
    batch, _ = load(Uls().base("WAAA1", "PW").place(2, **mobiles).frequency(2, mhz))
    radii = sorted(site.radius_km for site in of_kind(batch, LandMobileSite))
    assert radii == pytest.approx([0, radius_km] if radius_km else [0], abs=1)
    assert not of_kind(batch, Unprotected)


@pytest.mark.parametrize(
    ("mobiles", "why"),
    [
        ({}, "no position, area or base"),
        ({"state": "KS", "code": "S"}, "cannot be drawn"),
        ({"county": "Atlantis", "state": "KS", "code": "C"}, "is not known"),
        ({"lat": 37, "lon": -95, "radius": 9000, "code": "P"}, "not credible"),
    ],
)
def test_an_area_that_cannot_be_drawn_is_listed_though_the_licence_has_a_base(load, mobiles, why):
    batch, _ = load(Uls().base("WAAA1", "PW").place(2, **mobiles).frequency(2, 500.3))
    [lost] = of_kind(batch, Unprotected)
    assert why in lost.why and of_kind(batch, LandMobileSite)


def test_low_power_auxiliary_call_signs_come_with_their_licensee(load):
    uls = (
        Uls()
        .licence("WMIC1", "LP")
        .add("EN", {5: "CL", 7: "Lawyer"})
        .add("EN", {5: "L", 7: "Opera\r\n House"})
    )
    batch, _ = load(uls.licence("WMIC2", "LV", status="E").licence("WVAN3", "RP"))
    assert batch.records == [AuxiliaryLicence(call_sign="WMIC1", service="LP", licensee="Opera House")]


def test_a_later_archive_updates_an_earlier_one_whatever_the_order(tmp_path):
    week = Uls().link("WAAA1").link("WBBB2").link("WCCC3").archive(tmp_path / "b.zip")
    day = Uls("Tue Dec 22 08:00:00 EST 2026").link("WAAA1", low=572).link("WBBB2", status="C")
    day = day.unpacked(tmp_path / "a")
    for paths in ((week, day), (day, week)):
        found = [(each.name, each.channel) for each in of_kind(read(*paths)[0], BasLink)]
        assert found == [("WAAA1", 31), ("WCCC3", 27)]


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda data: data[:-20], "LO.dat ends at line 4.*cut off"),
        (lambda data: b"".join(data.splitlines(keepends=True)[:-1]), "LO.dat ends at line 3.*cut off"),
        (lambda data: b"", "lack LO.dat"),
    ],
)
def test_a_cut_off_table_is_refused(tmp_path, edit, words):
    table = Uls().link("WAAA1").link("WBBB2").unpacked(tmp_path / "uls") / "LO.dat"
    table.write_bytes(edit(table.read_bytes()))
    with pytest.raises(InputError, match=words):
        read(table.parent)


BASE = LandMobileSite(name="WAAA1", channel=16, position=Position(38.5, -98.5))


def damaged(uls, kind, values):
    cells = dict(enumerate(uls.lines[kind][-1].split("|"))) | values
    uls.lines[kind][-1] = "|".join(cells.values())
    return uls


@pytest.mark.parametrize(
    ("kind", "values"),
    [
        ("LO", {11: "1 Main St | PO Box 4", 12: "HAYS", 14: "KS"}),
        ("LO", {11: "1 Main St", 12: "A|B|C", 14: "KS"}),
        ("LO", {42: "North | South"}),
        ("LO", {22: "", 26: "", 21: ""}),
        ("LO", {1: ""}),
        ("FR", {0: ""}),
        ("FR", {21: "Acme|Radio"}),
        ("FR", {10: "", 11: "482.3125"}),
        ("HD", {5: ""}),
        ("HD", {6: ""}),
    ],
    ids=str,
)
def test_a_base_is_recovered(load, kind, values):
    batch, _ = load(damaged(Uls().base("WCTL9", "PW", mhz=152).base("WAAA1", "PW"), kind, values))
    assert [each.without_doubt() for each in batch.records] == [BASE]


@pytest.mark.parametrize(
    ("kind", "values"),
    [
        ("LO", {11: "1 Main St", 14: "KS", 21: "1|5"}),
        ("FR", {10: "482312.5"}),
        ("FR", {10: "48|2.3"}),
        ("FR", {10: ""}),
    ],
    ids=str,
)
def test_a_base_that_cannot_be_recovered_is_listed(load, kind, values):
    batch, _ = load(damaged(Uls().base("WAAA1", "PW"), kind, values))
    assert [(type(each), each.who) for each in batch.records] == [(Unprotected, "WAAA1")]
