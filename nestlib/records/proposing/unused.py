"""One pass over the columns that have no role. Any that could change the answer is named."""

from collections.abc import Iterable, Iterator

import pandas as pd

from nestlib.errors import listed
from nestlib.expressions import identifier
from nestlib.notices import Message, Notice, Option, note
from nestlib.records.contents import Contents
from nestlib.records.draft import Draft
from nestlib.records.layouts.layout import Findings
from nestlib.records.proposing.fates import check_endings
from nestlib.records.proposing.other_days import missed_visit
from nestlib.records.proposing.second_fates import is_plainly_a_fate, second_fate
from nestlib.records.reading import Question
from nestlib.records.roles import titles_in
from nestlib.records.vocabulary import mentions
from nestlib.tables.table import simplify

FEW_ROWS = 20


def check_unused_columns(draft: Draft) -> Findings:
    """The pass ends at the first question, because its answer may settle the others."""
    taken = titles_in(draft.roles) | titles_in(draft.reading.columns)
    flags = {}
    for title in draft.table.frame:
        if title in taken:
            continue
        finding = second_fate(draft, title) or missed_visit(draft, title)
        if finding := finding or _count_of_nests(draft, title):
            yield finding
        elif _is_a_flag(draft, title):
            flags[title] = _condition(draft.contents, title)
        if isinstance(finding, Question):
            return
    if flags:
        yield _name_flags(flags)
    yield from check_endings(draft)


def _count_of_nests(draft: Draft, title: str) -> Notice | None:
    contents = draft.contents
    if "count" in draft.roles or "count" in draft.options.column or not contents.is_tally(title):
        return None
    numbers = pd.Series(contents.numbers(title))
    steady = numbers.groupby(draft.nests[: len(numbers)]).nunique().max() == 1
    if not (steady and (numbers >= 1).all() and (numbers % 1 == 0).all()):
        return None
    # A table of frequencies has no names, and no two rows that are otherwise alike.
    nameless = not draft.reading.columns.keys() & {"nest", "box"}
    distinct = not contents.frame.drop(columns=title).duplicated().any()
    numbers_the_rows = (numbers.diff().dropna() == 1).all()
    from_one = numbers.min() == 1 or len(numbers) <= FEW_ROWS
    if mentions(title, "count") or (nameless and distinct and from_one and not numbers_the_rows):
        option = Option("column", {"count": title})
        remedy = Message("If it says how many nests a row stands for, use ", option, ".")
        return note(
            "not-used", f"Each nest in the records counts once, whatever its {title}.", remedy
        )
    return None


def _is_a_flag(draft: Draft, title: str) -> bool:
    """Whether it holds yes and no, keep and drop, or a mark and blanks, and is not in `where`."""
    contents, condition = draft.contents, draft.options.where or ""
    if title in condition or identifier(title) in condition or is_plainly_a_fate(contents, title):
        return False
    if _words_for_leaving_out(contents, title):
        return True
    if len(contents.counts(title)) == 1:
        mark = contents.counts(title).index[0].isalpha() or contents.is_coded(title)
        return mark and bool(contents.frame[title].isna().any())
    return len(contents.counts(title)) > 1 and contents.is_coded(title)


def _condition(contents: Contents, title: str) -> str:
    """An example, which keeps the commonest value unless a word says what to leave out."""
    name, counts = identifier(title), contents.counts(title)
    if words := _words_for_leaving_out(contents, title):
        return f"{name} != {words[0]!r}"
    if contents.frame[title].isna().sum() > counts.iloc[0]:
        return f"isna({name})"
    if contents.kind(title) == "number":
        return f"{name} == {counts.index[0]}"
    return f"{name} == {counts.index[0]!r}"


def _words_for_leaving_out(contents: Contents, title: str) -> list[str]:
    texts = contents.counts(title).index
    return [text for text in texts if mentions(text, "leaving_out")] if len(texts) in (2, 3) else []


class FlagsNote(Notice):
    conditions: dict[str, str]  # For each flag, a condition that would use it.


def _name_flags(conditions: dict[str, str]) -> FlagsNote:
    example = Option("where", next(iter(conditions.values())))
    text = f"Rows are not chosen by {listed(conditions, 3)}."
    notice = FlagsNote(text, " ", "To do so, use ", example, ".")
    notice.code, notice.level = "not-used", "note"
    notice.conditions = conditions
    return notice


def without_flags(notices: Iterable[Notice], used: Iterable[str]) -> Iterator[Notice]:
    """A column that a model or a comparison uses is a covariate, and is not named as a flag."""
    names = set(map(simplify, used))
    for notice in notices:
        if not isinstance(notice, FlagsNote):
            yield notice
        elif left := {t: c for t, c in notice.conditions.items() if simplify(t) not in names}:
            yield _name_flags(left)
