"""Right answers, or a warning that names the cause, from small and imperfect studies."""

import re
import time
from dataclasses import replace

import field_calibration
import made_up
import numpy as np
import pandas as pd
import pytest
from conftest import FIELD_DATA, needs_field_data, write
from pytest import approx
from scipy.special import logit
from scipy.stats import t as student
from studies import BIRD, LAYING_AT_RISK, SMALL, THESIS, VOLES, column, small

import nestlib
from nestlib import InputError
from nestlib.analysis import progress
from nestlib.survival.block_matrix import BlockMatrix
from nestlib.survival.nest_success import NestsBegun

TWO_HABITATS = replace(
    THESIS,
    logit=lambda nests, age: logit(np.where(column(nests, "habitat") == "a", 0.97, 0.94)),
    traits=lambda rng, n: {"habitat": rng.choice(["a", "b"], n)},
)
NO_FATES = replace(THESIS, unsure=(1, 1))


def analysed(log, days=26, **options):
    return nestlib.analyse_nests(log, days=days, **{"bootstrap": 0} | options)


def said(result, level="warning"):
    return {n.code: f"{n.text} {n.remedy}" for n in result.notices if n.level == level}


def summary(result):
    return " ".join(" ".join(paragraph) for paragraph in result.summary())


def daily_visits(*nests):
    """A log from each nest's days survived, its last status, and any other columns."""
    rows = [
        {"nest": f"N{i}", "date": 100 + day, "status": end if day > days else "active", **more}
        for i, (days, end, more) in enumerate(nests)
        for day in range(days + 2)
    ]
    return pd.DataFrame(rows)


@pytest.mark.slow
@pytest.mark.parametrize("name", SMALL)
def test_each_small_study_is_covered_or_warned_of(name):
    found = field_calibration.small_study(name, 40, 40)
    assert max(found["covered"], found["flaw named"]) >= 0.8  # 90%, less 2 standard errors
    if not SMALL[name].causes:
        assert found["any warning"] <= 0.1


def test_the_bounds_for_unknown_fates_are_the_rates_counted_by_hand():
    log = daily_visits(*[(9, "failed", {})] * 4, *[(14, "unknown", {})] * 6)
    result = analysed(log, days=None)
    assert result.constant.estimate == approx(120 / 124)
    bounds = {"nests": 6, "if_failed": approx(120 / 130), "if_survived": approx(126 / 130)}
    assert result.to_dict()["unknown_fates"] == bounds
    assert re.search("6 nests .* 0.9231 .* 0.9692 .*ended", said(result)["unknown-fates"])


def test_one_unknown_fate_among_many_is_counted_without_a_warning():
    result = analysed(daily_visits(*[(9, "failed", {})] * 30, (14, "unknown", {})), days=None)
    assert not said(result) and "fate of 1 nest " in said(result, "note")["unknown-fates"]


def test_the_bounds_lie_either_side_of_the_result_that_is_reported():
    log = replace(SMALL["A strong covariate"].study, unsure=(0.1, 0.1), begun=3000).log(1)
    result = analysed(log, model="x")
    low, high = map(float, re.findall(r"0\.\d+", said(result)["unknown-fates"]))
    assert low < result.success.estimate < high < result.unknown_fates.if_survived**26 - 0.03


@pytest.mark.parametrize("name", [name for name, c in SMALL.items() if "ended" in c.options])
def test_ended_recovers_the_truth_where_censoring_does_not(name):
    case = SMALL[name]
    log = case.kept_as(replace(case.study, begun=20_000).log(1))
    assert analysed(log, ended="unknown").success.estimate == approx(0.96**26, abs=0.012)
    assert analysed(log).success.estimate > 0.96**26 + 0.1


def test_ended_says_what_it_lacks():
    log = NO_FATES.log(1)
    with pytest.raises(InputError, match=r"needs nest ages and the nesting period.* days"):
        analysed(log, days=None, ended="unknown")
    with pytest.raises(InputError, match="Most nests have no age"):
        analysed(log.drop(columns="first_egg"), ended="unknown")
    some = log.assign(first_egg=log["first_egg"].mask(log["nest"] % 5 == 0))
    result = analysed(some, ended="unknown")
    assert "ended-without-age" in said(result)
    assert result.records.nests == some.dropna(subset="first_egg")["nest"].nunique()
    assert "period-contradicted" in said(analysed(log, days=35, ended="unknown"))


def test_ended_reaches_a_saved_file_and_a_season(here, command):
    replace(NO_FATES, begun=4000).log(1).to_csv("nests.csv", index=False)
    words = "survival nests.csv --days 26 --ended unknown --bootstrap 0 --save saved.yaml --json"
    assert command(*words.split())["nest_success"]["estimate"] == approx(0.96**26, abs=0.025)
    assert "ended" in (here / "saved.yaml").read_text("utf-8")
    fitted = {"records": "nests.csv", "ended": "unknown", "day_one": 1}
    bird = nestlib.load_species(write(here / "bird.yaml", BIRD | {"daily_survival": fitted}))
    assert nestlib.solve_season(bird).nest_success == approx(0.96**26, abs=0.025)


def test_a_word_for_failure_that_ends_every_nest_points_to_ended():
    log = NO_FATES.log(1).replace("unknown", "vacant")
    assert "ended" in said(analysed(log, failed="vacant"))["nearly-all-failed"]
    assert not said(analysed(THESIS.log(1).replace("failed", "vacant"), failed="vacant"))


def test_nests_found_with_young_get_success_over_the_ages_watched():
    log = small("Every nest found with young", 400).records(1)
    text = said(analysed(log))["ages-not-watched"]
    assert "From age 14 to 26" in text
    assert float(re.search(r"gives a survival of (\S+)", text)[1]) == approx(0.99**12, abs=0.04)
    assert "ages-not-watched" in said(analysed(log.drop(columns=["first_egg", "stage"])))


def test_the_cap_on_weights_is_half_the_root_of_the_nests_times_the_mean():
    safe = [(24, "fledged", {"kind": "safe", "first_egg": 100})] * 13
    safe += [(10, "failed", {"kind": "safe", "first_egg": 100})]
    risky = [(6, "failed", {"kind": "risky", "first_egg": day}) for day in (100, 80)]
    result = analysed(daily_visits(*safe, *risky), model="kind")
    good, bad = 335 / 336, 6 / 7
    weights = np.array([1] * 15 + [bad**-20])
    success = np.array([good**26] * 14 + [bad**26] * 2)
    capped = np.minimum(weights, weights.mean() * np.sqrt(16) / 2)
    assert result.success.estimate == approx(np.average(success, weights=capped), rel=1e-4)
    assert f"{np.average(success, weights=weights):.2f}" in said(result)["unstable-weights"]


def test_a_stage_that_nobody_watched_takes_its_neighbours_rate():
    log = replace(LAYING_AT_RISK, earliest_found=4, begun=400).log(1)
    result = analysed(log, days=LAYING_AT_RISK.stages)
    assert re.search("laying .* merged with incubation", said(result)["stages-merged"])
    two = analysed(log, days={"incubation": 14, "nestling": 12})
    assert result.success.estimate == approx(two.success.estimate)
    assert result.success.estimate < result.constant.estimate**26 - 0.01


def test_a_model_that_cannot_be_fitted_leaves_the_others_as_they_were():
    log = TWO_HABITATS.log(1)
    fledged = log["nest"][log["status"] == "fledged"].unique()[:2]
    log["habitat"] = log["habitat"].mask(log["nest"].isin(fledged), "wood")
    result, without = (analysed(log, model=["1", "Time", *more]) for more in (["habitat"], []))
    assert "wood" in said(result)["model-left-out"] and result.success == without.success
    assert "wood" in said(analysed(log, by="habitat"), "note")["rare-category"]
    with pytest.raises(InputError, match="separation"):
        analysed(log, model="habitat")


def test_a_covariate_of_years_has_students_t_and_one_of_nests_does_not():
    log = replace(VOLES, traits=lambda rng, n: {"x": rng.normal(size=n)}).log(1)
    table = analysed(log, model="voles + x + (1|year)").models.best.summary()
    multiples = (table["high"] - table["estimate"]) / table["se"]
    assert list(multiples[["voles", "x"]]) == approx([student.ppf(0.975, 5 - 2), 1.96], abs=1e-3)


@pytest.mark.parametrize("days, wrong", [(23, True), (26, False), (29, True)])
def test_errors_in_ages_neither_raise_nor_hide_a_warning_of_the_period(days, wrong):
    case = small("Ages have an error of 3 days", 80)
    found = ["period-contradicted" in said(analysed(case.records(s), days)) for s in range(8)]
    assert found == [wrong] * 8


@needs_field_data
def test_the_mallards_left_while_active_do_not_contradict_their_35_days():
    assert not said(analysed(FIELD_DATA / "mallard.txt", days=35))
    assert "period-contradicted" in said(analysed(FIELD_DATA / "mallard.txt", days=40))


def test_a_model_with_no_weight_neither_removes_a_warning_nor_adds_one():
    study = replace(
        THESIS,
        logit=lambda nests, age: 3.2 + 1.0 * column(nests, "x"),
        traits=lambda rng, n: {"x": rng.normal(size=n), "year": rng.integers(2019, 2023, n)},
        groups={"site": (4, 0.6)},
        begun=900,
    )
    alone = analysed(study.log(1), model="x")
    more = analysed(study.log(1), model=["x", "site", "year", "(1|site)", "date"])
    assert more.models.weights[0] > 0.999
    assert "groups-differ" in said(alone) and said(more) == said(alone)
    assert "C(year)" in said(more, "note")["year-as-trend"]


def test_nests_found_before_their_first_egg_are_counted():
    log = daily_visits(*[(9, "failed", {"first_egg": day}) for day in (98, 99, 100, 102, 103)])
    assert said(analysed(log), "note")["found-before-laying"].startswith("2 nests were found")


@pytest.mark.parametrize("slope, way", [(0.9, "rises"), (-0.9, "falls")])
def test_the_summary_leads_with_the_average_and_says_which_way_effects_go(slope, way):
    study = replace(
        SMALL["A strong covariate"].study, logit=lambda n, age: 3.3 + slope * column(n, "x")
    )
    result = analysed(study.log(1), days=None, model=["1", "x"])
    first = re.search(r"0\.\d+", summary(result))[0]
    assert first == f"{result.average.estimate:.4f}" != f"{result.constant.estimate:.4f}"
    assert f"{way} with x" in summary(result)


def test_a_p_just_over_five_percent_is_not_called_no_sign():
    test = analysed(THESIS.log(1), bootstrap=19).goodness
    assert "weak evidence" in str(replace(test, p_value=0.058))
    assert "There is no evidence" in str(replace(test, p_value=0.3))


@pytest.mark.slow
@pytest.mark.parametrize("model", [(), ("1", "habitat + Time")])
def test_a_difference_between_groups_has_the_spread_of_repeating_the_study(model):
    study = replace(TWO_HABITATS, found=150)
    results = [analysed(study.log(seed), by="habitat", model=model) for seed in range(40)]
    found = pd.concat(result.contrasts for result in results)
    assert set(zip(found["first"], found["second"], strict=True)) == {("a", "b")}
    assert found["difference"].mean() == approx(0.97**26 - 0.94**26, abs=0.04)
    assert (found["high"] - found["low"]).mean() / 3.92 == approx(
        found["difference"].std(), rel=0.3
    )
    assert "higher where habitat is a than where it is b" in summary(results[0])


def test_a_factor_with_an_sd_of_0_changes_nothing():
    log = replace(THESIS, groups={"site": (30, 0.9)}, begun=120).log(2)
    twice = pd.concat([log.assign(nest=log["nest"] * 2 + i, copy=f"C{i}") for i in (0, 1)])
    one, both = (
        analysed(twice, model=model).models.best for model in ("(1|site)", "(1|site) + (1|copy)")
    )
    assert both.random.sd == {"site": approx(one.random.sd["site"], rel=1e-3), "copy": 0}
    assert both.deviance == approx(one.deviance, abs=1e-4) and one.random.sd["site"] > 0.3


def test_the_block_matrix_agrees_with_a_dense_one():
    rng = np.random.default_rng(1)
    nests = np.hstack([np.eye(n)[rng.integers(0, n, 40)] for n in (9, 5, 3)])
    dense = nests.T @ (rng.random((40, 1)) * nests) + np.eye(17)
    row, col = np.nonzero(dense)
    matrix, vector = BlockMatrix(row, col, dense[row, col], 9), rng.normal(size=17)
    assert matrix.log_determinant == approx(np.linalg.slogdet(dense)[1])
    assert matrix.solve(vector) == approx(np.linalg.solve(dense, vector))
    assert matrix.inverse() == approx(np.linalg.inv(dense)[row, col])


def test_a_few_nests_give_the_same_draws_as_all_of_them(here, monkeypatch):
    made_up.with_three_covariates(150, 1).to_csv("nests.csv", index=False)
    fitted = {"records": "nests.csv", "model": "(x + y) * Time", "day_one": 1}
    file = write(here / "bird.yaml", BIRD | {"daily_survival": fitted, "draws": 100})
    few = nestlib.draw_seasons(nestlib.load_species(file)).intervals()["fecundity"]
    monkeypatch.setattr(NestsBegun, "fewest_nests", NestsBegun.representative_nests)
    every = nestlib.draw_seasons(nestlib.load_species(file)).intervals()["fecundity"]
    assert few == approx(every, rel=0.003) and few != every


def test_long_work_says_that_it_is_still_going(monkeypatch, capsys):
    with progress.still_working("Quick"):
        pass
    monkeypatch.setattr(progress, "EVERY", 0.01)
    printed = ""
    with progress.still_working("Slow"):
        for _ in range(3000):
            if printed := capsys.readouterr().err:
                break
            time.sleep(0.01)
    assert re.match(r"Slow: \d+ seconds so far", printed)


@pytest.mark.parametrize(
    "model, truth, told",
    [
        (
            "x * habitat",
            lambda x, a: np.where(a, 0.8, -0.8) * x,
            "survival rises with x when habitat is a, and falls with x when habitat is b.",
        ),
        ("I(x > 0)", lambda x, a: 1.0 * (x > 0), "survival rises with x."),
        ("x + I(x**2)", lambda x, a: -0.5 * x**2, "survival rises and then falls with x."),
    ],
)
def test_the_summary_tells_the_true_course_of_an_effect(model, truth, told):
    study = replace(
        THESIS,
        logit=lambda n, age: 3.2 + truth(column(n, "x"), column(n, "habitat") == "a"),
        traits=lambda rng, n: {"x": rng.normal(size=n), "habitat": rng.choice(["a", "b"], n)},
    )
    assert told in summary(analysed(study.log(1), model=model))


def test_visits_at_the_same_ages_do_not_contradict_a_period_that_they_bracket():
    study = replace(NO_FATES, gaps=(7, 7), earliest_found=5, latest_found=5, spread=0)
    assert "period-contradicted" not in said(analysed(study.log(1), ended="unknown"))
    known = replace(study, unsure=(0, 0)).log(1)
    assert "period-contradicted" not in said(analysed(known))
    assert "period-contradicted" in said(analysed(known, days=30))


def test_a_stated_first_age_sets_the_last_day_at_risk_of_an_unknown_fate():
    visits = [("A", 1, "active"), ("A", 5, "failed"), ("B", 10, "active"), ("B", 20, "active")]
    log = pd.DataFrame([*visits, ("B", 39, "unknown")], columns=["nest", "day", "status"])
    log["age"] = log["day"]

    def if_survived(first_age):
        found = nestlib.analyse_nests(log, days=26, first_age=first_age, bootstrap=0)
        return found.unknown_fates.if_survived

    # With n days survived and one failure within 4 days, s^4 = n / (n + 4).
    for first_age, days in ((0, 10 + 6), (1, 10 + 7)):
        assert if_survived(first_age) ** 4 == approx(days / (days + 4), abs=1e-5)
