"""Green's (1977) two classes of nest, fitted to real records as a finite mixture.

A share a of the nests, as found, have daily survival s1, and the rest s2. A nest's likelihood is

    a L(s1) + (1 - a) L(s2)        L(s) = s^survived * (1 - s^lost_in, if it failed)
"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, log_expit, logit

from nestlib.errors import InputError
from nestlib.numerical import minimise
from nestlib.survival.fit import aicc
from nestlib.survival.goodness import obstacle
from nestlib.survival.rates import constant_model
from nestlib.survival.study import Study


@dataclass(frozen=True)
class TwoRiskFit:
    """A share of nests, as they were when found, with the higher of two daily risks.

    `delta_aicc` is below 0 if two risks describe the records better than one.
    """

    risky_share: float
    high_risk: float
    low_risk: float
    one_risk: float
    deviance: float
    delta_aicc: float

    def nest_success(self, days: int) -> float:
        """For the classes in their shares as found, with no correction for left truncation."""
        risky, safe = (1 - self.high_risk) ** days, (1 - self.low_risk) ** days
        return self.risky_share * risky + (1 - self.risky_share) * safe

    def describe(self, days: int | None = None) -> str:
        if self.high_risk - self.low_risk < 1e-4:
            return (
                "A model with two classes of nest (high and low risk) fits no better than a model"
                " with one."
            )
        high = (
            f"of {self.high_risk:.3f}" if self.high_risk < 0.5 else ("that is too high to estimate")
        )
        text = (
            f"In a model with two classes of nest, {self.risky_share:.0%} of nests have a daily"
            f" risk of failure {high}, and the others have a risk of {self.low_risk:.3f}. This"
            f" model is {'better' if self.delta_aicc < 0 else 'worse'} than a model with one"
            f" class, by {abs(self.delta_aicc):.1f} AICc units."
        )
        if days:
            text += (
                f" Without covariates, nest success is {self.nest_success(days):.3f} with two"
                f" classes and {(1 - self.one_risk) ** days:.3f} with one."
            )
        return text


def fit_two_risks(records: Study) -> TwoRiskFit:
    """Fit a mixture of two constant risks, to show how far one shared risk could mislead.

    These are Green's (1977) two kinds of nest, with their shares and risks estimated.

    Parameters
    ----------
    records
        As `read_nests` gives them.

    Examples
    --------
    >>> import nestlib
    >>> nests = nestlib.read_nests("params/records/made_up_nests.csv")
    >>> round(nestlib.fit_two_risks(nests).nest_success(26), 2)
    0.48
    """
    if reason := obstacle(records):
        raise InputError(f"{records.name}: two classes cannot be fitted, because {reason}.")
    nests = records.spells.groupby("nest").agg(
        {"survived": "sum", "lost_in": "sum", "count": "first"}
    )
    histories = nests.groupby(["survived", "lost_in"], as_index=False)["count"].sum()
    survived, lost_in, count = histories.to_numpy().T

    def deviance(logits: np.ndarray) -> float:
        log_daily = log_expit(-logits[1:, None])
        ending = np.log(np.where(lost_in > 0, -np.expm1(lost_in * log_daily), 1))
        classes = log_expit(np.array([[logits[0]], [-logits[0]]])) + survived * log_daily + ending
        return float(-2 * count @ np.logaddexp(*classes))

    one = constant_model(records)
    centre = -one.estimates[0]
    tried = itertools.product((0.1, 0.5, 0.9), (0.5, 2))  # The likelihood can have several maxima.
    starts = [(logit(share), centre + apart, centre - apart) for share, apart in tried]
    found = minimise(deviance, starts, -12, 12)
    best = min(deviance(found), one.deviance)
    share, high, low = expit(found if best < one.deviance - 0.01 else [0, centre, centre])
    if high < low:
        share, high, low = 1 - share, low, high
    delta = aicc(best, 3, records.sample_size) - one.aicc  # Its parameters are a, s1 and s2.
    return TwoRiskFit(*map(float, (share, high, low, expit(centre), best, delta)))
