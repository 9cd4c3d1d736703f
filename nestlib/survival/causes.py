"""Competing risks: cause-specific mortality, as reviewed by Heisey and Patterson (2006).

With q[c, j] the share of the failures in stage j that had cause c, and S[j] that stage's survival,

    daily risk of c = (share of all failures that had cause c) * (1 - s)
    share of nests lost to c = sum over j of q[c, j] * S[1] ... S[j-1] * (1 - S[j])

A failure whose interval spans two stages is shared between them by the EM algorithm.
"""

import contextlib
import operator
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nestlib.errors import InputError, listed
from nestlib.numerical import jacobian
from nestlib.survival.preparing.prepare import prepare_study
from nestlib.survival.proportion import Proportion
from nestlib.survival.rates import constant_survival, survival_by, where_failures_fell
from nestlib.survival.stages import days_of_stages
from nestlib.survival.study import Period, Study, total_days

STEP = 1e-4  # of a standard error, for numerical derivatives


class Shares(NamedTuple):
    """Each cause's share of the failures."""

    estimate: pd.Series
    variance: pd.Series
    with_losses: Any = 0  # Its covariance with the total loss, over that loss's standard error.


@dataclass(frozen=True)
class Causes:
    failures: pd.Series  # Those recorded under each cause, the commonest first.
    by_stage: pd.DataFrame  # The same, shared among the stages: [cause, stage].
    rates: pd.DataFrame  # Each stage's survival, if there are stages.

    @property
    def shares(self) -> pd.DataFrame:
        """Each cause's share of a stage's risk. A stage with none recorded gets the overall mix."""
        return (self.by_stage / self.by_stage.sum()).apply(
            lambda s: s.fillna(self.failures / self.failures.sum())
        )


def causes_of(records: Study) -> Causes:
    """Failures with no recorded cause are taken to be like the others in their stage."""
    lost = records.spells[records.spells["lost_in"] > 0]
    known = lost["cause"].notna().to_numpy()
    counts = lost["count"][known]
    failures = (
        counts.groupby(lost["cause"][known]).sum().sort_values(ascending=False, kind="stable")
    )
    if not records.staged or not known.any():
        return Causes(failures, failures.to_frame("all"), pd.DataFrame())
    rates = survival_by(records, "stage")
    stages = where_failures_fell(records, rates["dsr"])[known]
    of_cause = failures.index.to_numpy()[:, None] == lost["cause"][known].to_numpy(object)
    fell = prior = stages.to_numpy()
    for _ in range(100):  # EM. A desertion that is noticed late is still likely to be of eggs.
        by_stage = (of_cause * counts.to_numpy()) @ fell
        odds = prior * (of_cause.T @ (by_stage / by_stage.sum(axis=0).clip(1e-300)))
        total = odds.sum(axis=1, keepdims=True)
        fell = np.where(total > 0, odds / total.clip(1e-300), prior)
    return Causes(failures, pd.DataFrame(by_stage, failures.index, stages.columns), rates)


def competing_risks(
    records: Study, days: Period | None = None, *, success: Proportion | None = None
) -> pd.DataFrame:
    """The daily risk of each cause of failure and, given `days`, the share of nests lost to it.

    The likelihood splits in two: the total risk, and each cause's share of the failures. Where
    the records have stages, both are taken stage by stage. The losses add up to 1 - nest success:
    that of the stages' rates, unless another `success` is given.

    Parameters
    ----------
    records
        As `read_nests` gives them.
    days
        From first egg to fledging: one number, or the days of each stage.
    success
        The nest success whose complement is shared out.

    Examples
    --------
    >>> import nestlib
    >>> nests = nestlib.read_nests("params/records/made_up_nests.csv")
    >>> nestlib.competing_risks(nests, days=26)["overall"].round(3).to_dict()
    {'depredated': 0.464, 'abandoned': 0.104}
    """
    if not records.stages:
        records = prepare_study(records, days)
    causes, daily = causes_of(records), constant_survival(records)
    table = pd.DataFrame({"failures": causes.failures.astype(int)}).rename_axis("cause")

    def add(name: str, shares: Shares, survival: Proportion) -> None:
        lost, error = 1 - survival.estimate, shares.estimate * survival.se
        table[name] = shares.estimate * lost
        cross = 2 * error * lost * shares.with_losses
        table[f"{name}_se"] = np.sqrt(error**2 + lost**2 * shares.variance + cross)

    share = causes.failures / causes.failures.sum()
    shares = Shares(share, share * (1 - share) / causes.failures.sum())
    add("daily", shares, daily)
    staged, rates = causes.by_stage.shape[1] > 1, causes.rates
    if days is not None:
        lasts = daily ** total_days(days)
        with contextlib.suppress(InputError):  # The stages in `days` may not be the records' own.
            if staged:
                shares, lasts = _shares_over_stages(causes, days_of_stages(records, days))
        add("overall", shares, success or lasts)
    for stage in causes.by_stage.columns if staged else ():
        table[f"daily_{stage}"] = causes.shares[stage] * (1 - rates["dsr"][stage])
    return table


def _shares_over_stages(causes: Causes, lengths: dict[str, int]) -> tuple[Shares, Proportion]:
    """Each cause's share of all the nests lost, by the delta method; and nest success."""
    stages = [stage for stage, length in lengths.items() if length]
    if unwatched := set(stages).difference(causes.rates.index):
        raise InputError(f"No nest was watched in the stage {listed(unwatched)}.")
    rates = causes.rates[["dsr", "se", "low", "high"]].fillna(0)
    through = [Proportion(*rates.loc[stage]) ** lengths[stage] for stage in stages]
    lasts, within = reduce(operator.mul, through), causes.shares[stages]
    survival, errors = np.array([(stage.estimate, stage.se) for stage in through]).T

    def of_losses(survival: np.ndarray) -> np.ndarray:
        lost = -np.diff(np.cumprod(survival), prepend=1)
        return lost / lost.sum()

    weights, sizes = of_losses(survival), causes.by_stage.sum()[stages].clip(lower=1)
    # How the shares, and the nests lost, move for one standard error in each stage's survival.
    moves = within @ (jacobian(of_losses, survival, STEP * errors) * errors)
    losses = -jacobian(np.prod, survival, STEP * errors) * errors
    variance = (within * (1 - within) / sizes) @ weights**2 + (moves**2).sum(axis=1)
    with_losses = moves @ losses / max(np.linalg.norm(losses), 1e-300)
    return Shares(within @ weights, variance, with_losses), lasts
