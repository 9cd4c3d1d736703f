"""Tables from CSV and other text, whatever the delimiter and wherever the header."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
import pandas as pd

from nestlib import limits
from nestlib.errors import InputError, listed
from nestlib.notices import Notice, doubt
from nestlib.tables.header import HEADER_WITHIN, KNOWN, Score, find_header
from nestlib.tables.table import Row, Table, as_text, from_columns, gather
from nestlib.tables.values import is_value

LARGE = 100_000  # cells
COMMENT = re.compile(r"^[ \t]*#(?:[# \t].*|[^,;\t|\d\n]*)$|^```\w*$", flags=re.MULTILINE)


def text_table(
    text: str, name: str, score: Score, delimiters: str = "\t;|, ", header: int | None = None
) -> Table:
    if text.count("\n") > limits.RECORD_ROWS:
        raise InputError(
            f"{name} is over the limit of {limits.RECORD_ROWS:,} rows. Split it into smaller files."
        )
    most = HEADER_WITHIN + 20 + (header or 0)
    lines = {mark: list(islice(_unwrapped(text[:1_000_000], mark), most)) for mark in delimiters}
    tops = {
        mark: [
            (number, cells)
            for number, line in enumerate(lines[mark], start=1)
            for _, cells in _split(line, mark, name, strict=False)
            if any(map(str.strip, cells))
            and (number == header or not COMMENT.match(line) or score(cells) >= KNOWN)
        ]
        for mark in delimiters
    }
    if not all(tops.values()):
        raise InputError(f"{name} is empty. It needs a row of column names, then the records.")
    headers = {mark: find_header(top, score, header, name) for mark, top in tops.items()}

    def fit(mark: str) -> tuple[bool, bool, float, bool]:
        """The right delimiter splits the records as it splits their header."""
        number, titles = headers[mark]
        below = [len(cells) for row, cells in tops[mark] if row > number]
        widths = np.array(below or [len(titles)])
        even = float(np.mean(np.isin(widths - len(titles), (0, 1) if mark == " " else 0)))
        splits = len(titles) > 1 and (even if mark == " " else float(np.mean(widths > 1))) >= 0.5
        named = score(titles) >= KNOWN
        return named and splits, splits and mark != " ", even * (splits or named), mark == ";"

    delimiter = max(tops, key=fit)
    number, titles = headers[delimiter]
    first = number + 1
    below = (text + "\n")[sum(len(line) + 1 for line in lines[delimiter][:number]) :]
    body, warnings = _without_comments(below, delimiter, len(titles), first)
    rows = _split(body, delimiter, name, first=first)  # Not read if the quicker parser will do.
    table = _regular(name, titles, body, delimiter, first)
    table = table or gather(name, titles, rows, exact=delimiter == " ")
    table.decimal_commas, table.header, table.warnings = delimiter == ";", number, warnings
    return table


def _unwrapped(text: str, delimiter: str) -> Iterator[str]:
    """Each row as one line, with a space for any line break within a quoted cell."""
    edge = r" \t\n" if delimiter == " " else rf"{delimiter}\n"
    row = re.compile(rf'(?:(?<![^{edge}]) *+"(?:[^"]|""){{0,9999}}+"(?= *(?![^{edge}]))|.)*+')
    start = 0
    while start <= len(text) and (found := row.match(text, start)):
        line = found[0].replace("\n", " ")
        if "\n" in found[0]:
            written = io.StringIO(found[0][: csv.field_size_limit()])
            cells = next(csv.reader(written, delimiter=delimiter, skipinitialspace=True))
            # Two stray quotes must not make one cell of the records between them.
            if any(map(is_value, _swallowed(cells, delimiter))):
                line = found[0].partition("\n")[0]
        yield line
        start += len(line) + 1


def _swallowed(cells: Sequence[str], delimiter: str) -> list[str]:
    """The parts of any line within these cells that has enough of them to be a row."""
    lines = (line.split(delimiter) for cell in cells for line in cell.split("\n")[1:])
    return [part for parts in lines if len(parts) >= max(len(cells), 3) for part in parts]


def _without_comments(
    body: str, delimiter: str, width: int, first: int
) -> tuple[str, list[Notice]]:
    """A record that opens with "# " is switched off, unless # is how this file begins its names."""
    if "#" not in body and "```" not in body:
        return body, []
    lines = body.split("\n")
    comments = [i for i, line in enumerate(lines) if COMMENT.match(line)]
    like_records = [
        i
        for i in comments
        for _, cells in _split(lines[i], delimiter, "", strict=False)
        if len(cells) == width and any(map(is_value, cells)) and not lines[i].startswith("##")
    ]
    others = [line for line in lines if line.strip() and not COMMENT.match(line)]
    named_so = not others or any(line.startswith("#") for line in others)
    for i in set(comments).difference(like_records if named_so else ()):
        lines[i] = ""
    off = [] if named_so else [first + i for i in like_records]
    text = f"A row that begins with # is left out as a comment: row {listed(off)}."
    text += " If it is a record, the result lacks that nest."
    warnings = [doubt("comment-rows", len(off), text, "To use it, remove the #.")] if off else []
    return "\n".join(lines), warnings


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
    if len(cells) != lines or (cells[0].isin([header[0]]) & bool(header[0])).any():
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
            if (
                first + reader.line_num - line > 1
                and delimiter != " "
                and _swallowed(cells, delimiter)
            ):
                raise csv.Error("a quotation mark opens here and is not closed in this row")
            yield line, cells
            line = first + reader.line_num
    except csv.Error as error:
        if strict:
            raise InputError(f"{name}, row {line}: {error}. Close or remove the quote.") from None
