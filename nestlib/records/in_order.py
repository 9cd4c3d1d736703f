"""Questions about rows that are sorted by nest, and then by day."""

import numpy as np


def firsts(nest: np.ndarray) -> np.ndarray:
    """Whether each row is the first of its nest."""
    return np.diff(nest, prepend=-2) != 0


def lasts(nest: np.ndarray) -> np.ndarray:
    """Whether each row is the last of its nest."""
    return np.diff(nest, append=-2) != 0


def gaps(nest: np.ndarray, day: np.ndarray) -> np.ndarray:
    """The days since the nest's previous row; infinite at its first."""
    return np.where(firsts(nest), np.inf, np.diff(day, prepend=0))


def after_first(nest: np.ndarray, event: np.ndarray) -> np.ndarray:
    """Whether an earlier row of the same nest has the event."""
    before = np.cumsum(event) - event
    return before > np.maximum.accumulate(np.where(firsts(nest), before, 0))


def before_last(nest: np.ndarray, event: np.ndarray) -> np.ndarray:
    """Whether a later row of the same nest has the event."""
    return after_first(nest[::-1], event[::-1])[::-1]


def dates_fit_exposure(
    nest: np.ndarray, day: np.ndarray, length: np.ndarray
) -> tuple[float, float]:
    """Sort the rows. How often does a gap match the later row's exposure, and the earlier's?"""
    order = np.lexsort((day, nest))
    gap = gaps(nest[order], day[order])[1:]
    if np.isinf(gap).all():
        return 1.0, 0.0
    telling = ~np.isinf(gap) & (gap != 0)  # A row that was pasted twice says nothing either way.
    later, earlier = (
        float(np.sum((abs(gap - length[rows]) < 0.75)[telling]) / max(telling.sum(), 1))
        for rows in (order[1:], order[:-1])
    )
    return later, earlier
