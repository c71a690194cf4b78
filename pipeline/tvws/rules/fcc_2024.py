"""47 CFR 15 Subpart H as of late 2024: fixed and Mode II devices on channels 2-35, up to 250 m HAAT."""

import math
from collections.abc import Sequence
from dataclasses import replace

from tvws.errors import InputError
from tvws.rules import sites
from tvws.rules.channels import Band, ChannelSet
from tvws.rules.model import (
    Congestion,
    DeviceClass,
    Keyhole,
    ListedSite,
    RecheckRules,
    RegistrationLimits,
    RuleSet,
    Separation,
    SiteLimit,
    SiteList,
)
from tvws.rules.profiles import DeviceProfile
from tvws.rules.separation_tables import PowerAndHeight, SeparationTables, for_power

NAME = "fcc-2024"

# §15.707. Channel 36 and those above need the registrations of hospitals and of 600 MHz licensees.
FIXED_CHANNELS = ChannelSet.of(range(2, 36))
PORTABLE_CHANNELS = ChannelSet.of(range(14, 36))

# §15.709(a), (g)
GREATEST_DBM = {"fixed": 42, "portable": 20}
LOW_POWER_DBM, LOW_POWER_ANTENNA_M = 16, 10

PROFILES = (
    DeviceProfile(kind="fixed", eirp_dbm=36, antenna_m=3.0),
    DeviceProfile(kind="fixed", eirp_dbm=36, antenna_m=10.0),
    DeviceProfile(kind="fixed", eirp_dbm=36, antenna_m=30.0),
    DeviceProfile(kind="fixed", eirp_dbm=42, antenna_m=30.0),
    DeviceProfile(kind="portable", eirp_dbm=20),
    DeviceProfile(kind="portable", eirp_dbm=16),
)
DEFAULT_CLASS = "fixed_30m"

# §15.712(a)(2)(v), in km from the contour. The rows above 250 m need coordination with broadcasters.
ROW_TOPS_M = (3, 10, 30, 50, 75, 100, 150, 200, 250)
# fmt: off
COLUMNS_DBM = \
    (  16,   20,   24,   28,   32,   36,   40,   42)
FIXED_CO_CHANNEL = (
    ( 1.3,  1.7,  2.1,  2.7,  3.3,  4.0,  4.5,  5.0),  # under 3 m
    ( 2.4,  3.1,  3.8,  4.8,  6.1,  7.3,  8.5,  9.4),  # 3-10 m
    ( 4.2,  5.1,  6.0,  7.1,  8.9, 11.1, 13.9, 15.3),  # 10-30 m
    ( 5.4,  6.5,  7.7,  9.2, 11.5, 14.3, 19.1, 20.9),  # 30-50 m
    ( 6.6,  7.9,  9.4, 11.1, 13.9, 18.0, 23.8, 26.2),  # 50-75 m
    ( 7.7,  9.2, 10.9, 12.8, 17.2, 21.1, 27.2, 30.1),  # 75-100 m
    ( 9.4, 11.1, 13.2, 16.5, 21.4, 25.3, 32.3, 35.5),  # 100-150 m
    (10.9, 12.7, 15.8, 19.5, 24.7, 28.5, 36.4, 39.5),  # 150-200 m
    (12.1, 14.3, 18.2, 22.0, 27.3, 31.2, 39.5, 42.5),  # 200-250 m
)
FIXED_ADJACENT = (
    (None,  0.1,  0.1,  0.1,  0.1,  0.2,  0.2,  0.3),  # under 3 m
    (None,  0.1,  0.2,  0.2,  0.2,  0.3,  0.4,  0.5),  # 3-10 m
    (None,  0.2,  0.3,  0.3,  0.4,  0.5,  0.6,  0.7),  # 10-30 m
    (None,  0.3,  0.3,  0.4,  0.5,  0.7,  0.8,  1.0),  # 30-50 m
    (None,  0.3,  0.4,  0.5,  0.7,  0.8,  0.9,  1.0),  # 50-75 m
    (None,  0.4,  0.5,  0.6,  0.8,  1.0,  1.1,  1.3),  # 75-100 m
    (None,  0.5,  0.6,  0.8,  0.9,  1.2,  1.3,  1.5),  # 100-150 m
    (None,  0.5,  0.7,  0.9,  1.1,  1.4,  1.5,  1.7),  # 150-200 m
    (None,  0.6,  0.8,  1.0,  1.2,  1.5,  1.7,  1.9),  # 200-250 m
)
# fmt: on
PORTABLE_FROM_CONTOUR = {16: Separation(1.3, None), 20: Separation(1.7, 0.1)}

# The rest are by the greatest EIRP that each holds for: 4, 10 and 16 W.
# §15.712(b)(3), (c)(2)
AROUND_RECEIVER = {36: Separation(8.0, 2.0), 40: Separation(10.2, 2.5), 42: Separation(16.6, 3.5)}
# §15.712(d)
LAND_MOBILE_CITY = {36: Separation(134.0, 131.0), 40: Separation(136.0, 131.5), 42: Separation(139.2, 132.2)}
LAND_MOBILE_WAIVER = {36: Separation(54.0, 51.0), 40: Separation(56.0, 51.5), 42: Separation(59.2, 52.2)}
# §15.712(f)
FIXED_FROM_MICROPHONES = {40: Separation(1.0, None), 42: Separation(1.3, None)}
PORTABLE_FROM_MICROPHONES = Separation(0.4, None)

# §15.703: half of a band's channels are available to a fixed device at 40 mW and 3 m HAAT. Channel 36 is
# one of UHF's 23, but is never counted as available.
CONGESTION_TEST = PowerAndHeight(eirp_dbm=16, row=1)
BANDS = {
    Band.LOW_VHF: (ChannelSet.of(range(2, 7)), 3),
    Band.HIGH_VHF: (ChannelSet.of(range(7, 14)), 4),
    Band.UHF: (ChannelSet.of(range(14, 36)), 12),
}


def fcc_2024(profiles: Sequence[DeviceProfile]) -> RuleSet:
    devices = _classes(profiles := profiles or PROFILES)
    tables = SeparationTables(COLUMNS_DBM, ROW_TOPS_M, devices)
    test = str(tables.case(CONGESTION_TEST.eirp_dbm, CONGESTION_TEST.row))

    def listing(kind: str, paragraph: str, km: float, listed: Sequence[ListedSite]) -> SiteList:
        return SiteList(kind, tables.rule(paragraph, lambda _: Separation(km, None)), tuple(listed))

    receiver = Keyhole(
        circle=tables.rule("15.712(b)", lambda each: for_power(AROUND_RECEIVER, each.eirp_dbm)),
        wedge=Separation(co_channel_km=80.0, adjacent_km=20.0),
        half_angle_deg=30.0,
    )
    return RuleSet(
        name=NAME,
        profiles=tuple(profiles),
        devices=devices,
        default_device=next((each for each in devices if each.name == DEFAULT_CLASS), devices[0]),
        # §15.712(a)(1)
        analog_contour_dbu={Band.LOW_VHF: 47, Band.HIGH_VHF: 56, Band.UHF: 64},
        digital_contour_dbu={Band.LOW_VHF: 28, Band.HIGH_VHF: 36, Band.UHF: 41},
        tv=tables.rule("15.712(a)", _from_contour),
        foreign_tv=tables.rule("15.712(g)", _from_contour),
        receive_site=receiver,
        receive_site_within_km=80.0,  # §15.712(b)(1)
        bas_link=replace(receiver, circle=replace(receiver.circle, paragraph="15.712(c)")),
        land_mobile_cities=SiteList(
            "land mobile city",
            tables.rule("15.712(d)", lambda each: for_power(LAND_MOBILE_CITY, each.eirp_dbm)),
            sites.LAND_MOBILE_CITIES,
        ),
        land_mobile_base=tables.rule("15.712(d)", lambda each: for_power(LAND_MOBILE_WAIVER, each.eirp_dbm)),
        microphone=tables.rule("15.712(f)", _from_microphones),
        other_listings=(
            listing("offshore radiotelephone", "15.712(e)", 0.0, sites.OFFSHORE_ZONES),
            listing("radio astronomy", "15.712(h)", 2.4, sites.RADIO_ASTRONOMY_2024),
            listing("non-broadcast use", "15.712(k)", 0.0, [sites.HAWAII_CHANNEL_17]),
        ),
        reservation=None,
        congestion=Congestion("15.712(a)(2)(iv)", test, BANDS, above_dbm=36),
        site_limit=SiteLimit("15.713(e)(6)", max_haat_m=ROW_TOPS_M[-1], of_antenna=True),
        heights=tables.heights,
        registration=RegistrationLimits(
            microphone_years=1,  # §15.713(j)(8)
            venues=None,  # §15.713(j)(9) is reserved.
            antenna_height_m=math.inf,
            silent_months=3,  # §15.715(o)
            # The regulation leaves these four to the administrators.
            microphone_points=25,
            microphone_areas=4,
            link_hours=720,
            link_shortest_m=100.0,
        ),
        access=RecheckRules(
            paws_id="FccTvBandWhiteSpace-2010",  # No later name is registered for the FCC's rules.
            recheck_s=3600,  # §15.711(h)
            portable_moves_m=100.0,  # §15.711(d)
            fixed_accuracy_m=50.0,  # §15.711(c)
            assumed_uncertainty_m=50.0,  # §15.712
            serves_mode_1=False,  # Its master would need wider separations.
        ),
    )


def _from_contour(entry: PowerAndHeight) -> Separation:
    if entry.row is None:
        return PORTABLE_FROM_CONTOUR[entry.eirp_dbm]
    column = COLUMNS_DBM.index(entry.eirp_dbm)
    return Separation(FIXED_CO_CHANNEL[entry.row][column], FIXED_ADJACENT[entry.row][column])


def _from_microphones(entry: PowerAndHeight) -> Separation:
    return (
        PORTABLE_FROM_MICROPHONES if entry.row is None else for_power(FIXED_FROM_MICROPHONES, entry.eirp_dbm)
    )


def _classes(profiles: Sequence[DeviceProfile]) -> tuple[DeviceClass, ...]:
    found: dict[str, DeviceClass] = {}
    for each in profiles:
        fixed, height, place = each.kind == "fixed", each.antenna_m or 0, f"setting devices, {each.label}"
        if each.eirp_dbm > GREATEST_DBM[each.kind]:
            raise InputError(f"{place}: a {each.kind} device has at most {GREATEST_DBM[each.kind]} dBm")
        if each.eirp_dbm <= LOW_POWER_DBM and height > LOW_POWER_ANTENNA_M:
            limit = f"at {LOW_POWER_DBM} dBm or less an antenna is at most {LOW_POWER_ANTENNA_M} m high"
            raise InputError(f"{place}: {limit}")
        if each.label in found:
            raise InputError(f"{place}: it is listed twice")
        channels, under_m = FIXED_CHANNELS if fixed else PORTABLE_CHANNELS, math.nextafter(height, math.inf)
        found[each.label] = DeviceClass(each.label, channels, each.eirp_dbm, fixed, under_m, height)
    return tuple(found.values())
