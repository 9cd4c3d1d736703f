"""A study's years: how well each one's survival is known, and whether they show a trend."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtr

from nestlib.survival.study import Study

FEWEST_YEARS = 5  # With fewer, their variation can hardly be measured.


class Trend(NamedTuple):
    slope: float  # per year
    p_value: float
    years: int
    last_minus_mean: float  # How far the line is above its mean in the last year.


def years_of(study: Study) -> pd.Series:
    """Each spell's year as a number, such as 2019 for "2019/20"; NaN if that is not known."""
    if study.year is None:
        return pd.Series(np.nan, study.spells.index)
    written = study.variables[study.year]
    if written.dtype != "category":
        return written
    return written.astype(object).str.extract(r"(\d+)")[0].astype(float)


def yearly_risk(study: Study) -> pd.DataFrame:
    """The log of Mayfield's daily risk in each year, and its sampling variance.

    Half a failure is added, so that a year with none has a value.
    """
    spells = study.spells
    year = years_of(study)
    failures = (spells["count"] * (spells["lost_in"] > 0)).groupby(year).sum() + 0.5
    days = (spells["count"] * (spells["survived"] + spells["lost_in"] / 2)).groupby(year).sum()
    return pd.DataFrame({"log_risk": np.log(failures / days), "variance": 1 / failures})


def trend(yearly: pd.Series) -> Trend | None:
    """The least-squares line through values indexed by year, if its P is under 0.05."""
    if len(yearly) < FEWEST_YEARS or yearly.nunique() == 1:
        return None
    year, df = yearly.index.to_numpy(float), len(yearly) - 2
    r = np.corrcoef(year, yearly)[0, 1]
    p_value = 2 * float(stdtr(df, -abs(r) * np.sqrt(df / max(1 - r**2, 1e-12))))
    slope = r * yearly.std(ddof=0) / year.std()
    if p_value < 0.05:
        return Trend(slope, p_value, len(yearly), slope * (year.max() - year.mean()))
    return None
