"""Every way in which LMS may have a station on the air, and what is recovered from its faulty rows."""

import struct

import pytest

from tests.fcc import Lms, of_kind, read, reasons
from tvws.geo.places import Position
from tvws.records.facilities import ReceiveSite, Station, Unprotected
from tvws.report import Outcome

ELSEWHERE = [(39, -98)]


@pytest.fixture
def load(tmp_path):
    def load(lms):
        batch, report = read(lms.unpacked(tmp_path / "dump"))
        assert report.notes_with(Outcome.UNUSABLE) == []
        return batch, report

    return load


def on_air(batch):
    return sorted((each.channel, each.position.lat, each.erp_kw) for each in of_kind(batch, Station))


def last_id(lms):
    return lms.tables["license_filing_version"][-1]["filing_version_id"]


def test_a_weaker_pending_amendment_does_not_shrink_the_licence_and_is_marked(load):
    lms = Lms().station(1, "KAAA", erp=800).filing(1, 25, state="REV", day="2018-01-01", erp=8)
    doubts = {each.erp_kw: each.doubt for each in of_kind(load(lms)[0], Station)}
    assert doubts == {800: None, 8: "KAAA may be on the air as described in a pending application"}


def test_a_filing_that_only_repeats_the_licence_adds_no_record(load):
    [station] = of_kind(load(Lms().station(1, "KAAA").filing(1, 25, state="PEN"))[0], Station)
    assert station.doubt is None


@pytest.mark.parametrize(
    ("expires", "channels"), [("2019-06-01", [25, 30]), ("2018-06-01", [25]), ("", [25, 30])]
)
def test_temporary_authority_counts_for_a_year_past_its_expiry(load, expires, channels):
    lms = Lms().station(1, "KAAA").filing(1, 30, kind="S", purpose="STA", day="2018-01-01")
    lms.tables["application"][-1]["aapp_expiration_date"] = expires
    assert [each[0] for each in on_air(load(lms)[0])] == channels


def test_an_extension_revives_the_temporary_authority_that_it_refers_to(load):
    lms = Lms().station(1, "KAAA").filing(1, 30, kind="S", purpose="STA", day="2017-01-01", sites=ELSEWHERE)
    lms.tables["application"][-1]["aapp_expiration_date"] = "2017-07-01"
    lms.filing(
        1,
        "",
        kind="S",
        purpose="EXT",
        day="2020-06-01",
        sites=(),
        version={"ref_filing_version_id": last_id(lms)},
    )
    assert on_air(load(lms)[0]) == [(25, 38.5, 1), (30, 39, 1)]


def test_a_facility_and_its_filing_that_disagree_are_both_protected(load):
    batch, report = load(Lms().facility(1, "KAAA", 20).filing(1, 30))
    found = {each.channel: each.has_stand_in for each in of_kind(batch, Station)}
    assert found == {30: False, 20: True}
    assert "KAAA is listed on channel 20, but filed on another" in reasons(report, Outcome.DOUBTFUL)


@pytest.mark.parametrize(
    "how", ["ref_filing_version_id", "prev_filing_version_id", "by way of another", "no name"]
)
def test_a_licence_application_with_no_site_brings_in_its_permit(load, how):
    lms = Lms().station(1, "KAAA").filing(1, 30, kind="C", purpose="CP", sites=ELSEWHERE, erp=50)
    if how == "by way of another":
        lms.filing(1, 30, active="N", sites=(), version={"ref_filing_version_id": last_id(lms)})
    column = how if how.endswith("_id") else "prev_filing_version_id"
    lms.filing(1, 30, state="PEN", sites=(), version={} if how == "no name" else {column: last_id(lms)})
    batch, _ = load(lms)
    assert on_air(batch) == [(25, 38.5, 1), (30, 39, 50)] and of_kind(batch, Unprotected) == []


def test_references_that_run_in_a_circle_end_in_an_entry(load):
    lms = Lms().station(1, "KAAA").filing(1, 25, state="PEN", sites=())
    lms.tables["license_filing_version"][-1]["ref_filing_version_id"] = last_id(lms)
    [lost] = of_kind(load(lms)[0], Unprotected)
    assert lost.who == "KAAA" and "refers to no filing that has" in lost.why


def test_every_filing_of_a_foreign_facility_counts(load):
    lms = Lms().facility(1, "CAAA", "", status="INTER").filing(1, 20, country="CA", day="2010-01-01")
    assert [each[0] for each in on_air(load(lms.filing(1, 30, country="CA"))[0])] == [20, 30]


@pytest.mark.parametrize("status", ["LICEN", "LICSU", "LICSL", "LICRP"])
def test_a_licensed_facility_falls_back_on_a_superseded_filing_or_is_listed(load, status):
    batch, _ = load(Lms().station(1, "KAAA", status=status, active="N").facility(2, "KBBB", status=status))
    assert on_air(batch) == [(25, 38.5, 1)]
    assert [each.who for each in of_kind(batch, Unprotected)] == ["KBBB"]


@pytest.mark.parametrize("filing", ["licence", "superseded licence", "permit that is referred to"])
def test_an_unreadable_site_among_several_is_listed_once_whatever_the_filing(load, filing):
    kind = {"licence": {}, "superseded licence": {"active": "N"}}.get(filing, {"kind": "C", "purpose": "CP"})
    lms = Lms().station(1, "KAAA", sites=[(38.5, -98.5), *ELSEWHERE], **kind)
    lms.tables["app_location"][1]["aloc_lat_deg"] = "?"
    if "kind" in kind:
        lms.filing(1, 25, state="PEN", sites=(), version={"ref_filing_version_id": last_id(lms)})
    batch, _ = load(lms)
    assert on_air(batch) == [(25, 38.5, 1)]
    assert [(each.who, each.channel) for each in of_kind(batch, Unprotected)] == [("KAAA", 25)]


@pytest.mark.parametrize("antennas", [1, 2])
def test_a_broken_antenna_record_is_listed_even_if_its_site_has_another(load, antennas):
    lms = Lms().station(1, "KAAA").station(2, "KBBB", 30, sites=ELSEWHERE)
    lms.tables["app_antenna"] += [dict(lms.tables["app_antenna"][0])] * (antennas - 1)
    lms.tables["app_antenna"][0]["aant_rc_hag"] = "1|00"
    batch, _ = load(lms)
    assert [each[:2] for each in on_air(batch)] == [(25, 38.5), (30, 39)]
    [lost] = of_kind(batch, Unprotected)
    assert lost.who == "KAAA" and "app_antenna" in lost.why


def point(lat, lon):
    return struct.pack("<BIIdd", 1, 0x20000001, 4326, lon, lat).hex()


@pytest.mark.parametrize(
    ("table", "damage"),
    [
        ("app_location", {"aloc_lat_dir": "", "aloc_long_dir": ""}),
        ("app_location", {"aloc_long_dir": "E"}),
        ("app_location", {"aloc_lat_ss": ""}),
        ("app_location", {"aloc_lat_deg": "", "aloc_geo_coord": point(38.5, -98.5)}),
        ("app_location", {"aloc_active_ind": "N"}),
        ("application_facility", {"afac_channel": ""}),
    ],
    ids=str,
)
def test_what_another_column_or_the_usual_value_supplies_is_recovered_with_a_doubt(load, table, damage):
    lms = Lms().station(1, "KAAA")
    lms.tables[table][0] |= damage
    [station] = of_kind(load(lms)[0], Station)
    assert (station.channel, station.position) == (25, Position(38.5, -98.5)) and station.doubt


@pytest.mark.parametrize(
    ("table", "damage"),
    [
        ("app_location", {"aloc_dts_reference_location_ind": "Y"}),
        ("app_antenna", {"aant_active_ind": "N"}),
        ("app_antenna_frequency", {"aafq_active_ind": "N"}),
        ("application_facility", {"active_ind": "N"}),
        ("application_facility", {"licensee_name": "A|B"}),
        ("application", {"dts_reference_ind": "R"}),
    ],
    ids=str,
)
def test_a_stray_flag_or_bar_changes_nothing(load, table, damage):
    lms = Lms().station(1, "KAAA")
    lms.tables[table][0] |= damage
    batch, _ = load(lms)
    assert on_air(batch) == [(25, 38.5, 1)] and of_kind(batch, Unprotected) == []


def test_a_blank_direction_in_the_pacific_finds_its_island(load):
    lms = Lms().station(1, "KGUM", sites=[(13.5, 144.75)]).station(2, "KSAM", sites=[(-14.25, -170.75)])
    for row in lms.tables["app_location"]:
        row |= {"aloc_lat_dir": "", "aloc_long_dir": ""}
    found = {each.position for each in of_kind(load(lms)[0], Station)}
    assert found == {Position(13.5, 144.75), Position(-14.25, -170.75)}


@pytest.mark.parametrize(("seconds", "latitudes"), [("", [38.5, 38.51]), (0, [38.5])])
def test_the_other_form_of_a_position_counts_where_the_filed_one_is_in_doubt(load, seconds, latitudes):
    lms = Lms().station(1, "KAAA")
    lms.tables["app_location"][0] |= {"aloc_lat_ss": seconds, "aloc_geo_coord": point(38.51, -98.5)}
    batch, report = load(lms)
    assert [each[1] for each in on_air(batch)] == latitudes
    assert any("aloc_geo_coord has 38.51000" in note.reason for note in report.notes)


def test_a_height_above_sea_level_that_is_the_masts_gives_way_to_ground_and_mast(load):
    lms = Lms().station(1, "KAAA", antenna={"aant_rc_amsl": 100})
    lms.tables["app_location"][0]["aloc_ground_elev"] = 500
    [station] = of_kind(load(lms)[0], Station)
    assert station.height_amsl_m == 600 and "filed at 100 m above sea level" in station.doubt


@pytest.mark.parametrize(("erp", "output"), [(0.00081, ""), (0.81, 35)])
def test_a_power_that_is_not_credible_gives_way_to_the_classs(load, erp, output):
    lms = Lms().station(1, "KAAA", erp=erp)
    lms.tables["app_antenna_frequency"][0]["aafq_trans_power_output_kw"] = output
    batch, report = load(lms)
    assert on_air(batch) == [(25, 38.5, None)] and "not credible" in reasons(report, Outcome.DOUBTFUL)


@pytest.mark.parametrize(("listed", "named"), [("KAAA-TV", "KAAA"), ("KAAA", "KAAA-DT")])
def test_a_translator_finds_its_primary_whatever_the_suffix(load, listed, named):
    lms = Lms().station(1, listed).station(2, "K30AA", 30, "LPT", primary=named, sites=[(39, -98.5)])
    assert [each.channel for each in of_kind(load(lms)[0], ReceiveSite)] == [25]


def test_a_guest_that_is_stronger_than_its_host_stays(load):
    lms = Lms().station(1, "KHOST", sharing="host").station(2, "KGUEST", sharing="guest", erp=9)
    assert on_air(load(lms)[0]) == [(25, 38.5, 1), (25, 38.5, 9)]


def test_broken_radio_rows_and_spare_tables_stop_nothing(load, tmp_path):
    lms = Lms().station(1, "KAAA")
    for number in range(2, 200):
        lms.station(number, f"KF{number}", "2|50", "FM", erp="1|0", version={"status_date": "|"})
    (tmp_path / "dump").mkdir()
    (tmp_path / "dump/lkp_empty.dat").touch()
    (tmp_path / "dump/lkp_odd.dat").write_text("code|2nd|^|\n")
    batch, _ = load(lms)
    assert on_air(batch) == [(25, 38.5, 1)] and of_kind(batch, Unprotected) == []


def test_a_bar_inside_a_figure_is_not_guessed_at_and_its_line_is_named(load):
    lms = Lms().station(1, "KAAA").station(2, "KBBB", service="DTS", sites=[(38, -98), (39, -99)])
    lms.tables["app_location"][2]["aloc_lat_deg"] = "3|9"
    batch, report = load(lms)
    assert on_air(batch) == [(25, 38, 1), (25, 38.5, 1)]
    assert [each.who for each in of_kind(batch, Unprotected)] == ["KBBB"]
    assert "app_location.dat line 4: KBBB" in reasons(report, Outcome.DOUBTFUL)
