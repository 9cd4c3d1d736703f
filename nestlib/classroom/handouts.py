"""Students' and teachers' copies from one source."""

import itertools
import json
import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from nestlib import limits
from nestlib.classroom.exercise import ANYONE
from nestlib.classroom.sets import SETS, exercise
from nestlib.errors import InputError
from nestlib.parameters.saving import file_name
from nestlib.tables.text import decode, read_bytes
from nestlib.workbook import shipped
from nestlib.workbook.prose import csv_bytes

SOLUTION = re.compile(
    r"^[ \t]*### BEGIN SOLUTION\n(.*?)^[ \t]*### END SOLUTION\n?", re.DOTALL | re.MULTILINE
)


def handouts(
    folder: Path, solutions: bool, students: Sequence[str], roster: Path | None
) -> dict[Path, bytes]:
    names = list(students)
    if roster:
        names += decode(read_bytes(roster, limits.PARAMETER_FILE_BYTES), roster.name).splitlines()
    names = list(
        dict.fromkeys(filter(None, (" ".join(name.strip('" ').split()) for name in names)))
    )
    if (roster or students) and not 0 < len(names) <= 2000:
        raise InputError(
            f"Name from 1 to 2,000 students, one on each line; there are {len(names):,}."
        )
    if len({file_name(name).casefold() for name in names}) < len(names):
        raise InputError(
            "Two students' names differ only in case or punctuation. Add a number to one."
        )
    sources = [shipped.find(f"notebooks/exercises/[0-9]_{name}.ipynb") for name in SETS]

    if solutions:
        student = names[0] if len(names) == 1 else ANYONE
        files = {
            folder / f"{path.stem}_solutions.ipynb": handout(path, student, True)
            for path in sources
        }
        key = csv_bytes(answer_key(names or [ANYONE]))
        places = (folder / f"key{f'_{n}' * (n > 1)}.csv" for n in itertools.count(1))
        files[next(path for path in places if not path.exists() or path.read_bytes() == key)] = key
    else:
        homes = {name: folder / file_name(name) for name in names} or {ANYONE: folder}
        files = {
            home / path.name: handout(path, name, False)
            for name, home in homes.items()
            for path in sources
        }
    return files


def handout(source: Path, student: str, solutions: bool) -> bytes:
    """The notebook with no outputs, and with its solutions shown or removed."""
    notebook = json.loads(source.read_bytes())
    for cell in notebook["cells"]:
        code, text = cell["cell_type"] == "code", "".join(cell["source"]) + "\n"
        text = SOLUTION.sub(
            r"\1" if solutions else "" if code else "*Double-click here, and write your answer.*\n",
            text,
        )
        if " SOLUTION" in text:
            raise InputError(
                f"{source.name}: a BEGIN SOLUTION or END SOLUTION has no partner. Pair them."
            )
        text = text.replace(
            f'student = "{ANYONE}"', f"student = {json.dumps(student, ensure_ascii=False)}"
        )
        cell["source"] = text.rstrip().splitlines(keepends=True)
        if code:
            cell["outputs"], cell["execution_count"] = [], None
    return json.dumps(notebook, indent=1).encode()


def answer_key(students: Sequence[str]) -> pd.DataFrame:
    rows = [
        (
            student,
            name,
            number,
            task.answer if isinstance(task.answer, str) else round(task.answer, 4),
            task.within,
            task.why,
        )
        for student in students
        for name in SETS
        for number, task in enumerate(exercise(name, student).tasks, start=1)
    ]
    return pd.DataFrame(
        rows, columns=["student", "exercise", "task", "answer", "margin", "comment"]
    )
