"""A few weighted points that stand for many, so that a mean over nests is quick to take."""

import numpy as np

from nestlib.numerical import gauss_hermite

NORMAL_NODES, NORMAL_WEIGHTS = gauss_hermite(9)
POINTS = 4  # A Gauss rule with this many is exact to the seventh power.


def normal_rule(sd: float) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Hermite points and weights for a normal effect with this sd."""
    if not sd:
        return np.zeros(1), np.ones(1)
    return sd * NORMAL_NODES, NORMAL_WEIGHTS


def gauss_rule(values: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A few values and weights with the moments of many (Golub and Welsch 1969).

    >>> [part.round(3).tolist() for part in gauss_rule(np.array([1, 1, 4.0]), np.full(3, 1 / 3))]
    [[1.0, 4.0], [0.667, 0.333]]
    """
    total = weights.sum()
    if np.ptp(values) < 1e-9:
        return values[:1], np.array([total])
    before, now, size = 0 * values, np.sqrt(weights / total), 0.0
    centres, sizes = [], []
    for _ in range(POINTS):  # Lanczos's recurrence, for polynomials orthogonal under the weights.
        centres.append(now @ (values * now))
        after = (values - centres[-1]) * now - size * before
        if (size := float(np.linalg.norm(after))) < 1e-7:
            break
        sizes.append(size)
        before, now = now, after / size
    points, vectors = np.linalg.eigh(np.diag(centres) + np.diag(sizes[: len(centres) - 1], -1))
    return points, total * vectors[0] ** 2


def matching_rule(functions: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A few of the points, and weights under which each of `functions[:, point]` keeps its mean.

    By Caratheodory's theorem, one point for each function and one more are enough. Non-negative
    least squares finds them.

    >>> x = np.linspace(0, 1, 50)
    >>> chosen, shares = matching_rule(np.array([x, x**2]), np.full(50, 1 / 50))
    >>> len(chosen), bool(np.isclose(shares @ x[chosen] ** 2, np.mean(x**2)))
    (3, True)
    """
    from scipy.optimize import nnls  # Here, since few models need it.

    rows = np.vstack([np.ones(len(weights)), functions])
    shares = nnls(rows, rows @ weights, maxiter=100 * len(rows))[0]
    chosen = np.flatnonzero(shares)
    return chosen, shares[chosen] / shares.sum()
