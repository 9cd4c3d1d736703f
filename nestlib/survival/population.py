"""The nests that were begun, of which the records hold only those that lasted until found.

Nest success is the mean over these, and not the success of a nest with average covariates. Each
recorded nest stands for 1 / (its chance of lasting until it was found) nests begun.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from nestlib.records.nests import NestRecords, quantile
from nestlib.records.stages import Days, age_at_first_egg, total_days
from nestlib.survival import terms
from nestlib.survival.fit import SurvivalFit
from nestlib.survival.lives import Lives, gauss_rule, lives_of
from nestlib.survival.weather import season_keys

MOST_NESTS = 4000  # A larger study is thinned evenly.
NORMAL = np.polynomial.hermite_e.hermegauss(9)
LEAST_CHANCE = 0.02  # No one nest stands for more than fifty.
AGES = 6  # The ages at which a nest of unknown age is supposed to have been found.


@dataclass(frozen=True)
class Found:
    """For each nest: its first spell, and the ages at which it may have been found."""

    spell: np.ndarray
    count: np.ndarray  # How many nests it stands for.
    age: np.ndarray  # [nest, possibility]
    first_egg: np.ndarray  # [nest, possibility], as Time
    basis: str  # "ages", "watches" or "nothing"


def when_found(records: NestRecords, period: int, first_age: int | None) -> Found:
    """Without ages, a nest that fledged tells its own: the period less the days it was watched."""
    spells = records.spells
    order = np.lexsort((spells["age"], spells["start"], spells["nest"]))
    spell = order[np.diff(spells["nest"].to_numpy()[order], prepend=-1) != 0]
    age = spells["age"].to_numpy()[spell] - age_at_first_egg(records, first_age)
    count = spells["count"].to_numpy()[spell]
    if count @ np.isfinite(age) > count.sum() / 2:
        ages, basis = np.nan_to_num(age, nan=float(quantile(age, count)))[:, None], "ages"
    else:
        nests = spells.groupby("nest").agg(
            {"survived": "sum", "lost_in": "sum", "unknown": "any", "fledged": "any"}
        )
        done = (
            nests["fledged"]
            if nests["fledged"].any()
            else (nests["lost_in"] == 0) & ~nests["unknown"]
        )
        watched = nests["survived"][done]
        known = records.nests is not None and len(watched) > 0
        shares = (np.arange(AGES) + 0.5) / AGES
        ages = period - quantile(watched, count[done], shares) if known else np.zeros(1)
        ages, basis = np.tile(ages.clip(0), (len(spell), 1)), "watches" if known else "nothing"
    first_egg = np.nan_to_num(spells["start"].to_numpy()[spell, None] - 1 - ages)
    ages = np.round(ages).clip(0, period - 1).astype(int)
    return Found(spell, count, ages, np.round(first_egg), basis)


class Population:
    """What one model predicts for the nests begun: all, or those `among` some spells, or one kind.

    Its parameters are the fit's `predictive` ones, and last a standard normal number that tilts
    the mix of nests as another sample might have done.
    """

    def __init__(
        self,
        fit: SurvivalFit,
        days: Days,
        first_age: int | None = None,
        at: Mapping[str, Any] | None = None,
        among: np.ndarray | None = None,
    ) -> None:
        at, records = at or {}, fit.records
        found = when_found(records, total_days(days), first_age)
        spells = np.arange(len(records.spells)) if among is None else np.flatnonzero(among)
        if among is not None:  # Each nest counts from its first spell in the group.
            nest = records.spells["nest"].to_numpy()
            spells = spells[np.unique(nest[spells], return_index=True)[1]]
            rows = pd.Index(nest[found.spell]).get_indexer(nest[spells])
        else:
            spells, rows = found.spell, np.arange(len(found.spell))
        keep = fit.estimable(terms.nest_values(records, fit.formula, spells, at))
        spells, rows = spells[keep], rows[keep]
        counts = records.spells["count"].to_numpy()[spells]
        traits = terms.nest_values(records, fit.formula, spells, {})
        traits = traits.drop(columns=[*terms.changing(records), "stage"], errors="ignore")
        if records.daily:
            traits["place and year"] = season_keys(records, spells)
        chosen, self.counts = _thinned(traits, found.first_egg[rows, 0], found.age[rows, 0], counts)
        self.age, self.first_egg = found.age[rows[chosen]], found.first_egg[rows[chosen]]
        self.own = lives_of(fit, days, first_age, spells[chosen], {})
        self.wanted = lives_of(fit, days, first_age, spells[chosen], at) if at else self.own
        centre, covariance = fit.predictive(at, among)
        self.centre = np.append(centre, 0.0)
        self.covariance = np.pad(covariance, (0, 1))
        self.covariance[-1, -1] = 1

    def _lasting(self, lives: Lives, theta: np.ndarray, first_egg: np.ndarray) -> np.ndarray:
        """The chance of being active after each day from 0: [nest, possibility, day]."""
        logits = lives.logits(theta, first_egg)
        return sum(
            share * np.cumprod(np.insert(expit(logits + z), 0, 1, axis=-1), axis=-1)
            for z, share in zip(*_normal_rule(theta[lives.k]), strict=True)
        )

    def _weights(self, theta: np.ndarray) -> np.ndarray:
        """The nests begun that each one found stands for, as shares: [nest, possibility]."""
        lasting = self._lasting(self.own, theta, self.first_egg)
        chance = np.take_along_axis(lasting, self.age[..., None], axis=-1).mean(axis=(1, 2))
        weights = self.counts / np.maximum(chance, LEAST_CHANCE)
        return np.broadcast_to(weights[:, None] / weights.sum() / self.age.shape[1], self.age.shape)

    def _tilt(self, first_egg: np.ndarray) -> np.ndarray:
        """How each nest's weight moves, for one standard error in the mix of nests."""
        weights = self._weights(self.centre).sum(axis=1)
        success = self._lasting(self.wanted, self.centre, first_egg)[..., -1].mean(axis=1)
        pull = weights / self.counts * (success - weights @ success)
        size = np.sqrt(self.counts @ pull**2)
        return pull / size if size > 1e-12 else 0 * pull

    @cached_property
    def _tilt_by_kind(self) -> np.ndarray:
        return self._tilt(np.full((len(self.counts), 1), np.median(self.first_egg)))

    def _shares(self, theta: np.ndarray, tilt: np.ndarray) -> np.ndarray:
        shares = self._weights(theta) * np.exp(theta[-1] * tilt)[:, None]
        return shares / shares.sum()

    def survival_curve(self, first_egg: float | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The share active after each day, and its variance. By default each has its own date."""
        dates = self.first_egg if first_egg is None else np.full((len(self.counts), 1), first_egg)
        tilt = self._tilt(dates)

        def curve(theta: np.ndarray) -> np.ndarray:
            lasting = self._lasting(self.wanted, theta, dates)
            return (self._shares(theta, tilt)[..., None] * lasting).sum(axis=(0, 1))[1:]

        return self._with_variance(curve)

    def success_by_date(self, first_eggs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        def success(theta: np.ndarray) -> np.ndarray:
            shares, survival = self.kinds(theta)
            return (shares @ survival.prod(axis=-1))[self.wanted.index(first_eggs)]

        return self._with_variance(success)

    def kinds(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A few kinds of nest that stand for all: their shares, and survival[kind, date, day]."""
        lives = self.wanted
        if not (lives.varied or theta[lives.k]):  # All nests begun on one day are alike.
            return np.ones(1), expit(lives.grid_logits(theta) + theta[lives.k + 1])
        mix = (
            self._shares(theta, self._tilt_by_kind).sum(axis=1)
            if lives.varied
            else self.counts / self.counts.sum()
        )
        offsets, sites = lives.offsets(theta), _normal_rule(theta[lives.k])
        shares, survival = [], []
        for group, logits in enumerate(lives.grid_logits(theta)):
            own = lives.group == group
            rule = gauss_rule(
                (offsets[own, None] + sites[0]).ravel(), np.outer(mix[own], sites[1]).ravel()
            )
            shares += list(rule[1])
            survival += [expit(logits + offset) for offset in rule[0]]
        return np.array(shares), np.array(survival)

    def _with_variance(
        self, predict: Callable[[np.ndarray], np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The delta method, with slopes by central differences."""
        errors = np.sqrt(np.diag(self.covariance))
        moving = np.flatnonzero(errors)
        nudges = 1e-4 * np.diag(errors)[moving]
        slopes = np.array([predict(self.centre + n) - predict(self.centre - n) for n in nudges])
        slopes /= 2e-4 * errors[moving, None]
        variance = np.einsum("ip,ij,jp->p", slopes, self.covariance[np.ix_(moving, moving)], slopes)
        return predict(self.centre), variance


def _normal_rule(sd: float) -> tuple[np.ndarray, np.ndarray]:
    return (sd * NORMAL[0], NORMAL[1] / NORMAL[1].sum()) if sd else (np.zeros(1), np.ones(1))


def _thinned(
    traits: pd.DataFrame, first_egg: np.ndarray, age: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The distinct nests and their counts, or an even sample of them, whatever their order."""
    keys = traits.assign(**{"first egg": first_egg, "age found": age})
    kind = keys.groupby(list(keys), observed=True).ngroup().to_numpy()
    first, totals = np.unique(kind, return_index=True)[1], np.bincount(kind, counts)
    if len(first) <= MOST_NESTS:
        return first, totals
    marks = (np.arange(MOST_NESTS) + 0.5) * totals.sum() / MOST_NESTS
    each = np.full(MOST_NESTS, totals.sum() / MOST_NESTS)
    return first[np.searchsorted(np.cumsum(totals), marks)], each
