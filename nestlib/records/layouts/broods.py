"""One row a nest, with its first egg and its young, but no day of failure."""

import numpy as np
import pandas as pd

from nestlib.notices import Message
from nestlib.options import HOLDS
from nestlib.records.candidates import candidates
from nestlib.records.draft import Draft
from nestlib.records.layouts.layout import Findings, Layout, Spells
from nestlib.records.layouts.rows import whole_nests
from nestlib.records.reading import no_column, which_column
from nestlib.records.vocabulary import IN_BROOD_TABLES, NAMES
from nestlib.records.words import LIVED, NOT_COUNTED
from nestlib.tables.values import by_category


def _fates_from_young(draft: Draft) -> Draft:
    draft = draft.changed(draft.table, first_found=draft.roles["first_egg"])
    if "fate" in draft.roles:
        return draft
    young, words = draft.numbers("young"), by_category(draft.column("young"), str, None)
    words[young == 0] = "failed"
    words[(young > 0) & ~np.isin(young, NOT_COUNTED)] = "fledged"
    return draft.adding("fate", f"{draft.title('young')} as a fate", words)


def _check(draft: Draft) -> Findings:
    if "hatch_date" in draft.roles or "hatch_date" in draft.options.column:
        return
    if days := candidates(draft.contents, "hatch_date", draft.roles):
        asked = f"Which column is hatch_date, {HOLDS['hatch_date']}? If there is none, use "
        yield which_column(Message(asked, no_column("hatch_date"), "."), "hatch_date", None, days)


def _spells(draft: Draft) -> Spells:
    """A day stands for each stage here, until `over_stages` gives the stages their lengths."""
    first_egg, fates = draft.need_days("first_egg"), draft.fates
    ages = pd.DataFrame(np.nan, range(len(fates)), ["hatch_date", "end"])
    for role in ages:
        if role not in draft.roles:
            continue
        ages[role] = age = draft.need_days(role, where=False) - first_egg
        problem = f"has a {draft.title(role)} that is not after its first egg"
        draft.flag_nest(age <= 0, problem, "Correct the dates." + draft.new_year_hint)
        far = f"{draft.title(role)} is far from the first egg"
        draft.flag_long(draft.nests, age, lambda _, far=far: far)  # type: ignore[misc]
    hatched, fledged = ages["hatch_date"].notna().to_numpy(), np.isin(fates, LIVED)
    if hatched.any() and (undated := np.sum(fledged & ~hatched)) > 0.1 * fledged.sum():
        text = (
            f"{draft.title('hatch_date')} is missing for {undated:,} of the nests that fledged. If"
            " failed nests lack it too, their loss is put in the wrong stage. Nest success is not"
            " affected."
        )
        draft.warn("hatching-not-recorded", text)
    text = (
        "The analysis assumes that every nest was known from its first egg, as in boxes that are"
        " checked often. If nests could fail before they were found, nest success is too high."
    )
    draft.warn(
        "known-from-first-egg", text, "In that case, use a layout with the day each nest was found."
    )
    spells, nest = whole_nests(draft, first_egg, 1.0 * (fledged | hatched), 1.0 * draft.failed)
    rows = spells["source"]
    return spells.assign(
        fledged=fledged[rows],
        hatching_age=ages["hatch_date"].to_numpy()[rows],
        fledging_age=np.where(fledged, ages["end"], np.nan)[rows],
    ), nest


LAYOUT = Layout(
    name="broods",
    description="a brood table",
    row="One nest that was known from its first egg, with no day of failure.",
    example="first egg 1 May, hatched 15 May, 4 young fledged",
    needs=("first_egg", "young|fate"),
    extras=("hatch_date", "end", "nest", "count"),
    unit="nest",
    ending="stage",
    spells=_spells,
    reshape=(_fates_from_young,),
    check=_check,
    names=IN_BROOD_TABLES,
    standard=NAMES["spi_birds"],
)
