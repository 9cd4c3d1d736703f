"""Sampling uncertainty in fecundity and lambda, by Monte Carlo propagation of errors.

Each draw takes every uncertain input from its distribution (`fecundity.estimates`), and solves the
season exactly. The 95% interval runs from the 2.5th to the 97.5th percentile of the draws.
"""

import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from nestlib.compiled import in_parallel, split
from nestlib.errors import InputError
from nestlib.fecundity.changes import carrying_changes
from nestlib.fecundity.estimates import Estimate, Fitted, all_replaced, estimates_in, year_key
from nestlib.fecundity.exact import Mixture, Totals, calendars, mix, totals
from nestlib.fecundity.species import Species
from nestlib.schema import KeyPath

BATCH = 3_000_000  # About the most numbers that are laid out at once.
# For each input: itself, the normal numbers of its errors, and any of its new years.
Drawn = dict[KeyPath, tuple[Estimate | Fitted, np.ndarray, np.ndarray | None]]


@dataclass(frozen=True)
class Draws:
    """Mean fecundity and lambda under each draw of the inputs.

    Their spread is how unsure we are of the population's mean, and has nothing to do with how
    much females differ. `normals` holds the standard normal numbers behind each input's draws.
    """

    fecundity: np.ndarray
    growth: np.ndarray
    normals: dict[tuple[KeyPath, str], np.ndarray]
    totals: Totals | None = None
    mixture: Mixture | None = None

    @property
    def chance_of_growth(self) -> float:
        """The share of draws in which lambda exceeds 1."""
        return float(np.mean(self.growth > 1))

    def intervals(self) -> dict[str, tuple[float, float]]:
        """95% intervals for those of fecundity and lambda that an uncertain input reaches."""
        found = {"fecundity": self.fecundity, "lambda": self.growth}
        if not self.normals:
            return {}
        return {
            name: interval(values) for name, values in found.items() if not np.isnan(values).any()
        }

    def shares_of_variance(self, values: np.ndarray) -> dict[KeyPath, float]:
        """Each input's share of the variance in `values`, by regression on its normal numbers.

        What the shares leave of 1 is due to curvature and to inputs acting together.
        """
        if not self.normals or np.ptp(values) < 1e-12:
            return {}
        normals = np.hstack(list(self.normals.values()))
        slopes = np.linalg.lstsq(normals - normals.mean(axis=0), values - values.mean())[0]
        explained = np.var(normals @ slopes) / np.var(values)
        paths = [path for (path, _), block in self.normals.items() for _ in block.T]
        shares = dict.fromkeys(paths, 0.0)
        for path, slope in zip(paths, slopes, strict=True):
            shares[path] += explained * slope**2 / (slopes @ slopes)
        return shares


def interval(values: np.ndarray) -> tuple[float, float]:
    low, high = np.percentile(values, [2.5, 97.5])
    return float(low), float(high)


def draw_seasons(
    species: Species,
    *,
    draws: int | None = None,
    seed: int | None = None,
    progress: Callable[[], None] | None = None,
) -> Draws:
    """Solve the season for each draw of the inputs that have a standard error.

    An input's draws depend only on the seed, its key and its estimate. So scenarios and age
    classes share the error of an input that they share, which pairs their draws, while two
    separate estimates of one input err independently, as they do in the field.

    Parameters
    ----------
    species
        As `load_species` gives it.
    draws, seed
        By default, the species' own.
    progress
        Called after each class of female.

    Examples
    --------
    >>> import nestlib
    >>> bird = nestlib.load_species("params/species/yellowhammer.yaml")
    >>> [round(end, 2) for end in nestlib.draw_seasons(bird).intervals()["lambda"]]
    [0.78, 0.96]
    """
    seed = species.seed if seed is None else seed
    return _draw(species, draws or species.draws, seed, progress, new_year=False)


def draw_new_years(species: Species, draws: int, seed: int) -> Draws:
    """One new year under each of the draws that `draw_seasons` makes.

    A year's luck depends only on the seed and the input's key, so scenarios share their years.
    """
    return _draw(species, draws, seed, None, new_year=True)


def _draw(
    species: Species, draws: int, seed: int, progress: Callable[[], None] | None, new_year: bool
) -> Draws:
    def stream(key: object) -> np.random.Generator:
        return np.random.default_rng([seed, zlib.crc32(repr(key).encode())])

    # Evenly spread quantiles (a Latin hypercube), since a projection magnifies any error in a mean.
    quantiles = ndtri((np.arange(draws) + 0.5) / draws)
    normals: dict[tuple[KeyPath, str], np.ndarray] = {}
    classes = []
    for _, kind in species.classes:
        drawn: Drawn = {}
        for path, estimate in _inputs(kind):
            errors, year = np.zeros((draws, 1)), None
            if estimate.dimensions:
                key = path[path[0] == "measured_under" :], estimate.source
                size = draws, estimate.dimensions
                errors = normals.setdefault(key, stream(key).standard_normal(size))
            if new_year and estimate.varies_by_year:
                year = stream(_luck_of(path)).permutation(quantiles)[:, None]
            if estimate.dimensions or year is not None:
                drawn[path] = estimate, errors, year
        solved = _solve_draws(kind, drawn, draws) if drawn else totals(kind)
        classes.append(Totals(*np.broadcast_to(solved, (len(solved), draws))))
        if progress:
            progress()
    mixture = mix(species, classes)
    if new_year and species.has_ages:
        # A year's females come from earlier years, so its own luck cannot set their ages.
        usual = _draw(species, draws, seed, None, new_year=False).mixture
        assert usual
        pooled = Totals.weighted(zip(usual.shares, classes, strict=True))
        mixture = mixture._replace(shares=usual.shares, totals=pooled)
    return Draws(mixture.totals.fecundity, mixture.growth, normals, mixture.totals, mixture)


def _inputs(kind: Species, path: KeyPath = ()) -> Iterator[tuple[KeyPath, Estimate | Fitted]]:
    yield from estimates_in(kind, path)
    yield from estimates_in(kind.changes, (*path, "changes"))
    if kind.measured_under and not path:
        yield from _inputs(kind.measured_under, (*path, "measured_under"))


def _luck_of(path: KeyPath) -> KeyPath:
    """Nest survival has the same good years, in whichever way a scenario gives it."""
    same = {"nest_success": "daily_survival", "fitted": "both"}
    return tuple(same.get(str(part), part) for part in year_key(path))


def _solve_draws(kind: Species, inputs: Drawn, draws: int) -> Totals:
    def solve(batch: tuple[int, int]) -> Totals:
        rows = slice(*batch)
        drawn = {
            path: own.drawn(errors[rows], None if year is None else year[rows])
            for path, (own, errors, year) in inputs.items()
        }
        return totals(carrying_changes(all_replaced(kind, drawn)), rows.stop - rows.start)

    laid_out = (calendar for _, calendar in calendars(kind))
    size = sum(len(own.days) * (own.tables.fledging_day + own.most_attempts()) for own in laid_out)
    try:
        return Totals(*np.hstack(in_parallel(solve, split(draws, 1 + BATCH // (size + 1000)))))
    except InputError as error:
        raise InputError(f"For some values within the inputs' uncertainty, {error}") from None
