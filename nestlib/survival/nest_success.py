"""Nest success: the share of the nests *begun* that survive the nesting period.

Under a model, nest i survives its first a days with probability

    S[i](a) = prod(s[i, day] for day < a)

where S is averaged over any random intercepts. The records are left-truncated: a nest is in them
only if it survived until it was found, at age a[i], so high-risk nests are under-represented. We
correct that with inverse-probability weights (Horvitz and Thompson 1952), which stand for the
nests that were never seen, as in Shaffer and Thompson (2007). Over d days,

    w[i] = 1 / S[i](a[i])        nest success = sum(w[i] S[i](d)) / sum(w[i])

In a small study one late-found nest could rule that mean, so no weight may exceed 50, or the mean
weight times sqrt(n) / 2. That is truncated importance sampling (Ionides 2008), with half his cap.

With one constant rate this is s^d. With covariates it is not the success of the average nest.

The variance is by the delta method, with two independent parts. One is the error of the fitted
parameters, which move both S and w. The other is the sampling error of a weighted mean over the
nests that happened to be found. With g the gradient by those parameters, and w scaled to sum to 1,

    variance = g' V g + sum(w[i]^2 (S[i](d) - nest success)^2)

Multiplying w by exp(z * influence) moves the mean by z of those sampling errors. So we carry the
second part as one more standard normal parameter, the `composition`. It is exact for nest success,
and approximate for earlier ages and single dates. `prediction` turns the variance into an interval.

The variance and the rule for unknown ages are ours.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

from nestlib.numerical import jacobian
from nestlib.survival import covariates
from nestlib.survival.daily_logits import Parameters, daily_logits
from nestlib.survival.quadrature import gauss_rule, matching_rule, normal_rule
from nestlib.survival.records import quantile
from nestlib.survival.study import Period, Study, total_days

if TYPE_CHECKING:
    from nestlib.survival.fit import SurvivalFit

MIN_INCLUSION_PROBABILITY = 0.02  # So a weight is at most 50.
ENTRY_AGES = 6  # An unknown age at finding is averaged over this many quantiles.
FEW_CLASSES = 3  # With more classes of design, a season is solved for fewer nests than they give.
Logits = Callable[[Parameters], np.ndarray]
STEP = 1e-4  # of a standard error, for numerical derivatives


class Prediction(NamedTuple):
    estimate: np.ndarray
    variance: np.ndarray
    gradient: np.ndarray = np.empty(0)  # [estimate, parameter], for nest success


@dataclass(frozen=True)
class Entry:
    """How each nest entered the study. It has one entry age if that is known, or else several."""

    spell: np.ndarray  # Its first.
    count: np.ndarray  # How many nests its row stands for.
    age: np.ndarray  # [nest, entry age]: days from its first egg until it was found
    first_egg: np.ndarray  # [nest, entry age], as Time
    basis: str  # The ages come from recorded "ages", from the "successes", or from "nothing".


def entry_ages(study: Study, period: int) -> Entry:
    """The recorded ages, if most nests have one; the other nests take the median.

    Failing that, a successful nest was found at the period less the days that it was watched, and
    every nest takes the distribution of those ages. Failing that too, all enter at age 0.
    """
    spells = study.spells
    order = np.lexsort((spells["age"], spells["start"], spells["nest"]))
    spell = order[np.diff(spells["nest"].to_numpy()[order], prepend=-1) != 0]
    age = study.ages.to_numpy()[spell]
    count = spells["count"].to_numpy()[spell]
    if count @ np.isfinite(age) > count.sum() / 2:
        ages, basis = np.nan_to_num(age, nan=float(quantile(age, count)))[:, None], "ages"
    else:
        totals = {"survived": "sum", "lost_in": "sum", "unknown": "any", "fledged": "any"}
        nests = spells.groupby("nest").agg(totals)
        not_failed = (nests["lost_in"] == 0) & ~nests["unknown"]
        done = nests["fledged"] if nests["fledged"].any() else not_failed
        watched = nests["survived"][done]
        known = study.nests is not None and len(watched) > 0
        shares = (np.arange(ENTRY_AGES) + 0.5) / ENTRY_AGES
        ages = period - quantile(watched, count[done], shares) if known else np.zeros(1)
        ages, basis = np.tile(ages.clip(0), (len(spell), 1)), "successes" if known else "nothing"
    first_egg = np.nan_to_num(spells["start"].to_numpy()[spell, None] - 1 - ages)
    ages = np.round(ages).clip(0, period - 1).astype(int)
    return Entry(spell, count, ages, np.round(first_egg), basis)


def typical_first_egg(study: Study, days: Period) -> float:
    """The Time of the median nest's first egg."""
    entry = entry_ages(study, total_days(days))
    return float(np.round(quantile(entry.first_egg, entry.count[:, None])))


class NestsBegun:
    """What one model predicts for the nests begun: all of them, or those `among` some spells.

    The weights come from the fixed covariates as `recorded`. Success is `predicted` with the
    values in `at` put in their place. `centre` and `covariance` are those of `Parameters`.
    """

    def __init__(
        self,
        fit: "SurvivalFit",
        days: Period,
        at: Mapping[str, Any] | None = None,
        among: np.ndarray | None = None,
    ) -> None:
        at, study = at or {}, fit.study
        entry = entry_ages(study, total_days(days))
        spells, rows = entry.spell, np.arange(len(entry.spell))
        if among is not None:  # Each nest counts from its first spell in the group.
            nest, spells = study.spells["nest"].to_numpy(), np.flatnonzero(among)
            spells = spells[np.unique(nest[spells], return_index=True)[1]]
            rows = pd.Index(nest[entry.spell]).get_indexer(nest[spells])
        keep = fit.estimable(covariates.nest_values(study, fit.formula, spells, at))[:, 0]
        spells, rows = spells[keep], rows[keep]
        counts = study.spells["count"].to_numpy()[spells]
        traits = covariates.nest_values(study, fit.formula, spells, {})
        traits = traits.drop(columns=[*covariates.time_varying(study), "stage"], errors="ignore")
        if study.daily:
            traits["place and year"] = covariates.season_keys(study, spells)
        traits["first egg"] = entry.first_egg[rows, 0]
        traits["age found"] = entry.age[rows, 0]
        chosen, self.counts = covariates.distinct_rows(traits, counts)
        self.age, self.first_egg = entry.age[rows[chosen]], entry.first_egg[rows[chosen]]
        logits_at = partial(daily_logits, fit, days, spells[chosen])
        recorded = logits_at({})
        self.recorded = recorded.on_dates(self.first_egg)
        self.predicted = logits_at(at) if at else recorded
        centre, covariance = fit.prediction_parameters(at, among)
        self.centre, self.covariance = np.append(centre, 0.0), np.pad(covariance, (0, 1))
        self.covariance[-1, -1] = 1  # The composition is standard normal.

    def survival_curve(self, first_egg: float | None = None) -> Prediction:
        """The share active after each day, which ends at nest success.

        Each nest has its own date of laying, unless one is given for all.
        """
        dates = self.first_egg if first_egg is None else np.full((len(self.counts), 1), first_egg)
        logits = self.predicted.on_dates(dates)
        influence = self._influence(logits)

        def curve(theta: Parameters) -> np.ndarray:
            active = _survival_function(logits, theta)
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
        weights = self._shares_of_nests(theta)
        offsets, (effects, chances) = logits.offsets(theta), normal_rule(theta.random_sd)
        shares, survival = [], []
        for number, median_nest in enumerate(logits.grid_logits(theta)):
            own = logits.design_class == number
            shifts = (offsets[own, None] + effects).ravel()
            points, masses = gauss_rule(shifts, np.outer(weights[own], chances).ravel())
            shares += list(masses)
            survival += [expit(median_nest + point) for point in points]
        return np.array(shares), np.array(survival)

    def fewest_nests(self, theta: Parameters) -> tuple[np.ndarray, np.ndarray]:
        """As `representative_nests`, but at most about ten, however many interactions there are.

        They are real nests, weighted to keep the mean and mean square of success on an early, a
        middle and a late date. A season depends on little else. The choice jumps as theta moves,
        which suits random draws but not derivatives.
        """
        logits = self.predicted
        if len(logits.grid) <= FEW_CLASSES:
            return self.representative_nests(theta)
        effects, chances = normal_rule(theta.random_sd)
        shifts = (logits.offsets(theta)[:, None] + effects).ravel()
        design_class = logits.design_class.repeat(len(effects))
        probed = (self._probes @ theta.coefficients)[design_class] + shifts[:, None, None]
        first_half, second_half = expit(probed).T ** (logits.days / 2)
        early, middle, late = success = first_half * second_half
        functions = [*success, *success**2, early * late, middle**3, first_half.mean(axis=0)]
        weights = np.outer(self._shares_of_nests(theta), chances).ravel()
        chosen, shares = matching_rule(np.array(functions), weights)
        of_class = logits.grid[design_class[chosen]] @ theta.coefficients
        return shares, expit(of_class + shifts[chosen, None, None])

    @cached_property
    def _probes(self) -> np.ndarray:
        """The mean design of each half of a nest's life: [class, date, half, coefficient]."""
        dates = self.predicted.index(np.quantile(self.first_egg, [0.1, 0.5, 0.9]))
        halves = np.array_split(self.predicted.grid[:, dates], 2, axis=2)
        return np.stack([half.sum(axis=2) / max(half.shape[2], 1) for half in halves], axis=2)

    def _shares_of_nests(self, theta: Parameters) -> np.ndarray:
        if not self.predicted.varied:
            return self.counts / self.counts.sum()
        return self._perturbed(theta, self._influence_on_one_date).sum(axis=1)

    def effect_of_cap(self) -> float:
        """How much higher nest success is than if the cap for small studies were lifted."""
        theta = Parameters.of(self.centre)
        success = _survival_function(self.predicted.on_dates(self.first_egg), theta)[..., -1]
        return float(np.sum((self._weights(theta) - self._weights(theta, capped=False)) * success))

    def effect_of_late_finding(self) -> float:
        """How much success falls if nests were found evenly at all ages, and not all at age 0."""
        theta = Parameters.of(self.centre)
        success = _survival_function(self.predicted.on_dates(self.first_egg), theta)[..., -1]
        success = np.broadcast_to(success, self.age.shape).mean(axis=1)
        chance = _survival_function(self.recorded, theta).mean(axis=(1, 2))
        weights = self.counts / np.maximum(chance, MIN_INCLUSION_PROBABILITY)
        uncorrected = np.average(success, weights=self.counts)
        return float(uncorrected - np.average(success, weights=weights))

    def _weights(self, theta: Parameters, capped: bool = True) -> np.ndarray:
        """The inverse-probability weights, scaled to add up to 1: [nest, entry age]."""
        active = _survival_function(self.recorded, theta)
        chance = np.take_along_axis(active, self.age[..., None], axis=-1).mean(axis=(1, 2))
        each, nests = 1 / np.maximum(chance, MIN_INCLUSION_PROBABILITY), self.counts.sum()
        cap = self.counts @ each / nests * max(np.sqrt(nests) / 2, 1) if capped else np.inf
        weights = self.counts * np.minimum(each, cap)
        return np.broadcast_to(weights[:, None] / weights.sum() / self.age.shape[1], self.age.shape)

    def _influence(self, logits: Logits) -> np.ndarray:
        """Each nest's influence on the weighted mean, w[i] (S[i] - mean), scaled to length 1.

        That length, sqrt(sum(w[i]^2 (S[i] - mean)^2)), is the mean's sampling error.
        """
        theta = Parameters.of(self.centre)
        weights = self._weights(theta).sum(axis=1)
        success = _survival_function(logits, theta)[..., -1].mean(axis=1)
        influence = weights / self.counts * (success - weights @ success)
        error = np.sqrt(self.counts @ influence**2)
        return influence / error if error > 1e-12 else 0 * influence

    @cached_property
    def _influence_on_one_date(self) -> np.ndarray:
        median = np.full((len(self.counts), 1), np.median(self.first_egg))
        return self._influence(self.predicted.on_dates(median))

    def _perturbed(self, theta: Parameters, influence: np.ndarray) -> np.ndarray:
        """The weights, shifted so as to move the mean by `composition` sampling errors."""
        weights = self._weights(theta) * np.exp(theta.composition * influence)[:, None]
        return weights / weights.sum()

    def _delta_method(self, predict: Callable[[Parameters], np.ndarray]) -> Prediction:
        """The variance g' V g, with the gradient g by central differences."""

        def at(vector: np.ndarray) -> np.ndarray:
            return predict(Parameters.of(vector))

        gradient = jacobian(at, self.centre, STEP * np.sqrt(np.diag(self.covariance)))
        variance = np.sum(gradient @ self.covariance * gradient, axis=1)
        return Prediction(at(self.centre), variance, gradient)


def _survival_function(logits: Logits, theta: Parameters) -> np.ndarray:
    """S[i](a) for each age a from 0: [nest, entry age, a]."""
    fixed = logits(theta)
    return sum(
        chance * np.cumprod(np.insert(expit(fixed + effect), 0, 1, axis=-1), axis=-1)
        for effect, chance in zip(*normal_rule(theta.random_sd), strict=True)
    )
