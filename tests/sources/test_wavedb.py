import csv
import io
from datetime import UTC, datetime

import pytest

from tests.fcc import of_kind, reasons
from tests.wavedb import WaveDb, calendar, event, of_every_kind
from tvws.geo.places import Position
from tvws.records.facilities import BasLink, LandMobileSite, Pattern, ReceiveSite, Station, Unprotected
from tvws.records.registrations import UnreadableUse
from tvws.report import Outcome, Report
from tvws.sources.file_readers import read_sources
from tvws.times import Hours

MICROPHONES = "licensed_low_power_auxiliary_station"
TWO_DAYS = Hours(datetime(2014, 7, 10, tzinfo=UTC), 48)


@pytest.fixture
def load(tmp_path):
    def load(wavedb, edit=lambda data: data):
        for name, data in wavedb.members().items():
            (tmp_path / name).write_bytes(edit(data))
        reading = read_sources([tmp_path], report := Report())
        assert report.notes_with(Outcome.UNUSABLE) == []
        return reading.batches[0], reading.wavedb_registrations, report

    return load


def test_each_kind_of_facility_is_read_with_its_protected_end(load):
    batch, _, report = load(
        of_every_kind().station(4, "KROT", pattern=(1, 0.9, 0.5, 0.9), antenna_rotation=60)
    )
    [pattern], [site], [link], [base] = (
        of_kind(batch, each) for each in (Pattern, ReceiveSite, BasLink, LandMobileSite)
    )
    found = {
        each.call_sign: (each.country, each.antenna_id, each.rotation_deg) for each in of_kind(batch, Station)
    }
    assert found == {
        "KAAA": ("US", pattern.antenna_id, 0),
        "KROT": ("US", pattern.antenna_id, 60),
        "CAAA": ("CA", None, 0),
        "XHAA": ("MX", None, 0),
    }
    assert (pattern.bearings_deg, pattern.relative_fields) == ((0, 90, 180, 270), (1, 0.9, 0.5, 0.9))
    assert (site.position.lat, site.station_position.lat, site.channel) == (39.3, 38.5, 25)
    assert (link.position.lon, link.station_position.lon, base.channel, report.notes) == (-98.5, -98, 16, [])


@pytest.mark.parametrize(
    ("damage", "expected"),
    [
        ({"channel": 25, "centre_frequency_hz": 569_000_000}, [(25, 1), (30, 1)]),
        ({"erp_kw": 0.1}, [(25, 1)]),
        ({"erp_kw": "null"}, [(25, 1)]),
        ({"longitude": 98.5}, [(25, 1)]),
        ({"city": 'THE "HUB, ETC.'}, [(25, 1)]),
    ],
    ids=str,
)
def test_a_row_is_held_to_itself(load, damage, expected):
    found = of_kind(load(WaveDb().station(**damage))[0], Station)
    assert sorted((each.channel, round(each.erp_kw, 3)) for each in found) == expected
    assert {each.position for each in found} == {Position(38.5, -98.5)}


def test_a_row_that_cannot_be_placed_is_listed_and_the_rest_are_read(load):
    batch, _, _ = load(WaveDb().station(latitude="").station(2, "KBBB").base(channel="N/A"))
    assert sorted(each.who for each in of_kind(batch, Unprotected)) == ["KAAA", "WPRI1"]
    assert [each.call_sign for each in of_kind(batch, Station)] == ["KBBB"]


@pytest.mark.parametrize(
    "dirt",
    [
        {"contact_name": '"><b>Secret</b>', "street_address": '"><b>Secret</b>'},
        {"contact_name": "Secret, Desk"},
        {"street_address": "9 Secret\nLane"},
        {"channel_numbers": "33,32"},
    ],
    ids=str,
)
def test_dirty_contact_fields_cost_no_registration(load, dirt):
    def three(**more):
        return WaveDb().microphones(1, **more).microphones(2).mvpd(**more).temporary_link(**more)

    contact = {name: value for name, value in dirt.items() if name != "channel_numbers"}
    dirty = three(**contact)
    dirty.tables[MICROPHONES][0] |= dirt
    assert load(dirty)[1] == load(three())[1]


def test_what_has_slipped_into_a_column_is_never_quoted(load):
    wavedb = WaveDb().microphones(icalendar="", longitude="9 Secret Lane,x,y")
    _, found, report = load(wavedb)
    assert [type(use) for use in found[MICROPHONES][0].uses] == [UnreadableUse]
    assert "secret" not in (repr(found) + reasons(report, Outcome.DOUBTFUL)).lower()


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        (calendar(event()), [18, 19, 20]),
        (calendar(event(rule="FREQ=DAILY;UNTIL=20140712T000000Z;INTERVAL=1")), [18, 19, 20, 42, 43, 44]),
        (calendar(event(), event("20140711T010000Z", "20140711T013000Z")), [18, 19, 20, 25]),
        (calendar(event(end="20140710T180000Z")), range(18, 42)),
        (calendar(event(end="20140701T180000Z")), range(48)),
        (calendar(event(start="20140710T180000")), range(48)),
        (calendar(event(rule="FREQ=DAILY;BYEASTER=400")), range(48)),
        (calendar(event())[:-30], range(48)),
        ("", range(48)),
    ],
    ids=range(9),
)
def test_a_calendar_gives_its_hours_or_else_all(load, text, hours):
    [booking] = load(WaveDb().microphones(icalendar=text))[1][MICROPHONES]
    booked = {
        hour
        for use in booking.uses
        for hour in (use.schedule.booked(TWO_DAYS) if use.schedule else range(48))
    }
    assert (sorted(booked), booking.channels) == (list(hours), [32, 33])


def with_semicolons(data):
    csv.writer(text := io.StringIO(), delimiter=";").writerows(csv.reader(io.StringIO(data.decode())))
    return text.getvalue().replace(";38.5;", ";38,5;").encode()


@pytest.mark.parametrize(
    "edit",
    [
        with_semicolons,
        bytes.upper,
        bytes.lower,
        lambda data: data.decode().encode("utf-16"),
        lambda data: data * 2,
    ],
    ids=["semicolons", "upper", "lower", "UTF-16", "joined"],
)
def test_saved_another_way_the_files_give_the_same_records(load, edit):
    (batch, registrations, _), (same, also_same, _) = load(of_every_kind()), load(of_every_kind(), edit)
    assert (set(same.records), also_same) == (set(batch.records), registrations)


def test_archives_and_registered_devices_are_passed_over(tmp_path):
    (tmp_path / f"{MICROPHONES}_archive.csv").write_bytes(
        WaveDb().microphones().members()[f"{MICROPHONES}.csv"]
    )
    (tmp_path / "devices.csv").write_text("registration_id,fcc_id,last_request_date\n1,ABC1,null\n")
    reading = read_sources([tmp_path], report := Report())
    assert (reading.batches, reading.wavedb_registrations, len(report.notes_with(Outcome.NOTICE))) == (
        [],
        {},
        2,
    )
