"""The command `run`."""

from pathlib import Path
from typing import Any

import click

from nestlib.commands.options import PATH, files_argument, set_option
from nestlib.commands.terminal import console
from nestlib.errors import InputError


@click.command()
@files_argument("PARAMS...")
@set_option
@click.option("--out", type=PATH, help="Folder for results.  [default: runs/<file name>]")
def run(files: list[Path], changes: dict[str, Any], out: Path | None) -> None:
    """Run a parameter file's notebook and write its report."""
    from nestlib.commands.running import prepare, run_all
    from nestlib.workbook.output import staged

    if len({file.stem.lower() for file in files}) < len(files):
        raise InputError(
            "Two of these files have one name, so would share a folder. Run them apart."
        )
    folders = [out if out and len(files) == 1 else (out or Path("runs")) / f.stem for f in files]
    notebooks = [
        prepare(file, changes, folder) for file, folder in zip(files, folders, strict=True)
    ]
    for file, notebook, folder in zip(files, notebooks, folders, strict=True):
        with staged(folder) as work:
            run_all({file.stem: (notebook, file, changes, work)})
        console().print(f"Open {folder / 'report.html'}")
