"""The portal in headless Chromium."""

import os
import re
import shutil
from datetime import timedelta
from pathlib import Path

import pytest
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
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture(scope="module")
def site(built_town, scheduler, tmp_path_factory):
    home = Home(shutil.copytree(built_town.root, tmp_path_factory.mktemp("portal") / "home", True))
    town.build(home, scheduler, start=now(), terrain=(str(built_town.root.parent / "town.tif"),))
    token = radios.issue(home, "registrant", "sound")
    with serving(home) as client:
        yield home, str(client.base_url), token


@pytest.fixture
def visit(browser, site):
    """Any error in a page, and any request to another host, fails the test."""
    faults, contexts = [], []

    def visit(path="/", **options):
        usual = {"viewport": {"width": 1360, "height": 850}, "timezone_id": "UTC", "base_url": site[1]}
        contexts.append(browser.new_context(**usual | options))
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda line: "Content Security" in line.text and faults.append(line.text))
        page.on("request", lambda sent: sent.url.startswith((site[1], "data:")) or faults.append(sent.url))
        page.goto(path)
        return page

    yield visit
    for each in contexts:
        each.close()
    assert faults == []


def shot(page, name):
    """To look at them, set SCREENSHOTS to a folder."""
    expect(page.locator("img.leaflet-tile:not(.leaflet-tile-loaded)")).to_have_count(0)
    if folder := os.environ.get("SCREENSHOTS"):
        page.wait_for_load_state("networkidle")
        page.screenshot(path=Path(folder, f"{name}.png"))


def fill(page, form, **values):
    for name, value in values.items():
        control = page.locator(f"#{form}-{name}")
        control.select_option(value) if name in ("timezone", "repeats", "kind") else control.fill(value)
    page.locator(f"#{form} button").first.click()


def row(page, channel):
    return page.locator(f'#chart tr[data-channel="{channel}"]')


WHO = {"organisation": MARKUP, "address": "12 Mill Road, Ellsworth, KS 67439", "phone": "785-555-7342"}


def test_find_a_place_book_microphones_and_see_the_channel_close(visit, site):
    home, _, token = site
    page = visit()
    page.get_by_label("Latitude, longitude").first.fill("38\xb030'36\"N 98\xb024'0\"W")
    page.keyboard.press("Enter")
    expect(page.locator("#answer-title")).to_have_text("38.51, -98.4")
    expect(page.locator("#answer-summary")).to_contain_text("2, 5\u201323, 27\u201335, 39\u201351")
    expect(row(page, 25)).to_contain_text("KAAA: TV station, co-channel")
    expect(row(page, 44).get_by_role("img")).to_have_accessible_name("Available throughout")

    page.get_by_role("link", name="Book microphones here").click()
    expect(page.locator("#book-place")).to_have_value("38.51, -98.4")
    start = Hours.starting_at(now(), 1).start + 6 * HOUR
    end = start + timedelta(hours=3)
    hours = {"start": f"{start:%Y-%m-%dT%H:%M}", "end": f"{end:%Y-%m-%dT%H:%M}", "timezone": "UTC"}
    fill(
        page,
        "book",
        call_sign="KZZZ",
        channels="44",
        token="wrong",
        venue=MARKUP,
        **hours,
        **WHO | {"phone": "1"},
    )
    expect(page.locator("#book-token-error")).to_contain_text("unknown or revoked")
    fill(page, "book", token=token)
    expect(page.locator("#book-call_sign")).to_have_accessible_description(re.compile("no TV station"))
    expect(page.locator("#book-call_sign")).to_be_focused()
    expect(page.locator("#book-phone-error")).to_contain_text("area code")
    shot(page, "errors")
    fill(page, "book", call_sign="kaaa", **WHO)
    page.get_by_role("link", name="See the place on the map").click()
    expect(row(page, 44)).to_contain_text("KAAA: wireless microphones")
    closed = f"Closed {start:%a %H:%M} to {end:%a %H:%M}"
    expect(row(page, 44).get_by_role("img")).to_have_accessible_name(closed)

    assert tvws("refresh", "--home", home.root).returncode == 0
    page.reload()
    expect(row(page, 44).get_by_role("img")).to_have_accessible_name(closed)
    expect(row(page, 44)).to_contain_text("KAAA: wireless microphones")
    page.locator("#hour").fill("7")
    expect(page.locator("#answer-summary")).to_contain_text("39\u201343, 45\u201351")
    expect(row(page, 44)).to_contain_text("km inside")
    row(page, 44).get_by_role("button").click()
    expect(page.locator("path.zone")).to_have_count(1)
    expect(page.locator(".cells img.leaflet-tile-loaded").first).to_be_visible()
    expect(page.locator("#legend .failure")).to_be_hidden()
    shot(page, "booked")

    shared = visit(page.url)
    expect(shared.locator("#answer-summary")).to_have_text(page.locator("#answer-summary").inner_text())
    expect(shared.locator("path.zone")).to_have_count(1)
    assert shared.url == page.url and token not in page.url

    page.get_by_role("link", name="My registrations").click()
    card = page.locator("#mine li", has_text="Microphones")
    expect(card).to_contain_text(MARKUP)
    shot(page, "mine")
    page.once("dialog", lambda dialog: dialog.accept())
    card.get_by_role("button", name="Withdraw").click()
    expect(card).to_contain_text("withdrawn")


def test_a_receive_sites_name_stays_text_in_the_chart_and_on_the_map(visit, site):
    page, place = visit("/#site"), moved(town.HALL, 90, 48)
    fill(page, "site", station="KAAA", place="38.5 -98.49", token=site[2], **WHO)
    expect(page.locator("#site-place-error")).to_contain_text("inside the protected contour")
    fill(page, "site", place=f"{place.lat:.4f} {place.lon:.4f}")
    page.get_by_role("link", name="See the place on the map").click()
    expect(row(page, 24)).to_contain_text(f"{MARKUP}: MVPD receive site")
    row(page, 24).get_by_role("button").click()
    page.locator("path.zone").last.dispatch_event("mouseover")
    expect(page.locator(".leaflet-tooltip")).to_contain_text(MARKUP)
    assert page.locator("img[src=x]").count() == 0
    shot(page, "site")


def test_the_keyboard_alone_picks_a_place_and_a_class(visit):
    page = visit("/?view=38.5,-98.5,12")
    expect(page.locator("#hour-text")).not_to_be_empty()
    while page.evaluate("document.activeElement.id") != "device":
        page.keyboard.press("Tab")
    for key in ("End", "Tab", "Tab", "ArrowRight", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#answer-title")).to_have_text("38.5, -98.5")
    expect(page.locator("#answer-summary")).to_contain_text("for portable_40mw")
    expect(row(page, 2)).to_contain_text("Not open to this class")
    assert "at=" in page.url


def test_a_phone_needs_no_sideways_scrolling(visit):
    page = visit(
        "/?view=38.5,-98.45,10", viewport={"width": 360, "height": 740}, is_mobile=True, has_touch=True
    )
    expect(page.locator("#legend")).to_contain_text("channels")
    page.locator("#map").tap()
    expect(row(page, 25)).to_contain_text("KAAA")
    for name, sign in (
        ("Map", "#chart"),
        ("Book microphones", "#book input"),
        ("Status", "#pipeline-status table"),
    ):
        page.get_by_role("link", name=name, exact=True).click()
        expect(page.locator(sign).first).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        shot(page, f"phone-{name[:4].lower()}")


def test_a_stale_or_mangled_link_says_so_and_a_bad_place_has_no_channels(visit):
    page = visit("/?lat=38.5&lon=-98.5&at=2001-01-01T00:00Z&device=constructor&channel=x&view=a,b")
    expect(page.locator("#notice")).to_contain_text("The hour in this link is not in the grid")
    expect(page.locator("#answer-summary")).to_contain_text("for fixed_30m")
    for text, place, words in (
        ("here", "#place-error", "not a latitude"),
        ("38.5 98.5", "#answer-summary", "minus"),
    ):
        page.locator("#place").fill(text)
        page.keyboard.press("Enter")
        expect(page.locator(place)).to_contain_text(words)
    expect(page.locator("#chart")).to_be_hidden()


def test_the_apis_documentation_needs_no_outside_network(visit):
    page = visit("/docs")
    expect(page.get_by_text("/v1/channels/batch").first).to_be_visible()
    shot(page, "docs")


def test_the_status_page_lists_the_unprotected_and_the_chart_names_a_correction(visit, site, tmp_path):
    home = site[0]
    rows = [station_row(), station_row(MARKUP, latitude="")]
    town.sync(home, write_csv(tmp_path / "stations.csv", rows), skip_bad_rows=True)
    tvws("corrections", "change", "KAAA", "erp_kw=2", "--reference", MARKUP, "--home", home.root, check=True)
    page = visit("/#status")
    expect(page.locator("#unprotected")).to_contain_text(f"{MARKUP.upper()}: in stations.csv line 3")
    page.get_by_role("link", name="Map").click()
    page.get_by_label("Latitude, longitude").first.fill("38.5, -98.5")
    page.keyboard.press("Enter")
    expect(row(page, 25)).to_contain_text(f"Corrected: {MARKUP}")
    expect(page.locator("#credits")).to_contain_text("OpenStreetMap")


def test_book_from_a_calendar_file_and_read_the_next_events(visit, site, tmp_path):
    day, page = now() + timedelta(days=20), visit()
    lines = [
        "BEGIN:VEVENT",
        f"DTSTART:{day:%Y%m%d}T193000",
        "DURATION:PT2H",
        "RRULE:FREQ=WEEKLY",
        "END:VEVENT",
    ]
    (tmp_path / "show.ics").write_text("\r\n".join(["BEGIN:VCALENDAR", *lines, "END:VCALENDAR"]))
    page.goto("/?lat=38.52&lon=-98.41#book")
    page.locator("#book-repeats").select_option("file")
    page.get_by_label("Calendar file").set_input_files(tmp_path / "show.ics")
    fill(page, "book", call_sign="KAAA", channels="46", token=site[2], **WHO)
    expect(page.locator("#book .done li")).to_have_count(5)
    expect(page.locator("#book .done li").first).to_contain_text(
        f"{day.day}, {day.year}, 7:30 pm to 9:30 pm C"
    )
    shot(page, "calendar")
