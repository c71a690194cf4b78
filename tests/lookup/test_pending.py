"""A registration is protected from the moment that it is committed, before the grid has it."""

import json
import os
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import timedelta
from itertools import product

import numpy as np
import pytest

import tvws
from tests import administrator, radios, town
from tests.files import microphone_row, moved, write_csv
from tests.protection.world import HOURS, World, station
from tests.radios import NOON, OWNER, bearer, fixed, point
from tvws.exchange.peer_pull import PeerPull
from tvws.geo.places import Box, Position
from tvws.geo.squares import Cell
from tvws.grid.generations import Generations
from tvws.grid.reader import CellValues
from tvws.jobs.registry.full_export import export_all, import_all
from tvws.lookup.pending.closures import closures_of
from tvws.lookup.pending.overlay import WARNING, Overlay
from tvws.lookup.pending.records import NO_REGISTRY, PendingRecords
from tvws.protection import exact
from tvws.protection.gather import gather
from tvws.records.facilities import BasLink, ReceiveSite
from tvws.records.registrations import Approval, MicrophoneUse, Registration, UnplacedVenue
from tvws.records.schedule import Schedule
from tvws.rules import rule_set
from tvws.settings import Settings
from tvws.times import iso, now

pytestmark = pytest.mark.slow

LUNCH = "2014-07-10T12:00Z to 2014-07-10T14:00Z"
VENUE = Position(38.5012, -98.5034)


def ask(site, at=VENUE, **more):
    response = site.web.get("/v1/channels", params={"lat": at.lat, "lon": at.lon} | more)
    assert response.status_code == 200, response.text
    return response.json()


def book(site, channel=44, token=None):
    form = administrator.form(channels=[channel], schedule=LUNCH)
    response = site.web.post(
        "/v1/registrations", json=form, headers=bearer(token or site.issue("sound", "registrant"))
    )
    assert response.status_code == 201, response.text
    return response.headers["Location"]


def paws_offers(result, channel=44):
    hz = (470 + 6 * (channel - 14) + 3) * 1e6
    [now, *_] = result["spectrumSpecs"][0]["spectrumSchedules"]
    return any(each[0]["hz"] < hz < each[-1]["hz"] for each in now["spectra"][0]["profiles"])


def test_no_face_offers_a_booked_channel_once_the_booking_is_accepted(
    town_home, tmp_path, database, tvws_in, monkeypatch
):
    radios.certify(town_home, tmp_path)
    if url := database():
        export_all(Settings(home=town_home.root), tmp_path / "all.zip", [], now())
        monkeypatch.setenv("TVWS_REGISTRY", url)
        import_all(Settings(home=town_home.root), tmp_path / "all.zip", "clerk", now())
    site, beside = radios.Site(town_home), moved(VENUE, 90, 3)
    place = {"lat": VENUE.lat, "lon": VENUE.lon}

    def offered():
        command = tvws_in("channels", *place.values(), "--at", iso(NOON), "--json", "--home", town_home.root)
        circle = {"lat": beside.lat, "lon": beside.lon, "radius_m": 2500}
        answers = [
            ask(site),
            site.web.post("/v1/channels/batch", json={"points": [place]}).json()["answers"][0],
            site.web.post("/v1/channels/area", json={"circle": circle}).json(),
            json.loads(command[1]),
            tvws.channels(**place, at=NOON, home=town_home.root),
        ]
        return [44 in each["channels"] for each in answers] + [
            paws_offers(site.result(location=point(VENUE))),
            paws_offers(site.result(location=point(beside, semiMajorAxis=2900))),
            paws_offers(site.result(**fixed(at=VENUE), owner=OWNER)),
        ]

    assert all(offered())
    book(site)
    assert not any(offered())
    overlaid = PendingRecords(site.settings).added_to(Generations(town_home).current())
    assert not overlaid.at(Cell.at(VENUE)).available(96)[0, 12] >> 44 & 1
    found = ask(site)
    assert WARNING in found["warnings"] and found["schedule"][0]["end"] == "2014-07-10T14:00:00Z"
    assert 44 in found["schedule"][1]["channels"] and 44 in ask(site, moved(VENUE, 0, 1.3))["channels"]


def test_it_holds_through_a_build_a_rollback_and_a_restored_registry(site, scheduler, tmp_path):
    token = site.issue("sound", "registrant")
    store, backup = Generations(site.home), shutil.copy(site.home.registry, tmp_path / "backup")
    [old] = store.names()
    book(site, 44, token)
    town.build(site.home, scheduler)
    assert 44 not in (found := ask(site))["channels"] and WARNING not in found["warnings"]
    new = store.current().description.generation
    store.put_in_service(old, now())
    assert 44 not in ask(site)["channels"]
    # The next booking gets the row that the newer grid thinks that it has.
    store.put_in_service(new, now())
    shutil.copy(backup, site.home.registry)
    site.time += timedelta(minutes=1)
    book(site, 45, token)
    assert 45 not in ask(site)["channels"]


def test_a_peers_file_and_a_synced_one_count_at_once(site, new_administrator, tmp_path):
    theirs = new_administrator("BBBB")
    theirs.add(administrator.form(channels=[44], schedule=LUNCH), time=NOON)
    theirs.publish()
    assert {44, 45} <= {*ask(site)["channels"]}
    peers = {"BBBB": {"key": theirs.certificate, "files": str(theirs.outbox)}}
    assert (
        not PeerPull(Settings(home=site.home.root, peers=peers), "BBBB", administrator.TODAY).run([]).problems
    )
    town.sync(
        site.home,
        write_csv(tmp_path / "b.csv", [microphone_row("NEW", "45", event_start="2014-07-10T12:00Z")]),
    )
    assert not {44, 45} & {*ask(site)["channels"]}


def test_a_booking_with_no_place_counts_once_its_venue_has_one(site, scheduler):
    hours, approval = Schedule(start="2014-07-10T12:00", duration_s=7200), Approval(file_number="7")
    site.registry.load(
        [Registration(id="A", approval=approval, uses=[UnplacedVenue(channels=[44], schedule=hours)])], NOON
    )
    town.build(site.home, scheduler)
    assert 44 in ask(site)["channels"]
    use = MicrophoneUse(name="Hall", channels=[45], places=[[VENUE]], schedule=hours)
    site.registry.load([Registration(id="B", approval=approval, uses=[use])], NOON)
    assert not {44, 45} & {*ask(site)["channels"]}


def test_a_copy_of_the_grid_with_no_registry_answers_and_says_so(built_town, tmp_path):
    shutil.copytree(built_town.grid, tmp_path / "copy/grid", symlinks=True)
    assert NO_REGISTRY in tvws.channels(38.5, -98.5, at=NOON, home=tmp_path / "copy")["warnings"]


def test_a_locked_registry_gives_errors_and_holds_nobody_up_for_long(site):
    ask(site), ask(site), site.result()
    with site.web, closing(sqlite3.connect(site.home.registry)) as lock, ThreadPoolExecutor(50) as pool:
        lock.execute("BEGIN EXCLUSIVE")
        os.utime(site.home.registry, (1, 1))  # For all that the lookup can tell, something was registered.
        radios_asking = [pool.submit(site.error) for _ in range(48)]
        ready, metrics = (pool.submit(site.web.get, each) for each in ("/readyz", "/metrics"))
        # Far less than the two minutes of a job, or than a second for each in turn.
        assert {each.result(20)["code"] for each in radios_asking} == {-32603}
        assert ready.result(20).status_code == 503
        assert 'tvws_readable{part="registry"} 0.0' in metrics.result(20).text
        assert site.web.get("/v1/channels", params={"lat": VENUE.lat, "lon": VENUE.lon}).status_code == 503
    book(site)
    assert 44 not in ask(site)["channels"]


def test_a_locked_registry_that_is_as_it_was_last_read_stops_no_answer(site):
    def answers():
        return ask(site), site.result()

    *_, before = answers(), answers(), answers()
    with closing(sqlite3.connect(site.home.registry)) as lock:
        lock.execute("BEGIN EXCLUSIVE")
        assert answers() == before
    book(site)
    assert 44 not in ask(site)["channels"] and not paws_offers(site.result(location=point(VENUE)))


@pytest.mark.parametrize("rules", ["fcc-2011", "fcc-2024"])
@pytest.mark.parametrize(
    "middle", [Position(38.5, -98.5), Position(70.5, -150), Position(52, 179.99)], ids=str
)
def test_what_is_pending_closes_all_that_the_rules_do_and_little_more(rules, middle):
    rules, random = rule_set(rules), np.random.default_rng(3)
    hours = Schedule(start="2014-07-10T05:30", duration_s=3600, rrule="FREQ=HOURLY;INTERVAL=7")

    def around(km):
        return moved(middle, random.uniform(0, 360), km * random.uniform())

    # These leave UHF just less congested, and 36 and 38 reserved.
    stations = tuple(station(middle, n, erp_kw=1000, haat_m=600) for n in range(14, 24))
    uses = [
        *(
            MicrophoneUse(name="M", channels=[30], places=[[around(5) for _ in range(n)]], schedule=hours)
            for n in (1, 2, 4, 4, 7)
        ),
        BasLink(name="L", channel=33, position=around(5), station_position=around(50), schedule=hours),
        BasLink(name="L", channel=33, position=around(5), schedule=hours),
        *(
            ReceiveSite(kind="mvpd", name="R", channel=n, position=around(5), station_position=around(200))
            for n in (28, 24, 36, 38)
        ),
    ]
    area = [box for _, box in Box.at(middle).padded(90).split_at_antimeridian()]
    before = gather(World(rules=rules, stations=stations).inputs, area, [])
    closed = needless = 0
    for use in uses:
        points = [around(km) for km in (8, 30, 85) for _ in range(60)]
        after = before + gather(World([use], rules).inputs, area, [])
        was, allowed = (
            exact.available(exact.hits(each, points), [0] * len(points), rules, HOURS)
            for each in (before, after)
        )
        static_masks, closures = was[:, :, 0], list(closures_of([use], rules, HOURS))
        overlay, (lons, lats) = Overlay(rules, closures), np.array([(p.lon, p.lat) for p in points]).T
        taken = np.array(
            [
                overlay.closed_over(
                    closures, lons[[n]], lats[[n]], CellValues(1, masks.tolist(), None), HOURS.count
                )
                for n, masks in enumerate(static_masks)
            ]
        )
        offered = static_masks[:, :, None] & ~taken
        for device, hour in product(range(len(rules.devices)), (0, 5)):
            in_bulk = overlay.closed_at(
                lons,
                lats,
                device,
                range(hour, hour + 1),
                lambda classes, of=static_masks: of.T[list(classes)],
                lambda: np.uint64(0),
            )
            assert (taken[:, device, hour] == (0 if in_bulk is None else in_bulk)).all()
        assert not (offered & ~allowed).any(), use
        closed += (was != allowed).any(axis=(1, 2)).sum()
        needless += ((was == allowed).all(axis=(1, 2)) & (offered != was).any(axis=(1, 2))).sum()
    assert closed > 200 and needless < closed / 4
