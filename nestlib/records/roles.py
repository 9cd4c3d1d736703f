"""The roles that columns play in nest records, and the titles that fill them."""

from collections.abc import Mapping, Sequence

from nestlib.errors import InputError, suggest
from nestlib.records.vocabulary import NAMES
from nestlib.tables.table import simplify

Columns = dict[str, list[str]]  # For each role: one title, or the parts of a name, date or history.

VISIT_DAYS = ("date", "start", "first_found", "last_present", "last_checked", "end")
DAYS = (*VISIT_DAYS, "first_egg", "hatch_date")
FATES = ("fate", "status", "final_fate")
AGES = ("age_day1", "first_egg", "age")


def known_as(role: str, header: Sequence[str], names: Sequence[str] | None = None) -> list[str]:
    """The titles that are usual names for a role, or else these `names`, the plainest first."""
    simple = [(simplify(title), title) for title in header]
    names = NAMES.get(role, []) if names is None else names
    return [title for name in names for own, title in simple if own == name]


def titles_for(role: str, name: str, header: Sequence[str]) -> list[str]:
    """The columns that a user means by NAME, A+B or FIRST:LAST; none if they are not all there."""

    def find(part: str) -> str | None:
        near = (title for title in header if simplify(title) == simplify(part))
        return part if part in header else next(near, None)

    if role == "history":
        ends = [find(part.strip()) for part in name.split(":")]
        if len(ends) != 2 or None in ends:
            return []
        return list(header[header.index(ends[0]) : header.index(ends[1]) + 1])
    if title := find(name):
        return [title]
    parts = [find(part.strip()) for part in name.split("+")]
    return [part for part in parts if part] if all(parts) and role in ("nest", "box", *DAYS) else []


def with_nest(columns: Columns) -> Columns:
    """Until its nests are told apart, a box stands for them."""
    return {"nest": columns["box"]} | columns if "box" in columns else columns


def titles_in(columns: Columns) -> set[str]:
    return {title for titles in columns.values() for title in titles}


def as_written(role: str, columns: Columns) -> str:
    """A role's columns as `--column` names them; empty if it has none."""
    titles = columns.get(role, [])
    return f"{titles[0]}:{titles[-1]}" if titles and role == "history" else "+".join(titles)


def chosen_for(role: str, chosen: Mapping[str, str]) -> str | None:
    """The user's name for a role, which she may have given under its twin's."""
    twins = {"fate": "status", "status": "fate", "last_checked": "end" * ("last_present" in chosen)}
    return chosen.get(role, chosen.get(twins.get(role, "")))


def check_chosen(name: str, header: Sequence[str], chosen: Mapping[str, str]) -> None:
    for role, title in chosen.items():
        if title and not titles_for(role, title, header):
            hint = "Write FIRST:LAST." if role == "history" else suggest(title, header)
            raise InputError(f"{name} has no column {title} to use as {role}. {hint}")
