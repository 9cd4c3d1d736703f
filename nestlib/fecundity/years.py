"""Variation between years: an input's value in one new year, and our doubt about its sd.

A count is log-normal among years and a rate is logit-normal, each with the stated mean and sd.

An sd that was measured over n years is itself uncertain. The yearly estimates vary by
V = sd^2 + their sampling variance, and (n - 1) V / true V is chi-squared. So each draw takes a
true V, and the sampling variance comes off that. The mean's error is widened in the same ratio,
which makes it Student's t. These are the usual results for a normal sample.
"""

from typing import Any, NamedTuple

import numpy as np

from nestlib.numerical import gauss_hermite

NODES, WEIGHTS = gauss_hermite(31)


# A species loads faster without scipy.special, which has these two functions.
def expit(x: Any) -> Any:
    return (1 + np.tanh(x / 2)) / 2


def logit(rate: Any) -> Any:
    """An input's logit seeds its draws, so a change in its last digit would move the intervals."""
    return np.log(rate / (1 - rate))


def variance_ratio(years: int, normals: np.ndarray) -> np.ndarray:
    """Draws of true V / measured V, by Wilson and Hilferty's cube root for chi-squared."""
    spread = 2 / (9 * (years - 1))
    return np.maximum(1 - spread + np.sqrt(spread) * normals, 0.3) ** -3


def net_sd(sd: float, sampling_variance: float, ratio: Any) -> Any:
    """The sd between years, if the variance of the yearly estimates were so many times as large."""
    return np.sqrt(np.maximum((sd**2 + sampling_variance) * ratio - sampling_variance, 0))


def count_in_year(mean: Any, sd: Any, normals: np.ndarray) -> Any:
    spread = np.sqrt(np.log1p((sd / mean) ** 2))
    return mean * np.exp(spread * normals - spread**2 / 2)


def widest_sd(rate: Any) -> Any:
    """Beyond this, nearly every year would have a rate of 0 or 1."""
    return np.minimum(0.7 * np.sqrt(rate * (1 - rate)), 2.5 * np.minimum(rate, 1 - rate))


def rate_in_year(mean: Any, sd: Any, normals: np.ndarray) -> Any:
    """A logit-normal has no formula for its moments, so its centre and spread are searched for."""
    mean = np.clip(mean, 1e-6, 1 - 1e-6)
    most = np.sqrt(mean * (1 - mean))
    sd = np.clip(sd, 1e-7 * most, widest_sd(mean))
    centre, spread = logit(mean), np.minimum(sd / most**2, 1)
    for _ in range(60):
        rates = expit(centre + spread * NODES)
        now, slope = _mean(rates), _mean(rates * (1 - rates))
        relative_sd = np.sqrt(_mean((rates - now) ** 2) / (now * (1 - now)))
        centre = centre + (logit(mean) - logit(now)) * now * (1 - now) / slope
        spread = spread * np.clip(sd / most / relative_sd, 0.5, 2) ** (0.7 / (1 + spread / 4))
    return expit(centre + spread * normals)


def _mean(at_nodes: np.ndarray) -> np.ndarray:
    return np.asarray(at_nodes @ WEIGHTS)[..., None]


def with_same_success(daily: np.ndarray, days: float) -> np.ndarray:
    """From daily survival at the `NODES`: the one rate that gives their mean success."""
    return np.asarray((daily**days @ WEIGHTS) ** (1 / days))


class YearEffect(NamedTuple):
    """A fitted random intercept for years, on the logit of daily survival."""

    sd: float
    sampling_variance: float  # of one year's estimate
    years: int
    logit: float  # of daily survival in the median year

    def drawn_sd(self, normals: np.ndarray) -> np.ndarray:
        # Maximum likelihood divides by n, where the chi-squared has n - 1.
        ratio = variance_ratio(self.years, normals) * self.years / (self.years - 1)
        return net_sd(self.sd, self.sampling_variance, ratio)

    def in_average_year(self, sd: np.ndarray, days: int) -> np.ndarray:
        """The effect of a year whose nest success is the mean over all years."""
        daily = with_same_success(expit(self.logit + sd[:, None] * NODES), days)
        return logit(daily) - self.logit
