"""The command `run`."""

import contextlib
from pathlib import Path
from typing import Any

import click

from nestlib.commands.options import PATH, files_argument, set_option
from nestlib.commands.terminal import console
from nestlib.errors import InputError
from nestlib.workbook.shipped import SHIPPED


@click.command()
@files_argument("PARAMS...")
@set_option
@click.option("--out", type=PATH, help="Folder for results.  [default: runs/<file name>]")
@click.option(
    "--installed",
    is_flag=True,
    help="For someone else's file: use only nestlib's own notebooks, and refuse network paths.",
)
def run(files: list[Path], changes: dict[str, Any], out: Path | None, installed: bool) -> None:
    """Run a parameter file's notebook and write its report."""
    if len({file.stem.lower() for file in files}) < len(files):
        raise InputError(
            "Two of these files have one name, so would share a folder. Run them apart."
        )
    folders = [out if out and len(files) == 1 else (out or Path("runs")) / f.stem for f in files]
    runs = [
        (file.absolute(), folder.absolute()) for file, folder in zip(files, folders, strict=True)
    ]
    # Libraries take settings from the current folder too, so hers is left before they load.
    with contextlib.chdir(SHIPPED if installed else Path.cwd()):
        from nestlib.commands.running import prepare, run_all
        from nestlib.workbook.output import staged

        notebooks = [
            prepare(file, changes, folder, installed, len(runs) > 1) for file, folder in runs
        ]
        for (file, folder), notebook, named in zip(runs, notebooks, folders, strict=True):
            with staged(folder) as work:
                run_all({file.stem: (notebook, file, changes, work)})
            console().print(f"Open {named / 'report.html'}")
