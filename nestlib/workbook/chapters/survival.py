"""What notebook 5 shows."""

import pandas as pd

from nestlib import plots
from nestlib.parameters.survival import Survival, analyse
from nestlib.survival.analysis import SurvivalAnalysis
from nestlib.workbook.book import Book
from nestlib.workbook.estimates import headline, own_and_predicted
from nestlib.workbook.labels import headed
from nestlib.workbook.prose import as_list, bullets, literal, say

SURVIVAL = "Daily survival (probability)"


class Chapter(Book):
    def analyse(self) -> SurvivalAnalysis:
        """Read the records that the inputs name, ready to fit their models."""
        return analyse(self.inputs)

    def show_records(self, analysis: SurvivalAnalysis) -> None:
        records = analysis.records
        bullets([*analysis.notes(), *records.left_out()])
        if records.excluded:
            self.table("excluded", pd.DataFrame(records.excluded)[["row", "reason"]], most=10)
        if records.nests is not None and records.spells["start"].notna().all():
            nests = records.timeline()
            step, grouped = len(nests) // 2000 + 1, bool(records.spells["count"].max() > 1)
            self.figure(
                "timeline",
                plots.timeline(nests.iloc[::step], dates=records.day_one is not None),
                nests,
                "Each nest's history. A line that is very long, or far from the rest, may be a"
                " mistyped date."
                + " A row that stands for several nests has one line." * grouped
                + f" Only one line in {step} is drawn; the table has them all." * (step > 1),
            )

    def show_estimates(self, analysis: SurvivalAnalysis) -> None:
        records, daily = analysis.records, analysis.constant
        self.table("estimates", headed(headline(analysis)), digits=4)
        counts = {
            "nests": records.nests,
            "failures": records.failures,
            "exposure": records.exposure,
        }
        self.record("survival", counts)
        self.record("survival.constant", {"dsr": daily.estimate, "se": daily.se})
        for table in analysis.groups:
            by, (own, predicted) = table.index.name, own_and_predicted(table)
            self.record(f"survival.{by}.dsr", table["dsr"])
            say(f"One constant rate for each {literal(by)}:")
            self.table("by_stage" if by == "stage" else "by_group", headed(own), digits=4)
            if not predicted.empty:
                say("What the models below predict for each group's nests:")
                self.table("by_group_predicted", headed(predicted), digits=4)
        self.findings = _findings(self.inputs, analysis)

    def show_models(self, analysis: SurvivalAnalysis) -> None:
        if not (models := analysis.models):
            say("No model can be fitted to these records.")
            return
        self.table("models", headed(models.table()))
        for column in ("deviance", "aicc", "weight"):
            self.record(f"survival.{column}", models.table()[column])
        say(
            f"The coefficients of the best model, {literal(models.best.formula.text)},"
            " on the logit",
            "scale. Above 0 means safer.",
        )
        self.table("coefficients", headed(models.best.summary()), digits=4)

    def show_effects(self, analysis: SurvivalAnalysis) -> None:
        day_one = analysis.records.day_one
        for number, (name, curve) in enumerate(analysis.effects(), start=1):
            if curve.index.dtype != float:
                axes = plots.ranges(curve, SURVIVAL)
            elif name == "Time" and day_one:
                dated = curve.set_axis((curve.index + day_one).rename("Date"))
                axes = plots.band(dated, SURVIVAL, dates=True)
            else:
                label = f"{name} (days)" if name in ("Time", "NestAge") else name
                axes = plots.band(curve.rename_axis(label), SURVIVAL)
            caption = (
                f"Daily survival against {name}, with its 95% interval, for a nest that is"
                " otherwise average."
            )
            self.figure(f"effect_{number}", axes, curve, caption)

    def show_random_intercepts(self, analysis: SurvivalAnalysis) -> None:
        fits = analysis.models.fits if analysis.models else ()
        if not (random := next((fit.random for fit in fits if fit.random), None)):
            say("No model here has one.")
            return
        self.table("random_intercepts", headed(random.table))
        self.record("survival.random_sd", random.sd)
        for number, (name, effects) in enumerate(random.effects.items(), start=1):
            ranked = effects.sort_values("estimate")
            shown = ranked.iloc[:: len(ranked) // 30 + 1]
            axes = plots.ranges(
                shown, "Effect on the logit of daily survival", level=(0, "Middling")
            )
            which = f"each {name}" if len(shown) == len(ranked) else f"an even sample of {name}"
            caption = f"The effect of {which}, with its 95% interval. Above 0 means safer."
            self.figure(f"random_{number}", axes, ranked, caption)

    def show_nest_success(self, analysis: SurvivalAnalysis) -> None:
        if not (analysis.success and analysis.days):
            say(
                "Add `days`, from first egg to fledging, to the parameter file to get nest success."
            )
            return
        self.record("survival.nest_success", vars(analysis.success))
        say(_success(analysis))
        if analysis.models:
            curve = analysis.models.survival_curve(
                analysis.days, first_age=analysis.first_age, **analysis.at
            )
            by_age = curve.rename_axis("Time since the first egg (days)")
            caption = "The share of nests still active, with its 95% interval."
            self.figure(
                "survival_curve", plots.band(by_age, "Nests still active (share)"), curve, caption
            )
        if (by_date := analysis.success_by_date) is not None and len(by_date) > 1:
            day_one = analysis.records.day_one
            label = f"First egg ({'date' if day_one else 'day of the study'})"
            dated = by_date.set_axis((by_date.index + (day_one or 1)).rename(label))
            axes = plots.band(dated, "Nest success (probability)", dates=bool(day_one))
            caption = "Nest success by the date of the first egg, with its 95% interval."
            self.figure("success_by_date", axes, dated, caption)

    def show_causes(self, analysis: SurvivalAnalysis) -> None:
        if analysis.causes is None:
            say("The records name no causes.")
            return
        self.table("causes", headed(analysis.causes), digits=4)
        self.record("survival.daily_risk", analysis.causes["daily"])

    def show_goodness_of_fit(self, analysis: SurvivalAnalysis) -> None:
        if analysis.goodness:
            self.record("survival.goodness_of_fit", {"p_value": analysis.goodness.p_value})
        say(str(analysis.goodness or f"Not tested, because {analysis.untested}."))
        if analysis.two_risks:
            say(analysis.two_risks.describe(analysis.period))


def _success(analysis: SurvivalAnalysis) -> str:
    if not (success := analysis.success):
        return ""
    return (
        f"**Nest success over {analysis.period} days is {success.estimate:.2f}**"
        f" ({success.low:.2f} to {success.high:.2f})."
    )


def _findings(inputs: Survival, analysis: SurvivalAnalysis) -> dict[str, str]:
    daily, records, models = analysis.constant, analysis.records, analysis.models
    sentences = [
        "*These records are made up.*" * inputs.made_up,
        f"**{literal(inputs.name)}: daily survival is {daily.estimate:.4f}** (95% interval"
        f" {daily.low:.4f} to {daily.high:.4f}) if taken as constant, from {records.summary}.",
        _success(analysis),
    ]
    if models and len(models.fits) > 1:
        sentences.append(
            f"The best of {len(models.fits)} models is {literal(models.best.formula.text)}, with"
            f" weight {models.weights[0]:.2f}."
        )
    if records.excluded:
        sentences.append(f"{len(records.excluded)} faulty rows were left out.")
    return {
        "estimates": " ".join(filter(None, [*sentences, str(analysis.goodness or "")])),
        "warnings": as_list(f"Warning: {text}" for text in analysis.warnings()),
    }
