"""A user's table, with its text trimmed and each row's number kept."""

import datetime
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from nestlib import limits
from nestlib.errors import InputError

Row = tuple[int, Sequence[str]]
Score = Callable[[Sequence[str]], int]  # How much a row looks like the header; 0 for not at all.
HEADER_WITHIN = 60
MISSING = {"", "na", "n/a", "n.a.", "nan", "null", ".", "-", "--", "–", "—", "#n/a", "<na>", "nat"}


@dataclass
class Table:
    """`frame` is indexed by the row that a user sees. Text is trimmed and held as categories."""

    name: str
    frame: pd.DataFrame
    misshapen: dict[int, str] = field(default_factory=dict)
    decimal_commas: bool = False  # Semicolons between columns say so.
    sheet: str = ""


def from_frame(frame: pd.DataFrame) -> Table:
    """A DataFrame as a table. Rows go by its index if that numbers them, or else from 0."""
    if frame.index.name is not None and frame.index.name not in frame:
        frame = frame.reset_index()
    numbered = frame.index.is_unique and frame.index.dtype.kind == "i"
    columns = [
        (
            values.to_numpy(dtype=float, na_value=np.nan)
            if values.dtype.kind in "iuf"
            else as_text(values)
        )
        for _, values in frame.items()
    ]
    return from_columns(
        "the table",
        [str(name) for name in frame],
        columns,
        frame.index if numbered else range(len(frame)),
    )


def gather(name: str, header: Sequence[str], rows: Iterable[Row], *, exact: bool = False) -> Table:
    """Rows as a table. With `exact`, a short row is as faulty as a long one."""
    width, header = len(header), list(header)
    cells: list[str] = []
    numbers: list[int] = []
    misshapen: dict[int, str] = {}
    shared: dict[str, str] = {}  # One copy of each distinct text keeps a large file small.
    row_names = None
    for number, row in rows:
        if not any(row) or row == header:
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
    table.misshapen = misshapen
    return table


def from_columns(
    name: str, header: Sequence[str], columns: list[Any], rows: Iterable[int]
) -> Table:
    named: dict[str, Any] = {}
    for title, values in zip((" ".join(title.split()) for title in header), columns, strict=True):
        if title in named and not pd.Series(named[title]).equals(pd.Series(values)):
            raise InputError(f"{name} has two columns named {title}. Rename one.")
        if title:
            named[title] = values
    frame = pd.DataFrame(named, pd.Index(rows, dtype=np.int64), copy=False)
    blank = frame.isna().all(axis=1)
    return Table(name, frame[~blank] if blank.any() else frame)


def as_text(values: Any) -> pd.Categorical:
    codes, distinct = pd.factorize(values)
    cleaned = [cell_text(value).strip() for value in distinct]
    again, categories = pd.factorize(
        np.array([None if c.lower() in MISSING else c for c in cleaned], dtype=object)
    )
    return pd.Categorical.from_codes(
        np.append(again, -1)[codes], pd.Index(categories, dtype=object)
    )


def cell_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)
