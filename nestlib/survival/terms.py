"""The values of a model's variables: on each day of the records, and for the average nest."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nestlib.errors import InputError, listed, suggest
from nestlib.records.faults import Fault, Outcomes
from nestlib.records.nests import NestRecords
from nestlib.survival.formula import DAILY, Formula


def daily_starts(records: NestRecords) -> dict[str, np.ndarray]:
    """Time and NestAge on each spell's first day, where the records tell them."""
    starts = {
        "Time": records.spells["start"].to_numpy() - 1,
        "NestAge": records.spells["age"].to_numpy(),
    }
    return {name: days for name, days in starts.items() if not np.isnan(days).all()}


def check_formula(text: str, records: NestRecords) -> Formula:
    available = [*daily_starts(records), *records.variables]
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
    rows, faults = records.spells["row"].to_numpy(), {}
    variables, warnings = records.variables, records.warnings
    for name in sorted(frozenset().union(*(formula.columns for formula in formulas))):
        column = pd.Series(columns[name])
        for i in np.flatnonzero(column.isna()):
            faults[i] = Fault(
                int(rows[i]),
                f"{name} is blank, and a model needs it",
                f'Fill in {name}, or choose the rest with --where "notna({name})".',
            )
        if column.dtype != "category":
            if column.isin((-999, -9999, 9999)).any():
                warnings += (
                    f"{name} holds a value such as -999. If that means missing, leave it blank.",
                )
            continue
        levels = column.cat.remove_unused_categories().cat.categories
        as_numbers = pd.to_numeric(column.astype(object).str.replace(",", "."), errors="coerce")
        percents = column.astype(object).str.fullmatch(r"[\d.,]+ ?%", na=False).sum()
        if as_numbers.count() + percents > column.count() / 2 and not any(
            name in f.factors for f in formulas
        ):
            # A stray word among numbers must not turn them into categories.
            remedy = (
                f"Write them all alike, with a point for decimals and no %; or if {name} is a"
                f" category, write C({name})."
            )
            for i in np.flatnonzero(
                column.notna()
                & (
                    as_numbers.isna()
                    | (as_numbers.count() == column.count())
                    & column.astype(object).str.contains(r",\d{3}$", na=False)
                )
            ):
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
    kept = records.subset(keep)
    lost = Outcomes(
        *(before - after for before, after in zip(records.outcomes, kept.outcomes, strict=True))
    )
    # A nest that loses only the interval of its failure is not a success gained.
    lost = lost._replace(successes=max(lost.successes, 0))
    return kept.excluding([faults[i] for i in sorted(faults)], lost)


def on_rows(
    records: NestRecords, formula: Formula, spell: np.ndarray, days_in: np.ndarray
) -> pd.DataFrame:
    """The formula's variables for rows that lie so many days into these spells."""
    starts, table = daily_starts(records), {}
    for name in sorted(formula.columns):
        if name in starts:
            table[name] = starts[name][spell] + days_in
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


def average_nests(
    records: NestRecords, formula: Formula, at: Mapping[str, Any]
) -> tuple[pd.DataFrame, np.ndarray]:
    """Rows that stand for the average nest, with their weights.

    Numbers take their mean over nests, and categories their shares, as in MARK. Time and NestAge
    take their mean over the days watched. `at` fixes a variable, or limits it to a list of values.
    """
    spells = records.spells
    days = (spells["survived"] + spells["lost_in"]).to_numpy()
    table = on_rows(records, formula, np.arange(len(spells)), np.maximum(days - 1, 0) / 2)
    watched = spells["count"].to_numpy() * days
    weight = watched / pd.Series(days).groupby(spells["nest"]).transform("sum").to_numpy()
    factors = [name for name in table if name in formula.factors or table[name].dtype == "category"]
    for name in table.columns.drop(factors):
        if isinstance(at.get(name), str):
            raise InputError(f"at: {name} holds numbers, so it cannot be {at[name]!r}.")
        table[name] = at.get(
            name, np.average(table[name], weights=watched if name in DAILY else weight)
        )
    for name in (name for name in factors if name in at):
        wanted, levels = np.atleast_1d(at[name]).tolist(), table[name].unique().tolist()
        for value in wanted:
            if value not in levels:
                raise InputError(
                    f"at: no {name} in the records is {value}. {suggest(value, map(str, levels))}"
                )
        if len(wanted) == 1:
            table.loc[:, name] = levels[levels.index(wanted[0])]
        weight = weight * table[name].isin(wanted).to_numpy()
    kinds = (
        table.groupby(factors, observed=True).ngroup().to_numpy()
        if factors
        else np.zeros(len(table), int)
    )
    return (
        table.iloc[np.unique(kinds, return_index=True)[1]],
        np.bincount(kinds, weight) / weight.sum(),
    )
