"""One message for all that is open: the first rows, what is settled, the questions, a command."""

import json
from collections.abc import Callable

import pandas as pd

from nestlib.errors import listed
from nestlib.notices import Message, Option, as_argument, joined
from nestlib.options import CHOOSE, FATE_KEYS
from nestlib.records.layouts import LAYOUTS
from nestlib.records.reading import Answer, Reading, answered
from nestlib.records.sources import Source, paths_of
from nestlib.survival.faults import FaultyRecords
from nestlib.tables.table import Table, cell_text

WIDTH = 110
Dialect = Callable[[Answer], str]  # How a user writes options where she is working.


class OpenReading(FaultyRecords):
    """Records that cannot be read until some questions are answered.

    `options` are the user's own with the answers added; None if the file must be corrected.
    """

    def __init__(self, table: Table, reading: Reading, given: Answer, dialect: Dialect) -> None:
        answers = [question.answer for question in reading.open]
        options = None if None in answers else answered(given, filter(None, answers))
        lines = [f"{table.name} cannot be read without guessing. Its first rows are:"]
        lines += [*first_rows(table, reading), *_settled(reading), "Questions:"]
        lines += [Message(f"  {n}. ", q.in_full()) for n, q in enumerate(reading.open, 1)]
        if options is None:
            lines.append("Fix that, and run this again.")
        else:
            replace = f"replace each {CHOOSE}, " if CHOOSE in repr(options) else ""
            if CHOOSE in options:
                replace = f"replace each {CHOOSE} (for a fate, with one of {listed(FATE_KEYS)}), "
            advice = (
                f"Check that the answers below are right for your file, {replace}and then use them:"
            )
            lines += [advice, dialect(options)]
        super().__init__(joined("\n", lines))
        self.reading, self.options = reading, options


def first_rows(table: Table, reading: Reading) -> list[str]:
    """The header and a few records, as wide as a screen. The columns in question come first."""
    asked = " ".join(f"{q.answer} {q.choices[:3]}" for q in reading.open)
    used = {title for titles in reading.columns.values() for title in titles[:4]}
    head = table.frame.head(3)
    columns = {
        title: [title[:24], *("" if pd.isna(cell) else cell_text(cell)[:19] for cell in cells)]
        for title, cells in head.items()
    }
    numbers = [f"row {table.header}" if table.header else "row", *map(str, head.index)]
    shown, room = set(), WIDTH - 10
    for title in sorted(columns, key=lambda t: (repr(t) not in asked, t not in used)):
        room -= max(map(len, columns[title])) + 2
        if room >= 0:
            shown.add(title)
    grid = [numbers, *(cells for title, cells in columns.items() if title in shown)]
    padded = [[" ".join(c.split()).ljust(max(map(len, cells))) for c in cells] for cells in grid]
    lines = ["  " + "  ".join(line).rstrip() for line in zip(*padded, strict=True)]
    if hidden := len(columns) - len(shown):
        lines[0] += f"  (and {hidden} more)"
    return lines


def _settled(reading: Reading) -> list[str]:
    if reading.layout is None:
        return []
    asked = answered({}, (question.answer or {} for question in reading.open))
    words = [w for option, value in asked.items() if isinstance(value, list) for w in value]
    parts = reading.describe_columns(but=asked.get("column", ())), reading.describe_fates(but=words)
    settled = "; ".join(filter(None, parts))
    return [
        f"The table is read as {LAYOUTS[reading.layout].description}.",
        *[f"These are already clear: {settled}."] * any(parts),
    ]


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
    return "\n".join(
        [
            "  # In the parameter file, beside `records`, in place of any keys of these names:",
            *lines,
        ]
    )
