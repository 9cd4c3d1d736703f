"""The season through time: when nests begin, what females are doing, and what was observed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from nestlib.chi_squared import ChiSquared, pooled_chi_squared
from nestlib.fecundity.calendar import Calendar, calendars
from nestlib.fecundity.exact import follow
from nestlib.fecundity.season import Distribution, Season, initiation_period
from nestlib.fecundity.species import Species
from nestlib.fecundity.species_parts import Observed

ATTEMPTS = ["First attempt", "Second", "Third or later"]


def first_eggs_by_day(season: Season) -> pd.DataFrame:
    """Percent of all nests begun on each day, by attempt, without the season's empty tails."""
    table = _by_attempt(100 * season.first_eggs / season.first_eggs.sum(), season.days)
    by_then = table.sum(axis=1).cumsum()
    return table[(by_then > 0.01) & (by_then.shift(fill_value=0) < 99.99)]


def _by_attempt(nests: np.ndarray, days: np.ndarray) -> pd.DataFrame:
    columns = [nests[:1], nests[1:2], nests[2:]]
    table = {name: part.sum(axis=0) for name, part in zip(ATTEMPTS, columns, strict=True)}
    return pd.DataFrame(table, pd.Index(days, name="day"))


def observed_windows(observed: Observed) -> tuple[np.ndarray, np.ndarray]:
    """The nests seen in each window, and the first day of each window and of the one after."""
    starts, nests = np.array(sorted((observed.first_eggs or {}).items())).T
    end = 2 * starts[-1] - starts[-2] if observed.last_day is None else observed.last_day + 1
    return nests, np.append(starts, end)


def observed_by_day(observed: Observed) -> pd.DataFrame:
    """As `first_eggs_by_day`, with each window's nests spread evenly over its days."""
    nests, edges = observed_windows(observed)
    known = np.array(observed.first_eggs_by_attempt or np.zeros((0, len(nests))))
    rows = np.vstack([known, np.maximum(nests - known.sum(axis=0), 0)])
    daily = np.repeat(100 * rows / nests.sum() / np.diff(edges), np.diff(edges), axis=1)
    return _by_attempt(daily[:-1], np.arange(edges[0], edges[-1])).assign(
        **{"Not known": daily[-1]}
    )


def observed_patterns(observed: Observed) -> dict[str, float]:
    """Those figures of White et al.'s Table 2 that the observations give."""
    found = {"initiation_period": initiation_period(*observed_windows(observed))}
    if seen := observed.attempts:
        attempts = Distribution(np.bincount(list(seen), list(seen.values())) / sum(seen.values()))
        found |= {"attempts": attempts.mean, "attempts_sd": attempts.sd}
        found |= {f"percent_{n}_attempt{'s' * (n > 1)}": 100 * attempts.share(n) for n in (1, 2, 3)}
    return found


@dataclass(frozen=True)
class DateTest:
    """The largest gap between two cumulative shares, and nests that the model rules out."""

    distance: float
    p_value: float
    impossible: int


def compare_first_eggs(season: Season, observed: Observed, *, seed: int = 1) -> DateTest:
    """Kolmogorov and Smirnov's D at the edges of the observed windows.

    The usual tables do not hold for binned counts, so P comes from 9,999 samples of as many
    nests from the model, binned alike. The end windows take the model's tails.
    """
    nests, edges = observed_windows(observed)
    window = np.searchsorted(edges[1:-1], season.days, side="right")
    shares = (
        np.bincount(window, season.first_eggs.sum(axis=0), len(nests)) / season.first_eggs.sum()
    )
    chances = shares.round(10)  # Rounding noise in an empty window would shift the random stream.
    drawn = np.random.default_rng(seed).multinomial(nests.sum(), chances / chances.sum(), 9999)
    samples = np.vstack([nests, drawn])
    gaps = abs(np.cumsum(samples / nests.sum() - shares, axis=1)).max(axis=1)
    return DateTest(gaps[0], float(np.mean(gaps >= gaps[0] - 1e-12)), nests[shares < 1e-6].sum())


def compare_attempts(season: Season, observed: Observed) -> tuple[pd.DataFrame, ChiSquared]:
    """Females by their number of attempts: observed, and expected of so many."""
    seen = observed.attempts or {}
    table = pd.DataFrame(
        {"Observed": pd.Series(seen), "Expected": pd.Series(season.attempts.shares)}
    )
    table = table.fillna(0).sort_index().loc[0 if 0 in seen else 1 :].rename_axis("Attempts")
    table["Expected"] *= table["Observed"].sum() / table["Expected"].sum()
    return table[table.sum(axis=1) > 0.05], pooled_chi_squared(table["Observed"], table["Expected"])


def initiation_period_sd(
    season: Season, *, females: int, seed: int, whole_days: bool = False
) -> float:
    """The sd of the initiation period over 10,000 bootstrap samples of so many females' nests.

    A sample's two centiles are order statistics, so they are drawn without drawing its nests.
    White et al. take centiles of `whole_days`, which adds the noise of rounding.
    """
    by_then = np.append(0, np.cumsum(season.first_eggs.sum(axis=0))) / season.first_eggs.sum()
    nests = females * season.attempts.mean
    first, second = np.random.default_rng(seed).random((2, 10_000))
    early = betaincinv(0.1 * nests, 0.9 * nests + 1, first)
    late = early + (1 - early) * betaincinv(0.8 * nests, 0.1 * nests + 1, second)
    start, end = np.interp([early, late], by_then, np.arange(len(by_then)))
    if whole_days:
        start, end = np.floor(start), np.floor(end)
    return float(np.std(end - start, ddof=1))


def female_states(species: Species) -> pd.DataFrame:
    """The share of females in each state at the end of each day."""
    parts = [share * _states(calendar) for share, calendar in calendars(species)]
    days = pd.RangeIndex(
        min(p.index[0] for p in parts), max(p.index[-1] for p in parts) + 1, name="day"
    )
    table = sum(part.reindex(days, method="nearest") for part in parts)
    settled = table[["Finished", "Dead", "Not breeding"]].sum(axis=1)
    started = table["Not started"] + table["Not breeding"] < 1 - 1e-4
    return table[started.shift(-1, fill_value=True) & (settled.shift(fill_value=0) < 1 - 1e-4)]


def _states(calendar: Calendar) -> pd.DataFrame:
    tables, flow = calendar.tables, follow(calendar)
    length, egg_days = len(flow.quit), tables.stage_trials[1]
    ends = tables.failure_days()
    active = np.pad(tables.active(), ((0, 0), (1, 0)), constant_values=1)
    nests = np.zeros((2, length))
    for age in range(tables.fledging_day):
        trials = np.searchsorted(ends, age, side="right")
        share = flow.nests * active[:, trials] * tables.female_survival**age
        nests[int(trials >= egg_days), age : age + len(share)] += share

    started = np.cumsum(np.pad(tables.first_egg, (0, length - len(tables.first_egg))))
    finished, dead = np.cumsum(flow.quit), np.zeros(length)
    for day in range(1, length):
        breeding = started[day - 1] - finished[day - 1] - dead[day - 1]
        dead[day] = dead[day - 1] + (1 - tables.female_survival) * breeding
    states = {
        "Not started": started[-1] - started,
        "On eggs": nests[0],
        "With nestlings": nests[1],
        "Between nests": started - nests.sum(axis=0) - finished - dead,
        "Finished": finished,
        "Dead": dead,
        "Not breeding": 1 - started[-1],
    }
    return pd.DataFrame(states, calendar.days[0] + np.arange(length)).clip(lower=0)
