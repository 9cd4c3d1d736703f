"""Opening the accounts: each nest of the table, its outcome, and what reading left out."""

import numpy as np
import pandas as pd

from nestlib.errors import counted
from nestlib.notices import note
from nestlib.records.draft import TOTAL, Draft
from nestlib.records.roles import FATES
from nestlib.records.words import LIVED, Fate, meaning_of
from nestlib.survival.accounts import Accounts, Outcome, Reason
from nestlib.tables.values import by_category

OUTCOMES = dict.fromkeys(LIVED, Outcome.SUCCESS)
OUTCOMES |= {Fate.FAILED: Outcome.FAILURE, Fate.UNKNOWN: Outcome.UNKNOWN, Fate.OVER: Outcome.ENDED}


def open_accounts(
    draft: Draft, spells: pd.DataFrame, nest: np.ndarray, wanted: np.ndarray
) -> Accounts:
    """`spells` are those of all the sound rows, and `wanted` marks the rows that are chosen."""
    absent_outcomes, absent_reasons = _nests_without_rows(draft)
    listed = nest.max() + 1
    size = listed + len(absent_outcomes)

    def any_in_nest(rows: np.ndarray) -> np.ndarray:
        return np.bincount(nest, rows & ~draft.spare, size) > 0

    # Rows of totals and copies are no nests. A count that cannot be read stands for one.
    count = np.append(np.zeros(listed), np.ones(len(absent_outcomes)))
    counts = np.where((draft.counts >= 0) & (draft.counts <= 1e9), draft.counts, 1)
    count[nest[~draft.spare]] = counts[~draft.spare]

    faulty = any_in_nest(~draft.sound)
    failed = any_in_nest(draft.failed)
    fledged = draft.fates == Fate.FLEDGED
    unknown = np.bincount(spells["nest"], spells["unknown"], size) > 0
    outcome = np.where(unknown, Outcome.UNKNOWN, Outcome.SUCCESS)
    outcome[~any_in_nest(np.isin(draft.fates, LIVED))] = Outcome.UNKNOWN
    outcome[any_in_nest(draft.fates == Fate.UNREAD) & ~any_in_nest(fledged)] = Outcome.UNREAD
    outcome[failed] = Outcome.ENDED
    outcome[any_in_nest(draft.failed & ~draft.only_ended)] = Outcome.FAILURE
    outcome[listed:] = absent_outcomes

    # Where rows contradict each other, the sound ones say how the nest ended.
    ends = spells[spells["lost_in"] > 0]
    outcome[spells["nest"][spells["fledged"]]] = Outcome.SUCCESS
    outcome[ends["nest"]] = np.where(ends["ended"], Outcome.ENDED, Outcome.FAILURE)
    count[ends["nest"]] = ends["count"]
    ended_by = np.full(size, np.nan)
    ended_by[ends["nest"]] = ends["age"] + ends.get("age_error", 0) + ends["sure"] + ends["window"]

    reasons = np.append(np.zeros(listed), absent_reasons).astype(np.int8)
    unit = "nest" if "nest" in draft.roles or draft.layout.unit == "nest" else "interval"
    accounts = Accounts(unit, count, outcome.astype(np.int8), ended_by, reasons, reasons)
    unwanted = ~any_in_nest(wanted)
    accounts = accounts.without(unwanted, unwanted, Reason.CONDITION)
    accounts = accounts.after(spells, Reason.FAULTY, faulty)
    unseen_end = any_in_nest(fledged & ~draft.sound) & ~failed | (outcome == Outcome.UNREAD)
    accounts = accounts.without(False, unseen_end, Reason.FAULTY)
    accounts = accounts.after(spells, Reason.FOUND_FAILED, outcome == Outcome.FAILURE)
    accounts = accounts.after(spells, Reason.NO_EXPOSURE)
    if nests := accounts.nests(Reason.FOUND_FAILED):
        rows = draft.rows(draft.failed & (accounts.nest_reason == Reason.FOUND_FAILED)[nest])
        text = f"{counted(nests, unit)} had already failed when found, so"
        text += f" {'it adds' if nests == 1 else 'they add'} no exposure and no failure"
        draft.notes.append(note("found-failed", f"{text} (row {rows})."))
    return accounts


def possible_other_nests(draft: Draft, nest: np.ndarray, accounts: Accounts) -> int:
    """Several faulty rows after a nest's end may be another nest, whose fate goes with them."""
    size = len(accounts.count)
    several = np.bincount(nest, ~draft.sound & ~draft.spare, size) > 1
    over = np.bincount(nest, draft.failed | (draft.fates == Fate.FLEDGED), size) > 0
    return int(accounts.count @ (several & over & (accounts.outcome_reason == Reason.USED)))


def _nests_without_rows(draft: Draft) -> tuple[np.ndarray, np.ndarray]:
    """The outcomes of the nests that the file names but never visits, and their reasons."""
    unmatched = _without_totals(draft.table.unmatched)

    def outcome_of(text: str) -> Outcome:
        return OUTCOMES.get(draft.reading.fates.get(text) or meaning_of(text), Outcome.UNREAD)

    outcomes = np.full(len(unmatched), Outcome.UNREAD)
    for role in FATES:
        for title in set(draft.reading.columns.get(role, ())).intersection(unmatched):
            outcomes = by_category(unmatched[title], outcome_of, Outcome.UNKNOWN)
    empty = 0 if "box" in draft.roles else len(_without_totals(draft.table.unvisited))
    reasons = np.repeat([Reason.UNMATCHED, Reason.NO_EXPOSURE], [len(unmatched), empty])
    return np.append(outcomes, np.full(empty, Outcome.UNKNOWN)), reasons


def _without_totals(rows: pd.DataFrame | None) -> pd.DataFrame:
    if rows is None:
        return pd.DataFrame()
    labelled = np.zeros(len(rows), dtype=bool)
    for _, cells in rows.select_dtypes("category").items():
        labelled |= by_category(cells, lambda text: bool(TOTAL.fullmatch(text)), False)
    return rows[~labelled]
