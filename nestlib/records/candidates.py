"""The columns to offer for a role, and the one to suggest. A suggestion is shown, never used."""

import re
from itertools import groupby

import numpy as np
import pandas as pd

from nestlib.records.contents import MOST_FATES, Contents
from nestlib.records.roles import DAYS, FATES, Columns, titles_in
from nestlib.records.vocabulary import NAME_PARTS, mentions
from nestlib.records.words import NOT_COUNTED, meaning_of
from nestlib.tables import values
from nestlib.tables.values import is_date


def candidates(contents: Contents, role: str, taken: Columns) -> list[str]:
    """Every free column whose contents fit the role, in the order of the table."""
    if role == "history":
        return [f"{run[0]}:{run[-1]}" for run in _runs_of_days(contents)]
    used = {title for titles in taken.values() for title in titles if len(titles) == 1}
    used |= {"+".join(titles) for titles in taken.values()}
    used |= {title for parts in contents.parts.values() for title in parts}
    free = [title for title in contents.frame if title not in used and contents.fits(role, title)]
    return [title for title in free if _plausible(contents, role, title, taken)]


def suggestion(contents: Contents, role: str, taken: Columns) -> str | None:
    """The column whose name and contents both speak for the role, if it has no rival."""
    free = candidates(contents, role, taken)
    named = [title for title in free if hints_at(role, title)]
    if role in FATES:
        rivals = {*named, *filter(contents.holds_fates, free)}
        agreed = [t for t in named if contents.holds_fates(t) or contents.is_coded(t)]
    elif role in DAYS:
        # Dates and day numbers cannot be read together.
        settled = {
            contents.kind(taken[other][-1]) for other in DAYS if len(taken.get(other, ())) == 1
        }
        kind = "date" if "date" in (settled or map(contents.kind, free)) else "number"
        filled = [title for title in named if contents.frame[title].notna().mean() > 0.8]
        rivals = set(named)
        agreed = [title for title in filled if contents.kind(title) == kind]
    else:
        rivals, agreed = set(named), named
    return agreed[0] if len(agreed) == len(rivals) == 1 else None


def looking_like_fates(contents: Contents, taken: Columns) -> list[str]:
    """The free columns that hold words for fates, or codes under a name for one."""
    free = [t for t in contents.frame if t not in titles_in(taken) and contents.fits("fate", t)]
    free = [title for title in free if not mentions(title, "something_else")]
    coded = [t for t in free if contents.is_coded(t) and mentions(t, "event")]
    return [t for t in free if t in coded or hints_at("fate", t) or contents.holds_fates(t)]


def hints_at(role: str, title: str) -> bool:
    against = "not_a_visit" if role in DAYS else "something_else"
    return role in NAME_PARTS and mentions(title, role) and not mentions(title, against)


def _plausible(contents: Contents, role: str, title: str, taken: Columns) -> bool:
    """A closer look than `Contents.fits` takes, since here no usual name speaks for the column."""
    if role in ("nest", "box"):
        return _groups_visits(contents, title, taken)
    if role in FATES:
        distinct = len(contents.counts(title))
        few = 1 < distinct <= max(len(contents.frame) / 2, 3)
        few = few or any(map(meaning_of, contents.counts(title).index[:MOST_FATES]))
        repeated = "nest" in taken and contents.fixed_in_nests(title, taken)
        return few and (repeated == (role == "final_fate") or "nest" not in taken)
    if contents.kind(title) == "date":
        return True
    numbers = pd.Series(contents.numbers(title)).dropna()
    whole = (numbers % 0.5 == 0).mean() > 0.9
    if role in DAYS:
        packed = values.packed_dates(set(contents.counts(title).index))
        years, spread = numbers.between(1900, 2100).all(), np.ptp(numbers) >= 7
        return bool(packed or (whole and spread and not years))
    if role in ("eggs", "hatched", "young"):
        return bool(whole and (numbers.between(0, 30) | numbers.isin(NOT_COUNTED)).mean() > 0.9)
    lengths = numbers.between(0, 150).mean() > 0.9 and (numbers > 0).mean() > 0.7
    return bool(lengths) and not numbers_the_rows(contents, title, taken)


def numbers_the_rows(contents: Contents, title: str, taken: Columns) -> bool:
    """Whether it runs 1, 2, 3 in each nest."""
    numbers = pd.Series(contents.numbers(title))
    if "nest" not in taken or not numbers.max() > 3:
        return False
    places = numbers.groupby(contents.nests(taken["nest"])).rank(method="first")
    return bool((numbers == places).mean() > 0.95)


def _groups_visits(contents: Contents, title: str, taken: Columns) -> bool:
    """Whether a column's values come on several rows, but hardly twice on one date."""
    columns = {**taken, "nest": [title]}
    if contents.kind(title) == "date" or len(contents.counts(title)) < 2:
        return False
    return contents.share_alone(columns) < 0.7 and (
        "date" not in taken or contents.share_alone(columns, "date") > 0.8
    )


def _runs_of_days(contents: Contents) -> list[list[str]]:
    """Long runs of columns that have like names, and hold a few codes or words."""

    def stem(title: str) -> str | None:
        if len(contents.counts(title)) > 8 or contents.kind(title) == "date":
            return None
        if is_date(title.removeprefix("X")):
            return "date"
        return re.sub(r"\d+", "#", title) if re.search(r"\d", title) else None

    runs = (list(run) for name, run in groupby(contents.table.frame, stem) if name)
    return [run for run in runs if len(run) >= 8]
