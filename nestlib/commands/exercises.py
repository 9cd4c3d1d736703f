"""The command `exercises`."""

from pathlib import Path

import click

from nestlib.commands.init import write_and_tell
from nestlib.commands.options import PATH, option


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
@click.option("--solutions", is_flag=True, help="Write the teacher's notebooks and the key.")
@option("--student students", "NAME", "A name or a number. Repeat for each.", multiple=True)
@option("--roster", "FILE", "A text file with one student on each line.", type=PATH)
def exercises(folder: Path, solutions: bool, students: list[str], roster: Path | None) -> None:
    """Write the classroom notebooks."""
    from nestlib.classroom.handouts import handouts

    write_and_tell(folder, handouts(folder, solutions, students, roster))
