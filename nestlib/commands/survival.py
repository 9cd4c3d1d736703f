"""The command `survival`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from nestlib.commands.options import (
    PATH,
    files_argument,
    json_option,
    option,
    pairs,
    program,
    reading_options,
)
from nestlib.commands.terminal import console, print_json


def _days(context: Any, option: click.Parameter, text: str | None) -> Any:
    return pairs(context, option, text.split(",")) if text and "=" in text else text


@click.command()
@files_argument("FILE...")
@option("--model", "FORMULA", 'Such as "NestAge + (1|site)". Repeat to compare.', multiple=True)
@option("--days", "N or STAGE=N,...", "Days from first egg to fledging.", callback=_days)
@option("--by", "COLUMN", "Give the rate in each group.")
@option("--at", "COLUMN=VALUE", "Predict for such a nest.", multiple=True, callback=pairs)
@reading_options
@option("--daily", "FILE", "A table of covariates by date.", type=PATH)
@option("--first-age", "AGE", "The records' nest age on the day of the first egg.")
@option("--bootstrap", "N", "Samples for the goodness of fit.  [default: 499]")
@option("--seed", "S", "Their seed.  [default: 1]")
@option("--save", "FILE", "Write all this as a parameter file.", type=PATH)
@option("--save-faults", "FILE", "List every faulty row, as CSV.", type=PATH)
@json_option
def survival(
    files: list[Path], as_json: bool, save: Path | None, save_faults: Path | None, **options: Any
) -> None:
    """Estimate daily survival and nest success from nest records. Several files are pooled."""
    from nestlib.commands.survival_output import as_dict, print_analysis
    from nestlib.parameters.saving import save_reading
    from nestlib.parameters.survival import Survival, analyse
    from nestlib.records.asking import OpenReading, as_flags, quoted
    from nestlib.records.faults import FaultyRecords

    options = {key: value for key, value in options.items() if value}

    def command(answers: Mapping[str, Any]) -> str:
        days = options.get("days")
        if isinstance(days, dict):
            days = ",".join(f"{stage}={length}" for stage, length in days.items())
        rest = {"days": days, "save": save, "json": as_json}
        flags = as_flags({**options, **answers, **{key: v for key, v in rest.items() if v}})
        return f"  {program()} survival {' '.join(quoted(str(file)) for file in files)} {flags}"

    inputs = Survival.check({"analysis": "survival", "records": files, **options})
    try:
        analysis = analyse(inputs, command)
        faults = analysis.records.excluded
    except FaultyRecords as error:
        _save_faults(save_faults, error.faults)
        if as_json:
            reading = error.reading.to_dict() if isinstance(error, OpenReading) else None
            rows = [fault._asdict() for fault in error.faults]
            print_json({"error": str(error), "reading": reading, "faults": rows})
        raise
    found = as_dict(analysis)  # Everything is worked out before anything is printed.
    _save_faults(save_faults, faults)
    if save:
        saved = save_reading(save, inputs, analysis.records.reading)
        console(errors=True).print(f"Saved {saved}. For a report: nestlib run {quoted(str(saved))}")
    if as_json:
        print_json(found)
    else:
        print_analysis(analysis, found["notes"])
    for warning in found["warnings"]:
        console(errors=True).print(f"Warning: {warning}")


def _save_faults(path: Path | None, faults: Sequence[Any]) -> None:
    from nestlib.parameters.saving import write_or_refuse
    from nestlib.records.faults import fault_table
    from nestlib.workbook.prose import csv_bytes

    if path:
        write_or_refuse(path, csv_bytes(fault_table(faults)))
