"""A species: every input of the season model, checked."""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache
from numbers import Real
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, ModelWrapValidatorHandler, model_validator

from nestlib import limits
from nestlib.dates import YEAR, in_season
from nestlib.errors import InputError
from nestlib.fecundity.changes import split_changes, with_changes
from nestlib.fecundity.estimates import (
    Change,
    Estimate,
    Fitted,
    Rate,
    Reader,
    YearFactor,
    all_replaced,
    estimates_in,
    replaced,
    with_years_of,
    year_key,
)
from nestlib.fecundity.renesting import Renesting
from nestlib.fecundity.species_parts import (
    Brood,
    BuildDays,
    DailySurvival,
    Event,
    FirstEggDay,
    Marker,
    NestSuccess,
    Observed,
    Parasitism,
    VitalRates,
)
from nestlib.fecundity.unused_keys import with_unused_keys_filled
from nestlib.fecundity.variant_names import check_names
from nestlib.fecundity.written_dates import variant_of, with_dates_placed
from nestlib.keys import root
from nestlib.notices import Notice
from nestlib.options import Words
from nestlib.overrides import SURVIVAL
from nestlib.schema import (
    Block,
    FreeText,
    Length,
    Probability,
    Seed,
    Text,
    declare,
    key_error,
    whole,
)

Limit = Annotated[int, whole(1, limits.ATTEMPTS)]
SeasonRules = Literal["standard", "white2023"]


class WholeDays(NamedTuple):
    """The lengths on the calendar. Each wait takes up the rounding of the rest of its cycle."""

    egg: int
    nest: int
    wait: tuple[int, int]  # after failure, after success
    build: tuple[int, int]


class _ScenarioKeys(dict[str, Any]):
    """Marks a scenario, which is completed along with the file that holds it."""


class Species(Block):
    """Every input of the season model, checked. It cannot be changed; `replace` gives a copy.

    Make one with `load_species`, or with `Species.check({...})` if it names no files.

    Parameters
    ----------
    **keys
        Those of a species file, which docs/parameters.md lists.

    Examples
    --------
    >>> import nestlib
    >>> bird = nestlib.load_species("params/species/yellowhammer.yaml")
    >>> bird.nest_days, bird.replace(nestling_days=10).nest_days
    (28, 26)
    """

    analysis: Literal["species"] = "species"
    """The notebook that runs this file."""
    name: FreeText = declare("name", default="Unnamed species", main=True)
    """For titles."""
    made_up: bool = False
    """Marks example inputs, so that every result says they are not real."""
    guessed: Words = Field(default=[])
    """Keys whose values are guesses, such as `[brood]`. Every result says so."""
    remarks: Words = Field(default=[])
    """Limits of the inputs, such as `[Wet year]`, to be printed beside every result."""
    rules: SeasonRules = "standard"
    """The season as documented, or as White et al.'s program runs it.

    See [the habits of that program](papers.md#white-et-al-2023).
    """
    first_egg_day: FirstEggDay = declare("first eggs")
    """When females begin their first nests."""
    build_days: BuildDays = declare("days of building")
    """The time that a nest takes to build."""
    egg_days: Annotated[Length, Field(ge=1)] = declare("days from first egg to hatching")
    """First egg to hatching. It includes laying, so it is longer than the incubation period."""
    nestling_days: Length = declare("days from hatching to fledging")
    """Hatching to leaving the nest; 0 if the chicks leave at once, as ducks and waders do."""
    wait_after_failure: Length = declare("days of waiting after a failure")
    """From a failure to the start of building. It is not needed if no female then re-nests."""
    wait_after_success: Length = declare("days of waiting after a success")
    """From fledging to the start of building. It is not needed if no female then re-nests."""
    daily_survival: DailySurvival = declare(
        "daily nest survival", default_factory=lambda: DailySurvival.check({}), main=True
    )
    """The chance that a nest survives a day. Give this or `nest_success`."""
    nest_success: NestSuccess | None = declare("nest success", default=None, main=True)
    """In place of daily survival: over the whole nesting period, or by stage."""
    events: dict[Text, Event | None] = Field(default={}, max_length=limits.VARIANTS)
    """Losses on set days, each with a name of your own.

    With `{hay cut: {day: 6 June, nests_lost: 0.9}}`, 90% of the nests active that day are lost. A
    scenario removes it with `hay cut: null`.
    """
    brood: Brood
    """The young of a successful nest. Give `clutch`, or else `young` or `sizes` or both."""
    renesting: Renesting = declare("re-nesting")
    """The chance that a female tries again, by the day that her attempt ended."""
    max_attempts: Limit | None = declare(
        "most attempts in a season", default=None, unset="no limit"
    )
    """The greatest number of nests that a female can begin.

    With 1, you can leave out `renesting`, `build_days` and both waits. With 10 or fewer, the
    report adds Donovan's bounds.
    """
    max_broods: Limit | None = declare(
        "most broods in a season", default=None, unset="no limit", main=True
    )
    """The greatest number of nests that a female can raise to fledging: 1 if she is single-brooded.

    With 1, you can leave out `wait_after_success` and `renesting.after_success`.
    """
    breeding_propensity: Rate | None = declare(
        "share of females that breed", default=None, unset="1"
    )
    """The share of females that nest at all."""
    female_daily_survival: Rate | None = declare(
        "daily survival of breeding females", default=None, unit="per day", unset="1"
    )
    """A female's daily survival while she breeds. Her nest dies with her."""
    parasitism: Parasitism | None = None
    """Brood parasitism. If it is given, it needs all of its keys."""
    year_factor: YearFactor | None = declare("other variation between years", default=None)
    """Multiplies each year's young, to add variation that no other input explains.

    Its `value` must be 1, as in `{value: 1, se: 0.07, year_sd: 0.2}`.
    """
    count_young_at: Marker = declare("count young at", default="fledging", main=True)
    """The stage at which young are reported. It does not change lambda. Here, fledging means
    leaving the nest, so choose independence for chicks that leave it and fly later.
    """
    population: VitalRates | None = declare("population", default=None, main=True)
    """Yearly survival, which gives lambda and a projection."""
    observed: Observed | None = None
    """Observations that the report compares with the model. They change no result."""
    share: Probability | None = None
    """Within an age class: its share of the females. The shares must add up to 1."""
    age: Annotated[int, whole(1, 100)] | None = declare("age", default=None, unit="years")
    """Within an age class, in place of `share`: the age at which a female enters it.

    She stays until the next class's age, and the last class holds for all later ages. The shares
    are then those at which the population settles.
    """
    age_classes: dict[Text, "Species"] = Field(default={}, max_length=limits.VARIANTS)
    """Named kinds of female, each with an `age` or a `share`, and the keys in which it differs.

    Results are for all together.
    """
    scenarios: dict[Text, "Species"] = declare(
        "scenarios", default={}, max_length=limits.VARIANTS, whole=True
    )
    """Named alternatives, each with the keys in which it differs.

    A `plus` or `times` reaches every age class. A new value does not replace one that a class sets.
    To replace that, put `age_classes` in the scenario.
    """
    draws: Annotated[int, whole(100, limits.DRAWS)] = 2000
    """The number of random draws used for each interval: 100 or more."""
    seed: Seed = 1
    """The random seed for those draws."""
    measured_under: "Species | None" = Field(None, exclude=True, repr=False)
    changes: dict[str, Change] = Field(default={}, exclude=True, repr=False)  # in the order made
    left_out: tuple[str, ...] = Field(default=(), exclude=True, repr=False)  # They cannot matter.

    @model_validator(mode="wrap")
    @classmethod
    def _from_keys(cls, values: Any, check: ModelWrapValidatorHandler[Self]) -> "Species":
        if not isinstance(values, Mapping):
            return check(values)
        if isinstance(values, _ScenarioKeys):
            return cls._with_variants_filled_in(values, check)
        check_names(values)
        changes: list[Change] = []
        keys = split_changes(values, root(cls), changes)
        species: Species = cls._with_variants_filled_in(keys, check)
        if species.age_classes or species.scenarios:
            species = species._with_years_shared()
        if changes:
            from nestlib.fecundity.change_checks import mistaken_changes  # It needs this class.

            species = with_changes(species, changes, keys)
            if mistake := next(mistaken_changes(species), None):
                raise key_error(*mistake)
        return species.with_scenarios_anchored() if species.scenarios else species

    @classmethod
    def _with_variants_filled_in(
        cls, values: Mapping[str, Any], check: ModelWrapValidatorHandler[Self]
    ) -> Self:
        variants = {key: values.get(key) or {} for key in ("age_classes", "scenarios")}
        base = {key: value for key, value in values.items() if key not in variants}
        placed = with_unused_keys_filled(with_dates_placed(base, root(cls)))
        plain = check(placed)  # First, or each variant would repeat the base's mistakes.
        if not any(variants.values()):
            return plain
        for key, named in variants.items():
            if not isinstance(named, Mapping):
                raise key_error(key, "must be written as name: {keys that differ}.")
            inherited = (
                base if key == "age_classes" else {**base, "age_classes": variants["age_classes"]}
            )
            placed[key] = {
                name: variant_of(inherited, _variant(key, name, own), root(cls))
                for name, own in named.items()
            }
            if key == "age_classes" and named and variants["scenarios"]:
                check(placed)  # Or each scenario would repeat the classes' mistakes.
        for name, own in placed["scenarios"].items():
            if isinstance(own, Mapping):
                placed["scenarios"][name] = _ScenarioKeys(own)
        return check(placed)

    def _with_years_shared(self, file: "Species | None" = None) -> Self:
        """A variant that gives an input a new value keeps that input's good and bad years.

        In a scenario, a class keeps those that it has of its own in the `file`.
        """
        file = file or self
        main = dict(estimates_in(file))
        species: Self = with_years_of(main, self)
        classes = {}
        for name, kind in species.age_classes.items():
            own = {
                path: estimate
                for path, estimate in estimates_in(file.age_classes.get(name))
                if getattr(estimate, "year_sd", None) is not None and estimate != main.get(path)
            }
            inputs = set(map(year_key, own))
            others = {p: e for p, e in estimates_in(species) if year_key(p) not in inputs}
            classes[name] = with_years_of(others | own, kind)
        scenarios = {name: own._with_years_shared(file) for name, own in self.scenarios.items()}
        return species.model_copy(update={"age_classes": classes, "scenarios": scenarios})

    def with_variants(self, change: Callable[["Species"], "Species"]) -> Self:
        """The species with this change made to each of its age classes and scenarios."""
        variants = {
            key: {name: change(own) for name, own in getattr(self, key).items()}
            for key in ("age_classes", "scenarios")
        }
        return self.model_copy(update=variants)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_survival()
        markers = {self.count_young_at, self.population and self.population.first_year_from}
        if "independence" in markers and not self.brood.independence:
            raise key_error("brood.independence", "is needed to count young at independence.")
        if "independence" not in markers and self.brood.independence:
            remedy = (
                "If first-year survival was measured from first flight or independence, set"
                " population.first_year_from to independence, or lambda leaves out the deaths of"
                " chicks. To report the young that live that long, set count_young_at to"
                " independence, which does not change lambda."
            )
            raise key_error("brood.independence", f"has no effect. {remedy}")
        if "hatching" in markers and self.nestling_days and not self.brood.clutch:
            raise key_error("brood", "needs clutch and hatch to count young at hatching.")
        window = self.parasitism
        if window and not window.first_age <= window.last_age < self.whole_days.egg:
            last = f"{self.whole_days.egg - 1}, the last age before hatching"
            raise key_error("parasitism.last_age", f"must be from first_age to {last}.")
        if self.breeding_propensity and not self.breeding_propensity.point:
            raise key_error("breeding_propensity", "must be above 0, or there is no season.")
        self._check_classes()
        for key in self.guessed:
            if key.split(".")[0] not in Species.model_fields:
                raise key_error("guessed", f"{key} is not a key. List keys, such as egg_days.")
        return self

    def _check_classes(self) -> None:
        kinds = self.age_classes.values()
        if any(bool(kind.population) != bool(self.population) for kind in kinds):
            raise key_error("population", "is needed here, since an age class changes it.")
        if len({kind.population.age for kind in kinds if kind.population}) > 1:
            raise key_error(
                "age_classes",
                "must all have the same first_breeding_age. Set it in the main population block.",
            )
        shares = [kind.share for kind in kinds if kind.share is not None]
        if self.has_ages:
            self._check_ages()
        elif kinds and (len(shares) < len(kinds) or abs(sum(shares) - 1) > 1e-6):
            problem = "each needs a share, and the shares must add up to 1."
            raise key_error("age_classes", f"{problem} Or give each an age in place of a share.")

    def _check_ages(self) -> None:
        kinds = self.age_classes.values()
        ages = [kind.age for kind in kinds if kind.age]
        if len(ages) < len(kinds) or any(kind.share is not None for kind in kinds):
            raise key_error(
                "age_classes", "give every class an age, or every class a share. Do not mix them."
            )
        if len(set(ages)) < len(ages):
            repeated = max(ages, key=ages.count)
            raise key_error("age_classes", f"two classes have age {repeated}. Give each its own.")
        rates = [kind.population for kind in kinds if kind.population]
        if not rates:
            raise key_error(
                "population",
                "is needed, since the share of each age follows from survival. Add it, or give"
                " each age class a share in place of its age.",
            )
        if min(ages) != rates[0].age:
            raise key_error(
                "age_classes",
                f"the youngest class has age {min(ages)}, but females first breed at age"
                f" {rates[0].age}. Change that class's age, or population.first_breeding_age.",
            )
        immature = [own.immature_survival or own.adult_survival for own in rates]
        if min(ages) > 1 and any(rate != immature[0] for rate in immature):
            raise key_error(
                "population.immature_survival",
                "is needed, since the age classes differ in survival. Give it once, in the main"
                " population block, and not in an age class.",
            )

    def _check_survival(self) -> None:
        daily, success = self.daily_survival, self.nest_success or NestSuccess.model_construct()
        if success.both and daily.given("both", "records"):
            raise key_error("nest_success", "give this or daily_survival, not the two together.")
        whole = success.both or daily.given("both", "records")
        for stage, days in (("egg", self.egg_days), ("nestling", self.nestling_days)):
            given = success.given(stage) + daily.given(stage)
            if len(given) > 1:
                raise key_error(
                    f"nest_success.{stage}",
                    "this stage is also in daily_survival. Keep only one of the two.",
                )
            if days and not (given or whole):
                if not self.model_fields_set & {"daily_survival", "nest_success"}:
                    raise key_error(
                        "daily_survival", "this key is missing. Add it, or nest_success."
                    )
                block = "nest_success" if self.nest_success else "daily_survival"
                raise key_error(f"{block}.{stage}", "this key is missing. Add it.")
        if success.nestling and not self.nestling_days:
            raise key_error("nest_success.nestling", "has no effect, since nestling_days is 0.")

    @property
    def classes(self) -> list[tuple[float, "Species"]]:
        """Each class of female with its share: the age classes, or else the species alone.

        With ages the share is NaN, since it follows from the season: see `Season.age_shares`.
        """
        kinds = self.age_classes.values()
        classes = [(math.nan if kind.share is None else kind.share, kind) for kind in kinds]
        return classes or [(1.0, self)]

    @property
    def has_ages(self) -> bool:
        """Whether the age classes give an `age`, and not a `share`."""
        return any(kind.age for kind in self.age_classes.values())

    @property
    def without_elasticity(self) -> set[str]:
        """The keys that are left out, and any limit of 1 that could not be raised without them."""
        keys: set[str] = set()
        for _, kind in self.classes:
            if kind.left_out:
                keys.update(kind.left_out)
                keys.update(
                    key for key in ("max_attempts", "max_broods") if getattr(kind, key) == 1
                )
        return keys

    @property
    def nest_days(self) -> float:
        return self.egg_days + self.nestling_days

    @property
    def young_counted_at(self) -> Marker:
        """For a report. With no days in the nest, "fledging" would be read as first flight."""
        at_once = self.count_young_at == "fledging" and not self.nestling_days
        return "hatching" if at_once else self.count_young_at

    @property
    def whole_days(self) -> WholeDays:
        waits, build = (self.wait_after_failure, self.wait_after_success), self.build_days
        return _whole_days(self.egg_days, self.nestling_days, waits, (build.min, build.max))

    @property
    def notes(self) -> list[Notice]:
        """What was read from the files that the species names, and what was fitted to them."""
        inputs = (estimate for _, kind in self.classes for _, estimate in estimates_in(kind))
        notices = (notice for fit in inputs if isinstance(fit, Fitted) for notice in fit.notices)
        return list(dict.fromkeys(notice for notice in notices if notice.level == "note"))

    def by_attempt(self) -> list["Species"]:
        """The species as it is for first nests, for second nests, and so on, while they differ."""
        tables = {
            (block, key): estimate.table
            for block in ("daily_survival", "nest_success", "brood")
            for key, estimate in getattr(getattr(self, block), "__dict__", {}).items()
            if isinstance(estimate, Estimate) and getattr(estimate, "by_attempt", None)
        }
        under = self.measured_under.by_attempt() if self.measured_under else []
        if (most := max(len(under), *map(len, tables.values()), 1)) == 1 and not tables:
            return [self]

        def nth(n: int) -> "Species":
            own = all_replaced(self, {path: t[min(n, len(t))] for path, t in tables.items()})
            return replaced(own, ("measured_under",), under[:n][-1] if under else None)

        return [nth(n) for n in range(1, most + 1)]

    @property
    def varies_by_year(self) -> bool:
        return any(own.varies_by_year for _, kind in self.classes for _, own in estimates_in(kind))

    def value_on(self, days: Any, estimate: Estimate, read: Reader) -> Any:
        """An input's value on each day. For a bird that breeds all year, its dates come round."""
        by_date = getattr(estimate, "by_date", None)
        if by_date and max(by_date) - min(by_date) < YEAR and self.renesting.all_year:
            days = in_season(days, origin=(min(by_date) + max(by_date) - YEAR) / 2)
        return estimate.on(days, read)

    def replace(self, **keys: Any) -> "Species":
        """The species with whole top-level keys replaced, in every age class, and no scenarios."""
        cleared: dict[str, Any] = {"age_classes": {}, "scenarios": {}}
        if keys.keys() & SURVIVAL:
            cleared |= {"daily_survival": {}, "nest_success": None}
        gone = cleared | keys
        cleared["changes"] = {n: own for n, own in self.changes.items() if own.key[0] not in gone}
        kept = {key: value for key, value in self if key not in (*self.left_out, "left_out")}
        if "renesting.after_success" in self.left_out:
            kept["renesting"] = {k: v for k, v in self.renesting if k != "after_success"}
        plain = Species.check({**kept, **cleared, **keys})
        classes = {name: kind.replace(**keys) for name, kind in self.age_classes.items()}
        return plain.model_copy(update={"age_classes": classes})

    def with_nest_success(self, nest_success: float) -> "Species":
        """With one daily survival, which gives this success before events and parasites."""
        if not (isinstance(nest_success, Real) and 0 <= nest_success <= 1):
            problem = f"Nest success must be a number from 0 to 1, but is {nest_success!r}."
            raise InputError(f"{problem} Write 37% as 0.37.")
        classes = {n: kind.with_nest_success(nest_success) for n, kind in self.age_classes.items()}
        plain = self.replace(daily_survival=nest_success ** (1 / self.nest_days))
        return plain.model_copy(update={"age_classes": classes})

    def anchored(self, baseline: "Species | None" = None) -> Self:
        """The species, knowing the inputs under which its survival from hatching was measured.

        They are the baseline's, or its own. That survival is then rescaled by the new chance of
        fledging over the old, so that a change in nestling survival reaches lambda.
        """
        base, own = baseline or self, self.population
        classes = {
            name: kind.anchored(baseline and baseline.age_classes.get(name, baseline))
            for name, kind in self.age_classes.items()
        }
        under = self.measured_under if baseline is None else None
        if not under and own and base.population and self.nestling_days:
            theirs = base.population.first_year_survival.model_dump()
            inherited = own.first_year_survival.model_dump() == theirs  # With any change, or none.
            if inherited and own.first_year_from == base.population.first_year_from == "hatching":
                under = base.model_copy(update={"age_classes": {}, "scenarios": {}})
        return self.model_copy(update={"age_classes": classes, "measured_under": under})

    def with_scenarios_anchored(self) -> Self:
        scenarios = {name: variant.anchored(self) for name, variant in self.scenarios.items()}
        return self.model_copy(update={"scenarios": scenarios})


@lru_cache(1000)  # Each draw asks several times.
def _whole_days(
    egg_days: float, nestling_days: float, waits: tuple[float, float], build: tuple[float, float]
) -> WholeDays:
    egg, nest_days = _nearest(egg_days), egg_days + nestling_days
    nest = max(_nearest(nest_days), egg + (nestling_days > 0))
    shortest, longest = map(_nearest, build)
    rest = (sum(build) - shortest - longest) / 2
    whole_waits = _nearest(waits[0] + rest), _nearest(waits[1] + rest + nest_days - nest)
    return WholeDays(egg, nest, whole_waits, (shortest, longest))


def _nearest(days: float) -> int:
    return max(math.floor(days + 0.5), 0)


def _variant(kind: str, name: Any, changes: Any) -> Any:
    for key in ("scenarios", kind):
        if isinstance(changes, Mapping) and key in changes:
            raise key_error(
                f"{kind}.{name}.{key}",
                "cannot be nested here. Move it to the top level of the file.",
            )
    return {} if changes is None else changes
