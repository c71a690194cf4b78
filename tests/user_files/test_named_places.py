import pytest

from tests.files import km_between
from tvws.errors import InputError
from tvws.geo.places import Position
from tvws.user_files.named_places import exact_position, find_place, find_places

SPOT = Position(39.7487, -105.0077)


@pytest.mark.parametrize(
    ("text", "name", "lat", "lon"),
    [
        ("Denver, CO", "Denver, CO", 39.74, -104.99),
        ("  LIMON colorado, USA", "Limon, CO", 39.26, -103.69),
        ("St. Louis, Missouri", "Saint Louis, MO", 38.63, -90.24),
        ("San Diego, CA", "San Diego, CA", 32.78, -117.14),
        ("Ft Worth", "Fort Worth, TX", 32.75, -97.33),
        ("Mayagüez PR", "Mayaguez, PR", 18.2, -67.14),
        ("McLean, VA", "McLean, VA", 38.93, -77.18),
        ("Coeur d'Alene, ID", "Coeur D Alene, ID", 47.68, -116.78),
        ("Charleston, West Virginia", "Charleston, WV", 38.35, -81.63),
        ("Kansas City, Kansas", "Kansas City, KS", 39.11, -94.67),
        ("New York", "New York, NY", 40.76, -73.98),
        ("Washington, D.C.", "Washington, DC", 38.9, -77.02),
        ("Beverly Hills CA", "Beverly Hills, CA", 34.07, -118.4),
        ("San Juan, Puerto Rico", "San Juan, PR", 18.42, -66.07),
        ("04401", "ZIP code 04401 (Bangor, ME)", 44.82, -68.79),
        ("Denver, CO 80204-1234", "ZIP code 80204 (Denver, CO)", 39.73, -105.02),
    ],
)
def test_a_town_or_zip_code_is_found_and_is_never_exact(text, name, lat, lon):
    found = find_place(text)
    assert found.name == name and km_between(found.position, Position(lat, lon)) < 8
    assert find_place(found.search_text).position == found.position
    with pytest.raises(InputError, match="not one spot"):
        exact_position(text)


@pytest.mark.parametrize(
    "text",
    [
        "39.7487, -105.0077",
        "N 39.7487 W 105.0077",
        "39.7487 degrees north 105.0077 degrees west",
        "https://www.google.com/maps/place/Arena/@39.7,-105.1,15z/data=!3m1!4b1!8m2!3d39.7487!4d-105.0077!16s",
        "https://www.google.com/maps/search/?api=1&query=39.7487%2C-105.0077",
        "https://www.google.com/maps/search/39.7487,+-105.0077?entry=tts",
        "https://maps.apple.com/place?name=Arena&coordinate=39.7487,-105.0077",
        "https://www.openstreetmap.org/?mlat=39.7487&mlon=-105.0077#map=12/39.7/-105.1",
        "geo:39.7487,-105.0077;u=20",
        "geo:0,0?q=39.7487,-105.0077(Arena)",
        "http://127.0.0.1:8000/?lat=39.7487&lon=-105.0077&view=39,-105,9#map",
    ],
)
def test_coordinates_and_pins_are_exact(text):
    assert exact_position(text) == SPOT


@pytest.mark.parametrize(
    "link",
    [
        "https://www.google.com/maps/@39.7487,-105.0077,11z",
        "https://www.openstreetmap.org/#map=12/39.7487/-105.0077",
        "https://www.bing.com/maps?cp=39.7487%7E-105.0077&lvl=11",
    ],
)
def test_the_middle_of_a_linked_view_is_not(link):
    assert (find_place(link).position, find_place(link).is_exact) == (SPOT, False)


def test_an_ambiguous_name_lists_choices_that_can_each_be_typed():
    for name in ("Springfield", "Vista Verde, PR"):
        choices = find_places(name)
        assert len(choices) > 1 and all(find_place(e.search_text).position == e.position for e in choices)
    with pytest.raises(InputError, match=r"7 places are called 'Denver'; choose one: Denver, CO; "):
        find_place("Denver")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Denvr, CO", "did you mean Denver, CO"),
        ("Colorado", "is a state"),
        ("Limon, TX", "no town"),
        ("00000", "no ZIP code"),
        ("09007", "no known position"),
        ("https://maps.app.goo.gl/abc123", "holds no coordinates"),
        ("39.7", "not a latitude"),
        ("", "not a latitude"),
        ("x" * 3000, "at most"),
    ],
)
def test_what_cannot_be_placed_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        find_place(text)


@pytest.mark.parametrize(
    ("text", "lat", "lon"),
    [
        ("Denver, CO, United States", 39.74, -104.99),
        ("Limon, CO 80828, U.S.A.", 39.26, -103.69),
        ("80828 1234", 39.26, -103.69),
        ("The Bronx, NY", 40.85, -73.88),
        ("The Dalles, OR", 45.6, -121.18),
        ("St. John, USVI", 18.33, -64.74),
        ("Orono, ME", 44.88, -68.69),
        ("29 Palms, CA", 34.14, -116.06),
        ("Federal Way, WA", 47.31, -122.34),
    ],
)
def test_towns_as_people_write_them(text, lat, lon):
    assert km_between(find_place(text).position, Position(lat, lon)) < 8


def test_a_name_that_a_suburb_shares_gives_both():
    choices = find_places("Oakwood, OH")
    assert [each.name for each in choices] == ["Oakwood, OH 45409 (near Dayton)", "Oakwood, OH 45873"]
    assert all(find_place(each.name).position == each.position for each in choices)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Pecan Grove, TX", r"did you mean Pecangrove, TX \(near Oglesby\)"),
        ("100 Main St, Elizabeth, CO", "street address .* its town: Elizabeth, CO$"),
        ("100 main street limon colorado", "street address .* its town: Limon, CO$"),
        ("Ball Arena, 1000 Chopper Cir, Denver, CO 80204, USA", "street address .* Denver, CO 80204$"),
        ("Denver, CO 10001", "is in New York, NY, not in CO"),
        ("https://www.google.com/maps/dir/Limon/Denver/@39.5,-104.3,9z", "directions"),
        ("https://www.google.com/maps/dir/39.2,-103.6//@39.5,-104.3,9z", "directions"),
        ("google.com/maps/dir/Limon/Denver/@39.5,-104.3,9z/data=!1m5!2m2!1d-103.6!2d39.2!1m0", "directions"),
        ("https://maps.apple.com/?saddr=39.2,-103.6&daddr=Denver&ll=39.5,-104.3", "directions"),
        ("https://www.openstreetmap.org/directions?route=39.2,-103.6;#map=9/39.5/-104.3", "directions"),
    ],
)
def test_what_could_be_far_from_the_place_meant_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        find_place(text)


@pytest.mark.parametrize(
    "text",
    [
        "Ball Arena\nhttps://maps.google.com/?q=39.7487,-105.0077",
        "St. Mary's Hall: google.com/maps/place/39.7487,-105.0077",
        "openstreetmap.org/?mlat=39.7487&mlon=-105.0077",
        "https://maps.apple.com/?ll=39.7487,-105.0077&q=Ball%20Arena",
        "maps.apple.com/?q=Arena&ll=39.7487%2C-105.0077",
        "https://www.google.com/maps/dir/39.2,-103.6/39.7487,-105.0077/@39.5,-104.3,9z",
        "https://www.google.com/maps/dir//Arena/@39.5,-104.3,9z/data=!1m0!1m5!2m2!1d-105.0077!2d39.7487",
        "google.com/maps/dir/Limon/Arena/@39.5,-104.3,9z/data=!2m2!1d-103.6!2d39.2!1m5!2m2!1d-105.0077!2d39.7487",
        "https://www.google.com/maps/dir/?api=1&origin=39.2,-103.6&destination=39.7487,-105.0077",
        "https://maps.google.com/?saddr=Limon&daddr=39.3,-104+to:39.7487,-105.0077",
        "https://www.openstreetmap.org/directions?route=39.2,-103.6%3B39.7487,-105.0077#map=9/39.5/-104.3",
        "https://www.bing.com/maps?rtp=pos.39.2_-103.6~pos.39.7487_-105.0077_Arena&cp=39.5~-104.3",
    ],
)
def test_shared_links_give_their_pin_or_destination(text):
    assert exact_position(text) == SPOT
