import json
import math
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from conftest import run_cells

import nestlib
from nestlib.classroom.exercise import Feedback
from nestlib.classroom.first_aid import FIRST_CELL, advice
from nestlib.classroom.handouts import SOURCES, source_of
from nestlib.classroom.sets import QUIZZES, SETS
from nestlib.classroom.task import UNKNOWN


@pytest.fixture(autouse=True)
def plots_shown(monkeypatch):
    """How many things are drawn in each figure that a notebook shows."""
    drawn = []

    def show():
        drawn.append(len(plt.gca().lines) + len(plt.gca().collections))
        plt.close("all")

    monkeypatch.setattr(plt, "show", show)
    return drawn


def feedback(notebook):
    return [result for result in run_cells(notebook)[1] if isinstance(result, Feedback)]


@pytest.mark.slow
@pytest.mark.parametrize("student", ["your name", "17", 'Zoë "Z" \\'])
def test_every_solution_passes_its_check_and_matches_the_key(here, command, student, plots_shown):
    command("exercises", here, "--solutions", "--student", student)
    key = pd.read_csv(here / "key.csv")
    for name in SETS:
        plots_shown.clear()
        marks = feedback(next(here.glob(f"*_{name}_solutions.ipynb")))
        assert all(mark.right for mark in marks) and any(plots_shown), (name, marks)
        for lab in (True, False) if name in QUIZZES else (True,):
            work = nestlib.exercise(name, f" {student.upper()} ", lab=lab)
            rows = key[(key["exercise"] == name) & (key["task"].str.isalpha() == lab)]
            assert list(rows["task"]) == list(work.labelled)
            for row in rows.itertuples():
                answer = json.loads(row.answer) if row.answer[0] == "[" else row.answer
                assert work.check(row.task, answer).right
        assert [mark.record["task"] for mark in marks] == list(
            nestlib.exercise(name, 1, lab=True).labelled
        )


def test_an_untouched_student_copy_runs_and_holds_no_solution(here, command):
    command("exercises", here)
    copies = list(here.glob("[0-9]*.ipynb"))
    assert len(copies) == 7
    for path in copies:
        assert all("not answered yet" in mark.text for mark in feedback(path))
        cells = json.loads(path.read_bytes())["cells"]
        assert not any(cell.get("outputs") for cell in cells)
        _, *tasks = (cell for cell in cells if cell["cell_type"] == "code")
        assert all("raises-exception" in cell["metadata"]["tags"] for cell in tasks)
        lines = [line.strip() for cell in cells for line in cell["source"]]
        assert {line for line in lines if line.startswith("answer")} == {"answer = None"}
        assert "*Double-click here, and write your answer.*" in lines
        assert f"({path.name})" in (here / "start_here.ipynb").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("name, lab", [*((n, True) for n in SETS), *((n, False) for n in QUIZZES)])
def test_for_every_name_each_known_mistake_is_told_from_the_answer(name, lab):
    students = range(8 if name in ("records", "reserve") else 200 if name == "mayfield" else 40)
    sets = [nestlib.exercise(name, student, lab=lab) for student in students]
    assert len({str([task.answer for task in work.tasks]) for work in sets}) == len(sets)
    for work in sets:
        for label, task in work.labelled.items():
            assert task.mistakes or task.judge
            assert work.check(label, task.answer).right
            for hint, mistake in {**task.mistakes, **task.slips}.items():
                assert not work.check(label, mistake).right, (work.student, label, hint)
                assert work.check(label, mistake).text.startswith("Not yet")
                if lab and task.places is not None:
                    assert not work.check(label, np.round(mistake, task.places)).right
            if task.places is not None:
                assert work.check(label, np.round(task.answer, task.places)).right


def test_leaving_s_out_of_the_standard_error_never_passes():
    for student in range(200):
        work = nestlib.exercise("mayfield", student)
        risk = work.given.losses / work.given.exposure
        assert "left out s" in work.check(5, math.sqrt(risk / work.given.exposure)).text


def test_rounding_each_answer_as_asked_passes_the_next_task():
    for student in range(100):
        work = nestlib.exercise("mayfield", student, lab=True)
        s, exposure = round(work.labelled["C"].answer, 4), sum(work.labelled["B"].answer)
        assert work.check("E", round(s**work.given.days, 3)).right
        assert work.check("F", round(math.sqrt(s * (1 - s) / exposure), 4)).right


def test_mistakes_as_a_student_makes_them():
    work = nestlib.exercise("mayfield", 7)
    daily = 1 - work.given.losses / work.given.exposure  # 0.97193
    assert "number of nests" in work.check(3, 1 - work.given.losses / work.given.nests).text
    assert not work.check(3, daily - 0.0005).right and "Give 4 decimal" in work.check(3, 0.97).text
    assert "too early" in work.check(4, 0.97**work.given.days).text
    assert "percentage" in work.check(3, round(100 * daily, 2)).text
    assert work.check(3, "97.19%").right
    assert work.check(3, pd.DataFrame({"estimate": [daily], "se": [0.1]})).right
    assert "table" in work.check(3, pd.DataFrame({"dsr": [daily], "se": [0.1]})).text
    assert all("a point" in work.check(3, odd).text for odd in ((0, 96), "0,96"))
    for odd in ("N102", float("nan"), [], object(), [[1, 2], [3]], {"a": 1}, pd.NA):
        assert "one number" in work.check(3, odd).text and "point" not in work.check(3, odd).text
    assert "one word" in work.check(1, 3).text and work.check(1, " Higher.").right

    records = nestlib.exercise("records", 7)
    nest = records.given.nests["nest"][records.tasks[0].answer]
    assert "number of the row" in records.check(1, nest).text
    lab = nestlib.exercise("mayfield", 7, lab=True)
    tally = list(lab.labelled["B"].answer)
    assert "list of 9 numbers" in lab.check("B", sum(tally)).text
    assert "item 3 in your list" in lab.check("B", [*tally[:2], 99, *tally[3:]]).text


def test_skipping_is_what_the_exercise_says_it_is():
    work = nestlib.exercise("records", 3)
    skipped = nestlib.read_nests(work.given.nests, skip_invalid=True)
    (slip,) = (value for hint, value in work.tasks[3].mistakes.items() if "skip" in hint)
    assert slip == pytest.approx(nestlib.constant_survival(skipped).estimate, abs=1e-8)


def test_the_reserve_has_no_single_answer():
    sets = [nestlib.exercise("reserve", student, lab=True) for student in range(20)]
    assert {work.labelled["B"].answer for work in sets} == {"predators", "mowing", "adults"}
    work = sets[0]
    plans = [[a, b, 10 - a - b] for a in range(11) for b in range(11 - a)]
    assert 1 < sum(work.check("C", plan).right for plan in plans) < len(plans) / 2
    assert "at most 10" in work.check("C", [10, 10, 10]).text


@pytest.mark.parametrize(
    "code, cure",
    [
        ("answer = higher", 'quotes: "higher"'),
        ("answer = “higher”", "curly quotes"),
        ("answer = 0.9 ^ 3", "written **"),
        ("answer = sqrt(2)", "** 0.5"),
        ("answer = losses / 3", "given.losses"),
        ("answer = given.loses", "Did you mean losses?"),
        ("answer = 1 - None", "still None"),
        ("answer = 2 (3", "cannot read line 1"),
        ("nestlib.exercise('white', 1).given.bird.with_nest_success(37)", "Write 37% as 0.37"),
    ],
)
def test_a_beginners_slip_gets_a_sentence(code, cure):
    work = nestlib.exercise("mayfield", 1)
    names = {"nestlib": nestlib, "work": work, "given": work.given}
    with pytest.raises(Exception) as error:
        exec(code, names)
    assert cure in advice(error.value, code, names)
    assert advice(NameError("work", name="work"), "work.check(1, 2)", {}) == FIRST_CELL


def test_a_students_work_is_never_overwritten(here, command):
    (here / "class.txt").write_text("s01\n\ns02\n", encoding="utf-16")
    command("exercises", here, "--roster", "class.txt")
    (here / "s01/1_mayfield.ipynb").write_bytes(b"my work")
    assert "Wrote 0 files" in command("exercises", here, "--roster", "class.txt")
    assert (here / "s01/1_mayfield.ipynb").read_bytes() == b"my work"
    assert 'student = \\"s02\\"' in (here / "s02/1_mayfield.ipynb").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["mayfield", "white"])
def test_a_flawed_argument_is_wrong_for_most_students_but_not_all(name):
    answers = [nestlib.exercise(name, student).tasks[-1].answer for student in range(60)]
    assert 30 <= answers.count("no") < 60


def test_a_student_who_leaves_her_name_out_is_reminded():
    assert "own name" in nestlib.exercise("green", "your name")._repr_html_()
    assert "own name" not in nestlib.exercise("green", "s01")._repr_html_()


@pytest.mark.parametrize("name", ["green", "records", "reserve", "donovan"])
def test_a_list_where_one_number_is_asked_for_is_marked_wrong(name):
    for task in nestlib.exercise(name, student=1, lab=True).tasks:
        assert not task.mark((-1.0, -2.0, -3.0, -4.0, -5.0, -6.0, -7.0))[0]


def test_the_example_plan_is_never_a_right_answer():
    cells = json.loads(source_of("reserve").read_bytes())["cells"]
    (question,) = (text for cell in cells if "## C." in (text := "".join(cell["source"])))
    (example,) = map(json.loads, re.findall(r"`(\[[\d, ]+\])`", question))
    for student in range(12):
        assert not nestlib.exercise("reserve", student, lab=True).check("C", example).right


def test_a_corrected_date_is_told_what_is_wrong_with_it():
    work = nestlib.exercise("records", 7, lab=True)
    date = pd.Timestamp(work.labelled["C"].answer.split()[0])
    for form in ("%d/%m/%Y", "%d %B %Y", "%Y/%m/%d", "%Y%m%d", "%Y-%m-%d %H:%M:%S"):
        assert "not in the format" in work.check("C", f"{date:{form}} failed").text
    assert "year is wrong" in work.check("C", f"2052-{date:%m-%d} failed").text
    assert "Copy the month" in work.check("C", "2025-01-01 failed").text
    for word in ("robbed", "not found", "0", "", None):
        assert "Which word" in work.check("C", f"{date:%Y-%m-%d} {word}").text
    assert work.check("C", f" {date:%Y-%m-%d}  Failed").right


def test_both_results_of_a_function_in_place_of_one_get_advice():
    work = nestlib.exercise("green", 7, lab=True)
    for both in ((70.1, 50.2), np.array([70.1, 50.2])):
        assert "[1] for the second" in work.check("G", both).text
    with pytest.raises(ValueError, match="truth value") as error:
        bool(np.array([70.1, 50.2]) > 60)
    assert "needs one number" in advice(error.value, "", {})


def test_a_quantity_of_the_wrong_kind_is_named():
    for student in range(30):
        work = nestlib.exercise("green", student, lab=True)
        count = work.labelled["B"].answer * (work.given.adults + work.given.young)
        assert all("number of successful" in work.check("B", n).text for n in (count, round(count)))
        assert (
            "like daily survival" in work.check("D", round(1 - work.labelled["D"].answer, 4)).text
        )
    for name, daily in (("records", "D"), ("mayfield", "C")):
        for student in range(6):
            work = nestlib.exercise(name, student, lab=True)
            s, days = round(work.labelled[daily].answer, 4), work.given.days
            assert "You multiplied" in work.check("E", s * days).text
            assert "percentage" in work.check("E", 100 * work.labelled["E"].answer).text


def test_common_mistakes_are_named_to_the_student_and_again_from_the_saved_answer():
    one = nestlib.exercise("mayfield", 7, lab=True)
    four = nestlib.exercise("white", 7, lab=True)
    days = one.labelled["B"].answer
    with_commas = json.loads(str([f"{n:g}" for n in days]).replace("'", "").replace(".", ","))
    for work, label, answer, hint in [
        (one, "B", with_commas, "7,5 as two numbers"),
        (one, "B", days[1:], "has 8 numbers"),
        (one, "B", ["7,5"] * 9, "must be a number"),
        (one, "C", 1 - 5 / sum(days), "unknown fate as losses"),
        *((one, "E", share, "apparent success") for share in (4 / 7, 0.57, 0.444, 6 / 9, "57%")),
        (one, "G", (1 - 35 / 878) * (1 - 22 / 735), "power"),
        (four, "B", [3.1, None], "still None"),
        (four, "B", [62_000, 41_000.5], "total for all"),
        (four, "E", [(3.1, 2.0)] * 4, "[1] for its second"),
        (four, "H", 2.991, "That is fecundity"),
    ]:
        shown = work.check(label, answer)
        assert not shown.right and hint in shown.text, (label, answer)
        assert work.check(label, json.loads(json.dumps(shown.record))["answer"]) == shown


def test_the_labs_use_textbook_words():
    texts = [path.read_text(encoding="utf-8") for path in SOURCES.glob("*.ipynb")]
    for name in SETS:
        for task in nestlib.exercise(name, 1, lab=True).tasks:
            texts += [task.why, *task.mistakes, *task.slips, *task.other_quantities]
            texts += task.more_hints
    assert not re.findall(r"(?i)\b(?:mend|slip|sums?(?!\()|tally)\b", " ".join([*texts, UNKNOWN]))
