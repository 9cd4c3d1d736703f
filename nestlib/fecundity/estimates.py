"""Inputs that may be uncertain: a number with its standard error, or a fitted model."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from nestlib import limits
from nestlib.schema import Block, Day, KeyPath, NotNegative, Number, key_error

# From a value to the scale on which its error is normal, back again, and the first one's slope.
LINKS: dict[str, tuple[Callable[..., Any], Callable[..., Any], Callable[[float], float]]] = {
    "logit": (
        lambda p: np.log(p / (1 - p)),
        lambda x: (1 + np.tanh(x / 2)) / 2,
        lambda p: 1 / (p * (1 - p)),
    ),
    "log": (np.log, np.exp, lambda x: 1 / x),
    "plain": (np.positive, np.positive, lambda x: 1.0),
}
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(31)


class Estimate(Block):
    """A number, with the sampling error of the study that measured it."""

    natural_link: ClassVar[str] = "plain"
    bounds: ClassVar[tuple[float, float]] = (-math.inf, math.inf)

    value: Number | None = None
    """The estimate itself."""
    logit: Number | None = None
    """Its logit, with `se` on that scale."""
    log: Number | None = None
    """Its natural logarithm, with `se` on that scale."""
    se: NotNegative = 0.0
    """Standard error."""

    @classmethod
    def expand(cls, value: Any) -> Any:
        if isinstance(value, Estimate):
            return dict(value)
        return value if isinstance(value, Mapping) else {"value": value}

    @model_validator(mode="after")
    def _in_range(self) -> Self:
        forms = [key for key in type(self).model_fields if key != "se"]
        given = self.given(*forms)
        if len(given) != 1:
            raise ValueError(f"needs a number, or exactly one of {', '.join(forms)}.")
        if given == ["by_date"]:
            if self.se:
                raise key_error("se", "with by_date, give each date's value its own se.")
            return self
        low, high = self.bounds
        if self.logit is not None and self.natural_link != "logit":
            raise key_error("logit", "only a probability has a logit. Use value or log.")
        if (self.log or 0) > 20 or not low <= self.point <= high:
            shown = f"{self.point:g}" if self.log is None else f"exp({self.log:g})"
            raise ValueError(f"must be from {low:g} to {high:g}, but is {shown}.")
        if self.se and self.value in (low, high):
            raise key_error("se", f"a value of exactly {self.value:g} cannot have an se.")
        if self.se and self.natural_link != "plain" and self.normal()[2] > 3:
            raise key_error("se", f"{self.se:g} is too large to be this value's standard error.")
        return self

    @property
    def point(self) -> float:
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

    @property
    def mean(self) -> float:
        """The mean over the error's distribution."""
        if not self.se:
            return self.point
        link, centre, sd = self.normal()
        return float(LINKS[link][1](centre + sd * NODES) @ WEIGHTS / WEIGHTS.sum())

    def exceeds(self, values: np.ndarray) -> np.ndarray:
        """The probability that a draw is above each value."""
        from scipy.special import ndtr  # Here, because `nestlib season` starts faster without it.

        link, centre, sd = self.normal()
        with np.errstate(divide="ignore"):
            return np.asarray(ndtr((centre - LINKS[link][0](values)) / sd))

    @property
    def errors(self) -> int:
        """How many standard normal numbers one draw takes."""
        return int(self.se > 0)

    @property
    def source(self) -> str:
        """Equal for two uses of one measurement, which therefore share its error."""
        return repr(self.normal())

    def drawn(self, normals: np.ndarray) -> Iterator[Self]:
        """The estimate as each row of standard normal numbers would have it."""
        link, centre, sd = self.normal()
        moved = centre + sd * normals[:, 0]
        if link == "log":
            moved = np.minimum(moved, math.log(self.bounds[1]))
        key = "value" if link == "plain" else link
        return (self.model_copy(update={"value": None, key: x, "se": sd}) for x in moved.tolist())

    def scaled(self, factor: float) -> Self:
        return self.model_copy(update={"value": self.point * factor, "se": 0.0})

    def on(self, days: np.ndarray, read: "Reader") -> Any:
        """The value on each day: one number, unless it varies with date."""
        by_date = getattr(self, "by_date", None)
        if not by_date:
            return read(self)
        dates = sorted(by_date)
        return np.interp(days, dates, [read(by_date[date]) for date in dates])


Reader = Callable[[Estimate], float]


class Rate(Estimate):
    natural_link = "logit"
    bounds = (0.0, 1.0)


class Count(Estimate):
    natural_link = "log"
    bounds = (0.0, limits.BROOD_SIZE)


class DatedRate(Rate):
    by_date: dict[Day, Rate] | None = Field(None, min_length=1)
    """`{day: value}`, joined by straight lines and level beyond the ends."""


class DatedCount(Count):
    by_date: dict[Day, Count] | None = Field(None, min_length=1)
    """`{day: value}`, joined by straight lines and level beyond the ends."""


@dataclass(frozen=True, eq=False)
class Fitted:
    """Probabilities from a fitted model, whose coefficients are uncertain together.

    Calling it passes the coefficients, then its own arguments, to `predict`.
    """

    coefficients: np.ndarray
    covariance: np.ndarray
    predict: Callable[..., Any]
    evidence: Any = None  # The fit itself, for a report to show.
    notes: tuple[str, ...] = ()  # What was read and fitted.
    cautions: tuple[str, ...] = ()

    def __call__(self, *arguments: Any) -> np.ndarray:
        return self.predict(self.coefficients, *arguments)

    @property
    def errors(self) -> int:
        return len(self.coefficients)

    @property
    def source(self) -> str:
        return np.array2string(self.coefficients, precision=6)

    def drawn(self, normals: np.ndarray) -> Iterator[Self]:
        rows = self.coefficients + normals @ np.linalg.cholesky(self.covariance).T
        return (replace(self, coefficients=row) for row in rows)

    def scaled(self, factor: float) -> "Fitted":
        return replace(self, predict=lambda *arguments: factor * self.predict(*arguments))


@dataclass(frozen=True, eq=False)
class FittedKinds(Fitted):
    """Fitted survival for several kinds of nest. `predict` gives their shares and their rates."""

    name: str = ""  # Of the fit, since its coefficients are standard normal numbers.

    def kinds(self, *arguments: Any) -> Any:
        return self.predict(self.coefficients, *arguments)

    def __call__(self, *arguments: Any) -> np.ndarray:
        """The mean over the kinds."""
        shares, rates = self.kinds(*arguments)
        return np.tensordot(shares, rates, axes=1)

    @property
    def source(self) -> str:
        return self.name

    def scaled(self, factor: float) -> "FittedKinds":
        def predict(*arguments: Any) -> Any:
            shares, rates = self.predict(*arguments)
            return shares, factor * rates

        return replace(self, predict=predict)


def estimates_in(part: Any, path: KeyPath = ()) -> Iterator[tuple[KeyPath, Estimate | Fitted]]:
    """Every estimate and fitted model within a block, with the keys that lead to it."""
    if isinstance(part, Fitted | Estimate) and not getattr(part, "by_date", None):
        yield path, part
    elif isinstance(part, Block | dict):
        for key, value in dict(part).items():
            if key not in ("scenarios", "age_classes", "measured_under"):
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
