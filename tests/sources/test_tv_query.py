import pytest

from tests.fcc import of_kind, read, reasons, tv_query_line
from tests.files import km_between
from tvws.errors import InputError
from tvws.geo.places import Position
from tvws.records.facilities import Station
from tvws.report import Outcome
from tvws.sources.datum import to_nad83


@pytest.fixture
def load(tmp_path):
    def load(*lines, encoding="utf-8"):
        (tmp_path / "list").write_text("".join(lines), encoding)
        batch, report = read(tmp_path / "list")
        return of_kind(batch, Station), report

    return load


@pytest.mark.parametrize(("parts", "shift_m"), [(39, 31), (40, 31), (42, 0)])
def test_all_three_layouts_are_read_and_the_old_ones_are_nad27(load, parts, shift_m):
    [station], _ = load("\n", tv_query_line(parts=parts, erp=".25"))
    assert (station.call_sign, station.channel, station.erp_kw) == ("KAAA", 25, 0.25)
    assert (station.height_amsl_m, station.haat_m, station.antenna_id, station.rotation_deg) == (
        600,
        None,
        "77",
        40,
    )
    assert km_between(station.position, Position(38.5, -98.5)) * 1000 == pytest.approx(shift_m, abs=5)


@pytest.mark.parametrize(
    ("old", "by_nadcon"),
    [
        ((39.224079, -98.541807), (39.2240887, -98.5421518)),
        ((47.61, -122.33), (47.6098206, -122.3312376)),
        ((21.31, -157.86), (21.3068357, -157.8572568)),
        ((18.4, -66.1), (18.3980042, -66.0996106)),
    ],
    ids=["Kansas", "Seattle", "Honolulu", "San Juan"],
)
def test_the_datum_shift_is_within_15_m_of_nadcon(old, by_nadcon):
    assert km_between(to_nad83(Position(*old)), Position(*by_nadcon)) < 0.015


def test_where_there_is_no_shift_it_says_so(load):
    [station], report = load(tv_query_line(lat=13.5, lon=144.75, parts=39))
    assert station.position == Position(13.5, 144.75)
    assert "line 1: KAAA is where no shift from NAD27 is known" in reasons(report, Outcome.DOUBTFUL)


def test_licences_and_licence_applications_count_but_permits_do_not(load):
    def old(facility, channel, status, number, **more):
        named = {"status": status, "number": number, "application": channel, "service": "DT"}
        return tv_query_line(facility=facility, channel=channel, parts=39, **named | more)

    found, _ = load(
        *(old(1, 21, "LIC", "BLCDT  -20100101AAA"), old(1, 22, "APP", "BLCDT  -20090101AAA")),
        *(old(2, 23, "LIC", "BLCDT  -20100101AAA"), old(2, 24, "APP", "BPCDT  -20110101AAA")),
        *(old(3, 26, "LIC", "BLCDT  -20090101AAA"), old(3, 25, "LIC", "BLCDT  -20100101AAA")),
        *(old(4, 27, "CP", "BPCDT  -20100101AAA"), old(3, 28, "LIC", "BXLCDT -20110101AAA", service="DX")),
        old(5, 29, "GRANT", "-", country="MX"),
    )
    assert sorted(each.channel for each in found) == [21, 22, 23, 25, 29]


def test_a_licence_with_a_serial_number_is_newer_than_one_with_a_dated_number(load):
    before_the_repack = tv_query_line(channel=45, number="BLCDT-20090612AFT", application=1317036, filing="a")
    translators = [tv_query_line(channel=n, service="LPT", filing=f"c{n}") for n in (15, 16)]
    found, _ = load(before_the_repack, tv_query_line(channel=25, filing="b"), *translators)
    assert sorted(each.channel for each in found) == [15, 16, 25]


def test_a_blank_last_field_does_not_change_the_layout(load):
    lines = [tv_query_line(name, number).replace("|-  |\n", "| |\n") for number, name in enumerate("AB", 1)]
    assert [each.position for each in load(*lines)[0]] == [Position(38.5, -98.5)] * 2


def test_saved_another_way_it_gives_the_same_stations(load):
    lines = [tv_query_line(), tv_query_line("KBBB", 2)]
    expected = load(*lines)[0]
    assert load("Search results\n", *(line.lower() for line in lines * 2), encoding="utf-16")[0] == expected
    for separator in ",;\t":
        assert load(*(line[:-2].replace("|", separator) + "\n" for line in lines))[0] == expected
    assert load(*(line.replace("|", ";").replace(".0 ", ",0 ") for line in lines))[0] == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (tv_query_line() * 2 + tv_query_line()[:100], "line 3: .* cut off"),
        (tv_query_line() + tv_query_line()[:-3], "line 2: .* cut off"),
        (tv_query_line(parts=45), "no known layout"),
        (f"<html><pre>\n{tv_query_line()}", "a web page"),
    ],
    ids=["cut", "cut in the last field", "layout", "page"],
)
def test_a_damaged_list_is_refused(load, text, words):
    with pytest.raises(InputError, match=words):
        load(text)


@pytest.mark.parametrize(
    ("other", "doubt"),
    [
        ({"status": "STA", "channel": 30}, "special temporary authority"),
        ({"status": "APP", "channel": 30}, "pending application"),
        ({"status": "AMD", "erp": "9."}, "pending application"),
        ({"status": "", "channel": 30}, "unknown status"),
        ({"status": "CP", "channel": 30}, None),
        ({"status": "APP", "channel": 30, "call": "NEW"}, None),
    ],
    ids=str,
)
def test_whatever_may_be_on_the_air_stands_beside_the_licence(load, other, doubt):
    found, _ = load(tv_query_line(), tv_query_line(number="0000099999", filing="e" * 32, **other))
    assert [(each.channel, each.erp_kw) for each in found if not each.doubt] == [(25, 1)]
    assert [doubt in each.doubt for each in found if each.doubt] == [True] * bool(doubt)


def test_every_record_of_a_foreign_station_counts(load):
    lines = [tv_query_line(country="MX", lat=31, number=f"{n}", filing=f"{n}", erp=f"{n}.") for n in (1, 2)]
    assert len(load(*lines)[0]) == 2


@pytest.mark.parametrize(
    ("field", "text"), [(10, "HAYS|ETC"), (27, "A|B|C LLC"), (19, ""), (23, ""), (22, "")]
)
@pytest.mark.parametrize("others", [0, 1, 2])
def test_a_bar_in_free_text_and_a_blank_direction_or_second_are_recovered(load, field, text, others):
    cells = tv_query_line().split("|")
    lines = ["|".join([*cells[:field], text, *cells[field + 1 :]])]
    lines += [tv_query_line(f"K{n}", n) for n in range(2, 2 + max(others, "|" in text))]
    assert {(each.position, each.erp_kw) for each in load(*lines)[0]} == {(Position(38.5, -98.5), 1)}
    assert len(load(*lines)[0]) == len(lines)
