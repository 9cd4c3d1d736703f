"""The contents of a report, as plain text. Its HTML page and its Word file both show these."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

LONG_TABLE = 20  # A table with this many rows may be split between pages.
# Such as "0.15 (0.11 to 0.20)" or "under 1%".
NUMBERS = re.compile(r"(?:[\d\s.,;%()<>+−–-]|to|(?:under|over) \d|e(?=[+-]))*")


def plain(text: object) -> str:
    """One line, with a visible mark in place of each character that XML forbids."""
    one_line = " ".join(str(text).split())
    return re.sub(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]", "\ufffd", one_line)


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Sentence:
    text: str
    bold: bool = False
    italic: bool = False


@dataclass(frozen=True)
class Paragraph:
    sentences: list[Sentence]


@dataclass(frozen=True)
class Bullets:
    lines: list[str]


@dataclass(frozen=True)
class Table:
    caption: str
    head: list[str]
    rows: list[list[str]]
    number: int = 0

    @property
    def is_short(self) -> bool:
        return len(self.rows) < LONG_TABLE

    @property
    def numeric(self) -> list[bool]:
        """Whether each column holds only numbers. The first names the rows, so it never does."""
        return [
            column > 0 and all(NUMBERS.fullmatch(row[column]) for row in self.rows)
            for column in range(len(self.head))
        ]


@dataclass(frozen=True)
class Figure:
    caption: str
    png: str  # For a screen, in base 64.
    sharp_png: bytes  # For print.
    width: int  # In pixels of a screen.
    number: int = 0


Block = Heading | Paragraph | Bullets | Table | Figure


@dataclass(frozen=True)
class Part:
    title: str
    blocks: list[Block]
    new_page: bool


@dataclass(frozen=True)
class Report:
    title: str
    date: str
    parts: list[Part]
    source: str  # A closing note on where it came from.


def paragraphs(texts: Iterable[str]) -> list[Block]:
    return [Paragraph([Sentence(plain(text))]) for text in texts]


def arranged(contents: Mapping[str, list[Block]]) -> list[Part]:
    """The parts that hold anything, with the appendix last, and tables and figures numbered."""
    counts: Counter[type] = Counter()
    parts = []
    new_page = False
    for title in sorted(contents, key=lambda title: title == "Appendix"):
        blocks = []
        for block in contents[title]:
            if isinstance(block, Table | Figure):
                counts[type(block)] += 1
                block = replace(block, number=counts[type(block)])
            blocks.append(block)
        if blocks:
            parts.append(Part(title, blocks, new_page or title == "Appendix"))
            # A summary with a figure has a page to itself, which can be handed on alone.
            new_page = title == "Summary" and counts[Figure] > 0
    return parts
