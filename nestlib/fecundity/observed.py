"""Goodness of fit of the season model to what was observed.

First-egg dates have the Kolmogorov-Smirnov statistic, D = max |observed - modelled cumulative
share|, with a Monte Carlo P value. Numbers of attempts have Pearson's chi-squared test. Both
tests are standard, and the Monte Carlo P for binned dates is ours.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nestlib.chi_squared import ChiSquared, pooled_chi_squared
from nestlib.fecundity.season import Season
from nestlib.fecundity.species_parts import Observed


def observed_windows(observed: Observed) -> tuple[np.ndarray, np.ndarray]:
    """The nests seen in each window, and the first day of each window and of the one after."""
    starts, nests = np.array(sorted((observed.first_eggs or {}).items())).T
    end = 2 * starts[-1] - starts[-2] if observed.last_day is None else observed.last_day + 1
    return nests, np.append(starts, end)


@dataclass(frozen=True)
class DateTest:
    """The largest gap between two cumulative shares, and nests that the model rules out."""

    distance: float
    p_value: float
    impossible: int


def compare_first_eggs(season: Season, observed: Observed, *, seed: int = 1) -> DateTest:
    """Kolmogorov and Smirnov's D at the edges of the observed windows.

    The usual tables do not hold for binned counts, so P comes from 9,999 samples of as many
    nests from the model, binned alike. The end windows take the model's tails.
    """
    nests, edges = observed_windows(observed)
    window = np.searchsorted(edges[1:-1], season.days, side="right")
    shares = np.bincount(window, season.nests_by_day, len(nests)) / season.first_eggs.sum()
    chances = shares.round(10)  # Rounding noise in an empty window would shift the random stream.
    drawn = np.random.default_rng(seed).multinomial(nests.sum(), chances / chances.sum(), 9999)
    samples = np.vstack([nests, drawn])
    gaps = abs(np.cumsum(samples / nests.sum() - shares, axis=1)).max(axis=1)
    return DateTest(gaps[0], float(np.mean(gaps >= gaps[0] - 1e-12)), nests[shares < 1e-6].sum())


def compare_attempts(season: Season, observed: Observed) -> tuple[pd.DataFrame, ChiSquared]:
    """Females by their number of attempts: observed, and expected of so many."""
    seen = observed.attempts or {}
    table = pd.DataFrame(
        {"Observed": pd.Series(seen), "Expected": pd.Series(season.attempts.shares)}
    )
    table = table.fillna(0).sort_index().loc[0 if 0 in seen else 1 :].rename_axis("Attempts")
    table["Expected"] *= table["Observed"].sum() / table["Expected"].sum()
    return table[table.sum(axis=1) > 0.05], pooled_chi_squared(table["Observed"], table["Expected"])
