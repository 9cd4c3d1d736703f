"""The sections of an analysis of nest records."""

from dataclasses import asdict

import pandas as pd

import nestlib
from nestlib.analysis.effects import NAMES, uninformative_terms
from nestlib.analysis.nest_estimates import EffectCurves, effect_curves, headline
from nestlib.analysis.nests import SurvivalAnalysis
from nestlib.errors import join
from nestlib.notices import Notice, Option
from nestlib.sections import Page
from nestlib.survival.fit import SurvivalFit
from nestlib.words import as_label

RANDOM = "How much the groups differ, as a standard deviation (SD)."
SURVIVAL = "Daily survival"
SUCCESS = "Nest success"
ACTIVE = "Share still active"
SUCCESS_COLUMNS = ["success", "success_low", "success_high"]
DAILY_LABELS = {"Time": "Day of the study", "NestAge": "Nest age (days)"}
SINCE_FIRST_EGG = "Time since the first egg (days)"


def sample(page: Page, analysis: SurvivalAnalysis) -> None:
    caption = "What the file held, what was left out and why, and what was used."
    page.tabulate("accounting", analysis.records.accounts.table(), caption)


def _notes_on_reading(analysis: SurvivalAnalysis) -> list[Notice]:
    records = analysis.records
    codes = {"no-exposure", "found-before-laying", *(note.code for note in records.notes)}
    if records.fledging.note:
        codes.add(records.fledging.note.code)
    return [note for note in analysis.notes() if note.code in codes]


def notes(page: Page, analysis: SurvivalAnalysis) -> None:
    on_reading = _notes_on_reading(analysis)
    if on_results := [note for note in analysis.notes() if note not in on_reading]:
        page.bullets(on_results)


def records(page: Page, analysis: SurvivalAnalysis) -> None:
    records = analysis.records
    page.bullets([*_notes_on_reading(analysis), *records.left_out()])
    if page.plain:
        return
    if records.excluded:
        rows = pd.DataFrame({"row": f.row, "reason": f.located} for f in records.excluded)
        page.tabulate("excluded", rows, "The faulty or incomplete rows.", most=10)
    if records.nests is not None and records.spells["start"].notna().all():
        nests = records.timeline()
        step = len(nests) // 2000 + 1
        axes = nestlib.plots.timeline(nests.iloc[::step], dates=records.day_one is not None)
        caption = "Each line shows one nest, from the day it was found to its end."
        caption += " A line that is very long, or far from the rest, may be a mistyped date."
        if records.spells["count"].max() > 1:
            caption += " A row that stands for several nests has one line."
        if step > 1:
            caption += f" Only one line in {step} is drawn; the table has them all."
        page.figure("timeline", axes, nests, caption)


def estimates(page: Page, analysis: SurvivalAnalysis) -> None:
    records, daily = analysis.records, analysis.constant
    caption = "The main estimates again, followed by simpler ones that ignore all covariates."
    page.tabulate("estimates", headline(analysis), caption)
    counts = {name: getattr(records, name) for name in ("nests", "failures", "exposure")}
    page.record("survival", counts)
    page.record("survival.unknown_fates", analysis.unknown_fates._asdict())
    page.record("survival.constant", {"dsr": daily.estimate, "se": daily.se})
    for table in analysis.groups:
        by = str(table.index.name)
        label = analysis.label(by)
        predicted = table.filter(like="model_")
        page.record(f"survival.{by}.dsr", table["dsr"])
        caption = f"A constant rate for each {label}, from its own records, with no covariate."
        name = "by_stage" if by == "stage" else "by_group"
        _captioned(page, name, table.drop(columns=predicted.columns), caption)
        if by != "stage" and analysis.models and by in analysis.models.factors:
            _averaged_groups(page, analysis)


def _averaged_groups(page: Page, analysis: SurvivalAnalysis) -> None:
    """The predictions for the groups of `by`, if they are not the answer given under `groups`."""
    predicted = analysis.groups[-1].filter(like="model_")
    # The default model is not listed, and knows nothing of the groups.
    if not predicted.empty and analysis.formulas and not analysis.comparing:
        label = analysis.label(str(analysis.by))
        caption = f"What the listed models predict for the nests of each {label}."
        caption += f" None has a fixed effect of {label}, so they pull the groups together."
        _captioned(page, "by_group_predicted", predicted, caption)


def _captioned(page: Page, name: str, table: pd.DataFrame, caption: str, digits: int = 4) -> None:
    """A table that cannot be understood without its caption, which a plain page leaves out."""
    if page.plain:
        page.say(caption)
    page.tabulate(name, table, caption, digits)


def groups(page: Page, analysis: SurvivalAnalysis) -> None:
    if analysis.groups and analysis.groups[0].index.name == "stage":
        _stages(page, analysis)
    table = analysis.group_estimates
    if table is None or table.index.name == "stage":
        return
    label = analysis.label(str(analysis.by))
    caption = f"Survival for each {label}, with 95% intervals, from "
    if fit := analysis.comparing:
        caption += f"{_source(analysis, fit, label)}."
        caption += _fixed(analysis, fit, str(table.index.name))
        if fit.columns - {table.index.name, *analysis.at}:
            caption += " Each group has its own nests' values of the other covariates."
        _captioned(page, "by_group_predicted", table, caption)
    else:
        caption += f"a model of {label} alone, which gives each group its own constant rate."
        _captioned(page, "groups", table, caption)
    if (contrasts := analysis.contrasts) is not None:
        caption = "Differences in the nest success of the table above: the first minus the second."
        _captioned(page, "contrasts", contrasts.set_index(["first", "second"]), caption, digits=3)


def _stages(page: Page, analysis: SurvivalAnalysis) -> None:
    table = analysis.groups[0][["dsr", "se", "low", "high"]]
    caption = "Daily survival in each stage, from a model of stage alone."
    if analysis.models and (fit := analysis.models.best_with("stage")):
        table = dict(analysis.effects())["stage"].rename(columns={"estimate": "dsr"})
        caption = f"Daily survival in each stage, from {_source(analysis, fit, 'stage')}."
        caption += _fixed(analysis, fit, "stage")
    _captioned(page, "stages", table, caption)


def _fixed(analysis: SurvivalAnalysis, fit: SurvivalFit, varied: str) -> str:
    """A sentence to add to a caption, if `at` fixes another of the model's variables."""
    at = analysis.at_for(fit)
    values = join(
        f"{analysis.label(name)} is {as_label(at[name])}" for name in at if name != varied
    )
    return f" It is for nests where {values}." if values else ""


def _source(analysis: SurvivalAnalysis, fit: SurvivalFit, label: str) -> str:
    if analysis.models and len(analysis.models.fits) > 1:
        return f"{analysis.model_named(fit)}, which is the best that has {label}"
    return analysis.model_named(fit)


def models(page: Page, analysis: SurvivalAnalysis) -> None:
    if not (models := analysis.models):
        page.absent("No model can be fitted to these records.")
    if not models or (page.plain and not analysis.formulas):
        return
    table = models.table()
    caption = "The models, with the best first. A weight is a model's share of the support."
    page.tabulate("models", table, caption)
    page.record("survival", table[["deviance", "aicc", "weight"]])
    idle = []
    for fit in models.fits:
        if terms := join(map(analysis.label, uninformative_terms(models, fit))):
            idle.append(f"{terms} in the model {analysis.label(fit.formula.text)}")
    if idle:
        page.say(
            f"These terms are uninformative (Arnold 2010): {'; '.join(idle)}. Each model ranks"
            " higher without that term, so its weight is not evidence of an effect."
        )
    for fit in models.fits if page.plain else [models.best]:
        which = "the best model" if fit is models.best and len(models.fits) > 1 else "the model"
        caption = f"The coefficients of {which}, {analysis.label(fit.formula.text)}. They are"
        caption += " on the logit scale, where a value above 0 means higher survival."
        _captioned(page, "coefficients", fit.summary(), caption)
        if page.plain and fit.random:
            page.say("These are its random intercepts.")
            page.tabulate("random_intercepts", fit.random.table, RANDOM, digits=3)


def effects(page: Page, analysis: SurvivalAnalysis) -> None:
    for effect in effect_curves(analysis, tabulated=False):
        _effect(page, analysis, effect)


def _effect(page: Page, analysis: SurvivalAnalysis, effect: EffectCurves) -> None:
    name = effect.name
    word = label = analysis.label(name)
    daily_name = name if analysis.by_the_day(name) else ""
    day_one = analysis.records.day_one if daily_name == "Time" else None
    daily = effect.daily
    observed = effect.observed
    if daily_name and label == name:
        word = NAMES[name]
        label = "Date" if day_one else DAILY_LABELS[name]
    if daily_name == "Time":
        daily = daily.set_axis(daily.index + (day_one or 1))
        observed = observed + (day_one or 1)
    panels = {SURVIVAL: daily.rename_axis(label)}
    numbers = effect.daily
    shown = f"Daily survival against {word}"
    if effect.success is not None:
        if daily_name == "Time":
            panels[SUCCESS] = _by_first_egg(analysis, effect.success)
            shown = f"(a) {shown} and (b) nest success against the date of the first egg"
        elif daily_name == "NestAge":
            panels[ACTIVE] = effect.success.rename_axis(SINCE_FIRST_EGG)
            shown = f"(a) {shown} and (b) the share of nests still active"
        else:
            panels[SUCCESS] = effect.success.rename_axis(label)
            shown = f"(a) Daily survival and (b) nest success against {word}"
            success = effect.success[["estimate", "low", "high"]]
            numbers = numbers.join(success.set_axis(SUCCESS_COLUMNS, axis=1))
    caption = f"{shown}, with 95% intervals, from {_source(analysis, effect.fit, word)}."
    caption += _fixed(analysis, effect.fit, name)
    if effect.uninformative:
        caption += " The term is uninformative: the model ranks higher without it."
    if effect.fit.columns - {name, *analysis.at}:
        caption += " Daily survival has the other covariates at their average."
    if daily_name:
        caption += f" Ticks mark the {word} at which each nest was found."
    elif len(observed):
        caption += " Ticks mark the values in the records."
    axes = nestlib.plots.effect(panels, observed, dates=bool(day_one))
    page.figure(f"effect_{effect.number}", axes, numbers, caption)


def _by_first_egg(analysis: SurvivalAnalysis, by_date: pd.DataFrame) -> pd.DataFrame:
    day_one = analysis.records.day_one
    label = f"First egg ({'date' if day_one else 'day of the study'})"
    return by_date.set_axis((by_date.index + (day_one or 1)).rename(label))


def random_intercepts(page: Page, analysis: SurvivalAnalysis) -> None:
    fits = analysis.models.fits if analysis.models else ()
    fit = next((fit for fit in fits if fit.random), None)
    if not (fit and fit.random):
        page.absent("No model here has a random effect.")
        return
    random = fit.random
    source = _source(analysis, fit, "a random effect")
    page.tabulate("random_intercepts", random.table, f"{RANDOM} It is from {source}.", digits=3)
    page.record("survival.random_sd", random.sd)
    for number, (name, effects) in enumerate(random.effects.items(), start=1):
        ranked = effects.sort_values("estimate")
        shown = ranked.iloc[:: len(ranked) // 30 + 1]
        axes = nestlib.plots.ranges(
            shown, "Effect on the logit of daily survival", level=(0, "Median")
        )
        label = analysis.label(name)
        caption = f"The effect of each {label} in the same model, with its 95% interval."
        caption += " A value above 0 means higher survival."
        if len(shown) < len(ranked):
            caption += " Only some groups are shown, from all ranks."
        page.figure(f"random_{number}", axes, ranked, caption)


def nest_success(page: Page, analysis: SurvivalAnalysis) -> None:
    models = analysis.models
    source = "from one constant rate"
    found = {}
    if analysis.success:
        page.record("survival.nest_success", vars(analysis.success))
        found[f"Nest success over {analysis.period} days"] = asdict(analysis.success)
    daily = SURVIVAL
    if models and (models.columns or models.factors):
        daily += " of the average nest"
        source = f"from {analysis.model_named(models.best)}"
    if models and len(models.fits) > 1:
        source = f"averaged over the {len(models.fits)} models by their weights"
    found[daily] = asdict(analysis.average or analysis.constant)
    caption = f"The main estimates, {source}, with standard errors (SE) and 95% intervals."
    _captioned(page, "main_estimates", pd.DataFrame(found).T.rename_axis("Estimate"), caption)
    if not analysis.success:
        days = analysis.wording(Option("days"))
        page.say(f"For nest success, give the days from first egg to fledging with {days}.")
    if page.plain:
        fit = models.best_with("Time") if models else None
        if fit and (by_date := analysis.success_by_date) is not None:
            weekly = by_date.iloc[::7].rename(analysis.date).rename_axis("First egg")
            caption = "This is nest success by the date of the first egg, from"
            caption += f" {_source(analysis, fit, 'date')}."
            _captioned(page, "success_by_date", weekly, caption)
    elif not analysis.by_the_day("NestAge"):  # The figure of that effect has such a curve.
        _survival_curve(page, analysis, source)


def _survival_curve(page: Page, analysis: SurvivalAnalysis, source: str) -> None:
    if (curve := analysis.survival_curve) is not None:
        axes = nestlib.plots.band(curve.rename_axis(SINCE_FIRST_EGG), ACTIVE)
        caption = f"The share of nests still active, {source}, with its 95% interval."
        page.figure("survival_curve", axes, curve, caption)


def other_files(page: Page, analysis: SurvivalAnalysis) -> None:
    """What is saved in the report's folder, but would give the report a second answer."""
    models = analysis.models
    if analysis.by and models and analysis.groups[-1].index.name not in models.factors:
        _averaged_groups(page, analysis)
    if analysis.by_the_day("NestAge"):
        _survival_curve(page, analysis, "from all the models by their weights")
    by_date = analysis.success_by_date
    if by_date is not None and len(by_date) > 1:
        dated = _by_first_egg(analysis, by_date)
        axes = nestlib.plots.band(dated, SUCCESS, dates=bool(analysis.records.day_one))
        caption = "Nest success by the date of the first egg, from the best model that has date."
        page.figure("success_by_date", axes, dated, caption)
    for effect in effect_curves(analysis, tabulated=True):
        _effect(page, analysis, effect)


def causes(page: Page, analysis: SurvivalAnalysis) -> None:
    if analysis.causes is None:
        page.absent("The records name no causes.")
        return
    caption = "The daily risk of each cause of failure, and the share of all nests lost to it."
    caption += " The risks are estimated without the models' covariates."
    if analysis.success:
        caption += " The shares add up to 1 minus the main estimate of nest success."
    page.tabulate("causes", analysis.causes, caption)
    page.record("survival.daily_risk", analysis.causes["daily"])


def goodness_of_fit(page: Page, analysis: SurvivalAnalysis) -> None:
    if analysis.goodness:
        page.record("survival.goodness_of_fit", {"p_value": analysis.goodness.p_value})
        page.say(str(analysis.goodness))
    else:
        page.say(f"The fit of the model was not tested, because {analysis.untested}.")
    if analysis.two_risks:
        page.say(analysis.two_risks.describe(analysis.period))


def finding(page: Page, analysis: SurvivalAnalysis) -> None:
    for sentences in analysis.summary():
        page.say(*sentences)
    page.warn(analysis.warnings())


def checks(page: Page, analysis: SurvivalAnalysis) -> None:
    page.advise(analysis.warnings())


# Those that the command prints, with their titles. A report's are in its chapter's `OUTLINE`.
SECTIONS = {
    finding: "",
    sample: "The sample",
    records: "How the records were read",
    nest_success: "Survival and nest success",
    models: "Models",
    groups: "Stages and groups",
    causes: "Causes of failure",
    notes: "Notes on the results",
    estimates: "Other estimators, for comparison",
    goodness_of_fit: "Goodness of fit",
    checks: "Checks",
}
