"""The town under today's rules, from the build to the radios."""

import json
import shutil
from dataclasses import asdict
from datetime import timedelta

import numpy as np
import pytest
import xarray as xr

import tvws
from tests import administrator, radios, town
from tests.files import microphone_row, moved, station_row, write_csv, write_tile
from tests.radios import NOON, OWNER, device, fixed, point
from tvws.jobs.registry.registrations import RegistrationService
from tvws.registry.registry import Registry
from tvws.rules.fcc_2024 import EARLIER_PROFILES
from tvws.storage.home import Home

CROWDED = moved(town.HALL, 90, 35)


@pytest.fixture(scope="module")
def built(built_town, scheduler, tmp_path_factory):
    folder = tmp_path_factory.mktemp("2024")
    home = Home(shutil.copytree(built_town.root, folder / "home", symlinks=True))
    crowd = [station_row(f"K{n}", n, CROWDED.lat, CROWDED.lon, erp_watts=0.01) for n in (7, 8, 9, 10)]
    town.sync(home, write_csv(folder / "stations.csv", [station_row(), *crowd]))
    radios.certify(home, folder)
    town.build(home, scheduler, rules="FCC-2024", terrain=(str(built_town.root.parent / "town.tif"),))
    return home


@pytest.fixture
def site(built, tmp_path):
    home = Home(shutil.copytree(built.root, tmp_path / "home", symlinks=True))
    return radios.Site(home, terrain=("flat",))


def powers(result):
    """By channel, for the present hour."""
    spectra = result["spectrumSpecs"][0]["spectrumSchedules"][0]["spectra"]
    edges = {2: 54, 3: 60, 4: 66, 5: 76, 6: 82} | {n: 132 + 6 * n for n in range(7, 14)}
    return {
        channel: low["dbm"]
        for profile in (spectra[0]["profiles"] if spectra else [])
        for low, high in zip(profile[::2], profile[1::2], strict=True)
        for channel in range(2, 52)
        if low["hz"] <= edges.get(channel, 386 + 6 * channel) * 1e6 < high["hz"]
    }


def test_a_fixed_device_has_the_greatest_power_allowed_on_each_channel(site):
    result = site.result(**fixed(12.5, CROWDED), owner=OWNER)
    assert {n: powers(result).get(n) for n in (2, 7, 11, 12, 13, 14, 35, 36, 38)} == {
        **{2: 42, 7: None, 11: None, 12: 36, 13: 36},
        **{14: 42, 35: 42, 36: None, 38: None},
    }
    assert result["tvws_rules"] == "fcc-2024"
    assert result["spectrumSpecs"][0]["rulesetInfo"]["maxPollingSecs"] == 3600


def test_a_lower_antenna_may_come_nearer(site):
    town.build(site.home, None, rules="fcc-2024", bbox="-98.6,38.4,-97.7,38.6")
    contour_km = site.web.get("/v1/explain", params={"lat": 38.5, "lon": -98.5, "device": "portable_40mw"})
    [cause] = next(each for each in contour_km.json()["closed"] if each["channel"] == 25)["causes"]
    place = moved(town.HALL, 90, cause["inside_km"] - 1.3 + 11.5)
    found = [powers(site.result(**fixed(m, place, str(m)), owner=OWNER)).get(25) for m in (3, 12, 20, 31)]
    assert found == [36, 36, 36, None]


def test_a_valley_lets_an_antenna_come_nearer_and_a_booking_there_passes_the_check(site, tmp_path):
    town.build(site.home, None, rules="fcc-2024")
    closed = site.web.get("/v1/explain", params={"lat": 38.5, "lon": -98.5, "device": "portable_40mw"})
    [cause] = next(each for each in closed.json()["closed"] if each["channel"] == 25)["causes"]
    place = moved(town.HALL, 90, cause["inside_km"] - 1.3 + 9)

    def height(lat, lon):
        return 500 - 60 * np.exp(-((lat - place.lat) ** 2 + (lon - place.lon) ** 2) / 0.01**2)

    booking = microphone_row("VALLEY", 30, geometry=f"{place.lat} {place.lon}")
    town.sync(site.home, write_csv(tmp_path / "booking.csv", [booking]))
    valley = write_tile(tmp_path / "valley.tif", -99, 38, -97, 39, height)
    for terrain, offered in (("flat", False), (str(valley), True)):
        town.build(site.home, None, rules="fcc-2024", terrain=(terrain,), bbox="-97.99,38.4,-97.5,38.6")
        answer = tvws.channels(place.lat, place.lon, at=town.START, home=site.home.root)
        assert (25 in answer["channels"]) is offered


def test_what_no_class_covers_is_refused(site):
    assert powers(site.result(**fixed(150), owner=OWNER))
    assert "the tallest is 150 m" in site.error(**fixed(150.5), owner=OWNER)["message"]
    town.build(site.home, None, rules="fcc-2024", devices=list(map(asdict, EARLIER_PROFILES)))
    site = radios.Site(site.home)
    assert site.error(deviceDesc=MOBILE, location=fence(town.HALL, 3), antenna={"height": 3})["code"] == -103
    refusal = site.error(**fixed(30.5), owner=OWNER)
    assert refusal["code"] == -202 and "covers 30.5 m; the tallest is 30 m" in refusal["message"]
    master = {"masterDeviceDesc": device(), "masterDeviceLocation": point()}
    assert site.error(deviceDesc=device("MODE_1"), **master)["code"] == -103
    [validity] = site.result("verifyDevice", deviceDescs=[device("MODE_1")])["deviceValidities"]
    assert not validity["isValid"] and "no class for Mode I" in validity["reason"]


def test_a_home_with_the_earlier_default_classes_gains_the_new_ones(site):
    earlier = town.build(site.home, None, rules="fcc-2024", devices=list(map(asdict, EARLIER_PROFILES)))
    names = town.build(site.home, None).grid.description.device_classes
    assert names[:6] == earlier.grid.description.device_classes and "fixed_60m" in names


def beyond_the_contour(site, km):
    town.build(site.home, None, rules="fcc-2024", bbox="-98.6,38.4,-97.6,38.6")
    closed = site.web.get("/v1/explain", params={"lat": 38.5, "lon": -98.5, "device": "portable_40mw"})
    [cause] = next(each for each in closed.json()["closed"] if each["channel"] == 25)["causes"]
    return [moved(town.HALL, 90, cause["inside_km"] - 1.3 + each) for each in km]


def test_mode_1_has_only_what_its_master_may_use_at_the_wider_separations(site):
    def lists(master, place):
        own = site.result(**master, owner=OWNER)
        slave = {"masterDeviceDesc": master["deviceDesc"], "masterDeviceLocation": point(place)}
        return powers(own).get(25), powers(site.result(deviceDesc=device("MODE_1"), location=None, **slave))

    places = beyond_the_contour(site, [3.3, 3.6, 22.5, 22.8])
    masters = [{"deviceDesc": device(), "location": point(each)} for each in places[:2]]
    masters += (fixed(30, each, str(each)) for each in places[2:])
    found = list(map(lists, masters, places))
    assert [(own, slave.get(25)) for own, slave in found] == [(20, None), (20, 20), (42, None), (42, 20)]
    assert all(min(slave) == 14 and set(slave.values()) == {20} for _, slave in found)
    assert site.result("verifyDevice", deviceDescs=[device("MODE_1")])["deviceValidities"][0]["isValid"]

    site.result(**fixed(31, serial="tall"), owner=OWNER)
    tall = {"masterDeviceDesc": device("FIXED", "tall"), "masterDeviceLocation": point()}
    assert "a master at 31 m" in site.error(deviceDesc=device("MODE_1"), **tall)["message"]


def test_a_master_that_serves_mode_1_gets_the_wider_separations_and_no_vhf(site):
    """§15.711(e), §15.707(b). Mode II: 3.4 km. A fixed one at 42 dBm and 30 m: 20.9 + 1.7 km."""

    def own_list(master):
        master["deviceDesc"]["tvws_serves_mode_1"] = True
        return powers(site.result(**master, owner=OWNER))

    places = beyond_the_contour(site, [3.3, 3.6, 22.5, 22.8])
    masters = [{"deviceDesc": device(), "location": point(each)} for each in places[:2]]
    masters += (fixed(30, each, str(each)) for each in places[2:])
    lists = list(map(own_list, masters))
    assert [own.get(25) for own in lists] == [None, 20, None, 42] and all(min(own) == 14 for own in lists)
    mobile = MOBILE | {"tvws_serves_mode_1": True}
    refusal = site.error(deviceDesc=mobile, location=fence(town.HALL, 3), antenna={"height": 3})
    assert "cannot be a master" in refusal["message"]


def test_no_client_is_verified_for_a_fixed_master_above_106_m_haat(site):
    """§15.711(e)(3). The ground is level with the average terrain."""

    def validity(serial):
        master = device("FIXED", serial)
        result = site.result("verifyDevice", deviceDescs=[device("MODE_1")], masterDeviceDesc=master)
        return result["deviceValidities"][0].get("reason", "valid")

    place = moved(town.HALL, 270, 5)
    for height_m in (105.9, 106.2, 150):
        site.result(**fixed(height_m, place, str(height_m)), owner=OWNER)
    assert validity("105.9") == "valid" and "not registered" in validity("unknown")
    assert "above 106 m" in validity("106.2") and "150.0 m" in validity("150")


def test_a_booking_that_tips_a_band_takes_its_high_power_at_once_and_after_the_build(site, tmp_path):
    """§15.703. KAAA leaves 21 UHF channels, and a booking of ten leaves 11."""
    place = moved(town.HALL, 270, 3)

    def offered():
        result = site.result(**fixed(12.5, place), owner=OWNER)
        mobile = site.result(deviceDesc=MOBILE, location=fence(place, 0.3), antenna={"height": 3})
        asked = {"lat": place.lat, "lon": place.lon, "device": "fixed_30m_42dbm"}
        explained = site.web.get("/v1/explain", params=asked).json()
        [in_bulk] = tvws.channels_at(
            [(place.lat, place.lon)], home=site.home.root, at=site.time, device=asked["device"]
        ).tvws_channels
        return powers(result)[35], 35 in powers(mobile), "uhf" in explained["less_congested"], 35 in in_bulk

    assert offered() == (42, True, True, True)
    form = administrator.form(
        channels=list(range(14, 24)), schedule="2014-07-10T12:00Z to 2014-07-10T14:00Z", points=[str(place)]
    )
    bearer = radios.bearer(site.issue("sound", "registrant"))
    assert site.web.post("/v1/registrations", json=form, headers=bearer).status_code == 201
    for _ in ("pending", "built"):
        site.time = NOON
        assert offered() == (36, False, False, False)
        site.time = NOON + timedelta(hours=2)
        assert offered() == (42, True, True, True)
        town.build(site.home, None, rules="fcc-2024", bbox="-98.6,38.4,-98.4,38.6")


@pytest.mark.parametrize("way", ["PUT", "PATCH", "POST", "a file"])
@pytest.mark.parametrize("change", [{"antenna_height_m": 60}, {"latitude": 38.55}])
def test_a_notice_to_broadcasters_does_not_outlast_a_change_of_place_or_height(
    site, tvws_in, tmp_path, way, change
):
    bearer = radios.bearer(site.issue("installer", "registrant"))
    form = administrator.form("fixed_device", broadcasters_notified="2014-07-01")
    address = site.web.post("/v1/registrations", json=form, headers=bearer).headers["Location"]

    def notice_after(changes):
        if way == "a file":
            (tmp_path / "form.json").write_text(json.dumps(form | changes))
            assert tvws_in("registrations", "import", "form.json", "--home", site.home.root)[0] == 0
        else:
            body, to = changes if way == "PATCH" else form | changes, "/v1/registrations"
            assert site.web.request(
                way, to if way == "POST" else address, json=body, headers=bearer
            ).is_success
        return site.web.get(address, headers=bearer).json()["forms"][0].get("broadcasters_notified")

    assert notice_after({"phone": "785-555-0188"}) == "2014-07-01"
    assert notice_after(change | {"broadcasters_notified": "2014-07-09"}) == "2014-07-09"
    assert notice_after({name: form[name] for name in change}) is None


def test_the_open_listing_has_a_fixed_devices_height(site):
    """§15.715(m)"""
    site.result(**fixed(12.5), owner=OWNER)
    listed = site.web.get("/v1/registrations").json()["registrations"]
    assert {each["kind"]: each["antenna_height_m"] for each in listed} == {
        "microphone": None,
        "fixed_device": 12.5,
    }


MOBILE = device("FIXED") | {"fccTvbdDeviceType": "MOBILE"}


def fence(centre, km):
    corners = (moved(centre, bearing, km) for bearing in (0, 270, 180, 90, 0))
    return {"region": {"exterior": [{"latitude": each.lat, "longitude": each.lon} for each in corners]}}


def test_a_mobile_device_has_what_is_free_all_over_its_fence(site):
    def mobile(location, height=3):
        return site.send(radios.request(deviceDesc=MOBILE, location=location, antenna={"height": height}))

    assert powers(mobile(fence(town.HALL, 3))["result"]) == dict.fromkeys({*range(2, 36)} - {24, 25, 26}, 36)
    assert not powers(mobile(fence(moved(town.HILL, 0, 2.5), 2.4))["result"])
    assert not set(powers(mobile(fence(CROWDED, 2))["result"])) & set(range(7, 14))
    assert "geo-fence" in mobile(point())["error"]["message"]
    assert "the tallest is 10 m" in mobile(fence(town.HALL, 3), 11)["error"]["message"]
    near, far = beyond_the_contour(site, [22.9, 23.4])
    assert [25 in powers(mobile(fence(each, 2))["result"]) for each in (near, far)] == [False, True]


def test_a_narrowband_device_keeps_the_separations_of_36_dbm(site):
    def narrowband(kind, place):
        asked = fixed(3, place) | {"deviceDesc": device(kind, tvws_narrowband=True), "owner": OWNER}
        [spec] = site.result(**asked)["spectrumSpecs"]
        [spectrum] = spec["spectrumSchedules"][0]["spectra"]
        assert spectrum["resolutionBwHz"] == 100e3 and spec["rulesetInfo"]["maxPollingSecs"] == 86400
        return [(low["hz"] / 1e6, high["hz"] / 1e6, low["dbm"]) for low, high in spectrum["profiles"]]

    near, far = beyond_the_contour(site, [7.2, 7.5])
    for kind, lowest_mhz in (("FIXED", 54.25), ("MODE_2", 470.25)):
        assert [(536.25, 541.75, 18.6) in narrowband(kind, each) for each in (near, far)] == [False, True]
        assert (narrowband(kind, far)[0][0], narrowband(kind, far)[-1][1]) == (lowest_mhz, 601.75)
    town.build(site.home, None, rules="fcc-2011")
    assert radios.Site(site.home).error(deviceDesc=device(tvws_narrowband=True))["code"] == -103


def test_an_antenna_above_250_m_has_channels_only_once_broadcasters_have_had_their_notice(site):
    site = radios.Site(site.home)
    bearer = radios.bearer(site.issue("installer", "registrant"))
    form = administrator.form(
        "fixed_device", serial="high", antenna_height_m=100, **administrator.at(town.HILL)
    )

    def register(**more):
        return site.web.post("/v1/registrations", json=form | more, headers=bearer)

    def offered():
        [spec] = site.result(**fixed(100, town.HILL, "high"))["spectrumSpecs"]
        return bool(spec["spectrumSchedules"][0]["spectra"]), " ".join(spec["tvws_warnings"])

    assert "give broadcasters_notified" in register().json()["error"]["message"]
    assert "still to come" in register(broadcasters_notified="2014-07-11").json()["error"]["message"]
    assert "more than 500 m" in register(broadcasters_notified="2014-07-01", antenna_height_m=320).text
    own = register(broadcasters_notified="2014-07-05").json()
    assert not offered()[0] and "no channels above 250 m HAAT before 2014-07-11" in offered()[1]
    site.time += timedelta(days=1)
    assert offered()[0]
    higher = site.web.patch(f"/v1/registrations/{own['id']}", json={"antenna_height_m": 110}, headers=bearer)
    assert "give broadcasters_notified" in higher.text
    answer = site.web.get("/v1/channels", params={"lat": 38.5, "lon": -98.5, "device": "coordinated_100m"})
    assert "has notified" in answer.json()["warnings"][-1]


def test_uncertainty_above_50_m_widens_the_separations_in_every_direction(site):
    site.time = town.START + timedelta(hours=19)
    place = moved(town.HALL, 0, 1.4)

    def has_30(metres):
        ellipse = point(place, semiMajorAxis=metres, semiMinorAxis=1, orientation=90)
        return 30 in powers(site.result(location=ellipse))

    assert [has_30(each) for each in (50, 850, 1051)] == [True, True, False]
    assert "95%" in site.error(location=point() | {"confidence": 68})["message"]


def test_a_fixed_device_that_is_silent_for_three_months_is_removed(site):
    def expire(days):
        time = NOON + timedelta(days=days)
        return [
            each.registration.uses[0].serial
            for each in RegistrationService(site.settings, "run", time).expire(time)
        ]

    for serial in ("quiet", "talking"):
        site.result("register", **fixed(serial=serial), deviceOwner=OWNER)
    assert expire(0) == []
    site.time += timedelta(days=3)
    site.result(**fixed(serial="talking"))
    assert (expire(92), expire(94), expire(97)) == ([], ["quiet"], ["talking"])
    assert site.error(**fixed(serial="quiet"))["code"] == -302
    assert powers(site.result(**fixed(serial="quiet"), owner=OWNER))


def test_a_venue_is_refused_and_one_that_stands_is_not_protected(site, tvws_in, tmp_path):
    venue = {
        **{"kind": "venue", "venue": "Hall", "organisation": "Hall Co", "address": "1 Main St"},
        **{"phone": "785-555-7342", "latitude": 38.5, "longitude": -98.5, "channels": "33"},
        **{"fcc_file_number": "1", "fcc_approved": "2014-01-01", "microphones": "8", "certified": "true"},
        **{"schedule": "Fridays 19:00-23:00", "timezone": "UTC"},
    }
    file, home = write_csv(tmp_path / "venue.csv", [venue]), ("--home", site.home.root)
    code, _, errors = tvws_in("registrations", "import", file, *home)
    assert code and "protect no venue's unlicensed microphones" in errors
    town.build(site.home, None, start=None, rules="fcc-2011")
    assert tvws_in("registrations", "import", file, *home)[0] == 0
    [booking] = [each for each in Registry.of(site.settings).registrations() if each.approval]
    start = booking.schedules[0].begins
    for rules, offered in (("fcc-2011", False), ("fcc-2024", True)):
        town.build(site.home, None, start=start, rules=rules)
        assert (33 in town.at_hall(site.home, start.isoformat())["channels"]) is offered


def test_the_grid_stores_the_bands_and_every_view_names_the_rules(site, tvws_in):
    place = {"lat": CROWDED.lat, "lon": CROWDED.lon}
    raw = xr.open_zarr(site.home.grid / "current", group="conus").less_congested
    view = tvws.open_grid(site.home.root)
    assert raw.attrs["flag_meanings"] == "low_vhf high_vhf uhf" and view.attrs["rules"] == "fcc-2024"
    for flags in (raw, view.less_congested, tvws.open_grid(site.home.root, overview=15).less_congested):
        assert int(flags.sel(place, method="nearest")) == 0b101
    assert np.array_equal(view.channel, range(2, 36)) and view.max_eirp_dbm.values.tolist()[:6] == [
        36,
        36,
        36,
        42,
        20,
        16,
    ]
    for route in ("channels", "explain", "grid"):
        assert site.web.get(f"/v1/{route}", params=place).json()["rules"] == "fcc-2024"
    asking = "explain", *place.values(), "--device", "fixed_30m_42dbm", "--home", site.home.root
    assert "13  fewer than half of the band's channels are free" in tvws_in(*asking)[1]
    assert json.loads(tvws_in(*asking, "--json")[1])["less_congested"] == ["low_vhf", "uhf"]
    status = tvws_in("status", "--home", site.home.root)[1]
    assert "fcc-2024" in status and "historical" not in status


def test_the_operators_profiles_last_through_a_refresh_and_2011_warns(site, tvws_in, tmp_path):
    home, settings = ("--home", site.home.root), tmp_path / "tvws.toml"
    building = "build", "--terrain", "flat", "--bbox", town.BBOX, *home
    settings.write_text('devices = [{kind = "fixed", eirp_dbm = 30}]')
    assert "devices.0: a fixed device has an antenna_m" in tvws_in(*building)[2]
    settings.write_text('devices = [{kind = "fixed", eirp_dbm = 30, antenna_m = 60}]')
    assert "historical" not in tvws_in(*building, "--rules", "fcc-2024")[1]
    settings.unlink()
    assert tvws_in("refresh", "--hours", 60, *home)[0] == 0
    answer = tvws.channels(38.5, -98.5, home=site.home.root)
    assert (answer["device"], answer["spectrum"][0]["max_eirp_dbm"]) == ("fixed_60m_30dbm", 30)
    assert "historical" not in tvws_in(*building)[1]
    assert tvws.channels(38.5, -98.5, home=site.home.root)["device"] == "fixed_60m_30dbm"
    assert (
        "historical, and offer channels that are now licensed" in tvws_in(*building, "--rules", "fcc-2011")[1]
    )
