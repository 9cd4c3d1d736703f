"""A set of models fitted to the same records, and what they predict together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, log_expit

from nestlib.errors import InputError, suggest
from nestlib.records.nests import NestRecords
from nestlib.records.read import read_nests
from nestlib.records.sources import Source
from nestlib.survival import terms
from nestlib.survival.fit import SurvivalFit, fit_model
from nestlib.survival.mayfield import Z95

Days = int | Mapping[str, int]  # The nesting period, whole or by stage.


@dataclass(frozen=True)
class SurvivalModels:
    """Fits in order of AICc. Predictions are averaged by AICc weight."""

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
            return self._combine(
                [fit.design(pd.DataFrame(index=[0]), at)[:, None] for fit in self.fits]
            )
        index = pd.Index(at.pop(varied[0]), name=varied[0])
        if index.dtype.kind in "iuf" and not any(
            index.name in fit.formula.factors for fit in self.fits
        ):
            designs = [fit.design(index.to_frame(index=False), at) for fit in self.fits]
        else:
            one = pd.DataFrame(index=[0])
            designs = [
                np.vstack([fit.design(one, at | {varied[0]: v}) for v in index])
                for fit in self.fits
            ]
        return self._combine([design[:, None] for design in designs]).set_axis(index)

    def nest_success(
        self,
        days: Days,
        *,
        first_egg: Sequence[float] | None = None,
        first_age: int | None = None,
        **at: Any,
    ) -> pd.DataFrame:
        """The chance that one nest lasts the nesting period, for each Time of its first egg.

        This multiplies over the days of a nest's life. It is not MARK's product over all the
        days of the study, which no nest lives through.
        """
        self.check_variables(at)
        starts = np.array(
            [self.typical_first_egg(days, first_age)] if first_egg is None else first_egg,
            dtype=float,
        )
        table = self._combine([nest_design(fit, starts, days, first_age, at) for fit in self.fits])
        return table.set_axis(pd.Index(starts, name="first_egg"))

    def survival_curve(
        self, days: Days, *, first_age: int | None = None, **at: Any
    ) -> pd.DataFrame:
        """The chance that a nest begun on the typical date is still active after each day."""
        start = np.array([self.typical_first_egg(days, first_age)])
        designs = [nest_design(fit, start, days, first_age, at) for fit in self.fits]
        rows = [
            self._combine([d[:, : day + 1] for d in designs]) for day in range(total_days(days))
        ]
        begun = pd.DataFrame({"estimate": [1.0], "se": 0.0, "low": 1.0, "high": 1.0})
        return pd.concat([begun, *rows], ignore_index=True).rename_axis("days")

    def typical_first_egg(self, days: Days, first_age: int | None = None) -> float:
        """The median nest's first egg; without ages, that of a nest centred on the median watch."""
        starts = terms.daily_starts(self.records)
        if "Time" not in starts:
            return 0.0
        if "NestAge" in starts:
            laid = pd.Series(
                starts["Time"] - starts["NestAge"] + age_at_first_egg(self.records, first_age)
            )
            return float(np.round(laid.groupby(self.records.spells["nest"]).mean().median()))
        return float(
            np.round(np.mean(terms.span(self.records, "Time")) - (total_days(days) - 1) / 2)
        )

    def check_variables(self, at: Mapping[str, Any]) -> None:
        for name in set(at) - self.columns:
            known = suggest(name, sorted(self.columns)) if self.columns else "They have none."
            raise InputError(f"at: {name} is not a variable of the models. {known}")

    def _combine(self, designs: list[np.ndarray]) -> pd.DataFrame:
        """Survival over the days of each model's design, [prediction, day, coefficient], averaged.

        The variance adds the models' disagreement to their own errors (Burnham and Anderson).
        The interval is set on the logit of the mean daily rate, as MARK's is for one day.
        """
        estimates, variances = [], []
        for fit, design in zip(self.fits, designs, strict=True):
            logits = design @ fit.coefficients
            estimates.append(np.exp(log_expit(logits).sum(axis=1)))
            slope = estimates[-1][:, None] * np.einsum("pd,pdk->pk", expit(-logits), design)
            variances.append(np.einsum("pk,kl,pl->p", slope, fit.covariance, slope))
        estimate = self.weights @ np.array(estimates)
        se = np.sqrt(self.weights @ (np.array(variances) + (np.array(estimates) - estimate) ** 2))
        days = designs[0].shape[1]
        daily = np.clip(estimate ** (1 / days), 1e-12, 1 - 1e-12)
        centre, reach = (
            np.log(daily / (1 - daily)),
            Z95 * se / np.maximum(days * estimate * (1 - daily), 1e-300),
        )
        return pd.DataFrame(
            {
                "estimate": estimate,
                "se": se,
                "low": expit(centre - reach) ** days,
                "high": expit(centre + reach) ** days,
            }
        )

    def _repr_html_(self) -> str:
        return str(self.table().to_html(float_format="{:.3f}".format))


def total_days(days: Days) -> int:
    total = sum(days.values()) if isinstance(days, Mapping) else days
    if total < 1:
        raise InputError("days: the nesting period must be 1 day or more.")
    return total


def age_at_first_egg(records: NestRecords, stated: int | None) -> int:
    """Some people call that day 0 and others day 1. Unless told, go by the youngest nest."""
    known = records.first_age if stated is None else stated
    return int(records.spells["age"].min() >= 1) if known is None else known


def nest_design(
    fit: SurvivalFit,
    first_eggs: np.ndarray,
    days: Days | Sequence[tuple[Any, int]],
    first_age: int | None,
    at: Mapping[str, Any],
) -> np.ndarray:
    """The design on each day of nests begun at each Time: [nest, day, coefficient]."""
    stages = (
        [(None, days)]
        if isinstance(days, int | np.integer)
        else list(days.items() if isinstance(days, Mapping) else days)
    )
    parts, age = [], 0
    for stage, length in stages:
        ages = age + np.arange(length)
        grid = pd.DataFrame(
            {
                "Time": (first_eggs[:, None] + ages).ravel(),
                "NestAge": (
                    np.tile(
                        ages + age_at_first_egg(fit.records, first_age), len(first_eggs)
                    ).astype(float)
                ),
            }
        )[list(terms.daily_starts(fit.records))]
        if length:
            here = (
                {**at, "stage": stage.lower() if isinstance(stage, str) else stage} if stage else at
            )
            parts.append(fit.design(grid, here).reshape(len(first_eggs), length, -1))
        age += length
    return np.concatenate(parts, axis=1)


def fit_models(nests: NestRecords, models: str | Sequence[str]) -> SurvivalModels:
    """Fit one or more formulas, all to the same rows."""
    formulas = [
        terms.check_formula(text, nests)
        for text in ([models] if isinstance(models, str) else models or ["1"])
    ]
    records = terms.complete_rows(nests, formulas)
    # One model written twice would take twice its weight.
    distinct = {frozenset(formula.parsed): formula for formula in reversed(formulas)}
    fits = [fit_model(records, formula) for formula in reversed(distinct.values())]
    return SurvivalModels(tuple(sorted(fits, key=lambda fit: fit.aicc)))


def fit_survival(
    nests: NestRecords | Source,
    models: str | Sequence[str] = "1",
    **options: Any,
) -> SurvivalModels:
    """Fit one or more formulas to records, a file or a DataFrame. `options` go to `read_nests`."""
    if isinstance(nests, NestRecords) and options:
        raise InputError(
            f"{', '.join(options)}: these records are already read. Pass that to read_nests."
        )
    return fit_models(
        nests if isinstance(nests, NestRecords) else read_nests(nests, **options), models
    )
