"""The methods of an analysis of nest records, as a paragraph written from what was done."""

from collections.abc import Iterator

import nestlib
from nestlib.analysis.nests import REPLICATES, SurvivalAnalysis
from nestlib.errors import counted, join
from nestlib.options import FitOptions
from nestlib.records.layouts import LAYOUTS
from nestlib.records.words import BLANK, Fate
from nestlib.survival.preparing.ended import cutoff_age
from nestlib.survival.preparing.fledging import BETWEEN
from nestlib.words import as_label

# For the layouts in which a nest's end does not lie between two visits.
OTHER_ENDINGS = {
    "stage": "We assumed that every nest was monitored from its first egg. A failure could have"
    " happened on any day of the stage in which the nest was lost.",
    "day": "A failure was placed in the last day of the nest's exposure.",
}


def nest_methods(analysis: SurvivalAnalysis, options: FitOptions) -> str:
    return " ".join([*fitting_methods(analysis, options), *_results(analysis), software()])


def software() -> str:
    return f"All calculations were made with nestlib {nestlib.__version__}."


def fitting_methods(analysis: SurvivalAnalysis, options: FitOptions) -> Iterator[str]:
    """What a species' report needs too: the sample, the rules for endings, and the models."""
    yield from _sample(analysis, options)
    yield from _endings(analysis, options)
    yield from _models(analysis, options)


def _sample(analysis: SurvivalAnalysis, options: FitOptions) -> Iterator[str]:
    records, reading = analysis.records, analysis.records.reading
    joined = f", joined to {options.nests.name}" if options.nests else ""
    yield f"We analysed {records.summary}, from {records.name}{joined}."
    form = LAYOUTS[records.layout].description
    yield f"The records were read as {form}, using the columns {join(reading.names.values())}."
    if reading.dates:
        yield f"Dates were read as {reading.dates.replace('-', ' ')}."
    if "box" in reading.columns:
        yield "Consecutive visits on which a box was occupied were treated as one nest."
    if options.where:
        yield f"We used only the records for which {options.where}."
    if "max_interval" in options.model_dump(exclude_defaults=True):
        yield f"We accepted gaps of up to {options.max_interval} days between a nest's dates."
    yield from records.accounts.describe()
    if records.excluded:
        rows = counted(len(records.excluded), "row")
        yield f"We did not use {rows} with faulty or missing values."
    if failed := _words(analysis, Fate.FAILED):
        yield f"A nest counted as failed if it was recorded as {failed}."


def _words(analysis: SurvivalAnalysis, meaning: Fate) -> str:
    fates = analysis.records.reading.fates
    return " or ".join(f'"{text or BLANK}"' for text in sorted(fates) if fates[text] == meaning)


def _endings(analysis: SurvivalAnalysis, options: FitOptions) -> Iterator[str]:
    records = analysis.records
    ending = LAYOUTS[records.layout].ending
    between_visits = ending not in OTHER_ENDINGS and not options.exposure
    if options.exposure:
        yield (
            f"Every nest was exposed for one interval of {options.exposure} days, and a failure"
            " could have happened on any of them (interval censoring)."
        )
    elif between_visits:
        yield "A failure could have happened on any day between two visits (interval censoring)."
        if options.failed_day_before and LAYOUTS[records.layout].unit != "interval":
            yield "A failure dated on its nest's last active day was placed in the day before."
    else:
        yield OTHER_ENDINGS[ending]
    if records.ended and analysis.period:
        yield (
            f"Nests recorded as {_words(analysis, Fate.OVER)} may have failed or fledged. For every"
            " nest, we therefore used only the intervals that ended by the age of"
            f" {cutoff_age(analysis.period)} days, and took earlier endings as failures. Any nest"
            " of unknown age was left out."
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
    if nests := analysis.unknown_fates.nests:
        yield (
            f"Each nest of unknown fate ({nests:,} in all) was counted until it was last seen"
            " active. We also calculated survival as if all of them had failed, and as if none had."
        )


def _models(analysis: SurvivalAnalysis, options: FitOptions) -> Iterator[str]:
    if not (models := analysis.models):
        yield "No model could be fitted, so daily survival has only a one-sided 95% limit."
        return
    yield (
        "We estimated daily survival by maximum likelihood with a logit link (Dinsmore et al. 2002;"
        " Shaffer 2004)."
    )
    names = "; ".join(analysis.label(fit.formula.text) for fit in models.fits)
    if len(models.fits) == 1:
        yield f"We fitted one model: {names}."
    else:
        yield (
            f"We compared {len(models.fits)} models by AICc, and averaged their predictions by"
            f" their weights (Burnham and Anderson 2002). The models were: {names}."
        )
    if (daily := analysis.records.daily) and (own := models.columns.intersection(daily.frame)):
        names = join(map(analysis.label, sorted(own)))
        yield f"The daily values of {names} came from {daily.name}."
    if mixed := [fit.random.sd for fit in models.fits if fit.random]:
        groups = join(map(analysis.label, sorted(models.factors)))
        ways = {
            "adaptive quadrature (Liu and Pierce 1994)"
            if sum(map(bool, sd.values())) < 2
            else "Laplace's approximation"
            for sd in mixed
        }
        yield f"Normal random intercepts for {groups} were integrated out by {join(sorted(ways))}."
    if options.first_age is not None:
        yield f"A nest's age on the day of its first egg was taken as {options.first_age}."
    if fixed := join(f"{analysis.label(k)} was {as_label(v)}" for k, v in analysis.at.items()):
        yield f"Predictions are for nests where {fixed}."


def _results(analysis: SurvivalAnalysis) -> Iterator[str]:
    models, records = analysis.models, analysis.records
    yield "For comparison, we also give the estimate of Mayfield (1961)."
    if analysis.period:
        stages = join(f"{stage} {days}" for stage, days in records.stages.items())
        over = f"{analysis.period} days"
        if stages:
            over += f" ({stages})"
        yield f"Nest success is the product of daily survival over {over}."
        if records.measured_days:
            yield "That period is the median age at which nests fledged."
        if models and (models.columns - {"stage", "NestAge"} or models.factors):
            yield (
                "It is the mean over all nests begun, with each nest weighted by the inverse of its"
                " chance of lasting until it was found (Horvitz and Thompson 1952)."
            )
    if models:
        yield "The 95% intervals come from the delta method."
    if analysis.by:
        yield f"We also estimated survival separately for each {analysis.label(analysis.by)}."
    if analysis.contrasts is not None:
        yield "Intervals for differences between those groups follow Zou and Donner (2008)."
    if analysis.causes is not None:
        yield "Causes of failure were treated as competing risks."
    if analysis.goodness:
        yield (
            "We tested whether nests differ in risk (Green 1977) by a parametric bootstrap, with"
            f" {analysis.bootstrap or REPLICATES:,} samples and the seed {analysis.seed}."
        )
