"""Using the portal's screens, and holding them to an accessibility checker."""

import os
from contextlib import contextmanager
from pathlib import Path
from zoneinfo import ZoneInfo

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

MARKUP = "<img src=x onerror=document.title='run'> & Sons"
WHO = {"organisation": MARKUP, "address": "12 Mill Road, Ellsworth, KS 67439", "phone": "785-555-7342"}
KANSAS = ZoneInfo("America/Chicago")
SCREENS = {
    "phone": {"viewport": {"width": 390, "height": 760}, "is_mobile": True, "has_touch": True},
    "desk": {"viewport": {"width": 1280, "height": 800}},
}


def settled(page):
    expect(page.locator(".working:visible")).to_have_count(0)
    page.wait_for_load_state("networkidle")
    expect(page.locator("img.leaflet-tile:not(.leaflet-tile-loaded)")).to_have_count(0)


def inspect(page, name):
    """Holds the screen to an accessibility checker. To look at the screens, set SCREENSHOTS to a folder."""
    settled(page)
    width = page.viewport_size["width"]
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=Path(folder, f"{width}-{name}.png"), full_page=True)
    assert page.evaluate("document.documentElement.scrollWidth") == width
    violations = Axe().run(page).response["violations"]
    serious = [violation for violation in violations if violation["impact"] in ("serious", "critical")]
    assert [(violation["id"], violation["nodes"][0]["html"]) for violation in serious] == []
    assert page.locator("img[src=x]").count() == 0


def fill(page, form, **values):
    for name, value in values.items():
        control = page.locator(f"#{form}-{name}")
        control.select_option(value) if name in ("repeats", "kind", "shape") else control.fill(value)


def press(page, name):
    button, link = (page.get_by_role(role, name=name, exact=True) for role in ("button", "link"))
    button.or_(link).first.click()


def open_more(page, name):
    page.locator("#more summary").click()
    page.locator("#more").get_by_role("link", name=name).click()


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
    return f"{time.hour % 12 or 12}:{time:%M} {'am' if time.hour < 12 else 'pm'}"


def day(time):
    return f"{time:%A, %b} {time.day}"


@contextmanager
def held_back(page, pattern):
    """Requests that match wait until the block ends."""
    waiting = []
    page.route(pattern, lambda route: waiting.append(route))
    with page.expect_request(pattern):
        yield
    while not waiting:  # Playwright calls the handler only while it is waited for.
        page.wait_for_timeout(20)
    for route in waiting:
        route.continue_()
    page.unroute(pattern)
