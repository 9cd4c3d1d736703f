"""Marking a class: each recorded answer is checked afresh against that student's own numbers."""

import json
import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import pandas as pd

from nestlib.classroom.exercise import ANYONE, same_name
from nestlib.classroom.handed_in import HandedIn, read_handed_in
from nestlib.classroom.handouts import WRITE_HERE, handout, source_of
from nestlib.classroom.sets import exercise
from nestlib.classroom.task import CLOSE, UNKNOWN
from nestlib.errors import InputError, listed

COLUMNS = ["student", "exercise", "right", "tasks", "discussion", "file"]
OTHER_FORMATS = (".pdf", ".html", ".py", ".docx")
NOT_READ = dict.fromkeys(OTHER_FORMATS, "is not a notebook. Ask for the .ipynb file.")
NOT_READ[".zip"] = "is an archive. Unpack it, and mark again."


@dataclass
class Marks:
    """`attempts` has a row for each task of each notebook; `remarks` are for the teacher."""

    rows: list[tuple] = field(default_factory=list)
    attempts: list[tuple[str, str, bool, bool, str]] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def table(self) -> pd.DataFrame:
        rows = sorted(self.rows, key=lambda row: (same_name(row[0]), row[1]))
        return pd.DataFrame(rows, columns=COLUMNS)

    def hardest(self) -> pd.DataFrame:
        """The tasks that anyone missed, those with the smallest share right first."""
        columns = ["exercise", "task", "right", "blank", "text"]
        attempts = pd.DataFrame(self.attempts, columns=columns)
        counts = attempts.groupby(["exercise", "task"]).agg(
            right=("right", "sum"), blank=("blank", "sum"), of=("right", "size")
        )
        share = counts["right"] / counts["of"]
        return counts.loc[share[share < 1].sort_values(kind="stable").index]

    def commonest_mistakes(self) -> list[tuple[tuple[str, str, str], int]]:
        wrong = (
            (name, task, text.removeprefix("Not yet. "))
            for name, task, right, blank, text in self.attempts
            if not (right or blank or text in (CLOSE, UNKNOWN))
        )
        return Counter(wrong).most_common()

    def add(self, work: HandedIn, file: str) -> None:
        tasks = exercise(work.exercise, work.student, lab=work.lab)
        marks = {label: tasks.check(label, work.answers.get(label)) for label in tasks.labelled}
        answered = {label for label in marks if work.answers.get(label) is not None}
        right, student = sum(mark.right for mark in marks.values()), _printable(work.student)
        discussion, others = _discussion(work), _printable(listed(sorted(work.checked_as)))
        doubts = {
            "has no answers in it. It was not saved after its checks, or was last run with release"
            " 0.1.": not answered,
            "has no student's name in its first cell.": same_name(student) in (ANYONE, ""),
            f"names {student}, but was run as {others}. It is marked as {student}'s.": others,
        }
        self.remarks += [f"{file} {doubt}" for doubt, holds in doubts.items() if holds][:1]
        if not any(doubts.values()):  # Such a file says nothing of what the class finds hard.
            self.attempts += [
                (work.exercise, label, mark.right, label not in answered, mark.text)
                for label, mark in marks.items()
            ]
        self.rows.append((student, work.exercise, right, len(marks), discussion, file))

    def compare_files(self) -> None:
        """Remark on what only shows across the whole class."""
        table = self.table().assign(name=lambda rows: rows["student"].map(same_name))
        for (_, name), own in table[table["name"] != ANYONE].groupby(["name", "exercise"]):
            if len(own) > 1:
                times = f"{own['student'].iloc[0]} handed in {name} {len(own)} times"
                self.remarks.append(f"{times}, and each has a row: {listed(own['file'])}.")
        for text, same in table[table["right"] > 0].groupby("discussion"):
            if not text:
                self.remarks.append(f"No discussion was found in: {listed(same['file'])}.")
            elif len(str(text)) > 40 and same["name"].nunique() > 1:
                self.remarks.append(f"These have the same discussion: {listed(same['file'])}.")


def mark_folder(folder: Path) -> Marks:
    """Every notebook under this folder, whatever it is called."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Name the one that holds what was handed in.")
    marks = Marks()
    for path in sorted(folder.rglob("*")):
        name = path.relative_to(folder)
        if not path.is_file() or any(part.startswith((".", "__MACOSX")) for part in name.parts):
            continue
        file = _printable(name.as_posix())
        try:
            if not _looks_like_a_notebook(path):
                if problem := NOT_READ.get(path.suffix.lower()):
                    marks.remarks.append(f"{file} {problem}")
            elif work := read_handed_in(path):
                marks.add(work, file)
            elif not path.name.startswith("start_here"):
                marks.remarks.append(f"{file} is not one of the exercises.")
        except InputError as error:
            marks.remarks.append(f"{file} {error}")
        except OSError as error:
            marks.remarks.append(f"{file} cannot be opened: {error.strerror}.")
    if marks.rows:
        marks.compare_files()
    return marks


def _looks_like_a_notebook(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(4096).replace(b"\0", b"")
    opens_as_one = re.match(rb'.{0,3}\s*\{\s*"(cells|metadata|nbformat)', start)
    return path.suffix.lower() == ".ipynb" or bool(opens_as_one)


def _discussion(work: HandedIn) -> str:
    """What she wrote, without the lines that she was handed."""
    own = (line for line in work.writing if line.strip() not in _handed_out(work.exercise))
    return "\n".join(_printable(line.replace(WRITE_HERE, "")) for line in own).strip()


@cache
def _handed_out(name: str) -> set[str]:
    cells = json.loads(handout(source_of(name), ANYONE, False))["cells"]
    return {line.strip() for cell in cells for line in cell["source"]} | {""}


def _printable(text: str) -> str:
    """Without anything that would steer a terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
