"""The scalar and continuous-time models of Etterson et al.'s (2011) review.

The review gives F = Y S N P, and describes the rest in words. The formulas for a season's entropy
and for hen success are the usual ones, and were not checked against the papers that it cites.
The other two kinds are `solve_season`, a daily Markov chain, and `simulate_season`.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nestlib.fecundity.calendar import STAGES_TO, SeasonTables
from nestlib.fecundity.exact import calendars, solve_season
from nestlib.fecundity.flow import BROOD_LOST, FAILED, FLEDGED
from nestlib.fecundity.species import Species


def entropy_season(nests: np.ndarray) -> float:
    """The days in an even season with the entropy of these daily counts: exp(-sum(p log p))."""
    shares = nests[nests > 0] / nests.sum()
    return float(np.exp(-shares @ np.log(shares)))


def hen_success(nest_success: float | np.ndarray) -> float | np.ndarray:
    """Cowardin and Johnson's chance that a hen raises her one brood: S exp((1 - S)^2)."""
    return nest_success * np.exp((1 - nest_success) ** 2)


@dataclass(frozen=True)
class ScalarModel:
    """F = Y S N P, where N is the season's length over the days that an average attempt takes."""

    young: float
    nest_success: float
    season_days: float
    cycle_days: float
    propensity: float

    @property
    def attempts(self) -> float:
        return self.season_days / self.cycle_days

    @property
    def fecundity(self) -> float:
        return self.young * self.nest_success * self.attempts * self.propensity


def scalar_model(species: Species, season_days: float | None = None) -> ScalarModel:
    """F = Y S N P from the species' averages (Etterson et al. 2011, equation 1b).

    Parameters
    ----------
    species
        As `load_species` gives it.
    season_days
        The season's length. By default, it comes from the entropy of the first eggs.

    Examples
    --------
    >>> import nestlib
    >>> bird = nestlib.load_species("params/species/yellowhammer.yaml")
    >>> round(nestlib.scalar_model(bird).fecundity, 2)
    1.9
    """
    season = solve_season(species)
    success = season.nest_success
    daily = success ** (1 / species.nest_days)
    in_nest = np.sum(daily ** np.arange(species.whole_days.nest))
    wait = success * species.wait_after_success + (1 - success) * species.wait_after_failure
    return ScalarModel(
        young=season.young_per_brood,
        nest_success=success,
        season_days=season_days or entropy_season(season.nests_by_day),
        cycle_days=float(in_nest + wait + (species.build_days.min + species.build_days.max) / 2),
        propensity=1 - season.attempts.share(0),
    )


def continuous_fecundity(species: Species, steps_per_day: int) -> float:
    """Fecundity in continuous time, from dn/dt + dn/da = -mu n, where mu = -log(daily survival).

    The density n of nests of each age a is stepped through the season. This shares the species'
    daily tables with `solve_season`, and none of its solving. The error shrinks with the step.

    Parameters
    ----------
    species
        It is solved under the standard rules.
    steps_per_day
        How finely time and age are cut.

    Examples
    --------
    >>> import nestlib
    >>> bird = nestlib.load_species("params/species/yellowhammer.yaml")
    >>> round(nestlib.continuous_fecundity(bird, steps_per_day=4), 2)
    1.52
    """
    fecundity = 0.0
    for share, calendar in calendars(species.replace(rules="standard")):
        shortest, longest = calendar.tables.build
        marker = calendar.species.count_young_at
        for build in range(shortest, longest + 1):
            reaching = _step_through(calendar.tables, build, STAGES_TO[marker], steps_per_day)
            young = calendar.young_per_nest(marker, calendar.nests_by_attempt(reaching)).sum()
            fecundity += share * young / (longest - shortest + 1)
    return float(fecundity)


def _step_through(t: SeasonTables, build: int, stages: int, steps: int) -> np.ndarray:
    """By attempt and day of first egg, the nests per female that last through so many stages."""
    days, ages = len(t.first_egg), np.arange(t.fledging_day * steps)
    attempts, broods = max(t.renesting.shape[1], len(t.survival)), max(t.max_broods, 1)
    # The last row of each table serves all later attempts.
    renesting = t.renesting.take(range(attempts), axis=1, mode="clip")
    survival = t.survival.take(range(attempts), axis=0, mode="clip") ** (1 / steps)
    laying = np.zeros(
        (days * steps, attempts, broods)
    )  # n(t, 0), by her attempts and broods so far
    laying[:, 0, 0] = np.repeat(t.first_egg / steps, steps)
    nests, reaching = np.zeros((len(ages), attempts, broods)), np.zeros((attempts, days * steps))
    lives = t.female_survival ** (1 / steps)
    hatching, counted = t.stage_trials[1] * steps, t.stage_trials[stages] * steps

    def renest(ended: np.ndarray, fate: int, when: int) -> None:
        gap = t.wait[fate == FLEDGED] + build
        next_egg = max(when + gap * steps, now + 1)
        if next_egg // steps > min(t.last_egg, days - 1):
            return
        chance = renesting[fate % len(renesting), :, when // steps] * t.female_survival**gap
        again = ended * chance[:, None]
        if fate == FLEDGED and t.max_broods:
            again = np.hstack([np.zeros((attempts, 1)), again[:, :-1]])
        laying[next_egg, 1:] += again[:-1]
        laying[next_egg, -1] += again[-1]

    for now in range(days * steps + len(ages) - 1):
        nests[0] = laying[now] if now < len(laying) else 0
        begun = np.clip((now - ages) // steps, 0, survival.shape[2] - 1)
        lasts = survival[:, ages // steps, begun].T[..., None]
        lost, nests = nests * lives**0.5 * (1 - lasts), nests * lives * lasts
        for fate, part in ((FAILED, lost[:hatching]), (BROOD_LOST, lost[hatching:])):
            for when in (now, now + 1):  # Half fail in each half of the step.
                renest(part.sum(axis=0) / 2, fate, when)
        renest(nests[-1], FLEDGED, now + 1)
        if 0 <= now + 1 - counted < days * steps:
            reaching[:, now + 1 - counted] = nests[counted - 1].sum(axis=1)
        nests = np.roll(nests, 1, axis=0)
    return reaching.reshape(attempts, days, steps).sum(axis=2)


def predicted_gain(young: pd.Series, now: float, better: float) -> float:
    """The change in young between two levels of nest success, which is the index of `young`."""
    before, after = np.interp([now, better], young.index, young)
    return float(after - before)
