"""Files for a user to make her own: the commands `new` and `init`. Nothing is ever replaced."""

import json
import re
from collections.abc import Mapping
from pathlib import Path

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


def new_species(name: str) -> None:
    name = re.sub(r"\.ya?ml$", "", name)
    if re.search(r"^[.~]*[/\\]", name) or (
        Path(name).parent != Path() and Path(name).parent.is_dir()
    ):
        raise InputError(f"{name} is a path. Go to that folder, and give only the name.")
    path = Path(f"{file_name(name)}.yaml")
    title = name.replace("_", " ").title() if re.fullmatch(r"[a-z_]+", name) else name
    text = TEMPLATE.read_text(encoding="utf-8").replace(
        "NAME", json.dumps(title[:200], ensure_ascii=False)
    )
    if write_new({path: text.encode(errors="replace")}):
        raise InputError(f"{path} exists already, and is left as it is. Choose another name.")
    console().print(f'Wrote {path}. Edit it in any text editor, then: nestlib run "{path}"')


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
