"""From a file or a DataFrame, in any layout, to checked nest records."""

from dataclasses import replace
from typing import Any

from nestlib.errors import InputError
from nestlib.options import CHOOSE, ReadOptions
from nestlib.records.applying.apply import apply_reading
from nestlib.records.asking import Dialect, OpenReading, as_python, suggested
from nestlib.records.proposing.propose import propose
from nestlib.records.reading import Reading
from nestlib.records.sources import Source
from nestlib.records.words import Fate
from nestlib.survival.faults import Fault, cost, shares_lost
from nestlib.survival.fledging import with_period
from nestlib.survival.records import NestRecords
from nestlib.survival.stages import Period
from nestlib.tables.table import Table

HARMLESS = 0.05  # Leaving out no more than this share of each outcome is suggested outright.


def read_nests(source: Source, *, days: Period | None = None, **options: Any) -> NestRecords:
    """Read nest records, in any layout of docs/records.md.

    Raises an InputError if they can be read in more than one way, or have faulty rows and
    `skip_invalid` is not true. That error's `faults` lists every faulty row.

    Parameters
    ----------
    source
        A file, several files to pool, or a DataFrame.
    days
        The nesting period. With it, nests of known age end at fledging and change stage at
        hatching.
    **options
        Those of `nestlib survival`, such as `failed=0`.

    Examples
    --------
    >>> import nestlib
    >>> nestlib.read_nests("params/records/made_up_nests.csv", where="habitat == 'edge'").failures
    41
    """
    dialect = as_python("read_nests", source, {} if days is None else {"days": days})
    records = read_records(source, ReadOptions.check(options), dialect)
    return with_period(records, days)


def read_records(source: Source, options: ReadOptions, dialect: Dialect) -> NestRecords:
    """Propose a reading, and apply it if nothing is open. Any question is put in the `dialect`."""
    table, reading = propose(source, options)
    if reading.open:
        raise _questions(table, reading, options, dialect)
    records, faults, lost = apply_reading(table, reading, options)
    return records.excluding(faults, lost)


def _questions(
    table: Table, reading: Reading, options: ReadOptions, dialect: Dialect
) -> OpenReading:
    """The likely answers are tried out, so that faulty rows are told in the same round."""
    keys = set(ReadOptions.model_fields)
    given = options.model_dump(mode="json", include=keys, exclude_defaults=True)
    answers = suggested(reading, given)
    faults: list[Fault] = []
    about = ""
    # A word of unsettled meaning can stand as unknown; a column or a form of date cannot.
    doubts = {option: value for option, value in (answers or {}).items() if option != CHOOSE}
    if answers is not None and reading.has_columns and CHOOSE not in repr(doubts):
        fates = {text: fate or Fate.UNKNOWN for text, fate in reading.fates.items()}
        try:
            records, faults, lost = apply_reading(table, replace(reading, fates=fates), options)
        except InputError:
            pass  # It will be told once the reading is settled, if it still holds.
        else:
            about = f"Leaving them out {cost(lost, records.outcomes)}."
            if faults and max(shares_lost(lost, records.outcomes)) <= HARMLESS:
                answers["skip_invalid"] = True
    return OpenReading(table, reading, answers, faults, about, dialect)
