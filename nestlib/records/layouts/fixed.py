"""One row a nest, with only its fate. All were watched for one interval of the same length."""

from itertools import permutations

import numpy as np
import pandas as pd

from nestlib.errors import listed
from nestlib.notices import Message, Option, warning
from nestlib.options import CHOOSE
from nestlib.records.candidates import candidates
from nestlib.records.contents import Contents
from nestlib.records.draft import Draft
from nestlib.records.layouts.layout import Findings, Layout, Spells
from nestlib.records.layouts.rows import found_if_dated, whole_nests
from nestlib.records.reading import Question
from nestlib.records.roles import known_as
from nestlib.records.words import LIVED

GIVE_DAYS = Message("Give the days with ", Option("exposure", "DAYS"), ".")
OWN_DAYS = ("exposure", "total_exposure", "last_present", "last_checked", "end")


def _spells(draft: Draft) -> Spells:
    days = float(draft.options.exposure or 0)
    survived = days * np.isin(draft.fates, LIVED)
    spells, nest = whole_nests(draft, found_if_dated(draft), survived, days * draft.failed)
    draft.unresolved *= days
    draft.note(f"Every nest is taken to have been watched for one interval of {days:g} days.")
    return spells, nest


def _check(draft: Draft) -> Findings:
    days = draft.options.exposure
    if days is None:
        asked = Message("For how many days was every nest watched? ", GIVE_DAYS)
        yield Question(asked, {"exposure": CHOOSE})
        return
    contents = draft.contents
    titles = list(contents.frame)
    own = [t for role in OWN_DAYS for t in known_as(role, titles) if contents.fits(role, t)]
    if varying := listed(title for title in own if len(contents.counts(title)) > 1):
        text = f"Every nest is given {days} days, so the days in {varying} are not used."
        text += " If those are the days watched, daily survival is biased."
        remedy = "If nests were watched for different times, leave out "
        yield warning("unused-column", text, remedy, Option("exposure"), ".")


def _has_no_days(contents: Contents) -> bool:
    """Whether no two columns could be the first and last days of watches that differ in length."""
    days = pd.DataFrame({t: contents.days[t] for t in candidates(contents, "date", {})[:20]})
    together = days.corr() > 0.5
    for first, last in permutations(days, 2):
        lengths = (days[last] - days[first]).dropna()
        if together.loc[first, last] and (lengths >= 0).mean() > 0.9 and lengths.nunique() > 1:
            return False
    return True


LAYOUT = Layout(
    name="fixed",
    description="one row per nest, with the same exposure for all",
    row="One nest, of a set that were all watched for the same days, as artificial nests are.",
    example=Message("nest A, depredated. ", GIVE_DAYS),
    needs=("fate",),
    extras=("nest", "count", "first_found"),
    unit="nest",
    spells=_spells,
    from_start=True,
    standard=(),
    offered=_has_no_days,
    check=_check,
)
