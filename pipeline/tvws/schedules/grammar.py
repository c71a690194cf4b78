"""The grammar of a schedule in words. Every word has one place in it, and two readings are refused.

    phrase  = DATE TIME to DATE TIME | clause [and clause]...
    clause  = days hours [limits]               in any order, but the same in every clause
    hours   = TIME-TIME | all day               one or more
    days    = Fridays | Mon-Fri | daily | every other Friday | first Friday of the month
              | DATE | DATE-DATE | MONTH        one or more
    limits  = from DATE | until DATE | for 6 weeks | DATE-DATE | in MONTH

The words, whose letters `words.py` lists, are first grouped into items. Those have letters too.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from itertools import pairwise

from tvws.errors import InputError
from tvws.schedules.times_of_day import DAY, Notation, StartAndEnd
from tvws.schedules.words import Word

EXAMPLE = "Fridays 18:00-23:00 America/Chicago until June"

# Tried in order. H: hours. R: days that repeat. D: one date. G: a range of dates. f, u, n: one limit.
_ITEMS = [
    (letter, re.compile(pattern))
    for letter, pattern in (
        ("H", "F?T[SU]T|A"),
        ("R", "(E?Mc?)?E?O([Cc]*O)*[WV](([Cc]*[WV])*E?M)?"),
        ("R", "[XE]?[WV][SU][WV]|[XE]?[YV]|[XE]W"),
        ("G", "F?Wc?D[SU]Wc?D|FWc?D[SU][DP]|F?[DP][SU](Wc?)?[DP]"),
        ("f", "F(Wc?)?[DP]"),
        ("u", "U(Wc?)?[DP]"),
        ("n", "N"),
        # The last of a list of weekdays is not a date's own.
        ("R", "(?<=W)W|(?<=W[Cc])W|(?<=WcC)W|(?<=[VY])W(?=c?D[SU])|(?<=[VY][Cc])W(?=c?D[SU])"),
        ("?", "Wc?D[SUN]"),
        ("D", "(Wc?)?D"),
        ("R", "W"),
        ("G", "P"),
        *((each, each) for each in "KCc"),
    )
]
_SPAN = re.compile("F?((Wc?)?Dc?T|T(Wc?)?D)[SU]((Wc?)?Dc?T|T(Wc?)?D)")
_SEPARATE = "write each event by itself, with | between them"


@dataclass(frozen=True, slots=True)
class ScheduleItem:
    letter: str
    words: Sequence[Word]

    @property
    def letters(self) -> str:
        return letters_of(self.words)

    def texts(self, letters: str) -> list[str]:
        return [word.text for word in self.words if word.letter in letters]

    def __str__(self) -> str:
        return " ".join(word.text for word in self.words)


@dataclass(frozen=True, slots=True)
class Clause:
    """Each of the days has each of the hours. The limits hold for the days that repeat."""

    hours: list[StartAndEnd]
    repeating: list[ScheduleItem]
    dates: list[ScheduleItem]
    limits: list[ScheduleItem]


def letters_of(parts: Sequence[Word] | Sequence[ScheduleItem]) -> str:
    return "".join(each.letter for each in parts)


def as_span(said: Sequence[Word]) -> tuple[ScheduleItem, ScheduleItem] | None:
    """The start and end of one event that lasts from a time on one date to a time on another."""
    if found := _SPAN.fullmatch(letters_of(said)):
        return ScheduleItem("D", said[slice(*found.span(1))]), ScheduleItem("D", said[slice(*found.span(4))])
    return None


def clauses(said: Sequence[Word], notation: Notation) -> list[Clause]:
    items = list(_items(said))
    groups = [found.span() for found in re.finditer("H([Cc]*H)*", letters_of(items))]
    if not groups:
        raise InputError(f"the hours are missing; write them as in {EXAMPLE!r}, or 'all day'")
    cuts = [0, *_cuts(letters_of(items), groups), len(items)]
    found = [_clause(items[cuts[n] : cuts[n + 1]], notation) for n in range(len(groups))]
    if len({bool(each.limits) for each in found if each.repeating}) > 1:
        limit = next(each.limits[0] for each in found if each.limits)
        raise InputError(f"'{limit}' may be for all the days or only some; {_SEPARATE}")
    return found


def _items(said: Sequence[Word]) -> Iterator[ScheduleItem]:
    letters, at = letters_of(said), 0
    while at < len(said):
        matches = (
            (letter, found.end()) for letter, pattern in _ITEMS if (found := pattern.match(letters, at))
        )
        letter, end = next(matches, ("", at))
        if not letter:
            hint = "'first Friday of the month'" if letters[at] in "OM" else repr(EXAMPLE)
            raise InputError(f"{said[at].text!r} is out of place; write it as in {hint}")
        if letter == "?":
            day = said[at].text.title()
            raise InputError(f"that may be every day or only {day}; say 'daily from' or 'every {day} from'")
        yield ScheduleItem(letter, said[at:end])
        at = end


def _cuts(letters: str, groups: Sequence[tuple[int, int]]) -> Iterator[int]:
    """Where each clause but the first begins. `groups` are the runs of hours."""
    for (_, end), (start, _) in pairwise(groups):
        between = letters[end:start]
        if letters[0] == "H":
            yield start
        elif found := re.match("[Gfun]+(?=[Cc]+[RD])|c?[fun]+(?=[Cc]+[RDG])|(?=[Cc]+[RDG]|[RD])", between):
            yield end + found.end()
        else:
            raise InputError(f"it is not clear which hours go with which days; {_SEPARATE}")


def _clause(items: list[ScheduleItem], notation: Notation) -> Clause:
    letters = letters_of(items)
    items = items[len(letters) - len(letters.lstrip("Cc")) : len(letters.rstrip("Cc"))]
    before, hours, after = re.split("(H(?:[Cc]*H)*)", letters_of(items))
    if not re.search("[RDGfun]", before + after):
        raise InputError(f"the days are missing; write them as in {EXAMPLE!r}")
    if (re.search("[RD]", before) and re.search("[RD]", after)) or "C" in before[-1:] + after.lstrip("c")[:1]:
        raise InputError(f"it is not clear which hours go with which days; {_SEPARATE}")
    times = [
        notation.hours(*each.texts("T")) if each.texts("T") else (timedelta(0), DAY)
        for each in items[len(before) : len(before + hours)]
        if each.letter == "H"
    ]
    rest = [*items[: len(before)], *items[len(before + hours) :]]
    if "K" in letters and ("R" not in letters or "D" in letters):
        raise InputError("'weekly' needs a weekday, as in 'Fridays from March 5'")
    return Clause(list(dict.fromkeys(times)), *_days([each for each in rest if each.letter != "K"]))


def _days(items: list[ScheduleItem]) -> tuple[list[ScheduleItem], list[ScheduleItem], list[ScheduleItem]]:
    """Those that repeat, the dates, and the limits."""
    letters = letters_of(items)
    if "R" in letters:
        # Ranges limit the days that repeat, unless "and" makes them further days.
        letters = re.sub("G([Cc]*G)*", _role_of_ranges, letters)
        _refuse_two_readings(items, letters)
    else:
        letters = letters.replace("G", "D")
    return (
        [each for each, letter in zip(items, letters, strict=True) if letter == "R"],
        [each for each, letter in zip(items, letters, strict=True) if letter == "D"],
        [each for each, letter in zip(items, letters, strict=True) if letter in "Gfun"],
    )


def _role_of_ranges(found: re.Match[str]) -> str:
    before, after = found.string[: found.start()], found.string[found.end() :]
    added = re.search("[RD]c?C$", before) or re.match("c?C[RD]", after)
    limiting = re.search("R$", before) or re.match("R", after)
    return found[0].replace("G", "D") if added and not limiting else found[0]


def _refuse_two_readings(items: Sequence[ScheduleItem], letters: str) -> None:
    for named in (items[each.start()] for each in re.finditer("(?<=[Cc])G", letters)):
        # "Fridays, July 5-7" is likelier three more days than the one Friday among them.
        if named.letters[0] != "F" and named.texts("D"):
            raise InputError(f"'{named}' may be further days or a limit; put 'from' before a limit")
    if found := re.search("Rc?D|Dc?R", letters):
        first, *_, last = items[slice(*found.span())]
        raise InputError(f"put 'and', 'from' or 'until' between '{first}' and '{last}'")
    limit = re.search("[Gfun]", letters)
    if limit and re.search("D|R.*[Gfun].*R|[Gfun]C[fun]|[fun]CG", letters):
        raise InputError(f"'{items[limit.start()]}' may be for all the days or only some; {_SEPARATE}")
    repeating = [each for each in items if each.letter == "R"]
    for earlier, later in pairwise(repeating):
        # After "first Friday", a plural stands by itself; after "first Fridays", it may not.
        bare = later.letters[0] == "W" or (later.letters[0] == "V" and "V" in earlier.letters)
        if bare and re.search("[XO]", earlier.letters) and not earlier.letters.endswith("M"):
            which = "'every other'" if "X" in earlier.letters else repr(earlier.texts("O")[0])
            raise InputError(f"{which} may be for '{later}' too; repeat it there, or say 'every'")
    alternating = ["X" in each.letters for each in repeating]
    if re.search("R.*[Gf]", letters) and alternating[-1] and not all(alternating):
        raise InputError(f"the first date may be for all the days or only '{repeating[-1]}'; {_SEPARATE}")
