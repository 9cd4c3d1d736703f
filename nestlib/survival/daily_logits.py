"""A model's logit of daily survival on every day of the nesting period, for any date of laying.

To save memory, nests whose logits differ only by a constant share the design of their class:

    logit[nest, day] = design[class, first egg, day] @ b + deviation[nest] @ b + group effect

The layout is ours. It is exact, except that a number which interacts with date, age or stage is
cut into `BINS`, and that beyond `MOST_SEASONS` places and years, like ones share their weather.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from nestlib.errors import InputError
from nestlib.survival import covariates
from nestlib.survival.covariates import own_weather, seasons_of
from nestlib.survival.formula import Formula
from nestlib.survival.stages import days_of_stages
from nestlib.survival.study import Period, total_days

if TYPE_CHECKING:
    from nestlib.survival.fit import SurvivalFit

BINS = 8  # for a number whose effect changes with date, age or stage


class Parameters(NamedTuple):
    """All that is uncertain in a prediction of nest success."""

    coefficients: np.ndarray
    random_sd: float  # Of the random intercepts that are averaged over; 0 if there are none.
    group_effect: float  # Of the one site or year that the prediction is for, if it is for one.
    composition: float  # Sampling error in which nests were found, in standard errors.

    @classmethod
    def of(cls, vector: np.ndarray) -> "Parameters":
        *coefficients, random_sd, group_effect, composition = vector
        return cls(np.array(coefficients), random_sd, group_effect, composition)


BESIDE_COEFFICIENTS = len(Parameters._fields) - 1


@dataclass(frozen=True)
class DailyLogits:
    """Nests of one `design_class` differ only by a constant in the logit: their `deviation`."""

    grid: np.ndarray  # The design of each class's median nest: [class, first egg, day, coefficient]
    earliest: int  # The Time of the first of those first eggs.
    design_class: np.ndarray  # [nest]
    deviation: np.ndarray  # [nest, coefficient]

    @property
    def k(self) -> int:
        return self.grid.shape[-1]

    @property
    def days(self) -> int:
        return self.grid.shape[2]

    @cached_property
    def varied(self) -> bool:
        """Whether nests begun on one day differ."""
        return len(self.grid) > 1 or bool(self.deviation.any())

    @property
    def dated(self) -> bool:
        return self.grid.shape[1] > 1

    def index(self, first_egg: np.ndarray) -> np.ndarray:
        """Beyond the grid, effects of date are held level."""
        row = np.rint(first_egg).astype(int) - self.earliest
        return row.clip(0, self.grid.shape[1] - 1)

    def grid_logits(self, theta: Parameters) -> np.ndarray:
        """[class, first egg, day]."""
        return (self.grid.reshape(-1, self.k) @ theta.coefficients).reshape(self.grid.shape[:3])

    def offsets(self, theta: Parameters) -> np.ndarray:
        return self.deviation @ theta.coefficients + theta.group_effect

    def on_dates(self, first_egg: np.ndarray) -> Callable[[Parameters], np.ndarray]:
        """For first eggs on these Times: the logits[nest, entry age, day], given the parameters."""
        dates = self.index(first_egg if self.dated else first_egg[:, :1])
        cells = self.design_class[:, None] * self.grid.shape[1] + dates
        used, which = np.unique(cells, return_inverse=True)
        design = self.grid.reshape(-1, self.days, self.k)[used].reshape(-1, self.k)

        def logits(theta: Parameters) -> np.ndarray:
            of_class = (design @ theta.coefficients).reshape(len(used), self.days)
            return of_class[which.reshape(cells.shape)] + self.offsets(theta)[:, None, None]

        return logits


def daily_logits(
    fit: "SurvivalFit", days: Period, spells: np.ndarray, at: Mapping[str, Any]
) -> DailyLogits:
    """For nests with the values of these spells, but for those in `at`."""
    study, period = fit.study, total_days(days)
    if not isinstance(period, int | np.integer):
        raise InputError(f"days: give whole days for a prediction, and not {days!r}.")
    weather = sorted(fit.formula.columns & study.weather - set(at))
    daily = covariates.daily_starts(study)
    dated = bool(weather) or "Time" in fit.formula.columns.intersection(daily)
    first, last = covariates.span(study, "Time") if dated else (0, 0)
    earliest = int(np.floor(first)) - dated * period
    starts, age = np.arange(earliest, np.ceil(last) + 1), np.arange(period)
    nest_age = (age + study.first_age).astype(float)
    life = {"Time": (starts[:, None] + age).ravel(), "NestAge": np.tile(nest_age, len(starts))}
    grid = pd.DataFrame({name: life[name] for name in daily}, range(len(starts) * period))
    if "stage" in fit.formula.columns:
        lengths = days_of_stages(study, days)
        grid["stage"] = np.tile(np.repeat(list(lengths), list(lengths.values())), len(starts))
    grid = grid.drop(columns=list(at), errors="ignore")

    nests = covariates.nest_values(study, fit.formula, spells, at)
    design_class = _design_classes(nests, fit.formula, {*grid, *weather})
    middle = len(starts) // 2 * period + period // 2
    if weather:  # A nest keeps the weather of its own place and year.
        season, models = seasons_of(study, spells, weather)
        design_class = np.unique(design_class * len(models) + season, return_inverse=True)[1]
        grid = grid.assign(**own_weather(study, models[0], weather, life["Time"]))
    rows = fit.rows(nests, grid.iloc[[middle]])
    order = np.lexsort((rows @ fit.estimates, design_class))
    typical = order[np.cumsum(np.bincount(design_class)) - (np.bincount(design_class) + 1) // 2]
    if weather:
        own = (own_weather(study, models[season[i]], weather, life["Time"]) for i in typical)
        grids = zip(typical, (grid.assign(**values) for values in own), strict=True)
        designs = np.concatenate([fit.rows(nests.iloc[[i]], days) for i, days in grids])
    else:
        designs = fit.rows(nests.iloc[typical], grid)
    designs = designs.reshape(len(typical), len(starts), period, designs.shape[1])
    return DailyLogits(designs, earliest, design_class, rows - rows[typical][design_class])


def _design_classes(nests: pd.DataFrame, formula: Formula, daily: set[str]) -> np.ndarray:
    keys = []
    names = formula.interacting(daily)
    binned = []
    for column in (nests[name] for name in nests if name in names):
        if column.dtype.kind == "f" and column.nunique() > BINS:
            binned.append(column.name)
            column = pd.qcut(column, BINS, duplicates="drop")
        keys.append(column)
    keys += formula.outcomes(nests[binned])  # No class may lie on both sides of a threshold.
    return covariates.group_numbers(nests, keys)
