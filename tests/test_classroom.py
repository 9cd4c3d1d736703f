import itertools
import json

import calibration
import pandas as pd
import pytest
from conftest import ROOT, YELLOWHAMMER, run_cells
from pytest import approx

import nestlib
from nestlib import InputError
from nestlib.classroom import paper_explorers
from nestlib.classroom.exercise import Feedback
from nestlib.classroom.sets import SETS
from nestlib.classroom.species_explorer import SpeciesExplorer
from nestlib.parameters.file import ParameterFile


def inputs(paper):
    return ParameterFile.read(ROOT / "params" / f"{paper}.yaml").check()


EXPLORERS = {
    "mayfield": (
        lambda: paper_explorers.explore_mayfield(inputs("mayfield_1961")),
        "success is 0.43",
    ),
    "green": (
        lambda: paper_explorers.explore_green(inputs("green_1977")),
        "71.4 nests succeed (14.3%); Mayfield's method says 40.8",
    ),
    "donovan": (
        lambda: paper_explorers.explore_donovan(inputs("donovan_2008").models()[1]),
        "0.33 to 2.89",
    ),
    "white": (
        lambda: paper_explorers.explore_white(inputs("white_2023").yellowhammer),
        "1.50 young. Lambda is 0.864",
    ),
    "species": (lambda: SpeciesExplorer(YELLOWHAMMER), "1.50 young. Lambda is 0.864"),
    "songbird": (
        lambda: SpeciesExplorer(YELLOWHAMMER.with_name("made_up_songbird.yaml")),
        "2.97 young",
    ),
}


@pytest.mark.parametrize("name", EXPLORERS)
def test_an_explorer_opens_on_its_inputs_and_draws_at_the_ends_of_every_control(name):
    make, opening = EXPLORERS[name]
    explorer = make()
    assert opening in explorer.render()[1]
    for key, control in explorer.controls.items():
        low, high = (explorer.render(**{key: end}) for end in control.ends)
        assert low[1] != high[1], key
        for picture, sentence in (low, high):
            assert "nan" not in sentence.split()
            assert (
                picture.startswith(b"\x89PNG")
                if picture
                else (name, key) == ("donovan", "max_broods")
            )


@pytest.mark.parametrize("name", ["mayfield", "green", "donovan", "white"])
def test_every_corner_gives_a_picture_or_a_sentence(name):
    explorer = EXPLORERS[name][0]()
    for corner in itertools.product(*(control.ends for control in explorer.controls.values())):
        picture, sentence = explorer.render(**dict(zip(explorer.controls, corner, strict=True)))
        assert "nan" not in sentence.split() and (picture or "more broods than" in sentence)
    assert len(explorer.figure.axes) == 2


def test_sliders_redraw_and_reset():
    *sliders, buttons, image, text = EXPLORERS["donovan"][0]().widget().children
    opening = image.value, text.value
    sliders[1].value = 5
    assert "not possible" in text.value and image.layout.visibility == "hidden"
    sliders[2].value = 5
    assert image.value != opening[0] and image.layout.visibility == "visible"
    buttons.children[0].click()
    assert (image.value, text.value) == opening


def test_a_saved_species_gives_what_the_explorer_showed(here):
    explorer = EXPLORERS["songbird"][0]()
    explorer.values |= {"brood.clutch": 5.0, "wait_after_failure": 9}
    saved = nestlib.load_species(explorer.save("mine"))
    assert f"{nestlib.mean_season(saved).fecundity:.2f} young" in explorer.render()[1]
    assert (saved.brood.clutch.point, saved.brood.clutch.se) == approx((5, 0.07 / 3.9), rel=1e-4)
    with pytest.raises(InputError, match="exists already"):
        explorer.save("mine.yaml")


def test_a_curve_fitted_to_dates_stays_as_the_explorer_showed_it(here):
    fitted = calibration.estimated_curve(here, "moult_dates", 100, seed=1)
    explorer = SpeciesExplorer("bird.yaml")
    explorer.values |= {"wait_after_success": 30}
    expected = nestlib.mean_season(fitted.replace(wait_after_success=30)).fecundity
    assert f"{expected:.2f} young" in explorer.render()[1]
    saved = nestlib.load_species(explorer.save("mine"))
    assert nestlib.mean_season(saved).fecundity == approx(expected)


def feedback(notebook):
    return [result for result in run_cells(notebook)[1] if isinstance(result, Feedback)]


@pytest.mark.parametrize("student", ["your name", "17", 'Zoë "Z" \\'])
def test_every_solution_passes_its_check_and_matches_the_key(here, command, student):
    command("exercises", here, "--solutions", "--student", student)
    key = pd.read_csv(here / "key.csv")
    for name in SETS:
        marks = feedback(next(here.glob(f"*_{name}_solutions.ipynb")))
        assert 5 <= len(marks) <= 8 and all(mark.right for mark in marks), (name, marks)
        work, answers = nestlib.exercise(name, f" {student.upper()} "), key[key["exercise"] == name]
        assert [work.check(row.task, row.answer).right for row in answers.itertuples()] == [
            True
        ] * len(marks)


def test_an_untouched_student_copy_runs_and_holds_no_solution(here, command):
    command("exercises", here)
    copies = list(here.glob("*.ipynb"))
    assert len(copies) == 6
    for path in copies:
        assert all("not answered yet" in mark.text for mark in feedback(path))
        cells = json.loads(path.read_bytes())["cells"]
        assert not any(cell.get("outputs") for cell in cells)
        lines = [line.strip() for cell in cells for line in cell["source"]]
        assert {line for line in lines if line.startswith("answer")} == {"answer = None"}
        assert lines[-1] == "*Double-click here, and write your answer.*"


@pytest.mark.parametrize("name", SETS)
def test_each_usual_mistake_gets_its_own_hint(name):
    sets = [nestlib.exercise(name, student) for student in range(4)]
    assert len({str([task.answer for task in work.tasks]) for work in sets}) == 4
    for work in sets:
        for number, task in enumerate(work.tasks, start=1):
            assert task.mistakes
            for hint, mistake in task.mistakes.items():
                assert work.check(number, mistake) == Feedback(False, f"Not yet. {hint}")


def test_mistakes_as_a_student_makes_them():
    work = nestlib.exercise("mayfield", 1)
    daily = 1 - work.given.losses / work.given.exposure
    assert "divided by nests" in work.check(3, 1 - work.given.losses / work.given.nests).text
    assert "percentage" in work.check(3, 100 * daily).text
    assert all(
        "one number" in work.check(3, odd).text
        for odd in ((0, 96), "0,96", float("nan"), [], object())
    )
    assert "one word" in work.check(1, 3).text and work.check(1, " Higher.").right
    white = nestlib.exercise("white", 1)
    young = nestlib.mean_season(white.given.bird).fecundity
    assert (
        "sons"
        in white.check(3, white.given.adult_survival + white.given.first_year_survival * young).text
    )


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
