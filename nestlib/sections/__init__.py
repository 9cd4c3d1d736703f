"""What is shown of a result: the sections for nest records, and those for a species.

A section writes a part of the result on a `Page`: a terminal, or a notebook, whose cells
make the report. Each shows the same words and numbers in its own way.
"""

from collections.abc import Iterable, Sequence
from typing import Any, Protocol

from nestlib.notices import Notice


class Page(Protocol):
    plain: bool  # A plain page draws no figures, and so shows fuller tables.

    def say(self, *sentences: str) -> None: ...
    def absent(self, sentence: str) -> None: ...  # Why a notebook's heading has nothing under it.
    def bullets(self, lines: Iterable[str]) -> None: ...
    def warn(self, warnings: Sequence[Notice]) -> None: ...  # The chief ones, for a summary.
    def advise(self, warnings: Sequence[Notice]) -> None: ...  # All, with their remedies.
    def tabulate(
        self, name: str, table: Any, caption: str, digits: int = 4, most: int | None = None
    ) -> None: ...  # The columns have their fields' names, which `columns.py` describes.
    def figure(self, name: str, axes: Any, numbers: Any, caption: str) -> None: ...
    def save_csv(self, name: str, table: Any) -> None: ...
    def record(self, prefix: str, values: Any) -> None: ...  # for results.json
