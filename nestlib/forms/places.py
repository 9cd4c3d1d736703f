"""Where the forms keep her files."""

import itertools
from pathlib import Path

from nestlib.parameters.saving import file_name
from nestlib.workbook import shipped

OWN_FOLDERS = {"survival": "my_analyses", "species": "my_species"}
RUNS = "runs"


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
    stem = file_name(name)
    names = (f"{stem}_{n}" if n > 1 else stem for n in itertools.count(1))
    paths = (workbook_folder() / folder / f"{own}{suffix}" for own in names)
    return next(path for path in paths if not path.exists())


def must_be_kept(path: Path) -> bool:
    """Whether this is one of our examples, or the record of how a report was made."""
    place = Path(place_of(path))
    if place.parts[0] == RUNS or place in shipped.files_under("params"):
        return True
    return path in shipped.files_under("params").values()
