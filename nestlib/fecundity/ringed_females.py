"""First nests, waits and re-nesting curves, from the nests of ringed females or of territories.

Some of her nests fail before they are found, or before she is identified. The first nest seen may
then be her second, a long gap may hide a nest, and the last seen may not be her last. So the
likelihood sums over every run of missed nests before, between and after those that were seen.
First nests are normal in date, and each fate has a log-normal wait and a logistic curve.

With M[d, e] the chance that a nest begun on day d is missed and is followed by one on day e, the
sum over all runs of missed nests is the matrix (I - M)^-1. The estimate is the posterior mode under
a weak normal prior, with errors from the curvature there.

With unmarked birds a territory stands for its female, and successes are missed too. One more
parameter is then the chance that a nest can be found at all. The gaps between a territory's nests
identify it, as gaps do in a Cormack-Jolly-Seber model. That idea is from White et al. (2023).
Their appendix is not available to us, so the equations here are ours.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular, toeplitz
from scipy.optimize import approx_fprime
from scipy.special import expit, ndtr

from nestlib.fecundity.renesting import logistic_curve
from nestlib.numerical import hessian, minimise

FEWEST = 20  # females' seasons
OVERLAP = 3  # days by which two nests of one female may seem to overlap
SOONEST = 8  # days from one first egg to her next, while the first nest goes on
OUTLIER = 1e-5  # The chance of a date that the model rules out, so that one cannot ruin the fit.
LEAD = 30  # days of calendar before the earliest first egg


class Measure(NamedTuple):
    value: float
    se: float


class AfterFate(NamedTuple):
    attempts: int
    renests: int
    wait: Measure  # To the next first egg.
    midpoint: Measure
    width: Measure
    peak: Measure


class AfterFateParameters(NamedTuple):
    """The parameters after one fate, on the scales on which they are fitted."""

    log_wait: float
    log_spread: float
    midpoint: float  # in tens of days
    log_width: float
    logit_peak: float


class Parameters(NamedTuple):
    mean: float  # of first eggs, in tens of days
    log_sd: float
    after: list[AfterFateParameters]  # failure, success
    logit_findable: float  # With marked females it is not fitted, and every nest can be found.

    @classmethod
    def of(cls, vector: np.ndarray) -> "Parameters":
        mean, log_sd, *rest = *vector, np.inf
        after = [AfterFateParameters(*rest[:5]), AfterFateParameters(*rest[5:10])]
        return cls(mean, log_sd, after, rest[10])


class Detection(NamedTuple):
    """What becomes of a nest that can be found. If it succeeds, it is always found."""

    fails: np.ndarray  # The chance of failing on each day of its life.
    seen: np.ndarray  # The chance that by then it is found, and its female is known.
    succeeds: float

    def missed(self, findable: float) -> np.ndarray:
        """The chance that a nest is missed, and ends at each age: [failing or fledging, age]."""
        missed = np.zeros((2, len(self.fails) + 1))
        missed[0, 1:] = self.fails * (1 - findable * self.seen)
        missed[1, -1] = self.succeeds * (1 - findable)
        return missed


@dataclass(frozen=True)
class RingedFemales:
    seasons: int
    mean: Measure
    sd: Measure
    after: tuple[AfterFate, ...]  # failure, success
    missed: float  # The share of their nests.
    attempts: dict[int, int]  # As seen.
    findable: Measure | None  # The chance that a nest can be found, if it is not taken as 1.


def in_sequence(nests: pd.DataFrame) -> pd.DataFrame:
    """The nests of known females, each with her season as `her`, and her `next` first egg.

    `overlaps` marks a nest that was still active when her next began. `shared` marks all the nests
    of a season in which two began almost at once, so that one label must stand for two birds.
    """
    guess = nests["found"] - (nests["found"] - nests["first_egg"]).median()
    table = nests.assign(first_egg=nests["first_egg"].fillna(guess).fillna(nests["found"]))
    table = table.dropna(subset="female").sort_values("first_egg", kind="stable")
    table["her"] = table.groupby(["female", "season"]).ngroup()
    table["next"] = table.groupby("her")["first_egg"].shift(-1)
    table["overlaps"] = table["next"] < table["end"] - OVERLAP
    at_once = table["overlaps"] & (table["next"] - table["first_egg"] < SOONEST)
    return table.assign(shared=table["her"].isin(table["her"][at_once]))


def detection(nests: pd.DataFrame, daily: float, period: int) -> Detection:
    ages = (nests["found"] - nests["first_egg"]).dropna().round().clip(0, period - 1).astype(int)
    begun = np.bincount(ages, daily ** -ages.astype(float), period)
    named = [nests["female"][nests[fate]].notna().mean() for fate in ("failed", "fledged")]
    seen = np.cumsum(begun) / begun.sum() * np.nan_to_num(min(named[0] / (named[1] or 1), 1), nan=1)
    return Detection(daily ** np.arange(period) * (1 - daily), seen, daily**period)


def fit_ringed_females(table: pd.DataFrame, finding: Detection, marked: bool) -> RingedFemales:
    origin = int(table["first_egg"].min()) - LEAD
    days = np.arange(int(table[["first_egg", "end"]].max().max()) - origin + 2 * LEAD)
    dates = (table[["first_egg", "end", "next"]] - origin).round().fillna(-1)
    laid, ended, following = dates.to_numpy(int).T
    following = np.where(following < 0, -1, np.maximum(following, ended))
    firsts = laid[~table["her"].duplicated().to_numpy()]
    fates = [table[fate].to_numpy() for fate in ("failed", "fledged")]
    arrivals = len(firsts) + np.sum((fates[0] | fates[1]) & (following >= 0))

    def log_likelihood(x: np.ndarray) -> float:
        trial = Parameters.of(x)
        findable = expit(trial.logit_findable)
        missed = np.pad(finding.missed(findable), ((0, 0), (0, len(days))))
        missed = missed[: 1 if marked else 2, : len(days)]
        hidden = [*map(_later_by, missed)]  # [day laid, day ended]
        edges = np.arange(len(days) + 1) - 0.5
        first = np.diff(ndtr((edges - 10 * trial.mean) / np.exp(trial.log_sd)))
        again = [_renests(days, own) for own in trial.after]  # [day ended, day laid]
        stops = [1 - own.sum(axis=1) for own in again]
        # [day laid, day laid]: through any number of missed nests.
        unseen = sum(map(np.matmul, hidden, again))
        through = solve_triangular(np.eye(len(days)) - unseen, np.eye(len(days)))
        # A nest is missed, and no later one is seen.
        vanishes = through @ (missed.sum() - unseen.sum(axis=1))
        total = np.log((first @ through)[firsts] / (1 - first @ vanishes) + OUTLIER).sum()
        for own, renests, stop in zip(fates, again, stops, strict=True):
            end, then = ended[own], following[own]
            chance = np.where(
                then < 0, (stop + renests @ vanishes)[end], (renests @ through)[end, then]
            )
            total += np.log(chance + OUTLIER).sum()
        return float(total + arrivals * np.log(findable))

    # A weak normal prior, centred on ordinary values, settles whatever the nests leave open.
    late = np.quantile(laid, 0.8) / 10
    usual = AfterFateParameters(np.log(12), log_spread=-1, midpoint=late, log_width=2, logit_peak=0)
    vague = AfterFateParameters(log_wait=2, log_spread=1, midpoint=6, log_width=1, logit_peak=3)
    prior_mean = np.array([np.median(firsts) / 10, np.log(10), *usual, *usual])
    prior_sd = np.array([10, 2, *vague, *vague])
    if not marked:
        prior_mean = np.append(prior_mean, 0.5)
        prior_sd = np.append(prior_sd, 1.5)

    def cost(x: np.ndarray) -> float:
        return float(np.sum(((x - prior_mean) / prior_sd) ** 2) / 2 - log_likelihood(x))

    x = minimise(cost, [prior_mean], prior_mean - 2.5 * prior_sd, prior_mean + 2.5 * prior_sd)
    sizes, axes = np.linalg.eigh(hessian(lambda at: approx_fprime(at, cost, 1e-4), x, 1e-3))
    best = Parameters.of(x)
    error = Parameters.of(np.sqrt(axes**2 @ (1 / np.maximum(sizes, 0.01))))

    def day(tens: float, se: float) -> Measure:
        return Measure(origin + 10 * tens, 10 * se)

    def after(own: np.ndarray, fit: AfterFateParameters, se: AfterFateParameters) -> AfterFate:
        return AfterFate(
            attempts=int(own.sum()),
            renests=int(np.sum(following[own] >= 0)),
            wait=_from_log(fit.log_wait, se.log_wait),
            midpoint=day(fit.midpoint, se.midpoint),
            width=_from_log(fit.log_width, se.log_width),
            peak=_from_logit(fit.logit_peak, min(se.logit_peak, 2)),
        )

    return RingedFemales(
        len(firsts),
        day(best.mean, error.mean),
        _from_log(best.log_sd, error.log_sd),
        tuple(map(after, fates, best.after, error.after)),
        missed=finding.missed(expit(best.logit_findable)).sum(),
        attempts=table["her"].value_counts().value_counts().sort_index().to_dict(),
        findable=None if marked else _from_logit(best.logit_findable, error.logit_findable),
    )


def _from_log(log: float, se: float) -> Measure:
    return Measure(np.exp(log), np.exp(log) * se)


def _from_logit(logit: float, se: float) -> Measure:
    chance = float(expit(logit))
    return Measure(chance, chance * (1 - chance) * se)


def _later_by(chances: np.ndarray) -> np.ndarray:
    """[day, later day], from the chance of each delay."""
    return np.triu(toeplitz(chances))


def _renests(days: np.ndarray, after: AfterFateParameters) -> np.ndarray:
    """The wait is log-normal, and `log_wait` is the log of its mean."""
    spread = np.exp(after.log_spread)
    waits = np.diff(ndtr((np.log(days + 0.5) - after.log_wait) / spread + spread / 2), prepend=0)
    shape = 10 * after.midpoint, np.exp(after.log_width), expit(after.logit_peak)
    return logistic_curve(days, *shape)[:, None] * _later_by(waits)
