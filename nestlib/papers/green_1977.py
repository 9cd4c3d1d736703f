"""Green's (1977) bias of Mayfield's estimate when nests differ in risk, and his test for it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from nestlib.chi_squared import ChiSquared, pooled_chi_squared
from nestlib.errors import InputError


@dataclass(frozen=True)
class TwoRisks:
    """A mix of young and adult birds' nests, all watched daily (Green 1977, equation 1).

    With A(d) the share still active after d days, Mayfield's method finds the daily risk::

        (1 - A(n)) / (A(0) + A(1) + ... + A(n - 1))

    Parameters
    ----------
    young_share
        Green's alpha. It and the two risks may be arrays that broadcast together.
    young_risk, adult_risk
        Daily risks of failure.
    nest_days
        The days that a nest must last, n.

    Examples
    --------
    >>> import nestlib
    >>> mix = nestlib.TwoRisks(young_share=0.5, young_risk=0.2, adult_risk=0.02, nest_days=20)
    >>> print(f"{mix.true_success:.3f} {mix.apparent_success:.3f}")
    0.340 0.282
    """

    young_share: float | np.ndarray
    young_risk: float | np.ndarray
    adult_risk: float | np.ndarray
    nest_days: int

    def __post_init__(self) -> None:
        for name in ("young_share", "young_risk", "adult_risk"):
            value = np.asarray(getattr(self, name))
            if not np.all((value >= 0) & (value <= 1)):
                raise InputError(f"{name} must be from 0 to 1.")
        if self.nest_days < 1:
            raise InputError("nest_days must be 1 or more.")

    def active(self, days: int) -> np.ndarray:
        """The share of nests that last so many days."""
        young, adult = (1 - self.young_risk) ** days, (1 - self.adult_risk) ** days
        return np.asarray(self.young_share * young + (1 - self.young_share) * adult)

    @property
    def true_success(self) -> np.ndarray:
        return self.active(self.nest_days)

    @property
    def apparent_risk(self) -> np.ndarray:
        """Equation 1: the chance of failing over the expected days at risk."""
        # Summing the days, in place of Green's (1 - q^n) / p, allows a risk of zero.
        return (1 - self.true_success) / sum(map(self.active, range(self.nest_days)))

    @property
    def apparent_success(self) -> np.ndarray:
        """Green's name for what Mayfield's method gives in a very large study."""
        return (1 - self.apparent_risk) ** self.nest_days

    @property
    def bias(self) -> np.ndarray:
        """Mayfield's estimate minus true success, in percentage points."""
        return 100 * (self.apparent_success - self.true_success)

    def simulate(self, *, nests: int, studies: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """Each made-up nest's days at risk, and whether it failed: a row for each study."""
        rng = np.random.default_rng(seed)
        young = rng.random((studies, nests)) < self.young_share
        lifetime = rng.geometric(np.where(young, self.young_risk, self.adult_risk).clip(1e-15))
        return np.minimum(lifetime, self.nest_days), lifetime <= self.nest_days


def green_table(
    young_nests: Sequence[int],
    *,
    adult_nests: int,
    young_risk: float,
    adult_risk: float,
    nest_days: int,
) -> pd.DataFrame:
    """Green's (1977) Table 1: true and estimated success as young birds' nests are added.

    The columns named `apparent` are what Mayfield's method gives. `TwoRisks` has the equation.

    Parameters
    ----------
    young_nests
        A number for each row.
    adult_nests
        The same in every row.
    young_risk, adult_risk
        Daily risks of failure.
    nest_days
        The days that a nest must last.

    Examples
    --------
    >>> import nestlib
    >>> table = nestlib.green_table(
    ...     [0, 400], adult_nests=100, young_risk=0.2, adult_risk=0.02, nest_days=20
    ... )
    >>> table["apparent_nests"].round(1).tolist()
    [66.8, 40.8]
    """
    nests = np.asarray(young_nests) + adult_nests
    mix = TwoRisks(1 - adult_nests / nests, young_risk, adult_risk, nest_days)
    columns = {
        "young_share": mix.young_share,
        "true_success": mix.true_success,
        "apparent_success": mix.apparent_success,
        "true_nests": nests * mix.true_success,
        "apparent_nests": nests * mix.apparent_success,
    }
    return pd.DataFrame(columns, index=pd.Index(young_nests, name="young_nests"))


def deepest_fall(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of `green_table` between which the estimate falls most, or else its ends."""
    estimates = table["apparent_nests"]
    falls = estimates.cummax() - estimates
    if falls.max() <= 0.05:
        return table.iloc[[0, -1]]
    end = falls.idxmax()
    return table.loc[[estimates.loc[:end].idxmax(), end]]


def homogeneity_test(days_at_risk: ArrayLike, failed: ArrayLike, *, nest_days: int) -> ChiSquared:
    """Green's (1977) Appendix 2: do the days at risk follow one censored geometric distribution?

    With one risk p, a share p (1 - p)^(k - 1) of nests are at risk for k days. This is for nests
    watched daily from their first day. With gaps between visits, use `goodness_of_fit`.

    Parameters
    ----------
    days_at_risk, failed
        For each nest.
    nest_days
        The days that a nest must last.

    Examples
    --------
    >>> import nestlib
    >>> days, failed = nestlib.TwoRisks(0.5, 0.2, 0.02, 20).simulate(nests=200, studies=1, seed=1)
    >>> nestlib.homogeneity_test(days[0], failed[0], nest_days=20).p_value < 0.05
    True
    """
    days, failed = np.asarray(days_at_risk), np.asarray(failed, dtype=bool)
    if days.size == 0 or np.any((days < 1) | (days > nest_days) | (days % 1 != 0)):
        raise InputError(f"days_at_risk must be whole numbers from 1 to nest_days, {nest_days}.")
    if np.any(~failed & (days < nest_days)):
        raise InputError("Green's test needs every nest that did not fail to last all nest_days.")
    risk = failed.sum() / days.sum()
    shares = (1 - risk) ** np.arange(nest_days)
    shares[:-1] *= risk
    observed = np.bincount(days.astype(int) - 1, minlength=nest_days)
    return pooled_chi_squared(observed, shares, fitted=1)
