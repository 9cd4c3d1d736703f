"""The paper's runs, repeated rounding error for rounding error.

Many trials lie exactly on the edge of a bin, where the authors' floating point decided whether to
keep them. The order of every operation here therefore matters to the counts.
"""

import numpy as np

from nestlib.papers.donovan_2008.model import DonovanModel, exactly

WHOLE_GRID = 1_100_000  # The most points that are visited one by one: a little over the paper's.


def can_be_repeated(model: DonovanModel) -> bool:
    return model.as_run and model.points <= WHOLE_GRID


def kept_successes(model: DonovanModel) -> np.ndarray:
    """Successful nests per female at each attempt, with a row for each trial that was kept."""
    successes, nest_success = _run(model)
    edge = float(model.bin[0])
    inside = (edge < nest_success) & (nest_success < edge + model.bin_width)
    return np.column_stack([np.broadcast_to(s, inside.shape)[inside] for s in successes]) / 100


def trials_in_any_bin(model: DonovanModel) -> int:
    """What the paper calls its total of trials."""
    width = exactly(model.bin_width)
    edges = np.array([float(k * width) for k in range(int(1 / width))])
    nest_success = _run(model)[1].ravel()
    below = np.searchsorted(edges, nest_success) - 1  # The last edge that is strictly below.
    return int(np.sum((below >= 0) & (nest_success < edges[below] + model.bin_width)))


def _run(model: DonovanModel) -> tuple[list[np.ndarray], np.ndarray]:
    """The successes of 100 females at each attempt, and nest success, over the whole grid."""
    first, stride, count, over = model.levels()
    levels = (first + stride * np.arange(count)) / over
    attempts, successes = [np.array(100.0)], []
    for i, p in enumerate(np.ix_(*[levels] * model.max_attempts), start=1):
        successes.append(attempts[-1] * p)
        attempts.append(attempts[-1] * ((1 - p) + p * (i < model.max_broods)))
    return successes, np.asarray(sum(successes) / sum(attempts[:-1]))
