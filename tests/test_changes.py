"""Scenarios written with `plus` and `times`, the names in them, and keys that cannot matter."""

import numpy as np
import pytest
import yaml
from conftest import ROOT, write

import nestlib
from nestlib import InputError, Species, draw_seasons, mean_season
from nestlib.analysis.species_inputs import inputs
from nestlib.population.uncertainty import draw_new_years

# With one attempt, young per female = nest success * 4, and lambda = 0.68 + 0.3 * young / 2.
ONCE = {
    "first_egg_day": {"mean": 130, "sd": 5},
    "egg_days": 14,
    "nestling_days": 12,
    "max_attempts": 1,
    "brood": {"young": 4},
    "population": {"adult_survival": {"value": 0.68, "se": 0.03}, "first_year_survival": 0.3},
    "draws": 200,
}
HALF = {"nest_success": {"value": 0.5, "se": 0.04}}
AGAIN = {"build_days": 3, "wait_after_failure": 4, "wait_after_success": 9, "max_attempts": 4}
RECORDS = str(ROOT / "params/records/made_up_nests.csv")
HAY = {"events": {"hay cut": {"day": 140, "nests_lost": 0.5}}}


def pair(change, survival=HALF, **keys):
    bird = Species.check({**ONCE, **survival, **keys, "scenarios": {"act": change}})
    return bird, bird.scenarios["act"]


def loaded(tmp_path, changes=None, **keys):
    write(tmp_path / "bird.yaml", yaml.safe_dump({**ONCE, **keys}, sort_keys=False))
    return nestlib.load_species(tmp_path / "bird.yaml", changes)


def adults(**keys):
    return {"population": {"adult_survival": keys}}


def young(bird):
    return mean_season(bird).fecundity


@pytest.mark.parametrize(
    "given",
    [
        0.68,
        {"value": 0.68, "se": 0.03},
        {"logit": 0.7, "se": 0.1},
        {"log": -0.4, "se": 0.03},
        {"value": 0.68, "se": 0.02, "year_sd": 0.04, "years": 12},
    ],
)
def test_adult_survival_plus_raises_lambda_by_that_much_in_every_draw_and_year(given):
    rates = {"adult_survival": given, "first_year_survival": 0.3}
    bird, act = pair(adults(plus=0.02), population=rates)
    row = nestlib.compare_scenarios(bird).loc["act", "lambda"]
    assert row.filter(like="difference").tolist() == pytest.approx([0.02] * 3, abs=1e-12)
    gaps = draw_new_years(act, 200, 1).growth - draw_new_years(bird, 200, 1).growth
    assert gaps == pytest.approx(0.02, abs=1e-12)


def test_the_size_of_a_change_is_drawn_once_for_all_years_and_classes():
    classes = {"young": {"share": 0.5, **adults(value=0.5)}, "old": {"share": 0.5}}
    change = adults(plus={"value": 0.02, "se": 0.01})
    bird, act = pair(change, age_classes=classes, draws=4000)
    before = draw_seasons(bird).growth
    gaps = draw_seasons(act).growth - before
    assert (gaps.mean(), gaps.std()) == pytest.approx((0.02, 0.01), abs=5e-4)
    assert abs(np.corrcoef(gaps, before)[0, 1]) < 0.05
    assert draw_new_years(act, 4000, 1).growth - before == pytest.approx(gaps)


def test_a_draw_that_leaves_the_range_is_held_at_the_limit():
    bird, act = pair(adults(plus=0.3))
    before, after = (draw_seasons(own).totals.adult_survival for own in (bird, act))
    assert (before > 0.7).any()
    assert after == pytest.approx(np.minimum(before + 0.3, 1))


@pytest.mark.parametrize(
    "survival",
    [
        HALF,
        {"nest_success": {"egg": {"value": 0.6, "se": 0.03}, "nestling": 0.8}},
        {"nest_success": {"by_date": {120: 0.6, 140: {"value": 0.3, "se": 0.03}}}},
        {"nest_success": {"by_attempt": [0.5, 0.3]}},
        {"daily_survival": {"value": 0.96, "se": 0.003, "year_sd": 0.003}},
        {"daily_survival": {"egg": 0.95, "nestling": 1}, "egg_days": 13.4, "nestling_days": 11.3},
        {"daily_survival": {"egg": 0.97}, "nest_success": {"nestling": 0.7}},
    ],
)
def test_nest_success_changes_exactly_however_it_is_given(survival):
    bird, more = pair({"nest_success": {"plus": 0.1}}, survival)
    _, scaled = pair({"nest_success": {"times": 1.2}}, survival)
    before = draw_new_years(bird, 100, 1).fecundity
    assert young(more) == pytest.approx(young(bird) + 0.4)
    assert draw_new_years(more, 100, 1).fecundity == pytest.approx(before + 0.4)
    assert draw_new_years(scaled, 100, 1).fecundity == pytest.approx(before * 1.2)


@pytest.mark.parametrize(
    "change, success",
    [
        ({"daily_survival": {"plus": 0.01}}, (0.5 ** (1 / 26) + 0.01) ** 26),
        ({"daily_survival": {"egg": {"times": 1.01}}}, 0.5 * 1.01**14),
        ({"nest_success": {"nestling": {"plus": 0.1}}}, 0.5 + 0.1 * 0.5 ** (14 / 26)),
        ({"nest_success": {"times": 2}}, 1),
        ({"nest_success": {"times": 0}}, 0),
    ],
)
def test_a_stage_or_a_daily_rate_can_be_changed_in_a_file_that_gives_success(change, success):
    assert young(pair(change)[1]) == pytest.approx(4 * success)


@pytest.mark.slow
def test_fitted_survival_changes_exactly_and_removing_a_cause_is_paired(tmp_path):
    scenarios = {
        "cages": {"nest_success": {"plus": 0.1}},
        "no desertion": {"daily_survival": {"except_causes": "abandoned"}},
    }
    fitted = {"records": RECORDS, "model": ["stage + Time", "habitat + height"]}
    bird = loaded(tmp_path, daily_survival=fitted, scenarios=scenarios)
    before = draw_seasons(bird).fecundity
    cages, kept = (draw_seasons(own).fecundity for own in bird.scenarios.values())
    assert cages == pytest.approx(before + 0.4)
    assert (kept > before).all()
    assert (kept - before).std() < np.hypot(kept.std(), before.std()) / 3
    with pytest.raises(InputError, match=r"line \d+: scenarios.cages.nest_success.times: this t"):
        loaded(tmp_path, daily_survival=fitted, scenarios={"cages": {"nest_success": {"times": 4}}})


@pytest.mark.parametrize(
    "brood",
    [{"young": 3}, {"clutch": 5, "hatch": 0.8, "fledge": 0.75}, {"sizes": {2: 1, 3: 1, 4: 1}}],
)
def test_young_change_exactly_however_they_are_given(brood):
    _, act = pair({"brood": {"young": {"plus": 0.5}}}, brood=brood)
    assert young(act) == pytest.approx(0.5 * 3.5)
    assert nestlib.solve_season(act).fecundity.mean == pytest.approx(0.5 * 3.5)


@pytest.mark.parametrize(
    "before, after",
    [
        ({"steps": {1: 0.8, 160: 0.5, 180: 0}}, {"steps": {1: 0.9, 160: 0.6, 180: 0}}),
        [{"logistic": {"midpoint": 170, "width": 5, "peak": peak}} for peak in (0.8, 0.9)],
    ],
)
def test_a_changed_curve_is_the_curve_with_those_values(before, after):
    _, act = pair({"renesting": {"plus": 0.1}}, renesting=before, **AGAIN)
    assert young(act) == pytest.approx(young(pair({}, renesting=after, **AGAIN)[0]))


def test_a_fitted_curve_is_scaled(tmp_path):
    scenarios = {"act": {"renesting": {"times": 0.5}}, "same": {"renesting": {"by_attempt": [0.5]}}}
    curve = {"marked_females": str(ROOT / "params/records/made_up_females.csv")}
    bird = loaded(tmp_path, **HALF, **AGAIN, renesting=curve, scenarios=scenarios)
    act, same = (draw_seasons(own).fecundity for own in bird.scenarios.values())
    assert act == pytest.approx(same)


def test_a_change_reaches_every_class_after_its_own():
    classes = {
        "first": {"share": 0.2, "nest_success": 0.2},
        "second": {"share": 0.3, "nest_success": {"times": 0.8}},
        "older": {"share": 0.5},
    }
    bird, act = pair({"nest_success": {"plus": 0.1}}, age_classes=classes)
    assert [young(own) / 4 for own in act.age_classes.values()] == pytest.approx([0.3, 0.5, 0.6])
    table = inputs(bird)["Value"]
    assert table["act: nest_success (change)"] == "raised by 0.1"
    assert table["act, second: nest_success (change)"] == "multiplied by 0.8, then raised by 0.1"
    _, act = pair({"age_classes": {"second": {"nest_success": 0.45}}}, age_classes=classes)
    assert young(act.age_classes["second"]) == pytest.approx(4 * 0.45)


def test_changes_to_nestlings_and_to_survival_from_hatching_both_reach_lambda():
    rates = {"adult_survival": 0.6, "first_year_survival": 0.2, "first_year_from": "hatching"}
    change = {
        "nest_success": {"nestling": {"times": 1.1}},
        "population": {"first_year_survival": {"times": 1.5}},
    }
    survival = {"nest_success": {"egg": 0.6, "nestling": 0.8}}
    _, act = pair(change, survival, population=rates, brood={"clutch": 4})
    assert mean_season(act).growth == pytest.approx(0.6 + 0.6 * 4 * 0.2 * 1.1 * 1.5 / 2)


@pytest.mark.parametrize(
    "changes, times",
    [
        ({"nest_success.times": 1.2}, 1.2),
        ({"nest_success.egg.times": 1.2}, 1.2),
        ({"daily_survival": {"times": 1.01}}, 1.01**26),
        ({"brood.young.plus": 1}, 1.25),
        ({"brood.clutch.times.value": 1.1, "brood.clutch.times.se": 0.1}, 1.1),
    ],
)
def test_set_changes_the_files_own_value(tmp_path, changes, times):
    bird = loaded(tmp_path, changes, daily_survival=0.97, brood={"clutch": 4})
    assert young(bird) == pytest.approx(4 * 0.97**26 * times)
    assert young(bird.with_nest_success(0.5)) / young(bird) == pytest.approx(
        0.5 / nestlib.solve_season(bird).nest_success
    )


@pytest.mark.parametrize(
    "change, message",
    [
        (adults(plus=0.4), "adult_survival.plus: this takes 0.68 to 1.08, but it must stay from"),
        ({"nest_success": {"plus": -0.6}}, "nest_success.plus: this takes 0.5 to -0.1"),
        ({"breeding_propensity": {"times": 0.9}}, "no breeding_propensity, so there is nothing"),
        ({"parasitism": {"abandon": {"times": 0.9}}}, "nothing to change"),
        ({"nest_success": {"time": 1.2}}, r"time: unknown key. Did you mean times\?"),
        (adults(Plus=0.1), r"Did you mean plus\?"),
        (adults(plus=0.1, times=1.1), "not the two together"),
        (adults(plus=0.1, se=0.01), "If its size is uncertain"),
        (adults(times=-1), "times: must be from 0"),
        (adults(plus={"value": 0.1, "year_sd": 0.01}), "must be a number, or"),
        ({"egg_days": {"plus": 2}}, "only a rate or a count"),
        ({"nest_success": {"by_date": {130: {"plus": 0.1}}}}, "cannot be used here"),
        ({"events": {"haycut": {"day": 150, "nests_lost": 0.5}}}, r"Did you mean hay cut\?"),
        ({"events": {"hay cutt": {"day": 150, "nests_lost": 0.5}}}, r"Did you mean hay cut\?"),
        ({"events": {"Hay cut": None}}, r"Did you mean hay cut\?"),
        ({"events": {"mowing": {"day": 150}}}, "The choices are: hay cut."),
        ({"max_attempts": 2}, "scenarios.act.renesting: this key is missing"),
    ],
)
def test_a_mistake_is_refused_at_its_line(tmp_path, change, message):
    with pytest.raises(InputError, match=message) as refusal:
        loaded(tmp_path, **HALF, **HAY, scenarios={"act": change})
    assert str(refusal.value).startswith("bird.yaml, line ")


@pytest.mark.parametrize("name", ["hay cut 2", "second hay cut", "hay cut B", "flood"])
def test_a_new_event_can_be_added(name):
    _, act = pair({"events": {name: {"day": 145, "nests_lost": 0.5}}}, **HAY)
    assert list(act.events) == ["hay cut", name]


def test_a_near_name_for_a_class_is_a_question():
    with pytest.raises(InputError, match=r"Did you mean yearling\?"):
        pair({"age_classes": {"Yearlings": {"share": 0}}}, age_classes={"yearling": {"share": 1}})


@pytest.mark.parametrize("main", [0.68, {"value": 0.68, "year_sd": 0.02}])
def test_a_class_keeps_its_own_years_when_a_scenario_gives_it_a_new_value(main):
    _, act = pair(
        {"age_classes": {"all": adults(value=0.6)}},
        age_classes={"all": {"share": 1, **adults(value=0.4, year_sd=0.1)}},
        population={"adult_survival": main, "first_year_survival": 0.3},
    )
    # 0.4 and 0.6 have the same slope on the logit scale.
    assert act.age_classes["all"].population.adult_survival.year_sd == pytest.approx(0.1)


def test_a_new_value_gets_a_note_with_the_change_that_it_may_mean():
    def notes(change):
        found = nestlib.analyse_species(pair(change)[0]).notices
        return [notice.remedy for notice in found if notice.code == "separate-estimate"]

    [remedy] = notes(adults(value=0.7, se=0.03))
    assert "population.adult_survival: {plus: 0.02}" in remedy
    assert not notes(adults(plus=0.02))


def test_keys_that_cannot_matter_are_not_needed_until_they_do():
    risky = {**ONCE, **HALF, "female_daily_survival": 0.995}
    full = {**risky, **AGAIN, "renesting": 0.8, "max_attempts": 1}
    assert mean_season(Species.check(risky)) == pytest.approx(mean_season(Species.check(full)))
    full |= {"max_attempts": 4, "max_broods": 1}
    short = {**full, "renesting": {"after_failure": 0.8}}
    del short["wait_after_success"]
    bird = Species.check(short)
    assert mean_season(bird) == pytest.approx(mean_season(Species.check(full)))
    assert not inputs(bird).index.str.contains("after_success").any()
    assert not {"max_broods", "wait_after_success"} & set(nestlib.elasticities(bird).index)
    with pytest.raises(InputError, match="wait_after_success: this key is missing"):
        bird.replace(max_broods=2)
