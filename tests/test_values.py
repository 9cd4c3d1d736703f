"""Reading and changing one value of a species file, and loading that file again."""

import copy
import math

import calibration
import pytest
from conftest import YELLOWHAMMER
from pytest import approx

import nestlib
from nestlib.analysis import species_files
from nestlib.analysis.loading import SpeciesLoader
from nestlib.analysis.species_checks import cautions
from nestlib.parameters.file import ParameterFile
from nestlib.parameters.values import value_at, with_value
from nestlib.parameters.yaml_text import parse_yaml

# The keys before, the path, its new value, and the keys after.
CHANGES = """
nest_success: 0.4 | nest_success.both | 0.5 | nest_success: 0.5
nest_success: 0.4 | nest_success | 0.5 | nest_success: 0.5
nest_success: {both: 0.4} | nest_success.both | 0.5 | nest_success: {both: 0.5}
nest_success: 0.4 | nest_success.both.se | 0.1 | nest_success: {value: 0.4, se: 0.1}
nest_success: {value: 0.4, se: 0.1} | nest_success.se | null | nest_success: 0.4
nest_success: {value: 0.4, se: 0.1} | nest_success | 0.5 | nest_success: {value: 0.5, se: 0.1}
nest_success: {both: {se: 0.1}} | nest_success | 0.5 | nest_success: {value: 0.5, se: 0.1}
nest_success: {logit: 1, se: 0.2} | nest_success | 0.5 | nest_success: {logit: 0, se: 0.2}
nest_success: {logit: 0, se: 0.2} | nest_success.se | 0.1 | nest_success: {logit: 0, se: 0.4}
nest_success: {logit: 0} | nest_success.year_sd | 0.1 | nest_success: {value: 0.5, year_sd: 0.1}
nest_success: {logit: 0} | nest_success | 45 | nest_success: {value: 45}
brood: {young: {log: 1}} | brood.young | 1 | brood: {young: {log: 0}}
brood: {young: 3} | brood.young | null |
brood: {young: 3} | brood.clutch | 4 | brood: {clutch: 4}
daily_survival: 0.9 | nest_success.both | 0.5 | nest_success: 0.5
daily_survival: 0.9 | daily_survival.risk_multiplier | 2 | daily_survival: {both: 0.9, risk_multiplier: 2}
nest_success: 0.4 | daily_survival.risk_multiplier | 2 | nest_success: 0.4, daily_survival: {risk_multiplier: 2}
nest_success: 0.4, daily_survival: {risk_multiplier: 2} | nest_success | 0.5 | nest_success: 0.5, daily_survival: {risk_multiplier: 2}
build_days: 3 | build_days.max | 5 | build_days: {min: 3, max: 5}
first_egg_day: {mean: 5 April} | first_egg_day.mean | 100 | first_egg_day: {mean: 10 April}
first_egg_day: {mean: 95} | first_egg_day.mean | 100 | first_egg_day: {mean: 100}
renesting: 0.9 | renesting.steps.1 | 0.5 | renesting: 0.5
renesting: 0.9 | renesting.after_success | 0 | renesting: {steps: {1: 0.9}, after_success: 0}
renesting: {steps: {1: 0.9}, last_egg_day: 180} | renesting | 0.5 | renesting: {steps: {1: 0.5}, last_egg_day: 180}
renesting: {steps: {1 May: 1, 9 May: 0}} | renesting.steps.121 | 0.5 | renesting: {steps: {1 May: 0.5, 9 May: 0}}
brood: {hatch: {by_attempt: [1, 1]}} | brood.hatch.by_attempt.2 | 0.5 | brood: {hatch: {by_attempt: [1, 0.5]}}
| events.hay cut.day | 6 June | events: {hay cut: {day: 6 June}}
| scenarios.a.nest_success.plus | 0.1 | scenarios: {a: {nest_success: {plus: 0.1}}}
| scenarios.a.daily_survival | 0.9 | scenarios: {a: {daily_survival: {both: 0.9}}}
scenarios: {a: {egg_days: 3}} | scenarios.a.egg_days | null | scenarios: {a: {}}
scenarios: {a: {egg_days: 3}} | scenarios.a | null |
"""  # noqa: E501


def read(text):
    return parse_yaml(text.strip(), "test")[0]


@pytest.mark.parametrize("row", CHANGES.strip().splitlines())
def test_a_value_is_changed_in_the_form_in_which_it_was_typed(row):
    before, dotted, typed, after = row.split("|")
    keys = read("{" + before + "}")
    original = copy.deepcopy(keys)
    path = tuple(int(name) if name.isdigit() else name for name in dotted.strip().split("."))
    changed = with_value(keys, path, read(typed))
    assert changed == read("{" + after + "}")
    assert keys == original
    assert value_at(changed, path) == ("10 April" if "April" in after else read(typed))


def test_a_logit_is_read_on_the_natural_scale():
    keys = {"daily_survival": {"egg": {"logit": math.log(4), "se": 0.5}}}
    assert value_at(keys, ("daily_survival", "egg")) == approx(0.8)
    assert value_at(keys, ("daily_survival", "egg", "se")) == approx(0.5 * 0.8 * 0.2)


def loads_as_if_new(loader, path, changes):
    quick = loader.load(ParameterFile.read(path, changes))
    new = nestlib.load_species(path, changes)
    assert nestlib.mean_season(quick).fecundity == nestlib.mean_season(new).fecundity
    return quick


@pytest.mark.slow
def test_records_are_fitted_again_only_if_the_fit_would_differ(monkeypatch):
    path = YELLOWHAMMER.with_name("made_up_songbird.yaml")
    loader = SpeciesLoader()
    first = loads_as_if_new(loader, path, {}).daily_survival.fitted
    assert loads_as_if_new(loader, path, {"wait_after_failure": 9}).daily_survival.fitted is first
    for changes in ({"egg_days": 17}, {"first_egg_day.mean": 140}, {"daily_survival.model": "1"}):
        assert loads_as_if_new(loader, path, changes).daily_survival.fitted is not first
    monkeypatch.setattr(species_files, "read_records", None)
    assert loader.load(ParameterFile.read(path)).daily_survival.fitted is first


@pytest.mark.slow
def test_a_curve_is_fitted_again_if_its_season_or_its_file_changes(here):
    calibration.estimated_curve(here, "moult_dates", 100, seed=1)
    loader = SpeciesLoader()
    first = loads_as_if_new(loader, "bird.yaml", {}).renesting.fitted
    assert loads_as_if_new(loader, "bird.yaml", {"name": "Other"}).renesting.fitted is first
    loads_as_if_new(loader, "bird.yaml", {"wait_after_success": 30})
    calibration.estimated_curve(here, "moult_dates", 100, seed=2)
    assert loads_as_if_new(loader, "bird.yaml", {}).renesting.fitted is not first


@pytest.mark.parametrize(
    "key, typed, named, advice",
    [
        ("nest_success", 45, "nest_success", "0.45"),
        ("nest_success", {"value": 45, "se": 5}, "nest_success", "0.45"),
        ("nest_success", {"value": 0.45, "se": 5}, "nest_success.se", "0.05"),
        ("nest_success", {"value": 0.45, "year_sd": 8}, "nest_success.year_sd", "0.08"),
        ("nest_success", {"both": 45}, "nest_success.both", "0.45"),
        ("renesting", {"value": 80, "se": 5}, "renesting", "0.8"),
        ("renesting.by_attempt", [1, 50], "renesting.by_attempt.1", "0.5"),
    ],
)
def test_a_percentage_is_told_how_to_be_written_under_the_key_that_she_typed(
    key, typed, named, advice
):
    with pytest.raises(nestlib.InputError) as error:
        nestlib.load_species(YELLOWHAMMER, {key: typed})
    assert f": {named}: " in str(error.value)
    assert str(error.value).endswith(f"%, write {advice}.")


@pytest.mark.parametrize("mean, asked", [(5.4, True), (4.15, True), (124.4, False), (15, False)])
def test_a_mean_date_that_may_be_a_day_and_a_month_is_questioned(mean, asked):
    species = nestlib.load_species(YELLOWHAMMER, {"first_egg_day.mean": mean})
    codes = [notice.code for notice in cautions(species, nestlib.solve_season(species))]
    assert ("day-or-date" in codes) == asked
