"""The tables in a file: one if it is text, or one for each likely sheet of a workbook."""

import io
import itertools
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from nestlib import limits
from nestlib.errors import InputError, listed, suggest
from nestlib.tables.delimited import text_table
from nestlib.tables.table import HEADER_WITHIN, Row, Score, Table, cell_text, gather
from nestlib.tables.text import decode, read_bytes


def read_tables(path: Path, score: Score, sheet: str | None = None) -> list[Table]:
    """The table in a text file, or those on a workbook's sheets with the likeliest header."""
    data = read_bytes(path, limits.RECORD_FILE_BYTES)
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, path.name, score, sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path.name} is an old or locked Excel file. Save it as .xlsx or CSV.")
    if sheet is not None:
        raise InputError(
            f"{path.name} is not a workbook, so it has no sheet {sheet}. Leave that out."
        )
    return [text_table(decode(data, path.name), path.name, score)]


def _workbook(data: bytes, name: str, score: Score, sheet: str | None) -> list[Table]:
    import openpyxl

    try:
        if (
            sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
            > 2 * limits.RECORD_FILE_BYTES
        ):
            raise InputError(f"{name} is too large once unpacked. Save the records as CSV.")
        with warnings.catch_warnings(action="ignore"):  # about styles, which we do not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            pages = [
                p
                for p in book.worksheets
                if sheet is None or p.title.strip().lower() == sheet.strip().lower()
            ]
            if not pages:
                raise InputError(f"{name} has no sheet {sheet}. {suggest(sheet, book.sheetnames)}")
            found = [(*best, page) for page in pages if (best := _header(page, score))]
            if not found:
                raise InputError(f"{name} is empty. Its sheets: {listed(book.sheetnames)}.")
            enough = min(max(points for points, *_ in found), 100)
            return [
                _sheet(name, page, number, names)
                for points, number, names, page in found
                if points >= enough
            ]
    except InputError:
        raise
    except Exception as error:  # A damaged archive can fail in any of openpyxl's layers.
        raise InputError(
            f"{name} cannot be opened as a workbook ({type(error).__name__}). Save it again as"
            " .xlsx or CSV."
        ) from None


def _rows(page: Any) -> Iterator[Row]:
    page.reset_dimensions()  # Some programs record the wrong size, which would cut rows off.
    for number, row in enumerate(page.iter_rows(values_only=True), start=1):
        yield number, [cell_text(value).replace("\u00a0", " ") for value in row]


def _header(page: Any, score: Score) -> tuple[int, int, Sequence[str]] | None:
    top = [
        (score(row), number, row)
        for number, row in itertools.islice(_rows(page), HEADER_WITHIN)
        if any(row)
    ]
    return max(
        top, key=lambda found: (found[0], min(sum(map(bool, found[2])), 2), -found[1]), default=None
    )


def _sheet(name: str, page: Any, header_row: int, names: Sequence[str]) -> Table:
    # Cells cannot slip sideways in a sheet, so what lies beyond the named columns is only notes.
    rows = ((number, row[: len(names)]) for number, row in _rows(page) if number > header_row)
    table = gather(f"{name}, sheet {page.title}", names, rows)
    table.sheet = page.title
    return table
