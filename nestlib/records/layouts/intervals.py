"""One row an interval between two visits, as for logistic exposure."""

import numpy as np

from nestlib.errors import counted
from nestlib.notices import DECISIVE, Message, Option, warning
from nestlib.options import CHOOSE
from nestlib.records.candidates import candidates
from nestlib.records.contents import Contents
from nestlib.records.draft import Draft
from nestlib.records.in_order import after_first, dates_fit_exposure, gaps, lasts
from nestlib.records.layouts.final_fates import IF_FINAL, with_final_fates
from nestlib.records.layouts.layout import Chosen, Findings, Layout, Spells
from nestlib.records.layouts.rows import check_units, flag_copies, row_spells
from nestlib.records.reading import Question, no_column
from nestlib.records.roles import Columns
from nestlib.records.vocabulary import is_called
from nestlib.records.words import FINAL, LIVED, Fate, key, meaning_of
from nestlib.survival.preparing.fledging import BETWEEN

USUAL_GAP = 7  # days between visits, at most. Longer rows may be whole nests.


def _spells(draft: Draft) -> Spells:
    if "start" in draft.roles:
        start, end = draft.need_days("start"), draft.need_days("date")
        draft.flag_nest(end < start, "has an interval that ends before it starts", "Correct it.")
    length, nest, title = draft.need_numbers("exposure"), draft.nests, draft.title("exposure")
    day = draft.need_days("date") if "date" in draft.roles else np.full(len(length), np.nan)
    fates = draft.fates
    failed = draft.failed
    remedy = "A failure needs an exposure above 0."
    draft.flag_nest(failed & (length == 0), "failed in an interval of no length", remedy)
    draft.flag_long(np.arange(len(nest)), length, lambda i: f"{title} is {length[i]:g} days")
    # Without dates that mark its intervals, a nest can well have two that are alike.
    dated = {"nest", "date"} <= draft.roles.keys()
    if dated and max(dates_fit_exposure(nest, day, length)) >= 0.5:
        flag_copies(draft, (day, np.where(length > 0, length, np.nan)))

    order = np.lexsort((failed, day, nest))
    order = order[(draft.sound & (length > 0))[order]]
    advice = "Correct the fates. If two nests share a name, add a year column or use "
    revived = order[after_first(nest[order], failed[order])]
    never_survive = failed[np.isin(nest, nest[revived])].all()
    other = IF_FINAL if never_survive else " If a row only repeats the failure, delete it."
    remedy = Message(advice, Option("column", {"nest": "site+nest"}), ".", other)
    draft.flag_nest(revived, "has an interval after one in which it failed", remedy)
    if len(order) and len(np.unique(nest[order])) == len(order) and np.median(length[order]) > 7:
        text = (
            "Each row is read as one interval between two visits. If it is a nest's whole exposure,"
            " survival is too low."
        )
        remedy = Message("In that case, use ", Option("column", {"total_exposure": title}), ".")
        draft.warnings.append(warning("whole-exposure", text, remedy, shift=DECISIVE))
    if unknown := np.sum(draft.sound & (fates == Fate.UNKNOWN)):
        draft.note(
            f"{counted(int(unknown), 'interval')} of unknown fate"
            f" {'adds' if unknown == 1 else 'add'} no exposure."
        )
    last = order[lasts(nest[order])]
    draft.unresolved[last] = np.where(fates[last] == Fate.UNKNOWN, length[last], np.nan)
    alive = np.isin(fates, LIVED)
    start = day - length * draft.reading.dated_at_end
    spells = row_spells(draft, start, length * alive, length * failed)
    fledged = draft.successes(nest, day) & (length > 0)
    if draft.options.fledging == BETWEEN and not fledged.any() and "nest" in draft.roles:
        fledged[last] = alive[last]
        draft.note("A nest that survived its last interval is taken to have fledged in it.")
    fledged = fledged[spells["source"]]
    days = spells["survived"] * fledged
    sure, window = spells["sure"] - days, spells["window"] + days
    return spells.assign(fledged=fledged, sure=sure, window=window), nest


def _from_both_ends(draft: Draft) -> Draft:
    if "start" not in draft.roles:
        return draft
    title = f"{draft.title('date')} less {draft.title('start')}"
    return draft.adding("exposure", title, draft.days["date"] - draft.days["start"])


def _doubt(contents: Contents, columns: Columns, chosen: Chosen) -> str:
    if chosen.get("exposure") or "start" in columns:
        return ""
    (title,) = columns["exposure"]
    if max(contents.fits_dates(title, columns) or [1]) < 0.5:
        return f"{title} does not match the days between a nest's dates."
    days = contents.numbers(title)[np.isfinite(contents.numbers(title))]
    if not len(days) or days.max() <= USUAL_GAP or "fate" not in columns:
        return ""
    named = "nest" in columns and not is_called(columns["nest"][0], "vague")
    alone = named and contents.share_alone(columns) > 0.8
    long = np.median(days) > USUAL_GAP or np.quantile(days, 0.9) > 2 * USUAL_GAP
    uneven = long and days.std() > days.mean() / 4
    lived = [t for t in contents.counts(columns["fate"][0]).index if meaning_of(t) in LIVED]
    final = bool(lived) and all(meaning_of(t) == Fate.FLEDGED or key(t) in FINAL for t in lived)
    if alone or (uneven and (final or not named)):
        return f"{title} may be a nest's whole exposure, or one interval between two visits."
    return ""


def _check(draft: Draft) -> Findings:
    yield from check_units(draft.title("exposure"))
    if {"date", "nest"} <= draft.roles.keys() and _failures_halved(draft):
        text = f"For a failure, {draft.title('exposure')} is half the days between the dates."
        remedy = (
            "Give the whole interval. The method already allows for the unknown day of failure."
        )
        yield Question(f"{text} {remedy}", None)
    if "nest" not in draft.roles and "nest" not in draft.options.column:
        yield from _fate_of_whole_nests(draft)


def _fate_of_whole_nests(draft: Draft) -> Findings:
    """With no names for the nests, a failure on every row of one would count many times."""
    contents, fate = draft.contents, draft.title("fate")
    failed = draft.failed[: len(contents.frame)]
    for title in candidates(contents, "nest", draft.roles):
        many = (np.bincount(contents.nests([title])[failed]) > 1).sum() >= 3
        if (
            many
            and len(contents.counts(title)) >= 10
            and contents.fixed_in_nests(fate, {"nest": [title]})
        ):
            asked = f"{fate} is the same in all rows of each {title}. Is it each nest's final fate?"
            text = Message(
                asked,
                " If so, say which column names the nest. If not, use ",
                no_column("nest"),
                ".",
            )
            yield Question(text, {"column": {"nest": CHOOSE, "final_fate": fate}}, [title])
            return


def _failures_halved(draft: Draft) -> bool:
    order = np.lexsort((draft.days["date"], draft.nests))
    gap = gaps(draft.nests[order], draft.days["date"][order])
    telling = np.isfinite(gap) & (gap > 1) & draft.reading.dated_at_end
    share = draft.numbers("exposure")[order[telling]] / gap[telling]
    failed = draft.failed[order[telling]]
    if failed.sum() < 3 or failed.all():
        return False
    return bool(np.mean(share[failed] == 0.5) > 0.8 and np.mean(share[~failed] == 1) > 0.8)


LAYOUT = Layout(
    name="intervals",
    description="one row per interval",
    row="One interval between two visits, with its length or its two ends.",
    example="nest A, 4 days, survived",
    needs=("exposure|start+date", "fate|final_fate+nest"),
    extras=("nest", "count", "date"),
    unit="interval",
    spells=_spells,
    reshape=(_from_both_ends, with_final_fates),
    doubt=_doubt,
    check=_check,
)
