"""An estimated probability with its 95% interval, and how powers and products carry that along.

A binomial share has Wilson's (1927) score interval. A product's standard error is by the delta
method. Its interval combines the distances to each factor's limits on the log scale (Zou and
Donner 2008), which stays sound when nothing was lost.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

Z95 = 1.959963984540054


def with_interval(
    estimate: np.ndarray, se: np.ndarray, critical: Any = Z95
) -> dict[str, np.ndarray]:
    """The columns of a table of estimates with Wald intervals."""
    margin = critical * se
    return {"estimate": estimate, "se": se, "low": estimate - margin, "high": estimate + margin}


@dataclass(frozen=True)
class Proportion:
    """An estimated probability, with its standard error and 95% interval."""

    estimate: float
    se: float
    low: float
    high: float

    @classmethod
    def of(cls, successes: float, trials: float) -> "Proportion":
        """The binomial estimate with Wilson's score interval."""
        p, pad = successes / trials, Z95**2 / trials
        margin = np.sqrt(pad * p * (1 - p) + pad**2 / 4)
        low, high = np.clip((p + pad / 2 + np.array([-margin, margin])) / (1 + pad), 0, 1)
        return cls(p, float(np.sqrt(p * (1 - p) / trials)), float(low), float(high))

    def named(self, name: str) -> dict[str, float]:
        """Its four numbers, with the estimate under this name."""
        return {name: self.estimate, "se": self.se, "low": self.low, "high": self.high}

    def _repr_html_(self) -> str:
        interval = f"95% interval {self.low:.4f} to {self.high:.4f}"
        return f"<b>{self.estimate:.4f}</b> (standard error {self.se:.4f}; {interval})"

    def __pow__(self, days: float) -> "Proportion":
        slope = days * self.estimate ** (days - 1) if self.se else 0.0
        return Proportion(self.estimate**days, slope * self.se, self.low**days, self.high**days)

    def __mul__(self, other: "Proportion") -> "Proportion":
        estimate = self.estimate * other.estimate
        se = float(np.hypot(self.se * other.estimate, other.se * self.estimate))
        if self.low * other.low * estimate == 0:
            return Proportion(estimate, se, 0.0, self.high * other.high)
        down = np.hypot(*(np.log(p.estimate / p.low) for p in (self, other)))
        up = np.hypot(*(np.log(p.high / p.estimate) for p in (self, other)))
        return Proportion(estimate, se, estimate * np.exp(-down), min(estimate * np.exp(up), 1.0))
