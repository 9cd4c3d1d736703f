"""Tables from CSV and other text, whatever the delimiter and wherever the header."""

import csv
import io
import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from nestlib import limits
from nestlib.errors import InputError
from nestlib.tables.table import (
    HEADER_WITHIN,
    Row,
    Score,
    Table,
    as_text,
    from_columns,
    gather,
)

LARGE = 100_000  # cells
COMMENT = re.compile(r"^[ \t]*#(?:[# \t].*|[^,;\t|\d]*)$", flags=re.MULTILINE)


def text_table(text: str, name: str, score: Score, delimiters: str = ",;\t| ") -> Table:
    if text.count("\n") > limits.RECORD_ROWS:
        raise InputError(f"{name} is over the limit of {limits.RECORD_ROWS:,} rows. Split it.")
    top = text[:1_000_000].split("\n")[:HEADER_WITHIN]
    candidates = [
        (number, delimiter, cells)
        for number, line in enumerate(top)
        for delimiter in delimiters
        for _, cells in _split(line, delimiter, name, strict=False)
        if any(cell.strip() for cell in cells) and (len(cells) > 1 or delimiter == delimiters[0])
    ]
    if not candidates:
        raise InputError(f"{name} is empty. It needs a row of column names, then the records.")

    def likeliness(candidate: tuple[int, str, Sequence[str]]) -> tuple[int, ...]:
        number, delimiter, cells = candidate
        several = sum(map(bool, cells)) > 1
        parted = several and delimiter != " "
        return (
            score(cells),
            not COMMENT.match(top[number]),
            parted,
            -number,
            delimiter != " ",
            len(cells),
        )

    number, delimiter, _ = max(candidates, key=likeliness)
    *above, header, body = (text + "\n").split("\n", number + 1)
    names = next(_split(header, delimiter, name, strict=False))[1]
    body, first = COMMENT.sub("", body) if "#" in body else body, len(above) + 2
    table = _regular(name, names, body, delimiter, first) or gather(
        name, names, _split(body, delimiter, name, first=first), exact=delimiter == " "
    )
    table.decimal_commas = delimiter == ";"
    return table


def _regular(
    name: str, header: Sequence[str], body: str, delimiter: str, first: int
) -> Table | None:
    """A large table by pandas' quicker parser, if each line is one row and none is too long."""
    lines = body.count("\n")
    if delimiter == " " or not LARGE <= lines * len(header) <= limits.RECORD_CELLS:
        return None
    data = body.encode(errors="replace")
    codes = np.frombuffer(data, np.uint8)
    marks, ends = (np.flatnonzero(codes == ord(mark)) for mark in (delimiter, "\n"))
    if np.diff(marks.searchsorted(ends), prepend=0).max() != len(header) - 1:
        return None
    try:
        cells = pd.read_csv(
            io.BytesIO(data), sep=delimiter, names=range(len(header)), dtype=object,
            na_filter=False, skip_blank_lines=False, skipinitialspace=True,
        )  # fmt: skip
    except ValueError:
        return None
    if len(cells) != lines or (cells[0] == header[0]).any():
        return None
    columns = [as_text(column.to_numpy()) for _, column in cells.items()]
    return from_columns(name, header, columns, range(first, first + lines))


def _split(
    text: str, delimiter: str, name: str, *, first: int = 1, strict: bool = True
) -> Iterator[Row]:
    if delimiter == " ":
        text = re.sub(r"[ \t]+$", "", text, flags=re.MULTILINE).replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = first
    try:
        for cells in reader:
            # A quote that never closes would swallow the records after it.
            if first + reader.line_num - line > 1 and any(
                part.count(delimiter) >= max(len(cells) - 1, 2) > 0 and delimiter != " "
                for cell in cells
                for part in cell.split("\n")[1:]
            ):
                raise csv.Error("a quote opens here and runs over other rows")
            yield line, cells
            line = first + reader.line_num
    except csv.Error as error:
        if strict:
            raise InputError(f"{name}, row {line}: {error}. Close or remove the quote.") from None
