"""The season solved exactly, by the recurrences in `flow`. Summed over the day d of the first egg,

fecundity = sum(nests begun[d] * chance of lasting[d] * young in such a nest[d])
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from nestlib import limits
from nestlib.errors import InputError
from nestlib.fecundity.calendar import STAGES_TO, Calendar, lay_out
from nestlib.fecundity.flow import NESTLINGS, follow_females
from nestlib.fecundity.season import Distribution, Season, combine_seasons
from nestlib.fecundity.species import Species
from nestlib.population.growth import LifeCycle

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


class Means(NamedTuple):
    """A season's averages per female. `growth` is NaN without a `population` block."""

    attempts: float
    broods: float
    fecundity: float
    growth: float


class Mixture(NamedTuple):
    """All the classes of female together. Each value is one number, or one for each draw."""

    shares: np.ndarray  # [class, ...], in the order of `Species.classes`
    totals: Totals
    life_cycle: LifeCycle | None

    @property
    def growth(self) -> np.ndarray:
        if self.life_cycle is None:
            return np.full_like(self.totals.fecundity, math.nan)
        return self.life_cycle.growth

    def means(self) -> Means:
        attempts, broods, fecundity = map(float, self.totals[:3])
        return Means(attempts, broods, fecundity, float(self.growth))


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
    seasons = [(share, _solve(calendar)) for share, calendar in calendars(species)]
    return with_age_structure(species, combine_seasons(seasons))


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
    return over_classes(species).means()


def means_if(species: Species, change: Callable[[Species], Species]) -> Means:
    """With a change made to each class of female. NaN if the season would then never end."""
    try:
        return over_classes(species, change).means()
    except InputError:
        return Means(*[math.nan] * 4)


def over_classes(
    species: Species, change: Callable[[Species], Species] = lambda kind: kind
) -> Mixture:
    return mix(species, [Totals(*np.ravel(totals(change(kind)))) for _, kind in species.classes])


def mix(species: Species, classes: Sequence[Totals]) -> Mixture:
    """From each class's totals. With ages, the shares are the stable ones under those totals."""
    if not species.has_ages:
        shares = np.array([share for share, _ in species.classes])
        pooled = Totals.weighted(zip(shares, classes, strict=True))
        return Mixture(shares, pooled, _life_cycle([pooled], [0]))
    ages = np.array([kind.age for _, kind in species.classes])
    order = ages.argsort()
    life_cycle = _life_cycle([classes[i] for i in order], (ages[order] - ages.min()).tolist())
    if life_cycle is None:
        raise InputError("Age classes that give an age need a population block.")
    shares = life_cycle.stable_shares()[order.argsort()]
    return Mixture(shares, Totals.weighted(zip(shares, classes, strict=True)), life_cycle)


def _life_cycle(classes: Sequence[Totals], years_on: Sequence[int]) -> LifeCycle | None:
    """Each class begins so many years after first breeding, and so moves with that age."""
    first = round(classes[0].first_breeding_age.flat[0])
    if not first:
        return None
    return LifeCycle.of(
        ages=[first + years for years in years_on],
        survival=[own.adult_survival for own in classes],
        recruits=[own.daughters for own in classes],
        immature_survival=classes[0].immature_survival,
    )


def class_shares(species: Species) -> list[float]:
    """The share of each of the `classes`: as given, or else the stable one."""
    if species.has_ages:
        return over_classes(species).shares.tolist()
    return [share for share, _ in species.classes]


def calendars(species: Species) -> list[tuple[float, Calendar]]:
    """The share and the calendar of each class of female with each kind of nest."""
    return [
        (share * own.item(), calendar)
        for share, (_, kind) in zip(class_shares(species), species.classes, strict=True)
        for own, calendar in lay_out(kind)
    ]


def with_age_structure(species: Species, season: Season) -> Season:
    """The season, with its classes' shares, and with their matrix if they give ages."""
    if not species.age_classes:
        return season
    if species.has_ages:
        season = replace(season, life_cycle=over_classes(species).life_cycle)
    shares = dict(zip(species.age_classes, class_shares(species), strict=True))
    return replace(season, age_shares=shares)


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
