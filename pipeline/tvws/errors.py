"""Failures that a user can act on. Each message is one line: the place, the cause, the way out."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self


class TvwsError(Exception):
    """The base of every expected failure."""

    code = "error"


class InputError(TvwsError, ValueError):
    """A value, file or setting cannot be used."""

    code = "invalid_input"


class DownloadError(TvwsError):
    """A file could not be fetched whole."""

    code = "download_failed"


class WayOn(NamedTuple):
    """How the command that failed can go on knowingly."""

    words: str
    flags: tuple[str, ...]  # to add to it


class SourcesError(TvwsError):
    """Some sources were not synced. A sync tells of each in a line of its own, and ends with `summary`."""

    def __init__(self, problems: Mapping[str, str], summary: str, way_on: WayOn | None = None) -> None:
        self.lines = [f"{source} {why}" for source, why in problems.items()]
        self.summary, self.way_on = summary, way_on
        super().__init__(f"{self.lines[0]} - {summary}")


class RegistryError(TvwsError):
    """The registry is missing, busy or of an unknown revision."""

    code = "registry_unavailable"


class DamagedRegistryError(RegistryError):
    """A part of the registry is not as it was written."""

    def __init__(self, part: str) -> None:
        super().__init__(
            f"{part} in the registry is damaged; restore a backup, "
            "or save the rest with `tvws admin export --skip-damaged` and import that"
        )


class StoreError(TvwsError):
    """The object store cannot be reached or used."""

    code = "store_unavailable"


class FormFault(NamedTuple):
    """One thing that is wrong with a registration."""

    field: str | None  # None: the form as a whole. `latitude` stands for the place
    text: str  # for a command's output, where it must name its field
    beside_field: str = ""  # for a registrant who sees it beside the field, if `text` will not do
    also_reads: tuple[str, ...] = ()  # other fields, whose absence would bring it about

    @classmethod
    def missing(cls, field: str) -> Self:
        return cls(field, f"{field} is missing", "this is needed")

    @classmethod
    def labelled(cls, field: str, words: str) -> Self:
        """A fault whose words do not name its field."""
        return cls(field, f"{field}: {words}", words)

    @property
    def explanation(self) -> str:
        return self.beside_field or self.text

    def citing(self, paragraph: str) -> Self:
        return self._replace(text=f"{self.text} (§{paragraph})", beside_field=self.explanation)

    def at(self, place: str) -> Self:
        """The same fault, at that place in a file, if any."""
        return self._replace(text=f"{place}: {self.text}") if place else self


class RefusedError(InputError):
    """Registrations are faulty or not eligible. Unlike the others, it has a line for each fault."""

    def __init__(self, faults: Sequence[FormFault | str]) -> None:
        self.form_faults = [FormFault(None, fault) if isinstance(fault, str) else fault for fault in faults]
        self.faults = [fault.text for fault in self.form_faults]
        summary = self.faults[0] if len(faults) == 1 else f"there are {len(faults):,} faults"
        super().__init__(f"{summary} - nothing was changed")


class NoLengthError(InputError):
    """An event of a calendar, such as a reminder, ends when it starts."""


class UnauthorizedError(TvwsError):
    """No token was given, or none that is in force."""

    code = "unauthorized"


class ForbiddenError(TvwsError):
    """The token's role does not allow it, or the record is another's."""

    code = "forbidden"


class NotFoundError(InputError):
    """There is no such registration or file."""

    code = "not_found"


class GoneError(InputError):
    """That generation has been pruned, or never was."""

    code = "gone"


class ConflictError(InputError):
    """The registration is in no state for that."""

    code = "conflict"


class ExchangeError(TvwsError):
    """A peer cannot be reached, or what it sent cannot be trusted or read."""

    code = "exchange_failed"


class MissingTerrainError(TvwsError):
    """US land has no elevation."""

    code = "missing_terrain"


class BusyError(TvwsError):
    """The portal has more work than it can do in time."""

    code = "busy"


class OutsideCoverageError(TvwsError):
    """The place is not served."""

    code = "outside_coverage"


class OutsideHoursError(TvwsError):
    """The grid does not hold that hour."""

    code = "outside_hours"


class NoGridError(TvwsError):
    """No grid is published."""

    code = "no_grid"


class DamagedGridError(TvwsError):
    """A grid's files are missing, altered or of an unknown format."""

    code = "damaged_grid"
