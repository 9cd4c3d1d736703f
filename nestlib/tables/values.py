"""Numbers and dates as people type them. What could be read two ways is not read at all."""

import datetime
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from nestlib.dates import day_of_year, month_number
from nestlib.errors import InputError

EXCEL_EPOCH = datetime.date(1899, 12, 30).toordinal()
CLOCK = re.compile(
    r"[T ,]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]\.?m\.?)? ?(Z|UTC|[+-]\d\d(:?\d\d)?)?$", re.I
)
FILLER = re.compile(r"st|nd|rd|th|of|(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?", re.I)


def categories(column: pd.Series) -> tuple[np.ndarray, list[str]]:
    """Each row's code, -1 for a blank, and the text of each code."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.codes.to_numpy(), list(column.cat.categories)
    codes, distinct = pd.factorize(column)
    return codes, [f"{value:.15g}" for value in distinct]


def by_category(column: pd.Series, read: Callable[[str], Any], blank: Any = np.nan) -> np.ndarray:
    """Read each distinct text once."""
    codes, texts = categories(column)
    return np.array([*map(read, texts), blank])[codes]


def numbers(column: pd.Series, decimal_commas: bool = False) -> np.ndarray:
    """The column's numbers, with NaN for a blank or for anything else."""
    if column.dtype.kind == "f":
        values = column.to_numpy()
    else:
        marked = [text for text in categories(column)[1] if "," in text]
        commas = decimal_commas or any(
            re.fullmatch(r"-?(0,\d+|\d+,(\d\d?|\d{4,}))", t) for t in marked
        )
        values = by_category(column, lambda text: _number(text, commas, bool(marked)))
    return np.where(abs(values) < 1e15, values, np.nan)


def _number(text: str, commas: bool, some_commas: bool) -> float:
    try:
        thousands = commas and some_commas and re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text)
        return np.nan if "_" in text or thousands else float(text)
    except ValueError:
        pass
    if text.endswith("%"):
        return _number(text[:-1].strip().replace("%", "x"), commas, False) / 100
    grouped = r"[-+]?[1-9]\d{0,2}(%s\d{3})+"
    if re.fullmatch(grouped % "[ ']" + r"([.,]\d+)?|" + grouped % r"\." + r",\d+", text):
        return float(re.sub(r"[ ']|\.(?=.*,)", "", text).replace(",", "."))
    if re.fullmatch(grouped % "," + r"\.\d+", text):
        return float(text.replace(",", ""))
    if commas and re.fullmatch(r"[-+]?\d*,\d+([eE][-+]?\d+)?", text):
        return float(text.replace(",", "."))
    return np.nan


@dataclass(frozen=True)
class Dates:
    """Days for each column: ordinals if `kind` is "date", or else as they were numbered."""

    days: list[np.ndarray]
    kind: str  # "date", "day of the year" or "day number"
    order: str | None  # If the text needed one.


def dates(
    columns: Sequence[pd.Series], order: str | None, place: str, commas: bool = False
) -> Dates:
    """Read columns of dates together. A cell that is not a date of the columns' kind is NaN."""
    values = [numbers(column, commas) for column in columns]
    plain = [
        (abs(v) < 20_000) | column.isna().to_numpy()
        for v, column in zip(values, columns, strict=True)
    ]
    if all(map(np.all, plain)):
        return Dates(values, "day number", None)

    texts = {text for column in columns for text in categories(column)[1]}
    readings = {text: (_date(text, day_first=True), _date(text, day_first=False)) for text in texts}
    two_way = {text: pair for text, pair in readings.items() if repr(pair[0]) != repr(pair[1])}
    if two_way:
        _refuse_half_converted(readings, two_way, place)
        order = order or _order(two_way, place)
    chosen = {text: pair[order == "month-first"] for text, pair in readings.items()}
    days = [by_category(column, chosen.__getitem__) for column in columns]
    full, yearless = (
        sum(np.sum(test(d)) for d in days) for test in (lambda d: d > 366, lambda d: d <= 366)
    )
    if sum(np.sum(abs(v) < 20_000) for v in values) > full + yearless:
        return Dates(
            [np.where(p, v, np.nan) for v, p in zip(values, plain, strict=True)], "day number", None
        )
    days = [np.where((d > 366) == (full >= yearless), d, np.nan) for d in days]
    return Dates(
        days, "date" if full >= yearless else "day of the year", order if two_way else None
    )


def _order(two_way: dict[str, tuple[float, float]], place: str) -> str:
    only_day, only_month = (sum(np.isnan(pair[1 - i]) for pair in two_way.values()) for i in (0, 1))
    if only_day == only_month:
        raise InputError(
            f"{place}: dates such as {min(two_way)} can be read as day/month or as month/day. "
            "Say which with --dates day-first or --dates month-first (in a parameter file, "
            "dates: day-first), or write them as 2021-05-03."
        )
    return "day-first" if only_day > only_month else "month-first"


def _refuse_half_converted(readings: dict[str, Any], two_way: dict[str, Any], place: str) -> None:
    """Excel, expecting the other order, swaps the dates that it can and leaves the rest as text."""
    iso = [text for text in readings if re.match(r"\d{4}-\d\d-\d\d", text)]
    left = all(np.isnan(sum(pair)) for pair in two_way.values())
    if (
        left
        and iso
        and all(int(text[8:10]) <= 12 for text in iso)
        and any(t[5:7] != t[8:10] for t in iso)
    ):
        raise InputError(
            f"{place}: some dates are written like {min(iso)} and others like {min(two_way)}. "
            "A spreadsheet may have swapped day and month in the first kind. Check them, and "
            "write them all one way."
        )


def _date(text: str, *, day_first: bool) -> float:
    """An ordinal, or a day of the year for a date without a year, or NaN."""
    if re.fullmatch(r"[2-7]\d{4}([.,]\d+)?", text):
        return EXCEL_EPOCH + int(text[:5])
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", CLOCK.sub("", text))
    if (
        re.search(r"[^A-Za-z0-9 ,./\-–]", text)
        or re.fullmatch(r"-?\d+[.,]?\d*", text)
        or len(text) > 40
    ):
        return np.nan
    digits = re.findall(r"\d+", text)
    words = [
        month_number(word) for word in re.findall(r"[A-Za-z]+", text) if not FILLER.fullmatch(word)
    ]
    year_first = bool(digits) and len(digits[0]) == 4
    parts = [int(part) for part in (digits[1:] + digits[:1] if year_first else digits)]
    try:
        if words:
            (month,), (day, *year) = words, parts
        elif day_first and not year_first:
            day, month, *year = parts
        else:
            month, day, *year = parts
        if not year and not year_first:
            return day_of_year(month or 0, day)
        (full,) = year
        full += 0 if full >= 100 else 2000 if full < 70 else 1900
        return datetime.date(full, month or 0, day).toordinal() if 1800 < full < 2200 else np.nan
    except (ValueError, OverflowError):
        return np.nan


def days_of_year(ordinals: np.ndarray) -> np.ndarray:
    distinct, codes = np.unique(ordinals, return_inverse=True)
    written = [datetime.date.fromordinal(int(day)) for day in distinct]
    return np.array([day_of_year(date.month, date.day) for date in written], dtype=float)[codes]


def run_on(days: np.ndarray) -> np.ndarray:
    """Days of the year, with 365 added to those that follow the new year within one season.

    Seasons are parted by the longest stretch of the year in which there are no days.
    """
    seen = np.unique(days)
    if not len(seen):
        return days
    gaps = np.diff(seen, prepend=seen[-1] - 365)
    return days + 365 * (days < seen[np.argmax(gaps)])
