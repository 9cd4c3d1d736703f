"""Compensation by re-nesting: the season at other levels of nest success (White et al. 2023).

The break-even point is ours. It is the nest success S that solves lambda(S) = 1.
"""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from nestlib.errors import InputError
from nestlib.fecundity.estimates import replaced
from nestlib.fecundity.exact import Means, class_shares, mean_season, means_if, over_classes
from nestlib.fecundity.species import Species
from nestlib.population.sensitivity import Change


def compensation(species: Species, nest_success: Iterable[float]) -> pd.DataFrame:
    """Attempts, broods, fecundity and lambda (`growth`) at each nest success.

    Both stages get the one daily rate that gives that success. Any losses to events, parasitism
    or the female's death come on top. A row is empty where the season would never end.

    This is Figure 4 of White et al. (2023), for any species.

    Parameters
    ----------
    species
        As `load_species` gives it.
    nest_success
        The levels to try, from 0 to 1.

    Examples
    --------
    >>> import nestlib
    >>> bird = nestlib.load_species("params/species/yellowhammer.yaml")
    >>> nestlib.compensation(bird, [0.1, 0.5])["attempts"].round(2).tolist()
    [3.17, 2.47]
    """
    index = pd.Index(list(nest_success), name="nest_success")
    return pd.DataFrame([means_if(species.anchored(), _with_one_rate(s)) for s in index], index)


def with_fixed_attempts(species: Species, attempts: float, brood_factor: float = 1) -> Means:
    """The deterministic model, F = y S N: each female that breeds makes so many `attempts`.

    Nest success S, the young per successful nest y and all survival are the species' own, except
    that y is multiplied by `brood_factor`.
    """
    season = over_classes(species)
    own = season.means()
    scale = attempts * breeding_share(species) / own.attempts
    growth = np.nan
    if cycle := season.life_cycle:
        growth = float(cycle._replace(daughters=cycle.daughters * scale * brood_factor).growth)
    fecundity = own.fecundity * scale * brood_factor
    return Means(own.attempts * scale, own.broods * scale, fecundity, growth)


def breeding_share(species: Species) -> float:
    """The share of females that nest at all."""
    rates = [kind.breeding_propensity for _, kind in species.classes]
    return float(np.dot(class_shares(species), [rate.point if rate else 1 for rate in rates]))


def break_even(species: Species, *, before_events: bool = False) -> float | None:
    """The least nest success at which lambda reaches 1, or None if none is enough.

    Like `Season.nest_success`, it is after losses to events, parasitism and the female's death.
    It is found with one daily rate. Where the species' own pattern of risk by stage and date
    matters so much that this would contradict its lambda, that pattern is scaled instead.

    Parameters
    ----------
    species
        It needs a `population` block.
    before_events
        Give the success before those losses, which is the value to type as `nest_success`.

    Examples
    --------
    >>> import nestlib
    >>> bird = nestlib.load_species("params/species/yellowhammer.yaml")
    >>> round(nestlib.break_even(bird), 3)
    0.326
    """
    if not species.population:
        raise InputError("Lambda needs a population block, with adult and first-year survival.")
    now, anchored = mean_season(species), species.anchored()
    needed = _least_enough(anchored, _with_one_rate)
    enough_now = needed and now.broods / now.attempts >= _success(anchored, needed)
    if bool(enough_now) != (now.growth >= 1):
        needed = _least_enough(anchored, _with_safety)
    if needed is None:
        return None
    return _success(
        anchored, (lambda kind: without_events(needed(kind))) if before_events else needed
    )


def success_before_events(species: Species) -> float | None:
    """Nest success without events, parasitism or deaths of females; None if there are none."""
    if not other_losses(species):
        return None
    return _success(species, without_events)


def success_at_risk(species: Species, times: float) -> float:
    """The season's nest success, if every daily risk were so many times as great."""
    return _success(species, _with_safety(1 / (1 + times)))


def other_losses(species: Species) -> list[str]:
    """The losses of nests that come on top of `daily_survival` or `nest_success`."""
    kinds = [kind for _, kind in species.classes]
    losses = {
        "events": any(event for kind in kinds for event in kind.events.values()),
        "parasitism": any(kind.parasitism for kind in kinds),
        "deaths of females": any(kind.female_daily_survival for kind in kinds),
    }
    return [name for name, present in losses.items() if present]


def without_events(kind: Species) -> Species:
    return kind.model_copy(update={"events": {}, "parasitism": None, "female_daily_survival": None})


def _success(species: Species, change: Change) -> float:
    found = means_if(species, change)
    return found.broods / found.attempts


def _least_enough(species: Species, at: Callable[[float], Change]) -> Change | None:
    """The change at which lambda first reaches 1, as a level runs from 0 to 1."""

    def excess(level: float) -> float:
        return float(np.nan_to_num(means_if(species, at(level)).growth)) - 1

    levels = np.linspace(0, 1, 21)
    first = next((i for i, level in enumerate(levels) if excess(level) >= 0), None)
    if first is None:
        return None
    return at(brentq(excess, levels[first - 1], levels[first], xtol=1e-9) if first else 0.0)


def _with_one_rate(nest_success: float) -> Change:
    return lambda kind: kind.with_nest_success(nest_success)


def _with_safety(safety: float) -> Change:
    """A change to every daily risk, which is left as it is at a safety of one half."""
    times, key = (1 - safety) / max(safety, 0.01), ("daily_survival", "risk_multiplier")
    return lambda kind: replaced(kind, key, times * kind.daily_survival.risk_multiplier)
