import html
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
from nestlib.forms.open_file import OpenFile
from nestlib.forms.plan_explorer import explore_plan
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
    "plan": (lambda: explore_plan(inputs("study_plan")), "about 183 nests in each group"),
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
    assert (saved.brood.clutch.point, saved.brood.clutch.se) == (5, 0.07)
    with pytest.raises(InputError, match="exists already"):
        explorer.save("mine.yaml")


@pytest.mark.slow
def test_a_curve_is_fitted_to_its_dates_as_the_kept_file_will_be(here):
    calibration.estimated_curve(here, "moult_dates", 100, seed=1)
    explorer = SpeciesExplorer("bird.yaml")
    explorer.values |= {"wait_after_success": 30, "renesting.times": 0.8}
    shown = explorer.render()[1]
    explorer.keep()
    kept = nestlib.load_species("bird.yaml")
    assert kept.renesting.moult_dates and "fitted to your dates again" in shown
    assert f"{nestlib.mean_season(kept).fecundity:.2f} young" in shown


LAPWING = """\
analysis: species
first_egg_day: {mean: 5 April, sd: 8}  # From the paper
build_days: 3
egg_days: 30
nestling_days: 10
wait_after_failure: 9
max_broods: 1
# Mayfield's method
nest_success: {value: 0.45, se: 0.05}
daily_survival: {risk_multiplier: 0.8}
brood: {clutch: 3.8, hatch: {logit: 2.0, se: 0.1}}
renesting: {after_failure: {steps: {1 April: 0.8, 1 June: 0}}}
population: {adult_survival: 0.75, first_year_survival: 0.3}
scenarios:
  fence: {daily_survival: {risk_multiplier: 0.5}}
"""
RISK = "daily_survival.risk_multiplier"


@pytest.fixture
def lapwing(here):
    (here / "lapwing.yaml").write_text(LAPWING, "utf-8")
    return here / "lapwing.yaml"


class Screen:
    """An explorer's widget, as she finds its parts."""

    def __init__(self, explorer):
        self.box = explorer.widget()

    def part(self, label):
        *sliders, buttons, _, _, _ = self.box.children
        return next(w for w in (*sliders, *buttons.children) if w.description.startswith(label))

    def press(self, label, name=""):
        self.box.children[-4].children[2].value = name
        self.part(label).click()
        return html.unescape(self.box.children[-3].value)


def test_trying_changes_nothing_and_keeping_changes_only_those_values(lapwing):
    screen = Screen(SpeciesExplorer(lapwing))
    screen.part("Nest success").value = 0.55
    screen.part("Mean first egg").value += 2
    assert lapwing.read_text("utf-8") == LAPWING
    assert "now in lapwing.yaml" in screen.press("Keep these values")
    assert lapwing.read_text("utf-8") == LAPWING.replace("0.45", "0.55").replace("5 Ap", "7 Ap")
    screen.press("Reset")
    assert screen.part("Nest success").value == 0.55


def test_the_sliders_follow_the_file_and_never_write_an_old_copy(lapwing):
    explorer = SpeciesExplorer(lapwing)
    screen = Screen(explorer)
    screen.part("Nest success").value = 0.55
    edited = LAPWING.replace("0.75", "0.6")
    lapwing.write_text(edited, "utf-8")
    assert "The file has changed" in screen.press("Keep these values")
    assert lapwing.read_text("utf-8") == edited
    assert screen.part("Adult survival").value == 0.6
    lapwing.write_text(LAPWING.replace("0.75", "75"), "utf-8")
    explorer.refresh()
    assert ["cannot be used yet" in part.value for part in screen.box.children] == [True]
    lapwing.write_text(LAPWING, "utf-8")
    explorer.refresh()
    assert screen.part("Adult survival").value == 0.75


def test_a_form_saves_what_is_kept_and_may_refuse(lapwing):
    offered = []

    def refuse(keys):
        offered.append(keys["brood"]["clutch"])
        return False

    screen = Screen(SpeciesExplorer(OpenFile(lapwing), save=refuse))
    screen.part("Clutch").value = 4.1
    assert screen.press("Keep these values").startswith("Not saved")
    assert offered == [4.1] and lapwing.read_text("utf-8") == LAPWING


def test_a_copy_has_the_name_that_she_typed_and_her_comments(lapwing, here):
    screen = Screen(SpeciesExplorer(lapwing))
    screen.part("Nest success").value = 0.55
    assert "Type a name" in screen.press("Save as a copy", " ")
    assert "my_species/lapwing 0.55.yaml" in screen.press("Save as a copy", "lapwing 0.55")
    copy = here / "my_species" / "lapwing 0.55.yaml"
    assert copy.read_text("utf-8") == LAPWING.replace("0.45", "0.55")
    assert lapwing.read_text("utf-8") == LAPWING


def test_the_explorer_says_what_a_slider_does_not_reach(lapwing):
    explorer = SpeciesExplorer(lapwing)
    assert 'scenario "fence" keeps its own value' in explorer.render(**{RISK: 0.6})[1]
    assert not [name for name in explorer.controls if "after_success" in name]
    years = {"population.adult_survival.year_sd": 0.05}
    assert "Lambda in an average year is" in SpeciesExplorer(lapwing, years).render()[1]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_sliders_show_the_kept_file_and_more_success_never_lowers_lambda(lapwing, seed):
    rng = np.random.default_rng(seed)
    if seed % 2:
        text = LAPWING.replace("0.3}", "0.3, first_year_from: hatching}")
        text = text.replace("{value: 0.45, se: 0.05}", "{egg: {logit: 0, se: 0.2}, nestling: 0.8}")
        lapwing.write_text(text, "utf-8")
    explorer = SpeciesExplorer(lapwing)
    for name, control in explorer.controls.items():
        if rng.random() < 0.6:
            explorer.values[name] = float(rng.uniform(control.low, control.high))
    [success] = [name for name in explorer.controls if name.startswith("nest_success")]
    lambdas = []
    for value in sorted([explorer.controls[success].value, *rng.uniform(0.05, 0.95, 3).tolist()]):
        explorer.values[success] = value
        shown = explorer.render()[1]
        lambdas.append(float(re.search(r"Lambda is (\d+\.\d+)", shown)[1]))
    assert lambdas == sorted(lambdas) and lambdas[0] < lambdas[-1]
    explorer.keep()
    season = nestlib.analyse_species(nestlib.load_species(lapwing)).season
    assert f"{season.fecundity.mean:.2f} young. Lambda is {season.growth:.3f}" in shown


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
