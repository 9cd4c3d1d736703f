"""Mayfield's argument as a simulation: nests are found late, and some are left unfinished."""

from collections.abc import Sequence

import numpy as np
import pandas as pd


def simulate_discovery(
    stages: Sequence[tuple[int, float]],
    *,
    latest_found: int | None = None,
    unfinished: float = 0.0,
    nests: int,
    studies: int,
    seed: int,
) -> pd.DataFrame:
    """Three estimates of nest success from each of many made-up studies with daily visits.

    This is Mayfield's (1961) argument. A nest enters the records only if it is active when found.

    Parameters
    ----------
    stages
        The days and the daily survival of each stage.
    latest_found
        Nests are come upon at any age from 0 to this. By default, until the day before
        fledging.
    unfinished
        The share whose watch is due to stop on a random day. Apparent success is spared this.
    nests, studies, seed
        The nests in each study, the number of studies, and their seed.

    Examples
    --------
    >>> import nestlib
    >>> found = nestlib.simulate_discovery([(25, 0.96)], nests=200, studies=500, seed=1)
    >>> found.mean().round(2).tolist()  # The truth is 0.96 ** 25, or 0.36.
    [0.57, 0.36, 0.36]
    """
    rng = np.random.default_rng(seed)
    alive = np.cumprod(np.repeat([rate for _, rate in stages], [days for days, _ in stages]))
    length, shape = len(alive), (studies, nests)
    survived = np.searchsorted(-alive, -rng.random(shape))
    found = rng.integers(
        0, length if latest_found is None else min(latest_found + 1, length), shape
    )
    watched_to = np.where(rng.random(shape) < unfinished, rng.integers(found, length), length)

    recorded = survived >= found
    lost = recorded & (survived < watched_to)
    last_day = np.minimum(survived + 1, watched_to)

    def from_exposure(used: np.ndarray) -> np.ndarray:
        success, start = np.ones(studies), 0
        for days, _ in stages:
            end = start + days
            exposure = (np.clip(last_day, start, end) - np.clip(found, start, end)) * used
            losses = lost & (start <= survived) & (survived < end)
            success *= (1 - losses.sum(axis=1) / exposure.sum(axis=1)) ** days
            start = end
        return success

    with np.errstate(invalid="ignore"):  # A tiny study may never see one of the stages.
        return pd.DataFrame(
            {
                "Apparent success": (survived == length).sum(axis=1) / recorded.sum(axis=1),
                "Exposure, unknown fates dropped": from_exposure(
                    lost | (recorded & (watched_to == length))
                ),
                "Exposure, all nests": from_exposure(recorded),
            }
        )
