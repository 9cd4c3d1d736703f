"""The roles that the user's names and the usual names fill, where the cells bear them out."""

import re

import pandas as pd

from nestlib.errors import InputError, listed
from nestlib.notices import note
from nestlib.options import HOLDS
from nestlib.records import roles
from nestlib.records.proposing.contents import Contents
from nestlib.records.proposing.likely import hint, likely_columns
from nestlib.records.reading import Reading, which_column
from nestlib.records.roles import DAYS, LAYOUTS, VAGUE, Columns, chosen_for, known_as, titles_for
from nestlib.records.words import CODES, key, meaning_of
from nestlib.tables.table import simplify
from nestlib.tables.values import by_category


def by_names(contents: Contents, layout: str, chosen: dict[str, str]) -> Reading:
    header, needs = list(contents.table.frame), LAYOUTS[layout].needs
    names = {role: chosen_for(role, chosen) for role in LAYOUTS[layout].roles}
    columns = {role: titles_for(role, name, header) for role, name in names.items() if name}
    reading = Reading(layout=layout)
    if layout == "visits":  # It adds visits, so it is never taken by its name alone.
        names["first_found"] = names["first_found"] or ""
    for role in sorted((role for role in names if names[role] is None), key=lambda r: r != "nest"):
        free = [title for title in known_as(role, header) if [title] not in columns.values()]
        if not (titles := _credible(contents, role, role in needs, free, columns)):
            continue
        first, *others = titles
        columns[role] = contents.titles(first)
        if not others or role in ("fate", "status"):  # Rival fates are compared once they are read.
            continue
        if role not in needs:
            taken = note("reading", f"{first} is taken as {role}, and not {listed(others)}.")
            reading = reading.plus(notes=[taken])
        elif rivals := [title for title in others if not contents.same(role, first, title)]:
            if role == "nest" and f"{first} #2" in rivals:
                problem = f"two tables seem to stand side by side, each with its {first}"
                raise InputError(f"{contents.table.name}: {problem}. Put one below the other.")
            text = f"Which is {role}, {HOLDS[role]}? These columns differ."
            reading = reading.plus([which_column(text, role, None, [first, *rivals])])
    return reading.plus(columns={role: columns[role] for role in names if role in columns})


def _credible(
    contents: Contents, role: str, needed: bool, titles: list[str], columns: Columns
) -> list[str]:
    """Those columns with a usual name for a role that the cells do not rule out."""
    if role == "date":  # Beside a month, `day` is only a part of the date.
        joined = {name: parts[-1] for name, parts in contents.parts.items() if parts[-1] in titles}
        titles = [*(title for title in titles if title not in joined.values()), *joined]
    fitting = [title for title in titles if contents.fits(role, title)]
    if role in ("fate", "status"):
        return _credible_fates(contents, role, titles, fitting, columns)
    if role == "year":
        return [t for t in fitting if simplify(t) != "season" or _is_a_year(contents, t, columns)]
    if role == "nest" and needed:  # In a log, a name is repeated or else left blank.
        titles = fitting = [t for t in fitting if contents.frame[t].duplicated().any()]
    elif role in DAYS:
        fitting = [title for title in fitting if contents.kind(title) == "date"] or fitting
    elif role in ("eggs", "young", "female"):
        return fitting
    clear = [title for title in fitting if simplify(title) not in VAGUE] or fitting
    if role == "date" and fitting and "nest" in columns:
        return [*clear, *_other_visit_dates(contents, fitting, columns)]
    if role == "exposure" and fitting and _fixed_in_nests(contents, fitting[0], columns):
        return fitting  # It may be the site's exposure to the wind.
    # If nothing fits, the name decides, and the cells are then told as faults.
    return clear or titles[:1]


def _credible_fates(
    contents: Contents, role: str, titles: list[str], fitting: list[str], columns: Columns
) -> list[str]:
    def misleads(title: str) -> bool:
        event = re.search("fledg|hatch", simplify(title))
        if contents.is_tally(title):  # A count of young.
            return bool(event)
        if event and role == "status" and "nest" in columns and contents.is_coded(title):
            # A flag that is raised on the day.
            codes = pd.Series(by_category(contents.frame[title], lambda text: CODES[key(text)]))
            return bool(codes.groupby(contents.nests(columns["nest"])).min().mean() < 0.2)
        # The final fate, written on every row of its nest.
        return "first_found" not in columns and _fixed_in_nests(contents, title, columns)

    def readable(title: str) -> bool:
        texts = contents.counts(title).index
        numeric = contents.kind(title) == "number"
        return numeric or any(meaning_of(text) or key(text) in CODES for text in texts)

    if sound := [title for title in fitting if not misleads(title)]:
        return [title for title in sound if readable(title)] or sound
    if titles and likely_columns(contents, [role], columns | {title: [title] for title in titles}):
        return []
    return fitting or [title for title in titles if contents.kind(title) != "date"]


def _fixed_in_nests(contents: Contents, title: str, columns: Columns) -> bool:
    """Whether it varies between nests that have several rows, but never within one."""
    if "nest" not in columns or contents.share_alone(columns) > 0.5:
        return False
    cells, nests = contents.frame[title], contents.nests(columns["nest"])
    return bool(cells.groupby(nests).nunique().max() == 1 < cells.nunique())


def _other_visit_dates(contents: Contents, usual: list[str], columns: Columns) -> list[str]:
    """Dates under other names that change from row to row, and may be those of the visits."""
    vague = all(simplify(title) in VAGUE for title in usual)
    return [
        title
        for title in contents.frame
        if title not in usual
        and (hint("date", title) == 0 or (vague and hint("date", title) < 10))
        and not re.search("prev|last|next|first", simplify(title))
        and contents.kind(title) == "date"
        and contents.frame[title].notna().mean() > 0.9
        and contents.share_alone(columns) < 0.8
        and contents.share_alone({**columns, "date": [title]}, "date") > 0.8
    ]


def _is_a_year(contents: Contents, season: str, columns: Columns) -> bool:
    """A `season` may be early or late, and then a nest's visits run on from one to the next."""
    day = contents.days.get(roles.as_written("date", columns))
    if re.search(r"\d\d", contents.counts(season).index[0]) or day is None or "nest" not in columns:
        return True
    names = [contents.frame[title] for title in columns["nest"]]
    spans = pd.Series(day).groupby([*names, contents.frame[season]]).agg(["min", "max"])
    spans = spans.sort_values("min")
    gaps = (spans["min"] - spans.groupby(level=columns["nest"])["max"].shift()).dropna()
    return gaps.empty or not gaps.between(0, 15, "right").all()
