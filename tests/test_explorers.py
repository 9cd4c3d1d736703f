import itertools
import re

import calibration
import numpy as np
import pytest
from conftest import ROOT, YELLOWHAMMER
from pytest import approx

import nestlib
from nestlib import InputError
from nestlib.analysis.loading import load_inputs
from nestlib.forms import paper_explorers
from nestlib.forms.species_explorer import SpeciesExplorer
from nestlib.papers.mayfield_1961 import expected_apparent_success
from nestlib.parameters.file import ParameterFile
from nestlib.plots.style import TRUTH, styled


def inputs(paper):
    return load_inputs(ParameterFile.read(ROOT / "params" / f"{paper}.yaml"))


EXPLORERS = {
    "mayfield": (
        lambda: paper_explorers.explore_mayfield(inputs("mayfield_1961")),
        "success is 0.43",
    ),
    "green": (
        lambda: paper_explorers.explore_green(inputs("green_1977")),
        "67.9 nests succeed (34.0%); Mayfield's method says 56.5",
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


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.parametrize("name", ["mayfield", "green", "donovan", "white"])
def test_every_corner_gives_a_picture_or_a_sentence(name):
    explorer = EXPLORERS[name][0]()
    for corner in itertools.product(*(control.ends for control in explorer.controls.values())):
        picture, sentence = explorer.render(**dict(zip(explorer.controls, corner, strict=True)))
        assert "nan" not in sentence.split() and (picture or "more broods than" in sentence)
    assert len(explorer.figure.axes) == len(explorer.axes)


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


def numbers_in(sentence):
    return np.array([float(word) for word in re.findall(r"\d+\.\d+", sentence.split("(Grid")[0])])


@pytest.mark.parametrize("name", EXPLORERS)
def test_each_controls_ends_continue_from_their_neighbours(name):
    explorer = EXPLORERS[name][0]()
    for key, control in explorer.controls.items():
        if key in ("max_broods", "max_attempts"):  # Each step of these is another bird.
            continue
        for end, step in zip(control.ends, (control.step, -control.step), strict=True):
            with styled():
                said = [
                    explorer.draw(
                        explorer.axes, **explorer.values | {key: round(end + n * step, 6)}
                    )
                    for n in range(3)
                ]
            count = min(len(numbers_in(sentence)) for sentence in said)
            at_end, near, further = (numbers_in(sentence)[:count] for sentence in said)
            assert count and (abs(at_end - near) <= 4 * abs(near - further) + 0.1).all(), (
                key,
                said,
            )


def test_re_nesting_that_falls_at_once_is_a_step():
    species = inputs("white_2023").yellowhammer
    explorer = EXPLORERS["white"][0]()
    step = species.replace(renesting={"steps": {1: 1, explorer.values["halfway"]: 0}})
    assert f"{nestlib.mean_season(step).attempts:.2f} attempts" in explorer.render(stretch=0)[1]


@pytest.mark.parametrize(
    "name, key",
    [
        ("mayfield", "latest"),
        ("green", "young_nests"),
        ("donovan", "max_broods"),
        ("white", "nest_success"),
        ("songbird", "population.adult_survival"),
    ],
)
def test_each_demonstration_of_the_guide_can_be_raised_and_changes_the_picture(name, key):
    explorer = EXPLORERS[name][0]()
    control = explorer.controls[key]
    assert control.value + 2 * control.step <= control.high
    assert control.label.partition(" (")[0] in (ROOT / "docs/teaching.md").read_text("utf-8")
    assert explorer.render(**{key: control.value + 2 * control.step})[0] != explorer.render()[0]


@pytest.mark.parametrize("name", EXPLORERS)
def test_one_colour_means_true(name):
    explorer = EXPLORERS[name][0]()
    explorer.render()
    lines = [line for ax in explorer.axes for line in ax.lines]
    assert all((line.get_label() == "True") == (line.get_color() == TRUTH) for line in lines)
    assert any(line.get_label() == "True" for line in lines) == (name in ("mayfield", "green"))


def test_expected_apparent_success_is_what_simulated_studies_find():
    stages = [(14, 0.96), (9, 0.97)]
    apparent, true = expected_apparent_success(stages).loc[12]
    found = nestlib.simulate_discovery(stages, latest_found=12, nests=1000, studies=200, seed=1)
    assert apparent == approx(found["Apparent success"].mean(), abs=0.004)
    assert true == approx(0.96**14 * 0.97**9)
