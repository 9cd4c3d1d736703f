"""First nests, waits and re-nesting curves, from the nests of ringed females.

Some of her nests fail before they are found, or before she is identified. The first nest seen may
then be her second, a long gap may hide a nest, and the last seen may not be her last. So the
likelihood sums over every run of missed nests before, between and after those that were seen.
First nests are normal in date, and each fate has a log-normal wait and a logistic curve.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular, toeplitz
from scipy.optimize import approx_fprime, minimize
from scipy.special import expit, ndtr

from nestlib.fecundity.renesting import logistic_curve

FEWEST = 20  # females' seasons
OVERLAP = 3  # days by which two nests of one female may seem to overlap
STRAY = 1e-5  # The chance of a date that the model rules out, so that one cannot sink the fit.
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


@dataclass(frozen=True)
class RingedFemales:
    seasons: int
    mean: Measure
    sd: Measure
    after: tuple[AfterFate, AfterFate]  # failure, success
    missed: float  # The share of their nests.
    attempts: dict[int, int]  # As seen.


def in_sequence(nests: pd.DataFrame) -> tuple[pd.DataFrame, int]:
    """Ringed females' nests, each with her `next` first egg; and the seasons that had to go.

    Those have two nests at once, so one label stands for two birds.
    """
    guess = nests["found"] - (nests["found"] - nests["first_egg"]).median()
    table = nests.assign(first_egg=nests["first_egg"].fillna(guess))
    table = table.dropna(subset=["female", "first_egg"]).sort_values("first_egg", kind="stable")
    table["her"] = table.groupby(["female", "season"]).ngroup()
    table["next"] = table.groupby("her")["first_egg"].shift(-1)
    shared = table["her"][table["next"] < table["end"] - OVERLAP].unique()
    return table[~table["her"].isin(shared)], len(shared)


def missed_nests(nests: pd.DataFrame, daily: float, period: int) -> np.ndarray:
    """The chance that a ringed female's nest ends on each day of its life, and is not put to her.

    A nest that succeeds is taken always to be found, and put to her.
    """
    ages = (nests["found"] - nests["first_egg"]).dropna().round().clip(0, period - 1).astype(int)
    begun = np.bincount(ages, daily ** -ages.astype(float), period)
    named = [nests["female"][nests[fate]].notna().mean() for fate in ("failed", "fledged")]
    seen = np.cumsum(begun) / begun.sum() * np.nan_to_num(min(named[0] / (named[1] or 1), 1), nan=1)
    return np.append(0, daily ** np.arange(period) * (1 - daily) * (1 - seen))


def fit_ringed_females(table: pd.DataFrame, missed: np.ndarray) -> RingedFemales:
    origin = int(table["first_egg"].min()) - LEAD
    days = np.arange(int(table[["first_egg", "end"]].max().max()) - origin + 2 * LEAD)
    laid, ended, following = (
        (table[name] - origin).round().fillna(-1).to_numpy(int)
        for name in ("first_egg", "end", "next")
    )
    following = np.where(following < 0, -1, np.maximum(following, ended))
    firsts = laid[~table["her"].duplicated().to_numpy()]
    fates = [table[fate].to_numpy() for fate in ("failed", "fledged")]
    hidden = _later_by(np.pad(missed, (0, len(days)))[: len(days)])

    def log_likelihood(x: np.ndarray) -> float:
        first = np.diff(ndtr((np.append(days, len(days)) - 0.5 - 10 * x[0]) / np.exp(x[1])))
        again = [_renests(days, *own) for own in (x[2:7], x[7:])]  # [day ended, day laid]
        stops = [1 - own.sum(axis=1) for own in again]
        # [day laid, day laid]: through any number of missed nests.
        through = solve_triangular(np.eye(len(days)) - hidden @ again[0], np.eye(len(days)))
        vanishes = through @ (hidden @ stops[0])
        total = np.log((first @ through)[firsts] / (1 - first @ vanishes) + STRAY).sum()
        for own, renests, stop in zip(fates, again, stops, strict=True):
            end, then = ended[own], following[own]
            chance = np.where(
                then < 0, (stop + renests @ vanishes)[end], (renests @ through)[end, then]
            )
            total += np.log(chance + STRAY).sum()
        return float(total)

    # A faint pull towards ordinary values settles whatever the nests leave open.
    late = np.quantile(laid, 0.8) / 10
    usual = np.array([np.median(firsts) / 10, np.log(10), *[np.log(12), -1, late, 2, 0] * 2])
    reach = np.array([10, 2, *[2, 1, 6, 1, 3] * 2])

    def cost(x: np.ndarray) -> float:
        return float(np.sum(((x - usual) / reach) ** 2) / 2 - log_likelihood(x))

    x = minimize(
        cost, usual, bounds=list(zip(usual - 2.5 * reach, usual + 2.5 * reach, strict=True))
    ).x
    curvature = approx_fprime(x, lambda at: approx_fprime(at, cost, 1e-4), 1e-3)
    sizes, axes = np.linalg.eigh((curvature + curvature.T) / 2)
    se = np.sqrt(axes**2 @ (1 / np.maximum(sizes, 0.01)))

    def day(i: int) -> Measure:
        return Measure(origin + 10 * x[i], 10 * se[i])

    def positive(i: int) -> Measure:
        return Measure(np.exp(x[i]), np.exp(x[i]) * se[i])

    def after(own: np.ndarray, i: int) -> AfterFate:
        peak = float(expit(x[i + 4]))
        return AfterFate(
            int(own.sum()), int(np.sum(following[own] >= 0)), positive(i), day(i + 2),
            positive(i + 3), Measure(peak, peak * (1 - peak) * min(se[i + 4], 2)),
        )  # fmt: skip

    return RingedFemales(
        len(firsts), day(0), positive(1), (after(fates[0], 2), after(fates[1], 7)), missed.sum(),
        table["her"].value_counts().value_counts().sort_index().to_dict(),
    )  # fmt: skip


def _later_by(chances: np.ndarray) -> np.ndarray:
    """[day, later day], from the chance of each delay."""
    return np.triu(toeplitz(chances))


def _renests(
    days: np.ndarray,
    log_wait: float,
    log_spread: float,
    midpoint: float,
    log_width: float,
    peak: float,
) -> np.ndarray:
    """The wait is log-normal, with this mean."""
    spread = np.exp(log_spread)
    waits = np.diff(ndtr((np.log(days + 0.5) - log_wait) / spread + spread / 2), prepend=0)
    curve = logistic_curve(days, 10 * midpoint, np.exp(log_width), expit(peak))
    return curve[:, None] * _later_by(waits)
