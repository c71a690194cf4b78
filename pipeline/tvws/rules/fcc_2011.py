"""47 CFR 15 Subpart H as of January 2011."""

from tvws.rules import sites
from tvws.rules.channels import Band, ChannelSet
from tvws.rules.model import (
    ConductedPower,
    DeviceClass,
    HeightSteps,
    Keyhole,
    MicrophoneBand,
    MicrophoneRules,
    RecheckRules,
    RegistrationLimits,
    Reservation,
    Rule,
    RuleSet,
    Separation,
    SiteLimit,
    SiteList,
    VenueLimits,
)

# §15.707(a), (b)
PORTABLE_CHANNELS = ChannelSet.of(range(21, 37), range(38, 52))
FIXED_CHANNELS = ChannelSet.of([2], range(5, 37), range(38, 52))

# §15.713(e)(6) repeats it.
SITE_LIMIT = SiteLimit("15.709(b)(2)", max_haat_m=76.0)

# §15.709(a); the fixed classes are the antenna heights of §15.712(a)(2).
FIXED_3M = DeviceClass("fixed_3m", FIXED_CHANNELS, 36, "fixed", antenna_under_m=3, site_limit=SITE_LIMIT)
FIXED_10M = DeviceClass("fixed_10m", FIXED_CHANNELS, 36, "fixed", antenna_under_m=10, site_limit=SITE_LIMIT)
FIXED_30M = DeviceClass("fixed_30m", FIXED_CHANNELS, 36, "fixed", site_limit=SITE_LIMIT)
PORTABLE_100MW = DeviceClass("portable_100mw", PORTABLE_CHANNELS, eirp_dbm=20, kind="portable")
PORTABLE_40MW = DeviceClass("portable_40mw", PORTABLE_CHANNELS, eirp_dbm=16, kind="portable")

FIXED = (FIXED_3M, FIXED_10M, FIXED_30M)
PORTABLE = (PORTABLE_100MW, PORTABLE_40MW)
DEVICES = (*FIXED, *PORTABLE)

# §15.712(a)(2)
FROM_TV_CONTOUR = {
    FIXED_3M.name: Separation(co_channel_km=6.0, adjacent_km=0.1),
    FIXED_10M.name: Separation(co_channel_km=8.0, adjacent_km=0.1),
    FIXED_30M.name: Separation(co_channel_km=14.4, adjacent_km=0.74),
    PORTABLE_100MW.name: Separation(co_channel_km=6.0, adjacent_km=0.1),
    PORTABLE_40MW.name: Separation(co_channel_km=6.0, adjacent_km=None),
}


def _for_all(paragraph: str, co_channel_km: float, adjacent_km: float | None) -> Rule:
    return Rule(paragraph, dict.fromkeys(FROM_TV_CONTOUR, Separation(co_channel_km, adjacent_km)))


_VHF_MHZ = (54, 72), (76, 88), (174, 216)
_UHF_MHZ = (470, 608), (614, 698)

FCC_2011 = RuleSet(
    name="fcc-2011",
    devices=DEVICES,
    default_device=FIXED_30M,
    # §15.712(a)(1)
    analog_contour_dbu={Band.LOW_VHF: 47, Band.HIGH_VHF: 56, Band.UHF: 64},
    digital_contour_dbu={Band.LOW_VHF: 28, Band.HIGH_VHF: 36, Band.UHF: 41},
    tv=Rule("15.712(a)", FROM_TV_CONTOUR),
    foreign_tv=Rule("15.712(g)", FROM_TV_CONTOUR),
    receive_site=Keyhole(
        circle=_for_all("15.712(b)", co_channel_km=8.0, adjacent_km=2.0),
        wedge=Separation(co_channel_km=80.0, adjacent_km=20.0),
        half_angle_deg=30.0,
    ),
    receive_site_within_km=80.0,  # §15.713(c)
    bas_link=Keyhole(
        circle=_for_all("15.712(c)", co_channel_km=8.0, adjacent_km=2.0),
        wedge=Separation(co_channel_km=80.0, adjacent_km=20.0),
        half_angle_deg=30.0,
    ),
    land_mobile_cities=SiteList(
        "land mobile city",
        _for_all("15.712(d)", co_channel_km=134.0, adjacent_km=131.0),
        sites.LAND_MOBILE_CITIES,
    ),
    land_mobile_base=_for_all("15.712(d)", co_channel_km=54.0, adjacent_km=51.0),
    microphone=Rule(
        "15.712(f)(1)",
        {device.name: Separation(co_channel_km=1.0, adjacent_km=None) for device in FIXED}
        | {device.name: Separation(co_channel_km=0.4, adjacent_km=None) for device in PORTABLE},
    ),
    other_listings=(
        SiteList(
            "offshore radiotelephone",
            _for_all("15.712(e)", co_channel_km=0.0, adjacent_km=None),
            sites.OFFSHORE_ZONES,
        ),
        SiteList(
            "radio astronomy",
            _for_all("15.712(h)", co_channel_km=2.4, adjacent_km=None),
            sites.RADIO_ASTRONOMY,
        ),
        SiteList(
            "non-broadcast use",
            _for_all("73.603", co_channel_km=0.0, adjacent_km=None),
            (sites.HAWAII_CHANNEL_17,),
        ),
    ),
    # §15.712(f)(2) repeats it.
    reservation=Reservation(
        "15.707(a)",
        below=tuple(range(36, 13, -1)),
        above=tuple(range(38, 52)),
        occupied_at=PORTABLE_100MW.name,
    ),
    highest_tv_channel=51,
    conducted_power=ConductedPower(greatest_dbm=30, under_eirp_limit_db=6),  # §15.709(a)(1)
    microphone_use=MicrophoneRules(
        from_contour_km=FROM_TV_CONTOUR[PORTABLE_100MW.name].co_channel_km,
        reading="A channel counts as usable where it is unoccupied in the sense of §15.707(a): 6 km outside "
        "co-channel TV contours. §74.802(b) also kept licensed microphones 113 km from co-channel stations "
        "(up to 129 km in VHF) unless the FCC allowed less; channels within that distance are marked.",
        # Zone I has less in VHF, but the zones' borders are not known here.
        from_station_km={Band.LOW_VHF: 129, Band.HIGH_VHF: 129, Band.UHF: 113},
        station_paragraph="74.802(b)",
        # §74.802(a), §74.861(e)(1), and the waiver of FCC 10-16. The powers are unverified.
        unlicensed=tuple(MicrophoneBand(*edges, 50) for edges in (*_VHF_MHZ, *_UHF_MHZ)),
        licensed=(
            *(MicrophoneBand(*edges, 50) for edges in _VHF_MHZ),
            *(MicrophoneBand(*edges, 250, "conducted") for edges in _UHF_MHZ),
        ),
    ),
    site_limit=SITE_LIMIT,
    heights=HeightSteps(
        (SITE_LIMIT.max_haat_m,),
        {device.name: (device.name, None if device.site_limit else device.name) for device in DEVICES},
    ),
    registration=RegistrationLimits(
        microphone_years=1,  # §15.713(h)(8), (9)
        venues=VenueLimits(notice_days=30, microphones_a_channel=6),  # §15.713(h)(9), (h)(9)(vi)
        antenna_height_m=30.0,  # §15.709(b)(2)
        # The regulation leaves these four to the administrators, under §15.715(c) and (d).
        microphone_points=25,
        microphone_areas=4,
        link_hours=720,
        link_shortest_m=100.0,
    ),
    access=RecheckRules(
        paws_id="FccTvBandWhiteSpace-2010",
        recheck_s=86400,  # §15.711(b)(3)(i), (ii)
        portable_moves_m=100.0,  # §15.711(b)(3)(ii)
        fixed_accuracy_m=50.0,  # §15.711(b)(1)
    ),
)
