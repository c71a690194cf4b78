"""Searching, the map, and the address and history that hold them."""

from datetime import datetime

from playwright.sync_api import expect

from tests.commands import serving
from tests.system.browser.screens import (
    KANSAS,
    MARKUP,
    SCREENS,
    cell,
    clock,
    day,
    details,
    find,
    held_back,
    inspect,
    open_more,
    press,
    settled,
)
from tvws.times import HOUR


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
    with page.expect_download() as saving, page.expect_request("**/v1/microphones?*dates=2031-03-05*"):
        press(page, "Sennheiser WSM")
    assert "Closed 482-806 MHz" in saving.value.path().read_text()


def test_back_forward_and_reload_show_what_the_address_holds_on_every_page(visit, screen):
    page = visit("/?lat=38.5&lon=-98.5#microphones", **screen)
    expect(details(page, 25)).to_contain_text("KAAA")
    press(page, "Network")
    page.get_by_label("Broadcasters have been notified").check()
    page.get_by_label("Antenna height").fill("12")
    page.keyboard.press("Enter")
    press(page, "Map")
    page.get_by_label("Device", exact=True).select_option(label="Portable, 20 dBm")
    find(page, "claflin")
    expect(page.locator("#taken")).to_contain_text("Claflin")
    for name in ("My bookings", "Register a receive site", "Status"):
        open_more(page, name)
    steps = [
        ("microphones", "38.5, -98.5", "Channel 25, 536"),
        ("network", "38.5, -98.5", "at 12 m and 36 dBm"),
        ("map", "38.5, -98.5", "dBm; "),
        ("map", "Claflin, KS", "Portable, 20 dBm; "),
        ("mine", None, "You need a token"),
        ("site", None, "Check the site"),
        ("status", None, "Registrations in force"),
    ]

    def check(name, place, words):
        expect(page.locator("section:visible")).to_have_id(f"page-{name}")
        expect(page.locator("section:visible")).to_contain_text(words, use_inner_text=True)
        expect(page.locator("nav [aria-current]")).to_have_attribute("href", f"#{name}")
        if place:
            expect(page.locator("#place")).to_have_value(place)
        if name == "network":
            expect(page.get_by_label("Broadcasters have been notified")).to_be_checked()

    for step in reversed(steps[:-1]):
        page.go_back()
        check(*step)
    for step in steps:
        page.reload()
        check(*step)
        page.go_forward()


def test_back_returns_the_map_to_the_last_towns_view(visit):
    page = visit("/?view=38.45,-98,12&lat=38.45&lon=-98#map")
    settled(page)
    find(page, "claflin")
    expect(page.locator(".town", has_text="Claflin")).to_have_count(1)
    page.go_back()
    expect(page.locator(".town", has_text="Claflin")).to_have_count(0)
    assert "view=38.4500,-98.0000,12" in page.url


def test_no_answer_stands_under_a_new_name_and_a_failure_can_be_tried_again(visit, screen):
    page = visit("/?lat=38.5&lon=-98.5", **screen)
    expect(cell(page, 25)).to_be_visible()
    with held_back(page, "**/v1/places?*"):
        find(page, "claflin")
        expect(page.locator("#place-work")).to_contain_text("Finding the place")
        assert cell(page, 25).count() == 0 and page.locator("#microphones-summary").inner_text() == ""
        page.route("**/v1/microphones?*", lambda route: route.abort(), times=1)
    expect(page.locator("#microphones-summary")).to_contain_text("The service cannot be reached")
    inspect(page, "failure")
    press(page, "Try again")
    expect(cell(page, 25)).to_be_visible()
    find(page, "7 Private Lane")
    expect(page.locator("#place-work .error")).to_be_visible()
    page.reload()
    expect(page.locator("#place")).to_have_value("7 Private Lane")
    assert "Private" not in page.url


def test_a_page_that_could_not_load_the_grid_says_so_and_recovers(visit):
    page = visit("/#status")
    page.route("**/v1/grid", lambda route: route.abort(), times=1)
    page.goto("/?lat=38.5&lon=-98.5#network")
    expect(page.locator("#page-work")).to_contain_text("The service cannot be reached")
    press(page, "Try again")
    expect(cell(page, 25)).to_have_accessible_name("25: Closed")


def test_the_last_hour_promises_nothing_beyond_it_and_a_far_view_is_called_a_sample(visit, screen):
    page = visit("/?lat=38.5&lon=-98.5&view=38.5,-98.5,10#map", **screen)
    expect(page.locator("#legend")).to_contain_text("A sample")
    expect(page.locator("#legend")).to_contain_text("Chosen place")
    page.locator("#hour").press("End")
    expect(page.locator("#map-summary")).to_contain_text(page.locator("#hour-text").inner_text())
    about = page.request.get("/v1/grid").json()
    end = (datetime.fromisoformat(about["start"]) + about["hour_count"] * HOUR).astimezone(KANSAS)
    expect(details(page, 44)).to_contain_text(f"until at least {day(end)}, {end.year}, {clock(end)}")
    inspect(page, "last-hour")
    press(page, "Zoom in")
    expect(page.locator("#legend")).not_to_contain_text("A sample")


def test_large_text_splits_no_channels_number(visit):
    page = visit("/?lat=38.5&lon=-98.5#map", **SCREENS["phone"])
    page.evaluate("document.documentElement.style.fontSize = '200%'")
    lines_and_spill = cell(page, 44).evaluate("""cell => {
        const range = document.createRange();
        range.selectNode(cell.firstChild);
        return [range.getClientRects().length, range.getBoundingClientRect().width > cell.offsetWidth];
    }""")
    assert lines_and_spill == [1, False]
    inspect(page, "large-text")


def test_an_ambiguous_name_lists_the_choices_and_a_bad_place_has_no_channels(visit):
    page = visit("/?lat=38.5&lon=-98.5&at=2001-01-01T00:00Z&device=constructor&channel=x&view=a,b")
    expect(page.locator("#map-answer")).to_contain_text("The hour in this link is not in the grid")
    expect(page.locator("#map-summary")).to_contain_text("Fixed, up to 30 m")
    find(page, "Denver")
    expect(cell(page, 25)).to_have_count(0)
    press(page, "Denver, CO")
    expect(page.locator("#map-summary")).to_contain_text("outside the area")
    for text, place, words in (
        ("Clafflin KS", "#place-work", "Claflin, KS?"),
        ("38.5 98.5", "#map-summary", "minus"),
    ):
        find(page, text)
        expect(page.locator(place)).to_contain_text(words)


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
    with serving(site.home) as client, browser.new_context() as context:
        page = context.new_page()
        with page.expect_response(lambda response: response.url.startswith(server.url)):
            page.goto(str(client.base_url))
        expect(page.locator(".leaflet-control-attribution")).to_contain_text(MARKUP)


def test_the_apis_documentation_needs_no_outside_network(visit):
    expect(visit("/docs").get_by_text("/v1/channels/batch").first).to_be_visible()
