"""A model's random intercepts: their sds, the groups' effects, and their part in a prediction."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from nestlib.errors import InputError, suggest
from nestlib.records.nests import NestRecords
from nestlib.survival.formula import Formula
from nestlib.survival.likelihood import Sample
from nestlib.survival.mayfield import with_interval
from nestlib.tables.values import as_label, categories

if TYPE_CHECKING:
    from nestlib.survival.mixed import MixedMaximum

FEW_GROUPS = 5


@dataclass(frozen=True)
class Intercepts:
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
        rows = [
            (self.sd[name], *self.maximum.sd_interval(i), len(labels))
            for i, (name, labels) in enumerate(self.labels.items())
        ]
        return pd.DataFrame(
            rows, pd.Index(self.labels, name="factor"), ["sd", "low", "high", "groups"]
        )

    @cached_property
    def effects(self) -> dict[str, pd.DataFrame]:
        """Each group's effect on the logit, drawn towards 0 as far as its nests are few."""
        return {
            name: pd.DataFrame(with_interval(*self.maximum.effects(i)), labels.rename(name))
            for i, (name, labels) in enumerate(self.labels.items())
        }

    def by_spell(self) -> np.ndarray:
        return sum(
            t["estimate"].to_numpy()[own]
            for t, own in zip(self.effects.values(), self.groups, strict=True)
        )

    @property
    def reach(self) -> float:
        """The mean of n groups is known as Student's t knows it, not as the normal does."""
        sizes = {name: len(labels) for name, labels in self.labels.items()}
        n = min([sizes[name] for name, sd in self.sd.items() if sd] or [max(sizes.values())])
        return float(stdtrit(max(n - 1, 2), 0.975))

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

    def predictive(self, confined: Mapping[str, int]) -> tuple[np.ndarray, np.ndarray]:
        """The coefficients, the sd of the factors left free, and the effect of the others."""
        theta, integral = self.maximum.theta, self.maximum.integral
        k, sds = integral.k, np.array([sd * (name not in confined) for name, sd in self.sd.items()])
        free = float(np.linalg.norm(sds))
        slopes = np.eye(k + 2, len(theta)) * (np.arange(k + 2) < k)[:, None]
        slopes[k, k:] = sds / free if free else 0
        effect = variance = 0.0
        for i, name in enumerate(self.labels):
            if name in confined and self.sd[name]:
                estimate, se = self.effects[name].iloc[confined[name]][["estimate", "se"]]
                effect, variance = effect + estimate, variance + se**2
                # The more its own nests tell, the more a group's effect offsets the coefficients.
                sample = integral.sample
                nests = sample.nests * (self.groups[i] == confined[name])
                rows = np.repeat(nests, sample.checked - sample.first)
                usual = sample.design @ rows / rows.sum()
                slopes[k + 1, :k] -= (1 - (se / self.sd[name]) ** 2) * usual
        # Near 0 the surface is so flat that the curvature says little about an sd.
        errors = np.sqrt(np.diag(self.maximum.covariance))
        slopes[:, k:] *= np.minimum(np.maximum(theta[k:], 0.25) / errors[k:], 1)
        covariance = slopes @ self.maximum.covariance @ slopes.T
        covariance[-1, -1] += variance
        return np.append(theta[:k], [free, effect]), covariance


def groups_of(records: NestRecords, names: tuple[str, ...]) -> tuple[np.ndarray, pd.Index]:
    """Each spell's group, and the groups' labels in sorted order."""
    codes, labels = np.zeros(len(records.spells), dtype=np.int64), [""]
    for name in names:
        own, texts = categories(records.variables[name])
        kinds, codes = np.unique(codes * len(texts) + own, return_inverse=True)
        labels = [f"{labels[kind // len(texts)]}:{texts[kind % len(texts)]}" for kind in kinds]
    index = pd.Index([label[1:] for label in labels])
    order = np.lexsort((index, index.str.len()))  # So that site 2 comes before site 10.
    return np.argsort(order)[codes], index[order]


def fit_intercepts(
    records: NestRecords, formula: Formula, sample: Sample, start: np.ndarray
) -> Intercepts:
    from nestlib.survival.mixed import maximise_mixed  # Here, since few models need its libraries.

    factors = {":".join(names): groups_of(records, names) for names in formula.random}
    for name in (name for name, (_, labels) in factors.items() if len(labels) < 2):
        raise InputError(f"Model {formula.text}: {name} is the same for every nest. Remove it.")
    groups = np.array([codes for codes, _ in factors.values()])
    maximum = maximise_mixed(sample, groups, start)
    if not maximum.converged:
        raise InputError(
            f"Model {formula.text} did not converge: these records cannot tell its groups' effects"
            " from its other terms. Try fewer of either."
        )
    return Intercepts({name: labels for name, (_, labels) in factors.items()}, groups, maximum)
