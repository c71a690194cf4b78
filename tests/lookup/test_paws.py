"""What radios are answered."""

import json
from datetime import timedelta

import numpy as np
import pytest

from benchmarks.agreement import Sides, compare, powers_at
from tests import town
from tests.files import moved
from tests.radios import NOON, OWNER, PORTABLE_AT_HALL, bearer, device, fixed, point, request
from tvws.geo.places import Position
from tvws.jobs.registry import fcc_directives
from tvws.jobs.registry.registration_list import list_registrations

EVENING = NOON + timedelta(hours=7)
FIXED_AT_HALL = dict.fromkeys(town.FIXED_AT_HALL, 36)
NEAR_HALL = moved(town.HALL, 90, 0.7)  # A booking reaches 0.4 km for portable devices, and 1 km for fixed.


def powers(site, at=NOON, **params):
    return powers_at(site.result(**params), at)


def deny(site, fcc_id, serial="", denied=True):
    fcc_directives.direct(site.registry, fcc_id, serial, "order", "clerk", NOON, denied=denied)


def test_a_portable_device_gets_48_hours_with_16_dbm_beside_a_station(site):
    result = site.result()
    [spec] = result["spectrumSpecs"]
    times = [list(each["eventTime"].values()) for each in spec["spectrumSchedules"]]
    edges = ["10T12:30", "10T18:00", "10T21:00", "11T18:00", "11T21:00", "12T12:30"]
    assert times == [[f"2014-07-{each}:00Z" for each in edges[n : n + 2]] for n in range(5)]
    assert powers_at(result, NOON) == PORTABLE_AT_HALL
    assert PORTABLE_AT_HALL.keys() - powers_at(result, EVENING) == {30, 31}
    assert (result["type"], result["timestamp"], result["deviceDesc"]) == (
        "AVAIL_SPECTRUM_RESP",
        times[0][0],
        device(),
    )
    first = spec["spectrumSchedules"][0]["spectra"][0]["profiles"][0]
    assert [(each["hz"] / 1e6, each["dbm"]) for each in first] == [(512, 20), (530, 20), (530, 16), (536, 16)]


def test_the_answer_ends_where_the_grid_does(site):
    site.time = town.START + timedelta(hours=95)
    [spec] = site.result()["spectrumSpecs"]
    assert spec["spectrumSchedules"][-1]["eventTime"]["stopTime"] == "2014-07-14T00:00:00Z"
    assert spec["rulesetInfo"]["maxPollingSecs"] == 3600 and "short of 48" in spec["tvws_warnings"][-2]
    site.time += timedelta(hours=1)
    assert site.error()["code"] == site.error("init")["code"] == -32603


def test_floats_have_a_decimal_point_and_the_text_is_compact(site):
    text = site.web.post("/paws", json=request(), headers=bearer(site.token)).text
    for words in ('"maxLocationChange":100.0,', '"maxPollingSecs":86400}', '"hz":512000000.0,"dbm":20.0}'):
        assert words in text


def test_an_ellipse_or_a_region_gets_only_what_is_free_all_over_it(site):
    def has_30(location):
        return 30 in powers(site, EVENING, location=location)

    def region(*corners):
        ring = [point(each)["point"]["center"] for each in (*corners, corners[0])]
        return {"region": {"exterior": ring}}

    assert has_30(point(NEAR_HALL)) and has_30(point(NEAR_HALL, semiMajorAxis=100, semiMinorAxis=100))
    assert has_30(point(NEAR_HALL, semiMajorAxis=350, semiMinorAxis=50, orientation=0))
    assert not has_30(point(NEAR_HALL, semiMajorAxis=350, semiMinorAxis=50, orientation=90))
    assert not has_30(point(NEAR_HALL, semiMajorAxis=350))
    # The booking lies wholly inside, far from every edge.
    assert not has_30(region(*(moved(town.HALL, bearing, 4) for bearing in (0, 240, 120))))
    assert has_30(region(*(moved(NEAR_HALL, bearing, 0.1) for bearing in (0, 240, 120))))
    # Beyond the grid's box nothing is known.
    assert powers(site, location=point(semiMajorAxis=20_000)) == {}
    assert site.error(location=point(semiMajorAxis=76_000))["code"] == -202


def test_capabilities_keep_the_answer_to_whole_channels_within_them(site):
    ranges = [{"startHz": a * 1e6, "stopHz": b * 1e6} for a, b in ((513, 521), (521, 536), (692, 800))]
    assert powers(site, capabilities={"frequencyRanges": ranges}) == {22: 20, 23: 20, 24: 16, 51: 20}


def test_a_batch_echoes_its_locations_and_drops_those_not_served(site):
    paris, near = point(Position(48.9, 2.3)), point(NEAR_HALL) | {"confidence": 90}
    found = site.result("getSpectrumBatch", locations=[point(), paris, near])["geoSpectrumSpecs"]
    assert [each["location"] for each in found] == [point(), near]
    assert [30 in powers_at(each, EVENING) for each in found] == [False, True]
    assert site.error("getSpectrumBatch", locations=[paris])["code"] == -104
    assert "at most 100" in site.error("getSpectrumBatch", locations=[point()] * 101)["message"]
    assert (
        "together" in site.error("getSpectrumBatch", locations=[point(semiMajorAxis=60_000)] * 2)["message"]
    )


def test_a_fixed_device_must_be_registered_at_its_place_and_height(site):
    assert site.error(**fixed())["code"] == -302
    assert site.result("register", deviceOwner=OWNER, **fixed())["rulesetInfos"][0]["maxLocationChange"] == 50
    assert powers(site, **fixed()) == powers(site, **fixed(at=moved(town.HALL, 45, 0.049))) == FIXED_AT_HALL
    for other in (
        fixed(at=moved(town.HALL, 45, 0.051)),
        fixed(height=2),
        fixed(height=13),
        fixed(serial="2"),
    ):
        assert site.error(**other)["code"] == -302
    [record] = (
        each.registration for each in list_registrations(site.settings) if each.kind == "fixed_device"
    )
    assert (record.registrant.phone, record.registrant.organisation) == (
        "+1-785-555-7342",
        "Smoky Hill Wireless",
    )

    # It may register in the request itself, as after a move.
    assert 30 not in powers(site, EVENING, owner=OWNER, **fixed(at=NEAR_HALL))
    assert site.error(**fixed())["code"] == -302
    batch = fixed() | {"locations": [point(), point(NEAR_HALL)]}
    assert len(site.result("getSpectrumBatch", **batch)["geoSpectrumSpecs"]) == 1


def test_the_height_picks_the_class(site, scheduler):
    town.build(site.home, scheduler, bbox="-98.6,38.4,-97.1,38.6")
    places = [Position(38.5, -98.5 + step / 100) for step in range(135)]
    rest = {
        name: site.web.post(
            "/v1/channels/batch",
            json={"device": name, "points": [{"lat": p.lat, "lon": p.lon} for p in places]},
        ).json()
        for name in ("fixed_3m", "fixed_10m", "fixed_30m")
    }
    opens = [
        next(n for n, each in enumerate(found["answers"]) if 25 in each["channels"])
        for found in rest.values()
    ]
    assert opens == sorted(set(opens))
    for step, expected in zip(opens, ([2.99], [2.99, 3, 9.99], [2.99, 3, 9.99, 10, 30]), strict=True):
        heights = [
            h
            for h in (2.99, 3, 9.99, 10, 30)
            if 25 in powers(site, owner=OWNER, **fixed(h, places[step], f"{step} {h}"))
        ]
        assert heights == expected
    unsure = fixed(2.5, places[opens[0]]) | {"antenna": {"height": 2.5, "heightUncertainty": 1}}
    assert 25 not in powers(site, owner=OWNER, **unsure)


@pytest.mark.parametrize("params", [fixed(30.01), fixed(at=town.HILL)], ids=["antenna", "site"])
def test_too_high_gets_no_channels_and_no_registration(site, params):
    [spec] = site.result(owner=OWNER, **params)["spectrumSpecs"]
    assert [each["spectra"] for each in spec["spectrumSchedules"]] == [[]] and "high" in spec[
        "tvws_warnings"
    ][1]
    assert site.error("register", deviceOwner=OWNER, **params)["code"] == -202
    assert powers(site, location=params["location"])
    assert "fixed_device" not in {each.kind for each in list_registrations(site.settings)}


def test_a_height_is_never_guessed(site):
    site.result("register", deviceOwner=OWNER, **fixed())
    for method in ("register", "getSpectrum"):
        error = site.error(
            method, deviceOwner=OWNER, **fixed() | {"antenna": {"height": 12.5, "heightType": "AMSL"}}
        )
        assert error["code"] == -202 and "AMSL" in error["message"]
    assert site.error(**fixed() | {"antenna": None})["data"] == {"parameters": ["antenna.height"]}
    assert site.error(**fixed(-1))["code"] == -202


def test_another_maker_cannot_move_a_device(site):
    site.result("register", deviceOwner=OWNER, **fixed())
    other = site.issue("rival", "device")
    assert site.error("register", other, deviceOwner=OWNER, **fixed(at=NEAR_HALL))["code"] == -301
    renamed = OWNER | {"owner": ["vcard", [["fn", {}, "text", "Rival"]]]}
    site.result("register", other, deviceOwner=renamed, **fixed())
    assert "Rival" not in str(list_registrations(site.settings)) and powers(site, **fixed()) == FIXED_AT_HALL
    site.result("register", deviceOwner=renamed, **fixed())
    assert "Rival" in str(list_registrations(site.settings))


def test_mode_1_has_its_masters_list_within_the_portable_channels(site):
    slave = {"deviceDesc": device("MODE_1"), "location": None, "masterDeviceLocation": point(NEAR_HALL)}
    assert powers(site, EVENING, masterDeviceDesc=device(), **slave) == PORTABLE_AT_HALL
    assert site.error(masterDeviceDesc=device("FIXED"), **slave)["code"] == -302
    site.result("register", deviceOwner=OWNER, **fixed(at=NEAR_HALL))
    assert powers(site, masterDeviceDesc=device("FIXED"), **slave) == PORTABLE_AT_HALL
    # The booking closes these to the master, though not to a portable device in its place.
    assert PORTABLE_AT_HALL.keys() - powers(site, EVENING, masterDeviceDesc=device("FIXED"), **slave) == {
        30,
        31,
    }
    assert 30 not in powers(site, EVENING, masterDeviceDesc=device(), **slave | {"location": point()})
    assert site.error(masterDeviceDesc=device("MODE_1"), **slave)["code"] == -202
    assert site.error(deviceDesc=device("MODE_1"))["data"]["parameters"] == [
        "masterDeviceDesc",
        "masterDeviceLocation",
    ]


def test_every_fcc_id_must_be_certified(site):
    unknown, master = {"fccId": "ABC-NONE"}, {"masterDeviceLocation": point()}
    for method in ("init", "register", "getSpectrum", "getSpectrumBatch", "notifySpectrumUse"):
        assert (
            site.error(method, deviceDesc=device(**unknown), locations=[point()], spectra=[])["code"] == -301
        )
    assert (
        site.error(deviceDesc=device("MODE_1", **unknown), masterDeviceDesc=device(), **master)["code"]
        == -301
    )
    assert (
        site.error(deviceDesc=device("MODE_1"), masterDeviceDesc=device(**unknown), **master)["code"] == -301
    )
    deny(site, "XYZ-C1", "2")
    asked = [device("MODE_1"), device("MODE_1", "2"), device("MODE_1", **unknown), {"fccId": "xyz-c1"}]
    found = site.result("verifyDevice", deviceDescs=asked)["deviceValidities"]
    assert [each["deviceDesc"] for each in found] == asked
    assert [(each["isValid"], "reason" in each) for each in found] == [(True, False), *[(False, True)] * 3]


def test_a_denial_counts_from_the_next_request(site):
    slave = {"deviceDesc": device("MODE_1"), "masterDeviceDesc": device(), "masterDeviceLocation": point()}
    assert powers(site) and powers(site, **slave) and powers(site, owner=OWNER, **fixed())
    deny(site, "ABC-P1", "1")
    assert powers(site) == powers(site, **slave) == {} and powers(site, deviceDesc=device(serial="2"))
    assert site.web.get("/v1/channels?lat=38.5&lon=-98.5&fcc_id=abc-p1&serial=1").json()["channels"] == []
    deny(site, "ABC-P1", "1", denied=False)
    assert powers(site) == PORTABLE_AT_HALL
    deny(site, "ABC-WS1")
    assert powers(site, **fixed()) == powers(site, owner=OWNER, **fixed(serial="9")) == {}
    assert site.error("register", deviceOwner=OWNER, **fixed(serial="9"))["code"] == -301


def test_a_notice_of_use_is_checked_and_logged(site):
    use = {"resolutionBwHz": 6e6, "profiles": [[{"hz": 512e6, "dbm": 20}, {"hz": 518e6, "dbm": 20}]]}
    assert site.result("notifySpectrumUse", spectra=[use])["type"] == "SPECTRUM_USE_RESP"
    [log] = site.home.logs.iterdir()
    assert json.loads(log.read_text())["use"] == [[512e6, 20], [518e6, 20]]
    assert site.error("notifySpectrumUse", spectra=[use | {"resolutionBwHz": 1e5}])["code"] == -202


def test_paws_rest_the_command_and_xarray_agree(site):
    site.web.headers.update(bearer(site.token))
    sides, random = Sides(site.home.root, site.web, "ABC-P1"), np.random.default_rng(3)
    places = sides.booked(12, random) + [
        Position(*e) for e in random.uniform((38.4, -98.6), (38.6, -97.9), (12, 2))
    ]
    assert compare(sides, places, NOON) == []
    sides.rest = lambda *_: [37]
    assert len(compare(sides, places[1:2], NOON)) == 5
