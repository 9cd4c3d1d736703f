"""The cells on each sheet of a workbook, as a user sees them."""

import io
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from nestlib.errors import InputError
from nestlib.tables.markup import Markup, read_markup

ZIPPED = b"PK\x03\x04"
WORKBOOKS = (ZIPPED, b"\xd0\xcf\x11\xe0")  # The second begins an old Excel file.
LAST_DAY = 2_950_000  # A spreadsheet's calendar ends soon after this, in the year 9999.
FEWEST_CELLS = 6  # A sheet with fewer holds no records.


class Sheet(NamedTuple):
    title: str
    grid: list[list[Any]]  # An empty row may be short.
    marks: Markup


def sheet_key(title: str) -> str:
    """A sheet may be named in any case, and without the spaces around it."""
    return title.strip().lower()


def read_sheets(data: bytes, name: str, wanted: Collection[str]) -> list[Sheet]:
    """Every sheet. One that is too large is refused, unless it is clearly not `wanted`."""
    try:
        return list(_zipped(data, name, wanted) if data.startswith(ZIPPED) else _old_excel(data))
    except (InputError, KeyboardInterrupt):
        raise
    except MemoryError:
        raise InputError(f"{name} does not fit in memory. Save the records as CSV.") from None
    except BaseException as error:  # A damaged file can fail in any layer, even with a Rust panic.
        raise InputError(
            f"{name} cannot be opened as a workbook ({type(error).__name__}). Remove any password,"
            " and save it again as .xlsx or CSV."
        ) from None


def _zipped(data: bytes, name: str, wanted: Collection[str]) -> Iterator[Sheet]:
    import python_calamine

    markup = read_markup(data, name)
    book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    for sheet in book.sheets_metadata:
        if sheet.typ != python_calamine.SheetTypeEnum.WorkSheet:
            continue
        marks = markup.get(sheet.name, Markup(errors_unseen=True))
        try:
            marks.refuse_if_vast(f"{name}, sheet {sheet.name}")
        except InputError:
            used = sheet_key(sheet.name) in wanted if wanted else marks.filled >= FEWEST_CELLS
            if used or len(markup) == 1:
                raise
            continue
        page = book.get_sheet_by_name(sheet.name)
        for (top, left), (end, _) in page.merged_cell_ranges or []:
            marks.merged.append((top, end, left))
        yield Sheet(sheet.name, page.to_python(skip_empty_area=False), marks)


def _old_excel(data: bytes) -> Iterator[Sheet]:
    """For .xls, calamine would hide error cells, and fill the memory up to a stray cell."""
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_DATE:
            if "[h" in book.format_map[book.xf_list[cell.xf_index].format_key].format_str.lower():
                return cell.value  # A duration, in days.
            if not 0 <= cell.value < LAST_DAY:
                return cell.value  # Such as 20210503, typed in a cell that is formatted as a date.
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    for page in book.sheets():
        grid = [[value(cell) for cell in page.row(row)] for row in range(page.nrows)]
        hidden = [row for row, about in sorted(page.rowinfo_map.items()) if about.hidden]
        merged = [(top, end - 1, left) for top, end, left, _ in page.merged_cells]
        yield Sheet(page.name, grid, Markup(hidden=hidden, merged=merged))
