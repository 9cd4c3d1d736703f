"""The likelihood of daily survival, for intervals in which the day of failure is not known.

This is the nest survival model of Program MARK (Dinsmore, White and Knopf 2002). On day t,

    s[t] = expit(x[t] @ b)

A spell that survived the days in A, and then failed on one of the days in B, contributes

    prod(s[t] for t in A) * (1 - prod(s[t] for t in B))

The second factor is the interval-censored failure, and is absent if the nest did not fail. The
days before a nest was found are left out, which conditions on its being active then (left
truncation). If x is constant within an interval, this is Shaffer's (2004) logistic exposure.
"""

import math
from typing import NamedTuple

import numpy as np

from nestlib.compiled import in_parallel, kernel, split

BLOCK = 2048  # rows, so that a block's working arrays stay in the processor's cache
PIECE = 15_000  # spells for one thread
STEPS = 100  # Newton's method needs under ten, unless the maximum lies at infinity.
LARGE = 10_000  # Beyond this many spells, a fit to a tenth of them gives a cheap start.
TOLERANCE = 1e-11  # in deviance
NO_ROWS, NO_SPELLS = np.empty(0), np.empty((2, 0))


class Sample(NamedTuple):
    """Spells over a shared design, each of whose rows holds for `length` days.

    A spell survived its rows from `first` up to `present`, and failed somewhere in those from
    `present` up to `checked`, if there are any. Spells are in the order of their rows.
    """

    design: np.ndarray  # [coefficient, row]
    length: np.ndarray
    first: np.ndarray
    present: np.ndarray
    checked: np.ndarray
    nests: np.ndarray  # Each spell's frequency weight.

    def on_rows(self, by_spell: np.ndarray) -> np.ndarray:
        """Each spell's value, on every one of its rows."""
        return np.repeat(by_spell, self.checked - self.first, axis=-1)


class Maximum(NamedTuple):
    coefficients: np.ndarray
    log_likelihood: float
    information: np.ndarray
    last_step: np.ndarray
    converged: bool


def split_into_rows(
    lengths: np.ndarray, daily: bool, begins: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Rows for intervals: each one's first row; and each row's interval, day and length.

    If `daily`, a row is a day, or what is left of one. Otherwise it is a whole interval.
    An interval's days count on from its `begins`, or from 0.
    """
    rows = np.ceil(lengths - 1e-9).astype(np.int64) if daily else (lengths > 0).astype(np.int64)
    assert (rows >= 0).all()  # The kernel does not check its indices.
    firsts = np.append(0, np.cumsum(rows))
    interval, day, length = (np.empty(firsts[-1], kind) for kind in (np.int64, float, float))
    begins = np.zeros(len(rows)) if begins is None else begins
    _fill_rows(lengths.astype(float), begins.astype(float), firsts, interval, day, length)
    return firsts, interval, day, length


@kernel(makes_arrays=False)
def _fill_rows(
    lengths: np.ndarray,
    begins: np.ndarray,
    firsts: np.ndarray,
    interval: np.ndarray,
    day: np.ndarray,
    length: np.ndarray,
) -> None:
    for i in range(len(lengths)):
        for row in range(firsts[i], firsts[i + 1]):
            days_in, last = row - firsts[i], row == firsts[i + 1] - 1
            interval[row], day[row] = i, begins[i] + days_in
            length[row] = lengths[i] - days_in if last else 1


def evaluate(sample: Sample, coefficients: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
    """The log likelihood, its gradient, and the observed information."""
    pieces, unwanted = split(len(sample.first), PIECE), (NO_ROWS, NO_SPELLS)
    parts = in_parallel(lambda piece: _evaluate(sample, coefficients, *piece, *unwanted), pieces)
    value, gradient, information = (sum(part) for part in zip(*parts, strict=True))
    return value, gradient, information


def spell_derivatives(
    sample: Sample, logits: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """At these logits: each spell's log likelihood, each row's score, each spell's curvature."""
    by_row, by_spell = np.zeros(len(logits)), np.empty((2, len(sample.first)))
    one = sample._replace(design=logits[None])
    pieces = split(len(one.first), PIECE)
    in_parallel(lambda piece: _evaluate(one, np.ones(1), *piece, by_row, by_spell), pieces)
    return by_spell[0], by_row, by_spell[1]


def maximise(sample: Sample, start: np.ndarray, tolerance: float = TOLERANCE) -> Maximum:
    """Newton's method, halving any step that goes downhill.

    Once a step would lower the deviance by less than `tolerance`, it is taken on trust.
    """
    if len(sample.first) > LARGE:
        rough = maximise(_every_tenth(sample), start, tolerance=0.1)
        start = rough.coefficients if rough.converged and not is_separated(sample, rough) else start
    here = start
    value, gradient, information = evaluate(sample, here)
    for _ in range(STEPS):
        # Far from the top the surface need not curve downwards; treating it so still climbs.
        scale = 1 / np.sqrt(np.maximum(abs(np.diag(information)), 1e-300))
        curvatures, axes = np.linalg.eigh(information * scale * scale[:, None])
        step = scale * (axes @ (axes.T @ (scale * gradient) / np.maximum(abs(curvatures), 1e-14)))
        if (gain := step @ gradient) < tolerance * (1 + 1e-4 * abs(value)):
            top = here + step * (curvatures[0] > 1e-12)
            return Maximum(top, value + gain / 2, information, step, True)
        for _ in range(40):
            trial = evaluate(sample, here + step)
            if trial[0] >= value - 1e-13 * abs(value) and np.isfinite(trial[2]).all():
                break
            step = step / 2
        else:
            break
        here, (value, gradient, information) = here + step, trial
    return Maximum(here, value, information, step, False)


def _every_tenth(sample: Sample) -> Sample:
    """These spells with their rows gathered, since rows that lie apart are slow to read."""
    first, present, checked, nests = (
        part[::10] for part in (sample.first, sample.present, sample.checked, sample.nests)
    )
    firsts, _, rows, _ = split_into_rows(checked - first, True, first)
    rows, shift = rows.astype(np.int64), firsts[:-1] - first
    cuts = first + shift, present + shift, checked + shift
    return Sample(sample.design.take(rows, axis=1), sample.length[rows], *cuts, nests.copy())


def is_separated(sample: Sample, found: Maximum, longest: float = 1) -> bool:
    """Separation: the maximum lies at infinity, so steps stay long while they gain nothing.

    Each step moves the logit by about 1 in a group with no failure. In a group with nothing else it
    moves it by about 1 / t, where t is the days in a failure's interval, at most `longest`.
    """
    return bool(np.abs(found.last_step @ sample.design).max() > 0.1 / max(longest, 1))


@kernel(fastmath={"reassoc", "contract", "arcp"})
def _evaluate(
    s: Sample,
    coefficients: np.ndarray,
    start: int,
    stop: int,
    by_row: np.ndarray,
    by_spell: np.ndarray,
) -> tuple[float, np.ndarray, np.ndarray]:
    """`evaluate` for some spells. A row's `score` is d log(s) / d logit, times its days."""
    k = len(coefficients)
    value, gradient, information = 0.0, np.zeros(k), np.zeros((k, k))
    room = BLOCK + np.max(s.checked[start:stop] - s.first[start:stop])
    odds, score, curvature = np.empty(room), np.empty(room), np.empty(room)
    failure_score = np.empty(k)

    while start < stop:
        # A block of spells whose rows lie together.
        top, end = s.first[start], start + 1
        while end < stop and s.first[end] == s.checked[end - 1] and s.first[end] - top < BLOCK:
            end += 1
        rows = s.checked[end - 1] - top
        length = s.length[top : top + rows]
        odds[:rows] = 0
        for j in range(k):
            x = s.design[j, top : top + rows]
            for row in range(rows):
                odds[row] -= coefficients[j] * x[row]
        for row in range(rows):
            odds[row] = math.exp(min(odds[row], 300.0))  # of failing on one day
        for row in range(rows):
            survival = 1 / (1 + odds[row])
            score[row] = length[row] * odds[row] * survival
            curvature[row] = score[row] * survival

        for spell in range(start, end):
            first, present = s.first[spell] - top, s.present[spell] - top
            checked = s.checked[spell] - top
            count = s.nests[spell]
            own, failure_curvature = count * _log_survival(odds, length, first, present), 0.0
            if count != 1:
                _weigh(score, curvature, first, present, count)
            if checked > present:
                log_survival = _log_survival(odds, length, present, checked)
                fails = -math.expm1(log_survival)
                own += count * math.log(fails)
                for j in range(k):
                    failure_score[j] = 0
                    for row in range(present, checked):
                        failure_score[j] += score[row] * s.design[j, top + row] / fails
                    for i in range(j + 1):
                        information[j, i] += (
                            count * (1 - fails) * failure_score[i] * failure_score[j]
                        )
                if len(by_row):
                    failure_curvature = (
                        count * (1 - fails) * (_total(score, present, checked) / fails) ** 2
                    )
                _weigh(score, curvature, present, checked, -count * (1 - fails) / fails)
            value += own
            if len(by_row):
                by_spell[0, spell] = own
                by_spell[1, spell] = failure_curvature + _total(curvature, first, checked)
        for row in range(rows if len(by_row) else 0):
            by_row[top + row] = score[row]

        for j in range(k):
            x, total = s.design[j, top : top + rows], 0.0
            for row in range(rows):
                total += score[row] * x[row]
            gradient[j] += total
            for i in range(j + 1):
                y, total = s.design[i, top : top + rows], 0.0
                for row in range(rows):
                    total += curvature[row] * x[row] * y[row]
                information[j, i] += total
                information[i, j] = information[j, i]
        start = end
    return value, gradient, information


@kernel(inline="always")
def _log_survival(odds: np.ndarray, length: np.ndarray, first: int, stop: int) -> float:
    """Whole days are multiplied up, so that a run of them costs one logarithm."""
    total, excess = 0.0, 0.0  # excess is the product of (1 + odds), less 1
    for row in range(np.uint64(first), np.uint64(stop)):
        if length[row] == 1 and excess < 1e100:
            excess += odds[row] + excess * odds[row]
        else:
            total += length[row] * math.log1p(odds[row])
    return -total - math.log1p(excess) if excess else -total


@kernel(inline="always")
def _weigh(score: np.ndarray, curvature: np.ndarray, first: int, stop: int, weight: float) -> None:
    for row in range(np.uint64(first), np.uint64(stop)):
        score[row] *= weight
        curvature[row] *= weight


@kernel(inline="always")
def _total(values: np.ndarray, first: int, stop: int) -> float:
    total = 0.0
    for row in range(np.uint64(first), np.uint64(stop)):
        total += values[row]
    return total
