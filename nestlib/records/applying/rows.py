"""The layouts in which a row stands by itself: a nest, or an interval between two visits."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from nestlib.notices import Message, Option, note
from nestlib.records.applying.draft import Draft
from nestlib.records.evidence import after_first, dates_fit_exposure
from nestlib.records.words import FINAL, LIVED, Fate, key, meaning_of
from nestlib.survival.fledging import BETWEEN
from nestlib.tables.values import by_category

VERBS = {
    "first_found": "was found",
    "last_present": "was last seen active",
    "last_checked": "was last checked",
    "end": "ended",
}
PASTED = 10  # So many rows in the same order as before are no coincidence.


def from_summary(draft: Draft) -> tuple[pd.DataFrame, np.ndarray]:
    """The spells, and each row's nest."""
    failed = draft.meanings == Fate.FAILED
    draft.use_times(lambda days: failed & (days["last_checked"] == days["last_present"]))
    found, present = draft.need_days("first_found"), draft.need_days("last_present")
    checked = draft.need_days("last_checked", where=failed)  # A success needs no last check.
    checked = np.where(np.isnan(checked), present, checked)
    fates, gap = draft.fates, checked > present

    remedy = "Correct the dates." + draft.new_year_hint
    draft.flag(present < found, _story(draft, "first_found", "but", "last_present"), remedy)
    draft.flag(checked < present, _story(draft, "last_present", "but", "last_checked"), remedy)
    problem = "failed, but was last checked on the day it was last seen active"
    remedy = "A failure needs a last check after the last active visit."
    draft.flag_nest(failed & ~gap, problem, remedy)
    span = checked - found
    draft.flag_long(draft.nests, span, _story(draft, "first_found", "and", "last_checked"))
    late = draft.sound & gap & np.isin(fates, LIVED)
    if late.any() and not draft.options.fledging:
        text = f"Nests that did not fail count up to {draft.title('last_present')}, though"
        text += f" {draft.title('last_checked')} is later in row {draft.rows(late)}."
        draft.warn("late-last-check", text)
    lost_in = np.where(failed, checked - present, 0)
    spells, nest = _whole_nests(draft, found, present - found, lost_in)
    draft.unresolved *= checked - present
    fledged = _ended_well(draft, found, present)[spells["source"]]
    window = np.where(fledged, (checked - present)[spells["source"]], spells["lost_in"])
    return spells.assign(fledged=fledged, window=window), nest


def _ended_well(draft: Draft, found: np.ndarray, present: np.ndarray) -> np.ndarray:
    """Successes; but not a nest that was left still active, or one that goes on in another row."""
    final = (*FINAL, "survived")
    words = draft.fate_words
    going = by_category(words, lambda t: meaning_of(t) == Fate.ALIVE and key(t) not in final, False)
    if "nest" in draft.roles and "stage" in draft.roles:
        going |= np.isin(draft.names * 1e7 + present, draft.names * 1e7 + found) & (present > found)
    return np.isin(draft.fates, LIVED) & ~going


def from_end(draft: Draft) -> tuple[pd.DataFrame, np.ndarray]:
    fates = draft.meanings
    failed = fates == Fate.FAILED
    draft.use_times(lambda days: failed & (days["end"] == days["first_found"]))
    found = draft.need_days("first_found", where=fates != Fate.UNKNOWN)
    length = np.nan_to_num(draft.need_days("end", where=fates != Fate.UNKNOWN) - found)
    remedy = "Correct the dates." + draft.new_year_hint
    draft.flag(length < 0, _story(draft, "first_found", "but", "end"), remedy)
    draft.flag_long(draft.nests, length, _story(draft, "first_found", "and", "end"))
    draft.note(
        f"A failure is taken to fall in the day before {draft.title('end')}. If that is only the"
        " day it was noticed, survival is too high: give the last active day too."
    )
    return _ending_after(draft, found, length)


def from_total(draft: Draft) -> tuple[pd.DataFrame, np.ndarray]:
    length, title = draft.need_numbers("total_exposure"), draft.title("total_exposure")
    draft.flag_long(draft.nests, length, lambda i: f"{title} is {length[i]:g} days")
    draft.note(f"A failure is taken to fall in the last day of its {title}.")
    found = draft.days.get("first_found", length * np.nan)
    if np.isnan(found[draft.sound]).any():  # Dates are an extra here, so no nest is lost for one.
        draft.dates, found = None, length * np.nan
    return _ending_after(draft, found, length)


def _ending_after(
    draft: Draft, found: np.ndarray, length: np.ndarray
) -> tuple[pd.DataFrame, np.ndarray]:
    failed = draft.fates == Fate.FAILED
    at_once = failed & (length == 0) & draft.sound
    if (nests := np.sum(draft.counts[at_once])) > np.nansum(draft.counts[failed]) / 2:
        # So many suggest that the wrong column is read, and most failures would vanish.
        remedy = "A nest that was found failed tells nothing; one found active needs a later end."
        draft.flag_nest(at_once, "failed on the day it was found", remedy)
    elif nests:
        text = f"Nests that had failed on the day they were found, and so add nothing: {nests:,.0f}"
        draft.notes.append(note("found-failed", f"{text} (row {draft.rows(at_once)})."))
    lost_in = np.minimum(length, 1) * failed
    return _whole_nests(draft, found, length - lost_in, lost_in)


def _story(draft: Draft, first: str, joint: str, second: str) -> Callable[[int], str]:
    return lambda i: (
        f"{draft.nest(i)} {VERBS[first]} on {draft.text(first, i)}, {joint}"
        f" {VERBS[second].removeprefix('was ')} on {draft.text(second, i)}"
    )


def _whole_nests(draft: Draft, *days: np.ndarray) -> tuple[pd.DataFrame, np.ndarray]:
    if "stage" in draft.roles:
        text = f"All of a row's days count under its one {draft.title('stage')}."
        risk = "Rates by stage are wrong unless each nest's row was split in two at hatching."
        draft.warn("one-stage-per-row", f"{text} {risk}")
    if "nest" in draft.roles:
        _flag_copies(draft, days)
    else:
        _warn_of_pasted_rows(draft)
    draft.unresolved[draft.fates == Fate.UNKNOWN] = 1
    return _spells(draft, *days), draft.nests


def from_intervals(draft: Draft) -> tuple[pd.DataFrame, np.ndarray]:
    length, nest, title = draft.need_numbers("exposure"), draft.nests, draft.title("exposure")
    day = draft.need_days("date") if "date" in draft.roles else np.full(len(length), np.nan)
    fates = draft.fates
    failed = fates == Fate.FAILED
    remedy = "A failure needs an exposure above 0."
    draft.flag_nest(failed & (length == 0), "failed in an interval of no length", remedy)
    draft.flag_long(np.arange(len(nest)), length, lambda i: f"{title} is {length[i]:g} days")
    # Without dates that mark its intervals, a nest can well have two that are alike.
    dated = {"nest", "date"} <= draft.roles.keys()
    if dated and max(dates_fit_exposure(nest, day, length)) >= 0.5:
        _flag_copies(draft, (day, np.where(length > 0, length, np.nan)))

    order = np.lexsort((failed, day, nest))
    order = order[(draft.sound & (length > 0))[order]]
    advice = "Correct the fates. If two nests share a name, add a year column or use "
    remedy = Message(advice, Option("column", {"nest": "site+nest"}), ".")
    revived = order[after_first(nest[order], failed[order])]
    draft.flag_nest(revived, "has an interval after one in which it failed", remedy)
    if len(order) and len(np.unique(nest[order])) == len(order) and np.median(length[order]) > 7:
        draft.warn(
            "whole-exposure",
            "Each row is read as one interval between two visits. If it is a nest's whole exposure,"
            " these estimates are wrong.",
            Message("In that case, use ", Option("column", {"total_exposure": title}), "."),
        )
    if unknown := np.sum(draft.sound & (fates == Fate.UNKNOWN)):
        draft.note(f"{unknown} intervals of unknown fate add nothing.")
    last = order[np.diff(nest[order], append=-1) != 0]
    draft.unresolved[last] = np.where(fates[last] == Fate.UNKNOWN, length[last], np.nan)
    alive = np.isin(fates, LIVED)
    start = day - length * draft.reading.dated_at_end
    spells = _spells(draft, start, length * alive, length * failed)
    fledged = draft.successes(nest, day) & (length > 0)
    if draft.options.fledging == BETWEEN and not fledged.any() and "nest" in draft.roles:
        fledged[last] = alive[last]
        draft.note("A nest that survived its last interval is taken to have fledged in it.")
    fledged = fledged[spells["source"]]
    days = spells["survived"] * fledged
    sure, window = spells["sure"] - days, spells["window"] + days
    return spells.assign(fledged=fledged, sure=sure, window=window), nest


def _flag_copies(draft: Draft, days: tuple[np.ndarray, ...]) -> None:
    """A named row that was pasted twice is a fault."""
    keys = pd.DataFrame(dict(enumerate((*days, draft.names, draft.years))), copy=False)
    keys = keys[draft.sound & np.isfinite(days[1]) & (draft.names >= 0)]
    if not len(alike := keys.index[keys.duplicated(keep=False)].to_numpy()):
        return
    original = dict(zip(alike, alike[_first_like(draft, alike)], strict=True))
    copies = np.array([i for i in alike if original[i] != i], dtype=int)
    draft.spare[copies] = True
    draft.flag(
        copies,
        lambda i: f"this row of {draft.nest(i)} repeats row {draft.row(original[i])}",
        "Delete the copies. If they are different nests, name them apart.",
    )
    if len(others := keys.index[keys.duplicated()].difference(copies)):
        repeats = "repeats the name and dates of an earlier row, and counts again."
        text = f"Row {draft.rows(others)} {repeats}"
        draft.warn("repeated-rows", text, "Remove it if it is a copy.")


def _warn_of_pasted_rows(draft: Draft) -> None:
    """Nests with no names can well be alike, but not many in the same order."""
    first = _first_like(draft, slice(None))
    steady = (np.diff(first) == 1) & (first != np.arange(len(first)))[1:]
    so_far = np.append(0, np.cumsum(steady))
    if (runs := so_far[PASTED:] - so_far[:-PASTED] == PASTED).any():
        at = int(np.argmax(runs))
        text = f"From row {draft.row(at)} on, the rows repeat those from row {draft.row(first[at])}"
        text += " on. If they were pasted twice, the intervals are too narrow."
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


def _spells(draft: Draft, *days: np.ndarray) -> pd.DataFrame:
    columns = {"source": np.arange(len(draft.nests)), "nest": draft.nests, "count": draft.counts}
    columns["unknown"] = draft.fates == Fate.UNKNOWN
    columns["start"], columns["survived"], columns["lost_in"] = days
    spells = pd.DataFrame(columns, copy=False)
    spells["end"], spells["cause"] = spells["source"], pd.Series(draft.causes(), dtype=object)
    spells = spells.assign(fledged=False, sure=spells["survived"], window=spells["lost_in"])
    return spells if draft.sound.all() else spells[draft.sound]
