"""One row a nest or box, with its visits side by side: date_1, status_1, date_2, and so on."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from nestlib.errors import listed
from nestlib.notices import note
from nestlib.records.candidates import candidates
from nestlib.records.contents import Contents
from nestlib.records.draft import Draft
from nestlib.records.layouts.boxes import boxes_into_nests
from nestlib.records.layouts.counts import check_empty_nests, status_from_counts
from nestlib.records.layouts.final_fates import with_final_fates
from nestlib.records.layouts.layout import Layout
from nestlib.records.layouts.logs import from_visits, names_carried_down, with_first_visits
from nestlib.records.vocabulary import IN_WIDE_TABLES
from nestlib.tables.table import Table, as_text, free_title, simplify


def _unpivot(table: Table) -> Table:
    """A row for each visit. A run such as date_1, date_2 becomes one column, called date_."""
    days = candidates(Contents(table), "date", {})
    runs = _numbered(list(table.frame), days)
    dated = [run for run in runs.values() if len(set(days).intersection(run.values())) > 1]
    if not dated:
        return table
    visits = max((sorted(run) for run in dated), key=len)
    # Other numbered columns, such as cover1 and cover2, stay as they are.
    runs = {s: run for s, run in runs.items() if len(run.keys() ^ set(visits)) < len(visits) / 3}
    frame = table.frame.drop(columns=[title for run in runs.values() for title in run.values()])
    stacked = {
        free_title(stem, frame): table.frame.reindex(columns=[run.get(visit) for visit in visits])
        for stem, run in runs.items()
    }
    nest, visit = np.nonzero(np.any([cells.notna() for cells in stacked.values()], axis=0))
    unvisited = frame[np.bincount(nest, minlength=len(frame)) == 0]
    long = replace(table, frame=frame, unvisited=unvisited).take(nest)
    columns = {t: as_text(cells.to_numpy(object)[nest, visit]) for t, cells in stacked.items()}
    text = f"The numbered columns of {len(visits)} visits are read as {listed(stacked)}."
    notes = [*table.notes, note("reading", text)]
    return replace(long, frame=long.frame.assign(**columns), notes=notes)


def _numbered(titles: list[str], days: list[str]) -> dict[str, dict[int, str]]:
    """Titles that differ only in a number, under what they share."""
    runs: dict[str, dict[int, str]] = defaultdict(dict)
    for title in titles:
        if parts := re.fullmatch(r"(\D*?)(?: #|\.+)?(\d+)(?:st|nd|rd|th)?(\D*)", title):
            stem = (parts[1] + parts[3]).strip()
            runs[stem][int(parts[2])] = title
    # The first visit's titles may have no number: date, status, date_2, status_2.
    firsts = {}
    for stem, run in runs.items():
        for title in titles[: titles.index(run[min(run)])]:
            if simplify(title) == simplify(stem):
                firsts[stem] = title
    if set(days).intersection(firsts.values()) and len(firsts) >= min(len(runs), 2):
        for stem, title in firsts.items():
            runs[stem][min(min(runs[stem]) - 1, 1)] = title
    return {stem: run for stem, run in runs.items() if stem and len(run) > 1}


def _named_by_row(draft: Draft) -> Draft:
    if draft.roles.keys() & {"nest", "box"}:
        return names_carried_down(draft)
    new_row = np.diff(draft.table.frame.index, prepend=-1) != 0
    return draft.adding("nest", "row", np.cumsum(new_row).astype(float))


LAYOUT = Layout(
    name="wide",
    description="one row per nest, with its visits side by side",
    row="One nest or box, with its visits side by side.",
    example="date1 = 1 May, status1 = active, date2 = 9 May, status2 = failed",
    needs=("date", "status|eggs+young|final_fate"),
    extras=("nest", "box", "status", "final_fate", "first_found", "count"),
    unit="visit",
    spells=from_visits,
    unpivot=_unpivot,
    reshape=(_named_by_row, status_from_counts, with_final_fates, with_first_visits),
    regroup=(boxes_into_nests,),
    names=IN_WIDE_TABLES,
    standard=(),
    check=check_empty_nests,
)
