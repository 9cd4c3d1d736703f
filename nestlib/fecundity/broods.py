"""How many of a female's own young a nest holds, and what a brood parasite does to it.

    young = clutch * hatch * fledge * (1 - parasitised * (1 - young_kept)) * independence

The rules are ours. A mean of 3.4 young is a mix of broods of 3 and 4, and losses are binomial.
"""

import math
from typing import Any

import numpy as np

from nestlib.fecundity.estimates import Change, Count, after_changes
from nestlib.fecundity.rules import value_of
from nestlib.fecundity.species import Species
from nestlib.fecundity.species_parts import Marker


def parasitism_by_age(species: Species) -> tuple[Any, Any]:
    """Each trial's chance of not being abandoned, and the share of hatching nests parasitised.

    The window closes before hatching and a parasite does not change other risks, so these two
    are all that the season needs to know.
    """
    if not (parasite := species.parasitism):
        return 1.0, 0.0
    risk = value_of(species, parasite.daily_risk)
    abandon = value_of(species, parasite.abandon)
    window = parasite.last_age - parasite.first_age + 1

    def active(days_open: Any) -> Any:
        return np.maximum(1 - (1 - (1 - risk) ** days_open) * abandon, 1e-300)

    ages = np.arange(species.whole_days.nest + 1)[:, None, None]
    lasting = active(np.clip(ages - parasite.first_age, 0, window))
    return lasting[1:] / lasting[:-1], 1 - (1 - risk) ** window / active(window)


def mean_young(
    species: Species, marker: Marker, days: np.ndarray, parasitised: float
) -> np.ndarray | float:
    """Mean young at the marker, in a nest that gets so far, by the day of its first egg."""
    kept, reared = _thinning(species, marker)
    young = _before_losses(species, marker, days) * (1 - parasitised * (1 - kept)) * reared
    return young * species.year_factor.current if species.year_factor else young


def brood_sizes(
    species: Species, marker: Marker, days: np.ndarray, parasitised: float
) -> np.ndarray:
    """The distribution of young in such a nest: [day, young]."""
    mean = np.reshape(_before_losses(species, marker, days), (-1, 1))
    if sizes := species.brood.sizes:
        shares = np.bincount(list(sizes), list(sizes.values()))[None, :] / sum(sizes.values())
        if species.brood.young or _changes_to_young(species):
            shares = _tilted(shares, mean)
    else:
        shares = np.maximum(1 - abs(np.arange(math.ceil(mean.max()) + 1) - mean), 0)
    kept, reared = _thinning(species, marker)
    shares = (1 - parasitised) * shares + parasitised * _each_survives(shares, kept)
    return np.broadcast_to(_each_survives(shares, reared), (len(days), shares.shape[1])).copy()


def _tilted(shares: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """The distribution nearest to these shares that has this mean (exponential tilting)."""
    sizes, tilt = np.arange(shares.shape[1]), np.zeros_like(mean, dtype=float)
    for step in 0.5 ** np.arange(-2.0, 50):  # Bisection.
        tilted = shares * np.exp(tilt * (sizes - mean))
        tilted /= tilted.sum(axis=1, keepdims=True)
        tilt += step * np.sign(mean - tilted @ sizes[:, None])
    return tilted


def _before_losses(species: Species, marker: Marker, days: np.ndarray) -> np.ndarray | float:
    young = young_as_given(species, marker, days)
    if changes := _changes_to_young(species):
        return np.clip(after_changes(young, changes, drawn=True), *Count.bounds)
    return young


def _changes_to_young(species: Species) -> list[Change]:
    """Those that no estimate carries, since the file gives a clutch or brood sizes instead."""
    if species.brood.young:
        return []
    return [change for change in species.changes.values() if change.key == ("brood", "young")]


def young_as_given(species: Species, marker: Marker, days: np.ndarray) -> np.ndarray | float:
    brood = species.brood
    if brood.clutch:
        fledge = None if marker == "hatching" else brood.fledge
        clutch = value_of(species, brood.clutch, days)
        return clutch * value_of(species, brood.hatch) * value_of(species, fledge)
    if brood.young:
        return value_of(species, brood.young, days)
    sizes = brood.sizes or {}
    return sum(size * share for size, share in sizes.items()) / sum(sizes.values())


def _thinning(species: Species, marker: Marker) -> tuple[float, float]:
    """Each young's chance of outliving a parasite in its nest, and of reaching the marker."""
    kept = species.parasitism.young_kept if species.parasitism else None
    reared = species.brood.independence if marker == "independence" else None
    return value_of(species, kept), value_of(species, reared)


def _each_survives(shares: np.ndarray, chance: float) -> np.ndarray:
    sizes = range(shares.shape[1])
    binomial = [
        [math.comb(n, k) * chance**k * (1 - chance) ** max(n - k, 0) for k in sizes] for n in sizes
    ]
    return shares @ np.array(binomial)
