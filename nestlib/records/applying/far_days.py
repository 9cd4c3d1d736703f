"""Days that lie far from those of all other nests, and so are probably mistyped.

The rule is ours. The days are cut into groups at each gap that is longer than two months, and
longer than the range of the middle 80% of them. A group of very few nests is far from the rest.
"""

import pandas as pd

from nestlib.errors import listed
from nestlib.notices import doubt
from nestlib.records.draft import Draft

FEWEST = 8  # nests, to show what is usual
LEAST_DAYS = 60
LEAST_YEARS = 2
MOST_NESTS = 2  # in a far group, or in a large study this share of them:
MOST_SHARE = 0.02


def far_from_the_rest(days: pd.Series, least: float = LEAST_DAYS) -> pd.Series:
    """Which of these are far from the rest, given one for each nest."""
    known = days.dropna().sort_values()
    if len(known) < FEWEST:
        return pd.Series(False, days.index)
    usual = known.quantile(0.9, "lower") - known.quantile(0.1, "higher")
    group = (known.diff() > max(least, usual)).cumsum()
    few = group.map(group.value_counts()) <= max(MOST_NESTS, MOST_SHARE * len(known))
    return few.reindex(days.index, fill_value=False)


def warn_of_far_days(draft: Draft, spells: pd.DataFrame) -> None:
    nests = spells.filter(["source", "start", "age", "season"])
    if draft.layout.unit == "visit":  # A log's later dates are checked against its nest's first.
        nests = nests[~spells["nest"].duplicated()]
    far = far_from_the_rest(nests["start"]) | far_from_the_rest(nests["start"] - nests["age"])
    if draft.date_kind == "date" and "season" in nests:
        far |= far_from_the_rest(nests["season"], LEAST_YEARS)
    if far.any():
        rows = listed(draft.table.frame.index[nests["source"][far]])
        text = f"In row {rows}, a date or first egg is far from those of the other nests."
        text += " If it is mistyped, it can distort any effect of date, age or year."
        remedy = "Check for a mistyped day, month or year."
        draft.warnings.append(doubt("far-date", far.sum(), text, remedy))
