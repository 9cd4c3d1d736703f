"""Days of the year, where 1 is 1 January, leap days are ignored and 366 is next 1 January.

A date has no year of its own. It falls in the twelve months that begin at the season's *origin*
(`in_season`). A season can be a whole year long, so no fixed day before the first eggs can be the
origin of everything. The dates themselves show it: a table lists them in the order of the season
(`table_in_season`), and a sample has a gap between one season and the next (`season_origin`).
"""

import datetime
import math
import re
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:  # `nestlib new` starts faster without numpy.
    import numpy as np

Days = TypeVar("Days", int, "np.ndarray")
YEAR = 365
LEAD = 130  # The most days by which a season's origin comes before its mean first egg.
NEAR = 60  # Dates within so many days of the mean first egg belong to its season.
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


def in_season(days: Days, origin: float) -> Days:
    """The same dates, in the twelve months that begin at `origin`.

    >>> in_season(15, origin=305), in_season(350, origin=-30)
    (380, -15)
    """
    return days - YEAR * ((days - math.ceil(origin)) // YEAR)


def nearest_to(day: float, other: float) -> float:
    """The same date, within half a year of the other day."""
    return day + YEAR * round((other - day) / YEAR)


def season_origin(days: Iterable[float], first_eggs: float | None = None) -> int:
    """For a sample of dates: the end of the longest gap, in the year or before these first eggs.

    >>> season_origin([10, 40, 320, 350]), season_origin([10, 40, 320, 350], first_eggs=5)
    (320, -45)
    """
    seen = set(map(int, days))
    end = max(seen) if first_eggs is None else round(first_eggs)
    start = end - (YEAR if first_eggs is None else LEAD)
    marks = sorted({start, end, *(min(in_season(day, start), end) for day in seen)})
    return max(pairwise(marks), key=lambda gap: gap[1] - gap[0])[1]


def table_in_season(days: Sequence[int], first_eggs: float) -> list[int]:
    """A table's dates, whose origin is the first, in the year in which they reach the first eggs.

    >>> table_in_season([320, 5, 35], first_eggs=10)
    [-45, 5, 35]
    """
    if days[-1] < days[0]:
        days = [day + YEAR if day < days[0] else day for day in days]
    shift = in_season(days[-1], first_eggs) - days[-1]
    # A table that ended just before the first eggs is this season's, unless the next begins soon.
    since_end = first_eggs - (days[-1] + shift - YEAR)
    until_start = days[0] + shift - first_eggs
    if since_end <= NEAR < until_start - since_end:
        shift -= YEAR
    return [day + shift for day in days]
