"""The report on a user's own data: a document to hand in, with no code and no teaching.

A notebook shows each section as it runs. The same sections are kept, and put in a reader's order.
"""

import datetime
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from types import ModuleType
from typing import Any, ClassVar

import jinja2
import pandas as pd

from nestlib.analysis.references import cited_in
from nestlib.analysis.result import Italic, Result, Strong
from nestlib.dates import MONTHS
from nestlib.notices import Notice
from nestlib.workbook.blocks import (
    Block,
    Bullets,
    Figure,
    Heading,
    Paragraph,
    Report,
    Sentence,
    Table,
    arranged,
    paragraphs,
    plain,
)
from nestlib.workbook.book import Book
from nestlib.workbook.shipped import TEMPLATES

OWN = "own"  # The section of whatever a user's own notebook adds.
SOURCE = (
    "This report was made from the parameter file {file}. Its folder holds each table as a CSV"
    " file, and each figure as PNG, SVG and PDF. The file results.json records the inputs and the"
    " versions of the software."
)


class Document(Book):
    """A `Book` that keeps what it shows, and closes by writing report.html and report.docx."""

    OUTLINE: ClassVar[Mapping[str, Mapping[str, str]]]  # {part: {section: its heading}}
    # Released notebooks have no cell for some sections, so each of those follows another.
    FOLLOWERS: ClassVar[Mapping[str, Sequence[str]]]
    SECTIONS: ModuleType  # It has a function for each section.
    result: Result

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.blocks: dict[str, list[Block]] = defaultdict(list)
        self.section = OWN

    def label(self, text: str) -> str:
        return self.result.label(text) if hasattr(self, "result") else text

    def notices(self) -> Sequence[Notice]:
        if not hasattr(self, "result"):
            return []
        return [*self.result.warnings(), *self.result.notes()]

    def methods(self) -> list[str]:
        raise NotImplementedError

    def _take(self, section: str, *parts: Any) -> None:
        """Put what the notebook passed to `show_SECTION` into the result."""
        raise NotImplementedError

    def __getattr__(self, name: str) -> Callable[..., None]:
        """`book.show_NAME(...)` shows the section of that name."""
        section = name.removeprefix("show_")
        if not any(section in part for part in self.OUTLINE.values()):
            raise AttributeError(name)
        return partial(self._show, section)

    def _show(self, section: str, *parts: Any) -> None:
        self.section = section
        self.blocks.pop(section, None)  # Her cell may be run again.
        try:
            self._take(section, *parts)
            getattr(self.SECTIONS, section)(self, self.result)
        finally:
            self.section = OWN
        for follower in self.FOLLOWERS.get(section, ()):
            self._show(follower)

    def say(self, *sentences: str) -> None:
        super().say(*sentences)
        kept = [
            Sentence(plain(text), bold=isinstance(text, Strong), italic=isinstance(text, Italic))
            for text in sentences
            if text
        ]
        if kept:
            self.blocks[self.section].append(Paragraph(kept))

    def bullets(self, lines: Iterable[str]) -> None:
        lines = list(lines)
        super().bullets(lines)
        if lines:
            self.blocks[self.section].append(Bullets([plain(line) for line in lines]))

    def _show_table(self, shown: pd.DataFrame, caption: str) -> None:
        super()._show_table(shown, caption)
        head = [plain(heading) for heading in shown]
        rows = shown.map(plain).to_numpy().tolist()
        self.blocks[self.section].append(Table(plain(caption), head, rows))

    def _show_figure(self, name: str, png: str, width: int, caption: str) -> None:
        super()._show_figure(name, png, width, caption)
        if self.folder:
            sharp_png = (self.folder / f"{name}.png").read_bytes()
            self.blocks[self.section].append(Figure(plain(caption), png, sharp_png, width))

    def close(self) -> None:
        super().close()
        if not self.folder or not self.blocks.keys() - {OWN}:
            return
        from nestlib.workbook.word import write_word  # Only a run that saves needs python-docx.

        report = self._report()
        (self.folder / "report.html").write_text(as_html(report), encoding="utf-8")
        write_word(report, self.folder / "report.docx")

    def _report(self) -> Report:
        outline = {**self.OUTLINE, "Results": {**self.OUTLINE["Results"], OWN: "More results"}}
        contents: dict[str, list[Block]] = {part: [] for part in outline}
        for part, sections in outline.items():
            for section, heading in sections.items():
                blocks = self.blocks.get(section, [])
                if blocks and heading:
                    contents[part].append(Heading(heading))
                contents[part] += blocks
        methods = self.methods()
        contents["Methods"] = paragraphs(methods)
        contents["References"] = paragraphs(cited_in(" ".join(methods)))
        today = datetime.date.today()
        return Report(
            title=plain(self.inputs.name),
            date=f"{today.day} {MONTHS[today.month - 1]} {today.year}",
            parts=arranged(contents),
            source=plain(SOURCE.format(file=self.file.path.name)),
        )


def as_html(report: Report) -> str:
    template = (TEMPLATES / "document.html.j2").read_text(encoding="utf-8")
    return jinja2.Environment(autoescape=True).from_string(template).render(report=report)
