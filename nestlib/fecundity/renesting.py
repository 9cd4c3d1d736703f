"""Re-nesting curves: the chance that a female tries again, by the day her attempt ended.

A curve is a table of steps, or is logistic as in White et al. (2023):

    chance = peak / (1 + exp((day - midpoint) / width))
"""

import math
from dataclasses import replace
from operator import attrgetter
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from nestlib import limits
from nestlib.dates import YEAR
from nestlib.fecundity.estimates import Fitted, Rate, Reader, after_changes, pick
from nestlib.options import DateOrder
from nestlib.overrides import AFTER, SOURCES, one_rate_as_steps
from nestlib.schema import (
    Block,
    Day,
    Days,
    FractionalDay,
    Positive,
    Probability,
    declare,
    key_error,
)

NEGLIGIBLE = 1e-6  # A logistic curve never reaches 0, and the season has to end.
EVERY_TENTH_DAY = np.arange(-YEAR, limits.SEASON_DAYS, 10.0)
SELDOM = 0.05  # The low step ends where the curve stays below this share of its peak.


def logistic_curve(days: np.ndarray, midpoint: Any, width: Any, peak: Any) -> np.ndarray:
    curve = (1 + np.tanh((midpoint - days) / (2 * width))) / 2
    return np.where(curve < NEGLIGIBLE, 0.0, peak * curve)


class Logistic(Block):
    midpoint: FractionalDay = declare("day by which {block} has halved")
    """The day on which re-nesting has fallen to half of its peak."""
    width: Annotated[Positive, Field(le=100)] = declare("width of the fall in {block}", unit="days")
    """The curve declines from 90% to 10% of its peak in 4.4 times this many days."""
    peak: Rate = declare("{block} at its peak", default=1, validate_default=True)
    """Re-nesting early in the season."""


class Curve(Block):
    steps: dict[Day, Rate] | None = declare(
        "{block}, from each day of the year", default=None, min_length=1
    )
    """Rates that each apply from their day on, such as `{1 May: 0.9, 20 June: 0.5, 10 July: 0}`.

    End with a 0. The first rate also applies before its day.
    """
    logistic: Logistic | None = declare("{block}", default=None)
    """A curve that falls smoothly."""
    file: Path | None = declare("file with the curve of {block}", default=None)
    """A curve as a table of `day` and `probability`, or as the NetLogo model's 365 probabilities.
    """
    marked_females: Path | None = declare("{block} of marked females", default=None)
    """Fit the curve to a table of attempts, with `end_date` and `renested` (yes or no).

    See [how curves are fitted](methods.md#re-nesting-curves).
    """
    moult_dates: Path | None = declare("file of moult dates", default=None)
    """Fit the curve to a column of the dates on which females began to moult."""
    moult_lag: Days = declare("days from the last nest to moult", default=0)
    """Days from the end of a female's last attempt to the start of her moult."""
    first_egg_dates: Path | None = declare("file of first-egg dates", default=None)
    """Fit the curve to a column of first eggs, from nests found with even effort through the
    season.
    """
    dates: DateOrder | None = None
    """How to read 03/05/2021 in those files, where they do not settle it."""
    form: Literal["as_given", "high_step", "low_step"] = "as_given"
    """Reduce the curve to one of White et al.'s two step functions."""
    fitted: Fitted | None = Field(None, exclude=True)

    @classmethod
    def expand(cls, value: Any) -> Any:
        return one_rate_as_steps(value)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if len(self.given(*SOURCES)) != 1 and not (self.fitted or self.covered()):
            instead = "" if type(self) is Curve else " Or give last_egg_day."
            raise ValueError(f"needs exactly one of {', '.join(SOURCES)}.{instead}")
        return self

    def covered(self) -> bool:
        """Whether other curves leave this one with nothing to say."""
        return False

    def on(
        self, days: np.ndarray, first_egg_day: float, read: Reader = attrgetter("point")
    ) -> np.ndarray:
        """The probability on each day. The low step averages from `first_egg_day` on."""
        if self.form == "as_given":
            return self._as_given(days, read)
        season = np.arange(math.floor(first_egg_day + 0.5), limits.SEASON_DAYS)
        curve = self._as_given(season, read)
        peak, high = curve.max(axis=-1, keepdims=True), self.form == "high_step"
        floor = np.where(peak > 0.5, 0.5, peak / 2) if high else SELDOM * peak
        last = np.where(curve >= floor, season, season[0]).max(axis=-1, keepdims=True)
        level = peak > 0 if high else curve.mean(axis=-1, where=season <= last, keepdims=True)
        return np.where(days <= last, level, 0.0)

    def _as_given(self, days: np.ndarray, read: Reader) -> np.ndarray:
        if self.fitted and self.fitted.changes:
            peak = self.fitted(EVERY_TENTH_DAY).max(axis=-1, keepdims=True)
            new_peak = after_changes(peak, self.fitted.changes, drawn=True).clip(0, 1)
            return self.fitted(days) * new_peak / np.maximum(peak, NEGLIGIBLE)
        if self.fitted:
            return self.fitted(days)
        if shape := self.logistic:
            return logistic_curve(days, shape.midpoint, shape.width, read(shape.peak))
        if steps := self.steps:
            starts = sorted(steps)
            values = [read(steps[day]) for day in starts]
            return pick(values, np.array(starts[1:]).searchsorted(days, "right"))
        if self.given(*SOURCES):
            raise ValueError("This curve names a file. Load the species with load_species.")
        return np.ones(len(days))  # Only last_egg_day stops her.

    def in_form(self, form: str) -> Self:
        """The curve, and any within it, reduced to a step."""
        inner = {key: part.in_form(form) for key, part in self if isinstance(part, Curve)}
        return self.model_copy(update={"form": form, **inner})

    def later(self, days: int) -> Self:
        """The same curve, so many days later."""
        moved: dict[str, Any] = {
            key: part.later(days) for key, part in self if isinstance(part, Curve)
        }
        if fitted := self.fitted:
            moved["fitted"] = replace(fitted, predict=lambda b, on: fitted.predict(b, on - days))
        if shape := self.logistic:
            moved["logistic"] = shape.model_copy(update={"midpoint": shape.midpoint + days})
        if self.steps:
            moved["steps"] = {day + days: rate for day, rate in self.steps.items()}
        return self.model_copy(update=moved)

    def closes(self) -> float:
        """A day from which no female re-nests, or infinity."""
        if self.steps:
            last = max(self.steps)
            return math.inf if self.steps[last].point else last
        if shape := self.logistic:
            return shape.midpoint - shape.width * math.log(NEGLIGIBLE)
        still_open = self._as_given(EVERY_TENTH_DAY, attrgetter("point")) > 0
        return float(np.where(still_open, EVERY_TENTH_DAY, -YEAR).max()) + 10


class Renesting(Curve):
    after_failure: Curve | None = declare(
        "re-nesting after a failure", default=None, unset="the main curve", main=True
    )
    """The share of females that lay a replacement clutch after a failure. Without this or a curve,
    all of them do.

    It may be a curve itself, and takes the place of the main curve.
    It cannot be fitted to moult or first-egg dates.
    """
    after_success: Curve | None = declare(
        "re-nesting after a success", default=None, unset="the main curve", main=True
    )
    """The share of females that nest again after raising a brood. Without this or a curve, all of
    them do.

    It may be a curve itself, and takes the place of the main curve.
    It cannot be fitted to moult or first-egg dates.
    """
    after_brood_loss: Curve | None = declare(
        "re-nesting after losing a brood", default=None, unset="as after a failure"
    )
    """A rate or a curve for a female whose nest failed with young in it.

    For a precocial species, give the days of brood care as `nestling_days`.
    """
    last_egg_day: Day | None = declare("last day on which a nest is begun", default=None, main=True)
    """No re-nesting attempt begins after this day. With no curve, she always re-nests until then.
    """
    by_attempt: list[Probability] = Field(default=[1.0], min_length=1, max_length=limits.ATTEMPTS)
    """Multiplies the chance after the first attempt, the second, and so on. The last value applies
    to all later attempts.

    `[1, 0.5]` halves the chance after her second and later attempts.
    """

    @model_validator(mode="after")
    def _dates_settle_one_curve(self) -> Self:
        for key in self.given(*AFTER):
            if dated := getattr(self, key).given("moult_dates", "first_egg_dates"):
                problem = (
                    "these dates cannot give separate curves for failure and success. Put this"
                    " key directly under renesting."
                )
                raise key_error(f"{key}.{dated[0]}", problem)
        return self

    def covered(self) -> bool:
        others = (self.after_failure and self.after_success) or self.last_egg_day is not None
        return bool(others and not self.given(*SOURCES))

    def later(self, days: int) -> Self:
        last = None if self.last_egg_day is None else self.last_egg_day + days
        return super().later(days).model_copy(update={"last_egg_day": last})

    @property
    def by_fate(self) -> tuple[Curve, ...]:
        """`curves`, and the curve after the loss of a brood if that has its own."""
        return (*self.curves, self.after_brood_loss) if self.after_brood_loss else self.curves

    @property
    def last_chance(self) -> float:
        """A day from which no female re-nests after any fate, or infinity."""
        return max(curve.closes() for curve in {id(c): c for c in self.by_fate}.values())

    @property
    def all_year(self) -> bool:
        """Whether she re-nests alike on every date, so that a year stands for the season."""
        rates = []
        for curve in self.by_fate:
            if not curve.steps or self.last_egg_day is not None:
                return False
            steps = iter(curve.steps.values())
            rates.append(next(steps).point)
            if any(rate.point != rates[-1] for rate in steps):
                return False
        return any(rates)

    @property
    def curves(self) -> tuple[Curve, Curve]:
        """The curves after failure and after success."""
        return self.after_failure or self, self.after_success or self
