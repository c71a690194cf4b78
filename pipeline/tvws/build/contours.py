"""Tracing contours on the workers, each only once for its station, pattern and terrain."""

from collections.abc import Sequence

from tvws.build.cache import key_of
from tvws.build.context import BuildContext
from tvws.build.workers import Stage, batches
from tvws.geo.squares import Cell, Square
from tvws.protection.gather import Traced, Transmitter, trace
from tvws.rules.model import RuleSet
from tvws.terrain.surface import Terrain

_BAND_DEGREES = 3


def trace_contours(
    context: BuildContext, transmitters: Sequence[Transmitter], terrain: Terrain | None, rules: RuleSet
) -> list[Traced]:
    squares = {station: Cell.at(station.position).square for station, _ in transmitters}
    terrain_fingerprints = {
        square: terrain and terrain.around([square]).fingerprint for square in set(squares.values())
    }
    rules_key = key_of(rules.station_key)
    keys = [
        key_of(
            "contour",
            station.model_dump_json(),
            pattern and pattern.model_dump_json(),
            terrain_fingerprints[squares[station]],
            rules_key,
        )
        for station, pattern in transmitters
    ]
    traced: dict[bytes, Traced] = context.cache.get("contour", keys)
    untraced = [
        (key, transmitter) for key, transmitter in zip(keys, transmitters, strict=True) if key not in traced
    ]
    untraced_batches = batches(sorted(untraced, key=lambda pair: _neighbourhood(squares[pair[1][0]])))
    calls = (
        (
            [transmitter for _, transmitter in batch],
            context.for_workers(terrain and terrain.around({squares[station] for _, (station, _) in batch})),
            rules,
        )
        for batch in untraced_batches
    )
    for number, results in context.workers.each(Stage("contours", len(untraced_batches), 0.8), trace, calls):
        for (key, _), result in zip(untraced_batches[number], results, strict=True):
            traced[key] = result
            context.cache.put("contour", key, result)
        context.cache.save()
    return [traced[key] for key in keys]


def _neighbourhood(square: Square) -> tuple[int, int]:
    """Orders squares eastward along bands of latitude, so that stations on the same tiles come together."""
    return square.south // _BAND_DEGREES, square.west
