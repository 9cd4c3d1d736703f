"""Complete-case analysis: all models are fitted to the rows that have every value they need."""

import datetime
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nestlib.errors import listed
from nestlib.notices import DECISIVE, Message, Notice, Option, warning
from nestlib.survival.accounts import Reason
from nestlib.survival.covariates import daily_starts, days_watched, weather_met
from nestlib.survival.faults import Fault
from nestlib.survival.formula import Formula
from nestlib.survival.records import DailyTable
from nestlib.survival.study import Study


def complete_rows(study: Study, formulas: tuple[Formula, ...]) -> Study:
    """The records that have every value that any model needs, so that AICc can compare them."""
    columns = {**dict(study.variables.items()), **daily_starts(study)}
    rows = study.spells["row"].to_numpy()
    faults: dict[Any, Fault] = {}
    variables, warnings = study.variables, study.warnings
    # A spreadsheet shows values in these cells, so she would not find the blanks.
    unseen = "".join(f"{notice} " for notice in warnings if notice.code == "formulas")
    if study.split:  # An age tells the stage as well as a word does.
        columns["stage"] = np.where(study.variables["stage"].notna(), 0, study.spells["age"])
    for name in sorted(frozenset().union(*(f.columns | f.grouping for f in formulas))):
        if study.daily and name in study.daily.frame:
            faults |= _days_lacking(study, study.daily, name)
            warnings += _missing_codes(f"{name} in {study.daily.name}", study.daily.frame[name])
            continue
        column = pd.Series(columns[name])
        rest = Option("where", f"notna({name})")
        fill = Message(f"{unseen}Fill in {name}, or select the other rows with ", rest, ".")
        if name not in study.variables:  # Time or NestAge, which a condition cannot test.
            fill = Message(f"{unseen}Fill in the dates or ages that give {name}.")
        blank = f"{name} is blank, and a model needs it"
        for i in np.flatnonzero(column.isna()):
            faults[i] = _at_origin(study, name, Fault(int(rows[i]), blank, fill))
        if not any(name in formula.columns for formula in formulas):
            continue  # It only names groups.
        if column.dtype != "category":
            warnings += _missing_codes(name, column)
            continue
        levels = column.cat.remove_unused_categories().cat.categories
        written = pd.to_numeric(column.cat.categories.str.replace(",", "."), errors="coerce")
        as_numbers = pd.Series(np.append(written, np.nan)[column.cat.codes])
        percents = column.isin(levels[levels.str.fullmatch(r"[\d.,]+ ?%")]).sum()
        if as_numbers.count() + percents > column.count() / 2 and not any(
            name in f.categoricals | f.grouping for f in formulas
        ):
            # A stray word among numbers must not turn them into categories.
            remedy = "Write them all alike, with a point for decimals and no %;"
            remedy += f" or if {name} is a category, write C({name})."
            thousands = column.astype(object).str.contains(r",\d{3}$", na=False)
            unclear = as_numbers.isna() | thousands & (as_numbers.count() == column.count())
            for i in np.flatnonzero(column.notna() & unclear):
                reason = f"{name} is {column[i]!r}, which is not a plain number"
                faults[i] = _at_origin(study, name, Fault(int(rows[i]), reason, remedy))
            variables = variables.assign(**{name: as_numbers})
        elif len(alike := levels[levels.str.lower().duplicated(keep=False)]):
            text = f"These count as different categories of {name}: {listed(alike)}."
            text += " If they are the same, each rate uses only some of its nests."
            warnings += (warning("similar-categories", text, "Spell each one way."),)
    warnings = tuple(dict.fromkeys(warnings))
    study = replace(study, variables=variables, warnings=warnings, formulas=formulas)
    if not faults:
        return study
    keep = ~np.isin(np.arange(len(rows)), list(faults))
    spells = study.spells  # A nest that loses the interval of its failure is not a success.
    cut = spells["nest"].isin(spells["nest"][~keep & (spells["lost_in"] > 0)])
    study = replace(study, spells=spells.assign(unknown=spells["unknown"] | cut))
    kept = study.subset(keep, Reason.MISSING_VALUE)
    return kept.excluding(list(dict.fromkeys(faults[i] for i in sorted(faults))))


def _at_origin(study: Study, name: str, fault: Fault) -> Fault:
    """A fault in a joined column belongs to the row of the table that it came from."""
    if name not in study.origins:
        return fault
    origins = study.origins[name]
    table, rows = str(origins.name), np.unique(origins.loc[fault.row])
    if len(rows) > 1:  # Pooled files have the same row numbers.
        return fault._replace(reason=f"in this nest's row of {table}, {fault.reason}")
    if rows[0] < 0:
        reason = f"this nest is not in {table}, so it has no {name}"
        return Fault(fault.row, reason, f"Add it to {table}, or correct its name.")
    return Fault(int(rows[0]), fault.reason, fault.remedy, table)


def _missing_codes(name: str, column: pd.Series) -> tuple[Notice, ...]:
    if not column.isin((-999, -9999, 9999)).any():
        return ()
    text = f"{name} holds a value such as -999. If that means missing, its effect is wrong."
    return (warning("missing-code", text, "Leave a missing value blank.", shift=DECISIVE),)


def _days_lacking(study: Study, daily: DailyTable, name: str) -> dict[int, Fault]:
    spell, day = days_watched(study)
    date, row = study.spells["date"].to_numpy(), study.spells["row"].to_numpy()
    lacking = np.flatnonzero(np.isnan(weather_met(study, name, spell, day)))[::-1]

    def when(day: float) -> str:
        return str(datetime.date.fromordinal(int(day))) if day > 500_000 else f"day {day:g}"

    remedy, faults = f"Add the missing days or places to {daily.name}.", {}
    for i, days_in in zip(spell[lacking], day[lacking], strict=True):
        reason = f"{daily.name} has no {name} for this nest on {when(date[i] + days_in)}"
        faults[i] = Fault(int(row[i]), reason, remedy)
    return faults
