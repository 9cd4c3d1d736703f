"""An unused column that tells how nests ended, and that disagrees with the one used."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from nestlib.notices import Message, Notice, Option, doubt, note
from nestlib.records.contents import Contents
from nestlib.records.draft import Draft
from nestlib.records.proposing.other_days import days_watched
from nestlib.records.reading import Question, which_column
from nestlib.records.roles import chosen_for
from nestlib.records.vocabulary import is_called, mentions
from nestlib.records.words import (
    CODES,
    FINAL,
    LIVED,
    SUCCESS,
    UNEXPLAINED,
    Fate,
    failing_by_name,
    is_known,
    key,
    meaning_of,
)
from nestlib.tables.table import simplify
from nestlib.tables.values import by_category, categories

ENOUGH_NESTS = 15  # With fewer, a pattern may well be chance.
CHANCE = 0.0001  # Small, because every value of every column is tried.
MOST_CODES = 6


def second_fate(draft: Draft, title: str) -> Question | Notice | None:
    """A question if the columns cannot both be right. A notice if the evidence is weaker."""
    contents, used = draft.contents, draft.title(draft.fate_role)
    if not contents.fits("fate", title):
        return None
    weak = not is_plainly_a_fate(contents, title)
    if weak and not (contents.is_coded(title) or _is_a_pair(contents, title)):
        return _follows_the_fates(draft, title)

    failed = _in_nest(draft, draft.failed)
    unsure = _in_nest(draft, np.isin(draft.meanings, (Fate.UNKNOWN, Fate.UNREAD)))
    lived = _in_nest(draft, np.isin(draft.meanings, LIVED)) & ~failed & ~unsure
    codings = [
        (np.where(fails, lived, failed & succeeds), fails, succeeds)
        for fails, succeeds in _verdicts(draft, title)
    ]
    if not codings:
        return _follows_the_fates(draft, title)
    clash, fails, succeeds = min(codings, key=lambda coding: coding[0].sum())
    if not clash.any():
        return None

    by_pattern = _is_a_pair(contents, title) or (weak and not mentions(title, "milestone"))
    if by_pattern and not _mostly_agree(failed, lived, fails):
        return _follows_the_fates(draft, title)
    if _tells_a_part(contents, title):  # A nest can fail after it hatched, or from another cause.
        if (clash & fails).any():
            clash &= fails
        elif mentions(title, "bad") or _is_one_cause(title):
            return None
        else:
            weak = not _dates_end_with(draft, fails, lived & succeeds, clash)

    i = int(np.flatnonzero(draft.nests == np.argmax(clash))[-1])
    text = (
        f"{used} and {title} disagree on whether {clash.sum():,} of the nests failed, such as"
        f" {draft.nest(i)} in row {draft.row(i)}."
    )
    chosen = chosen_for("fate", draft.options.column) or "final_fate" in draft.roles
    own_column = draft.fate_role in draft.reading.columns
    roles = [role for role in ("final_fate", "fate") if role in draft.layout.roles]
    if weak:
        option = Option("column", {draft.fate_role if own_column or not roles else roles[0]: title})
        remedy = Message(f"If the dates belong with {title}, use ", option, ".")
        return note("not-used", f"{text} The fates are taken from {used}.", remedy)
    # A nest can succeed with none of its own young, but hardly every fifth one.
    stray = contents.is_tally(title) and not mentions(used, "part_of_fate") and clash.mean() < 0.2
    if chosen or stray or (mentions(title, "remarks") and failed.any()):
        text += f" The fates are taken from {used}. If {title} is right, survival is biased."
        return doubt("fates-disagree", clash.sum(), text)
    if own_column:
        text += " Put the whole fate in one column, or say which column to use."
        return which_column(text, draft.fate_role, None, [used, title])
    if roles:
        return which_column(f"{text} Is {title} each nest's fate?", roles[0], None, [title])
    return Question(f"{text} Correct the one that is wrong.", None)


def _follows_the_fates(draft: Draft, title: str) -> Notice | None:
    """Codes in any language: every nest that survived lacks some that a third of failures have.

    The other failures have the codes of those that survived, so the column may call them successes.
    """
    contents = draft.contents
    of_nests = draft.layout.unit == "nest" or contents.fixed_in_nests(title, draft.roles)
    if not of_nests or len(contents.counts(title)) > MOST_CODES:
        return None
    failed = _in_nest(draft, draft.failed)
    lived = _in_nest(draft, np.isin(draft.meanings, LIVED)) & ~failed
    code = pd.Series(categories(draft.table.frame[title])[0]).groupby(draft.nests).max().to_numpy()
    known = (code >= 0) & (failed | lived)
    like_survivors = np.isin(code, code[known & lived])
    clash = known & failed & like_survivors
    marked = np.sum(known & ~like_survivors)
    if not 0 < clash.sum() <= 2 * marked or failed[known].mean() ** marked > CHANCE:
        return None
    text = (
        f"{title} follows the fates closely, except in {clash.sum():,} of the nests that failed."
        f" The fates are taken from {draft.fate_title}."
    )
    return note("not-used", text, f"Check whether {title} is the fate that belongs with the dates.")


def _in_nest(draft: Draft, rows: np.ndarray) -> np.ndarray:
    """For each nest, whether it has any of these rows."""
    return np.bincount(draft.nests, rows) > 0


def _is_one_cause(title: str) -> bool:
    name = simplify(title)
    return meaning_of(name) == Fate.FAILED and name not in UNEXPLAINED


def is_plainly_a_fate(contents: Contents, title: str) -> bool:
    if is_called(title, "fate", "status") or mentions(title, "whole_fate"):
        return True
    if meaning_of(simplify(title)) == Fate.FAILED and not is_called(title, "threat"):
        return contents.is_coded(title)  # A flag for one cause.
    if mentions(title, "remarks"):
        return Fate.FAILED in map(meaning_of, contents.counts(title).index)
    if mentions(title, "fledging"):
        return True
    return not mentions(title, "something_else") and contents.holds_fates(title)


def _is_a_pair(contents: Contents, title: str) -> bool:
    """Whether it holds two texts whose meanings are not known, such as W and L."""
    texts = contents.counts(title).index
    return contents.kind(title) == "text" and len(texts) == 2 and not any(map(is_known, texts))


def _successes(contents: Contents, title: str) -> list[str]:
    """Its texts for a nest that ended well. Hatching is one only if there is no other."""
    texts = contents.counts(title).index
    whole = [t for t in texts if meaning_of(t) == Fate.FLEDGED or key(t) in (*SUCCESS, "survived")]
    return whole or [text for text in texts if key(text) in FINAL]


def _tells_a_part(contents: Contents, title: str) -> bool:
    """Whether the column tells of only one stage or one cause."""
    hatching = any(key(text).startswith("hatch") for text in _successes(contents, title))
    return hatching or mentions(title, "part_of_fate") or _is_one_cause(title)


def _verdicts(draft: Draft, title: str) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The nests that the column calls failed, and those it calls successful, under each coding."""
    contents, column = draft.contents, draft.table.frame[title]
    whole_nest = draft.layout.unit == "nest"
    if _is_a_pair(contents, title):
        code = categories(column)[0]
    elif contents.kind(title) == "text" and not contents.is_coded(title):
        fails = by_category(column, meaning_of, Fate.UNREAD) == Fate.FAILED
        succeeds = column.isin(_successes(contents, title)).to_numpy()
        if not whole_nest:  # There "survived" may tell of one interval.
            succeeds = succeeds & (draft.failed | (by_category(column, key, "") != "survived"))
        yield _in_nest(draft, fails), _in_nest(draft, succeeds)
        return
    elif contents.is_coded(title) or mentions(title, "milestone"):
        code = by_category(column, lambda t: CODES.get(key(t), 1 if key(t).isdecimal() else -1), -1)
    else:
        return
    failing = failing_by_name(title)
    if _is_a_pair(contents, title):
        failing = None
    elif mentions(title, "fledging"):
        failing = 0
    elif _is_one_cause(title):
        failing = 1
    # Among a nest's several rows, "not fledged" may only mean "not yet".
    event = failing == 0 and not whole_nest and mentions(title, "success")
    for bad in (0, 1) if failing is None else (failing,):
        fails = (code == bad) & (not event)
        succeeds = code == 1 - bad
        if not (whole_nest or event):
            # Only the row of a failure tells, and only if the column marks most such rows.
            succeeds &= draft.failed & (np.sum(fails & draft.failed) > draft.failed.sum() / 2)
        yield _in_nest(draft, fails), _in_nest(draft, succeeds)


def _mostly_agree(failed: np.ndarray, lived: np.ndarray, fails: np.ndarray) -> bool:
    """Whether a column follows the fates more closely than a covariate would."""
    if len(failed) < ENOUGH_NESTS or not failed.any() or not lived.any():
        return False
    return bool(fails[failed].mean() - fails[lived].mean() > 0.6)


def _dates_end_with(draft: Draft, lost: np.ndarray, good: np.ndarray, clash: np.ndarray) -> bool:
    """Whether the nests were watched only through one stage.

    Some were `lost` in that stage, some are `good` by both columns, and the rest failed later.
    """
    nests = draft.nests[: len(draft.contents.frame)]
    watched = days_watched(draft).groupby(nests)
    first, last = watched.min().min(axis=1), watched.max().max(axis=1)
    lost, good, clash = lost[last.index], good[last.index], clash[last.index]
    if not (lost.any() and good.any() and clash.any()):
        return False
    # Another column, such as the day of hatching, has the last day of only those that passed it.
    for days in draft.contents.days.values():
        same = pd.Series(days).groupby(nests).max() == last
        if min(same[good].mean(), same[clash].mean()) > 0.8 and same[lost].mean() < 0.2:
            return True
    if draft.layout.ending != "day":  # The gaps between visits blur the lengths below.
        return False
    # Or no nest that passed the stage was watched for longer than one that failed in it.
    length = last - first
    passed = length[good | clash]
    alike = length[clash].mean() > 0.85 * length[good].mean()
    return len(passed) >= ENOUGH_NESTS and alike and 0 < passed.max() <= length[lost].max() + 2
