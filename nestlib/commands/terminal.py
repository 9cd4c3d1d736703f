"""Printing. Nothing here treats a user's text as markup."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from nestlib.analysis.result import Result, Strong

if TYPE_CHECKING:  # --help does not wait for rich.
    from rich.console import Console


def console(*, errors: bool = False) -> "Console":
    from rich.console import Console

    return Console(stderr=errors, markup=False, highlight=False, emoji=False, soft_wrap=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    from rich import box
    from rich.table import Table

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

    plain = True
    heading = ""
    spaced = True

    def show(self, result: Result, sections: Mapping[Any, str], as_json: bool) -> None:
        self.label = result.label
        if as_json:
            print_json(result.to_dict())
        else:
            for section, title in sections.items():
                self.heading = title
                section(self, result)
        for text in result.warnings():  # Last, where they stay on the screen.
            console(errors=True).print(f"Warning: {text}")

    def say(self, *sentences: str) -> None:
        if self.heading:  # It waits until its section has something to show.
            console().print(self.heading if self.spaced else f"\n{self.heading}", style="bold")
        if text := " ".join(filter(None, sentences)):
            console().print(text, style="bold" if isinstance(sentences[-1], Strong) else None)
        self.heading = ""
        self.spaced = not text or text.endswith("\n")

    def bullets(self, lines: Iterable[str]) -> None:
        self.say("\n".join([*lines, ""]))

    def tabulate(
        self, name: str, table: Any, caption: str, digits: int = 4, most: int | None = None
    ) -> None:
        from nestlib.sections.columns import for_readers  # Late, because pandas is slow to load.

        self.say()
        shown = for_readers(table, digits, self.label)
        print_table(list(shown), shown.to_numpy())

    def record(self, *_: Any) -> None:
        """Values for results.json, figures, and remarks under a notebook's headings are skipped."""

    figure = absent = warn = record
