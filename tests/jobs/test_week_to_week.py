"""What a sync keeps, holds back and reports, given what was there before."""

import json
from datetime import timedelta

import pytest

from tests import town
from tests.commands import tvws
from tests.fcc import Lms, Uls, reasons, tv_query_line
from tests.files import station_row, write_csv
from tvws.errors import InputError, TvwsError
from tvws.report import Outcome
from tvws.sources.batch import Source
from tvws.sources.snapshots import Snapshots
from tvws.storage.home import Home
from tvws.times import now

pytestmark = pytest.mark.slow

PATTERN = (1, 0.5, 0.2, 0.5)


@pytest.fixture
def home(tmp_path):
    return Home(tmp_path / "home")


@pytest.fixture
def sync(home, tmp_path):
    """No source is held back for shrinking, unless the test sets a share."""

    def sync(*sources, max_shrink=1, **options):
        paths = [tmp_path / f"given{number}" for number in range(len(sources))]
        for path, source in zip(paths, sources, strict=True):
            if isinstance(source, list):
                write_csv(path, source)
            else:
                path.write_bytes(source.encode() if isinstance(source, str) else source.zipped())
        return town.sync(home, *paths, settings={"max_shrink": max_shrink}, **options)

    return sync


def protected(home, table="stations"):
    records = Snapshots.of(home).current().table(table)
    return sorted((getattr(each, "call_sign", None) or each.name, each.channel) for each in records)


def many(count):
    lms = Lms()
    for number in range(1, count + 1):
        lms.station(number, f"K{number}")
    return lms


def test_what_changed_is_stored_beside_a_dated_manifest(sync):
    first, _ = sync(many(5), time=now() - timedelta(days=7))
    lms = Lms().station(1, "K1").station(2, "K2", 30).station(3, "K3", sites=[(38.6, -98.5)])
    synced, _ = sync(lms.station(4, "K4", erp=2).station(5, "K5", status="FVOID").station(6, "K6"))
    stored = json.loads(synced.snapshot.files.read("changes.json"))
    assert [(each["how"], each["name"]) for each in stored] == [
        ("added", "K6"),
        ("removed", "K5"),
        ("moved", "K3"),
        ("re-channelled", "K2"),
        ("altered", "K4"),
    ]
    assert [each["detail"] for each in stored[2:]] == [
        "11.10 km, to 38.60000, -98.50000",
        "from 25 to 30",
        "erp_kw",
    ]
    manifest = synced.snapshot.manifest
    assert manifest.previous == first.snapshot.name != synced.snapshot.name
    assert synced.snapshot.name.startswith(f"{manifest.created:%Y%m%d}")
    assert manifest.sources["lms"].counts["facility.dat"] == 6
    assert {len(each.sha256) for each in manifest.sources["lms"].files} == {64}


def test_a_source_that_shrank_too_far_is_held_back_until_accepted(sync, home):
    sync(many(20))
    assert sync(many(19), max_shrink=0.05)[0].problems == {}
    synced, _ = sync(many(17), max_shrink=0.05)
    assert "stations shrank from 19 to 17" in synced.failures["lms"] and not synced.snapshot_changed
    assert "--accept lms" in town.status(home).warnings[1]
    assert sync(many(17), max_shrink=0.05, accept=[Source.LMS])[0].problems == {}
    assert len(protected(home)) == 17


def test_a_changed_header_is_held_back_until_accepted_once(sync, home):
    sync(many(1))
    lms = many(1)
    lms.tables["facility"][0]["authorizing_act"] = ""
    assert "the header of facility.dat gained authorizing_act" in sync(lms)[0].failures["lms"]
    assert sync(lms, accept=[Source.LMS])[0].problems == {}
    assert sync(lms)[0].problems == {}


@pytest.mark.parametrize("fault", ["no filing", "no position", "no facility"])
def test_a_station_stays_protected_until_it_is_readable_or_cancelled(sync, home, fault):
    def week(channel=25, **more):
        lms = Lms().station(1, "KAAA", channel, pattern=PATTERN, **more)
        return lms.station(2, "K30AA", 30, "LPT", primary=1, sites=[(39, -98.5)])

    before = sync(week())[0].snapshot.facilities()
    broken = week(sites=[(0, 0)]) if fault == "no position" else week(active="N")
    if fault == "no facility":
        del broken.tables["facility"][0]
    for _ in range(2):
        synced, report = sync(broken)
        after = synced.snapshot.facilities()
        assert after.patterns == before.patterns
        for table in ("stations", "receive_sites"):
            assert {each.without_doubt() for each in getattr(after, table)} == set(getattr(before, table))
        assert protected(home) == [("K30AA", 30), ("KAAA", 25)]
        assert "its last" in reasons(report, Outcome.DOUBTFUL) and town.status(home).unprotected == []
    sync(week(26))
    assert protected(home) == [("K30AA", 30), ("KAAA", 26)]
    sync(week(26, state="CAN"))
    assert (protected(home), protected(home, "receive_sites")) == ([("K30AA", 30)], [])


def test_the_cancelling_of_some_other_filing_does_not_end_a_licensed_station(sync, home):
    def week(**more):
        return Lms().station(1, "KAAA", **more).filing(1, 4, "TV", state="CAN").station(2, "KBBB", 30)

    sync(week())
    _, report = sync(week(active="N"))
    assert protected(home) == [("KAAA", 25), ("KBBB", 30)]
    assert "KAAA is licensed, but has no current filing" in reasons(report, Outcome.DOUBTFUL)


def test_a_sync_of_one_source_does_not_set_two_others_against_each_other(sync, home):
    sync(tv_query_line(channel=25))
    sync(Lms().station(1, "KAAA", 30, "DTS", sites=[(38.5, -98.5), (0, 0)]))
    assert protected(home) == [("KAAA", 25), ("KAAA", 30)]
    sync(Uls().link("WAAA1"))
    assert protected(home) == [("KAAA", 25), ("KAAA", 30)]


def test_a_base_that_loses_its_position_is_not_taken_for_a_mobile(sync, home):
    sync(Uls().base("WAAA1", "PW").place(2, 40, -99).frequency(2, 470.5))
    _, report = sync(Uls().base("WAAA1", "PW").add("LO", {6: "F", 8: 2}).frequency(2, 470.5))
    assert protected(home, "land_mobile") == [("WAAA1", 14), ("WAAA1", 16)]
    assert "lat_degrees is empty" in reasons(report, Outcome.DOUBTFUL)


def test_an_unreadable_line_or_licence_keeps_its_protection_too(sync, home):
    sync(tv_query_line() + tv_query_line("KBBB", 2), Uls().link("WAAA1").link("WBBB2"))
    sync(tv_query_line(channel="?") + tv_query_line("KCCC", 3), Uls().link("WAAA1", lat=1).link("WCCC3"))
    assert protected(home) == [("KAAA", 25), ("KCCC", 25)]
    assert protected(home, "bas_links") == [("WAAA1", 27), ("WCCC3", 27)]


def test_a_source_of_which_nothing_is_usable_is_not_taken_for_empty(sync):
    with pytest.raises(TvwsError, match="uls_micro is held back: 1 of 1 licensees have no usable record"):
        sync(many(1), Uls().link("WAAA1", lat=1))


def test_a_station_that_two_sources_describe_is_counted_once_whatever_the_order(sync, tmp_path):
    sources = [
        Lms().station(1, "KAAA", 21),
        tv_query_line("KAAA", 1, 22) + tv_query_line("KBBB", 2, 22),
        [
            station_row(name, 23, facility_id=number)
            for number, name in enumerate(["KOLD", "KBBB", "KCCC"], 1)
        ],
        "".join(tv_query_line(f"K{n}", n, 24, parts=39) for n in (1, 2, 3, 4)),
    ]
    together = sync(*sources)[0].snapshot
    assert protected(Home(tmp_path / "home")) == [("K4", 24), ("KAAA", 21), ("KBBB", 22), ("KCCC", 23)]
    for source in (*sources[2:], *sources[1::-1]):
        sync(source)
    assert sync(*reversed(sources))[0].snapshot.manifest.id == together.manifest.id


def test_tv_query_does_not_cost_a_filing_its_pattern_nor_a_station_its_translator(sync, home):
    lms = Lms().station(1, "KAAA", pattern=PATTERN).filing(1, 40, "DRT", sites=[(39, -98)])
    sync(lms)
    synced, _ = sync(tv_query_line(filing=lms.tables["application"][0]["aapp_application_id"]))
    assert synced.changes == [] and protected(home) == [("KAAA", 25), ("KAAA", 40)]


def test_records_that_only_share_a_number_or_a_name_all_stay(sync, home):
    rows = [station_row("CAAA", entity_type="TV_CA", facility_id=1), station_row("KAAA", 25, 38.501)]
    rows += [station_row("WAAA1", 16, entity_type=kind) for kind in ("BAS", "PLCMRS", "TV_TRANSLATOR")]
    sync(Lms().station(1, "KAAA"), rows)
    assert protected(home) == [("CAAA", 25), ("KAAA", 25)]
    assert protected(home, "bas_links") == protected(home, "land_mobile") == [("WAAA1", 16)]


def test_the_same_files_handed_over_again_are_no_newer(sync, home):
    sync(many(1), time=now() - timedelta(days=8))
    sync(many(1))
    assert [round(each.age_days) for each in town.status(home).sources] == [8]


def test_a_source_can_be_dropped(sync, home):
    sync(many(1), [station_row()])
    with pytest.raises(InputError, match="no such source"):
        sync(drop=[Source.TVQ])
    run = tvws("sync", "--drop", "CSV_stations_us", "--home", home.root)
    assert "removed KAAA in stations" in run.stdout and protected(home) == [("K1", 25)]


def test_translators_of_unknown_stations_do_not_hold_lms_back(sync, home):
    lms = many(1)
    for number in range(2, 60):
        lms.station(number, f"K{number}", 30, "LPT", primary="KGONE")
    assert sync(lms)[0].problems == {} and len(town.status(home).unprotected) == 58
