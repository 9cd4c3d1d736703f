"""A user's table, with its text trimmed and each row's number kept."""

import datetime
import re
import unicodedata
from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from nestlib import limits
from nestlib.errors import InputError, listed
from nestlib.notices import Notice
from nestlib.tables import values

Row = tuple[int, Sequence[str]]
MISSING = {"", "na", "n/a", "n.a.", "nan", "null", ".", "-", "--", "–", "—", "#n/a", "<na>"}


@dataclass
class Table:
    """`frame` is indexed by the row that a user sees. Text is trimmed and held as categories."""

    name: str
    frame: pd.DataFrame
    misshapen: dict[int, str] = field(default_factory=dict)  # by position
    decimal_commas: bool = False  # Semicolons between columns say so.
    sheet: str = ""
    header: int | None = None  # Its row; 0 if there is none, and the columns are numbered.
    uncalculated: dict[str, list[int]] = field(default_factory=dict)  # Rows, by column.
    source: str | None = None  # In pooled tables, the column that says where a row came from.
    # For each joined column: the name of its own table, and each row's row there, or -1.
    origins: dict[str, pd.Series] = field(default_factory=dict)
    unmatched: pd.DataFrame | None = None  # Rows of a joined table that match none of these.
    unvisited: pd.DataFrame | None = None  # Rows with no visit, if it was reshaped into visits.
    notes: list[Notice] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    _memory: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    def once(self, key: Any, work: Callable[[], Any]) -> Any:
        """Parse a large column once, however many readings of it are tried."""
        if key not in self._memory:
            self._memory[key] = work()
        return self._memory[key]

    def refuse(self, wrong: np.ndarray, rule: str) -> None:
        """For a table in which no row can be left out."""
        if wrong.any():
            rows = listed(self.frame.index[wrong], 50)
            raise InputError(f"{self.name}, row {rows}: {rule}. Correct it.")

    def refuse_misshapen(self) -> None:
        rule = f"a row must have as many values as there are columns ({listed(self.frame)})"
        self.refuse(np.isin(np.arange(len(self.frame)), list(self.misshapen)), rule)

    def take(self, rows: np.ndarray) -> "Table":
        """These rows, by position. A row may be taken more than once."""
        flawed = np.flatnonzero(np.isin(rows, list(self.misshapen)))
        misshapen = {int(i): self.misshapen[rows[i]] for i in flawed}
        return replace(self, frame=self.frame.iloc[rows], misshapen=misshapen)

    def numbers(self, title: str) -> np.ndarray:
        return self.once(title, lambda: values.numbers(self.frame[title], self.decimal_commas))

    def cells(self, titles: Sequence[str]) -> pd.Series:
        """One column, or the parts of a date as one."""
        if len(titles) == 1:
            return self.frame[titles[0]]
        return self.once(("date", *titles), lambda: values.join_date(self.frame[list(titles)]))

    def dates(self, columns: Sequence[Sequence[str]], order: str | None) -> values.Dates:
        def work() -> values.Dates:
            return values.dates([*map(self.cells, columns)], order, self.name, self.decimal_commas)

        return self.once((order, *map(tuple, columns)), work)


def free_title(title: str, taken: Container[str]) -> str:
    return free_title(f"{title}_", taken) if title in taken else title


def from_frame(frame: pd.DataFrame) -> Table:
    """A DataFrame as a table. Rows go by its index if that numbers them, or else from 0."""
    if frame.index.name is not None and frame.index.name not in frame:
        frame = frame.reset_index()
    numbered = frame.index.is_unique and frame.index.dtype.kind == "i"
    rows = frame.index if numbered else range(len(frame))
    columns = [
        column.to_numpy(float, na_value=np.nan) if column.dtype.kind in "iuf" else as_text(column)
        for _, column in frame.items()
    ]
    return from_columns("the table", [cell_text(name) for name in frame], columns, rows)


def gather(name: str, header: Sequence[str], rows: Iterable[Row], *, exact: bool = False) -> Table:
    """Rows as a table. With `exact`, a short row is as faulty as a long one."""
    width, header = len(header), list(header)
    cells: list[str] = []
    numbers: list[int] = []
    misshapen: dict[int, str] = {}
    shared: dict[str, str] = {}  # One copy of each distinct text keeps a large file small.
    row_names = None
    for number, row in rows:
        if not any(row) or (row[0].strip() == header[0] and as_titles(row) == header):
            continue
        if row_names is None:  # R writes a name before each row, and none in the header.
            row_names = len(row) == width + 1 and row[0] == "1" and bool(row[-1])
        row = row[1:] if row_names else row
        if len(row) != width:
            if exact or any(cell.strip() for cell in row[width:]):
                misshapen[number] = f"has {len(row)} values, but there are {width} columns"
            row = [*row, *[""] * width][:width]
        cells.extend(map(shared.setdefault, row, row))
        numbers.append(number)
        if len(cells) > limits.RECORD_CELLS:
            raise InputError(
                f"{name} is over the limit of {limits.RECORD_CELLS:,} cells. Split it."
            )
    grid = np.array(cells, dtype=object).reshape(-1, width)
    table = from_columns(name, header, [as_text(column) for column in grid.T], numbers)
    places = table.frame.index.get_indexer(pd.Index(list(misshapen), dtype=np.int64))
    table.misshapen = {int(i): t for i, t in zip(places, misshapen.values(), strict=True) if i >= 0}
    return table


def as_titles(cells: Sequence[str]) -> list[str]:
    return [" ".join(cell.split()) for cell in cells]


def from_columns(
    name: str, header: Sequence[str], columns: list[Any], rows: Iterable[int]
) -> Table:
    named: dict[str, Any] = {}
    for title, column in zip(as_titles(header), columns, strict=True):
        if title in named and not pd.Series(named[title]).equals(pd.Series(column)):
            title = next(f"{title} #{n}" for n in count(2) if f"{title} #{n}" not in named)
        if title:
            named[title] = column
    frame = pd.DataFrame(named, pd.Index(rows, dtype=np.int64), copy=False)
    blank = frame.isna().all(axis=1)
    return Table(name, frame[~blank] if blank.any() else frame)


def as_text(cells: Any) -> pd.Categorical:
    codes, distinct = pd.factorize(cells)
    texts = [(v if type(v) is str else cell_text(v)).strip() for v in np.asarray(distinct, object)]
    if not "".join(texts).isascii():  # A Mac writes é as two characters.
        texts = [unicodedata.normalize("NFC", text) for text in texts]
    kept = [None if text.lower() in MISSING or text == "NaT" else text for text in texts]
    again, categories = pd.factorize(np.array(kept, dtype=object))
    codes = np.append(again, -1)[codes]
    return pd.Categorical.from_codes(codes, pd.Index(categories, dtype=object))


def cell_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, datetime.date):
        return value.isoformat()[:19].replace("T", " ").removesuffix(" 00:00:00")
    if isinstance(value, datetime.timedelta):
        value = value / datetime.timedelta(days=1)
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)


@lru_cache(10_000)
def simplify(text: str) -> str:
    """A name without its case, accents, spacing, punctuation or units in brackets."""
    bare = re.sub(r"\(.*?\)|\[.*?\]| #\d+$", "", text[:200]) or text
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", bare).lower()) or text
