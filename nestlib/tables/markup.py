"""What calamine does not tell of an .xlsx or .ods file. Rows and columns count from 0."""

import io
import re
import zipfile
from dataclasses import dataclass, field
from xml.etree import ElementTree

from nestlib import limits
from nestlib.errors import InputError

HIDDEN = re.compile(rb'<(?:\w+:)?row (?=[^>]*\bhidden="(?:1|true)")[^>]*?\br="(\d+)"')
CELL = rb'<(?:\w+:)?c (?:[^>]* )?r="([A-Z]+)(\d+)"'
FILLED = re.compile(CELL + rb"[^>]*(?<!/)><(?!/)")
# A formula whose result is the empty text is typed "str", and has a value.
UNCALCULATED = re.compile(
    CELL + rb'(?![^>]*t="str")[^>]*><f\b(?:[^>]*/>|[^>]*>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
OPEN_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


@dataclass
class Markup:
    hidden: list[int] = field(default_factory=list)
    uncalculated: list[tuple[int, int]] = field(default_factory=list)  # row, column
    merged: list[tuple[int, int, int]] = field(default_factory=list)  # first row, last row, column


def read_markup(data: bytes, name: str) -> dict[str, Markup]:
    """The markup of each sheet, by name. Refuses a workbook that would not fit in memory."""
    if not data.startswith(b"PK"):
        return {}
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in archive.infolist()) > 2 * limits.RECORD_FILE_BYTES:
        raise InputError(f"{name} is too large once unpacked. Save the records as CSV.")
    if "content.xml" in archive.namelist():
        sheets = ElementTree.fromstring(archive.read("content.xml")).iter(f"{OPEN_TABLE}table")
        return {sheet.get(f"{OPEN_TABLE}name", ""): _open_document(sheet) for sheet in sheets}
    if "xl/workbook.xml" not in archive.namelist():
        return {}
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    parts = {link.get("Id"): re.sub("^/?(xl/)?", "xl/", link.get("Target", "")) for link in links}
    found = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        place = f"{name}, sheet {sheet.get('name')}"
        for key, link in sheet.items():
            if key.endswith("}id"):
                found[sheet.get("name", "")] = _excel(archive.read(parts[link]), place)
    return found


def _excel(xml: bytes, name: str) -> Markup:
    cells = FILLED.findall(xml)
    columns = max(map(_column, {letters for letters, _ in cells}), default=0) + 1
    if cells and int(cells[-1][1]) * columns > limits.RECORD_CELLS:
        raise InputError(
            f"{name} reaches to row {int(cells[-1][1]):,} and column {columns:,}, which is over the"
            f" limit of {limits.RECORD_CELLS:,} cells. Clear any stray cell far from the records."
        )
    hidden = [int(row) - 1 for row in HIDDEN.findall(xml)]
    uncalculated = [(int(row) - 1, _column(letters)) for letters, row in UNCALCULATED.findall(xml)]
    return Markup(hidden, uncalculated)


def _column(letters: bytes) -> int:
    return sum(26**place * (letter - 64) for place, letter in enumerate(letters[::-1])) - 1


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
            column += count(cell, "columns-repeated")
        row += count(line, "rows-repeated")
    return marks
