"""A population of females, projected through good and bad years.

Each year, the females of each age are multiplied by that year's Leslie matrix (see `growth`). So a
good year is followed by one with more young females. Stochastic lambda is exp(the mean log growth
in the long run), which variation makes less than the mean year's lambda.

Each run keeps one draw of the long-run means, so its spread holds our doubt about those. Solving a
season for every year of every run would be slow. So one new year is solved for each draw, and the
runs resample how far those years depart from their means. That shortcut is ours.

In a small population, survival is binomial, and the daughters have the variance that follows from
the season's spread of young (demographic stochasticity).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np
import pandas as pd

from nestlib.errors import InputError
from nestlib.fecundity.exact import over_classes, solve_season
from nestlib.fecundity.season import Season
from nestlib.fecundity.species import Species
from nestlib.population.growth import LifeCycle
from nestlib.population.uncertainty import Draws, draw_new_years, draw_seasons

RUNS = 10_000
SETTLING, LONG_RUN = 30, 130  # Stochastic lambda is measured between these years.
VAST = 1e12  # females. Random counts cannot be drawn for many more.


@dataclass(frozen=True, repr=False)
class Projection:
    """Breeding females in each year from 0. A large population starts at 1."""

    sizes: np.ndarray  # [year, run]
    females: int | None
    stochastic_lambda: float
    chance_of_extinction: float | None

    @property
    def years(self) -> int:
        return len(self.sizes) - 1

    @property
    def chance_of_halving(self) -> float:
        """That in the last year there are half as many as now, or fewer."""
        return float(np.mean(self.sizes[-1] <= self.sizes[0] / 2))

    def table(self) -> pd.DataFrame:
        """The median, the middle 95% of runs from `low` to `high`, and the quartiles."""
        shares = {"median": 0.5, "low": 0.025, "high": 0.975, "q1": 0.25, "q3": 0.75}
        sizes = np.quantile(self.sizes, list(shares.values()), axis=1, method="nearest")
        return pd.DataFrame(sizes.T, columns=list(shares)).rename_axis("Years from now")

    def to_dict(self) -> dict[str, Any]:
        return {
            "years": self.years,
            **self.table().iloc[:, :3].to_dict("list"),
            "chance_of_halving": self.chance_of_halving,
            "chance_of_extinction": self.chance_of_extinction,
        }

    def __repr__(self) -> str:
        return self.table().iloc[::5, :3].to_string(float_format="{:.2f}".format)


def project_population(species: Species) -> Projection:
    """Project the breeding females, with doubt about the inputs and any variation between years.

    There is no density dependence, immigration or trend, and inputs vary independently.

    Parameters
    ----------
    species
        It needs a `population` block, whose `females` and `years` are used.

    Examples
    --------
    >>> import nestlib
    >>> bird = nestlib.load_species("params/species/yellowhammer.yaml")
    >>> round(nestlib.project_population(bird).chance_of_halving, 1)
    1.0
    """
    if not species.population:
        raise InputError(
            "A projection needs a population block, with adult and first-year survival."
        )
    draws = draw_seasons(species)
    years = (
        draw_new_years(species, species.draws, species.seed) if species.varies_by_year else draws
    )
    return project(species, solve_season(species), draws, years, species.seed)


def project(species: Species, season: Season, draws: Draws, years: Draws, seed: int) -> Projection:
    """`years` holds a new year for each of the `draws`; or is those, if all years are alike."""
    population, long_run = species.population, season.growth
    assert population and draws.mixture and years.mixture and long_run is not None
    estimate = over_classes(species).life_cycle
    means, new_years = draws.mixture.life_cycle, years.mixture.life_cycle
    assert estimate and means and new_years
    start = estimate.stable_ages()[:, None]  # as the ages would settle in average years
    breeding = slice(estimate.first_breeding_age - 1, None)

    if years is not draws:
        each_year = _years(estimate, means, new_years, len(draws.growth), LONG_RUN, seed)
        long_run = _stochastic_lambda(start, each_year)
    each_year = _years(means, means, new_years, RUNS, population.years, seed)
    if population.females is None:
        by_age = accumulate(each_year, _next_year, initial=start * np.ones(RUNS))
        sizes = [own[breeding].sum(axis=0) for own in by_age]
        return Projection(np.array(sizes) / sizes[0], None, long_run, None)

    rng = np.random.default_rng([seed, 1])
    dispersions = _dispersions(species, season, estimate)
    females = start * population.females
    # Running totals are rounded, so that the breeders add up to the number given.
    females[breeding] = np.diff(np.rint(females[breeding].cumsum(axis=0)), axis=0, prepend=0)
    now = np.rint(females * np.ones(RUNS)).astype(np.int64)
    sizes = [now[breeding].sum(axis=0)]
    for rates in each_year:
        now = np.minimum(_next_year_by_chance(now, rates, dispersions, rng), int(VAST))
        sizes.append(now[breeding].sum(axis=0))
    extinct = float(np.mean(~now.any(axis=0)))
    return Projection(np.array(sizes), population.females, long_run, extinct)


def _next_year(now: np.ndarray, rates: LifeCycle) -> np.ndarray:
    """From females[age, run]."""
    classes = rates.class_by_age
    first = rates.first_breeding_age - 1
    daughters = np.sum(now[first:] * rates.daughters[classes[first:]], axis=0)
    return _a_year_older(daughters, now * rates.survival[classes])


def _next_year_by_chance(
    now: np.ndarray, rates: LifeCycle, dispersions: dict[int, float], rng: np.random.Generator
) -> np.ndarray:
    classes = rates.class_by_age
    daughters = [
        _counts(rng, now[classes == own].sum(axis=0) * rates.daughters[own], dispersion)
        for own, dispersion in dispersions.items()
    ]
    return _a_year_older(np.sum(daughters, axis=0), rng.binomial(now, rates.survival[classes]))


def _a_year_older(daughters: np.ndarray, survivors: np.ndarray) -> np.ndarray:
    later = np.vstack([daughters, survivors[:-1]])
    later[-1] += survivors[-1]
    return later


def _dispersions(species: Species, season: Season, estimate: LifeCycle) -> dict[int, float]:
    """For each class that breeds: the variance of a female's daughters, over their mean."""
    young = [season.fecundity]
    if species.has_ages:
        kinds = sorted(species.age_classes.values(), key=lambda kind: kind.age or 0)
        young = [solve_season(kind).fecundity for kind in kinds]
    dispersions = {}
    for row, own in enumerate(young, len(estimate.ages) - len(young)):
        recruited = estimate.daughters[row] / own.mean if own.mean else 0.0
        dispersions[row] = 1 - recruited + recruited * own.sd**2 / max(own.mean, 1e-9)
    return dispersions


def _years(
    own: LifeCycle, means: LifeCycle, new_years: LifeCycle, runs: int, years: int, seed: int
) -> Iterator[LifeCycle]:
    """Each year's rates: a run's `own` means, moved as a random new year is from its means."""
    rng = np.random.default_rng([seed, 0])
    odds_ratio = _odds(new_years.survival) / _odds(means.survival)
    ratio = (new_years.daughters + 1e-100) / (means.daughters + 1e-100)
    usual_odds = _odds(_for_runs(own.survival, runs))
    usual_daughters = _for_runs(own.daughters, runs)
    for _ in range(years):
        year = rng.permutation(runs) % ratio.shape[1]  # Each is used equally often.
        odds = usual_odds * odds_ratio.take(year, axis=1)
        daughters = usual_daughters * ratio.take(year, axis=1)
        yield own._replace(survival=odds / (1 + odds), daughters=daughters)


def _for_runs(rates: np.ndarray, runs: int) -> np.ndarray:
    """[class, run], using each class's draws in turn."""
    return np.array([np.resize(own, runs) for own in rates])


def _odds(rate: np.ndarray) -> np.ndarray:
    rate = rate.clip(1e-12, 1 - 1e-12)
    return rate / (1 - rate)


def _stochastic_lambda(start: np.ndarray, each_year: Iterator[LifeCycle]) -> float:
    now, log_growth = start / start.sum(), []
    for rates in each_year:
        now = _next_year(now, rates)
        log_growth.append(np.log(now.sum(axis=0)).mean())
        now = now / now.sum(axis=0)
    return float(np.exp(np.mean(log_growth[SETTLING:])))


def _counts(rng: np.random.Generator, mean: np.ndarray, dispersion: float) -> np.ndarray:
    """Counts whose variance is `dispersion` times their mean: negative binomial, or binomial."""
    excess = dispersion - 1
    if excess > -1e-3:
        return rng.poisson(rng.gamma(mean / excess, excess) if excess > 1e-3 else mean)
    trials = np.maximum(np.ceil(mean / min(-excess, 1) - 1e-9), 1)
    return rng.binomial(trials.astype(np.int64), np.minimum(mean / trials, 1))
