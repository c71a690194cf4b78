"""Booking microphones, and changing, renewing and withdrawing a booking."""

import re
from datetime import timedelta
from itertools import pairwise

import pytest
from playwright.sync_api import expect

from tests import radios
from tests.system.browser.screens import (
    KANSAS,
    MARKUP,
    SCREENS,
    WHO,
    cell,
    clock,
    closed_by_the_service,
    day,
    details,
    fill,
    find,
    inspect,
    open_more,
    press,
)
from tvws.geo.geodesy import distance_km
from tvws.geo.places import Position
from tvws.jobs.registry import tokens
from tvws.registry.registry import Registry
from tvws.settings import Settings
from tvws.times import HOUR, Hours, now

PATH = "/v1/registrations"
TODAY = now().astimezone(KANSAS).date()
SATURDAY = TODAY + timedelta(days=140 + (5 - TODAY.weekday()))
SUNDAY = SATURDAY + timedelta(days=1)
WEEKEND = f"Saturdays and Sundays 12:00-22:00 from {SATURDAY} until {SUNDAY}"
AREA = ["38.46 -98.21; 38.46 -98.2; 38.45 -98.2; 38.45 -98.21"]


@pytest.fixture
def token(site, request):
    """Of a holder who has no other test's bookings."""
    return radios.issue(site.home, "registrant", f"holder{abs(hash(request.node.name))}")


def booked(page, token, **fields):
    form = {"kind": "microphone", "call_sign": "KAAA", "channels": [41], "schedule": WEEKEND} | WHO | fields
    response = page.request.post(PATH, data=form, headers=radios.bearer(token))
    assert response.status == 201, response.text()
    return response.json()


def stored(page, token):
    return page.request.get(f"{PATH}/mine", headers=radios.bearer(token)).json()["registrations"]


def sign_in(page, token):
    open_more(page, "My bookings")
    fill(page, "sign-in", token=token)
    press(page, "Show")


def values(page):
    expect(page.locator("#book")).to_be_visible()
    return page.evaluate("[...new FormData(document.getElementById('book'))].map(String)")


@pytest.mark.parametrize(("screen", "channel"), [("phone", 44), ("desk", 46)])
def test_from_a_towns_name_to_a_booking_that_closes_its_channel_and_then_a_change(
    visit, site, screen, channel
):
    page, token = visit(**SCREENS[screen]), site.token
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
        ({"token": token}, "call_sign", "No TV station"),
    ):
        fill(page, "book", **changes)
        press(page, "Check the booking")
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

    open_more(page, "My bookings")
    card = page.locator("#mine > li").first
    expect(card).to_contain_text(MARKUP)
    card.get_by_role("link", name="Edit").click()
    expect(page.locator("#book-channels")).to_have_value(str(channel))
    fill(page, "book", channels=str(channel + 1), repeats="weekly")
    later = start + 24 * HOUR
    page.get_by_label(f"{later:%A}", exact=True).check()
    expect(page.locator(".preview li")).to_have_count(5)
    inspect(page, "edit")
    press(page, "Check the booking")
    press(page, "Confirm the change")
    press(page, "My bookings")
    expect(card).to_contain_text(f"{later:%A}s, {clock(later)} to")
    assert "RRULE" not in card.inner_text() and token not in page.url
    inspect(page, "mine")
    assert channel not in closed_by_the_service(page, lat, lon, start)
    assert channel + 1 in closed_by_the_service(page, lat, lon, later)
    card.get_by_role("button", name="Withdraw").click()
    press(page, "Confirm the withdrawal")
    expect(card).to_contain_text("It is withdrawn")
    expect(card).not_to_contain_text("Expires")


def test_an_edit_of_one_field_keeps_the_rest_and_a_renewal_asks_first(visit, screen, token):
    page = visit(**screen)
    before = booked(page, token, quadrilaterals=AREA, venue="Fair", address="12 Mill Road\nEllsworth")
    sign_in(page, token)
    press(page, f"Edit {before['id']}")
    expect(page.locator("#book-last")).to_have_value(str(SUNDAY))
    fill(page, "book", until="23:00")
    typed = values(page)
    find(page, "38.52, -98.41")
    expect(page.get_by_role("button", name="Use 38.52, -98.41 in this booking")).to_be_visible()
    page.reload()
    expect(page.locator("#book-title")).to_have_text(f"Change {before['id']}")
    assert values(page) == typed
    press(page, "Check the booking")
    review = page.locator("#book-review")
    expect(review).to_contain_text(
        f"First event{SATURDAY:%A %b} {SATURDAY.day}, {SATURDAY.year}, 12:00 pm to 11:00 pm"
    )
    expect(review).to_contain_text(f"Last event{SUNDAY:%A %b} {SUNDAY.day}")
    expect(review).to_contain_text("2 events")
    press(page, "Confirm the change")
    expect(review).to_contain_text(f"Changed {before['id']}")
    [after] = stored(page, token)
    assert after["forms"][0] | {"schedule": None} == before["forms"][0] | {"schedule": None}
    assert after["plain_schedule"] == before["plain_schedule"] | {"end": f"{SATURDAY}T23:00"}

    press(page, "My bookings")
    press(page, f"Renew {before['id']}")
    expect(page.locator(".question")).to_contain_text(re.compile(r"Last eventS\w+day .*In all\d\d events"))
    later = SUNDAY + timedelta(days=7)
    page.get_by_label("New last day").fill(str(later))
    expect(page.locator(".question")).to_contain_text(f"Last event{later:%A %b} {later.day}")
    inspect(page, "renew")
    assert stored(page, token) == [after]
    press(page, "Confirm the renewal")
    expect(page.locator("#mine .done")).to_contain_text(f"Renewed until {day(later)}, {later.year}, 11:00 pm")


@pytest.mark.parametrize(
    "fields",
    [
        {
            "points": "38.41 -98.21; 38.42 -98.22",
            "schedule": "first Friday of the month 7-9pm | Mondays 1-2pm",
        },
        {
            "quadrilaterals": ["38.41 -98.1; 38.42 -98.11; 38.43 -98.1; 38.42 -98.09"],
            "schedule": "daily 22:00-02:00",
        },
    ],
)
def test_an_edit_keeps_what_the_simple_controls_cannot_hold(visit, token, fields):
    page = visit()
    before = booked(page, token, **fields)
    sign_in(page, token)
    press(page, f"Edit {before['id']}")
    press(page, "Check the booking")
    expect(page.locator("#book-review")).to_contain_text("Nothing differs")
    press(page, "Go back")
    fill(page, "book", venue="A slip")
    page.reload()
    press(page, "Discard them")
    expect(page.locator("#book-venue")).to_have_value("")
    fill(page, "book", channels="42")
    inspect(page, "edit-several")
    press(page, "Check the booking")
    press(page, "Confirm the change")
    expect(page.locator("#book-review .done")).to_be_visible()
    assert stored(page, token)[0]["forms"] == [before["forms"][0] | {"channels": [42]}]


def test_a_draft_outlasts_other_pages_back_and_a_reload_at_every_step(visit, site, screen, token):
    page = visit("/?place=Claflin, KS&licensed=true", **screen)
    sign_in(page, site.token)
    press(page, "Microphones")
    press(page, "Book channels here")
    fill(page, "book", channels="47", shape="square", place="38.471, -98.402", size="300", repeats="weekly")
    fill(
        page,
        "book",
        **{"from": "18:00"},
        until="20:00",
        last=str(SUNDAY),
        call_sign="KAAA",
        token=token,
        **WHO,
    )
    page.get_by_label("Friday", exact=True).check()
    typed = values(page)
    for leave, come_back in (
        (lambda: open_more(page, "My bookings"), page.go_back),
        (page.go_back, page.go_forward),
    ):
        leave()
        expect(page.locator("#book")).to_be_hidden()
        come_back()
        assert values(page) == typed
    page.reload()
    assert values(page) == typed
    expect(page.locator("path.area")).to_have_count(1)
    press(page, "Check the booking")
    expect(page.locator("#book-review")).to_contain_text("Nothing is booked yet")
    page.reload()
    expect(page.locator("#book-review")).to_contain_text("Nothing is booked yet")
    page.go_back()
    assert values(page) == typed
    page.go_forward()
    press(page, "Confirm booking")
    expect(page.locator("#book-review")).to_contain_text("Booked as")
    page.reload()
    expect(page.locator("#book-review")).to_contain_text("Booked as")
    [made] = stored(page, token)
    corners = [Position(**corner) for corner in made["places"][0]]
    assert [distance_km(*side) for side in pairwise(corners)] == pytest.approx([0.3] * 3, rel=0.005)


def test_the_check_puts_every_fault_beside_its_field_and_names_whom_to_ask(visit, site, screen):
    page = visit("/?lat=38.52&lon=-98.41#book", **screen)
    revoked = radios.issue(site.home, "registrant", "gone")
    tokens.revoke(Registry.of(Settings(home=site.home.root)), "gone", "clerk", now())
    fill(page, "book", channels="abc 99, 37", repeats="words", schedule="Fridays 6-11pm for 18 months")
    fill(page, "book", call_sign="KZZZ", token=revoked, **WHO | {"phone": "12", "organisation": ""})
    page.reload()
    press(page, "Check the booking")
    expect(page.locator("#book-token-error")).to_contain_text(f"revoked. For a token, ask {MARKUP} at desk@")
    fill(page, "book", token=site.token)
    press(page, "Check the booking")
    for name, words in {
        "channels": "99 is not a TV channel",
        "schedule": r"at most 1 year, so it must end by \w+day ",
        "call_sign": "has the call sign KZZZ",
        "organisation": r"^This is needed\.$",
        "phone": "area code",
    }.items():
        expect(page.locator(f"#book-{name}-error")).to_contain_text(re.compile(words))
    expect(page.locator("#book-channels")).to_be_focused()
    inspect(page, "faults")
    fill(page, "book", channels="40", repeats="once", start="2020-01-01T10:00", end="2020-01-01T12:00")
    fill(page, "book", call_sign="KAAA", **WHO)
    press(page, "Check the booking")
    expect(page.locator("#book-end-error")).to_have_text("It has no event to come.")


def test_typed_corners_make_an_area_and_the_review_warns_of_anothers_booking(visit, site, screen, token):
    page = visit("/#book", **screen)
    channel = 39 + (screen is SCREENS["phone"])
    booked(page, token, points="38.555 -98.205", channels=[channel], organisation="Rival Sound")
    with page.expect_response(lambda response: "/relief/" in response.url and response.ok):
        fill(page, "book", shape="area", place="38°33'36\"N 98°12'36\"W", corner="38.55, -98.2")
    fill(page, "book", channels=str(channel), start=f"{SUNDAY}T20:00", end=f"{SUNDAY}T23:00")
    fill(page, "book", call_sign="KAAA", token=site.token, **WHO)
    press(page, "Check the booking")
    review = page.locator("#book-review")
    expect(review).to_contain_text("the area from 38.56, -98.21 to 38.55, -98.2")
    expect(review).to_contain_text(
        f"Rival Sound also has channel {channel} near there "
        f"on {SUNDAY:%A %b} {SUNDAY.day}, {SUNDAY.year}, 8:00 pm to 10:00 pm"
    )
    inspect(page, "clash")


def test_an_area_is_drawn_and_a_closure_past_the_charts_end_says_so(visit, site):
    page, start = visit("/?place=Claflin, KS#book"), (now() + 40 * HOUR).astimezone(KANSAS).replace(minute=0)
    fill(page, "book", place="Claflin, KS")
    page.keyboard.press("Tab")
    expect(page.locator("#book-place-error")).to_contain_text("is not one spot")
    fill(page, "book", shape="area", place="", channels="25, 49", call_sign="KAAA", token=site.token, **WHO)
    fill(page, "book", start=f"{start:%Y-%m-%dT%H:%M}", end=f"{start + 20 * HOUR:%Y-%m-%dT%H:%M}")
    for x, y in ((300, 300), (360, 380)):
        page.locator("#atlas").click(position={"x": x, "y": y})
    expect(page.locator("path.area")).to_have_count(1)
    press(page, "Check the booking")
    expect(page.locator("#book-review")).to_contain_text("may not use channel 25 at this spot")
    press(page, "Confirm booking")
    press(page, "See the channels there")
    end = start + 20 * HOUR
    expect(details(page, 49)).to_contain_text(f"{clock(end)} {end:%Z}")
    for name in ("Network", "Map"):
        press(page, name)
        expect(page.locator(f"#page-{name.lower()}")).to_be_visible()
        expect(details(page, 49)).to_contain_text(f"Closed from {day(start)}, {clock(start)}, and still at")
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
        page.reload()
        press(page, "Book channels here")
        expect(page.locator("#book-where")).to_contain_text(typed or "Tap the venue")
        expect(page.locator("#book-place")).to_have_value(typed)


def test_book_from_a_calendar_file_and_read_the_next_events(visit, site, tmp_path):
    first, page = now() + timedelta(days=20), visit("/?lat=38.52&lon=-98.41#book")
    lines = [
        "BEGIN:VEVENT",
        f"DTSTART:{first:%Y%m%d}T193000",
        "DURATION:PT2H",
        "RRULE:FREQ=WEEKLY",
        "END:VEVENT",
    ]
    (tmp_path / "show.ics").write_text("\r\n".join(["BEGIN:VCALENDAR", *lines, "END:VCALENDAR"]))
    fill(page, "book", repeats="file", call_sign="KAAA", channels="43", token=site.token, **WHO)
    page.get_by_label("Calendar file").set_input_files(tmp_path / "show.ics")
    expect(page.locator(".preview li")).to_have_count(5)
    expect(page.locator(".preview li").first).to_contain_text(
        f"{first.day}, {first.year}, 7:30 pm to 9:30 pm C"
    )
    page.reload()
    expect(page.locator("#book .file-name")).to_have_text("Chosen: show.ics")
    press(page, "Check the booking")
    press(page, "Confirm booking")
    expect(page.locator("#book-review .done")).to_contain_text(f"{first:%A}s, 7:30 pm to 9:30 pm")
