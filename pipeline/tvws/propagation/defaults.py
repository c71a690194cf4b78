"""Protective stand-ins for a power or height that a station's record lacks, and what power is credible."""

from tvws.records.facilities import Station
from tvws.rules.channels import Band, band_of

# The most that each class of station is licensed for, by (full power, digital).
_ERP_KW = {
    (True, True): {Band.LOW_VHF: 45.0, Band.HIGH_VHF: 160.0, Band.UHF: 1000.0},
    (True, False): {Band.LOW_VHF: 100.0, Band.HIGH_VHF: 316.0, Band.UHF: 5000.0},
    (False, True): {Band.LOW_VHF: 3.0, Band.HIGH_VHF: 3.0, Band.UHF: 15.0},
    (False, False): {Band.LOW_VHF: 3.0, Band.HIGH_VHF: 3.0, Band.UHF: 150.0},
}
# About the tallest masts in use, and half of that for low power stations.
_FULL_POWER_MAST_M = 610.0
_LOW_POWER_MAST_M = 300.0

# The weakest full power station of 2014 has 0.14 kW. A distributed system's sites may be far weaker.
_LEAST_FULL_POWER_KW = 0.01
_LEAST_KW = 0.0001
_MOST_KW = 5500.0
_MOST_TIMES_THE_CLASS = 2
# A Class A station that shares a full power station's channel files that station's power.
_MAY_BE_GUESTS = {"DC", "DCA"}
DISTRIBUTED = {"DD", "DTS", "CADTS", "LDTS", "TDTS"}


def erp_kw(station: Station) -> float:
    return station.erp_kw or _class_erp_kw(station)


def power_doubt(station: Station) -> str | None:
    """What is wrong with the filed power, in words that follow the station's name."""
    if station.erp_kw is None:
        return f"has no power; protected at {erp_kw(station):g} kW"
    # Canada and Mexico do not sort their stations into the FCC's classes.
    most_kw = _MOST_KW
    if station.country == "US":
        class_kw = _ERP_KW[station.full_power or station.service in _MAY_BE_GUESTS, station.digital]
        most_kw = _MOST_TIMES_THE_CLASS * class_kw[band_of(station.channel)]
    if is_too_weak(station) or station.erp_kw > min(most_kw, _MOST_KW):
        return f"has a power of {station.erp_kw:g} kW, which is not credible; used as filed"
    return None


def is_too_weak(station: Station) -> bool:
    main = station.full_power and station.country == "US" and station.service not in DISTRIBUTED
    return station.erp_kw is not None and station.erp_kw < (_LEAST_FULL_POWER_KW if main else _LEAST_KW)


def _class_erp_kw(station: Station) -> float:
    return _ERP_KW[station.full_power, station.digital][band_of(station.channel)]


def mast_m(station: Station) -> float:
    return station.height_agl_m or tall_mast_m(station)


def tall_mast_m(station: Station) -> float:
    return _FULL_POWER_MAST_M if station.full_power else _LOW_POWER_MAST_M
