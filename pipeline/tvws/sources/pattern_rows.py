"""The antenna pattern CSV: a row for each antenna and bearing."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from tvws.records.facilities import Pattern
from tvws.report import Outcome
from tvws.sources.rows import Row
from tvws.user_files.delimited import RowError

MAX_GAP_DEG = 90
LOWEST_PEAK = 0.85


def patterns(rows: Sequence[Row]) -> Iterator[tuple[Pattern, int]]:
    """Each sound pattern and its number of rows. Leaving one out is safe: non-directional protects more."""
    by_antenna: dict[str | None, list[Row]] = defaultdict(list)
    # Even a faulty row spoils the antenna that it names, and one that names none spoils those around it.
    ids = [Row(row.file, row.line, row.cells).identifier("antenna_id") for row in rows]
    for number, (antenna_id, row) in enumerate(zip(ids, rows, strict=True)):
        for owner in {antenna_id} if antenna_id else set(ids[max(number - 1, 0) : number + 2]):
            by_antenna[owner].append(row if antenna_id else replace(row, fault="antenna_id is empty"))
    for antenna_id, group in by_antenna.items():
        try:
            yield pattern(antenna_id, group), len(group)
        except RowError as error:
            for row in group:
                row.note(Outcome.ADJUSTED, f"antenna {antenna_id} is taken as non-directional: {error}")


def pattern(antenna_id: str | None, rows: Sequence[Row]) -> Pattern:
    if antenna_id is None:
        raise RowError("antenna_id is empty")
    fields: dict[float, float] = {}
    negative: dict[float, float] = {}
    for row in rows:
        try:
            bearing, value = row.required("azimuth_deg"), row.required("relative_field")
            if not (0 <= value <= 1 and -180 <= bearing <= 360):
                raise RowError("azimuth_deg must be at most 360, and relative_field from 0 to 1")
        except RowError as error:
            raise RowError(f"on line {row.line}, {error}" if row.line else str(error)) from None
        fields[bearing % 360] = max(value, fields.get(bearing % 360, 0))
        negative |= {-bearing: value} if bearing < 0 else {}
    if negative and len(fields) < len({row.required("azimuth_deg") for row in rows} - {360}):
        raise RowError("a negative azimuth_deg repeats another bearing, so its sign may be a stray one")
    if len(negative) == 1:  # It may be the positive bearing with a stray sign.
        [(twin, value)] = negative.items()
        if twin not in fields and value > np.interp(twin, list(fields), list(fields.values()), period=360):
            fields[twin] = value
    if not (bearings := sorted(fields)):
        raise RowError("it has no values")
    if max(after - before for before, after in pairwise([*bearings, bearings[0] + 360])) > MAX_GAP_DEG:
        raise RowError(f"it has no value for more than {MAX_GAP_DEG} degrees")
    if max(fields.values()) < LOWEST_PEAK:
        raise RowError(f"its greatest relative field is {max(fields.values()):g}, not about 1")
    return Pattern(
        antenna_id=antenna_id,
        bearings_deg=tuple(bearings),
        relative_fields=tuple(fields[bearing] for bearing in bearings),
    )
