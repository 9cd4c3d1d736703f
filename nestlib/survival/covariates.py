"""The values of a model's covariates: on each day of the records, and for MARK's average nest."""

from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from nestlib.errors import InputError, suggest
from nestlib.notices import Option, joined
from nestlib.survival.formula import DAILY, Formula
from nestlib.survival.likelihood import split_into_rows
from nestlib.survival.stages import days_in_stages, stage_changes
from nestlib.survival.study import Study
from nestlib.words import as_label

MOST_NESTS = 4000  # More kinds of nest than this are thinned evenly, for speed.
MOST_SEASONS = 24  # More places and years than this are grouped with those most like them.


def daily_starts(study: Study) -> dict[str, np.ndarray]:
    """Time and NestAge on each spell's first day, where the records tell them."""
    spells = study.spells
    starts = {"Time": spells["start"].to_numpy() - 1, "NestAge": spells["age"].to_numpy()}
    return {name: days for name, days in starts.items() if not np.isnan(days).all()}


def time_varying(study: Study) -> set[str]:
    """The variables that can change from day to day within a spell."""
    stage = ["stage"] if study.split else []
    return {*daily_starts(study), *study.weather, *stage}


def check_formula(text: str, study: Study) -> Formula:
    available = [*sorted(time_varying(study)), *study.variables]
    formula = Formula.check(text, list(dict.fromkeys([*available, *DAILY])), study.titles)
    needs = {"Time": ("dates", "date"), "NestAge": ("nest ages", "age_day1", "age", "first_egg")}
    for name in formula.columns.difference(available):
        what, *roles = needs[name]
        either = joined(" or ", (Option("column", {role: "NAME"}) for role in roles))
        raise InputError(f"Model {text}: {name} needs {what}. Name their column with ", either, ".")
    return formula


def days_watched(study: Study) -> tuple[np.ndarray, np.ndarray]:
    """For each day on which a nest was at risk: its spell, and how many days into it."""
    _, spell, day, _ = split_into_rows(study.lengths, daily=True)
    return spell, day


def weather_met(study: Study, name: str, spell: np.ndarray, days_in: np.ndarray) -> np.ndarray:
    """A daily covariate, so many days into these spells. It is NaN where its table lacks a day."""
    assert study.daily
    place, date = (study.spells[key].to_numpy()[spell] for key in ("place", "date"))
    return study.daily.on(name, place, date + days_in)


def on_rows(study: Study, formula: Formula, spell: np.ndarray, days_in: np.ndarray) -> pd.DataFrame:
    """The formula's variables for rows that lie so many days into these spells."""
    starts, table = daily_starts(study), {}
    for name in sorted(formula.columns):
        if name in starts:
            table[name] = starts[name][spell] + days_in
        elif study.daily and name in study.daily.frame:
            # Simulated visits may fall after the last date of the weather table.
            known = weather_met(study, name, spell, days_in)
            table[name] = np.nan_to_num(known, nan=study.daily.frame[name].mean())
        elif name == "stage" and study.split:
            order = (days_in[:, None] >= stage_changes(study)[spell]).sum(axis=1)
            stages = pd.Series(pd.Categorical.from_codes(order, list(study.stages)), name=name)
            table[name] = _levelled(study, formula, stages).array
        else:
            table[name] = _levelled(study, formula, study.variables[name]).array.take(spell)
    return pd.DataFrame(table, pd.RangeIndex(len(spell)), copy=False)


def _levelled(study: Study, formula: Formula, column: pd.Series) -> pd.Series:
    """Categories in the study's order, so that the order of the rows does not pick the baseline."""
    name = str(column.name)
    if column.dtype != "category":
        if name not in formula.categoricals:
            return column
        if (column % 1 == 0).all():
            column = column.astype(int)
    used = column.astype("category").cat.remove_unused_categories()
    return used.cat.reorder_categories(study.in_order(name, used.cat.categories))


def span(study: Study, name: str) -> tuple[float, float]:
    """The first and last value of Time or NestAge on which any nest was at risk."""
    start = daily_starts(study)[name]
    end = start + np.maximum(study.lengths - 1, 0)
    return float(np.nanmin(start)), float(np.nanmax(end))


def values_to_show(study: Study, name: str, categorical: bool) -> np.ndarray:
    """A variable's range in the records; or, as objects, its categories."""
    if name in daily_starts(study):
        first, last = span(study, name)
        return np.arange(first, last + 1)
    if name in study.weather:
        met = weather_met(study, name, *days_watched(study))
        return np.linspace(met.min(), met.max(), 50)
    if name == "stage" and study.split:
        return np.array(study.in_order(name, days_in_stages(study)[0]), dtype=object)
    column = study.variables[name]
    if categorical or column.dtype == "category" or column.nunique() <= 2:
        return np.array(study.in_order(name, column.unique()), dtype=object)
    return np.linspace(column.min(), column.max(), 50)


def has_empty_cell(study: Study, formula: Formula) -> bool:
    """Whether some interaction of categories has a combination with no nests."""
    if all(len(term) < 2 for term in formula.terms()):
        return False
    if study.split:
        table = on_rows(study, formula, *days_watched(study))
    else:
        table = nest_values(study, formula, np.arange(len(study.spells)), {})
    for term in formula.terms():
        cells = table[sorted(term)].select_dtypes("category")
        if cells.shape[1] > 1 and len(cells.drop_duplicates()) < cells.nunique().prod():
            return True
    return False


def as_recorded(study: Study, formula: Formula, name: str, values: pd.Series) -> np.ndarray:
    """Values to predict for, as the records hold them."""
    if name == "stage" and study.split:
        levels = list(study.stages)
    elif name in time_varying(study) or not is_category(study, formula, name):
        for value in values.unique():
            if not isinstance(value, Real | np.bool_):
                raise InputError(f"Cannot predict at {value!r}, because {name} holds numbers.")
        return values.to_numpy(float)
    else:
        levels = _levelled(study, formula, study.variables[name]).cat.categories.tolist()
    spelled = {as_label(level).lower(): level for level in reversed(levels)}
    spelled |= {as_label(level): level for level in levels}
    found = {}
    for value in values.unique():
        label = as_label(value)
        if label not in spelled and label.lower() not in spelled:
            hint = suggest(label, map(as_label, levels))
            raise InputError(f"at: no {name} in the records is {label}. {hint}")
        found[value] = spelled[label if label in spelled else label.lower()]
    return values.map(found).to_numpy()


def is_category(study: Study, formula: Formula, name: str) -> bool:
    if name not in study.variables:
        return False
    return name in formula.categoricals or study.variables[name].dtype == "category"


def nest_values(
    study: Study, formula: Formula, spells: np.ndarray, at: Mapping[str, Any]
) -> pd.DataFrame:
    """The formula's variables at the start of these spells, but for those that `at` fixes."""
    table = on_rows(study, formula, spells, np.zeros(len(spells)))
    for name in formula.columns.intersection(at):
        table[name] = as_recorded(study, formula, name, pd.Series([at[name]]))[0]
    return table


def average_nests(
    study: Study,
    formula: Formula,
    grouped: Collection[str],
    fixed: Collection[str],
    among: np.ndarray | None,
) -> tuple[pd.DataFrame, np.ndarray]:
    """Rows that stand for the average nest, with their weights, in all but the `fixed` variables.

    Numbers take their mean over nests, and categories their shares, as in MARK. So do the numbers
    that are `grouped` like categories. What changes by the day is averaged over the days watched.
    """
    spells = study.spells
    days = study.lengths
    by_day = spells["count"].to_numpy() * days * (True if among is None else among)
    by_nest = by_day / pd.Series(days).groupby(spells["nest"]).transform("sum").to_numpy()
    spell = np.arange(len(spells))
    days_in = np.maximum(days - 1, 0) / 2
    if not study.failures_dated or formula.stepped.intersection(DAILY):
        # A spell then spans whole stages or steps, so its middle cannot stand for it.
        spell, days_in = days_watched(study)
        by_day = (by_day / days)[spell]
        by_nest = (by_nest / days)[spell]
    table = on_rows(study, formula, spell, days_in).drop(columns=list(fixed), errors="ignore")
    daily = table.filter(time_varying(study) - {"stage"})
    nests, nest_shares = _means_and_shares(table.drop(columns=daily.columns), by_nest, grouped)
    dates, date_shares = _means_and_shares(daily, by_day, grouped)
    return crossed(nests, dates), np.outer(nest_shares, date_shares).ravel()


def _means_and_shares(
    table: pd.DataFrame, weights: np.ndarray, grouped: Collection[str]
) -> tuple[pd.DataFrame, np.ndarray]:
    kinds = [name for name in table if name in grouped or table[name].dtype == "category"]
    rows, totals = distinct_rows(table[kinds], weights)
    means = {name: np.average(table[name], weights=weights) for name in table.columns.drop(kinds)}
    return table.iloc[rows].assign(**means), totals / totals.sum()


def crossed(outer: pd.DataFrame, inner: pd.DataFrame) -> pd.DataFrame:
    """Each outer row with every inner row in turn. A column that both have is the inner one."""
    table = outer.iloc[np.repeat(np.arange(len(outer)), len(inner))].reset_index(drop=True)
    return table.assign(**{name: np.tile(inner[name], len(outer)) for name in inner})


def distinct_rows(table: pd.DataFrame, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows and their counts, or an even sample of them, whatever their order."""
    kind = group_numbers(table, list(table))
    first = np.unique(kind, return_index=True)[1]
    totals = np.bincount(kind, counts)
    if len(first) <= MOST_NESTS:
        return first, totals
    each = totals.sum() / MOST_NESTS
    marks = (np.arange(MOST_NESTS) + 0.5) * totals.sum() / MOST_NESTS
    return first[np.searchsorted(np.cumsum(totals), marks)], np.full(MOST_NESTS, each)


def group_numbers(table: pd.DataFrame, keys: list[Any]) -> np.ndarray:
    """A number for each combination of the keys. With no keys, all rows are in one group."""
    if not keys:
        return np.zeros(len(table), dtype=int)
    return np.asarray(table.groupby(keys, observed=True).ngroup())


def season_keys(study: Study, spells: np.ndarray) -> np.ndarray:
    """A number for each spell's place and year."""
    own = study.spells.iloc[spells]
    return np.asarray(own["place"] * 1e7 + np.round(own["date"] - own["start"]))


def seasons_of(study: Study, spells: np.ndarray, names: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Each spell's group of places and years, and a spell whose weather stands for each group."""
    _, first, season = np.unique(season_keys(study, spells), return_index=True, return_inverse=True)
    if len(first) <= MOST_SEASONS:
        return season, spells[first]
    start, end = span(study, "Time")
    days = np.arange(np.floor(start), end)
    means = pd.DataFrame(
        [pd.DataFrame(own_weather(study, i, names, days)).mean() for i in spells[first]]
    )
    scores = ((means - means.mean()) / means.std()).fillna(0).to_numpy()
    order = np.argsort(np.linalg.svd(scores, full_matrices=False)[0][:, 0], kind="stable")
    parts = np.array_split(order, MOST_SEASONS)
    group = np.repeat(np.arange(MOST_SEASONS), [len(part) for part in parts])[np.argsort(order)]
    return group[season], spells[first[[part[len(part) // 2] for part in parts]]]


def own_weather(
    study: Study, spell: int, names: list[str], times: np.ndarray
) -> dict[str, np.ndarray]:
    """At this spell's place and year, on these Times. The table is mirrored beyond its ends."""
    assert study.daily
    place, date, start = study.spells[["place", "date", "start"]].iloc[spell]
    days = np.arange(min(times.min(), np.floor(start) - 1), max(times.max(), start) + 1)
    found = {}
    for name in names:
        values = study.daily.on(name, np.full(len(days), place), round(date - start) + 1 + days)
        known = np.flatnonzero(np.isfinite(values))
        within = np.interp(np.arange(known[0], known[-1] + 1), known, values[known])
        whole = np.pad(within, (known[0], len(days) - 1 - known[-1]), "symmetric")
        found[name] = whole[(times - days[0]).astype(int)]
    return found
