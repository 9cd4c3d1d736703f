"""The methods of an analysis of nest records, as paragraphs written from what was done.

They read as a journal's do, so they name no file. The report's appendix says how that was read.
"""

from collections.abc import Iterator

import nestlib
from nestlib.analysis.effects import NAMES
from nestlib.analysis.nests import REPLICATES, SurvivalAnalysis
from nestlib.errors import counted, join
from nestlib.options import FitOptions
from nestlib.records.layouts import LAYOUTS
from nestlib.records.words import BLANK, Fate
from nestlib.survival.nest_success import MIN_INCLUSION_PROBABILITY
from nestlib.survival.preparing.ended import cutoff_age
from nestlib.survival.preparing.fledging import BETWEEN
from nestlib.survival.unknown_fates import described
from nestlib.words import as_label

# For the layouts in which a nest's end does not lie between two visits.
OTHER_ENDINGS = {
    "stage": "We assumed that every nest was monitored from its first egg. A failure could have"
    " happened on any day of the stage in which the nest was lost.",
    "day": "A failure was placed in the last day of the nest's exposure.",
}


def nest_methods(analysis: SurvivalAnalysis, options: FitOptions) -> list[str]:
    selection = [*_selection(analysis), *_effects(analysis)]
    last = [*_comparisons(analysis), software()]
    parts = [
        _data(analysis, options),
        _model(analysis, options),
        selection,
        _derived(analysis),
        last,
    ]
    return [paragraph for part in parts if (paragraph := " ".join(part))]


def software() -> str:
    return f"All calculations were made with nestlib {nestlib.__version__}."


def fitting_methods(analysis: SurvivalAnalysis, options: FitOptions) -> list[str]:
    """What a species' report needs too: a paragraph on the data, and one on the models."""
    models = [*_model(analysis, options), *_selection(analysis), *_fixed_values(analysis)]
    return [" ".join(_data(analysis, options)), " ".join(models)]


def _data(analysis: SurvivalAnalysis, options: FitOptions) -> Iterator[str]:
    records = analysis.records
    if options.where:
        condition = options.where.replace(" == ", " was ").replace(" != ", " was not ")
        yield f"We used only the records for which {analysis.label(condition)}."
    yield from records.accounts.describe()
    if records.excluded:
        rows = counted(len(records.excluded), "row")
        yield f"We did not use {rows} with faulty or missing values."
    yield f"We analysed {records.summary}."
    if "box" in records.reading.columns:
        yield "Consecutive visits on which a box was occupied were treated as one nest."
    if "max_interval" in options.model_dump(exclude_defaults=True):
        yield f"We accepted gaps of up to {options.max_interval} days between a nest's dates."
    failures = _words(analysis, Fate.FAILED)
    if len(failures) > 1:  # A single word or code tells a reader nothing.
        yield f"A nest counted as failed if it was recorded as {' or '.join(failures)}."
    if nests := analysis.unknown_fates.nests:
        yield described(records, nests)
        yield "We also calculated survival as if every such nest had failed, and as if none had."
    yield from _endings(analysis, options)


def _words(analysis: SurvivalAnalysis, meaning: Fate) -> list[str]:
    fates = analysis.records.reading.fates
    return [f'"{text or BLANK}"' for text in sorted(fates) if fates[text] == meaning]


def _endings(analysis: SurvivalAnalysis, options: FitOptions) -> Iterator[str]:
    records = analysis.records
    ending = LAYOUTS[records.layout].ending
    between_visits = ending not in OTHER_ENDINGS and not options.exposure
    if options.exposure:
        yield (
            f"Every nest was exposed for one interval of {counted(options.exposure, 'day')}, and a"
            " failure could have happened at any time in it (interval censoring)."
        )
    elif between_visits:
        yield "A failure could have happened on any day between two visits (interval censoring)."
        if options.failed_day_before and LAYOUTS[records.layout].unit != "interval":
            yield "A failure dated on its nest's last active day was placed in the day before."
    else:
        yield OTHER_ENDINGS[ending]
    if records.ended and analysis.period:
        words = " or ".join(_words(analysis, Fate.OVER))
        yield (
            f"Nests recorded as {words} may have failed or fledged. For every nest, we therefore"
            f" used only the intervals that ended by the age of {cutoff_age(analysis.period)} days,"
            " and took earlier endings as failures. Any nest of unknown age was left out."
        )
    elif between_visits and records.fledging.rule == BETWEEN:
        yield (
            "We assumed that the young fledged between two visits. If nest ages were used, we"
            " placed fledging at the expected age, and otherwise near the middle of the last"
            " interval."
        )
    elif between_visits:
        last = records.fledging.last_day
        yield f"A successful nest was counted as at risk up to its last {last}."


def _model(analysis: SurvivalAnalysis, options: FitOptions) -> Iterator[str]:
    if not (models := analysis.models):
        yield "No model could be fitted, so daily survival has only a one-sided 95% limit."
        return
    yield (
        "We estimated daily survival by maximum likelihood with a logit link (Dinsmore et al. 2002;"
        " Shaffer 2004). The chance of surviving an interval was the product of daily survival"
        " over its days."
    )
    changing = [words for name, words in NAMES.items() if analysis.by_the_day(name)]
    changing += map(analysis.label, sorted(models.columns & analysis.records.weather))
    if changing:
        yield f"Within each interval, {join(changing)} changed from day to day."
    if options.first_age is not None:
        yield f"A nest's age on the day of its first egg was taken as {options.first_age}."
    if mixed := [fit.random.sd for fit in models.fits if fit.random]:
        groups = join(map(analysis.label, sorted(models.factors)))
        ways = join(sorted({_integration(sd) for sd in mixed}))
        yield f"Normal random intercepts for {groups} were integrated out by {ways}."


def _integration(sd: dict[str, float]) -> str:
    if sum(map(bool, sd.values())) < 2:
        return "adaptive quadrature (Liu and Pierce 1994)"
    return "Laplace's approximation"


def _selection(analysis: SurvivalAnalysis) -> Iterator[str]:
    if not (models := analysis.models):
        return
    if len(models.fits) == 1:
        yield f"We fitted one model: {analysis.label(models.best.formula.text)}."
        return
    yield (
        f"We compared {len(models.fits)} models by AICc, all fitted to the same records (Burnham"
        f" and Anderson 2002). The effective sample size was {analysis.records.sample_size:,.0f}:"
        " the days that nests were known to survive, plus the failures. Overall estimates were"
        " averaged over the models by their Akaike weights."
    )


def _effects(analysis: SurvivalAnalysis) -> Iterator[str]:
    models = analysis.models
    if models and models.columns and len(models.fits) > 1:
        yield (
            "Each effect is shown from the best model that has it, and its interval takes that"
            " model as given. We called a term uninformative (Arnold 2010) if the model without it"
            " had a lower AICc, and its 85% interval included 0."
        )


def _fixed_values(analysis: SurvivalAnalysis) -> Iterator[str]:
    if fixed := join(f"{analysis.label(k)} was {as_label(v)}" for k, v in analysis.at.items()):
        yield f"Predictions are for nests where {fixed}."


def _derived(analysis: SurvivalAnalysis) -> Iterator[str]:
    models, records = analysis.models, analysis.records
    if analysis.period:
        stages = join(f"{stage} {days}" for stage, days in records.stages.items())
        over = counted(analysis.period, "day")
        if stages:
            over += f" ({stages})"
        yield f"Nest success is the product of daily survival over {over}."
        if records.measured_days:
            yield "That period is the median age at which nests fledged."
        if models and (models.columns - {"stage", "NestAge"} or models.factors):
            yield (
                "We report its mean over all nests begun. High-risk nests often fail before they"
                " are found, so each nest was weighted by the inverse of its chance of lasting"
                " until it was found (Horvitz and Thompson 1952). A weight was capped at"
                f" {1 / MIN_INCLUSION_PROBABILITY:g}, and at the mean weight times half the square"
                " root of the number of nests (after Ionides 2008)."
            )
    yield from _fixed_values(analysis)
    if models:
        yield "The 95% intervals come from the delta method."
    group = analysis.label(analysis.by or "")
    if analysis.comparing:
        yield f"The estimates for each {group} come from the best model that has {group}."
    elif group:
        yield f"We also estimated a constant daily survival for each {group}."
    if analysis.contrasts is not None:
        yield (
            "Intervals for the differences between those estimates follow Zou and Donner (2008),"
            " and are not adjusted for the number of pairs."
        )
    if analysis.causes is not None:
        yield "Causes of failure were treated as competing risks."


def _comparisons(analysis: SurvivalAnalysis) -> Iterator[str]:
    yield "For comparison, the appendix gives the estimate of Mayfield (1961)."
    if analysis.goodness:
        yield (
            "If nests differ in risk, survival seems to rise with age (Green 1977). We checked for"
            " that with nestlib's own test: the likelihood ratio for adding log(1 + age) to the"
            " best model, with a P value from a parametric bootstrap of"
            f" {analysis.bootstrap or REPLICATES:,} samples (random seed {analysis.seed})."
        )
