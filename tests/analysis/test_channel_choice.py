"""`--channels` in every output, and areas that are only partly served."""

import csv
import io
import json
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.figure import Figure
from PIL import Image

import tvws
from tests import town
from tests.files import GRS80, station_row, write_csv
from tvws.analysis.colours import CLOSED_RGB, OPEN_RGB
from tvws.analysis.paths import files_at
from tvws.analysis.selection import ChannelChoice
from tvws.errors import InputError

NOON = "2014-07-10T12:00Z"
HALL = town.HALL.lat, town.HALL.lon
EAST = 38.5, -97.91  # where the station takes only 25
AROUND_THE_HALL = "-98.51,38.49,-98.49,38.51"


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def words_in(picture):
    return " ".join(ElementTree.parse(picture).getroot().itertext())


def write_areas(path, **areas):
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": shapely.geometry.mapping(area)}
        for name, area in areas.items()
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


@pytest.fixture
def people(tmp_path):
    rows = [{"lat": lat, "lon": lon, "people": n} for (lat, lon), n in ((HALL, 700), (EAST, 300))]
    return write_csv(tmp_path / "people.csv", rows)


@pytest.mark.parametrize(
    ("listed", "name", "count"),
    [
        ("UHF", "UHF channels 14-36, 38-51", 37),
        ("14 \N{EN DASH} 69", "UHF channels 14-36, 38-51", 37),
        ("High VHF; 21", "channels 7-13, 21", 8),
        (21, "channel 21", 1),
        (range(21, 24), "channels 21-23", 3),
        (["vhf", "uhf"], "all channels", 47),
    ],
)
def test_a_list_is_read_as_people_write_it(built_town, listed, name, count):
    about = files_at(built_town.root).description
    choice = ChannelChoice.of(about, listed)
    assert (choice.name, choice.count(about)) == (name, count)


@pytest.mark.parametrize(
    ("listed", "fault"),
    [
        ("21,37", "may use channel 37"),
        ("60-69", "channels 60-69"),
        ("30-21", "'30-21' is not"),
        (",", "no channel"),
    ],
)
def test_a_list_that_cannot_be_meant_is_refused(built_town, listed, fault):
    with pytest.raises(InputError, match=fault):
        tvws.channels_at([HALL], channels=listed, home=built_town.root)


def test_a_summary_counts_only_the_chosen_channels(ask, people):
    def summary(*flags):
        [row] = rows_of(ask("export", "summary", "--population", people, "--at", NOON, *flags)[1])
        return row

    # The hall has 23 and 27 of these, and the east has all but 25.
    row = summary("--channels", "23-27")
    assert (row["selection"], row["max_channels"], row["mean_channels_by_person"]) == (
        "channels 23-27",
        "4",
        "2.6",
    )
    assert (row["people_with_2"], row["people_with_block_of_2"]) == ("1000", "300")
    assert not any(column.startswith("uhf_") for column in row)
    every, uhf = summary(), summary("--channels", "uhf")
    beside = {
        column.removeprefix("uhf_"): cell for column, cell in every.items() if column.startswith("uhf_")
    }
    assert len(beside) > 20 and beside.items() <= uhf.items()
    assert float(every["mean_channels_by_person"]) - float(uhf["mean_channels_by_person"]) == pytest.approx(
        10
    )
    booked = summary("--channels", "30", "--hours", 8)
    assert (
        3 < float(booked["booked_km2"]) < 5
        and summary("--channels", "21", "--hours", 8)["booked_km2"] == "0.0"
    )


def test_a_summary_is_the_same_without_the_run_files(town_home):
    asked = {"device": "all", "at": NOON, "hours": 8, "population": "none", "home": town_home.root}
    run_files = list(town_home.run_files.iterdir())
    quick = tvws.summary("county", **asked)
    run_files[0].write_bytes(run_files[0].read_bytes()[:-100] + bytes(100))
    for path in run_files[1:]:
        path.unlink()
    pd.testing.assert_frame_equal(tvws.summary("county", **asked), quick)


def test_any_polygon_has_the_cells_whose_centres_it_holds(built_town, tmp_path):
    random = np.random.default_rng(31)
    corners = random.uniform((-98.6, 38.4), (-97.9, 38.6), (6, 7, 2))
    areas = {f"star {n}": shapely.make_valid(shapely.Polygon(ring)) for n, ring in enumerate(corners)}
    areas["ring"] = (
        shapely.Point(-98.0, 38.5).buffer(0.08).difference(shapely.Point(-98.01, 38.5).buffer(0.05))
    )
    file = write_areas(tmp_path / "areas.geojson", **areas)
    table = tvws.summary(file, population="none", at=NOON, home=built_town.root)
    grid = tvws.open_grid(built_town.root).sel(lat=slice(38.4, 38.6), lon=slice(-98.6, -97.9))
    counts = grid.channel_count.sel(device_class="fixed_30m").isel(time=12).values
    for area, row in zip(areas.values(), table.itertuples(), strict=True):
        km2 = shapely.contains_xy(area, *np.meshgrid(grid.lon, grid.lat)) * grid.cell_km2.values[:, None]
        assert row.served_km2 == pytest.approx(km2.sum(), abs=1e-3)
        assert row.mean_channels == pytest.approx(np.average(counts, weights=km2), abs=1e-4)


def test_sites_and_points_get_the_chosen_channels(ask, built_town, people):
    hall, east = rows_of(ask("export", "sites", people, "--channels", "23-28", "--at", NOON)[1])
    assert (hall["tvws_channels"], hall["tvws_channel_count"], hall["tvws_longest_block"]) == (
        "23; 27; 28",
        "3",
        "2",
    )
    assert (east["tvws_longest_block"], east["tvws_selection"]) == ("3", "channels 23-28")
    points = tvws.channels_at([HALL], channels=[23, 24, 30], at=NOON, hours=8, home=built_town.root)
    assert points.tvws_channels.tolist() == [[23]] and points.attrs["selection"] == "channels 23-24, 30"


def test_a_map_shows_where_a_block_can_be_had(ask, tmp_path):
    def has_block(channels, size):
        asked = (
            "--bbox",
            AROUND_THE_HALL,
            "--channels",
            channels,
            "--block",
            size,
            "--at",
            NOON,
            "--width",
            600,
        )
        assert ask("map", *asked)[0] == 0
        pixels = np.array(Image.open(tmp_path / "map.png"))[..., :3]
        return (pixels == OPEN_RGB).all(axis=2).sum() > (pixels == CLOSED_RGB).all(axis=2).sum()

    assert has_block("21-28", 3) and not has_block("21-28", 4) and not has_block("12-15,24-26", 3)
    assert "--block 4 is not 1 to 2" in ask("map", "--channels", "12-15", "--block", 4)[2]
    assert "leave out --block" in ask("map", "--channel", 21, "--block", 2)[2]


def test_a_map_frames_and_names_the_users_polygons(ask, built_town, tmp_path):
    areas = write_areas(tmp_path / "a.geojson", **{"$Co-op$ <1>": shapely.box(-98.4, 38.45, -98.3, 38.5)})
    assert ask("map", "--outline", areas, "--channels", "uhf", "--block", 3, "--out", "a.svg")[0] == 0
    words = words_in(tmp_path / "a.svg")
    assert all(text in words for text in ("$Co-op$ <1>", "3 UHF channels in a row", "14-36, 38-51"))
    axes = Figure().add_subplot()
    tvws.draw_map(axes, outline=areas, home=built_town.root)
    assert np.ptp(axes.get_xlim()) == pytest.approx(10_600, rel=0.05)  # metres; the polygon spans 8,700


def test_a_difference_is_of_the_chosen_channels(town_home, tvws_in, tmp_path):
    town.sync(town_home, write_csv(tmp_path / "stations.csv", [station_row(channel=10)]))
    town.build(town_home, None, terrain=(str(town.write_terrain(tmp_path)),))
    command = "diff", "--home", town_home.root, "--population", "none", "--channels"
    change = json.loads(tvws_in(*command, "25,9-10", "--json", "--out", "changes.geojson")[1])
    assert (list(change["gained"]["km2_by_channel"]), list(change["lost"]["km2_by_channel"])) == (
        ["25"],
        ["9", "10"],
    )
    drawn = json.loads((tmp_path / "changes.geojson").read_text())
    assert drawn["selection"] == change["selection"] == "channels 9-10, 25"
    assert "Nothing was gained or lost" in tvws_in(*command, "40-45")[1]


def test_an_area_that_is_partly_served_says_so(ask, built_town, tmp_path):
    areas = {
        "within": shapely.box(-98.4, 38.45, -98.3, 38.5),
        "half": shapely.box(-98.4, 38.5, -98.3, 38.7),
        "into another square": shapely.box(-99.6, 38.45, -98.35, 38.5),
        "beyond": shapely.box(-101, 38.45, -100, 38.5),
    }
    table = tvws.summary(
        write_areas(tmp_path / "a.geojson", **areas), population="none", home=built_town.root
    )
    assert table.share_served.tolist() == pytest.approx([1, 0.5, 0.2, 0], abs=0.002)
    assert table.area_note[[0, 2, 3]].tolist() == ["", "only partly served: 20% of its land", "not served"]
    code, out, err = ask("export", "summary", "--state", "KS", "--population", "none", "--plot", "a.svg")
    [kansas] = rows_of(out)
    box_km2 = GRS80.geometry_area_perimeter(shapely.box(-98.6, 38.4, -97.9, 38.6))[0] / 1e6
    assert float(kansas["share_served"]) == pytest.approx(box_km2 / 213_100, abs=1e-4)
    assert (
        code == 0 and "Kansas: only partly served" in err and "Part of Kansas" in words_in(tmp_path / "a.svg")
    )
    [nation] = rows_of(ask("export", "summary", "--by", "nation", "--population", "none")[1])
    assert nation["name"] == "Part of the United States" and nation["area_note"].startswith("only partly")


@pytest.mark.parametrize(
    ("command", "column"), [(["summary"], "warnings"), (["sites", "people.csv"], "tvws_warnings")]
)
def test_the_notes_stand_once_where_a_format_has_room(ask, people, tmp_path, command, column):
    [row, *_] = rows_of(ask("export", *command)[1])
    warning = row[column]
    assert "has expired" in warning
    _, out, err = ask("export", *command, "--no-notes")
    assert "has expired" not in out and "has expired" in err and len(rows_of(out)[0]) == len(row) - 3
    ask("export", *command, "--out", "a.xlsx")
    ask("export", *command, "--out", "a.parquet")
    sheets = pd.read_excel(tmp_path / "a.xlsx", sheet_name=None)
    parquet = pd.read_parquet(tmp_path / "a.parquet")
    assert column not in sheets["tvws"] and column not in parquet
    assert dict(sheets["notes"].values)["warnings"] == parquet.attrs["warnings"] == warning
