"""One row a nest, with a column for each day."""

import re
from dataclasses import replace

import numpy as np

from nestlib.errors import InputError, listed
from nestlib.notices import DECISIVE, Message, Option, warning
from nestlib.records.draft import Draft
from nestlib.records.layouts.layout import Findings, Layout
from nestlib.records.layouts.logs import from_visits
from nestlib.records.vocabulary import mentions
from nestlib.tables.table import as_text, free_title
from nestlib.tables.values import by_category, is_date


def _as_log(draft: Draft) -> Draft:
    titles, frame, names = draft.roles["history"], draft.table.frame, draft.roles.get("nest", [])
    for role, own in draft.roles.items():
        if role != "history" and (shared := listed(set(own).intersection(titles))):
            problem = f"{shared} is one of the columns of days, so it cannot also be the {role}."
            raise InputError(f"{draft.table.name}: {problem} Choose another column.")
    cells = np.column_stack([by_category(frame[title], str, "") for title in titles])
    nest, day = np.nonzero(cells != "")
    table = replace(draft.table, frame=frame.drop(columns=titles)).take(nest)
    table.unvisited = frame[(cells == "").all(axis=1)]
    date = free_title("day", table.frame)
    table.frame = table.frame.assign(**{date: as_text(_days_of(titles))[day]})
    log = draft.changed(table, date=[date])
    if not names or frame[names].duplicated().any() or frame[names].isna().any(axis=None):
        log = log.adding("nest", "row", nest + 1.0)  # Each row is a nest, whatever its name.
        log = log.changed(log.table, nest=[*names, *log.roles["nest"]])
    return log.adding("status", "status", cells[nest, day])


def _days_of(titles: list[str]) -> np.ndarray:
    """The day of each column: the date or number in its title, or else its place in the run."""
    days = [title.removeprefix("X") for title in titles]  # R puts an X before a number.
    if not all(is_date(day) or re.fullmatch(r"\d+\.\d+", day) for day in days):
        days = [(re.findall(r"\d+", title) or ["0"])[-1] for title in titles]
        steps = np.diff([float(day) for day in days])
        if len(set(days)) < len(days) or np.sum(steps < 0) == 1:  # A new month or year begins.
            days = [str(place + 1) for place in range(len(titles))]
    return np.array(days, dtype=object)


def _check(draft: Draft) -> Findings:
    if visits := [title for title in draft.roles["history"] if mentions(title, "numbered_visit")]:
        text = (
            f"{listed(visits, 3)} are read as consecutive days. If they are visits that were not"
            " daily, survival is far too low."
        )
        remedy = Message("Give each visit's date, and use ", Option("layout", "wide"), ".")
        yield warning("visits-read-as-days", text, remedy, shift=DECISIVE)


LAYOUT = Layout(
    name="history",
    description="a column for each day",
    row="One nest, with a column for each day or date.",
    example="day1 = 1, day2 = 1, day3 blank, day4 = 0",
    needs=("history",),
    extras=("nest", "count"),
    unit="visit",
    spells=from_visits,
    reshape=(_as_log,),
    check=_check,
)
