"""The report on a user's own data: a document to hand in, with no code and no teaching.

A notebook shows each section as it runs. The same sections are kept, and put in a reader's order.
"""

import datetime
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from types import ModuleType
from typing import Any, ClassVar

import jinja2
import pandas as pd

from nestlib.analysis.references import cited_in
from nestlib.analysis.result import Result
from nestlib.dates import MONTHS
from nestlib.workbook.book import Book, marked
from nestlib.workbook.prose import literal
from nestlib.workbook.shipped import TEMPLATES

OWN = "own"  # The section of whatever a user's own notebook adds.


class Document(Book):
    """A `Book` that also keeps what it shows, and writes that as report.html when it is closed."""

    OUTLINE: ClassVar[Mapping[str, Mapping[str, str]]]  # {part: {section: its heading}}
    SECTIONS: ModuleType  # It has a function for each section.
    result: Result

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.blocks: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self.section = OWN

    def label(self, text: str) -> str:
        return self.result.label(text) if hasattr(self, "result") else text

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

    def say(self, *sentences: str) -> None:
        super().say(*sentences)
        if paragraph := " ".join(marked(sentences, "<strong>{}</strong>", "<em>{}</em>")):
            self.blocks[self.section].append({"paragraph": paragraph})

    def bullets(self, lines: Iterable[str]) -> None:
        super().bullets(lines := list(lines))
        if lines:
            self.blocks[self.section].append({"lines": [*map(literal, lines)]})

    def _show_table(self, shown: pd.DataFrame, caption: str) -> None:
        super()._show_table(shown, caption)
        head = [*map(literal, shown)]
        rows = shown.map(literal).to_numpy()
        self.blocks[self.section].append({"head": head, "rows": rows, "caption": literal(caption)})

    def _show_figure(self, png: str, width: int, caption: str) -> None:
        super()._show_figure(png, width, caption)
        self.blocks[self.section].append({"png": png, "width": width, "caption": literal(caption)})

    def close(self) -> None:
        super().close()
        if not self.folder or not self.blocks.keys() - {OWN}:
            return
        outline = {**self.OUTLINE, "Results": {**self.OUTLINE["Results"], OWN: "More results"}}
        parts = {
            part: [
                (heading, self.blocks[name]) for name, heading in own.items() if self.blocks[name]
            ]
            for part, own in outline.items()
        }
        methods, today = self.methods(), datetime.date.today()
        template = (TEMPLATES / "document.html.j2").read_text(encoding="utf-8")
        page = (
            jinja2.Environment()
            .from_string(template)
            .render(
                title=self.inputs.name,
                date=f"{today.day} {MONTHS[today.month - 1]} {today.year}",
                parts=parts,
                methods=map(literal, methods),
                references=cited_in(" ".join(methods)),
                file=self.file.path.name,
            )
        )
        (self.folder / "report.html").write_text(page, encoding="utf-8")
