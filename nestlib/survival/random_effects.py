"""Random intercepts: a generalised linear mixed model of daily survival.

    logit(s) = x @ b + u[group],    u ~ Normal(0, sd^2) for each grouping factor

`marginal_likelihood` fits it. The groups' effects are conditional modes, as in lme4. Three
approximations in predictions are ours. Intervals use Student's t. The standard error of an sd is
capped at max(sd, `SD_ERROR_CAP`). And one group's effect has its conditional error se, besides
moving with b as du/db = -(1 - se^2 / sd^2) * (the group's mean x).
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from nestlib.errors import InputError, suggest
from nestlib.survival.covariates import group_numbers
from nestlib.survival.formula import Formula
from nestlib.survival.likelihood import Sample
from nestlib.survival.proportion import Z95, with_interval
from nestlib.survival.study import Study
from nestlib.words import as_label

if TYPE_CHECKING:
    from nestlib.survival.marginal_likelihood import MixedMaximum

FEW_GROUPS = 5  # With fewer groups, their sd can hardly be estimated.
SD_ERROR_CAP = 0.25  # An sd near 0 has a flat likelihood, whose curvature overstates its error.


@dataclass(frozen=True)
class RandomIntercepts:
    """`groups[factor, spell]` indexes each factor's `labels`."""

    labels: Mapping[str, pd.Index]
    groups: np.ndarray
    maximum: "MixedMaximum"

    @property
    def sd(self) -> dict[str, float]:
        """Among each factor's groups, on the logit scale."""
        return dict(zip(self.labels, self.maximum.theta[-len(self.labels) :].tolist(), strict=True))

    @cached_property
    def table(self) -> pd.DataFrame:
        """Each sd, with its 95% profile interval and the number of groups."""
        factors = enumerate(self.labels.items())
        rows = [
            (self.sd[name], *self.maximum.sd_interval(i), len(own)) for i, (name, own) in factors
        ]
        return pd.DataFrame(
            rows, pd.Index(self.labels, name="factor"), ["sd", "low", "high", "groups"]
        )

    @cached_property
    def effects(self) -> dict[str, pd.DataFrame]:
        """Each group's effect on the logit, shrunk towards 0 if it has few nests."""
        return {
            name: pd.DataFrame(with_interval(*self.maximum.effects(i)), labels.rename(name))
            for i, (name, labels) in enumerate(self.labels.items())
        }

    def by_spell(self) -> np.ndarray:
        factors = zip(self.effects.values(), self.groups, strict=True)
        return sum(effects["estimate"].to_numpy()[group] for effects, group in factors)

    @cached_property
    def between_groups(self) -> dict[str, np.ndarray]:
        """For each factor, which columns of the design never vary within one of its groups."""
        sample, found = self.maximum.integral.sample, {}
        for name, own in zip(self.labels, self.groups, strict=True):
            group = sample.on_rows(own)
            first_row = np.unique(group, return_index=True)[1]
            found[name] = np.isclose(sample.design, sample.design[:, first_row[group]]).all(axis=1)
        return found

    def degrees_of_freedom(self, name: str) -> int:
        """The between-within rule: the groups, less the coefficients that only they inform."""
        return len(self.labels[name]) - max(int(self.between_groups[name].sum()), 1)

    @property
    def critical_value(self) -> float:
        """For a prediction: Student's t, on at least 2 degrees of freedom.

        They are the fewest of a factor whose sd is above 0, or else the most of any factor.
        """
        df = {name: self.degrees_of_freedom(name) for name in self.labels}
        fewest = min([df[name] for name, sd in self.sd.items() if sd] or [max(df.values())])
        return float(stdtrit(max(fewest, 2), 0.975))

    def critical_values(self) -> np.ndarray:
        """For each coefficient: 1.96, or Student's t if it is that of a covariate of groups.

        Five years' vole counts are five observations, however many nests there are.
        """
        values = np.full(self.maximum.integral.k, Z95)
        for name, between in self.between_groups.items():
            if between.sum() > 1:  # More than the intercept.
                t = stdtrit(max(self.degrees_of_freedom(name), 1), 0.975)
                values[between] = np.maximum(values[between], t)
        return values

    def confined_to(self, at: Mapping[str, Any], among: np.ndarray | None) -> dict[str, int]:
        """The one group of each factor that a prediction is for, where it is for one."""
        found = {}
        for (name, labels), own in zip(self.labels.items(), self.groups, strict=True):
            if name in at:
                label = as_label(at[name])
                if label not in labels:
                    raise InputError(
                        f"at: no {name} in the records is {label}. {suggest(label, labels)}"
                    )
                found[name] = int(labels.get_loc(label))
            elif among is not None and np.ptp(own[among]) == 0:
                found[name] = int(own[among][0])
        return found

    def prediction_parameters(self, confined: Mapping[str, int]) -> tuple[np.ndarray, np.ndarray]:
        """As the fit's method. The covariance is J V J', with the approximations above."""
        theta, integral = self.maximum.theta, self.maximum.integral
        k, sds = integral.k, np.array([sd * (name not in confined) for name, sd in self.sd.items()])
        marginal_sd = float(np.linalg.norm(sds))
        # The rows of J: the derivatives of each result by the fit's coefficients and sds.
        of_sd, of_effect = np.zeros((2, len(theta)))
        of_sd[k:] = sds / marginal_sd if marginal_sd else 0
        effect = variance = 0.0
        for i, name in enumerate(self.labels):
            if name in confined and self.sd[name]:
                estimate, se = self.effects[name].iloc[confined[name]][["estimate", "se"]]
                effect, variance = effect + estimate, variance + se**2
                sample = integral.sample
                rows = sample.on_rows(sample.nests * (self.groups[i] == confined[name]))
                mean_x = sample.design @ rows / rows.sum()
                of_effect[:k] -= (1 - (se / self.sd[name]) ** 2) * mean_x
        errors = np.sqrt(np.diag(self.maximum.covariance))
        of_sd[k:] *= np.minimum(np.maximum(theta[k:], SD_ERROR_CAP) / errors[k:], 1)
        jacobian = np.vstack([np.eye(k, len(theta)), of_sd, of_effect])
        covariance = jacobian @ self.maximum.covariance @ jacobian.T
        covariance[-1, -1] += variance  # The group's effect also has an error of its own.
        return np.append(theta[:k], [marginal_sd, effect]), covariance


def groups_of(study: Study, names: tuple[str, ...]) -> tuple[np.ndarray, pd.Index]:
    """Each spell's group, and the groups' labels in sorted order."""
    codes = group_numbers(study.variables, list(names))
    first = np.unique(codes, return_index=True)[1]
    rows = study.variables[list(names)].iloc[first].itertuples(index=False)
    index = pd.Index([":".join(map(as_label, row)) for row in rows])
    order = np.lexsort((index, index.str.len()))  # So that site 2 comes before site 10.
    return np.argsort(order)[codes], index[order]


def fit_intercepts(
    study: Study, formula: Formula, sample: Sample, start: np.ndarray
) -> RandomIntercepts:
    # Here, since few models need its libraries.
    from nestlib.survival.marginal_likelihood import maximise_mixed

    labels = {}
    codes = []
    for names in formula.random:
        name = ":".join(names)
        own, labels[name] = groups_of(study, names)
        codes.append(own)
        if len(labels[name]) < 2:
            raise InputError(f"Model {formula.text}: {name} is the same for every nest. Remove it.")
    groups = np.array(codes)
    maximum = maximise_mixed(sample, groups, start)
    if not maximum.converged:
        raise InputError(
            f"Model {formula.text} did not converge: its random effects cannot be separated from"
            " its other terms with these records. Try fewer terms or fewer random effects."
        )
    return RandomIntercepts(labels, groups, maximum)
