"""From a file or a DataFrame, in any of the three layouts, to checked nest records."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nestlib import limits
from nestlib.dates import name_day
from nestlib.errors import InputError, listed
from nestlib.records import columns, covariates, inp
from nestlib.records.conditions import evaluate_condition
from nestlib.records.draft import Draft
from nestlib.records.nests import NestRecords
from nestlib.records.options import ReadOptions
from nestlib.records.rows import dates_fit_exposure, from_intervals, from_summary
from nestlib.records.visits import from_visits
from nestlib.tables import values
from nestlib.tables.sheets import read_tables
from nestlib.tables.table import Table, from_frame
from nestlib.tables.text import decode, read_bytes

READERS = {"summary": from_summary, "intervals": from_intervals, "visits": from_visits}
VAGUE = ("t", "days", "length", "interval", "exp")  # These might be an exposure, or anything.


def read_nests(source: str | Path | pd.DataFrame, **options: Any) -> NestRecords:
    """Read nest records. The options are those of `nestlib survival`, such as `failed=0`.

    Raises an InputError that lists every faulty row, unless `skip_invalid` is true.
    """
    settings = ReadOptions.check(options)
    notes: list[str] = []
    table = (
        from_frame(source)
        if isinstance(source, pd.DataFrame)
        else _open(Path(source), settings, notes)
    )
    header = list(table.frame)
    columns.check_chosen(table.name, header, settings.column)
    layout, roles = _layout(table, settings)
    if table.frame.empty:
        raise InputError(f"{table.name} has column names, but no records under them.")
    draft = Draft(table, roles, settings, notes)
    spells, nest = READERS[layout](draft)
    variables, names = covariates.variables(draft)
    if layout == "visits":
        variables = covariates.fill_within_nests(variables, nest)

    day_one, spells = _place_in_season(draft, spells)
    ages = covariates.nest_ages(draft, spells, nest)
    spells = spells.assign(start=spells["day"], age=np.nan if ages is None else ages)
    stand_ins = {
        names[roles[role][0]]: daily
        for role, daily in (("date", "Time"), ("age", "NestAge"))
        if role in roles and layout != "summary" and names[roles[role][0]] != daily
    }
    for role in [role for role in covariates.AGES if role in roles][0 if ages is None else 1 :]:
        del roles[role]
    used = [
        role if titles == [role] else f"{'+'.join(titles)} as {role}"
        for role, titles in roles.items()
    ]
    notes.insert(0, f"Read {table.name} as {columns.DESCRIPTIONS[layout]}: {', '.join(used)}.")

    wanted = np.ones(len(nest), dtype=bool)
    if settings.where:
        status = names[roles["status"][0]] if layout == "visits" else None
        wanted = evaluate_condition(settings.where, variables, names, status)
        notes.append(
            f"{wanted.sum():,} of {len(wanted):,} rows meet the condition {settings.where}."
        )
    spells = spells[
        wanted[spells["source"]]
        & (spells["survived"] + spells["lost_in"] > 0)
        & (spells["count"] > 0)
    ]
    _warn_of_odd_spells(draft, spells, layout)
    concerned = np.isin(nest, nest[wanted]) if layout == "visits" and settings.where else wanted
    faults = {i: fault for i, fault in sorted(draft.faults.items()) if concerned[i]}

    named = "nest" in roles or layout == "summary"
    silent = wanted & draft.sound & ~np.isin(nest, spells["nest"].to_numpy())
    sizes = (
        draft.counts()[silent][np.unique(nest[silent], return_index=True)[1]] if silent.any() else 0
    )
    source_rows = spells["source"].to_numpy()
    records = NestRecords(
        name=table.name,
        layout=layout,
        spells=spells.drop(columns=["source", "end", "day"])
        .assign(row=table.frame.index[source_rows])
        .reset_index(drop=True),
        variables=variables.iloc[source_rows].reset_index(drop=True),
        titles=names,
        stand_ins=stand_ins,
        nest_names=(
            table.frame[roles["nest"]].iloc[source_rows].reset_index(drop=True)
            if "nest" in roles
            else None
        ),
        unwatched=int(np.sum(sizes)) if named else None,
        day_one=day_one,
        first_age=0 if "first_egg" in roles else None,
        skip_invalid=settings.skip_invalid,
        notes=tuple(notes),
        warnings=tuple(draft.warnings),
    )
    return records.excluding(list(faults.values()), int(draft.failures[list(faults)].sum()))


def _open(path: Path, options: ReadOptions, notes: list[str]) -> Table:
    start = b"" if not path.is_file() else read_bytes(path, limits.RECORD_FILE_BYTES)[:20_000]
    if path.suffix.lower() == ".inp" or inp.HEADING.search(
        start.decode("latin-1").replace("\0", "")
    ):
        return inp.read_inp(
            decode(read_bytes(path, limits.RECORD_FILE_BYTES), path.name), path.name
        )
    first, *others = read_tables(
        path, partial(columns.header_score, chosen=options.column), options.sheet
    )
    if others:
        if not all(
            _nests_on(first, options) == _nests_on(other, options) != [] for other in others
        ):
            raise InputError(
                f"{path.name}: which sheet holds the records? Choose one with --sheet NAME: "
                f"{listed((table.sheet for table in (first, *others)), 40)}."
            )
        notes.append(
            f"The same nests are on {listed(t.sheet for t in others)}. Choose a sheet with --sheet."
        )
    return first


def _nests_on(table: Table, options: ReadOptions) -> list[tuple[str, ...]]:
    for layout, roles in columns.layouts_of(list(table.frame), options.column).items():
        titles = [title for role in columns.LAYOUTS[layout][0] for title in roles[role]]
        return sorted(table.frame[titles].dropna().itertuples(index=False, name=None))
    return []


def _layout(table: Table, options: ReadOptions) -> tuple[str, columns.Roles]:
    found = columns.layouts_of(list(table.frame), options.column)
    if not found:
        raise columns.no_layout(table.name, list(table.frame), options.column)
    chosen = {role for role, title in options.column.items() if title}
    layout = max(
        found, key=lambda name: len(chosen & set(columns.LAYOUTS[name][0]) - {"nest", "date"})
    )
    if layout == "intervals" and "visits" in found and "exposure" not in chosen:
        # A visit log may have a temperature called t, or a nest's exposure to the sun.
        draft = Draft(table, found[layout], options)
        title, length = (
            draft.roles["exposure"][0],
            values.numbers(draft.column("exposure"), table.decimal_commas),
        )
        if (
            np.isnan(length).all()
            or max(dates_fit_exposure(draft.names, draft.dates("date")[0], length)) < 0.5
        ):
            if not np.isnan(length).all() and columns.simplify(title) not in VAGUE:
                raise InputError(
                    f"{table.name}: {title} does not match the days between a nest's dates. "
                    f'To use it anyway, pass --column "exposure={title}"; '
                    "to use the dates, --column exposure= ."
                )
            layout = "visits"
    return layout, found[layout]


def _place_in_season(draft: Draft, spells: pd.DataFrame) -> tuple[int | None, pd.DataFrame]:
    """Add each spell's `day` of the season, and say which day of the year day 1 is, if known."""
    start = spells["start"].to_numpy()
    if draft.date_kind in (None, "day number") or not len(start):
        return None, spells.assign(day=start)
    # A nest stays in the season in which it was found.
    found = spells["start"].groupby(spells["nest"]).transform("min").to_numpy()
    whole = np.floor(found)
    day = (
        (values.run_on(values.days_of_year(whole)) if draft.date_kind == "date" else whole)
        + start
        - whole
    )
    day_one = int(np.floor(day.min()))
    draft.notes.append(f"Time counts days from {name_day(day_one)} in each season.")
    return day_one, spells.assign(day=day - day_one + 1)


def _warn_of_odd_spells(draft: Draft, spells: pd.DataFrame, layout: str) -> None:
    length = (spells["survived"] + spells["lost_in"]).to_numpy()
    rows = draft.table.frame.index[spells["end"].to_numpy()]
    if len(length) > 1:
        usual = np.quantile(length, 0.9 if layout == "summary" else 0.5, method="lower")
        if (long := length > max((2 if layout == "summary" else 5) * usual, 25)).any():
            draft.warnings.append(
                f"Row {listed(rows[long])} spans up to {length.max():g} days, where {usual:g} is"
                " usual. Check for a mistyped month."
            )
    if (odd := (spells["age"] < -10) | (spells["age"] > limits.STAGE_DAYS)).any():
        draft.warnings.append(
            f"The nest age is impossible in row {listed(rows[odd])}. Check it before using NestAge."
        )
