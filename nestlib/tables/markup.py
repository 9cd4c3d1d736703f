"""What calamine does not tell of an .xlsx or .ods file. Rows and columns count from 0."""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from xml.etree import ElementTree

from nestlib import limits
from nestlib.errors import InputError, join

HIDDEN = re.compile(rb'<(?:\w+:)?row (?=[^>]*\bhidden="(?:1|true)")[^>]*?\br="(\d+)"')
START = rb"<(?:\w+:)?c(?=\s)"
PLACE = rb"""[^>]*?\sr=["']([A-Z]+)(\d+)["']"""
FILLED = re.compile(START + PLACE + rb"[^>]*(?<!/)>\s*<(?!/)")
ERROR = re.compile(START + rb"""(?=[^>]*\st=["']e["'])""" + PLACE + rb".*?v>(#[^<]*)<", re.DOTALL)
FORMULA = re.compile(
    START
    + rb"""(?=[^>]*\st=["'](str)["']|)"""
    + PLACE
    + rb"[^>]*>\s*<(?:\w+:)?f\b(?:[^>]*/>|[^>]*>[^<]*<[^>]*>)\s*(?:<(?:\w+:)?v\b[^>/]*>([^<]*))?"
)
OPEN_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
# A sheet is read as a full grid. It may be this large, or this many times its filled cells.
SMALL_GRID, MOST_EMPTY = 2_000_000, 50


@dataclass
class Markup:
    hidden: list[int] = field(default_factory=list)
    uncalculated: list[tuple[int, int]] = field(default_factory=list)  # row, column
    merged: list[tuple[int, int, int]] = field(default_factory=list)  # first row, last row, column
    errors: dict[tuple[int, int], str] = field(default_factory=dict)  # Such as #VALUE!
    errors_unseen: bool = False  # In .xlsb, they cannot be told from blanks.
    filled: int = 0  # cells
    lowest: tuple[int, int] = (0, 0)  # The filled cell that is furthest down,
    rightmost: tuple[int, int] = (0, 0)  # and the one that is furthest across.

    def refuse_if_vast(self, name: str) -> None:
        size = (self.lowest[0] + 1) * (self.rightmost[1] + 1)
        if size > max(SMALL_GRID, MOST_EMPTY * self.filled):
            cells = join(dict.fromkeys(_address(*cell) for cell in (self.lowest, self.rightmost)))
            problem = f"is almost empty, but has cells as far away as {cells}"
            raise InputError(f"{name} {problem}. Clear any stray cell far from the records.")
        if size > limits.RECORD_CELLS:
            raise InputError(
                f"{name} is over the limit of {limits.RECORD_CELLS:,} cells. Split it."
            )


def read_markup(data: bytes, name: str) -> dict[str, Markup]:
    """The markup of each sheet, by name."""
    if not data.startswith(b"PK"):
        return {}
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in archive.infolist()) > 2 * limits.RECORD_FILE_BYTES:
        raise InputError(f"{name} is too large once unpacked. Save the records as CSV.")
    if "content.xml" in archive.namelist():
        sheets = ElementTree.fromstring(archive.read("content.xml")).iter(f"{OPEN_TABLE}table")
        found = {sheet.get(f"{OPEN_TABLE}name", ""): _open_document(sheet) for sheet in sheets}
        for title, marks in found.items():  # calamine loads all of an .ods file at once.
            marks.refuse_if_vast(f"{name}, sheet {title}")
        return found
    if "xl/workbook.xml" not in archive.namelist():
        return {}
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    parts = {link.get("Id"): re.sub("^/?(xl/)?", "xl/", link.get("Target", "")) for link in links}
    found = {}
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    # A script asks for this. Excel and LibreOffice drop the request when they save the file.
    pending = any(ask.get("fullCalcOnLoad") in ("1", "true") for ask in book.iterfind("{*}calcPr"))
    for sheet in book.iterfind(".//{*}sheet"):
        for key, link in sheet.items():
            if key.endswith("}id"):
                found[sheet.get("name", "")] = _excel(archive.read(parts[link]), pending)
    return found


def _place(letters: bytes, row: bytes) -> tuple[int, int]:
    return int(row) - 1, sum(26**i * (code - 64) for i, code in enumerate(letters[::-1])) - 1


def _uncalculated(xml: bytes, pending: bool) -> Iterator[tuple[int, int]]:
    """Formulas with no value. While a calculation is `pending`, a column of zeros has none."""
    formulas = FORMULA.findall(xml)
    calculated = {column for _, column, _, value in formulas if value not in (b"", b"0", b"0.0")}
    for is_text, column, row, value in formulas:
        # The empty text is a value.
        if not (value or is_text) or (pending and column not in calculated):
            yield _place(column, row)


def _excel(xml: bytes, pending: bool) -> Markup:
    cells = FILLED.findall(xml)
    corners = [_place(*cell) for cell in dict(cells).items()] or [(0, 0)]  # Each column's last.
    return Markup(
        hidden=[int(row) - 1 for row in HIDDEN.findall(xml)],
        uncalculated=list(_uncalculated(xml, pending)),
        errors={_place(*cell): text.decode() for *cell, text in ERROR.findall(xml)},
        filled=len(cells),
        lowest=max(corners),
        rightmost=max(corners, key=lambda cell: cell[1]),
    )


def _address(row: int, column: int) -> str:
    letters = ""
    while column >= 0:
        letters, column = chr(65 + column % 26) + letters, column // 26 - 1
    return f"{letters}{row + 1}"


def _open_document(sheet: ElementTree.Element) -> Markup:
    def count(element: ElementTree.Element, what: str) -> int:
        return min(int(element.get(f"{OPEN_TABLE}number-{what}", 1)), 2**20)

    marks, row = Markup(), 0
    for line in sheet.iter(f"{OPEN_TABLE}table-row"):
        if line.get(f"{OPEN_TABLE}visibility", "visible") != "visible":
            marks.hidden += range(row, row + count(line, "rows-repeated"))
        column = 0
        for cell in line:
            if (span := count(cell, "rows-spanned")) > 1:
                marks.merged.append((row, row + span - 1, column))
            if cell.get(f"{OPEN_TABLE}formula") and not len(cell) and len(cell.attrib) == 1:
                marks.uncalculated.append((row, column))
            rows, columns = count(line, "rows-repeated"), count(cell, "columns-repeated")
            text = "".join(cell.itertext()).strip()
            if text or any(key.endswith("}value-type") for key in cell.attrib):
                corner = row + rows - 1, column + columns - 1
                marks.filled, marks.lowest = marks.filled + rows * columns, corner
                marks.rightmost = max(corner, marks.rightmost, key=lambda cell: cell[1])
            if "error" in cell.attrib.values() and rows * columns < SMALL_GRID:
                cells = product(range(row, row + rows), range(column, column + columns))
                marks.errors |= dict.fromkeys(cells, text)
            column += columns
        row += count(line, "rows-repeated")
    return marks
