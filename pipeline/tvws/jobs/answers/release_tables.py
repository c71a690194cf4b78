"""A release's public copy of the records that its grid was built from (§15.715(m))."""

from collections.abc import Iterator, Sequence

from tvws import spreadsheets
from tvws.grid.format import Description
from tvws.jobs.inputs import inputs_built_from, versions_built_from
from tvws.jobs.registry.registration_models import PublicRegistration, RegistrationPage
from tvws.records.facilities import Pattern, Placed
from tvws.registry.registry import Registry
from tvws.settings import Settings
from tvws.sources.batch import TABLES

_PLACED_TABLES = ("stations", "receive_sites", "bas_links", "land_mobile")
_POSITIONS = {"position": "", "station_position": "station_"}  # with their columns' prefixes


def record_files(settings: Settings, about: Description) -> dict[str, str]:
    """The text of each file, by its name in the release."""
    facilities = inputs_built_from(settings, about).facilities
    tables = {name: _placed_rows(name, getattr(facilities, name)) for name in _PLACED_TABLES}
    tables["patterns"] = _pattern_rows(facilities.patterns)
    files = {f"licensees/{name}.csv": spreadsheets.table(rows) for name, rows in tables.items()}
    return files | {"registrations.json": _registrations(settings, about)}


def _placed_rows(table: str, records: Sequence[Placed]) -> Iterator[Sequence[object]]:
    # A correction's reference is the operator's free text, and may say who wrote in.
    fields = [name for name in TABLES[table].model_fields if name not in ("doubt", "correction", "schedule")]
    positions = [name for name in fields if name in _POSITIONS]
    plain = [name for name in fields if name not in _POSITIONS]
    coordinates = [f"{_POSITIONS[name]}{axis}" for name in positions for axis in ("latitude", "longitude")]
    yield [*plain, *coordinates, "corrected", "doubt"]
    for record in records:
        row = [getattr(record, name) for name in plain]
        for position in (getattr(record, name) for name in positions):
            row += (position.lat, position.lon) if position else (None, None)
        yield [*row, bool(record.correction), record.doubt]


def _pattern_rows(patterns: Sequence[Pattern]) -> Iterator[Sequence[object]]:
    yield "antenna_id", "bearing_deg", "relative_field"
    for pattern in patterns:
        for bearing_deg, relative_field in zip(pattern.bearings_deg, pattern.relative_fields, strict=True):
            yield pattern.antenna_id, bearing_deg, relative_field


def _registrations(settings: Settings, about: Description) -> str:
    """In the form of `GET /v1/registrations`. A grid of past hours has bookings that have since expired."""
    with Registry.of(settings).read_session() as session:
        versions = versions_built_from(session.history, about)
    listed = [
        PublicRegistration.of(version, settings.registrar)
        for version in versions
        if version.in_force
        or (version.protected and (version.registration.expires or about.start) > about.start)
    ]
    return RegistrationPage(registrations=listed, next=None).model_dump_json(indent=1, exclude={"next"})
