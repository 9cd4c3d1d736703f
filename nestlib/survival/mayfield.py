"""Mayfield's (1961) estimate of nest success from exposure."""

from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, model_validator

from nestlib.errors import InputError
from nestlib.schema import Block, Days, Positive, Text, Whole, key_error

Z95 = 1.959963984540054


def with_interval(estimate: np.ndarray, se: np.ndarray) -> dict[str, np.ndarray]:
    """The columns of a table of normal estimates."""
    return {"estimate": estimate, "se": se, "low": estimate - Z95 * se, "high": estimate + Z95 * se}


def _by_cause(losses: Any) -> Any:
    return losses if isinstance(losses, dict) else {"all causes": losses}


class Exposure(Block):
    exposure: Positive
    """Nest-days under watch (egg-days, for eggs)."""
    losses: Annotated[dict[Text, Whole], BeforeValidator(_by_cause)]
    """Losses in that time: one number, or `{cause: number}`."""

    @property
    def lost(self) -> int:
        return sum(self.losses.values())

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.lost > self.exposure:
            raise key_error("losses", f"{self.lost} losses cannot fit in {self.exposure:g} days.")
        return self


class Stage(Exposure):
    days: Days
    """Length of the stage."""


class Hatching(Block):
    eggs: Whole
    """Eggs present at hatching time."""
    hatched: Whole
    """Young that came from them."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.eggs == 0 or self.hatched > self.eggs:
            raise key_error("hatched", "needs at least one egg, and no more young than eggs.")
        return self


@dataclass(frozen=True)
class Proportion:
    """An estimated probability, with its standard error and 95% interval.

    Products and powers of independent proportions carry their uncertainty along: the standard
    error by the delta method, and the interval by combining the distances to each limit on the
    log scale (Zou and Donner's method), which stays sound when nothing was lost.
    """

    estimate: float
    se: float
    low: float
    high: float

    @classmethod
    def of(cls, successes: float, trials: float) -> "Proportion":
        """The binomial estimate with Wilson's score interval."""
        p, pad = successes / trials, Z95**2 / trials
        reach = np.sqrt(pad * p * (1 - p) + pad**2 / 4)
        low, high = np.clip((p + pad / 2 + np.array([-reach, reach])) / (1 + pad), 0, 1)
        return cls(p, float(np.sqrt(p * (1 - p) / trials)), float(low), float(high))

    def _repr_html_(self) -> str:
        return (
            f"<b>{self.estimate:.4f}</b> (standard error {self.se:.4f}; 95% interval"
            f" {self.low:.4f} to {self.high:.4f})"
        )

    def __pow__(self, days: float) -> "Proportion":
        slope = days * self.estimate ** (days - 1) if self.se else 0.0
        return Proportion(self.estimate**days, slope * self.se, self.low**days, self.high**days)

    def __mul__(self, other: "Proportion") -> "Proportion":
        estimate = self.estimate * other.estimate
        se = float(np.hypot(self.se * other.estimate, other.se * self.estimate))
        if self.low * other.low * estimate == 0:
            return Proportion(estimate, se, 0.0, self.high * other.high)
        down = np.hypot(*(np.log(p.estimate / p.low) for p in (self, other)))
        up = np.hypot(*(np.log(p.high / p.estimate) for p in (self, other)))
        return Proportion(estimate, se, estimate * np.exp(-down), min(estimate * np.exp(up), 1.0))


def mayfield(losses: float, exposure: float) -> Proportion:
    """Daily survival from exposure (Mayfield 1961), with Wilson's interval::

        s = 1 - losses / exposure        se = sqrt(s (1 - s) / exposure)

    Powers and products of the result carry its uncertainty along.

    Parameters
    ----------
    losses
        Nests lost.
    exposure
        Nest-days watched.

    Examples
    --------
    >>> import nestlib
    >>> round((nestlib.mayfield(losses=35, exposure=878) ** 14).estimate, 3)
    0.566
    """
    if not 0 <= losses <= exposure or exposure <= 0:
        raise InputError(
            f"{losses:g} losses in {exposure:g} nest-days give no daily survival. "
            "Exposure must be above 0, and losses from 0 up to the exposure."
        )
    return Proportion.of(exposure - losses, exposure)


def mayfield_chain(
    incubation: Stage, nestling: Stage, eggs: Exposure, hatching: Hatching
) -> pd.DataFrame:
    """Each step from daily survival to the chance that an egg yields a fledgling.

    The column `rounded` follows Mayfield, who rounds daily rates to three decimals and every
    other figure to two before he uses it in the next step.

    Nest success is s^days for incubation, times the same for nestlings (Mayfield 1961).

    Parameters
    ----------
    incubation, nestling
        Each has `days`, `exposure` and `losses`.
    eggs
        The `exposure` and `losses` of single eggs.
    hatching
        The `eggs` at hatching time, and how many `hatched`.

    Examples
    --------
    >>> import nestlib
    >>> cell = {"parameter_file": "../params/mayfield_1961.yaml"}
    >>> k = nestlib.Inputs("mayfield_1961", cell).open(quietly=True).inputs
    >>> chain = nestlib.mayfield_chain(k.incubation, k.nestling, k.eggs, k.hatching)
    >>> float(chain.estimate["nest_success"].round(2))
    0.43
    """
    daily = [mayfield(part.lost, part.exposure) for part in (incubation, nestling, eggs)]
    hatch = Proportion.of(hatching.hatched, hatching.eggs)

    def chain(rates: list[Any], hatch: Any, carry: Any) -> dict[str, Any]:
        nest, brood = rates[0] ** incubation.days, rates[1] ** nestling.days
        own_egg = rates[2] ** incubation.days
        egg = carry(nest) * carry(own_egg)
        return {
            "incubation_survival": nest,
            "nestling_survival": brood,
            "nest_success": carry(nest) * carry(brood),
            "individual_egg_survival": own_egg,
            "egg_survival": egg,
            "hatching": hatch,
            "egg_to_fledging": carry(egg) * carry(hatch) * carry(brood),
        }

    steps = chain(daily, hatch, lambda step: step)
    table = pd.DataFrame(list(steps.values()), index=pd.Index(steps, name="step"))
    rounded_rates = [round(rate.estimate, 3) for rate in daily]
    table["rounded"] = pd.Series(chain(rounded_rates, hatch.estimate, lambda step: round(step, 2)))
    return table
