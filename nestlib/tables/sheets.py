"""The tables in a file: one if it is text, or one for each sheet of a workbook."""

import io
from typing import Any

from nestlib.errors import InputError, listed
from nestlib.notices import note
from nestlib.tables import markup
from nestlib.tables.delimited import text_table
from nestlib.tables.header import HEADER_WITHIN, Score, find_header
from nestlib.tables.table import Table, cell_text, gather
from nestlib.tables.text import decode

WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_tables(data: bytes, name: str, score: Score, header: int | None = None) -> list[Table]:
    """The table in a text file, or that on each sheet which is not empty."""
    if not data.startswith(WORKBOOKS):
        return [text_table(decode(data, name), name, score, header=header)]
    import python_calamine

    try:
        hidden = markup.read_markup(data, name)
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        pages = [
            book.get_sheet_by_name(sheet.name)
            for sheet in book.sheets_metadata
            if sheet.typ == python_calamine.SheetTypeEnum.WorkSheet
        ]
        grids = [page.to_python(skip_empty_area=False) for page in pages]
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A damaged file can fail in any layer, even with a Rust panic.
        raise InputError(
            f"{name} cannot be opened as a workbook ({type(error).__name__}). Remove any password,"
            " and save it again as .xlsx or CSV."
        ) from None
    tables = []
    for page, grid in zip(pages, grids, strict=True):
        marks = hidden.get(page.name, markup.Markup())
        for (top, left), (end, _) in page.merged_cell_ranges or []:
            marks.merged.append((top, end, left))
        if table := _sheet(f"{name}, sheet {page.name}", grid, marks, score, header):
            table.sheet = page.name
            tables.append(table)
    if not tables:
        raise InputError(f"{name} is empty. Its sheets: {listed(book.sheet_names)}.")
    return tables


def _sheet(
    name: str, grid: list[list[Any]], marks: markup.Markup, score: Score, header: int | None
) -> Table | None:
    for start, end, column in marks.merged:  # A merged cell holds for each of its rows.
        for row in grid[start + 1 : end + 1]:
            if column < len(row):
                row[column] = grid[start][column]
    rows = [
        (number, [cell_text(value).replace("\u00a0", " ") for value in row])
        for number, row in enumerate(grid, start=1)
    ]
    top = [row for row in rows if any(map(str.strip, row[1]))][: HEADER_WITHIN + (header or 0)]
    if not top:
        return None
    # One stated row cannot be the header of every sheet: others may only hold notes.
    stated = header if header in (0, *(number for number, _ in top)) else None
    number, titles = find_header(top, score, stated, name)
    table = gather(name, titles, rows[number:])
    table.header = number
    for line, column in marks.uncalculated:
        if line >= number and column < len(titles) and titles[column]:
            table.uncalculated.setdefault(titles[column], []).append(line + 1)
    if hidden := [row + 1 for row in marks.hidden if row + 1 in table.frame.index]:
        text = f"Hidden or filtered rows of {name} are read like the others: {listed(hidden)}."
        table.notes.append(note("hidden-rows", text))
    return table
