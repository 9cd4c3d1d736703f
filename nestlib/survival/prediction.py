"""Daily survival and nest success, as one model or an average of several predicts them.

Following Burnham and Anderson (2002), model i has the Akaike weight w[i], proportional to
exp(-AICc[i] / 2). From each model's prediction p[i] of survival over d days, and its variance v[i],

    p = sum(w[i] p[i])        se^2 = sum(w[i] (v[i] + (p[i] - p)^2))

The 95% interval is symmetric on the logit of the mean daily rate s = p^(1/d), as MARK's is for
one day. Extending that to d days is ours:

    expit(logit(s) +- c * se / (d p (1 - s)))^d

The critical value c is 1.96, or Student's t with random intercepts, averaged by the same weights.
"""

import difflib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from nestlib.errors import InputError, suggest
from nestlib.survival.covariates import time_varying
from nestlib.survival.daily_logits import BESIDE_COEFFICIENTS
from nestlib.survival.nest_success import NestsBegun, Prediction, typical_first_egg
from nestlib.survival.study import Period, Study, total_days

if TYPE_CHECKING:
    from nestlib.survival.fit import SurvivalFit


class Predictor:
    """The methods that one fitted model shares with a set of them."""

    if TYPE_CHECKING:

        @property
        def fits(self) -> tuple["SurvivalFit", ...]: ...

    @property
    def records(self) -> Study:
        """The study to which the models were fitted."""
        return self.fits[0].study

    @property
    def weights(self) -> np.ndarray:
        aicc = np.minimum([fit.aicc for fit in self.fits], 1e300)
        support = np.exp((aicc[0] - aicc) / 2)
        return support / support.sum()

    @property
    def columns(self) -> frozenset[str]:
        """The variables in any of the models."""
        return frozenset().union(*(fit.formula.columns for fit in self.fits))

    @property
    def factors(self) -> frozenset[str]:
        """The factors that have a random intercept in any of the models."""
        return frozenset(":".join(names) for fit in self.fits for names in fit.formula.random)

    def predict(
        self, table: pd.DataFrame, days: Period | None = None, *, among: np.ndarray | None = None
    ) -> pd.DataFrame:
        """The table with `estimate`, `se`, `low` and `high` added for each of its rows.

        Without `days` that is daily survival, and a covariate that the table lacks has its
        average. With `days` it is nest success, which is the mean over the nests begun.

        Parameters
        ----------
        table
            Values of covariates, or a group of a random effect. Other columns are only kept.
        days
            From first egg to fledging: one number, or the days of each stage.
        among
            A mask of `records.spells`. Only those nests supply what the table lacks.

        Examples
        --------
        >>> import nestlib, pandas
        >>> models = nestlib.fit_survival("params/records/made_up_nests.csv", "habitat")
        >>> table = pandas.DataFrame({"habitat": ["edge", "interior"]})
        >>> models.predict(table, days=26)["estimate"].round(2).tolist()
        [0.31, 0.52]
        """
        values = self._variables_in(table)
        if days and "first_egg" in table and "Time" in self.columns and "Time" not in table:
            problem = "predict does not use the column first_egg, so remove it."
            raise InputError(f"{problem} For some dates, use nest_success(days, first_egg=[...]).")
        if days is None:
            found = self.average([daily_survival(fit, values, among) for fit in self.fits])
        else:
            predictions = [nest_success(fit, values, days, among) for fit in self.fits]
            found = self.average(predictions, total_days(days))
        return table.assign(**{name: found[name].to_numpy() for name in found})

    def daily_survival(self, **at: Any) -> pd.DataFrame:
        """Daily survival of the average nest, but for the values given, which may be lists."""
        table = self._table_of(at)
        return self.predict(table).drop(columns=table.columns)

    def nest_success(
        self,
        days: Period,
        *,
        first_egg: Sequence[float] | None = None,
        first_age: int | None = None,
        **at: Any,
    ) -> pd.DataFrame:
        """The share of the nests begun that last the nesting period.

        It is the mean over their covariates, dates and groups. Values in `at`, which may be lists,
        fix those covariates, and fix the date at the median. `first_egg` gives it for some Times.

        This multiplies over the days of a nest's life. It is not MARK's product over all the
        days of the study, which no nest lives through.
        """
        models = self._with_first_age(first_age)
        table = self._table_of(at)
        listed = any(table.index.names)
        if first_egg is None:
            if not listed:
                table.index = pd.Index([typical_first_egg(models.records, days)], name="first_egg")
            return models.predict(table, days).drop(columns=table.columns)
        starts = pd.Index(first_egg, dtype=float, name="first_egg")
        tables = []
        for values, _ in _distinct_rows(table):
            begun = (NestsBegun(fit, days, values) for fit in models.fits)
            found = [nests.success_by_date(starts.to_numpy()) for nests in begun]
            tables.append(models.average(found, total_days(days)).set_axis(starts))
        if listed:
            return pd.concat(tables, keys=table.index.unique(), names=table.index.names)
        return tables[0]

    def survival_curve(
        self, days: Period, *, first_age: int | None = None, **at: Any
    ) -> pd.DataFrame:
        """The share of the nests begun that are still active after each day."""
        models = self._with_first_age(first_age)
        if len(self._table_of(at)) > 1:
            raise InputError("A survival curve takes one value of each variable, and not a list.")
        date = typical_first_egg(models.records, days) if at else None
        found = [NestsBegun(fit, days, at).survival_curve(date) for fit in models.fits]
        curve = models.average(found, np.arange(1, total_days(days) + 1))
        begun = pd.DataFrame({"estimate": [1.0], "se": 0.0, "low": 1.0, "high": 1.0})
        return pd.concat([begun, curve], ignore_index=True).rename_axis("days")

    def average(self, predictions: list[Prediction], days: int | np.ndarray = 1) -> pd.DataFrame:
        """The models' predictions of survival over so many days, by the equations above."""
        estimates = np.array([prediction.estimate for prediction in predictions])
        variances = np.array([prediction.variance for prediction in predictions])
        estimate = self.weights @ estimates
        se = np.sqrt(self.weights @ (variances + (estimates - estimate) ** 2))
        daily = np.clip(estimate ** (1 / days), 1e-12, 1 - 1e-12)
        critical_value = self.weights @ [fit.critical_value for fit in self.fits]
        margin = critical_value * se / np.maximum(days * estimate * (1 - daily), 1e-300)
        low = expit(logit(daily) - margin) ** days
        high = expit(logit(daily) + margin) ** days
        return pd.DataFrame({"estimate": estimate, "se": se, "low": low, "high": high})

    def check_variables(self, names: Iterable[str]) -> None:
        known = sorted(self.columns | self.factors)
        for name in names:
            if name not in known:
                hint = suggest(name, known) if known else "The models have no variables."
                raise InputError(f"at: {name} is not a variable of the models. {hint}")

    def _table_of(self, at: Mapping[str, Any]) -> pd.DataFrame:
        """A row for each combination of the values. Those given as lists make the index."""
        self.check_variables(at)
        varied = {name: values for name, values in at.items() if np.ndim(values)}
        table = pd.DataFrame(index=[0])
        if varied:
            table = pd.MultiIndex.from_product(varied.values(), names=varied).to_frame(index=False)
            table = table.set_index(list(varied), drop=False)
        return table.assign(**{name: at[name] for name in at if name not in varied})

    def _variables_in(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table's columns that the records know, under the names that formulas use."""
        if not isinstance(table, pd.DataFrame) or not len(table):
            problem = "There is nothing to predict for."
            raise InputError(f"{problem} Give a DataFrame with at least one row, or some values.")
        study = self.records
        used = self.columns | self.factors
        known = {name: name for name in (*study.variables, *time_varying(study), *used)}
        known = {**study.titles, **known}
        table = table.reset_index([n for n in table.index.names if n in used and n not in table])
        own = [title for title in table if title in known]
        values = table[own].rename(columns=known).reset_index(drop=True)
        if values.columns.has_duplicates:
            raise InputError("The table has two columns for one variable. Keep one.")
        lacking = {name.lower(): name for name in used.difference(values)}
        for title in table.columns.drop(own):
            # If a misspelt column were ignored, every row would get the same answer.
            if near := difflib.get_close_matches(str(title).lower(), lacking, 1, 0.75):
                problem = f"The records have no column {title}."
                raise InputError(f"{problem} Did you mean {lacking[near[0]]}? If not, rename it.")
        for name in used.intersection(values):
            if len(blank := table.index[values[name].isna()]):
                raise InputError(f"The table has no {name} in row {blank[0]}. Fill it in.")
        return values

    def _with_first_age(self, first_age: int | None) -> "Predictor":
        """The first age also places hatching and fledging, so another one needs another fit."""
        from nestlib.survival.models import SurvivalModels, fit_models  # It imports this module.

        if first_age in (None, self.records.first_age):
            return self
        texts = [formula.text for formula in self.records.formulas]
        models = fit_models(self.records, texts, first_age=first_age)
        own = [fit.formula.text for fit in self.fits]
        return SurvivalModels(tuple(fit for fit in models.fits if fit.formula.text in own))


def daily_survival(fit: "SurvivalFit", table: pd.DataFrame, among: np.ndarray | None) -> Prediction:
    # A row takes no part of the sd of the random intercepts, and all of its own group's effect.
    design = np.pad(fit.design(table, among), ((0, 0), (0, 2)))
    design[:, -1] = 1
    survival = np.empty(len(table))
    logit_variance = np.empty(len(table))
    for groups, rows in _distinct_rows(table.filter(fit.factors)):
        centre, covariance = fit.prediction_parameters(groups, among)
        survival[rows] = expit(design[rows] @ centre)
        logit_variance[rows] = np.sum(design[rows] @ covariance * design[rows], axis=1)
    return Prediction(survival, (survival * (1 - survival)) ** 2 * logit_variance)


def nest_success(
    fit: "SurvivalFit", table: pd.DataFrame, days: Period, among: np.ndarray | None
) -> Prediction:
    """If the table fixes anything, the first egg is on the median date."""
    date = typical_first_egg(fit.study, days) if len(table.columns) else None
    estimate = np.empty(len(table))
    variance = np.empty(len(table))
    gradient = np.empty((len(table), len(fit.estimates) + BESIDE_COEFFICIENTS))
    for values, rows in _distinct_rows(table.filter(fit.columns | fit.factors)):
        curve = NestsBegun(fit, days, values, among).survival_curve(date)
        estimate[rows] = curve.estimate[-1]
        variance[rows] = curve.variance[-1]
        gradient[rows] = curve.gradient[-1]
    return Prediction(estimate, variance, gradient)


def _distinct_rows(table: pd.DataFrame) -> Iterator[tuple[dict[str, Any], np.ndarray]]:
    """The values in each different row, and the places of the rows that hold them."""
    table = table.reset_index(drop=True)
    if table.columns.empty:
        yield {}, np.arange(len(table))
        return
    for values, rows in table.groupby(list(table), sort=False):
        yield dict(zip(table, values, strict=True)), rows.index.to_numpy()
