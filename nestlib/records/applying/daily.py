"""Covariates that change by the day, such as rain, from a table of dates."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from nestlib.errors import InputError, listed
from nestlib.expressions import identifier
from nestlib.notices import Option
from nestlib.records.contents import Contents
from nestlib.records.draft import Draft
from nestlib.records.roles import PLACES, known_as
from nestlib.survival.records import DailyTable
from nestlib.tables import values
from nestlib.tables.header import KNOWN
from nestlib.tables.sheets import only_table, read_tables
from nestlib.tables.table import Table, simplify
from nestlib.tables.text import read_bytes


def read_daily(path: Path, draft: Draft) -> tuple[DailyTable, np.ndarray]:
    """The table, and the place in it of each row of the records."""
    if draft.date_kind is None:
        problem = "this table cannot be used, because the records have no dates."
        raise InputError(Option("daily"), f" {path.name}: {problem}")
    data = read_bytes(path)
    table = only_table(path.name, read_tables(data, path.name, _score), _score)
    dated = _date_columns(table)
    read = table.dates([dated], draft.options.dates or draft.reading.dates)
    if read.kind != draft.date_kind:
        problem = f"gives each day as a {read.kind}, and the records as a {draft.date_kind}"
        raise InputError(f"{table.name} {problem}. Write the days the same way in both.")
    (day,) = read.days
    table.refuse(np.isnan(day), f"{'+'.join(dated)} must be a {read.kind}")

    # Without a year in the date, the year is part of the place.
    keys = [t for t in table.frame if simplify(t) in PLACES and t not in dated]
    keys += known_as("year", list(table.frame))[:1] if read.kind != "date" else []
    theirs = {simplify(title): title for title in draft.table.frame}
    if absent := [key for key in keys if simplify(key) not in theirs]:
        raise InputError(
            f"{table.name} gives its values by {listed(absent)}, but the records have no such"
            " column."
        )
    places = _places(table.frame, keys)
    written = _places(draft.table.frame, [theirs[simplify(key)] for key in keys])
    own = written.groupby(draft.nests).transform("first")
    names = pd.Index(places.dropna().unique())
    index = DailyTable.key(names.get_indexer(places), day)
    within = f" for one {listed(keys)}" if keys else ""
    table.refuse(index.duplicated(), f"this day appears twice{within}")

    titles = [t for t in table.frame if t not in (*dated, *keys) and not known_as("year", [t])]
    measured = [title for title in titles if np.isfinite(table.numbers(title)).any()]
    if clash := [title for title in measured if simplify(title) in theirs]:
        raise InputError(f"{table.name} and the records both have {listed(clash)}. Rename one.")
    if not measured:
        raise InputError(f"{table.name} needs a column of numbers beside its dates, such as rain.")
    frame = pd.DataFrame({identifier(title): table.numbers(title) for title in measured}, index)
    draft.notes += table.notes
    draft.warnings += table.warnings
    source = f"These columns come from {table.name}, matched by {listed([*dated, *keys])}"
    draft.note(f"{source}: {listed(frame)}. Each value applies from its date to the next day.")
    return DailyTable(table.name, frame), names.get_indexer(own)


def _score(header: Sequence[str]) -> int:
    return KNOWN * bool(known_as("date", header))


def _date_columns(table: Table) -> list[str]:
    contents = Contents(table)
    dated = [title for title in contents.frame if contents.kind(title) == "date"]
    if not (titles := dated if len(dated) == 1 else known_as("date", list(table.frame))):
        raise InputError(f"{table.name} needs a column named date. It has: {listed(table.frame)}.")
    return contents.titles(titles[0])


def _places(frame: pd.DataFrame, titles: list[str]) -> pd.Series:
    place = pd.Series("", range(len(frame)), object)
    for title in titles:
        part = pd.Series(values.by_category(frame[title], str.lower, None), dtype=object)
        place = place + "|" + part
    return place
