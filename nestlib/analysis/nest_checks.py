"""What a survival analysis assumes, and the limits that could overturn its result."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from nestlib.errors import listed
from nestlib.notices import Message, Notice, Option, note, warning
from nestlib.records.roles import PLACES
from nestlib.survival import covariates
from nestlib.survival.fledging import BETWEEN, ON_VISIT
from nestlib.survival.goodness import score_test
from nestlib.survival.models import SurvivalModels
from nestlib.survival.nest_success import entry_ages
from nestlib.survival.random_effects import FEW_GROUPS
from nestlib.survival.rates import constant_model, constant_survival
from nestlib.survival.records import NestRecords
from nestlib.survival.stages import (
    Period,
    age_at_first_egg,
    days_of_stages,
    stages_seen,
    total_days,
)
from nestlib.tables.table import simplify

if TYPE_CHECKING:
    from nestlib.analysis.nests import SurvivalAnalysis

MOST_SPELLS = 200_000  # Beyond this, no time is spent on looking for groups that matter.
FAILURES_PER_TERM = 10  # The usual rule of thumb for logistic regression.
MOST_UNAGED = 0.2  # A smaller share of nests without ages hardly blurs the stages.


def notes(analysis: "SurvivalAnalysis") -> Iterator[Notice]:
    records, models, constant = analysis.records, analysis.models, analysis.constant
    yield from (*records.notes, *filter(None, [records.fledging.note]))
    if not _fledging_in_doubt(analysis) and (other := _other_rule(analysis)):
        yield note("fledging-as-in-mark", *other)
    if records.unwatched:
        text = f"Nests that add no days, having been seen active once at most: {records.unwatched}."
        yield note("no-exposure", text)
    if records.split:
        lengths = listed(f"{stage} {days}" for stage, days in records.stages.items())
        yield note("stages", f"Intervals are split between stages by age. Their days: {lengths}.")
    if 0 < (unrecorded := analysis.unrecorded_causes) < records.failures:
        yield note("causes-shared", f"Failures of no recorded cause, shared out: {unrecorded}.")
    if not models:
        seen = "failed" if constant.estimate else "survived an interval"
        bound = constant.low if constant.estimate else constant.high
        text = f"No nest {seen}, so daily survival is estimated as {constant.estimate:g}"
        limit = f"The true rate could well be {bound:.4f} (one-sided 95% limit)."
        yield note("no-model", f"{text}, with no standard error and no model. {limit}")
    for fit in models.fits if models else ():
        model = f"Model {fit.formula.text}"
        if dropped := listed(fit.dropped):
            yield note("empty-cell", f"{model}: a cell has no nests, so {dropped} is dropped.")
        for name in (name for name, sd in (fit.random.sd if fit.random else {}).items() if not sd):
            text = f"the groups of {name} differ no more than by chance, so their sd is 0."
            yield note("zero-sd", f"{model}: {text}")
    if models and analysis.days is not None:
        yield from _about_success(analysis, models, analysis.days)


def _about_success(
    analysis: "SurvivalAnalysis", models: SurvivalModels, days: Period
) -> Iterator[Notice]:
    if analysis.by_the_day("NestAge"):
        age = age_at_first_egg(analysis.records, analysis.first_age)
        text = f"Nest success takes the day of the first egg as NestAge {age}."
        yield note("first-age", text, "To change that, use ", Option("first_age"), ".")
    if isinstance(days, Mapping) and "stage" not in models.columns:
        yield note("stages", "No model has stage in it, so only the total of the days counts.")
    if analysis.at and analysis.by_the_day("Time") and "Time" not in analysis.at:
        date = analysis.date(models.typical_first_egg(days, analysis.first_age))
        yield note("success-scope", f"Nest success is for a first egg on {date}.")
    factors = sorted(models.factors - {*analysis.at})
    if over := listed(dict.fromkeys([*_averaged_over(analysis, models), *factors])):
        text = f"Nest success is the mean over the nests begun, as they differ in {over}."
        yield note("success-scope", text)


def _averaged_over(analysis: "SurvivalAnalysis", models: SurvivalModels) -> list[str]:
    fixed = {"NestAge", "stage", *analysis.at, *["Time"] * bool(analysis.at)}
    return sorted("date" if name == "Time" else name for name in models.columns - fixed)


def warnings(analysis: "SurvivalAnalysis") -> Iterator[Notice]:
    records, models = analysis.records, analysis.models
    yield from records.warnings
    if _fledging_in_doubt(analysis) and (other := _other_rule(analysis)):
        yield warning("fledging-in-doubt", *other)
    for table in analysis.groups if analysis.by else ():
        if alike := listed(table.index[table.index.str.lower().duplicated(keep=False)]):
            yield warning("similar-categories", f"These count as different groups: {alike}.")
    if not models:
        return
    if analysis.days is not None:
        yield from _limits_of_success(analysis, models, analysis.days)
    yield from _about_at(analysis, models)
    nests = records.spells.groupby("nest").agg({"age": "min", "count": "first"})
    unaged = np.average(nests["age"].isna(), weights=nests["count"])
    if records.split and unaged > MOST_UNAGED:
        text = f"{unaged:.0%} of the nests have no age, so their intervals are not split"
        yield warning("stages-blurred", f"{text} at hatching. That blurs the stages' rates.")
    if "stage" in models.columns and not records.split and _spans_hatching(records):
        text = "An interval counts under the stage of its first visit, which blurs the stages'"
        remedy: str = Message("With nest ages and ", Option("days"), " it would be split there.")
        yield warning("stages-blurred", f"{text} rates where it spans hatching.", remedy)
    for name, daily in records.stand_ins.items():
        if name in models.columns:
            text = f"The models hold {name} fixed, within an interval and over a nest's life."
            remedy = f"For an effect that changes by the day, as nest success needs, write {daily}."
            yield warning("held-fixed", text, remedy)
    if 0 < records.failures < FAILURES_PER_TERM * (models.best.k - 1):
        few = f"{records.failures} failures are few for {models.best.k} coefficients"
        yield warning("few-failures", f"{few}, so the intervals are rough.")
    random = (fit.random for fit in models.fits if fit.random)
    sizes = {name: len(labels) for own in random for name, labels in own.labels.items()}
    for name in (name for name, size in sizes.items() if size < FEW_GROUPS):
        text = f"{name} has only {sizes[name]} groups, too few to measure their sd"
        remedy = f"For these groups alone, write C({name}) in place of (1|{name})."
        yield warning("few-groups", f"{text}, so the intervals are rough.", remedy)
    found_late = np.average(nests["age"] <= 1, weights=nests["count"]) < 0.9
    for name in (n for n, size in sizes.items() if found_late and nests["count"].sum() < 3 * size):
        text = f"Each {name} has few nests, and the frail ones more often fail before they are"
        bias = f"(1|{name}) cannot allow for that, so its nest success is likely too high."
        yield warning("small-groups", f"{text} found. {bias}")
    yield from _groups_that_matter(models)


def _about_at(analysis: "SurvivalAnalysis", models: SurvivalModels) -> Iterator[Notice]:
    for name, value in analysis.at.items():
        column = analysis.records.variables.get(name) if name in models.columns else None
        numeric = column is not None and column.dtype.kind == "f" and not isinstance(value, str)
        if name == "stage" and analysis.period:
            text = f"Nest success here takes the rate of {value} for all {analysis.period} days."
            yield warning("one-stage-throughout", text)
        elif column is not None and numeric and not column.min() <= value <= column.max():
            seen = f"The records have {name} from {column.min():.4g} to {column.max():.4g}"
            yield warning(
                "extrapolation", f"{seen}, so the prediction at {value:g} is a guess beyond them."
            )


def _fledging_in_doubt(analysis: "SurvivalAnalysis") -> bool:
    """A success with no later check may well be dated by its fledging, as MARK asks."""
    spells = analysis.records.spells
    return bool((spells["fledged"] & (spells["window"] > 0)).any())


def _other_rule(analysis: "SurvivalAnalysis") -> tuple[str, Message] | None:
    """Both figures and the remedy, where the records do not show when nests fledged."""
    records, period = analysis.records, analysis.period
    if records.fledging.alternative is None or not analysis.models:
        return None
    other = (
        constant_model(records, records.fledging.alternative).daily_survival()["estimate"].item()
    )
    rates = (constant_survival(analysis.read).estimate, other)
    here, there = (
        f"{s:.4f}" + (f" (nest success {s**period:.3f})" if period else "") for s in rates
    )
    if records.layout == "summary":
        return (
            f"As in MARK, a success counts up to its last active day: daily survival {here}. If the"
            f" nests fledged some days after that, it is {there}."
        ), Message("In that case, use ", Option("fledging", BETWEEN), ".")
    text = (
        "The records do not show whether a fledged nest's last date is the day it fledged (daily"
        f" survival {here}, as used here) or a later visit ({there})."
    )
    on_visit, between = (Option("fledging", rule) for rule in (ON_VISIT, BETWEEN))
    return text, Message("Say which with ", on_visit, " or ", between, ".")


def _spans_hatching(records: NestRecords) -> bool:
    spells = records.spells
    usual_gap = np.average(spells["survived"] + spells["lost_in"], weights=spells["count"])
    return bool(usual_gap > 2) and not records.row_a_nest


def _limits_of_success(
    analysis: "SurvivalAnalysis", models: SurvivalModels, days: Period
) -> Iterator[Notice]:
    records, period = analysis.records, total_days(days)
    if "stage" in models.columns and "stage" not in analysis.at:
        lengths = days_of_stages(records, days, analysis.first_age)
        if not records.stages:
            text = "Nest success weights the stages by how much each was watched."
            remedy = "To weight them by their lengths, give the days of each, as in "
            yield warning(
                "stage-lengths", text, remedy, Option("days", dict.fromkeys(lengths, "N")), "."
            )
        elif idle := listed(stage for stage in stages_seen(records) if stage not in lengths):
            text = "so its rows and failures do not count towards nest success."
            remedy = "Give its days, or rename it."
            yield warning("stage-unused", f"The stage {idle} is given no days, {text}", remedy)
    if analysis.by_the_day("NestAge"):
        young, old = covariates.span(records, "NestAge")
        age = age_at_first_egg(records, analysis.first_age)
        if young > age + 2 or old < age + period - 3:
            watched = f"Nests were watched at ages {young:g} to {old:g} only."
            yield warning("ages-not-watched", f"{watched} Beyond those, survival is held level.")
    weather = set(records.daily.frame) if records.daily else set()
    how = {
        "successes": "allows for that only roughly, from how long the successes were watched",
        "nothing": "cannot be corrected for that, and is likely too high",
    }
    over = listed(name for name in _averaged_over(analysis, models) if name not in weather)
    if over and (basis := entry_ages(records, period, analysis.first_age).basis) in how:
        text = f"Nests differ in {over}, and the frailer kinds more often fail before they are"
        yield warning("no-ages", f"{text} found. Without nest ages, nest success {how[basis]}.")


def _groups_that_matter(models: SurvivalModels) -> Iterator[Notice]:
    """Sites or years that no model uses, and whose nests stray from the best model together."""
    records = models.records
    if len(records.spells) > MOST_SPELLS or records.failures < FAILURES_PER_TERM:
        return
    used = models.columns | {name for factor in models.factors for name in factor.split(":")}
    for name, groups in records.variables.items():
        unused = simplify(name) in (*PLACES, "year", "yr", "source") and name not in used
        if unused and groups.nunique() > 1 and (p := score_test(models.best, groups)) < 0.01:
            shown = "P < 0.001" if p < 0.001 else f"P = {p:.3f}"
            term = f"(1|{name})" if groups.nunique() >= FEW_GROUPS else f"C({name})"
            text = f"Survival differs by {name} ({shown}), which no model uses, so the intervals"
            yield warning("groups-differ", f"{text} are too narrow.", f"Add {term} to the model.")
