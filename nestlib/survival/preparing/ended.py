"""Survival from nests that were only seen to be over, with no fate. The rule is ours.

A nest that ends well before the age of fledging must have failed, and one that ends later may have
done either. So for *every* nest, whatever its fate, we keep only the intervals that end by a cutoff
age. That censoring does not depend on the fate, and so adds no bias. It costs some precision, and
says nothing of the last few days.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from nestlib.errors import InputError, counted
from nestlib.notices import DECISIVE, Notice, Option, by_shift, note, warning
from nestlib.survival.accounts import Reason
from nestlib.survival.records import count_nests, usual_gap
from nestlib.survival.study import Study, total_days

MARGIN = 0.1  # of the nesting period. Hardly a nest fledges earlier than this allows.
LEAST_MARGIN = 3  # days


def cutoff_age(period: int) -> int:
    return period - max(round(MARGIN * period), LEAST_MARGIN)


def before_fledging(study: Study) -> Study:
    """The records cut off at the age up to which a nest that has ended must have failed."""
    spells = study.spells
    unaged = count_nests(spells[spells["age"].isna()])
    _refuse_without_ages(study, unaged)
    assert study.days is not None
    cutoff = cutoff_age(total_days(study.days))
    age = study.ages + spells["age_error"]  # If it is in doubt, the oldest that the nest can be.
    late = ~(age + spells["sure"] + spells["window"] <= cutoff)
    survived = spells["survived"].mask(late, spells["sure"])
    # Where the visits are not listed, we step back by the usual gap.
    gap = max(round(usual_gap(spells)), 1)
    step = survived.clip(lower=1e-9).where(spells["visits_listed"], gap)
    survived -= np.ceil((age + survived - cutoff).clip(lower=0) / step) * step
    survived, lost_in = survived.fillna(0).clip(lower=0), spells["lost_in"].mask(late, 0)
    cut = spells.assign(survived=survived, lost_in=lost_in, fledged=spells["fledged"] & ~late)
    cut = cut.assign(sure=cut["sure"].mask(late, survived), window=cut["window"].mask(late, 0))
    aged = spells["age"].notna().to_numpy()
    accounts = study.accounts.with_cutoff(cutoff + study.first_age)
    accounts = accounts.after(spells[aged], Reason.NO_AGE)
    accounts = accounts.after(cut[survived + lost_in > 0], Reason.AFTER_CUTOFF)
    kept = replace(study, spells=cut, accounts=accounts).subset(aged).with_exposure()
    if kept.spells.empty:
        raise InputError(
            f"{study.name}: no nest was watched before the age of {cutoff} days. Check ",
            Option("days"),
            ".",
        )
    kept = replace(kept, fledging=replace(study.fledging, note=None, alternative=None))
    return kept.noticing(*_about_the_cutoff(cutoff, _all_ended_by(spells, age, cutoff), kept))


def with_likely_fates(study: Study, period: int) -> Study:
    """Whole histories, in which a nest that ended after the cutoff age is taken to have fledged.

    They serve to measure broods and timing. They would make survival too high.
    """
    spells = study.spells
    last_active = study.ages + spells["sure"]
    fledged = spells["ended"] & (last_active + spells["window"] > cutoff_age(period))
    unknown = spells["ended"] & last_active.isna()
    at_risk = spells["sure"] + (period - last_active).clip(0, spells["window"])
    spells = spells.assign(
        survived=spells["survived"].mask(fledged, at_risk),
        lost_in=spells["lost_in"].mask(fledged | unknown, 0),
        fledged=spells["fledged"] | fledged,
        unknown=spells["unknown"] | spells["nest"].isin(spells["nest"][unknown]),
    )
    return replace(study, spells=spells, ended=False)


def _all_ended_by(spells: pd.DataFrame, age: pd.Series, cutoff: int) -> float | None:
    """The greatest age seen, if most of the oldest nests are over by the cutoff."""
    last_active = age + spells["sure"]
    oldest = spells["count"] * (last_active > last_active.max() - usual_gap(spells))
    over = (spells["window"] > 0) & (last_active + spells["window"] <= cutoff)
    suspect = last_active.max() < cutoff and oldest @ over > oldest @ (spells["window"] > 0) / 2
    return float(last_active.max()) if suspect else None


def _refuse_without_ages(study: Study, unaged: int) -> None:
    lacking: list[str | Option] = []
    if study.days is None:
        lacking += [" Give the days from first egg to fledging with ", Option("days"), "."]
    if unaged > count_nests(study.spells) / 2:
        first_egg, age = (Option("column", {role: "NAME"}) for role in ("first_egg", "age"))
        lacking += [" Most nests have no age. Name a column with ", first_egg, " or ", age, "."]
        lacking += [" Without ages, you must judge each nest's fate, and write it in the records."]
    if lacking:
        needs = " needs nest ages and the nesting period, to tell failure from fledging."
        raise InputError(f"{study.name}: ", Option("ended"), needs, *lacking)


def _about_the_cutoff(cutoff: int, oldest_active: float | None, kept: Study) -> Iterator[Notice]:
    text = (
        "A nest that ended in an unknown way counts as failed if it ended by the age of"
        f" {cutoff} days. Intervals that end later are left out for every nest, with any failures"
        " in them. So the last days are assumed to have the same survival rate as the earlier days."
    )
    yield note("ended", text)
    if oldest_active is not None:
        text = f"No nest was seen active after the age of {oldest_active:g} days. If nests fledge"
        text += " that early, their fledging counts as failure, and survival is far too low."
        yield warning("period-contradicted", text, "Check ", Option("days"), ".", shift=DECISIVE)
    if unaged := kept.accounts.nests(Reason.NO_AGE):
        text = (
            f"{counted(unaged, 'nest')} with no age {'is' if unaged == 1 else 'are'} left"
            " out, because the age is needed to tell failure from fledging."
            f" Up to {kept.accounts.failures(Reason.NO_AGE):,} of them failed. If they fared"
            " differently from the others, survival is biased."
        )
        shift = kept.shift_from(kept.accounts.outcomes(Reason.NO_AGE))
        yield by_shift("ended-without-age", shift, text, "Give their ages if you can.")
