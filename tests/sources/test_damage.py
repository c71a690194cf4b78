"""One field of a valid record is damaged. The sync must protect as much or more, fail, or list somebody.

`UNRECOGNISABLE` is the damage that leaves another valid record. docs/doubts.md names the same.
"""

import re
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from tests import town
from tests.fcc import Lms, Uls, tv_query_line
from tests.files import microphone_row, moved, station_row, terrain_at, write_tile
from tests.wavedb import of_every_kind
from tvws.errors import TvwsError
from tvws.geo.places import Box, Position
from tvws.jobs.inputs import load_inputs
from tvws.jobs.unprotected import open_problems
from tvws.protection import exact
from tvws.protection.gather import gather
from tvws.rules import rule_set
from tvws.settings import Settings
from tvws.storage.home import Home
from tvws.times import Hours

pytestmark = pytest.mark.slow

RULES, HOURS = rule_set("fcc-2011"), Hours(town.START, 24)
OPENS = "opens a channel in silence"
AREA = [Box(-100, 37, -97, 42)]
CONTROL = {
    "control.csv": "\n".join(
        map(",".join, zip(*((k, str(v)) for k, v in station_row("KCTL", 8).items()), strict=True))
    )
}

DAMAGES = {
    "blank": lambda text, separator: "",
    "sign": lambda text, separator: text[1:] if text.startswith("-") else f"-{text}",
    "unit up": lambda text, separator: _scaled(text, 1000),
    "unit down": lambda text, separator: _scaled(text, 0.001),
    "feet": lambda text, separator: _scaled(text, 3.2808),
    "separator": lambda text, separator: f"{text[:1]}{separator}{text[1:]}",
    "flag": lambda text, separator: {"Y": "N", "N": "Y", "S": "N", "W": "E", "A": "?"}.get(text, "?"),
}

# By source, as a pattern for the file and column, with the damages that cannot be recognised there.
_ROTATION = {"rotation": {"blank", "unit down", "feet"}}
UNRECOGNISABLE = {
    "lms": _ROTATION
    | {
        "primary_station": {"blank"},
        "license_filing_version.active_ind": {"flag"},
        "afac_facility_id": set(DAMAGES) - {"separator"},
        "erp_kw": {"unit down", "unit up"},
        "aafv_field_value": {"unit down"},
    },
    # The seconds of a latitude, and a frequency.
    "uls": {r"LO\.21": {"blank", "unit down"}, r"FR\.10": {"unit down", "feet"}},
    "wavedb": _ROTATION | {"antenna_pattern": {"blank"}},
    "csv": _ROTATION | {"relative_field": {"unit down"}},
}


def _scaled(text, factor):
    return re.sub(r"^-?\d+\.?\d*(?=$| +(kW|m)$)", lambda found: f"{float(found[0]) * factor:.10g}", text)


def lms():
    tables = Lms().station(
        1, "KAAA", erp=5, pattern=(1, 0.8, 0.5, 0.8, 0.9, 0.7), antenna={"aant_rotation_deg": 40}
    )
    tables.filing(1, 30, kind="S", purpose="STA", sites=[(38.5, -98.4)])
    tables.station(2, "K35AA", 35, "LPT", primary=1, sites=[(39.2, -98.5)])
    return {name: data.decode() for name, data in tables.members().items()}


def tv_query():
    return {"list.txt": tv_query_line(erp="5.") + tv_query_line("KBBB", 2, 30, 39.25, filing="e" * 32) * 2}


def uls():
    links = Uls().link("WCTL9", lat=41.5).link("WAAA1", lat=40.26).members()
    bases = Uls().base("WCTL8", "PW", lat=37.2, mhz=500.5).base("WBBB2", "PW", lat=39.26).members()
    return {
        f"{n}/{name}": data.decode() for n, each in enumerate((links, bases)) for name, data in each.items()
    }


def wavedb():
    found = of_every_kind()
    del found.tables["fcc_tv_station"][1:]
    found.tables["fcc_tv_station"][0] |= {"antenna_rotation": 40.0, "city": "HAYS"}
    texts = {name: data.decode() for name, data in found.members().items()}
    return {
        name: re.sub(r'"[^"]*"', lambda each: each[0].replace(",", "\0"), text)
        for name, text in texts.items()
    }


def entity_csv():
    parent = {"parent_latitude": 38.5, "parent_longitude": -98.5}
    rows = {
        "station": station_row(erp_watts=5000, rcagl_meters=100, antenna_id=7, antenna_rotation_degrees=40),
        "site": {
            "uid": "K35AA",
            "entity_type": "TV_TRANSLATOR",
            "channel": 25,
            "latitude": 39.2,
            "longitude": -98.5,
        }
        | parent,
        "base": {
            "uid": "WBBB2",
            "entity_type": "PLCMRS",
            "channel": 16,
            "latitude": 39.2,
            "longitude": -98.5,
        },
        "microphones": microphone_row(geometry="38.5 -98.5; 38.6 -98.5"),
    }
    files = {
        f"{name}.csv": f"{','.join(row)}\n{','.join(map(str, row.values()))}\n" for name, row in rows.items()
    }
    fields = "".join(f"7,{60 * n},{each}\n" for n, each in enumerate((1, 0.8, 0.5, 0.8, 0.9, 0.7)))
    return files | {"patterns.csv": f"antenna_id,azimuth_deg,relative_field\n{fields}"}


SOURCES = {
    "lms": (lms, "|"),
    "tvq": (tv_query, "|"),
    "uls": (uls, "|"),
    "wavedb": (wavedb, ","),
    "csv": (entity_csv, ","),
}


@cache
def fields_of(source):
    """Each that holds something, as its file, line, place in the line, and name."""
    files, separator = SOURCES[source][0](), SOURCES[source][1]
    found = []
    for name, text in files.items():
        lines = [line.split(separator) for line in text.splitlines()] * (not name.endswith("counts"))
        headed = source not in ("tvq", "uls")
        for number, cells in list(enumerate(lines))[headed:]:
            for index, cell in enumerate(cells):
                if cell.strip() not in ("", "-", "^"):
                    found.append(
                        (name, number, index, f"{Path(name).stem}.{lines[0][index] if headed else index}")
                    )
    return found


def damaged(source, field, damage):
    (make, separator), (name, number, index, _) = SOURCES[source], field
    files = make()
    lines = [line.split(separator) for line in files[name].split("\n")]
    before = lines[number][index].strip()
    lines[number][index] = DAMAGES[damage](before, separator)
    changed = lines[number][index] != before
    return files | {name: "\n".join(map(separator.join, lines))} if changed else None


@cache
def points():
    centres = [Position(lat, -98.5) for lat in (38.5, 39.2, 40.0, 40.26, 41.0)] + [Position(38.6, -98.5)]
    distances_km = [0, 0.9, *np.arange(2, 100, 1.5)]
    return [
        moved(each, bearing, km) for each in centres for bearing in range(0, 360, 30) for km in distances_km
    ]


def outcome(files, terrain, slack_km=0):
    """The channels that are closed, by point, case and hour; or a word for why that does not matter."""
    with TemporaryDirectory() as folder:
        for name, text in (files | CONTROL).items():
            (path := Path(folder, "in", name)).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text.replace("\0", ","), "utf-8", newline="")
        home = Home(Path(folder, "home"))
        try:
            synced, _ = town.sync(home, Path(folder, "in"))
        except TvwsError:
            return "fails the sync"
        if synced.failures or open_problems(chosen := Settings(home=home.root)).unprotected:
            return "lists somebody as unprotected"
        protections = gather(load_inputs(chosen, synced.snapshot, terrain, RULES), AREA, [])
    hits = exact.hits(protections, points(), slack_km)
    static_masks, booked, _ = exact.closed_by_protections(hits, len(points()), RULES, HOURS)
    return booked | static_masks[:, :, None]


def level_terrain(folder):
    """On which the three heights of each station agree."""
    return terrain_at(write_tile(folder / "level.tif", -100, 37, -97, 42, lambda *_: 500))


@pytest.fixture(scope="module")
def terrain(tmp_path_factory):
    return level_terrain(tmp_path_factory.mktemp("level"))


@pytest.fixture(scope="module")
def undamaged(terrain):
    return cache(lambda source: outcome(SOURCES[source][0](), terrain))


def is_recognisable(source, name, damage):
    return not any(
        re.search(pattern, name) and damage in each
        for pattern, each in UNRECOGNISABLE.get(source, {}).items()
    )


def result_of(before, files, terrain):
    # The rules locate things to 50 m.
    if isinstance(after := outcome(files, terrain, slack_km=0.05), str):
        return after
    return OPENS if (before & ~after).any() else "protects as much, or more"


@pytest.mark.parametrize("source", SOURCES)
@settings(max_examples=20)
@given(data=st.data(), damage=st.sampled_from(list(DAMAGES)))
def test_damage_never_opens_a_channel_in_silence(source, terrain, undamaged, data, damage):
    field = data.draw(st.sampled_from(fields_of(source)))
    assume(is_recognisable(source, field[3], damage) and (files := damaged(source, field, damage)))
    assert not isinstance(undamaged(source), str)
    assert result_of(undamaged(source), files, terrain) != OPENS


def test_the_comparison_sees_a_weaker_station(terrain, undamaged):
    weaker = tv_query() | {"list.txt": tv_query()["list.txt"].replace("5.  kW", "3.  kW")}
    assert result_of(undamaged("tvq"), weaker, terrain) == OPENS
