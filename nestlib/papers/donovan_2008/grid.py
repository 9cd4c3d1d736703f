"""Donovan's sweep over the full grid, without visiting each point.

The last attempt's success changes nobody's number of attempts. So nest success and fecundity are
both linear in it, and the run of grid values that falls in a bin can be solved for. Bin edges
are decided in whole numbers, so a trial exactly on an edge is never kept by a rounding error.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from nestlib.compiled import in_parallel, kernel
from nestlib.papers.donovan_2008.model import DonovanModel


class Sweep(NamedTuple):
    kept: np.ndarray  # [bin]
    minimum: np.ndarray  # [bin, pattern]; NaN for an empty bin
    mean: np.ndarray
    maximum: np.ndarray
    extremes: tuple[float, float]  # over every pattern of young; for a single bin only


class Grid(NamedTuple):
    """The model in whole numbers."""

    levels: tuple[int, int, int, int]  # of one attempt's success: first, stride, count, denominator
    edges: tuple[int, int, int, int]  # of the bins: first, width, count, denominator
    max_broods: int
    as_run: bool
    weights: np.ndarray  # [pattern, attempt]
    uneven: np.ndarray  # The most uneven pattern; empty if its extremes are not wanted.


def sweep(model: DonovanModel, weights: np.ndarray, first_edge: Fraction, bins: int) -> Sweep:
    """Fecundity under each row of `weights`, in consecutive bins of nest success."""
    width = model.bin[1] - model.bin[0]
    over = math.lcm(first_edge.denominator, width.denominator)
    edges = (int(first_edge * over), int(width * over), bins, over)
    levels, uneven = model.levels(), model.most_uneven()
    if bins > 1 or uneven[0] == uneven[-1]:
        uneven = uneven[:0]
    grid = Grid(levels, edges, model.max_broods, model.as_run, weights, uneven)

    def part(piece: tuple[int, int, int]) -> tuple[np.ndarray, ...]:
        kept, extremes = np.zeros(bins, dtype=np.int64), np.array([np.inf, -np.inf])
        found = np.tile([np.inf, 0, -np.inf], (bins, len(weights), 1))
        _sweep(grid, piece, kept, found, extremes)
        return kept, found, extremes

    heads = levels[2] ** max(model.max_attempts - 2, 0)
    pieces = min(heads, max(2, min(heads // 500, 64)))  # Interleaved, so that their work is even.
    parts = in_parallel(part, [(i, heads, pieces) for i in range(pieces)])
    kept, found, extremes = (np.array(arrays) for arrays in zip(*parts, strict=True))
    total = kept.sum(axis=0)
    empty = np.where(total > 0, 1, np.nan)[:, None]
    low, high = found[..., 0].min(axis=0) * empty, found[..., 2].max(axis=0) * empty
    overall = (
        (extremes[:, 0].min(), extremes[:, 1].max()) if len(uneven) else (low[0, 0], high[0, 0])
    )
    return Sweep(total, low, found[..., 1].sum(axis=0) / (total[:, None] * empty), high, overall)


@kernel(inline="always")
def _ordered_sum(successes: np.ndarray, uneven: np.ndarray, most: bool) -> float:
    """F when the largest broods go to the commonest successes, or to the rarest."""
    total = 0.0
    for i in range(len(successes)):
        rank = 0
        for j in range(len(successes)):
            rank += (successes[j] > successes[i]) | ((successes[j] == successes[i]) & (j < i))
        total += successes[i] * uneven[rank if most else len(uneven) - 1 - rank]
    return total


@kernel()
def _sweep(
    grid: Grid,
    heads: tuple[int, int, int],
    kept: np.ndarray,
    found: np.ndarray,
    extremes: np.ndarray,
) -> None:
    """Sweep the last two attempts for each numbered combination of the earlier ones.

    Females are counted in units of 1 / over^(K-1), which keeps every share a whole number.
    """
    levels, edges, max_broods, as_run, weights, uneven = grid
    lowest, stride, count, over = levels
    first_edge, width, bins, edge_over = edges
    patterns, last = weights.shape[0], weights.shape[1] - 1
    everyone = over**last
    per_female = 1.0 / (everyone * over)
    nesting, successes = np.zeros(max_broods, dtype=np.int64), np.zeros(last + 1)
    head_young, young = np.zeros(patterns), np.zeros(patterns)

    for head in range(heads[0], heads[1], heads[2]):
        for broods in range(max_broods):
            nesting[broods] = everyone if broods == 0 else 0
        active, head_attempts, head_successes, digits = everyone, 0, 0, head
        for i in range(last - 1):
            p, digits = lowest + digits % count * stride, digits // count
            head_attempts, head_successes = head_attempts + active, head_successes + active * p
            successes[i] = active * p * per_female
            fledged = 0
            for broods in range(max_broods):
                fledged, arriving = nesting[broods] // over * p, fledged
                nesting[broods] += arriving - fledged
            active -= fledged
            if as_run and i + 1 < max_broods:  # A failure counts as a brood too.
                nesting[i + 1], nesting[i] = active, 0
        for k in range(patterns):
            head_young[k] = 0.0
            for i in range(last - 1):
                head_young[k] += successes[i] * weights[k, i]
        next_to_last, one_brood_short = (active if last else 0), nesting[-1] // over

        for level in range(count if last else 1):
            p = lowest + level * stride if last else 0
            final = active - one_brood_short * p
            # Trial i of the last attempt has nest success (at_zero + i * slope) / bin_size bins.
            attempts = (head_attempts + next_to_last + final) * over
            at_zero = (head_successes + next_to_last * p + final * lowest) * edge_over
            at_zero -= first_edge * attempts
            slope, bin_size = final * stride * edge_over, width * attempts
            at_end = at_zero + (count - 1) * slope
            if at_end <= 0 or at_zero >= bins * bin_size:
                continue
            first_bin = max(at_zero, 0) // bin_size if bins > 1 else 0
            last_bin = min(at_end // bin_size, bins - 1) if bins > 1 else 0
            if slope == 0 and at_zero % bin_size == 0:
                continue

            if last:
                successes[last - 1] = next_to_last * p * per_female
            for k in range(patterns):
                young[k] = head_young[k] + next_to_last * p * per_female * weights[k, last - 1]
            # Where each edge cuts the last attempt's levels, stepping on without dividing again.
            cut, remainder, step, step_remainder = -1, 1, count + 1, 0
            if slope:
                cut, remainder = divmod(first_bin * bin_size - at_zero, slope)
                step, step_remainder = divmod(bin_size, slope)
            for b in range(np.uint64(first_bin), np.uint64(last_bin + 1)):
                low = max(cut + 1, 0)
                remainder += step_remainder
                carry = remainder >= slope
                cut, remainder = cut + step + carry, remainder - carry * slope
                high = min(cut - (remainder == 0), count - 1)
                if high < low:
                    continue
                trials = high - low + 1
                least = final * per_female * (lowest + low * stride)
                most = final * per_female * (lowest + high * stride)
                kept[b] += trials
                for k in range(patterns):
                    f_low = young[k] + least * weights[k, last]
                    f_high = young[k] + most * weights[k, last]
                    found[b, k, 0] = min(found[b, k, 0], f_low)
                    found[b, k, 1] += 0.5 * trials * (f_low + f_high)
                    found[b, k, 2] = max(found[b, k, 2], f_high)
                if len(uneven):
                    successes[last] = least
                    extremes[0] = min(extremes[0], _ordered_sum(successes, uneven, False))
                    successes[last] = most
                    extremes[1] = max(extremes[1], _ordered_sum(successes, uneven, True))
