"""Small tables that a species file can name: a re-nesting curve, and lists of dates."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from nestlib import limits
from nestlib.dates import YEAR, in_season, season_origin, table_in_season
from nestlib.errors import InputError, listed
from nestlib.records.vocabulary import NAMES, is_called
from nestlib.records.words import CODES
from nestlib.tables import values
from nestlib.tables.delimited import text_table
from nestlib.tables.header import KNOWN
from nestlib.tables.sheets import only_table, read_tables
from nestlib.tables.table import Table, simplify
from nestlib.tables.text import decode, read_bytes
from nestlib.tables.workbooks import WORKBOOKS

DATES = [*NAMES["season_end"], *NAMES["first_egg"], *NAMES["date"]]
DATA = re.compile(r'"?[-\d.]')
CHANCE = re.compile(r'"?\d?([.,]\d+)?([eE][-+]?\d+)?"?')


def read_dates(path: Path, order: str | None, first_egg_day: float) -> np.ndarray:
    """The file's one column of dates, as days of the season around this first egg."""
    table = _open(path, ["date"])
    if nests := [title for title in table.frame if is_called(title, "nest")]:
        # A log of visits repeats a nest's first egg on every row.
        table.frame = table.frame.drop_duplicates([nests[0], _column(table, DATES, "date").name])
        if any(is_called(title, "plain_status") for title in table.frame):
            _column(table, NAMES["first_egg"], "first_egg")  # Refuses the dates of visits.
    return _sample(table, order, first_egg_day)


def read_marked_females(
    path: Path, order: str | None, first_egg_day: float
) -> tuple[np.ndarray, np.ndarray]:
    table = _open(path, ["date", "renested"])
    column = _column(table, NAMES["renested"], "renested")
    codes = values.by_category(column, lambda t: CODES.get(t.lower().removesuffix(".0"), np.nan))
    table.refuse(np.isnan(codes), f"{column.name} must be yes or no, or 1 or 0")
    return _sample(table, order, first_egg_day), codes == 1


def read_curve(path: Path, order: str | None, first_egg_day: float) -> dict[int, float]:
    """Steps, from a table of day and probability or from a probability for each day."""
    table = _open(path, ["day", "probability"])
    daily = table.frame.shape[1] == 1
    column = (
        table.frame.iloc[:, 0] if daily else _column(table, NAMES["probability"], "probability")
    )
    chance = values.numbers(column, decimal_commas=True)
    table.refuse(~((chance >= 0) & (chance <= 1)), "a probability must be a number from 0 to 1")
    if daily:
        if len(chance) not in (YEAR, YEAR + 1):
            problem = f"has {len(chance)} probabilities, and needs one for each of the {YEAR} days"
            remedy = "Or give it two columns, day and probability."
            raise InputError(f"{table.name} {problem}. {remedy}")
        chance = np.delete(chance, 59) if len(chance) > YEAR else chance
        if chance[-1] and not chance.all():  # The season runs on into the next year.
            chance = np.append(chance, chance[: np.argmin(chance > 0) + 1])
        days = np.arange(1, len(chance) + 1)
    else:
        days = _days(table, order)
        written = np.isnan(values.numbers(_column(table, DATES, "date"))).all()
        # Day numbers stand as they are, unless they must be days of the year.
        long_over = len(days) > 1 and days[-1] < first_egg_day - 120
        if written or days[-1] < days[0] or long_over:
            days = np.array(table_in_season(days.tolist(), first_egg_day))
        table.refuse(
            np.diff(days, prepend=-np.inf) <= 0,
            "the days must be in the order of the season, and each may appear only once",
        )
    changes = np.diff(chance, prepend=-1) != 0
    return dict(zip(days[changes].tolist(), chance[changes].tolist(), strict=True))


def _open(path: Path, titles: list[str]) -> Table:
    """The table. If its first row is already data, its columns get these titles."""
    data = read_bytes(path, limits.RECORD_FILE_BYTES)
    if data.startswith(WORKBOOKS):
        table = only_table(path.name, read_tables(data, path.name, _score), _score)
        if table.warnings:  # A species has no place to show these beside its result.
            raise InputError(table.warnings[0])
    else:
        text = decode(data, path.name)
        table = _without_header(text, path.name, titles) or text_table(text, path.name, _score)
    if not table.header or all(map(DATA.match, table.frame)):  # The first record would be lost.
        raise InputError(f"{table.name} needs column names above its records: {listed(titles)}.")
    if table.frame.empty:
        raise InputError(f"{table.name} has no rows. It needs the columns {listed(titles)}.")
    table.refuse_misshapen()
    return table


def _score(header: Sequence[str]) -> int:
    names = {*DATES, *NAMES["renested"], *NAMES["probability"]}
    return KNOWN if names.intersection(map(simplify, header)) else 0


def _without_header(text: str, name: str, titles: list[str]) -> Table | None:
    """A table with no column names, or a lone column of probabilities under any heading."""
    lines = [line.strip().rstrip(",;") for line in text.split("\n")]
    start = next((i for i, line in enumerate(lines) if DATA.match(line)), len(lines))
    body = list(filter(None, lines[start:]))
    daily = "probability" in titles and len(body) > 300 and all(map(CHANCE.fullmatch, body))
    if not body or (not daily and (any(lines[:start]) or not all(map(DATA.match, body)))):
        return None
    lone = daily or len(titles) == 1
    delimiter = ";" if lone else next((mark for mark in ";\t," if mark in body[0]), " ")
    header = delimiter.join(titles[-1:] if lone else titles)
    headed = "\n".join([header, *[""] * start, *lines[start:]])
    table = text_table(headed, name, _score, delimiter, header=1)
    table.frame.index -= 1
    return table


def _column(table: Table, names: list[str], usual: str) -> pd.Series:
    titles = {simplify(title): title for title in table.frame}
    if len(titles) == 1 and usual == "date":
        return table.frame.iloc[:, 0]
    for name in names:
        if name in titles:
            return table.frame[titles[name]]
    raise InputError(f"{table.name} needs a column named {usual}. It has: {listed(table.frame)}.")


def _sample(table: Table, order: str | None, first_egg_day: float) -> np.ndarray:
    days = _days(table, order)
    return in_season(days, season_origin(days, first_egg_day))


def _days(table: Table, order: str | None) -> np.ndarray:
    column = _column(table, DATES, "date")
    # Here a number within the year is the day of the year that the manual asks for.
    plain = (abs(values.numbers(column)) <= YEAR + 1).all() and not order
    order = "day-numbers" if plain else order
    read = values.dates([column], order, table.name, table.decimal_commas)
    (days,) = read.days
    wrong = np.isnan(days) | (read.kind != "date") & (abs(days) > 2 * YEAR)
    table.refuse(wrong, f"{column.name} must be a date, or a day of the year")
    return np.round(values.days_of_year(days) if read.kind == "date" else days).astype(int)
