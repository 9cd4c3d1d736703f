"""One row a nest, with its young or its fate, but no day of failure."""

import numpy as np
import pandas as pd

from nestlib.notices import IMPRECISE, Message, Option, doubt, warning
from nestlib.options import HOLDS
from nestlib.records.candidates import candidates
from nestlib.records.contents import Contents
from nestlib.records.draft import Draft
from nestlib.records.layouts.layout import Findings, Layout, Spells
from nestlib.records.layouts.rows import whole_nests
from nestlib.records.reading import no_column, which_column
from nestlib.records.roles import known_as
from nestlib.records.vocabulary import IN_BROOD_TABLES, NAMES, is_called
from nestlib.records.words import CODES, LIVED, NOT_COUNTED, Fate, key
from nestlib.tables.values import by_category


def _dated_by_first_egg(draft: Draft) -> Draft:
    return draft.changed(draft.table, first_found=draft.roles.get("first_egg", []))


def _fates_from_counts(draft: Draft) -> Draft:
    """A nest with no fledglings failed. So did one with no fate, if nothing hatched."""
    role = "fate" if "fate" in draft.roles else "young"
    words = by_category(draft.column(role), str, None)
    unsettled = pd.isna(words)
    if role == "young":
        young = draft.numbers("young")
        unsettled |= np.isin(young, NOT_COUNTED)
        words[young == 0] = "failed"
        words[(young > 0) & ~unsettled] = "fledged"
    lost_eggs = unsettled & (_number_hatched(draft) == 0)
    if role == "fate" and not lost_eggs.any():
        return draft
    text = ""
    if lost_eggs.any():
        words[lost_eggs] = "failed"
        text = f"A nest whose {draft.title('hatched')} is 0 failed, though it has no"
        text += f" {draft.title(role)} (row {draft.rows(lost_eggs)})."
    return draft.adding("fate", f"{draft.title(role)} as a fate", words, text)


def _number_hatched(draft: Draft) -> np.ndarray:
    """NaN where they were not counted."""
    if "hatched" not in draft.roles:
        return np.full(len(draft.sound), np.nan)
    counts = draft.numbers("hatched")
    return np.where(np.isin(counts, NOT_COUNTED), np.nan, counts)


def _ask_for_days(draft: Draft) -> Findings:
    """Neither day is needed, but a column that may hold one is not passed over."""
    for role in ("first_egg", "hatch_date"):
        if role in draft.roles or role in draft.options.column:
            continue
        if days := candidates(draft.contents, role, draft.roles):
            asked = f"Which column is {role}, {HOLDS[role]}? If there is none, use "
            yield which_column(Message(asked, no_column(role), "."), role, None, days)
            return


def _check_blank_fates(draft: Draft) -> Findings:
    """Young are often left uncounted where nothing hatched, and another column then shows it."""
    if "hatched" in draft.roles or "hatched" in draft.options.column:
        return
    contents = draft.contents
    fates = draft.meanings[: len(contents.frame)]
    fledged = np.isin(fates, LIVED)
    unsettled = np.isin(fates, (Fate.UNREAD, Fate.UNKNOWN))
    for title in candidates(contents, "hatched", draft.roles) if fledged.any() else ():
        counts = contents.numbers(title)
        if not ((counts[unsettled] == 0).any() and np.mean(counts[fledged] > 0) > 0.95):
            continue
        text = f"{title} is 0 for some nests that have no fate, and above 0 for those that fledged."
        use = Option("column", {"hatched": title})
        remedy = Message(
            "If it counts the eggs that hatched, those nests failed, so use ", use, "."
        )
        if draft.reading.open:
            if_not = Message(" If not, use ", no_column("hatched"), ".")
            yield which_column(Message(text, " ", remedy, if_not), "hatched", None, [title])
        else:
            text += " If the nests with no fate failed, nest success is too high."
            yield warning("unused-column", text, remedy)
        return
    yield from _check_signs_of_failure(draft)


def _check_signs_of_failure(draft: Draft) -> Findings:
    """Nests with no fate may have a cause of failure, or lack a sign of hatching."""
    contents = draft.contents
    fates = draft.meanings[: len(contents.frame)]
    fledged, unknown = np.isin(fates, LIVED), fates == Fate.UNKNOWN
    for title, cells in contents.frame.items() if fledged.any() else ():
        if is_called(title, "cause"):
            lost = cells.notna().to_numpy()
        elif is_called(title, "hatching_date", "hatching") and not contents.is_tally(title):
            lost = by_category(cells, lambda text: CODES.get(key(text)) == 0, True)
        else:
            continue
        if (nests := np.sum(lost & unknown)) > unknown.sum() / 2 and lost[fledged].mean() < 0.05:
            text = f"{title} suggests that {nests:,} of the nests with no fate failed."
            text += " If so, nest success is too high."
            yield doubt("unused-column", nests, text, "Give the fate of those nests.")
            return


def _looks_like_broods(contents: Contents) -> bool:
    """Almost any table has a column that could count young, so that is not enough."""
    named = known_as("young", list(contents.frame), IN_BROOD_TABLES["young"])
    return bool(named or candidates(contents, "first_egg", {}))


def _days(draft: Draft, role: str) -> np.ndarray:
    if role in draft.days:
        return draft.need_days(role, where=False)
    return np.full(len(draft.sound), np.nan)


def _age_at(draft: Draft, role: str, first_egg: np.ndarray) -> np.ndarray:
    age = _days(draft, role) - first_egg
    if role in draft.roles:
        title = draft.title(role)
        problem = f"has a {title} that is not after its first egg"
        draft.flag_nest(age <= 0, problem, "Correct the dates." + draft.new_year_hint)
        draft.flag_long(draft.nests, age, lambda _: f"{title} is far from the first egg")
    return np.asarray(age)


def _hatched(draft: Draft, fledged: np.ndarray) -> np.ndarray:
    """A count settles it, since a day of hatching may be missing, or only the one expected."""
    counts = _number_hatched(draft)
    hatched = counts > 0
    if "hatch_date" in draft.roles:
        hatched |= draft.column("hatch_date").notna().to_numpy() & (counts != 0)
    if (contrary := fledged & (counts == 0)).any():
        text = f"{draft.title('hatched')} is 0 in row {draft.rows(contrary)}, but"
        text += f" {draft.fate_title} says that young fledged. Such a nest counts as fledged."
        text += " If it failed, nest success is too high."
        draft.warnings.append(doubt("fates-disagree", contrary.sum(), text, "Check those rows."))
    if hatched.any() and (unrecorded := np.sum(fledged & ~hatched)) > 0.1 * fledged.sum():
        title = draft.title("hatch_date" if "hatch_date" in draft.roles else "hatched")
        text = (
            f"{title} is missing for {unrecorded:,} of the nests that fledged. If failed nests lack"
            " it too, their loss is put in the wrong stage. Nest success is not affected."
        )
        draft.warnings.append(warning("hatching-not-recorded", text, shift=IMPRECISE))
    return np.asarray(hatched | fledged)


def _spells(draft: Draft) -> Spells:
    """A day stands for each stage here, until `over_stages` gives the stages their lengths."""
    first_egg = _days(draft, "first_egg")
    fledged = np.isin(draft.fates, LIVED)
    hatching_age = _age_at(draft, "hatch_date", first_egg)
    fledging_age = _age_at(draft, "end", first_egg)
    hatched = _hatched(draft, fledged)
    text = (
        "The analysis assumes that every nest was known from its first egg, as in boxes that are"
        " checked often. If nests could fail before they were found, nest success is too high."
    )
    remedy = "In that case, use a layout with the day each nest was found."
    draft.warn("known-from-first-egg", text, remedy)
    spells, nest = whole_nests(draft, first_egg, 1.0 * hatched, 1.0 * draft.failed)
    rows = spells["source"]
    return spells.assign(
        fledged=fledged[rows],
        hatching_age=np.where(hatched, hatching_age, np.nan)[rows],
        fledging_age=np.where(fledged, fledging_age, np.nan)[rows],
    ), nest


LAYOUT = Layout(
    name="broods",
    description="a brood table",
    row="One nest that was known from its first egg, with no day of failure.",
    example="first egg 1 May, hatched 15 May, 4 young fledged",
    needs=("young|fate",),
    extras=("first_egg", "hatch_date", "hatched", "end", "nest", "count"),
    unit="nest",
    ending="stage",
    from_start=True,
    spells=_spells,
    reshape=(_dated_by_first_egg, _fates_from_counts),
    offered=_looks_like_broods,
    check=lambda draft: [*_ask_for_days(draft), *_check_blank_fates(draft)],
    names=IN_BROOD_TABLES,
    standard=NAMES["spi_birds"],
)
