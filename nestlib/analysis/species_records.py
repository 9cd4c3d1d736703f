"""The warnings of a species' nest records, judged by what they do to the species' own result."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from nestlib.analysis.species_shifts import Headline, shift_of_width
from nestlib.analysis.study_checks import about_unknown_fates
from nestlib.fecundity.estimates import Fitted, estimates_in
from nestlib.notices import BIASED, DECISIVE, IMPRECISE, Notice, Option, by_shift, ranked
from nestlib.parameters.yaml_text import as_species_key
from nestlib.population.compensation import success_at_risk
from nestlib.survival.rates import hazard_ratio
from nestlib.survival.study import Study
from nestlib.survival.years import trend, yearly_risk

if TYPE_CHECKING:
    from nestlib.analysis.nests import SurvivalAnalysis


def about_the_records(headline: Headline) -> Iterator[Notice]:
    analyses = {}
    for _, kind in headline.species.classes:
        for path, fit in estimates_in(kind):
            if isinstance(fit, Fitted):
                for notice in ranked(fit.notices):
                    yield carried_over(notice, headline.share_of_variance(*path))
        if fitted := kind.daily_survival.fitted:
            analyses[id(fitted.evidence)] = fitted.evidence
    for analysis in analyses.values():
        if analysis.unknown_fates.nests:
            yield _about_unknown_fates(analysis, headline).worded(as_species_key)
        if changing := _about_trend(analysis.records, headline):
            yield changing.worded(as_species_key)


def carried_over(notice: Notice, share: float) -> Notice:
    """A warning about a fit that gives this share of the variance in the species' result.

    An error of one se in the fit moves that result by sqrt(share) of its own se.
    """
    if notice.shift in (BIASED, DECISIVE):  # An error of unknown size could be of any size.
        return notice
    if notice.shift == IMPRECISE:
        if shift_of_width(np.sqrt(1 + 3 * share)) > IMPRECISE:  # With the fit's se doubled.
            return notice
        shift = 0.0
    else:
        shift = notice.shift * np.sqrt(share)
    return by_shift(notice.code, shift, notice.text, *notice.parts[2:]).worded(notice.wording)


def _about_unknown_fates(analysis: "SurvivalAnalysis", headline: Headline) -> Notice:
    """The bounds are those of the season's nest success, which is the one that the reader sees."""
    _, *constants = analysis.unknown_fates
    ratios = [hazard_ratio(daily, analysis.constant.estimate) for daily in constants]
    bounds = [success_at_risk(headline.species, ratio) for ratio in ratios]
    own = about_unknown_fates(analysis, bounds)
    other = headline.if_risk_times(ratios[0])
    text = f"{own.text} If they all failed,"
    return headline.by_shift("unknown-fates", other, text, *own.parts[2:])


def _about_trend(records: Study, headline: Headline) -> Notice | None:
    risk = yearly_risk(records)["log_risk"]
    if not (line := trend(risk)):
        return None
    text = (
        f"Over the {line.years} years of the records, the daily risk of failure"
        f" {'rose' if line.slope > 0 else 'fell'} by {abs(np.expm1(line.slope)):.0%} a year"
        f" (P = {line.p_value:.2g}). The results assume no trend. At the risk that the trend gives"
        " for the last year,"
    )
    other = headline.if_risk_times(np.exp(line.last_minus_mean))
    recent = None
    if records.variables[records.year].dtype != "category":
        recent = f"{records.year} >= {risk.index[len(risk) // 2]:g}"
    remedy = "To use only recent years, set "
    return headline.by_shift("trend", other, text, remedy, Option("where", recent), ".")
