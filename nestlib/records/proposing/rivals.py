"""Unused columns that look like a fate, and that disagree with the one used."""

from collections.abc import Iterator

import numpy as np

from nestlib.notices import Notice, warning
from nestlib.records import words
from nestlib.records.contents import Contents
from nestlib.records.draft import Draft
from nestlib.records.reading import Question, which_column
from nestlib.records.roles import chosen_for, titles_in
from nestlib.records.vocabulary import is_called, mentions
from nestlib.records.words import CODES, ENDED, LIVED, SUCCESS, UNEXPLAINED, Fate, key, meaning_of
from nestlib.tables.table import simplify
from nestlib.tables.values import by_category


def rival_fates(draft: Draft) -> Iterator[Question | Notice]:
    """A question; or a warning, if the user chose her column or the rival counts young."""
    contents = draft.contents
    fates, used = draft.meanings, draft.title(draft.fate_role)

    def any_in_nest(rows: np.ndarray) -> np.ndarray:
        return np.bincount(draft.nests, rows) > 0

    failed = any_in_nest(draft.failed)
    lived = any_in_nest(np.isin(fates, LIVED)) & ~failed
    lived &= ~any_in_nest(np.isin(fates, (Fate.UNKNOWN, Fate.UNREAD)))
    taken = titles_in(draft.roles) | titles_in(draft.reading.columns)
    for title in (t for t in contents.table.frame if t not in taken and _like_a_fate(contents, t)):
        clashes = [
            np.where(any_in_nest(fails), lived, failed & any_in_nest(succeeds))
            for fails, succeeds in _verdicts(draft, title)
        ]
        clash = min(clashes, key=np.count_nonzero, default=np.zeros(0, bool))
        if not clash.any():
            continue
        i = int(np.flatnonzero(draft.nests == np.argmax(clash))[-1])
        disagree = f"{used} and {title} disagree on whether {clash.sum():,} of the nests failed"
        text = f"{disagree}, such as {draft.nest(i)} in row {draft.row(i)}."
        partial = mentions(used, "part_of_fate")
        # A nest can succeed with none of its own young, but hardly every fifth one.
        stray = contents.is_tally(title) and not partial and clash.mean() < 0.2
        stray |= mentions(title, "remarks") and failed.any()
        if stray or chosen_for("fate", draft.options.column) or "final_fate" in draft.roles:
            yield warning("fates-disagree", f"{text} The fates are taken from {used}.")
            continue
        if draft.fate_role in draft.reading.columns:
            text += " Put the whole fate in one column, or say which column to use."
            yield which_column(text, draft.fate_role, None, [used, title])
        elif role := next((r for r in ("final_fate", "fate") if r in draft.layout.roles), None):
            yield which_column(f"{text} Is {title} each nest's fate?", role, None, [title])
        else:
            yield Question(f"{text} Correct the one that is wrong.", None)
        return
    if "cause" in draft.roles and not failed.any() and draft.column("cause").nunique():
        text = f"According to {used}, no nest failed, but {draft.title('cause')} is filled in."
        yield Question(f"{text} Record the failures in {used}.", None)
    elif draft.fate_role == "status" and not np.isin(fates, ENDED).any():
        text = (
            f"Nothing in {draft.fate_title} shows how a nest ended. If another column does,"
            " survival is too high."
        )
        yield warning("no-endings", text)
    elif mentions(used, "predation"):
        text = (
            f"Only the losses recorded in {used} count as failures. Nests lost to other causes"
            " count as survivors."
        )
        yield warning("one-cause-only", text)


def _like_a_fate(contents: Contents, title: str) -> bool:
    name = simplify(title)
    if is_called(title, "fate", "status") or mentions(title, "whole_fate"):
        return contents.fits("fate", title)
    if meaning_of(name) == Fate.FAILED and not is_called(title, "threat"):
        return contents.is_coded(title)  # A flag for one cause.
    if mentions(title, "remarks"):
        return Fate.FAILED in map(meaning_of, contents.counts(title).index)
    if mentions(title, "fledging"):
        return contents.fits("fate", title)
    return not mentions(title, "something_else") and contents.holds_fates(title)


def _verdicts(draft: Draft, title: str) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The rows that say a nest failed, and those that say it succeeded, under each coding."""
    contents = draft.contents
    column, name = draft.table.frame[title], simplify(title)
    one_cause = meaning_of(name) == Fate.FAILED and name not in UNEXPLAINED
    failing = 0 if "fledg" in name else 1 if one_cause else words.failing_by_name(title)
    whole_story = not (mentions(title, "part_of_fate") or one_cause)
    whole_nest = draft.layout.unit == "nest"
    if contents.kind(title) == "text" and not contents.is_coded(title):
        fate = by_category(column, meaning_of, Fate.UNREAD)
        success = (fate == Fate.FLEDGED) | by_category(column, lambda t: key(t) in SUCCESS, False)
        yield fate == Fate.FAILED, success & whole_story
    elif contents.is_coded(title) or mentions(title, "milestone"):
        code = by_category(column, lambda t: CODES.get(key(t), 1 if key(t).isdecimal() else -1), -1)
        # Among a nest's several rows, "not fledged" may only mean "not yet".
        event = failing == 0 and not whole_nest and mentions(title, "success")
        tells_success = whole_story and (whole_nest or event)
        for bad in (0, 1) if failing is None else (failing,):
            yield (code == bad) & (not event), (code == 1 - bad) & tells_success
