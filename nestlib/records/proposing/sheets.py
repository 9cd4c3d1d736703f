"""Which sheets of a workbook hold the records."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from nestlib.errors import listed
from nestlib.notices import Message, Option, note
from nestlib.options import CHOOSE, HOLDS
from nestlib.records.candidates import looking_like_fates
from nestlib.records.contents import Contents
from nestlib.records.layouts import USUAL, header_score
from nestlib.records.reading import Question, Reading
from nestlib.records.roles import known_as
from nestlib.tables.header import KNOWN
from nestlib.tables.table import Table, simplify


def choose_sheets(
    name: str, book: list[Table], chosen: dict[str, str], reading: Reading
) -> tuple[list[Table], Reading]:
    """The sheet with records. If another has records too, ask."""
    sheets = {table.sheet: Contents(table) for table in book}
    score = {table.sheet: header_score(list(table.frame), chosen) for table in book}
    titles = {table.sheet: set(map(simplify, table.frame)) for table in book}
    fated = {sheet: score[sheet] >= KNOWN or _has_fates(sheets[sheet]) for sheet in sheets}
    # A sheet that only explains the columns has no column of numbers or dates.
    filled = [sheet for sheet, contents in sheets.items() if _has_values(contents)] or [*sheets]
    first = max(filled, key=lambda sheet: (fated[sheet], score[sheet], -_rank(sheets[sheet])))

    def like_the_first(sheet: str) -> bool:
        return len(titles[sheet] & titles[first]) > 0.7 * len(titles[first]) or not fated[first]

    others = [s for s in filled if s != first and (fated[s] or like_the_first(s))]
    copies = [
        sheet
        for sheet in others
        if _same_records(sheets[first], sheets[sheet])
        or (_rank(sheets[sheet]) > _rank(sheets[first]) and _sums_up(sheets[first], sheets[sheet]))
    ]
    notes = []
    if copies:
        remedy = Message("Choose a sheet with ", Option("sheet"), ".")
        notes.append(note("sheets", f"The same nests are on {listed(copies)}.", remedy))
    if unread := [sheet for sheet in sheets if sheet not in (first, *others)]:
        notes.append(note("sheets", f"No records were seen on sheet {listed(unread)}."))
    reading = reading.plus(notes=notes)
    rivals = [sheet for sheet in sheets if sheet in (first, *others) and sheet not in copies]
    if rivals == [first]:
        return [sheets[first].table], reading

    asked = f"Which sheets of {name} hold the records: {listed(rivals, 30)}?"
    text = Message(asked, " Choose one, or several to pool, with ", Option("sheet", "NAME"), ".")
    names = sorted(titles[first])
    rows = pd.concat(_rows(sheets[sheet], names).drop_duplicates() for sheet in rivals)
    if odd := next((sheet for sheet in rivals if titles[sheet] != titles[first]), None):
        differing = f"{first} and {odd} differ in {listed(sorted(titles[odd] ^ titles[first]), 6)}"
        text = Message(text, f" First give the columns the same names: {differing}.")
    elif rows.duplicated().mean() < 0.05:
        question = Question(text, {"sheet": rivals}, likely="all of them")
        return [sheets[sheet].table for sheet in rivals], reading.plus([question])
    else:
        text = Message(text, " Some hold the same rows.")
    return [sheets[first].table], reading.plus([Question(text, {"sheet": [CHOOSE]})])


def _rank(sheet: Contents) -> int:
    """The place of the first layout that its names make. The earlier hold more of what was seen."""
    roles = [role for role in HOLDS if known_as(role, list(sheet.table.frame))]
    return [*(not layout.lacking(roles) for layout in USUAL), True].index(True)


def _has_values(sheet: Contents) -> bool:
    return any(sheet.kind(title) in ("number", "date") for title in sheet.frame)


def _has_fates(sheet: Contents) -> bool:
    """Whether it has fates beside days, and not once each as a key to the codes has them."""
    likely = [t for t in looking_like_fates(sheet, {}) if sheet.kind(t) == "number"]
    fates = [title for title in sheet.frame if title in likely or sheet.holds_fates(title)]
    return any(sheet.counts(title).max() > 1 and set(sheet.days) - {title} for title in fates)


def _same_records(first: Contents, other: Contents) -> bool:
    if _rank(first) == len(USUAL):
        return False
    needs = USUAL[_rank(first)].needed
    names = [simplify(t) for role in needs for t in known_as(role, list(first.table.frame))[:1]]
    ours, theirs = (sorted(map(tuple, _rows(s, names).dropna().to_numpy())) for s in (first, other))
    return ours == theirs != []


def _sums_up(first: Contents, other: Contents) -> bool:
    """Whether it tells of the first sheet's nests: in a row each, or on the same dates."""
    frame, other_frame = first.table.frame, other.table.frame
    if not (named := known_as("nest", list(frame))):
        return False
    nests = set(frame[named[0]].dropna())
    columns = (cells.dropna() for _, cells in other_frame.items())
    if not any(set(cells) <= nests and len(cells) > 1 for cells in columns):
        return False
    ours, theirs = (
        np.concatenate([[], *(days for t, days in sheet.days.items() if sheet.kind(t) == "date")])
        for sheet in (first, other)
    )
    if len(ours) and len(theirs):
        near = (theirs > np.nanmin(ours) - 60) & (theirs < np.nanmax(ours) + 60)
        return bool(near.mean() > 0.3)
    return len(other_frame) <= len(nests) < len(frame)


def _rows(sheet: Contents, names: Sequence[str]) -> pd.DataFrame:
    """These columns by their simple names; blank if the sheet lacks one."""
    frame = sheet.table.frame.rename(columns=simplify)
    return frame.loc[:, ~frame.columns.duplicated()].reindex(columns=names).astype(object)
