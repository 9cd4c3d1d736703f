"""Columns that have the right name, but may count or measure something else."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from nestlib.errors import listed
from nestlib.notices import Message, Notice, Option, warning
from nestlib.records.applying.draft import Draft
from nestlib.records.reading import Question, no_column, which_column
from nestlib.records.words import Fate
from nestlib.tables.table import simplify

VISIT = r"(?i)^(vis|check|survey|obs|occ|round|week)[a-z]*[ ._]?\d{1,2}$"


def check_amounts(draft: Draft) -> Iterator[Question | Notice]:
    """Questions, and warnings."""
    if {"count", "nest"} <= draft.roles.keys() and "count" not in draft.options.column:
        title = draft.title("count")  # Or it counts eggs, or is a radio's frequency.
        if simplify(title) == "count" or pd.Series(draft.table.numbers(title)).median() > 20:
            text = f"Does {title} count nests, or something in them? If not nests, use "
            asked = Message(text, no_column("count"), " to ignore it.")
            yield which_column(asked, "count", None, [title])
    if visits := [t for t in draft.roles.get("history", ()) if re.search(VISIT, t)]:
        yield warning(
            "visits-read-as-days",
            f"{listed(visits, 3)} are read as days. If they number visits that were not daily,"
            " survival is far too low.",
            "Give each visit a row, with nest, date and status.",
        )
    for role in draft.roles.keys() & {"exposure", "total_exposure"}:
        if re.search(r"(?i)hour|(\b|_)(h|hrs?|min(ute)?s?|weeks?)\b", draft.title(role)):
            yield Question(f"{draft.title(role)} must be in days. Convert it, and rename it.", None)
    if {"exposure", "date", "nest"} <= draft.roles.keys() and _failures_halved(draft):
        text = f"For a failure, {draft.title('exposure')} is half the days between the dates."
        remedy = "Give the whole interval: the likelihood allows for not knowing the day."
        yield Question(f"{text} {remedy}", None)
    for title, column in draft.table.frame.items():
        if simplify(title) == "species" and column.nunique() > 1 and not draft.options.where:
            text = f"{column.nunique()} kinds of {title} are pooled."
            yield warning("pooled-species", text, "To choose one, use ", Option("where"), ".")


def _failures_halved(draft: Draft) -> bool:
    order = np.lexsort((draft.days["date"], draft.nests))
    step = np.diff(draft.days["date"][order])
    telling = (np.diff(draft.nests[order]) == 0) & (step > 1) & draft.reading.dated_at_end
    share = draft.numbers("exposure")[order[1:]][telling] / step[telling]
    failed = draft.meanings[order[1:]][telling] == Fate.FAILED
    if failed.sum() < 3 or failed.all():
        return False
    return bool(np.mean(share[failed] == 0.5) > 0.8 and np.mean(share[~failed] == 1) > 0.8)
