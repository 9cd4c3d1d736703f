"""The daily covariates that a nest would meet: those of its own place and year."""

import numpy as np
import pandas as pd

from nestlib.records.nests import NestRecords
from nestlib.survival import terms

MOST_SEASONS = 24  # More places and years than this are grouped with those most like them.


def season_keys(records: NestRecords, spells: np.ndarray) -> np.ndarray:
    """A number for each spell's place and year."""
    own = records.spells.iloc[spells]
    return np.asarray(own["place"] * 1e7 + np.round(own["date"] - own["start"]))


def seasons_of(
    records: NestRecords, spells: np.ndarray, names: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Each spell's group of places and years, and a spell whose weather stands for each group."""
    _, first, season = np.unique(
        season_keys(records, spells), return_index=True, return_inverse=True
    )
    if len(first) <= MOST_SEASONS:
        return season, spells[first]
    start, end = terms.span(records, "Time")
    days = np.arange(np.floor(start), end)
    means = pd.DataFrame(
        [pd.DataFrame(own_weather(records, i, names, days)).mean() for i in spells[first]]
    )
    scores = ((means - means.mean()) / means.std()).fillna(0).to_numpy()
    order = np.argsort(np.linalg.svd(scores, full_matrices=False)[0][:, 0], kind="stable")
    parts = np.array_split(order, MOST_SEASONS)
    group = np.repeat(np.arange(MOST_SEASONS), [len(part) for part in parts])[np.argsort(order)]
    return group[season], spells[first[[part[len(part) // 2] for part in parts]]]


def own_weather(
    records: NestRecords, spell: int, names: list[str], times: np.ndarray
) -> dict[str, np.ndarray]:
    """At this spell's place and year, on these Times. The table is mirrored beyond its ends."""
    assert records.daily
    place, date, start = records.spells[["place", "date", "start"]].iloc[spell]
    days = np.arange(min(times.min(), np.floor(start) - 1), max(times.max(), start) + 1)
    found = {}
    for name in names:
        values = records.daily.on(name, np.full(len(days), place), round(date - start) + 1 + days)
        known = np.flatnonzero(np.isfinite(values))
        within = np.interp(np.arange(known[0], known[-1] + 1), known, values[known])
        whole = np.pad(within, (known[0], len(days) - 1 - known[-1]), "symmetric")
        found[name] = whole[(times - days[0]).astype(int)]
    return found
