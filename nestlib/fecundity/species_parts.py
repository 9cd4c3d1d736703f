"""The blocks of a species file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from nestlib import limits
from nestlib.fecundity.estimates import (
    AttemptRate,
    Count,
    DatedRate,
    Estimate,
    FittedKinds,
    NestCount,
    NestRate,
    Rate,
    estimates_in,
)
from nestlib.options import DateOrder, Files, FitOptions, Words
from nestlib.overrides import one_rate_as_both
from nestlib.schema import (
    Block,
    Day,
    Days,
    FractionalDay,
    Kind,
    Length,
    NotNegative,
    Whole,
    declare,
    key_error,
    whole,
)

Marker = Literal["hatching", "fledging", "independence"]


class FirstEggDay(Block):
    mean: FractionalDay = declare("mean first egg")
    """The mean day on which females lay the first egg of their first nests, such as 9 May."""
    sd: Annotated[NotNegative, Field(le=100), Kind.DAYS] = declare("spread of first eggs")
    """The standard deviation of that day among females."""


class BuildDays(Block):
    min: Length = declare("fewest days of building")
    """The shortest building time. If a paper gives only the whole wait until the next first egg,
    give that as the wait, and 0 for building.

    `build_days: 4` sets both the shortest and the longest.
    """
    max: Length = declare("most days of building")
    """The longest building time; 0 if the wait includes it."""

    @classmethod
    def expand(cls, value: Any) -> Any:
        return value if isinstance(value, Mapping) else {"min": value, "max": value}

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.min <= self.max <= self.min + 60:
            raise key_error(
                "max", f"must be at least min ({self.min}), and at most 60 days more than min."
            )
        return self


class DailySurvival(FitOptions):
    egg: NestRate | None = declare("daily survival with eggs", default=None, unit="per day")
    """Daily survival from first egg to hatching."""
    nestling: NestRate | None = declare(
        "daily survival with nestlings", default=None, unit="per day"
    )
    """Daily survival from hatching to fledging."""
    both: NestRate | None = declare("{block}", default=None, unit="per day", main=True)
    """One daily survival for both stages.

    `daily_survival: 0.95` is short for it.
    """
    records: Files | None = declare("nest records", default=None)
    """One or more files of nest records, to which daily survival is fitted.

    See [Preparing nest records](records.md). Any [keys for records](#records) go beside it.
    """
    day_one: Day | None = declare("date of day 1", default=None)
    """The date of day 1, if the records number their days and a model uses `Time`."""
    laying_days: Days | None = declare("days of laying", default=None, unset="an egg a day")
    """Days of laying, if the records have that stage but no ages."""
    except_causes: Words = declare("causes of failure left out of the fit", default=[])
    """Causes in the records that `parasitism` or `female_daily_survival` would count again.

    In a scenario, it shows what removing those causes would achieve.
    """
    risk_multiplier: Annotated[NotNegative, Field(le=100)] = declare(
        "daily risk, as a multiple", default=1.0
    )
    """Multiplies the daily risk of failure: 0.5 halves it.

    A scenario's value replaces the file's.
    """
    fitted: FittedKinds | None = Field(None, exclude=True)

    @classmethod
    def expand(cls, value: Any) -> Any:
        return super().expand(one_rate_as_both(value))

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.both and self.records:
            raise key_error("both", "give this or records, not the two together.")
        for key in (*FitOptions.model_fields, "day_one", "laying_days", "except_causes"):
            if key in self.model_fields_set and not (self.records or self.both):
                raise key_error(key, "has no effect without records. Add records, or remove it.")
        return self


class NestSuccess(Block):
    egg: NestRate | None = declare("share of nests that hatch", default=None)
    """The share of the nests begun that hatch."""
    nestling: NestRate | None = declare("share of hatched nests that fledge", default=None)
    """The share of the hatched nests that fledge."""
    both: NestRate | None = declare("{block}", default=None, main=True)
    """The share of the nests begun that fledge. Use a Mayfield or similar estimate, not the share
    of nests found that fledged.

    `nest_success: 0.35` is short for it.
    """

    @classmethod
    def expand(cls, value: Any) -> Any:
        return one_rate_as_both(value)


class Event(Block):
    day: Day
    """The day of a hay cut, a flood or the like."""
    nests_lost: Rate
    """Share of the nests active on that day that it destroys."""


class Brood(Block):
    clutch: NestCount | None = declare("clutch size", default=None, unit="eggs")
    """Eggs in a clutch; by the date of the first egg, if it varies."""
    hatch: AttemptRate | None = declare("share of eggs hatching", default=None, unset="1")
    """The share of eggs that hatch, in nests that hatch."""
    fledge: AttemptRate | None = declare("share of chicks fledging", default=None, unset="1")
    """The share of chicks that fledge, in nests that fledge."""
    young: NestCount | None = declare(
        "young per successful nest", default=None, unit="young", main=True
    )
    """Young of both sexes that leave a successful nest.

    It takes the place of `clutch`, `hatch` and `fledge`.
    """
    sizes: dict[Annotated[int, whole(0, limits.BROOD_SIZE)], NotNegative] | None = declare(
        "brood sizes", default=None, unset="all broods alike"
    )
    """The number or share of successful nests with each number of young.

    Write `{young: nests}`. If `young` is also given, this sets only the spread.
    """
    independence: AttemptRate | None = declare("survival to independence", default=None, main=True)
    """Chick survival: the share of the young that leave the nest that live to independence. For a
    wader or duck, a paper may call this survival to fledging or flight. The number of days that it
    takes is not needed.
    """

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if bool(self.clutch) == bool(self.given("young", "sizes")):
            raise ValueError("needs either clutch (with hatch and fledge), or young or sizes.")
        if not self.clutch and (unused := self.given("hatch", "fledge")):
            raise key_error(
                unused[0],
                "can be used only with clutch, because young and sizes already count fledglings.",
            )
        if self.sizes is not None and not any(self.sizes.values()):
            raise key_error("sizes", "needs at least one size with a share above 0.")
        seen = [size for size, share in (self.sizes or {}).items() if share]
        for _, young in estimates_in(self.young) if seen else ():
            if isinstance(young, Estimate) and not min(seen) <= young.point <= max(seen):
                problem = (
                    f"a mean of {young.point:g} lies outside sizes, {min(seen)} to {max(seen)}"
                )
                raise key_error("young", f"{problem}. Correct one of them, or remove sizes.")
        return self


class Parasitism(Block):
    daily_risk: Rate = declare("daily risk of parasitism", unit="per day")
    """The daily chance that a nest within the window is parasitised."""
    first_age: Days = declare("earliest nest age for parasitism (days)")
    """The first nest age of the window. The day of the first egg is 0."""
    last_age: Days = declare("latest nest age for parasitism (days)")
    """The last nest age of the window, which closes before hatching."""
    abandon: Rate = declare("share of parasitised nests abandoned")
    """The chance that the host abandons a parasitised nest that day."""
    young_kept: Rate = declare("share of her young kept in a parasitised nest")
    """The share of her own young that a host raises if she stays."""


class VitalRates(Block):
    adult_survival: Rate = declare("adult survival", unit="per year")
    """A female's survival over the whole year, breeding season included."""
    first_year_survival: DatedRate = declare("first-year survival")
    """Survival of young to the next season.

    Its dates are those on which they fledge (or hatch, if it was measured from then).
    """
    first_year_from: Marker = declare(
        "start of first-year survival", default="fledging", unset="fledging (assumed)", main=True
    )
    """The moment from which first-year survival was measured. Here, fledging means leaving the
    nest. Choose independence if it was measured from a later first flight, which papers on waders
    and ducks call fledging. Only then does lambda use the survival to independence.

    `hatching` needs `brood.clutch`.
    """
    first_breeding_age: Annotated[int, whole(1, 50)] | None = declare(
        "age at first breeding", default=None, unit="years", unset="1", main=True
    )
    """The age at which a female first breeds.

    Without it, an adult survival above 0.8 gets a warning.
    """
    immature_survival: Rate | None = declare(
        "immature survival", default=None, unit="per year", unset="adult survival"
    )
    """Survival in each year from age 1 to first breeding."""

    females: Annotated[int, whole(1, limits.POPULATION)] | None = declare(
        "females breeding now", default=None, unset="a large population"
    )
    """How many females breed now.

    With it, the projection has the chance events of a small population, and a chance of extinction.
    """
    years: Annotated[int, whole(1, limits.YEARS)] = declare(
        "years to project", default=25, unit="years"
    )
    """How far to project."""

    @property
    def age(self) -> int:
        return self.first_breeding_age or 1


def in_windows(days: np.ndarray, width: int) -> dict[int, int]:
    """Days of first eggs, counted in two windows or more, as `Observed.first_eggs` holds them."""
    first = int(days.min())
    counts = np.bincount((days - first) // width, minlength=2)
    return {first + width * i: int(nests) for i, nests in enumerate(counts)}


class Observed(Block):
    first_eggs: dict[Day, Whole] | None = Field(None, min_length=2)
    """The nests begun in each window of dates.

    Write `{first day of a window: nests}`.
    """
    last_day: Day | None = None
    """The last day of the last window. By default, that window is as long as the one before it."""
    first_eggs_by_attempt: list[list[Whole]] | None = None
    """The nests in each window that are known to be first attempts, then second ones, and so on.

    An example is `[[10, 20, 5], [0, 5, 10]]`.
    """
    first_egg_dates: Path | None = None
    """A file with a column of first-egg dates, in place of `first_eggs`."""
    dates: DateOrder | None = None
    """How to read 03/05/2021 in that file, where it does not settle it."""
    attempts: dict[Annotated[int, whole(0, limits.ATTEMPTS)], Whole] | None = None
    """The number of females that made each number of attempts.

    Write `{attempts: females}`.
    """
    young: Count | None = None
    """Young per female in a season, counted directly.

    You are warned if the model disagrees.
    """

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        windows = self.first_eggs or {}
        for key in self.given("first_eggs", "attempts"):
            if not any(getattr(self, key).values()):
                raise key_error(key, "needs a count above 0.")
        if windows and self.first_egg_dates:
            raise key_error("first_egg_dates", "give this or first_eggs, not the two together.")
        if any(len(row) != len(windows) for row in self.first_eggs_by_attempt or []):
            raise key_error("first_eggs_by_attempt", "each list needs a count for every window.")
        if self.last_day is not None and self.last_day < max(windows, default=0):
            raise key_error("last_day", "must not come before the start of the last window.")
        return self
