"""What the models of nest survival assume, and the limits that could overturn their result."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from nestlib.errors import counted, listed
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
from nestlib.records.vocabulary import is_called
from nestlib.survival import covariates
from nestlib.survival.contrasts import MOST_COMPARED
from nestlib.survival.fit import SurvivalFit
from nestlib.survival.goodness import score_test
from nestlib.survival.models import SurvivalModels
from nestlib.survival.nest_success import NestsBegun, entry_ages, typical_first_egg
from nestlib.survival.preparing.ended import cutoff_age
from nestlib.survival.random_effects import FEW_GROUPS
from nestlib.survival.stages import days_of_stages, stages_seen
from nestlib.survival.study import Period, Study, total_days
from nestlib.tables.table import simplify
from nestlib.words import as_label

if TYPE_CHECKING:
    from nestlib.analysis.nests import SurvivalAnalysis

MOST_SPELLS = 200_000  # Beyond this, no time is spent on looking for groups that matter.
FAILURES_PER_TERM = 5  # Intervals hold down to about this (Vittinghoff and McCulloch 2007).
FEWEST_FOR_GROUPS = 10  # failures, for the score test
MOST_UNAGED = 0.2  # A smaller share of nests without ages hardly blurs the stages.
VISIBLE = 0.005  # A smaller change in nest success does not show in two decimals.
WITHOUT_AGES = {
    "successes": "it is corrected only approximately, from how long successful nests were watched",
    "nothing": "it cannot be corrected",
}


def about_the_models(analysis: "SurvivalAnalysis") -> Iterator[Notice]:
    """Each check looks only at the models with enough weight to affect the result."""
    records, models, constant = analysis.records, analysis.supported, analysis.constant
    if records.split:
        lengths = listed(f"{stage} {days}" for stage, days in records.stages.items())
        yield note(
            "stages",
            "Intervals between visits are split into stages by nest age. The stage lengths in"
            f" days are: {lengths}.",
        )
    yield from _about_groups(analysis)
    if not (models and analysis.models):
        seen = "failed" if constant.estimate else "survived an interval"
        bound = constant.low if constant.estimate else constant.high
        text = f"No nest {seen}, so daily survival is estimated as {constant.estimate:g}"
        limit = (
            f"The true rate could be as {'low' if constant.estimate else 'high'} as {bound:.4f}"
            " (one-sided 95% limit)."
        )
        yield note("no-model", f"{text}, with no standard error and no model. {limit}")
        return
    if analysis.by_the_day("Time") and records.day_one is not None:
        yield note("reading", f"Time counts days from {analysis.date(0)} in each season.")
    yield from _about_each_fit(analysis.models)
    if analysis.days is not None:
        yield from _about_success(analysis, models, analysis.days)
        yield from _limits_of_success(analysis, models, analysis.days)
        yield from _about_weights(analysis, models, analysis.days)
    yield from _about_at(analysis, models)
    yield from _about_terms(models)
    yield from _about_random_intercepts(models)
    yield from _groups_that_matter(analysis.models)


def _about_groups(analysis: "SurvivalAnalysis") -> Iterator[Notice]:
    for table in analysis.groups if analysis.by else ():
        if alike := listed(table.index[table.index.str.lower().duplicated(keep=False)]):
            text = f"These count as different groups: {alike}."
            text += " If they are the same, each rate uses only some of its nests."
            yield warning("similar-categories", text, "Spell each one way.")
    if analysis.contrasts is not None and not analysis.comparing and analysis.formulas:
        text = f"No fitted model has {analysis.by} in it, so the differences between its groups"
        text += " come from each group's constant rate, and are not adjusted for other variables."
        if analysis.supported and analysis.supported.factors - {analysis.by}:
            remedy = f"Their intervals may be too narrow. Add {analysis.by} to the model."
            yield warning("simple-contrasts", text, remedy)
        else:
            yield note("simple-contrasts", text)
    if analysis.by and analysis.days and len(analysis.groups[-1]) > MOST_COMPARED:
        yield note("no-contrasts", f"Differences are given for at most {MOST_COMPARED} groups.")
    records, fits = analysis.records, analysis.models.fits if analysis.models else ()
    compared = {str(table.index.name) for table in analysis.groups}
    used = {name for fit in fits for name in _categories(fit)}
    for name in sorted((compared | used) - {"stage"}):
        nests = records.spells.assign(group=records.variables[name]).drop_duplicates(
            ["group", "nest"]
        )
        sizes = nests.groupby("group", observed=True)["count"].sum()
        if records.nests is not None and (rare := listed(map(as_label, sizes.index[sizes <= 2]))):
            text = f"These values of {name} have only one or two nests, too few for a rate: {rare}."
            yield note("rare-category", text, "Check their spelling, or merge them with another.")


def _categories(fit: SurvivalFit) -> set[str]:
    names = fit.formula.columns
    return {name for name in names if covariates.is_category(fit.study, fit.formula, name)}


def _about_each_fit(models: SurvivalModels) -> Iterator[Notice]:
    for problem, *remedy in (message.parts for message in models.unfitted):
        text = f"A model is left out, so the results do not allow for its terms. {problem}"
        yield warning("model-left-out", text.strip(), *remedy)
    for fit in models.fits:
        model = f"Model {fit.formula.text}"
        if dropped := listed(fit.dropped):
            yield note(
                "empty-cell",
                f"{model}: one combination of categories has no nests, so {dropped} is dropped.",
            )
        sds = fit.random.sd if fit.random else {}
        for name, sd in sds.items():
            if not sd:
                yield note(
                    "zero-sd",
                    f"{model}: the groups of {name} differ no more than expected by chance, so"
                    " their standard deviation is estimated as 0.",
                )
        for (name,) in (term for term in fit.formula.terms() if len(term) == 1):
            if is_called(name, "calendar_year") and name in fit.spec.column_names:
                text = (
                    f"{model}: {name} is fitted as a straight line, which assumes a steady trend."
                )
                yield note("year-as-trend", text, f"For a rate in each year, write C({name}).")
    varying = {
        sum(map(bool, fit.random.sd.values())): fit.random
        for fit in models.fits[::-1]
        if fit.random
    }
    several = max(varying, default=0) > 1
    if several and 1 in varying and (error := varying[1].maximum.error_of_laplace) > 1:
        yield warning(
            "rough-approximation",
            "Models with several random effects use Laplace's approximation, which here is wrong"
            f" by about {error:.1f} AICc units. Models with one random effect do not use it, so"
            " the ranking of the models may be affected.",
            "Do not choose between them if their AICc differs by less than that.",
            shift=IMPRECISE,
        )


def _about_success(
    analysis: "SurvivalAnalysis", models: SurvivalModels, days: Period
) -> Iterator[Notice]:
    guessed = analysis.records.ended and analysis.records.first_age_guessed
    if guessed or ("NestAge" in models.columns and analysis.by_the_day("NestAge")):
        age = analysis.records.first_age
        text = f"Nest success takes the day of the first egg as NestAge {age}."
        yield note("first-age", text, "To change that, use ", Option("first_age"), ".")
    if isinstance(days, Mapping) and "stage" not in models.columns:
        yield note(
            "stages",
            "Survival is taken to be the same in all stages, so only their total length is used.",
        )
    if analysis.at and "Time" in models.columns - {*analysis.at} and analysis.by_the_day("Time"):
        date = analysis.date(typical_first_egg(analysis.records, days))
        yield note("success-scope", f"Nest success is for a first egg on {date}.")
    factors = sorted(models.factors - {*analysis.at})
    if over := listed(dict.fromkeys([*_averaged_over(analysis, models), *factors])):
        text = f"Nest success is averaged over all nests that were started, which differ in {over}."
        yield note("success-scope", text)


def _averaged_over(analysis: "SurvivalAnalysis", models: SurvivalModels) -> list[str]:
    fixed = {"NestAge", "stage", *analysis.at}
    if analysis.at:  # The first egg is then on the median date.
        fixed.add("Time")
    return sorted("date" if name == "Time" else name for name in models.columns - fixed)


def _about_terms(models: SurvivalModels) -> Iterator[Notice]:
    records, staged = models.records, "stage" in models.columns
    nests = records.spells.groupby("nest").agg({"age": "min", "count": "first"})
    unaged = np.average(nests["age"].isna(), weights=nests["count"])
    if staged and records.split and unaged > MOST_UNAGED:
        text = f"{unaged:.0%} of the nests have no age, so their intervals are not split"
        yield warning(
            "stages-blurred",
            f"{text} at hatching. So the stages seem more alike in survival than they are.",
            shift=IMPRECISE,
        )
    if staged and not records.split and _spans_hatching(records):
        text = (
            "Each interval counts under the stage seen at its first visit. If it includes"
            " hatching, the stages seem more alike in survival than they are."
        )
        remedy = Message("With nest ages and ", Option("days"), ", such an interval is split.")
        yield warning("stages-blurred", text, remedy, shift=IMPRECISE)
    for name, daily in records.stand_ins.items():
        if name in models.columns:
            yield warning(
                "held-fixed",
                f"The models treat {name} as if it never changed, within an interval or during a"
                " nest's life. That can bias its effect, and nest success.",
                f"Nest success needs an effect that changes from day to day, so write {daily}"
                " instead.",
            )
    if records.failures < FAILURES_PER_TERM * (models.best.k - 1):
        few = f"With {counted(records.failures, 'failure')} for {models.best.k} parameters"
        text = f"{few}, the confidence intervals are only approximate."
        yield warning("few-failures", text, "Use a simpler model.", shift=IMPRECISE)


def _about_random_intercepts(models: SurvivalModels) -> Iterator[Notice]:
    random = [fit.random for fit in models.fits if fit.random]
    sizes = {name: len(labels) for own in random for name, labels in own.labels.items()}
    for name, size in sizes.items():
        if size < FEW_GROUPS:
            yield warning(
                "few-groups",
                f"{name} has only {size} groups, too few to estimate their standard deviation, so"
                " the confidence intervals are only approximate.",
                f"To estimate a rate for each of these groups, write C({name}) in place of"
                f" (1|{name}).",
                shift=IMPRECISE,
            )
    for name in sorted({name for own in random for name, sd in own.sd.items() if sd}):
        nests = models.records.spells.groupby("nest").agg({"age": "min", "count": "first"})
        found_late = np.average(nests["age"] <= 1, weights=nests["count"]) < 0.9
        if found_late and nests["count"].sum() < 3 * sizes[name]:
            yield warning(
                "small-groups",
                f"Each {name} has few nests, and high-risk nests more often fail before they are"
                f" found. (1|{name}) cannot allow for that, so nest success from that model is"
                " probably too high.",
            )


def _about_weights(
    analysis: "SurvivalAnalysis", models: SurvivalModels, days: Period
) -> Iterator[Notice]:
    """Nest success gives more weight to kinds of nest that often fail before they are found."""
    success, varying = analysis.success, _averaged_over(analysis, models)
    if not (success and varying):
        return
    begun = [NestsBegun(fit, days, analysis.at) for fit in models.fits]
    least = min(VISIBLE, MOST_BIAS * success.se)
    effect = float(models.weights @ [nests.effect_of_cap() for nests in begun])
    if abs(effect) > least:
        text = (
            "A few high-risk nests were found late, so each would represent many similar nests that"
            " failed before they were found. Their weight is capped. Without the cap, nest success"
            f" would be {success.estimate - effect:.2f}."
        )
        remedy = Message(
            "For a more stable estimate, predict for one kind of nest with ", Option("at"), "."
        )
        yield by_shift("unstable-weights", in_errors(effect, success.se), text, remedy)
    over = listed(name for name in varying if name not in analysis.records.weather)
    basis = entry_ages(analysis.records, total_days(days)).basis
    if not over or basis == "ages":
        return
    effect = float(models.weights @ [nests.effect_of_late_finding() for nests in begun])
    if abs(effect) > least:
        text = (
            f"Nests differ in {over}, and high-risk nests more often fail before they are found."
            f" That can make nest success too {'high' if effect > 0 else 'low'} by about"
            f" {abs(effect):.1g}. Without nest ages, {WITHOUT_AGES[basis]}."
        )
        yield by_shift("no-ages", in_errors(effect, success.se), text, "Give ages if you can.")


def _about_at(analysis: "SurvivalAnalysis", models: SurvivalModels) -> Iterator[Notice]:
    for name, value in analysis.at.items():
        column = analysis.records.variables.get(name) if name in models.columns else None
        numeric = column is not None and column.dtype.kind == "f" and not isinstance(value, str)
        if name == "stage" and analysis.period:
            text = f"Nest success here takes the rate of {value} for all {analysis.period} days."
            yield warning("one-stage-throughout", text)
        elif column is not None and numeric and not column.min() <= value <= column.max():
            yield warning(
                "extrapolation",
                f"The records have {name} from {column.min():.4g} to {column.max():.4g}, so the"
                f" prediction at {value:g} is an extrapolation, and may be far from the truth.",
            )


def _spans_hatching(records: Study) -> bool:
    spells = records.spells
    usual_gap = np.average(records.lengths, weights=spells["count"])
    return bool(usual_gap > 2 and spells["visits_listed"].all())


def _limits_of_success(
    analysis: "SurvivalAnalysis", models: SurvivalModels, days: Period
) -> Iterator[Notice]:
    records, period = analysis.records, total_days(days)
    if "stage" in models.columns and "stage" not in analysis.at:
        lengths = days_of_stages(records, days)
        if not records.stages:
            text = (
                "Nest success weights the stages by the number of days on which each was watched."
                " It is too high if the riskier stage was watched least."
            )
            remedy = "To weight them by their lengths, give the days of each, as in "
            yield warning(
                "stage-lengths", text, remedy, Option("days", dict.fromkeys(lengths, "N")), "."
            )
        elif idle := listed(stage for stage in stages_seen(records) if stage not in lengths):
            text = "so its failures do not count towards nest success, which is too high."
            remedy = "Give its days, or rename it."
            yield warning("stage-unused", f"The stage {idle} is given no days, {text}", remedy)
    if "NestAge" in models.columns and analysis.by_the_day("NestAge"):
        young, old = covariates.span(records, "NestAge")
        age = records.first_age
        if young > age + 2 or old < age + period - 3 - records.ended * (
            period - cutoff_age(period)
        ):
            watched = f"Nests were watched at ages {young:g} to {old:g} only."
            yield warning(
                "ages-not-watched",
                f"{watched} At other ages, survival is assumed to be the same as at the nearest of"
                " those ages. If it is really lower, nest success is too high.",
            )


def _groups_that_matter(models: SurvivalModels) -> Iterator[Notice]:
    """Sites or years whose nests stray together, if the models with most weight lack them."""
    records = models.records
    if len(records.spells) > MOST_SPELLS or records.failures < FEWEST_FOR_GROUPS:
        return
    differing, terms = [], []
    for name, groups in records.variables.items():
        grouping = is_called(name, "place", "calendar_year") or simplify(name) == "source"
        if not grouping or groups.nunique() < 2:
            continue
        lacking = [not _allows_for(fit, name) for fit in models.fits]
        if models.weights @ lacking <= 0.5:
            continue
        if (p := score_test(models.fits[lacking.index(True)], groups)) < 0.01:
            differing.append(f"{name} (P < 0.001)" if p < 0.001 else f"{name} (P = {p:.3f})")
            terms.append(f"(1|{name})" if groups.nunique() >= FEW_GROUPS else f"C({name})")
    if differing:
        text = (
            f"Survival differs by {' and by '.join(differing)}. The models with most of the"
            " weight do not allow for that, so the confidence intervals are too narrow."
        )
        yield warning("groups-differ", text, f"Try a model with {' + '.join(terms)} added.")


def _allows_for(fit: SurvivalFit, name: str) -> bool:
    """A straight line through the years does not allow for good and bad ones."""
    return name in fit.formula.grouping or name in _categories(fit)
