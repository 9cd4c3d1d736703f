"""A fate that is written for the whole nest, on any or all of its rows, belongs to its last."""

import numpy as np
import pandas as pd

from nestlib.errors import InputError
from nestlib.notices import Message, Option
from nestlib.records.draft import Draft
from nestlib.records.in_order import firsts, lasts
from nestlib.records.words import CODES, Fate, key, meaning_of
from nestlib.tables.values import by_category

MOST_CHANGING = 0.1  # of the nests. A few whose fate changes may be typing errors.
IF_FINAL = Message(
    " If the column is the nest's final fate, use ", Option("column", {"final_fate": "NAME"}), "."
)


def with_final_fates(draft: Draft) -> Draft:
    if "final_fate" not in draft.roles:
        return draft
    if "box" in draft.roles:
        problem = (
            "A box may hold several nests, so it has no single final fate. Name each nest, with "
        )
        raise InputError(problem, Option("column", {"nest": "box+attempt"}), ".")
    (order, nest), title = draft.in_seasons(), draft.title("final_fate")
    last = lasts(nest)
    written = by_category(draft.column("final_fate"), str, None)[order]
    final, changing = _one_for_each(pd.Series(written, dtype=object), nest, last)
    if changing.sum() > max(MOST_CHANGING * last.sum(), 1):
        i = order[changing[nest]][0]
        raise InputError(
            f"{title} changes from row to row in {changing.sum():,} nests, such as {draft.nest(i)}"
            f" (row {draft.row(i)}), so it is not their final fate. If it is the fate of each row,"
            " use ",
            Option("column", {"fate": title}),
            " in its place.",
        )
    words = np.full(len(nest), "active", object)
    ending, kept, again = last, np.ones(len(nest), bool), np.zeros(len(nest), bool)
    if "status" in draft.roles:
        words = by_category(draft.fate_words, str, None)[order]
        seen = by_category(draft.fate_words, lambda text: _seen(draft, text), Fate.UNKNOWN)[order]
        # A word such as "empty" may be written more than once. The first of those is the end.
        run = np.cumsum(
            np.append(True, (words[1:] != words[:-1]) | last[:-1]) | (seen != Fate.UNREAD)
        )
        first = firsts(run)
        at_end = np.isin(run, run[last])
        ending, kept = at_end & first & np.isin(seen, (Fate.UNREAD, Fate.UNKNOWN)), first | ~at_end
        # A last visit that was clear stays. The fate is added on its date, and must agree with it.
        again = last & first & ~ending & pd.notna(final)
        if shared := [
            code for code in set(words[~at_end]) & set(final) if code and key(code) in CODES
        ]:
            both = f"{draft.title('status')} and {title} both use the code"
            raise InputError(f"{both} {shared[0]}. Write words in one of them, such as failed.")

    text = f"{title} is the fate of each nest's last {'date' if 'date' in draft.roles else 'row'}."
    words = np.concatenate([np.where(ending, final, words)[kept], final[again]])
    rows = np.concatenate([order[kept], order[again]])
    role = "status" if draft.layout.unit == "visit" else "fate"
    back = np.argsort(rows, kind="stable")
    draft = draft.changed(draft.table.take(rows[back]), text)
    return draft.adding(role, f"{title} at the end", words[back])


def _one_for_each(
    written: pd.Series, nest: np.ndarray, last: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The fate of each row's nest, and which nests have several. Those are then asked about."""
    fates = pd.DataFrame({"nest": nest, "word": written, "last": last}).dropna()
    final = np.full(nest[-1] + 1, None, object)
    final[fates["nest"]] = fates["word"]
    # A last row may well differ from earlier ones, unless those say that the nest failed.
    failed = fates["nest"][by_category(fates["word"], meaning_of) == Fate.FAILED]
    earlier = fates[~fates["last"] | fates["nest"].isin(failed[~fates["last"]])]
    earlier = earlier.assign(key=by_category(earlier["word"], key, "")).drop_duplicates(
        ["nest", "key"]
    )
    for number, words in earlier[earlier["nest"].duplicated(keep=False)].groupby("nest")["word"]:
        final[number] = " or ".join(sorted(words))
    return final[nest], np.bincount(earlier["nest"], minlength=len(final)) > 1


def _seen(draft: Draft, text: str) -> Fate:
    told = {key(word): Fate.ALIVE for word in draft.options.survived}
    told |= {key(word): Fate.UNKNOWN for word in draft.options.unknown}
    return told.get(key(text)) or meaning_of(text)
