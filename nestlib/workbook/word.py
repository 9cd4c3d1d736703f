"""A report as a Word file. Its looks are in named styles, so it can take on those of a thesis."""

import datetime
import io
from pathlib import Path

import docx
import numpy as np
from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.opc.constants import RELATIONSHIP_TYPE
from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Mm, Pt, RGBColor
from docx.text.paragraph import Paragraph as WordParagraph

from nestlib.workbook.blocks import Block, Bullets, Figure, Heading, Paragraph, Report, Table

# Lengths are in millimetres. The paper is A4.
PAGE_WIDTH = 210
PAGE_HEIGHT = 297
MARGIN = 20
TEXT_WIDTH = PAGE_WIDTH - 2 * MARGIN
TALLEST_FIGURE = 215  # This leaves room for a heading and a caption.
PIXEL = 0.22  # Figures are printed a little smaller than they are drawn.
LETTER = 1.65  # The width of a digit in a table.
CELL_MARGINS = 3
LONGEST_WORD = 20  # In letters. A longer one may be broken, to leave room for other columns.

LANGUAGE = "en-GB"
STYLES = {  # The size of the font, and the space before and after, in points.
    "Normal": (10.5, 0, 6),
    "Title": (18, 0, 4),
    "Heading 1": (13, 12, 4),
    "Heading 2": (11, 9, 3),
    "Caption": (9, 6, 6),
    "List Bullet": (10.5, 0, 6),
    "Bibliography": (9.5, 0, 2),
    "Figure": (10.5, 6, 0),
    "Table Text": (9, 1, 1),
    "Table Number": (9, 1, 1),
    "Note": (9, 4, 4),
    "Footer": (9, 0, 0),
}
# As in a journal: rules above and below the table, and under its headings.
TABLE_STYLE = f"""
<w:style {nsdecls("w")} w:type="table" w:customStyle="1" w:styleId="ReportTable">
  <w:name w:val="Report Table"/>
  <w:basedOn w:val="TableNormal"/>
  <w:tblPr>
    <w:tblBorders><w:top w:val="single" w:sz="6"/><w:bottom w:val="single" w:sz="6"/></w:tblBorders>
    <w:tblCellMar><w:left w:w="70" w:type="dxa"/><w:right w:w="70" w:type="dxa"/></w:tblCellMar>
  </w:tblPr>
  <w:tblStylePr w:type="firstRow">
    <w:rPr><w:b/></w:rPr>
    <w:tcPr>
      <w:tcBorders><w:bottom w:val="single" w:sz="4"/></w:tcBorders>
      <w:vAlign w:val="bottom"/>
    </w:tcPr>
  </w:tblStylePr>
</w:style>"""


def write_word(report: Report, path: Path) -> None:
    document = docx.Document()
    _set_properties(document, report.title)
    _set_styles(document)
    _set_page(document)
    document.add_paragraph(report.title, "Title")
    document.add_paragraph(report.date, "Note")
    for part in report.parts:
        heading = document.add_heading(part.title, 1)
        if part.new_page:
            heading.paragraph_format.page_break_before = True
        style = "Bibliography" if part.title == "References" else "Normal"
        after_table = False
        for block in part.blocks:
            _add_block(document, block, style, after_table)
            after_table = isinstance(block, Table)
    document.add_paragraph(report.source, "Note")
    document.save(str(path))


def _set_properties(document: Document, title: str) -> None:
    """Replace what python-docx's empty document says of itself."""
    properties = document.core_properties
    properties.title = title[:255]  # Word allows no more.
    properties.author = ""
    properties.comments = "Made with nestlib"
    properties.language = LANGUAGE
    properties.created = properties.modified = datetime.datetime.now(datetime.UTC)
    links = document.part.package.rels
    for key, link in list(links.items()):
        if link.reltype == RELATIONSHIP_TYPE.THUMBNAIL:
            del links[key]
    for language in document.styles.element.xpath("w:docDefaults//w:lang"):
        language.set(qn("w:val"), LANGUAGE)
    for mode in document.settings.element.xpath(".//*[@w:name='compatibilityMode']"):
        mode.set(qn("w:val"), "15")  # Otherwise Word opens it in "Compatibility Mode".


def _set_styles(document: Document) -> None:
    styles = document.styles
    for name, (size, before, after) in STYLES.items():
        if name not in styles:
            added = styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=name == "Bibliography")
            added.base_style = styles["Normal"]
        style = styles[name]
        style.font.size = Pt(size)
        style.font.color.rgb = RGBColor(0, 0, 0)
        style.paragraph_format.space_before = Pt(before)
        style.paragraph_format.space_after = Pt(after)
        style.paragraph_format.line_spacing = 1
    for name in ("Caption", "Table Text", "Table Number", "Note", "Footer"):
        styles[name].font.name = "Calibri"
    styles["Normal"].paragraph_format.widow_control = True
    styles["Caption"].font.bold = None
    styles["Caption"].paragraph_format.keep_together = True
    styles["Bibliography"].paragraph_format.left_indent = Mm(7)
    styles["Bibliography"].paragraph_format.first_line_indent = Mm(-7)
    styles["Figure"].paragraph_format.keep_with_next = True
    styles["Figure"].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.CENTER
    styles["Footer"].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.CENTER
    styles["Table Number"].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    styles.element.append(parse_xml(TABLE_STYLE))


def _set_page(document: Document) -> None:
    page = document.sections[0]
    page.page_width = Mm(PAGE_WIDTH)
    page.page_height = Mm(PAGE_HEIGHT)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(MARGIN)
    page.footer_distance = Mm(MARGIN / 2)
    _add_field(page.footer.paragraphs[0], "PAGE", 1)


def _add_block(document: Document, block: Block, style: str, after_table: bool) -> None:
    added = []
    match block:
        case Heading():
            document.add_heading(block.text, 2)
        case Table():
            _add_table(document, block)
        case Figure():
            _add_figure(document, block)
        case Bullets():
            added = [document.add_paragraph(line, "List Bullet") for line in block.lines]
        case Paragraph():
            added = [_add_sentences(document.add_paragraph(style=style), block)]
    if added and after_table:  # In Word, a table has no space of its own below it.
        added[0].paragraph_format.space_before = Pt(8)


def _add_sentences(paragraph: WordParagraph, block: Paragraph) -> WordParagraph:
    for place, sentence in enumerate(block.sentences):
        if place:
            paragraph.add_run(" ")
        run = paragraph.add_run(sentence.text)
        if sentence.bold:
            run.style = "Strong"
        if sentence.italic:
            run.style = "Emphasis"
    return paragraph


def _add_field(paragraph: WordParagraph, code: str, value: int) -> None:
    """A number that Word works out. It shows `value` until Word does so."""
    field = OxmlElement("w:fldSimple", {qn("w:instr"): code})
    field.append(paragraph.add_run(str(value)).element)
    paragraph._p.append(field)


def _add_caption(document: Document, kind: str, block: Table | Figure) -> WordParagraph:
    """Word's cross-references and lists of figures find a caption by its SEQ field."""
    caption = document.add_paragraph(f"{kind} ", "Caption")
    _add_field(caption, rf"SEQ {kind} \* ARABIC", block.number)
    caption.add_run(".")
    for run in caption._p.xpath(".//w:r"):
        run.style = "Strong"
    caption.add_run(f" {block.caption}")
    return caption


def _add_figure(document: Document, figure: Figure) -> None:
    run = document.add_paragraph(style="Figure").add_run()
    width = min(PIXEL * figure.width, TEXT_WIDTH)
    picture = run.add_picture(io.BytesIO(figure.sharp_png), width=Mm(width))
    if picture.height.mm > TALLEST_FIGURE:
        picture.width = Mm(width * TALLEST_FIGURE / picture.height.mm)
        picture.height = Mm(TALLEST_FIGURE)
    picture._inline.docPr.set("descr", figure.caption)  # Its alt text.
    _add_caption(document, "Figure", figure)


def _add_table(document: Document, table: Table) -> None:
    _add_caption(document, "Table", table).paragraph_format.keep_with_next = True
    grid = document.add_table(0, len(table.head), "Report Table")
    grid.autofit = False
    for column, width in zip(grid.columns, _column_widths(table), strict=True):
        column.width = Mm(width)
    styles = ["TableNumber" if numeric else "TableText" for numeric in table.numeric]
    for place, texts in enumerate([table.head, *table.rows]):
        row = grid.add_row()
        settings = row._tr.get_or_add_trPr()
        settings.append(OxmlElement("w:cantSplit"))
        if place == 0:
            settings.append(OxmlElement("w:tblHeader"))  # It is repeated on each page.
        for cell, text, style in zip(row.cells, texts, styles, strict=True):
            paragraph = cell.paragraphs[0]
            paragraph.add_run(text)
            paragraph._p.style = style  # By its id, since a search by name is slow.
            if place == 0 or (table.is_short and place < len(table.rows)):
                paragraph.paragraph_format.keep_with_next = True


def _column_widths(table: Table) -> list[float]:
    """Make room for each column's longest word, then for its longest cell, then for its heading."""
    letters = []
    for heading, *cells in zip(table.head, *table.rows, strict=True):
        words = " ".join([heading, *cells]).split()
        longest_word = min(max(map(len, words), default=0), LONGEST_WORD)
        longest_cell = max(map(len, cells), default=0)
        letters.append([longest_word, longest_cell, len(heading)])
    widths = np.zeros(len(letters))
    for needed in CELL_MARGINS + LETTER * np.transpose(letters):
        wanted = np.maximum(needed - widths, 0)
        spare = TEXT_WIDTH - widths.sum()
        if wanted.sum() > spare:
            return list(widths + wanted * spare / wanted.sum())
        widths += wanted
    return list(widths + (TEXT_WIDTH - widths.sum()) / len(widths))
