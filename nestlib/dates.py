"""Days of the year, where 1 is 1 January, leap days are ignored and 366 is next 1 January."""

import datetime
import math
import re

YEAR = 365
MONTHS = (
    "January February March April May June July August September October November December"
).split()


def month_number(name: str) -> int | None:
    """1 to 12 for an English month name of three letters or more."""
    for number, month in enumerate(MONTHS, start=1):
        if len(name) >= 3 and month.lower().startswith(name.lower()):
            return number
    return None


def day_of_year(month: int, day: int) -> int:
    return datetime.date(2001, month, 28 if (month, day) == (2, 29) else day).timetuple().tm_yday


def parse_day(text: str) -> int:
    """The day of the year for "9 May" or "May 9"."""
    numbers = re.findall(r"\d+", text)
    months = [n for word in re.findall(r"[A-Za-z]+", text) if (n := month_number(word))]
    try:
        (day,), (month,) = numbers, months
        return day_of_year(month, int(day))
    except (ValueError, OverflowError):
        remedy = "Write a day of the year, such as 129, or a date, such as 9 May."
        raise ValueError(f"{text!r} is not a day. {remedy}") from None


def name_day(day: float) -> str:
    """The date of a day of the year, such as "9 May" for 129."""
    date = datetime.date(2001, 1, 1) + datetime.timedelta((round(day) - 1) % YEAR)
    return f"{date.day} {MONTHS[date.month - 1]}"


def years_on(first: float, last: float, first_eggs: float) -> int:
    """Whole years, in days, that put a table of dates in the season of these first eggs.

    That is where it covers them, or else lies nearest to the month after.

    >>> years_on(1, 335, 15), years_on(5, 35, 329), years_on(32, 354, 5)
    (0, 365, 0)
    """
    shift = YEAR * math.ceil((first_eggs - last) / YEAR)
    since, until = first_eggs - (last + shift - YEAR), first + shift - first_eggs
    return shift - YEAR * (since <= 60 and since + 30 < until - 30)
