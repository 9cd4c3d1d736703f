"""One row a nest, with the three days that Program MARK takes."""

import numpy as np

from nestlib.notices import Message, doubt
from nestlib.records.draft import Draft
from nestlib.records.evidence import Shown
from nestlib.records.layouts.layout import Layout, Spells
from nestlib.records.layouts.rows import DAY_BEFORE, active_day_before, story, whole_nests
from nestlib.records.words import FINAL, LIVED, Fate, key, meaning_of
from nestlib.tables.values import by_category


def _spells(draft: Draft) -> Spells:
    failed = draft.failed
    draft.use_times(lambda days: failed & (days["last_checked"] == days["last_present"]))
    found, present = draft.need_days("first_found"), draft.need_days("last_present")
    checked = draft.need_days("last_checked", where=failed)  # A success needs no last check.
    checked = np.where(np.isnan(checked), present, checked)
    fates = draft.fates

    remedy = "Correct the dates." + draft.new_year_hint
    draft.flag(present < found, story(draft, "first_found", "but", "last_present"), remedy)
    draft.flag(checked < present, story(draft, "last_present", "but", "last_checked"), remedy)
    tied = failed & (checked == present)
    if draft.options.failed_day_before:
        present = active_day_before(draft, present, tied, found)
    else:
        problem = "failed, but was last checked on the day it was last seen active"
        remedy = Message("A failure needs a last check after the last active visit.", DAY_BEFORE)
        draft.flag_nest(tied, problem, remedy)
    gap = checked - present
    span = checked - found
    draft.flag_long(draft.nests, span, story(draft, "first_found", "and", "last_checked"))
    late = draft.sound & (gap > 0) & np.isin(fates, LIVED)
    if late.any() and not draft.options.fledging:
        text = (
            f"Nests that did not fail are counted only up to {draft.title('last_present')}, though"
            f" {draft.title('last_checked')} is later in row {draft.rows(late)}. If they"
            " were active for longer, survival is too low."
        )
        # So many failures would offset the days that are missing, which are half of each gap.
        missing = draft.counts[late] @ (gap[late] + 1) / 2
        days = max(np.nansum((draft.counts * span)[draft.sound]), 1)
        failures = draft.counts[draft.sound & failed].sum() * missing / days
        draft.warnings.append(doubt("late-last-check", failures, text))
    lost_in = np.where(failed, gap, 0)
    spells, nest = whole_nests(draft, found, present - found, lost_in)
    draft.unresolved *= gap
    fledged = _ended_well(draft, found, present)[spells["source"]]
    window = np.where(fledged, gap[spells["source"]], spells["lost_in"])
    return spells.assign(fledged=fledged, window=window), nest


def _ended_well(draft: Draft, found: np.ndarray, present: np.ndarray) -> np.ndarray:
    """Successes; but not a nest that was left still active, or one that goes on in another row."""
    final = (*FINAL, "survived")
    words = draft.fate_words
    going = by_category(words, lambda t: meaning_of(t) == Fate.ALIVE and key(t) not in final, False)
    if "nest" in draft.roles and "stage" in draft.roles:
        going |= np.isin(draft.names * 1e7 + present, draft.names * 1e7 + found) & (present > found)
    return np.isin(draft.fates, LIVED) & ~going


def _failure_leaves_a_gap(draft: Draft, zeros: np.ndarray, ones: np.ndarray) -> Shown:
    """In MARK's columns a failure is found after the last active visit; a success ends on it."""
    if draft.options.failed_day_before and draft.options.failed:
        return None  # She has said which code is a failure, and that it may leave no gap.
    days = draft.days
    dated = np.isfinite(days["first_found"] + days["last_present"])
    gap = days["last_checked"] > days["last_present"]
    shares = [gap[code].mean() if code.any() else np.nan for code in (zeros & dated, ones & dated)]
    for failing, other in ((1, 0), (0, 1)):
        conventional = failing == 1 and shares[1] == 1 > shares[0]
        clear = shares[other] < np.nan_to_num(shares[failing] - 0.2, nan=0.5)
        if conventional or (clear and not shares[failing] <= 0.5):
            ending = "were last checked on the day they were last active"
            return failing, f"{1 - shares[other]:.0%} of nests with a {{}} {ending}"
    return None


LAYOUT = Layout(
    name="summary",
    description="one row per nest, with MARK's columns",
    row="One nest, with the days on which it was found, last seen active and last checked.",
    example="found 1 May, last active 5 May, last checked 9 May, failed",
    needs=("first_found", "last_present", "last_checked", "fate"),
    extras=("nest", "count"),
    unit="nest",
    ending="last-active",
    spells=_spells,
    failure_shown=_failure_leaves_a_gap,
    marks_codes=True,
)
