"""A species cut down to the few numbers that a simulation of ten lines needs."""

from typing import NamedTuple

import numpy as np

from nestlib.dates import YEAR
from nestlib.fecundity.exact import solve_season
from nestlib.fecundity.species import Species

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
}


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
    adult_survival: float
    first_year_survival: float

    @classmethod
    def of(cls, species: Species, last_day: float) -> "PlainBird":
        """The averages of a species that has a `population` block."""
        assert species.population
        season, whole = solve_season(species.replace(rules="standard")), species.whole_days
        eggs, build = species.first_egg_day, sum(whole.build) // 2
        first_year = species.population.first_year_survival.on(
            np.array([eggs.mean]), lambda rate: rate.point
        )
        return cls(
            first_egg=eggs.mean,
            spread=eggs.sd,
            nest_days=whole.nest,
            gap_after_failure=whole.wait[0] + build,
            gap_after_success=whole.wait[1] + build,
            last_day=round(min(last_day, eggs.mean + YEAR)),
            nest_success=season.nest_success,
            young=season.fecundity.mean / season.broods.mean if season.broods.mean else 0.0,
            adult_survival=species.population.adult_survival.point,
            first_year_survival=float(np.mean(first_year)),
        )

    def as_species(self) -> Species:
        """The same bird, for the library."""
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
                "population": {
                    "adult_survival": self.adult_survival,
                    "first_year_survival": self.first_year_survival,
                },
            }
        )
