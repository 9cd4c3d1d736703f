"""The command `init`."""

from collections.abc import Mapping
from pathlib import Path

import click

from nestlib.commands.options import PATH
from nestlib.commands.terminal import console
from nestlib.errors import listed
from nestlib.workbook import shipped


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
def init(folder: Path) -> None:
    """Copy the notebooks and parameter files into your own folder."""
    copy_workbook(folder)


def copy_workbook(folder: Path) -> None:
    sources = shipped.files_under("notebooks", "params")
    files = {folder / name: path.read_bytes() for name, path in sources.items()}
    write_and_tell(folder, files)


def write_and_tell(folder: Path, files: Mapping[Path, bytes]) -> None:
    from nestlib.parameters.saving import write_new

    kept = write_new(files)
    console().print(f"Wrote {len(files) - len(kept)} files to {folder}.")
    if kept:
        console().print(f"Left as they were: {listed(path.relative_to(folder) for path in kept)}.")
