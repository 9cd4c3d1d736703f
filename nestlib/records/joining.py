"""Joining a table with one row for each nest to a table of visits or intervals."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from pathlib import Path

import numpy as np
import pandas as pd

from nestlib.errors import InputError, listed
from nestlib.notices import Notice, Option, as_argument, doubt, note, warning
from nestlib.options import ReadOptions
from nestlib.records import identity
from nestlib.records.roles import known_as, titles_for
from nestlib.tables import values
from nestlib.tables.header import KNOWN
from nestlib.tables.sheets import only_table, read_tables
from nestlib.tables.table import Table, simplify
from nestlib.tables.text import read_bytes

UNIX_DAY = 719_163  # The ordinal of 1 January 1970.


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
    nests.refuse(nests.frame[theirs[0]].isna().to_numpy(), f"{theirs[0]} is blank")
    shared = identity.shared_keys(table.frame, nests.frame)
    shared = {title: other for title, other in shared.items() if title not in ours}
    own, keys = _names(table, ours), _names(nests, theirs)
    own, keys, rows = _match(table, nests, own, keys, shared, options)
    matched_by = listed([*theirs, *shared.values()])
    if not (rows >= 0).any():
        examples = f"Their nests include {own[0]} and {keys[0]}" if len(keys) else "One is empty"
        raise InputError(
            f"{table.name} and {nests.name} have no nest in common, by {matched_by}. {examples}."
            " Check that they belong together, and that both write these columns the same way."
        )

    taken = set(map(simplify, table.frame))
    others = nests.frame.drop(columns=theirs)
    titles = {title: f"nests_{title}" if simplify(title) in taken else title for title in others}
    added = {
        titles[title]: cells.array.take(rows, allow_fill=True) for title, cells in others.items()
    }
    joined_by = note(
        "reading",
        f"These columns come from {nests.name}, matched by {matched_by}: {listed(added, 30)}.",
    )
    origins = pd.Series(np.append(nests.frame.index, -1)[rows], table.frame.index, name=nests.name)
    unused = ~np.isin(np.arange(len(keys)), rows)
    titles |= dict(zip([*theirs, *shared.values()], [*ours, *shared], strict=True))
    warnings = [w.worded(as_argument, f"{nests.name}: ") for w in nests.warnings]
    warnings += _check_belonging(table, nests, rows, shared, options)
    for names, has, lacks, effect in (
        (own[rows < 0].unique(), table, nests, "get no values from that table"),
        (keys[unused], nests, table, "are left out"),
    ):
        if len(names):
            text = f"These nests are in {has.name} but not in {lacks.name}, and {effect}:"
            remedy = "Check that each name is spelled one way."
            text += f" {listed(names, 5)}. If they fared differently, the result is biased."
            warnings.append(doubt("unmatched-nests", len(names), text, remedy))
    return replace(
        table,
        frame=table.frame.assign(**added),
        origins=dict.fromkeys(added, origins),
        unmatched=nests.frame[unused].rename(columns=titles),
        notes=[*table.notes, joined_by, *nests.notes],
        warnings=[*table.warnings, *warnings],
    )


def _match(
    table: Table,
    nests: Table,
    own: pd.Index,
    keys: pd.Index,
    shared: dict[str, str],
    options: ReadOptions,
) -> tuple[pd.Index, pd.Index, np.ndarray]:
    """The names in both tables with their keys added, and each record's row in `nests`, or -1."""
    names = identity.numbered(own)
    compared = []
    for title, other in shared.items():
        ours, theirs = table.frame[title], nests.frame[other]
        needed = keys.has_duplicates
        if needed:  # A blank is then the value above, as when a year heads its block of rows.
            ours, theirs = ours.ffill(), theirs.ffill()
        ours, theirs = identity.key_values(ours, names), identity.labels(theirs)
        is_year = title not in identity.places_in([title])
        if is_year and (date := _dates(table, options)) is not None:
            ours = pd.Series(identity.starting_years(ours.to_numpy(), names, date), dtype=object)
        if needed:
            own, keys = _with_key(own, ours), _with_key(keys, theirs)
        else:
            compared.append((ours, theirs, is_year))
    nests.refuse(keys.duplicated(keep=False), "a nest must have only one row here")
    rows = keys.get_indexer(own)
    for ours, theirs, is_year in compared:
        pairs = pd.DataFrame({"ours": ours, "theirs": theirs.reindex(rows).array}).dropna()
        if (is_year and _are_years(ours) and _are_years(theirs)) or not _recoded(pairs):
            rows[pairs.index[pairs["ours"] != pairs["theirs"]]] = -1
        own, keys = _with_key(own, ours), _with_key(keys, theirs)
    return own, keys, rows


def _recoded(pairs: pd.DataFrame) -> bool:
    """Whether the tables have their own words for the same places, such as North and N."""
    pairs = pairs.drop_duplicates()
    one_to_one = pairs["ours"].is_unique and pairs["theirs"].is_unique
    return bool(one_to_one and not pairs["ours"].isin(pairs["theirs"]).any())


def _are_years(cells: pd.Series) -> bool:
    return all(text.isdecimal() and len(text) == 4 for text in cells.dropna().unique())


def _check_belonging(
    table: Table, nests: Table, rows: np.ndarray, shared: dict[str, str], options: ReadOptions
) -> Iterator[Notice]:
    """Nests that match by name may still be those of another year or place."""
    same = {simplify(title): title for title in table.frame}
    same |= {simplify(other): title for title, other in shared.items()}
    for other, cells in nests.frame.items():
        theirs = identity.labels(cells).reindex(rows).reset_index(drop=True)
        title = same.get(simplify(other))
        differs, here = False, ""
        if title and table.frame[title].nunique() == 1:
            ours = identity.labels(table.frame[title]).dropna().iloc[0]
            differs = (theirs.notna() & (theirs != ours)).sum() > np.sum(rows >= 0) / 2
            here = f"{title} is {ours}"
        elif not title and known_as("year", [other]) and _are_years(theirs):
            differs = _in_other_years(theirs.astype(float).to_numpy(), _dates(table, options))
            here = "some have dates in another year"
        if differs:
            text = (
                f"For nests of the same name, {other} is {listed(theirs.dropna().unique(), 3)} in"
                f" {nests.name}, but {here} in {table.name}. They are taken as the same nests,"
                " so they may have the wrong fates and covariates."
            )
            yield warning("unmatched-nests", text, "Check that the tables belong together.")


def _in_other_years(years: np.ndarray, date: np.ndarray | None) -> bool:
    """A season that runs over the new year may be named after either year."""
    if date is None:
        return False
    visits = pd.DatetimeIndex(pd.to_datetime(date - UNIX_DAY, unit="D", errors="coerce"))
    allowed = int(visits.month.isin([12, 1]).any())
    return bool((np.abs(years - visits.year) > allowed).any())


def _dates(table: Table, options: ReadOptions) -> np.ndarray | None:
    """The date of each visit, if that is clear before the table has a reading."""
    header = list(table.frame)
    titles = titles_for("date", options.column.get("date") or "", header)
    if not (titles := titles or known_as("date", header)[:1]):
        return None
    try:
        dates = table.dates([titles], options.dates)
    except InputError:  # It is asked about later.
        return None
    return dates.days[0] if dates.kind == "date" else None


def _with_key(names: pd.Index, key: pd.Series) -> pd.Index:
    return names + np.where(key.isna(), "", " " + key.astype(str)).astype(object)


def _names(table: Table, titles: list[str]) -> pd.Index:
    """Each row's name as one text. A name left blank is that of the row above, as in a log."""
    parts = (table.frame[title].ffill() for title in titles)
    texts = (
        values.by_category(part, lambda text: text.removesuffix(".0"), "").astype(object)
        for part in parts
    )
    return pd.Index(reduce(lambda first, second: first + " " + second, texts), dtype=object)
