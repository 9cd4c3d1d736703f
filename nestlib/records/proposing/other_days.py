"""An unused column of days that may be visits to the nests."""

import numpy as np
import pandas as pd

from nestlib.notices import Message, Notice, note
from nestlib.records.candidates import hints_at
from nestlib.records.draft import Draft
from nestlib.records.in_order import gaps
from nestlib.records.reading import Question, no_column, which_column
from nestlib.records.roles import VISIT_DAYS
from nestlib.records.vocabulary import mentions
from nestlib.records.words import Fate

NEAR = 40  # days. A date that is further from a nest's own days is about something else.
OTHER_YEAR = 250  # days
MOST = 0.8  # of the nests


def days_watched(draft: Draft) -> pd.DataFrame:
    """For the rows in the draft's contents: each column of days that is read as a visit."""
    contents = draft.contents
    titles = [draft.title(role) for role in VISIT_DAYS if role in draft.roles]
    days = {title: contents.days[title] for title in titles if title in contents.days}
    return pd.DataFrame(days, contents.frame.index, dtype=float)


def missed_visit(draft: Draft, title: str) -> Question | Notice | None:
    """A question if the first interval of each nest seems to be lost, or else a note."""
    contents = draft.contents
    if title not in contents.days:
        return None
    watched = days_watched(draft)
    alike = all(contents.kind(used) == contents.kind(title) for used in watched)
    if watched.empty or not alike or any(contents.same("date", title, used) for used in watched):
        return None
    if "exposure" in draft.roles:  # The other end of each interval.
        length = draft.numbers("exposure")[: len(watched)]
        watched["other end"] = watched.iloc[:, -1] + length * (-1) ** draft.reading.dated_at_end

    nests = draft.nests[: len(watched)]
    own = pd.Series(contents.days[title]).groupby(nests)
    first = watched.min(axis=1).groupby(nests).min()
    joined = title in draft.table.origins and contents.kind(title) == "date"
    if joined and ((first - own.min()).abs() > OTHER_YEAR).mean() >= MOST:
        text = f"{title} is not in the year of the visits."
        return note("not-used", text, "Check that the table of nests belongs with them.")
    if mentions(title, "not_a_visit"):
        return None
    before = (first - own.min()).between(0, NEAR, "neither")
    after = (own.max() - watched.max(axis=1).groupby(nests).max()).between(0, NEAR, "neither")
    named = mentions(title, "beginning")
    if contents.kind(title) == "number" and not named and not _rise_together(first, own.min()):
        return None  # It only lies in the same range as the day numbers.

    if before.mean() >= MOST and "first_found" not in draft.options.column:
        text = f"{title} comes before each nest's first day in the records."
        can_add = draft.layout.unit == "visit" and "first_found" in draft.layout.roles
        if can_add and named + _signs_of_a_lost_interval(draft, first, first - own.min()) >= 2:
            asked = f"{text} Was the nest seen active then? If not, use "
            asked = Message(asked, no_column("first_found"), " to ignore it.")
            likely = title if hints_at("first_found", title) else None
            return which_column(asked, "first_found", likely, [title])
    elif after.mean() >= MOST:
        text = f"{title} comes after each nest's last day in the records."
    else:
        return None
    return note("not-used", f"{text} If it is the day of a visit, some exposure is left out.")


def _rise_together(one: pd.Series, other: pd.Series) -> bool:
    pairs = pd.DataFrame({"one": one, "other": other})
    return bool(pairs.corr(min_periods=5).iloc[0, 1] > 0.7)


def _signs_of_a_lost_interval(draft: Draft, first: pd.Series, lead: pd.Series) -> int:
    """A nest has already failed at its first visit; or `lead` is like the days between visits."""
    day = draft.contents.days[draft.title("date")]
    nests, failed = draft.nests[: len(day)], draft.failed[: len(day)]
    if not draft.has_own_words:  # Among counts, a nest that is empty at first seems unfinished.
        failed = failed | (draft.meanings[: len(day)] == Fate.BUILDING)
    failed_at_first = (failed & (day == first[nests].to_numpy())).any()
    order = np.lexsort((day, nests))
    between = pd.Series(gaps(nests[order], day[order]))
    shortest, longest = between[np.isfinite(between)].quantile([0.05, 0.95])
    return int(failed_at_first) + int(lead.between(shortest, longest).mean() >= MOST)
