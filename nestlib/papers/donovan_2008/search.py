"""Donovan's model where the grid is too large: a weighted sample of it, and a search for bounds."""

import itertools
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from nestlib.compiled import in_parallel
from nestlib.papers.donovan_2008 import as_run
from nestlib.papers.donovan_2008.model import DonovanModel

EDGE = 1e-12  # Keeps a trial that lies on a bin's edge out of the bin.
TILTS = np.sinh(np.linspace(-6, 6, 241))  # These reach any mean from 0 to 1.


def solutions(model: DonovanModel, trials: int) -> tuple[np.ndarray, np.ndarray]:
    """Successes at each attempt for kept trials, and how many grid points each stands for.

    A grid of up to `trials` points is taken whole. A larger one has importance sampling, by our
    own scheme: the proposal is exponentially tilted towards the bin, and a tenth of it is uniform.
    """
    if as_run.can_be_repeated(model) and model.points <= trials:
        successes = as_run.kept_successes(model)
        return successes, np.ones(len(successes))
    first, stride, count, over = model.levels()
    levels, attempts = (first + stride * np.arange(count)) / over, model.max_attempts
    low, high = map(float, model.bin)

    def keep(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        def in_bin(part: np.ndarray) -> np.ndarray:
            nest_success = model.outcomes(levels[part])[1]
            return part[(low + EDGE < nest_success) & (nest_success < high - EDGE)]

        kept = np.vstack(in_parallel(in_bin, np.array_split(points, 1 + len(points) // 20_000)))
        return model.outcomes(levels[kept])[0], kept

    if model.points <= trials:
        successes, _ = keep(np.indices((count,) * attempts).reshape(attempts, -1).T)
        return successes, np.ones(len(successes))

    proposals = np.exp(TILTS[:, None] * (levels - levels.mean()))
    proposals = 0.9 * proposals / proposals.sum(axis=1, keepdims=True) + 0.1 / count
    rng = np.random.default_rng(model.seed)
    means = np.full(attempts, (low + high) / 2)
    for size in [min(trials // 8, 50_000)] * 4 + [trials]:  # The cross-entropy method, smoothed.
        chances = proposals[np.searchsorted(proposals @ levels, means).clip(max=len(TILTS) - 1)]
        successes, points = keep(np.array([rng.choice(count, size, p=p) for p in chances]).T)
        weights = 1 / (size * chances[np.arange(attempts), points].prod(axis=1))
        if len(points):
            means = 0.3 * means + 0.7 * np.average(levels[points], axis=0, weights=weights)
    return successes, weights


def least(model: DonovanModel, fecundity: Callable[[np.ndarray], np.ndarray]) -> float:
    """The least value of a function of the successes, with nest success in the bin.

    Probabilities are continuous here, so the result can lie a little beyond the grid's. The
    extremes are on or near the edges of the cube of probabilities: all its edges are tried, and
    a local search goes on from the best of them.
    """
    low, high = map(float, model.bin)
    even = np.clip((low + high) / 2, *model.success_range)
    starts = np.vstack([_edge_points(model), np.full(model.max_attempts, even)])
    values = fecundity(model.outcomes(starts)[0])
    best = float(values.min())
    nudges = np.vstack([np.zeros(model.max_attempts), 1e-7 * np.eye(model.max_attempts)])

    def objective(p: np.ndarray) -> tuple[float, np.ndarray]:
        near = fecundity(model.outcomes(p + nudges)[0])
        return near[0], (near[1:] - near[0]) / 1e-7

    def room(p: np.ndarray) -> np.ndarray:
        nest_success = model.outcomes(p)[1]
        return np.array([nest_success - low, high - nest_success])

    def room_slopes(p: np.ndarray) -> np.ndarray:
        near = room(p + nudges)
        return (near[:, 1:] - near[:, :1]) / 1e-7

    bounds = [model.success_range] * model.max_attempts
    in_bin = {"type": "ineq", "fun": room, "jac": room_slopes}
    for start in (*starts[np.argsort(values)[:2]], starts[-1]):
        found = minimize(
            objective, start, jac=True, method="SLSQP", bounds=bounds, constraints=in_bin
        )
        if room(found.x).min() > -1e-7:
            best = min(best, float(found.fun))
    return best


def _edge_points(model: DonovanModel) -> np.ndarray:
    """The points on the cube's edges where nest success equals either limit of the bin."""
    bottom, top = model.success_range
    corners = np.array(list(itertools.product((bottom, top), repeat=model.max_attempts)), float)
    corner, attempt = np.nonzero(corners == bottom)
    start, direction = corners[corner], (top - bottom) * np.eye(model.max_attempts)[attempt]
    # Along an edge nest success is a ratio of two lines, which three values fix.
    s0, s1, s2 = (model.outcomes(start + x * direction)[1] for x in (0, 0.5, 1))
    points = []
    for target in map(float, model.bin):
        with np.errstate(divide="ignore", invalid="ignore"):
            near, far = (target - s0) * (s2 - s1), (s2 - target) * (s1 - s0)
            x = near / (near + far)
        on_edge = (x >= 0) & (x <= 1) & (abs(s2 - s0) > 1e-9)
        points.append(start[on_edge] + x[on_edge, None] * direction[on_edge])
    nest_success = model.outcomes(corners)[1]
    inside = (float(model.bin[0]) <= nest_success) & (nest_success <= float(model.bin[1]))
    return np.vstack([*points, corners[inside]])
