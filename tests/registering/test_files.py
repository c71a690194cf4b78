import csv
import json
from pathlib import Path

import jsonschema
import pytest

from tests.administrator import FORMS, FRIDAYS, TODAY, WHO, form
from tests.files import microphone_row, write_csv
from tvws.errors import InputError, RefusedError
from tvws.registering import files
from tvws.registering.form_conversion import as_forms

ROW = {"kind": "microphone", "call_sign": "KAAA", "channels": "30;31", "schedule": FRIDAYS} | WHO
ROW |= {"latitude": "38.5012", "longitude": "-98.5034"}


def take(administrator, path, **options):
    entries = files.entries_in_file(path, [])
    return administrator.service().register(entries, **options)


def saved(path, text):
    path.write_text(text)
    return path


@pytest.mark.parametrize("kind", ["json", "yaml", "csv"])
def test_an_export_reads_back_as_the_same_registrations(ours, new_administrator, tmp_path, kind):
    odd = form(organisation='=HYPERLINK("x")', contact="'@no: é", venue="- yes", schedule="Mondays 1-2pm ET")
    areas = form(points=[], quadrilaterals=["38.51 -98.5; 38.52 -98.5; 38.52 -98.51; 38.51 -98.51"] * 1)
    ours.add(*map(form, FORMS), odd, areas)
    forms = [each for registration in ours.registry.registrations() for each in as_forms(registration)]
    (tmp_path / "out").write_bytes(files.forms_as_file(forms, kind))
    steps, unchanged = take(ours, tmp_path / "out")
    assert (steps, len(unchanged)) == ([], 8)
    other = new_administrator("BBBB")
    with pytest.raises(RefusedError, match="8 faults"):
        take(other, tmp_path / "out")
    take(other, tmp_path / "out", adopt=True)
    assert other.registry.registrations() == ours.registry.registrations()


def test_forms_and_exports_fit_the_published_schema(ours):
    schema = json.loads((Path(__file__).parents[2] / "schemas/registrations-import.schema.json").read_text())
    ours.add(*map(form, FORMS))
    exported = [each for registration in ours.registry.registrations() for each in as_forms(registration)]
    jsonschema.validate([*map(form, FORMS), *exported], schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate([form(chanels=[21])], schema)


def test_cells_stay_text_in_a_spreadsheet():
    given = {
        "kind": "fixed_device",
        "organisation": "=1+1",
        "phone": "+1 785",
        "serial": "0042",
        "longitude": -98.5,
    }
    [row] = csv.DictReader(files.forms_as_file([given], "csv").decode("utf-8-sig").splitlines())
    assert [row[name] for name in given] == ["fixed_device", "'=1+1", "'+1 785", "'0042", "-98.5"]


@pytest.mark.parametrize(
    ("change", "options"),
    [
        (lambda row: row, {"encoding": "utf-16", "delimiter": "\t"}),
        (lambda row: row | {"latitude": "38,5012", "longitude": "\u221298,5034"}, {"delimiter": ";"}),
        (lambda row: {name.replace("_", " ").title(): value for name, value in row.items()}, {}),
        (lambda row: row | {"kind": "Licensed Microphone", "call_sign": " kaaa ", "channels": "30 - 31"}, {}),
        (lambda row: {name.replace("sation", "zation"): value for name, value in row.items()}, {}),
        (lambda row: row | {"notes": "ring twice", "serial": "N/A", "": ""}, {}),
    ],
)
def test_a_sheet_reads_the_same_however_it_was_saved(ours, tmp_path, change, options):
    ours.add(form())
    steps, unchanged = take(ours, write_csv(tmp_path / "sheet.txt", [change(ROW)], **options))
    assert (steps, len(unchanged)) == ([], 1)


def test_yaml_keeps_text_as_it_was_typed_and_may_share_a_contact(ours, tmp_path):
    device = "kind: device\n    fcc_id: abc-ws1\n    lat: 38.5412\n    lon: -98.4712\n    antenna_height_m: 9"
    text = f"registrations:\n  - &first\n    <<: {json.dumps(WHO)}\n    {device}\n    serial: 0012\n"
    steps, _ = take(ours, saved(tmp_path / "d.yaml", text + "  - {<<: *first, serial: no}\n"))
    assert [step.registration.uses[0].serial for step in steps] == ["0012", "no"]


def test_every_faulty_row_is_listed_by_its_line(ours, tmp_path):
    rows = [
        ROW,
        ROW | {"latitude": "north", "channels": "1"},
        ROW | {"kind": "radio"},
        ROW | {"phone": "", "channels": 9},
    ]
    path = write_csv(tmp_path / "bad.csv", [row | {"address": "12 Mill Road"} for row in rows])
    with pytest.raises(RefusedError) as caught:
        take(ours, path)
    assert [fault.removeprefix(f"{path} ")[:34] for fault in caught.value.faults] == [
        "line 3: channels: 1 is not a TV ch",
        "line 3: latitude: the value 'north",
        "line 4: kind 'radio' is unknown; c",
        "line 5: phone is missing (§15.713(",
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[{"kind": "mvpd",\n}]', "line 2 is not valid JSON"),
        ('{"kind": "mvpd", "kind": "venue"}', "'kind' is given twice"),
        ("[" * 100_000, "not valid JSON"),
        ("[3]", "entry 1: it is not a set of named fields"),
        (json.dumps(form(shedule="x")), "has no field 'shedule'"),
        (json.dumps(form(contact="a\0b")), "control character"),
        (json.dumps(form(contact="a" * 501)), "at most 500"),
        (json.dumps(form(channels=[[21]], points={"lat": 1})), "2 faults"),
        (json.dumps(form("fixed_device", latitude=float("nan"))), "not a number|finite"),
        ("- kind: mvpd\n  station: A\n  station: B\n", "'station' is given twice"),
        ("kind: !!python/object/apply:os.getcwd []\n", "line 1: could not determine a constructor"),
        ("just some words\n", "is not JSON, YAML, or CSV"),
        ("kind,station\nmvpd,KAAA,extra\n", "line 2: the row has 3 fields"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_file_is_named_with_its_cause(ours, tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        take(ours, saved(tmp_path / "given", text))


def test_a_file_past_the_limit_is_refused_unread(ours, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(64 * 2**20 + 1)
    with pytest.raises(InputError, match="larger than 64 MB"):
        take(ours, tmp_path / "huge.csv")


def test_another_databases_records_must_be_adopted_and_are_then_kept_as_they_are(ours, tmp_path):
    path = write_csv(tmp_path / "theirs.csv", [microphone_row("140101SPBR0000001", registrar="SPBR")])
    with pytest.raises(RefusedError, match="record of SPBR; to take it over as it is, use --adopt"):
        take(ours, path)
    take(ours, path, adopt=True)
    [listed] = ours.listed().values()
    assert (listed.id, listed.origin, listed.registration.adopted_from) == (
        "140101SPBR0000001",
        "own",
        "SPBR",
    )
    assert "our checks would refuse it: call_sign is missing (§15.713(h)(8))" in listed.flags
    assert take(ours, path, adopt=True)[0] == [] and ours.service().expire(TODAY)


def test_a_devices_place_and_height_are_read_as_a_sites_are(ours, tvws_in, tmp_path):
    device = {
        name: value
        for name, value in form("fixed_device").items()
        if "itude" not in name and "height" not in name
    }
    place = {"lat_deg": 38, "lat_min": 30, "lon_deg": -98, "lon_min": 30}
    path = write_csv(tmp_path / "a.csv", [device | place | {"Antenna height (ft)": "", "Altitude": 12}])
    flags = "registrations", "import", path, "--home", ours.home.root, "--terrain", "flat"
    code, _, errors = tvws_in(*flags)
    assert code == 1 and "above the ground or the sea" in errors and "--column Altitude=height" in errors
    assert tvws_in(*flags, "--column", "Altitude=height")[0] == 0
    [entry] = files.entries_in_file(path, [], {"Altitude": "height"})
    assert [entry.content[name] for name in ("latitude", "longitude", "antenna_height_m")] == [
        38.5,
        -98.5,
        12,
    ]


def test_a_column_of_further_channels_is_not_passed_over(ours, tmp_path):
    with pytest.raises(RefusedError, match="Backup channel '33' is not a field"):
        take(ours, write_csv(tmp_path / "a.csv", [ROW | {"Backup channel": 33, "Stage height": 2}]))
    assert take(ours, write_csv(tmp_path / "a.csv", [ROW | {"Backup channel": "", "Stage height": 2}]))[0]


def test_a_calendars_event_with_no_length_is_flagged(ours, tmp_path):
    events = ("SUMMARY:Doors\nDTSTART:20250117T170000Z", "DTSTART:20250117T180000Z\nDURATION:PT1H")
    text = "BEGIN:VCALENDAR\n" + "".join(f"BEGIN:VEVENT\n{e}\nEND:VEVENT\n" for e in events) + "END:VCALENDAR"
    [step], _ = take(ours, saved(tmp_path / "a.json", json.dumps(ROW | {"schedule": text})))
    assert "'Doors' has no length, and is not booked" in step.flags
