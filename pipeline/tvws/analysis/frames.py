"""Summaries, and the channels at many points, as pandas data frames."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from tvws.analysis.blocks import longest_block
from tvws.analysis.points import masks_at
from tvws.analysis.selection import Selection
from tvws.analysis.summary import TEXT_COLUMNS, Summary
from tvws.errors import InputError
from tvws.geo.coordinates import LATITUDE_COLUMNS, LONGITUDE_COLUMNS
from tvws.grid.answer import channels_in
from tvws.grid.checked_files import CheckedFiles
from tvws.grid.region_arrays import Floats


def summary_frame(summary: Summary) -> pd.DataFrame:
    frame = pd.DataFrame(summary.rows(), columns=summary.columns)
    for name in summary.our_columns:
        if name in ("start", "end"):
            frame[name] = pd.to_datetime(frame[name], utc=True)
        else:
            frame[name] = frame[name].map(str) if name in TEXT_COLUMNS else pd.to_numeric(frame[name])
    return frame


def channels_frame(files: CheckedFiles, points: Any, terms: Selection) -> pd.DataFrame:
    try:
        pairs = not isinstance(points, pd.DataFrame | dict)
        frame = pd.DataFrame(points, columns=["lat", "lon"] if pairs else None).copy()
    except (ValueError, TypeError):
        raise InputError("the points must be a data frame, or pairs of latitude and longitude") from None
    lat, lon = _degrees(frame, LATITUDE_COLUMNS, 90), _degrees(frame, LONGITUDE_COLUMNS, 180)
    served, masks = masks_at(files, lat, lon, [terms], np.zeros(len(lat), np.intp))
    frame["tvws_served"] = served
    frame["tvws_channel_count"] = np.where(served, np.bitwise_count(masks), np.nan)
    frame["tvws_longest_block"] = np.where(served, longest_block(masks), np.nan)
    channels = [
        channels_in(mask) if each else None for each, mask in zip(served, masks.tolist(), strict=True)
    ]
    frame["tvws_channels"] = pd.Series(channels, frame.index, object)
    about = terms.about
    frame.attrs = {"generation": about.generation, "device": terms.device, "when": terms.when}
    frame.attrs["selection"] = terms.choice.name
    frame.attrs |= {"warnings": terms.warnings, "credits": about.credits}
    frame.attrs["records"] = about.records.model_dump(mode="json") if about.records else None
    return frame


def _degrees(frame: pd.DataFrame, names: Sequence[str], most: float) -> Floats:
    columns = {str(each).strip().lower(): each for each in frame.columns}
    if (name := next((columns[each] for each in names if each in columns), None)) is None:
        raise InputError(f"the points have no column {names[0]} or {names[1]}")
    degrees: Floats = pd.to_numeric(frame[name], errors="coerce").to_numpy(float, na_value=np.nan)
    if (wrong := np.flatnonzero(~(np.abs(degrees) <= most))).size:
        row, value = frame.index[wrong[0]], frame[name].iloc[wrong[0]]
        raise InputError(f"row {row}: the {names[0]} {value} is not a number from -{most} to {most}")
    return degrees
