"""Inputs that may be uncertain: a number with its standard error, or a fitted model.

A rate's error is normal on the logit scale and a count's on the log scale, with the sd
se * |d link / d value| (the delta method). A fitted model's coefficients are multivariate normal.

Once `drawn`, an input reads as a column with a row for each draw. It broadcasts against the days,
so the arithmetic that lays out one season lays out many.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from nestlib import limits
from nestlib.fecundity.years import (
    NODES,
    WEIGHTS,
    count_in_year,
    expit,
    logit,
    net_sd,
    rate_in_year,
    variance_ratio,
    widest_sd,
    with_same_success,
)
from nestlib.notices import Notice
from nestlib.overrides import CHANGES
from nestlib.schema import (
    Block,
    Day,
    KeyPath,
    Kind,
    NotNegative,
    Number,
    declare,
    if_percentage,
    key_error,
    whole,
)

# From a value to the scale on which its error is normal, back again, and the first one's slope.
LINKS: dict[str, tuple[Callable[..., Any], Callable[..., Any], Callable[[float], float]]] = {
    "logit": (logit, expit, lambda p: 1 / (p * (1 - p))),
    "log": (np.log, np.exp, lambda x: 1 / x),
    "plain": (np.positive, np.positive, lambda x: 1.0),
}
ENTRIES = ("by_date", "by_attempt")  # Each of these holds an estimate for each of its entries.
FORMS = ("value", "logit", "log", *ENTRIES)


class Estimate(Block):
    """A number, with the sampling error of the study that measured it."""

    kind = Kind.ESTIMATE
    natural_link: ClassVar[str] = "plain"
    bounds: ClassVar[tuple[float, float]] = (-math.inf, math.inf)

    value: Number | None = None
    """The estimate itself.

    Its error is taken as normal on the logit scale for a rate, and the log scale for a count.
    """
    logit: Number | None = None
    """The estimate's logit, in place of `value`, with `se` on that scale."""
    log: Number | None = None
    """The estimate's natural logarithm, in place of `value`, with `se` on that scale."""
    se: NotNegative = declare("{block}: standard error", default=0.0)
    """The standard error. It is not the standard deviation among nests."""
    year_sd: NotNegative | None = declare("{block}: sd between years", default=None)
    """The standard deviation between years, without sampling error.

    `value` is then the mean over years.
    """
    years: Annotated[int, whole(3, 1000)] | None = None
    """The number of years from which `se` and `year_sd` were estimated.

    With it, the uncertainty about `year_sd` is included. Without it, `year_sd` is taken as known.
    """
    plus: Number | None = None
    """Adds this to the file's own value, in every draw and year. It may be negative.

    See [A scenario as a change](#a-scenario-as-a-change).
    """
    times: Number | None = None
    """Multiplies the file's own value by this, in every draw and year."""
    changes: tuple["Change", ...] = Field(default=(), exclude=True, repr=False)
    normals: np.ndarray | None = Field(default=None, exclude=True, repr=False)  # [draw, dimension]
    new_year: np.ndarray | None = Field(default=None, exclude=True, repr=False)  # [draw, 1]

    @classmethod
    def expand(cls, value: Any) -> Any:
        if isinstance(value, Estimate):
            return dict(value)
        keys = dict(value) if isinstance(value, Mapping) else {"value": value}
        for how in CHANGES:
            if keys.get(how) is not None:  # A species has taken out those that it can use.
                remedy = "Put it directly under the key of a species' rate or count."
                raise key_error(how, f"cannot be used here. {remedy}")
        if isinstance(attempts := keys.get("by_attempt"), list | tuple):
            keys["by_attempt"] = dict(enumerate(attempts, start=1))
        for table in (name for name in ENTRIES if isinstance(keys.get(name), Mapping)):
            if (sd := keys.pop("year_sd", None)) is not None:  # It holds for every entry.
                own = {
                    k: v if isinstance(v, Mapping) else {"value": v} for k, v in keys[table].items()
                }
                keys[table] = {k: {"year_sd": sd, **entry} for k, entry in own.items()}
        return keys

    @model_validator(mode="after")
    def _in_range(self) -> Self:
        forms = [key for key in FORMS if key in type(self).model_fields]
        given = self.given(*forms)
        if len(given) != 1:
            raise ValueError(f"needs a number, or exactly one of {', '.join(forms)}.")
        if given[0] in ENTRIES:
            for key in ("se", "years"):
                if getattr(self, key):
                    entry = given[0].removeprefix("by_")
                    raise key_error(
                        key, f"with {given[0]}, give each {entry}'s value its own {key}."
                    )
            if given == ["by_attempt"] and sorted(self.table) != [*range(1, len(self.table) + 1)]:
                raise key_error("by_attempt", "must be a list, such as [0.5, 0.3].")
            return self
        low, high = self.bounds
        if self.logit is not None and self.natural_link != "logit":
            raise key_error("logit", "only a probability has a logit. Use value or log.")
        if (self.log or 0) > 20 or not low <= self.point <= high:
            shown = f"{self.point:g}" if self.log is None else f"exp({self.log:g})"
            problem = f"must be from {low:g} to {high:g}, but is {shown}."
            raise ValueError(problem + self._as_proportion(self.value))
        if self.se and self.value in (low, high):
            raise key_error("se", f"a value of exactly {self.value:g} cannot have an se.")
        if self.se and self.natural_link != "plain" and self.normal()[2] > 3:
            problem = f"{self.se:g} is too large to be this value's standard error."
            raise key_error("se", problem + self._as_proportion(self.se))
        self._check_years()
        return self

    def _as_proportion(self, number: float | None) -> str:
        is_plain_rate = self.natural_link == "logit" and self.value is not None
        return if_percentage(number) if is_plain_rate else ""

    def _check_years(self) -> None:
        if self.years and (self.year_sd is None or not self.se):
            raise key_error("years", "needs both se and year_sd. Add them, or remove years.")
        if not self.varies_by_year:
            return
        if self.value is None:
            raise key_error("year_sd", "needs the mean over years, written as value.")
        rate = self.natural_link == "logit"
        most = widest_sd(self.value) if rate else 2 * self.value
        if (self.year_sd or 0) > most:
            problem = f"{self.year_sd:g} is too large for a mean of {self.value:g}"
            remedy = f"It can be {most:.2g} at most.{self._as_proportion(self.year_sd)}"
            raise key_error("year_sd", f"{problem}. {remedy}")

    @property
    def table(self) -> dict[int, "Estimate"]:
        """Its entries by date or by attempt; none if it is one number."""
        return getattr(self, "by_date", None) or getattr(self, "by_attempt", None) or {}

    @property
    def varies_by_year(self) -> bool:
        return bool(self.year_sd or self.years)

    @property
    def point(self) -> float:
        if not self.changes:
            return self.unchanged
        return float(np.clip(after_changes(self.unchanged, self.changes), *self.bounds))

    @property
    def unchanged(self) -> float:
        """The estimate before any `plus` or `times`."""
        if self.value is not None:
            return self.value
        if self.log is not None:
            return math.exp(self.log)
        return 1 / (1 + math.exp(min(-(self.logit or 0), 700)))

    def normal(self) -> tuple[str, float, float]:
        """The scale on which the error is normal, and the mean and sd there."""
        if self.value is None:
            link = "logit" if self.log is None else "log"
            return link, getattr(self, link), self.se
        to_link, _, slope = LINKS[self.natural_link]
        return self.natural_link, to_link(self.value), self.se * slope(self.value)

    def _moved(self) -> tuple[str, Any, float]:
        """As `normal`, around each draw if there are any."""
        link, centre, sd = self.normal()
        if self.normals is None:
            return link, centre, sd
        most = math.log(self.bounds[1]) if link == "log" else math.inf
        error = sd * self.normals[:, :1] * np.sqrt(self._variance_ratio)
        centre = np.minimum(centre + error, most)
        if self.new_year is not None:
            to_link, from_link, _ = LINKS[link]
            centre = to_link(
                np.clip(
                    self._in_year(from_link(centre), self.new_year), 1e-9, self.bounds[1] - 1e-9
                )
            )
        return link, centre, sd

    @property
    def _variance_ratio(self) -> Any:
        if not self.years or self.normals is None:
            return 1.0
        return variance_ratio(self.years, self.normals[:, 1:])

    def _in_year(self, mean: Any, normals: np.ndarray) -> Any:
        in_year = rate_in_year if self.natural_link == "logit" else count_in_year
        return in_year(mean, self.sd_between_years(self._variance_ratio), normals)

    def sd_between_years(self, variance_ratio: Any) -> Any:
        """`year_sd`, if the yearly estimates really vary so many times as much as they did."""
        sd = self.year_sd or 0.0
        return net_sd(sd, max((self.years or 0) * self.se**2 - sd**2, 0), variance_ratio)

    def in_average_year(self, days: float) -> Any:
        """For a daily rate: the one that gives the mean over years of its success in `days`."""
        daily = with_same_success(self._in_year(self.current, NODES), days)
        return _number_or_column(daily)

    @property
    def current(self) -> Any:
        """The estimate, or its draws."""
        if self.normals is None:
            return self._changed(self.unchanged)
        link, centre, _ = self._moved()
        return self._changed(LINKS[link][1](centre))

    def _changed(self, values: Any) -> Any:
        """A draw or a year that a change takes out of range is held at the limit."""
        if not self.changes:
            return values
        return np.clip(after_changes(values, self.changes, drawn=True), *self.bounds)

    def with_changes(self, changes: tuple["Change", ...]) -> Self:
        return self.model_copy(update={"changes": changes})

    @property
    def mean(self) -> Any:
        """The mean over the error's distribution."""
        if not self.se:
            return self.current
        link, centre, sd = self._moved()
        return _number_or_column(self._changed(LINKS[link][1](centre + sd * NODES)) @ WEIGHTS)

    def share_exceeded(self, values: np.ndarray) -> Any:
        """The share of these values that the true one is expected to be above."""
        from scipy.special import ndtr  # Here, because a species loads faster without it.

        link, centre, sd = self._moved()
        if self.changes:  # They make a straight line, which is followed back.
            at_0, at_1 = (after_changes(end, self.changes, drawn=True) for end in (0, 1))
            values = np.clip((values - at_0) / np.maximum(at_1 - at_0, 1e-12), *self.bounds)
        with np.errstate(divide="ignore"):
            return _number_or_column(ndtr((centre - LINKS[link][0](values)) / sd).mean(axis=-1))

    @property
    def dimensions(self) -> int:
        """How many standard normal numbers one draw takes."""
        return 2 if self.years else int(self.se > 0)

    @property
    def source(self) -> str:
        """Equal for two uses of one measurement, which therefore share its error."""
        return repr(self.normal())

    def drawn(self, normals: np.ndarray, new_year: np.ndarray | None = None) -> Self:
        """The estimate as each row of standard normal numbers would have it, or its new year."""
        return self.model_copy(update={"normals": normals, "new_year": new_year})

    def scaled(self, factor: float) -> Self:
        return self.model_copy(update={"value": self.point * factor, "se": 0.0, "changes": ()})

    def varying_like(self, other: "Estimate") -> Self:
        """With another estimate's variation between years, kept equal on the logit or log scale."""
        if self.value is None or self.value in self.bounds or not other.year_sd:
            return self
        slope = LINKS[self.natural_link][2]
        sd = other.year_sd * slope(other.point) / slope(self.value)
        return self.model_copy(update={"year_sd": sd})

    def on(self, days: np.ndarray, read: "Reader") -> Any:
        """The value on each day: one number, unless it varies with date."""
        by_date = getattr(self, "by_date", None)
        if not by_date:
            return read(self)
        dates = sorted(by_date)
        place = np.interp(days, dates, range(len(dates)))
        values = [read(by_date[date]) for date in dates]
        before, after = (pick(values, end(place).astype(int)) for end in (np.floor, np.ceil))
        return before + place % 1 * (after - before)


Reader = Callable[[Estimate], Any]


def _number_or_column(values: np.ndarray) -> Any:
    return values[:, None] if np.ndim(values) else float(values)


class Change(Estimate):
    """The size of a `plus` or a `times`, which is the same in all years."""

    how: ClassVar[str]
    written: tuple[Any, ...] = Field(default=(), exclude=True)  # The keys above it in the file.

    @model_validator(mode="after")
    def _is_one_size(self) -> Self:
        if self.value is None or self.year_sd is not None:
            raise ValueError("must be a number, or {value: ..., se: ...}.")
        return self

    @property
    def name(self) -> str:
        return ".".join(map(str, (*self.written, self.how)))

    @property
    def scenario(self) -> str | None:
        return str(self.written[1]) if self.written[0] == "scenarios" else None

    @property
    def age_class(self) -> str | None:
        path = self.written[2:] if self.scenario else self.written
        return str(path[1]) if path[0] == "age_classes" else None

    @property
    def key(self) -> KeyPath:
        """The input that it changes."""
        variants = [name for name in (self.scenario, self.age_class) if name is not None]
        return tuple(str(name) for name in self.written[2 * len(variants) :] if name != "both")


class Plus(Change):
    how = "plus"


class Times(Change):
    how = "times"
    natural_link = "log"
    bounds = (0.0, 1000.0)


def after_changes(values: Any, changes: Iterable[Change], drawn: bool = False) -> Any:
    """With each change made in turn, at its estimated size or at its `drawn` sizes."""
    for change in changes:
        size = change.current if drawn else change.point
        values = values + size if change.how == "plus" else values * size
    return values


def pick(values: list[Any], index: np.ndarray) -> np.ndarray:
    """`values[index]`, where some values may be columns of draws."""
    if all(isinstance(value, float) for value in values):
        return np.array(values).take(index)
    table = np.column_stack(np.broadcast_arrays(*values))
    return table[np.arange(len(table))[:, None], index]


class Rate(Estimate):
    natural_link = "logit"
    bounds = (0.0, 1.0)


class Count(Estimate):
    natural_link = "log"
    bounds = (0.0, limits.BROOD_SIZE)


class YearFactor(Count):
    """It multiplies the young, and is 1 on average. So it adds variation and nothing else."""

    @model_validator(mode="after")
    def _is_one(self) -> Self:
        if self.value != 1:
            raise ValueError("must have a value of 1, as in {value: 1, year_sd: 0.2}.")
        return self


class DatedRate(Rate):
    by_date: dict[Day, Rate] | None = Field(None, min_length=1)
    """An estimate for each of several dates.

    Only for keys that are called *dated* below. Write `{day: estimate}`. Values are joined by
    straight lines, and are constant before the first day and after the last.
    """


class DatedCount(Count):
    by_date: dict[Day, Count] | None = Field(None, min_length=1)
    """An estimate for each of several dates."""


class AttemptRate(Rate):
    by_attempt: dict[int, Rate] | None = Field(None, min_length=1, max_length=limits.ATTEMPTS)
    """A list of estimates, for first nests, second nests and so on."""


class NestRate(DatedRate):
    by_attempt: dict[int, DatedRate] | None = Field(None, min_length=1, max_length=limits.ATTEMPTS)
    """A list of estimates, for first nests, second nests and so on.

    Only for nest survival and the brood. The last value applies to all later attempts.
    """


class NestCount(DatedCount):
    by_attempt: dict[int, DatedCount] | None = Field(None, min_length=1, max_length=limits.ATTEMPTS)
    """A list of estimates, for first nests, second nests and so on."""


@dataclass(frozen=True, eq=False)
class Fitted:
    """Probabilities from a fitted model, whose coefficients are uncertain together.

    Calling it passes the coefficients, then its own arguments, to `predict`.
    """

    coefficients: np.ndarray
    covariance: np.ndarray
    predict: Callable[..., Any]
    source: str = ""  # As an `Estimate`'s. It seeds the draws, so must not vary with rounding.
    evidence: Any = None  # The fit itself, for a report to show.
    notices: tuple[Notice, ...] = ()  # What was read and fitted, and any warnings about that.
    varies_by_year: bool = False
    changes: tuple[Change, ...] = ()  # To the peak of a re-nesting curve.

    def with_changes(self, changes: tuple[Change, ...]) -> Self:
        return replace(self, changes=changes)

    def __call__(self, *arguments: Any) -> Any:
        return self.predict(self.coefficients, *arguments)

    @property
    def dimensions(self) -> int:
        return len(self.covariance)

    def drawn(self, normals: np.ndarray, new_year: np.ndarray | None = None) -> Self:
        """A new year's normal number comes after the coefficients."""
        drawn = self.coefficients + normals @ np.linalg.cholesky(self.covariance).T
        return replace(
            self, coefficients=drawn if new_year is None else np.hstack([drawn, new_year])
        )

    def scaled(self, factor: float) -> "Fitted":
        return replace(self, predict=lambda *arguments: factor * self.predict(*arguments))


@dataclass(frozen=True, eq=False)
class FittedKinds(Fitted):
    """Fitted survival for several kinds of nest. `predict` gives their shares and their rates."""

    def scaled(self, factor: float) -> "FittedKinds":
        def predict(*arguments: Any) -> Any:
            shares, rates = self.predict(*arguments)
            return shares, factor * rates

        return replace(self, predict=predict)


def estimates_in(part: Any, path: KeyPath = ()) -> Iterator[tuple[KeyPath, Estimate | Fitted]]:
    """Every estimate and fitted model within a block, with the keys that lead to it."""
    if isinstance(part, Fitted) or (isinstance(part, Estimate) and not part.table):
        yield path, part
    elif isinstance(part, Block | dict):
        for key, value in dict(part).items():
            if key not in ("scenarios", "age_classes", "measured_under", "observed", "changes"):
                yield from estimates_in(value, (*path, key))


def look_up(part: Any, key: str) -> Any:
    """The value at a dotted key, or None if any block on the way is absent."""
    for name in key.split("."):
        part = getattr(part, name, None)
    return part


def replaced(part: Any, path: KeyPath, new: Any) -> Any:
    """A copy of a block with one value changed, unchecked."""
    return all_replaced(part, {path: new})


def all_replaced(part: Any, new: Mapping[KeyPath, Any]) -> Any:
    if () in new:
        return new[()]
    within: dict[Any, dict[KeyPath, Any]] = {}
    for path, value in new.items():
        within.setdefault(path[0], {})[path[1:]] = value
    if isinstance(part, dict):
        return part | {key: all_replaced(part[key], inner) for key, inner in within.items()}
    return part.model_copy(
        update={key: all_replaced(getattr(part, key), inner) for key, inner in within.items()}
    )


def year_key(path: KeyPath) -> KeyPath:
    """The same for the entries of one input, which all have their good years together."""
    within = ("measured_under", "steps", "logistic", "peak", *ENTRIES)
    return tuple(part for part in path if isinstance(part, str) and part not in within)


def with_years_of(theirs: Mapping[KeyPath, Estimate | Fitted], variant: Block) -> Any:
    """The variant, in which each estimate with no `year_sd` varies like the one it replaces."""
    shared = {}
    for path, own in estimates_in(variant):
        if isinstance(own, Estimate) and own.year_sd is None:
            other = theirs.get(path) or theirs.get(_in_force(theirs, path))
            if isinstance(other, Estimate):
                shared[path] = own.varying_like(other)
    return all_replaced(variant, shared)


def _in_force(paths: Iterable[KeyPath], path: KeyPath) -> KeyPath:
    """The input's entry that holds for the attempt and date in `path`; with neither, its last."""
    entries = [entry for entry in paths if year_key(entry) == year_key(path)] or [path]
    for table in ("by_attempt", "by_date", "steps"):
        starts = {entry: start for entry in entries for start in _starts(entry, table)}
        own = _starts(path, table)
        if starts and own:
            begun = [start for start in starts.values() if start <= own[0]]
            latest = max(begun, default=min(starts.values()))
            entries = [entry for entry, start in starts.items() if start == latest]
    return entries[-1]


def _starts(path: KeyPath, table: str) -> list[int]:
    """Its day or attempt in that table, if it has one. An event may have the name of a table."""
    return [start for name, start in pairwise(path) if name == table and isinstance(start, int)]
