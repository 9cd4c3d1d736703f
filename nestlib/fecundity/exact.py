"""The season solved exactly, by following the share of females in each state."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from nestlib import limits
from nestlib.errors import InputError
from nestlib.fecundity.calendar import STAGES_TO, Calendar, calendars, lay_out
from nestlib.fecundity.flow import follow_females
from nestlib.fecundity.growth import Demography
from nestlib.fecundity.season import Distribution, Season, pool
from nestlib.fecundity.species import Species

NO_GAIN = np.ones((1, 1))
MOST_STATES = 20_000_000


class Flow(NamedTuple):
    """Shares of all females. A tally counts her broods or her young."""

    begun: np.ndarray  # [attempt, day]: she lays a first egg
    quit: np.ndarray  # [day]: her attempt ends, and she will not try again
    final: np.ndarray  # [tally]: at the end of her season
    lasts: np.ndarray  # [stage, day]: the chance that a nest begun then lasts through the stage
    nests: np.ndarray  # [day]: `begun`, over all attempts


class Means(NamedTuple):
    """A season's averages per female. `growth` is NaN without a `population` block."""

    attempts: float
    broods: float
    fecundity: float
    growth: float


def solve_season(species: Species) -> Season:
    """The full distributions of attempts, broods, young and first eggs, with no random error.

    This is the season of White et al. (2023), solved by the equations in `fecundity.flow`.

    Parameters
    ----------
    species
        As `load_species` gives it.

    Examples
    --------
    >>> import nestlib
    >>> bird = nestlib.load_species("params/species/yellowhammer.yaml")
    >>> round(nestlib.solve_season(bird).fecundity.mean, 4)
    1.5016
    """
    return pool([(share, _solve(calendar)) for share, calendar in calendars(species)])


def mean_season(species: Species) -> Means:
    """The averages alone: as exact as `solve_season`, and quick enough for thousands of draws.

    Parameters
    ----------
    species
        As `load_species` gives it.

    Examples
    --------
    >>> import nestlib
    >>> bird = nestlib.load_species("params/species/yellowhammer.yaml")
    >>> round(nestlib.mean_season(bird).growth, 3)
    0.864
    """
    return _pooled(species.classes)


def means_if(species: Species, change: Callable[[Species], Species]) -> Means:
    """With a change made to each class of female. NaN if the season would then never end."""
    try:
        return _pooled((share, change(kind)) for share, kind in species.classes)
    except InputError:
        return Means(*[math.nan] * 4)


def _pooled(classes: Iterable[tuple[float, Species]]) -> Means:
    return as_means(sum(share * totals(kind)[:, 0] for share, kind in classes))


def totals(species: Species, draws: int = 1) -> np.ndarray:
    """Attempts, broods, young and the terms of `Demography`: [term, draw]. They add by share.

    The last three are 0 without a `population` block.
    """
    sums = np.zeros((6, draws))
    for shares, calendar in lay_out(species, draws):
        begun, _, _, lasts = _follow_draws(calendar, shares, NO_GAIN, 2, 1)
        nests, lasts = begun.sum(axis=1), lasts.swapaxes(0, 1)
        young, recruits = calendar.harvest(lasts)
        own = np.zeros((6, draws))
        own[0], own[1], own[2] = nests.sum(1), np.vecdot(nests, lasts[1]), np.vecdot(nests, young)
        if recruits is not None:
            terms = calendar.demography(np.vecdot(nests, recruits)[:, None])
            own[3, :, None], own[4, :, None], own[5] = terms
        sums += own * shares
    return sums


def as_means(sums: Any) -> Means:
    attempts, broods, young, adult, daughters, age = sums.tolist()
    growth = Demography(adult, daughters, round(age)).growth if age else math.nan
    return Means(attempts, broods, young, growth)


def follow(
    calendar: Calendar, gain: np.ndarray = NO_GAIN, stages: int = 2, tallies: int = 1
) -> Flow:
    """Follow the females through the season, keeping one tally.

    A nest that lasts through so many `stages` adds n to the tally with chance `gain[n, day]`.
    """
    found = _follow_draws(calendar, np.ones(1), gain, stages, tallies)
    begun, quit, final, lasts = (only for (only,) in found)
    return Flow(begun, quit, final, lasts, begun.sum(axis=0))


def _follow_draws(
    calendar: Calendar, shares: np.ndarray, gain: np.ndarray, stages: int, tallies: int
) -> list[np.ndarray]:
    tables = calendar.by_draw
    if tables.renesting.shape[-1] * (tables.max_broods + 1) * tallies > MOST_STATES:
        raise InputError(
            "This season has too many states to solve. Lower max_attempts or max_broods."
        )
    *flows, overdue = follow_females(
        tables, shares, gain, stages, tallies, calendar.most_attempts()
    )
    if overdue > 1e-9:
        raise InputError(
            "renesting: the season never ends: some females are still nesting after "
            f"{limits.SEASON_DAYS:,} days. End the curve with a step of 0 or a last_egg_day. For a"
            " bird that breeds all year, give one number."
        )
    return flows


def _solve(calendar: Calendar) -> Season:
    flow = follow(calendar)
    at_least = np.concatenate([[1], flow.begun.sum(axis=1), [0]])
    most = max(int(np.flatnonzero(at_least > 1e-16).max()), 1)
    sizes = np.ascontiguousarray(calendar.brood_sizes().T)
    broods = follow(calendar, np.outer([0.0, 1.0], np.ones(len(calendar.days))), 2, most + 1)
    stages = STAGES_TO[calendar.species.count_young_at]
    young = follow(calendar, sizes, stages, most * (len(sizes) - 1) + 1)
    _, recruits = calendar.harvest(flow.lasts)
    demography = None if recruits is None else calendar.demography(np.sum(flow.nests * recruits))
    return Season(
        attempts=Distribution(-np.diff(at_least) * (np.diff(at_least) < -1e-14)),
        broods=Distribution(broods.final),
        fecundity=Distribution(young.final),
        first_eggs=flow.begun,
        first_day=int(calendar.days[0]),
        growth=None,  # `pool` works it out.
        demography=demography,
        own_broods=calendar.with_own_young(flow.nests, flow.lasts),
    )
