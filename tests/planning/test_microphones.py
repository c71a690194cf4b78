import csv
from xml.etree import ElementTree

import pytest

from tests import radios, town
from tests.files import microphone_row, moved, station_row, write_csv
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
    assert statuses(town.HALL, rules=rules)[channel] == "no_booking_needed"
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
        (str(low * 1000), str(high * 1000))
        for low, high in ((72, 76), (88, 174), (216, 470), (536, 542), (608, 614), (616, 657), (663, 806))
    ]
    ask("microphones", 38.5, -98.5, "--out", tmp_path / "show.csv", "--exclude-booked", rules="fcc-2011")
    header, *rows = (tmp_path / "show.csv").read_text().splitlines()
    assert header == (shared / "microphones/wsm_frequencies_bands.csv").read_text().splitlines()[0]
    assert rows[3:5] == ["TV 25 taken;3;0;0;536000;542000;4;5", "TV 30 booked;3;0;0;566000;572000;4;5"]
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


def edges(answer):
    return [(band["low_mhz"], band["high_mhz"], band["max_mw"]) for band in answer["bands"]]


def left_open_khz(path):
    """Of 54-806 MHz, in the steps of 25 kHz by which microphones tune."""
    ranges = ElementTree.parse(path).findall("freq_range_exclusions/range/frequency")
    excluded = [(int(span.findtext("start")), int(span.findtext("end"))) for span in ranges]
    return {khz for khz in range(54_000, 806_000, 25) if not any(low <= khz < high for low, high in excluded)}


VHF = [(54, 72, 50), (76, 88, 50), (174, 216, 50)]


@pytest.mark.parametrize(
    ("rules", "flags", "bands"),
    [
        # §15.236(c), (d)
        ("fcc-2024", [], [*VHF, (470, 608, 50), (614, 616, 20), (657, 663, 20)]),
        # §74.861(e)(1), and those two bands as anybody may
        ("fcc-2024", ["--licensed"], [*VHF, (470, 608, 250), (614, 616, 20), (653, 657, 20), (657, 663, 20)]),
        ("fcc-2011", [], [*VHF, (470, 608, 50), (614, 698, 50)]),
        ("fcc-2011", ["--licensed"], [*VHF, (470, 608, 250), (614, 698, 250)]),
        ("fcc-2024", ["--tunes", "600.5-660 MHz"], [(600.5, 608, 50), (614, 616, 20), (657, 660, 20)]),
    ],
)
def test_every_band_edge_in_the_answer_and_the_file(ask, beyond, tmp_path, rules, flags, bands):
    answer = ask("microphones", beyond(30).lat, beyond(30).lon, *flags, "--out", "out.fxl", rules=rules)
    assert edges(answer) == bands
    lawful = {khz for low, high, _ in bands for khz in range(int(low * 1000), high * 1000, 25)}
    assert left_open_khz(tmp_path / "out.fxl") == lawful


def test_only_a_licensee_is_told_of_booking_and_of_the_indoor_exception(ask):
    unlicensed, licensed = (
        ask("microphones", 38.5, -98.5, *flags, text=True) for flags in ([], ["--licensed"])
    )
    assert (
        "booking" not in unlicensed.lower() and "74.802(b)(2)" not in unlicensed and "give way" in unlicensed
    )
    assert "Worth booking" in licensed and "measuring under -84 dBm" in licensed
    assert 25 not in ask("microphones", 38.5, -98.5, "--licensed", "--indoors")["channels"]


def test_equipment_and_a_building(ask, beyond):
    place = beyond(10).lat, beyond(10).lon
    outdoors = ask("microphones", *place, "--tunes", "530-548", "--count", 18)
    indoors = ask("microphones", *place, "--tunes", "530-548", "--count", 52, "--indoors")
    assert sorted(outdoors["channels"]) == [24, 25, 26] and outdoors["channels"][-1] == 25
    levels = [answer["spectrum"][1]["tv_signal_dbm"] for answer in (outdoors, indoors)]
    assert levels[0] - levels[1] == pytest.approx(14)
    assert [outdoors["fit"][name] for name in ("fewest", "most", "verdict")] == [18, 51, "likely"]
    assert indoors["fit"]["verdict"] == "unlikely"
    assert "not a range in MHz" in ask("microphones", *place, "--tunes", "14-36", code=1)


def test_all_of_a_foreign_contour_is_taken_and_can_take_the_duplex_gap(ask, home, tmp_path):
    tijuana = [station_row(f"XH{n}", n, 32.5, -117.03, entity_type="TV_MX") for n in (22, 45)]
    town.sync(home, write_csv(tmp_path / "mexico.csv", tijuana))
    answer = ask("microphones", 32.72, -117.05)
    assert 22 not in answer["channels"] and edges(answer)[-2:] == [(614, 616, 20), (662, 663, 20)]
    assert 22 in ask("explain", 32.72, -117.05, "--device", "portable_40mw")["channels"]  # §15.712(g)


def test_a_links_receiver_and_a_land_mobile_base_take_the_channels_beside_them(statuses, home, tmp_path):
    mast = moved(town.HALL, 180, 70)
    link = station_row("WLINK", 24, mast.lat, mast.lon, entity_type="BAS")
    link |= {"parent_latitude": mast.lat + 0.3, "parent_longitude": mast.lon}
    base = station_row("WBASE", 17, mast.lat, mast.lon, entity_type="PLCMRS")
    town.sync(home, write_csv(tmp_path / "masts.csv", [link, base]))
    taken = [
        [channel for channel, status in statuses(moved(mast, 180, km)).items() if status == "taken"]
        for km in (0.22, 2.1, 8.1)
    ]
    assert taken == [[16, 17, 18, 23, 24, 25], [17, 24], [17]]


@pytest.fixture
def tour(home, tmp_path, beyond):
    far = beyond(30)
    autumn = {
        "event_start": "2014-11-06T01:00Z",
        "event_end": "2014-11-06T04:00Z",
    }  # the 5th, on its own clock
    town.sync(
        home, write_csv(tmp_path / "b.csv", [microphone_row("GALA", 21, f"{far.lat} {far.lon}", **autumn)])
    )
    venues = [
        ("=Hall", town.HALL, "2014-07-11"),
        ("Barn/Annex", far, "Nov 4-5"),
        ("Barn/Annex", far, "11/20/2014"),
    ]
    rows = [
        {"Venue": name, "lat": at.lat, "lon": at.lon, "Show Date": days, "Seats": "900"}
        for name, at, days in venues
    ]
    return write_csv(tmp_path / "venues.csv", rows)


def test_a_tour_has_each_venues_own_dates_a_sheet_and_files(ask, tour, tmp_path):
    answer = ask("microphones", tour, "--tunes", "512-572", "--count", 24, "--out", "tour.csv")
    booked = [
        [e["channel"] for e in venue["spectrum"] if e["status"] == "booked"] for venue in answer["venues"]
    ]
    assert booked == [[30], [21], []] and answer["venues"][1]["dates"] == "2014-11-04 to 2014-11-05"
    served = {best["channel"]: best["venues"] for best in answer["channels"]}
    assert {channel for channel, count in served.items() if count < 3} == {21, 25, 30} == {*list(served)[-3:]}
    with (tmp_path / "tour.csv").open(encoding="utf-8-sig") as file:
        hall, first, second = csv.DictReader(file)
    assert (hall["venue"], hall["25 (536-542 MHz)"], hall["Seats"]) == ("'=Hall", "taken", "900")
    assert (first["21 (512-518 MHz)"], second["21 (512-518 MHz)"]) == ("booked", "-130.0")
    names = sorted(path.name for path in (tmp_path / "tour").glob("*.fxl"))
    assert names == ["01-hall.fxl", "02-barn-annex.fxl", "03-barn-annex.fxl"]
    assert [540_000 in left_open_khz(tmp_path / "tour" / name) for name in names] == [False, True, True]


def test_a_venue_with_no_answer_is_named_and_keeps_no_old_file(ask, tour, tmp_path):
    ask("microphones", tour, "--out", "tour")
    tour.write_text(tour.read_text().replace("11/20/2014", "11/12/2014"))
    said = ask("microphones", tour, "--out", "tour", code=1, text=True)
    assert "line 4" in said and "the day or the month first" in said and "1 of 3 venues" in said
    assert (
        len([*(tmp_path / "tour").glob("*.fxl")]) == 2
        and "month first" in (tmp_path / "tour/venues.csv").read_text()
    )
    assert "file of sites itself" in ask("microphones", tour, "--out", tmp_path, code=1)


def test_a_second_column_of_dates_counts_and_a_renamed_venue_keeps_no_old_file(ask, tour, tmp_path):
    ask("microphones", tour, "--out", "tour")
    (tmp_path / "tour/02-my-own.fxl").write_text("<global_exclusions/>")
    hall = {"Venue": "Dome", "lat": town.HALL.lat, "lon": town.HALL.lon}
    write_csv(tour, [hall | {"Date": "2014-07-11", "Closing": "2014-07-13"}])
    assert ask("microphones", tour, "--out", "tour")["venues"][0]["dates"] == "2014-07-11 to 2014-07-13"
    names = sorted(path.name for path in (tmp_path / "tour").iterdir())
    assert names == ["01-dome.csv", "01-dome.fxl", "02-my-own.fxl", "venues.csv"]


def test_a_venue_with_no_coordinates_is_taken_at_its_town(ask, tmp_path):
    rows = "Spring tour;;\nVenue;City;State\nBarn;Claflin;KS\nHall;Ellsworth, KS;\nNowhere;;KS\n"
    (tmp_path / "towns.csv").write_text(rows)
    tour = ask("microphones", "towns.csv", code=1)
    assert [round(venue["lon"], 1) for venue in tour["venues"]] == [-98.5, -98.2]
    assert "neither coordinates nor a town" in tour["unanswered"][0]["error"]
    assert "middle of its town" in " ".join(tour["reading"])


def test_dates_count_under_any_heading(ask, tour):
    expected = ask("microphones", tour)["venues"]
    tour.write_text(tour.read_text().replace("Show Date", "Gig"))
    assert ask("microphones", tour)["venues"] == expected and expected[1]["dates"]
