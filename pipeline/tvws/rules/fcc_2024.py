"""47 CFR 15 Subpart H as of late 2024: every kind of device, on channels 2-35."""

import math
from collections.abc import Sequence
from dataclasses import replace

from tvws.errors import InputError
from tvws.rules import sites
from tvws.rules.channels import Band, ChannelSet
from tvws.rules.model import (
    ConductedPower,
    Congestion,
    Coordination,
    DeviceClass,
    Keyhole,
    ListedSite,
    LowPower,
    MicrophoneBand,
    MicrophoneRules,
    Mode1Rules,
    Narrowband,
    RecheckRules,
    RegistrationLimits,
    RuleSet,
    Separation,
    SiteLimit,
    SiteList,
)
from tvws.rules.profiles import DeviceProfile
from tvws.rules.separation_tables import HAIR_M, PowerAndHeight, SeparationTables, for_power

NAME = "fcc-2024"

# §15.707. Channels 36 and 37 need the registrations of hospitals, and those above of 600 MHz licensees.
FIXED_CHANNELS = ChannelSet.of(range(2, 36))
PORTABLE_CHANNELS = ChannelSet.of(range(14, 36))

# §15.709(a), (g)
GREATEST_FIXED_DBM, GREATEST_PORTABLE_DBM = 42, 20
LOW_POWER = LowPower(eirp_dbm=16, antenna_m=10, bonded_dbm=20)

SITE_LIMIT = SiteLimit("15.713(e)(6)", max_haat_m=250, of_antenna=True)
MODE_1_MASTER_LIMIT = SiteLimit("15.711(e)(3)", max_haat_m=106, of_antenna=True)
# The days and the 50 m are unverified: they are from §15.709 as amended, which was not at hand.
COORDINATION = Coordination(replace(SITE_LIMIT, max_haat_m=500), notice_days=4, notify_higher_m=50)
# §15.712, §15.711(h)(3). The power and the guard are unverified, for the same reason.
NARROWBAND = Narrowband(
    as_fixed_dbm=36,
    resolution_hz=100e3,
    eirp_dbm=18.6,
    guard_hz=250e3,
    recheck_s=86400,
    portable_antenna_m=3,
    portable_channels=PORTABLE_CHANNELS,
)

# A home that has just these was given them by default, and gains the others at its next build.
EARLIER_PROFILES = (
    DeviceProfile(kind="fixed", eirp_dbm=36, antenna_m=3.0),
    DeviceProfile(kind="fixed", eirp_dbm=36, antenna_m=10.0),
    DeviceProfile(kind="fixed", eirp_dbm=36, antenna_m=30.0),
    DeviceProfile(kind="fixed", eirp_dbm=42, antenna_m=30.0),
    DeviceProfile(kind="portable", eirp_dbm=20),
    DeviceProfile(kind="portable", eirp_dbm=16),
)
PROFILES = (
    *EARLIER_PROFILES,
    DeviceProfile(kind="fixed", eirp_dbm=36, antenna_m=20.0),
    DeviceProfile(kind="fixed", eirp_dbm=36, antenna_m=60.0),
    DeviceProfile(kind="fixed", eirp_dbm=36, antenna_m=100.0),
    DeviceProfile(kind="fixed", eirp_dbm=36, antenna_m=150.0),
    DeviceProfile(kind="coordinated", eirp_dbm=36, antenna_m=100.0),
    DeviceProfile(kind="mobile", eirp_dbm=36, antenna_m=10.0, haat_m=100.0),
    DeviceProfile(kind="mode_1", eirp_dbm=20, master_dbm=20),
    DeviceProfile(kind="mode_1", eirp_dbm=20, master_dbm=42, antenna_m=30.0),
)
DEFAULT_CLASS = "fixed_30m"

# §15.712(a)(2)(v), in km from the contour. The last row only decides which stations are notified.
ROW_TOPS_M = (3, 10, 30, 50, 75, 100, 150, 200, 250, 300, 350, 400, 450, 500, 550)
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
    (13.9, 16.4, 20.0, 23.9, 29.4, 35.4, 42.1, 45.9),  # 250-300 m
    (15.3, 17.9, 21.7, 25.7, 31.4, 37.6, 44.5, 48.4),  # 300-350 m
    (16.6, 19.3, 23.2, 27.3, 33.3, 39.7, 46.9, 51.0),  # 350-400 m
    (17.6, 20.4, 24.4, 28.7, 35.1, 41.9, 49.4, 53.8),  # 400-450 m
    (18.3, 21.4, 25.5, 30.1, 36.7, 43.7, 51.4, 55.9),  # 450-500 m
    (18.9, 21.8, 26.3, 31.0, 37.9, 45.3, 53.3, 57.5),  # 500-550 m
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
    (None,  0.7,  0.8,  1.0,  1.3,  1.6,  2.1,  2.3),  # 250-300 m
    (None,  0.7,  0.9,  1.1,  1.4,  1.8,  2.2,  2.4),  # 300-350 m
    (None,  0.8,  1.0,  1.2,  1.5,  1.9,  2.4,  2.7),  # 350-400 m
    (None,  0.8,  1.0,  1.3,  1.6,  2.1,  2.6,  2.9),  # 400-450 m
    (None,  0.8,  1.1,  1.4,  1.7,  2.1,  2.7,  2.9),  # 450-500 m
    (None,  0.9,  1.2,  1.5,  1.8,  2.2,  2.8,  3.0),  # 500-550 m
)
# fmt: on
PORTABLE_FROM_CONTOUR = {16: Separation(1.3, None), 20: Separation(1.7, 0.1)}
# A master of Mode I devices: a portable one by its own power, and what a fixed one adds by theirs.
PORTABLE_MASTER_FROM_CONTOUR = {16: Separation(2.6, None), 20: Separation(3.4, 0.2)}
FIXED_MASTER_ADDS = {16: Separation(1.3, None), 20: Separation(1.7, 0.1)}

# The rest are by the greatest EIRP that each holds for: 4, 10 and 16 W.
# §15.712(b)(3), (c)(2)
AROUND_RECEIVER = {36: Separation(8.0, 2.0), 40: Separation(10.2, 2.5), 42: Separation(16.6, 3.5)}
# §15.712(d)
LAND_MOBILE_CITY = {36: Separation(134.0, 131.0), 40: Separation(136.0, 131.5), 42: Separation(139.2, 132.2)}
LAND_MOBILE_WAIVER = {36: Separation(54.0, 51.0), 40: Separation(56.0, 51.5), 42: Separation(59.2, 52.2)}
LAND_MOBILE_CITY_ABOVE_250_M = {
    36: Separation(158.0, 155.4),
    40: Separation(169.8, 166.0),
    42: Separation(171.1, 166.2),
}
LAND_MOBILE_WAIVER_ABOVE_250_M = {
    36: Separation(78.0, 75.4),
    40: Separation(89.8, 86.0),
    42: Separation(91.1, 86.2),
}
# §15.712(f)
FIXED_FROM_MICROPHONES = {40: Separation(1.0, None), 42: Separation(1.3, None)}
PORTABLE_FROM_MICROPHONES = Separation(0.4, None)

# In MHz and mW. The guard band and the upper duplex gap are open to anybody, licensees included.
_VHF_MICROPHONES = MicrophoneBand(54, 72, 50), MicrophoneBand(76, 88, 50), MicrophoneBand(174, 216, 50)
GUARD_BAND, UPPER_DUPLEX_GAP = MicrophoneBand(614, 616, 20), MicrophoneBand(657, 663, 20)
# §15.236(c), (d)
UNLICENSED_MICROPHONES = *_VHF_MICROPHONES, MicrophoneBand(470, 608, 50), GUARD_BAND, UPPER_DUPLEX_GAP
# §74.861(e)(1)
LICENSED_MICROPHONES = (
    *_VHF_MICROPHONES,
    MicrophoneBand(470, 608, 250, "conducted"),
    GUARD_BAND,
    MicrophoneBand(653, 657, 20),
    UPPER_DUPLEX_GAP,
)

# §15.703: half of a band's channels are available to a fixed device at 40 mW and 3 m HAAT. Channel 36 is
# one of UHF's 23, but is never counted as available.
CONGESTION_TEST = PowerAndHeight(eirp_dbm=16, row=1)
BANDS = {
    Band.LOW_VHF: (ChannelSet.of(range(2, 7)), 3),
    Band.HIGH_VHF: (ChannelSet.of(range(7, 14)), 4),
    Band.UHF: (ChannelSet.of(range(14, 36)), 12),
}


def fcc_2024(profiles: Sequence[DeviceProfile]) -> RuleSet:
    profiles = profiles or PROFILES
    return _rule_set(_classes(profiles), tuple(profiles))


def with_every_case() -> RuleSet:
    """Returns rules with a fixed class for each column of the tables, at every HAAT.

    Each class has its antenna on the ground.
    """
    limit = replace(SITE_LIMIT, max_haat_m=ROW_TOPS_M[-1])
    return _rule_set(
        tuple(
            DeviceClass(f"{dbm} dBm", FIXED_CHANNELS, dbm, "fixed", site_limit=limit) for dbm in COLUMNS_DBM
        ),
        (),
    )


def _rule_set(devices: tuple[DeviceClass, ...], profiles: tuple[DeviceProfile, ...]) -> RuleSet:
    limits_m = SITE_LIMIT.max_haat_m, COORDINATION.site_limit.max_haat_m, ROW_TOPS_M[-1]
    tables = SeparationTables(COLUMNS_DBM, ROW_TOPS_M, limits_m, devices)
    test = tables.case(CONGESTION_TEST.eirp_dbm, CONGESTION_TEST.row)

    def listing(kind: str, paragraph: str, km: float, listed: Sequence[ListedSite]) -> SiteList:
        return SiteList(kind, tables.rule(paragraph, lambda _: Separation(km, None)), tuple(listed))

    receiver = Keyhole(
        circle=tables.rule("15.712(b)", lambda entry: for_power(AROUND_RECEIVER, entry.eirp_dbm)),
        wedge=Separation(co_channel_km=80.0, adjacent_km=20.0),
        half_angle_deg=30.0,
    )
    return RuleSet(
        name=NAME,
        profiles=profiles,
        devices=devices,
        default_device=next((device for device in devices if device.name == DEFAULT_CLASS), devices[0]),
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
            tables.rule("15.712(d)", _from_land_mobile_cities),
            sites.LAND_MOBILE_CITIES,
        ),
        land_mobile_base=tables.rule("15.712(d)", _from_land_mobile_bases),
        microphone=tables.rule("15.712(f)", _from_microphones),
        other_listings=(
            listing("offshore radiotelephone", "15.712(e)", 0.0, sites.OFFSHORE_ZONES),
            listing("radio astronomy", "15.712(h)", 2.4, sites.RADIO_ASTRONOMY_2024),
            listing("non-broadcast use", "15.712(k)", 0.0, [sites.HAWAII_CHANNEL_17]),
        ),
        highest_tv_channel=36,
        microphone_use=MicrophoneRules(
            from_contour_km=4,
            reading="Microphones keep 4 km outside co-channel TV contours (§15.236(e), §74.802(b)).",
            unlicensed=UNLICENSED_MICROPHONES,
            licensed=LICENSED_MICROPHONES,
            indoor_exception_dbm=-84,  # §74.802(b)(2)(ii)
        ),
        reservation=None,
        congestion=Congestion("15.712(a)(2)(iv)", test, BANDS, above_dbm=36),
        site_limit=SITE_LIMIT,
        coordination=COORDINATION,
        narrowband=NARROWBAND,
        low_power=LOW_POWER,
        conducted_power=ConductedPower(greatest_dbm=30, under_eirp_limit_db=6),  # §15.709(b), (c)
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
            mode_1=Mode1Rules(GREATEST_PORTABLE_DBM, MODE_1_MASTER_LIMIT),
        ),
    )


def _from_contour(entry: PowerAndHeight) -> Separation:
    if entry.row is None:
        return (PORTABLE_MASTER_FROM_CONTOUR if entry.mode_1_dbm else PORTABLE_FROM_CONTOUR)[entry.eirp_dbm]
    column = COLUMNS_DBM.index(entry.eirp_dbm)
    co_channel_km, adjacent_km = FIXED_CO_CHANNEL[entry.row][column], FIXED_ADJACENT[entry.row][column]
    if entry.mode_1_dbm:
        more = FIXED_MASTER_ADDS[entry.mode_1_dbm]
        co_channel_km = round(co_channel_km + more.co_channel_km, 1)
        adjacent_km = round((adjacent_km or 0) + (more.adjacent_km or 0), 1) or None
    return Separation(co_channel_km, adjacent_km)


def _is_above_250_m(entry: PowerAndHeight) -> bool:
    return entry.row is not None and ROW_TOPS_M[entry.row] > 250


def _from_land_mobile_cities(entry: PowerAndHeight) -> Separation:
    table = LAND_MOBILE_CITY_ABOVE_250_M if _is_above_250_m(entry) else LAND_MOBILE_CITY
    return for_power(table, entry.eirp_dbm)


def _from_land_mobile_bases(entry: PowerAndHeight) -> Separation:
    table = LAND_MOBILE_WAIVER_ABOVE_250_M if _is_above_250_m(entry) else LAND_MOBILE_WAIVER
    return for_power(table, entry.eirp_dbm)


def _from_microphones(entry: PowerAndHeight) -> Separation:
    return (
        PORTABLE_FROM_MICROPHONES if entry.row is None else for_power(FIXED_FROM_MICROPHONES, entry.eirp_dbm)
    )


def _classes(profiles: Sequence[DeviceProfile]) -> tuple[DeviceClass, ...]:
    classes: dict[str, DeviceClass] = {}
    for profile in profiles:
        if fault := "it is listed twice" if profile.label in classes else _fault_of(profile):
            raise InputError(f"setting devices, {profile.label}: {fault}")
        # §15.707(b): a master that talks to a portable device may not use VHF either.
        channels = PORTABLE_CHANNELS if profile.kind in ("portable", "mode_1") else FIXED_CHANNELS
        height_m = profile.antenna_m or 0
        classes[profile.label] = DeviceClass(
            profile.label,
            channels,
            profile.eirp_dbm,
            profile.kind,
            antenna_under_m=math.nextafter(height_m, math.inf),
            antenna_m=height_m,
            site_limit=_site_limit(profile),
            master_dbm=profile.master_dbm,
        )
    return tuple(classes.values())


def _site_limit(profile: DeviceProfile) -> SiteLimit | None:
    if profile.antenna_m is None:
        return None
    if profile.haat_m is not None:
        return SiteLimit("15.711(k)(5)", profile.haat_m - HAIR_M, of_antenna=True)
    return {"coordinated": COORDINATION.site_limit, "mode_1": MODE_1_MASTER_LIMIT}.get(
        profile.kind, SITE_LIMIT
    )


def _fault_of(profile: DeviceProfile) -> str | None:
    greatest_dbm = GREATEST_PORTABLE_DBM if profile.antenna_m is None else GREATEST_FIXED_DBM
    # That of the device whose antenna it is.
    eirp_dbm = profile.eirp_dbm if profile.master_dbm is None else profile.master_dbm
    if eirp_dbm > greatest_dbm:
        return (
            f"a {'portable' if profile.antenna_m is None else 'fixed'} device has at most {greatest_dbm} dBm"
        )
    if profile.kind == "mode_1" and profile.eirp_dbm > min(eirp_dbm, GREATEST_PORTABLE_DBM):
        return f"a Mode I device has at most {GREATEST_PORTABLE_DBM} dBm, and no more than its master"
    if eirp_dbm <= LOW_POWER.eirp_dbm and (profile.antenna_m or 0) > LOW_POWER.antenna_m:
        return f"at {LOW_POWER.eirp_dbm} dBm or less an antenna is at most {LOW_POWER.antenna_m} m high"
    # A weaker one could come nearer to a station than the test for a less congested area does.
    if profile.kind in ("mobile", "coordinated") and eirp_dbm < 28:
        return f"a {profile.kind} class has at least 28 dBm"
    if (profile.haat_m or 0) > SITE_LIMIT.max_haat_m:
        return f"a mobile device stays under {SITE_LIMIT.max_haat_m:g} m HAAT"
    return None
