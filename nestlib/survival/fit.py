"""One model of daily survival, fitted by maximum likelihood.

The covariance of the coefficients is the inverse of the observed information. With k parameters,

    AICc = -2 log L + 2 k + 2 k (k + 1) / (n - k - 1)

where n is the effective sample size of Rotella et al. (2004): days survived, plus failures.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from nestlib import limits
from nestlib.errors import InputError, listed
from nestlib.notices import Option
from nestlib.survival import covariates
from nestlib.survival.formula import Formula
from nestlib.survival.likelihood import Maximum, Sample, is_separated, maximise, split_into_rows
from nestlib.survival.prediction import Predictor
from nestlib.survival.proportion import Z95, with_interval
from nestlib.survival.random_effects import RandomIntercepts, fit_intercepts
from nestlib.survival.study import Study


def aicc(deviance: float, k: int, n: float) -> float:
    return deviance + 2 * k + (2 * k * (k + 1) / (n - k - 1) if n > k + 1 else np.inf)


class ByPosition:
    """Labelled numbers that are picked out by position, and compared, as an array's are."""

    @property
    def _constructor(self) -> type:
        return type(self)

    def __eq__(self, other: Any) -> Any:
        return np.asarray(self) == other

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, int | np.integer | tuple):
            return np.asarray(self)[key]
        return super().__getitem__(key)  # type: ignore[misc]


class Coefficients(ByPosition, pd.Series):
    pass


class Covariance(ByPosition, pd.DataFrame):
    pass


@dataclass(frozen=True)
class SurvivalFit(Predictor):
    """One model: ``logit(daily survival) = X b``, with errors from the observed information.

    Any random intercepts are in `random`; the coefficients are then those of the median group.
    """

    formula: Formula
    study: Study = field(repr=False)
    spec: Any = field(repr=False)
    estimates: np.ndarray  # `coefficients` and `covariance` give these two with labels.
    estimates_covariance: np.ndarray
    deviance: float  # -2 log likelihood
    random: RandomIntercepts | None = None
    # How each column of the design that was dropped for an empty cell follows from the others.
    aliases: Mapping[int, np.ndarray] = field(default_factory=dict, repr=False)

    @property
    def fits(self) -> tuple["SurvivalFit", ...]:
        return (self,)

    @property
    def terms(self) -> pd.Index:
        return pd.Index(np.delete(self.spec.column_names, list(self.aliases)).tolist(), name="term")

    @property
    def coefficients(self) -> pd.Series:
        return Coefficients(self.estimates, self.terms, name="estimate")

    @property
    def covariance(self) -> pd.DataFrame:
        return Covariance(self.estimates_covariance, self.terms, self.terms)

    @property
    def k(self) -> int:
        return len(self.estimates) + len(self.formula.random)

    @property
    def aicc(self) -> float:
        return aicc(self.deviance, self.k, self.study.sample_size)

    @property
    def dropped(self) -> list[str]:
        return [self.spec.column_names[i] for i in self.aliases]

    @cached_property
    def critical_value(self) -> float:
        """The standard errors from a prediction to its 95% limit."""
        return self.random.critical_value if self.random else Z95

    def summary(self) -> pd.DataFrame:
        """Each coefficient on the logit scale, with its standard error and Wald interval."""
        critical = self.random.critical_values() if self.random else Z95
        errors = np.sqrt(np.diag(self.estimates_covariance))
        return pd.DataFrame(with_interval(self.estimates, errors, critical), self.terms)

    def prediction_parameters(
        self, at: Mapping[str, Any], among: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The parameters that a prediction depends on, as one vector, and their covariance.

        They are the coefficients; the sd of the random intercepts that it averages over; and the
        effect of any one group that it is confined to, `at` or `among` these spells.
        """
        if not self.random:
            return np.append(self.estimates, [0, 0]), np.pad(self.estimates_covariance, (0, 2))
        return self.random.prediction_parameters(self.random.confined_to(at, among))

    def matrix(self, table: pd.DataFrame) -> np.ndarray:
        """The design. Time and NestAge are held within the range of the records."""
        return np.delete(self._whole(table), list(self.aliases), axis=1)

    def _whole(self, table: pd.DataFrame) -> np.ndarray:
        daily = self.formula.columns.intersection(covariates.daily_starts(self.study))
        level = {name: table[name].clip(*covariates.span(self.study, name)) for name in daily}
        return self.formula.design(table.assign(**level), self.spec)[0]

    def estimable(self, table: pd.DataFrame, targets: int = 1) -> np.ndarray:
        """Which rows do not lie in an empty cell: [nest, target]. Each target needs a nest."""
        sound = np.ones(len(table), dtype=bool)
        if self.aliases:
            whole, kept = self._whole(table), self.matrix(table)
            for column, combination in self.aliases.items():
                sound &= np.isclose(whole[:, column], kept @ combination)
        by_target = sound.reshape(-1, targets)
        if not by_target.any(axis=0).all():
            raise InputError(
                f"Model {self.formula.text} cannot predict for that combination of values, because"
                " no nest has it."
            )
        return by_target

    def rows(self, nests: pd.DataFrame, grid: pd.DataFrame) -> np.ndarray:
        """The design for each nest on each row of the grid, one nest after another."""
        return self.matrix(covariates.crossed(nests, grid.filter(self.formula.columns)))

    def design(self, table: pd.DataFrame, among: np.ndarray | None = None) -> np.ndarray:
        """A design row for each row of the table, with all else as in the average nest."""
        study, formula = self.study, self.formula
        fixed = pd.DataFrame(index=table.index)
        for name in formula.columns.intersection(table):
            fixed[name] = covariates.as_recorded(study, formula, name, table[name])
        nests, shares = covariates.average_nests(study, formula, self._grouped, list(fixed), among)
        both = covariates.crossed(nests, fixed)
        weights = shares[:, None] * self.estimable(both, len(table))
        rows = self.matrix(both).reshape(*weights.shape, -1)
        return np.einsum("nt,ntc->tc", weights / weights.sum(axis=0), rows)

    @cached_property
    def _grouped(self) -> set[str]:
        """The numbers that act as categories, so that it does not matter how a model is written.

        They are compared with something, or have so few values that each gets a rate of its own.
        """
        grouped = set(self.formula.stepped)
        terms = list(zip(self.formula.parsed, self.formula.terms(), strict=True))
        for name in self.formula.columns - covariates.time_varying(self.study) - grouped:
            own = sum(len(self.spec.term_indices[term]) for term, names in terms if names == {name})
            if self.study.variables[name].nunique() <= max(own, 1) + 1:
                grouped.add(name)
        return grouped

    def sample(self) -> Sample:
        """The records as the likelihood took them."""
        sample, _ = _sample(self.study, self.formula, self.spec)
        return sample._replace(design=np.delete(sample.design, list(self.aliases), axis=0))


def _sample(study: Study, formula: Formula, spec: Any = None) -> tuple[Sample, Any]:
    spells = study.spells
    daily = bool(formula.columns & covariates.time_varying(study))
    lengths = np.column_stack([spells["survived"], spells["lost_in"]])
    if daily and lengths.sum() > limits.NEST_DAYS:
        raise InputError(
            f"{study.name} is over the limit of {limits.NEST_DAYS:,} nest-days. Split it."
        )
    # Spell i has the parts 2i and 2i + 1: the days that it survived, then those of its failure.
    begins = np.column_stack([np.zeros(len(spells)), spells["survived"]]).ravel()
    firsts, part, day, length = split_into_rows(lengths.ravel(), daily, begins)
    table = covariates.on_rows(study, formula, part // 2, day)
    del part, day  # There may be a hundred million of each.
    design, spec = formula.design(table, spec)
    del table
    first, present, checked = firsts[:-1:2].copy(), firsts[1::2].copy(), firsts[2::2].copy()
    counts = spells["count"].to_numpy(float, copy=True)
    return Sample(np.ascontiguousarray(design.T), length, first, present, checked, counts), spec


def fit_model(study: Study, formula: Formula) -> SurvivalFit:
    """Fit one checked formula to records that have every value it needs."""
    if not study.can_be_fitted:
        which = "No nest failed" if not study.failures else "No nest survived any interval"
        raise InputError(f"{study.name}: {which}, so no model of survival can be fitted.")
    sample, spec = _sample(study, formula)
    gram = sample.design @ sample.design.T
    if not np.isfinite(gram).all():
        rows = sample.on_rows(study.spells["row"].to_numpy())
        rows = np.unique(rows[~np.isfinite(sample.design).all(axis=0)])
        place = f"in row {listed(rows)} of {study.name}"
        hint = "Is it the log of 0, or a division by 0?"
        raise InputError(f"Model {formula.text} has no finite value {place}. {hint}")
    names = np.array(spec.column_names)
    aliases = _empty_cells(study, formula, names, gram)
    if aliases:
        kept = np.delete(np.arange(len(gram)), list(aliases))
        names = names[kept]
        gram = gram[np.ix_(kept, kept)]
        sample = sample._replace(design=sample.design[kept])
    _refuse_collinear(formula, study, names, gram)

    level = np.log(max(study.exposure / study.failures - 1, 1))  # Mayfield's, as a start.
    found = maximise(sample, np.linalg.lstsq(gram, level * sample.design.sum(axis=1))[0])
    longest = study.spells["lost_in"].max() if found.converged else 1
    _refuse_unconverged(formula, names, is_separated(sample, found, longest), found, gram)
    covariance, deviance = np.linalg.inv(found.information), -2 * found.log_likelihood
    fit = SurvivalFit(formula, study, spec, found.coefficients, covariance, deviance, None, aliases)
    if not formula.random:
        return fit
    random = fit_intercepts(study, formula, sample, found.coefficients)
    best, k = random.maximum, len(names)
    return replace(
        fit,
        random=random,
        deviance=-2 * best.log_likelihood,
        estimates=best.theta[:k],
        estimates_covariance=best.covariance[:k, :k],
    )


def _empty_cells(
    study: Study, formula: Formula, names: np.ndarray, gram: np.ndarray
) -> dict[int, np.ndarray]:
    """The interaction columns that earlier columns add up to, since some cell has no nests."""
    if not covariates.has_empty_cell(study, formula):
        return {}
    kept: list[int] = []
    for i, name in enumerate(names):
        explained = gram[i, kept] @ np.linalg.lstsq(gram[np.ix_(kept, kept)], gram[kept, i])[0]
        if ":" not in name or gram[i, i] - explained > 1e-9 * gram[i, i]:
            kept.append(i)
    inner = gram[np.ix_(kept, kept)]
    return {i: np.linalg.lstsq(inner, gram[kept, i])[0] for i in range(len(names)) if i not in kept}


def _refuse_collinear(formula: Formula, study: Study, names: np.ndarray, gram: np.ndarray) -> None:
    for name in formula.columns.intersection(study.variables) - covariates.time_varying(study):
        if (study.variables[name] == study.variables[name].iloc[0]).all():
            problem = f"{name} is the same for every nest, so it can explain nothing"
            raise InputError(f"Model {formula.text}: {problem}. Remove it.")
    size = np.sqrt(np.maximum(np.diag(gram), 1e-300))
    spreads, axes = np.linalg.eigh(gram / size / size[:, None])
    if spreads[0] < 1e-11:
        raise InputError(
            f"Model {formula.text}: the terms {listed(names[abs(axes[:, 0]) > 1e-4])} are"
            " collinear: one can be calculated from the others, or has no nests. Remove one; for"
            " a power of a large number such as a year, use poly()."
        )


def _refuse_unconverged(
    formula: Formula, names: np.ndarray, separated: bool, found: Maximum, gram: np.ndarray
) -> None:
    if separated:
        drift = abs(found.last_step) * np.sqrt(np.diag(gram))
        culprits = names[
            (drift > 0.01 * drift.max()) & ((names != "Intercept") | (len(names) == 1))
        ]
        text = (
            f"Model {formula.text}: in some group, no nest failed or all did, so its effect has no"
            f" finite estimate (separation in {listed(culprits) or 'the intercept'}). "
        )
        remedy = "Merge that group with another, or drop the term and compare the groups with "
        raise InputError(text, remedy, Option("by", "COLUMN"), ".")
    scaled = found.information / np.sqrt(np.outer(np.diag(gram), np.diag(gram)))
    if not found.converged or np.linalg.eigvalsh(scaled)[0] <= 0:
        raise InputError(
            f"Model {formula.text} did not converge: its coefficients cannot be estimated"
            " separately from these records. Try fewer terms, and look for an extreme value in a"
            " covariate."
        )
