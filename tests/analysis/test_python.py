"""The analysts' Python functions."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import tvws
from tests import town

EVENING = "2014-07-10T18:00Z"


def test_many_points_get_what_the_lookup_gives_each(built_town):
    random = np.random.default_rng(1)
    pairs = [
        (38.5, -98.5),
        *zip(random.uniform(38.4, 38.6, 40), random.uniform(-98.6, -97.9, 40), strict=True),
    ]
    points = pd.DataFrame([*pairs, (0, 180)], columns=["Latitude", "Longitude"], index=range(100, 142))
    found = tvws.channels_at(points, at=EVENING, home=built_town.root)
    expected = [tvws.channels(*each, at=EVENING, home=built_town.root)["channels"] for each in pairs]
    assert found.tvws_channels.tolist() == [*expected, None] and expected[0] == town.FIXED_WHILE_BOOKED
    assert found.loc[100, "tvws_longest_block"] == 13 and np.isnan(found.loc[141, "tvws_channel_count"])
    assert list(points.columns) == ["Latitude", "Longitude"] and found.attrs["device"] == "fixed_30m"
    assert tvws.channels_at(pairs, at=EVENING, home=built_town.root).tvws_channels.tolist() == expected
    assert tvws.channels_at([], home=built_town.root).empty
    with pytest.raises(tvws.TvwsError, match="row 1: the latitude nan"):
        tvws.channels_at([(38.5, -98.5), (np.nan, 0)], home=built_town.root)


def test_a_summary_is_the_commands_table(ask, built_town):
    ask("export", "summary", "--by", "county", "--device", "all", "--out", "c.parquet")
    with pytest.warns(UserWarning, match="People are not counted"):
        frame = tvws.summary("county", device="all", home=built_town.root)
    columns = ["geoid", "device", "served_km2", "mean_channels"]
    assert frame[columns].values.tolist() == pd.read_parquet("c.parquet")[columns].values.tolist()
    assert frame.start[0] == town.START and frame.people.dtype == float


def test_two_maps_share_a_scale(built_town):
    left, right = Figure().subplots(1, 2)
    scales = [
        tvws.draw_map(axes, device=device, scale=(20, 45), colours="Cividis", home=built_town.root)
        for axes, device in ((left, "fixed_30m"), (right, "portable_40mw"))
    ]
    assert scales[0].get_clim() == scales[1].get_clim() == (19.5, 45.5)
    shown = {tuple(each) for each in left.images[0].get_array().reshape(-1, 4).tolist()}
    assert {tuple(scales[1].to_rgba(count, bytes=True)) for count in (20, 42, 44)} <= shown
    assert tuple(scales[1].to_rgba(30, bytes=True)) not in shown
