"""Settling what one row holds, or asking."""

from itertools import chain, combinations, product

from nestlib.notices import Message, Option, joined
from nestlib.options import CHOOSE, ReadOptions
from nestlib.records.candidates import candidates
from nestlib.records.contents import Contents
from nestlib.records.identity import are_names
from nestlib.records.layouts import LAYOUTS
from nestlib.records.layouts.layout import COMMON, Layout
from nestlib.records.proposing.columns import by_names
from nestlib.records.reading import Question, Reading
from nestlib.records.roles import Columns, chosen_for, known_as, with_nest
from nestlib.records.vocabulary import is_called
from nestlib.tables.table import simplify


def settle_layout(contents: Contents, options: ReadOptions) -> Reading:
    """The layout that the columns' names make, with those columns; or else the one question."""
    chosen = options.column
    stated = {role for role, title in chosen.items() if title} - {"nest", "date"}

    def uses(layout: Layout) -> int:
        """How many of the user's names it has a use for."""
        names = {chosen_for(role, chosen) for role in layout.roles}
        return sum(chosen[role] in names for role in stated)

    def is_named(layout: Layout) -> bool:
        titles = set(map(simplify, contents.frame))
        standard = layout.standard is None or len(titles.intersection(layout.standard)) > 1
        return standard and not layout.lacking(found[layout].columns)

    most = max(map(uses, LAYOUTS.values()))
    found = {la: by_names(contents, la, options) for la in LAYOUTS.values() if uses(la) == most}
    whole = list(filter(is_named, found))
    whole.sort(key=lambda layout: -len(stated.intersection(layout.needed).difference(COMMON)))
    whole = [
        layout for layout in whole if _allowed(contents, layout, found[layout].columns)
    ] or whole
    doubt = whole[0].doubt(contents, with_nest(found[whole[0]].columns), chosen) if whole else ""
    if (whole and not doubt) or (len(found) == 1 and not whole):
        return found[(whole or list(found))[0]]
    possible = [
        layout for layout in found if layout in whole[:1] or _possible(contents, layout, options)
    ]
    if not possible:
        row = Option("header", "ROW")
        doubt = Message("No layout seems to fit. If the titles are in another row, use ", row, ".")
    return Reading(open=(_what_is_a_row(possible or list(found), doubt),))


def _what_is_a_row(layouts: list[Layout], doubt: str) -> Question:
    lines: list[str] = [Message("What does one row hold?", " " * bool(doubt), doubt)]
    for layout in layouts:
        lines.append(Message(Option("layout", layout.name), f": {layout.row}"))
        lines.append(Message("    For example: ", layout.example))
    names = [layout.name for layout in layouts]
    return Question(joined("\n       ", lines), {"layout": CHOOSE}, names)


def _allowed(contents: Contents, layout: Layout, columns: Columns) -> bool:
    """A log may repeat its nest's own dates on every row, but that does not make a row a nest."""
    dated = "first_found" if "first_found" in layout.roles else "first_egg"
    named_rows = layout.unit == "nest" and "nest" in columns
    repeated = named_rows and contents.share_alone(columns, dated) < 0.5
    return layout.allowed(columns) and not repeated


def _possible(contents: Contents, layout: Layout, options: ReadOptions) -> bool:
    """Whether a row can be what the layout says, and each needed role has a column of its own."""
    if not layout.offered(contents):
        return False
    if layout.unpivot:
        if (long := layout.unpivot(contents.table)) is contents.table:
            return False
        contents = Contents(long, options.dates)
    names = [t for t in known_as("nest", list(contents.frame)) if not is_called(t, "vague")]
    once_each = bool(names) and all(contents.frame[title].is_unique for title in names)
    if once_each and (layout.unit == "interval" or layout.needed[0] == "nest"):
        return False
    names = [title for title in names if are_names(contents.frame[title].dropna())]
    if layout.unit == "nest" and names and all(map(contents.revisited, names)):
        return False
    # A usual name may yet be wrong, so only the nest's own column is kept from the other roles.
    columns = by_names(contents, layout, options).columns
    nest = {role: columns[role] for role in columns.keys() & {"nest"}}
    fitting = {
        role: {*candidates(contents, role, nest), *columns.get(role, [])[:1]}
        for role in layout.needed
    }
    return any(_can_fill(set(chain(*ways)), fitting) for ways in product(*layout.ways))


def _can_fill(roles: set[str], fitting: dict[str, set[str]]) -> bool:
    """Hall's condition: any n of the roles have at least n columns between them."""
    groups = (group for n in range(len(roles)) for group in combinations(roles, n + 1))
    return all(
        len(set().union(*(fitting[role] for role in group))) >= len(group) for group in groups
    )
