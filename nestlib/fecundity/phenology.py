"""The season through time: when nests begin, when females re-nest, and what they are doing."""

import numpy as np
import pandas as pd

from nestlib.fecundity.calendar import Calendar
from nestlib.fecundity.exact import calendars, follow
from nestlib.fecundity.observed import observed_windows
from nestlib.fecundity.season import Season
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


def observed_by_day(observed: Observed) -> pd.DataFrame:
    """As `first_eggs_by_day`, with each window's nests spread evenly over its days."""
    nests, edges = observed_windows(observed)
    known = np.array(observed.first_eggs_by_attempt or np.zeros((0, len(nests))))
    rows = np.vstack([known, np.maximum(nests - known.sum(axis=0), 0)])
    daily = np.repeat(100 * rows / nests.sum() / np.diff(edges), np.diff(edges), axis=1)
    return _by_attempt(daily[:-1], np.arange(edges[0], edges[-1])).assign(
        **{"Not known": daily[-1]}
    )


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
    active = np.pad(tables.active(), ((0, 0), (0, 0), (1, 0)), constant_values=1)
    begun = calendar.nests_by_attempt(flow.begun)
    nests = np.zeros((2, length))
    for age in range(tables.fledging_day):
        trials = np.searchsorted(ends, age, side="right")
        share = (begun * active[..., trials]).sum(axis=0) * tables.female_survival**age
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


def renesting_curves(species: Species) -> pd.DataFrame:
    mean, curves = species.first_egg_day.mean, species.renesting.by_fate
    days = np.arange(round(mean) - 20, round(mean) + 365)
    names = ["After failure", "After success", "After losing a brood"]
    if all(curve is curves[0] for curve in curves) and species.renesting.last_egg_day is None:
        names = ["After any attempt"]
    table = pd.DataFrame(
        {name: curve.on(days, mean) for name, curve in zip(names, curves, strict=False)}, days
    )
    if (last_egg := species.renesting.last_egg_day) is not None:
        whole = species.whole_days
        for fate, name in enumerate(table):
            in_time = last_egg - whole.wait[fate % 2] - days[:, None] >= np.arange(
                whole.build[0], whole.build[1] + 1
            )
            table[name] *= in_time.mean(axis=1)
    last = max(days[table.max(axis=1) > 0.005].max(initial=0) + 10, mean + 40)
    return table.loc[:last].rename_axis("End of the attempt (date)")
