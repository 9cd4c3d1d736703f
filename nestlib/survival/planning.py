"""The precision and power of a planned study, from its expected (Fisher) information.

Nest success over d days is S. The search reaches a nest at an age a that is equally likely to be
any of 0, 1, ..., L, and finds it if it is still active (left truncation). It is then visited every
g days, and at the age of fledging. An interval that starts at age t covers the share w of the d
days, and is survived with probability S^w. Summed over the intervals of every age at finding,

    watched(t)  = S^(t/d) / sum over a of S^(a/d)       its expected number, for one nest found
    I(S)        = sum of watched(t) w^2 S^w / (S^2 (1 - S^w))
    se          = 1 / sqrt(n I(S))
    effect size = integral of sqrt(I(S)) from S1 to S2
    power       = Phi(z - 1.96) + Phi(-z - 1.96),  where z = effect size * sqrt(n / 2)

The effect size is the difference on the variance-stabilising scale. For nests that are found at
age 0 and checked once, it is the usual difference of arcsines between two proportions.
"""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import Annotated, Self

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field, model_validator

from nestlib.schema import Block, Days, OneOrMore, Probability, SomeDays, declare, key_error, whole

NORMAL = NormalDist()
CRITICAL_VALUE = NORMAL.inv_cdf(0.975)
FEWEST_OUTCOMES = 10  # The normal approximation needs so many failed nests, and so many fledged.


def _uncertain(success: float) -> float:
    if not 0.001 <= success <= 0.999:
        raise ValueError(
            f"must be from 0.001 to 0.999, but is {success:g}. A study can be planned only if some"
            " nests fail and some succeed."
        )
    return success


def _useful_power(power: float) -> float:
    if not 0.5 <= power < 1:
        raise ValueError(f"must be at least 0.5 and less than 1, but is {power:g}. 0.8 is usual.")
    return power


Success = Annotated[Probability, AfterValidator(_uncertain)]
Nests = Annotated[list[Annotated[int, whole(1, 100_000)]], OneOrMore, Field(max_length=100)]


class StudyDesign(Block):
    days: SomeDays = declare("days that a nest must last")
    """The days that a nest must last. Ages count from the start of these days."""
    nest_success: Annotated[list[Success], OneOrMore] = declare(
        "expected nest success", min_length=1, max_length=2
    )
    """The nest success that you expect: one value to estimate, or two to compare."""
    nests: Nests = []  # noqa: RUF012
    visit_gap: Annotated[list[SomeDays], OneOrMore] = declare(
        "days between visits", min_length=1, max_length=6
    )
    """The days between visits: one number, or up to six to compare. The answer is for the first."""
    latest_found: Days = declare("greatest age at finding")
    """The greatest age at which a nest is found. With 0, all are found at the start."""
    wanted_power: Annotated[Probability, AfterValidator(_useful_power)] = declare(
        "wanted power", default=0.8
    )
    """The chance that you want of detecting the difference between two groups."""
    wanted_se: Annotated[float, Field(ge=0.001, le=0.25)] = declare(
        "wanted standard error", default=0.05
    )
    """The standard error that you want for the first group's nest success. A 95% interval reaches
    about twice as far on each side.
    """

    @model_validator(mode="after")
    def _found_before_fledging(self) -> Self:
        if self.latest_found >= self.days:
            raise key_error(
                "latest_found",
                f"must be less than days ({self.days}), but is {self.latest_found}. A nest must be"
                " found before it fledges.",
            )
        return self

    @property
    def groups_differ(self) -> bool:
        return not math.isclose(self.nest_success[0], self.nest_success[-1], abs_tol=1e-6)

    def intervals(self, success: float, gap: int) -> tuple[np.ndarray, np.ndarray]:
        """Each possible interval's expected number for one nest found, and its share of `days`."""
        found = np.arange(self.latest_found + 1)
        starts = np.add.outer(found, np.arange(0, self.days, gap))
        starts = starts[starts < self.days]
        watched = success ** (starts / self.days) / np.sum(success ** (found / self.days))
        return watched, np.minimum(gap, self.days - starts) / self.days

    def information(self, success: float, gap: int) -> float:
        """The expected information about nest success in one nest found."""
        watched, share = self.intervals(success, gap)
        survives = success**share
        return float(watched @ (share**2 * survives / (1 - survives))) / success**2

    def effect_size(self, gap: int) -> float:
        from scipy.integrate import quad  # Late, because it is slow to import.

        ends = min(self.nest_success), max(self.nest_success)
        return float(quad(lambda success: math.sqrt(self.information(success, gap)), *ends)[0])

    def nests_for_precision(self, gap: int) -> int:
        return math.ceil(1 / (self.information(self.nest_success[0], gap) * self.wanted_se**2))

    def nests_needed(self, gap: int) -> int:
        """For the wanted power, or if there is no difference to detect, the wanted precision."""
        if not self.groups_differ:
            return self.nests_for_precision(gap)
        z = CRITICAL_VALUE + NORMAL.inv_cdf(self.wanted_power)
        return math.ceil(2 * (z / self.effect_size(gap)) ** 2)

    def table(self, nests: Sequence[int], gap: int) -> pd.DataFrame:
        """The rows of `plan_study` for one gap between visits."""
        sizes = np.array(nests)
        visits = 0.0
        rarest_outcome = 1.0
        for success in self.nest_success:
            watched, share = self.intervals(success, gap)
            visits += 1 + watched.sum()
            fails = float(watched @ (1 - success**share))
            rarest_outcome = min(rarest_outcome, fails, 1 - fails)
        power = [math.nan] * len(sizes)
        if len(self.nest_success) == 2:
            shifts = self.effect_size(gap) * np.sqrt(sizes / 2)
            power = [
                NORMAL.cdf(z - CRITICAL_VALUE) + NORMAL.cdf(-z - CRITICAL_VALUE) for z in shifts
            ]
        columns = {
            "nests": sizes,
            "visit_gap": gap,
            "visits": np.round(sizes * visits).astype(int),
            "se": 1 / np.sqrt(sizes * self.information(self.nest_success[0], gap)),
            "power": power,
            "too_few": np.round(sizes * rarest_outcome, 6) < FEWEST_OUTCOMES,
        }
        return pd.DataFrame(columns)


def plan_study(
    *,
    days: int,
    nest_success: float | Sequence[float],
    nests: int | Sequence[int] = (),
    visit_gap: int | Sequence[int],
    latest_found: int,
    **wanted: float,
) -> pd.DataFrame:
    """The precision and power of a planned study, from its expected information.

    Each group has one constant daily survival, and nests are independent. There is a row for each
    `visit_gap` and number of `nests`, with

    - `visits`: the expected total in all groups, including the visit that finds each nest;
    - `se`: the standard error of the first group's nest success;
    - `power`: for a two-sided test at 5%. With one nest success, it is NaN;
    - `too_few`: whether a group expects fewer than 10 failed or 10 fledged nests, which makes
      `se` and `power` unreliable.

    Parameters
    ----------
    days
        The days that a nest must last.
    nest_success
        The value that you expect, or two values to compare.
    nests
        Nests found in each group. Leave it out to get the number that you need.
    visit_gap
        Days between visits. Each nest is also visited on the day that it should fledge.
    latest_found
        The search reaches each nest at an age from 0 to this, and finds it if it is still active.
    **wanted
        Used if `nests` is left out: `wanted_power` (0.8) if two groups differ, and otherwise
        `wanted_se` (0.05).

    Examples
    --------
    >>> import nestlib
    >>> study = {"days": 26, "nest_success": [0.3, 0.45], "visit_gap": 3, "latest_found": 15}
    >>> nestlib.plan_study(**study, nests=[50, 200])["power"].round(2).tolist()
    [0.31, 0.83]
    >>> nestlib.plan_study(**study)["nests"].tolist()
    [183]
    """
    keys = {"nest_success": nest_success, "nests": nests, "visit_gap": visit_gap}
    # A number, a range or an array is taken as a list.
    lists = {key: np.array(value, dtype=object, ndmin=1).tolist() for key, value in keys.items()}
    design = StudyDesign.check({"days": days, "latest_found": latest_found, **lists, **wanted})
    tables = [
        design.table(design.nests or [design.nests_needed(gap)], gap) for gap in design.visit_gap
    ]
    return pd.concat(tables, ignore_index=True)
