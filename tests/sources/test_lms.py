import pytest

from tests.fcc import Lms, of_kind, read, reasons
from tvws.errors import InputError
from tvws.geo.places import Position
from tvws.records.facilities import Pattern, ReceiveSite, Station
from tvws.report import Outcome
from tvws.storage import input_files


@pytest.fixture
def load(tmp_path):
    return lambda lms: read(lms.archive(tmp_path / "dump.zip"))


@pytest.fixture
def channels(load):
    return lambda lms: sorted(each.channel for each in of_kind(load(lms)[0], Station))


def test_a_station_has_its_filings_channel_power_heights_pattern_and_tilt(load):
    tilt = {"aant_electrical_deg": 0.75, "aant_mechanical_deg": 1.5, "aant_true_deg": 200}
    lms = Lms().facility(7, "KAAA")
    lms.filing(7, 25, erp=810, pattern=(1, 0.5, 0.2, 0.5), antenna=tilt | {"aant_rotation_deg": 90})
    batch, _ = load(lms)
    [station], [pattern] = of_kind(batch, Station), of_kind(batch, Pattern)
    assert (station.call_sign, station.channel, station.position) == ("KAAA", 25, Position(38.5, -98.5))
    assert (station.erp_kw, station.height_amsl_m, station.rotation_deg) == (810, 600, 90)
    assert (station.electrical_tilt_deg, station.mechanical_tilt_deg, station.tilt_bearing_deg) == (
        0.75,
        1.5,
        200,
    )
    assert (pattern.antenna_id, pattern.relative_fields) == (station.antenna_id, (1, 0.5, 0.2, 0.5))


def test_every_tv_service_is_protected_and_no_other(load):
    digital, analog = ["DTV", "DTS", "DCA", "LPD", "LPT", "DRT"], ["TV", "ACA", "LPA", "LPX"]
    lms = Lms()
    for number, service in enumerate([*digital, *analog, "DTX", "TS", "FM"], 1):
        lms.station(number, f"K{service}", service=service)
    batch, report = load(lms)
    found = {each.service: each.digital for each in of_kind(batch, Station)}
    assert found == dict.fromkeys(digital, True) | dict.fromkeys(analog, False)
    assert report.notes == []


def test_an_unknown_service_is_reported_and_protected_if_it_is_on_a_tv_channel(load):
    batch, report = load(Lms().station(1, "KAAA", service="NEXT").station(2, "KBBB", 250, service="HDR"))
    assert [(each.call_sign, each.full_power) for each in of_kind(batch, Station)] == [("KAAA", True)]
    assert "unknown service 'NEXT'" in reasons(report, Outcome.DOUBTFUL)
    assert "unknown service 'HDR'" in reasons(report, Outcome.NOTICE)


@pytest.mark.parametrize(
    ("other", "protected"),
    [
        ({"day": "2021-01-01"}, [30]),
        ({"day": "2021-01-01", "purpose": "MOD"}, [30]),
        ({"day": "2019-01-01"}, [25]),
        ({"day": "2020-01-01"}, [25, 30]),
        ({"day": ""}, [25, 30]),
        ({"day": "2019-01-01", "state": "PEN"}, [25, 30]),
        ({"day": "2019-01-01", "state": "NEW"}, [25, 30]),
        ({"purpose": "AMD", "state": "REV", "version": {"original_purpose_code": "L2C"}}, [25, 30]),
        ({"day": "2019-01-01", "kind": "S", "purpose": "STA"}, [25, 30]),
        ({"day": "2021-01-01", "purpose": "REN", "state": "PEN", "sites": ()}, [25, 30]),
        ({"day": "2019-01-01", "purpose": "REN", "sites": ()}, [25]),
        ({"day": "2019-01-01", "kind": "S", "purpose": "STA", "sites": ()}, [25]),
        ({"day": "2021-01-01", "kind": "", "purpose": "MOD"}, [25, 30]),
        ({"day": "2021-01-01", "kind": "", "purpose": "EEO", "sites": ()}, [25]),
        ({"day": "2021-01-01", "state": "DIS"}, [25]),
        ({"day": "2021-01-01", "state": "SAV"}, [25]),
        ({"day": "2021-01-01", "active": "N"}, [25]),
        ({"day": "2021-01-01", "kind": "C", "purpose": "CP"}, [25]),
        ({"day": "2021-01-01", "kind": "C", "purpose": "MOD", "state": "PEN"}, [25]),
    ],
    ids=str,
)
def test_only_a_later_granted_licence_ends_an_earlier_one(channels, other, protected):
    """§15.713(h)(1)"""
    assert channels(Lms().facility(1, "KAAA", "").filing(1, 25).filing(1, 30, **other)) == protected


def test_silent_expired_and_atsc3_stations_stay_but_permits_and_void_ones_do_not(channels):
    lms = (
        Lms()
        .station(1, "KAAA", 21)
        .station(2, "KBBB", 22, status="LICSL")
        .station(3, "KCCC", 23, status="FVOID")
    )
    lms.station(4, "KDDD", 24, status="CPOFF", kind="C", purpose="CP")
    assert channels(lms) == [21, 22]


def test_each_transmitter_of_a_distributed_system_but_not_its_reference_point(load):
    sites = [(38, -98, "reference"), (38.5, -98.5), (39, -99)]
    batch, _ = load(Lms().station(1, "KAAA", service="DTS", sites=sites))
    assert sorted(each.position.lat for each in of_kind(batch, Station)) == [38.5, 39]


def test_replacement_translators_stand_beside_their_parent_and_each_other(load):
    lms = Lms().station(1, "KAAA", 8).filing(1, 16, "DRT", sites=[(39, -98)])
    lms.filing(1, 16, "DRT", sites=[(40, -98)]).filing(1, 16, "DRT", sites=[(40.01, -98)], day="2010-01-01")
    found = sorted((each.channel, each.position.lat) for each in of_kind(load(lms)[0], Station))
    assert found == [(8, 38.5), (16, 39), (16, 40)]


def test_a_shared_channel_is_protected_once_and_never_lost(load):
    lms = Lms().station(1, "KHOST", sharing="host").station(2, "KGUEST", sharing="guest")
    batch, report = load(lms.station(3, "KALONE", 30, sharing="guest"))
    assert {each.call_sign for each in of_kind(batch, Station)} == {"KHOST", "KALONE"}
    assert report.notes_with(Outcome.DOUBTFUL) == []


def test_foreign_stations_count_however_their_filings_are_coded(load):
    lms = Lms().station(1, "CAAA", country="CA", kind="C", purpose="CP", antenna={"aant_rc_amsl": 0})
    lms.station(2, "XHAA", service="TV", country="MX").station(3, "XHBB", country="MX", state="CAN")
    found = {
        each.call_sign: (each.country, each.height_amsl_m, each.haat_m)
        for each in of_kind(load(lms)[0], Station)
    }
    assert found == {"CAAA": ("CA", None, 100), "XHAA": ("MX", 600, 100)}


def test_a_translator_receives_its_primary_on_the_primarys_channel(load):
    lms = Lms().station(1, "KAAA", 25)
    lms.station(2, "K30AA", 30, "LPT", primary=1, sites=[(39, -98.5)])
    lms.station(3, "K31AA", 31, "LPT", primary=999, sites=[(39, -98.5)])
    lms.station(
        4, "K32AA", 32, "LPT", primary=1, sites=[(39, -98.5)], antenna={"delivery_method_code": "SAT"}
    )
    batch, report = load(lms)
    [site] = of_kind(batch, ReceiveSite)
    assert (site.name, site.channel, site.presumed) == ("K30AA", 25, True)
    assert (site.position.lat, site.station_position.lat) == (39, 38.5)
    assert "K31AA: it rebroadcasts 999, which LMS does not list" in reasons(report, Outcome.DOUBTFUL)


def test_faulty_engineering_errs_toward_protection_and_is_reported(load):
    lms = Lms().station(1, "KAAA", erp="", pattern=(1, 7, 1, 1)).facility(2, "KBBB")
    lms.station(3, "KCCC", 30).filing(3, 31, state="PEN", sites=[(0, 0)])
    batch, report = load(lms)
    found = [(each.call_sign, each.channel, each.antenna_id) for each in of_kind(batch, Station)]
    assert sorted(found) == [("KAAA", 25, None), ("KCCC", 30, None), ("KCCC", 31, None)]
    assert "KAAA has no power" in reasons(report, Outcome.ADJUSTED)
    assert "non-directional: on line 3" in reasons(report, Outcome.ADJUSTED)
    doubts = reasons(report, Outcome.DOUBTFUL)
    assert "facility.dat line 3: KBBB: it is licensed, but has no usable engineering record" in doubts
    assert "app_location.dat line 4: KCCC: a filing in LMS cannot be used" in doubts


@pytest.mark.parametrize(
    "edit",
    [
        lambda data: data.replace(b"\r\n", b"\n"),
        lambda data: data.replace(b"\r\n", b""),
        lambda data: data.replace(b" ^ CO", b"\r\n^ CO"),
        lambda data: data + data.partition(b"\n")[2],
        lambda data: data.upper(),
        lambda data: data.decode().encode("cp1252"),
        lambda data: data.decode().encode("utf-16"),
        lambda data: b"".join(b"added|" + line for line in data.splitlines(keepends=True)),
    ],
    ids=["LF", "one line", "break in a field", "rows twice", "upper case", "cp1252", "UTF-16", "new column"],
)
def test_other_spellings_and_names_give_the_same_records(load, tmp_path, edit, monkeypatch):
    monkeypatch.setattr(input_files, "_BLOCK_CHARACTERS", 7)
    lms = Lms().station(1, "KAAA", pattern=(1, 0.5, 0.2, 0.5)).station(2, "KBBB", 7)
    (tmp_path / "saved").mkdir()
    for number, data in enumerate(lms.members().values()):
        (tmp_path / "saved" / f"table {number}.txt").write_bytes(edit(data))
    assert set(read(tmp_path / "saved")[0].records) == set(load(lms)[0].records)


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda data: data[:-12], r"application_facility.dat line 3: .* cut off"),
        (lambda data: data.replace(b"afac_channel", b"channel"), "the column afac_channel is missing"),
        (lambda data: b"", "lack application_facility.dat"),
        (lambda data: data + b"x" * 2**21, "a record of over"),
    ],
)
def test_a_damaged_table_is_refused(tmp_path, edit, words):
    folder = Lms().station(1, "KAAA").station(2, "KBBB").unpacked(tmp_path / "dump")
    table = folder / "application_facility.dat"
    table.write_bytes(edit(table.read_bytes()))
    with pytest.raises(InputError, match=words):
        read(folder)


def test_tables_of_two_dates_are_refused(tmp_path):
    one, other = Lms().station(1, "KAAA"), Lms().station(2, "KBBB")
    assert read(one.archive(tmp_path / "a.zip"), one.unpacked(tmp_path / "a"))[0].records
    with pytest.raises(InputError, match="give one date's tables"):
        read(tmp_path / "a.zip", other.archive(tmp_path / "b.zip"))
