"""Printing. Nothing here treats a user's text as markup."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from nestlib.analysis.result import Result, Strong
from nestlib.notices import MOST_IN_SUMMARY, Notice, in_brief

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


def print_errors(lines: Iterable[str]) -> None:
    for line in lines:
        console(errors=True).print(line)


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
            print_errors(f"Warning: {notice}" for notice in result.warnings())
            return
        for section, title in sections.items():
            self.heading = title
            section(self, result)

    def warn(self, warnings: Sequence[Notice]) -> None:
        print_errors(in_brief(warnings))

    def advise(self, warnings: Sequence[Notice]) -> None:
        """Only what the summary left out, so that nothing has to be read twice."""
        lines = [
            f"About the {place} warning above: {notice.remedy}"
            for place, notice in zip(("first", "second", "third"), warnings, strict=False)
            if notice.remedy
        ]
        lines += [f"Warning: {notice}" for notice in warnings[MOST_IN_SUMMARY:]]
        if lines:
            print_errors(["", self.heading, *lines])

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

    figure = absent = save_csv = record
