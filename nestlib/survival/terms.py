"""The values of a model's variables: on each day of the records, and for the average nest."""

import datetime
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nestlib.errors import InputError, listed, suggest
from nestlib.records.faults import Fault, Outcomes
from nestlib.records.nests import DailyTable, NestRecords
from nestlib.records.stages import stage_changes
from nestlib.survival.formula import DAILY, Formula
from nestlib.survival.likelihood import expand


def daily_starts(records: NestRecords) -> dict[str, np.ndarray]:
    """Time and NestAge on each spell's first day, where the records tell them."""
    starts = {
        "Time": records.spells["start"].to_numpy() - 1,
        "NestAge": records.spells["age"].to_numpy(),
    }
    return {name: days for name, days in starts.items() if not np.isnan(days).all()}


def changing(records: NestRecords) -> set[str]:
    """The variables that can change from day to day within a spell."""
    return {
        *daily_starts(records),
        *(records.daily.frame if records.daily else ()),
        *["stage"] * records.split,
    }


def check_formula(text: str, records: NestRecords) -> Formula:
    available = [*sorted(changing(records)), *records.variables]
    formula = Formula.check(text, list(dict.fromkeys([*available, *DAILY])), records.titles)
    needs = {
        "Time": "dates. Name their column with --column date=NAME.",
        "NestAge": (
            "nest ages. Name their column with --column age_day1=NAME, age=NAME or first_egg=NAME."
        ),
    }
    for name in formula.columns.difference(available):
        raise InputError(f"Model {text}: {name} needs {needs[name]}")
    return formula


def complete_rows(records: NestRecords, formulas: Collection[Formula]) -> NestRecords:
    """The records that have every value that any model needs, so that AICc can compare them."""
    columns = {**dict(records.variables.items()), **daily_starts(records)}
    rows = records.spells["row"].to_numpy()
    faults: dict[Any, Fault] = {}
    variables, warnings = records.variables, records.warnings
    if records.split:  # An age tells the stage as well as a word does.
        columns["stage"] = np.where(records.variables["stage"].notna(), 0, records.spells["age"])
    for name in sorted(frozenset().union(*(f.columns | f.grouping for f in formulas))):
        if records.daily and name in records.daily.frame:
            faults |= _days_lacking(records, records.daily, name)
            continue
        column = pd.Series(columns[name])
        for i in np.flatnonzero(column.isna()):
            faults[i] = Fault(
                int(rows[i]),
                f"{name} is blank, and a model needs it",
                f'Fill in {name}, or choose the rest with --where "notna({name})".',
            )
        if not any(name in formula.columns for formula in formulas):
            continue  # It only names groups.
        if column.dtype != "category":
            if np.isin(column, (-999, -9999, 9999)).any():
                warnings += (
                    f"{name} holds a value such as -999. If that means missing, leave it blank.",
                )
            continue
        levels = column.cat.remove_unused_categories().cat.categories
        written = pd.to_numeric(column.cat.categories.str.replace(",", "."), errors="coerce")
        as_numbers = pd.Series(np.append(written, np.nan)[column.cat.codes])
        percents = column.isin(levels[levels.str.fullmatch(r"[\d.,]+ ?%")]).sum()
        if as_numbers.count() + percents > column.count() / 2 and not any(
            name in f.factors | f.grouping for f in formulas
        ):
            # A stray word among numbers must not turn them into categories.
            remedy = (
                f"Write them all alike, with a point for decimals and no %; or if {name} is a"
                f" category, write C({name})."
            )
            thousands = column.astype(object).str.contains(r",\d{3}$", na=False)
            unclear = as_numbers.isna() | thousands & (as_numbers.count() == column.count())
            for i in np.flatnonzero(column.notna() & unclear):
                faults[i] = Fault(
                    int(rows[i]), f"{name} is {column[i]!r}, which is not a plain number", remedy
                )
            variables = variables.assign(**{name: as_numbers})
        elif len(alike := levels[levels.str.lower().duplicated(keep=False)]):
            warnings += (f"These count as different kinds of {name}: {listed(alike)}.",)
    records = replace(records, variables=variables, warnings=tuple(dict.fromkeys(warnings)))
    if not faults:
        return records
    keep = ~np.isin(np.arange(len(rows)), list(faults))
    spells = records.spells  # A nest that loses the interval of its failure is not a success.
    cut = spells["nest"].isin(spells["nest"][~keep & (spells["lost_in"] > 0)])
    kept = replace(records, spells=spells.assign(unknown=spells["unknown"] | cut)).subset(keep)
    lost = Outcomes(
        *(before - after for before, after in zip(records.outcomes, kept.outcomes, strict=True))
    )
    return kept.excluding([faults[i] for i in sorted(faults)], lost)


def _days_watched(records: NestRecords) -> tuple[np.ndarray, np.ndarray]:
    """For each day on which a nest was at risk: its spell, and how many days into it."""
    _, spell, day, _ = expand(
        (records.spells["survived"] + records.spells["lost_in"]).to_numpy(), True
    )
    return spell, day


def _days_lacking(records: NestRecords, daily: DailyTable, name: str) -> dict[int, Fault]:
    spell, day = _days_watched(records)
    place, date, row = (records.spells[key].to_numpy()[spell] for key in ("place", "date", "row"))
    lacking = np.flatnonzero(np.isnan(daily.on(name, place, date + day)))[::-1]

    def when(day: float) -> str:
        return str(datetime.date.fromordinal(int(day))) if day > 500_000 else f"day {day:g}"

    return {
        int(spell[i]): Fault(
            int(row[i]),
            f"{daily.name} has no {name} for this nest on {when(date[i] + day[i])}",
            f"Add the missing days or places to {daily.name}.",
        )
        for i in lacking
    }


def daily_range(records: NestRecords, name: str) -> tuple[float, float]:
    """The least and greatest value of a daily covariate that any nest met."""
    assert records.daily
    spell, day = _days_watched(records)
    place, date = (records.spells[key].to_numpy()[spell] for key in ("place", "date"))
    met = records.daily.on(name, place, date + day)
    return met.min(), met.max()


def on_rows(
    records: NestRecords, formula: Formula, spell: np.ndarray, days_in: np.ndarray
) -> pd.DataFrame:
    """The formula's variables for rows that lie so many days into these spells."""
    starts, table = daily_starts(records), {}
    for name in sorted(formula.columns):
        if name in starts:
            table[name] = starts[name][spell] + days_in
        elif records.daily and name in records.daily.frame:
            place, date = (records.spells[key].to_numpy()[spell] for key in ("place", "date"))
            # Only an imagined watch can run past the table.
            known = records.daily.on(name, place, date + days_in)
            table[name] = np.nan_to_num(known, nan=records.daily.frame[name].mean())
        elif name == "stage" and records.split:
            order = (days_in[:, None] >= stage_changes(records)[spell]).sum(axis=1)
            stages = pd.Series(pd.Categorical.from_codes(order, list(records.stages)))
            table[name] = _levelled(stages, False).array
        else:
            table[name] = _levelled(records.variables[name], name in formula.factors).array.take(
                spell
            )
    return pd.DataFrame(table, pd.RangeIndex(len(spell)), copy=False)


def _levelled(column: pd.Series, is_factor: bool) -> pd.Series:
    """Categories in sorted order, so that the order of the rows does not pick the baseline."""
    if column.dtype == "category":
        used = column.cat.remove_unused_categories()
        return used.cat.reorder_categories(sorted(used.cat.categories))
    return column.astype(int) if is_factor and (column % 1 == 0).all() else column


def span(records: NestRecords, name: str) -> tuple[float, float]:
    """The first and last value of Time or NestAge on which any nest was at risk."""
    start = daily_starts(records)[name]
    end = start + np.maximum(records.spells["survived"] + records.spells["lost_in"] - 1, 0)
    return float(np.nanmin(start)), float(np.nanmax(end))


def has_empty_cell(records: NestRecords, formula: Formula) -> bool:
    """Whether some interaction of categories has a combination with no nests."""
    if all(len(term) < 2 for term in formula.terms()):
        return False
    table = (
        on_rows(records, formula, *_days_watched(records))
        if records.split
        else nest_values(records, formula, np.arange(len(records.spells)), {})
    )
    for term in formula.terms():
        cells = table[[name for name in sorted(term) if _is_factor(table[name], formula)]]
        if cells.shape[1] > 1 and len(cells.drop_duplicates()) < cells.nunique().prod():
            return True
    return False


def _is_factor(column: pd.Series, formula: Formula) -> bool:
    return column.name in formula.factors or column.dtype == "category"


def _checked(records: NestRecords, formula: Formula, name: str, value: Any) -> Any:
    """A value of `at`, as the records hold it."""
    if name == "stage" and records.split:
        column = pd.Series(list(records.stages), dtype="category")
    elif name in changing(records):
        column = pd.Series([0.0])
    else:
        column = _levelled(records.variables[name], name in formula.factors)
    if not _is_factor(column, formula):
        if isinstance(value, str):
            raise InputError(f"at: {name} holds numbers, so it cannot be {value!r}.")
        return float(value)
    levels = column.unique().tolist()
    alike = [
        level for level in levels if level == value or str(level).lower() == str(value).lower()
    ]
    if not alike:
        raise InputError(
            f"at: no {name} in the records is {value}. {suggest(value, map(str, levels))}"
        )
    return value if value in levels and isinstance(value, str) else alike[0]


def _fixed_at(
    records: NestRecords, formula: Formula, table: pd.DataFrame, at: Mapping[str, Any]
) -> pd.DataFrame:
    return table.assign(**{n: _checked(records, formula, n, at[n]) for n in at if n in table})


def nest_values(
    records: NestRecords, formula: Formula, spells: np.ndarray, at: Mapping[str, Any]
) -> pd.DataFrame:
    """The formula's variables at the start of these spells, but for those that `at` fixes."""
    return _fixed_at(records, formula, on_rows(records, formula, spells, np.zeros(len(spells))), at)


def average_nests(
    records: NestRecords, formula: Formula, at: Mapping[str, Any], among: np.ndarray | None = None
) -> tuple[pd.DataFrame, np.ndarray]:
    """Rows that stand for the average nest, with their weights.

    Numbers take their mean over nests, and categories their shares, as in MARK. Time and NestAge
    take their mean over the days watched. `at` fixes a variable.
    """
    spells = records.spells
    days = (spells["survived"] + spells["lost_in"]).to_numpy()
    table = on_rows(records, formula, np.arange(len(spells)), np.maximum(days - 1, 0) / 2)
    watched = spells["count"].to_numpy() * days * (True if among is None else among)
    weight = watched / pd.Series(days).groupby(spells["nest"]).transform("sum").to_numpy()
    factors = [name for name in table if _is_factor(table[name], formula)]
    for name in table.columns.drop(factors):
        table[name] = np.average(
            table[name], weights=watched if name in changing(records) else weight
        )
    table = _fixed_at(records, formula, table, at)
    kinds = (
        table.groupby(factors, observed=True).ngroup().to_numpy()
        if factors
        else np.zeros(len(table), int)
    )
    return (
        table.iloc[np.unique(kinds, return_index=True)[1]],
        np.bincount(kinds, weight) / weight.sum(),
    )
