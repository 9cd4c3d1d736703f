"""The study planner, against closed forms and against simulated studies."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import norm

import nestlib

STUDY = {"days": 26, "nest_success": [0.3, 0.45], "visit_gap": 3, "latest_found": 15}


def plan(**changes):
    (row,) = nestlib.plan_study(**STUDY | changes).itertuples()
    return row


@pytest.mark.parametrize(
    "nests, visit_gap, latest_found, sd, power",
    [  # Each row is from 20,000 studies, simulated by a separate program.
        (50, 3, 15, 0.066, 0.31),
        (100, 3, 15, 0.047, 0.54),
        (200, 3, 15, 0.033, 0.84),
        (200, 7, 15, 0.034, 0.83),
        (200, 3, 0, 0.031, 0.90),
    ],
)
def test_it_matches_large_simulations(nests, visit_gap, latest_found, sd, power):
    row = plan(nests=nests, visit_gap=visit_gap, latest_found=latest_found)
    assert row.se == approx(sd, rel=0.05)
    assert row.power == approx(power, abs=0.03)


def test_daily_visits_give_mayfields_standard_error():
    daily = 0.3 ** (1 / 26)
    exposure = 100 * (1 - 0.3) / (1 - daily)
    row = plan(nest_success=0.3, nests=100, visit_gap=1, latest_found=0)
    assert row.se == approx(26 * daily**25 * math.sqrt(daily * (1 - daily) / exposure))
    assert row.visits == round(100 + exposure)
    assert math.isnan(row.power)


@pytest.mark.parametrize("gap", [26, 40])
def test_one_check_gives_the_comparison_of_two_proportions(gap):
    row = plan(nests=100, visit_gap=gap, latest_found=0)
    z = 2 * (math.asin(0.45**0.5) - math.asin(0.3**0.5)) * math.sqrt(100 / 2)
    assert row.se == approx(math.sqrt(0.3 * 0.7 / 100))
    assert row.power == approx(norm.cdf(z - norm.isf(0.025)) + norm.cdf(-z - norm.isf(0.025)))
    assert row.visits == 400


def test_equal_groups_differ_as_often_as_the_level_of_the_test():
    assert plan(nest_success=[0.3, 0.3], nests=500).power == approx(0.05)


def test_the_number_needed_is_the_fewest_that_is_enough():
    needed = plan(wanted_power=0.9)
    assert plan(nests=needed.nests - 1).power < 0.9 <= needed.power
    needed = plan(nest_success=0.3, wanted_se=0.03)
    assert plan(nests=needed.nests - 1).se > 0.03 >= needed.se


def test_a_group_with_few_failures_or_few_successes_is_marked():
    table = nestlib.plan_study(
        days=26, nest_success=[0.5, 0.9], nests=np.array([99, 100]), visit_gap=3, latest_found=0
    )
    assert table["too_few"].tolist() == [True, False]
    assert plan(nest_success=0.1, nests=99, latest_found=0).too_few


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"nest_success": 30}, "If you mean 30%, write 0.3"),
        ({"nest_success": [0.3, 1]}, "some nests fail and some succeed"),
        ({"nest_success": [0.2, 0.3, 0.4]}, "nest_success: must have at most 2"),
        ({"latest_found": 26}, "found before it fledges"),
        ({"visit_gap": 0}, "visit_gap"),
        ({"nests": 0}, "must be from 1 to"),
        ({"wanted_power": 80}, "write 0.8"),
        ({"wanted_powr": 0.9}, "Did you mean wanted_power"),
    ],
)
def test_impossible_inputs_are_explained(changes, message):
    with pytest.raises(nestlib.InputError, match=message):
        plan(**changes)


def simulated_log(rng, nests):
    """Nests live day by day, and the log holds only what the observer sees at each visit."""
    rows = []
    for group, success in zip("ab", STUDY["nest_success"], strict=True):
        found = 0
        while found < nests:
            active = np.cumprod([True, *(rng.random(26) < success ** (1 / 26))])
            reached = rng.integers(16)
            if not active[reached]:
                continue
            found += 1
            start = rng.integers(120, 160)
            for age in [*range(reached, 26, 3), 26]:
                status = "fledged" if age == 26 else "active"
                if not active[age]:
                    status = "failed"
                rows.append((f"{group}{found}", start + age, status, group))
                if status == "failed":
                    break
    return pd.DataFrame(rows, columns=["nest", "date", "status", "habitat"])


@pytest.mark.slow
@pytest.mark.parametrize("nests, studies", [(40, 80), (400, 15)])
def test_it_predicts_what_the_analysis_of_a_log_gives(nests, studies):
    rng = np.random.default_rng(1)
    found = []
    for _ in range(studies):
        log = simulated_log(rng, nests)
        result = nestlib.analyse_nests(log, days=26, model=["1", "habitat"], bootstrap=0)
        by_habitat = result.models["habitat"]
        first = by_habitat.predict(pd.DataFrame({"habitat": ["a"]}), days=26).iloc[0]
        detected = result.models["1"].deviance - by_habitat.deviance > 3.84
        found.append((first["estimate"], first["se"], detected, len(log)))
    estimates, errors, detected, visits = np.transpose(found)
    row = plan(nests=nests)
    assert errors.mean() == approx(row.se, rel=0.05)
    assert visits.mean() == approx(row.visits, rel=0.02)
    # These two are noisier, so each is allowed three standard errors of the simulation.
    assert estimates.std() == approx(row.se, rel=3 / math.sqrt(2 * studies))
    chance_error = math.sqrt(row.power * (1 - row.power) / studies)
    assert detected.mean() == approx(row.power, abs=3 * chance_error)
