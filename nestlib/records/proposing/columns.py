"""The roles that the user's names and the usual names fill, and questions about the rest."""

import re
from collections.abc import Iterator

import pandas as pd

from nestlib.errors import InputError, listed
from nestlib.notices import Message, Option, note
from nestlib.options import HOLDS, ReadOptions
from nestlib.records.candidates import (
    candidates,
    hints_at,
    looking_like_fates,
    numbers_the_rows,
    suggestion,
)
from nestlib.records.contents import Contents
from nestlib.records.layouts.layout import COMMON, Layout
from nestlib.records.reading import Question, Reading, which_column
from nestlib.records.roles import (
    DAYS,
    FATES,
    Columns,
    as_written,
    chosen_for,
    known_as,
    titles_for,
    with_nest,
)
from nestlib.records.vocabulary import is_called, mentions
from nestlib.records.words import CODES, is_known, key
from nestlib.tables.table import simplify
from nestlib.tables.values import by_category


def by_names(contents: Contents, layout: Layout, options: ReadOptions) -> Reading:
    """The columns that the user names, and those whose usual name their cells bear out."""
    header, reading = list(contents.table.frame), Reading(layout=layout.name)
    names = {role: chosen_for(role, options.column) for role in layout.roles}
    columns = {role: titles_for(role, name, header) for role, name in names.items() if name}
    first_needs = [ways[0][0] for ways in layout.ways]
    for role in sorted((role for role in names if names[role] is None), key=_order):
        met = role not in (r for ways in layout.lacking(columns) for way in ways for r in way)
        twin = {"nest": "box", "box": "nest"}.get(role) in columns
        if twin or (met and role not in (*layout.extras, *COMMON)):
            continue
        usual = known_as(role, header, layout.names.get(role))
        free = [title for title in usual if [title] not in columns.values()]
        if role == "count" and layout.unpivot:  # Here it may be the frequency of a radio.
            free = [title for title in free if pd.Series(contents.numbers(title)).median() <= 20]
        if not (titles := _credible(contents, role, role in first_needs, free, with_nest(columns))):
            continue
        first, *others = titles
        columns[role] = contents.titles(first)
        if role in FATES and (options.failed or all(map(is_known, contents.counts(first).index))):
            continue  # Its rivals are compared with it once its words are read.
        if others and role not in (*first_needs, "nest", "box"):
            taken = note("reading", f"{first} is taken as {role}, and not {listed(others)}.")
            reading = reading.plus(notes=[taken])
        elif rivals := [title for title in others if not contents.same(role, first, title)]:
            if role in first_needs and f"{first} #2" in rivals and role == "nest":
                problem = f"two tables seem to stand side by side, each with its {first}"
                raise InputError(f"{contents.table.name}: {problem}. Put one below the other.")
            text = (
                f"Which column is {role}, {HOLDS[role]}? Several columns could be, and their"
                " values differ."
            )
            reading = reading.plus([which_column(text, role, None, [first, *rivals])])
    return reading.plus(columns={role: columns[role] for role in names if role in columns})


def _order(role: str) -> tuple[bool, bool]:
    """A nest's name and its dates come first, because the other columns are judged by them."""
    return role != "nest", role not in ("box", "date")


def ask_for_columns(contents: Contents, layout: Layout, taken: Columns) -> Iterator[Question]:
    """A question for each need that is not met."""
    taken = with_nest(taken)
    for ways in layout.lacking(taken):
        begun = [way for way in ways if way[0] in taken and way[0] not in COMMON]
        roles = [next(role for role in way if role not in taken) for way in begun or ways]
        offered = {role: candidates(contents, role, taken) for role in roles}
        likely = {role: title for role in roles if (title := suggestion(contents, role, taken))}
        role = next(iter(likely), None) or next(filter(offered.get, roles), roles[0])
        text = Message(f"Which column is {role}, {HOLDS[role]}?")
        if not offered[role]:
            text = Message(
                text, " No column seems to fit. If you have no such column, choose another layout."
            )
        for other in roles:
            if other != role and offered[other]:
                option = Option("column", {other: "NAME"})
                text = Message(text, " (If it is ", HOLDS[other], ", use ", option, " instead.)")
        if role == "end":
            both = Option("column", {"end": "FIRST+SECOND"})
            text = Message(text, " (If those dates are split between two columns, use ", both, ".)")
        yield which_column(
            text, role, likely.get(role) if len(likely) == 1 else None, offered[role]
        )


def _credible(
    contents: Contents, role: str, needed: bool, titles: list[str], columns: Columns
) -> list[str]:
    """Those columns with a usual name for a role that the cells do not rule out."""
    if role in DAYS:  # Beside a month, `day` is only a part of the date.
        joined = {name: parts[-1] for name, parts in contents.parts.items() if parts[-1] in titles}
        titles = [*(title for title in titles if title not in joined.values()), *joined]
    fitting = [title for title in titles if contents.fits(role, title)]
    if role in FATES:
        return _credible_fates(contents, role, titles, fitting, columns)
    if role == "year":
        return [t for t in fitting if simplify(t) != "season" or _is_a_year(contents, t, columns)]
    if role == "box" or (role == "nest" and needed):
        # In a log, a name is repeated or else left blank.
        titles = fitting = [t for t in fitting if contents.frame[t].duplicated().any()]
    elif role in DAYS:
        fitting = [title for title in fitting if contents.kind(title) == "date"] or fitting
    elif role in ("eggs", "hatched", "young", "female"):
        return fitting
    elif role == "exposure":
        titles = [title for title in titles if not _is_something_else(contents, title, columns)]
        fitting = [title for title in fitting if title in titles]
    clear = [title for title in fitting if not is_called(title, "vague")] or fitting
    if role == "date" and fitting and "nest" in columns:
        return [*clear, *_other_visit_dates(contents, fitting, columns)]
    if role == "exposure" and fitting and contents.fixed_in_nests(fitting[0], columns):
        return fitting  # It may be the site's exposure to the wind.
    # If nothing fits, the name decides, and the cells are then told as faults.
    return clear or titles[:1]


def _is_something_else(contents: Contents, title: str, columns: Columns) -> bool:
    """A log may have a temperature called t, or an `interval` that only numbers the visits."""
    fit = contents.fits_dates(title, columns)
    unlike_dates = fit and max(fit) < 0.5 and is_called(title, "vague")
    blank = fit and contents.kind(title) == "blank"
    return bool(unlike_dates or blank) or numbers_the_rows(contents, title, columns)


def _credible_fates(
    contents: Contents, role: str, titles: list[str], fitting: list[str], columns: Columns
) -> list[str]:
    def misleads(title: str) -> bool:
        event = mentions(title, "milestone")
        if contents.is_tally(title):  # A count of young.
            return event
        if event and role == "status" and "nest" in columns and contents.is_coded(title):
            # A flag that is raised on the day.
            codes = pd.Series(by_category(contents.frame[title], lambda text: CODES[key(text)]))
            return bool(codes.groupby(contents.nests(columns["nest"])).min().mean() < 0.2)
        return False

    def readable(title: str) -> bool:
        return contents.kind(title) == "number" or any(map(is_known, contents.counts(title).index))

    if "first_found" not in columns:
        # A final fate is written on every row of its nest.
        titles = [title for title in titles if not contents.fixed_in_nests(title, columns)]
        fitting = [title for title in fitting if title in titles]
    if sound := [title for title in fitting if not misleads(title)]:
        return [title for title in sound if readable(title)] or sound
    if titles and looking_like_fates(contents, columns | {role: titles}):
        return []
    return fitting or [title for title in titles if contents.kind(title) != "date"]


def _other_visit_dates(contents: Contents, usual: list[str], columns: Columns) -> list[str]:
    """Dates under other names that change from row to row, and may be those of the visits."""
    vague = all(is_called(title, "vague") for title in usual)
    return [
        title
        for title in contents.frame
        if title not in usual
        and (hints_at("date", title) or (vague and not mentions(title, "not_a_visit")))
        and not mentions(title, "another_visit")
        and contents.kind(title) == "date"
        and contents.frame[title].notna().mean() > 0.9
        and contents.share_alone(columns) < 0.8
        and contents.share_alone({**columns, "date": [title]}, "date") > 0.8
    ]


def _is_a_year(contents: Contents, season: str, columns: Columns) -> bool:
    """A `season` may be early or late, and then a nest's visits run on from one to the next."""
    day = contents.days.get(as_written("date", columns))
    if re.search(r"\d\d", contents.counts(season).index[0]) or day is None or "nest" not in columns:
        return True
    names = [contents.frame[title] for title in columns["nest"]]
    spans = pd.Series(day).groupby([*names, contents.frame[season]]).agg(["min", "max"])
    spans = spans.sort_values("min")
    gaps = (spans["min"] - spans.groupby(level=columns["nest"])["max"].shift()).dropna()
    return gaps.empty or not gaps.between(0, 15, "right").all()
