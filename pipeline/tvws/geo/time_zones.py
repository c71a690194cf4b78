"""The time zones of places."""

from collections.abc import Iterable

from tvws.geo.places import Position


def zones_at(positions: Iterable[Position]) -> list[str]:
    """Their IANA names. The open sea has none, since nobody means its nautical zones."""
    # Not at the top, since a service describes its forms long before it reads one.
    from tzfpy import get_tzs

    found = (name for each in positions for name in get_tzs(each.lon, each.lat))
    return [name for name in dict.fromkeys(found) if not name.startswith("Etc/")]


def zone_at(position: Position) -> str | None:
    return next(iter(zones_at([position])), None)
