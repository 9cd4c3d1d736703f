"""Nest boxes and burrows, which are checked whether they are in use or not."""

import numpy as np
import pandas as pd

from nestlib.records.draft import Draft
from nestlib.records.roles import AGES
from nestlib.records.words import Fate, stage_in
from nestlib.tables.values import by_category

LONGEST_GAP = 21  # days. After a longer one, a new nest's age is taken as unknown.


def boxes_into_nests(draft: Draft) -> Draft:
    """Each run of occupied visits is a nest, which ends at the next visit that was clear."""
    if "box" not in draft.roles:
        return draft
    order = np.lexsort((draft.meanings, draft.days["date"], draft.places))
    stage = by_category(draft.fate_words, stage_in, None)
    visits = {
        "day": draft.days["date"],
        "fate": draft.meanings,
        "young": 1.0 * (stage == "nestling"),
    }
    now, box = pd.DataFrame(visits).iloc[order], draft.places[order]
    faulty = (now["fate"] == Fate.UNREAD) | now["day"].isna() | ~draft.sound[order]
    before = now.mask(faulty | (now["fate"] == Fate.UNKNOWN), axis=0).groupby(box).ffill()
    before = before.groupby(box).shift()
    gap = (now["day"] - before["day"]).to_numpy()

    occupied = (now["fate"] == Fate.ALIVE).to_numpy()
    was_occupied = (before["fate"] == Fate.ALIVE).to_numpy() & (gap <= draft.options.max_interval)
    laid_again = (
        occupied & was_occupied & (before["young"] == 1).to_numpy() & (stage[order] == "egg")
    )
    begins = occupied & (~was_occupied | laid_again)
    # A visit that finds the next nest begun also shows that the last one is over.
    building = was_occupied & (now["fate"] == Fate.BUILDING).to_numpy()
    ends_last = (laid_again | building) & bool(draft.ended_words)
    own = occupied | (was_occupied & ~building) | faulty.to_numpy()
    rows = np.concatenate([np.flatnonzero(own), np.flatnonzero(ends_last)])
    number = pd.Series(begins).groupby(box).cumsum().to_numpy()
    number = np.concatenate([number[own], (number - begins)[ends_last]])

    text = (
        f"Consecutive visits that found a {draft.title('box')} occupied count as one nest"
        f" ({begins.sum():,} in all). Deserted eggs count as an active nest, unless a status says"
        " that it failed."
    )
    nests = draft.changed(draft.table.take(order[rows]), text)
    words = by_category(nests.fate_words, str, None)
    words[own.sum() :] = (draft.ended_words or [""])[0]
    nests = nests.adding("status", "seen", words).adding("nest", "attempt", number.astype(float))
    name = [*draft.roles["box"], *nests.roles["nest"]]
    nests = nests.changed(nests.table, nest=name, keys=list(draft.keys))
    days = np.where(begins & (gap <= LONGEST_GAP), np.maximum(gap - 1, 0), np.nan)[rows]
    days[own.sum() :] = np.nan
    return nests if draft.roles.keys() & AGES or np.isnan(days).all() else _aged(nests, days)


def _aged(nests: Draft, oldest: np.ndarray) -> Draft:
    """On the day it is first seen, a nest is from 0 to `oldest` days old."""
    text = (
        "Each first egg is dated midway between the visit that found the nest and the visit before."
    )
    nests = nests.adding("age", "age", oldest // 2, text)
    return nests.adding("age_error", "age_error", oldest - oldest // 2)
