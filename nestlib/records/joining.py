"""Joining a table with one row for each nest to a table of visits or intervals."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from pathlib import Path

import pandas as pd

from nestlib.errors import InputError, listed
from nestlib.notices import Option, as_argument, note, warning
from nestlib.options import ReadOptions
from nestlib.records.roles import PLACES, known_as, titles_for
from nestlib.records.vocabulary import NAMES
from nestlib.tables import values
from nestlib.tables.header import KNOWN
from nestlib.tables.sheets import only_table, read_tables
from nestlib.tables.table import Table, simplify
from nestlib.tables.text import read_bytes


def join_nests(table: Table, path: Path, options: ReadOptions) -> Table:
    """The records, with their nest's values on every row."""

    def names_in(header: Sequence[str]) -> list[str]:
        name = options.column.get("nest") or options.column.get("box") or ""
        usual = [*known_as("nest", header), *known_as("box", header)]
        return (name and titles_for("nest", name, header)) or usual[:1]

    def score(header: Sequence[str]) -> int:
        return KNOWN * bool(names_in(header))

    sheets = read_tables(read_bytes(path), path.name, score)
    nests = only_table(path.name, [t for t in sheets if t.name != table.name] or sheets, score)
    ours, theirs = names_in(list(table.frame)), names_in(list(nests.frame))
    same = {simplify(title): title for title in nests.frame}
    if ours and all(simplify(title) in same for title in ours):
        theirs = [same[simplify(title)] for title in ours]
    if not ours:
        asked = f"Which column of {table.name} holds the names of the nests? Say so with "
        raise InputError(asked, Option("column", {"nest": "NAME"}), ".")
    if len(ours) != len(theirs):
        raise InputError(
            f"{nests.name} has no column {listed(ours)}. Give its names of nests the same title as"
            f" in {table.name}."
        )
    # Names may be used again in another year or place, which must then be in both tables.
    for title in table.frame:
        name = simplify(title)
        shared = name in (*NAMES["year"], *PLACES) and name in same and title not in ours
        if shared and _keys(nests, theirs).duplicated().any():
            ours = [*ours, title]
            theirs = [*theirs, same[name]]
    own, keys = _keys(table, ours), _keys(nests, theirs)
    nests.refuse(nests.frame[theirs[0]].isna().to_numpy(), f"{theirs[0]} is blank")
    nests.refuse(keys.duplicated(keep=False), "a nest must have only one row here")
    rows = keys.get_indexer(own)
    if not (rows >= 0).any():
        examples = (
            f"They have names such as {own[0]} and {keys[0]}" if len(keys) else "One is empty"
        )
        raise InputError(f"{table.name} and {nests.name} have no nest in common. {examples}.")

    taken = set(map(simplify, table.frame))
    added = {
        f"nests_{title}" if simplify(title) in taken else title: cells.array.take(
            rows, allow_fill=True
        )
        for title, cells in nests.frame.drop(columns=theirs).items()
    }
    joined_by = note(
        "reading",
        f"These columns come from {nests.name}, matched by {listed(theirs)}: {listed(added, 30)}.",
    )
    warnings = [w.worded(as_argument, f"{nests.name}: ") for w in nests.warnings]
    for names, has, lacks, effect in (
        (own[rows < 0].unique(), table, nests, "get no values from that table"),
        (keys.difference(own), nests, table, "are left out"),
    ):
        if len(names):
            text = f"These nests are in {has.name} but not in {lacks.name}, and {effect}:"
            remedy = "Check that each name is spelled one way."
            warnings.append(warning("unmatched-nests", f"{text} {listed(names)}.", remedy))
    return replace(
        table,
        frame=table.frame.assign(**added),
        notes=[*table.notes, joined_by, *nests.notes],
        warnings=[*table.warnings, *warnings],
    )


def _keys(table: Table, titles: list[str]) -> pd.Index:
    """Each row's name as one text. A name left blank is that of the row above, as in a log."""
    parts = (table.frame[title].ffill() for title in titles)
    texts = (
        values.by_category(part, lambda text: text.removesuffix(".0"), "").astype(object)
        for part in parts
    )
    return pd.Index(reduce(lambda first, second: first + " " + second, texts), dtype=object)
