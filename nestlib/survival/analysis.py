"""Everything that a set of records can say, gathered once for the command and the notebook."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from nestlib.dates import name_day
from nestlib.errors import InputError, listed, suggest
from nestlib.records.nests import NestRecords
from nestlib.records.words import SAME_STAGE
from nestlib.survival import rates, terms
from nestlib.survival.goodness import GoodnessOfFit, goodness_of_fit, obstacle
from nestlib.survival.mayfield import Proportion
from nestlib.survival.mixture import TwoRiskFit, fit_two_risks
from nestlib.survival.models import Days, SurvivalModels, age_at_first_egg, fit_models, total_days

REPLICATES = 499
QUICK_DAYS = 50_000  # Beyond this many nest-days the bootstrap waits to be asked for.


@dataclass(frozen=True)
class SurvivalAnalysis:
    """Each part is worked out when first asked for, and is None if the records cannot give it."""

    read: NestRecords
    formulas: Sequence[str] = ()
    days: Days | None = None
    by: str | None = None
    at: Mapping[str, Any] = field(default_factory=dict)
    first_age: int | None = None
    bootstrap: int | None = None
    seed: int = 1

    def __post_init__(self) -> None:
        if isinstance(self.days, Mapping) and "stage" in self.read.variables:
            days: dict[str, int] = {}
            for name, length in self.days.items():  # Under the records' own word for each stage.
                same = SAME_STAGE.get(name.lower(), [name.lower()])
                word = next((stage for stage in self._stages if stage in same), name)
                days[word] = days.get(word, 0) + length
            object.__setattr__(self, "days", days)

    @property
    def _stages(self) -> list[str]:
        return list(self.read.variables["stage"].dropna().unique())

    @cached_property
    def models(self) -> SurvivalModels | None:
        if not (self.read.failures and self.read.spells["survived"].any()):
            for text in self.formulas:
                terms.check_formula(text, self.read)
            return None
        by_stage = isinstance(self.days, Mapping) and self.read.staged
        models = fit_models(self.read, self.formulas or ["stage" if by_stage else "1"])
        models.check_variables(self.at)
        return models

    @property
    def records(self) -> NestRecords:
        """The rows that every model can use. All the estimates come from these."""
        return self.models.records if self.models else self.read

    @property
    def period(self) -> int | None:
        return None if self.days is None else total_days(self.days)

    @cached_property
    def constant(self) -> Proportion:
        return rates.constant_survival(self.records)

    @cached_property
    def groups(self) -> list[pd.DataFrame]:
        """Rates by stage, if the records have stages, and by the column asked for."""
        tables = [
            rates.survival_by(self.records, name)
            for name in filter(None, ["stage" * self.records.staged, self.by])
        ]
        for table in tables:
            if self.period and table.index.name != "stage":
                table[["success", "success_low", "success_high"]] = (
                    table[["dsr", "low", "high"]] ** self.period
                )
        return list({table.index.name: table for table in tables}.values())

    @cached_property
    def causes(self) -> pd.DataFrame | None:
        lost = self.records.spells[self.records.spells["lost_in"] > 0]
        return (
            rates.competing_risks(self.records, self.period)
            if lost["cause"].notna().any()
            else None
        )

    @cached_property
    def success(self) -> Proportion | None:
        if self.days is None:
            return None
        if not self.models:
            return self.constant ** total_days(self.days)
        if isinstance(self.days, Mapping) and "stage" in self.models.columns:
            for name in (name for name in self.days if name not in self._stages):
                hint = suggest(name, self._stages)
                raise InputError(f"days: the records have no stage {name}. {hint}")
        return Proportion(
            *map(
                float,
                self.models.nest_success(self.days, first_age=self.first_age, **self.at).iloc[0],
            )
        )

    @cached_property
    def success_by_date(self) -> pd.DataFrame | None:
        """For the first eggs whose whole nesting period lies within the study."""
        if not (self.models and self.days and self.period and self._daily("Time")):
            return None
        first, last = terms.span(self.records, "Time")
        starts = np.arange(np.ceil(first), max(last - self.period + 1, np.ceil(first)) + 1)
        return self.models.nest_success(
            self.days, first_egg=list(starts), first_age=self.first_age, **self.at
        )

    @cached_property
    def untested(self) -> str | None:
        """Why there is no goodness of fit."""
        if self.bootstrap is None and self.records.exposure > QUICK_DAYS:
            return f"it takes a while with so many nests. Ask for it with --bootstrap {REPLICATES}"
        return "bootstrap is 0" if self.bootstrap == 0 else obstacle(self.records)

    @cached_property
    def goodness(self) -> GoodnessOfFit | None:
        if self.untested or not self.models:
            return None
        return goodness_of_fit(self.models, replicates=self.bootstrap or REPLICATES, seed=self.seed)

    @cached_property
    def two_risks(self) -> TwoRiskFit | None:
        return None if obstacle(self.records) else fit_two_risks(self.records)

    def effects(self) -> Iterator[tuple[str, pd.DataFrame]]:
        """Daily survival across the range of each variable in the models."""
        for name in sorted(self.models.columns) if self.models else ():
            assert self.models
            if self._daily(name):
                first, last = terms.span(self.records, name)
                values = np.arange(first, last + 1)
            elif (
                (column := self.records.variables[name]).dtype == "category"
                or column.nunique() <= 2
                or any(name in fit.formula.factors for fit in self.models.fits)
            ):
                values = np.array(sorted(column.unique()), dtype=object)
            else:
                values = np.linspace(column.min(), column.max(), 50)
            yield name, self.models.daily_survival(**{**self.at, name: values})

    def date(self, time: float) -> str:
        """A value of Time as the user's records would put it."""
        day_one = self.records.day_one
        return f"day {time + 1:g}" if day_one is None else name_day(day_one + time)

    def notes(self) -> list[str]:
        """What was read as what, and what the estimates assume."""
        notes = list(self.records.notes)
        if unwatched := self.records.unwatched:
            notes.append(
                f"Nests that add no days, having been seen active once at most: {unwatched}."
            )
        if not self.models:
            seen, bound = (
                ("failed", self.constant.low)
                if self.constant.estimate
                else ("survived an interval", self.constant.high)
            )
            notes.append(
                f"No nest {seen}, so daily survival is estimated as {self.constant.estimate:g},"
                f" with no standard error and no model. The true rate could well be {bound:.4f}"
                " (one-sided 95% limit)."
            )
        elif self.days is not None:
            if self._daily("NestAge"):
                age = age_at_first_egg(self.records, self.first_age)
                notes.append(
                    f"Nest success takes the day of the first egg as NestAge {age}; --first-age"
                    " changes that."
                )
            if self._daily("Time"):
                notes.append(
                    "Nest success is for a first egg on"
                    f" {self.date(self.models.typical_first_egg(self.days, self.first_age))}."
                )
            if isinstance(self.days, Mapping) and "stage" not in self.models.columns:
                notes.append("No model has stage in it, so only the total of the days counts.")
            if others := sorted(self.models.columns - {"Time", "NestAge", "stage", *self.at}):
                notes.append(f"Nest success is for a nest that is average in {', '.join(others)}.")
        return notes

    def warnings(self) -> list[str]:
        warnings = list(self.records.warnings)
        if self.models and self.period:
            if "stage" in self.models.columns and not isinstance(self.days, Mapping):
                warnings.append(
                    "Nest success weights the stages by how much each was watched. To weight them"
                    " by their lengths, give the days of each, as in --days egg=14,nestling=10."
                )
            elif (
                "stage" in self.models.columns
                and isinstance(self.days, Mapping)
                and (idle := [stage for stage in self._stages if stage not in self.days])
            ):
                warnings.append(
                    f"The stage {listed(idle)} is given no days, so its rows and failures do not"
                    " count towards nest success. Give its days, or rename it."
                )
            if self._daily("NestAge"):
                young, old = terms.span(self.records, "NestAge")
                age = age_at_first_egg(self.records, self.first_age)
                if young > age + 2 or old < age + self.period - 3:
                    warnings.append(
                        f"Nests were watched at ages {young:g} to {old:g} only. Beyond those,"
                        " survival is held level."
                    )
        for name, daily in self.records.stand_ins.items():
            if self.models and name in self.models.columns:
                warnings.append(
                    f"The models hold {name} fixed, within an interval and over a nest's life. "
                    f"For an effect that changes by the day, as nest success needs, write {daily}."
                )
        for table in self.groups if self.by else ():
            if len(alike := table.index[table.index.str.lower().duplicated(keep=False)]):
                warnings.append(f"These count as different groups: {listed(alike)}.")
        if self.models and 0 < self.records.failures < 10 * (self.models.best.k - 1):
            warnings.append(
                f"{self.records.failures} failures are few for {self.models.best.k} coefficients,"
                " so the intervals are rough."
            )
        return warnings

    def _daily(self, name: str) -> bool:
        return (
            bool(self.models)
            and name in terms.daily_starts(self.records)
            and name in getattr(self.models, "columns", ())
        )
