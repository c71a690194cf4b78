"""Tables of separations by power and height, and the classes that an operator's profiles make of them."""

import math
from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from tvws.rules.model import Case, DeviceClass, HeightSteps, Rule, Separation

T = TypeVar("T")

# So that a height on the edge between two rows, give or take rounding, falls in the higher.
_HAIR_M = 1e-6


def for_power(table: Mapping[int, T], eirp_dbm: float) -> T:
    """Between two columns, the higher (§15.712(a)(2)(i))."""
    return table[min(each for each in table if each >= eirp_dbm)]


@dataclass(frozen=True, slots=True)
class PowerAndHeight:
    """A place in the tables."""

    eirp_dbm: int
    row: int | None  # None: a portable device, which has no height


class SeparationTables:
    """The entries that some classes can fall under."""

    def __init__(
        self, columns_dbm: Sequence[int], row_tops_m: Sequence[float], devices: Sequence[DeviceClass]
    ) -> None:
        self._columns, self._tops = {each: each for each in columns_dbm}, row_tops_m
        self._entries: dict[Case, PowerAndHeight] = {}
        # The last row holds its own upper end.
        edges = [*(top - _HAIR_M for top in row_tops_m[:-1]), row_tops_m[-1]]
        own = {each: [edge - each.antenna_m for edge in edges] * each.fixed for each in devices}
        steps = sorted({step for each in own.values() for step in each})
        cases = {
            each.name: tuple(
                self.case(each.eirp_dbm, bisect_left(own[each], top) if each.fixed else None)
                for top in (*steps, math.inf)
            )
            for each in devices
        }
        self.heights = HeightSteps(tuple(steps), cases)

    def case(self, eirp_dbm: int, row: int | None) -> Case | None:
        """None above the last row."""
        if row == len(self._tops):
            return None
        entry = PowerAndHeight(for_power(self._columns, eirp_dbm), row)
        if row is None:
            name = f"portable at {entry.eirp_dbm} dBm"
        else:
            span = f"{self._tops[row - 1]:g}-{self._tops[row]:g}" if row else f"under {self._tops[0]:g}"
            name = f"fixed at {entry.eirp_dbm} dBm, HAAT {span} m"
        self._entries[name] = entry
        return name

    def rule(self, paragraph: str, separation: Callable[[PowerAndHeight], Separation]) -> Rule:
        return Rule(paragraph, {case: separation(entry) for case, entry in self._entries.items()})
