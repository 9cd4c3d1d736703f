"""The scalar and continuous-time models of Etterson et al.'s (2011) review.

The papers that it reviews were not available, so each model is derived from its description there.
The other two kinds are `solve_season`, a daily Markov chain, and `simulate_season`.
"""

from dataclasses import dataclass, replace

import numpy as np

from nestlib.fecundity.calendar import calendars
from nestlib.fecundity.exact import follow, solve_season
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
    """The species' averages. Unless it is given, the season's length is that of its first eggs."""
    season = solve_season(species)
    success = season.nest_success
    daily = success ** (1 / species.nest_days)
    in_nest = np.sum(daily ** np.arange(species.whole_days.nest))
    wait = success * species.wait_after_success + (1 - success) * species.wait_after_failure
    return ScalarModel(
        young=season.fecundity.mean / season.broods.mean if success else 0.0,
        nest_success=success,
        season_days=season_days or entropy_season(season.first_eggs.sum(axis=0)),
        cycle_days=float(in_nest + wait + (species.build_days.min + species.build_days.max) / 2),
        propensity=1 - season.attempts.share(0),
    )


def continuous_fecundity(species: Species, steps_per_day: int) -> float:
    """Fecundity from the age-structured equation dn/dt + dn/da = -mu n, on a finer clock.

    Nests age as fast as time passes, so along each cohort the equation is plain decay, and one
    step multiplies by s^(1 / steps). That is the daily solver's own step, on stretched tables.
    """
    m, fecundity = steps_per_day, 0.0
    for share, calendar in calendars(species.replace(rules="standard")):
        t = calendar.tables
        young, _ = calendar.harvest(follow(calendar).lasts)
        fine = t._replace(
            first_egg=np.repeat(t.first_egg / m, m),
            survival=np.repeat(
                np.repeat(t.survival ** (1 / m), m, axis=0),
                m if t.survival.shape[1] > 1 else 1,
                axis=1,
            ),
            renesting=np.repeat(t.renesting, m, axis=2),
            stage_trials=(0, m * t.stage_trials[1], m * t.stage_trials[2]),
            fledging_day=m * t.fledging_day,
            wait=(m * t.wait[0], m * t.wait[1]),
            last_egg=m * (t.last_egg + 1) - 1,
            female_survival=t.female_survival ** (1 / m),
        )
        builds = range(t.build[0], t.build[1] + 1)
        for build in builds:
            tables = fine._replace(build=(m * build, m * build))
            begun = follow(replace(calendar, tables=tables, days=np.repeat(calendar.days, m))).nests
            fecundity += share * begun @ np.repeat(young, m) / len(builds)
    return float(fecundity)
