"""Students' and teachers' copies from one source."""

import itertools
import json
import os
import re
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

import pandas as pd

from nestlib import limits
from nestlib.classroom.exercise import ANYONE
from nestlib.classroom.sets import QUIZZES, SETS, exercise
from nestlib.classroom.task import Answer
from nestlib.errors import InputError
from nestlib.parameters.saving import file_name, free_place
from nestlib.tables.text import decode, read_bytes
from nestlib.workbook.prose import csv_bytes

SOURCES = Path(__file__).parent / "sources"
WRITE_HERE = "*Double-click here, and write your answer.*"
START_PAGE = "start_here.ipynb"
CARRY_ON = "raises-exception"  # Run All Cells goes past an error in a cell with this tag.
SIGNPOST = "Your teacher gave you these labs. Click a folder to open its start page."
SOLUTION = re.compile(
    r"^[ \t]*### BEGIN SOLUTION\n(.*?)^[ \t]*### END SOLUTION\n?", re.DOTALL | re.MULTILINE
)


def class_list(students: Sequence[str], roster: Path | None) -> list[str]:
    """These names and those in the roster file, each once."""
    names = list(students)
    if roster:
        names += decode(read_bytes(roster, limits.PARAMETER_FILE_BYTES), roster.name).splitlines()
    tidied = (" ".join(name.strip('" ').split()) for name in names)
    names = list(dict.fromkeys(name for name in tidied if name))
    if (roster or students) and not 0 < len(names) <= 2000:
        raise InputError(
            f"The list of students has {len(names):,} names. It must have from 1 to 2,000 names,"
            " with one on each line."
        )
    return names


def handouts(
    folder: Path, solutions: bool, students: Sequence[str], roster: Path | None
) -> dict[Path, bytes]:
    names = class_list(students, roster)
    if len({file_name(name).casefold() for name in names}) < len(names):
        raise InputError(
            "Two students' names differ only in capital letters or punctuation. Add a number to one"
            " of the names."
        )
    sources = [source_of(name) for name in SETS]

    if solutions:
        student = names[0] if len(names) == 1 else ANYONE
        titles = {path: f"{_title(path)}_solutions.ipynb" for path in sources}
        files = {folder / title: handout(path, student, True) for path, title in titles.items()}
        key = csv_bytes(answer_key(names or [ANYONE]))
        return files | {free_place(folder / "key.csv", key): key}
    homes = {name: folder / file_name(name) for name in names} or {ANYONE: folder}
    return {
        home / f"{_title(path)}.ipynb": handout(path, name, False)
        for name, home in homes.items()
        for path in (SOURCES / START_PAGE, *sources)
    }


def signpost(folder: Path, pages: Sequence[Path]) -> dict[Path, bytes]:
    """A start page for this folder, which leads to the labs in other folders."""
    lines = ["# Your labs", "", SIGNPOST, ""]
    for page in sorted(pages):
        address = Path(os.path.relpath(page, folder)).as_posix()
        lines.append(f"- [{page.parent.name}]({quote(address)})")
    notebook = json.loads((SOURCES / START_PAGE).read_bytes())
    notebook["cells"][0]["source"] = "\n".join(lines)
    return {folder / START_PAGE: json.dumps(notebook, indent=1).encode()}


def source_of(name: str) -> Path:
    """A teacher's own source in notebooks/exercises, if she has one here, or else ours."""
    own = Path().glob(f"notebooks/exercises/[0-9]_{name}.ipynb")
    return next(itertools.chain(own, SOURCES.glob(f"[0-9]_{name}_solutions.ipynb")))


def _title(source: Path) -> str:
    return source.stem.removesuffix("_solutions")


def handout(source: Path, student: str, solutions: bool) -> bytes:
    """The notebook with no outputs, and with its solutions shown or removed."""
    notebook = json.loads(source.read_bytes())
    quoted_name = json.dumps(student, ensure_ascii=False)
    for cell in notebook["cells"]:
        code, text = cell["cell_type"] == "code", "".join(cell["source"]) + "\n"
        blank = "" if code else f"{WRITE_HERE}\n"
        text = SOLUTION.sub(r"\1" if solutions else blank, text)
        if " SOLUTION" in text:
            raise InputError(
                f"{source.name}: a BEGIN SOLUTION or END SOLUTION line is missing. Each solution"
                " needs both lines."
            )
        text = text.replace(f'student = "{ANYONE}"', f"student = {quoted_name}")
        cell["source"] = text.rstrip().splitlines(keepends=True)
        if code:
            cell["outputs"], cell["execution_count"] = [], None
        if code and not solutions and "nestlib.exercise(" not in text:
            tags = cell["metadata"].get("tags", [])
            cell["metadata"]["tags"] = sorted({*tags, CARRY_ON})
    return json.dumps(notebook, indent=1).encode()


def answer_key(students: Sequence[str]) -> pd.DataFrame:
    """The labs' lettered tasks, and then the numbered ones of copies from release 0.1."""

    def shown(answer: Answer) -> str | float:
        if isinstance(answer, tuple):
            return str([round(float(number), 4) for number in answer])
        return answer if isinstance(answer, str) else round(answer, 5)

    rows = []
    for lab, names, note in ((True, SETS, ""), (False, QUIZZES, "(Release 0.1) ")):
        for student, name in itertools.product(students, names):
            for label, task in exercise(name, student, lab=lab).labelled.items():
                answer = shown(task.answer)
                rows.append((student, name, label, answer, task.within, note + task.why))
    columns = ["student", "exercise", "task", "answer", "margin", "comment"]
    return pd.DataFrame(rows, columns=columns)
