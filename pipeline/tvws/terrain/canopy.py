"""The allowance for trees, for the elevation models that measure their tops. It needs no other module."""

import re
from pathlib import PurePath

# Copernicus's median error under dense forest. SRTM's radar goes a little way into a canopy, and no further.
CANOPY_M = 13

# SRTM as it is published: in its own format, under its name or NASADEM's, and as USGS's GeoTIFFs.
_SRTM = re.compile(r"\.hgt\b|srtm|nasadem|^[ns]\d\d_[ew]\d{3}_[13]arc_v\d")


def is_srtm(file_name: str) -> bool:
    return bool(_SRTM.search(PurePath(file_name).name.lower()))
