"""Everything that a set of records can say, gathered once for the command and the notebook."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from nestlib.dates import name_day
from nestlib.errors import InputError
from nestlib.records.endings import with_period
from nestlib.records.nests import NestRecords
from nestlib.records.roles import LOGS
from nestlib.records.stages import Days, stages_seen, total_days
from nestlib.survival import cautions, rates, terms
from nestlib.survival.causes import competing_risks
from nestlib.survival.goodness import GoodnessOfFit, goodness_of_fit, obstacle
from nestlib.survival.mayfield import Proportion
from nestlib.survival.mixture import TwoRiskFit, fit_two_risks
from nestlib.survival.models import SurvivalModels, fit_models

REPLICATES = 499
QUICK_DAYS = 50_000  # Beyond this many nest-days the bootstrap waits to be asked for.
MOST_PREDICTED = 50  # groups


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
    laying_days: int | None = None

    @cached_property
    def _ended(self) -> NestRecords:
        if self.days is None:
            return self.read
        return with_period(self.read, self.days, self.first_age, self.laying_days)

    @cached_property
    def models(self) -> SurvivalModels | None:
        records = self._ended
        if not (records.failures and records.spells["survived"].any()):
            for text in self.formulas:
                terms.check_formula(text, records)
            return None
        models = None
        # Late stages are watched most, so one rate for all would lean towards theirs.
        labelled = len(stages_seen(records)) > 1 and isinstance(self.days, Mapping)
        if (
            not self.formulas
            and records.staged
            and (labelled or (records.split and records.layout in LOGS))
        ):
            with contextlib.suppress(InputError):  # A stage may have no failures.
                models = fit_models(records, "stage")
        models = models or fit_models(records, self.formulas or "1")
        models.check_variables(self.at)
        return models

    @property
    def records(self) -> NestRecords:
        """The rows that every model can use. All the estimates come from these."""
        return self.models.records if self.models else self._ended

    @property
    def period(self) -> int | None:
        return None if self.days is None else total_days(self.days)

    @cached_property
    def constant(self) -> Proportion:
        return rates.constant_survival(self.records)

    @cached_property
    def average(self) -> Proportion | None:
        """The models' daily survival of the average nest."""
        return Proportion(*self.models.daily_survival(**self.at).iloc[0]) if self.models else None

    @cached_property
    def groups(self) -> list[pd.DataFrame]:
        """Rates by stage, if the records have stages, and by the column asked for."""
        tables = [
            rates.survival_by(self.records, name)
            for name in filter(None, ["stage" * self.records.staged, self.by])
        ]
        for table in (table for table in tables if table.index.name != "stage"):
            if self.period:
                table[["success", "success_low", "success_high"]] = (
                    table[["dsr", "low", "high"]] ** self.period
                )
            if (
                self.models
                and (self.models.columns or self.models.factors)
                and len(table) <= MOST_PREDICTED
            ):
                predicted = self._predicted(self.models, str(table.index.name))
                table[predicted.columns] = predicted
        return list({table.index.name: table for table in tables}.values())

    def _predicted(self, models: SurvivalModels, by: str) -> pd.DataFrame:
        """What the models say of each group's own nests."""
        rows = {}
        at = {name: value for name, value in self.at.items() if name != by}
        for label, among in rates.members(self.records, by).items():
            found = {"model_dsr": models.daily_survival_among(among, at).iloc[0]}
            if self.days is not None:
                found["model_success"] = models.success_among(
                    among, self.days, self.first_age, at
                ).iloc[0]
            rows[label] = {
                name + suffix: row[key]
                for name, row in found.items()
                for suffix, key in (("", "estimate"), ("_low", "low"), ("_high", "high"))
            }
        return pd.DataFrame(rows).T

    @cached_property
    def causes(self) -> pd.DataFrame | None:
        if self.unrecorded_causes == self.records.failures:
            return None
        return competing_risks(self.records, self.days, success=self.success)

    @property
    def unrecorded_causes(self) -> int:
        spells = self.records.spells
        return int(spells["count"] @ ((spells["lost_in"] > 0) & spells["cause"].isna()))

    @cached_property
    def success(self) -> Proportion | None:
        if self.days is None:
            return None
        if not self.models:
            return self.constant ** total_days(self.days)
        found = self.models.nest_success(self.days, first_age=self.first_age, **self.at)
        return Proportion(*map(float, found.iloc[0]))

    @cached_property
    def success_by_date(self) -> pd.DataFrame | None:
        """For the first eggs whose whole nesting period lies within the study."""
        if not (self.models and self.days and self.period and self.by_the_day("Time")):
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
            if self.by_the_day(name):
                first, last = terms.span(self.records, name)
                values = np.arange(first, last + 1)
            elif self.records.daily and name in self.records.daily.frame:
                values = np.linspace(*terms.daily_range(self.records, name), 50)
            elif name == "stage" and self.records.split:
                values = np.array(sorted(self.groups[0].index), dtype=object)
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
        return list(cautions.notes(self))

    def warnings(self) -> list[str]:
        return list(cautions.warnings(self))

    def by_the_day(self, name: str) -> bool:
        """Whether a model has Time or NestAge, and not a column of that name."""
        return bool(
            self.models and name in self.models.columns & terms.daily_starts(self.records).keys()
        )
