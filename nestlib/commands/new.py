"""The command `new`."""

import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from nestlib.commands.options import (
    PATH,
    RecordsCommand,
    as_flag,
    command_line,
    option,
    to_type,
)
from nestlib.commands.terminal import console
from nestlib.errors import InputError, errors_worded
from nestlib.workbook.shipped import TEMPLATES

if TYPE_CHECKING:
    from nestlib.keys import Key


def _reads_the_table(key: "Key") -> bool:
    from nestlib.options import ReadOptions

    return key.name in {"days", *ReadOptions.model_fields} - {"daily"}


@click.command(cls=RecordsCommand, has_flag=_reads_the_table)
@click.argument("name")
@option(
    "--from files",
    "FILE",
    "Estimate the inputs from a table of nests, where possible. The options above say how to read"
    " the table.",
    multiple=True,
    type=PATH,
)
def new(name: str, files: list[Path], **options: Any) -> None:
    """Write NAME.yaml, a commented species file to edit."""
    new_species(name, files, **{key: value for key, value in options.items() if value})


def new_species(name: str, files: Sequence[Path] = (), **options: Any) -> None:
    from nestlib.parameters.saving import file_name, write_or_refuse

    name = re.sub(r"\.ya?ml$", "", name)
    folder = Path(name).parent
    if re.search(r"^[.~]*[/\\]", name) or (folder != Path() and folder.is_dir()):
        raise InputError(f"{name} is a path. Go to that folder, and give only the name.")
    path = Path(f"{file_name(name)}.yaml")
    title = name.replace("_", " ").title() if re.fullmatch(r"[a-z_]+", name) else name
    if files:
        text = _measured(name, title[:200], files, options)
        edit = "Fill in its guesses with the form in notebook 6, or look in it for FILL IN."
    elif options:
        raise InputError(f"--{next(iter(options)).replace('_', '-')} goes with --from FILE.")
    else:
        template = (TEMPLATES / "species.yaml").read_text(encoding="utf-8")
        text = template.replace("NAME", json.dumps(title[:200], ensure_ascii=False))
        edit = "Edit it with the form in notebook 6, or in any text editor."
    write_or_refuse(path, text.encode(errors="replace"))
    console().print(f"Wrote {path}. {edit} Then: {to_type('run', path)}")


def _measured(name: str, title: str, files: Sequence[Path], options: dict[str, Any]) -> str:
    # Here, because the template is written faster without pandas.
    from nestlib.analysis.measuring import measure_species
    from nestlib.options import Survival

    def command(answers: Mapping[str, Any]) -> str:
        offer = "Remove the special characters from that text, in the file or in the file's name."
        return command_line(["new", name], {"from": list(files), **options, **answers}, offer)

    inputs = Survival.check({"analysis": "survival", "records": list(files), **options})
    with errors_worded(as_flag):
        text, records, result = measure_species(title, inputs, command)
    console().print(records.describe(as_flag))
    for doubt in result.warnings():
        if doubt.code in ("count-disagrees", "trend"):
            console().print(f"Warning: {doubt.text}")
    return text
