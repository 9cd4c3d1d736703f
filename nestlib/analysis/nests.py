"""One analysis of nest records, which the command, the notebook, the form and Python all show."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from nestlib.analysis import nest_summary
from nestlib.analysis.effects import uninformative_terms
from nestlib.analysis.model_checks import about_the_models
from nestlib.analysis.result import Result
from nestlib.analysis.study_checks import about_the_study
from nestlib.dates import name_day
from nestlib.errors import InputError, listed, suggest
from nestlib.notices import Notice, Option, Wording, as_argument, warning
from nestlib.survival import covariates, rates, unknown_fates
from nestlib.survival.causes import competing_risks
from nestlib.survival.contrasts import MOST_COMPARED, correlation_between, differences
from nestlib.survival.faults import FaultyRecords
from nestlib.survival.fit import SurvivalFit
from nestlib.survival.formula import DAILY
from nestlib.survival.goodness import GoodnessOfFit, goodness_of_fit, obstacle
from nestlib.survival.mixture import TwoRiskFit, fit_two_risks
from nestlib.survival.models import SurvivalModels, fit_models
from nestlib.survival.prediction import Predictor
from nestlib.survival.preparing.prepare import prepare_study
from nestlib.survival.preparing.thin_stages import merge_thin_stages
from nestlib.survival.proportion import Proportion
from nestlib.survival.stages import days_in_stages
from nestlib.survival.study import Period, Study, total_days
from nestlib.words import model_in_words

REPLICATES = 499  # With the records themselves that makes 500, so P = 0.05 falls on a rank.
QUICK_DAYS = 50_000  # Beyond this many nest-days the bootstrap waits to be asked for.
SUPPORTED = 6  # AICc units. A model further behind has under a twentieth of the best one's weight.
MOST_PREDICTED = 50  # groups. Each takes a prediction of its own, which is slow.


@dataclass(frozen=True, repr=False)
class SurvivalAnalysis(Result):
    """Each part is worked out when first asked for, and is None if the records cannot give it."""

    study: Study
    formulas: Sequence[str] = ()
    by: str | None = None
    at: Mapping[str, Any] = field(default_factory=dict)
    bootstrap: int | None = None
    seed: int = 1
    name: str = "Nest survival"
    made_up: bool = False
    where: str | None = None  # The condition by which the records were chosen.
    labels: Mapping[str, str] = field(default_factory=dict)  # Her names for covariates.
    wording: Wording = as_argument  # How the front end in use names an option.
    fitted: SurvivalModels | None = None  # Models that are already fitted, in place of `formulas`.

    @cached_property
    def models(self) -> SurvivalModels | None:
        if self.fitted:
            return self.fitted
        study, keep_stages = self.study, "stage" in self.at
        if not study.can_be_fitted:
            prepare_study(study, models=self.formulas)  # A faulty formula is still refused.
            return None
        if study.rates_by_stage and not self.formulas:
            models = _by_stage(study if keep_stages else merge_thin_stages(study))
        else:
            models = fit_models(study, self.formulas or ["1"], keep_stages=keep_stages)
        models.check_variables(self.at)
        return models

    @cached_property
    def supported(self) -> SurvivalModels | None:
        """The models with enough weight to affect the result."""
        return self.models and self.models.within(SUPPORTED)

    @property
    def records(self) -> Study:
        """The rows that every model can use. All the estimates come from these."""
        return self.models.records if self.models else self.study

    @property
    def days(self) -> Period | None:
        return self.study.days or self.study.measured_days

    @property
    def first_age(self) -> int:
        """Copies of the first release's notebook ask for this."""
        return self.study.first_age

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
        """Rates by stage, if the records have stages, and by the column asked for.

        The columns `model_*` are from the best model that has that column, or else from them all.
        """
        names = ["stage"] if self.records.staged else []
        if self.by:
            names.append(self.by)
        tables = [rates.survival_by(self.records, name) for name in names]
        for table in tables:
            if table.index.name == "stage":
                continue
            if self.period:
                table[["success", "success_low", "success_high"]] = (
                    table[["dsr", "low", "high"]] ** self.period
                )
            models = self.models
            if models and (models.columns or models.factors) and len(table) <= MOST_PREDICTED:
                name = str(table.index.name)
                predicted = self._predicted(models.best_with(name) or models, name)
                table[predicted.columns] = predicted
        return list({table.index.name: table for table in tables}.values())

    @cached_property
    def unknown_fates(self) -> unknown_fates.UnknownFates:
        return unknown_fates.bounds(self.records)

    @cached_property
    def comparing(self) -> SurvivalFit | None:
        """The best model that has the column `by`. One without it would pull groups together."""
        if not (self.by and self.models) or "model_dsr" not in self.groups[-1]:
            return None
        return self.models.best_with(str(self.groups[-1].index.name))

    @cached_property
    def group_estimates(self) -> pd.DataFrame | None:
        """The one answer for each group of `by`: from `comparing`, or else from its own rate."""
        if not self.by:
            return None
        table = self.groups[-1]
        if self.comparing:
            return table.filter(like="model_")
        own = table.rename(columns={"low": "dsr_low", "high": "dsr_high"})
        return own.filter(regex="^(dsr|success)").add_prefix("model_")

    @cached_property
    def contrasts(self) -> pd.DataFrame | None:
        """The differences between the nest successes in `group_estimates`."""
        table = self.group_estimates
        if table is None or self.days is None or "model_success" not in table:
            return None
        table = table.drop(index=rates.NOT_RECORDED, errors="ignore")
        if not 1 < len(table) <= MOST_COMPARED:
            return None
        success = table.filter(like="success").set_axis(["estimate", "low", "high"], axis=1)
        if not self.comparing:
            return differences(success)
        name = str(table.index.name)
        members = rates.members(self.records, name)
        groups = [members[label] for label in table.index]
        at = self._at_except(name)
        return differences(success, correlation_between(self.comparing, groups, self.days, at))

    def at_for(self, fit: SurvivalFit) -> dict[str, Any]:
        """The values in `at` that this model has a use for."""
        return {name: self.at[name] for name in self.at if name in fit.columns | fit.factors}

    def model_named(self, fit: SurvivalFit) -> str:
        """Such as "the model Time (delta AICc 7.82, weight 0.01)"."""
        name = f"the model {self.label(fit.formula.text)}"
        if not self.models or len(self.models.fits) == 1:
            return name
        row = self.models.table().loc[fit.formula.text]
        weight = f"{row['weight']:.2f}" if row["weight"] >= 0.005 else "under 0.01"
        return f"{name} (delta AICc {row['delta']:.2f}, weight {weight})"

    def _at_except(self, name: str) -> pd.DataFrame:
        return pd.DataFrame([self.at]).drop(columns=name, errors="ignore")

    @property
    def survival_curve(self) -> pd.DataFrame | None:
        if not (self.models and self.days):
            return None
        return self.models.survival_curve(self.days, **self.at)

    def _predicted(self, models: Predictor, by: str) -> pd.DataFrame:
        """What the models say of each group's own nests."""
        rows = {}
        at = self._at_except(by)
        for label, among in rates.members(self.records, by).items():
            found = {"model_dsr": models.predict(at, among=among).iloc[0]}
            if self.days is not None:
                found["model_success"] = models.predict(at, self.days, among=among).iloc[0]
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
        found = self.models.predict(pd.DataFrame([self.at]), self.days)
        return Proportion(*map(float, found.iloc[0][["estimate", "se", "low", "high"]]))

    @cached_property
    def success_by_date(self) -> pd.DataFrame | None:
        """From the best model with Time, for the nesting periods that lie within the study."""
        fit = self.models.best_with("Time") if self.models else None
        if not (fit and self.days and self.period and self.by_the_day("Time")):
            return None
        first, last = covariates.span(self.records, "Time")
        starts = np.arange(np.ceil(first), max(last - self.period + 1, np.ceil(first)) + 1)
        return fit.nest_success(self.days, first_egg=list(starts), **self.at_for(fit))

    @cached_property
    def untested(self) -> str | None:
        """Why there is no goodness of fit."""
        if self.bootstrap is None and self.records.exposure > QUICK_DAYS:
            option = self.wording(Option("bootstrap", REPLICATES))
            return f"it takes a while with so many nests. Ask for it with {option}"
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
        """Daily survival across the range of each variable, from the best model that has it."""
        if not self.models:
            return
        for name in sorted(self.models.columns):
            fit = self.models.best_with(name)
            assert fit
            values = covariates.values_to_show(self.records, name, name in fit.formula.categoricals)
            yield name, fit.daily_survival(**{**self.at_for(fit), name: values})

    @cached_property
    def _labels(self) -> dict[str, str]:
        """Her labels, under each way in which a model can name their columns."""
        titles = {**{name: name for name in (*DAILY, *self.study.variables)}, **self.study.titles}
        labels: dict[str, str] = {}
        for name, label in self.labels.items():
            if name not in titles:
                raise InputError(f"labels: there is no column {name}. {suggest(name, titles)}")
            labels |= dict.fromkeys((f"`{name}`", titles[name], name), label)
        return labels

    def label(self, text: str) -> str:
        """A covariate, a term or a model, in the user's own words."""
        text = model_in_words(text)
        if not self._labels:
            return text
        names = "|".join(map(re.escape, sorted(self._labels, key=len, reverse=True)))
        return re.sub(rf"(?<!\w)({names})(?!\w)", lambda found: self._labels[found[0]], text)

    def date(self, time: float) -> str:
        """A value of Time as the user's records would put it."""
        day_one = self.records.day_one
        return f"day {time + 1:g}" if day_one is None else name_day(day_one + time)

    @cached_property
    def notices(self) -> list[Notice]:  # type: ignore[override]
        found = sorted(
            (*about_the_study(self), *about_the_models(self)), key=lambda n: n.level == "note"
        )
        return [notice.worded(self.wording) for notice in found]

    def summary(self) -> list[list[str]]:
        return nest_summary.paragraphs(self)

    def to_dict(self) -> dict[str, Any]:
        """The fields that `nestlib survival --json` prints."""
        records, models = self.records, self.models

        def rows(table: pd.DataFrame | None) -> list[dict[str, Any]]:
            return [] if table is None else table.reset_index().to_dict("records")

        def terms(fit: SurvivalFit) -> dict[str, Any]:
            random = fit.random.table.to_dict("index") if fit.random else {}
            return {
                "coefficients": fit.summary().to_dict("index"),
                "random": random,
                "uninformative": uninformative_terms(models, fit) if models else [],
            }

        by_date = self.success_by_date
        if by_date is not None:
            by_date = by_date.assign(date=by_date.index.map(self.date)).rename_axis("Time")
        mixture = self.two_risks
        fits = zip(rows(models.table()), models.fits, strict=True) if models else ()
        apparent = rates.apparent_success(records)
        mayfield = rates.mayfield_survival(records)
        simple = mayfield.named("dsr") if mayfield else {"dsr": None, "se": None}
        success = None
        if self.success:
            success = {"days": self.period, **asdict(self.success), "by_first_egg": rows(by_date)}
        mixed = mixture and self.period and mixture.nest_success(self.period)
        fields = {
            "nests": records.nests,
            "failures": records.failures,
            "accounting": records.accounts.to_dict(),
            "excluded": [{"row": f.row, "reason": f.located} for f in records.excluded],
            "apparent_success": apparent and asdict(apparent),
            "mayfield": simple | {"exposure": records.exposure},
            "constant": self.constant.named("dsr"),
            "models": [row | terms(fit) for row, fit in fits],
            "model_average": self.average and self.average.named("dsr"),
            "nest_success": success,
            "groups": {table.index.name: table.to_dict("index") for table in self.groups},
            "group_model": self.comparing.formula.text if self.comparing else None,
            "contrasts": [] if self.contrasts is None else self.contrasts.to_dict("records"),
            "unknown_fates": self.unknown_fates._asdict(),
            "causes": {} if self.causes is None else self.causes.to_dict("index"),
            "goodness_of_fit": self.goodness and asdict(self.goodness),
            "two_risks": mixture and asdict(mixture) | {"nest_success": mixed},
            "layout": records.layout,
            "fledging": records.fledging.rule,
            "reading": records.reading.to_dict(),
        }
        return self._with_notices(fields)

    def by_the_day(self, name: str) -> bool:
        """Whether a model has Time or NestAge, and not a column of that name."""
        used = self.models.columns if self.models else ()
        return name in used and name in covariates.daily_starts(self.records)


def _by_stage(study: Study) -> SurvivalModels:
    """A rate for each stage if each can have one, and otherwise one rate, with a warning."""
    watched = list(days_in_stages(study)[0])
    if unwatched := listed(s for s, days in study.stages.items() if days and s not in watched):
        why = f"No nest was watched in the stage {unwatched}"
    else:
        try:
            return fit_models(study, ["stage"], keep_stages=True)
        except FaultyRecords:
            why = "Some rows have no stage"
        except InputError:
            why = "One stage has no failures, or nothing else"
    text = f"{why}, so one rate is used for all stages. It leans towards those watched most."
    return fit_models(study.noticing(warning("stages-merged", text)), ["1"])
