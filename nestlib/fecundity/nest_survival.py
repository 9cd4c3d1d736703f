"""A species' nest survival as a daily table, however its file gives it. The rules are ours:

s = nest success^(1 / days), or as typed or fitted
s = s^h, where the hazard ratio h makes any change that is given as `plus` or `times`
s = (1 - risk_multiplier * (1 - s)) * (1 - the share of nests lost to that day's events)
"""

from functools import partial
from typing import Any

import numpy as np

from nestlib.dates import YEAR
from nestlib.fecundity.estimates import Change, Estimate, after_changes
from nestlib.fecundity.rules import RULES, Rules, value_of
from nestlib.fecundity.species import Species
from nestlib.overrides import SURVIVAL


def daily_survival(
    species: Species, days: np.ndarray, draws: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """Each kind of nest's share[kind, draw], and survival[kind, trial, draw, day of first egg].

    The last axis has one place if the date makes no difference.
    """
    shares, survival = _as_given(species, days, draws)
    for change in _changes(species):
        _make_change(change, species, shares, survival)
    multiplier = species.daily_survival.risk_multiplier
    for _, length, start, end in _stages(species):
        trials = survival[:, start:end]
        if multiplier != 1:
            trials[:] = np.maximum(1 - multiplier * (1 - trials), 0)
        if length != end - start:  # So that the stage's success is that of its true length.
            trials **= length / (end - start)
    for event in filter(None, species.events.values()):
        ages = np.arange(species.whole_days.nest)[:, None, None]
        that_day = (days + ages - event.day) % YEAR == 0
        survival *= 1 - value_of(species, event.nests_lost) * that_day
    return shares, survival


def _stages(species: Species) -> list[tuple[str, float, int, int]]:
    """Each stage that has any days: its name, its true length, and the range of its trials."""
    whole = species.whole_days
    stages = [("egg", species.egg_days, 0, whole.egg)]
    if whole.nest > whole.egg:
        stages.append(("nestling", species.nestling_days, whole.egg, whole.nest))
    return stages


def _as_given(species: Species, days: np.ndarray, draws: int) -> tuple[np.ndarray, np.ndarray]:
    rules, given, whole = RULES[species.rules], species.daily_survival, species.whole_days
    success = species.nest_success
    stages = "egg", "nestling", "both"
    rates = [getattr(block, stage, None) for block in (given, success) for stage in stages]
    dated = any(species.events.values()) or any(rate and rate.by_date for rate in rates)
    shares, survival = np.ones((1, draws)), np.empty((1, whole.nest, draws, 1))
    if given.fitted:
        shares, fitted = given.fitted(days, whole.egg, whole.nest - whole.egg)
        survival = rules.chances(fitted)
    elif given.records:
        raise ValueError("This species names a file of records. Load it with load_species.")
    if dated and survival.shape[-1] == 1:
        survival = survival.repeat(len(days), axis=-1)
    for stage, length, start, end in _stages(species):
        trials = survival[:, start:end]
        own, daily = getattr(success, stage, None), getattr(given, stage)
        if success and not daily and (rate := own or success.both):
            root = 1 / (length if own else species.nest_days)
            trials[:] = rules.chances(value_of(species, rate, days) ** root)
        elif rate := daily or given.both:
            dates = days + np.arange(start, end)[:, None, None] if rate.by_date else days
            read = partial(_in_a_year, rules, length if daily else species.nest_days)
            trials[:] = species.value_on(dates, rate, read)
    return shares, survival


def _changes(species: Species) -> list[Change]:
    return [change for change in species.changes.values() if change.key[0] in SURVIVAL]


def _logs(change: Change, species: Species, survival: np.ndarray) -> tuple[slice, np.ndarray]:
    """The trials that a change is to, and the log of their daily survival or of their success."""
    stages = [stage for stage in _stages(species) if change.key[1:] in ((), stage[:1])]
    trials = slice(stages[0][2], stages[-1][3])
    # A rate of exactly 0 or 1 could not be moved by a power.
    survival[:, trials] = survival[:, trials].clip(1e-12, 1 - 1e-14)
    if change.key[0] == "daily_survival":
        return trials, np.log(survival[:, trials])
    by_stage = [
        length * np.log(survival[:, start:end]).mean(axis=1, keepdims=True)
        for _, length, start, end in stages
    ]
    return trials, np.sum(by_stage, axis=0)


def _make_change(
    change: Change, species: Species, shares: np.ndarray, survival: np.ndarray
) -> None:
    """Multiply every hazard by the one ratio that gives the changed mean over kinds of nest.

    The log of that mean is convex in the ratio, so Newton's method from 0 cannot overshoot.
    """
    trials, logs = _logs(change, species, survival)
    weights = shares[:, None, :, None]
    wanted = after_changes((weights * np.exp(logs)).sum(axis=0), [change], drawn=True)
    wanted = np.log(wanted.clip(1e-30, 1))
    ratio = np.zeros_like(wanted)
    for _ in range(100):
        parts = weights * np.exp(ratio * logs)
        mean = parts.sum(axis=0)
        excess = np.log(mean) - wanted
        if excess.max() < 1e-13:
            break
        ratio -= excess.clip(0) * mean / (parts * logs).sum(axis=0)
    survival[:, trials] **= ratio


def survival_changed_by(change: Change, species: Species, days: np.ndarray) -> np.ndarray:
    """The estimates of daily survival or of nest success on which this change acts."""
    shares, survival = _as_given(species, days, 1)
    changes = _changes(species)
    for earlier in changes[: changes.index(change)]:
        _make_change(earlier, species, shares, survival)
    _, logs = _logs(change, species, survival)
    return (shares[:, None, :, None] * np.exp(logs)).sum(axis=0)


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
