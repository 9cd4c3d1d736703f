"""Notebook 4 on a bird of the user's own, and on the paper's birds with other inputs."""

import re
import subprocess
import sys

import pytest
from conftest import ROOT
from test_notebooks import LIGHT, shown  # noqa: F401

import nestlib
from nestlib.analysis.loading import load_inputs
from nestlib.errors import InputError
from nestlib.papers.white_2023 import halving_day, with_reshaped_renesting
from nestlib.parameters.file import ParameterFile
from nestlib.population.compensation import with_fixed_attempts
from nestlib.workbook import scorecard

PAPER = ROOT / "params/white_2023.yaml"
DUCK = ROOT / "params/species/made_up_duck.yaml"
ONE_NEST = {
    "name": "Petrel",
    "first_egg_day": {"mean": 140, "sd": 5},
    "egg_days": 40,
    "nestling_days": 50,
    "nest_success": 0.6,
    "brood": {"young": 1},
    "max_attempts": 1,
}


@pytest.fixture
def run(shown):  # noqa: F811
    return lambda changes: shown(PAPER, LIGHT["white_2023"] | changes)


def test_a_species_inherits_nothing_from_the_papers_file(tmp_path):
    alone = ParameterFile.of({"analysis": "white_2023", "species": str(DUCK)}, tmp_path / "a.yaml")
    laid_over = ParameterFile.read(PAPER, {"species": str(DUCK)})
    assert load_inputs(alone) == load_inputs(laid_over)
    assert load_inputs(laid_over).rules_used == "standard"
    with pytest.raises(InputError, match="species: FILE"):
        ParameterFile.of({"analysis": "white_2023"}, tmp_path / "a.yaml").check()


@pytest.mark.slow
def test_an_included_species_is_the_same_after_another_has_been_loaded():
    """It needs a process of its own, since pydantic builds each validator on first use."""
    code = f"""
import nestlib
from nestlib.parameters.file import ParameterFile
alone = nestlib.load_species({str(DUCK)!r})
included = ParameterFile.read({str(PAPER)!r}, {{"species": {str(DUCK)!r}}}).check().species
assert included == alone
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_typed_species_is_used():
    cell = {"species": "species/made_up_duck.yaml", "parameter_file": str(PAPER)}
    assert nestlib.Inputs("white_2023", cell).open(quietly=True).inputs.main.name == "Made-up duck"


def test_a_scenario_is_not_listed_for_a_change_that_it_inherits():
    key = "yellowhammer.population.first_year_survival"
    inputs = load_inputs(ParameterFile.read(PAPER, {key: 0.4}))
    assert scorecard.departures("white_2023", inputs) == [key]


def test_fixed_attempts_give_the_closed_form_for_a_late_breeder():
    rates = {"adult_survival": 0.9, "first_year_survival": 0.5, "first_breeding_age": 2}
    bird = nestlib.Species.check(ONE_NEST | {"population": rates, "breeding_propensity": 0.8})
    found = with_fixed_attempts(bird, 2, 1.5)
    young = 1.5 * 0.6 * 2 * 0.8
    daughters = young / 2 * 0.5 * 0.9
    assert found.fecundity == pytest.approx(young)
    assert found.growth == pytest.approx((0.9 + (0.9**2 + 4 * daughters) ** 0.5) / 2)


def test_reshaping_a_curve_keeps_the_other_limits_on_re_nesting():
    duck = nestlib.load_species(DUCK)
    same = with_reshaped_renesting(duck, halving_day(duck), 1, 1)
    assert nestlib.mean_season(same) == pytest.approx(nestlib.mean_season(duck))


@pytest.mark.slow
def test_each_scenario_of_her_bird_is_compared(run):
    values, text = run({"species": str(DUCK)})
    assert not re.search("Yellowhammer|Redstart|reproduced|calibrat", text)
    assert "overestimates the effect of “nesting cover”" in text
    assert f"lambda is {nestlib.analyse_species(DUCK).season.growth:.2f}." in text
    for model in ("deterministic", "empirical", "high", "low"):
        gain = values[f"white.species.scenario_2.{model}.fecundity_gain"]
        assert gain == pytest.approx(100 * (0.5 / 0.4 - 1))


@pytest.mark.slow
def test_what_a_bird_lacks_is_left_out_and_named(run):
    _, text = run({"species": ONE_NEST})
    for missing in (
        "Figure 1 is left out",
        "has no scenario",
        "Lambda is left out",
        "Figure 3 and",
    ):
        assert missing in text


@pytest.mark.slow
def test_without_a_population_the_comparison_ends_at_fecundity(run):
    extra = {"scenarios": {"fence": {"nest_success": 0.9}}}
    extra["observed"] = {"first_eggs": {130: 9, 140: 11}}
    _, text = run({"species": ONE_NEST | extra})
    assert "changes fecundity by +50%. Following females through the season gives +50%" in text
    assert "Curves that are rejected" in text


@pytest.mark.slow
def test_a_larger_brood_acts_in_both_models_and_they_keep_their_order(run):
    key = "yellowhammer.scenarios.predator removal.brood"
    values, text = run({key: {"clutch": 6}, "rules": "standard"})
    gains = {m: values[f"white.yellowhammer.{m}.lambda_gain"] for m in ("deterministic", "high")}
    fixed, simulated = re.findall(r"With predator removal, .*lambda ([\d.]+)", text)
    assert gains["deterministic"] > gains["high"] > 60
    assert float(fixed) > float(simulated)
    assert "overestimates" in text


@pytest.mark.slow
def test_a_changed_wait_is_not_called_calibrated(run):
    assert "calibrate" in run({})[1]
    assert "calibrate" not in run({"yellowhammer.wait_after_failure": 5})[1]
