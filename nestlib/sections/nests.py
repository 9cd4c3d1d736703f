"""The sections of an analysis of nest records."""

import pandas as pd

import nestlib
from nestlib.analysis.nest_estimates import headline
from nestlib.analysis.nest_summary import about_success
from nestlib.analysis.nests import SurvivalAnalysis
from nestlib.notices import Option
from nestlib.sections import Page

RANDOM = "How much the groups differ, as a standard deviation (SD)."
SURVIVAL = "Daily survival (probability)"
DAILY_LABELS = {"Time": "Day of the season", "NestAge": "Nest age (days)"}


def records(page: Page, analysis: SurvivalAnalysis) -> None:
    records = analysis.records
    page.bullets([*analysis.notes(), *records.left_out()])
    caption = "What the file held, what was left out and why, and what was used."
    page.tabulate("accounting", records.accounts.table(), caption)
    if page.plain:
        return
    if records.excluded:
        rows = pd.DataFrame({"row": f.row, "reason": f.located} for f in records.excluded)
        page.tabulate("excluded", rows, "The rows that were left out.", most=10)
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
    caption = "The main estimates, with standard errors (SE) and 95% intervals."
    page.tabulate("estimates", headline(analysis), caption)
    counts = {name: getattr(records, name) for name in ("nests", "failures", "exposure")}
    page.record("survival", counts)
    page.record("survival.unknown_fates", analysis.unknown_fates._asdict())
    page.record("survival.constant", {"dsr": daily.estimate, "se": daily.se})
    for table in analysis.groups:
        by, predicted = table.index.name, table.filter(like="model_")
        own = table.drop(columns=predicted.columns)
        page.record(f"survival.{by}.dsr", table["dsr"])
        page.say(
            f"In the next table, daily survival is estimated separately for each"
            f" {analysis.label(str(by))}, with no other covariate."
        )
        kind = "stage" if by == "stage" else "group"
        page.tabulate(f"by_{kind}", own, f"Daily survival in each {kind}.")
        # The default model is not listed, and knows nothing of the groups.
        if not predicted.empty and analysis.formulas:
            page.say(
                "The next table gives the models' predictions, which can differ from the above."
            )
            page.tabulate(
                "by_group_predicted", predicted, "The models' predictions for each group."
            )
    if (contrasts := analysis.contrasts) is not None:
        source = "the models that include it" if analysis.comparing else "each group's own rate"
        page.say(
            f"These are the differences in nest success by {analysis.label(str(analysis.by))}:"
            f" the first group minus the second. They come from {source}."
        )
        caption = "Differences in nest success between groups."
        page.tabulate("contrasts", contrasts.set_index(["first", "second"]), caption, digits=3)


def models(page: Page, analysis: SurvivalAnalysis) -> None:
    if not (models := analysis.models):
        page.absent("No model can be fitted to these records.")
    if not models or (page.plain and not analysis.formulas):
        return
    table = models.table()
    caption = "The models, with the best first. A weight is a model's share of the support."
    page.tabulate("models", table, caption)
    page.record("survival", table[["deviance", "aicc", "weight"]])
    for fit in models.fits if page.plain else [models.best]:
        which = "the best model" if fit is models.best else "the model"
        page.say(
            f"These are the coefficients of {which}, {analysis.label(fit.formula.text)}. They are"
            " on the logit scale, where a value above 0 means higher survival."
        )
        page.tabulate("coefficients", fit.summary(), f"The coefficients of {which}.")
        if page.plain and fit.random:
            page.say("These are its random intercepts.")
            page.tabulate("random_intercepts", fit.random.table, RANDOM, digits=3)


def effects(page: Page, analysis: SurvivalAnalysis) -> None:
    day_one = analysis.records.day_one
    for number, (name, curve) in enumerate(analysis.effects(), start=1):
        own = analysis.label(name)
        label = DAILY_LABELS.get(own, own)
        if curve.index.dtype != float:
            axes = nestlib.plots.ranges(curve, SURVIVAL)
            axes.set_ylabel(label)
        elif name == "Time" and day_one:
            label = "Date" if own == name else own
            dated = curve.set_axis((curve.index + day_one).rename(label))
            axes = nestlib.plots.band(dated, SURVIVAL, dates=True)
        else:
            axes = nestlib.plots.band(curve.rename_axis(label), SURVIVAL)
        caption = f"Daily survival against {label}, with its 95% interval."
        caption += " All other covariates are held at their average."
        page.figure(f"effect_{number}", axes, curve, caption)


def random_intercepts(page: Page, analysis: SurvivalAnalysis) -> None:
    fits = analysis.models.fits if analysis.models else ()
    if not (random := next((fit.random for fit in fits if fit.random), None)):
        page.absent("No model here has a random effect.")
        return
    page.tabulate("random_intercepts", random.table, RANDOM, digits=3)
    page.record("survival.random_sd", random.sd)
    for number, (name, effects) in enumerate(random.effects.items(), start=1):
        ranked = effects.sort_values("estimate")
        shown = ranked.iloc[:: len(ranked) // 30 + 1]
        axes = nestlib.plots.ranges(
            shown, "Effect on the logit of daily survival", level=(0, "Median")
        )
        label = analysis.label(name)
        axes.set_ylabel(label)
        caption = f"The effect of each {label}, with its 95% interval."
        caption += " A value above 0 means higher survival."
        if len(shown) < len(ranked):
            caption += " Only some groups are shown, from all ranks."
        page.figure(f"random_{number}", axes, ranked, caption)


def nest_success(page: Page, analysis: SurvivalAnalysis) -> None:
    if not analysis.success:
        days = analysis.wording(Option("days"))
        page.say(f"For nest success, give the days from first egg to fledging with {days}.")
        return
    page.record("survival.nest_success", vars(analysis.success))
    page.say(*about_success(analysis))
    by_date = analysis.success_by_date
    if page.plain:
        if by_date is not None:
            weekly = by_date.iloc[::7].rename(analysis.date).rename_axis("First egg")
            caption = "This is nest success by the date of the first egg."
            page.say(caption)
            page.tabulate("success_by_date", weekly, caption)
        return
    if (curve := analysis.survival_curve) is not None:
        by_age = curve.rename_axis("Time since the first egg (days)")
        axes = nestlib.plots.band(by_age, "Nests still active (share)")
        page.figure(
            "survival_curve", axes, curve, "The share of nests still active, with its 95% interval."
        )
    if by_date is not None and len(by_date) > 1:
        day_one = analysis.records.day_one
        label = f"First egg ({'date' if day_one else 'day of the study'})"
        dated = by_date.set_axis((by_date.index + (day_one or 1)).rename(label))
        axes = nestlib.plots.band(dated, "Nest success (probability)", dates=bool(day_one))
        caption = "Nest success by the date of the first egg, with its 95% interval."
        page.figure("success_by_date", axes, dated, caption)


def causes(page: Page, analysis: SurvivalAnalysis) -> None:
    if analysis.causes is None:
        page.absent("The records name no causes.")
        return
    caption = "The daily risk of each cause of failure, and the share of all nests lost to it."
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
    records: "The records",
    estimates: "Estimates",
    models: "Models",
    nest_success: "Nest success",
    causes: "Causes of failure",
    goodness_of_fit: "Goodness of fit",
    checks: "Checks",
}
