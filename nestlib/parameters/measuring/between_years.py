"""A mean over nests or females, with its variation between years if there are enough of those.

The variance of the yearly means is that between years, plus their mean sampling variance. So the
first is found by subtraction (the method of moments), and the years are the sample for the se.
"""

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from nestlib.parameters.measuring.commented_yaml import rounded
from nestlib.survival.years import FEWEST_YEARS

FEWEST_IN_A_YEAR = 3


def yearly_means(values: pd.Series, years: pd.Series) -> pd.DataFrame:
    """Each year's `mean`, `var` and `count`; or no rows, if there are too few years."""
    yearly = values.astype(float).groupby(years).agg(["mean", "var", "count"])
    yearly = yearly[yearly["count"] >= FEWEST_IN_A_YEAR]
    return yearly if len(yearly) >= FEWEST_YEARS else yearly[:0]


def measured(values: pd.Series, years: pd.Series) -> dict[str, float]:
    """The keys of an estimate."""
    yearly = yearly_means(values, years)
    if yearly["mean"].std() > 1e-3:
        within = np.average(yearly["var"], weights=yearly["count"] - 1)
        sampling = np.mean(within / yearly["count"])
        total = yearly["mean"].var()
        keys = rounded(
            value=yearly["mean"].mean(),
            se=np.sqrt(max(total, sampling) / len(yearly)),
            year_sd=np.sqrt(max(total - sampling, 0)),
        )
        return keys | {"years": len(yearly)}
    return rounded(value=values.mean(), se=values.sem())


def clearly_varies(estimate: dict[str, float]) -> bool:
    """Whether the yearly means differ by more than chance, by a chi-squared test at 1%."""
    if not estimate.get("year_sd"):
        return False
    total, df = estimate["years"] * estimate["se"] ** 2, estimate["years"] - 1
    return bool(chdtrc(df, df * total / max(total - estimate["year_sd"] ** 2, 1e-12)) < 0.01)
