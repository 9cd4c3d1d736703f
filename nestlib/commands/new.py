"""Files for a user to make her own: the commands `new` and `init`. Nothing is ever replaced."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from nestlib.errors import InputError, listed
from nestlib.parameters.saving import write_new
from nestlib.workbook import shipped
from nestlib.workbook.terminal import console

TEMPLATE = Path(__file__).parent / "templates" / "species.yaml"


def file_name(name: str) -> str:
    """A name that Windows too accepts for a file or folder."""
    safe = re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", name).strip(" .")[:100]
    if not safe:
        raise InputError(f"{name!r} will not do as a name. Use letters, such as wood_thrush.")
    return f"{safe}_" if re.fullmatch(r"(?i)con|prn|aux|nul|com\d|lpt\d", safe) else safe


def report(folder: Path, files: Mapping[Path, bytes], kept: list[Path]) -> None:
    console().print(f"Wrote {len(files) - len(kept)} files to {folder}.")
    if kept:
        console().print(f"Left as they were: {listed(path.relative_to(folder) for path in kept)}.")


def new_species(name: str, files: Sequence[Path] = (), **options: Any) -> None:
    name = re.sub(r"\.ya?ml$", "", name)
    if re.search(r"^[.~]*[/\\]", name) or (
        Path(name).parent != Path() and Path(name).parent.is_dir()
    ):
        raise InputError(f"{name} is a path. Go to that folder, and give only the name.")
    path = Path(f"{file_name(name)}.yaml")
    title = name.replace("_", " ").title() if re.fullmatch(r"[a-z_]+", name) else name
    if files:
        text = _measured(name, title[:200], files, options)
    elif options:
        raise InputError(f"--{next(iter(options)).replace('_', '-')} goes with --from FILE.")
    else:
        text = TEMPLATE.read_text(encoding="utf-8").replace(
            "NAME", json.dumps(title[:200], ensure_ascii=False)
        )
    if write_new({path: text.encode(errors="replace")}):
        raise InputError(f"{path} exists already, and is left as it is. Choose another name.")
    edit = (
        "Open it in any text editor, and look for FILL IN."
        if files
        else "Edit it in any text editor."
    )
    console().print(f'Wrote {path}. {edit} Then: nestlib run "{path}"')


def _measured(name: str, title: str, files: Sequence[Path], options: dict[str, Any]) -> str:
    # Here, because the template is written faster without pandas.
    from nestlib.measuring.species_text import species_text
    from nestlib.parameters.file import ParameterFile
    from nestlib.parameters.saving import stated_reading
    from nestlib.records.asking import as_flags, quoted
    from nestlib.records.options import ReadOptions
    from nestlib.records.proposing.propose import propose
    from nestlib.records.read import read_records

    def command(answers: Mapping[str, Any]) -> str:
        sources = " ".join(f"--from {quoted(str(file))}" for file in files)
        program = os.environ.get("NESTLIB_PROGRAM", "nestlib")
        return f"  {program} new {quoted(name)} {sources} {as_flags({**options, **answers})}"

    checked = ReadOptions.check(options)
    records = read_records(list(files), checked, command)
    console().print(repr(records))
    keys = stated_reading(files, checked, records.reading)
    table = propose(list(files), checked)[0] if records.row_a_nest and not checked.where else None
    return species_text(title, records, ParameterFile(Path("here.yaml"), keys).plain(), table)


def copy_workbook(folder: Path) -> None:
    """The exercises stay behind, because their sources hold the solutions."""
    sources = shipped.files_under("notebooks", "params")
    files = {
        folder / name: path.read_bytes()
        for name, path in sources.items()
        if "exercises" not in name.parts
    }
    report(folder, files, write_new(files))


def workbook_here() -> Path:
    """The current folder, given a copy of the workbook if it has no notebooks to open."""
    here = Path.cwd()
    if not any(here.glob("*.ipynb")) and not any(here.glob("notebooks/*.ipynb")):
        copy_workbook(here)
    return here
