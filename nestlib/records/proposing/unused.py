"""One pass over the columns that have no role. Any that could change the answer is named."""

import pandas as pd

from nestlib.errors import listed
from nestlib.expressions import identifier
from nestlib.notices import Message, Notice, Option, note
from nestlib.records.draft import Draft
from nestlib.records.layouts.layout import Findings
from nestlib.records.proposing.fates import check_endings
from nestlib.records.proposing.other_days import missed_visit
from nestlib.records.proposing.second_fates import is_plainly_a_fate, second_fate
from nestlib.records.reading import Question
from nestlib.records.roles import titles_in
from nestlib.records.vocabulary import mentions

FEW_ROWS = 20


def check_unused_columns(draft: Draft) -> Findings:
    """The pass ends at the first question, because its answer may settle the others."""
    taken = titles_in(draft.roles) | titles_in(draft.reading.columns)
    flags = []
    for title in draft.table.frame:
        if title in taken:
            continue
        finding = second_fate(draft, title) or missed_visit(draft, title)
        if finding := finding or _count_of_nests(draft, title):
            yield finding
        elif _is_a_flag(draft, title):
            flags.append(title)
        if isinstance(finding, Question):
            return
    if flags:
        yield _name_flags(draft, flags)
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
    """Whether it holds yes and no, or one mark and blanks, and the user's condition ignores it."""
    contents, condition = draft.contents, draft.options.where or ""
    if title in condition or identifier(title) in condition or is_plainly_a_fate(contents, title):
        return False
    if len(contents.counts(title)) == 1:
        mark = contents.counts(title).index[0].isalpha() or contents.is_coded(title)
        return mark and bool(contents.frame[title].isna().any())
    return len(contents.counts(title)) > 1 and contents.is_coded(title)


def _name_flags(draft: Draft, flags: list[str]) -> Notice:
    """The example keeps the commonest value of the first flag."""
    title, contents = flags[0], draft.contents
    name, counts = identifier(title), contents.counts(title)
    if contents.frame[title].isna().sum() > counts.iloc[0]:
        condition = f"isna({name})"
    elif contents.kind(title) == "number":
        condition = f"{name} == {counts.index[0]}"
    else:
        condition = f"{name} == {counts.index[0]!r}"
    text = f"The yes or no in {listed(flags)} is not used to choose rows."
    remedy = "If it marks the rows to analyse, give a condition such as "
    return note("not-used", text, remedy, Option("where", condition), ".")
