"""Mending a record that has too many fields, because a separator stands inside its free text."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence

_NUMBER = re.compile(r"\s*[+-]?\d*\.?\d+\s*")


def rejoin_fields(
    fields: Sequence[str], width: int, free_text: Iterable[int], fits: Callable[[Sequence[str]], bool]
) -> Iterator[list[str]]:
    """Each way to join the surplus into one of the `free_text` columns so that the rest `fits` its own."""
    surplus = len(fields) - width
    for column in free_text if surplus > 0 else ():
        parts = fields[column : column + surplus + 1]
        # A bare number at either end is more likely half of the figure in the column beside it.
        if _NUMBER.fullmatch(parts[0]) or _NUMBER.fullmatch(parts[-1]) or not "".join(parts).strip():
            continue
        if fits(joined := [*fields[:column], " ".join(parts), *fields[column + surplus + 1 :]]):
            yield joined
