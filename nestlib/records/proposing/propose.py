"""Proposing a reading, part by part. An open part takes its likely answer, to ask only once."""

from collections.abc import Iterator
from dataclasses import replace

from nestlib.errors import InputError, listed
from nestlib.notices import Message, Notice, note, warning
from nestlib.options import CHOOSE, ReadOptions
from nestlib.records.applying.draft import Draft
from nestlib.records.evidence import dates_fit_exposure
from nestlib.records.proposing.amounts import check_amounts
from nestlib.records.proposing.beginnings import check_beginnings
from nestlib.records.proposing.contents import Contents
from nestlib.records.proposing.fates import check_failure_words, settle_fates
from nestlib.records.proposing.layouts import settle_layout
from nestlib.records.proposing.names import check_names
from nestlib.records.proposing.rivals import rival_fates
from nestlib.records.proposing.sheets import choose_sheets
from nestlib.records.reading import Question, Reading
from nestlib.records.roles import LAYOUTS, check_chosen, titles_for, titles_in
from nestlib.records.sources import Source, open_source
from nestlib.tables.pool import pool
from nestlib.tables.table import Table, simplify
from nestlib.tables.values import TwoWays


def propose(
    source: Source, options: ReadOptions, layout: str | None = None
) -> tuple[Table, Reading]:
    tables, reading = _settle_sheets(source, options)
    table = pool(tables)
    check_chosen(table.name, list(table.frame), options.column)
    if table.frame.empty:
        raise InputError(f"{table.name} has column names, but no records under them.")
    contents = Contents(table, options.dates)
    found = settle_layout(contents, options.column, layout)
    reading = reading.plus(found.open, found.notes, layout=found.layout, columns=found.columns)
    reading = _check_formulas(table, reading).plus(_lacking_columns(tables, reading))
    if not reading.has_columns:
        if reading.columns.keys() & {"fate", "status"}:  # Its words can still be asked about.
            words = settle_fates(Draft(table, replace(reading, layout=None), options))
            return table, words.plus(layout=reading.layout)
        return table, reading
    reading = _settle_dates(table, reading.plus(dates=options.dates), options)
    draft = Draft(table, settle_fates(Draft(table, reading, options)), options)
    findings = [
        *rival_fates(draft, contents),
        *check_names(draft),
        *check_beginnings(draft, contents),
        *check_amounts(draft),
        *check_failure_words(draft),
        *_unused_names(table, reading, options),
    ]
    questions = [finding for finding in findings if isinstance(finding, Question)]
    warnings = [finding for finding in findings if isinstance(finding, Notice)]
    return table, draft.reading.plus(questions, warnings=warnings)


def _settle_sheets(source: Source, options: ReadOptions) -> tuple[list[Table], Reading]:
    tables, reading = [], Reading()
    for name, book, meant in open_source(source, options):
        if not meant:
            book, reading = choose_sheets(name, book, options.column, reading)
        tables += book
    sheets = tuple(dict.fromkeys(table.sheet for table in tables if table.sheet))
    return tables, reading.plus(sheets=sheets, header=tables[0].header)


def _lacking_columns(tables: list[Table], reading: Reading) -> Iterator[Question]:
    """A pooled table without a column that the records need would lose all its rows."""
    needs = LAYOUTS[reading.layout].needs if reading.layout and reading.layout != "history" else ()
    needed = [title for role in needs for title in reading.columns.get(role, [])]
    written = [title for title in needed if any(title in table.frame for table in tables)]
    for table in tables:
        if absent := [t for t in written if simplify(t) not in map(simplify, table.frame)]:
            text = f"{table.name} has no column {listed(absent)}."
            yield Question(f"{text} Name the columns alike throughout.", None)
            return


def _unused_names(table: Table, reading: Reading, options: ReadOptions) -> Iterator[Notice]:
    assert reading.layout
    used = titles_in(reading.columns)
    for role, name in options.column.items():
        if name and not used.issuperset(titles_for(role, name, list(table.frame))):
            why = f"the records are read as {LAYOUTS[reading.layout].description}, which has none"
            yield warning("unused-column", f"{name} is not used as {role}: {why}.")


def _check_formulas(table: Table, reading: Reading) -> Reading:
    used = titles_in(reading.columns)
    for title, rows in sorted(table.uncalculated.items(), key=lambda c: c[0] not in used)[:3]:
        text = f"{title} holds formulas with no stored value, in row {listed(rows, 5)}."
        remedy = "Open the file in Excel or LibreOffice and save it, so that they are worked out."
        if title in used or not reading.has_columns:
            question = Question(f"{text} {remedy}", None)
            return replace(reading, layout=None, columns={}, open=(question,))
        as_blank = warning("formulas", f"{text} They count as blank.", remedy)
        reading = reading.plus(warnings=[as_blank])
    return reading


def _settle_dates(table: Table, reading: Reading, options: ReadOptions) -> Reading:
    draft = Draft(table, reading, options)
    try:
        dates = draft.dates
    except TwoWays as doubt:
        text = Message("Here ", doubt.question, ".")
        question = Question(text, {"dates": doubt.likely or CHOOSE}, doubt.forms, doubt.likely)
        tried = reading.plus([question], dates=doubt.likely or doubt.forms[0])
        return _settle_dates(table, tried, options)
    if dates and dates.order:
        taken = note("reading", f"Dates are read {dates.order}.")
        reading = reading.plus(notes=[taken], dates=dates.order)
    if "exposure" in draft.roles and "date" in draft.roles:
        length = draft.numbers("exposure")
        ends, starts = dates_fit_exposure(draft.nests, draft.days["date"], length)
        which = "end" if starts <= ends else "start"
        taken = note("reading", f"{draft.title('date')} is taken as the {which} of each interval.")
        reading = reading.plus(notes=[taken], dated_at_end=starts <= ends)
    return reading
