import json
from datetime import UTC, date, datetime, timedelta

import pytest

from tests import town
from tests.administrator import FORMS, LAKE, SITE, TODAY, at, form
from tests.files import GRS80, km_between, moved
from tvws.demo.fcc_files import write_uls
from tvws.errors import InputError, RefusedError
from tvws.geo.places import Position
from tvws.jobs.answers.contours import write_contours
from tvws.jobs.registry import fcc_directives
from tvws.records.facilities import AuxiliaryLicence


def refusal(administrator, given):
    with pytest.raises(RefusedError) as caught:
        administrator.register(given, dry_run=True)
    [fault] = caught.value.faults
    return fault


def flags(administrator, given):
    return administrator.register(given, dry_run=True)[0].flags


def square(lat, side=0.002):
    return [[lat + north, -98.5034 + east] for north, east in ((0, 0), (side, 0), (side, side), (0, side))]


def points(count):
    return [[38.5012 + n / 1000, -98.5034] for n in range(count)]


def link(metres):
    return form("temporary_link", **at(moved(SITE, 0, metres / 1000), "transmitter_"))


@pytest.mark.parametrize(("kind", "paragraph"), [("receive_site", "15.713(c)(1)"), ("mvpd", "15.713(c)(2)")])
def test_a_receive_site_lies_outside_the_contour_and_within_80_km_of_it(ours, tmp_path, kind, paragraph):
    write_contours(ours.settings, "KAAA", tmp_path / "contour.json")
    [feature] = json.loads((tmp_path / "contour.json").read_text())["features"]
    lon, lat = max(
        feature["geometry"]["coordinates"][0],
        key=lambda point: km_between(town.HALL, Position(point[1], point[0])),
    )
    bearing, edge_km = GRS80.inv(-98.5, 38.5, lon, lat)[0], km_between(town.HALL, Position(lat, lon))

    def beyond(km):
        return form(kind, **at(moved(town.HALL, bearing, edge_km + km)))

    assert flags(ours, beyond(0.1)) == flags(ours, beyond(79.9)) == ()
    assert f"inside the protected contour of KAAA (§{paragraph})" in refusal(ours, beyond(-0.1))
    assert f"80.1 km from the contour of KAAA, over 80 km (§{paragraph})" in refusal(ours, beyond(80.1))


ELIGIBLE = [
    *(form(kind) for kind in FORMS if kind != "venue"),
    form(call_sign="kaaa"),
    form(call_sign="KTWO"),
    form("mvpd", station="kaaa-tv"),
    form("receive_site", call_sign="k40aa"),
    form(points=points(25)),
    form(points=[], quadrilaterals=[square(38.5012 + n / 100) for n in range(4)]),
    form(points=[], quadrilaterals=[[*square(38.5012), square(38.5012)[0]]]),
    form(schedule="2025-02-01T00:00Z to 2025-02-01T01:00Z | 2026-01-31T23:00Z to 2026-02-01T00:00Z"),
    form("temporary_link", schedule="2025-02-01T00:00Z to 2025-03-03T00:00Z"),
    link(101),
    form("fixed_device", antenna_height_m=30, fcc_id="abc\u2013ws1"),
]


@pytest.mark.parametrize("given", ELIGIBLE)
def test_what_is_just_within_the_limits_is_taken(ours, given):
    assert flags(ours, given) == ()


REFUSED = [
    (form(call_sign="WXYZ"), "no TV station or auxiliary licence 'WXYZ'", "15.713(h)(8)"),
    (form(call_sign=""), "call_sign is missing", "15.713(h)(8)"),
    (form(address="n/a"), "address is missing", "15.713(h)(8)"),
    (form(phone="1.78556E+10"), "not a number with its area code", "15.713(h)(8)"),
    (form(email="desk at home"), "not an address", "15.713(h)(8)"),
    (form(channels=[36, 37]), "radio astronomy", "15.713(h)(8)"),
    (form(points=points(26)), "at most 25 points or 4 quadrilaterals", "15.713(h)(8)"),
    (form(points=[], quadrilaterals=[square(38.5 + n / 99) for n in range(1, 6)]), "5 areas", "15.713(h)(8)"),
    (form(quadrilaterals=[square(38.51)]), "1 points and 1 areas", "15.713(h)(8)"),
    (form(points=[], quadrilaterals=[square(38.51)[:3]]), "3 corners", "15.713(h)(8)"),
    (form(points=[], quadrilaterals=[square(38.51, 1)]), "more than 100 km", "15.713(h)(8)"),
    (form(points=[]), "place is missing", "15.713(h)(8)"),
    (form(schedule=None), "schedule is missing", "15.713(h)(8)"),
    (form(schedule="2025-02-01T00:00Z to 2026-02-01T00:01Z"), "at most 1 year", "15.713(h)(8)"),
    (form(schedule="daily 6-7pm CT until 2099-01-01"), "at most 1 year", "15.713(h)(8)"),
    (form(schedule="2026-02-01 6-7pm CT"), "would have lapsed", "15.713(h)(8)"),
    (form(points=["-98.5034 38.5012"]), "latitude and longitude are swapped", "15.713(h)(8)"),
    (form(points=["38.5012 98.5034"]), "sign is wrong", "15.713(h)(8)"),
    (form(points=["45.5017 -73.5673"]), "abroad or on open water", "15.713(h)(8)"),
    (form("venue", fcc_file_number=""), "needs the FCC's approval", "15.713(h)(9)"),
    (form("venue", fcc_approved=None), "needs the FCC's approval", "15.713(h)(9)"),
    (form("venue", fcc_approved="2025-01-16"), "between fcc_filed and today", "15.713(h)(9)"),
    (form("venue", fcc_filed="2024-12-19"), "30 days' notice", "15.713(h)(9)"),
    (form("venue", microphones="30=6; 31=5"), "at least 6 microphones, not 5 on 31", "15.713(h)(9)(vi)"),
    (form("venue", microphones={30: 8}), "not 0 on 31", "15.713(h)(9)(vi)"),
    (form("venue", certified="no"), "certified is not true", "15.713(h)(9)"),
    (form("venue", venue=""), "venue is missing", "15.713(h)(9)"),
    (form("mvpd", station="KAAB"), "no station 'KAAB'; the nearest are KAAA", "15.713(h)(6)"),
    (form("mvpd", station="KTWO"), "channels 8, 9; give the channel", "15.713(h)(6)"),
    (form("mvpd", channel=4), "transmits on channel 25, not on 4", "15.713(h)(6)"),
    (form("mvpd", **at(SITE, "transmitter_")), "5.0 km from where the FCC has KAAA", "15.713(h)(6)"),
    (form("receive_site", call_sign="K99ZZ"), "no station 'K99ZZ'", "15.713(h)(7)"),
    (form("receive_site", call_sign="KTWO"), "not a translator, low power or Class A", "15.712(b)"),
    (form("temporary_link", schedule="2025-02-01T00:00Z to 2025-03-03T00:01Z"), "720 hours", "15.712(c)"),
    (link(99), "spans 99 m", "15.712(c)"),
    (form("fixed_device", fcc_id="ABC-WS2"), "not on the list of certified devices", "15.713(j)(ii)"),
    (form("fixed_device", antenna_height_m=30.1), "30.1 m high", "15.709(b)(2)"),
    (form("fixed_device", antenna_height_m=-1), "-1 m high", "15.709(b)(2)"),
    (form("fixed_device", **at(town.HILL)), "more than 76 m", "15.713(e)(6)"),
    (form("fixed_device", email=""), "email is missing", "15.713(f)(3)"),
    (form("fixed_device", serial=""), "serial is missing", "15.713(f)(3)"),
    (form("fixed_device", latitude=43.5123, longitude=-87.1234), "on open water", "15.713(f)(3)"),
    (form("fixed_device", latitude=0, longitude=0), "not in or near the US", "15.713(f)(3)"),
]


@pytest.mark.parametrize(("given", "words", "paragraph"), REFUSED, ids=[each[1] for each in REFUSED])
def test_each_refusal_cites_its_paragraph(ours, given, words, paragraph):
    fault = refusal(ours, given)
    assert words in fault and fault.endswith(f"(§{paragraph})")


def test_a_venue_needs_30_days_notice_and_its_approval_is_flagged_for_checking(ours):
    assert flags(ours, form("venue", fcc_filed="2024-12-18")) == (
        "the FCC's approval under 0006012345 is the registrant's word",
    )


def test_the_site_limit_is_76_m_of_ground_height(ours):
    # On a 200 m bell 0.02 degrees wide, the ground is 76 m up at 0.0197 degrees from the top.
    def down_the_hill(degrees):
        return form("fixed_device", latitude=town.HILL.lat + degrees, longitude=town.HILL.lon)

    assert "more than 76 m" in refusal(ours, down_the_hill(0.019))
    assert 60 < ours.register(down_the_hill(0.0205))[0].registration.uses[0].ground_haat_m < 76


def test_a_site_without_terrain_is_refused_not_waved_through(ours):
    assert "cannot be checked" in refusal(ours, form("fixed_device", latitude=41.1234, longitude=-98.1234))


def test_a_denied_device_cannot_register(ours):
    fcc_directives.direct(ours.registry, "ABC-WS1", "0042", "order", "clerk", TODAY, denied=True)
    assert refusal(ours, form("fixed_device")).endswith("(§15.715(k))")
    assert flags(ours, form("fixed_device", serial="0043")) == ()


def test_a_microphone_licence_from_uls_is_a_call_sign(ours, tmp_path):
    licence = AuxiliaryLicence(call_sign="WQAB123", service="LP", licensee="A theatre")
    write_uls(tmp_path / "l_LMbcast.zip", licence, TODAY)
    town.sync(ours.home, tmp_path / "l_LMbcast.zip")
    assert flags(ours, form(call_sign="wqab123")) == ()


DOUBTED = [
    (
        form(contact="Test", email="a@example.com", phone="000-000-0000"),
        "placeholders: contact, email, phone",
    ),
    (form(organisation="xxxx"), "placeholders: organisation"),
    (form(points=["38.5 -98.5"]), "too round"),
    (form(points=["42.3012 -83.0012"], schedule="Fridays 6-7pm"), "off the shore or across the border"),
    (form(channels="5-24, 26-39, 41-51"), "44 channels"),
    (form(channels=[4, 30, 52]), "no white space device is given channels 4, 52"),
    (form(channels=[25, 30]), "inside the contour of KAAA on channel 25"),
    (form(schedule="Fridays 6-7pm MT"), "clocks of America/Denver and America/Chicago"),
    (form(schedule="daily all day CT"), "round the clock"),
    (form(schedule="2014-07-10 6-7pm CT"), "was over at 2014-07-11"),
    (form(points=[], quadrilaterals=[square(38.51, 0.03)]), "4.2 km across"),
    (link(300_000), "300 km long"),
    (form("fixed_device", **at(LAKE)), "as on a lake"),
    (form("fixed_device", antenna_height_m=0), "only 0 m high"),
]


@pytest.mark.parametrize(("given", "words"), DOUBTED, ids=[each[1] for each in DOUBTED])
def test_the_implausible_is_registered_and_flagged(ours, given, words):
    [key] = ours.add(given)
    [flag] = ours.listed()[key].flags
    assert words in flag


def test_a_schedule_with_no_end_lasts_one_term(ours):
    hours = "daily 18:00-19:00 UTC"
    ids = ours.add(form(schedule=hours), form("temporary_link", schedule=hours))
    assert [ours.listed()[key].expires for key in ids] == [
        datetime(2026, 1, 14, 19, tzinfo=UTC),
        datetime(2025, 2, 13, 19, tzinfo=UTC),
    ]


def test_renewing_carries_on_only_what_ran_to_the_end(ours):
    seasons = "Mondays 1-2pm UTC until February | Fridays 1-2pm UTC until June | Sundays 1-2pm UTC until June"
    [key], june = ours.add(form(schedule=seasons)), datetime(2025, 6, 20, tzinfo=UTC)
    renewed = ours.service(june).renew(key, None, []).registration
    assert [each.end.date() for each in renewed.schedules] == [
        date(2025, 2, 24),
        date(2026, 6, 19),
        date(2026, 6, 14),
    ]
    with pytest.raises(RefusedError, match="at most 1 year"):
        ours.service(june).renew(key, date(2026, 7, 1), [])
    with pytest.raises(InputError, match="already lasts longer"):
        ours.service(june).renew(key, date(2025, 8, 1), [])


def test_a_link_is_renewed_for_720_hours_and_a_single_event_needs_new_hours(ours):
    link, once, site = ours.add(form("temporary_link"), form(schedule="2025-02-01 6-7pm CT"), form("mvpd"))
    later = datetime(2025, 2, 9, tzinfo=UTC)
    assert ours.service(later).renew(link, None, []).registration.expires == later + timedelta(hours=720)
    with pytest.raises(InputError, match="a new schedule"):
        ours.service(later).renew(once, None, [])
    renewed = ours.service(later).renew(once, None, ["2025-08-01 6-7pm"]).registration
    assert renewed.expires == datetime(2025, 8, 2, tzinfo=UTC)
    with pytest.raises(InputError, match="does not expire"):
        ours.service(later).renew(site, None, [])


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (
            form(channels="99", schedule="soon | Fridays", call_sign="KNONE", phone="12", points=["51 -98"]),
            ["channels: 99", "'soon'", "'Fridays'", "phone '12'", "'KNONE'", "51.00000, -98.00000 is abroad"],
        ),
        (
            form(points="north", channels=[37], email="x", schedule="Fridays 6-7pm until 2027-01-01"),
            ["points:", "email 'x'", "at most 1 year", "channel 37"],
        ),
        (
            form(points=["38.5 98.5"], address="", colour="red"),
            ["'colour'", "sign is wrong", "address is missing"],
        ),
        (
            form("fixed_device", latitude="x", fcc_id="ABC-P1", antenna_height_m="tall", serial=""),
            ["latitude:", "antenna_height_m:", "certified only as Mode II", "serial is missing"],
        ),
        (form("mvpd", station="KNONE", organisation=""), ["no station 'KNONE'", "organisation is missing"]),
        (form("mvpd", phone="1\0", **at(town.HALL)), ["control character", "inside the protected contour"]),
        (
            form("temporary_link", channel=37, transmitter_latitude=None),
            ["transmitter_latitude", "channel 37"],
        ),
        (form("venue", fcc_approved="soon", microphones=2), ["fcc_approved:", "at least 6 microphones"]),
    ],
)
def test_a_refusal_lists_every_fault_and_none_that_only_follows_from_another(ours, given, expected):
    with pytest.raises(RefusedError) as caught:
        ours.register(given)
    faults = caught.value.faults
    assert len(faults) == len(expected) and all(map(str.__contains__, faults, expected)), faults
