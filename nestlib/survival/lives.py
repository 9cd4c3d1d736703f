"""A model's logit on every day of a nest's life, for any date of its first egg."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from nestlib.errors import InputError, suggest
from nestlib.records.nests import NestRecords
from nestlib.records.stages import (
    Days,
    age_at_first_egg,
    days_in_stages,
    lengths_as_watched,
    stage_lengths,
    total_days,
)
from nestlib.survival import terms
from nestlib.survival.fit import SurvivalFit
from nestlib.survival.weather import own_weather, seasons_of

POINTS = 4  # A Gauss rule with so many is exact up to the seventh power.
BINS = 8  # for a number whose effect changes with date, age or stage


@dataclass(frozen=True)
class Lives:
    """Nests in one `group` differ only by a constant on the logit scale: their `deviation`."""

    grid: np.ndarray  # Each group's middle nest: [group, first egg, day, coefficient].
    earliest: int  # The Time of the first of those first eggs.
    group: np.ndarray  # [nest]
    deviation: np.ndarray  # [nest, coefficient]

    @property
    def k(self) -> int:
        return int(self.grid.shape[-1])

    @property
    def days(self) -> int:
        return int(self.grid.shape[2])

    @cached_property
    def varied(self) -> bool:
        """Whether nests begun on one day differ."""
        return len(self.grid) > 1 or bool(self.deviation.any())

    @property
    def dated(self) -> bool:
        return bool(self.grid.shape[1] > 1)

    def index(self, first_egg: np.ndarray) -> np.ndarray:
        """Beyond the grid, effects of date are held level."""
        row = np.rint(first_egg).astype(int) - self.earliest
        return np.minimum(np.maximum(row, 0), self.grid.shape[1] - 1)

    def grid_logits(self, theta: np.ndarray) -> np.ndarray:
        """[group, first egg, day]."""
        return (self.grid.reshape(-1, self.k) @ theta[: self.k]).reshape(self.grid.shape[:3])

    def offsets(self, theta: np.ndarray) -> np.ndarray:
        return self.deviation @ theta[: self.k] + theta[self.k + 1]

    def logits(self, theta: np.ndarray, first_egg: np.ndarray) -> np.ndarray:
        """[nest, possibility, day], for first eggs on these Times."""
        dates = self.index(first_egg if self.dated else first_egg[:, :1])
        return (
            self.grid_logits(theta)[self.group[:, None], dates] + self.offsets(theta)[:, None, None]
        )


def lives_of(
    fit: SurvivalFit, days: Days, first_age: int | None, spells: np.ndarray, at: Mapping[str, Any]
) -> Lives:
    """For nests with the values of these spells, but for those in `at`."""
    records, period = fit.records, total_days(days)
    changing = sorted(
        fit.formula.columns.intersection(records.daily.frame if records.daily else ()) - set(at)
    )
    dated = bool(changing) or "Time" in fit.formula.columns.intersection(
        terms.daily_starts(records)
    )
    first, last = terms.span(records, "Time") if dated else (0, 0)
    earliest = int(np.floor(first)) - dated * period
    starts, age = np.arange(earliest, np.ceil(last) + 1), np.arange(period)
    life = {
        "Time": (starts[:, None] + age).ravel(),
        "NestAge": np.tile(age + age_at_first_egg(records, first_age), len(starts)).astype(float),
    }
    grid = pd.DataFrame(
        {name: life[name] for name in terms.daily_starts(records)}, range(len(starts) * period)
    )
    if "stage" in fit.formula.columns:
        lengths = days_of_stages(records, days, first_age)
        grid["stage"] = np.tile(np.repeat(list(lengths), list(lengths.values())), len(starts))
    grid = grid.drop(columns=list(at), errors="ignore")

    nests = terms.nest_values(records, fit.formula, spells, at)
    group = _groups(nests, fit.formula.interacting({*grid, *changing}))
    middle = len(starts) // 2 * period + period // 2
    if changing:  # A nest keeps the weather of its own place and year.
        season, models = seasons_of(records, spells, changing)
        group = np.unique(group * len(models) + season, return_inverse=True)[1]
        grid = grid.assign(**own_weather(records, models[0], changing, life["Time"]))
    rows = fit.rows(nests, grid.iloc[[middle]])
    order = np.lexsort((rows @ fit.coefficients, group))
    typical = order[np.cumsum(np.bincount(group)) - (np.bincount(group) + 1) // 2]
    designs = (
        np.concatenate(
            [
                fit.rows(
                    nests.iloc[[i]],
                    grid.assign(**own_weather(records, models[season[i]], changing, life["Time"])),
                )
                for i in typical
            ]
        )
        if changing
        else fit.rows(nests.iloc[typical], grid)
    )
    designs = designs.reshape(len(typical), len(starts), period, designs.shape[1])
    return Lives(designs, earliest, group, rows - rows[typical][group])


def days_of_stages(records: NestRecords, days: Days, first_age: int | None) -> dict[str, int]:
    """The days of each stage that was watched, under the records' words."""
    lengths = stage_lengths(records, days, first_age)
    if lengths is None and sum(records.stages.values()) == total_days(days):
        lengths = dict(records.stages)
    lengths = lengths or lengths_as_watched(records, total_days(days))
    known = list(days_in_stages(records)[0])
    for name in (name for name, length in lengths.items() if length and name not in known):
        raise InputError(f"days: the records have no stage {name}. {suggest(name, known)}")
    return lengths


def _groups(nests: pd.DataFrame, names: set[str]) -> np.ndarray:
    keys = [
        pd.qcut(column, BINS, duplicates="drop")
        if column.dtype.kind == "f" and column.nunique() > BINS
        else column
        for name, column in nests.items()
        if name in names
    ]
    return (
        nests.groupby(keys, observed=True).ngroup().to_numpy()
        if keys
        else np.zeros(len(nests), int)
    )


def gauss_rule(values: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A few values and weights with the moments of many (Golub and Welsch 1969).

    >>> [part.round(3).tolist() for part in gauss_rule(np.array([1, 1, 4.0]), np.full(3, 1 / 3))]
    [[1.0, 4.0], [0.667, 0.333]]
    """
    total = weights.sum()
    if np.ptp(values) < 1e-9:
        return values[:1], np.array([total])
    before, now, size = 0 * values, np.sqrt(weights / total), 0.0
    centres, sizes = [], []
    for _ in range(POINTS):  # Lanczos's recurrence, for polynomials orthogonal under the weights.
        centres.append(now @ (values * now))
        after = (values - centres[-1]) * now - size * before
        if (size := float(np.linalg.norm(after))) < 1e-7:
            break
        sizes.append(size)
        before, now = now, after / size
    points, vectors = np.linalg.eigh(np.diag(centres) + np.diag(sizes[: len(centres) - 1], -1))
    return points, total * vectors[0] ** 2
