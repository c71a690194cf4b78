"""Registering a receive site."""

from playwright.sync_api import expect

from tests import radios, town
from tests.files import moved
from tests.system.browser.screens import (
    MARKUP,
    WHO,
    details,
    fill,
    inspect,
    press,
)


def test_a_receive_sites_name_stays_text_in_the_details_and_on_the_map(visit, site):
    page, place = visit("/#site"), moved(town.HALL, 90, 48)
    fill(page, "site", station="KAAA", place="38.5 -98.49", token=site.token, **WHO)
    press(page, "Check the site")
    expect(page.locator("#site-place-error")).to_contain_text("inside the protected contour")
    inspect(page, "site")
    fill(page, "site", place=f"{place.lat:.4f} {place.lon:.4f}")
    press(page, "Check the site")
    press(page, "Register")
    press(page, "See the place on the map")
    expect(page.locator("#map-answer .detail")).to_contain_text("Channel 25")
    expect(details(page, 24)).to_contain_text(f"{MARKUP}: MVPD receive site")
    page.locator("path.zone").last.dispatch_event("mouseover")
    expect(page.locator(".leaflet-tooltip")).to_contain_text(MARKUP)
    inspect(page, "zones")


def test_coordinates_corrected_before_or_after_registering_leave_one_registration(visit, site, screen):
    token = radios.issue(site.home, "registrant", f"cable{screen['viewport']['width']}")
    page = visit("/#site", **screen)
    review = page.locator("#site-review")
    fill(page, "site", station="kaaa", place="38.5 -97.9", token=token, **WHO)
    press(page, "Check the site")
    expect(review).to_contain_text("too round")
    inspect(page, "site-review")
    press(page, "Go back")
    fill(page, "site", place="38.5012 -97.9034")
    page.reload()
    press(page, "Check the site")
    press(page, "Register")
    expect(review.locator(".done")).to_contain_text("KAAA on channel 25")
    inspect(page, "site-registered")
    press(page, "Correct it")
    fill(page, "site", place="38.5021 -97.9034")
    press(page, "Check the site")
    press(page, "Confirm the change")
    expect(review.locator(".done")).to_contain_text("Changed")
    [made] = page.request.get("/v1/registrations/mine", headers=radios.bearer(token)).json()["registrations"]
    assert (made["places"], made["organisation"]) == ([[{"lat": 38.5021, "lon": -97.9034}]], MARKUP)
