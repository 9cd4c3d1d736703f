"""Differences in nest success between groups of nests.

Each group has an estimate p with the 95% limits l and u. The difference d = p1 - p2 takes its
limits from theirs, by the method of variance estimates recovery (Zou and Donner 2008):

    low  = d - sqrt((p1 - l1)^2 + (u2 - p2)^2 - 2 r (p1 - l1) (u2 - p2))
    high = d + sqrt((u1 - p1)^2 + (p2 - l2)^2 - 2 r (u1 - p1) (p2 - l2))

The correlation r is 0 between groups' own constant rates. Between a model's predictions it comes
from their shared parameters, by the delta method.
"""

import itertools
from collections.abc import Iterable

import numpy as np
import pandas as pd

from nestlib.survival.fit import SurvivalFit
from nestlib.survival.prediction import nest_success
from nestlib.survival.study import Period

MOST_COMPARED = 12  # groups, which make 66 pairs
SHARED = slice(-2)  # Of the `Parameters`, each group has its own effect and composition.


def differences(groups: pd.DataFrame, correlation: np.ndarray | None = None) -> pd.DataFrame:
    """First less second, for each pair of rows with an `estimate`, a `low` and a `high`."""
    p, rows = groups["estimate"].to_numpy(), []
    below, above = p - groups["low"].to_numpy(), groups["high"].to_numpy() - p
    for i, j in itertools.combinations(range(len(groups)), 2):
        r = 0 if correlation is None else correlation[i, j]
        down, up = (
            np.sqrt(max(a**2 + b**2 - 2 * r * a * b, 0))
            for a, b in ((below[i], above[j]), (above[i], below[j]))
        )
        d = p[i] - p[j]
        rows.append((groups.index[i], groups.index[j], d, d - down, d + up))
    return pd.DataFrame(rows, columns=["first", "second", "difference", "low", "high"])


def correlation_between(
    fit: SurvivalFit, groups: Iterable[np.ndarray], days: Period, at: pd.DataFrame
) -> np.ndarray:
    """Of the nest success that a model predicts, `at` this row, for each group of spells."""
    predictions = [nest_success(fit, at, days, among) for among in groups]
    gradient = np.concatenate([own.gradient[:, SHARED] for own in predictions])
    se = np.sqrt([own.variance.item() for own in predictions])
    covariance = fit.prediction_parameters(at.iloc[0])[1][:-1, :-1]
    return (gradient @ covariance @ gradient.T / np.outer(se, se)).clip(-1, 1)
