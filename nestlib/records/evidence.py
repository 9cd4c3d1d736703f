"""What the order of a nest's rows shows about its codes."""

import numpy as np

from nestlib.records.draft import Draft
from nestlib.records.in_order import after_first

Shown = tuple[int, str] | None  # The code that means failure, and why.


def failure_comes_last(draft: Draft, zeros: np.ndarray, ones: np.ndarray) -> Shown:
    """A nest fails once, at its end. Only dates count as order: a file may have been sorted."""
    nest, day = draft.nests, draft.days.get("date", np.full(len(zeros), np.nan))
    usable = np.isfinite(day) | np.isnan(day).all()
    if "exposure" in draft.roles:
        usable &= draft.numbers("exposure") > 0
    zeros, ones = zeros & usable, ones & usable
    rows = np.flatnonzero(ones | zeros)
    rows = rows[np.lexsort((day[rows], nest[rows]))]
    if np.isnan(day[rows]).any():
        tests = [[int(np.sum(np.bincount(nest[code]) > 1)) for code in (zeros, ones)]]
    else:
        # First by any later row; then, since a failure may be written again, by the other code.
        after = [after_first(nest[rows], code[rows]) for code in (zeros, ones)]
        changed = [after[0] & ones[rows], after[1] & zeros[rows]]
        tests = [[len(np.unique(nest[rows][later])) for later in pair] for pair in (after, changed)]
    for against in tests:
        failing = int(against[1] < against[0])
        if against[1 - failing] > 4 * against[failing]:
            return failing, (
                "a nest can fail only in its last interval, and some nests have more rows after a"
                " {}"
            )
    return None
