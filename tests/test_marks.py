"""`nestlib marks`, on notebooks as they come back from a class."""

import json
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from conftest import ROOT, run_cells, write

from nestlib import InputError
from nestlib.classroom.exercise import RECORD, Feedback
from nestlib.classroom.handouts import WRITE_HERE, handout, source_of


def as_saved(path, *edits):
    """The notebook's JSON after these edits, once it has been run."""
    notebook = json.loads(path.read_bytes())
    for cell in notebook["cells"]:
        cell["source"] = "".join(cell["source"])
        for old, new in edits:
            cell["source"] = cell["source"].replace(old, new)
    shown = run_cells(write(path.with_name(".running"), json.dumps(notebook)))[1]
    plt.close("all")
    code = (cell for cell in notebook["cells"] if cell["cell_type"] == "code")
    for count, (cell, result) in enumerate(zip(code, shown, strict=True), start=1):
        data = result._repr_mimebundle_() if isinstance(result, Feedback) else {}
        cell |= {"execution_count": count, "outputs": [{"data": data}]}
    return json.dumps(notebook)


@pytest.fixture
def handed_in(here, command, monkeypatch):
    monkeypatch.setattr(plt, "show", lambda: None)
    command("exercises", "teacher", "--solutions", "--student", "s01")
    command("exercises", "class", "--student", "s02")
    (here / "in/deep").mkdir(parents=True)
    return here / "in"


def marked(command):
    printed = command("marks", "in")
    return pd.read_csv("marks.csv", keep_default_na=False).set_index("file"), printed


@pytest.mark.slow
def test_a_solved_copy_gets_full_marks_and_an_untouched_one_none(handed_in, command):
    for path in handed_in.parent.glob("teacher/*.ipynb"):
        write(handed_in / "deep" / f"{path.stem} (1).txt", as_saved(path))
    untouched = handed_in.parent / "class/s02/1_mayfield.ipynb"
    write(handed_in / "never run.ipynb", untouched.read_text(encoding="utf-8"))
    write(handed_in / "run.ipynb", as_saved(untouched))
    table, printed = marked(command)
    assert list(pd.read_csv("marks.csv")) == [
        "student",
        "exercise",
        "right",
        "tasks",
        "discussion",
        "file",
    ]
    solved, blank = table[table["student"] == "s01"], table[table["student"] == "s02"]
    assert len(solved) == 7 and (solved["right"] == solved["tasks"]).all()
    assert all(len(text) > 100 and "Hand in" not in text for text in solved["discussion"])
    assert blank[["right", "tasks", "discussion"]].to_numpy().tolist() == [[0, 8, ""]] * 2
    assert "never run.ipynb has no answers" in printed


def test_wrong_answers_are_counted_and_their_mistakes_told(handed_in, command):
    solved = handed_in.parent / "teacher/1_mayfield_solutions.ipynb"
    for student in ("s01", "s03"):
        edits = ('"s01"', f'"{student}"'), ("(s * (1 - s) /", "((1 - s) /")
        write(handed_in / f"{student}.ipynb", as_saved(solved, *edits))
    table, printed = marked(command)
    assert list(table["right"]) == [7, 7] and "same discussion: s01.ipynb, s03.ipynb" in printed
    assert "2 in mayfield F: You left out s" in printed and "0 of 2" in printed


def test_a_run_that_stopped_part_way_is_listed(handed_in, command):
    whole = as_saved(handed_in.parent / "teacher/1_mayfield_solutions.ipynb")
    write(handed_in / "whole.ipynb", whole)
    saved = json.loads(whole)
    start = next(i for i, cell in enumerate(saved["cells"]) if 'check("F"' in cell["source"])
    for cell in saved["cells"][start:]:
        cell |= {"execution_count": None, "outputs": []}
    write(handed_in / "stopped.ipynb", json.dumps(saved))
    table, printed = marked(command)
    assert table["right"].to_dict() == {"stopped.ipynb": 5, "whole.ipynb": 8}
    assert "stopped.ipynb was run only part of the way" in printed and "F, G" in printed
    assert printed.count("no saved answer") == 1 and "Hardest" not in printed


def test_nothing_is_run_and_no_verdict_or_text_is_trusted(handed_in, command):
    saved = json.loads(as_saved(handed_in.parent / "teacher/2_green_solutions.ipynb"))
    trap = {"cell_type": "code", "source": "open('ran', 'w')", "outputs": []}
    for cell in saved["cells"]:
        if "To discuss" in cell["source"]:
            cell["source"] = "\n".join([*cell["source"].splitlines()[:3], "=1+1\x1b[2J"])
        for record in (o["data"][RECORD] for o in cell.get("outputs", []) if RECORD in o["data"]):
            record["answer"] = 0.5 if record["task"] == "B" else record["answer"]
    text = json.dumps(saved | {"cells": [trap, *saved["cells"]]})
    write(handed_in / "forged.ipynb", text)
    write(handed_in / "copied.ipynb", text.replace('student = \\"s01', 'student = \\"s09'))
    table, printed = marked(command)
    assert table["right"]["forged.ipynb"] == 7 and table["right"]["copied.ipynb"] <= 3
    assert table["discussion"]["forged.ipynb"] == "'=1+1 [2J"
    assert "name s09 in its first cell, but its answers were checked under the name s01" in printed
    assert not list(handed_in.parent.rglob("ran"))


def test_what_cannot_be_marked_is_listed_and_stops_nothing(handed_in, command):
    good = as_saved(
        Path(shutil.copy(ROOT / "tests/release_0_1/exercises/1_mayfield.ipynb", handed_in.parent))
    )
    write(handed_in / "old.ipynb", good)
    bad = {
        "cut.ipynb": good[:999],
        "empty.ipynb": "",
        "odd.ipynb": '{"cells": [3]}',
        "all.zip": "PK",
    }
    for name, text in bad.items():
        write(handed_in / name, text)
    (handed_in / ".ipynb_checkpoints").mkdir()
    write(handed_in / ".ipynb_checkpoints/old-checkpoint.ipynb", good)
    table, printed = marked(command)
    assert table[["right", "tasks"]].to_numpy().tolist() == [[6, 6]]
    assert all(f"  {name} is " in printed for name in bad)


def test_a_teachers_own_grades_are_never_overwritten(handed_in, command):
    with pytest.raises(InputError, match="holds no notebooks"):
        command("marks", "in")
    write(handed_in.parent / "marks.csv", "mine")
    assert "marks_2.csv" in command("marks", "class")
    assert (handed_in.parent / "marks.csv").read_text(encoding="utf-8") == "mine"


def test_a_discussion_is_found_without_its_heading_and_without_scratch_code(handed_in, command):
    saved = json.loads(as_saved(handed_in.parent / "class/s02/1_mayfield.ipynb"))
    (cell,) = (cell for cell in saved["cells"] if "To discuss" in cell["source"])
    cell["source"] = "*Double-click here, and write your answer.* I would ask when."
    saved["cells"].append({"cell_type": "code", "source": "x = 1 + 1"})
    write(handed_in / "mine.ipynb", json.dumps(saved))
    assert list(marked(command)[0]["discussion"]) == ["I would ask when."]


def hand_in(folder, *students, discussion="When?"):
    """An unanswered lab 1 from each student."""
    for number, student in enumerate(students):
        notebook = json.loads(handout(source_of("mayfield"), student, False))
        for cell in notebook["cells"]:
            cell["source"] = "".join(cell["source"]).replace(WRITE_HERE, discussion)
        (folder / "in").mkdir(exist_ok=True)
        write(folder / f"in/{number}.ipynb", json.dumps(notebook))


@pytest.mark.parametrize(
    "one, other, remark",
    [
        ("José Núñez", "Jose Nunez", "similar names"),
        ("Søren Møller", "soren moller", "similar names"),
        ("Mary Ann Lee", "Maryann Lee", "similar names"),
        ("Maria Lopez", "Maria Lopes", "similar names"),
        ("Li Wei", "Wei Li", "similar names"),
        ("Ana Silva", "ana  silva", "only in capital letters or spaces"),
        ("student 01", "student 02", None),
        ("Maria Lopez", "Mario Perez", None),
        ("王伟", "王芳", None),
    ],
)
def test_similar_names_are_reported_but_not_merged(here, command, one, other, remark):
    hand_in(here, one, other)
    table, printed = marked(command)
    assert set(table["student"]) == {one, other}
    assert remark in printed if remark else "one student" not in printed


def test_a_roster_shows_who_is_missing_and_who_is_unknown(here, command):
    hand_in(here, "Jose Nunez", "ana silva", "Ana Silvo", "Kim")
    roster = "José Núñez\nAna Silva\nAna Silvo\n\n" + "".join(f"s{n}\n" for n in range(12))
    (here / "class.txt").write_text(roster, encoding="utf-16")
    remarks, missing = command("marks", "in", "--roster", "class.txt").split("under their names:")
    assert (
        '(0.ipynb) is not on the roster. The nearest name on the roster is "José Núñez"' in remarks
    )
    assert '"Kim" (3.ipynb) is not on the roster. No name on the roster is similar' in remarks
    assert remarks.count("is not on the roster") == 2 and "one student" not in remarks
    assert 'José Núñez (but there is work under the similar name "Jose Nunez")' in missing
    assert "  s11\n" in missing and "Ana" not in missing
    write(here / "class.txt", "Kim")
    assert "Every student on the roster" in command("marks", "in", "--roster", "class.txt")
    write(here / "class.txt", "\n")
    with pytest.raises(InputError, match="has 0 names"):
        command("marks", "in", "--roster", "class.txt")


@pytest.mark.parametrize(
    "text, cut",
    [("a" * 31_000, False), ("a" * 40_000, True), ("a" + "🐦" * 20_000, True)],
    ids=["fits", "too long", "wide characters"],
)
def test_a_long_discussion_is_whole_or_is_said_to_be_cut(here, command, text, cut):
    hand_in(here, "s01", discussion=text)
    table, printed = marked(command)
    (cell,) = table["discussion"]
    assert (
        (cell != text)
        == ("is cut here" in cell)
        == ("too long for a spreadsheet" in printed)
        == cut
    )
    assert cell.startswith(text[:15_000]) and len(cell.encode("utf-16-le")) <= 2 * 32_767


def test_the_wording_of_a_released_copy_is_not_taken_for_a_discussion(here, command):
    released = (
        "## To discuss\n\nName a mistake in a log that no program could catch.\n\nA wrong day.",
        "## Hand in\n\nChoose **Run → Run All Cells**, then **File → Save Notebook**, and hand in"
        " this file. Only answers that have been checked and saved count.",
    )
    notebook = json.loads((ROOT / "tests/release_0_2/exercises/5_records.ipynb").read_bytes())
    notebook["cells"] += [{"cell_type": "markdown", "source": text} for text in released]
    (here / "in").mkdir()
    write(here / "in/old.ipynb", json.dumps(notebook))
    assert list(marked(command)[0]["discussion"]) == ["A wrong day."]
