"""What papermill was given. It passes on a file's values, but not where the file lies."""

import contextlib
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import psutil


class Call(NamedTuple):
    notebook: Path | None = None
    files: tuple[Path, ...] = ()  # given with -f


def papermill_call() -> Call:
    """Read off the command line that started this kernel. Empty if that was not papermill's."""
    with contextlib.suppress(psutil.Error, OSError):
        for parent in psutil.Process().parents()[:2]:  # On Windows a launcher stands between.
            words = [
                part for word in parent.cmdline() for part in word.split("=", word.startswith("--"))
            ]
            if any(Path(word).stem == "papermill" for word in words[:4]):
                here = Path(parent.cwd())
                notebooks = (here / word for word in words if word.endswith(".ipynb"))
                files = (here / b for a, b in pairwise(words) if a in ("-f", "--parameters_file"))
                return Call(next(notebooks, None), tuple(files))
    return Call()
