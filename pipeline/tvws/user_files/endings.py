"""Holding the name of a user's output file to the format that is written there."""

from pathlib import Path

from tvws.errors import InputError

GEOJSON = (".geojson", ".json")
# These name no format, so a script may write to such a name and rename the file afterwards.
_NEUTRAL = ("", ".tmp", ".part")


def ending_of(out: Path, allowed: tuple[str, ...], flag: str = "--out") -> str:
    """Returns the one of `allowed` that the name has, or the first if the name says nothing of a format."""
    if (ending := out.suffix.lower()) in allowed:
        return ending
    if ending in _NEUTRAL:
        return allowed[0]
    *others, last = allowed
    raise InputError(f"{flag} {out} must end in {', '.join(others)}{' or ' * bool(others)}{last}")
