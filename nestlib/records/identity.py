"""Which rows are the same nest: those with one name, within every key that tells nests apart.

The keys are the year, the place, the population and the species. Joins match on them too.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from nestlib.records.in_order import firsts, gaps
from nestlib.records.roles import known_as
from nestlib.records.vocabulary import IN_BROOD_TABLES, is_called
from nestlib.tables import values
from nestlib.tables.table import simplify

LONGEST_STEP = 31  # days between the two visits on either side of the new year


def places_in(header: Iterable[str]) -> list[str]:
    """The keys other than the year."""
    return [title for title in header if is_called(title, "place", "population")]


def keys_in(header: Iterable[str]) -> list[str]:
    titles = list(header)
    return [*known_as("year", titles)[:1], *places_in(titles)]


def shared_keys(header: Iterable[str], other: Iterable[str]) -> dict[str, str]:
    """Each key of one table that another has too, with its title there."""
    ours = list(header)
    theirs = {simplify(title): title for title in other}
    keys = [*known_as("year", ours, IN_BROOD_TABLES["year"]), *places_in(ours)]
    shared = {title: theirs[simplify(title)] for title in keys if simplify(title) in theirs}
    # A season may be early or late, so it is not matched with a year.
    our_years = known_as("calendar_year", ours)
    their_years = known_as("calendar_year", list(theirs))
    if our_years and their_years:
        shared.setdefault(our_years[0], theirs[their_years[0]])
    return shared


def numbered(*parts: np.ndarray | pd.Series) -> np.ndarray:
    """A number for each combination of values, in the order of their first rows."""
    number = np.zeros(len(parts[0]), dtype=np.int64)
    for part in parts:
        codes, distinct = pd.factorize(part, use_na_sentinel=False)
        number = pd.factorize(number * len(distinct) + codes)[0]
    return number


def labels(column: pd.Series) -> pd.Series:
    """A key's values as they are compared: North is north, and 2021.0 is 2021."""
    texts = values.by_category(column, lambda text: text.lower().removesuffix(".0"), None)
    return pd.Series(texts, dtype=object)


def key_values(column: pd.Series, names: np.ndarray) -> pd.Series:
    """A key on each row. One that is written once for a name holds for its other rows."""
    written = labels(column)
    if written.notna().all():
        return written
    rows = pd.Series(np.arange(len(written))).where(written.notna()).groupby(names)
    source = rows.ffill().fillna(rows.bfill()).fillna(-1).to_numpy(np.int64)
    return pd.Series(np.append(written, [None])[source], dtype=object)


def starting_years(years: np.ndarray, names: np.ndarray, date: np.ndarray) -> np.ndarray:
    """Each row's year, except that a nest which runs over the new year keeps its first."""
    order = np.lexsort((date, names))
    order = order[np.isfinite(date[order])]
    continues = gaps(names[order], date[order]) <= LONGEST_STEP
    run = np.cumsum(~continues) - 1
    new_year = np.diff(values.days_of_year(np.floor(date[order])), prepend=0) < 0
    crosses = np.isin(run, run[continues & new_year])
    years = years.copy()
    years[order[crosses]] = years[order[firsts(run)]][run[crosses]]
    return years


def tells_apart(key: pd.Series, nests: np.ndarray, day: np.ndarray | None) -> bool:
    """Whether at least two names each have several rows under two values of the key.

    A mistyped key is on one row. Given days, the two series must also overlap in time, which they
    do not if a nest's plot was renamed, or its species was identified late.
    """
    parts = numbered(nests, key)
    if len(np.unique(nests)) == parts.max(initial=-1) + 1:
        return False
    rows = pd.DataFrame({"nest": nests, "day": 0 if day is None else day})
    series = rows.groupby(parts).agg(
        nest=("nest", "first"), rows=("day", "size"), start=("day", "min"), end=("day", "max")
    )
    series = series[series["rows"] > 1].sort_values("start")
    rival = series["nest"].duplicated()
    if day is not None:
        rival = series["start"] < series.groupby("nest")["end"].shift()
    return bool(series["nest"][rival].nunique() >= 2)


def are_names(cells: np.ndarray | pd.Series) -> bool:
    """Where a row is a nest, a value that a third of them share is no name, but an attempt."""
    commonest = np.bincount(numbered(cells)).max(initial=0)
    return bool(commonest < max(len(cells) / 3, 8))
