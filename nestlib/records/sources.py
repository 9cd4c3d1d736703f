"""From files or a DataFrame to tables."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from nestlib.errors import InputError, suggest
from nestlib.options import ReadOptions
from nestlib.records import inp
from nestlib.records.layouts import header_score
from nestlib.tables.sheets import read_tables
from nestlib.tables.table import Table, from_frame
from nestlib.tables.text import decode, read_bytes
from nestlib.tables.workbooks import WORKBOOKS, sheet_key

Source: TypeAlias = str | Path | pd.DataFrame | Sequence[str | Path]


def paths_of(source: Source) -> list[Path]:
    if isinstance(source, pd.DataFrame):
        return []
    return [Path(source)] if isinstance(source, str | Path) else [*map(Path, source)]


def open_source(source: Source, options: ReadOptions) -> list[tuple[str, list[Table]]]:
    """Each file's name and its tables, among which are all the sheets that the user names."""
    if isinstance(source, pd.DataFrame):
        return [("the table", [from_frame(source)])]
    paths = paths_of(source)
    if len({path.resolve() for path in paths}) < len(paths) or not paths:
        raise InputError("Name each file of records once.")
    books = [(path.name, read_file(path, options)) for path in paths]
    sheets = {sheet_key(t.sheet): t.sheet for _, book in books for t in book if t.sheet}
    for name in options.sheet:
        if sheet_key(name) not in sheets:
            hint = "It is not a workbook, so do not name a sheet."
            if sheets:
                hint = suggest(name, sheets.values())
            raise InputError(f"{paths[0].name} has no sheet {name}. {hint}")
    return books


def read_file(path: Path, options: ReadOptions) -> list[Table]:
    data = read_bytes(path)
    start = data[:20_000].decode("latin-1").replace("\0", "")
    from_mark = path.suffix.lower() == ".inp" or inp.HEADING.search(start)
    if from_mark and not data.startswith(WORKBOOKS):
        return [inp.read_inp(decode(data, path.name), path.name)]
    score = partial(header_score, chosen=options.column)
    return read_tables(data, path.name, score, options.header, options.sheet)
