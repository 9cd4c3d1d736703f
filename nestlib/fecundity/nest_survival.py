"""A species' nest survival as a daily table, however its file gives it. The rules are ours:

s = nest success^(1 / days), or as typed or fitted
s = (1 - risk_multiplier * (1 - s)) * (1 - the share of nests lost to that day's events)
"""

from functools import partial
from typing import Any

import numpy as np

from nestlib.dates import YEAR
from nestlib.fecundity.estimates import Estimate
from nestlib.fecundity.rules import RULES, Rules, value_of
from nestlib.fecundity.species import Species


def daily_survival(
    species: Species, days: np.ndarray, draws: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """Each kind of nest's share[kind, draw], and survival[kind, trial, draw, day of first egg].

    The last axis has one place if the date makes no difference.
    """
    rules, given, whole = RULES[species.rules], species.daily_survival, species.whole_days
    success, events = species.nest_success, [event for event in species.events.values() if event]
    stages = "egg", "nestling", "both"
    rates = [getattr(block, stage, None) for block in (given, success) for stage in stages]
    dated = bool(events) or any(rate and rate.by_date for rate in rates)
    shares, survival = np.ones((1, draws)), np.empty((1, whole.nest, draws, 1))
    if given.fitted:
        shares, fitted = given.fitted(days, whole.egg, whole.nest - whole.egg)
        survival = rules.chances(fitted)
    elif given.records:
        raise ValueError("This species names a file of records. Load it with load_species.")
    if dated and survival.shape[-1] == 1:
        survival = survival.repeat(len(days), axis=-1)
    for stage, length, start, end in (
        ("egg", species.egg_days, 0, whole.egg),
        ("nestling", species.nestling_days, whole.egg, whole.nest),
    ):
        if start == end:
            continue
        trials = survival[:, start:end]
        own, daily = getattr(success, stage, None), getattr(given, stage)
        if success and not daily and (rate := own or success.both):
            root = 1 / (length if own else species.nest_days)
            trials[:] = rules.chances(value_of(species, rate, days) ** root)
        elif rate := daily or given.both:
            dates = days + np.arange(start, end)[:, None, None] if rate.by_date else days
            read = partial(_in_a_year, rules, length if daily else species.nest_days)
            trials[:] = species.value_on(dates, rate, read)
        if given.risk_multiplier != 1:
            trials[:] = np.maximum(1 - given.risk_multiplier * (1 - trials), 0)
        if length != end - start:  # So that the stage's success is that of its true length.
            trials **= length / (end - start)
    for event in events:
        that_day = (days + np.arange(whole.nest)[:, None, None] - event.day) % YEAR == 0
        survival *= 1 - rules.value(event.nests_lost) * that_day
    return shares, survival


def _in_a_year(rules: Rules, days: float, rate: Estimate) -> Any:
    """Success is not linear in a daily rate, so the average year's rate is not the mean rate."""
    if rate.varies_by_year and rate.new_year is None:
        return rules.chances(rate.in_average_year(days))
    return rules.chance(rate)


def hatchlings_fledging(species: Species, days: np.ndarray, draws: int = 1) -> np.ndarray:
    """The chance that a hatchling fledges: [draw, day of its nest's first egg]."""
    egg_days = species.whole_days.egg
    shares, survival = daily_survival(species, days, draws)
    # Where no nest hatches, the nestling stage's own rates still say what would follow.
    hatched = shares[..., None] * np.maximum(survival[:, :egg_days].prod(axis=1), 1e-100)
    chance = (hatched * survival[:, egg_days:].prod(axis=1)).sum(axis=0) / hatched.sum(axis=0)
    mother_lives = value_of(species, species.female_daily_survival) ** species.nestling_days
    return chance * mother_lives * value_of(species, species.brood.fledge)


def first_year_change(species: Species, days: np.ndarray, draws: int = 1) -> np.ndarray | float:
    """What multiplies a first-year survival that was measured from hatching, under other inputs.

    It holds the deaths of nestlings, so it must follow any change in those.
    """
    if not species.measured_under:
        return 1.0
    now, then = (
        hatchlings_fledging(kind, days, draws) for kind in (species, species.measured_under)
    )
    return np.where(then > 0, now / np.where(then > 0, then, 1), 1)
