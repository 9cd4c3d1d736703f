"""A set of models fitted to the same records, and what they predict together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from nestlib.errors import InputError, suggest
from nestlib.records.nests import NestRecords, quantile
from nestlib.records.read import read_nests
from nestlib.records.sources import Source
from nestlib.records.stages import Days, total_days
from nestlib.survival import terms
from nestlib.survival.fit import SurvivalFit, fit_model
from nestlib.survival.population import Population, when_found

Prediction = tuple[np.ndarray, np.ndarray]  # One model's estimates, and their variances.
ONE_ROW = pd.DataFrame(index=[0])


@dataclass(frozen=True)
class SurvivalModels:
    """Fits in order of AICc. Predictions are averaged by AICc weight.

    A model's weight is proportional to exp(-AICc / 2). Make these with `fit_survival`.

    Parameters
    ----------
    fits
        The fitted models. The first is `best`.

    Examples
    --------
    >>> import nestlib
    >>> nests = nestlib.read_nests("params/records/made_up_nests.csv")
    >>> nestlib.fit_survival(nests, ["1", "Time + habitat"]).weights.round(2).tolist()
    [0.96, 0.04]
    """

    fits: tuple[SurvivalFit, ...]

    @property
    def best(self) -> SurvivalFit:
        return self.fits[0]

    @property
    def records(self) -> NestRecords:
        return self.best.records

    @property
    def columns(self) -> frozenset[str]:
        """The variables in any of the models."""
        return frozenset().union(*(fit.formula.columns for fit in self.fits))

    @property
    def factors(self) -> frozenset[str]:
        """The factors that have a random intercept in any of the models."""
        return frozenset(":".join(names) for fit in self.fits for names in fit.formula.random)

    @property
    def weights(self) -> np.ndarray:
        aicc = np.minimum([fit.aicc for fit in self.fits], 1e300)
        support = np.exp((aicc[0] - aicc) / 2)
        return support / support.sum()

    def table(self) -> pd.DataFrame:
        rows = [(fit.k, fit.deviance, fit.aicc, fit.aicc - self.best.aicc) for fit in self.fits]
        names = pd.Index([fit.formula.text for fit in self.fits], name="formula")
        return pd.DataFrame(rows, names, ["k", "deviance", "aicc", "delta"]).assign(
            weight=self.weights
        )

    def daily_survival(self, **at: Any) -> pd.DataFrame:
        """Daily survival of the average nest, but for the values given. One may be a list."""
        varied = [name for name, value in at.items() if np.ndim(value)]
        if len(varied) > 1:
            raise InputError(f"Vary one of {' and '.join(varied)} at a time.")
        self.check_variables(at)
        if not varied:
            return self._average([_daily(fit, ONE_ROW, at) for fit in self.fits])
        index = pd.Index(at.pop(varied[0]), name=varied[0])
        categories = self.factors.union(*(fit.formula.factors for fit in self.fits))
        if index.dtype.kind in "iuf" and index.name not in categories:
            grid = index.to_frame(index=False)
            return self._average([_daily(fit, grid, at) for fit in self.fits]).set_axis(index)
        return pd.concat(self.daily_survival(**at, **{varied[0]: v}) for v in index).set_axis(index)

    def daily_survival_among(self, among: np.ndarray, at: Mapping[str, Any]) -> pd.DataFrame:
        """Daily survival of the average nest of some spells."""
        return self._average([_daily(fit, ONE_ROW, at, among) for fit in self.fits])

    def nest_success(
        self,
        days: Days,
        *,
        first_egg: Sequence[float] | None = None,
        first_age: int | None = None,
        **at: Any,
    ) -> pd.DataFrame:
        """The share of the nests begun that last the nesting period.

        It is the mean over their covariates, dates and groups. Values in `at` make it that of one
        kind of nest, begun on the median date. `first_egg` gives it for each of some Times.

        This multiplies over the days of a nest's life. It is not MARK's product over all the
        days of the study, which no nest lives through.
        """
        self.check_variables(at)
        if first_egg is None:
            typical = pd.Index([self.typical_first_egg(days, first_age)], name="first_egg")
            return self.success_among(None, days, first_age, at).set_axis(typical)
        starts = pd.Index(first_egg, dtype=float, name="first_egg")
        populations = (Population(fit, days, first_age, at) for fit in self.fits)
        found = [population.success_by_date(starts.to_numpy()) for population in populations]
        return self._average(found, total_days(days)).set_axis(starts)

    def success_among(
        self, among: np.ndarray | None, days: Days, first_age: int | None, at: Mapping[str, Any]
    ) -> pd.DataFrame:
        """Nest success of the nests begun that some spells stand for."""
        return self._curve(among, days, first_age, at).tail(1)

    def survival_curve(
        self, days: Days, *, first_age: int | None = None, **at: Any
    ) -> pd.DataFrame:
        """The share of the nests begun that are still active after each day."""
        begun = pd.DataFrame({"estimate": [1.0], "se": 0.0, "low": 1.0, "high": 1.0})
        curve = self._curve(None, days, first_age, at)
        return pd.concat([begun, curve], ignore_index=True).rename_axis("days")

    def _curve(
        self, among: np.ndarray | None, days: Days, first_age: int | None, at: Mapping[str, Any]
    ) -> pd.DataFrame:
        date = self.typical_first_egg(days, first_age) if at else None
        found = [
            Population(fit, days, first_age, at, among).survival_curve(date) for fit in self.fits
        ]
        return self._average(found, np.arange(1, total_days(days) + 1))

    def typical_first_egg(self, days: Days, first_age: int | None = None) -> float:
        """The Time of the median nest's first egg."""
        found = when_found(self.records, total_days(days), first_age)
        return float(np.round(quantile(found.first_egg, found.count[:, None])))

    def check_variables(self, at: Mapping[str, Any]) -> None:
        known = sorted(self.columns | self.factors)
        for name in set(at).difference(known):
            hint = suggest(name, known) if known else "They have none."
            raise InputError(f"at: {name} is not a variable of the models. {hint}")

    def _average(self, predictions: list[Prediction], days: int | np.ndarray = 1) -> pd.DataFrame:
        """The models' predictions of survival over so many days, averaged.

        The variance adds the models' disagreement to their own errors (Burnham and Anderson).
        The interval is set on the logit of the mean daily rate, as MARK's is for one day.
        """
        estimates, variances = np.array(predictions).swapaxes(0, 1)
        estimate = self.weights @ estimates
        se = np.sqrt(self.weights @ (variances + (estimates - estimate) ** 2))
        daily = np.clip(estimate ** (1 / days), 1e-12, 1 - 1e-12)
        centre = np.log(daily / (1 - daily))
        reach = self.weights @ [fit.reach for fit in self.fits]
        reach = reach * se / np.maximum(days * estimate * (1 - daily), 1e-300)
        low, high = expit(centre - reach) ** days, expit(centre + reach) ** days
        return pd.DataFrame({"estimate": estimate, "se": se, "low": low, "high": high})

    def _repr_html_(self) -> str:
        return str(self.table().to_html(float_format="{:.3f}".format))


def _daily(
    fit: SurvivalFit, grid: pd.DataFrame, at: Mapping[str, Any], among: np.ndarray | None = None
) -> Prediction:
    centre, covariance = fit.predictive(at, among)
    design = np.pad(fit.design(grid, at, among), ((0, 0), (0, 2)))
    design[:, -1] = 1  # The effect of a group, if it is for one.
    survival = expit(design @ centre)
    return survival, (survival * (1 - survival)) ** 2 * np.sum(design @ covariance * design, axis=1)


def fit_models(nests: NestRecords, models: str | Sequence[str]) -> SurvivalModels:
    """Fit one or more formulas, all to the same rows."""
    formulas = [
        terms.check_formula(text, nests)
        for text in ([models] if isinstance(models, str) else models or ["1"])
    ]
    records = terms.complete_rows(nests, formulas)
    # One model written twice would take twice its weight.
    distinct = {
        frozenset([*formula.parsed, *formula.random]): formula for formula in reversed(formulas)
    }
    fits = [fit_model(records, formula) for formula in reversed(distinct.values())]
    return SurvivalModels(tuple(sorted(fits, key=lambda fit: fit.aicc)))


def fit_survival(
    nests: NestRecords | Source,
    models: str | Sequence[str] = "1",
    **options: Any,
) -> SurvivalModels:
    """Fit models of daily survival s by maximum likelihood, as Program MARK does::

        logit(s) = X b + any random intercepts

    An interval contributes the product of s over its days if the nest survived, and 1 minus that
    if it failed.

    Parameters
    ----------
    nests
        Records, or anything that `read_nests` takes.
    models
        A formula such as "NestAge + habitat + (1|site)", or several to compare.
    **options
        For `read_nests`.

    Examples
    --------
    >>> import nestlib
    >>> nests = nestlib.read_nests("params/records/made_up_nests.csv")
    >>> nestlib.fit_survival(nests, "habitat").best.summary()["estimate"].round(2).to_dict()
    {'Intercept': 3.09, 'habitat[T.interior]': 0.59}
    """
    if isinstance(nests, NestRecords) and options:
        raise InputError(
            f"{', '.join(options)}: these records are already read. Pass that to read_nests."
        )
    return fit_models(
        nests if isinstance(nests, NestRecords) else read_nests(nests, **options), models
    )
