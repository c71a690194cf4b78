"""The form of the planners' answers. It needs no geometry, so a service can describe them at once."""

from datetime import datetime
from enum import StrEnum
from typing import Literal

from pydantic import BaseModel, Field

from tvws.planning.link_models import CustomerLink, PlannedTower
from tvws.planning.radio import RadioProfile
from tvws.protection.causes import Cause
from tvws.records.summary import RecordsSummary
from tvws.times import span_in_words
from tvws.user_files.roles import SiteRole

PREDICTION = (
    "TV signal levels are predictions by the Longley-Rice model, never compared with measurements. "
    "They rank channels, and never free one."
)
REACH_KM = 300  # of the stations whose signals are predicted
NOISE_FLOOR_DBM = -99.2  # in 6 MHz, with a noise figure of 7 dB
USUAL_HEIGHT_M, USUAL_EIRP_DBM, USUAL_RECEIVER_M = 30, 36, 10
USUAL_CUSTOMER_M = 6  # on a roof


class Grade(StrEnum):
    """How far TV raises the noise: under 3 dB, under 10, under 20, or more."""

    CLEAN = "clean"
    FAIR = "fair"
    NOISY = "noisy"
    POOR = "poor"


class StationSignal(BaseModel):
    call_sign: str
    distance_km: float
    signal_dbm: float


class ChannelSignal(BaseModel):
    channel: int
    tv_signal_dbm: float = Field(
        description="Predicted, of the stations within 300 km, at 0 dBi, for 10% of the time; -130 at least"
    )
    grade: Grade
    stations: list[StationSignal] = Field(description="The strongest, up to three")


class Signals(BaseModel):
    """A prediction, which says nothing of whether a channel may be used."""

    lat: float
    lon: float
    height_m: float
    channels: list[ChannelSignal]
    records: RecordsSummary | None = None
    warnings: list[str]
    credits: list[str] = []


class PlannedChannel(ChannelSignal):
    max_eirp_dbm: int


class ScheduledClosure(BaseModel):
    start: datetime
    end: datetime
    continues: bool = Field(description="It runs on past `end`, which is cut at 48 hours, or at a year")
    channels: list[int]
    who: list[str]

    def in_words(self, time_zone: str | None) -> str:
        when = span_in_words(self.start, self.end, time_zone, continues=self.continues)
        return f"from {when}, for {', '.join(self.who)}"


class PlannedSite(BaseModel):
    """A site with an `error` has no answer: its empty lists do not mean that it lacks channels."""

    name: str
    role: SiteRole | None = None
    lat: float | None = None
    lon: float | None = None
    height_m: float | None = None
    eirp_dbm: float | None = None
    haat_m: float | None = Field(None, description="Of the antenna")
    time_zone: str | None = None
    channels: list[PlannedChannel] = Field([], description="Those that it may use now at `eirp_dbm`")
    at_lower_power: list[PlannedChannel] = Field([], description="Those that it may use only with less")
    closures: list[ScheduledClosure] = Field(
        [], description="All in the next 48 hours, and then the next of each other channel, however far ahead"
    )
    stations_to_notify: list[str] | None = Field(None, description="Before an antenna this high is used")
    note: str | None = Field(None, description="Why it has no channel at all")
    error: str | None = Field(None, description="Why it has no answer")
    columns: dict[str, str] = Field({}, description="The file's own, which give no place, height or power")


class CommonChannel(BaseModel):
    channel: int
    low_mhz: int
    high_mhz: int
    max_eirp_dbm: int = Field(description="That every site may use")
    tv_signal_dbm: float = Field(description="At the noisiest site")
    grade: Grade
    noisiest_site: str
    has_closures: bool = Field(description="Some site will lose it for a time, by any booking that is known")
    booked_hours: int = Field(description="At the site that loses most, over a year of each booking")
    next_closure: str | None = Field(description="In words: where, when and for whom")


class LackedChannel(BaseModel):
    """A channel that some site may not use at its power. Sites that have no answer are left out."""

    channel: int
    sites: list[str] = Field(description="Those that lack it")
    everywhere: bool = Field(description="No site has it")
    causes: list[Cause] = Field(description="Each once, where it is deepest; those of the most sites first")


class ChannelAlert(BaseModel):
    """A channel that is on the air, and that a site must leave."""

    site: str
    channel: int
    start: datetime | None = Field(description="Of its next closure; null if it is closed now")
    words: str


class ChannelBlock(BaseModel):
    """Common channels that touch in frequency, for bonding."""

    channels: list[int]
    low_mhz: int
    high_mhz: int
    max_eirp_dbm: int
    grade: Grade = Field(description="Of its worst channel")
    has_closures: bool = Field(description="One of its channels has")


class Remedy(BaseModel):
    """A lower antenna, or less power."""

    height_m: float
    eirp_dbm: float
    wins: list[int] = Field(description="Channels that the site then has too")
    wins_common: list[int] = Field(description="Those of them that all sites then share")


class LimitingSite(BaseModel):
    name: str
    costs: list[int] = Field(description="The channels that every other site has, and this one has not")
    lacks: list[int] = Field(description="Those that some other site has, and this one has not")
    remedies: list[Remedy]


class NetworkPlan(BaseModel):
    at: datetime
    rules: str
    reading: list[str] = Field([], description="How the file was read, and what was assumed or skipped")
    unclear_columns: list[str] = Field([], description="The headings about which a site's error asks")
    sites: list[PlannedSite]
    common: list[int] = Field(
        description="Free at every site now, best first. Empty if a site has no answer."
    )
    common_channels: list[CommonChannel] = Field(description="The same, with their figures")
    blocks: list[ChannelBlock] = Field(description="Widest first")
    limiting_site: LimitingSite | None
    lacked: list[LackedChannel] = []
    towers: list[PlannedTower] = Field([], description="Those that reach most first")
    links: list[CustomerLink] = Field([], description="One for each customer that has an answer")
    reach: str = Field("", description="In words: how many are reached, or why reach was not checked")
    radio: RadioProfile | None = Field(None, description="On which the links rest")
    alerts: list[ChannelAlert] = Field([], description="About the channels that were said to be in use")
    notices: list[str] = Field(
        [], description="The date, the rules, the lack of approval, and whom to notify"
    )
    records: RecordsSummary | None = None
    warnings: list[str]
    credits: list[str] = []

    @property
    def other_warnings(self) -> list[str]:
        """Those that `reading` and `reach` do not repeat."""
        return [warning for warning in self.warnings if warning not in (*self.reading, self.reach)]


class MicrophoneStatus(StrEnum):
    NO_BOOKING_NEEDED = "no_booking_needed"  # White space devices cannot use it here.
    WORTH_BOOKING = "worth_booking"
    BOOKED = "booked"  # near here, for some of the hours asked about
    TAKEN = "taken"  # by TV, land mobile or another service


class NearbyBooking(BaseModel):
    who: str
    kind: str
    start: datetime | None = Field(description="Null, with `end`, if it holds at all times")
    end: datetime | None
    when: str = Field(description="In words, on the place's clock")


class MicrophoneChannel(ChannelSignal):
    low_mhz: int
    high_mhz: int
    status: MicrophoneStatus
    reserved: bool = Field(description="One of the pair that the rules of 2011 keep for microphones")
    reasons: list[str]
    bookings: list[NearbyBooking] = Field(description="The first five events in the hours asked about")
    caution: str | None = None


class UsableBand(BaseModel):
    low_mhz: float
    high_mhz: float
    max_mw: int
    measured: str = Field(description="EIRP, or conducted")


class MicrophoneFit(BaseModel):
    """How many microphones fit in the bands, less what is booked. Intermodulation is not worked out."""

    count: int
    fewest: int = Field(description="Of analog systems")
    most: int = Field(description="Of digital systems, in their standard mode")
    verdict: Literal["likely", "possible", "unlikely"]
    words: str


class MicrophoneAnswer(BaseModel):
    lat: float
    lon: float
    at: datetime
    time_zone: str | None
    rules: str
    reading: str = Field(description="How the rules for microphones were read")
    channels: list[int] = Field(
        description="Those that microphones may use, best first by predicted TV signal"
    )
    reserved: list[int]
    spectrum: list[MicrophoneChannel] = Field(description="Every TV channel that is tuned, in order")
    licensed: bool
    indoors: bool = Field(description="The levels are less a building's median loss")
    bands: list[UsableBand] = Field(description="All that this user may use here, and can tune")
    bookings_from: datetime
    bookings_until: datetime
    fit: MicrophoneFit | None = None
    indoor_exception: str | None = Field(None, description="What a licensee might measure; it frees nothing")
    records: RecordsSummary | None = None
    warnings: list[str]
    credits: list[str] = []


class VenueAnswer(MicrophoneAnswer):
    name: str
    row: int = Field(description="Its place among the file's venues, from 1")
    dates: str | None = Field(description="Null if it has none, and so takes the next 48 hours")


class UnansweredVenue(BaseModel):
    name: str
    row: int
    error: str


class TourChannel(BaseModel):
    channel: int
    low_mhz: int
    high_mhz: int
    venues: int = Field(description="At which it is usable and not booked")
    tv_signal_dbm: float = Field(description="At the noisiest of those")


class Tour(BaseModel):
    reading: list[str] = Field(description="How the file was read")
    venues: list[VenueAnswer]
    unanswered: list[UnansweredVenue]
    channels: list[TourChannel] = Field(description="Those that serve the most venues first")
