"""Donovan's model: its inputs, its recursion, and the patterns of young that it allows."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from nestlib import limits
from nestlib.schema import Block, Positive, Probability, Seed, declare, key_error, whole

Attempts = Annotated[int, whole(1, limits.DONOVAN_ATTEMPTS)]
Young = Annotated[Positive, Field(le=limits.BROOD_SIZE)]
COARSER_STEPS = (0.002, 0.005, 0.01, 0.02, 0.025, 0.04, 0.05, 0.1, 0.125, 0.2, 0.25)


@lru_cache(1000)
def exactly(number: float) -> Fraction:
    return Fraction(number).limit_denominator(10_000)


class DonovanGrid(Block):
    """Everything but the limit on broods, which a parameter file gives as a list."""

    rules: Literal["donovan2008", "donovan2008_printed", "standard"] = "standard"
    """Use `standard` for a real species. `donovan2008` is the paper as it was run, and
    `donovan2008_printed` as it is printed.

    See [how they differ](papers.md#donovan-et-al-2008).
    """
    nest_success: Annotated[Probability, Field(ge=0.0001)]
    """The estimate of season-long nest success, S."""
    young_per_success: Young = declare("young per successful nest")
    """The estimate of young per successful nest, y."""
    max_attempts: Attempts
    """The most attempts in a season, K: up to 10."""
    max_brood_size: Young = declare("most young in a brood")
    """The most young in a brood, B."""
    success_range: tuple[Probability, Probability] = (0, 1)
    """The lowest and highest success that any one attempt may have."""
    success_step: Annotated[Probability, Field(ge=0.0001)] = 0.01
    """The grid's step in the success of one attempt."""
    young_step: Annotated[Young, Field(ge=0.01)] = 0.5
    """The step, and the least value, of the young at any one attempt."""
    bin_width: Annotated[Probability, Field(ge=0.001)] = 0.01
    """The width of the range of nest success in which a trial is kept."""
    method: Literal["grid", "sample"] = "grid"
    """The full grid, or the mean by sampling and the bounds by optimisation.

    K above 5 needs a coarser step, or [`sample`](methods.md#donovans-bounds).
    """
    seed: Seed = 1
    """The random seed for sampling."""

    @model_validator(mode="after")
    def _solvable(self) -> Self:
        low, high = self.success_range
        if not low + self.success_step <= high + 1e-9:
            raise key_error("success_range", "must be [low, high], at least a success_step apart.")
        if not (self.bin[0] < high and low < self.bin[1]):
            raise key_error("nest_success", "lies outside success_range. Widen the range.")
        if self.young_per_success > self.max_brood_size:
            raise key_error("young_per_success", "cannot be more than max_brood_size.")
        if self.method == "grid" and not self._can_finish(self.success_step):
            coarser = next(
                s for s in COARSER_STEPS if s > self.success_step and self._can_finish(s)
            )
            size = f"with max_attempts {self.max_attempts} the grid has {self.points:.3g} points"
            remedy = f"Use success_step {coarser:g}, or set method to sample."
            raise key_error("success_step", f"{size}, which is too many to calculate. {remedy}")
        total = self.max_attempts * exactly(self.young_per_success) / exactly(self.young_step)
        most = self.max_attempts * self._young_levels()
        if self.rules != "standard" and not (total % 1 == 0 and self.max_attempts <= total <= most):
            multiples = f"no {self.max_attempts} multiples of {self.young_step:g}"
            problem = f"{multiples} average {self.young_per_success:g} young."
            raise key_error("young_step", f"{problem} Use a finer young_step, or rules: standard.")
        return self

    def levels(self, step: float | None = None) -> tuple[int, int, int, int]:
        """An attempt's successes as whole numbers: first, stride, count and denominator."""
        low, high = map(exactly, self.success_range)
        stride = exactly(step or self.success_step)
        over = math.lcm(low.denominator, stride.denominator)
        return int(low * over), int(stride * over), int((high - low) / stride) + 1, over

    @property
    def as_run(self) -> bool:
        """Whether a success at attempt J or later stops a female, whatever her earlier broods.

        The paper does not say so, but its counts of trials come out only if it does.
        """
        return self.rules == "donovan2008"

    @property
    def points(self) -> int:
        return self.levels()[2] ** self.max_attempts

    @property
    def bin(self) -> tuple[Fraction, Fraction]:
        """A trial is kept if its nest success lies strictly between these."""
        width = exactly(self.bin_width)
        low = exactly(self.nest_success) - (width / 2 if self.rules == "standard" else width)
        return low, low + width

    def _can_finish(self, step: float) -> bool:
        _, _, count, over = self.levels(step)
        edges = math.lcm(2 * exactly(self.bin_width).denominator, self.bin[0].denominator)
        fits_int64 = 4 * self.max_attempts * over**self.max_attempts * edges < 2**63
        return step == COARSER_STEPS[-1] or (
            fits_int64 and count ** (self.max_attempts - 1) <= limits.DONOVAN_PREFIXES
        )

    def _young_levels(self) -> int:
        return int(exactly(self.max_brood_size) / exactly(self.young_step))


class DonovanModel(DonovanGrid):
    """The season of Donovan et al. (2008): up to K attempts, until she has J broods.

    With t_i attempts per female at step i, each succeeding with p_i and fledging y_i young::

        S = sum(t_i p_i) / sum(t_i)        F = sum(t_i p_i y_i)

    Parameters
    ----------
    nest_success, young_per_success
        The field estimates of S and y.
    max_attempts, max_broods, max_brood_size
        K, J and B.
    rules
        "standard" for a real species; "donovan2008" as the paper was run, or
        "donovan2008_printed".
    success_range, success_step, young_step, bin_width, method, seed
        The grid, as in a parameter file.

    Examples
    --------
    >>> import nestlib
    >>> model = nestlib.DonovanModel(nest_success=0.4, young_per_success=2, max_broods=1,
    ...                              max_attempts=3, max_brood_size=3)
    >>> model.points
    1030301
    """

    max_broods: Attempts
    """J."""

    def replace(self, **keys: Any) -> "DonovanModel":
        return DonovanModel.check({**dict(self), **keys})

    def outcomes(self, success: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Successful nests per female at each attempt, and season-long nest success.

        `success[..., i]` is the paper's p_i. Its tree of attempts collapses to a recursion,
        because a female's future depends only on how many broods she has raised.
        """
        nesting = np.zeros((self.max_broods, *success.shape[:-1]))
        nesting[0] = 1
        attempts = np.empty(success.shape)
        for i in range(success.shape[-1]):
            attempts[..., i] = nesting.sum(axis=0)
            fledged = nesting * success[..., i]
            nesting -= fledged
            nesting[1:] += fledged[:-1]
            if self.as_run and i + 1 < self.max_broods:  # A failure counts as a brood too.
                nesting[i + 1], nesting[i] = nesting[i + 1] + nesting[i], 0
        successes = attempts * success
        return successes, successes.sum(axis=-1) / attempts.sum(axis=-1)

    def weights(self, patterns: Sequence[Sequence[float]]) -> np.ndarray:
        """Young per success at each attempt: a row for an even pattern, then one for each given.

        Under the standard rules every row is even. A pattern whose mean over successful nests
        is y gives F = y * successes, whatever its shape.
        """
        even = [self.young_per_success] * self.max_attempts
        if any(len(pattern) != self.max_attempts for pattern in patterns):
            raise ValueError(f"A pattern needs {self.max_attempts} values, one for each attempt.")
        standard = self.rules == "standard"
        return np.array(
            [even, *(even if standard else pattern for pattern in patterns)], dtype=float
        )

    def most_uneven(self) -> np.ndarray:
        """The most uneven pattern, largest first. It gives F's extremes, once suitably ordered."""
        if self.rules == "standard":
            return self.weights([])[0]
        room = (self._young_levels() - 1) * self.young_step
        spare = self.max_attempts * (self.young_per_success - self.young_step)
        return self.young_step + np.clip(spare - room * np.arange(self.max_attempts), 0, room)

    def all_patterns(self, most: int) -> np.ndarray:
        """Every pattern whose mean is y, or a seeded sample if there are more than `most`."""
        if self.rules == "standard":
            return self.weights([])
        levels = self._young_levels()
        total = round(self.max_attempts * (self.young_per_success / self.young_step - 1))
        ways = [np.eye(1, total + 1)[0]]  # ways[k][n]: k attempts can share n steps so many ways
        for _ in range(self.max_attempts):
            ways.append(np.convolve(ways[-1], np.ones(levels))[: total + 1])
        count = ways.pop()[total]
        rng = np.random.default_rng(self.seed)
        patterns = []
        for rank in np.arange(count) if count <= most else np.floor(rng.random(most) * count):
            left, pattern = total, []
            for rest in reversed(ways):
                before = np.append(0, np.cumsum(rest[left::-1][:levels]))
                steps = min(int(np.searchsorted(before, rank, side="right")), len(before) - 1) - 1
                rank, left = rank - before[steps], left - steps
                pattern.append((steps + 1) * self.young_step)
            patterns.append(pattern)
        return np.array(patterns)
