"""Mayfield (1961): from exposure to fledglings per egg, and why nests found late mislead.

daily survival s = 1 - losses / exposure        survival over a stage = s^days
"""

from collections.abc import Sequence
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, model_validator

from nestlib.schema import Block, Days, Positive, Text, Whole, declare, key_error
from nestlib.survival.proportion import Proportion
from nestlib.survival.rates import mayfield


def _by_cause(losses: Any) -> Any:
    return losses if isinstance(losses, dict) else {"all causes": losses}


Losses = Annotated[dict[Text, Whole], BeforeValidator(_by_cause)]


class Exposure(Block):
    exposure: Positive = declare("egg-days watched")
    """Egg-days watched."""
    losses: Losses = declare("eggs lost from living nests", whole=True)
    """Eggs lost from nests that lived on: one number, or `{cause: number}`."""

    @property
    def lost(self) -> int:
        return sum(self.losses.values())

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.lost > self.exposure:
            raise key_error(
                "losses",
                f"the losses ({self.lost}) cannot be more than the days of exposure"
                f" ({self.exposure:g}).",
            )
        return self


class Stage(Exposure):
    exposure: Positive = declare("nest-days watched in {block}")
    """Nest-days watched."""
    losses: Losses = declare("nests lost in {block}", whole=True)
    """Nests lost: one number, or `{cause: number}`."""
    days: Days = declare("days of {block}")
    """The length of the stage."""


class Hatching(Block):
    eggs: Whole = declare("eggs present at hatching time")
    """Eggs present at hatching time."""
    hatched: Whole = declare("young that came from them")
    """Young that came from those eggs."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.eggs == 0 or self.hatched > self.eggs:
            raise key_error("hatched", "needs at least one egg, and no more young than eggs.")
        return self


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


def simulate_discovery(
    stages: Sequence[tuple[int, float]],
    *,
    latest_found: int | None = None,
    unfinished: float = 0.0,
    nests: int,
    studies: int,
    seed: int,
) -> pd.DataFrame:
    """Three estimates of nest success from each of many made-up studies with daily visits.

    This is Mayfield's (1961) argument. A nest enters the records only if it is active when found.

    Parameters
    ----------
    stages
        The days and the daily survival of each stage.
    latest_found
        Nests are come upon at any age from 0 to this. By default, until the day before
        fledging.
    unfinished
        The share whose watch is due to stop on a random day. Apparent success is spared this.
    nests, studies, seed
        The nests in each study, the number of studies, and their seed.

    Examples
    --------
    >>> import nestlib
    >>> found = nestlib.simulate_discovery([(25, 0.96)], nests=200, studies=500, seed=1)
    >>> found.mean().round(2).tolist()  # The truth is 0.96 ** 25, or 0.36.
    [0.57, 0.36, 0.36]
    """
    rng = np.random.default_rng(seed)
    alive = _alive(stages)
    length, shape = len(alive), (studies, nests)
    survived = np.searchsorted(-alive, -rng.random(shape))
    found = rng.integers(
        0, length if latest_found is None else min(latest_found + 1, length), shape
    )
    watched_to = np.where(rng.random(shape) < unfinished, rng.integers(found, length), length)

    recorded = survived >= found
    lost = recorded & (survived < watched_to)
    last_day = np.minimum(survived + 1, watched_to)

    def from_exposure(used: np.ndarray) -> np.ndarray:
        success, start = np.ones(studies), 0
        for days, _ in stages:
            end = start + days
            exposure = (np.clip(last_day, start, end) - np.clip(found, start, end)) * used
            losses = lost & (start <= survived) & (survived < end)
            success *= (1 - losses.sum(axis=1) / exposure.sum(axis=1)) ** days
            start = end
        return success

    with np.errstate(invalid="ignore"):  # A tiny study may never see one of the stages.
        apparent = (survived == length).sum(axis=1) / recorded.sum(axis=1)
        known = from_exposure(lost | (recorded & (watched_to == length)))
        found_by = {"Apparent success": apparent, "Exposure, unknown fates dropped": known}
        return pd.DataFrame(found_by | {"Exposure, all nests": from_exposure(recorded)})


def spread(estimates: pd.DataFrame) -> pd.DataFrame:
    """Each method's mean over simulated studies, and the range that holds 95% of them."""
    ends = {"low": estimates.quantile(0.025), "high": estimates.quantile(0.975)}
    return pd.DataFrame({"estimate": estimates.mean(), **ends}).rename_axis("method")


def expected_apparent_success(stages: Sequence[tuple[int, float]]) -> pd.DataFrame:
    """Apparent and true success in a very large study, by the latest age at which nests are found.

    With A(d) the share still active at age d, it is A(n) over the mean of A(0) to A(latest).
    """
    active = np.append(1, _alive(stages))
    with np.errstate(invalid="ignore"):
        apparent = active[-1] / (np.cumsum(active[:-1]) / np.arange(1, len(active)))
    return pd.DataFrame({"Apparent": apparent, "True": active[-1]})


def _alive(stages: Sequence[tuple[int, float]]) -> np.ndarray:
    days, rates = zip(*stages, strict=True)
    return np.cumprod(np.repeat(rates, days))
