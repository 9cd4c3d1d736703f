"""What papermill was given, from the values that it injects and from its command line."""

import contextlib
import json
import re
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import psutil
import yaml
from IPython import get_ipython

from nestlib.keys import Key
from nestlib.parameters.file import as_typed
from nestlib.schema import Kind


class Call(NamedTuple):
    notebook: Path | None = None
    files: tuple[Path, ...] = ()  # given with -f


def find_call() -> Call:
    """It passes on a file's values, but not where the file lies. Empty under any other parent."""
    with contextlib.suppress(psutil.Error, OSError):
        for parent in psutil.Process().parents()[:2]:  # On Windows a launcher stands between.
            words = [part for word in parent.cmdline() for part in _option_and_value(word)]
            if any(Path(word).stem == "papermill" for word in words):
                here = Path(parent.cwd())  # After --cwd, relative paths no longer start here.
                notebook = next((here / word for word in words if word.endswith(".ipynb")), None)
                files = (here / b for a, b in pairwise(words) if a in ("-f", "--parameters_file"))
                return Call(notebook if notebook and notebook.is_file() else None, tuple(files))
    return Call()


def _option_and_value(word: str) -> tuple[str, ...]:
    """`-fFILE`, `-mMODULE` and `--option=VALUE` as two words."""
    joined = re.fullmatch(r"(-[fm])(.+)", word) or re.fullmatch(r"(--[\w-]+)=(.*)", word)
    return joined.groups() if joined else (word,)


def run_by_a_script() -> bool:
    """Whether this kernel has no person to ask. JupyterLab and the like allow `input()`."""
    kernel = getattr(get_ipython(), "kernel", None)
    return kernel is not None and not kernel.get_parent()["content"].get("allow_stdin", True)


class Unset:
    """Stands for a key until papermill replaces it, or sets a part, as in `incubation.days = 9`."""

    def __getattr__(self, name: str) -> "Unset":
        if name.startswith("_"):
            raise AttributeError(name)
        return vars(self).setdefault(name, Unset())


class Dotted(dict[str, Any]):
    """Keys that were set one by one, so that even a table keeps its other entries."""


def as_plain(value: Any) -> Any:
    """What papermill made of an `Unset`; the class itself if nothing."""
    if not isinstance(value, Unset):
        return value
    parts = {key: as_plain(part) for key, part in vars(value).items()}
    return Dotted({key: part for key, part in parts.items() if part is not Unset}) or Unset


def from_command_line(value: Any, key: Key) -> Any:
    """papermill leaves a list as text, and a file's path as it was typed."""
    if isinstance(value, dict):
        meant = {name: from_command_line(own, key.find(str(name))) for name, own in value.items()}
        return type(value)(meant)
    if isinstance(value, str) and (value[:1] in "[{" or key.kind in (Kind.FILE, Kind.SPECIES)):
        return as_typed(key, value, f"-p {key.name}")
    return value


def jsonable(value: Any) -> Any:
    return json.loads(json.dumps(value, default=str))


def as_injected(path: Path) -> dict[str, Any]:
    """A file's keys as papermill's -f passes them on."""
    with contextlib.suppress(OSError, ValueError, TypeError, yaml.YAMLError):
        return dict(jsonable(yaml.safe_load(path.read_bytes())))
    return {}
