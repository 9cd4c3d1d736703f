"""One message for all that is open: the first rows, what is settled, the questions, a command."""

import json
from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from nestlib.notices import Message, Option, as_argument, joined
from nestlib.options import CHOOSE
from nestlib.records.reading import Answer, Reading, answered
from nestlib.records.roles import LAYOUTS
from nestlib.records.sources import Source, paths_of
from nestlib.survival.faults import Fault, FaultyRecords, by_kind
from nestlib.tables.table import Table, cell_text

WIDTH = 110
Dialect = Callable[[Answer], str]  # How a user writes options where she is working.


class OpenReading(FaultyRecords):
    """Records that cannot be read until some questions are answered.

    `options` are the user's own with the likely answers added; None if the file must be mended.
    """

    def __init__(
        self,
        table: Table,
        reading: Reading,
        options: dict[str, Any] | None,
        faults: Sequence[Fault],
        about_faults: str,
        dialect: Dialect,
    ) -> None:
        lines = [f"{table.name} cannot be read without guessing. It begins:"]
        lines += [*first_rows(table, reading), *_settled(reading)]
        if faults:
            lines.append(f"Faulty rows, as it is likely read. {about_faults}")
            lines += [Message("  ", line) for line in by_kind(faults, remedies=False, most=3)]
        lines.append("Open:")
        lines += [Message(f"  {n}. ", q.in_full()) for n, q in enumerate(reading.open, 1)]
        if options is None:
            lines.append("Fix that, and run this again.")
        else:
            paste = dialect(options)
            replace = f"replace each {CHOOSE}, " if CHOOSE in repr(options) else ""
            if CHOOSE in options:
                replace = f"replace each {CHOOSE} (before a word: failed, survived or unknown), "
            lines += [f"Check this against what you know of the file, {replace}and use it:", paste]
        super().__init__(joined("\n", lines), faults)
        self.reading, self.options = reading, options


def suggested(reading: Reading, given: Answer) -> dict[str, Any] | None:
    answers = [question.answer for question in reading.open]
    return None if None in answers else answered(given, filter(None, answers))


def first_rows(table: Table, reading: Reading, rows: int = 3) -> list[str]:
    """The header and a few records, as wide as a screen. The columns in question come first."""
    asked = " ".join(f"{q.answer} {q.choices[:3]}" for q in reading.open)
    used = {title for titles in reading.columns.values() for title in titles[:4]}
    head = table.frame.head(rows)
    columns = {
        title: [title[:24], *("" if pd.isna(cell) else cell_text(cell)[:19] for cell in cells)]
        for title, cells in head.items()
    }
    numbers = [f"row {table.header}" if table.header else "row", *map(str, head.index)]
    shown, room = set(), WIDTH - 10
    for title in sorted(columns, key=lambda t: (repr(t) not in asked, t not in used)):
        room -= max(map(len, columns[title])) + 2
        shown |= {title} if room >= 0 else set()
    grid = [numbers, *(cells for title, cells in columns.items() if title in shown)]
    padded = [[" ".join(c.split()).ljust(max(map(len, cells))) for c in cells] for cells in grid]
    lines = ["  " + "  ".join(line).rstrip() for line in zip(*padded, strict=True)]
    lines[0] += f"  (and {len(columns) - len(shown)} more)" * (len(shown) < len(columns))
    return lines


def _settled(reading: Reading) -> list[str]:
    if reading.layout is None:
        return []
    asked = answered({}, (question.answer or {} for question in reading.open))
    roles = [*asked.get("column", {}), *["total_exposure"] * (CHOOSE in asked.get("column", {}))]
    words = [w for option, value in asked.items() if isinstance(value, list) for w in value]
    columns, fates = reading.describe_columns(but=roles), reading.describe_fates(but=words)
    lines = [f"{'It looks like' if roles else 'It is'} {LAYOUTS[reading.layout].description}."]
    fate_is_open = "fate" in roles or "status" in roles
    if settled := "; ".join(filter(None, [columns, "" if fate_is_open else fates])):
        lines.append(f"Settled: {settled}.")
    if fates and fate_is_open:
        lines.append(f"In {reading.names.get('fate') or reading.names['status']}: {fates}.")
    return lines


def as_python(function: str, source: Source, others: Answer) -> Dialect:
    """A call of the function that the user called, with her `others` among its arguments."""
    paths = [path.as_posix() for path in paths_of(source)]
    written = repr(paths[0] if len(paths) == 1 else paths) if paths else "table"

    def call(options: Answer) -> str:
        arguments = (as_argument(Option(*pair)) for pair in {**others, **options}.items())
        return f"  nestlib.{function}({', '.join([written, *arguments])})"

    return call


def as_keys(options: Answer) -> str:
    lines = (f"  {key}: {json.dumps(value, ensure_ascii=False)}" for key, value in options.items())
    return "\n".join(["  # In the parameter file, beside `records` and indented as it is:", *lines])
