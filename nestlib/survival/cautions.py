"""What a survival analysis assumes, and the limits that could overturn its result."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import chdtrc

from nestlib.errors import listed
from nestlib.records.roles import PLACES
from nestlib.records.stages import age_at_first_egg, stages_seen
from nestlib.survival import terms
from nestlib.survival.fit import SurvivalFit
from nestlib.survival.intercepts import FEW_GROUPS
from nestlib.survival.likelihood import in_detail
from nestlib.survival.lives import days_of_stages
from nestlib.survival.models import SurvivalModels
from nestlib.survival.population import when_found
from nestlib.survival.rates import constant_model, constant_survival
from nestlib.tables.table import simplify

if TYPE_CHECKING:
    from nestlib.survival.analysis import SurvivalAnalysis

MOST_SPELLS = 200_000  # Beyond this, no time is spent on looking for groups that matter.


def notes(analysis: "SurvivalAnalysis") -> Iterator[str]:
    records, models, constant = analysis.records, analysis.models, analysis.constant
    yield from (*records.notes, *filter(None, [records.fledging.note]))
    if not _fledging_in_doubt(analysis) and (other := _other_rule(analysis)):
        yield other
    if records.unwatched:
        yield f"Nests that add no days, having been seen active once at most: {records.unwatched}."
    if records.split:
        lengths = listed(f"{stage} {days}" for stage, days in records.stages.items())
        yield f"Intervals are split between stages by age. Their days: {lengths}."
    if 0 < analysis.unrecorded_causes < records.failures:
        yield f"Failures of no recorded cause, shared out: {analysis.unrecorded_causes}."
    if not models:
        seen, bound = (
            ("failed", constant.low)
            if constant.estimate
            else ("survived an interval", constant.high)
        )
        yield (
            f"No nest {seen}, so daily survival is estimated as {constant.estimate:g}, with no"
            f" standard error and no model. The true rate could well be {bound:.4f} (one-sided 95%"
            " limit)."
        )
        return
    for fit in models.fits:
        model = f"Model {fit.formula.text}"
        if fit.dropped:
            yield f"{model}: a cell has no nests, so {listed(fit.dropped)} is dropped."
        for name in (name for name, sd in (fit.random.sd if fit.random else {}).items() if not sd):
            yield f"{model}: the groups of {name} differ no more than by chance, so their sd is 0."
    if analysis.days is not None:
        yield from _about_success(analysis, models, analysis.days)


def _about_success(
    analysis: "SurvivalAnalysis", models: SurvivalModels, days: int | Mapping[str, int]
) -> Iterator[str]:
    if analysis.by_the_day("NestAge"):
        age = age_at_first_egg(analysis.records, analysis.first_age)
        yield (
            f"Nest success takes the day of the first egg as NestAge {age};"
            " --first-age changes that."
        )
    if isinstance(days, Mapping) and "stage" not in models.columns:
        yield "No model has stage in it, so only the total of the days counts."
    if analysis.at and analysis.by_the_day("Time") and "Time" not in analysis.at:
        date = analysis.date(models.typical_first_egg(days, analysis.first_age))
        yield f"Nest success is for a first egg on {date}."
    over = dict.fromkeys(
        [*_averaged_over(analysis, models), *sorted(models.factors - {*analysis.at})]
    )
    if over:
        yield f"Nest success is the mean over the nests begun, as they differ in {listed(over)}."


def _averaged_over(analysis: "SurvivalAnalysis", models: SurvivalModels) -> list[str]:
    names = (
        models.columns - {"NestAge", "stage", *analysis.at} - ({"Time"} if analysis.at else set())
    )
    return sorted("date" if name == "Time" else name for name in names)


def warnings(analysis: "SurvivalAnalysis") -> Iterator[str]:
    records, models = analysis.records, analysis.models
    yield from records.warnings
    if _fledging_in_doubt(analysis) and (other := _other_rule(analysis)):
        yield other
    for table in analysis.groups if analysis.by else ():
        if len(alike := table.index[table.index.str.lower().duplicated(keep=False)]):
            yield f"These count as different groups: {listed(alike)}."
    if not models:
        return
    if analysis.days is not None and analysis.period:
        yield from _limits_of_success(analysis, models, analysis.days, analysis.period)
    yield from _about_at(analysis, models)
    nests = records.spells.groupby("nest").agg({"age": "min", "count": "first"})
    unaged = np.average(nests["age"].isna(), weights=nests["count"])
    if records.split and unaged > 0.2:
        yield (
            f"{unaged:.0%} of the nests have no age, so their intervals are not split at hatching."
            " That blurs the stages' rates."
        )
    if "stage" in models.columns and not records.split and _spans_hatching(analysis):
        yield (
            "An interval counts under the stage of its first visit, which blurs the stages' rates"
            " where it spans hatching. With nest ages and --days it would be split there."
        )
    for name, daily in records.stand_ins.items():
        if name in models.columns:
            yield (
                f"The models hold {name} fixed, within an interval and over a nest's life. "
                f"For an effect that changes by the day, as nest success needs, write {daily}."
            )
    if 0 < records.failures < 10 * (models.best.k - 1):
        yield (
            f"{records.failures} failures are few for {models.best.k} coefficients,"
            " so the intervals are rough."
        )
    sizes = {
        n: len(labels)
        for fit in models.fits
        if fit.random
        for n, labels in fit.random.labels.items()
    }
    for name in (name for name, size in sizes.items() if size < FEW_GROUPS):
        yield (
            f"{name} has only {sizes[name]} groups, too few to measure their sd, so the intervals"
            f" are rough. For these groups alone, write C({name}) in place of (1|{name})."
        )
    found_late = np.average(nests["age"] <= 1, weights=nests["count"]) < 0.9
    for name in (n for n, size in sizes.items() if found_late and nests["count"].sum() < 3 * size):
        yield (
            f"Each {name} has few nests, and the frail ones more often fail before they are found."
            f" (1|{name}) cannot allow for that, so its nest success is likely too high."
        )
    yield from _groups_that_matter(models)


def _about_at(analysis: "SurvivalAnalysis", models: SurvivalModels) -> Iterator[str]:
    records = analysis.records
    for name, value in analysis.at.items():
        if name == "stage" and analysis.period:
            yield f"Nest success here takes the rate of {value} for all {analysis.period} days."
        elif name in models.columns and name in records.variables:
            column = records.variables[name]
            if (
                column.dtype.kind == "f"
                and not isinstance(value, str)
                and not column.min() <= value <= column.max()
            ):
                yield (
                    f"The records have {name} from {column.min():.4g} to {column.max():.4g}, so the"
                    f" prediction at {value:g} is a guess beyond them."
                )


def _fledging_in_doubt(analysis: "SurvivalAnalysis") -> bool:
    """A success with no later check may well be dated by its fledging, as MARK asks."""
    spells = analysis.records.spells
    return bool((spells["fledged"] & (spells["window"] > 0)).any())


def _other_rule(analysis: "SurvivalAnalysis") -> str | None:
    """Both figures, where the records do not show when nests fledged."""
    records, period = analysis.records, analysis.period
    if records.fledging.otherwise is None or not analysis.models:
        return None
    other = constant_model(records, records.fledging.otherwise).daily_survival()["estimate"].item()
    rates = (constant_survival(analysis.read).estimate, other)
    here, there = (
        f"{s:.4f}" + (f" (nest success {s**period:.3f})" if period else "") for s in rates
    )
    if records.layout == "summary":
        return (
            f"As in MARK, a success counts up to its last active day: daily survival {here}. If the"
            f" nests fledged some days after that, it is {there}; pass --fledging between-visits."
        )
    return (
        "The records do not show whether a fledged nest's last date is the day it fledged (daily"
        f" survival {here}, as used here) or a later visit ({there}). Say which with --fledging"
        " on-visit or --fledging between-visits."
    )


def _spans_hatching(analysis: "SurvivalAnalysis") -> bool:
    spells = analysis.records.spells
    return not analysis.records.row_a_nest and bool(
        np.average(spells["survived"] + spells["lost_in"], weights=spells["count"]) > 2
    )


def _limits_of_success(
    analysis: "SurvivalAnalysis", models: SurvivalModels, days: int | Mapping[str, int], period: int
) -> Iterator[str]:
    records = analysis.records
    if "stage" in models.columns and "stage" not in analysis.at:
        lengths = days_of_stages(records, days, analysis.first_age)
        if not records.stages:
            yield (
                "Nest success weights the stages by how much each was watched. To weight them by"
                f" their lengths, give the days of each, as in --days {'=N,'.join(lengths)}=N."
            )
        elif idle := [stage for stage in stages_seen(records) if stage not in lengths]:
            yield (
                f"The stage {listed(idle)} is given no days, so its rows and failures do not"
                " count towards nest success. Give its days, or rename it."
            )
    if analysis.by_the_day("NestAge"):
        young, old = terms.span(records, "NestAge")
        age = age_at_first_egg(records, analysis.first_age)
        if young > age + 2 or old < age + period - 3:
            yield (
                f"Nests were watched at ages {young:g} to {old:g} only. Beyond those,"
                " survival is held level."
            )
    varying = set(records.daily.frame) if records.daily else set()
    if over := [name for name in _averaged_over(analysis, models) if name not in varying]:
        basis = when_found(records, period, analysis.first_age).basis
        how = {
            "watches": "allows for that only roughly, from how long the successes were watched",
            "nothing": "cannot be corrected for that, and is likely too high",
        }
        if basis in how:
            yield (
                f"Nests differ in {listed(over)}, and the frailer kinds more often fail before they"
                f" are found. Without nest ages, nest success {how[basis]}."
            )


def _groups_that_matter(models: SurvivalModels) -> Iterator[str]:
    """Sites or years that no model uses, and whose nests stray from the best model together."""
    records = models.records
    used = models.columns | {name for factor in models.factors for name in factor.split(":")}
    unused = [
        name
        for name in records.variables
        if simplify(name) in (*PLACES, "year", "yr", "source")
        and name not in used
        and records.variables[name].nunique() > 1
    ]
    if not unused or len(records.spells) > MOST_SPELLS or records.failures < 10:
        return
    slope, curvature = _residuals(models.best)
    for name in unused:
        groups = records.variables[name]
        pull, weight = (
            records.spells.assign(x=x)["x"].groupby(groups, observed=True).sum()
            for x in (slope, curvature)
        )
        pull, weight = pull[weight > 1], weight[weight > 1]  # About the failures to be expected.
        if len(pull) > 1 and (p := chdtrc(len(pull) - 1, (pull**2 / weight).sum())) < 0.01:
            shown = "P < 0.001" if p < 0.001 else f"P = {p:.3f}"
            term = f"(1|{name})" if groups.nunique() >= FEW_GROUPS else f"C({name})"
            yield (
                f"Survival differs by {name} ({shown}), which no model uses, so the"
                f" intervals are too narrow. Add {term} to the model."
            )


def _residuals(fit: SurvivalFit) -> tuple[np.ndarray, np.ndarray]:
    """For each spell, the slope and curvature of its log likelihood along the logit."""
    sample = fit.sample()
    offsets = np.repeat(fit.random.by_spell(), sample.checked - sample.first) if fit.random else 0
    _, slope, curvature = in_detail(sample, fit.coefficients @ sample.design + offsets)
    return np.add.reduceat(slope, sample.first), curvature
