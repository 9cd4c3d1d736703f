"""A log whose rows begin only with the second visit would lose every first interval."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from nestlib.notices import Message
from nestlib.records.applying.draft import Draft
from nestlib.records.proposing.contents import Contents
from nestlib.records.proposing.likely import candidates, hint
from nestlib.records.reading import Question, no_column, which_column
from nestlib.records.words import Fate


def check_beginnings(draft: Draft, contents: Contents) -> Iterator[Question]:
    columns = draft.reading.columns
    if draft.reading.layout != "visits" or "first_found" in draft.options.column:
        return
    if "first_found" in columns or (day := contents.days.get(draft.title("date"))) is None:
        return
    nests, fates = draft.nests[: len(day)], draft.meanings[: len(day)]
    first = day == pd.Series(day).groupby(nests).transform("min").to_numpy()
    failed_at_first = np.sum(first & (fates == Fate.FAILED))
    for title in candidates(contents, "first_found", columns):
        earlier = (day - contents.days[title])[first]
        if hint("first_found", title) > 9 or np.mean((earlier > 0) & (earlier < 40)) < 0.8:
            continue
        chained = contents.chained(nests, title, draft.title("date"))
        if chained or (failed_at_first and hint("first_found", title) < 9):
            asked = f"{title} comes before each nest's first row. Was the nest seen active then?"
            text = Message(asked, " If not, use ", no_column("first_found"), " to ignore it.")
            yield which_column(text, "first_found", title, [])
            return
    many = failed_at_first > max(np.sum(fates == Fate.FAILED) / 4, 2)
    if many and any("date" in question.roles for question in draft.reading.open):
        problem = f"{failed_at_first} nests have failed by their first row."
        yield Question(f"{problem} Give each nest a row for the day it was found.", None)
