"""What a build is asked for, and whether that may take the place of the grid in service."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Self

import shapely
from shapely.geometry.base import BaseGeometry

from tvws.build.identity import software_digest
from tvws.errors import InputError
from tvws.geo.outline import Outline, read_outline
from tvws.geo.places import Box
from tvws.grid.format import Description
from tvws.jobs import saved_settings
from tvws.rules import in_force_at, rule_set
from tvws.rules.model import RuleSet
from tvws.settings import Settings
from tvws.storage import hashing
from tvws.terrain.choice import TerrainChoice
from tvws.times import HOUR, Hours, iso, now

_EVERYWHERE = Box(-180, -90, 180, 90)
_SLIVER_SQUARE_DEGREES = 1e-9  # what rounding leaves when one area is taken from its equal


@dataclass(frozen=True, slots=True)
class BuildRequest:
    """What to build. Making one tries the settings, so a run can fail before it has loaded anything."""

    settings: Settings
    rules: RuleSet
    terrain: TerrainChoice
    outline: Outline | None  # None: the United States
    outline_checksum: str | None
    bbox: Box | None
    start: datetime | None  # None: when the build begins, which may be after a wait
    given: Settings  # before the home's own filled them in
    replace: bool  # It may serve less than the grid in service does.

    @classmethod
    def of(cls, given: Settings, start: datetime | None = None, *, replace: bool = False) -> Self:
        """The home keeps whatever is not given."""
        settings = saved_settings.with_saved_settings(given)
        # A grid that spans a change of the rules takes the later ones.
        last_hour = Hours.starting_at(start or now(), settings.hours).end - HOUR
        rules = rule_set(settings.rules or in_force_at(last_hour), settings.devices)
        terrain = TerrainChoice.of(settings)
        outline = None
        checksum = None
        if path := settings.outline:
            outline = read_outline(path)
            checksum = hashing.checksum(path)
        bbox = None if settings.bbox is None else Box.parse(settings.bbox)
        return cls(settings, rules, terrain, outline, checksum, bbox, start, given, replace)

    def with_current_settings(self) -> "BuildRequest":
        """Another build may have changed the home's settings, on purpose, while this one waited."""
        if saved_settings.with_saved_settings(self.given) == self.settings:
            return self
        return BuildRequest.of(self.given, self.start, replace=self.replace)

    @property
    def outline_path(self) -> Path | None:
        return self.settings.outline and self.settings.outline.resolve()

    def hours(self, time: datetime) -> Hours:
        return Hours.starting_at(self.start or time, self.settings.hours)

    def fingerprint(self, hours: Hours) -> str:
        return hashing.digest([self.fixed_inputs(), iso(hours.start), hours.count])

    def fixed_inputs(self) -> list[object]:
        """Everything that decides the result, except the records and the hours. Downloads change it."""
        box = self.bbox and self.bbox.bounds
        return [
            software_digest(),
            self.terrain.files_digest(),
            self.outline_checksum,
            box,
            repr(self.rules.key),
        ]

    def remember(self) -> None:
        """Have the home keep these settings."""
        exact = {"terrain": tuple(self.terrain.names), "outline": self.outline_path}
        named_rules = self.rules.name if self.settings.rules else None
        saved_settings.remember(self.settings.model_copy(update={**exact, "rules": named_rules}))

    def prepare(self, time: datetime) -> None:
        """Refuse to take a place or an hour out of service by accident. A first choice is kept at once."""
        if (about := saved_settings.grid_in_service(self.settings)) is None:
            # A first run often fails at a download. The commands that then finish it must not fall back.
            self.remember()
        elif not self.replace and (loss := self._lost_hours(about, time) or self._lost_area(about)):
            raise InputError(f"{loss}; add --replace to do that on purpose, or give another --home")

    def _lost_hours(self, about: Description, time: datetime) -> str | None:
        old, new = about.hours, self.hours(time)
        ends_sooner = new.start + HOUR <= time and new.end < old.end
        if self.start and old.holds(time) and (ends_sooner or not new.holds(time)):
            return f"a grid of {iso(new.start)} to {iso(new.end)} would replace one that serves the present"
        return None

    def _lost_area(self, about: Description) -> str | None:
        """A grid that was built for past hours served nobody, and so may change freely."""
        old_box = Box(*about.inputs.bbox) if about.inputs.bbox else None
        old_outline = Path(about.inputs.outline) if about.inputs.outline else None
        if about.is_of_the_past or (old_box, old_outline) == (self.bbox, self.outline_path):
            return None
        old_land = read_outline(old_outline if old_outline and old_outline.exists() else None)
        lost: BaseGeometry = old_land.within(old_box or _EVERYWHERE)
        kept = _frame(self.bbox or _EVERYWHERE)
        if self.outline:
            kept = kept.intersection(self.outline.within(old_box or _EVERYWHERE))
        if lost.difference(kept).area < _SLIVER_SQUARE_DEGREES:
            return None
        area = f"the box {old_box.text}" if old_box else "its whole outline" if old_outline else "the nation"
        return f"the grid in service serves {area}, and the new one would leave some of that out"


def _frame(box: Box) -> BaseGeometry:
    """The box, under each name that it has on either side of 180 degrees."""
    turned = (shapely.box(box.west + turn, box.south, box.east + turn, box.north) for turn in (-360, 0, 360))
    return shapely.union_all(list(turned))
