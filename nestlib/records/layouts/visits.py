"""One row a visit, with what was seen."""

from itertools import permutations

import numpy as np

from nestlib.records.candidates import candidates
from nestlib.records.contents import Contents
from nestlib.records.layouts.boxes import boxes_into_nests
from nestlib.records.layouts.final_fates import with_final_fates
from nestlib.records.layouts.layout import Chosen, Layout
from nestlib.records.layouts.logs import (
    check_empty_nests,
    from_visits,
    names_carried_down,
    with_first_visits,
)
from nestlib.records.roles import Columns
from nestlib.records.vocabulary import IN_LOGS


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


LAYOUT = Layout(
    name="visits",
    description="a log of visits",
    row="One visit to a nest or a box, with what was seen or how the nest ended.",
    example="nest A, 5 May, active",
    needs=("nest|box", "date", "status|final_fate"),
    extras=("status", "first_found", "count"),
    unit="visit",
    spells=from_visits,
    reshape=(names_carried_down, with_final_fates, with_first_visits),
    regroup=(boxes_into_nests,),
    names=IN_LOGS,
    allowed=_allowed,
    doubt=_doubt,
    check=check_empty_nests,
)
