"""Covariates that change by the day, such as rain, from a table of dates."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from nestlib.errors import InputError, listed
from nestlib.expressions import identifier
from nestlib.notices import Option
from nestlib.records import identity
from nestlib.records.contents import Contents
from nestlib.records.draft import Draft
from nestlib.records.roles import known_as
from nestlib.records.vocabulary import is_called
from nestlib.survival.records import DailyTable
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

    keys = _keys(table, dated, draft)
    places = _places(table.frame, keys)
    own = _places(draft.table.frame, keys.values()).groupby(draft.nests).transform("first")
    names = pd.Index(places.dropna().unique())
    index = DailyTable.key(names.get_indexer(places), day)
    within = f" for one {listed(keys)}" if keys else ""
    table.refuse(index.duplicated(), f"this day appears twice{within}")

    theirs = set(map(simplify, draft.table.frame))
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


def _keys(table: Table, dated: list[str], draft: Draft) -> dict[str, str]:
    """The columns that say whose values a row holds, with their titles in the records."""
    header = [title for title in table.frame if title not in dated]
    if draft.date_kind == "date":  # The date has the year in it.
        header = [title for title in header if not known_as("year", [title])]
    keys = identity.shared_keys(header, draft.table.frame)
    names = _nest_columns(header, draft)
    if names.keys() <= keys.keys():
        places = [title for title in header if is_called(title, "place")]
        if absent := [t for t in (*places, *known_as("year", header)[:1]) if t not in keys]:
            raise InputError(
                f"{table.name} gives its values by {listed(absent)}, but the records have no such"
                " column."
            )
        return keys
    keys = names | keys
    needed = [*draft.reading.columns.get("box", draft.roles["nest"]), *draft.keys]
    if draft.date_kind != "date":
        needed += draft.roles.get("year", [])
    frame = draft.table.frame
    place = _places(frame, keys.values())
    logged = place.isin(_places(table.frame, keys).dropna())
    for title in needed:
        if (identity.labels(frame[title])[logged].groupby(place).nunique() > 1).any():
            raise InputError(
                f"{table.name} gives its values by {listed(keys)}, but nests that differ in"
                f" {title} share those. Add a column {title} to it."
            )
    return keys


def _nest_columns(header: list[str], draft: Draft) -> dict[str, str]:
    """The titles that name a nest or box, as in a logger's table, with those in the records."""
    columns = draft.reading.columns
    ours = columns.get("box") or columns.get("nest") or []
    same = {simplify(title): title for title in ours}
    found = {title: same[simplify(title)] for title in header if simplify(title) in same}
    usual = [t for t in known_as("nest", header) + known_as("box", header) if simplify(t) != "id"]
    if usual and ours and found.keys() <= set(identity.keys_in(header)):
        found[usual[0]] = ours[-1]
    return found


def _score(header: Sequence[str]) -> int:
    return KNOWN * bool(known_as("date", header))


def _date_columns(table: Table) -> list[str]:
    contents = Contents(table)
    dated = [title for title in contents.frame if contents.kind(title) == "date"]
    if not (titles := dated if len(dated) == 1 else known_as("date", list(table.frame))):
        raise InputError(f"{table.name} needs a column named date. It has: {listed(table.frame)}.")
    return contents.titles(titles[0])


def _places(frame: pd.DataFrame, titles: Iterable[str]) -> pd.Series:
    place = pd.Series("", range(len(frame)), object)
    for title in titles:
        place = place + "|" + identity.labels(frame[title])
    return place
