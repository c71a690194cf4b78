"""What goes with every figure from a grid: its warnings, its credits, and the records behind it."""

from dataclasses import dataclass
from typing import Self

from tvws.analysis.selection import Selection
from tvws.user_files.population import Population

NOTE_COLUMNS = "warnings", "credit", "records"


@dataclass(frozen=True, slots=True)
class Notes:
    terms: Selection
    credits: list[str]

    @classmethod
    def of(cls, terms: Selection, population: Population | None = None) -> Self:
        return cls(terms, [*terms.about.credits, *(population.credits if population else ())])

    @property
    def cells(self) -> dict[str, str]:
        """Under `NOTE_COLUMNS`, for a format that has no other place for them."""
        texts = " ".join(self.terms.warnings), " ".join(self.credits), self.terms.records
        return dict(zip(NOTE_COLUMNS, texts, strict=True))

    @property
    def by_name(self) -> dict[str, str]:
        """For a workbook's sheet of notes, or a Parquet file's metadata."""
        about = self.terms.about
        return {
            "title": about.title,
            "selection": self.terms.choice.name,
            "hours": self.terms.when,
            "rules": about.rules,
            "generation": about.generation,
            **self.cells,
        }
