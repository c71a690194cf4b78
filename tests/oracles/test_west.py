"""Against UC Berkeley's WEST, given the stations as WEST reads them. `pytest -s` prints the figures."""

import csv
from collections import defaultdict

import numpy as np

from tvws.geo.places import Box, Position
from tvws.jobs.inputs import current_snapshot
from tvws.protection import exact
from tvws.protection.gather import Inputs, gather
from tvws.records.facilities import Facilities
from tvws.rules import rule_set

CLASSES = {
    "fixed_lt3m": "fixed_3m",
    "fixed_3to10m": "fixed_10m",
    "fixed_10to30m": "fixed_30m",
    "portable": "portable_100mw",
}


def test_tv_verdicts_match_wherever_the_margin_is_over_1_km(shared, national):
    stations = tuple(
        each.model_copy(update={"haat_m": float(np.clip(each.haat_m or 0, 30, 1600))})
        for each in current_snapshot(national[0]).table("stations")
        if each.country == "US" and each.service != "DD"
    )
    with (shared / "oracles/west_points.csv").open() as file:
        rows = list(csv.DictReader(file))
    points = list(dict.fromkeys(Position(float(row["lat"]), float(row["lon"])) for row in rows))
    rules = rule_set("fcc-2011")
    protections = gather(
        Inputs(Facilities(stations), [], None, rules), [Box.at(point) for point in points], []
    )
    blocked = defaultdict(set)
    for hit in exact.hits((each for each in protections if each.reason.kind == "TV station"), points):
        for index in hit.points:
            for case in hit.limit.cases:
                blocked[points[index], case, hit.limit.co_channel].update(hit.limit.channels)

    verdicts, differences = 0, []
    for row in rows:
        point, device = Position(float(row["lat"]), float(row["lon"])), rules.device(CLASSES[row["device"]])
        for column, co_channel in (("tv_cochannel", True), ("tv_adjacent", False)):
            theirs = {int(channel) for channel in row[f"{column}_blocked"].split()}
            margins = dict(pair.split(":") for pair in row[f"{column}_margin_km"].split())
            clear = {channel for channel in device.channels if abs(float(margins.get(str(channel), 20))) > 1}
            verdicts += len(clear)
            differences += [
                (row["point_id"], column, n)
                for n in (theirs ^ blocked[point, device.name, co_channel]) & clear
            ]
    print(f"{verdicts} verdicts: {len(differences)} differ")
    assert (len(stations), len(points), differences) == (7974, 300, [])
    assert verdicts > 100_000
