"""The Census Bureau's list of the urban blocks of 2020. Whoever lives in any other block is rural.

A block's code has 15 digits: 2 of its state, 3 of its county, 6 of its tract, and 4 of its own. The first 12
are its block group's.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tvws.errors import InputError
from tvws.user_files.delimited import find_header
from tvws.user_files.large_tables import large_table

Codes = NDArray[np.int64]
Floats = NDArray[np.float64]

# The Bureau's count of each state's urban people, by its two digits. A list that lacks some of a state's
# blocks would make their people rural, so it must add up to this.
URBAN_PEOPLE = {
    1: 2_900_880, 2: 475_967, 4: 6_385_230, 5: 1_670_677, 6: 37_259_490, 8: 4_966_936, 9: 3_110_153,
    10: 817_817, 11: 689_545, 12: 19_714_806, 13: 7_933_986, 15: 1_252_450, 16: 1_273_437, 17: 11_137_590,
    18: 4_829_686, 19: 2_014_831, 20: 2_124_059, 21: 2_644_856, 22: 3_332_237, 23: 526_309, 24: 5_288_760,
    25: 6_416_895, 26: 7_404_258, 27: 4_101_754, 28: 1_370_790, 29: 4_275_663, 30: 579_177, 31: 1_432_003,
    32: 2_921_203, 33: 803_420, 34: 8_708_779, 35: 1_578_552, 36: 17_665_166, 37: 6_964_727, 38: 474_989,
    39: 9_001_099, 40: 2_558_611, 41: 3_410_984, 42: 9_941_070, 44: 999_191, 45: 3_477_869, 46: 507_347,
    47: 4_577_282, 48: 24_400_697, 49: 2_937_303, 50: 225_850, 51: 6_528_313, 53: 6_424_035, 54: 800_857,
    55: 3_953_691, 56: 357_750, 72: 3_018_908,
}  # fmt: skip
_ERRATA = 0.005  # The Bureau has moved a few blocks since it first counted.

_BLOCKS_A_STATE = 10**13
_BLOCKS_A_GROUP = 10**3
_CODE, _PEOPLE = "geoid", "2020_pop"


@dataclass(frozen=True, slots=True)
class UrbanBlocks:
    name: str  # of its file
    codes: Codes  # rising
    people: Floats
    states: list[int]  # that it covers

    def rural_of_blocks(self, blocks: Codes, weights: Floats) -> Floats:
        """The weights of those places whose blocks are rural. It is NaN in a state that is not covered."""
        return self._where_covered(blocks, np.where(np.isin(blocks, self.codes), 0, weights))

    def rural_of_block_groups(self, groups: Codes, people: Floats, source: str) -> Floats:
        """Each block group's people, less those of its urban blocks."""
        first_blocks = groups * _BLOCKS_A_GROUP
        people_before = np.append(0, self.people.cumsum())
        first, end = self.codes.searchsorted([first_blocks, first_blocks + _BLOCKS_A_GROUP])
        rural = people - (people_before[end] - people_before[first])
        if (wrong := np.flatnonzero(rural < 0)).size:
            raise InputError(
                f"block group {groups[wrong[0]]:012} has more people in {self.name} than in {source}; "
                "both must be of the 2020 census"
            )
        return self._where_covered(first_blocks, rural)

    def _where_covered(self, blocks: Codes, rural: Floats) -> Floats:
        return np.where(np.isin(blocks // _BLOCKS_A_STATE, self.states), rural, np.nan)


def read_urban_blocks(path: Path) -> UrbanBlocks:
    """The file may hold the nation, or some whole states."""
    if not path.is_file():
        raise InputError(f"--urban-blocks {path}: there is no such file; give a file, `census` or `none`")
    codes, people = _columns(path)
    order = np.argsort(codes, kind="stable")
    codes = codes[order]
    people = people[order]
    if (repeated := np.flatnonzero(codes[1:] == codes[:-1])).size:
        raise InputError(f"{path} lists the block {codes[repeated[0]]:015} twice")
    if not len(codes) or not _BLOCKS_A_STATE <= codes[0] <= codes[-1] < 100 * _BLOCKS_A_STATE:
        raise InputError(f"{path} must list blocks, each with a GEOID of 15 digits")
    by_state = np.bincount(codes // _BLOCKS_A_STATE, people, 100)
    states = [state for state in URBAN_PEOPLE if by_state[state]]
    for state in states:
        if abs(by_state[state] / URBAN_PEOPLE[state] - 1) > _ERRATA:
            raise InputError(
                f"{path} has {by_state[state]:,.0f} people in state {state:02}, where the Census Bureau "
                f"counts {URBAN_PEOPLE[state]:,} urban people; give all of a state's urban blocks, "
                "and no others"
            )
    return UrbanBlocks(path.name, codes, people, states)


def _columns(path: Path) -> tuple[Codes, Floats]:
    """The nation has four million urban blocks, for which Python's own reader is too slow."""
    import pyarrow as pa
    from pyarrow import csv

    with large_table(path) as file:
        if (header := find_header(file, {_CODE, _PEOPLE})) is None:
            raise InputError(f"{path} has no header with GEOID and 2020_POP, as 2020_UA_BLOCKS.txt has")
        try:
            with file.open() as opened:
                table = csv.read_csv(
                    opened,
                    csv.ReadOptions(
                        use_threads=False,  # so that an error names its row
                        skip_rows=header.line,
                        column_names=header.columns,
                        encoding=file.encoding,
                    ),
                    csv.ParseOptions(
                        delimiter=header.separator,
                        invalid_row_handler=lambda row: "error" if row.text.strip() else "skip",
                    ),
                    csv.ConvertOptions(
                        include_columns=[_CODE, _PEOPLE],
                        column_types={_CODE: pa.int64(), _PEOPLE: pa.uint32()},
                    ),
                ).drop_null()  # A row that lacks a figure is missed in its state's total.
        except (pa.ArrowInvalid, UnicodeError) as error:
            raise InputError(f"{path} is not the Census Bureau's list of urban blocks: {error}") from None
    return table[_CODE].to_numpy(), table[_PEOPLE].to_numpy().astype(float)
