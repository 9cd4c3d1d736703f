"""Pearson's test for counts in ordered categories: sum((observed - expected)^2 / expected)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

SMALLEST_EXPECTED = 5


@dataclass(frozen=True)
class ChiSquared:
    """A test after pooling. `p_value` is NaN if too few categories are left to test anything."""

    statistic: float
    df: int
    p_value: float


def pooled_chi_squared(observed: ArrayLike, shares: ArrayLike, *, fitted: int = 0) -> ChiSquared:
    """Compare counts with expected shares, pooling neighbours until each expects five or more.

    `fitted` is the number of parameters that were estimated from these counts.
    """
    counts = np.asarray(observed, dtype=float)
    expected = counts.sum() * np.asarray(shares) / np.sum(shares)
    cell, filled, cells = 0, 0.0, []
    for count in expected:
        cells.append(cell)
        filled += count
        if filled >= SMALLEST_EXPECTED:
            cell, filled = cell + 1, 0.0
    df = cell - 1 - fitted
    if df < 1:
        return ChiSquared(np.nan, 0, np.nan)
    joined = np.minimum(cells, cell - 1)  # An unfilled last cell joins the one before.
    counts, expected = np.bincount(joined, counts), np.bincount(joined, expected)
    statistic = float(((counts - expected) ** 2 / expected).sum())
    return ChiSquared(statistic, df, float(chdtrc(df, statistic)))
