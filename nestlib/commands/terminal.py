"""Printing. Nothing here treats a user's text as markup."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from nestlib.analysis.result import Strong


def console(*, errors: bool = False) -> Console:
    return Console(stderr=errors, markup=False, highlight=False, emoji=False, soft_wrap=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for i, name in enumerate(header):
        table.add_column(name, justify="right" if i else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(str, row))
    screen = console()
    if not screen.is_terminal:
        screen.width = 200
    screen.print(table, "")


def print_json(values: Any) -> None:
    print(json.dumps(values, indent=1))


class Terminal:
    """A `sections.Page` that prints. It saves nothing, and draws nothing."""

    plain, heading, spaced = True, "", True

    def show(self, result: Any, sections: Mapping[str, Any], as_json: bool) -> None:
        if as_json:
            print_json(result.to_dict())
        for section in (section for section in sections.values() if section.brief and not as_json):
            self.heading = section.title
            section.show(self, result)
        for text in result.warnings():  # Last, where they stay on the screen.
            console(errors=True).print(f"Warning: {text}")

    def say(self, *sentences: str) -> None:
        if self.heading:  # It waits until its section has something to show.
            console().print("\n" * (not self.spaced) + self.heading, style="bold")
        if text := " ".join(filter(None, sentences)):
            console().print(text, style="bold" if isinstance(sentences[-1], Strong) else None)
        self.heading, self.spaced = "", not text or text.endswith("\n")

    def bullets(self, lines: Iterable[str]) -> None:
        self.say("\n".join([*lines, ""]))

    def table(self, name: str, table: Any, digits: int = 3, most: int | None = None) -> None:
        def cell(heading: str, value: Any) -> str:
            if not isinstance(value, float) or math.isnan(value):
                return "" if value != value else str(value)
            counted = heading in ("Nest-days", "Failures")
            return f"{round(value, 1):.10g}" if counted else f"{value:.{max(digits, 4)}f}"

        self.say()
        flat = table.reset_index()
        rows = (list(map(cell, flat, row)) for row in flat.itertuples(index=False))
        print_table(list(flat), rows)

    def record(self, *_: Any) -> None:
        """Values for results.json, figures, and remarks under a notebook's headings are skipped."""

    figure = absent = warn = record
