"""Fitting, numerical derivatives and Gauss-Hermite quadrature, for all the models.

scipy.optimize is slow to load, so it is imported only when a model needs it.
"""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike

Function = Callable[[np.ndarray], np.ndarray | float]


def minimise(
    cost: Function, starts: Iterable[ArrayLike], low: ArrayLike, high: ArrayLike
) -> np.ndarray:
    """The best of the local minima between these limits that are found from each start.

    >>> minimise(lambda x: np.cos(x[0]) + x[0] / 9, [[3], [-3]], -5, 5).round(2).tolist()
    [-3.25]
    """
    from scipy.optimize import Bounds, minimize

    minima = [minimize(cost, start, bounds=Bounds(low, high)) for start in starts]
    return np.asarray(min(minima, key=lambda found: found.fun).x)


def jacobian(function: Function, at: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Derivatives by central differences, as [output, parameter]. Where a step is 0, they are 0.

    >>> jacobian(lambda x: x[0] * x, np.array([3.0, 5.0]), np.array([0.5, 0])).tolist()
    [[6.0, 0.0], [5.0, 0.0]]
    """
    slopes = {
        i: (function(at + move) - function(at - move)) / (2 * move[i])
        for i, move in enumerate(np.diag(steps))
        if move[i]
    }
    zero = np.zeros_like(next(iter(slopes.values())) if slopes else function(at))
    return np.stack([slopes.get(i, zero) for i in range(len(at))], axis=-1)


def hessian(gradient: Function, at: np.ndarray, steps: ArrayLike) -> np.ndarray:
    """Second derivatives, by forward differences of a gradient that is costly to calculate.

    >>> hessian(lambda x: np.array([2 * x[0] + x[1], x[0]]), np.ones(2), 0.5).tolist()
    [[2.0, 1.0], [1.0, 0.0]]
    """
    from scipy.optimize import approx_fprime

    slopes = np.atleast_2d(approx_fprime(at, gradient, steps))
    return np.asarray((slopes + slopes.T) / 2)


def gauss_hermite(points: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights for the mean of a function of a standard normal variable."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(points)
    return nodes, weights / weights.sum()
