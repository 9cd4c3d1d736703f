"""One row a nest, with all the days that it was at risk, as Mayfield counted them."""

import numpy as np

from nestlib.records.draft import Draft
from nestlib.records.layouts.layout import Layout, Spells
from nestlib.records.layouts.rows import check_units, ending_after


def _spells(draft: Draft) -> Spells:
    length, title = draft.need_numbers("total_exposure"), draft.title("total_exposure")
    draft.flag_long(draft.nests, length, lambda i: f"{title} is {length[i]:g} days")
    draft.note(f"Each failure is assumed to have happened on the last day of its {title}.")
    found = draft.days.get("first_found", length * np.nan)
    if np.isnan(found[draft.sound]).any():  # Dates are an extra here, so no nest is lost for one.
        draft.dates, found = None, length * np.nan
    return ending_after(draft, found, length)


LAYOUT = Layout(
    name="total",
    description="one row per nest, with its whole exposure",
    row="One nest, with all the days that it was watched.",
    example="6 days, failed",
    needs=("total_exposure", "fate"),
    extras=("nest", "count", "first_found"),
    unit="nest",
    ending="day",
    spells=_spells,
    check=lambda draft: check_units(draft.title("total_exposure")),
)
