"""White et al. (2023): their Table 2, and their bird cut down for a simulation of ten lines."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from nestlib.dates import YEAR
from nestlib.fecundity.exact import solve_season
from nestlib.fecundity.observed import observed_windows
from nestlib.fecundity.renesting import Curve
from nestlib.fecundity.season import Distribution, Season, initiation_period
from nestlib.fecundity.species import Species
from nestlib.fecundity.species_parts import Observed
from nestlib.overrides import AFTER

MEANINGS = {
    "first_egg": "Mean first egg (day of the year)",
    "spread": "Its sd among females (days)",
    "nest_days": "Days from first egg to fledging",
    "gap_after_failure": "Days from a failure to her next first egg",
    "gap_after_success": "Days from fledging to her next first egg",
    "last_day": "She stops if a nest ends on or after day",
    "nest_success": "Nest success",
    "young": "Young per successful nest",
    "adult_survival": "Adult survival",
    "first_year_survival": "First-year survival",
    "max_attempts": "Most attempts in a season",
    "max_broods": "Most broods in a season",
}
# Their Table 2 gives these for the same 226 Redstarts. A species file has no key for the sd.
REDSTART_ATTEMPTS = {1: 94, 2: 111, 3: 21}
REDSTART_YOUNG = {"fecundity": 6.0, "fecundity_sd": 3.5}


class PlainBird(NamedTuple):
    """She has one daily survival, and always nests again until the `last_day`."""

    first_egg: float
    spread: float
    nest_days: int
    gap_after_failure: int
    gap_after_success: int
    last_day: int
    nest_success: float
    young: float
    adult_survival: float | None
    first_year_survival: float | None
    max_attempts: int | None = None
    max_broods: int | None = None

    @classmethod
    def of(cls, species: Species, last_day: float) -> "PlainBird":
        """The averages of a species, with no limit on attempts or broods."""
        season = solve_season(species.replace(rules="standard"))
        whole = species.whole_days
        eggs = species.first_egg_day
        build = sum(whole.build) // 2
        adult = first_year = None
        if rates := species.population:
            adult = rates.adult_survival.point
            on_day = rates.first_year_survival.on(np.array([eggs.mean]), lambda rate: rate.point)
            first_year = float(np.mean(on_day))
        return cls(
            first_egg=eggs.mean,
            spread=eggs.sd,
            nest_days=whole.nest,
            gap_after_failure=whole.wait[0] + build,
            gap_after_success=whole.wait[1] + build,
            last_day=round(min(last_day, eggs.mean + YEAR)),
            nest_success=season.nest_success,
            young=season.young_per_brood,
            adult_survival=adult,
            first_year_survival=first_year,
        )

    @classmethod
    def with_limits(cls, species: Species) -> "PlainBird":
        """The averages and limits of a species whose curve is a high step.

        She has survival rates only if the paper's formula for lambda holds for her. First-year
        survival then runs from the age at which her young are counted.
        """
        first_egg = species.first_egg_day.mean
        days = round(first_egg) + np.arange(YEAR)
        after_failure, after_success = (own.on(days, first_egg) for own in species.renesting.curves)
        open_days = days[(after_failure > 0) | (after_success > 0)]
        bird = cls.of(species, open_days.max(initial=days[0] - 1) + 1)
        if (last_egg := species.renesting.last_egg_day) is not None:
            bird = bird._replace(last_day=min(bird.last_day, last_egg - bird.gap_after_failure + 1))
        season = solve_season(species.replace(rules="standard"))
        rates = season.demography
        adult = first_year = None
        if rates and rates.first_breeding_age == 1 and season.fecundity.mean:
            adult = rates.adult_survival
            first_year = 2 * rates.daughters / season.fecundity.mean
        return bird._replace(
            adult_survival=adult,
            first_year_survival=first_year,
            max_attempts=species.max_attempts if len(open_days) else 1,
            max_broods=species.max_broods if after_success.any() else 1,
        )

    def as_species(self) -> Species:
        """The same season, for the library."""
        return Species.check(
            {
                "first_egg_day": {"mean": self.first_egg, "sd": self.spread},
                "egg_days": self.nest_days,
                "nestling_days": 0,
                "build_days": 0,
                "wait_after_failure": self.gap_after_failure,
                "wait_after_success": self.gap_after_success,
                "nest_success": self.nest_success,
                "brood": {"young": self.young},
                "renesting": {"steps": {-YEAR: 1, self.last_day: 0}},
                "max_attempts": self.max_attempts,
                "max_broods": self.max_broods,
            }
        )


def observed_patterns(observed: Observed | None) -> dict[str, float]:
    """Those figures of White et al.'s Table 2 that the observations give."""
    found: dict[str, float] = {}
    if observed is None:
        return found
    if observed.first_eggs:
        found["initiation_period"] = initiation_period(*observed_windows(observed))
    if seen := observed.attempts:
        attempts = Distribution(np.bincount(list(seen), list(seen.values())) / sum(seen.values()))
        found |= _attempt_patterns(attempts)
    if observed.young:
        found["fecundity"] = observed.young.point
    elif seen == REDSTART_ATTEMPTS:
        found |= REDSTART_YOUNG
    return found


def initiation_period_sd(
    season: Season, *, females: int, seed: int, whole_days: bool = False
) -> float:
    """The sd of the initiation period over 10,000 bootstrap samples of so many females' nests.

    A sample's two centiles are order statistics, so they are drawn without drawing its nests.
    White et al. take centiles of `whole_days`, which adds the noise of rounding.
    """
    by_then = np.append(0, np.cumsum(season.nests_by_day)) / season.first_eggs.sum()
    nests = females * season.attempts.mean
    first, second = np.random.default_rng(seed).random((2, 10_000))
    early = betaincinv(0.1 * nests, 0.9 * nests + 1, first)
    late = early + (1 - early) * betaincinv(0.8 * nests, 0.1 * nests + 1, second)
    start, end = np.interp([early, late], by_then, np.arange(len(by_then)))
    if whole_days:
        start, end = np.floor(start), np.floor(end)
    return float(np.std(end - start, ddof=1))


def modelled_patterns(season: Season, *, females: int, seed: int) -> pd.Series:
    """A column of their Table 2, for a study of so many females."""
    period_sd = partial(initiation_period_sd, season, females=females, seed=seed)
    return pd.Series(
        {
            "initiation_period": season.initiation_period,
            "initiation_period_sd": period_sd(),
            "initiation_period_sd_whole_days": period_sd(whole_days=True),
            **_attempt_patterns(season.attempts),
            "fecundity": season.fecundity.mean,
            "fecundity_sd": season.fecundity.sd,
        }
    )


def _attempt_patterns(attempts: Distribution) -> dict[str, float]:
    names = {1: "percent_1_attempt", 2: "percent_2_attempts", 3: "percent_3_attempts"}
    percent = {name: 100 * attempts.share(n) for n, name in names.items()}
    return {"attempts": attempts.mean, "attempts_sd": attempts.sd} | percent


def convergence(
    runs: Mapping[int, Sequence[Distribution]], exact: Distribution, statistic: str
) -> pd.DataFrame:
    """The exact `mean` or `sd`, and the range that holds 95% of the simulations of each size."""
    found = pd.DataFrame({n: [getattr(run, statistic) for run in own] for n, own in runs.items()})
    columns = {
        "Exact": getattr(exact, statistic),
        "97.5% of runs below": found.quantile(0.975),
        "2.5% of runs below": found.quantile(0.025),
    }
    return pd.DataFrame(columns).rename_axis("Females simulated (number)")


def simulation_error(runs: Sequence[Distribution]) -> float:
    """The Monte Carlo standard error of the mean, from repeated runs."""
    return float(np.std([run.mean for run in runs], ddof=1))


def halving_day(species: Species) -> int:
    """The day from which re-nesting after a failure stays below half its peak."""
    days, curve = _by_day(species, species.renesting.curves[0])
    day = int(days[curve >= curve.max() / 2][-1]) + 1
    last_egg = species.renesting.last_egg_day
    return day if last_egg is None else min(day, last_egg)


def with_reshaped_renesting(
    species: Species, halfway: int, stretch: float, height: float
) -> Species:
    """Its curves moved to halve on the day `halfway`, stretched about that day, and scaled."""
    half = halving_day(species)

    def steps(curve: Curve) -> dict[str, dict[int, float]]:
        days, chances = _by_day(species, curve)
        # Each day takes the chance of the day that the stretch moves onto it.
        before = half + (days + 0.5 - halfway) / max(stretch, 1e-9)
        moved = height * chances[np.clip(before - days[0], 0, len(days) - 1).astype(int)]
        table = dict(zip(days.tolist(), moved.tolist(), strict=True))
        return {"steps": {**table, int(days[-1]) + 1: 0}}

    def reshaped(kind: Species) -> Species:
        old = kind.renesting
        keys: dict[str, object] = {**steps(old), "by_attempt": old.by_attempt}
        for fate in old.given(*AFTER):
            keys[fate] = steps(getattr(old, fate))
        if old.last_egg_day is not None:
            keys["last_egg_day"] = old.last_egg_day + halfway - half
        return kind.replace(renesting=keys)

    classes = {name: reshaped(kind) for name, kind in species.age_classes.items()}
    return reshaped(species).model_copy(update={"age_classes": classes})


def _by_day(species: Species, curve: Curve) -> tuple[np.ndarray, np.ndarray]:
    first_egg = species.first_egg_day.mean
    days = round(first_egg) + np.arange(-45, 240)
    return days, curve.on(days, first_egg)
