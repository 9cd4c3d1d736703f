"""The least, mean and greatest fecundity that Donovan's model allows."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from nestlib import limits
from nestlib.errors import InputError
from nestlib.fecundity.season import Season
from nestlib.fecundity.species import Species
from nestlib.papers.donovan_2008 import as_run
from nestlib.papers.donovan_2008.grid import sweep
from nestlib.papers.donovan_2008.model import DonovanModel, exactly
from nestlib.papers.donovan_2008.search import least, solutions

Patterns = Sequence[Sequence[float]]
ALL = "all"
SAMPLE = as_run.WHOLE_GRID


def pattern_name(pattern: Sequence[float]) -> str:
    return "-".join(f"{young:g}" for young in pattern)


def bound_fecundity(model: DonovanModel, patterns: Patterns = ()) -> pd.DataFrame:
    """The least, mean and greatest fecundity that fit a nest success (Donovan et al. 2008).

    There is a row for all patterns of young, and one for each that is named. `kept` counts the
    trials of the success probabilities. `mean_se` is 0 on the full grid.

    Parameters
    ----------
    model
        The estimates, the limits and the grid.
    patterns
        Lists of the young at each attempt, such as [[1, 2, 3]].

    Examples
    --------
    >>> import nestlib
    >>> model = nestlib.DonovanModel(nest_success=0.4, young_per_success=2, max_broods=1,
    ...                              max_attempts=3, max_brood_size=3)
    >>> nestlib.bound_fecundity(model).loc["all", ["min", "max"]].round(2).tolist()
    [1.33, 2.0]
    """
    if model.method == "sample":
        table = _by_search(model, patterns, SAMPLE)
    else:
        table = (_as_run if as_run.can_be_repeated(model) else _on_grid)(model, patterns)
    if not table["kept"].iloc[0]:
        raise InputError(
            f"nest_success: with max_broods {model.max_broods}, no trial lies strictly between "
            f"{float(model.bin[0]):g} and {float(model.bin[1]):g}. Use a finer success_step or a "
            "larger bin_width."
        )
    return table


def _as_run(model: DonovanModel, patterns: Patterns) -> pd.DataFrame:
    successes, uneven = as_run.kept_successes(model), model.most_uneven()
    if not len(successes):
        return _table(patterns, 0, np.nan, np.nan, np.nan, np.nan)
    fecundity, ranked = successes @ model.weights(patterns).T, np.sort(successes)
    low, high = fecundity.min(axis=0), fecundity.max(axis=0)
    low[0], high[0] = (ranked @ uneven).min(), (ranked @ uneven[::-1]).max()
    return _table(patterns, len(successes), low, fecundity.mean(axis=0), high, 0.0)


def _on_grid(model: DonovanModel, patterns: Patterns) -> pd.DataFrame:
    found = sweep(model, model.weights(patterns), model.bin[0], 1)
    # Each order of a pattern is as likely as any other, so all patterns have the even one's mean.
    found.minimum[0, 0], found.maximum[0, 0] = found.extremes
    return _table(patterns, found.kept[0], found.minimum[0], found.mean[0], found.maximum[0], 0.0)


def _by_search(model: DonovanModel, patterns: Patterns, trials: int) -> pd.DataFrame:
    weights, uneven = model.weights(patterns), model.most_uneven()
    successes, counts = solutions(model, trials)
    if not len(counts):
        return _table(patterns, 0, np.nan, np.nan, np.nan, np.nan)
    fecundity, share = successes @ weights.T, counts / counts.sum()
    mean = share @ fecundity
    se = np.sqrt(share**2 @ (fecundity - mean) ** 2) * (model.points > trials)
    low = [least(model, lambda s: np.sort(s) @ uneven)]
    high = [-least(model, lambda s: -np.sort(s) @ uneven[::-1])]
    for row in weights[1:]:
        low.append(least(model, row.__rmatmul__))
        high.append(-least(model, (-row).__rmatmul__))
    return _table(patterns, np.rint(counts.sum()), low, mean, high, se)


def _table(patterns: Patterns, *columns: object) -> pd.DataFrame:
    names = pd.Index([ALL, *map(pattern_name, patterns)], name="pattern")
    return pd.DataFrame(
        dict(zip(("kept", "min", "mean", "max", "mean_se"), columns, strict=True)), names
    )


def fecundity_curves(models: Iterable[DonovanModel], patterns: Patterns) -> pd.DataFrame:
    """Donovan et al.'s (2008) Figure 4: the range and mean of fecundity at each nest success.

    `nest_success` is the middle of a bin. The search method takes ten bins, the grid all.

    Parameters
    ----------
    models
        One for each limit on broods.
    patterns
        Lists of the young at each attempt, such as [[1, 2, 3]].

    Examples
    --------
    >>> import nestlib
    >>> model = nestlib.DonovanModel(nest_success=0.4, young_per_success=2, max_broods=1,
    ...                              max_attempts=3, max_brood_size=3)
    >>> float(nestlib.fecundity_curves([model], [[2, 2, 2]])["max"].max().round(6))
    2.0
    """
    parts, names = [], np.array([pattern_name(pattern) for pattern in patterns], dtype=object)
    for model in models:
        curves = _searched_curves if model.method == "sample" else _swept_curves
        middles, *figures = curves(model, patterns)
        bins, pattern = np.nonzero(np.isfinite(figures[0]))
        columns = [np.full(len(bins), model.max_broods), names[pattern], middles[bins].round(6)]
        parts.append([*columns, *(figure[bins, pattern] for figure in figures)])
    titles = ("max_broods", "pattern", "nest_success", "min", "mean", "max")
    return pd.DataFrame(
        dict(zip(titles, map(np.concatenate, zip(*parts, strict=True)), strict=True)), copy=False
    )


def _swept_curves(model: DonovanModel, patterns: Patterns) -> tuple[np.ndarray, ...]:
    width = exactly(model.bin_width)
    first = -width / 2 if model.rules == "standard" else 0 * width
    bins = math.ceil((1 - first) / width)
    found = sweep(model, model.weights(patterns)[1:], first, bins)
    middles = float(first) + float(width) * (np.arange(bins) + 0.5)
    return middles, found.minimum, found.mean, found.maximum


def _searched_curves(model: DonovanModel, patterns: Patterns) -> tuple[np.ndarray, ...]:
    low, high = model.success_range
    bins = [
        model.replace(nest_success=round(low + (high - low) * (i + 0.5) / 10, 3)) for i in range(10)
    ]
    tables = [_by_search(here, patterns, SAMPLE // 20).iloc[1:] for here in bins]
    middles = np.array([float(sum(here.bin) / 2) for here in bins])
    return middles, *(
        np.array([table[name] for table in tables]) for name in ("min", "mean", "max")
    )


def fecundity_histograms(
    model: DonovanModel, patterns: Patterns, width: float = 0.1
) -> pd.DataFrame:
    """Donovan et al.'s (2008) Figures 2 and 3: the percent of kept trials at each fecundity.

    Parameters
    ----------
    model
        The estimates, the limits and the grid.
    patterns
        Lists of the young at each attempt, such as [[1, 2, 3]].
    width
        Of a class of fecundity. The index holds their middles.

    Examples
    --------
    >>> import nestlib
    >>> model = nestlib.DonovanModel(nest_success=0.4, young_per_success=2, max_broods=1,
    ...                              max_attempts=3, max_brood_size=3)
    >>> float(nestlib.fecundity_histograms(model, [])["all"].idxmax())
    1.7
    """
    successes, counts = solutions(model, SAMPLE)
    groups = [model.all_patterns(most=200), *model.weights(patterns)[1:, None]]
    columns = {}
    for name, group in zip([ALL, *map(pattern_name, patterns)], groups, strict=True):
        classes = np.floor(successes @ group.T / width + 0.5 + 1e-9).astype(int)
        totals = np.bincount(classes.ravel(), np.repeat(counts, len(group)))
        columns[name] = pd.Series(100 * totals / totals.sum())
    table = pd.DataFrame(columns).fillna(0)
    return table.set_axis(pd.Index((table.index * width).round(6), name="fecundity"))


def donovan_bounds(species: Species, season: Season) -> pd.Series | None:
    """Donovan's least, mean and greatest fecundity for this nest success and brood size."""
    attempts = species.max_attempts
    some_young = season.nest_success >= 0.005 and season.fecundity.mean
    if not (attempts and attempts <= limits.DONOVAN_ATTEMPTS and some_young):
        return None
    model = DonovanModel(
        nest_success=round(season.nest_success, 3),
        young_per_success=1,
        max_brood_size=1,
        max_attempts=attempts,
        max_broods=min(species.max_broods or attempts, attempts),
        success_step=0.002 if attempts < 3 else 0.01,
        method="sample",
        seed=species.seed,
    )
    young = season.young_per_brood * (1 - season.attempts.share(0))
    return young * bound_fecundity(model).loc["all", ["min", "mean", "max"]]
