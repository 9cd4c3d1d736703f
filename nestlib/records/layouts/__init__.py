"""The layouts of nest records. Each has one file, and no code elsewhere tests a layout's name.

`logs`, `rows`, `boxes` and `final_fates` hold what several layouts share.
"""

from collections.abc import Mapping, Sequence

from nestlib.errors import InputError, suggest
from nestlib.notices import Option
from nestlib.options import HOLDS, ReadOptions
from nestlib.records.layouts import (
    broods,
    counts,
    end,
    fixed,
    history,
    intervals,
    summary,
    total,
    visits,
    wide,
)
from nestlib.records.layouts.layout import Layout
from nestlib.records.roles import chosen_for, titles_for
from nestlib.records.vocabulary import IN_BROOD_TABLES as IN_BROOD_TABLES
from nestlib.records.vocabulary import NAME_PARTS as NAME_PARTS
from nestlib.records.vocabulary import NAMES
from nestlib.records.vocabulary import is_called as is_called
from nestlib.records.vocabulary import mentions as mentions
from nestlib.tables.header import KNOWN
from nestlib.tables.table import simplify

# Where a table's names make several layouts, the earlier holds more of what was seen.
FILES = summary, intervals, visits, total, end, counts, history, wide, broods, fixed
LAYOUTS = {file.LAYOUT.name: file.LAYOUT for file in FILES}
USUAL = [layout for layout in LAYOUTS.values() if layout.standard is None]


def stated_layout(options: ReadOptions) -> Layout | None:
    """The layout that the user names, or that her `exposure` implies."""
    if options.layout is None:
        return fixed.LAYOUT if options.exposure else None
    named = Option("layout", options.layout)
    if options.layout not in LAYOUTS:
        raise InputError(named, f" is not known. {suggest(options.layout, LAYOUTS)}")
    if options.exposure and LAYOUTS[options.layout] is not fixed.LAYOUT:
        problem = " is for a table that has fates and no days, so it cannot be used with "
        raise InputError(Option("exposure"), problem, named, ". Leave out one of the two.")
    return LAYOUTS[options.layout]


def header_score(header: Sequence[str], chosen: Mapping[str, str]) -> int:
    """KNOWN for names that make a layout; or else the most roles that they fill."""
    header = [title.strip() for title in header[:2000]]
    simple = set(map(simplify, header))

    def filled(role: str) -> bool:
        if (name := chosen_for(role, chosen)) is None:
            return not simple.isdisjoint(NAMES.get(role, ()))
        return bool(titles_for(role, name, header))

    roles = set(filter(filled, HOLDS))
    if not all(layout.lacking(roles) for layout in USUAL):
        return KNOWN
    return max(len(roles.intersection(layout.roles)) for layout in USUAL)
