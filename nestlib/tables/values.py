"""Numbers and dates as people type them. What could be read two ways is not read at all."""

import contextlib
import datetime
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from nestlib.dates import MONTHS, day_of_year, month_number
from nestlib.errors import InputError
from nestlib.notices import Message, Option, joined
from nestlib.words import as_label

EXCEL_EPOCH = datetime.date(1899, 12, 30).toordinal()
CLOCK = re.compile(
    r"[T ,]+(\d{1,2}):(\d\d)(?::\d\d(?:[.,]\d+)?)? ?(?:([ap])\.?m\.?)?"
    r" ?(Z|UTC|[+-]\d\d(:?\d\d)?)?$",
    re.I,
)
FILLER = re.compile(r"st|nd|rd|th|of|(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?", re.I)


def categories(column: pd.Series) -> tuple[np.ndarray, list[str]]:
    """Each row's code, -1 for a blank, and the text of each code."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.codes.to_numpy(), column.cat.categories.tolist()
    codes, distinct = pd.factorize(column)
    return codes, [as_label(value) for value in distinct]


def by_category(column: pd.Series, read: Callable[[str], Any], blank: Any = np.nan) -> np.ndarray:
    """Read each distinct text once."""
    codes, texts = categories(column)
    return np.array([*map(read, texts), blank])[codes]


def numbers(column: pd.Series, decimal_commas: bool = False) -> np.ndarray:
    """The column's numbers, with NaN for a blank or for anything else."""
    if column.dtype.kind == "f":
        values = column.to_numpy()
    else:
        codes, texts = categories(column)
        values = np.append(_numbers(texts, decimal_commas), np.nan)[codes]
    return np.where(abs(values) < 1e15, values, np.nan)


def _numbers(texts: list[str], decimal_commas: bool) -> np.ndarray:
    if "_" not in "".join(texts):
        with contextlib.suppress(ValueError):  # Most columns need none of the care below.
            return np.array(texts, dtype=object).astype(float)
    marked = [text for text in texts if "," in text]
    commas = decimal_commas or any(re.fullmatch(r"-?(0,\d+|\d+,(\d\d?|\d{4,}))", t) for t in marked)
    values = np.array([_number(text, commas, bool(marked)) for text in texts])
    percent = np.array([text.endswith("%") for text in texts], dtype=bool)
    # Beside 60, is 50% to be 50 or 0.5?
    return np.where(percent & (values[~percent] > 1).any(), np.nan, values)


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


@lru_cache(10_000)  # Each delimiter that is tried asks again.
def is_value(text: str) -> bool:
    """Whether a cell holds a number or a date, and so is hardly the name of a column."""
    text = text.strip()
    has_digits = any(map(str.isdigit, text))
    return has_digits and (not math.isnan(_number(text, True, False)) or is_date(text))


def is_date(text: str) -> bool:
    return len(text) > 2 and not all(math.isnan(_date(text, day_first=d)) for d in (True, False))


class TwoWays(InputError):
    """Dates that can be read in more than one way."""

    def __init__(self, place: str, problem: str, forms: Sequence[str], likely: str | None) -> None:
        self.forms, self.likely = forms, likely
        either = joined(" or ", (Option("dates", form) for form in forms))
        self.question = Message(f"{problem}. Say which with ", either)
        super().__init__(f"{place}: ", self.question, ", or write them as 2021-05-03.")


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
    small = [abs(v) < 20_000 for v in values]
    plain = [s | column.isna().to_numpy() for s, column in zip(small, columns, strict=True)]
    texts = {text for column in columns for text in categories(column)[1]}
    if order != "day-numbers" and (packed := packed_dates(texts)):
        if not order:
            problem = (
                f"days such as {min(texts)} could be either a month and a day, or a day number"
            )
            only = next(iter(packed)) if len(packed) == 1 else None
            raise TwoWays(place, problem, [*packed, "day-numbers"], only)
        known = packed.get(order, {})
        days = [by_category(column, lambda text: known.get(text, np.nan)) for column in columns]
        return Dates(days, "day of the year", order)
    if all(map(np.all, plain)) or order == "day-numbers":
        return Dates(values, "day number", None)

    readings = {text: (_date(text, day_first=True), _date(text, day_first=False)) for text in texts}
    two_way = {text: pair for text, pair in readings.items() if repr(pair[0]) != repr(pair[1])}
    if two_way:
        _refuse_half_converted(readings, two_way, place)
        order = order or _order(two_way, place)
    chosen = {text: pair[order == "month-first"] for text, pair in readings.items()}
    days = [by_category(column, chosen.__getitem__) for column in columns]
    full, yearless = sum(np.sum(d > 366) for d in days), sum(np.sum(d <= 366) for d in days)
    if sum(map(np.sum, small)) > full + yearless:
        days = [np.where(p, v, np.nan) for v, p in zip(values, plain, strict=True)]
        return Dates(days, "day number", None)
    has_years = full >= yearless
    days = [np.where((d > 366) == has_years, d, np.nan) for d in days]
    return Dates(days, "date" if has_years else "day of the year", order if two_way else None)


def packed_dates(texts: set[str]) -> dict[str, dict[str, float]]:
    """Days of the year for numbers such as 5.20 or 520, under each order that makes them dates."""
    dotted = {text for text in texts if re.fullmatch(r"\d\d?[.,]\d\d?", text)}
    joined = {text for text in texts if re.fullmatch(r"\d{3,4}", text)}
    if len(dotted) >= max(0.9 * len(texts), 3):
        parts = {text: re.split("[.,]", text) for text in dotted}
        tails = [tail for _, tail in parts.values()]
        # A spreadsheet turns 5.20 into 5.2, which could then be the 2nd or the 20th.
        padded, whole = (any(len(t) == 2 and t[i] == "0" for t in tails) for i in (0, 1))
        for text, (head, tail) in parts.items():
            if len(tail) == 1 and (padded or (not whole and tail in "123")):
                parts[text] = [head, f"{tail}0" if padded else "?"]
    elif len(joined) >= max(0.9 * len(texts), 5) and len({text[:-2] for text in joined}) > 1:
        parts = {text: [text[:-2], text[-2:]] for text in joined}
    else:
        return {}
    if sum(tail.isdigit() and int(tail) > 31 for _, tail in parts.values()) > 0.03 * len(parts):
        return {}
    found = {}
    for order in ("day-first", "month-first"):
        days = {t: _date("/".join(p), day_first=order == "day-first") for t, p in parts.items()}
        impossible = sum(math.isnan(days[t]) for t, p in parts.items() if "?" not in p)
        # Days of the year pass for such dates by chance, so among them there must be no exception.
        in_year = joined and max(map(int, joined)) <= 366
        if impossible <= (0 if in_year else 0.03 * len(parts)):
            found[order] = days
    return found


def _order(two_way: dict[str, tuple[float, float]], place: str) -> str:
    only_day, only_month = (sum(np.isnan(pair[1 - i]) for pair in two_way.values()) for i in (0, 1))
    if only_day == only_month:
        problem = f"dates such as {min(two_way)} can be read as day/month or as month/day"
        raise TwoWays(place, problem, ["day-first", "month-first"], None)
    return "day-first" if only_day > only_month else "month-first"


def _refuse_half_converted(readings: dict[str, Any], two_way: dict[str, Any], place: str) -> None:
    """Excel, expecting the other order, swaps the dates that it can and leaves the rest as text."""
    iso = [text for text in readings if re.match(r"\d{4}-\d\d-\d\d", text)]
    left = all(np.isnan(sum(pair)) for pair in two_way.values())
    could_swap = all(int(text[8:10]) <= 12 for text in iso)
    if left and could_swap and any(text[5:7] != text[8:10] for text in iso):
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
    odd_character = re.search(r"[^A-Za-z0-9 ,./\-–]", text)
    if odd_character or re.fullmatch(r"-?\d+[.,]?\d*", text) or len(text) > 40:
        return np.nan
    digits = re.findall(r"\d+", text)
    words = [month_number(w) for w in re.findall(r"[A-Za-z]+", text) if not FILLER.fullmatch(w)]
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


def times_of_day(column: pd.Series) -> np.ndarray:
    """The part of its day that had passed, for each date that says."""

    def read(text: str) -> float:
        if clock := CLOCK.search(text):
            hour = int(clock[1]) % 12 + 12 * (clock[3] in "pP") if clock[3] else int(clock[1])
            return (hour + int(clock[2]) / 60) / 24
        serial = re.fullmatch(r"[2-7]\d{4}[.,](\d+)", text)
        return float(f"0.{serial[1]}") if serial else np.nan

    return by_category(column, read)


def join_date(parts: pd.DataFrame) -> pd.Series:
    """Dates as text, from year, month and day; a year and its day; or a date and a time.

    Columns that each hold a whole date are alternatives, and the first that is filled counts.
    """
    kinds = parts.groupby(list(parts), dropna=False, sort=False).ngroup().to_numpy()
    distinct = parts.iloc[np.unique(kinds, return_index=True)[1]]
    year, month = (
        next((i for i, title in enumerate(parts) if re.search(pattern, title, re.I)), None)
        for pattern in (r"(?<!of)(?<!of[ _.])(year|yr)|^y+$", r"month|(\b|_)(mon?|mm?)(\b|_)")
    )

    # The parts of one date are blank together, but alternatives are not.
    blank = parts.isna()
    apart = year is month is None and (blank.any(axis=1) & ~blank.all(axis=1)).mean() > 0.1

    def join(cells: list[str]) -> str:
        filled = list(filter(None, cells)) or [""]
        if all(map(is_date, filled)) or (apart and "".join(filled).isdecimal()):
            return filled[0]
        cells = [re.sub(r"^(\d+)[.,]0+$", r"\1", cell) for cell in cells]
        if year is not None and re.fullmatch(r"\d\d?", cells[year]):
            cells[year] = str(int(cells[year]) + (2000 if int(cells[year]) < 70 else 1900))
        if month is not None and re.fullmatch(r"0?[1-9]|1[012]", cells[month]):
            cells[month] = MONTHS[int(cells[month]) - 1]
        if year is not None:
            cells.insert(0, cells.pop(year))
        text = " ".join(cells).strip()
        if month is None and (numbered := re.fullmatch(r"([12]\d{3}) (\d{1,3})", text)):
            new_year = datetime.date(int(numbered[1]), 1, 1)
            return str(new_year + datetime.timedelta(int(numbered[2]) - 1))
        return text

    columns = [by_category(column, str, "") for _, column in distinct.items()]
    texts = np.array([join([*map(str, row)]) or None for row in zip(*columns, strict=True)], object)
    return pd.Series(pd.Categorical(texts)[kinds], parts.index, name="+".join(parts))


def days_of_year(ordinals: np.ndarray) -> np.ndarray:
    distinct, codes = np.unique(ordinals, return_inverse=True)
    written = [datetime.date.fromordinal(int(day)) for day in distinct]
    return np.array([day_of_year(date.month, date.day) for date in written], dtype=float)[codes]
