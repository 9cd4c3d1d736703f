"""Daily survival by maximum likelihood."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from nestlib import limits
from nestlib.errors import InputError, listed
from nestlib.records.nests import NestRecords
from nestlib.survival import terms
from nestlib.survival.formula import Formula
from nestlib.survival.likelihood import Maximum, Sample, expand, maximise, runs_away
from nestlib.survival.mayfield import Z95


@dataclass(frozen=True)
class SurvivalFit:
    """One model: ``logit(daily survival) = X b``, with errors from the observed information."""

    formula: Formula
    records: NestRecords = field(repr=False)
    spec: Any = field(repr=False)
    coefficients: np.ndarray
    covariance: np.ndarray
    deviance: float  # -2 log likelihood

    @property
    def k(self) -> int:
        return len(self.coefficients)

    @property
    def aicc(self) -> float:
        spare = self.records.sample_size - self.k - 1
        return (
            self.deviance
            + 2 * self.k
            + (2 * self.k * (self.k + 1) / spare if spare > 0 else np.inf)
        )

    def summary(self) -> pd.DataFrame:
        """Each coefficient on the logit scale, with its standard error and 95% interval."""
        b, se = self.coefficients, np.sqrt(np.diag(self.covariance))
        table = {"estimate": b, "se": se, "low": b - Z95 * se, "high": b + Z95 * se}
        return pd.DataFrame(table, pd.Index(self.spec.column_names, name="term"))

    def design(self, grid: pd.DataFrame, at: Mapping[str, Any]) -> np.ndarray:
        """A design row for each row of the grid, with all else as in the average nest.

        Time and NestAge are held within the range of the records: a trend is not carried beyond.
        """
        nests, weights = terms.average_nests(self.records, self.formula, at)
        table = nests.iloc[np.repeat(np.arange(len(nests)), len(grid))].reset_index(drop=True)
        for name in self.formula.columns.intersection(grid):
            table[name] = np.tile(grid[name], len(nests))
        rows, _ = self.formula.design(self.within_records(table), self.spec)
        return np.tensordot(weights, rows.reshape(len(nests), len(grid), -1), axes=1)

    def within_records(self, table: pd.DataFrame) -> pd.DataFrame:
        daily = self.formula.columns.intersection(terms.daily_starts(self.records))
        return table.assign(
            **{name: table[name].clip(*terms.span(self.records, name)) for name in daily}
        )


def fit_model(records: NestRecords, formula: Formula) -> SurvivalFit:
    """Fit one checked formula to records that have every value it needs."""
    spells = records.spells
    if not records.failures or not spells["survived"].any():
        which = "No nest failed" if not records.failures else "No nest survived any interval"
        raise InputError(f"{records.name}: {which}, so no model of survival can be fitted.")
    daily = bool(formula.columns.intersection(terms.daily_starts(records)))
    lengths = np.column_stack([spells["survived"], spells["lost_in"]])
    if daily and lengths.sum() > limits.NEST_DAYS:
        raise InputError(
            f"{records.name} is over the limit of {limits.NEST_DAYS:,} nest-days. Split it."
        )
    firsts, part, day, length = expand(lengths.ravel(), daily)
    day += np.repeat((lengths[:, ::-1] * [0, 1]).ravel(), np.diff(firsts))
    design, spec = formula.design(terms.on_rows(records, formula, part >> 1, day))
    cuts = firsts[:-1:2].copy(), firsts[1::2].copy(), firsts[2::2].copy()
    sample = Sample(
        np.ascontiguousarray(design.T), length, *cuts, spells["count"].to_numpy(float, copy=True)
    )

    names = np.array(spec.column_names)
    gram = sample.design @ sample.design.T
    if not np.isfinite(gram).all():
        rows = spells["row"].to_numpy()[part[~np.isfinite(design).all(axis=1)] >> 1]
        raise InputError(
            f"Model {formula.text} has no finite value in row {listed(np.unique(rows))} of "
            f"{records.name}. Is it the log of 0, or a division by 0?"
        )
    _refuse_collinear(formula, records, names, gram)
    level = np.log(max(records.exposure / records.failures - 1, 1))
    found = maximise(sample, np.linalg.lstsq(gram, level * sample.design.sum(axis=1))[0])
    _refuse_unsettled(formula, names, sample, found, gram)
    return SurvivalFit(
        formula,
        records,
        spec,
        found.coefficients,
        np.linalg.inv(found.information),
        -2 * found.log_likelihood,
    )


def _refuse_collinear(
    formula: Formula, records: NestRecords, names: np.ndarray, gram: np.ndarray
) -> None:
    for name in formula.columns.intersection(records.variables).difference(
        terms.daily_starts(records)
    ):
        if (records.variables[name] == records.variables[name].iloc[0]).all():
            raise InputError(
                f"Model {formula.text}: {name} is the same for every nest, so it can explain"
                " nothing. Remove it."
            )
    size = np.sqrt(np.maximum(np.diag(gram), 1e-300))
    spreads, axes = np.linalg.eigh(gram / size / size[:, None])
    if spreads[0] < 1e-11:
        raise InputError(
            f"Model {formula.text}: the terms {listed(names[abs(axes[:, 0]) > 1e-4])} are"
            " collinear: one follows from the others, or has no nests. Remove one; for a power of"
            " a large number such as a year, use poly()."
        )


def _refuse_unsettled(
    formula: Formula, names: np.ndarray, sample: Sample, found: Maximum, gram: np.ndarray
) -> None:
    if runs_away(sample, found):
        reach = abs(found.last_step) * np.sqrt(np.diag(gram))
        culprits = names[
            (reach > 0.01 * reach.max()) & ((names != "Intercept") | (len(names) == 1))
        ]
        raise InputError(
            f"Model {formula.text}: separation in {listed(culprits) or 'the intercept'}. Some group"
            " of nests has no failures, or nothing else, so its effect has no finite estimate."
            " Merge that group with another or drop the term; --by gives each group's rate."
        )
    if (
        not found.converged
        or np.linalg.eigvalsh(found.information / np.sqrt(np.outer(*[np.diag(gram)] * 2)))[0] <= 0
    ):
        raise InputError(
            f"Model {formula.text} did not converge: these records cannot tell its coefficients "
            "apart. Try fewer terms, and look for an extreme value in a covariate."
        )
