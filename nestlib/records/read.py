"""From a file or a DataFrame, in any layout, to checked nest records."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from nestlib.options import ReadOptions
from nestlib.records.applying.apply import apply_reading
from nestlib.records.asking import Dialect, OpenReading, as_python
from nestlib.records.proposing.propose import propose
from nestlib.records.sources import Source
from nestlib.survival.preparing.prepare import prepare_study
from nestlib.survival.records import NestRecords
from nestlib.survival.study import Period, Study
from nestlib.words import as_label


def read_nests(source: Source, *, days: Period | None = None, **options: Any) -> Study:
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
    return prepare_study(records, days)


def read_records(source: Source, options: ReadOptions, dialect: Dialect) -> NestRecords:
    """Propose a reading, and apply it if nothing is open. Any question is put in the `dialect`."""
    table, reading = propose(source, options)
    if reading.open:
        keys = set(ReadOptions.model_fields)
        given = options.model_dump(include=keys, exclude_defaults=True)
        given |= {key: path.as_posix() for key, path in given.items() if isinstance(path, Path)}
        raise OpenReading(table, reading, given, dialect)
    records = apply_reading(table, reading, options)
    if isinstance(source, pd.DataFrame):
        levels = {
            records.titles[title]: [as_label(level) for level in column.cat.categories]
            for title, column in source.select_dtypes("category").items()
            if title in records.titles
        }
        records = replace(records, levels=levels)
    return records
