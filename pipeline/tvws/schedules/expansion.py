"""A limit on the work of expanding one registration's recurrence rules, counted as it is done."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta

from tvws.errors import InputError
from tvws.records.recurrence import Recurrence, at, read_rule
from tvws.records.schedule import Schedule

MAX_STEPS = 200_000  # Each day that is searched is one, and so is each start that is found.

_LONGEST_SEARCH = timedelta(days=11 * 366)  # as far as a schedule looks for its end
_TERM_AND_MORE = timedelta(days=400)
_STEPS_A_DAY = {"MINUTELY": 20}  # It tries each minute.


class TooManyRepeatsError(InputError):
    def __init__(self) -> None:
        super().__init__(
            f"its repeats run to over {MAX_STEPS:,} days and events; end them sooner, or split it"
        )


class Expansion:
    def __init__(self) -> None:
        self._steps = 0

    def starts(self, rule: Recurrence, start: datetime, first: date, last: date) -> Iterator[datetime]:
        """What the rule gives on those days, but for its COUNT and UNTIL."""
        searched = max(first, start.date())
        for day, times in rule.days(start, first, last):
            self.spend((day - searched).days * _STEPS_A_DAY.get(rule.frequency, 1) + len(times))
            searched = day
            yield from (at(day, seconds) for seconds in times)
        self.spend(max((last - searched).days, 0) * _STEPS_A_DAY.get(rule.frequency, 1))

    def count(self, schedule: Schedule) -> None:
        """All that checking and booking it will expand."""
        if not schedule.rrule:
            return
        rule, first = read_rule(schedule.rrule), schedule.start.date()
        last = first + (_LONGEST_SEARCH if rule.count or rule.until else _TERM_AND_MORE)
        if rule.until and not rule.count:
            last = min(last, rule.until.date())
        for number, _ in enumerate(self.starts(rule, schedule.start, first, last), 1):
            if number == rule.count and not rule.until:
                break

    def spend(self, steps: int) -> None:
        self._steps += steps
        if self._steps > MAX_STEPS:
            raise TooManyRepeatsError
