"""The Network page: one antenna, a file of sites, and links."""

import re
from html import escape

from playwright.sync_api import expect

from tests import town
from tests.files import moved
from tests.system.browser.screens import (
    MARKUP,
    cell,
    details,
    find,
    held_back,
    inspect,
    press,
)


def test_one_antenna_and_the_plan_of_an_uploaded_kml(visit, tmp_path, screen):
    page = visit("/?lat=38.5&lon=-97.95#network", **screen)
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
    page.get_by_label("Antenna height").fill("")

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
    for title in ("Each site", "Blocks for bonding", "Download"):
        page.get_by_text(title, exact=True).click()
    inspect(page, "plan")
    with page.expect_download() as saving, held_back(page, "**/v1/plan"):
        press(page, "KML")
        expect(page.locator("#network-answer .working")).to_contain_text("Making plan.kml")
    assert "Zones that limit them" in saving.value.path().read_text()

    (tmp_path / "sites.csv").write_text(f"name,lat,lon,Mast height {MARKUP}\nTower,38.5,-97.95,25\n")
    page.get_by_label("Plan a file of sites").set_input_files(tmp_path / "sites.csv")
    expect(page.locator("#network-summary")).to_contain_text("1 of 1 site could not be planned")
    inspect(page, "question")
    page.get_by_label(f"What is in the column Mast height {MARKUP}?").select_option("height")
    expect(page.locator("#network-summary")).to_contain_text("common to the 1 site of sites.csv")
    expect(page.locator("#reading")).to_contain_text(f"Mast height {MARKUP} as height above the ground")
    inspect(page, "answered")


def test_the_first_click_after_typing_a_power_opens_its_channel(visit, screen):
    page = visit("/?lat=38.5&lon=-98.5#network", **screen)
    box = cell(page, 44).bounding_box()
    page.get_by_label("EIRP").fill("30")
    with held_back(page, "**/v1/plan"):
        page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, delay=100)
        expect(cell(page, 25)).to_have_accessible_name("25")
    expect(page.locator("#network-summary")).to_contain_text("30 dBm")
    expect(page.locator("#network-answer .detail")).to_contain_text("Channel 44")
    page.get_by_label("EIRP").fill("200")
    page.keyboard.press("Enter")
    expect(page.locator("#network-summary")).to_contain_text("at most 36 dBm, not 200")
    page.get_by_label("EIRP").fill("")
    find(page, "Denver, CO")
    expect(page.locator("#network-summary")).to_contain_text("outside the area")
    expect(page.locator("#network-summary")).not_to_contain_text("line 2")


def test_a_mended_file_is_read_again_and_its_plan_outlasts_a_tap_a_search_and_a_reload(
    visit, tmp_path, screen
):
    page = visit("/#network", **screen)
    summary = page.locator("#network-summary")
    sites = tmp_path / "my sites.csv"
    sites.write_text("name\nHall\n")
    page.get_by_label("Plan a file of sites").set_input_files(sites)
    expect(summary).to_contain_text("The file my sites.csv has no header")
    sites.write_text("name,lat,lon\nHall,38.5,-98.5\nBarn,north,-98.45\n")
    page.get_by_label("Plan a file of sites").set_input_files(sites)
    expect(summary).to_contain_text("1 of 2 sites could not be planned")
    expect(page.locator("#network-answer .warnings")).to_contain_text("Barn: my sites.csv line 3")
    expect(cell(page, 44)).to_have_accessible_name("44: At every site that was planned")
    expect(details(page, 25)).to_contain_text("KAAA: TV station")
    expect(page.locator("#network-answer .detail")).not_to_contain_text("Barn")
    inspect(page, "bad-row")
    sites.write_text("name,lat,lon\nHall,38.5,-98.5\nBarn,38.52,-98.45\n")
    page.get_by_label("Plan a file of sites").set_input_files(sites)
    expect(summary).to_contain_text("common to the 2 sites of my sites.csv")
    sites.unlink()
    page.get_by_label("Antenna height").fill("15")
    page.keyboard.press("Enter")
    expect(page.locator("#network-answer table").last).to_contain_text("15 m")
    plans = []
    page.on("request", lambda sent: sent.url.endswith("/v1/plan") and plans.append(sent))
    page.locator("#atlas").click(position={"x": 60, "y": 200})
    find(page, "Clafflin KS")
    expect(page.locator("#place-work .error")).to_be_visible()
    press(page, "Map")
    page.go_back()
    expect(summary).to_contain_text("common to the 2 sites")
    assert plans == []
    page.reload()
    expect(summary).to_contain_text("common to the 2 sites")
    expect(page.locator("path.site")).to_have_count(2)
    expect(visit(page.url).locator("#sites-chosen")).to_contain_text("A link does not carry its file")


def test_links_are_drawn_towers_are_named_and_a_tap_shows_a_paths_profile(visit, tmp_path, screen):
    # The hill of 200 m stands between the tower and the second customer.
    places = {
        MARKUP: moved(town.HILL, 270, 7),
        "Near": moved(town.HILL, 295, 8),
        "Behind": moved(town.HILL, 90, 4),
    }
    rows = [
        f'"{name}",{place.lat},{place.lon},{"tower" if name == MARKUP else "customer"}'
        for name, place in places.items()
    ]
    (tmp_path / "links.csv").write_text("\n".join(["name,lat,lon,role", *rows]))
    page = visit("/#network", **screen)
    page.get_by_label("Plan a file of sites").set_input_files(tmp_path / "links.csv")
    expect(page.locator("#network-summary")).to_contain_text("1 of 2 customers")
    expect(page.locator(".tower-name")).to_have_text(MARKUP)
    for look in ("reached", "unreached"):
        expect(page.locator(f"path.link.{look}")).to_have_count(1)
    expect(page.locator("#legend")).to_contain_text("Not reached")
    page.locator("path.site.unreached").click()
    expect(page.locator("#path")).to_contain_text(f"{MARKUP} to Behind: not reached")
    expect(page.locator("#path svg")).to_have_accessible_name("Profile of the path, which is blocked")
    inspect(page, "links")
    page.get_by_text("Each customer").click()
    page.get_by_role("button", name="Near").press("Enter")
    expect(page.locator("#path")).to_be_focused()
    page.reload()
    expect(page.locator("#path")).to_contain_text(re.compile(r"to Near: reached.*Mb/s"))
    expect(page.locator("#path svg")).to_be_visible()
    expect(page.locator("#path")).to_contain_text(re.compile(r"Fallback\d+ at 36\sdBm from the tower"))
    page.get_by_label("Antenna height").fill("25")
    page.keyboard.press("Enter")
    expect(page.locator("#path")).to_contain_text("25 m and 6 m above the ground")
