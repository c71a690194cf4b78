"""Whether a grid is fit for radios. This is the one place that decides it.

People can read a warning and weigh it. A radio cannot, so it gets no answer from a grid that is not fit.
"""

from collections.abc import Iterator
from datetime import datetime
from enum import StrEnum

from pydantic import BaseModel, Field

from tvws.geo.places import Box
from tvws.grid.format import Description
from tvws.lookup.earlier_grids import completed
from tvws.rules import is_superseded
from tvws.sources.fallbacks import CANADIAN_STATIONS, LAND_MOBILE_BASES, MEXICAN_STATIONS
from tvws.storage.home import Home

# A list that is fresh from the FCC can still be some months past its latest filing.
MAX_OWN_AGE_DAYS = 366

# The parts of the US within the greatest separation of each country, with room to spare.
_NEAR = {CANADIAN_STATIONS: Box(-180, 40, -60, 75), MEXICAN_STATIONS: Box(-121, 23, -95, 34.5)}


class UnfitCause(StrEnum):
    MADE_UP = "made_up"
    FLAT_TERRAIN = "flat_terrain"
    COARSE_TERRAIN = "coarse_terrain"
    SUPERSEDED_RULES = "superseded_rules"
    MISSING_RECORDS = "missing_records"
    OLD_RECORDS = "old_records"
    EARLIER_RELEASE = "earlier_release"


class Objection(BaseModel):
    cause: UnfitCause
    reason: str = Field(description="It is shown to the public, so it names no path")
    remedy: str = Field(description="For the operator")


class Fitness(BaseModel):
    fit: bool
    trial: bool = Field(description="Radios are answered whether the grid is fit or not")
    objections: list[Objection]

    @property
    def refuses_radios(self) -> bool:
        return not self.fit and not self.trial

    @property
    def reasons(self) -> list[str]:
        return [objection.reason for objection in self.objections]

    def lines(self) -> list[str]:
        """The objections as sentences for the operator."""
        if self.trial and not self.fit:
            return [f"Radios are answered only as a trial: {'; '.join(self.reasons)}."]
        return [
            f"Not fit for radios: {objection.reason}; {objection.remedy}." for objection in self.objections
        ]


def fitness_of(about: Description, home: Home, time: datetime) -> Fitness:
    objections = [
        Objection(cause=cause, reason=reason, remedy=remedy)
        for cause, reason, remedy in _objections(
            completed(about, home), home.settings.max_record_age_days, time
        )
    ]
    return Fitness(fit=not objections, trial=home.settings.trial or about.made_up, objections=objections)


def _objections(
    about: Description, max_age_days: int, time: datetime
) -> Iterator[tuple[UnfitCause, str, str]]:
    terrain_remedy = "build with --terrain copernicus, or with files as fine"
    if about.made_up:
        yield UnfitCause.MADE_UP, "its records are made up", "load real ones into another home"
    if about.inputs.flat:
        yield UnfitCause.FLAT_TERRAIN, "its terrain is flat", terrain_remedy
    if about.coarse_terrain:
        yield UnfitCause.COARSE_TERRAIN, "its terrain is coarser than 3 arc-seconds", terrain_remedy
    if is_superseded(about.rules, time):
        yield (
            UnfitCause.SUPERSEDED_RULES,
            f"the rules {about.rules} are superseded",
            "build with --rules default",
        )
    if lacking := _kinds_lacking(about):
        yield UnfitCause.MISSING_RECORDS, f"it lacks {', '.join(lacking)}", "load them with `tvws run`"
    records_date = about.records.date if about.records else None
    if about.synced and (time.date() - about.synced).days > max_age_days:
        yield (
            UnfitCause.OLD_RECORDS,
            f"its records were last synced on {about.synced}",
            "load newer with `tvws run`",
        )
    elif records_date and (time.date() - records_date).days > max(MAX_OWN_AGE_DAYS, max_age_days):
        yield UnfitCause.OLD_RECORDS, f"its records are dated {records_date}", "load newer with `tvws run`"
    if about.known_fault:
        yield UnfitCause.EARLIER_RELEASE, about.known_fault, "build it again with `tvws refresh`"


def _kinds_lacking(about: Description) -> list[str]:
    """The missing kinds of record whose source failed, or without which no list can be complete.

    One foreign country's stations are enough for a grid that is far from the other.
    """
    missing = about.records.missing if about.records else []
    needed = {LAND_MOBILE_BASES, *about.kinds_not_synced}
    for kind in _NEAR.keys() & missing:
        extents = (
            Box(extent.west, extent.south, extent.east, extent.north) for extent in about.regions.values()
        )
        if _NEAR.keys() <= set(missing) or any(map(_NEAR[kind].overlap, extents)):
            needed.add(kind)
    return [kind for kind in missing if kind in needed]
