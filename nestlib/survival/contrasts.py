"""Differences in nest success between groups of nests.

Each group has an estimate p with the 95% limits l and u. The difference d = p1 - p2 takes its
limits from theirs, by the method of variance estimates recovery (Zou and Donner 2008):

    low  = d - sqrt((p1 - l1)^2 + (u2 - p2)^2 - 2 r (p1 - l1) (u2 - p2))
    high = d + sqrt((u1 - p1)^2 + (p2 - l2)^2 - 2 r (u1 - p1) (p2 - l2))

The correlation r is 0 between groups' own constant rates. Between a model's predictions it comes
from their shared parameters, by the delta method.
"""

import itertools
from collections.abc import Mapping

import numpy as np
import pandas as pd

from nestlib.survival.nest_success import Prediction
from nestlib.survival.prediction import Predictor, nest_success
from nestlib.survival.study import Period, total_days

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


def predicted_differences(
    models: Predictor, groups: Mapping[str, np.ndarray], days: Period, at: pd.DataFrame
) -> pd.DataFrame:
    """Between what the models predict, `at` this row, for the nests of each group of spells."""
    by_model, covariances = [], []
    for fit in models.fits:
        own = [nest_success(fit, at, days, among) for among in groups.values()]
        prediction = Prediction(*map(np.concatenate, zip(*own, strict=True)))
        by_model.append(prediction)
        gradient = prediction.gradient[:, SHARED]
        covariance = fit.prediction_parameters(at.iloc[0])[1][:-1, :-1]
        covariances.append(gradient @ covariance @ gradient.T)
    table = models.average(by_model, total_days(days)).set_axis(list(groups))
    apart = [prediction.estimate - table["estimate"].to_numpy() for prediction in by_model]
    parts = [within + np.outer(d, d) for within, d in zip(covariances, apart, strict=True)]
    covariance = np.tensordot(models.weights, parts, axes=1)
    return differences(table, (covariance / np.outer(table["se"], table["se"])).clip(-1, 1))
