"""A species laid out day by day. The solvers read these tables, and know none of the options.

A *trial* is one day on which a nest may fail. A *kind of nest* is one of the few that stand for all
those of a fitted model. A *marker* is the moment at which young are counted. An axis of attempts
has one place unless an input differs by attempt, and its last place holds for all later ones.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from nestlib import limits
from nestlib.compiled import kernel
from nestlib.dates import YEAR
from nestlib.errors import InputError
from nestlib.fecundity.broods import brood_sizes, mean_young, parasitism_by_age
from nestlib.fecundity.nest_survival import daily_survival, first_year_change
from nestlib.fecundity.rules import RULES, value_of
from nestlib.fecundity.species import Species
from nestlib.fecundity.species_parts import Marker
from nestlib.population.growth import Demography

FIRST_EGG_SDS = 7  # Fewer than 3 females in a million million start further from the mean.
NEVER = 10**6  # A day beyond any season.
STAGES_TO: dict[Marker, int] = {"hatching": 1, "fledging": 2, "independence": 2}


class SeasonTables(NamedTuple):
    """What the kernels take. A day is an index from the calendar's first day.

    As they are laid out, the first five have an axis of draws in front. `one_draw` removes it.
    """

    first_egg: np.ndarray  # [day]; adds up to the breeding propensity
    survival: np.ndarray  # [attempt, trial, day of first egg, or one for all days]
    renesting: np.ndarray  # [failed, fledged or (if apart) lost a brood; attempt; day it ended]
    female_survival: Any
    last_egg: Any  # No re-nest begins later.
    stage_trials: tuple[int, int, int]  # 0, the trials to hatching, and all of them
    stage_lag: tuple[int, int]  # a failure at trial k, from 0, ends on day k + lag of the nest
    fledging_day: int
    wait: tuple[int, int]  # after failure, after success
    build: tuple[int, int]  # shortest, longest
    max_broods: int  # 0 for no limit

    def active(self) -> np.ndarray:
        """The chance that a nest is active after each trial: [attempt, day of first egg, trial]."""
        return np.cumprod(self.survival.swapaxes(1, 2), axis=2) * np.ones((len(self.first_egg), 1))

    def failure_days(self) -> np.ndarray:
        """The day of the nest on which a failure at each trial ends it."""
        _, hatching, trials = self.stage_trials
        return np.arange(trials) + np.where(np.arange(trials) < hatching, *self.stage_lag)

    def shortest_cycle(self) -> int:
        """The fewest days from one first egg to the next."""
        failing, fledging = self.stage_lag[0] + self.wait[0], self.fledging_day + self.wait[1]
        return min(failing, fledging) + self.build[0]


@register_jitable
def one_draw(t: SeasonTables, i: int) -> SeasonTables:
    drawn = t.first_egg[i], t.survival[i], t.renesting[i], t.female_survival[i], t.last_egg[i]
    return SeasonTables(
        *drawn, t.stage_trials, t.stage_lag, t.fledging_day, t.wait, t.build, t.max_broods
    )


@dataclass(frozen=True)
class Calendar:
    """The tables of one class of female, over the `days` on which a nest can begin."""

    species: Species
    days: np.ndarray
    by_draw: SeasonTables
    parasitised: float
    attempts: list[Species]  # The species as it is for each attempt.

    @cached_property
    def tables(self) -> SeasonTables:
        """Those of a species that is not drawn."""
        return one_draw(self.by_draw, 0)

    def young_per_nest(self, marker: Marker, reaching: np.ndarray) -> np.ndarray:
        """Expected young at the marker for each nest begun, given the share `reaching` it."""
        young = (mean_young(own, marker, self.days, self.parasitised) for own in self.attempts)
        return reaching * _by_attempt(young)

    def young_and_recruits(self, lasts: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """Young counted, and young alive next season, for each nest begun on each day.

        `lasts[attempt, stage, day]` is the chance that such a nest lasts to the end of that stage.
        """
        species, marker = self.species, self.species.count_young_at
        young = self.young_per_nest(marker, lasts[..., STAGES_TO[marker] - 1, :])
        if not (population := species.population):
            return young, None
        # Lambda counts young where first-year survival takes over, so no death counts twice.
        stage = STAGES_TO[population.first_year_from]
        dates = self.days + self.by_draw.stage_trials[stage]
        survival = value_of(species, population.first_year_survival, dates)
        draws = len(self.by_draw.first_egg)
        survival = _by_attempt(
            survival * first_year_change(own, self.days, draws) for own in self.attempts
        )
        return young, survival * self.young_per_nest(
            population.first_year_from, lasts[..., stage - 1, :]
        )

    def demography(self, recruits: Any) -> Demography:
        """From the young of both sexes per female that live to the next season."""
        rates = self.species.population
        assert rates
        daughters = recruits / 2 * self.immature_survival() ** (rates.age - 1)
        return Demography(value_of(self.species, rates.adult_survival), daughters, rates.age)

    def immature_survival(self) -> Any:
        rates = self.species.population
        assert rates
        return value_of(self.species, rates.immature_survival or rates.adult_survival)

    def with_own_young(self, nests: np.ndarray, lasts: np.ndarray) -> float | None:
        """Of these nests, those that fledge any of the host's young; None without a parasite."""
        if not self.species.parasitism:
            return None
        return float(np.sum(nests * lasts[:, 1] * (1 - self.brood_sizes("fledging")[..., 0])))

    def brood_sizes(self, marker: Marker | None = None) -> np.ndarray:
        """[attempt, day, young]."""
        marker = marker or self.species.count_young_at
        sizes = [brood_sizes(own, marker, self.days, self.parasitised) for own in self.attempts]
        most = max(own.shape[1] for own in sizes)
        return np.stack([np.pad(own, ((0, 0), (0, most - own.shape[1]))) for own in sizes])

    def most_attempts(self) -> int:
        """An upper bound on one female's attempts."""
        possible = (len(self.days) - 1) // self.by_draw.shortest_cycle() + 1
        return max(min(possible, self.species.max_attempts or possible), len(self.attempts))

    def nests_by_attempt(self, begun: np.ndarray) -> np.ndarray:
        """From nests[attempt, day], with those of the later attempts, which are alike, added up."""
        last = len(self.attempts) - 1
        later = begun[..., last:, :].sum(axis=-2, keepdims=True)
        return np.concatenate([begun[..., :last, :], later], axis=-2) if last else later


def _by_attempt(values: Iterable[Any]) -> Any:
    """Numbers, or arrays whose last axis is days, with an axis of attempts before that."""
    first, *later = map(np.atleast_1d, values)
    return np.stack(np.broadcast_arrays(first, *later), axis=-2) if later else first[..., None, :]


def lay_out(species: Species, draws: int = 1) -> list[tuple[np.ndarray, Calendar]]:
    """For one class of female: each kind of nest's share in each draw, and its calendar."""
    rules, whole = RULES[species.rules], species.whole_days
    mean, sd = species.first_egg_day.mean, species.first_egg_day.sd
    half_range = FIRST_EGG_SDS * sd
    first, last = math.floor(mean + 0.5 - half_range), math.floor(mean + 0.5 + half_range)
    endings = np.arange(first, _last_egg(species, last) + whole.nest + 1)
    days = endings[: -whole.nest]

    first_egg = _rounded_normal(mean - first, sd, last - first, len(days))
    not_abandoned, parasitised = parasitism_by_age(species)
    attempts = species.by_attempt()
    by_attempt = [daily_survival(own, days, draws) for own in attempts]
    shares, survival = by_attempt[0][0], _by_attempt(daily for _, daily in by_attempt)
    if species.parasitism:
        survival *= not_abandoned[..., None]
    survival = np.ascontiguousarray(survival.transpose(0, 2, 3, 1, 4))  # [kind, draw, attempt, ...]
    last_egg = species.renesting.last_egg_day
    tables = SeasonTables(
        first_egg=np.full((draws, 1), value_of(species, species.breeding_propensity)) * first_egg,
        survival=survival[0],
        renesting=_renesting(species, endings, draws),
        female_survival=np.full(draws, np.ravel(value_of(species, species.female_daily_survival))),
        last_egg=np.full(draws, NEVER if last_egg is None else last_egg - first),
        stage_trials=(0, whole.egg, whole.nest),
        stage_lag=(1 - rules.days_gained, 1 - 2 * rules.days_gained),
        fledging_day=max(whole.nest - 2 * rules.days_gained, 0),
        wait=whole.wait,
        build=whole.build,
        max_broods=species.max_broods or 0,
    )
    if tables.shortest_cycle() < 1:
        raise InputError(
            f"Under rules: {species.rules} an attempt can end on the day it began, so a female "
            "would never get to the next day. Make the waits or build_days at least 1."
        )
    nests = [tables._replace(survival=own) for own in survival]
    if species.renesting.all_year:
        nests = [_for_a_year(own, mean - first) for own in nests]
    return [
        (shares[i], Calendar(species, days, t, parasitised, attempts)) for i, t in enumerate(nests)
    ]


def _for_a_year(t: SeasonTables, start: float) -> SeasonTables:
    """End the season so that a female who never stops makes one year's nests, in the long run.

    The calendar opens with a fresh nest, which a year in her life would not. By the renewal
    theorem, that is worth E[cycle^2] / 2 E[cycle] days. This correction is ours.
    """
    ends = -np.diff(t.survival[:, -1].cumprod(axis=1).mean(axis=2), prepend=1, append=0)
    cycles = np.append(t.failure_days() + t.wait[0], t.fledging_day + t.wait[1]) + np.mean(t.build)
    last = start + YEAR - ends @ cycles**2 / (2 * ends @ cycles)
    return t._replace(last_egg=np.floor(last).astype(int))


@kernel()
def _rounded_normal(mean: float, sd: float, last: int, days: int) -> np.ndarray:
    """The chance of each day from 0 to `last`, which take the tails, then zeros."""
    chances, before = np.zeros(days), 0.0
    for day in range(last + 1):
        by_then = 0.5 * math.erfc((mean - day - 0.5) / (sd * math.sqrt(2))) if day < last else 1.0
        chances[day], before = by_then - before, by_then
    return chances


def _last_egg(species: Species, last_start: int) -> int:
    whole, renesting = species.whole_days, species.renesting
    gap = max(whole.wait) + whole.build[1]
    last = renesting.last_chance + gap
    if species.max_attempts:
        last = min(last, last_start + (species.max_attempts - 1) * (whole.nest + gap))
    if renesting.last_egg_day is not None:
        last = min(last, renesting.last_egg_day)
    elif renesting.all_year:
        last = min(last, species.first_egg_day.mean + YEAR)
    return max(last_start, math.ceil(min(last + 1, limits.SEASON_DAYS)))


def _renesting(species: Species, days: np.ndarray, draws: int) -> np.ndarray:
    """[draw, fate, attempt, day]."""
    rules, by_attempt = RULES[species.rules], species.renesting.by_attempt
    if most := species.max_attempts:
        by_attempt = [*(by_attempt + by_attempt[-1:] * most)[: most - 1], 0.0]
    curves, waits = species.renesting.by_fate, species.whole_days.wait
    table = np.empty((draws, len(curves), len(by_attempt), len(days)))
    for fate, curve in enumerate(curves):
        if fate == 0 or rules.decides_after_wait or curve is not curves[fate - 1]:
            when = days + waits[fate % 2] - 1 if rules.decides_after_wait else days
            if curve.steps and curve.form == "as_given":
                chance = curve.on(when, species.first_egg_day.mean, rules.chance)
            else:
                chance = rules.chances(curve.on(when, species.first_egg_day.mean, rules.value))
        table[:, fate] = chance[..., None, :]
    if by_attempt != [1.0]:
        table *= np.array(by_attempt)[:, None]
    return table
