"""What must hold for any species: ways of writing the same bird give the same answers."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from random_species import random_species

from nestlib import Species, analyse_species

SEEDS = range(12)
BIRD = {
    "first_egg_day": {"mean": "10 May", "sd": 5},
    "build_days": 4,
    "egg_days": 14,
    "nestling_days": 12,
    "wait_after_failure": 4,
    "wait_after_success": 10,
    "nest_success": 0.4,
    "brood": {"young": 3.5},
    "renesting": {"last_egg_day": "10 July"},
}


def uncertain_species(seed):
    """A random species in which some entries of some inputs have an se, a year_sd or both."""
    rng = np.random.default_rng([seed, 1])
    keys = random_species(seed, 0.4)
    keys.pop("age_classes", None)

    def uncertain(value, most=1.0):
        if isinstance(value, dict):
            return {key: uncertain(entry, most) for key, entry in value.items()}
        room = min(value, most - value)
        errors = {key: room * rng.uniform(0.05, 0.3) for key in ("se", "year_sd")}
        errors = {key: size for key, size in errors.items() if room and rng.random() < 0.5}
        if len(errors) == 2 and rng.random() < 0.5:
            errors["years"] = 8
        return {"value": value, **errors}

    survival, brood, renesting = keys["daily_survival"], keys["brood"], keys["renesting"]
    for stage, rate in survival.items():
        survival[stage] = uncertain(rate)
        if rng.random() < 0.5:
            survival[stage] = {"by_attempt": [uncertain(rate), uncertain(0.95)]}
    if "clutch" in brood:
        brood["clutch"] = {"by_attempt": [uncertain(brood["clutch"], 20), uncertain(3, 20)]}
    if "steps" in renesting:
        renesting["steps"] = uncertain(renesting["steps"])
    population = keys["population"]
    population["adult_survival"] = {"value": 0.6, "se": 0.03}
    population["first_year_survival"] = uncertain(population["first_year_survival"])
    population["first_breeding_age"] = int(rng.integers(1, 4))
    population["years"] = 5
    if rng.random() < 0.5:
        population["females"] = 40
    return keys | {"draws": 100, "rules": "white2023" if seed % 4 == 3 else "standard"}


def numbers(analysis):
    """Every number of the result, by its dotted key."""
    fields = pd.json_normalize(analysis.outcomes()).iloc[0].dropna()
    return {key: np.ravel(value) for key, value in fields.items() if not isinstance(value, str)}


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_an_empty_scenario_and_empty_age_classes_change_nothing(seed):
    keys = uncertain_species(seed)
    classes = {"age_classes": {"young": {"share": 0.3}, "old": {"share": 0.7}}}
    plain = analyse_species(Species.check(keys))
    varied = analyse_species(Species.check(keys | {"scenarios": {"same": {}, "split": classes}}))
    expected = numbers(plain)
    assert {"intervals.lambda", "projection.chance_of_halving"} <= expected.keys()
    for analysis in (*varied.scenarios.values(), analyse_species(Species.check(keys | classes))):
        found = numbers(analysis)
        for key, values in expected.items():
            assert found[key] == approx(values), key
    differences = varied.scenario_table.filter(like="difference").dropna()
    assert differences.to_numpy() == approx(np.zeros((4, 3)))


@pytest.mark.parametrize("seed", SEEDS)
def test_each_estimate_lies_within_its_own_bounds(seed):
    scenarios = {"safer": {"daily_survival": {"risk_multiplier": 0.5}}}
    analysis = analyse_species(Species.check(uncertain_species(seed) | {"scenarios": scenarios}))
    table = analysis.scenario_table
    changed = table.loc["safer"]
    bounded = [
        table[["low", "estimate", "high"]],
        changed[["difference_low", "difference", "difference_high"]],
        analysis.projection.table()[["low", "q1", "median", "q3", "high"]],
    ]
    if years := analysis.outcomes()["years"]:
        bounded.append(pd.DataFrame([years["fecundity"]])[["low", "mean", "high"]])
    for rows in bounded:
        assert np.diff(rows).min() > -1e-9, rows


VARYING = {"value": 0.5, "year_sd": 0.1}


@pytest.mark.parametrize(
    "old, new, year_sds",
    [
        ({"by_attempt": [0.3, VARYING]}, {"by_attempt": [0.4, 0.5, 0.5]}, [None, 0.1, 0.1]),
        # On the logit scale, 0.1 at a rate of 0.5 is 0.1 * 0.2 * 0.8 / 0.25 at a rate of 0.2.
        ({"by_attempt": [VARYING, 0.3]}, {"by_attempt": [0.2, 0.3]}, [0.064, None]),
        (
            {"by_date": {130: VARYING, 160: 0.3}},
            {"by_date": {120: 0.5, 140: 0.5, 170: 0.5}},
            [0.1, 0.1, None],
        ),
        (VARYING, {"by_attempt": [0.5, 0.2]}, [0.1, 0.064]),
    ],
)
def test_an_entry_of_a_table_varies_like_the_entry_that_it_replaces(old, new, year_sds):
    bird = Species.check(BIRD | {"nest_success": old, "scenarios": {"new": {"nest_success": new}}})
    entries = bird.scenarios["new"].nest_success.both.table.values()
    assert [entry.year_sd for entry in entries] == approx(year_sds)
