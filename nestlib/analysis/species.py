"""One analysis of a species, which the command, the notebook and Python all show."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import nestlib
from nestlib.analysis import species_summary
from nestlib.analysis.loading import load_species
from nestlib.analysis.result import Result
from nestlib.analysis.species_checks import about_a_species, about_the_inputs
from nestlib.analysis.species_exact import about_exact_inputs, taken_as_exact
from nestlib.analysis.species_shifts import Headline
from nestlib.chi_squared import ChiSquared
from nestlib.errors import InputError
from nestlib.fecundity.exact import solve_season
from nestlib.fecundity.observed import DateTest, compare_attempts, compare_first_eggs
from nestlib.fecundity.season import Season
from nestlib.fecundity.species import Species
from nestlib.notices import Notice, ranked
from nestlib.population import sensitivity
from nestlib.population.compensation import success_before_events
from nestlib.population.projection import Projection, project
from nestlib.population.scenarios import Outcome, compare_scenarios, renesting_forms, with_baseline
from nestlib.population.uncertainty import Draws, draw_new_years, draw_seasons, interval

LEVELS = np.linspace(0.02, 1, 50).round(2)  # of nest success
# These parts are slow to calculate, and depend on no given part but the season and the draws.
SLOW = {"new_years", "projection", "scenarios", "donovan_bounds"}


def analyse_species(
    species: Species | str | Path,
    changes: Mapping[str, Any] | None = None,
    *,
    simulate: int | None = None,
    seed: int | None = None,
) -> "SpeciesAnalysis":
    """Solve a species' season and its scenarios, and check them, as `nestlib season` does.

    The result shows its warnings and summary, and has `notices` and `to_dict()`.

    Parameters
    ----------
    species
        A species file, or what `load_species` gave.
    changes
        For a file: dotted keys and their values.
    simulate, seed
        Females to simulate in place of the exact solution; and a seed in place of the file's.

    Examples
    --------
    >>> import nestlib
    >>> round(nestlib.analyse_species("params/species/yellowhammer.yaml").season.growth, 2)
    0.86
    """
    if isinstance(species, Species) and changes:
        raise InputError("changes: this species is already loaded. Pass them to load_species.")
    species = species if isinstance(species, Species) else load_species(species, changes)
    return SpeciesAnalysis(species, species.draws, species.seed if seed is None else seed, simulate)


def by_realised_success(curve: pd.DataFrame) -> pd.DataFrame:
    """A table from `compensation`, indexed by the share of nests that fledge after all losses."""
    return curve.set_axis(curve["broods"] / curve["attempts"])


@dataclass(frozen=True, repr=False)
class SpeciesAnalysis(Result):
    """Each part is worked out when first asked for, unless it is `given`."""

    species: Species
    draw_count: int
    seed: int
    females: int | None = None  # to simulate
    progress: Callable[[], None] | None = None
    given: Mapping[str, Any] = field(default_factory=dict)  # Parts that are already calculated.

    def __post_init__(self) -> None:
        vars(self).update(self.given)  # Where each cached property looks first.

    def using(self, parts: Mapping[str, Any]) -> "SpeciesAnalysis":
        """A new result with parts that a notebook has calculated. All else follows from them."""
        result = replace(self, given={**self.given, **parts})
        known = vars(self)
        if all(result.given.get(name) is self.given.get(name) for name in ("season", "draws")):
            for name in SLOW & known.keys():
                vars(result).setdefault(name, known[name])
        return result

    def label(self, text: str) -> str:
        fitted = self.species.daily_survival.fitted
        return str(fitted.evidence.label(text)) if fitted else text

    @cached_property
    def season(self) -> Season:
        if self.females is None:
            return solve_season(self.species)
        return nestlib.simulate_season(self.species, females=self.females, seed=self.seed)

    @cached_property
    def draws(self) -> Draws:
        return draw_seasons(
            self.species, draws=self.draw_count, seed=self.seed, progress=self.progress
        )

    @cached_property
    def new_years(self) -> Draws | None:
        """A single new year under each of the draws, if any input varies between years."""
        varies = self.species.varies_by_year
        return draw_new_years(self.species, len(self.draws.growth), self.seed) if varies else None

    @cached_property
    def projection(self) -> Projection | None:
        if not self.species.population:
            return None
        years = self.new_years or self.draws
        return project(self.species, self.season, self.draws, years, self.seed)

    @property
    def young(self) -> Outcome:
        return Outcome(self.season.fecundity.mean, self.draws.fecundity, bool(self.draws.normals))

    @property
    def growth(self) -> Outcome:
        """Lambda in an average year. It is NaN without a population."""
        estimate = np.nan if self.season.growth is None else self.season.growth
        return Outcome(estimate, self.draws.growth, bool(self.draws.normals))

    @property
    def long_run_growth(self) -> Outcome:
        """Stochastic lambda, which is lambda if all years are alike."""
        average = self.growth
        if not (self.new_years and self.projection and average.estimate):
            return average
        growth = self.projection.stochastic_lambda
        return average._replace(estimate=growth, draws=average.draws * growth / average.estimate)

    @cached_property
    def before_events(self) -> float | None:
        """Nest success as a file gives it, where events or the like then lower it."""
        return success_before_events(self.species)

    @cached_property
    def break_even_before_events(self) -> float | None:
        if self.before_events is None or self.break_even is None:
            return self.break_even
        return nestlib.break_even(self.species, before_events=True)

    @cached_property
    def scenarios(self) -> dict[str, "SpeciesAnalysis"]:
        return {
            name: replace(self, species=own, draw_count=len(self.draws.growth), given={})
            for name, own in self.species.scenarios.items()
        }

    @property
    def variants(self) -> dict[str, "SpeciesAnalysis"]:
        """The file as it is, and then its scenarios."""
        return with_baseline(self, self.scenarios)

    @property
    def measure(self) -> str:
        """The name of what the headline gives, by which scenarios are compared."""
        if not self.species.population:
            return "young per female"
        varies = any(own.species.varies_by_year for own in self.variants.values())
        return "stochastic lambda" if varies else "lambda"

    @property
    def compared(self) -> dict[str, Outcome]:
        """That measure, in each variant that has it."""
        variants = self.variants.items()
        if not self.species.population:
            return {name: own.young for name, own in variants}
        return {name: own.long_run_growth for name, own in variants if own.species.population}

    @cached_property
    def taken_as_exact(self) -> list[str]:
        return taken_as_exact(self.species)

    @cached_property
    def _exact_inputs_notice(self) -> Notice | None:
        if not any(own.draws.normals for own in self.variants.values()):
            return None  # There is no interval to be misled by.
        outcome = self.growth if self.species.population else self.young
        return about_exact_inputs(self.headline, float(outcome.draws.std()))

    @property
    def too_narrow(self) -> bool:
        """Whether the inputs that are taken as exact hide much of the doubt."""
        notice = self._exact_inputs_notice
        return notice is not None and notice.level == "warning"

    @property
    def outcome(self) -> str:
        """Lambda is the outcome to follow, where the file gives the survival that it needs."""
        return "lambda" if self.species.population else "fecundity"

    @cached_property
    def shares_of_uncertainty(self) -> pd.Series:
        values = self.draws.growth if self.species.population else self.draws.fecundity
        return sensitivity.shares_of_uncertainty(self.draws, values)

    elasticities = cached_property(lambda self: sensitivity.elasticities(self.species))
    stage_elasticities = cached_property(lambda self: sensitivity.stage_elasticities(self.species))
    date_effects = cached_property(lambda self: sensitivity.date_effects(self.species))
    event_costs = cached_property(lambda self: sensitivity.event_costs(self.species))
    renesting_forms = cached_property(lambda self: renesting_forms(self.species))
    scenario_table = cached_property(lambda self: compare_scenarios(self.species, self.draws))
    compensation = cached_property(lambda self: nestlib.compensation(self.species, LEVELS))

    @property
    def ranked_elasticities(self) -> pd.Series:
        """Those of the outcome, by stage, with the largest first."""
        by_stage = self.stage_elasticities[self.outcome].dropna()
        return by_stage.sort_values(key=abs, ascending=False, kind="stable")

    @cached_property
    def donovan_bounds(self) -> pd.Series | None:
        from nestlib.papers.donovan_2008.bounds import donovan_bounds  # It is slow to load.

        return donovan_bounds(self.species, self.season)

    @cached_property
    def break_even(self) -> float | None:
        return nestlib.break_even(self.species) if self.species.population else None

    @cached_property
    def first_egg_test(self) -> DateTest | None:
        if not (seen := self.species.observed) or not seen.first_eggs:
            return None
        return compare_first_eggs(solve_season(self.species), seen, seed=self.species.seed)

    @cached_property
    def attempts_test(self) -> tuple[pd.DataFrame, ChiSquared] | None:
        seen = self.species.observed
        return (
            compare_attempts(solve_season(self.species), seen) if seen and seen.attempts else None
        )

    @cached_property
    def headline(self) -> Headline:
        return Headline(self.species, self.season, lambda: self.draws)

    @cached_property
    def notices(self) -> list[Notice]:  # type: ignore[override]
        notices = about_a_species(self)
        if self._exact_inputs_notice:
            notices.append(self._exact_inputs_notice)
        return notices

    def to_dict(self) -> dict[str, Any]:
        """The fields that `nestlib season --json` prints."""
        scenarios = {}
        for name, other in self.scenarios.items():
            scenarios[name] = other.outcomes()
            scenarios[name]["difference"] = self._difference(other)
            scenarios[name]["warnings"] = ranked(about_the_inputs(other.headline))
        needed = {"before_events": self.break_even_before_events, "after_events": self.break_even}
        return self._with_notices(self.outcomes() | {"break_even": needed, "scenarios": scenarios})

    def _difference(self, other: "SpeciesAnalysis") -> dict[str, dict[str, float] | None]:
        found: dict[str, dict[str, float] | None] = {
            "fecundity": other.young.minus(self.young).to_dict(),
            "lambda": None,
        }
        if self.species.population and other.species.population:
            found["lambda"] = other.growth.minus(self.growth).to_dict()
            if self.new_years or other.new_years:
                long_run = other.long_run_growth.minus(self.long_run_growth)
                found["stochastic_lambda"] = long_run.to_dict()
        return found

    def outcomes(self) -> dict[str, Any]:
        found = self.season.to_dict() | {"years": None}
        found["nest_success_before_events"] = self.before_events
        found["taken_as_exact"] = self.taken_as_exact
        found["projection"] = self.projection and self.projection.to_dict()
        if years := self.new_years:
            young = years.fecundity
            low, high = interval(young)
            found["years"] = {
                "fecundity": {"mean": young.mean(), "sd": young.std(), "low": low, "high": high},
                "stochastic_lambda": self.projection and self.projection.stochastic_lambda,
            }
        if intervals := self.draws.intervals():
            found["intervals"] = intervals
        if "lambda" in intervals:
            found["chance_of_growth"] = self.draws.chance_of_growth
        return found

    def summary(self) -> list[list[str]]:
        return species_summary.paragraphs(self)
