import pytest

from tests import administrator
from tvws.errors import RefusedError
from tvws.registering.forms import read_form
from tvws.registering.upcoming import schedules_in_words


@pytest.mark.parametrize(
    ("phrase", "words"),
    [
        ("March 5 6-11pm", "Wednesday Mar 5, 2025, 6:00 pm to 11:00 pm CST"),
        (
            "March 5-7 6-11pm",
            "Every day, 6:00 pm to 11:00 pm, from Wednesday Mar 5, 2025 to Friday Mar 7, 2025",
        ),
        (
            "Fri-Sun 22:00-02:00 until March 2",
            "Fridays, Saturdays and Sundays, 10:00 pm to 2:00 am, from Friday Jan 17, 2025 to Sunday Mar 2",
        ),
        ("every other Tuesday 7-9pm from 2025-02-04", "Tuesdays, every 2 weeks, 7:00 pm"),
        ("last Friday of the month 7-9pm", "The last Friday of each month, 7:00 pm"),
        ("Fridays 18:00-20:00 UTC", "Fridays, 6:00 pm to 8:00 pm (UTC), from"),
        ("2025-02-01T18:00 to 2025-02-01T19:00 RRULE:FREQ=MONTHLY;BYMONTHDAY=1", "By a calendar's rule"),
    ],
)
def test_a_schedule_is_told_in_words(ours, phrase, words):
    [step] = ours.register(administrator.form(schedule=phrase))
    assert schedules_in_words(step.registration)[0].startswith(words)


def test_a_booking_takes_a_pin_but_never_a_towns_middle():
    form = administrator.form() | {"points": ["https://www.google.com/maps?q=38.5,-98.5", "38°30'N 98°24'W"]}
    assert read_form(form).points == ((38.5, -98.5), (38.5, -98.4))
    for town in ("Claflin, KS", "67525"):
        with pytest.raises(RefusedError, match="not one spot"):
            read_form(form | {"points": town})
