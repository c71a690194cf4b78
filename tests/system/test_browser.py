"""The portal in headless Chromium."""

import os
import re
import shutil
from datetime import timedelta
from html import escape
from pathlib import Path
from unittest.mock import patch
from zoneinfo import ZoneInfo

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from tests import radios, town
from tests.commands import lacking, serving, tvws
from tests.files import moved, station_row, write_csv
from tvws.storage.home import Home
from tvws.times import HOUR, Hours, now

MARKUP = "<img src=x onerror=document.title='run'> & Sons"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    if not (
        program := next(
            filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
        )
    ):
        lacking("Chromium is not installed")
    expect.set_options(timeout=20_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture(scope="module")
def site(built_town, scheduler, tmp_path_factory):
    home = Home(shutil.copytree(built_town.root, tmp_path_factory.mktemp("portal") / "home", True))
    town.build(
        home, scheduler, start=now(), rules="fcc-2011", terrain=(str(built_town.root.parent / "town.tif"),)
    )
    token = radios.issue(home, "registrant", "sound")
    operator = {
        "TVWS_OPERATOR_NAME": MARKUP,
        "TVWS_OPERATOR_CONTACT": "desk@example.org",
        "TVWS_RATE_LIMIT": "0",
    }
    with patch.dict(os.environ, operator), serving(home) as client:
        yield home, str(client.base_url), token


@pytest.fixture
def visit(browser, site):
    """Any error in a page, and any request to another host, fails the test."""
    faults, contexts = [], []

    def visit(path="/", **options):
        usual = {"viewport": {"width": 1280, "height": 800}, "timezone_id": "UTC", "base_url": site[1]}
        contexts.append(browser.new_context(**usual | options))
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda line: "Content Security" in line.text and faults.append(line.text))
        page.on(
            "request",
            lambda sent: sent.url.startswith((site[1], "data:", "blob:")) or faults.append(sent.url),
        )
        page.goto(path)
        return page

    yield visit
    for each in contexts:
        each.close()
    assert faults == []


def settled(page):
    page.wait_for_load_state("networkidle")
    expect(page.locator("img.leaflet-tile:not(.leaflet-tile-loaded)")).to_have_count(0)


def inspect(page, name):
    """Holds the screen to an accessibility checker. To look at the screens, set SCREENSHOTS to a folder."""
    settled(page)
    width = page.viewport_size["width"]
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=Path(folder, f"{width}-{name}.png"), full_page=True)
    assert page.evaluate("document.documentElement.scrollWidth") == width
    found = Axe().run(page).response["violations"]
    serious = [each for each in found if each["impact"] in ("serious", "critical")]
    assert [(each["id"], each["nodes"][0]["html"]) for each in serious] == []
    assert page.locator("img[src=x]").count() == 0


def fill(page, form, **values):
    for name, value in values.items():
        control = page.locator(f"#{form}-{name}")
        control.select_option(value) if name in ("repeats", "kind", "shape") else control.fill(value)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).or_(
        page.get_by_role("link", name=name, exact=True)
    ).first.click()


def find(page, text):
    page.get_by_label("Place", exact=True).fill(text)
    page.keyboard.press("Enter")


def cell(page, channel):
    return page.locator(f'section:not([hidden]) [data-channel="{channel}"]')


def details(page, channel):
    cell(page, channel).click()
    return page.locator("section:not([hidden]) .detail")


def closed_by_the_service(page, lat, lon, at):
    asked = {"lat": lat, "lon": lon, "at": at.isoformat()}
    return {*range(40, 50)} - {*page.request.get("/v1/channels", params=asked).json()["channels"]}


def clock(time):
    return f"{time:%A} {time.hour % 12 or 12}:{time:%M} {'am' if time.hour < 12 else 'pm'}"


WHO = {"organisation": MARKUP, "address": "12 Mill Road, Ellsworth, KS 67439", "phone": "785-555-7342"}
KANSAS = ZoneInfo("America/Chicago")
SCREENS = {
    "phone": {"viewport": {"width": 390, "height": 760}, "is_mobile": True, "has_touch": True},
    "desk": {"viewport": {"width": 1280, "height": 800}},
}


def test_the_choices_for_microphones_shape_the_answer_and_its_files_and_outlast_a_reload(visit):
    page = visit(**SCREENS["phone"])
    find(page, "claflin")
    page.locator("#microphones-chosen").click()
    page.get_by_label("The venue is indoors").check()
    for label, text in (("My equipment tunes", "470-482"), ("Date of the show", "2031-03-05")):
        page.get_by_label(label).fill(text)
    page.locator("#count").fill("20")
    page.keyboard.press("Enter")
    expect(page.locator("#microphones-summary")).to_contain_text("20 microphones may fit")
    inspect(page, "microphone-choices")
    page.reload()
    expect(page.locator("#microphones-summary")).to_contain_text("14 (470\u2013476 MHz, -130 dBm), 15 (")
    expect(page.locator("#microphones-chosen")).to_contain_text(
        "indoors \xb7 470-482 MHz \xb7 20 microphones"
    )
    page.get_by_text("Exclusions for coordination software").click()
    address = page.get_by_role("link", name="Sennheiser WSM").evaluate("link => link.href")
    assert "dates=2031-03-05" in address and "Closed 482-806 MHz" in page.request.get(address).text()


@pytest.mark.parametrize(("screen", "channel"), [("phone", 44), ("desk", 46)])
def test_from_a_towns_name_to_a_booking_that_closes_its_channel_and_then_a_change(
    visit, site, screen, channel
):
    page, token = visit(**SCREENS[screen]), site[2]
    inspect(page, "first")
    find(page, "claflin")
    expect(page.locator("#taken")).to_contain_text(re.compile(r"Middle of Claflin, KS: 38\.\d+, -98\.\d+"))
    expect(page.locator("#microphones-summary")).to_contain_text("Reserved for microphones: 36 and 38")
    expect(page.locator("#microphones-summary")).to_contain_text("36 (602\u2013608 MHz, -130 dBm)")
    expect(cell(page, channel)).to_have_accessible_name(re.compile(f"{channel}: Usable"))
    press(page, "I have a licence, and want to book")
    expect(cell(page, 36)).to_have_accessible_name(re.compile("36: No booking needed"))
    expect(page.get_by_role("link", name="Book channels here")).to_be_in_viewport(ratio=1)
    expect(details(page, 25)).to_contain_text("KAAA (TV station)")
    expect(details(page, channel)).to_contain_text("worth booking")
    press(page, "Add to my booking")
    inspect(page, "microphones")

    press(page, f"Book {channel}")
    expect(page.locator("#book .help")).to_contain_text(f"ask {MARKUP} at desk@example.org")
    start = (Hours.starting_at(now(), 1).start + 6 * HOUR).astimezone(KANSAS)
    hours = {"start": f"{start:%Y-%m-%dT%H:%M}", "end": f"{start + 3 * HOUR:%Y-%m-%dT%H:%M}"}
    fill(page, "book", **hours, call_sign="KZZZ", token="wrong", venue=MARKUP, **WHO | {"phone": "1"})
    expect(page.locator(".preview li")).to_contain_text(f"{start:%A %b} {start.day}")
    press(page, "Check the booking")
    expect(page.locator("#book-place-error")).to_contain_text("Tap the venue")
    page.locator("#atlas").click(position={"x": 150 + 40 * (channel == 46), "y": 120})
    lat, lon = map(float, page.locator("#book-place").input_value().split(","))
    inspect(page, "book")
    for changes, name, words in (
        ({}, "token", "unknown or revoked"),
        ({"token": token}, "call_sign", "no TV station"),
    ):
        fill(page, "book", **changes)
        press(page, "Check the booking")
        press(page, "Confirm booking")
        expect(page.locator(f"#book-{name}")).to_have_accessible_description(re.compile(words))
        expect(page.locator(f"#book-{name}")).to_be_focused()
    expect(page.locator("#book-phone-error")).to_contain_text("area code")
    fill(page, "book", call_sign="kaaa", **WHO)
    press(page, "Check the booking")
    expect(page.locator("#book-review")).to_contain_text(MARKUP)
    inspect(page, "review")
    assert channel not in closed_by_the_service(page, lat, lon, start)
    press(page, "Confirm booking")
    expect(page.locator("#book-review")).to_contain_text("It is protected from now on")
    assert channel in closed_by_the_service(page, lat, lon, start)
    inspect(page, "booked")
    press(page, "See the channels there")
    expect(details(page, channel)).to_contain_text(f"KAAA: {start:%A %b} {start.day}")

    page.get_by_text("More", exact=True).click()
    press(page, "My bookings")
    card = page.locator("#mine > li").first
    expect(card).to_contain_text(MARKUP)
    card.get_by_role("button", name="Edit").click()
    expect(page.locator("#book-channels")).to_have_value(str(channel))
    fill(page, "book", channels=str(channel + 1), repeats="weekly")
    later = start + 24 * HOUR
    page.get_by_label(f"{later:%A}", exact=True).check()
    expect(page.locator(".preview li")).to_have_count(5)
    inspect(page, "edit")
    press(page, "Check the booking")
    press(page, "Confirm the change")
    press(page, "My bookings")
    expect(card).to_contain_text(f"{later:%A}s, {clock(later).partition(' ')[2]} to")
    assert "RRULE" not in card.inner_text() and token not in page.url
    inspect(page, "mine")
    assert channel not in closed_by_the_service(page, lat, lon, start)
    assert channel + 1 in closed_by_the_service(page, lat, lon, later)
    page.once("dialog", lambda dialog: dialog.accept())
    card.get_by_role("button", name="Withdraw").click()
    expect(card).to_contain_text("withdrawn")


@pytest.mark.parametrize("screen", SCREENS)
def test_one_antenna_and_the_plan_of_an_uploaded_kml(visit, tmp_path, screen):
    page = visit("/?lat=38.5&lon=-97.95#network", **SCREENS[screen])
    expect(cell(page, 25)).to_have_accessible_name("25: Closed")
    expect(details(page, 25)).to_contain_text("KAAA: TV station, co-channel")
    page.get_by_label("Unit of height").select_option("ft")
    page.get_by_label("Antenna height").fill("9")
    page.keyboard.press("Enter")
    expect(cell(page, 25)).to_have_accessible_name(re.compile("25: Available"))
    inspect(page, "antenna")
    page.get_by_label("Antenna height").fill("120")
    page.keyboard.press("Enter")
    expect(page.locator("#network-summary")).to_have_text(
        "Under fcc-2011 an antenna is 0 to 30 m high, not 36.576 m."
    )

    pins = "".join(
        f"<Placemark><name>{escape(name)}</name><Point><coordinates>{at}</coordinates>"
        "<altitudeMode>relativeToGround</altitudeMode></Point></Placemark>"
        for name, at in ((MARKUP, "-97.95,38.5,25"), ("Farm", "-97.93,38.55,2"), ("Barn", "-97.93,38.45,2"))
    )
    (tmp_path / "sites.kml").write_text(f"<kml><Document>{pins}</Document></kml>")
    page.get_by_label("Plan a file of sites").set_input_files(tmp_path / "sites.kml")
    expect(page.locator("#network-summary")).to_contain_text("44 channels common to the 3 sites of sites.kml")
    expect(page.locator("#network-answer .done")).to_contain_text(f"{MARKUP} costs the most")
    expect(details(page, 25)).to_contain_text(f"Not at {MARKUP}")
    expect(page.locator("path.site")).to_have_count(3)
    for each in ("Each site", "Blocks for bonding", "Download"):
        page.get_by_text(each, exact=True).click()
    inspect(page, "plan")
    with page.expect_download() as saving:
        press(page, "KML")
    assert "Zones that limit them" in saving.value.path().read_text()

    (tmp_path / "sites.csv").write_text(f"name,lat,lon,Mast height {MARKUP}\nTower,38.5,-97.95,25\n")
    page.get_by_label("Plan a file of sites").set_input_files(tmp_path / "sites.csv")
    expect(page.locator("#network-summary")).to_contain_text("1 of 1 site could not be planned")
    inspect(page, "question")
    page.get_by_label(f"What is in the column Mast height {MARKUP}?").select_option("height")
    expect(page.locator("#network-summary")).to_contain_text("common to the 1 site of sites.csv")
    expect(page.locator("#reading")).to_contain_text(f"Mast height {MARKUP} as height above the ground")
    inspect(page, "answered")


def test_an_area_is_drawn_and_a_closure_past_the_charts_end_says_so(visit, site):
    page, start = visit("/?place=Claflin, KS#book"), (now() + 40 * HOUR).astimezone(KANSAS).replace(minute=0)
    fill(page, "book", place="Claflin, KS")
    page.keyboard.press("Tab")
    expect(page.locator("#book-place-error")).to_contain_text("is not one spot")
    fill(page, "book", shape="area", channels="25, 49", call_sign="KAAA", token=site[2], **WHO)
    fill(page, "book", start=f"{start:%Y-%m-%dT%H:%M}", end=f"{start + 20 * HOUR:%Y-%m-%dT%H:%M}")
    for x, y in ((300, 300), (360, 380)):
        page.locator("#atlas").click(position={"x": x, "y": y})
    expect(page.locator("path.area")).to_have_count(1)
    press(page, "Check the booking")
    expect(page.locator("#book-review")).to_contain_text("may not use channel 25 at this spot")
    press(page, "Confirm booking")
    press(page, "See the channels there")
    end = start + 20 * HOUR
    expect(details(page, 49)).to_contain_text(f"{clock(end).partition(' ')[2]} {end:%Z}")
    for name in ("Network", "Map"):
        press(page, name)
        expect(page.locator(f"#page-{name.lower()}")).to_be_visible()
        expect(details(page, 49)).to_contain_text(f"Closed from {clock(start)}, and still at")
    expect(page.locator("path.zone")).to_have_count(1)
    expect(page.locator("#legend")).to_contain_text("49 is available")
    inspect(page, "closure")
    shared = visit(page.url)
    expect(shared.locator("#map-summary")).to_have_text(page.locator("#map-summary").inner_text())
    expect(shared.locator("path.zone")).to_have_count(1)


def test_the_phones_own_position_counts_as_a_venue_only_if_it_is_precise(visit):
    for accuracy, typed in ((20, "38.52, -98.41"), (900, "")):
        fix = {"latitude": 38.52, "longitude": -98.41, "accuracy": accuracy}
        page = visit(**SCREENS["phone"], geolocation=fix, permissions=["geolocation"])
        press(page, "Use my position")
        press(page, "I have a licence, and want to book")
        press(page, "Book channels here")
        expect(page.locator("#book-where")).to_contain_text(typed or "Tap the venue")
        expect(page.locator("#book-place")).to_have_value(typed)


def test_an_ambiguous_name_lists_the_choices_and_a_bad_place_has_no_channels(visit):
    page = visit("/?lat=38.5&lon=-98.5&at=2001-01-01T00:00Z&device=constructor&channel=x&view=a,b")
    expect(page.locator("#map-answer")).to_contain_text("The hour in this link is not in the grid")
    expect(page.locator("#map-summary")).to_contain_text("Fixed, up to 30 m")
    find(page, "Denver")
    expect(cell(page, 25)).to_have_count(0)
    press(page, "Denver, CO")
    expect(page.locator("#map-summary")).to_contain_text("outside the area")
    for text, place, words in (
        ("Clafflin KS", "#place-error", "Claflin, KS?"),
        ("38.5 98.5", "#map-summary", "minus"),
    ):
        find(page, text)
        expect(page.locator(place)).to_contain_text(words)


def test_a_receive_sites_name_stays_text_in_the_details_and_on_the_map(visit, site):
    page, place = visit("/#site"), moved(town.HALL, 90, 48)
    fill(page, "site", station="KAAA", place="38.5 -98.49", token=site[2], **WHO)
    press(page, "Register")
    expect(page.locator("#site-place-error")).to_contain_text("inside the protected contour")
    inspect(page, "site")
    fill(page, "site", place=f"{place.lat:.4f} {place.lon:.4f}")
    press(page, "Register")
    press(page, "See the place on the map")
    expect(details(page, 24)).to_contain_text(f"{MARKUP}: MVPD receive site")
    page.locator("path.zone").last.dispatch_event("mouseover")
    expect(page.locator(".leaflet-tooltip")).to_contain_text(MARKUP)
    inspect(page, "zones")


def test_the_keyboard_alone_picks_a_place_and_a_class(visit):
    page = visit("/?view=38.5,-98.5,12#map")
    expect(page.locator("#hour-text")).not_to_be_empty()
    while page.evaluate("document.activeElement.id") != "device":
        page.keyboard.press("Tab")
    for key in ("End", "Tab", "Tab", "ArrowRight", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#place")).to_have_value("38.5, -98.5")
    expect(page.locator("#map-summary")).to_contain_text("Portable, 20 dBm")
    expect(details(page, 2)).to_contain_text("Not open to this kind")
    assert "at=" in page.url


def test_the_map_names_towns_and_its_colours_suit_the_view(visit):
    page = visit("/?view=38.5,-98.5,11#map", **SCREENS["phone"])
    expect(page.locator(".town", has_text="Claflin")).to_have_count(1)
    expect(page.locator("#legend")).to_contain_text("42 or more")
    page.locator("#atlas").tap()
    expect(cell(page, 25)).to_be_in_viewport()
    expect(page.locator("#legend .failure")).to_be_hidden()
    inspect(page, "map")


def test_the_operator_can_name_a_street_map(browser, site, server, monkeypatch):
    monkeypatch.setenv("TVWS_MAP_TILES", f"{server.url}/{{z}}/{{x}}/{{y}}.png")
    monkeypatch.setenv("TVWS_MAP_CREDIT", MARKUP)
    with serving(site[0]) as client, browser.new_context() as context:
        page = context.new_page()
        with page.expect_response(lambda response: response.url.startswith(server.url)):
            page.goto(str(client.base_url))
        expect(page.locator(".leaflet-control-attribution")).to_contain_text(MARKUP)


def test_the_apis_documentation_needs_no_outside_network(visit):
    expect(visit("/docs").get_by_text("/v1/channels/batch").first).to_be_visible()


def test_the_status_page_lists_the_unprotected_and_the_details_name_a_correction(visit, site, tmp_path):
    home = site[0]
    rows = [station_row(), station_row(MARKUP, latitude="")]
    town.sync(home, write_csv(tmp_path / "stations.csv", rows), skip_bad_rows=True)
    tvws("corrections", "change", "KAAA", "erp_kw=2", "--reference", MARKUP, "--home", home.root, check=True)
    page = visit("/#status", **SCREENS["phone"])
    expect(page.locator("#unprotected")).to_contain_text(f"{MARKUP.upper()}: in stations.csv line 3")
    inspect(page, "status")
    press(page, "Map")
    find(page, "38.5, -98.5")
    expect(details(page, 25)).to_contain_text(f"Corrected: {MARKUP}")
    expect(page.locator("#notice")).to_contain_text("OpenStreetMap")


def test_book_from_a_calendar_file_and_read_the_next_events(visit, site, tmp_path):
    day, page = now() + timedelta(days=20), visit("/?lat=38.52&lon=-98.41#book")
    lines = [
        "BEGIN:VEVENT",
        f"DTSTART:{day:%Y%m%d}T193000",
        "DURATION:PT2H",
        "RRULE:FREQ=WEEKLY",
        "END:VEVENT",
    ]
    (tmp_path / "show.ics").write_text("\r\n".join(["BEGIN:VCALENDAR", *lines, "END:VCALENDAR"]))
    fill(page, "book", repeats="file", call_sign="KAAA", channels="43", token=site[2], **WHO)
    page.get_by_label("Calendar file").set_input_files(tmp_path / "show.ics")
    expect(page.locator(".preview li")).to_have_count(5)
    expect(page.locator(".preview li").first).to_contain_text(f"{day.day}, {day.year}, 7:30 pm to 9:30 pm C")
    press(page, "Check the booking")
    press(page, "Confirm booking")
    expect(page.locator("#book-review .done")).to_contain_text(f"{day:%A}s, 7:30 pm to 9:30 pm")


def test_every_page_says_why_radios_are_refused_and_what_the_records_are(visit):
    page = visit("/#status")
    expect(page.locator("#notice-short")).to_contain_text("Not fit for radios")
    for words in ("the rules fcc-2011 are superseded", "refused", "1 TV station, undated; missing: Canadian"):
        expect(page.locator("#pipeline-status")).to_contain_text(words)
