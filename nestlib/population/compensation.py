"""Compensation by re-nesting: the season at other levels of nest success (White et al. 2023).

The break-even point is ours. It is the nest success S that solves lambda(S) = 1.
"""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from nestlib.errors import InputError
from nestlib.fecundity.estimates import replaced
from nestlib.fecundity.exact import Means, mean_season, means_if
from nestlib.fecundity.species import Species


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
    return pd.DataFrame([_with_one_rate(species, success) for success in index], index)


def break_even(species: Species) -> float | None:
    """The least nest success at which lambda reaches 1, or None if none is enough.

    Like `Season.nest_success`, it counts losses to parasitism, events and the female's death.
    It is found with one daily rate. Where the species' own pattern of risk by stage and date
    matters so much that this would contradict its lambda, that pattern is scaled instead.

    Parameters
    ----------
    species
        It needs a `population` block.

    Examples
    --------
    >>> import nestlib
    >>> bird = nestlib.load_species("params/species/yellowhammer.yaml")
    >>> round(nestlib.break_even(bird), 3)
    0.326
    """
    if not species.population:
        raise InputError("Lambda needs a population block, with adult and first-year survival.")
    needed = _least_enough(lambda success: _with_one_rate(species, success))
    now = mean_season(species)
    if (needed is not None and now.broods / now.attempts >= needed) == (now.growth >= 1):
        return needed
    return _least_enough(lambda safety: _with_risk(species, (1 - safety) / max(safety, 0.01)))


def _least_enough(season_at: Callable[[float], Means]) -> float | None:
    """Nest success where lambda first reaches 1, as a level runs from 0 to 1."""

    def excess(level: float) -> float:
        return float(np.nan_to_num(season_at(level).growth)) - 1

    levels = np.linspace(0, 1, 21)
    first = next((i for i, level in enumerate(levels) if excess(level) >= 0), None)
    if not first:
        return None if first is None else 0.0
    found = season_at(brentq(excess, levels[first - 1], levels[first], xtol=1e-9))
    return found.broods / found.attempts


def _with_one_rate(species: Species, nest_success: float) -> Means:
    return means_if(species.anchored(), lambda kind: kind.with_nest_success(nest_success))


def _with_risk(species: Species, times: float) -> Means:
    def riskier(kind: Species) -> Species:
        risk = times * kind.daily_survival.risk_multiplier
        return replaced(kind, ("daily_survival", "risk_multiplier"), risk)

    return means_if(species.anchored(), riskier)
