"""The tables in a file: one if it is text, or one for each sheet of a workbook."""

from collections.abc import Collection

from nestlib.errors import InputError, listed
from nestlib.notices import note, warning
from nestlib.tables.delimited import text_table
from nestlib.tables.header import HEADER_WITHIN, Score, find_header
from nestlib.tables.table import Table, cell_text, gather
from nestlib.tables.text import decode
from nestlib.tables.workbooks import WORKBOOKS, Sheet, read_sheets, sheet_key

CALCULATE = "Open the file in Excel or LibreOffice and save it, so that they are calculated."


def read_tables(
    data: bytes, name: str, score: Score, header: int | None = None, sheets: Collection[str] = ()
) -> list[Table]:
    """The table in a text file, or that on each sheet which is not empty."""
    if not data.startswith(WORKBOOKS):
        return [text_table(decode(data, name), name, score, header=header)]
    pages = read_sheets(data, name, set(map(sheet_key, sheets)))
    tables = [_table(f"{name}, sheet {page.title}", page, score, header) for page in pages]
    if not any(tables):
        raise InputError(f"{name} is empty. Its sheets: {listed(page.title for page in pages)}.")
    return list(filter(None, tables))


def _table(name: str, sheet: Sheet, score: Score, header: int | None) -> Table | None:
    title, grid, marks = sheet
    for (line, column), text in (dict.fromkeys(marks.uncalculated, "") | marks.errors).items():
        if line < len(grid) and column < len(grid[line]):
            grid[line][column] = text
    for start, end, column in marks.merged:  # A merged cell holds for each of its rows.
        for row in grid[start + 1 : end + 1]:
            if column < min(len(row), len(grid[start])):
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
    width = max(len(cells) for _, cells in top)
    top = [(number, cells + [""] * (width - len(cells))) for number, cells in top]
    number, titles = find_header(top, score, stated, name)
    table = gather(name, titles, rows[number:])
    table.header, table.sheet = number, title
    for line, column in marks.uncalculated:
        if line >= number and column < len(titles) and titles[column]:
            table.uncalculated.setdefault(titles[column], []).append(line + 1)
    if hidden := [row + 1 for row in marks.hidden if row + 1 in table.frame.index]:
        text = f"Hidden or filtered rows of {name} are read like the others: {listed(hidden)}."
        table.notes.append(note("hidden-rows", text))
    if marks.errors_unseen:
        text = f"In {name}, any error cell, such as #VALUE!, is read as blank."
        text += " If one hides a failure, survival is too high."
        table.warnings.append(warning("errors-unseen", text, "Save the workbook as .xlsx."))
    return table


def only_table(name: str, tables: list[Table], score: Score) -> Table:
    """The one table that a file beside the records holds. No row of it can be left out."""
    table, *others = [table for table in tables if score(list(table.frame))] or tables
    if others:
        sheets = listed(table.sheet for table in (table, *others))
        raise InputError(
            f"{name} has several sheets that could hold the table: {sheets}. Keep only one."
        )
    if table.uncalculated:
        title, rows = next(iter(table.uncalculated.items()))
        raise InputError(f"{table.name}: {uncalculated(title, rows)} {CALCULATE}")
    table.refuse_misshapen()
    return table


def uncalculated(title: str, rows: list[int]) -> str:
    return f"{title} holds formulas with no stored value, in row {listed(rows, 5)}."
