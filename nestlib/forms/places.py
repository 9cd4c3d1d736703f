"""Where the forms keep her files."""

import re
from pathlib import Path
from typing import NamedTuple

from nestlib import limits
from nestlib.parameters.saving import file_name, numbered
from nestlib.workbook import shipped

OWN_FOLDERS = {"survival": "my_analyses", "species": "my_species"}
RUNS = "runs"
# The file that each notebook names until she changes that cell.
DEFAULTS = {"survival": "params/survival.yaml", "species": "params/species/made_up_songbird.yaml"}


class Stamp(NamedTuple):
    """When a file was last saved, and its size."""

    seconds: float
    size: int


def stamp(path: Path) -> Stamp:
    try:
        status = path.stat()
    except OSError:
        return Stamp(0, 0)
    return Stamp(status.st_mtime, status.st_size)


def workbook_folder() -> Path:
    """A notebook runs in `notebooks`, but her files belong beside that folder."""
    here = Path.cwd()
    return here.parent if here.name == "notebooks" else here


def place_of(path: Path) -> str:
    """As she finds it in JupyterLab's list of files."""
    root = workbook_folder()
    return (path.relative_to(root) if path.is_relative_to(root) else path).as_posix()


def free_path(folder: str, name: str, suffix: str = "") -> Path:
    """The first of NAME, NAME_2, NAME_3 and so on that is not taken in this folder."""
    names = numbered(file_name(name))
    paths = (workbook_folder() / folder / f"{own}{suffix}" for own in names)
    return next(path for path in paths if not path.exists())


def must_be_kept(path: Path) -> bool:
    """Whether this is one of our examples, or the record of how a report was made."""
    place = Path(place_of(path))
    if place.parts[0] == RUNS or place in shipped.files_under("params"):
        return True
    return path in shipped.files_under("params").values()


def analysis_of(path: Path) -> str:
    """Found without parsing, so that a file with a mistake is listed and she can be told of it."""
    try:
        with path.open("rb") as file:
            text = file.read(limits.PARAMETER_FILE_BYTES).replace(b"\0", b"")  # It may be UTF-16.
    except OSError:
        return ""
    if found := re.search(rb"(?m)^[^#\w]*analysis\W+(\w+)", text):
        return found[1].decode()
    return "species" if b"first_egg_day" in text else ""


def own_files(analysis: str) -> list[Path]:
    """Her parameter files, with the one that she changed last first."""
    paths = _files_in(workbook_folder(), analysis, OWN_FOLDERS[analysis], ".", "notebooks")
    return sorted(paths, key=stamp, reverse=True)


def parameter_files(analysis: str) -> list[Path]:
    """Her own, then those that only a report still holds, as in release 0.3, then the examples."""
    root = workbook_folder()
    own = own_files(analysis)
    home = root if (root / "params").is_dir() else shipped.SHIPPED
    examples = _files_in(home, analysis, "params", "params/species")
    taken = {path.stem for path in own + examples}
    in_runs = sorted(_files_in(root, analysis, f"{RUNS}/*"), key=stamp, reverse=True)
    return own + [path for path in in_runs if path.stem not in taken] + examples


def where_she_left_off(named: Path, analysis: str) -> Path:
    """Her latest file in place of the notebook's default, so that a restart loses nothing."""
    defaults = [
        (root / DEFAULTS[analysis]).resolve() for root in (workbook_folder(), shipped.SHIPPED)
    ]
    if named not in defaults:
        return named
    return next(iter(own_files(analysis)), named)


def _files_in(root: Path, analysis: str, *folders: str) -> list[Path]:
    paths = (path for folder in folders for path in sorted(root.glob(f"{folder}/*.y*ml")))
    return [path.resolve() for path in paths if analysis_of(path) == analysis]
