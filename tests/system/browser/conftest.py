"""The portal in headless Chromium. Each file of tests has a service and a home of its own."""

import os
import shutil
from typing import NamedTuple
from unittest.mock import patch

import pytest
from playwright.sync_api import expect, sync_playwright

from tests import radios, town
from tests.commands import lacking, serving
from tests.system.browser.screens import MARKUP, SCREENS
from tvws.storage.home import Home
from tvws.times import now

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
OPERATOR = {"TVWS_OPERATOR_NAME": MARKUP, "TVWS_OPERATOR_CONTACT": "desk@example.org", "TVWS_RATE_LIMIT": "0"}


class Service(NamedTuple):
    home: Home
    url: str
    token: str
    pid: int


@pytest.fixture(scope="module")
def browser():
    programs = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if not (program := next(programs, None)):
        lacking("Chromium is not installed")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture(scope="session")
def town_of_today(built_town, scheduler, tmp_path_factory):
    home = Home(shutil.copytree(built_town.root, tmp_path_factory.mktemp("today") / "home", True))
    terrain = (str(built_town.root.parent / "town.tif"),)
    town.build(home, scheduler, start=now(), rules="fcc-2011", terrain=terrain)
    return home


@pytest.fixture(scope="module")
def site(town_of_today, tmp_path_factory):
    home = Home(shutil.copytree(town_of_today.root, tmp_path_factory.mktemp("portal") / "home", True))
    token = radios.issue(home, "registrant", "sound")
    with patch.dict(os.environ, OPERATOR), serving(home) as client:
        yield Service(home, str(client.base_url), token, client.server.pid)


@pytest.fixture(params=SCREENS)
def screen(request):
    return SCREENS[request.param]


@pytest.fixture
def visit(browser, site):
    """Any error in a page, any request to another host, and any secret in an address fails the test."""
    faults = []
    contexts = []
    secrets = site.token, "Mill", "555-7342"

    def check_address(url):
        if not url.startswith((site.url, "data:", "blob:")) or any(secret in url for secret in secrets):
            faults.append(url)

    def visit(path="/", **options):
        usual = {**SCREENS["desk"], "timezone_id": "UTC", "base_url": site.url}
        contexts.append(browser.new_context(**usual | options))
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda line: "Content Security" in line.text and faults.append(line.text))
        page.on("request", lambda sent: check_address(sent.url))
        page.on("framenavigated", lambda frame: check_address(frame.url))
        page.goto(path)
        return page

    yield visit
    for context in contexts:
        context.close()
    assert faults == []
