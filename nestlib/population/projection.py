"""A population of females, projected through good and bad years.

With adult survival s, immature survival i, and d daughters per female alive after one year,

    breeders[t + 1] = s[t] breeders[t] + i[t] oldest immatures[t]
    youngest immatures[t + 1] = d[t] breeders[t]

If they first breed at one year old, the daughters join the breeders at once. Stochastic lambda is
exp(the mean log growth in the long run), which variation makes less than the mean year's lambda.

Each run keeps one draw of the long-run means, so its spread holds our doubt about those. Solving a
season for every year of every run would be slow. So one new year is solved for each draw, and the
runs resample how far those years depart from their means. That shortcut is ours.

In a small population, survival is binomial, and the daughters have the variance that follows from
the season's spread of young (demographic stochasticity).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nestlib.errors import InputError
from nestlib.fecundity.exact import Totals, over_classes, solve_season
from nestlib.fecundity.season import Season
from nestlib.fecundity.species import Species
from nestlib.population.uncertainty import Draws, draw_new_years, draw_seasons

RUNS = 10_000
SETTLING, LONG_RUN = 30, 130  # Stochastic lambda is measured between these years.
VAST = 1e12  # females. Random counts cannot be drawn for many more.


class Rates(NamedTuple):
    adult: np.ndarray
    immature: np.ndarray
    daughters: np.ndarray  # Per female, and alive after one year.

    @classmethod
    def of(cls, totals: Totals) -> "Rates":
        waiting = totals.immature_survival ** (np.rint(totals.first_breeding_age) - 1)
        daughters = totals.daughters / np.maximum(waiting, 1e-100)
        return cls(totals.adult_survival, totals.immature_survival, daughters)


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
    population, growth = species.population, season.growth
    assert population and draws.totals and years.totals and growth is not None
    means, new_years = Rates.of(draws.totals), Rates.of(years.totals)
    estimate = Rates.of(over_classes(species.classes))
    # The ages start as they would settle in average years.
    ages = np.arange(1, population.age)
    immatures = estimate.daughters * estimate.immature ** (ages - 1) / max(growth, 1e-9) ** ages
    start = np.append(immatures, 1.0)[:, None]

    long_run = growth
    if years is not draws:
        each_year = _years(estimate, means, new_years, len(draws.growth), LONG_RUN, seed)
        long_run = _stochastic_lambda(start, each_year)
    runs = Rates(*(np.resize(rate, RUNS) for rate in means))
    each_year = _years(runs, means, new_years, RUNS, population.years, seed)
    now = start * np.ones(RUNS)
    if population.females is None:
        by_age = accumulate(each_year, _next_year, initial=now)
        return Projection(np.array([own[-1] for own in by_age]), None, long_run, None)

    rng, young = np.random.default_rng([seed, 1]), season.fecundity
    recruited = estimate.daughters.item() / young.mean if young.mean else 0.0
    dispersion = 1 - recruited + recruited * young.sd**2 / max(young.mean, 1e-9)
    now = np.rint(now * population.females).astype(np.int64)
    sizes = [now[-1]]
    for rates in each_year:
        now = _next_year(now, rates, rng.binomial, lambda n, d: _counts(rng, n * d, dispersion))
        now = np.minimum(now, int(VAST))
        sizes.append(now[-1])
    extinct = float(np.mean(~now.any(axis=0)))
    return Projection(np.array(sizes), population.females, long_run, extinct)


def _next_year(
    now: np.ndarray, rates: Rates, survivors: Any = np.multiply, daughters: Any = np.multiply
) -> np.ndarray:
    """From females[age, run], whose last row holds the breeders."""
    later = np.vstack([daughters(now[-1], rates.daughters), survivors(now[:-1], rates.immature)])
    later[-1] += survivors(now[-1], rates.adult)
    return later


def _years(
    own: Rates, means: Rates, new_years: Rates, runs: int, years: int, seed: int
) -> Iterator[Rates]:
    """Each year's rates: a run's `own` means, moved as a random new year is from its means."""
    rng = np.random.default_rng([seed, 0])
    adult_change = _odds(new_years.adult) / _odds(means.adult)
    immature_change = _odds(new_years.immature) / _odds(means.immature)
    ratio = (new_years.daughters + 1e-100) / (means.daughters + 1e-100)
    for _ in range(years):
        year = rng.permutation(runs) % len(ratio)  # Each is used equally often.
        adult = _odds(own.adult) * adult_change[year]
        immature = _odds(own.immature) * immature_change[year]
        yield Rates(adult / (1 + adult), immature / (1 + immature), own.daughters * ratio[year])


def _odds(rate: np.ndarray) -> np.ndarray:
    rate = rate.clip(1e-12, 1 - 1e-12)
    return rate / (1 - rate)


def _stochastic_lambda(start: np.ndarray, each_year: Iterator[Rates]) -> float:
    now, log_growth = start / start.sum(), []
    for rates in each_year:
        now = _next_year(now * np.ones_like(rates.adult), rates)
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
