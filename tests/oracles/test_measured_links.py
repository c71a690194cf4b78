"""Predicted links against measured ones. The biases and spreads were worked out apart from this code."""

import json

import pytest

from benchmarks import measured_links
from tests import town
from tests.files import write_csv
from tvws.storage.home import Home


@pytest.mark.parametrize(
    ("measure", "paths", "bias_db", "spread_db", "bias_with_clutter_db"),
    [
        (measured_links.stillwater, 14, 6.2, 5.4, -2.9),
        (measured_links.brazil, 18, 22.5, 5.8, -3.5),
        (measured_links.beyond_the_horizon, 42, 3.8, 13.7, None),
    ],
)
def test_the_bias_and_spread_of_each_set(shared, measure, paths, bias_db, spread_db, bias_with_clutter_db):
    measured = measure(shared)
    assert len(measured.rows) == paths
    assert measured.errors_db.mean() == pytest.approx(bias_db, abs=0.3)
    assert measured.errors_db.std(ddof=1) == pytest.approx(spread_db, abs=0.3)
    if bias_with_clutter_db:
        assert measured.errors_with_clutter_db.mean() == pytest.approx(bias_with_clutter_db, abs=0.3)


def test_a_plan_of_stillwater_counts_on_no_more_than_was_measured(shared, tvws_in, tmp_path):
    every_row = measured_links.read_rows(shared, "stillwater_602mhz.csv")
    rows = [row for row in every_row[1:] if row["linked"] == "1"]
    ends = [("tower", "tx", rows[0]), *(("customer", "rx", row) for row in rows)]
    sites = [
        {"role": role, "lat": row[f"{end}_lat"], "lon": row[f"{end}_lon"], "height_m": row[f"{end}_agl_m"]}
        for role, end, row in ends
    ]
    gain_dbi = (measured_links.stillwater_level_at_no_loss_dbm(every_row) - 27.78) / 2
    radio = tmp_path / "radio.toml"
    radio.write_text(f"tower = {{power_dbm = 27.78, gain_dbi = {gain_dbi}}}\ncustomer.gain_dbi = {gain_dbi}")
    town.load(home := Home(tmp_path / "home"), tmp_path)
    status, out, errors = tvws_in(
        *("plan", write_csv(tmp_path / "sites.csv", sites), "--radio", radio, "--channels", 35, "--json"),
        *("--home", home.root, "--rules", "fcc-2024", "--terrain", shared / "terrain"),
    )
    assert status == 0, errors
    plan = json.loads(out)
    spare_db = [
        float(row["rx_dbm"]) - (link["down"]["level_dbm"] - plan["radio"]["fade_margin_db"])
        for row, link in zip(rows, plan["links"], strict=True)
    ]
    assert sum(db >= 0 for db in spare_db) >= 12
    # Nor is that bought by gloom: the levels are under-predicted by the bias and the margin, and no more.
    assert sum(spare_db) / 14 == pytest.approx(2.9 + 8, abs=0.5)
    for row, link in zip(rows, plan["links"], strict=True):
        assert link["distance_km"] == pytest.approx(float(row["km"]), abs=0.03)
        assert link["azimuth_deg"] == pytest.approx(float(row["azimuth_deg"]) + 180, abs=1)
