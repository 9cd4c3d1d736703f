"""The season solved exactly, by the recurrences in `flow`. Summed over the day d of the first egg,

fecundity = sum(nests begun[d] * chance of lasting[d] * young in such a nest[d])
"""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from nestlib import limits
from nestlib.errors import InputError
from nestlib.fecundity.calendar import STAGES_TO, Calendar, calendars, lay_out
from nestlib.fecundity.flow import NESTLINGS, follow_females
from nestlib.fecundity.season import Distribution, Season, combine_seasons
from nestlib.fecundity.species import Species
from nestlib.population.growth import Demography

NO_GAIN = np.ones((1, 1, 1))
MOST_STATES = 20_000_000  # More would take gigabytes of memory.


class Flow(NamedTuple):
    """Shares of all females. A tally counts her broods or her young."""

    begun: np.ndarray  # [attempt, day]: she lays a first egg
    quit: np.ndarray  # [day]: her attempt ends, and she will not try again
    final: np.ndarray  # [tally]: at the end of her season
    lasts: np.ndarray  # [attempt, stage, day]: the chance that such a nest lasts through the stage


class Totals(NamedTuple):
    """What adds up over classes of female, for each draw. Without a population, the last are 0."""

    attempts: np.ndarray
    broods: np.ndarray
    fecundity: np.ndarray
    adult_survival: np.ndarray
    daughters: np.ndarray
    first_breeding_age: np.ndarray
    immature_survival: np.ndarray

    @classmethod
    def weighted(cls, parts: Iterable[tuple[Any, "Totals"]]) -> "Totals":
        return cls(*np.sum([share * np.array(part) for share, part in parts], axis=0))

    def means(self) -> list["Means"]:
        means = []
        for attempts, broods, young, adult, daughters, age, _ in np.array(self).T.tolist():
            growth = Demography(adult, daughters, round(age)).growth if age else math.nan
            means.append(Means(attempts, broods, young, growth))
        return means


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
    return combine_seasons([(share, _solve(calendar)) for share, calendar in calendars(species)])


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
    return over_classes(species.classes).means()[0]


def means_if(species: Species, change: Callable[[Species], Species]) -> Means:
    """With a change made to each class of female. NaN if the season would then never end."""
    try:
        return over_classes((share, change(kind)) for share, kind in species.classes).means()[0]
    except InputError:
        return Means(*[math.nan] * 4)


def over_classes(classes: Iterable[tuple[float, Species]]) -> Totals:
    return Totals.weighted((share, totals(kind)) for share, kind in classes)


def totals(species: Species, draws: int = 1) -> Totals:
    """For one class of female, over her kinds of nest."""

    def solve(calendar: Calendar, shares: np.ndarray) -> Totals:
        flow = _follow_draws(calendar, shares, NO_GAIN, stages=2, tallies=1)
        nests = calendar.nests_by_attempt(flow.begun)

        def total(per_nest: np.ndarray) -> np.ndarray:
            return np.vecdot(nests, per_nest).sum(axis=1)

        adult, daughters, age, immature = terms = np.zeros((4, draws, 1))
        young, recruits = calendar.young_and_recruits(flow.lasts)
        if recruits is not None:  # Each term is one number, or a column of draws.
            adult[:], daughters[:], age[:] = calendar.demography(total(recruits)[:, None])
            immature[:] = calendar.immature_survival()
        broods = total(flow.lasts[:, :, NESTLINGS])
        return Totals(nests.sum(axis=(1, 2)), broods, total(young), *terms[..., 0])

    return Totals.weighted((shares, solve(own, shares)) for shares, own in lay_out(species, draws))


def follow(
    calendar: Calendar, gain: np.ndarray = NO_GAIN, stages: int = 2, tallies: int = 1
) -> Flow:
    """Follow the females through the season, keeping one tally (a Markov chain with rewards).

    A nest that lasts through so many `stages` adds n to it with chance `gain[attempt, n, day]`.
    """
    return Flow(*(only for (only,) in _follow_draws(calendar, np.ones(1), gain, stages, tallies)))


def _follow_draws(
    calendar: Calendar, shares: np.ndarray, gain: np.ndarray, stages: int, tallies: int
) -> Flow:
    """Each array has an axis of draws in front."""
    tables = calendar.by_draw
    if tables.renesting.shape[-1] * (tables.max_broods + 1) * tallies > MOST_STATES:
        raise InputError(
            "This season has too many combinations of attempts and broods to calculate. Lower"
            " max_attempts or max_broods."
        )
    *flows, overdue = follow_females(
        tables, shares, gain, stages, tallies, calendar.most_attempts()
    )
    if overdue > 1e-9:
        raise InputError(
            "renesting: the season never ends: some females are still nesting after"
            f" {limits.SEASON_DAYS:,} days. End the curve with a step of 0 or a last_egg_day. For"
            " a bird that breeds all year, give renesting as one number."
        )
    return Flow(*flows)


def _solve(calendar: Calendar) -> Season:
    flow = follow(calendar)
    at_least = np.concatenate([[1], flow.begun.sum(axis=1), [0]])
    most = max(int(np.flatnonzero(at_least > 1e-16).max()), 1)
    sizes = np.ascontiguousarray(calendar.brood_sizes().swapaxes(1, 2))
    broods = follow(calendar, np.outer([0.0, 1.0], np.ones(len(calendar.days)))[None], 2, most + 1)
    stages = STAGES_TO[calendar.species.count_young_at]
    young = follow(calendar, sizes, stages, most * (sizes.shape[1] - 1) + 1)
    nests = calendar.nests_by_attempt(flow.begun)
    _, recruits = calendar.young_and_recruits(flow.lasts)
    demography = None if recruits is None else calendar.demography(np.sum(nests * recruits))
    return Season(
        attempts=Distribution(-np.diff(at_least) * (np.diff(at_least) < -1e-14)),
        broods=Distribution(broods.final),
        fecundity=Distribution(young.final),
        first_eggs=flow.begun,
        first_day=int(calendar.days[0]),
        growth=None,  # `combine_seasons` works it out.
        demography=demography,
        own_broods=calendar.with_own_young(nests, flow.lasts),
    )
