"""One row a visit, with what was seen."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd

from nestlib.notices import Message
from nestlib.records.candidates import candidates, hints_at
from nestlib.records.contents import Contents
from nestlib.records.draft import Draft
from nestlib.records.layouts.boxes import boxes_into_nests
from nestlib.records.layouts.final_fates import with_final_fates
from nestlib.records.layouts.layout import Chosen, Findings, Layout
from nestlib.records.layouts.logs import check_empty_nests, from_visits, names_carried_down
from nestlib.records.reading import no_column, which_column
from nestlib.records.roles import Columns
from nestlib.records.vocabulary import mentions
from nestlib.tables.table import as_text, free_title


def _with_first_visits(draft: Draft) -> Draft:
    """An active visit on each day of finding that has no row of its own."""
    if "first_found" not in draft.roles:
        return draft
    table, roles = draft.table, draft.roles
    date, status = free_title("visit", table.frame), roles["status"][0]
    frame = table.frame.astype(object).assign(**{date: draft.column("date").astype(object)})
    found = frame.assign(**{date: draft.column("first_found").astype(object), status: "active"})
    both = pd.concat([frame, found[found[date].notna()]])
    again = both.duplicated([*roles["nest"], *draft.keys, *roles.get("year", []), date]).to_numpy()
    both = both[~again | (np.arange(len(both)) < len(frame))]
    frame = pd.DataFrame({t: as_text(cells.to_numpy()) for t, cells in both.items()}, both.index)
    return draft.changed(replace(table, frame=frame), first_found=[], date=[date])


def _allowed(columns: Columns) -> bool:
    """Without a status, counts say more about each visit than a final fate does."""
    return "status" in columns or not columns.keys() >= {"final_fate", "eggs", "young"}


def _doubt(contents: Contents, columns: Columns, chosen: Chosen) -> str:
    """The length or the start of an interval, which first rows give too, marks intervals."""
    if chosen.keys() & {"exposure", "first_found"}:
        return ""
    for title in candidates(contents, "exposure", columns):
        length, fit = contents.numbers(title), contents.fits_dates(title, columns)
        if fit and fit[0] > 0.8 and np.mean(length > 0) > 0.98 and len(np.unique(length)) > 1:
            return f"{title} matches the days between a nest's dates, so it may be the exposure."
    nests, days = contents.nests(columns["nest"]), contents.days
    for start, end in permutations(candidates(contents, "date", {})[:20], 2):
        if np.mean(days[end] > days[start]) > 0.98 and contents.chained(nests, start, end):
            return f"A nest's rows follow each other as intervals do, from {start} to {end}."
    return ""


def _check_first_visits(draft: Draft) -> Findings:
    """A log whose rows begin only with the second visit would lose every first interval."""
    contents = draft.contents
    day = contents.days.get(draft.title("date"))
    if "first_found" in draft.options.column or day is None:
        return
    nests = draft.nests[: len(day)]
    first = day == pd.Series(day).groupby(nests).transform("min").to_numpy()
    failed_at_first = (first & draft.failed[: len(day)]).any()
    for title in candidates(contents, "first_found", draft.roles):
        earlier = (day - contents.days[title])[first]
        if mentions(title, "not_a_visit") or np.mean((earlier > 0) & (earlier < 40)) < 0.8:
            continue
        if failed_at_first and mentions(title, "beginning"):
            asked = f"{title} comes before each nest's first row. Was the nest seen active then?"
            text = Message(asked, " If not, use ", no_column("first_found"), " to ignore it.")
            likely = title if hints_at("first_found", title) else None
            yield which_column(text, "first_found", likely, [title])
            return


LAYOUT = Layout(
    name="visits",
    description="a log of visits",
    row="One visit to a nest or a box, with what was seen or how the nest ended.",
    example="nest A, 5 May, active",
    needs=("nest|box", "date", "status|final_fate"),
    extras=("status", "first_found"),
    unit="visit",
    spells=from_visits,
    reshape=(names_carried_down, with_final_fates, _with_first_visits),
    regroup=(boxes_into_nests,),
    names={"first_found": []},  # It adds visits, so it is never taken by its name alone.
    allowed=_allowed,
    doubt=_doubt,
    check=lambda draft: [*_check_first_visits(draft), *check_empty_nests(draft)],
)
