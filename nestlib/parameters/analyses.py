"""The keys of each analysis's parameter file. A species file's are in `fecundity.species`."""

import itertools
import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, WrapValidator, model_validator

from nestlib import schema
from nestlib.fecundity.renesting import Renesting
from nestlib.fecundity.species import SeasonRules, Species
from nestlib.papers.donovan_2008.model import Attempts, DonovanGrid, DonovanModel, Young
from nestlib.papers.mayfield_1961 import Exposure, Hatching, Stage
from nestlib.schema import (
    Block,
    Days,
    Kind,
    OneOrMore,
    Positive,
    Probability,
    Seed,
    declare,
    key_error,
    whole,
)

# Once Species has been used alone, pydantic would run its validator twice within another block.
# The second pass would undo the scenarios of a species that has age classes.
ONCE = WrapValidator(lambda keys, _: Species.model_validate(keys))
SpeciesFile = Annotated[Species, Kind.SPECIES, ONCE]


def _no_repeats(numbers: list[int]) -> list[int]:
    if len(set(numbers)) < len(numbers):
        raise ValueError("lists a number twice. Keep one.")
    return numbers


Distinct = AfterValidator(_no_repeats)


class Simulation(Block):
    nests: Annotated[int, whole(10, 2000)] = 200
    """Nests in each made-up study."""
    studies: Annotated[int, whole(100, 10_000)] = 2000
    """The number of made-up studies."""


class Discovery(Simulation):
    latest_found: Days | None = declare(
        "{block}: latest found", default=None, unset="the day before fledging"
    )
    """The greatest age at which a nest is found."""
    unfinished: Annotated[Probability, Field(le=0.9)] = 0.3
    """The share of nests for which visits are planned to stop early."""


class Mayfield1961(Block):
    analysis: Literal["mayfield_1961"]
    """The notebook that runs this file."""
    incubation: Stage
    """Nests with eggs."""
    nestling: Stage = declare("the nestling stage")
    """Nests with young."""
    eggs: Exposure
    """Single eggs in nests that lived on."""
    hatching: Hatching
    """The eggs that reached hatching time."""
    simulation: Discovery = Discovery()
    """Made-up studies, whose truth is known."""
    seed: Seed = 1
    """The random seed for the made-up studies."""

    @model_validator(mode="after")
    def _has_incubation(self) -> Self:
        if not self.incubation.days:
            raise key_error("incubation.days", "must be 1 or more.")
        return self


class Green1977(Block):
    analysis: Literal["green_1977"]
    """The notebook that runs this file."""
    nest_days: schema.SomeDays = declare("days that a nest must last")
    """Days that a nest must last."""
    young_risk: Probability = declare("daily risk to a young bird's nest", unit="per day")
    """The daily risk to the nests of young birds."""
    adult_risk: Probability = declare("daily risk to an adult's nest", unit="per day")
    """The daily risk to the nests of adults."""
    adult_nests: Annotated[int, whole(1, 10**9)] = declare("adults' nests")
    """The number of adults' nests."""
    young_nests: Annotated[list[schema.Whole], OneOrMore, Distinct] = declare(
        "young birds' nests", min_length=1, max_length=100
    )
    """Young birds' nests: a number for each row of Table 1."""
    simulation: Simulation = Simulation()
    """Made-up studies, whose truth is known."""
    seed: Seed = 1
    """The random seed for the made-up studies."""


class Donovan2008(DonovanGrid):
    analysis: Literal["donovan_2008"]
    """The notebook that runs this file."""
    max_broods: Annotated[list[Attempts], OneOrMore, Distinct] = Field(min_length=1, max_length=6)
    """The most broods in a season, J: one number, or a list to compare."""
    young_patterns: list[list[Young]] | None = declare(
        "young at each attempt",
        default=None,
        min_length=1,
        max_length=4,
        unset="even, rising, falling",
    )
    """Up to four lists of the young at each attempt."""

    @model_validator(mode="after")
    def _patterns_fit(self) -> Self:
        for pattern in self.young_patterns or []:
            if len(pattern) != self.max_attempts or max(pattern) > self.max_brood_size:
                raise key_error(
                    "young_patterns",
                    f"each needs {self.max_attempts} values (max_attempts) of at most"
                    f" {self.max_brood_size:g} (max_brood_size). Correct the patterns, or set"
                    " young_patterns to null for an even, a rising and a falling pattern.",
                )
        return self

    def models(self) -> dict[int, DonovanModel]:
        """The model for each limit on broods."""
        grid = {key: getattr(self, key) for key in DonovanGrid.model_fields}
        return {j: DonovanModel.check({**grid, "max_broods": j}) for j in self.max_broods}

    def patterns(self) -> list[list[float]]:
        """The named patterns in the order of the paper's Figure 4: even, rising, falling."""
        mean, attempts = self.young_per_success, self.max_attempts
        extent = min(self.max_brood_size - mean, mean / 2)
        slope = [extent * (2 * i - attempts + 1) / max(attempts - 1, 1) for i in range(attempts)]
        default = [[round(mean + sign * step, 2) for step in slope] for sign in (0, 1, -1)]
        distinct = dict.fromkeys(map(tuple, self.young_patterns or default))
        return [list(p) for p in sorted(distinct, key=lambda p: (len(set(p)) > 1, p[0] > p[-1]))]


class StepFunctions(Block):
    high: Renesting
    """The high step, with the keys of a species' `renesting`."""
    low: Renesting
    """The low step, with the keys of a species' `renesting`."""


class Deterministic(Block):
    young_per_success: Positive
    """The young per successful nest, before any scenario, in the model with fixed attempts."""
    attempts: Positive
    """The attempts that each female makes in that model."""


class TimingSweep(Block):
    first_egg_mean: list[schema.FractionalDay] = Field(min_length=1)
    """Values of the bird's `first_egg_day.mean`. Every combination of the lists is solved."""
    first_egg_sd: list[schema.NotNegative] = Field(min_length=1)
    """Values of its `first_egg_day.sd`."""
    build_days: list[Days] = Field(min_length=1)
    """Values of its `build_days`."""
    wait_after_failure: list[Days] = Field(min_length=1)
    """Values of its `wait_after_failure`."""
    wait_after_success: list[Days] = Field(min_length=1)
    """Values of its `wait_after_success`."""

    @model_validator(mode="after")
    def _small_enough(self) -> Self:
        if (size := math.prod(map(len, dict(self).values()))) > 5000:
            raise ValueError(
                f"has {size:,} combinations, and the limit is 5,000. List fewer values."
            )
        return self

    def timings(self) -> list[dict[str, Any]]:
        """Every combination, as keys of a species."""
        return [
            {
                "first_egg_day": {"mean": mean, "sd": sd},
                "build_days": build,
                "wait_after_failure": failure,
                "wait_after_success": success,
            }
            for mean, sd, build, failure, success in itertools.product(*dict(self).values())
        ]


PAPER_BIRDS = ("redstart", "yellowhammer", "redstart_steps", "yellowhammer_steps")
PAPER_KEYS = ("rules", *PAPER_BIRDS, "deterministic", "sweep")


class White2023(Block):
    analysis: Literal["white_2023"]
    """The notebook that runs this file."""
    species: SpeciesFile | None = declare("species", default=None, unset="the paper's two birds")
    """A bird of your own, in place of the paper's two. It needs no other key.

    Without it, every key from `rules` to `sweep` is required.
    """
    rules: SeasonRules | None = declare("rules", default=None, unset="those of `species`")
    """The rules of the season."""
    redstart: SpeciesFile | None = None
    """The Black Redstart.

    Change a key in it with `--set redstart.egg_days=16`.
    """
    yellowhammer: SpeciesFile | None = None
    """The Yellowhammer."""
    redstart_steps: StepFunctions | None = None
    """The redstart's simplified re-nesting curves."""
    yellowhammer_steps: StepFunctions | None = None
    """The Yellowhammer's simplified re-nesting curves."""
    deterministic: Deterministic | None = None
    """The Yellowhammer, or `species`, in the model with fixed attempts."""
    sweep: TimingSweep | None = None
    """Lists of other values for the timing of the Yellowhammer, or of `species`."""
    females: Annotated[int, whole(100, 1_000_000)] = declare("females simulated", default=10_000)
    """The sample for the convergence check and the bootstrap."""
    seed: Seed = 1
    """The random seed for that sample."""

    @classmethod
    def expand(cls, value: Any) -> Any:
        """A `species` that is laid over the paper's file inherits nothing from the paper."""
        if not isinstance(value, Mapping) or value.get("species") is None:
            return value
        unused = PAPER_KEYS if value.get("yellowhammer") else PAPER_BIRDS
        return {key: own for key, own in value.items() if key not in unused}

    @model_validator(mode="after")
    def _has_what_the_figures_need(self) -> Self:
        if self.species:
            return self
        own_bird = "For a bird of your own, give only `species: FILE`."
        for key in PAPER_KEYS:
            if getattr(self, key) is None:
                raise key_error(key, f"this key is missing. Add it. {own_bird}")
        if not (self.main.population and self.main.scenarios):
            problem = "needs a population block and a scenario for Figure 5."
            raise key_error("yellowhammer", f"{problem} {own_bird}")
        for key, species in self.by_key.items():
            if not (species.observed and species.observed.given("first_eggs", "first_egg_dates")):
                raise key_error(f"{key}.observed", f"needs first_eggs for Figure 3. {own_bird}")
            if species.rules not in ("standard", self.rules):
                raise key_error(f"{key}.rules", "is set for both species by the top-level rules.")
        return self

    @property
    def by_key(self) -> dict[str, Species]:
        """The species of this run."""
        return {key: getattr(self, key) for key in self.given("species", *PAPER_BIRDS[:2])}

    @property
    def main_key(self) -> str:
        """The key of the species whose scenarios are compared."""
        return "species" if self.species else "yellowhammer"

    @property
    def main(self) -> Species:
        return self.by_key[self.main_key]

    @property
    def rules_used(self) -> str:
        return self.rules or self.main.rules

    def curves(self, key: str) -> dict[str, Renesting]:
        """The three re-nesting curves of a species."""
        return {name: bird.renesting for name, bird in self.variants(key).items()}

    def variants(
        self, key: str, scenario: str | None = None, rules: str | None = None
    ) -> dict[str, Species]:
        """A species, or a scenario of it, under each curve. Steps are derived unless given."""
        species = self.by_key[key]
        if scenario is not None:
            species = species.scenarios[scenario]
        species = species.replace(rules=rules or self.rules_used)
        if steps := getattr(self, f"{key}_steps", None):
            stepped = {name: species.replace(renesting=curve) for name, curve in steps}
        else:
            stepped = {name: _in_form(species, f"{name}_step") for name in ("high", "low")}
        return {"empirical": species, **stepped}

    def birds(self, rules: str | None = None) -> dict[tuple[str, str], Species]:
        """Each species under each of its curves."""
        return {
            (key, name): bird
            for key in self.by_key
            for name, bird in self.variants(key, rules=rules).items()
        }


def _in_form(species: Species, form: str) -> Species:
    """The species with its curves, and those of its age classes, reduced to steps."""
    stepped = species.model_copy(update={"renesting": species.renesting.in_form(form)})
    return stepped.with_variants(lambda kind: _in_form(kind, form))


class Etterson2011(Block):
    analysis: Literal["etterson_2011"]
    """The notebook that runs this file."""
    species: SpeciesFile
    """The species to model."""
    females: Annotated[int, whole(100, 10_000_000)] = declare("females simulated", default=100_000)
    """Females in the individual-based model."""
    seed: Seed = 1
    """The random seed for that model."""
