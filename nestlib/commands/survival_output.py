"""The command `survival`."""

import os
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from nestlib.errors import InputError
from nestlib.parameters.analyses import Survival
from nestlib.parameters.saving import save_reading, write_new
from nestlib.records.asking import Dialect, OpenReading, as_flags, as_keys, quoted
from nestlib.records.faults import Fault, FaultyRecords, fault_table
from nestlib.records.read import read_records
from nestlib.records.reading import Answer
from nestlib.survival import rates
from nestlib.survival.analysis import SurvivalAnalysis
from nestlib.survival.fit import SurvivalFit
from nestlib.survival.mayfield import Proportion
from nestlib.workbook.prose import csv_bytes
from nestlib.workbook.terminal import console, print_json, print_table


def analyse(inputs: Survival, dialect: Dialect = as_keys) -> SurvivalAnalysis:
    """Read the records that the inputs name."""
    records = read_records(inputs.records, inputs, dialect)
    settings = {
        key: getattr(inputs, key) for key in ("days", "by", "at", "first_age", "bootstrap", "seed")
    }
    return SurvivalAnalysis(records, inputs.model, **settings)


def show_survival(
    files: list[Path],
    options: dict[str, Any],
    as_json: bool,
    save: Path | None,
    save_faults: Path | None,
) -> None:
    def command(answers: Answer) -> str:
        days = options.get("days")
        if isinstance(days, dict):
            days = ",".join(f"{stage}={length}" for stage, length in days.items())
        rest = {"days": days, "save": save, "json": as_json}
        flags = as_flags({**options, **answers, **{key: v for key, v in rest.items() if v}})
        program = os.environ.get("NESTLIB_PROGRAM", "nestlib")
        return f"  {program} survival {' '.join(quoted(str(file)) for file in files)} {flags}"

    inputs = Survival.check({"analysis": "survival", "records": files, **options})
    try:
        analysis = analyse(inputs, command)
        faults = analysis.records.excluded
    except FaultyRecords as error:
        _save_faults(save_faults, error.faults)
        if as_json:
            reading = error.reading.to_dict() if isinstance(error, OpenReading) else None
            print_json(
                {
                    "error": str(error),
                    "reading": reading,
                    "faults": [f._asdict() for f in error.faults],
                }
            )
        raise
    found = as_dict(analysis)  # Everything is worked out before anything is printed.
    _save_faults(save_faults, faults)
    if save:
        saved = save_reading(save, inputs, analysis.records.reading)
        console(errors=True).print(f"Saved {saved}. For a report: nestlib run {quoted(str(saved))}")
    if as_json:
        print_json(found)
    else:
        _print(analysis)
    for warning in found["warnings"]:
        console(errors=True).print(f"Warning: {warning}")


def _save_faults(path: Path | None, faults: Sequence[Fault]) -> None:
    if path and write_new({path: csv_bytes(fault_table(faults))}):
        raise InputError(f"{path} exists already, and is left as it is. Choose another name.")


def as_dict(analysis: SurvivalAnalysis) -> dict[str, Any]:
    records, models = analysis.records, analysis.models

    def rate(value: Proportion | None, name: str = "estimate") -> dict[str, float]:
        return (
            {name: value.estimate, "se": value.se, "low": value.low, "high": value.high}
            if value
            else {}
        )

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
        "model_average": (
            models
            and rows(
                models.daily_survival(**analysis.at)
                .rename(columns={"estimate": "dsr"})
                .set_index("dsr")
            )[0]
        ),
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


def headline(analysis: SurvivalAnalysis) -> pd.DataFrame:
    """The main estimates, a row each."""
    records, models = analysis.records, analysis.models
    found = {
        "Apparent success (too high if nests are found late)": rates.apparent_success(records),
        "Daily survival, Mayfield": rates.mayfield_survival(records),
        "Daily survival, maximum likelihood": analysis.constant,
    }
    if models and (models.columns or models.factors):
        how = "averaged over the models" if len(models.fits) > 1 else "from the model"
        found[f"Daily survival, {how}"] = Proportion(*models.daily_survival(**analysis.at).iloc[0])
    found[f"Nest success over {analysis.period} days"] = analysis.success
    known = {name: asdict(value) for name, value in found.items() if value}
    return pd.DataFrame(known).T.rename_axis("Estimate")


HEADINGS = {
    "estimate": "Value", "se": "SE", "low": "95% from", "high": "to", "formula": "Model",
    "k": "Coefficients", "deviance": "Deviance", "aicc": "AICc", "delta": "Delta",
    "weight": "Weight", "term": "Term",
    "failures": "Failures", "exposure": "Nest-days", "mayfield": "Mayfield",
    "dsr": "Daily survival",
    "success": "Success", "success_low": "from", "success_high": "to ", "cause": "Cause",
    "daily": "Daily risk", "daily_se": "SE", "overall": "Share of all nests", "overall_se": "SE ",
    "model_dsr": "Daily survival ", "model_dsr_low": " from", "model_dsr_high": " to",
    "model_success": "Success ", "model_success_low": "from ", "model_success_high": " to ",
    "factor": "Factor", "sd": "Sd of the logit", "groups": "Groups",
}  # fmt: skip


def headed(table: pd.DataFrame) -> pd.DataFrame:
    """A table with headings for people in place of field names."""
    return table.rename(
        columns=lambda name: HEADINGS.get(name, name.replace("daily_", "Daily, "))
    ).rename_axis(HEADINGS.get(table.index.name, table.index.name))


def own_and_predicted(groups: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each group's rate from its own nests alone, and what the models predict for it."""
    predicted = groups.filter(like="model_")
    return groups.drop(columns=predicted.columns), predicted


def _print(analysis: SurvivalAnalysis) -> None:
    say, records, models = console().print, analysis.records, analysis.models

    def show(table: pd.DataFrame, title: str = "", places: int = 4) -> None:
        def cell(name: str, value: Any) -> str:
            plain = not isinstance(value, float) or name in ("Nest-days", "Failures")
            shown = f"{round(value, 1):.10g}" if isinstance(value, float) else str(value)
            return "" if pd.isna(value) else shown if plain else f"{value:.{places}f}"

        table = headed(table).reset_index()
        body = [map(cell, table.columns, row) for row in table.itertuples(index=False)]
        print_table(list(table.columns), map(list, body), title)

    say("\n".join([*analysis.notes(), *records.left_out()]))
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
            show(fit.summary(), f"Coefficients of {fit.formula.text}, on the logit scale", 6)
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
