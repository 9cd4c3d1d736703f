"""The exact solver's equations, which carry the share of females from attempt to attempt.

With `laying[d]` the share who begin a nest on day d:

    failed[d + day of trial k] += laying[d] * fails[k, d]
    fledged[d + nesting period] += laying[d] * lasts[d]
    next laying[e + wait + build] += (failed or fledged)[e] * renesting[e]

The arrays also have an axis for her broods so far, and one for a tally of broods or young.
"""

import numpy as np

from nestlib.compiled import kernel
from nestlib.fecundity.calendar import Tables, one_draw

FAILED, FLEDGED, BROOD_LOST = 0, 1, 2
EGGS, NESTLINGS = 0, 1
NOBODY = 1e-18  # A share of females too small to follow.


@kernel(fastmath=True)
def follow_females(
    t: Tables, shares: np.ndarray, gain: np.ndarray, stages: int, tallies: int, most_attempts: int
) -> tuple:
    """The arrays of `Flow` for each draw that has a share; and the most who are overdue."""
    (draws, days), horizon = t.first_egg.shape, t.renesting.shape[3]
    begun, lasts = np.zeros((draws, most_attempts, days)), np.zeros((draws, 2, days))
    quit, final, overdue = np.zeros((draws, horizon)), np.zeros((draws, tallies)), 0.0
    for i in range(draws):
        if shares[i]:
            flow = begun[i], quit[i], final[i], lasts[i]
            overdue = max(overdue, _follow(one_draw(t, i), gain, stages, flow))
    return begun, quit, final, lasts, overdue


@kernel(inline="always")
def _follow(t: Tables, gain: np.ndarray, stages: int, flow: tuple) -> float:
    """Take all first attempts at once, then all second attempts, and so on."""
    begun, quit, final, lasts = flow
    fates, days, tallies = _nest_fates(t, lasts), len(t.first_egg), len(final)
    final[0], overdue = max(1 - t.first_egg.sum(), 0), 0.0
    laying = np.zeros((t.max_broods + 1, tallies, days))  # Without a limit, broods are not counted.
    ended = np.zeros((len(t.renesting), t.max_broods + 1, tallies, len(quit)))

    for build in range(t.build[0], t.build[1] + 1):  # A female keeps her building time.
        for day in range(days):
            laying[0, 0, day] = t.first_egg[day] / (t.build[1] - t.build[0] + 1)
        for attempt in range(len(begun)):
            anyone = False
            for broods in range(len(laying)):
                for tally in range(tallies):
                    share = laying[broods, tally]
                    first, last = _occupied(share)
                    if first < last:
                        anyone = True
                        for day in range(days):
                            begun[attempt, day] += share[day]
                        nests = share, first, last, broods, tally
                        _end_nests(t, fates, gain, stages, nests, ended, final)
            if not anyone:
                break
            laying.fill(0)
            overdue += _renest(t, attempt, build, ended, laying, quit, final)
    return overdue


@kernel(fastmath=True)
def _nest_fates(t: Tables, lasts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For a nest begun on each day: it fails at each trial, she dies in each stage, it lasts."""
    days, dated = len(t.first_egg), t.survival.shape[1] > 1
    fails, dies = np.empty((len(t.survival), days)), np.zeros((2, days))
    active, age = np.ones(days), 0
    for stage in (EGGS, NESTLINGS):
        for trial in range(t.stage_trials[stage], t.stage_trials[stage + 1]):
            if t.female_survival < 1 and trial + t.stage_lag[stage] > age:
                age += 1
                for day in range(days):
                    dies[stage, day] += active[day] * (1 - t.female_survival)
                    active[day] *= t.female_survival
            for day in range(days):
                survival = t.survival[trial, day] if dated else t.survival[trial, 0]
                fails[trial, day] = active[day] * (1 - survival)
                active[day] *= survival
        for day in range(days):
            lasts[stage, day] = active[day]
    return fails, dies, lasts


@kernel(fastmath=True)
def _end_nests(
    t: Tables,
    fates: tuple,
    gain: np.ndarray,
    stages: int,
    nests: tuple,
    ended: np.ndarray,
    final: np.ndarray,
) -> None:
    """Add the nests of females in one state to `ended[fate, broods, tally, day]`."""
    (fails, dies, lasts), (share, first, last, broods, tally) = fates, nests
    for lasted in range(3):  # The stages that the nest gets through: none, the eggs, or both.
        counts = lasted >= stages and len(final) > 1
        for gained in range(len(gain) if counts else 1):
            part = share * gain[gained] if counts else share
            new_tally = min(tally + gained, len(final) - 1)
            if lasted == 2:
                fledged = ended[FLEDGED, min(broods + 1, t.max_broods), new_tally]
                lag = np.uint64(t.fledging_day)
                for day in _days(first, last):
                    fledged[day + lag] += part[day] * lasts[NESTLINGS, day]
                continue
            fate = BROOD_LOST if lasted == NESTLINGS and len(ended) > BROOD_LOST else FAILED
            failed = ended[fate, broods, new_tally]
            for trial in range(t.stage_trials[lasted], t.stage_trials[lasted + 1]):
                lag = np.uint64(trial + t.stage_lag[lasted])
                for day in _days(first, last):
                    failed[day + lag] += part[day] * fails[trial, day]
            if t.female_survival < 1:
                final[new_tally] += (part * dies[lasted]).sum()


@kernel(fastmath=True)
def _renest(
    t: Tables,
    attempt: int,
    build: int,
    ended: np.ndarray,
    laying: np.ndarray,
    quit: np.ndarray,
    final: np.ndarray,
) -> float:
    """Empty `ended` into `laying` and `final`. Returns those who would lay beyond the calendar."""
    overdue = 0.0
    for fate in range(len(ended)):
        gap = t.wait[1 if fate == FLEDGED else 0] + build
        outlives = t.female_survival**gap
        renesting = t.renesting[fate, min(attempt, t.renesting.shape[1] - 1)]
        for broods in range(len(laying)):
            may_go_on = t.max_broods == 0 or broods < t.max_broods
            for tally in range(len(final)):
                shares, stopping, going_on = ended[fate, broods, tally], 0.0, 0.0
                for day in range(len(shares)):
                    again = shares[day] * renesting[day] * (may_go_on and day + gap <= t.last_egg)
                    quit[day] += shares[day] - again
                    stopping += shares[day] - again * outlives
                    going_on += again * outlives
                    shares[day] = again * outlives
                next_eggs = laying[broods, tally, gap:]
                for day in range(len(next_eggs)):
                    next_eggs[day] += shares[day]
                    going_on -= shares[day]
                final[tally] += stopping
                overdue += going_on  # What is left found no day on the calendar.
    ended.fill(0)
    return overdue


@kernel(inline="always")
def _occupied(share: np.ndarray) -> tuple[int, int]:
    """From the first day on which there is anyone, to the day after the last."""
    first, last = 0, len(share)
    while first < last and share[first] < NOBODY:
        first += 1
    while first < last and share[last - 1] < NOBODY:
        last -= 1
    return first, last


@kernel(inline="always")
def _days(first: int, last: int) -> range:
    """Unsigned, which spares numba's check for an index from the end and lets a loop vectorise."""
    return range(np.uint64(first), np.uint64(last))
