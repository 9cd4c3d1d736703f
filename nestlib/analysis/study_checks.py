"""Limits that come from how the study was done: its fates, its visits, and the ages it saw."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from nestlib.errors import counted
from nestlib.notices import (
    IMPRECISE,
    MOST_BIAS,
    Message,
    Notice,
    Option,
    by_shift,
    in_errors,
    note,
    warning,
)
from nestlib.records.proposing.unused import without_flags
from nestlib.survival.accounts import Reason
from nestlib.survival.preparing.ended import cutoff_age
from nestlib.survival.preparing.fledging import BETWEEN, ON_VISIT
from nestlib.survival.proportion import Proportion
from nestlib.survival.rates import constant_survival, hazard_ratio
from nestlib.survival.records import count_nests
from nestlib.survival.study import Study
from nestlib.survival.unknown_fates import described

if TYPE_CHECKING:
    from nestlib.analysis.nests import SurvivalAnalysis

# A day of age is hardly watched with fewer nests than this, or than this share of the mean.
FEWEST_AT_RISK, LEAST_SHARE_AT_RISK = 2, 0.1
MOST_THIN_DAYS = 0.15  # of the period. The first day or two are thin in any study.
LEAST_STAGE_SHARE = 0.2  # of the mean. An even search gives laying about a third.
SHORTEST_LONG_WATCH = 0.7  # of the period. Without ages, some nest should be watched for longer.
# One wrong date or age can pull a model's slope, or take much of the weight in nest success.
ABOUT_DATES = ("long-interval", "far-date", "impossible-age", "ages-out-of-step")
REPORT_THAT = "It is safer to report that estimate, and to say which days it covers."


def about_the_study(analysis: "SurvivalAnalysis") -> Iterator[Notice]:
    records = analysis.records
    used = [name for formula in records.formulas for name in formula.columns]
    for notice in records.warnings:
        yield _weighed(analysis, notice)
    yield from without_flags(records.notes, [*used, analysis.by or ""])
    if records.fledging.note:
        yield records.fledging.note
    if records.fledging.alternative is not None and analysis.average:
        yield _about_other_rule(analysis, analysis.average)
    if analysis.unknown_fates.nests:
        yield about_unknown_fates(analysis)
    if analysis.period:
        yield from _about_ages_watched(analysis, analysis.period)
    if idle := records.accounts.nests(Reason.NO_EXPOSURE, Reason.AFTER_CUTOFF):
        has, adds = ("has", "it adds") if idle == 1 else ("have", "they add")
        nests = counted(idle, records.accounts.unit)
        text = f"{nests} {has} no recorded days between two visits"
        if records.ended:
            text += " before the cutoff age"
        yield note("no-exposure", f"{text}, so {adds} no exposure.")
    before = records.spells["age"] < 0
    if early := count_nests(records.spells[before]):
        text = (
            f"{counted(early, 'nest')} {'was' if early == 1 else 'were'} found before the"
            " first egg was laid. The days before laying count as exposure."
        )
        yield note(
            "found-before-laying", text, "In a log, the status building leaves such days out."
        )
    if 0 < (unrecorded := analysis.unrecorded_causes) < records.failures:
        text = f"No cause is recorded for {counted(unrecorded, 'failure')}. Such failures are"
        yield note("causes-shared", f"{text} divided in proportion among the known causes.")


def _weighed(analysis: "SurvivalAnalysis", notice: Notice) -> Notice:
    """A doubt about some rows, at the level that it deserves in this analysis."""
    records, models = analysis.records, analysis.supported
    if notice.failures_in_doubt is None:
        return notice
    # A count of failures has a standard error of about its square root.
    shift = in_errors(notice.failures_in_doubt, np.sqrt(records.failures))
    if notice.code in ABOUT_DATES and models and (models.columns or models.factors):
        shift = max(shift, notice.shift)
    if notice.code == "late-last-check" and _fledging_in_doubt(records) and analysis.average:
        shift = 0  # The notice on fledging says the same, and gives both estimates.
    return by_shift(notice.code, shift, notice.text, *notice.parts[2:])


def _fledging_in_doubt(study: Study) -> bool:
    """A success with no later check may well be dated by its fledging, as MARK asks."""
    checked_later = study.spells["fledged"] & (study.spells["window"] > 0)
    return study.fledging.alternative is not None and bool(checked_later.any())


def about_unknown_fates(
    analysis: "SurvivalAnalysis", bounds: Sequence[float] | None = None
) -> Notice:
    """The `bounds` are those of the result that the reader sees, if it is not this analysis's."""
    nests, *constants = analysis.unknown_fates
    reported = analysis.success or analysis.average or analysis.constant
    if analysis.models:
        ratios = (hazard_ratio(daily, analysis.constant.estimate) for daily in constants)
        own = [reported.estimate**ratio for ratio in ratios]
    else:
        own = [constant ** (analysis.period or 1) for constant in constants]
    failed, survived = bounds or own
    what, form = ("Nest success", ".2f") if analysis.success else ("Daily survival", ".4f")
    text = (
        f"{described(analysis.records, nests)} {what} would be about {failed:{form}} if they"
        f" all failed, and {survived:{form}} if they all survived."
    )
    # With no failure there is no standard error, and any unknown fate could be the first.
    shift = in_errors(reported.estimate - own[0], reported.se)
    if shift <= MOST_BIAS:
        return note("unknown-fates", text)
    remedy = (
        "If you only lost track of them, the estimate is valid. If they had already ended"
        " when you visited, it is too high. In that case, use "
    )
    option = "ended" if analysis.records.failures_dated else "failed"
    return warning("unknown-fates", text, remedy, Option(option, "WORD"), ".", shift=shift)


def _about_ages_watched(analysis: "SurvivalAnalysis", period: int) -> Iterator[Notice]:
    records, spells = analysis.records, analysis.records.spells
    if np.average(spells["age"].isna(), weights=spells["count"]) > 0.5:
        yield from _about_longest_watch(analysis, period)
        return
    ages = cutoff_age(period) if records.ended else period
    # A new nest in a box is as likely to be younger than its recorded age, by this much.
    error = round(spells["age_error"].mean())
    at_risk = _at_risk_by_age(spells.assign(age=records.ages - error), max(ages - 2 * error, 1))
    usual = at_risk.mean()
    # In a tiny study, two nests may be as many as there ever were.
    thin = at_risk < max(min(FEWEST_AT_RISK, usual / 2), LEAST_SHARE_AT_RISK * usual)
    if thin.sum() >= MOST_THIN_DAYS * period and not thin.all():
        youngest, oldest = np.flatnonzero(~thin)[[0, -1]] + [0, 1]
        text = (
            f"Few or no nests were watched on {thin.sum()} of the {period} days of the nesting"
            " period, so nest success assumes that those days are like the others. If they are"
            " riskier, it is too high. From age"
            f" {youngest} to {oldest}, {_success_over(analysis, int(oldest - youngest))}."
        )
        yield warning("ages-not-watched", text, REPORT_THAT)
    elif records.split and analysis.supported and "stage" in analysis.supported.columns:
        ends = np.cumsum(list(records.stages.values()))
        for stage, own in zip(records.stages, np.split(at_risk, ends[:-1]), strict=True):
            if len(own) and own.mean() < LEAST_STAGE_SHARE * usual:
                days = counted(round(own.sum()), "nest-day")
                text = f"The stage {stage} was watched for only {days}, so its"
                text += " rate is imprecise, and so is nest success."
                yield warning("ages-not-watched", text, shift=IMPRECISE)


def _at_risk_by_age(spells: pd.DataFrame, ages: int) -> np.ndarray:
    """How many nests were being watched on each day from the first egg."""
    aged = spells.dropna(subset="age")
    start = aged["age"]
    entering, leaving = (
        np.bincount(np.rint(age).clip(0, ages).astype(int), aged["count"], ages + 1)
        for age in (start, start + aged["survived"] + aged["lost_in"])
    )
    return np.cumsum(entering - leaving)[:ages]


def _about_longest_watch(analysis: "SurvivalAnalysis", period: int) -> Iterator[Notice]:
    """Without ages, the only sign of a late search is that no nest was watched for long."""
    spells = analysis.records.spells
    longest = (spells["survived"] + spells["lost_in"]).groupby(spells["nest"]).sum().max()
    if analysis.records.nests is not None and longest < SHORTEST_LONG_WATCH * period:
        days = int(np.ceil(longest))
        text = (
            f"No nest was watched for more than {days} of the {period} days, so nest success"
            f" depends on nest ages that were not observed. If those are riskier, it is too high."
            f" Over {days} days,"
            f" {_success_over(analysis, days)}."
        )
        yield warning("ages-not-watched", text, REPORT_THAT)


def _success_over(analysis: "SurvivalAnalysis", days: int) -> str:
    share = analysis.constant**days
    return (
        f"a constant rate gives a survival of {share.estimate:.2f} ({share.low:.2f} to"
        f" {share.high:.2f})"
    )


def _about_other_rule(analysis: "SurvivalAnalysis", daily: Proportion) -> Notice:
    """Both figures and the remedy, where the records do not show when nests fledged."""
    study = analysis.study
    other = constant_survival(replace(study, spells=study.fledging.alternative))

    def figures(ratio: float) -> str:
        text = f"{daily.estimate**ratio:.4f}"
        if analysis.success:
            text += f" (nest success {analysis.success.estimate**ratio:.3f})"
        return text

    here = figures(1)
    ratio = hazard_ratio(other.estimate, constant_survival(study).estimate)
    there = figures(ratio)
    on_visit, between = (Option("fledging", rule) for rule in (ON_VISIT, BETWEEN))
    if study.fledging.last_day == "date":
        text = (
            "The records do not show whether a fledged nest's last date is the day it fledged or a"
            f" later visit. The results assume the first, which gives a daily survival of {here}."
            f" The second gives {there}."
        )
        remedy = Message("Say which with ", on_visit, " or ", between, ".")
    else:
        text = (
            "As in MARK, a successful nest is counted up to its last active day. This gives a"
            f" daily survival of {here}. If the nests fledged some days after that, it is {there}."
        )
        remedy = Message("In that case, use ", between, ".")
    if not _fledging_in_doubt(analysis.records):
        return note("fledging-as-in-mark", text, remedy)
    reported = analysis.success or daily
    shift = in_errors(reported.estimate**ratio - reported.estimate, reported.se)
    return by_shift("fledging-in-doubt", shift, text, remedy)
