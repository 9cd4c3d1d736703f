"""What a handed-in notebook says. It is read as data: none of its code is run."""

import ast
import contextlib
import json
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nestlib.classroom.exercise import RECORD, same_name
from nestlib.classroom.sets import SETS
from nestlib.errors import InputError

MOST_BYTES = 50_000_000
MOST_PARSED = 30_000  # characters of a cell, to tell whether it is Python
OPENING = re.compile(r"^[^#\n]*\bexercise\(\s*[\"'](\w+)[\"'](.*)", re.MULTILINE)
CHECK = re.compile(r"^work\.check\(", re.MULTILINE)
NAME = re.compile(r"^student\s*=\s*(.{1,300})$", re.MULTILINE)


@dataclass(frozen=True)
class HandedIn:
    exercise: str
    lab: bool
    student: str
    answers: dict[str, Any]  # For each task, what was last checked.
    checked_as: set[str]  # Other names under which those checks ran.
    writing: list[str]  # The lines from "To discuss" on, or of the last two cells of text.
    stopped: bool  # Some cells were run, but a cell with a check was not.


def read_handed_in(path: Path) -> HandedIn | None:
    """None for a notebook that is no exercise. An InputError says why one cannot be read."""
    if path.stat().st_size > MOST_BYTES:
        raise InputError("is too large to be an exercise.")
    try:
        cells = json.loads(path.read_bytes())["cells"]
        sources = ["".join(cell["source"]) for cell in cells]
        code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
        records = [
            output["data"][RECORD]
            for cell in sorted(cells, key=lambda cell: cell.get("execution_count") or 0)
            for output in cell.get("outputs", [])
            if RECORD in output.get("data", {})
        ]
        answers = {str(record["task"]): record["answer"] for record in records}
        names = [str(record["student"])[:300] for record in records]
        was_run = [bool(cell.get("execution_count") or cell.get("outputs")) for cell in cells]
        waiting = any(
            cell["cell_type"] == "code" and CHECK.search(source) and not ran
            for cell, source, ran in zip(cells, sources, was_run, strict=True)
        )
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError(
            "is damaged, or is not a notebook. Ask the student to send it again."
        ) from None
    opening = next(filter(None, map(OPENING.search, code)), None)
    if not opening or opening[1] not in SETS:
        if answers:
            raise InputError(
                "has answers, but its first cell is missing. Ask the student to send it again."
            )
        return None
    student = _typed_name(code) or (names[-1] if names else "")
    others = {name for name in names if same_name(name) != same_name(student)}
    prose = [text for text in sources if text not in code or not _is_python(text)]
    start = next((i for i, text in enumerate(prose) if "# To discuss" in text), -2)
    writing = "\n".join(prose[start:]).splitlines()
    lab = "lab=True" in opening[2].replace(" ", "")
    return HandedIn(
        opening[1], lab, student, answers, others, writing, stopped=waiting and any(was_run)
    )


def _typed_name(code: list[str]) -> str:
    if lines := NAME.findall("\n".join(code)):
        with contextlib.suppress(ValueError, SyntaxError, RecursionError, MemoryError):
            if isinstance(typed := ast.parse(lines[-1], mode="eval").body, ast.Constant):
                return str(typed.value)
    return ""


def _is_python(text: str) -> bool:
    """If not, she may have typed her discussion into a cell for code."""
    try:
        with warnings.catch_warnings(action="ignore"):
            ast.parse(text[:MOST_PARSED])
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return "work.check" in text or "given." in text
    return True
