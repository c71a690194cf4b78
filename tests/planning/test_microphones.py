from xml.etree import ElementTree

import pytest

from tests import radios, town
from tests.files import moved, station_row, write_csv
from tvws.rules.sites import LAND_MOBILE_CITIES


@pytest.fixture
def statuses(ask):
    def statuses(place, *flags, **options):
        found = ask("microphones", place.lat, place.lon, *flags, **options)
        assert sorted(found["channels"]) == [
            e["channel"] for e in found["spectrum"] if e["status"] != "taken"
        ]
        return {each["channel"]: each["status"] for each in found["spectrum"]}

    return statuses


@pytest.mark.parametrize(("rules", "km"), [("fcc-2024", 4), ("fcc-2011", 6)])
def test_microphones_keep_outside_co_channel_contours_only(statuses, beyond, rules, km):
    inside, outside = (statuses(beyond(km + step), rules=rules) for step in (-0.005, 0.005))
    assert inside[25] == "taken" and outside[25] == "worth_booking" and inside[24] == "worth_booking"


@pytest.mark.parametrize(("rules", "channel"), [("fcc-2011", 4), ("fcc-2024", 36)])
def test_a_station_counts_on_a_channel_that_no_device_is_offered(statuses, home, tmp_path, rules, channel):
    assert statuses(town.HALL, rules=rules)[channel] == (
        "worth_booking" if channel == 36 else "no_booking_needed"
    )
    town.sync(home, write_csv(tmp_path / "stations.csv", [station_row(), station_row("KBBB", channel)]))
    assert statuses(town.HALL, rules=rules)[channel] == "taken"


def test_the_reserved_pair_is_named_and_the_reading_is_stated(ask, beyond):
    place = beyond(10)
    found = ask("microphones", place.lat, place.lon, rules="fcc-2011")
    by_number = {each["channel"]: each for each in found["spectrum"]}
    assert found["reserved"] == found["channels"][:2] == [36, 38] and "§15.707(a)" in found["reading"]
    assert by_number[36]["status"] == "no_booking_needed" and 37 not in by_number
    assert found["channels"][-1] == 25 and "KAAA is 51 km" in by_number[25]["caution"]
    assert ask("microphones", place.lat, place.lon)["reserved"] == []


def test_land_mobile_takes_its_own_channel_and_keeps_devices_off_the_next(statuses):
    dallas = next(each for each in LAND_MOBILE_CITIES if "Dallas" in each.name).corners[0]
    # A device 1.3 km from the third place is clear of the adjacent channels' 131 km.
    found = [statuses(moved(dallas, 270, km)) for km in (0, 129.6, 129.8, 134.1)]
    assert [each[16] for each in found] == ["taken", "taken", "taken", "worth_booking"]
    assert [each[17] for each in found] == ["no_booking_needed"] * 2 + ["worth_booking"] * 2


def test_a_booking_nearby_is_shown_whole_on_the_places_clock(ask, statuses):
    found = ask("microphones", 38.5, -98.5, "--at", "2014-07-10T19:00Z")
    [channel] = [each for each in found["spectrum"] if each["channel"] == 30]
    assert channel["status"] == "booked" and len(channel["bookings"]) == 3
    assert channel["bookings"][-1]["when"] == "Saturday Jul 12, 2014, 1:00 pm to 3:30 pm CDT"
    assert statuses(moved(town.HALL, 0, 1.1))[30] == "worth_booking"


def test_a_town_is_taken_at_its_middle_and_says_so(ask):
    said = ask("microphones", "Claflin", "Kansas", text=True)
    assert "the middle of Claflin, KS" in said and "Taken by TV, land mobile or another service: 25" in said
    assert "choose one: Denver, CO" in ask("explain", "Denver", code=1)
    assert "no option --hieght" in ask("explain", "Claflin", "--hieght", 3, code=2)


def test_exclusions_for_both_programs(ask, tmp_path, shared):
    assert "has been run" in ask("microphones", 38.5, -98.5, "--out", tmp_path / "show.fxl", text=True)
    ranges = ElementTree.parse(tmp_path / "show.fxl").findall("freq_range_exclusions/range/frequency")
    assert [(each.findtext("start"), each.findtext("end")) for each in ranges] == [
        ("536000", "542000"),
        ("608000", "614000"),
        ("616000", "653000"),
        ("663000", "698000"),
    ]
    ask("microphones", 38.5, -98.5, "--out", tmp_path / "show.csv", "--exclude-booked", rules="fcc-2011")
    header, *rows = (tmp_path / "show.csv").read_text().splitlines()
    assert header == (shared / "microphones/wsm_frequencies_bands.csv").read_text().splitlines()[0]
    assert rows[:2] == ["TV 25 taken;3;0;0;536000;542000;4;5", "TV 30 booked;3;0;0;566000;572000;4;5"]
    assert "must end in .fxl or .csv" in ask("microphones", 38.5, -98.5, "--out", "show.xlsx", code=1)


def test_the_routes_for_microphones_places_and_schedules(town_home):
    web, hall = radios.Site(town_home).web, {"lat": 38.5, "lon": -98.5}
    assert web.get("/v1/microphones", params=hall).json()["channels"][:2] == [36, 38]
    saved = web.get("/v1/microphones", params=hall | {"format": "csv"})
    assert "TV 25 taken" in saved.text and "exclusions.csv" in saved.headers["content-disposition"]
    assert web.get("/v1/place", params={"text": "67525"}).json()["time_zone"] == "America/Chicago"
    assert web.get("/v1/place", params={"text": "Denver"}).status_code == 400
    assert web.get("/v1/places", params={"text": "Denver"}).json()["places"][0]["name"] == "Denver, CO"
    preview = web.post("/v1/schedule", json=hall | {"schedule": "Fridays 18:00-23:00"}).json()
    assert preview["next_events"][0] == "Friday Jul 11, 2014, 6:00 pm to 11:00 pm CDT"
    assert web.post("/v1/schedule", json=hall | {"schedule": "Fridays 7:30-10:00"}).status_code == 400
