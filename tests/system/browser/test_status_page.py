"""The Status page."""

import os
import signal

from playwright.sync_api import expect

from tests import town
from tests.commands import tvws
from tests.files import station_row, write_csv
from tests.system.browser.screens import (
    MARKUP,
    SCREENS,
    day,
    details,
    find,
    inspect,
    press,
)
from tvws.times import now


def test_every_page_says_why_radios_are_refused_and_what_the_records_are(visit):
    page = visit("/#status")
    expect(page.locator("#notice-short")).to_contain_text("Not fit for radios")
    for words in ("the rules fcc-2011 are superseded", "refused", "1 TV station, undated; missing: Canadian"):
        expect(page.locator("#pipeline-status")).to_contain_text(words)


def test_a_damaged_grid_needs_attention(visit, site, screen):
    page = visit("/#status", **screen)
    verdict = page.locator("#status-verdict")
    expect(verdict).to_contain_text(f"Read on {day(now())}")
    expect(verdict).not_to_contain_text("missing or altered")
    expect(page.locator("#status-details")).to_contain_text("File of US stations")
    shard = next(path for path in site.home.grid.glob("current/**/static_mask/c/**/*") if path.is_file())
    whole = shard.read_bytes()
    shard.chmod(0o644)
    try:
        shard.write_bytes(whole[:-1])
        press(page, "Read again")
        expect(verdict.locator(".alarm")).to_contain_text("Files of the grid are missing or altered")
        inspect(page, "damaged")
    finally:
        shard.write_bytes(whole)


def test_a_service_that_hangs_or_is_dead_is_not_shown_as_it_last_was(visit, site, screen):
    page = visit("/#status", **screen)
    page.clock.install()
    page.reload()
    verdict = page.locator("#status-verdict")
    expect(page.locator("#status-details")).to_contain_text("Registrations in force")
    os.kill(site.pid, signal.SIGSTOP)
    try:
        page.clock.run_for(60_000 + 16_000)  # It reads again by itself each minute.
        expect(verdict).to_contain_text("It is not answeringThe service did not answer within 15 s")
        expect(page.locator("#status-details")).to_be_empty()
    finally:
        os.kill(site.pid, signal.SIGCONT)
    inspect(page, "hung")
    press(page, "Read again")
    expect(page.locator("#status-details")).to_contain_text("Registrations in force")
    page.context.set_offline(True)
    press(page, "Read again")
    expect(verdict).to_contain_text("It is not answeringThe service cannot be reached")


def test_the_status_page_lists_the_unprotected_and_the_details_name_a_correction(visit, site, tmp_path):
    home = site.home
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
