"""What the command `survival` prints, for people and as JSON."""

from dataclasses import asdict, astuple
from typing import Any

import pandas as pd

from nestlib.commands.terminal import console, print_table
from nestlib.survival import rates
from nestlib.survival.analysis import SurvivalAnalysis
from nestlib.survival.fit import SurvivalFit
from nestlib.survival.mayfield import Proportion
from nestlib.workbook.estimates import headline, own_and_predicted
from nestlib.workbook.labels import headed, term_in_words


def as_dict(analysis: SurvivalAnalysis) -> dict[str, Any]:
    records, models = analysis.records, analysis.models

    def rate(value: Proportion | None, name: str = "estimate") -> dict[str, float]:
        return dict(zip((name, "se", "low", "high"), astuple(value), strict=True)) if value else {}

    def rows(table: pd.DataFrame | None) -> list[dict[str, Any]]:
        return [] if table is None else table.reset_index().to_dict("records")

    def random(fit: SurvivalFit) -> dict[str, Any]:
        return fit.random.table.to_dict("index") if fit.random else {}

    by_date = analysis.success_by_date
    if by_date is not None:
        by_date = by_date.assign(date=by_date.index.map(analysis.date)).rename_axis("Time")
    mixture = analysis.two_risks
    return {
        "nests": records.nests,
        "failures": records.failures,
        "excluded": [{"row": fault.row, "reason": fault.reason} for fault in records.excluded],
        "apparent_success": rate(rates.apparent_success(records)) or None,
        "mayfield": {
            "dsr": None,
            "se": None,
            **rate(rates.mayfield_survival(records), "dsr"),
            "exposure": records.exposure,
        },
        "constant": rate(analysis.constant, "dsr"),
        "models": [
            {**row, "coefficients": fit.summary().to_dict("index"), "random": random(fit)}
            for row, fit in (zip(rows(models.table()), models.fits, strict=True) if models else ())
        ],
        "model_average": models and rate(analysis.average, "dsr"),
        "nest_success": (
            analysis.success
            and {"days": analysis.period, **rate(analysis.success), "by_first_egg": rows(by_date)}
        ),
        "groups": {table.index.name: table.to_dict("index") for table in analysis.groups},
        "causes": {} if analysis.causes is None else analysis.causes.to_dict("index"),
        "goodness_of_fit": analysis.goodness and asdict(analysis.goodness),
        "two_risks": (
            mixture
            and asdict(mixture)
            | {"nest_success": analysis.period and mixture.nest_success(analysis.period)}
        ),
        "layout": records.layout,
        "fledging": records.fledging.rule,
        "reading": records.reading.to_dict(),
        "notes": analysis.notes(),
        "warnings": analysis.warnings(),
    }


def print_analysis(analysis: SurvivalAnalysis, notes: list[str]) -> None:
    say, records, models = console().print, analysis.records, analysis.models

    def show(table: pd.DataFrame, title: str = "", places: int = 4) -> None:
        def cell(name: str, value: Any) -> str:
            plain = not isinstance(value, float) or name in ("Nest-days", "Failures")
            shown = f"{round(value, 1):.10g}" if isinstance(value, float) else str(value)
            return "" if pd.isna(value) else shown if plain else f"{value:.{places}f}"

        table = headed(table).reset_index()
        body = [map(cell, table.columns, row) for row in table.itertuples(index=False)]
        print_table(list(table.columns), map(list, body), title)

    say("\n".join([*notes, *records.left_out()]))
    say(f"\n{records.summary}.")
    show(headline(analysis), places=5)
    for table in analysis.groups:
        own, predicted = own_and_predicted(table)
        show(own, f"By {table.index.name}")
        if not predicted.empty:
            show(predicted, f"By {table.index.name}, as the models predict for its nests")
    if models and analysis.formulas:
        show(models.table(), "Models")
        for fit in models.fits:
            terms = fit.summary().rename(term_in_words)
            show(terms, f"Coefficients of {fit.formula.text}, on the logit scale", 6)
            if fit.random:
                show(fit.random.table, "Its random intercepts")
    if (by_date := analysis.success_by_date) is not None:
        weekly = by_date.iloc[::7]
        show(
            weekly.set_axis(weekly.index.map(analysis.date)).rename_axis("First egg"),
            "Nest success by date",
        )
    if analysis.causes is not None:
        show(analysis.causes, "Causes of failure")
    say(f"Goodness of fit: {analysis.goodness or f'not tested, because {analysis.untested}.'}")
    if analysis.two_risks:
        say(analysis.two_risks.describe(analysis.period))
    if not analysis.period:
        say("For nest success, give the days from first egg to fledging with --days.")
