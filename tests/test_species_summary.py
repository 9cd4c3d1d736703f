"""What a manager is told. With one attempt, lambda = adult + success * young / 2 * first-year."""

import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

import nestlib
from nestlib.analysis.species_comparison import saved_table, scenario_table
from nestlib.analysis.species_inputs import inputs
from nestlib.analysis.species_methods import species_methods
from nestlib.analysis.species_summary import about_sensitivity

BIRD = {
    "analysis": "species",
    "first_egg_day": {"mean": 120, "sd": 5},
    "build_days": 4,
    "egg_days": 10,
    "nestling_days": 10,
    "wait_after_failure": 4,
    "wait_after_success": 10,
    "max_attempts": 1,
    "renesting": 0,
    "nest_success": 0.5,
    "brood": {"young": 4},
    "draws": 500,
}
EXACT = {"adult_survival": 0.6, "first_year_survival": 0.3}
MEASURED = {key: {"value": value, "se": 0.05} for key, value in EXACT.items()}


def analysed(**changes):
    return nestlib.analyse_species(nestlib.Species.check(BIRD | changes))


def adults(value, **more):
    return {"population": {"adult_survival": {"value": value, **more}}}


def test_an_interval_that_leaves_out_survival_is_not_given_as_the_doubt():
    result = analysed(population=EXACT, brood={"young": {"value": 4, "se": 0.04}})
    assert result.to_dict()["taken_as_exact"] == [
        "nest_success",
        "population.adult_survival",
        "population.first_year_survival",
    ]
    (notice,) = result.warnings()
    # Each rate p moves by 0.2 p (1 - p), times the slope of lambda.
    se = np.linalg.norm([0.2 * 0.25 * 0.6, 0.2 * 0.24, 0.2 * 0.21, 0.003])
    assert notice.code == "taken-as-exact" and f"{1.96 * se:.2f} either way" in notice
    said = repr(result) + " ".join(about_sensitivity(result))
    assert "take these inputs as exact: nest success, adult survival" in said
    for claim in ("interval runs from", "chance that it is growing", "largest share"):
        assert claim not in said


def test_an_input_of_little_influence_is_named_without_a_warning():
    result = analysed(population=MEASURED, nest_success={"value": 0.5, "se": 0.05})
    assert result.taken_as_exact == ["brood.young"] and not result.warnings()
    assert "interval runs from" in repr(result) and "as exact: young" in repr(result)


def test_the_notice_on_exact_inputs_shows_the_difference_and_counts_them():
    result = analysed(population=MEASURED)
    (notice,) = [notice for notice in result.notices if notice.code == "taken-as-exact"]
    wider, now = re.findall(r"0\.\d+", notice.text)
    assert float(wider) > float(now) and len(wider) == len(now) > len("0.12")
    assert "2 inputs, chief among them nest success." in notice.text


@pytest.mark.parametrize(
    ("renesting", "methods", "row"),
    [
        ({"after_failure": 0.7, "last_egg_day": 150}, "constant until a last", "constant at 0.7"),
        ({"after_failure": {"steps": {1: 0.7, 150: 0}}}, "a table of dates.", "1 January: 0.7;"),
    ],
)
def test_a_constant_chance_of_renesting_is_called_constant(renesting, methods, row):
    result = analysed(renesting=renesting, max_attempts=3, max_broods=1)
    assert methods in species_methods(result)[0]
    assert inputs(result.species)["Value"]["renesting.after_failure.steps"].startswith(row)


def test_a_difference_shares_the_errors_of_the_inputs_that_do_not_change():
    result = analysed(population=MEASURED, scenarios={"cages": {"nest_success": 0.6}}, draws=2000)
    difference = result.to_dict()["scenarios"]["cages"]["difference"]
    assert list(difference["fecundity"].values()) == approx([0.4] * 3)
    first_year = 1 / (1 + np.exp(-norm(np.log(0.3 / 0.7), 0.05 / 0.21).ppf([0.5, 0.025, 0.975])))
    assert list(difference["lambda"].values()) == approx(0.2 * first_year, abs=0.002)


def test_the_chance_of_being_best_is_that_of_one_estimate_exceeding_the_other():
    scenarios = {"fence": adults(0.9, se=0.01), "cull": adults(0.89, se=0.01)}
    result = analysed(population=MEASURED, scenarios=scenarios, draws=2000)
    best = " ".join(result.summary()[1])
    assert best.startswith("The best scenario is “fence”. It raises lambda by 0.300")
    chance = int(best.partition("it is the best is ")[2][:2]) / 100
    assert chance == approx(norm.cdf(0.01 / np.hypot(0.01, 0.01)), abs=0.03)


@pytest.mark.parametrize(
    "scenarios, said",
    [
        ({"drought": adults(0.5)}, "No scenario raises lambda."),
        ({"a": adults(0.7), "b": adults(0.7)}, "“a” and “b”, tie."),
        ({"As given": adults(0.7)}, "“As given (scenario)” raises lambda by 0.100"),
    ],
)
def test_no_scenario_is_called_best_unless_it_is(scenarios, said):
    assert said in repr(analysed(population=EXACT, scenarios=scenarios))


def test_a_chance_that_is_the_same_for_all_is_said_once():
    result = analysed(population=EXACT | {"females": 5000}, scenarios={"fence": adults(0.7)})
    table = scenario_table(result)
    assert list(table) == ["Lambda", "Difference", "Females in 25 years"]
    median = int(table.loc["As given", "Females in 25 years"].split()[0])
    assert median == approx(5000 * 0.9**25, rel=0.02)
    assert repr(result).count("under 1%") == 1


@pytest.mark.parametrize("scenarios", [{}, {"fence": adults(0.7)}])
def test_a_projection_with_no_doubt_in_it_gives_no_chance(scenarios):
    assert "chance" not in repr(analysed(population=EXACT, scenarios=scenarios))


def test_with_good_and_bad_years_scenarios_are_compared_by_stochastic_lambda():
    rates = EXACT | {"first_year_survival": {"value": 0.3, "year_sd": 0.15}}
    result = analysed(population=rates, scenarios={"fence": adults(0.705)})
    found = result.to_dict()
    own = found["scenarios"]["fence"]
    long_run = own["years"]["stochastic_lambda"]
    assert own["lambda"] == approx(1.005) and long_run < 1
    assert scenario_table(result).loc["fence", "Stochastic lambda"] == f"{long_run:.3f}"
    gain = long_run - found["years"]["stochastic_lambda"]
    assert own["difference"]["stochastic_lambda"]["estimate"] == approx(gain)
    assert own["difference"]["lambda"] == {"estimate": approx(0.105), "low": None, "high": None}


def test_a_change_to_adult_survival_is_known_exactly_and_a_new_value_is_named():
    scenarios = {"fence": {"population": {"adult_survival": {"plus": 0.02}}}, "cull": adults(0.61)}
    result = analysed(population=MEASURED, scenarios=scenarios)
    difference = result.to_dict()["scenarios"]["fence"]["difference"]["lambda"]
    assert list(difference.values()) == approx([0.02] * 3)
    assert "adult survival in “cull”" in repr(result) and "in “fence”" not in repr(result)


def test_the_stable_shares_of_the_ages_are_given():
    """If the classes are alike, the yearlings are the recruits: 0.3 of a lambda of 0.9."""
    result = analysed(population=EXACT, age_classes={"yearling": {"age": 1}, "older": {"age": 2}})
    assert "33% yearling and 67% older" in repr(result)


def test_the_lines_of_six_scenarios_differ_without_their_colours():
    table = analysed(population=EXACT).projection.table()
    axes = nestlib.plots.futures({str(i): table for i in range(7)}, "Size")
    lines, _ = axes.get_legend_handles_labels()
    assert len({line.get_marker() for line in lines}) == 7
    plt.close(axes.figure)


def test_the_saved_summary_keeps_its_released_columns():
    table = saved_table(analysed(population=EXACT, scenarios={"fence": adults(0.7)}))
    released = ["Change each year", "Chance of halving in 25 years", "Young per female"]
    assert table.loc["As given", released].tolist() == ["-10.0%", "over 99%", "2.00"]
    assert table.loc["fence", released].tolist() == ["+0.0%", "under 1%", "2.00"]
