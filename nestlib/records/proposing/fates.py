"""Settling what each word and code for a fate means, or asking."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from nestlib.errors import InputError, listed
from nestlib.notices import DECISIVE, IMPRECISE, Message, Notice, Option, joined, note, warning
from nestlib.options import CHOOSE, ReadOptions
from nestlib.records import words
from nestlib.records.candidates import looking_like_fates
from nestlib.records.contents import MOST_FATES
from nestlib.records.draft import Draft
from nestlib.records.reading import FATE_OPTIONS, OPTION_FOR, Question, Reading
from nestlib.records.vocabulary import is_called, mentions
from nestlib.records.words import BLANK, CODES, ENDED, LIVED, Fate, key, meaning_of
from nestlib.tables.values import by_category, categories

WORDS_SHOWN = 8
NEARLY_ALL = 0.85  # So many of the nests found fail only if nest success is about 2% or less.
COUNTED = {
    "empty": "there are no eggs and no young",
    "no count": "a count is blank",
    "unclear count": "a count is not a plain number",
}
Meanings = dict[str, Fate]  # The empty text is a blank cell.


def settle_fates(draft: Draft, concerned: np.ndarray) -> Reading:
    """The user's word comes first, then the records, then the column's name."""
    reading, options, title = draft.reading, draft.options, draft.title(draft.fate_role)
    told, rows = _told(options), _rows_of_each_text(draft)
    meaning = {text: _meaning(text, told) for text in rows}
    said = [*options.failed, *options.survived, *options.unknown, *options.ended]
    absent = [word for word in said if key(word) not in [key(text or BLANK) for text in rows]]
    if absent:
        text = (
            f"You gave a meaning to {listed(absent)}, but no {draft.fate_role} in the records is"
            " written that way. If you meant another word, some nests may have the wrong fate."
        )
        unused = warning("unused-word", text, "Check its spelling.", shift=IMPRECISE)
        reading = reading.plus(warnings=[unused])
    meaning |= _by_elimination(meaning, told)

    codes = {text: CODES[key(text)] for text in meaning if key(text) in CODES}
    numerals = [text for text in meaning if text not in codes and key(text).isdecimal()]
    counts_young = draft.has_own_words and bool(numerals) and mentions(title, "offspring")
    # Among 1, 2 and 3, the 1 is not the 1 of MARK's 0 and 1.
    binary = bool(codes) and not counts_young and (not numerals or len(set(codes.values())) == 2)
    if binary:
        reading, failing = _failing_code(draft, reading, codes, told)
        for text in codes:
            if not meaning[text] and failing is not None:
                meaning[text] = Fate.FAILED if codes[text] == failing else Fate.ALIVE

    relevant = concerned & draft.sound  # A row with its cells out of place is told as a fault.
    asked = (text for text in meaning if not meaning[text] and not (binary and text in codes))
    unread = {text: own for text in asked if len(own := rows[text][relevant[rows[text]]])}
    # With --skip-invalid a stray word is a faulty row, but a code that others depend on is not.
    if unread and (not options.skip_invalid or codes.keys() & unread or not any(meaning.values())):
        likely = _young(unread) if counts_young else _likely_meanings(draft, unread)
        reading, meaning = reading.plus([_ask_words(draft, unread, likely)]), meaning | likely
    return reading.plus(fates=meaning)


def _rows_of_each_text(draft: Draft) -> dict[str, np.ndarray]:
    codes, texts = categories(draft.fate_words)
    rows = np.flatnonzero(~draft.spare & (draft.sound | (codes >= 0)))
    groups = pd.Series(rows).groupby(codes[rows]).indices
    return {texts[code] if code >= 0 else "": rows[places] for code, places in groups.items()}


def _told(options: ReadOptions) -> Meanings:
    said = {
        Fate.FAILED: options.failed,
        Fate.ALIVE: options.survived,
        Fate.UNKNOWN: options.unknown,
        Fate.OVER: options.ended,
    }
    told = {key(word): fate for fate, named in said.items() for word in named}
    if len(told) < sum(len(set(map(key, named))) for named in said.values()):
        problem = "One word is given two meanings."
        raise InputError(f"{problem} Name it only once, as ", FATE_OPTIONS, ".")
    return told


def _meaning(text: str, told: Meanings) -> Fate:
    usual, stated = meaning_of(text), told.get(key(text or BLANK))
    return usual if not stated or (stated == Fate.ALIVE and usual in LIVED) else stated


def _by_elimination(meaning: Meanings, told: Meanings) -> Meanings:
    """Of two codes, naming one settles the other. So does naming all but a 0 or a 1 as failures."""
    texts = [text for text in meaning if text]
    unread = [text for text in texts if not meaning[text]]
    others = {told.get(key(text)) for text in texts if meaning[text]}
    pair = len(texts) == 2 and all(len(key(text)) == 1 for text in texts)
    if len(unread) == 1 and (pair or key(unread[0]) in CODES):
        if others - {Fate.UNKNOWN} in ({Fate.FAILED}, {Fate.OVER}, {Fate.FAILED, Fate.OVER}):
            return {unread[0]: Fate.ALIVE}
        if pair and others == {Fate.ALIVE}:
            return {unread[0]: Fate.FAILED}
    return {}


def _failing_code(
    draft: Draft, reading: Reading, codes: dict[str, int], told: Meanings
) -> tuple[Reading, int | None]:
    """Of 0 and 1, or no and yes, the one that means failed."""
    title, word = draft.fate_title, {0: "0", 1: "1"} | {c: t for t, c in codes.items()}
    coded = {word: fate for word, fate in told.items() if word in CODES and fate != Fate.UNKNOWN}
    stated = {CODES[word] ^ (fate == Fate.ALIVE) for word, fate in coded.items()}
    if len(stated) > 1:  # Both mean the same, and other codes mean the rest.
        return reading, None
    code = by_category(draft.fate_words, lambda text: codes.get(text, -1), -1)
    shown = draft.layout.failure_shown(draft, draft.sound & (code == 0), draft.sound & (code == 1))
    by_name = words.failing_by_name(title)
    numeric = all(key(text).isdecimal() for text in codes)
    by_mark = 1 if draft.layout.marks_codes and numeric and by_name is None else None
    expected = next((code for code in (*stated, by_name, by_mark) if code is not None), None)

    def ask(text: str, likely: int | None) -> tuple[Reading, int | None]:
        said = None if likely is None else word[likely]
        answer = None if stated else {"failed": [said or CHOOSE]}
        option = said and Message(Option("failed", said))
        return reading.plus([Question(text, answer, [word[1], word[0]], option)]), likely

    if shown and expected is not None and shown[0] != expected:
        text = Message(
            f"Reading {title} {word[expected]} as a failure contradicts the records:"
            f" {shown[1].format(word[expected])}. If {word[shown[0]]} means failed, use ",
            Option("failed", word[shown[0]]),
            ". If not, correct those nests or choose another column.",
        )
        return ask(text, shown[0] if by_mark and not stated else None)
    if stated:
        return reading, expected
    if shown:
        why = shown[1].format(word[1 - shown[0]])
        inferred = note(
            "fate-code", f"The records show that {title} {word[shown[0]]} means failed: {why}."
        )
        return reading.plus(notes=[inferred]), shown[0]
    if expected is not None:
        took = f"{title} {word[expected]} is assumed to mean failed, based on"
        if_not = Message("If that is wrong, use ", Option("failed", word[1 - expected]), ".")
        if is_called(title, "plain_fate"):
            taken = note("fate-code", f"{took} the column's name alone.", if_not)
            return reading.plus(notes=[taken]), expected
        # MARK's convention is for a table that has MARK's names.
        renamed = draft.options.column.keys() & set(draft.layout.needed)
        if by_mark and is_called(title, "mark_fate") and not renamed:
            risk = f"{took} MARK's convention alone. If not, failures and successes are swapped."
            taken = warning("fate-code-assumed", risk, if_not, shift=DECISIVE)
            return reading.plus(warnings=[taken]), expected
    doubt = f"Nothing in the records shows whether {title} {word[1]} means failed or survived."
    either = joined(" or ", (Option("failed", word[code]) for code in (1, 0)))
    return ask(Message(doubt, " Say which with ", either, "."), by_name)


def _young(unread: dict[str, np.ndarray]) -> Meanings:
    """Where the only fate is a number of young."""
    return {t: Fate.ALIVE if int(key(t)) else Fate.FAILED for t in unread if key(t).isdecimal()}


def _likely_meanings(draft: Draft, unread: dict[str, np.ndarray]) -> Meanings:
    """The meanings of words that are short for a known one, or a misspelling of it."""
    likely = {text: words.likely_meaning(text) for text in list(unread)[:MOST_FATES] if text}
    if "status" in draft.roles:
        # In a log, "egg predated" may be the loss of one egg, with the nest going on.
        day = draft.days["date"]
        goes_on = pd.Series(day).groupby(draft.nests).transform("max").to_numpy() > day
        likely = {
            t: f for t, f in likely.items() if f != Fate.FAILED or not goes_on[unread[t]].any()
        }
    return {text: fate for text, fate in likely.items() if fate in OPTION_FOR}


def _ask_words(draft: Draft, unread: dict[str, np.ndarray], likely: Meanings) -> Question:
    title = draft.fate_title
    commonest = sorted(unread, key=lambda text: -len(unread[text]))
    if len(unread) > MOST_FATES:
        problem = f"{title} holds {len(unread):,} different texts, such as {commonest[0][:40]!r}."
        remedy = " Give each row one of a few fates, or choose another column with "
        another = Option("column", {draft.fate_role: "NAME"})
        return Question(Message(problem + remedy, another, "."), None)
    distinct = list({key(text): text for text in commonest}.values())
    lines = ["What do these mean?"]
    for text in distinct[:WORDS_SHOWN]:
        rows = unread[text]
        count = f" ({len(rows):,} rows)" if len(rows) > 1 else ""
        guess = f", probably {likely[text].label}" if text in likely else ""
        cell = repr(text[:60]) if text else BLANK
        found = f"{title} is {cell}"
        if "status" in draft.roles and not draft.has_own_words:
            found = f"{COUNTED.get(text, title)}, which we call {cell}"
        lines.append(f"row {draft.row(rows[0])}: {found}{count}{guess}")
    if len(distinct) > WORDS_SHOWN:
        lines.append(f"and {len(distinct) - WORDS_SHOWN} more")
    lines.append(Message("Give the meaning of each with ", FATE_OPTIONS, "."))
    if "status" in draft.roles:
        either = "If a nest may have fledged or failed, as when it is empty, use "
        lines.append(Message(either, Option("ended", "WORD"), "."))
    if not draft.has_own_words and "final_fate" in draft.layout.roles:
        others = looking_like_fates(draft.contents, draft.roles)
        final = Option("column", {"final_fate": others[0] if len(others) == 1 else "NAME"})
        lines.append(Message("If a column says how each nest ended, use ", final, "."))
    answer: dict[str, list[str]] = {}
    for text in distinct:
        option = OPTION_FOR[likely[text]] if text in likely else CHOOSE
        answer.setdefault(option, []).append(text or BLANK)
    return Question(joined("\n       ", lines), answer)


def check_endings(draft: Draft) -> Iterator[Question | Notice]:
    """Signs that the column of fates lacks some of the failures."""
    used = draft.title(draft.fate_role)
    words_read = not draft.reading.open
    has_causes = "cause" in draft.roles and draft.column("cause").nunique()
    if has_causes and words_read and not draft.failed.any():
        text = f"According to {used}, no nest failed, but {draft.title('cause')} is filled in."
        yield Question(f"{text} Record the failures in {used}.", None)
    elif draft.fate_role == "status" and not np.isin(draft.meanings, ENDED).any():
        text = (
            f"Nothing in {draft.fate_title} shows how a nest ended. If another column does,"
            " survival is too high."
        )
        yield warning("no-endings", text, shift=DECISIVE)
    elif mentions(used, "predation"):
        text = (
            f"Only the losses recorded in {used} count as failures. Nests lost to other causes"
            " count as survivors, so survival may be too high."
        )
        yield warning("one-cause-only", text)


def check_failure_words(draft: Draft) -> Iterator[Notice]:
    """A word such as "empty" is often written after fledging too."""
    if "nest" not in draft.roles and draft.layout.unit != "nest":
        return
    nests = np.nansum(draft.counts[np.unique(draft.nests, return_index=True)[1]])
    written = by_category(draft.fate_words, key, "")
    for word in draft.options.failed:
        rows = written == key(word)
        ends = np.nansum(draft.counts[rows][np.unique(draft.nests[rows], return_index=True)[1]])
        if nests >= 10 and ends > NEARLY_ALL * nests:
            text = f"{ends:,.0f} of the {nests:,.0f} nests end as {word!r}, which counts as failed."
            text += " If that is also written after fledging, survival is far too low."
            remedy = Message("In that case, use ", Option("ended", word), " in its place.")
            yield warning("nearly-all-failed", text, remedy, shift=DECISIVE)
