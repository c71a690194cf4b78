"""The grid in service, as the portal's page needs to know it."""

from datetime import datetime

from tvws.geo.towns import CREDIT as TOWNS_CREDIT
from tvws.grid.answer import operator_warnings
from tvws.grid.reader import Grid
from tvws.lookup.fitness import fitness_of
from tvws.lookup.pending.overlay import revision_of
from tvws.portal.page_models import GridInfo
from tvws.records.summary import records_line
from tvws.rules import rule_set
from tvws.rules.model import DeviceClass, RuleSet
from tvws.settings import Settings
from tvws.storage.home import Home


def grid_info(in_service: Grid, zarr_url: str, settings: Settings, time: datetime) -> GridInfo:
    from tvws.analysis.colours import CLOSED_RGB, OPEN_RGB, count_palette  # which loads matplotlib

    grid = in_service.description
    fitness = fitness_of(grid, Home.of(settings), time)
    rules = rule_set(grid.rules, grid.profiles)
    main = grid.regions.get("conus") or next(iter(grid.regions.values()))
    counts = count_palette(grid)[: len(grid.channel_edges_mhz) + 1, :3].tolist()
    return GridInfo(
        **grid.model_dump(
            include={"generation", "rules", "created", "start", "hour_count", "default_device", "records"}
        ),
        zarr_url=zarr_url,
        now=time,
        device_classes=grid.max_eirp_dbm,
        channels=grid.channel_edges_mhz,
        bbox=grid.inputs.bbox or (main.west, main.south, main.east, main.north),
        colours={
            name: [f"#{bytes(each).hex()}" for each in colours]
            for name, colours in (("count", counts), ("channel", (CLOSED_RGB, OPEN_RGB)))
        },
        revision=revision_of(in_service),
        records_in_words=records_line(grid.records),
        radios=fitness,
        warnings=operator_warnings(grid),
        credits=[*grid.credits, TOWNS_CREDIT],
        class_names={each.name: _in_words(each, rules) for each in rules.devices},
        venues_may_book=rules.registration.venues is not None,
        **settings.model_dump(include={"operator_name", "operator_contact", "map_tiles", "map_credit"}),
    )


def _in_words(device: DeviceClass, rules: RuleSet) -> str:
    height_m = min(device.antenna_under_m, rules.registration.antenna_height_m)
    antenna, power = f"up to {height_m:g} m", f"{device.eirp_dbm} dBm"
    if device.kind == "mode_1":
        return (
            f"Mode I, {power}, of a {f'fixed master {antenna}' if device.site_limit else 'portable master'}"
        )
    if device.kind == "mobile" and device.site_limit:
        return f"Mobile, under {device.site_limit.max_haat_m:g} m above the terrain, {power}"
    return f"Portable, {power}" if device.is_portable else f"{device.kind.title()}, {antenna}, {power}"
