"""The second step of reading: apply a settled reading to its table, and guess nothing."""

import numpy as np
import pandas as pd

from nestlib import limits
from nestlib.dates import in_season, season_origin
from nestlib.errors import listed
from nestlib.notices import doubt, note
from nestlib.options import ReadOptions
from nestlib.records.applying import covariates
from nestlib.records.applying.accounts import open_accounts, possible_other_nests
from nestlib.records.applying.conditions import rows_wanted
from nestlib.records.applying.daily import read_daily
from nestlib.records.applying.far_days import warn_of_far_days
from nestlib.records.draft import Draft
from nestlib.records.layouts import LAYOUTS
from nestlib.records.reading import Reading
from nestlib.records.roles import AGES
from nestlib.survival.accounts import Reason
from nestlib.survival.records import (
    Fledging,
    Monitoring,
    NestRecords,
    count_nests,
    with_declared_columns,
)
from nestlib.tables import values
from nestlib.tables.table import Table

YEAR = 365.2425  # days


def apply_reading(table: Table, reading: Reading, options: ReadOptions) -> NestRecords:
    """The records of the sound rows. Faulty rows are refused, unless they may be left out."""
    layout = LAYOUTS[reading.layout or ""]
    draft = Draft(table, reading.columns, layout, reading, options)
    draft = draft.through(layout.reshape).through(layout.regroup)
    table, roles = draft.table, draft.roles
    spells, nest = layout.spells(draft)
    variables, names = covariates.variables(draft, nest)

    daily = None
    if options.daily:
        daily, places = read_daily(options.daily, draft)
        spells = spells.assign(date=spells["start"], place=places[spells["source"]])
    day_one, spells = _place_in_season(draft, spells)
    year = names[roles["year"][0]] if "year" in roles else None
    if draft.date_kind == "date" and day_one is not None:
        spells["season"] = _seasons(draft, spells, day_one)
        if not year and "year" not in variables and spells["season"].nunique() > 1:
            year = names["year"] = "year"
            variables[year] = spells["season"].groupby(spells["nest"]).first().reindex(nest).array
    elif year:
        spells["season"] = draft.years[spells["source"]]
    ages = covariates.nest_ages(draft, spells, nest)
    spells = spells.assign(start=spells["day"], age=np.nan if ages is None else ages)
    if "age_error" in roles:
        spells["age_error"] = variables[names[draft.title("age_error")]].to_numpy()[
            spells["source"]
        ]
    stand_ins = {
        names[roles[role][-1]]: daily
        for role, daily in (("date", "Time"), ("age", "NestAge"))
        if role in roles and layout.unit != "nest" and names[roles[role][-1]] != daily
    }
    idle = [role for role in AGES if role in roles][0 if ages is None else 1 :]
    reading = reading.plus(columns={r: t for r, t in reading.columns.items() if r not in idle})
    described = f"{layout.description}: {reading.describe_columns()}"
    notes = [note("reading", f"Read {table.name} as {described}."), *table.notes, *reading.notes]
    notes.append(note("reading", f"Fates: {reading.describe_fates()}."))

    wanted = np.ones(len(nest), dtype=bool)
    if options.where:
        wanted = rows_wanted(draft, variables, names)
        draft.note(f"{wanted.sum():,} of {len(wanted):,} rows meet the condition {options.where}.")
    # A success with no days yet may get some from the rule for fledging.
    informative = spells["fledged"] | (spells["survived"] + spells["lost_in"] > 0)
    ended = draft.only_ended
    spells = spells.assign(ended=ended[spells["end"].to_numpy()])
    spells = spells[(spells["count"] > 0) & informative]
    accounts = open_accounts(draft, spells, nest, wanted)
    if options.where:
        spells = spells[wanted[spells["source"]]]
        accounts = accounts.after(spells, Reason.CONDITION)
    _warn_of_odd_spells(draft, spells)
    warn_of_far_days(draft, spells)
    concerned = np.isin(nest, nest[wanted]) if layout.unit == "visit" and options.where else wanted
    faults = [fault for i, fault in sorted(draft.faults.items()) if concerned[i]]

    silent = wanted & draft.sound & ~np.isin(nest, spells["nest"].to_numpy())
    unwatched = draft.counts[silent][np.unique(nest[silent], return_index=True)[1]].sum()
    source_rows = spells["source"].to_numpy()
    kept = spells.assign(row=table.frame.index[source_rows], visits_listed=layout.unit != "nest")
    nest_names = None
    if "nest" in roles:
        nest_names = table.frame[roles["nest"]].iloc[source_rows].reset_index(drop=True)
    records = NestRecords(
        name=table.name,
        layout=layout.name,
        spells=with_declared_columns(kept),
        variables=variables.iloc[source_rows].reset_index(drop=True),
        titles={name: name for name in (daily.frame if daily else ())} | names,
        stand_ins=stand_ins,
        origins={names[title]: rows for title, rows in table.origins.items() if title in names},
        nest_names=nest_names,
        unwatched=int(unwatched) if accounts.unit == "nest" else None,
        day_one=day_one,
        first_age=0 if "first_egg" in reading.columns or "age_error" in roles else None,
        skip_invalid=options.skip_invalid,
        notes=(*notes, *draft.notes),
        warnings=(*table.warnings, *reading.warnings, *draft.warnings),
        reading=reading,
        fledging=Fledging(options.fledging, "stated") if options.fledging else Fledging(),
        daily=daily,
        unresolved=_unresolved(draft, spells, nest, wanted),
        ended=bool(ended.any()),
        year=year,
        monitoring=Monitoring(layout.unit, layout.ending),
        accounts=accounts,
    )
    others = possible_other_nests(draft, nest, accounts) if faults else 0
    return records.excluding(list(dict.fromkeys(faults)), others)


def _unresolved(
    draft: Draft, spells: pd.DataFrame, nest: np.ndarray, wanted: np.ndarray
) -> pd.DataFrame | None:
    rows = np.flatnonzero(np.isfinite(draft.unresolved) & draft.sound & wanted & (draft.counts > 0))
    if not len(rows):
        return None
    last_age = (
        (spells["age"] + spells["survived"]).groupby(spells["nest"]).max().reindex(nest[rows])
    )
    columns = {"nest": nest[rows], "count": draft.counts[rows], "window": draft.unresolved[rows]}
    return pd.DataFrame(columns | {"age": last_age.to_numpy()})


def _place_in_season(draft: Draft, spells: pd.DataFrame) -> tuple[int | None, pd.DataFrame]:
    """Add each spell's `day` of the season, and say which day of the year day 1 is, if known."""
    dated = draft.date_kind not in (None, "day number")
    if dated and spells["start"].isna().any():
        # A nest of unknown fate may have no date and no days to add.
        spells = spells[spells["start"].notna() | (spells["survived"] + spells["lost_in"] > 0)]
    start = spells["start"].to_numpy()
    known = np.isfinite(start)
    if not dated or not known.any():
        return None, spells.assign(day=start)
    # A nest stays in the season in which it was found.
    found = spells["start"].groupby(spells["nest"]).transform("min").to_numpy()
    whole = np.floor(found)
    found_day = whole.copy()
    if draft.date_kind == "date":
        of_year = values.days_of_year(whole[known])
        found_day[known] = in_season(of_year, season_origin(np.unique(of_year)))
    day = found_day + start - whole
    day_one = int(np.floor(day[known].min()))
    return day_one, spells.assign(day=day - day_one + 1)


def _seasons(draft: Draft, spells: pd.DataFrame, day_one: int) -> pd.Series:
    """The year in which each nest's season began. With no date, it is that of its year's others."""
    seasons = ((spells["start"] - spells["day"] - day_one) / YEAR).round() + 1
    if seasons.notna().all():
        return seasons
    others = seasons.groupby(draft.years[spells["source"]])
    return seasons.fillna(others.transform("first").where(others.transform("nunique") == 1))


def _warn_of_odd_spells(draft: Draft, spells: pd.DataFrame) -> None:
    row_a_nest = draft.layout.unit == "nest"
    length = (spells["survived"] + spells["lost_in"]).to_numpy()
    rows = draft.table.frame.index[spells["end"].to_numpy()]
    if np.count_nonzero(length) > 1:
        usual = np.quantile(length[length > 0], 0.9 if row_a_nest else 0.5, method="lower")
        if (long := length > max((2 if row_a_nest else 5) * usual, 25)).any():
            span = f"up to {length.max():g} days, when the usual length is {usual:g}"
            text = f"The dates are unusually far apart in row {listed(rows[long])}: {span}."
            text += " If a date is mistyped, the extra days make survival too high."
            days = (spells["count"] * length).sum()
            extra = (spells["count"] * (length - usual))[long].sum()
            failures = spells["count"] @ (spells["lost_in"] > 0) * extra / (days - extra)
            remedy = "Check for a mistyped month."
            draft.warnings.append(doubt("long-interval", max(failures, 1), text, remedy))
    if (odd := (spells["age"] < -10) | (spells["age"] > limits.STAGE_DAYS)).any():
        text = f"The nest age is impossible in row {listed(rows[odd])}."
        text += " That can bias nest success, and any effect of age or stage."
        remedy = "Correct the age, or the date of the first egg."
        draft.warnings.append(doubt("impossible-age", count_nests(spells[odd]), text, remedy))
