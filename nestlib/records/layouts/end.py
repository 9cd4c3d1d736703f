"""One row a nest, with the day it was found and the very day that it ended."""

import numpy as np

from nestlib.records.candidates import candidates, hints_at
from nestlib.records.contents import Contents
from nestlib.records.draft import Draft
from nestlib.records.layouts.layout import Chosen, Layout, Spells
from nestlib.records.layouts.rows import ending_after, story
from nestlib.records.roles import Columns, as_written, known_as
from nestlib.records.words import Fate


def _spells(draft: Draft) -> Spells:
    known = draft.meanings != Fate.UNKNOWN
    draft.use_times(lambda days: draft.failed & (days["end"] == days["first_found"]))
    found = draft.need_days("first_found", where=known)
    length = np.nan_to_num(draft.need_days("end", where=known) - found)
    remedy = "Correct the dates." + draft.new_year_hint
    draft.flag(length < 0, story(draft, "first_found", "but", "end"), remedy)
    draft.flag_long(draft.nests, length, story(draft, "first_found", "and", "end"))
    draft.note(
        f"Each failure is assumed to have happened in the last day before {draft.title('end')}. If"
        " that is only the day you noticed it, survival is too high. In that case, also give the"
        " last active day."
    )
    return ending_after(draft, found, length)


def _doubt(contents: Contents, columns: Columns, chosen: Chosen) -> str:
    if chosen.get("end"):
        return ""
    found, end = as_written("first_found", columns), as_written("end", columns)
    if "nest" in columns and contents.chained(contents.nests(columns["nest"]), found, end):
        return f"A nest's rows follow each other, from {found} to {end}."
    usual = known_as("last_present", list(contents.frame))
    for title in candidates(contents, "last_present", columns):
        last_active = title in usual or hints_at("last_present", title)
        if last_active and contents.frame[title].notna().mean() >= 0.8:
            return (
                f"The table also has {title}, so {end} may be only the day on which the end was"
                " noticed."
            )
    return ""


LAYOUT = Layout(
    name="end",
    description="one row per nest, with the day it ended",
    row="One nest, with the exact day on which it failed or succeeded.",
    example="found 1 May, ended 7 May, failed",
    needs=("first_found", "end", "fate"),
    extras=("nest", "count"),
    unit="nest",
    ending="day",
    spells=_spells,
    doubt=_doubt,
)
