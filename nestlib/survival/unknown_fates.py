"""Bounds for nests whose fate is not known. The rule is ours.

Such a nest is censored at its last active visit. That is right if the observer merely lost track
of it. If she came back and found it over, the censoring is informative: it removes the nest's
failure, but keeps the days that it survived, so survival comes out too high. The two extremes are
that all those nests failed in their last interval, and that all survived it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from nestlib.errors import counted
from nestlib.survival.accounts import Reason
from nestlib.survival.rates import constant_survival
from nestlib.survival.records import usual_gap
from nestlib.survival.study import Study, total_days


class UnknownFates(NamedTuple):
    """How many there are, and the constant daily survival at each extreme."""

    nests: int
    if_failed: float
    if_survived: float


def described(study: Study, nests: int) -> str:
    """Two sentences: how many there are, and what is done with them."""
    text = f"The fate of {counted(nests, 'nest')} is unknown"
    assert study.unresolved is not None
    reasons = study.accounts.nest_reason[study.unresolved["nest"]]
    if idle := int(study.unresolved["count"] @ (reasons == Reason.NO_EXPOSURE)):
        text += f", including {idle:,} with no days of exposure"
    return f"{text}. Such a nest {study.censoring}."


def bounds(study: Study) -> UnknownFates:
    nests = study.unresolved
    if nests is not None:
        # A nest that is left out for another reason would not count even if it had failed.
        reasons = study.accounts.nest_reason[nests["nest"]]
        nests = nests[np.isin(reasons, [Reason.USED, Reason.NO_EXPOSURE])]
    if nests is None or nests.empty:
        estimate = constant_survival(study).estimate
        return UnknownFates(0, estimate, estimate)
    window = nests["window"].where(nests["window"] > 0, usual_gap(study.spells))
    if study.days is not None:  # A nest is at risk only until it would fledge.
        left = total_days(study.days) + study.first_age - nests["age"]
        window = np.fmin(window, left.clip(lower=1))

    def survival_with(survived: pd.Series | float, lost_in: pd.Series | float) -> float:
        added = nests.assign(survived=survived, lost_in=lost_in)
        spells = pd.concat([study.spells, added], join="inner")
        return constant_survival(replace(study, spells=spells)).estimate

    return UnknownFates(
        int(nests["count"].sum()), survival_with(0.0, window), survival_with(window, 0.0)
    )
