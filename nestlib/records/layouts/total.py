"""One row a nest, with all the days that it was at risk, as Mayfield counted them."""

from nestlib.records.draft import Draft
from nestlib.records.layouts.layout import Layout, Spells
from nestlib.records.layouts.rows import check_units, ending_after, found_if_dated


def _spells(draft: Draft) -> Spells:
    length, title = draft.need_numbers("total_exposure"), draft.title("total_exposure")
    draft.flag_long(draft.nests, length, lambda i: f"{title} is {length[i]:g} days")
    draft.note(f"Each failure is assumed to have happened on the last day of its {title}.")
    return ending_after(draft, found_if_dated(draft), length)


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
