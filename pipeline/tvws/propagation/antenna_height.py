"""How high a station's antenna is, with its record held to the terrain and to itself.

A record can give the height in three ways: above sea level, above the ground, and above the average
terrain (HAAT). With the terrain, each yields a height above sea level. The first is the surveyed one and is
believed, unless another is well above it or it lies underground. The highest is then protected.
"""

from dataclasses import dataclass

from tvws.propagation import defaults
from tvws.records.facilities import Station
from tvws.terrain.haat import Surroundings

# Readings differ by up to this much through the terrain model's own error.
TOLERANCE_M = 50.0
TALLEST_MAST_M = 650.0
# The tallest mast, on a summit that coarse terrain has rounded off.
_HIGHEST_ABOVE_GROUND_M = 1000.0


@dataclass(frozen=True, slots=True)
class AntennaHeight:
    """In metres above sea level."""

    highest_m: float
    lowest_m: float | None  # None: nothing shows how low it may be
    doubt: str | None = None  # in words that follow the station's name


def antenna_height(station: Station, around: Surroundings) -> AntennaHeight:
    by_haat = None if station.haat_m is None else station.haat_m + (around.known_mean_m or 0)
    believed_m = by_haat if station.height_amsl_m is None else station.height_amsl_m
    if not around.site_known:
        return _off_the_terrain(station, around, believed_m, by_haat)
    if believed_m is None:
        return _on_its_mast(station, around)

    above_ground_m = believed_m - around.ground_m
    underground = above_ground_m < -TOLERANCE_M
    others = {} if by_haat is None else {"its height above average terrain": by_haat}
    mast_m = station.height_agl_m
    # Some records repeat the height above sea level as the mast's. Underground, it is the other way round.
    if mast_m and mast_m <= TALLEST_MAST_M and (underground or mast_m != station.height_amsl_m):
        others["its mast on the ground"] = around.ground_m + mast_m
    if underground and max(others.values(), default=believed_m) < around.ground_m:
        others["a tall mast on the ground"] = around.ground_m + defaults.tall_mast_m(station)

    filed = f"is filed at {believed_m:.0f} m above sea level"
    on_ground = f"{filed}, on ground of {around.ground_m:.0f} m"
    reading, highest_m = max(others.items(), key=lambda each: each[1], default=("", believed_m))
    if highest_m > believed_m + TOLERANCE_M:
        fault = f"{on_ground}, which is underground" if underground else f"{filed}, below its other heights"
        return AntennaHeight(highest_m, None, f"{fault}; protected at {highest_m:.0f} m, by {reading}")
    if above_ground_m > _HIGHEST_ABOVE_GROUND_M:
        return AntennaHeight(believed_m, None, f"{on_ground}, which is not credible; used as filed")
    contradicted = by_haat is not None and by_haat < believed_m - TOLERANCE_M
    return AntennaHeight(believed_m, by_haat if contradicted else believed_m)


def _on_its_mast(station: Station, around: Surroundings) -> AntennaHeight:
    top_m = around.ground_m + (mast_m := defaults.mast_m(station))
    if station.height_agl_m is None:
        return AntennaHeight(top_m, None, f"has no height; protected with a {mast_m:g} m mast")
    if mast_m > TALLEST_MAST_M:
        return AntennaHeight(top_m, None, f"has a mast of {mast_m:g} m, which is not credible; used as filed")
    return AntennaHeight(top_m, top_m - around.canopy_m)


def _off_the_terrain(
    station: Station, around: Surroundings, believed_m: float | None, by_haat: float | None
) -> AntennaHeight:
    """The station is abroad or at sea, where sea level stands in for the ground."""
    doubt = "is outside the terrain; its height is taken at the greatest"
    if believed_m is None:
        # The mast may stand on a hill that no file shows.
        hill_m = float(around.radial_means_m.max()) + defaults.tall_mast_m(station)
        return AntennaHeight(hill_m + (station.height_agl_m or 0), None, doubt)
    return AntennaHeight(believed_m if by_haat is None else max(believed_m, by_haat), None, doubt)
