"""The estimates of an analysis of nest records, as its tables and figures show them."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from nestlib.analysis.effects import uninformative_terms
from nestlib.analysis.nests import MOST_PREDICTED, SurvivalAnalysis
from nestlib.survival import covariates, rates
from nestlib.survival.fit import SurvivalFit
from nestlib.survival.study import Study

SUCCESS_POINTS = 13  # along a smooth curve. Each takes a prediction of its own, which is slow.


class EffectCurves(NamedTuple):
    """What the best model that has a variable predicts across its range."""

    number: int
    name: str
    fit: SurvivalFit
    daily: pd.DataFrame
    success: pd.DataFrame | None  # For Time, by first egg. For NestAge, the share still active.
    observed: np.ndarray  # The values in the records, unless they are categories.
    uninformative: bool


def headline(analysis: SurvivalAnalysis) -> pd.DataFrame:
    """The main estimates and then those of simpler methods, a row each."""
    records, models = analysis.records, analysis.models
    found = {f"Nest success over {analysis.period} days": analysis.success}
    if models and (models.columns or models.factors):
        how = "averaged over the models" if len(models.fits) > 1 else "from the model"
        found[f"Daily survival, {how}"] = analysis.average
    found["Daily survival, maximum likelihood"] = analysis.constant
    found["Daily survival, Mayfield"] = rates.mayfield_survival(records)
    found["Apparent success (too high if nests are found late)"] = rates.apparent_success(records)
    known = {name: asdict(value) for name, value in found.items() if value}
    return pd.DataFrame(known).T.rename_axis("Estimate")


def effect_curves(analysis: SurvivalAnalysis, *, tabulated: bool) -> Iterator[EffectCurves]:
    """Either the effects that a table of stages or groups already gives, or all the others."""
    if not (models := analysis.models):
        return
    grouped = {table.index.name for table in analysis.groups}
    for number, (name, daily) in enumerate(analysis.effects(), start=1):
        fit = models.best_with(name)
        assert fit
        categorical = daily.index.dtype != float
        if tabulated != (categorical and name in grouped):
            continue
        observed = np.empty(0) if categorical else _observed(analysis.records, name)
        success = None if tabulated else _success_along(analysis, fit, name, daily.index)
        idle = uninformative_terms(models, fit)
        terms = zip(fit.formula.parsed, fit.formula.terms(), strict=True)
        uninformative = all(str(term) in idle for term, columns in terms if name in columns)
        yield EffectCurves(number, name, fit, daily, success, observed, uninformative)


def _success_along(
    analysis: SurvivalAnalysis, fit: SurvivalFit, name: str, values: pd.Index
) -> pd.DataFrame | None:
    """No nest keeps one date, age, stage or kind of weather for its whole life."""
    at = analysis.at_for(fit)
    if analysis.days is None:
        return None
    if analysis.by_the_day(name):
        if name in at:
            return None
        if name == "NestAge":
            return fit.survival_curve(analysis.days, **at)
        by_date = analysis.success_by_date
        return by_date if by_date is not None and len(by_date) > 1 else None
    if name == "stage" or name in analysis.records.weather or len(values) > MOST_PREDICTED:
        return None
    if values.dtype == float and name not in fit.formula.stepped:
        values = values[np.linspace(0, len(values) - 1, SUCCESS_POINTS).round().astype(int)]
    return fit.nest_success(analysis.days, **{**at, name: values.to_numpy()})


def _observed(study: Study, name: str) -> np.ndarray:
    """Each nest's values. Of Time and NestAge, that is the one when it was found."""
    if name in study.weather:
        return covariates.weather_met(study, name, *covariates.days_watched(study))
    starts = covariates.daily_starts(study)
    if name in starts:
        return study.spells.assign(value=starts[name]).groupby("nest")["value"].min().to_numpy()
    spells = study.spells.assign(value=study.variables[name])
    return spells.drop_duplicates(["nest", "value"])["value"].to_numpy(float)
