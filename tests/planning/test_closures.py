"""Bookings, however far ahead, in a plan's ranking and in its watch over the channels in use."""

import pytest

from tests import town
from tests.files import microphone_row, moved, station_row, write_csv

NEAR_HALL = moved(town.HALL, 0, 0.5)


@pytest.fixture
def book(home, tmp_path):
    """Adds bookings at the hall, beside the town's daily one of channels 30 and 31."""

    def book(*days_by_channel):
        rows = [
            microphone_row(
                f"M{channel}", channel, event_start=f"{day}-18:00:00.000", event_end=f"{day}-20:00:00.000"
            )
            for channel, day in days_by_channel
        ]
        town.sync(home, write_csv(tmp_path / "more.csv", rows))

    return book


@pytest.fixture
def sites(sites_file):
    return sites_file(("Hall", NEAR_HALL, 5), ("Far", moved(town.HALL, 0, 5), 5))


def test_a_booked_channel_ranks_under_a_free_one_that_is_noisier(ask, home, sites, book, tmp_path):
    distant = station_row("KFAR", 33, 38.5, -96, erp_watts=3e5)
    town.sync(home, write_csv(tmp_path / "stations.csv", [station_row(), distant]))
    book((29, "2014/07/15"), (28, "2014/07/01"))
    plan = ask("plan", sites, "--channels", "28-30,33")
    ranked = [(shared["channel"], shared["booked_hours"]) for shared in plan["common_channels"]]
    assert ranked == [(28, 0), (33, 0), (29, 2), (30, 366 * 3)]
    assert plan["common_channels"][1]["tv_signal_dbm"] > plan["common_channels"][2]["tv_signal_dbm"]


@pytest.mark.parametrize("day", ["2014/07/15", "2015/06/01", "2017/02/01"])
def test_a_booking_is_shown_however_far_ahead_it_is(ask, sites, book, day):
    book((29, day))
    plan = ask("plan", sites, "--channels", "28-29")
    [closure] = plan["sites"][0]["closures"]
    date = day.replace("/", "-")
    assert (closure["start"], closure["end"]) == (f"{date}T18:00:00Z", f"{date}T20:00:00Z")
    assert [shared["has_closures"] for shared in plan["common_channels"]] == [False, True]
    assert "Channel 29 is booked for 2 h, next at Hall from" in ask("plan", sites, text=True)


def test_using_fails_for_a_channel_that_is_closed_or_due_to_close(ask, sites, book):
    book((29, "2014/07/15"))
    assert ask("plan", sites, "--using", "21,28", text=True).startswith("No site has lost a channel")
    alerts = ask("plan", sites, "--using", "21,24,25,29", "--channels", 21, code=1)["alerts"]
    assert [(alert["site"], alert["channel"], alert["start"]) for alert in alerts] == [
        *(("Hall", 24, None), ("Hall", 25, None), ("Hall", 29, "2014-07-15T18:00:00Z")),
        *(("Far", 24, None), ("Far", 25, None)),
    ]
    assert "limited to 16 dBm" in alerts[0]["words"] and "closed now (KAAA)" in alerts[1]["words"]
    text = ask("plan", sites, "--using", 29, code=1, text=True)
    assert text.startswith("Hall: channel 29 closes from Tuesday Jul 15, 2014, 1:00 pm to 3:00 pm CDT")
    assert ask("plan", sites, "--using", 29, "--at", "2014-07-16T00:00Z")["alerts"] == []


@pytest.mark.parametrize(
    ("using", "words"), [("", "names no channel"), ("21,40", "channel 40"), ("x", "'x'")]
)
def test_using_never_passes_without_checking(ask, sites, using, words):
    assert words in ask("plan", sites, "--using", using, code=1)


@pytest.mark.parametrize(("at_hall", "code"), [("21", 0), ("30", 1), ("", 1), ("22", 1), ("by phone", 1)])
def test_a_site_that_names_its_channel_is_watched_on_that_alone(ask, tmp_path, at_hall, code):
    places = [(NEAR_HALL, at_hall), (moved(town.HALL, 0, 5), "30")]
    rows = [{"lat": place.lat, "lon": place.lon, "Channel": channel} for place, channel in places]
    plan = ask("plan", write_csv(tmp_path / "sites.csv", rows), "--using", "21,30", code=code)
    assert [alert["channel"] for alert in plan["alerts"]] == [30] * code


def test_a_booking_that_only_lowers_the_power_closes_the_channel_to_a_strong_radio(ask, sites_file):
    """Microphones are kept 1 km from 40 dBm, and 1.3 km from 42."""
    file = sites_file(("Mast", moved(town.HALL, 0, 1.15), 9))
    assert ask("plan", file, "--using", 30, "--eirp", 40)["alerts"] == []
    assert (
        ask("plan", file, "--using", 30, "--eirp", 42, code=1)["alerts"][0]["start"] == "2014-07-10T18:00:00Z"
    )
