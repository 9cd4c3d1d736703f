"""The marginal likelihood of a model with random intercepts.

    L(b, sd) = integral of L(logits = x @ b + sd * z[group]) * Normal(z; 0, 1) dz

One factor is integrated by adaptive Gauss-Hermite quadrature (Liu and Pierce 1994), and several by
Laplace's approximation, as in lme4. `theta` holds the k coefficients, then the sds. The likelihood
is even in each sd, so 0 is an ordinary point of it, and not a boundary.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize
from scipy.special import softmax

from nestlib.numerical import gauss_hermite, hessian
from nestlib.survival.block_matrix import BlockMatrix
from nestlib.survival.likelihood import Sample, spell_derivatives
from nestlib.survival.proportion import Z95

NODES, WEIGHTS = gauss_hermite(21)
LOG_WEIGHTS = np.log(WEIGHTS) + NODES**2 / 2
STEP, SHIFT = 1e-5, 1e-2  # on the logit scale, for first and second differences
SLOW_TO_FACTORISE = 200  # groups beside those of the largest factor


class Mode(NamedTuple):
    """The conditional mode of z for every group, and the likelihood there."""

    z: np.ndarray
    value: float  # with the density of z
    score: np.ndarray  # [row], with respect to the logit
    shared: np.ndarray  # [cell]: the curvature of the spells that its two groups share
    cells: np.ndarray  # [cell]: the information about z, which is sparse


class MarginalLikelihood:
    """The log likelihood of spells that lie in `groups[factor, spell]`."""

    def __init__(self, sample: Sample, groups: np.ndarray) -> None:
        self.sample, self.k = sample, len(sample.design)
        sizes = groups.max(axis=1) + 1
        # `BlockMatrix` needs the largest factor first.
        order = np.argsort(-sizes, kind="stable")
        self.factor_of = np.repeat(order, sizes[order])
        self.groups = groups + (np.cumsum(sizes[order]) - sizes[order])[np.argsort(order), None]
        self.rows = sample.on_rows(self.groups)
        self.scale = np.append(1 / np.sqrt(np.mean(sample.design**2, axis=1)), np.ones(len(groups)))
        self.z = np.zeros(sizes.sum())  # Each search for the mode starts from the last.
        self.last: tuple[np.ndarray, Any] = np.empty(0), None
        # The information has a cell (a non-zero entry) for each pair of groups that share a spell.
        size = len(self.z)
        pairs = (self.groups[:, None] * size + self.groups).ravel()
        cells, self.cell_of = np.unique(pairs, return_inverse=True)
        self.column, self.row = np.divmod(cells, size)
        self.largest = int(sizes.max())
        self.factorised: BlockMatrix | None = None  # The information, as it last was.

    def _sds(self, theta: np.ndarray) -> np.ndarray:
        """The sd of each group's factor."""
        return theta[self.k + self.factor_of]

    def _logits(self, theta: np.ndarray, z: np.ndarray) -> np.ndarray:
        return theta[: self.k] @ self.sample.design + self._by_row(theta, z)

    def _at(self, theta: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return spell_derivatives(self.sample, self._logits(theta, z))

    def _by_row(self, theta: np.ndarray, z: np.ndarray) -> np.ndarray:
        return (self._sds(theta) * z).take(self.rows).sum(axis=0)

    def _by_group(self, score: np.ndarray) -> np.ndarray:
        return np.sum([np.bincount(rows, score, len(self.z)) for rows in self.rows], axis=0)

    def _state(self, theta: np.ndarray, z: np.ndarray) -> Mode:
        value, score, curvature = self._at(theta, z)
        sd = self._sds(theta)
        shared = np.bincount(self.cell_of, np.tile(curvature.clip(0), len(self.groups) ** 2))
        cells = sd[self.row] * shared * sd[self.column] + (self.row == self.column)
        return Mode(z, value.sum() - z @ z / 2, score, shared, cells)

    def information_about_z(self, mode: Mode) -> BlockMatrix:
        self.factorised = BlockMatrix(self.row, self.column, mode.cells, self.largest)
        return self.factorised

    def _step(self, here: Mode, gradient: np.ndarray, last_size: float) -> np.ndarray:
        """Newton's step. A large information is reused for as long as the steps shrink quickly."""
        if len(self.groups) == 1:
            return gradient / here.cells
        if self.factorised and len(self.z) - self.largest > SLOW_TO_FACTORISE:
            step = self.factorised.solve(gradient)
            if abs(step).max() < 0.6 * last_size:
                return step
        return self.information_about_z(here).solve(gradient)

    def mode(self, theta: np.ndarray) -> Mode:
        here, size = self._state(theta, self.z), np.inf
        for _ in range(100):
            gradient = self._sds(theta) * self._by_group(here.score) - here.z
            step = self._step(here, gradient, size)
            if (size := abs(step).max()) < 1e-8:
                break
            for _ in range(30):
                trial = self._state(theta, here.z + step)
                if trial.value >= here.value - 1e-9:
                    break
                step /= 2
            here = trial
        self.z = here.z
        return here

    def __call__(self, theta: np.ndarray) -> tuple[float, np.ndarray]:
        """The log likelihood and its gradient."""
        if not np.array_equal(theta, self.last[0]):
            integrate = self._quadrature if len(self.groups) == 1 else self._laplace
            self.last = theta.copy(), integrate(theta, self.mode(theta))
        return self.last[1]

    def _gradient(self, score: np.ndarray, z: np.ndarray) -> np.ndarray:
        by_sd = np.bincount(self.factor_of, self._by_group(score) * z)
        return np.append(self.sample.design @ score, by_sd)

    def _quadrature(self, theta: np.ndarray, mode: Mode) -> tuple[float, np.ndarray]:
        width = 1 / np.sqrt(mode.cells)
        nodes = mode.z + NODES[:, None] * width
        heights = np.array([np.bincount(self.groups[0], self._at(theta, z)[0]) for z in nodes])
        heights += LOG_WEIGHTS[:, None] - nodes**2 / 2
        gradient = sum(
            self._gradient(self._at(theta, z)[1] * share[self.rows[0]], z)
            for z, share in zip(nodes, softmax(heights, axis=0), strict=True)
            if share.max() > 1e-10
        )
        return float(np.sum(np.logaddexp.reduce(heights) + np.log(width))), np.asarray(gradient)

    def _laplace(self, theta: np.ndarray, mode: Mode) -> tuple[float, np.ndarray]:
        """log L = h(mode) - log(det H) / 2, where H is the information about z.

        Its gradient uses d log(det H) = trace(inverse(H) dH). `second` and `third` are minus those
        derivatives of the log likelihood by the logit.
        """
        information = self.information_about_z(mode)
        sd, inverse = self._sds(theta), information.inverse()
        logits = self._logits(theta, mode.z)
        above, below = (
            spell_derivatives(self.sample, logits + shift)[1] for shift in (SHIFT, -SHIFT)
        )
        second, third = (below - above) / (2 * SHIFT), (2 * mode.score - above - below) / SHIFT**2
        # The determinant moves with each row's logit, through its spell's curvature;
        leverage = (sd[self.row] * inverse * sd[self.column])[self.cell_of]
        leverage = leverage.reshape(-1, self.groups.shape[1]).sum(axis=0)
        by_logit = third * self.sample.on_rows(leverage)
        # with the mode, as that follows the parameters;
        mode_shift = information.solve(sd * self._by_group(by_logit))
        change = self._gradient(by_logit - second * self._by_row(theta, mode_shift), mode.z)
        change[self.k :] += np.bincount(self.factor_of, mode_shift * self._by_group(mode.score))
        # and with the sds themselves.
        change[self.k :] += 2 * np.bincount(
            self.factor_of[self.row], inverse * mode.shared * sd[self.column]
        )
        gradient = self._gradient(mode.score, mode.z) - change / 2
        return mode.value - information.log_determinant / 2, gradient

    def axes(self, theta: np.ndarray) -> np.ndarray:
        """Directions one standard error long, even where the surface is flat or curves upwards."""
        information = -hessian(lambda at: self(at)[1], theta, STEP * self.scale)
        curvatures, directions = np.linalg.eigh(information * self.scale * self.scale[:, None])
        return self.scale[:, None] * directions / np.sqrt(np.maximum(abs(curvatures), 1e-8))

    def maximise(self, start: np.ndarray, axes: np.ndarray) -> tuple[np.ndarray, float, bool]:
        """The maximum, by steps along `axes` that are about a standard error long."""

        def cost(x: np.ndarray) -> tuple[float, np.ndarray]:
            value, gradient = self(start + axes @ x)
            return -value, -gradient @ axes

        found = minimize(cost, np.zeros(axes.shape[1]), jac=True, method="BFGS", tol=1e-3)
        return start + axes @ found.x, -found.fun, abs(found.jac).max() < 0.05


@dataclass(frozen=True)
class MixedMaximum:
    integral: MarginalLikelihood
    theta: np.ndarray
    covariance: np.ndarray
    log_likelihood: float
    converged: bool
    # If this joins two fits: for each factor, the fit that gives its interval, and its place there.
    sources: Sequence[tuple["MixedMaximum", int]] = ()

    def effects(self, factor: int) -> tuple[np.ndarray, np.ndarray]:
        """Each group's conditional mode on the logit, and its standard error given the fit."""
        mode, own = self.integral.mode(self.theta), self.integral.factor_of == factor
        sd = self.theta[self.integral.k + factor]
        variances = self.integral.information_about_z(mode).inverse()[
            self.integral.row == self.integral.column
        ]
        return sd * mode.z[own], sd * np.sqrt(variances[own])

    @property
    def error_of_laplace(self) -> float:
        """For one factor: how far Laplace's approximation would move the deviance."""
        mode = self.integral.mode(self.theta)
        laplace = mode.value - self.integral.information_about_z(mode).log_determinant / 2
        return 2 * abs(self.log_likelihood - laplace)

    def sd_interval(self, factor: int) -> tuple[float, float]:
        """The profile-likelihood interval: where the deviance is up by 3.84, or past sd 10."""
        if self.sources:
            fit, place = self.sources[factor]
            return fit.sd_interval(place)
        i = self.integral.k + factor
        others = np.delete(np.arange(len(self.theta)), i)
        axes = np.insert(np.linalg.cholesky(self.covariance[np.ix_(others, others)]), i, 0, axis=0)

        @cache
        def beyond(sd: float) -> float:
            """In standard errors, which are almost straight in the sd."""
            start = self.theta.copy()
            start[i] = sd
            drop = self.log_likelihood - self.integral.maximise(start, axes)[1]
            return float(np.sqrt(2 * max(drop, 0)) - Z95)

        def limit(outer: float) -> float:
            while beyond(outer) < 0 < outer < 10:
                outer *= 2
            return brentq(beyond, self.theta[i], outer, xtol=5e-4) if beyond(outer) > 0 else outer

        above = self.theta[i] + 2.5 * min(self.covariance[i, i] ** 0.5, 0.5)
        return limit(0.0), limit(float(above))


def maximise_mixed(sample: Sample, groups: np.ndarray, start: np.ndarray) -> MixedMaximum:
    """From the coefficients of the fit without random effects."""
    integral, k = MarginalLikelihood(sample, groups), len(start)
    theta = np.append(start, np.full(len(groups), 0.4))
    axes = integral.axes(theta)
    axes /= np.maximum(abs(axes[k:]).max(axis=0) / 0.3, 1)  # No first step in an sd is a leap.
    theta, value, converged = integral.maximise(theta, axes)
    theta[k:] = abs(theta[k:])
    for i in np.flatnonzero(theta[k:] < 0.1) + k:
        without = theta.copy()
        without[i] = 0
        if (flat := integral(without)[0]) > value - 1e-5:
            theta, value = without, flat
    axes = integral.axes(theta)
    found = MixedMaximum(integral, theta, axes @ axes.T, value, converged)
    varying = np.flatnonzero(theta[k:])
    if len(varying) == 1 < len(groups):
        return _by_quadrature(found, groups, int(varying[0]))
    return found


def _by_quadrature(laplace: MixedMaximum, groups: np.ndarray, factor: int) -> MixedMaximum:
    """Only one factor varies, so fit it as it would be fitted alone. The others change nothing."""
    k = laplace.integral.k
    alone = maximise_mixed(laplace.integral.sample, groups[[factor]], laplace.theta[:k])
    kept = [*range(k), k + factor]
    theta, covariance = np.zeros(len(laplace.theta)), np.diag(np.diag(laplace.covariance))
    theta[kept], covariance[np.ix_(kept, kept)] = alone.theta, alone.covariance
    sources = [(alone, 0) if i == factor else (laplace, i) for i in range(len(groups))]
    return replace(
        alone, integral=laplace.integral, theta=theta, covariance=covariance, sources=sources
    )
