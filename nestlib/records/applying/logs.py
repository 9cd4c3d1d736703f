"""Tables that are a log of visits in disguise: a column for each day, and counts with no status."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from nestlib.notices import note
from nestlib.records.roles import Columns
from nestlib.survival.records import LOGS
from nestlib.tables import values
from nestlib.tables.table import Table, as_text, free_title

DITTO = ['"', "''", "〃", "”", "ditto"]


def as_log(table: Table, layout: str | None, columns: Columns) -> tuple[Table, Columns]:
    """The table with a nest, a date and a status on every row, if its layout is a log."""
    if layout not in LOGS:
        return table, columns
    plain = "first_found" not in columns and not _names_left_blank(table, columns.get("nest", []))
    if layout == "visits" and plain:
        return table, columns

    def work() -> tuple[Table, Columns]:
        if layout == "history":
            return _from_history(table, columns)
        named = _names_carried_down(table, columns["nest"])
        if layout == "counts":
            return _from_counts(named, columns)
        return _with_first_visits(named, columns) if "first_found" in columns else (named, columns)

    return table.once((layout, repr(columns)), work)


def _names_left_blank(table: Table, titles: list[str]) -> bool:
    """Some people write a nest's name only beside its first visit, with nothing or ditto below."""
    if not titles:
        return False
    names = table.frame[titles[-1]]
    if names.isin(DITTO).any():
        return True
    blank = names.isna()
    return blank.mean() >= 0.3 and not (blank.iloc[0] or (names == names.ffill().shift()).any())


def _names_carried_down(table: Table, titles: list[str]) -> Table:
    if not _names_left_blank(table, titles):
        return table
    text = f"A blank or ditto in {titles[-1]} is taken as the nest named above it."
    names = table.frame[titles]
    frame = table.frame.assign(**dict(names.mask(names.isin(DITTO)).ffill().items()))
    return replace(table, frame=frame, notes=[*table.notes, note("reading", text)])


def _with_first_visits(table: Table, columns: Columns) -> tuple[Table, Columns]:
    """An active visit on each day of finding that has no row of its own."""
    date, status = free_title("visit", table.frame), columns["status"][0]
    frame = table.frame.astype(object).assign(**{date: table.cells(columns["date"]).astype(object)})
    found_on = table.cells(columns["first_found"]).astype(object)
    found = frame.assign(**{date: found_on, status: "active"})
    both = pd.concat([frame, found[found[date].notna()]])
    again = both.duplicated([*columns["nest"], *columns.get("year", []), date]).to_numpy()
    both = both[~again | (np.arange(len(both)) < len(frame))]
    frame = pd.DataFrame({t: as_text(cells.to_numpy()) for t, cells in both.items()}, both.index)
    roles = {role: titles for role, titles in columns.items() if role != "first_found"}
    return replace(table, frame=frame), roles | {"date": [date]}


def _from_counts(table: Table, columns: Columns) -> tuple[Table, Columns]:
    def count(text: str) -> float:
        number = re.fullmatch(r"[>≥]?=? ?(\d+)(\.0+|\+| ?- ?\d+)?", text)
        return float(number[1]) if number and (int(number[1]) or "+" not in text) else -1.0

    eggs = values.by_category(table.frame[columns["eggs"][0]], count)
    young = values.by_category(table.frame[columns["young"][0]], count)
    # Some people leave a count blank for none. Otherwise a 0 beside a blank is not an empty nest.
    unsure = [
        np.isnan(own) & (np.sum(np.isnan(own) & (other > 0)) <= np.sum(other > 0) / 2)
        for own, other in ((eggs, young), (young, eggs))
    ]
    seen = {
        "young": young > 0,
        "eggs": eggs > 0,
        "unclear count": (eggs < 0) | (young < 0),
        "no count": (np.isnan(eggs) & np.isnan(young)) | unsure[0] | unsure[1],
    }
    status = free_title("status", table.frame)
    words = np.select(list(seen.values()), list(seen), "empty").astype(object)
    frame = table.frame.assign(**{status: as_text(words)})
    return replace(table, frame=frame), columns | {"status": [status]}


def _from_history(table: Table, columns: Columns) -> tuple[Table, Columns]:
    titles = columns["history"]
    cells = np.column_stack([values.by_category(table.frame[t], str, "") for t in titles])
    nest, day = np.nonzero(cells != "")
    frame = table.frame.drop(columns=titles)
    names = columns.get("nest")
    if not names or frame[names].duplicated().any() or frame[names].isna().any(axis=None):
        names = [*(names or []), free_title("row", frame)]  # Each row is a nest, whatever its name.
        frame[names[-1]] = np.arange(1.0, len(frame) + 1)
    date, status = free_title("day", frame), free_title("status", frame)
    dates, statuses = as_text(_days_of(titles))[day], as_text(cells[nest, day].astype(object))
    frame = frame.iloc[nest].assign(**{date: dates, status: statuses})
    flawed = np.flatnonzero(np.isin(nest, list(table.misshapen)))
    log = replace(table, frame=frame, misshapen={int(i): table.misshapen[nest[i]] for i in flawed})
    return log, columns | {"nest": names, "date": [date], "status": [status]}


def _days_of(titles: list[str]) -> np.ndarray:
    """The day of each column: the date or number in its title, or else its place in the run."""
    days = [title.removeprefix("X") for title in titles]  # R puts an X before a number.
    if not all(values.is_date(day) or re.fullmatch(r"\d+\.\d+", day) for day in days):
        days = [(re.findall(r"\d+", title) or ["0"])[-1] for title in titles]
        steps = np.diff([float(day) for day in days])
        if len(set(days)) < len(days) or np.sum(steps < 0) == 1:  # A new month or year begins.
            days = [str(place + 1) for place in range(len(titles))]
    return np.array(days, dtype=object)
