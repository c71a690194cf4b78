"""Tables of separations by power and height, and the classes that an operator's profiles make of them."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from tvws.errors import InputError
from tvws.rules.model import Case, DeviceClass, HeightSteps, Rule, Separation

T = TypeVar("T")

# So that a height on the edge between two rows, give or take rounding, falls in the higher.
HAIR_M = 1e-6
MAX_STEPS = 250  # A build keeps each cell's level in one byte.


def for_power(table: Mapping[int, T], eirp_dbm: float) -> T:
    """Returns the table's entry for a power. One between two columns uses the higher (§15.712(a)(2)(i))."""
    return table[min(column_dbm for column_dbm in table if column_dbm >= eirp_dbm)]


@dataclass(frozen=True, slots=True)
class PowerAndHeight:
    """A place in the tables."""

    eirp_dbm: int
    row: int | None  # None: a portable device, which has no height
    mode_1_dbm: int | None = None  # the power of the Mode I device that it talks to, if there is one


class SeparationTables:
    """The entries that some classes can fall under."""

    def __init__(
        self,
        columns_dbm: Sequence[int],
        row_tops_m: Sequence[float],
        limits_m: Sequence[float],
        devices: Sequence[DeviceClass],
    ) -> None:
        """A row holds its own upper end only if that is among `limits_m`, of which the usual is first."""
        self._columns = {dbm: dbm for dbm in columns_dbm}
        self._tops = row_tops_m
        self._edges = [top - HAIR_M * (top not in limits_m) for top in row_tops_m]
        self._usual_limit_m = limits_m[0]
        self._entries: dict[Case, PowerAndHeight] = {}
        by_device = {device: self._steps_and_cases(device) for device in devices}
        steps = sorted({step for device_steps, _ in by_device.values() for step in device_steps})
        if len(steps) > MAX_STEPS:
            raise InputError(
                f"setting devices has too many antenna heights: their rows make over {MAX_STEPS} steps"
            )
        cases = {
            device.name: tuple(device_cases[bisect_left(device_steps, top)] for top in (*steps, math.inf))
            for device, (device_steps, device_cases) in by_device.items()
        }
        self.heights = HeightSteps(tuple(steps), cases)

    def case(self, eirp_dbm: int, row: int | None, mode_1_dbm: int | None = None) -> Case:
        client_dbm = None if mode_1_dbm is None else for_power(self._columns, mode_1_dbm)
        entry = PowerAndHeight(for_power(self._columns, eirp_dbm), row, client_dbm)
        if row is None:
            name = f"portable at {entry.eirp_dbm} dBm"
        else:
            span = f"{self._tops[row - 1]:g}-{self._tops[row]:g}" if row else f"under {self._tops[0]:g}"
            name = f"fixed at {entry.eirp_dbm} dBm, HAAT {span} m"
        name += f", with Mode I at {client_dbm} dBm" * bool(client_dbm)
        self._entries[name] = entry
        return name

    def rule(self, paragraph: str, separation: Callable[[PowerAndHeight], Separation]) -> Rule:
        return Rule(paragraph, {case: separation(entry) for case, entry in self._entries.items()})

    def _steps_and_cases(self, device: DeviceClass) -> tuple[list[float], list[Case | None]]:
        """Returns the ground HAATs where the class's case changes, and the cases below, between and above."""
        eirp_dbm, mode_1_dbm = device.eirp_dbm, None
        if device.master_dbm is not None:
            eirp_dbm, mode_1_dbm = device.master_dbm, device.eirp_dbm
        if device.site_limit is None:
            return [], [self.case(eirp_dbm, None, mode_1_dbm)]
        last_row = bisect_left(self._edges, device.site_limit.max_haat_m)
        first_row = {
            # §15.711(k)(5): it has its fence's highest row everywhere, whatever the ground there.
            "mobile": last_row,
            # Lower down the plain classes serve it, and one row there takes far less room in the grid.
            "coordinated": bisect_right(self._edges, self._usual_limit_m),
        }.get(device.kind, 0)
        rows = range(first_row, last_row + 1)
        haats_m = [*(self._edges[row] for row in rows[:-1]), device.site_limit.max_haat_m]
        cases = (self.case(eirp_dbm, row, mode_1_dbm) for row in rows)
        return [haat_m - device.antenna_m for haat_m in haats_m], [*cases, None]
