"""The season simulated female by female: the individual-based model of White et al. (2023).

It has the rules of `flow`, but draws a nest's whole outcome at once, by Walker's alias method.
"""

from typing import Any, NamedTuple

import numpy as np

from nestlib import limits
from nestlib.compiled import in_parallel, kernel, split
from nestlib.errors import InputError
from nestlib.fecundity.calendar import STAGES_TO, Calendar, SeasonTables
from nestlib.fecundity.exact import calendars, follow, with_age_structure
from nestlib.fecundity.flow import BROOD_LOST, FLEDGED
from nestlib.fecundity.season import Distribution, Season, combine_seasons
from nestlib.fecundity.species import Species

GOLDEN = np.uint64(0x9E3779B97F4A7C15)
STREAM_LENGTH = 65_537  # More random numbers than any one female can use.
CERTAIN = 2**32  # Chances are held as whole numbers out of this.
BATCH = 256  # females, few enough to stay in the processor's cache
# An outcome means: the days until the nest ends, and until she builds again; the broods and young
# that it adds; and its column in `renesting`, for a nest begun on day 0.
ENDS, BUILDS, BROODS, YOUNG, RENESTING_COLUMN = range(5)


class Sampler(NamedTuple):
    """What a female draws from. The first two are alias tables."""

    first_egg: np.ndarray  # One row of days; one past the last means that she does not breed.
    outcome: np.ndarray  # A row of a nest's outcomes for each attempt and day of its first egg.
    meaning: np.ndarray  # [outcome, one of those five]
    counted_on: int  # The day of the nest that she must live to for those young to count.
    renesting: np.ndarray  # [attempt, the day it ended * fates + its fate]


def simulate_season(species: Species, *, females: int, seed: int = 1) -> Season:
    """The season of so many simulated females.

    Each female has her own stream of random numbers and every count is a whole number, so a
    seed gives the same result on any number of threads. Only counts are kept. If age classes
    give ages, the females are drawn from the stable shares of the exact solution.

    Parameters
    ----------
    species
        As `load_species` gives it.
    females, seed
        How many to simulate, and their seed.

    Examples
    --------
    >>> import nestlib
    >>> bird = nestlib.load_species("params/species/yellowhammer.yaml")
    >>> round(nestlib.simulate_season(bird, females=1_000_000).fecundity.mean, 2)
    1.5
    """
    if not 1 <= females <= limits.FEMALES:
        raise InputError(f"Simulate from 1 to {limits.FEMALES:,} females, not {females:,}.")
    if seed < 0:
        raise InputError(f"The seed must be 0 or more, not {seed}.")
    rng = np.random.default_rng(seed)
    kinds = calendars(species)
    shares = np.array([share for share, _ in kinds])
    sizes = rng.multinomial(females, shares / shares.sum())
    seasons = []
    for size, (_, calendar) in zip(sizes, kinds, strict=True):
        if size:
            key = rng.integers(2**63, dtype=np.uint64)
            seasons.append((size / females, _simulate(calendar, int(size), key)))
    return with_age_structure(species, combine_seasons(seasons))


def _simulate(calendar: Calendar, females: int, key: np.uint64) -> Season:
    tables = calendar.tables
    if calendar.days[-1] >= limits.SEASON_DAYS:
        follow(calendar)  # Refuses a season that never ends.
    sampler, most = _sampler(calendar), calendar.most_attempts()
    counts = most * max(sampler.meaning[:, YOUNG].max(), 1) + 1

    def count(piece: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
        tallies = np.zeros((3, counts), dtype=np.int64)
        by_day = np.zeros((2, most, len(calendar.days)), dtype=np.int64)
        _females(tables, sampler, key, *piece, tallies, by_day)
        return tallies, by_day

    pieces = in_parallel(count, split(females, max(62_500, females // 64 + 1)))
    tallies, (begun, raised) = (np.sum(parts, axis=0) for parts in zip(*pieces, strict=True))
    attempts, broods, fecundity = (Distribution(tally / females) for tally in tallies)
    last = np.array(tables.stage_trials[1:]) - 1
    lasts = tables.active()[..., last] * tables.female_survival ** tables.failure_days()[last]
    lasts, nests = lasts.swapaxes(1, 2), calendar.nests_by_attempt(begun).astype(float)
    own_broods = calendar.with_own_young(nests / females, lasts)
    young, recruits = calendar.young_and_recruits(lasts)
    demography = None
    if recruits is not None:
        # Each young counted is worth the recruits expected of it, given the day its nest began.
        np.divide(calendar.nests_by_attempt(raised), young, out=nests, where=young > 0)
        demography = calendar.demography(float(np.sum(nests * recruits)) / females)
    first_eggs, first_day = begun / females, int(calendar.days[0])
    growth = None  # `combine_seasons` works it out.
    return Season(
        attempts, broods, fecundity, first_eggs, first_day, growth, demography, own_broods
    )


def _sampler(calendar: Calendar) -> Sampler:
    """One draw settles both how long a nest lasts and how many young it holds."""
    t = calendar.tables
    lasted = -np.diff(t.active(), prepend=1, append=0)  # [attempt, day, trials survived]
    lasted, sizes = (np.vstack(list(table)) for table in (lasted, calendar.brood_sizes()))
    ends = np.append(t.failure_days(), t.fledging_day)
    counted, trials = t.stage_trials[STAGES_TO[calendar.species.count_young_at]], t.stage_trials[2]
    outcomes = [
        (k, n) for k in range(trials + 1) for n in range(sizes.shape[1] if k >= counted else 1)
    ]
    survived, young = np.array(outcomes).T
    chances = lasted[:, survived] * np.where(survived >= counted, sizes[:, young], 1)
    brood_lost = (survived >= t.stage_trials[1]) & (len(t.renesting) > BROOD_LOST)
    fate = np.where(survived == trials, FLEDGED, brood_lost * BROOD_LOST)
    end, fledged = ends[survived], fate == FLEDGED
    meaning = end, end + np.take(t.wait, fledged), fledged, young, end * len(t.renesting) + fate
    return Sampler(
        first_egg=_alias_table(np.append(t.first_egg, max(1 - t.first_egg.sum(), 0))[None]),
        outcome=_alias_table(np.ascontiguousarray(chances)),
        meaning=np.column_stack(meaning).astype(np.int64),
        counted_on=int(ends[counted - 1]),
        renesting=(CERTAIN * t.renesting.transpose(1, 2, 0))
        .astype(np.int64, order="C")
        .reshape(t.renesting.shape[1], -1),
    )


@kernel()
def _alias_table(chances: np.ndarray) -> np.ndarray:
    """Walker's method: level each row into columns of two outcomes, so that a draw needs no search.

    An entry holds the chance of the column's own outcome, above 16 bits for the other outcome.
    """
    rows, size = chances.shape
    table = np.empty((rows, size), dtype=np.int64)
    height, order = np.empty(size), np.empty(size, dtype=np.int64)
    for row in range(rows):
        # `order` stacks the short columns from one end, the tall from the other.
        short, tall = 0, size
        for i in range(size):
            table[row, i], height[i] = i, chances[row, i] * size
            if height[i] < 1:
                order[short], short = i, short + 1
            else:
                order[tall - 1], tall = i, tall - 1
        while short and tall < size:
            filled, giver, short = order[short - 1], order[tall], short - 1
            table[row, filled] = int(max(height[filled], 0) * CERTAIN) << 16 | giver
            height[giver] -= 1 - height[filled]
            if height[giver] < 1:
                order[short], short, tall = giver, short + 1, tall + 1
    return table


@kernel(inline="always")
def _draw(table: np.ndarray, row: np.uint64, random: int) -> int:
    scaled = random * table.shape[1]
    column = scaled >> 32
    entry = table[row, np.uint64(column)]
    return column if scaled & (CERTAIN - 1) < entry >> 16 else entry & 0xFFFF


@kernel(inline="always")
def _random(key: np.uint64, place: int) -> tuple[Any, Any]:
    """Two 32-bit numbers from any place in Steele, Lea and Flood's SplitMix64 sequence."""
    bits = key + np.uint64(place) * GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    return np.int64(bits >> np.uint64(32)), np.int64(np.uint32(bits))


@kernel()
def _females(
    t: SeasonTables,
    sampler: Sampler,
    key: np.uint64,
    first: int,
    last: int,
    tallies: np.ndarray,
    by_day: np.ndarray,
) -> None:
    """Add females to `tallies[attempts, broods or young, count]` and `by_day`.

    A batch makes its first attempts, then those who go on make their second, and so on. Chance
    then steers no branch, which the processor would guess wrong half the time. Unsigned indices
    spare numba's check for one from the end. `by_day` is [nests or young, attempt, day].
    """
    days, max_broods, meaning = len(t.first_egg), t.max_broods or -1, sampler.meaning
    fates, last_egg = len(t.renesting), min(t.last_egg, days - 1)
    by_broods, by_young = tallies[1], tallies[2]
    batch = np.empty((BATCH, 6), dtype=np.int64)  # place, day, build, last day alive, broods, young
    outcomes, for_renesting = np.empty(BATCH, dtype=np.uint64), np.empty(BATCH, dtype=np.int64)
    for head in range(first, last, BATCH):
        nesting = 0
        for female in range(head, min(head + BATCH, last)):
            place = female * STREAM_LENGTH
            for_day, for_build = _random(key, place)
            day = _draw(sampler.first_egg, np.uint64(0), for_day)
            build = t.build[0] + (for_build * (t.build[1] - t.build[0] + 1) >> 32)
            last_alive = CERTAIN
            if t.female_survival < 1:
                uniform = (_random(key, place + 1)[0] + 0.5) / CERTAIN
                last_alive = day + int(min(np.log(uniform) / np.log(t.female_survival), CERTAIN))
            _write(batch, nesting, (place, day, build, last_alive, 0, 0))
            nesting += day < days  # If not, the next female takes her row.
        for kind in range(3):
            tallies[kind, 0] += min(BATCH, last - head) - nesting

        attempt = 0
        while nesting:
            going_on, nests_on, young_on = 0, by_day[0, attempt], by_day[1, attempt]
            chances = sampler.outcome[min(attempt * days, len(sampler.outcome) - days) :]
            renesting = sampler.renesting[min(attempt, len(sampler.renesting) - 1)]
            for i in range(np.uint64(nesting)):  # First her draws, and then what follows from them.
                for_outcome, for_renesting[i] = _random(key, batch[i, 0] + 2 + attempt)
                outcomes[i] = _draw(chances, np.uint64(batch[i, 1]), for_outcome)
            for i in range(np.uint64(nesting)):
                place, day, build, last_alive = batch[i, 0], batch[i, 1], batch[i, 2], batch[i, 3]
                outcome = outcomes[i]
                fledged, brood = meaning[outcome, BROODS], meaning[outcome, YOUNG]
                if day + meaning[outcome, ENDS] > last_alive:
                    fledged, brood = 0, brood if day + sampler.counted_on <= last_alive else 0
                broods, young = batch[i, 4] + fledged, batch[i, 5] + brood
                nests_on[np.uint64(day)] += 1
                young_on[np.uint64(day)] += brood

                column = np.uint64(fates * day + meaning[outcome, RENESTING_COLUMN])
                again = for_renesting[i] < renesting[column]
                day += meaning[outcome, BUILDS] + build
                again &= (broods != max_broods) & (day <= last_egg) & (day <= last_alive)
                _write(batch, going_on, (place, day, build, last_alive, broods, young))
                going_on += again
                by_broods[np.uint64(broods)] += not again
                by_young[np.uint64(young)] += not again
            attempt += 1
            tallies[0, attempt] += nesting - going_on
            nesting = going_on


@kernel(inline="always")
def _write(batch: np.ndarray, row: int, female: tuple[int, int, int, int, int, int]) -> None:
    i = np.uint64(row)
    batch[i, 0], batch[i, 1], batch[i, 2], batch[i, 3], batch[i, 4], batch[i, 5] = female
