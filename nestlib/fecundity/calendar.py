"""A species laid out day by day. The solvers read these tables, and know none of the options."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from nestlib import limits
from nestlib.compiled import kernel
from nestlib.errors import InputError
from nestlib.fecundity.broods import brood_sizes, mean_young, parasitism_by_age
from nestlib.fecundity.estimates import Estimate, Reader
from nestlib.fecundity.species import Species
from nestlib.fecundity.species_parts import Marker

FIRST_EGG_SDS = 7  # Fewer than 3 females in a million million start further from the mean.
STAGES_TO: dict[Marker, int] = {"hatching": 1, "fledging": 2, "independence": 2}


def netlogo_chance(probability: np.ndarray | float) -> np.ndarray:
    """What a probability does in White et al.'s program: min(ceil(1000 p) / 999, 1)."""
    return np.minimum(np.ceil(np.round(1000 * np.asarray(probability), 7)) / 999, 1)


def _mean_netlogo_chance(estimate: Estimate) -> float:
    if not estimate.se:
        return float(netlogo_chance(estimate.point))
    return float(estimate.exceeds(np.arange(999) / 1000).mean())


@dataclass(frozen=True)
class Rules:
    """The settings in which White et al.'s program differs from the standard season."""

    value: Reader  # a count or a share
    chance: Reader  # the probability in a random trial
    chances: Callable[[np.ndarray], np.ndarray]  # the same for a fitted or smooth curve
    days_gained: int  # at the start of each stage, whose first trial takes no time
    decides_after_wait: bool


RULES = {
    "standard": Rules(attrgetter("point"), attrgetter("point"), lambda p: p, 0, False),
    "white2023": Rules(attrgetter("mean"), _mean_netlogo_chance, netlogo_chance, 1, True),
}


class Tables(NamedTuple):
    """What the kernels take. A day is an index from the calendar's first day."""

    first_egg: np.ndarray  # [day]; adds up to the breeding propensity
    survival: np.ndarray  # [trial, day of first egg]; one column if the date makes no difference
    renesting: np.ndarray  # [failed or fledged, attempt (the last repeats), day it ended]
    stage_trials: tuple[int, int, int]  # 0, the trials to hatching, and all of them
    stage_lag: tuple[int, int]  # a failure at trial k, from 0, ends on day k + lag of the nest
    fledging_day: int
    wait: tuple[int, int]  # after failure, after success
    build: tuple[int, int]  # shortest, longest
    max_broods: int  # 0 for no limit
    female_survival: float


@dataclass(frozen=True)
class Calendar:
    """The tables of one class of female, over the `days` on which a nest can begin."""

    species: Species
    days: np.ndarray
    tables: Tables
    parasitised: float

    def young_per_nest(self, marker: Marker, reach: np.ndarray) -> np.ndarray:
        """Expected young at the marker for each nest begun, given the share that `reach` it."""
        read = RULES[self.species.rules].value
        return reach * mean_young(self.species, marker, self.days, self.parasitised, read)

    def harvest(self, lasts: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """Young counted, and young alive next season, for each nest begun on each day.

        `lasts[stage, day]` is the chance that such a nest lasts to the end of that stage.
        """
        species, marker = self.species, self.species.count_young_at
        young = self.young_per_nest(marker, lasts[STAGES_TO[marker] - 1])
        if not (population := species.population):
            return young, None
        # Lambda counts young where first-year survival takes over, so no death counts twice.
        stage = STAGES_TO[population.first_year_from]
        dates = self.days + self.tables.stage_trials[stage]
        survival = population.first_year_survival.on(dates, RULES[species.rules].value)
        return young, survival * self.young_per_nest(population.first_year_from, lasts[stage - 1])

    def growth(self, recruits: float) -> float:
        """Lambda, from the young of both sexes per female that live to next season."""
        assert self.species.population
        read = RULES[self.species.rules].value
        return float(read(self.species.population.adult_survival) + recruits / 2)

    def brood_sizes(self) -> np.ndarray:
        read = RULES[self.species.rules].value
        return brood_sizes(self.species, self.days, self.parasitised, read)

    def active(self) -> np.ndarray:
        """The chance that a nest is active after each trial: [day of first egg, trial]."""
        return np.cumprod(self.tables.survival.T, axis=1) * np.ones((len(self.days), 1))

    def failure_days(self) -> np.ndarray:
        """The day of the nest on which a failure at each trial ends it."""
        _, hatching, trials = self.tables.stage_trials
        return np.arange(trials) + np.where(np.arange(trials) < hatching, *self.tables.stage_lag)

    def most_attempts(self) -> int:
        """An upper bound on one female's attempts."""
        possible = (len(self.days) - 1) // _shortest_cycle(self.tables) + 1
        return min(possible, self.species.max_attempts or possible)


def calendars(species: Species) -> list[tuple[float, Calendar]]:
    """The share and the calendar of each class of female with each kind of nest."""
    return [
        (share * own, calendar)
        for share, kind in species.classes
        for own, calendar in _lay_out(kind)
    ]


def lay_out(species: Species) -> Calendar:
    """The calendar of one class of female, whose nests are of one kind."""
    ((_, calendar),) = _lay_out(species)
    return calendar


def _lay_out(species: Species) -> list[tuple[float, Calendar]]:
    rules = RULES[species.rules]
    mean, sd = species.first_egg_day.mean, species.first_egg_day.sd
    first, last = (math.floor(mean + 0.5 + side * FIRST_EGG_SDS * sd) for side in (-1, 1))
    days = np.arange(first, _last_egg(species, last) + 1)

    first_egg = _rounded_normal(mean - first, sd, last - first, len(days))
    if species.breeding_propensity:
        first_egg *= rules.value(species.breeding_propensity)

    not_abandoned, parasitised = parasitism_by_age(species, rules.value)
    shares, survival = _daily_survival(species, days, rules)
    if species.parasitism:
        survival *= np.reshape(not_abandoned, (-1, 1))
    female = species.female_daily_survival
    tables = Tables(
        first_egg=first_egg,
        survival=survival[0],
        renesting=_renesting(species, np.arange(first, days[-1] + species.nest_days + 1), rules),
        stage_trials=(0, species.egg_days, species.nest_days),
        stage_lag=(1 - rules.days_gained, 1 - 2 * rules.days_gained),
        fledging_day=max(species.nest_days - 2 * rules.days_gained, 0),
        wait=(species.wait_after_failure, species.wait_after_success),
        build=(species.build_days.min, species.build_days.max),
        max_broods=species.max_broods or 0,
        female_survival=rules.value(female) if female else 1.0,
    )
    if _shortest_cycle(tables) < 1:
        raise InputError(
            f"Under rules: {species.rules} an attempt can end on the day it began, so a female "
            "would never get to the next day. Make the waits or build_days at least 1."
        )
    return [
        (share, Calendar(species, days, tables._replace(survival=own), parasitised))
        for share, own in zip(shares, survival, strict=True)
    ]


@kernel()
def _rounded_normal(mean: float, sd: float, last: int, days: int) -> np.ndarray:
    """The chance of each day from 0 to `last`, which take the tails, then zeros."""
    chances, before = np.zeros(days), 0.0
    for day in range(last + 1):
        by_then = 0.5 * math.erfc((mean - day - 0.5) / (sd * math.sqrt(2))) if day < last else 1.0
        chances[day], before = by_then - before, by_then
    return chances


def _shortest_cycle(tables: Tables) -> int:
    failing, fledging = tables.stage_lag[0] + tables.wait[0], tables.fledging_day + tables.wait[1]
    return min(failing, fledging) + tables.build[0]


def _last_egg(species: Species, last_start: int) -> int:
    gap = max(species.wait_after_failure, species.wait_after_success) + species.build_days.max
    failure, success = species.renesting.curves
    last = (
        failure.closes() if failure is success else max(failure.closes(), success.closes())
    ) + gap
    if species.max_attempts:
        last = min(last, last_start + (species.max_attempts - 1) * (species.nest_days + gap))
    return max(last_start, math.ceil(min(last + 1, limits.SEASON_DAYS)))


def _daily_survival(
    species: Species, days: np.ndarray, rules: Rules
) -> tuple[list[float], np.ndarray]:
    """The share of each kind of nest, and survival[kind, trial, day of first egg]."""
    given, egg_days = species.daily_survival, species.egg_days
    dated = any(rate and rate.by_date for rate in (given.egg, given.nestling, given.both))
    shares, survival = [1.0], np.empty((1, species.nest_days, len(days) if dated else 1))
    if given.fitted:
        shares, fitted = given.fitted.kinds(days, egg_days, species.nestling_days)
        fitted = fitted if dated or (fitted != fitted[:, :1]).any() else fitted[:, :1]
        survival = np.ascontiguousarray(rules.chances(fitted).swapaxes(1, 2))
    elif given.records:
        raise ValueError("This species names a file of records. Load it with load_species.")
    for rate, start, end in (
        (given.egg, 0, egg_days),
        (given.nestling, egg_days, species.nest_days),
    ):
        if rate := rate or given.both:
            dates = days + np.arange(start, end)[:, None] if rate.by_date else days
            survival[:, start:end] = rate.on(dates, rules.chance)
    if given.risk_multiplier != 1:
        survival = np.maximum(1 - given.risk_multiplier * (1 - survival), 0)
    return shares, survival


def _renesting(species: Species, days: np.ndarray, rules: Rules) -> np.ndarray:
    by_attempt = species.renesting.by_attempt
    if most := species.max_attempts:
        by_attempt = [*(by_attempt + by_attempt[-1:] * most)[: most - 1], 0.0]
    curves = species.renesting.curves
    table = np.empty((2, len(by_attempt), len(days)))
    for fate, wait in enumerate((species.wait_after_failure, species.wait_after_success)):
        curve = curves[fate]
        if fate == 0 or rules.decides_after_wait or curve is not curves[0]:
            when = days + wait - 1 if rules.decides_after_wait else days
            if curve.steps and curve.form == "as_given":
                chance = curve.on(when, species.first_egg_day.mean, rules.chance)
            else:
                chance = rules.chances(curve.on(when, species.first_egg_day.mean, rules.value))
        table[fate] = chance
    return table if by_attempt == [1.0] else table * np.array(by_attempt)[:, None]
