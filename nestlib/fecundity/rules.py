"""The standard season, and the season as White et al.'s program runs it."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np

from nestlib.fecundity.estimates import Estimate, Reader
from nestlib.fecundity.species import Species


def netlogo_chance(probability: np.ndarray | float) -> np.ndarray:
    """What a probability does in White et al.'s program: min(ceil(1000 p) / 999, 1)."""
    return np.minimum(np.ceil(np.round(1000 * np.asarray(probability), 7)) / 999, 1)


def _mean_netlogo_chance(estimate: Estimate) -> Any:
    if not estimate.se:
        return netlogo_chance(estimate.current)
    return estimate.share_exceeded(np.arange(999) / 1000)


@dataclass(frozen=True)
class Rules:
    """The settings in which White et al.'s program differs from the standard season."""

    value: Reader  # a count or a share
    chance: Reader  # the probability in a random trial
    chances: Callable[[np.ndarray], np.ndarray]  # the same for a fitted or smooth curve
    days_gained: int  # at the start of each stage, whose first trial takes no time
    decides_after_wait: bool


RULES = {
    "standard": Rules(attrgetter("current"), attrgetter("current"), lambda p: p, 0, False),
    "white2023": Rules(attrgetter("mean"), _mean_netlogo_chance, netlogo_chance, 1, True),
}


def value_of(species: Species, estimate: Estimate | None, days: np.ndarray | None = None) -> Any:
    """An input as the species' rules read it, on these days. A share that is not given is 1."""
    if estimate is None:
        return 1.0
    read = RULES[species.rules].value
    return read(estimate) if days is None else species.value_on(days, estimate, read)
