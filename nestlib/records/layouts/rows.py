"""What the layouts share in which a row stands by itself: a nest, or an interval."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from nestlib.notices import Message, Option, doubt
from nestlib.records.draft import Draft
from nestlib.records.identity import are_names
from nestlib.records.layouts.layout import Findings, Spells
from nestlib.records.reading import Question
from nestlib.records.words import LIVED, Fate

VERBS = {
    "first_found": "was found",
    "last_present": "was last seen active",
    "last_checked": "was last checked",
    "end": "ended",
}
DAY_BEFORE = Message(
    " If that date is the day on which it failed, use ",
    Option("failed_day_before", True),
    " to place the failure in the day before.",
)
PASTED = 10  # So many rows in the same order as before are compared.
COINCIDENCE = 0.001  # The chance that a table with no pasted rows gets the warning, at most.


def ending_after(draft: Draft, found: np.ndarray, length: np.ndarray) -> Spells:
    failed = draft.fates == Fate.FAILED
    at_once = failed & (length == 0) & draft.sound
    if np.sum(draft.counts[at_once]) > np.nansum(draft.counts[failed]) / 2:
        # So many suggest that the wrong column is read, and most failures would vanish.
        remedy = (
            "If it was active when found, give a later end date. If it had already failed, delete"
            " the row."
        )
        draft.flag_nest(at_once, "failed on the day it was found", remedy)
    lost_in = np.minimum(length, 1) * failed
    spells, nest = whole_nests(draft, found, length - lost_in, lost_in)
    return spells.assign(fledged=np.isin(draft.fates, LIVED)[spells["source"]]), nest


def active_day_before(
    draft: Draft, day: np.ndarray, tied: np.ndarray, seen_before: np.ndarray
) -> np.ndarray:
    """The days, with each active visit that is `tied` with its nest's failure put a day earlier.

    It goes no further back than the day on which the nest was `seen_before`. If there is none, the
    nest failed before its watch began (left truncation).
    """
    moved = tied & draft.sound & (seen_before < day)
    if moved.any():
        draft.note(
            "A failure that is dated on its nest's last active day is placed in the day before"
            f" (row {draft.rows(moved)})."
        )
    return np.where(moved, np.maximum(day - 1, seen_before), day)


def found_if_dated(draft: Draft) -> np.ndarray:
    """The day that each nest was found, if all have one. It is an extra, so none is lost for it."""
    undated = np.full(len(draft.sound), np.nan)
    found = draft.days.get("first_found", undated)
    if np.isnan(found[draft.sound]).any():
        draft.dates = None
        return undated
    return found


def story(draft: Draft, first: str, joint: str, second: str) -> Callable[[int], str]:
    return lambda i: (
        f"{draft.nest(i)} {VERBS[first]} on {draft.text(first, i)}, {joint}"
        f" {VERBS[second].removeprefix('was ')} on {draft.text(second, i)}"
    )


def whole_nests(draft: Draft, *days: np.ndarray) -> Spells:
    if "stage" in draft.roles:
        text = (
            f"Each row has only one {draft.title('stage')}, so all its days count under that stage."
            " Rates by stage are wrong unless each nest's row was split in two at hatching."
        )
        draft.warn("one-stage-per-row", text)
    if "nest" in draft.roles and are_names(draft.names[draft.names >= 0]):
        flag_copies(draft, days)
    else:
        _warn_of_pasted_rows(draft)
    draft.unresolved[draft.fates == Fate.UNKNOWN] = 1
    return row_spells(draft, *days), draft.nests


def flag_copies(draft: Draft, days: tuple[np.ndarray, ...]) -> None:
    """A named row that was pasted twice is a fault."""
    keys = pd.DataFrame(dict(enumerate((*days, draft.full_names, draft.years))), copy=False)
    keys = keys[draft.sound & np.isfinite(days[1]) & (draft.names >= 0)]
    if not len(alike := keys.index[keys.duplicated(keep=False)].to_numpy()):
        return
    original = dict(zip(alike, alike[_first_like(draft, alike)], strict=True))
    copies = np.array([i for i in alike if original[i] != i], dtype=int)
    draft.spare[copies] = True
    draft.flag(
        copies,
        lambda i: f"this row of {draft.nest(i)} repeats row {draft.row(original[i])}",
        "Delete the copies. If they are different nests, give them different names.",
    )
    if len(others := keys.index[keys.duplicated()].difference(copies)):
        repeats = "repeats the name and dates of an earlier row, and is counted again."
        text = f"Row {draft.rows(others)} {repeats} If it is a copy, that nest has too much weight."
        draft.warnings.append(doubt("repeated-rows", len(others), text, "Remove any copies."))


def _warn_of_pasted_rows(draft: Draft) -> None:
    """Nests with no names can well be alike, but not many in the same order."""
    first = _first_like(draft, slice(None))
    # Sorting puts alike rows together, so each run of them counts as one.
    starts = np.flatnonzero(np.diff(first, prepend=-1))
    if len(starts) <= PASTED or len(np.unique(first)) == len(first):
        return
    kind, size = first[starts], np.diff(starts, append=len(first))
    passages = pd.DataFrame(sliding_window_view(kind * len(first) + size, PASTED + 1))
    passage = pd.factorize(pd.util.hash_pandas_object(passages, index=False))[0]
    original = np.unique(passage, return_index=True)[1][passage]
    # The log of the chance that a passage's kinds of row would follow each other as they do.
    share = np.bincount(kind)[kind] / len(kind)
    log_chance = sliding_window_view(np.log(share[1:] / (1 - share[:-1])), PASTED).sum(axis=1)
    unlikely = log_chance + 2 * np.log(len(kind)) < np.log(COINCIDENCE)
    if len(copies := np.flatnonzero(unlikely & (original < np.arange(len(passage))))):
        at, source = starts[copies[0]], starts[original[copies[0]]]
        text = (
            f"From row {draft.row(at)} on, the rows repeat those from row {draft.row(source)}"
            " on. If they were pasted twice, the confidence intervals are too narrow."
        )
        draft.warn("repeated-rows", text, "Remove any copies.")


def _first_like(draft: Draft, rows: np.ndarray | slice) -> np.ndarray:
    """Among these rows, the place of the first with the same cells, bar its number and source."""
    table, names = draft.table, draft.roles.get("nest", ())
    counters = [t for t in table.frame if (np.diff(table.numbers(t)[:1000]) == 1).all()]
    apart = [title for title in (*counters, table.source) if title and title not in names]
    cells = table.frame.iloc[rows].drop(columns=apart)
    if cells.empty:
        return np.arange(len(cells))
    kinds = pd.factorize(pd.util.hash_pandas_object(cells, index=False))[0]
    return np.flatnonzero(np.diff(np.maximum.accumulate(kinds), prepend=-1))[kinds]


def row_spells(draft: Draft, *days: np.ndarray) -> pd.DataFrame:
    start, survived, lost_in = days
    rows = np.arange(len(draft.nests))
    spells = pd.DataFrame({
        "source": rows, "end": rows, "nest": draft.nests, "count": draft.counts,
        "unknown": draft.fates == Fate.UNKNOWN,
        "start": start, "survived": survived, "lost_in": lost_in,
        "fledged": False, "sure": survived, "window": lost_in,
        "cause": pd.Series(draft.causes(), dtype=object),
    })  # fmt: skip
    return spells if draft.sound.all() else spells[draft.sound]


def check_units(title: str) -> Findings:
    if re.search(r"(?i)hour|(\b|_)(h|hrs?|min(ute)?s?|weeks?)\b", title):
        yield Question(f"{title} must be in days. Convert it, and rename it.", None)
