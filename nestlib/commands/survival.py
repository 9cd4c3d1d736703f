"""The command `survival`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from nestlib.commands import options
from nestlib.commands.options import PATH, as_flag, command_line, option, to_type
from nestlib.commands.terminal import Terminal, console, print_json
from nestlib.notices import Message

FILE_ONLY = ("analysis", "name", "made_up", "records", "labels")  # Every other key has a flag.


@click.command(cls=options.RecordsCommand, has_flag=lambda key: key.name not in FILE_ONLY)
@options.files_argument("FILE...")
@option("--save", "FILE", "Save these options as a parameter file.", type=PATH)
@option("--save-faults", "FILE", "List every faulty row, as CSV.", type=PATH)
@options.json_option
def survival(
    files: list[Path], as_json: bool, save: Path | None, save_faults: Path | None, **given: Any
) -> None:
    """Estimate daily survival and nest success from nest records. Several files are pooled."""
    from nestlib.analysis.fitting import analyse
    from nestlib.analysis.progress import still_working
    from nestlib.options import Survival
    from nestlib.parameters.saving import save_open_reading, save_reading
    from nestlib.records.asking import OpenReading
    from nestlib.sections.nests import SECTIONS
    from nestlib.survival.faults import FaultyRecords

    given = {key: value for key, value in given.items() if value}

    def command(answers: Mapping[str, Any]) -> str:
        rest = {"days": given.get("days"), "save": save, "json": as_json}
        rest = {key: value for key, value in rest.items() if value}
        offer = "Add --save answers.yaml to your command, to get a parameter file to edit and run."
        if save:
            offer = f"Edit the parameter file {save} instead. Then: {to_type('run', save)}"
        line = command_line(["survival", *files], {**given, **answers, **rest}, offer)
        if save and line.endswith(offer):
            save_open_reading(save, inputs, answers)
        return line

    inputs = Survival.check({"analysis": "survival", "records": files, **given})
    try:
        analysis = analyse(inputs, command, as_flag)
    except FaultyRecords as error:
        rows = _list_faults(save_faults, error.faults)
        if as_json:
            reading = error.reading.to_dict(as_flag) if isinstance(error, OpenReading) else None
            print_json({"error": str(error), "reading": reading, "faults": rows})
        raise
    with still_working("Calculating the intervals and the fit test"):
        analysis.to_dict()  # Everything is worked out before anything is printed.
    _list_faults(save_faults, analysis.records.excluded)
    if save:
        saved = save_reading(save, inputs, analysis.records.reading)
        console(errors=True).print(f"Saved {saved}. For a report: {to_type('run', saved)}")
    Terminal().show(analysis, SECTIONS, as_json)


def _list_faults(path: Path | None, faults: Sequence[Any]) -> list[dict[str, Any]]:
    """The faulty rows as plain data, saved as CSV if there is a path."""
    import pandas as pd

    from nestlib.parameters.saving import free_place, write_new
    from nestlib.workbook.prose import csv_bytes

    rows = [
        {"row": f.row, "reason": f.located, "remedy": Message(f.remedy, wording=as_flag)}
        for f in faults
    ]
    if path:
        data = csv_bytes(pd.DataFrame(rows, columns=["row", "reason", "remedy"]))
        write_new({(place := free_place(path, data)): data})
        if place != path:
            console(errors=True).print(f"{path} is left as it is. The new list is in {place}.")
    return rows
