"""What is shown of a result: one list of sections for nest records, and one for a species.

A section writes a part of the result on a `Page`: a terminal, the form, or a notebook, whose cells
make the report. Each shows the same words and numbers in its own way.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, Protocol


class Page(Protocol):
    plain: bool  # A plain page draws no figures, and so shows fuller tables.

    def say(self, *sentences: str) -> None: ...
    def absent(self, sentence: str) -> None: ...  # Why a notebook's heading has nothing under it.
    def bullets(self, lines: Iterable[str]) -> None: ...
    def warn(self, warnings: Iterable[str]) -> None: ...
    def table(self, name: str, table: Any, digits: int = 3, most: int | None = None) -> None: ...
    def figure(self, name: str, axes: Any, numbers: Any, caption: str) -> None: ...
    def record(self, prefix: str, values: Any) -> None: ...  # for results.json


class Section(NamedTuple):
    show: Callable[[Page, Any], None]
    title: str = ""  # For a plain page. A notebook has its own headings.
    brief: bool = True  # Whether it is quick and short enough for a command to show.
