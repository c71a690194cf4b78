"""The channels for wireless microphones at a venue or on a tour, from the records in force."""

from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from tvws.analysis.table_files import TABLE_ENDINGS, write_table
from tvws.errors import InputError, MissingTerrainError, OutsideCoverageError
from tvws.geo.places import Position
from tvws.geo.time_zones import zone_at
from tvws.grid.answer import SCHEDULE_LENGTH
from tvws.jobs.answers.explain import predict_signals
from tvws.jobs.answers.loaded_records import LoadedRecords
from tvws.planning import microphones, tours
from tvws.planning.exclusion_files import ENDINGS, exclusion_file, is_ours
from tvws.planning.microphone_user import MicrophoneUser
from tvws.planning.models import MicrophoneAnswer, Tour, UnansweredVenue, VenueAnswer
from tvws.progress import Progress, no_progress
from tvws.schedules.phrases import first_and_last_day
from tvws.storage import durable
from tvws.user_files.limits import FileLimits
from tvws.user_files.sites import SiteFile, read_sites

Days = tuple[date, date]  # the first and the last

_LIMITS = FileLimits(max_rows=1000)
_MOST_DAYS = 366
_NIGHT_ENDS = time(6)  # A show's last day runs on past midnight.


def microphone_channels(
    records: LoadedRecords, position: Position, user: MicrophoneUser, at: datetime, days: Days | None = None
) -> MicrophoneAnswer:
    """The bookings are those of the `days` on the place's clock, or else of the 48 hours from `at`."""
    signals = predict_signals(records, position, microphones.RECEIVER_HEIGHT_M, at)
    rules = microphones.rules_for_microphones(records.rules.name)
    nearest = records.predictor.nearest_stations(position)
    near = records.near(microphones.venue_and_surroundings(position, rules), rules)
    around = microphones.VenueSpectrum(position, rules, near.protections, near.contours, signals, nearest)
    period = at, at + SCHEDULE_LENGTH
    if days:
        clock = _clock_at(position)
        start = datetime.combine(days[0], time(), clock)
        end = datetime.combine(days[1] + timedelta(days=1), _NIGHT_ENDS, clock)
        period = start.astimezone(UTC), end.astimezone(UTC)
    return microphones.channels_for_microphones(around, user, at, period)


def days_asked_for(text: str | None, position: Position, at: datetime) -> Days | None:
    """Returns None only if no text was given."""
    if (days := _days_in([text or ""], position, at)) is None and text:
        raise InputError(f"dates: {text[:100]!r} names no date, such as 2027-03-05")
    return days


def _days_in(texts: Sequence[str], position: Position, at: datetime) -> Days | None:
    """Returns the span of all the dates that the texts name. One with no year is the next such after `at`."""
    today = at.astimezone(_clock_at(position)).date()
    if not (spans := list(filter(None, (first_and_last_day(text[:200], today) for text in texts)))):
        return None
    first, last = min(start for start, _ in spans), max(end for _, end in spans)
    if (last - first).days > _MOST_DAYS or not 2000 <= first.year <= last.year <= 2200:
        raise InputError(f"the dates {first} to {last} are not within one year of each other, or of our time")
    return first, last


def read_venues(path: Path, meanings: Mapping[str, str]) -> SiteFile:
    if not (given := read_sites(path, meanings, _LIMITS, by_town=True)).rows:
        raise InputError(f"a tour has 1 to {_LIMITS.max_rows:,} venues, and {path} has none")
    return given


def plan_tour(
    records: LoadedRecords,
    given: SiteFile,
    user: MicrophoneUser,
    at: datetime,
    progress: Progress = no_progress,
) -> Tour:
    columns = tours.date_columns(given)
    venues, unanswered = list[VenueAnswer](), list[UnansweredVenue]()
    for number, row in enumerate(given.rows, 1):
        try:
            if row.fault or row.position is None:
                raise InputError(row.fault)
            days = _days_in([row.cells[column] for column in columns], row.position, at)
        except InputError as error:
            unanswered.append(UnansweredVenue(name=row.name, row=number, error=f"{row.place}: {error}"))
            continue
        try:
            answer = microphone_channels(records, row.position, user, at, days)
            dates = days and " to ".join(map(str, dict.fromkeys(days)))
            venues.append(VenueAnswer(**dict(answer), name=row.name, row=number, dates=dates))
        except (OutsideCoverageError, MissingTerrainError) as error:
            unanswered.append(UnansweredVenue(name=row.name, row=number, error=f"{row.place}: {error}"))
        progress("venues", number, len(given.rows))
    reading = [*given.reading, *given.notes]
    if columns:
        reading.append(f"Read as dates: {', '.join(given.headings[column] for column in columns)}.")
    if undated := sum(venue.dates is None for venue in venues):
        reading.append(f"For want of a date, {undated} of the venues have the next 48 hours' bookings.")
    return Tour(reading=reading, venues=venues, unanswered=unanswered, channels=tours.best_channels(venues))


def _clock_at(position: Position) -> ZoneInfo:
    return ZoneInfo(zone_at(position) or "UTC")


def write_tour(out: Path, tour: Tour, given: SiteFile, *, with_booked: bool) -> tuple[Path, Path]:
    """`out` is a table, whose name the folder beside it shares, or else the folder. Returns both."""
    is_table = out.suffix.lower() in TABLE_ENDINGS
    table, folder = (out, out.with_suffix("")) if is_table else (out / "venues.csv", out)
    folder.mkdir(exist_ok=True)
    write_table(table, *tours.sheet(tour, given))
    stems = {tours.file_stem(venue.row, venue.name): venue for venue in tour.venues}
    # The files of an earlier run's other venues must not pass for this one's.
    stale = [path for path in folder.glob("[0-9][0-9]*.fxl") if path.stem not in stems and is_ours(path)]
    for ending in ENDINGS:
        for stem, venue in stems.items():
            with durable.atomic_output(folder / f"{stem}{ending}") as pending:
                pending.write_bytes(exclusion_file(venue, ending, with_booked=with_booked))
        for path in stale:
            path.with_suffix(ending).unlink(missing_ok=True)
    return table, folder
