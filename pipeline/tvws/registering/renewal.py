"""How long a booking may last, and renewing it."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta

from tvws.errors import InputError
from tvws.records.recurrence import rule_text
from tvws.records.registrations import Registration, RegistrationKind, Scheduled
from tvws.records.schedule import Schedule
from tvws.rules.model import RuleSet
from tvws.times import HOUR, years_after

BOOKINGS = (RegistrationKind.MICROPHONE, RegistrationKind.VENUE, RegistrationKind.TEMPORARY_LINK)


def longest_end(kind: RegistrationKind, start: datetime, rules: RuleSet) -> datetime:
    if kind is RegistrationKind.TEMPORARY_LINK:
        return start + rules.registration.link_hours * HOUR
    return years_after(start, rules.registration.microphone_years)


def full_term(
    kind: RegistrationKind, schedules: Sequence[Schedule], time: datetime, rules: RuleSet
) -> datetime:
    """The end of a booking that names none."""
    first = min(each.begins for each in schedules)
    return longest_end(kind, max(first, time) if kind is RegistrationKind.TEMPORARY_LINK else time, rules)


def rescheduled(registration: Registration, schedules: Sequence[Schedule]) -> Registration:
    uses = (use.model_copy(update={"schedule": each}) for use in registration.uses for each in schedules)
    return registration.model_copy(update={"uses": tuple(dict.fromkeys(uses))})


def renewed(registration: Registration, until: date | None, time: datetime, rules: RuleSet) -> Registration:
    """The repeats that were still running at its end go on: to `until`, or for a new term from `time`."""
    expires, link = registration.expires, registration.kind is RegistrationKind.TEMPORARY_LINK
    schedules = [each for each in registration.schedules if each]
    if expires is None:
        raise InputError(f"{registration.id} has no end to put off; it stands until it is removed")
    if fault := next(filter(None, (each.fault for each in schedules)), None):
        raise InputError(f"in {registration.id}, {fault}; give it a new schedule")
    running = [each for each in schedules if (each.rrule or link) and _runs_to(each, expires)]
    if not running:
        raise InputError(f"{registration.id} ends with a single event; give it a new schedule")
    end = full_term(registration.kind, schedules, time, rules)
    longer = {each: _through(each, until) if until else each.ending(end) for each in running}
    uses = tuple(
        use.model_copy(update={"schedule": longer[use.schedule]})
        if isinstance(use, Scheduled) and use.schedule in longer
        else use
        for use in registration.uses
    )
    # A renewal never shortens protection.
    if any(new.end and old.end and new.end < old.end for old, new in longer.items()):
        raise InputError(f"{registration.id} already lasts longer, until {expires:%Y-%m-%d}")
    return registration.model_copy(update={"uses": uses})


def _runs_to(schedule: Schedule, expires: datetime) -> bool:
    """Whether it ended with the registration, and not with an earlier season."""
    days = {"WEEKLY": 7, "MONTHLY": 35, "YEARLY": 366}.get(schedule.rule.get("FREQ", ""), 7)
    period = timedelta(days=days * int(schedule.rule.get("INTERVAL", 1)) * bool(schedule.rrule))
    return schedule.end is not None and expires - schedule.end <= period


def _through(schedule: Schedule, day: date) -> Schedule:
    if schedule.rrule:
        rule = {name: value for name, value in schedule.rule.items() if name != "COUNT"}
        return schedule.model_copy(update={"rrule": rule_text(rule | {"UNTIL": f"{day:%Y%m%d}"})})
    length = datetime.combine(day + timedelta(days=1), datetime.min.time()) - schedule.start
    return schedule.model_copy(update={"duration_s": max(int(length.total_seconds()), 1)})
