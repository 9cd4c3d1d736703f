"""Nest success: the share of the nests *begun* that survive the nesting period.

Under a model, nest i survives its first a days with probability

    S[i](a) = prod(s[i, day] for day < a)

where S is averaged over any random intercepts. The records are left-truncated: a nest is in them
only if it survived until it was found, at age a[i], so high-risk nests are under-represented. We
correct that with inverse-probability weights (Horvitz and Thompson 1952), which stand for the
nests that were never seen, as in Shaffer and Thompson (2007). Over d days,

    w[i] = 1 / S[i](a[i])        nest success = sum(w[i] S[i](d)) / sum(w[i])

With one constant rate this is s^d. With covariates it is not the success of the average nest.

The variance is by the delta method, with two independent parts. One is the error of the fitted
parameters, which move both S and w. The other is the sampling error of a weighted mean over the
nests that happened to be found. With g the gradient by those parameters, and w scaled to sum to 1,

    variance = g' V g + sum(w[i]^2 (S[i](d) - nest success)^2)

Multiplying w by exp(z * influence) moves the mean by z of those sampling errors. So we carry the
second part as one more standard normal parameter, the `composition`. It is exact for nest success,
and approximate for earlier ages and single dates. `models` turns the variance into an interval.

The variance, the cap on the weights, and the rule for unknown ages are ours.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

from nestlib.survival import covariates
from nestlib.survival.daily_logits import DailyLogits, Parameters, daily_logits
from nestlib.survival.fit import SurvivalFit
from nestlib.survival.records import NestRecords, quantile
from nestlib.survival.stages import Period, age_at_first_egg, total_days

MOST_NESTS = 4000  # A larger study is thinned evenly, for speed.
MIN_INCLUSION_PROBABILITY = 0.02  # A weight is at most 50, or one nest could rule the mean.
ENTRY_AGES = 6  # An unknown age at finding is averaged over this many quantiles.
NORMAL_NODES, NORMAL_WEIGHTS = np.polynomial.hermite_e.hermegauss(9)  # for random intercepts
POINTS = 4  # representative nests in a class. Their Gauss rule is exact to the seventh power.
STEP = 1e-4  # of a standard error, for numerical derivatives


class Prediction(NamedTuple):
    estimate: np.ndarray
    variance: np.ndarray


@dataclass(frozen=True)
class Entry:
    """How each nest entered the study. It has one entry age if that is known, or else several."""

    spell: np.ndarray  # Its first.
    count: np.ndarray  # How many nests its row stands for.
    age: np.ndarray  # [nest, entry age]: days from its first egg until it was found
    first_egg: np.ndarray  # [nest, entry age], as Time
    basis: str  # The ages come from recorded "ages", from the "successes", or from "nothing".


def entry_ages(records: NestRecords, period: int, first_age: int | None) -> Entry:
    """The recorded ages, if most nests have one; the other nests take the median.

    Failing that, a successful nest was found at the period less the days that it was watched, and
    every nest takes the distribution of those ages. Failing that too, all enter at age 0.
    """
    spells = records.spells
    order = np.lexsort((spells["age"], spells["start"], spells["nest"]))
    spell = order[np.diff(spells["nest"].to_numpy()[order], prepend=-1) != 0]
    age = spells["age"].to_numpy()[spell] - age_at_first_egg(records, first_age)
    count = spells["count"].to_numpy()[spell]
    if count @ np.isfinite(age) > count.sum() / 2:
        ages, basis = np.nan_to_num(age, nan=float(quantile(age, count)))[:, None], "ages"
    else:
        totals = {"survived": "sum", "lost_in": "sum", "unknown": "any", "fledged": "any"}
        nests = spells.groupby("nest").agg(totals)
        not_failed = (nests["lost_in"] == 0) & ~nests["unknown"]
        done = nests["fledged"] if nests["fledged"].any() else not_failed
        watched = nests["survived"][done]
        known = records.nests is not None and len(watched) > 0
        shares = (np.arange(ENTRY_AGES) + 0.5) / ENTRY_AGES
        ages = period - quantile(watched, count[done], shares) if known else np.zeros(1)
        ages, basis = np.tile(ages.clip(0), (len(spell), 1)), "successes" if known else "nothing"
    first_egg = np.nan_to_num(spells["start"].to_numpy()[spell, None] - 1 - ages)
    ages = np.round(ages).clip(0, period - 1).astype(int)
    return Entry(spell, count, ages, np.round(first_egg), basis)


class NestsBegun:
    """What one model predicts for the nests begun: all of them, or those `among` some spells.

    The weights come from the fixed covariates as `recorded`. Success is `predicted` with the
    values in `at` put in their place. `centre` and `covariance` are those of `Parameters`.
    """

    def __init__(
        self,
        fit: SurvivalFit,
        days: Period,
        first_age: int | None = None,
        at: Mapping[str, Any] | None = None,
        among: np.ndarray | None = None,
    ) -> None:
        at, records = at or {}, fit.records
        entry = entry_ages(records, total_days(days), first_age)
        spells, rows = entry.spell, np.arange(len(entry.spell))
        if among is not None:  # Each nest counts from its first spell in the group.
            nest, spells = records.spells["nest"].to_numpy(), np.flatnonzero(among)
            spells = spells[np.unique(nest[spells], return_index=True)[1]]
            rows = pd.Index(nest[entry.spell]).get_indexer(nest[spells])
        keep = fit.estimable(covariates.nest_values(records, fit.formula, spells, at))
        spells, rows = spells[keep], rows[keep]
        counts = records.spells["count"].to_numpy()[spells]
        traits = covariates.nest_values(records, fit.formula, spells, {})
        traits = traits.drop(columns=[*covariates.time_varying(records), "stage"], errors="ignore")
        if records.daily:
            traits["place and year"] = covariates.season_keys(records, spells)
        chosen, self.counts = _thinned(traits, entry.first_egg[rows, 0], entry.age[rows, 0], counts)
        self.age, self.first_egg = entry.age[rows[chosen]], entry.first_egg[rows[chosen]]
        logits_at = partial(daily_logits, fit, days, first_age, spells[chosen])
        self.recorded = logits_at({})
        self.predicted = logits_at(at) if at else self.recorded
        centre, covariance = fit.prediction_parameters(at, among)
        self.centre, self.covariance = np.append(centre, 0.0), np.pad(covariance, (0, 1))
        self.covariance[-1, -1] = 1  # The composition is standard normal.

    def survival_curve(self, first_egg: float | None = None) -> Prediction:
        """The share active after each day, which ends at nest success.

        Each nest has its own date of laying, unless one is given for all.
        """
        dates = self.first_egg if first_egg is None else np.full((len(self.counts), 1), first_egg)
        influence = self._influence(dates)

        def curve(theta: Parameters) -> np.ndarray:
            active = _survival_function(self.predicted, theta, dates)
            return (self._perturbed(theta, influence)[..., None] * active).sum(axis=(0, 1))[1:]

        return self._delta_method(curve)

    def success_by_date(self, first_eggs: np.ndarray) -> Prediction:
        def success(theta: Parameters) -> np.ndarray:
            shares, survival = self.representative_nests(theta)
            return (shares @ survival.prod(axis=-1))[self.predicted.index(first_eggs)]

        return self._delta_method(success)

    def representative_nests(self, theta: Parameters) -> tuple[np.ndarray, np.ndarray]:
        """A few nests that stand for all: their shares, and daily survival[nest, date, day]."""
        logits = self.predicted
        if not (logits.varied or theta.random_sd):  # All nests begun on one day are alike.
            return np.ones(1), expit(logits.grid_logits(theta) + theta.group_effect)
        weights = self.counts / self.counts.sum()
        if logits.varied:
            weights = self._perturbed(theta, self._influence_on_one_date).sum(axis=1)
        offsets, (effects, chances) = logits.offsets(theta), _normal_rule(theta.random_sd)
        shares, survival = [], []
        for number, median_nest in enumerate(logits.grid_logits(theta)):
            own = logits.design_class == number
            shifts = (offsets[own, None] + effects).ravel()
            points, masses = gauss_rule(shifts, np.outer(weights[own], chances).ravel())
            shares += list(masses)
            survival += [expit(median_nest + point) for point in points]
        return np.array(shares), np.array(survival)

    def _weights(self, theta: Parameters) -> np.ndarray:
        """The inverse-probability weights, scaled to add up to 1: [nest, entry age]."""
        active = _survival_function(self.recorded, theta, self.first_egg)
        chance = np.take_along_axis(active, self.age[..., None], axis=-1).mean(axis=(1, 2))
        weights = self.counts / np.maximum(chance, MIN_INCLUSION_PROBABILITY)
        return np.broadcast_to(weights[:, None] / weights.sum() / self.age.shape[1], self.age.shape)

    def _influence(self, first_egg: np.ndarray) -> np.ndarray:
        """Each nest's influence on the weighted mean, w[i] (S[i] - mean), scaled to length 1.

        That length, sqrt(sum(w[i]^2 (S[i] - mean)^2)), is the mean's sampling error.
        """
        theta = Parameters.of(self.centre)
        weights = self._weights(theta).sum(axis=1)
        success = _survival_function(self.predicted, theta, first_egg)[..., -1].mean(axis=1)
        influence = weights / self.counts * (success - weights @ success)
        error = np.sqrt(self.counts @ influence**2)
        return influence / error if error > 1e-12 else 0 * influence

    @cached_property
    def _influence_on_one_date(self) -> np.ndarray:
        return self._influence(np.full((len(self.counts), 1), np.median(self.first_egg)))

    def _perturbed(self, theta: Parameters, influence: np.ndarray) -> np.ndarray:
        """The weights, shifted so as to move the mean by `composition` sampling errors."""
        weights = self._weights(theta) * np.exp(theta.composition * influence)[:, None]
        return weights / weights.sum()

    def _delta_method(self, predict: Callable[[Parameters], np.ndarray]) -> Prediction:
        """The variance g' V g, with the gradient g by central differences."""

        def at(shift: np.ndarray | float) -> np.ndarray:
            return predict(Parameters.of(self.centre + shift))

        errors = np.sqrt(np.diag(self.covariance))
        free = np.flatnonzero(errors)
        gradient = np.array([at(step) - at(-step) for step in STEP * np.diag(errors)[free]])
        gradient /= 2 * STEP * errors[free, None]
        covariance = self.covariance[np.ix_(free, free)]
        return Prediction(at(0), np.einsum("ip,ij,jp->p", gradient, covariance, gradient))


def _survival_function(logits: DailyLogits, theta: Parameters, first_egg: np.ndarray) -> np.ndarray:
    """S[i](a) for each age a from 0: [nest, entry age, a]."""
    fixed = logits.logits(theta, first_egg)
    return sum(
        chance * np.cumprod(np.insert(expit(fixed + effect), 0, 1, axis=-1), axis=-1)
        for effect, chance in zip(*_normal_rule(theta.random_sd), strict=True)
    )


def _normal_rule(sd: float) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Hermite points and weights for a normal effect with this sd."""
    if not sd:
        return np.zeros(1), np.ones(1)
    return sd * NORMAL_NODES, NORMAL_WEIGHTS / NORMAL_WEIGHTS.sum()


def _thinned(
    traits: pd.DataFrame, first_egg: np.ndarray, age: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The distinct nests and their counts, or an even sample of them, whatever their order."""
    keys = traits.assign(**{"first egg": first_egg, "age found": age})
    kind = covariates.group_numbers(keys, list(keys))
    first, totals = np.unique(kind, return_index=True)[1], np.bincount(kind, counts)
    if len(first) <= MOST_NESTS:
        return first, totals
    marks = (np.arange(MOST_NESTS) + 0.5) * totals.sum() / MOST_NESTS
    each = np.full(MOST_NESTS, totals.sum() / MOST_NESTS)
    return first[np.searchsorted(np.cumsum(totals), marks)], each


def gauss_rule(values: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A few values and weights with the moments of many (Golub and Welsch 1969).

    >>> [part.round(3).tolist() for part in gauss_rule(np.array([1, 1, 4.0]), np.full(3, 1 / 3))]
    [[1.0, 4.0], [0.667, 0.333]]
    """
    total = weights.sum()
    if np.ptp(values) < 1e-9:
        return values[:1], np.array([total])
    before, now, size = 0 * values, np.sqrt(weights / total), 0.0
    centres, sizes = [], []
    for _ in range(POINTS):  # Lanczos's recurrence, for polynomials orthogonal under the weights.
        centres.append(now @ (values * now))
        after = (values - centres[-1]) * now - size * before
        if (size := float(np.linalg.norm(after))) < 1e-7:
            break
        sizes.append(size)
        before, now = now, after / size
    points, vectors = np.linalg.eigh(np.diag(centres) + np.diag(sizes[: len(centres) - 1], -1))
    return points, total * vectors[0] ** 2
