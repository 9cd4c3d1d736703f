"""The season solved exactly, by following the share of females in each state."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from nestlib import limits
from nestlib.compiled import kernel
from nestlib.errors import InputError
from nestlib.fecundity.calendar import STAGES_TO, Calendar, Tables, calendars
from nestlib.fecundity.growth import Demography
from nestlib.fecundity.season import Distribution, Season, pool
from nestlib.fecundity.species import Species

FAILED, FLEDGED, BROOD_LOST = 0, 1, 2
NO_GAIN = np.ones((1, 1))
NOBODY = 1e-18  # A share of females too small to follow.
UNKNOWN = Demography(math.nan, math.nan)
MOST_STATES = 20_000_000


class Flow(NamedTuple):
    """Shares of all females. A tally counts her broods or her young."""

    begun: np.ndarray  # [attempt, day]: she lays a first egg
    quit: np.ndarray  # [day]: her attempt ends, and she will not try again
    final: np.ndarray  # [tally]: at the end of her season
    lasts: np.ndarray  # [stage, day]: the chance that a nest begun then lasts through the stage
    nests: np.ndarray  # [day]: `begun`, over all attempts
    totals: tuple[float, float, float]  # attempts, broods, and females who outlast the calendar


class Means(NamedTuple):
    """A season's averages per female. `growth` is NaN without a `population` block."""

    attempts: float
    broods: float
    fecundity: float
    growth: float


def solve_season(species: Species) -> Season:
    """The full distributions of attempts, broods, young and first eggs, with no random error."""
    return pool([(share, _solve(calendar)) for share, calendar in calendars(species)])


def mean_season(species: Species) -> Means:
    """The averages alone: as exact as `solve_season`, and quick enough for thousands of draws."""
    return pooled_means(species.classes)


def pooled_means(classes: Sequence[tuple[float, Species]]) -> Means:
    """For classes of female with these shares."""
    return as_means(sum(share * totals(kind) for share, kind in classes))


def totals(species: Species) -> np.ndarray:
    """Attempts, broods, young and the three terms of `Demography`, which all add up by share."""
    kinds = calendars(species)
    return np.dot([share for share, _ in kinds], [_totals(calendar) for _, calendar in kinds])


def _totals(calendar: Calendar) -> tuple[float, ...]:
    flow = follow(calendar)
    young, recruits = calendar.harvest(flow.lasts)
    demography = UNKNOWN if recruits is None else calendar.demography(flow.nests.dot(recruits))
    return flow.totals[0], flow.totals[1], float(flow.nests.dot(young)), *demography


def as_means(sums: Any) -> Means:
    attempts, broods, young, adult, daughters, age = map(float, sums)
    return Means(attempts, broods, young, Demography(adult, daughters, round(age)).growth)


def calendar_means(calendar: Calendar) -> Means:
    return as_means(_totals(calendar))


def follow(
    calendar: Calendar, gain: np.ndarray = NO_GAIN, stages: int = 2, tallies: int = 1
) -> Flow:
    """Follow the females through the season, keeping one tally.

    A nest that lasts through so many `stages` adds n to the tally with chance `gain[n, day]`.
    """
    tables = calendar.tables
    if tables.renesting.shape[2] * (tables.max_broods + 1) * tallies > MOST_STATES:
        raise InputError(
            "This season has too many states to solve. Lower max_attempts or max_broods."
        )
    flow = Flow(*_follow(tables, gain, stages, tallies, calendar.most_attempts()))
    if flow.totals[2] > 1e-9:
        raise InputError(
            "renesting: the season never ends: some females are still nesting after "
            f"{limits.SEASON_DAYS:,} days. End the curve with a step of 0 or a last_egg_day. For a"
            " bird that breeds all year, give one number."
        )
    return flow


def _solve(calendar: Calendar) -> Season:
    flow = follow(calendar)
    at_least = np.concatenate([[1], flow.begun.sum(axis=1), [0]])
    most = max(int(np.flatnonzero(at_least > 1e-16).max()), 1)
    sizes = np.ascontiguousarray(calendar.brood_sizes().T)
    broods = follow(calendar, np.outer([0.0, 1.0], np.ones(len(calendar.days))), 2, most + 1)
    stages = STAGES_TO[calendar.species.count_young_at]
    young = follow(calendar, sizes, stages, most * (len(sizes) - 1) + 1)
    _, recruits = calendar.harvest(flow.lasts)
    demography = None if recruits is None else calendar.demography(flow.nests @ recruits)
    return Season(
        attempts=Distribution(-np.diff(at_least) * (np.diff(at_least) < -1e-14)),
        broods=Distribution(broods.final),
        fecundity=Distribution(young.final),
        first_eggs=flow.begun,
        first_day=int(calendar.days[0]),
        growth=demography.growth if demography else None,
        demography=demography,
        own_broods=calendar.with_own_young(flow.nests, flow.lasts),
    )


@kernel(inline="always")
def _span(first: int, last: int) -> range:
    """Unsigned indices spare numba's check for one from the end, and let a loop vectorise."""
    return range(np.uint64(first), np.uint64(last))


@kernel(fastmath=True)
def _nest_fates(t: Tables) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For a nest begun on each day: it fails at each trial, she dies in each stage, it lasts."""
    survival, days = t.survival, t.survival.shape[1]
    fails, dies, lasts = (
        np.empty(survival.shape),
        np.zeros((2, len(t.first_egg))),
        np.empty((2, len(t.first_egg))),
    )
    active, age = np.ones(days), 0
    for stage in range(2):
        for trial in range(t.stage_trials[stage], t.stage_trials[stage + 1]):
            if t.female_survival < 1 and trial + t.stage_lag[stage] > age:
                age += 1
                for day in range(days):
                    dies[stage, day] += active[day] * (1 - t.female_survival)
                    active[day] *= t.female_survival
            for day in range(days):
                fails[trial, day] = active[day] * (1 - survival[trial, day])
                active[day] *= survival[trial, day]
        for day in range(len(t.first_egg)):
            same = min(day, days - 1)
            lasts[stage, day], dies[stage, day] = active[same], dies[stage, same]
    return fails, dies, lasts


@kernel(fastmath=True)
def _follow(t: Tables, gain: np.ndarray, stages: int, tallies: int, most_attempts: int) -> tuple:
    """Take all first attempts at once, then all second attempts, and so on.

    A female's state is her broods and her tally. Without a limit, broods need no remembering.
    """
    fates = _nest_fates(t)
    days, horizon = len(t.first_egg), t.renesting.shape[2]
    begun, nests = np.zeros((most_attempts, days)), np.zeros(days)
    quit, final, overdue = np.zeros(horizon), np.zeros(tallies), 0.0
    final[0] = max(1 - t.first_egg.sum(), 0)
    states = (t.max_broods + 1) * tallies
    laying = np.zeros((states, horizon + max(t.wait) + t.build[1]))
    ended, room = np.zeros((len(t.renesting), states, horizon + 3)), np.empty(days + 6)

    for build in range(t.build[0], t.build[1] + 1):
        for day in range(days):
            laying[0, day] = t.first_egg[day] / (t.build[1] - t.build[0] + 1)
        start = 0
        for attempt in range(most_attempts):
            earliest, start, stop = start, days, 0
            for state in range(states):
                first, last = _occupied(laying, state, earliest, days)
                if first < last:
                    start, stop = min(start, first), max(stop, last)
                    _end_nests(
                        t, fates, gain, stages, laying, state, first, last, room, ended, final
                    )
                for day in _span(first, last):
                    begun[attempt, day] += laying[state, day]
                    nests[day] += laying[state, day]
                    laying[state, day] = 0
            if start > stop:
                break
            stop = min(stop + t.stage_trials[2], horizon)
            overdue += _renest(t, attempt, build, ended, start, stop, laying, quit, final)
    return begun, quit, final, fates[2], nests, (nests.sum(), (nests * fates[2][1]).sum(), overdue)


@kernel(inline="always")
def _occupied(laying: np.ndarray, state: int, first: int, last: int) -> tuple[int, int]:
    """The days on which anyone in this state lays. The rest are cleared."""
    while first < last and laying[state, first] < NOBODY:
        laying[state, first], first = 0, first + 1
    while first < last and laying[state, last - 1] < NOBODY:
        laying[state, last - 1], last = 0, last - 1
    return first, last


@kernel(inline="always")
def _end_nests(
    t: Tables, fates: tuple, gain: np.ndarray, stages: int, laying: np.ndarray, state: int,
    first: int, last: int, room: np.ndarray, ended: np.ndarray, final: np.ndarray,
) -> None:  # fmt: skip
    """Add the nests of one state to `ended[fate, new state, day]`."""
    fails, dies, lasts = fates
    tallies = len(final)
    part, late_1, late_2, late_3 = room[3:], room[2:], room[1:], room  # One row, so many days late.
    for day in range(3):
        late_3[first + day] = part[last + day] = 0
    for stage in range(3):  # Lost with eggs, lost with nestlings, fledged.
        gains = stage >= stages and tallies > 1
        for n in range(len(gain) if gains else 1):
            for day in _span(first, last if gains or stage == 0 else first):
                part[day] = laying[state, day] * gain[n, day] if gains else laying[state, day]
            into = state + min(n, tallies - 1 - state % tallies)
            if stage == 2:
                into, lag = into + (tallies if t.max_broods else 0), np.uint64(t.fledging_day)
                for day in _span(first, last):
                    ended[FLEDGED, into, day + lag] += part[day] * lasts[1, day]
                continue
            fate = BROOD_LOST if stage == 1 and len(ended) > BROOD_LOST else FAILED
            dated, stop = fails.shape[1] > 1, t.stage_trials[stage + 1]
            for trial in range(t.stage_trials[stage], stop, 1 if dated else 4):
                shift = np.uint64(trial + t.stage_lag[stage])
                if dated:
                    for day in _span(first, last):
                        ended[fate, into, day + shift] += part[day] * fails[trial, day]
                    continue
                # Four trials share a pass, which saves most of the writing.
                b = fails[trial + 1, 0] if trial + 1 < stop else 0.0
                c = fails[trial + 2, 0] if trial + 2 < stop else 0.0
                d = fails[trial + 3, 0] if trial + 3 < stop else 0.0
                a = fails[trial, 0]
                for day in _span(first, last + 3):
                    lost = a * part[day] + b * late_1[day] + c * late_2[day] + d * late_3[day]
                    ended[fate, into, day + shift] += lost
            for day in _span(first, last if t.female_survival < 1 else first):
                final[into % tallies] += part[day] * dies[stage, day]


@kernel(inline="always")
def _renest(
    t: Tables, attempt: int, build: int, ended: np.ndarray, start: int, stop: int,
    laying: np.ndarray, quit: np.ndarray, final: np.ndarray,
) -> float:  # fmt: skip
    """Empty `ended` into `laying` and `final`. Returns those who would lay beyond the calendar."""
    renesting, tallies, overdue = t.renesting, len(final), 0.0
    row = min(attempt, renesting.shape[1] - 1)
    for fate in range(len(ended)):
        gap = t.wait[fate % 2] + build
        in_time = min(max(t.last_egg - gap + 1, start), stop)
        outlives = t.female_survival**gap
        for state in range(len(laying)):
            allowed, done = 0.0 if 0 < t.max_broods == state // tallies else 1.0, 0.0
            for day in _span(in_time, stop):
                quit[day] += ended[fate, state, day]
                done, ended[fate, state, day] = done + ended[fate, state, day], 0
            for day in _span(start, in_time):
                share, ended[fate, state, day] = ended[fate, state, day], 0
                again = share * allowed * renesting[fate, row, day]
                laying[state, day + np.uint64(gap)] += again * outlives
                quit[day] += share - again
                done += share - again * outlives
            final[state % tallies] += done
            for day in _span(len(t.first_egg), stop + gap):
                overdue, laying[state, day] = overdue + laying[state, day], 0
    return overdue
