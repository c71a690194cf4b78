"""The words of a schedule: dates, times of day, weekdays and time zones."""

import calendar
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date, timedelta

from tvws.errors import InputError
from tvws.records.schedule import zone_named
from tvws.times import MONTHS, WEEKDAYS

ORDINALS = {"first": 1, "second": 2, "third": 3, "fourth": 4, "last": -1}
ORDINALS |= {"1st": 1, "2nd": 2, "3rd": 3, "4th": 4}
# People write EST all year round for the clock on the wall.
_ZONES = {
    name: zone
    for names, zone in {
        "et est edt eastern": "America/New_York",
        "ct cst cdt central": "America/Chicago",
        "mt mdt mountain": "America/Denver",
        "pt pst pdt pacific": "America/Los_Angeles",
        "arizona": "America/Phoenix",
        "akst akdt alaska": "America/Anchorage",
        "hst hawaii": "Pacific/Honolulu",
        "ast atlantic": "America/Puerto_Rico",
        "chst chamorro": "Pacific/Guam",
        "utc gmt z": "UTC",
    }.items()
    for name in names.split()
}

_MOUNTAIN = {"America/Denver", "America/Boise", "America/Phoenix"}

_MONTH = (
    r"(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?"
    r"|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)\b\.?"
)
_DAY = r"\d\d?(?:st|nd|rd|th)?\b(?!:|\s*[ap]m\b)"
_YEAR = r"(?:,?\s*\d{4}\b)?"
_CLOCK = r"\d\d?(?::\d\d){0,2}"
# Each kind of word has a letter, so that the grammar can be matched against a string of them.
_KINDS = {
    # A time zone
    "Z": r"(?:america|pacific|us|etc|atlantic|canada|europe|asia|australia)/[\w/+-]+(?: time\b)?"
    rf"|(?:utc|gmt)[+-]\d\d?(?::\d\d)?|(?:{'|'.join(_ZONES)}|mst|local)\b(?: time\b)?",
    # A date, and a whole month
    "D": r"\d{4}[-/.]\d\d?[-/.]\d\d?(?:t(?=\d))?|\d\d?[/.]\d\d?[/.]\d{4}|today\b|tonight\b|tomorrow\b"
    rf"|{_MONTH}\s*{_DAY}{_YEAR}|{_DAY}(?:\s+of)?\s*{_MONTH}{_YEAR}",
    "P": rf"{_MONTH}{_YEAR}",
    # A time of day, and all of them
    "T": rf"{_CLOCK}\s*[ap]m\b|\d\d?(?::\d\d){{1,2}}|noon\b|midnight\b",
    "A": r"all day\b",
    # Several days of the week, a weekday in the plural, and one in the singular
    "Y": r"(?:daily|nightly|(?:every|each) ?(?:day|night)|weekdays?|weekends?)\b",
    "V": rf"(?:{'|'.join(WEEKDAYS)})s\b",
    "W": rf"(?:{'|'.join(WEEKDAYS)}|mon|tues?|weds?|thu(?:rs?)?|fri|sat|sun)\b\.?",
    "X": r"(?:every other|alternate)\b",
    "O": rf"(?:{'|'.join(ORDINALS)})\b",
    "N": r"for \d{1,3} (?:day|week|month)s?\b",
    "S": r"-",
    "U": r"(?:to|through|thru|until|till|ending)\b",
    "F": r"(?:from|starting|beginning)\b",
    "K": r"(?:weekly|(?:every|each) week)\b",
    "E": r"(?:every|each)\b",
    "M": r"month(?:ly)?\b",
    "C": r"[&/]|and\b",
    "c": r",",
    # What only joins the others
    "_": rf"[\s()]+|\.$|(?:at|on|in|of|the)\b|end (?=(?:of )?{_MONTH})",
}
_WORD = re.compile("|".join(f"(?P<{letter}>{pattern})" for letter, pattern in _KINDS.items()))


@dataclass(frozen=True, slots=True)
class Word:
    letter: str
    text: str


def words(phrase: str) -> Iterator[Word]:
    text, at = _spelt_out(phrase), 0
    while at < len(text):
        found = _WORD.match(text, at)
        if found is None or found.lastgroup is None:
            raise InputError(f"{text[at:].split()[0]!r} is not understood")
        if found.lastgroup != "_":
            yield Word(found.lastgroup, found[0])
        at = found.end()


def plain(phrase: str) -> str:
    return " ".join(re.sub("[\u2010-\u2015\u2212]", "-", phrase).lower().split())


def zone(text: str, local: Collection[str] = ()) -> str | None:
    """None for the place's own, which are `local`."""
    name = plain(text).removesuffix(" time")
    if name == "local" or (name == "mst" and local and {*local} <= _MOUNTAIN):
        return None
    if name == "mst":
        raise InputError("MST may be America/Denver or America/Phoenix; name one")
    if offset := re.fullmatch(r"(?:utc|gmt)?([+-])(\d\d?):?(\d\d)?", name):
        name = f"{offset[1]}{int(offset[2]):02}:{offset[3] or '00'}"
    try:
        found = zone_named(_ZONES.get(name, name))
    except ValueError:
        raise InputError(f"{text!r} is not a time zone such as America/Chicago") from None
    return name if name[0] in "+-" else str(found)


def time_of_day(text: str) -> timedelta:
    clock = {"noon": "12:00", "midnight": "0:00"}.get(text, text)
    hour, minute, second = [*map(int, re.findall(r"\d+", clock)), 0, 0][:3]
    twelve = clock.endswith("m")
    if minute > 59 or second > 59 or (not 1 <= hour <= 12 if twelve else (hour, minute, second) > (24, 0, 0)):
        raise InputError(f"{text!r} is not a time of day")
    if twelve:
        hour = hour % 12 + 12 * clock.endswith("pm")
    return timedelta(hours=hour, minutes=minute, seconds=second)


def weekdays(text: str) -> list[int]:
    if text.startswith(("weekday", "weekend")):
        return [5, 6] if text.startswith("weekend") else list(range(5))
    return [n for n, name in enumerate(WEEKDAYS) if name[:3] == text[:3]] or list(range(7))


def days(text: str, today: date, not_before: date | None = None) -> tuple[date, date]:
    """The first and last day that the words name. With no year, they name the next such."""
    if text in ("today", "tonight", "tomorrow"):
        day = today + timedelta(days=text == "tomorrow")
        return day, day
    numbers = re.findall(r"\d+", text)
    years = [int(each) for each in numbers if len(each) == 4]
    small = [int(each) for each in numbers if len(each) != 4]
    small[:0] = [n for n, name in enumerate(MONTHS, 1) if name in text]
    if re.match(r"\d\d?[/.]", text) and small[0] != small[1]:
        if max(small) <= 12:
            raise InputError(f"{text!r} may have the day or the month first; write YYYY-MM-DD")
        small.sort()
    earliest = not_before or today
    for year in years or range(earliest.year, earliest.year + 5):
        try:
            first = date(year, small[0], small[1] if small[1:] else 1)
        except ValueError:
            continue
        last = first if small[1:] else first.replace(day=calendar.monthrange(year, first.month)[1])
        if years or last >= earliest:
            return first, last
    raise InputError(f"{text!r} is not a date")


def _spelt_out(phrase: str) -> str:
    """6-11pm becomes 6:00-11pm, and March 5-7 becomes March 5 - March 7."""
    text = re.sub(r"(?<=[\d ])([ap])\.m\.?", r"\1m", plain(phrase))
    text = re.sub(rf"({_MONTH}) ({_DAY}) ?(?:-|to) ?({_DAY})(?! ?{_MONTH})", r"\1 \2 - \1 \3", text)
    to_a_time = rf"(?= ?(?:-|to|until|till) ?(?:{_CLOCK} ?[ap]m|noon)\b)"
    # In "March 5 to 11pm" the 5 is a day.
    return re.sub(
        rf"({_MONTH} \d\d? )|(?<![\d:/.-])(\d\d?){to_a_time}",
        lambda found: found[1] or f"{found[2]}:00",
        text,
    )
