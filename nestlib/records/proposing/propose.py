"""Proposing a reading. Each part is asked about only when those before it are settled."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from nestlib.errors import InputError, listed
from nestlib.notices import IMPRECISE, Message, Notice, note, warning
from nestlib.options import CHOOSE, ReadOptions
from nestlib.records.applying.conditions import rows_concerned
from nestlib.records.contents import Contents
from nestlib.records.draft import Draft
from nestlib.records.in_order import dates_fit_exposure
from nestlib.records.joining import join_nests
from nestlib.records.layouts import LAYOUTS, stated_layout
from nestlib.records.layouts.layout import Findings, Layout
from nestlib.records.proposing.columns import ask_for_columns, by_names
from nestlib.records.proposing.fates import check_failure_words, settle_fates
from nestlib.records.proposing.layouts import settle_layout
from nestlib.records.proposing.names import check_names
from nestlib.records.proposing.sheets import choose_sheets
from nestlib.records.proposing.unused import check_unused_columns
from nestlib.records.reading import Question, Reading, no_column, which_column
from nestlib.records.roles import check_chosen, chosen_for, titles_for, titles_in
from nestlib.records.sources import Source, open_source
from nestlib.tables.pool import pool
from nestlib.tables.sheets import CALCULATE, uncalculated
from nestlib.tables.table import Table, simplify
from nestlib.tables.values import TwoWays
from nestlib.tables.workbooks import sheet_key


def propose(source: Source, options: ReadOptions) -> tuple[Table, Reading]:
    layout = stated_layout(options)
    tables, reading = _settle_sheets(source, options)
    table = pool(tables)
    if reading.open:
        return table, reading
    if table.frame.empty:
        raise InputError(f"{table.name} has column names, but no records under them.")
    table = join_nests(table, options.nests, options) if options.nests else table
    table = layout.unpivot(table) if layout and layout.unpivot else table
    check_chosen(table.name, list(table.frame), options.column)

    contents = Contents(table, options.dates)
    found = by_names(contents, layout, options) if layout else settle_layout(contents, options)
    reading = reading.plus(found.open, found.notes, layout=found.layout, columns=found.columns)
    if layout := LAYOUTS.get(reading.layout or ""):
        reading = reading.plus(ask_for_columns(contents, layout, reading.columns))
        reading = reading.plus(_lacking_columns(tables, layout, reading))
    reading = _check_formulas(table, reading)
    if reading.open or not layout:
        return table, reading
    draft = Draft(table, reading.columns, layout, reading.plus(dates=options.dates), options)
    try:
        draft = draft.through(layout.reshape)
        draft = replace(draft, reading=_settle_dates(draft))
    except TwoWays as doubt:
        text = Message("Here ", doubt.question, ".")
        question = Question(text, {"dates": doubt.likely or CHOOSE}, doubt.forms, doubt.likely)
        return table, reading.plus([question])
    return table, _settle_fates_and_check(draft)


def _settle_fates_and_check(draft: Draft) -> Reading:
    """Nothing is asked about a nest that the user's condition leaves out."""
    concerned = rows_concerned(draft)
    reading = settle_fates(draft, concerned)
    if not concerned.any():
        return reading
    draft = replace(draft, reading=reading)
    draft = draft if concerned.all() else draft.changed(draft.table.take(np.flatnonzero(concerned)))
    nests = draft if reading.open else draft.through(draft.layout.regroup)
    findings = [
        *check_unused_columns(nests),
        *check_names(draft),
        *nests.layout.check(nests),
        *check_failure_words(nests),
        *_check_columns(draft),
    ]
    questions = [finding for finding in findings if isinstance(finding, Question)]
    notices = [finding for finding in findings if isinstance(finding, Notice)]
    notes = [notice for notice in notices if notice.level == "note"]
    return reading.plus(questions, notes, [notice for notice in notices if notice not in notes])


def _settle_sheets(source: Source, options: ReadOptions) -> tuple[list[Table], Reading]:
    tables, reading = [], Reading()
    wanted = set(map(sheet_key, options.sheet))
    for name, book in open_source(source, options):
        named = [table for table in book if sheet_key(table.sheet) in wanted]
        if not named and len(book) > 1:
            named, reading = choose_sheets(name, book, options.column, reading)
        tables += named or book
    sheets = tuple(dict.fromkeys(table.sheet for table in tables if table.sheet))
    return tables, reading.plus(sheets=sheets, header=tables[0].header)


def _lacking_columns(tables: list[Table], layout: Layout, reading: Reading) -> Iterator[Question]:
    """A pooled table without a column that the records need would lose all its rows."""
    needs = [role for role in layout.needed if role != "history"]  # Years differ in their days.
    needed = [title for role in needs for title in reading.columns.get(role, [])]
    written = [title for title in needed if any(title in table.frame for table in tables)]
    for table in tables:
        if absent := [t for t in written if simplify(t) not in map(simplify, table.frame)]:
            text = f"{table.name} has no column {listed(absent)}."
            yield Question(f"{text} Use the same column names in every table.", None)
            return


def _check_columns(draft: Draft) -> Findings:
    """Columns that are not used as the user said, or whose name may mean something else."""
    frame, columns = draft.table.frame, draft.reading.columns
    used = {chosen_for(role, draft.options.column) for role in columns}
    for role, name in draft.options.column.items():
        if (
            name
            and name not in used
            and not titles_in(columns) & set(titles_for(role, name, list(frame)))
        ):
            yield warning(
                "unused-column",
                f"{name} is not used as {role}: the records are read as"
                f" {draft.layout.description}, which does not use such a column. The result"
                " takes no account of it.",
            )
    if {"count", "nest"} <= draft.roles.keys() and "count" not in draft.options.column:
        title = draft.title("count")  # Or it counts eggs, or is a radio's frequency.
        if simplify(title) == "count" or pd.Series(draft.table.numbers(title)).median() > 20:
            text = (
                f"Does {title} count nests, or something in them? If it does not count nests, use "
            )
            asked = Message(text, no_column("count"), " to ignore it.")
            yield which_column(asked, "count", None, [title])


def _check_formulas(table: Table, reading: Reading) -> Reading:
    used = titles_in(reading.columns)
    for title, rows in sorted(table.uncalculated.items(), key=lambda c: c[0] not in used)[:3]:
        text = uncalculated(title, rows)
        if title in used or reading.open:
            question = Question(f"{text} {CALCULATE}", None)
            return replace(reading, layout=None, columns={}, open=(question,))
        as_blank = warning("formulas", f"{text} They count as blank.", CALCULATE, shift=IMPRECISE)
        reading = reading.plus(warnings=[as_blank])
    return reading


def _settle_dates(draft: Draft) -> Reading:
    reading, dates = draft.reading, draft.dates
    if dates and dates.order:
        taken = note("reading", f"Dates are read {dates.order}.")
        reading = reading.plus(notes=[taken], dates=dates.order)
    if "start" in draft.roles:
        return reading.plus(dated_at_end=True)
    if "exposure" in draft.roles and "date" in draft.roles:
        length = draft.numbers("exposure")
        ends, starts = dates_fit_exposure(draft.nests, draft.days["date"], length)
        which = "end" if starts <= ends else "start"
        taken = note("reading", f"{draft.title('date')} is taken as the {which} of each interval.")
        reading = reading.plus(notes=[taken], dated_at_end=starts <= ends)
    return reading
