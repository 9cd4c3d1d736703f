"""Marking a class: each recorded answer is checked afresh against that student's own numbers."""

import itertools
import json
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from functools import cache
from pathlib import Path

import pandas as pd

from nestlib.classroom.exercise import ANYONE, same_name
from nestlib.classroom.handed_in import HandedIn, read_handed_in
from nestlib.classroom.handouts import SOURCES, WRITE_HERE, handout, source_of
from nestlib.classroom.sets import exercise
from nestlib.classroom.task import CLOSE, UNKNOWN
from nestlib.errors import InputError, listed

COLUMNS = ["student", "exercise", "right", "tasks", "discussion", "file"]
OTHER_FORMATS = (".pdf", ".html", ".py", ".docx")
NOT_READ = dict.fromkeys(OTHER_FORMATS, "is not a notebook. Ask for the .ipynb file.")
NOT_READ[".zip"] = "is a zip archive. Extract its files, and run this command again."
CELL_LIMIT = 32_000  # Excel holds 32,767 UTF-16 characters in a cell. The rest is room for CUT.
CUT = "[The discussion is cut here, because a spreadsheet cell is full. Read it in the notebook.]"
PLAIN_LETTERS = str.maketrans("øłđı", "oldi")  # Unicode has no separate accent for these.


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
            "has no answers in it. Either it was not saved after the answers were checked, or it"
            " was last run with release 0.1.": not answered,
            "has no student's name in its first cell.": same_name(student) in (ANYONE, ""),
            f"has the name {student} in its first cell, but its answers were checked under the name"
            f" {others}. It was marked with the numbers for {student}.": others,
        }
        self.remarks += [f"{file} {doubt}" for doubt, holds in doubts.items() if holds][:1]
        unsaved = [label for label in marks if label not in work.answers]
        if unsaved and work.stopped:
            self.remarks.append(
                f"{file} was run only part of the way, so its mark may be too low. These tasks have"
                f" no saved answer: {listed(unsaved)}. Ask the student to choose Run All Cells,"
                " save, and send it again."
            )
        elif unsaved and answered:
            self.remarks.append(
                f"{file} has no saved answer for these tasks, usually because of an error in the"
                f" cell or in an earlier one: {listed(unsaved)}. They were marked as wrong."
            )
        if not any(doubts.values()):  # Such a file says nothing of what the class finds hard.
            self.attempts += [
                (work.exercise, label, mark.right, label not in answered, mark.text)
                for label, mark in marks.items()
                if label in work.answers or not work.stopped
            ]
        if len(encoded := discussion.encode("utf-16-le")) > 2 * CELL_LIMIT:
            discussion = f"{encoded[: 2 * CELL_LIMIT].decode('utf-16-le', 'ignore')}\n{CUT}"
            self.remarks.append(
                f"{file} has a discussion that is too long for a spreadsheet cell, so the table"
                " has only its first part. Read the whole discussion in the notebook."
            )
        self.rows.append((student, work.exercise, right, len(marks), discussion, file))

    def compare_files(self) -> None:
        """Remark on what only shows across the whole class."""
        table = self.table().assign(name=lambda rows: rows["student"].map(same_name))
        for (_, name), own in table[table["name"] != ANYONE].groupby(["name", "exercise"]):
            if len(own) > 1:
                times = f"{own['student'].iloc[0]} handed in {name} {len(own)} times"
                self.remarks.append(
                    f"{times}. Each file has its own row in the table: {listed(own['file'])}."
                )
        for text, same in table[table["right"] > 0].groupby("discussion"):
            if not text:
                self.remarks.append(f"No discussion was found in: {listed(same['file'])}.")
            elif len(str(text)) > 40 and same["name"].nunique() > 1:
                self.remarks.append(
                    f"These files have the same discussion: {listed(same['file'])}."
                )

    def names(self) -> list[str]:
        """Each way in which a student typed her name."""
        return sorted({row[0] for row in self.rows if same_name(row[0]) not in (ANYONE, "")})

    def compare_names(self, roster: Sequence[str]) -> None:
        """Remark on names that may be mistyped. Nothing is merged, and no mark changes."""
        enrolled = {same_name(name) for name in roster}
        for one, other in itertools.combinations(self.names(), 2):
            if same_name(one) == same_name(other):
                self.remarks.append(
                    f'"{one}" and "{other}" differ only in capital letters or spaces, so they'
                    " were given the same numbers. They are probably one student."
                )
            elif not {same_name(one), same_name(other)} <= enrolled and _alike(one, other):
                self.remarks.append(
                    f'"{one}" and "{other}" are similar names, and may be one student.'
                    " Each notebook was marked with the numbers for the name typed in it."
                )
        for name in self.names() if roster else ():
            if same_name(name) not in enrolled:
                files = listed(row[-1] for row in self.rows if row[0] == name)
                self.remarks.append(
                    f'"{name}" ({files}) is not on the roster. {_nearest(name, roster)}'
                )

    def missing(self, roster: Sequence[str]) -> list[str]:
        """Those on the roster with no marked notebook, and any name that may be theirs."""
        typed, enrolled = set(map(same_name, self.names())), set(map(same_name, roster))
        unknown = [name for name in self.names() if same_name(name) not in enrolled]
        lines = []
        for name in (name for name in roster if same_name(name) not in typed):
            similar = listed(f'"{other}"' for other in unknown if _alike(name, other))
            note = f" (but there is work under the similar name {similar})" if similar else ""
            lines.append(_printable(name) + note)
        return lines


@cache
def _letters(name: str) -> str:
    """A name without its accents, capitals, spaces or punctuation."""
    separated = unicodedata.normalize("NFKD", same_name(name).translate(PLAIN_LETTERS))
    return "".join(filter(str.isalnum, separated))


def _alike(one: str, other: str) -> bool:
    """The same letters in any order, or one letter different (two in a long name)."""
    a, b = _letters(one), _letters(other)
    if re.sub(r"\D", "", a) != re.sub(r"\D", "", b):  # s01 and s02 are two students.
        return False
    length = max(len(a), len(b))
    shared = sum(block.size for block in SequenceMatcher(None, a, b).get_matching_blocks())
    return sorted(a) == sorted(b) or length - shared <= (length >= 4) + (length >= 12)


def _nearest(name: str, roster: Sequence[str]) -> str:
    def likeness(other: str) -> float:
        return _alike(name, other) + SequenceMatcher(None, _letters(name), _letters(other)).ratio()

    best = max(roster, key=likeness)
    if likeness(best) < 0.5:
        return "No name on the roster is similar."
    return f'The nearest name on the roster is "{_printable(best)}".'


def mark_folder(folder: Path, roster: Sequence[str] = ()) -> Marks:
    """Every notebook under this folder, whatever it is called."""
    if not folder.is_dir():
        raise InputError(
            f"{folder} is not a folder. Give the folder that contains the students' notebooks."
        )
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
        marks.compare_names(roster)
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
    # A student may hold a copy from an earlier release, in which these lines were different.
    earlier = (SOURCES / "earlier_wording.txt").read_text(encoding="utf-8").splitlines()
    return {line.strip() for cell in cells for line in cell["source"]} | {"", *earlier}


def _printable(text: str) -> str:
    """Without anything that would steer a terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
