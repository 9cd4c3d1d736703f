"""The layouts in which a row stands by itself: a nest, or an interval between two visits."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from nestlib.errors import listed
from nestlib.records.applying.draft import Draft
from nestlib.records.evidence import after_first, dates_fit_exposure
from nestlib.records.words import Fate

VERBS = {
    "first_found": "was found",
    "last_present": "was last seen active",
    "last_checked": "was last checked",
    "end": "ended",
}
PASTED = 10  # So many rows in the same order as before are no coincidence.


def from_summary(draft: Draft) -> tuple[pd.DataFrame, np.ndarray]:
    """The spells, and each row's nest."""
    failed = draft.read_fates() == Fate.FAILED
    draft.use_times(lambda days: failed & (days["last_checked"] == days["last_present"]))
    found, present = draft.need_days("first_found"), draft.need_days("last_present")
    checked = draft.need_days("last_checked", where=failed)  # A success needs no last check.
    checked = np.where(np.isnan(checked), present, checked)
    fates, gap = draft.fates, checked > present

    remedy = "Correct the dates." + draft.new_year_hint
    draft.flag(present < found, _story(draft, "first_found", "but", "last_present"), remedy)
    draft.flag(checked < present, _story(draft, "last_present", "but", "last_checked"), remedy)
    draft.flag(
        failed & ~gap,
        lambda i: (
            f"{draft.nest(i)} failed, but was last checked on the day it was last seen active"
        ),
        "A failure needs a last check after the last active visit.",
    )
    draft.flag_long(
        draft.nests, checked - found, _story(draft, "first_found", "and", "last_checked")
    )
    if (late := draft.sound & gap & np.isin(fates, (Fate.ALIVE, Fate.FLEDGED))).any():
        draft.warnings.append(
            f"Nests that did not fail count up to {draft.title('last_present')}, though"
            f" {draft.title('last_checked')} is later in row "
            f"{listed(draft.table.frame.index[late])}."
        )
    return _whole_nests(draft, found, present - found, np.where(failed, checked - present, 0))


def from_end(draft: Draft) -> tuple[pd.DataFrame, np.ndarray]:
    fates = draft.read_fates()
    failed = fates == Fate.FAILED
    draft.use_times(lambda days: failed & (days["end"] == days["first_found"]))
    found = draft.need_days("first_found", where=fates != Fate.UNKNOWN)
    length = np.nan_to_num(draft.need_days("end", where=fates != Fate.UNKNOWN) - found)
    remedy = "Correct the dates." + draft.new_year_hint
    draft.flag(length < 0, _story(draft, "first_found", "but", "end"), remedy)
    draft.flag_long(draft.nests, length, _story(draft, "first_found", "and", "end"))
    draft.notes.append(
        f"A failure is taken to fall in the day before {draft.title('end')}. If that is only the"
        " day it was noticed, survival is too high: give the last active day too."
    )
    return _ending_after(draft, found, length)


def from_total(draft: Draft) -> tuple[pd.DataFrame, np.ndarray]:
    length, title = draft.numbers("total_exposure"), draft.title("total_exposure")
    draft.flag_long(draft.nests, length, lambda i: f"{title} is {length[i]:g} days")
    draft.notes.append(f"A failure is taken to fall in the last day of its {title}.")
    found = draft.days.get("first_found", length * np.nan)
    if np.isnan(
        found[draft.sound]
    ).any():  # Its dates are only an extra, so no nest is lost for one.
        draft.dates, found = None, length * np.nan
    return _ending_after(draft, found, length)


def _ending_after(
    draft: Draft, found: np.ndarray, length: np.ndarray
) -> tuple[pd.DataFrame, np.ndarray]:
    failed = draft.fates == Fate.FAILED
    draft.flag(
        failed & (length == 0),
        lambda i: f"{draft.nest(i)} failed on the day it was found",
        "A nest that was found failed tells nothing; one found active needs a later end.",
    )
    lost_in = np.minimum(length, 1) * failed
    return _whole_nests(draft, found, length - lost_in, lost_in)


def _story(draft: Draft, first: str, joint: str, second: str) -> Callable[[int], str]:
    return lambda i: (
        f"{draft.nest(i)} {VERBS[first]} on {draft.text(first, i)}, {joint}"
        f" {VERBS[second].removeprefix('was ')} on {draft.text(second, i)}"
    )


def _whole_nests(draft: Draft, *days: np.ndarray) -> tuple[pd.DataFrame, np.ndarray]:
    if "stage" in draft.roles:
        draft.warnings.append(
            f"All of a row's days count under its one {draft.title('stage')}. Rates by stage "
            "are wrong unless each nest's row was split in two at hatching."
        )
    _flag_copies(draft, days)
    return _spells(draft, *days), draft.nests


def from_intervals(draft: Draft) -> tuple[pd.DataFrame, np.ndarray]:
    length, nest = draft.numbers("exposure"), draft.nests
    day = draft.need_days("date") if "date" in draft.roles else np.full(len(length), np.nan)
    fates = draft.fates
    failed = fates == Fate.FAILED
    draft.flag(
        failed & (length == 0),
        lambda i: f"{draft.nest(i)} failed in an interval of no length",
        "A failure needs an exposure above 0.",
    )
    draft.flag_long(
        np.arange(len(nest)), length, lambda i: f"{draft.title('exposure')} is {length[i]:g} days"
    )
    # Without dates that mark its intervals, a nest can well have two that are alike.
    dated = {"nest", "date"} <= draft.roles.keys()
    if dated and max(dates_fit_exposure(nest, day, length)) >= 0.5:
        _flag_copies(draft, (day, np.where(length > 0, length, np.nan)))

    order = np.lexsort((failed, day, nest))
    order = order[(draft.sound & (length > 0))[order]]
    draft.flag(
        order[after_first(nest[order], failed[order])],
        lambda i: f"{draft.nest(i)} has an interval after one in which it failed",
        "Correct the fates. If two nests share a name, add a year column or pass --column"
        " nest=site+nest.",
    )
    if len(order) and len(np.unique(nest[order])) == len(order) and np.median(length[order]) > 7:
        draft.warnings.append(
            "Each row is read as one interval between two visits. If it is a nest's whole exposure,"
            f' these estimates are wrong: pass --column "total_exposure={draft.title("exposure")}".'
        )
    if unknown := np.sum(draft.sound & (fates == Fate.UNKNOWN)):
        draft.notes.append(f"{unknown} intervals of unknown fate add nothing.")
    alive = np.isin(fates, (Fate.ALIVE, Fate.FLEDGED))
    start = day - length * draft.reading.dated_at_end
    return _spells(draft, start, length * alive, length * failed), nest


def _flag_copies(draft: Draft, days: tuple[np.ndarray, ...]) -> None:
    """A named row that was pasted twice is a fault. With no name, only a long run of them shows."""
    frame, index = draft.table.frame, draft.table.frame.index
    named = "nest" in draft.roles
    keys = pd.DataFrame(dict(enumerate((*days, *([draft.names, draft.years] if named else [])))))
    keys = keys[draft.sound & np.isfinite(days[1]) & (draft.names >= 0 if named else True)]
    alike = keys.index[keys.duplicated(keep=False)]
    if not len(alike):
        return
    # A row's number and its source differ even in a copy.
    counters = [t for t in frame if t == draft.table.source or _numbers_rows(draft, t)]
    cells = frame.iloc[alike].drop(
        columns=[t for t in counters if t not in draft.roles.get("nest", ())]
    )
    kind = pd.util.hash_pandas_object(cells, index=False).to_numpy()
    first = pd.Series(alike, alike).groupby(kind).transform("first")
    copies = first[first != first.index]
    if named:
        draft.spare[copies.index] = True
        draft.flag(
            copies.index.to_numpy(),
            lambda i: f"this row of {draft.nest(i)} repeats row {draft.row(copies[i])}",
            "Delete the copies. If they are different nests, name them apart.",
        )
        if len(others := keys.index[keys.duplicated()].difference(copies.index)):
            draft.warnings.append(
                f"Row {listed(index[others])} repeats the name and dates of an earlier row, and"
                " counts again. Remove it if it is a copy."
            )
    elif len(copies) >= PASTED:
        steady = (np.diff(copies.index) == 1) & (np.diff(copies) == 1)
        if (runs := np.convolve(steady, np.ones(PASTED - 1), "valid") == PASTED - 1).any():
            at = copies.index[np.argmax(runs)]
            draft.warnings.append(
                f"From row {index[at]} on, the rows repeat those from row {index[copies[at]]} on."
                " If they were pasted twice, remove them: the intervals are too narrow."
            )


def _numbers_rows(draft: Draft, title: str) -> bool:
    return bool((np.diff(draft.table.numbers(title)) == 1).all())


def _spells(draft: Draft, *days: np.ndarray) -> pd.DataFrame:
    spells = pd.DataFrame(
        {
            "source": np.arange(len(draft.nests)),
            "nest": draft.nests,
            "count": draft.counts,
            "unknown": draft.fates == Fate.UNKNOWN,
        }
        | dict(zip(("start", "survived", "lost_in"), days, strict=True)),
        copy=False,
    )
    spells["end"], spells["cause"] = spells["source"], pd.Series(draft.causes(), dtype=object)
    return spells if draft.sound.all() else spells[draft.sound]
