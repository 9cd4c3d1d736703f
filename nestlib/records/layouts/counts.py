"""One row a visit, with the eggs and young that were counted and no status."""

import re

import numpy as np
import pandas as pd

from nestlib.errors import counted, listed
from nestlib.notices import Message, Option, note
from nestlib.records.candidates import looking_like_fates
from nestlib.records.contents import Contents
from nestlib.records.draft import Draft
from nestlib.records.in_order import after_first, before_last, firsts
from nestlib.records.layouts.boxes import boxes_into_nests
from nestlib.records.layouts.final_fates import with_final_fates
from nestlib.records.layouts.layout import Chosen, Layout
from nestlib.records.layouts.logs import (
    check_empty_nests,
    from_visits,
    names_carried_down,
    with_first_visits,
)
from nestlib.records.roles import Columns
from nestlib.records.vocabulary import IN_LOGS
from nestlib.records.words import NOT_COUNTED
from nestlib.tables.values import by_category


def status_from_counts(draft: Draft) -> Draft:
    if "status" in draft.roles or not draft.roles.keys() >= {"eggs", "young"}:
        return draft
    order, nest = draft.in_seasons()
    eggs, young = (by_category(draft.column(role), _count)[order] for role in ("eggs", "young"))
    coded = np.isin(eggs, NOT_COUNTED) | np.isin(young, NOT_COUNTED)
    eggs, young = (np.where(np.isin(count, NOT_COUNTED), np.nan, count) for count in (eggs, young))
    unclear, missing = (eggs < 0) | (young < 0), np.isnan(eggs) & np.isnan(young)
    # Some people leave a count blank for none. Otherwise a 0 beside a blank is not an empty nest.
    for own, other in ((eggs, young), (young, eggs)):
        missing |= np.isnan(own) & (np.sum(np.isnan(own) & (other > 0)) <= np.sum(other > 0) / 2)
    boxes = "box" in draft.roles  # A box that nobody looked into may well be empty.
    holds = (eggs > 0) | (young > 0)
    if boxes:
        holds &= ~_left_behind(nest, eggs, young)
    occupied = holds | (coded & (not boxes))
    held = after_first(nest, occupied)
    if "first_found" in draft.roles:
        held |= (draft.days["first_found"] < draft.days["date"])[order]
    will_hold = before_last(nest, occupied)
    # A lone visit in another year may have a mistyped date, so it is not taken for a new nest.
    stray = after_first(draft.nests[order], occupied) & ~will_hold
    between = held & will_hold & (not boxes)
    seen = {
        "young": young > 0,
        "eggs": holds,
        "occupied": occupied,
        "not checked": coded | (missing & ~unclear & boxes) | ((unclear | missing) & between),
        "building": ~held & ~stray & ~(unclear & boxes),
        "unclear count": unclear,
        "no count": missing,
    }
    words, kind = np.empty(len(order), object), np.select([*seen.values()], range(len(seen)), -1)
    words[order] = np.array([*seen, "empty"], object)[kind]
    draft = draft.adding("status", "status", words)
    if (unread := (unclear | missing) & (words[order] == "building") & (not boxes)).any():
        text = (
            f"The count is blank or unclear in row {draft.rows(np.sort(order[unread]))}, before any"
            " eggs or young were seen. Those visits add no exposure."
        )
        remedy = Message("If the nest was active then, give a count, or 999 if it is not known.")
        draft.table.notes = [*draft.table.notes, note("not-counted", text, remedy)]
    if rows := int(coded.sum()):
        text = f"In {counted(rows, 'row')}, a count such as 999 is taken to mean that nobody"
        text += " looked inside." if boxes else " looked inside, though the nest was occupied."
        remedy = Message(
            "If the nest may already have ended, use ", Option("unknown", "occupied"), "."
        )
        draft.table.notes = [*draft.table.notes, note("not-counted", text, *[remedy] * (not boxes))]
    return draft


def _count(text: str) -> float:
    """The number, or -1 if it is not clear."""
    if re.fullmatch(r"\d(\.\d+)?E\+\d\d?", text):  # A spreadsheet's scientific format.
        return float(text)
    number = re.fullmatch(r"[>≥]?=? ?(\d+)([.,]0+|\+| ?- ?\d+)?", text)
    return float(number[1]) if number and (int(number[1]) or "+" not in text) else -1.0


def _left_behind(box: np.ndarray, eggs: np.ndarray, young: np.ndarray) -> np.ndarray:
    """For visits in order: unhatched eggs that still lie there after the young have gone."""
    only_eggs = (eggs > 0) & ~(young > 0)
    run = np.cumsum(~only_eggs | firsts(box))
    unhatched = pd.Series(np.where(young > 0, eggs, np.nan)).groupby(run).transform("first")
    return np.asarray(only_eggs & (pd.Series(eggs).groupby(run).cummax() <= unhatched))


def _doubt(contents: Contents, columns: Columns, chosen: Chosen) -> str:
    if chosen.keys() & {"eggs", "young", "status", "final_fate"}:
        return ""
    if titles := looking_like_fates(contents, columns):
        return f"{listed(titles)} may tell more about the fates than the counts do."
    return ""


LAYOUT = Layout(
    name="counts",
    description="a log of eggs and young",
    row="One visit to a nest or a box, with the eggs and young that were counted.",
    example="nest A, 5 May, 3 eggs, 0 young",
    needs=("nest|box", "date", "eggs", "young"),
    extras=("final_fate", "first_found", "count"),
    unit="visit",
    spells=from_visits,
    reshape=(names_carried_down, status_from_counts, with_final_fates, with_first_visits),
    regroup=(boxes_into_nests,),
    names=IN_LOGS,
    doubt=_doubt,
    check=check_empty_nests,
)
