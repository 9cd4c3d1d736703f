from dataclasses import replace

import calibration
import numpy as np
import pandas as pd
import pytest
from conftest import FIELD_DATA, REDSTART, YELLOWHAMMER, needs_field_data, redstart_keys, write
from fieldwork import Study
from made_up import MALLARD, mallard_like
from noticing import codes, remedy_of, text_of
from pytest import approx
from random_species import as_papers_print_it, random_species
from scipy.special import expit

import nestlib
from nestlib import InputError, Species, draw_seasons, load_species, mean_season
from nestlib.fecundity.estimates import all_replaced, estimates_in
from nestlib.fecundity.nest_survival import daily_survival
from nestlib.fecundity.observed import compare_first_eggs
from nestlib.fecundity.season import initiation_period
from nestlib.fecundity.species_parts import Observed
from nestlib.papers.donovan_2008.bounds import donovan_bounds
from nestlib.papers.white_2023 import initiation_period_sd
from nestlib.population.sensitivity import date_effects, shares_of_uncertainty


@pytest.mark.parametrize("seed", range(24))
def test_draws_solved_together_are_those_of_each_bird_alone(seed):
    keys = random_species(seed, 0.6) | {"rules": ["standard", "white2023"][seed % 4 == 0]}
    keys.pop("age_classes", None)
    keys = as_papers_print_it(keys, seed) if seed % 3 == 0 else keys
    keys["renesting"] |= {"form": ["low_step", "high_step", *["as_given"] * 3][seed % 5]}
    bird = Species.check(keys)
    unsure = {
        path: own.model_copy(update={"se": own.point * abs(1 - own.point) / 10})
        for path, own in estimates_in(bird)
        if own.point not in (0, 1)
    }
    draws = draw_seasons(all_replaced(bird, unsure), draws=4)
    for draw in range(4):
        moved = {}
        for (path, _), normals in draws.normals.items():
            link, centre, sd = unsure[path].normal()
            moved[path] = type(unsure[path]).check({link: centre + sd * normals[draw, 0], "se": sd})
        alone = nestlib.solve_season(all_replaced(bird, moved))
        assert (draws.fecundity[draw], draws.growth[draw]) == approx(
            (alone.fecundity.mean, alone.growth)
        )


def test_a_bird_that_breeds_all_year_does_so_in_every_draw():
    rate = {"value": 0.8, "se": 0.02}
    bird = Species.check(redstart_keys(renesting={"steps": {1: rate, 200: rate}}))
    drawn = draw_seasons(bird, draws=400).fecundity
    assert np.median(drawn) == approx(mean_season(bird).fecundity, rel=0.01)


def test_an_interval_and_its_shares_match_a_closed_form():
    keys = redstart_keys(
        brood={"young": {"log": 1.2, "se": 0.1}},
        population={"adult_survival": {"value": 0.5, "se": 0.04}, "first_year_survival": 0.2},
    )
    species = Species.check(keys)
    draws, fecundity = draw_seasons(species, draws=6000), mean_season(species).fecundity
    assert draws.intervals()["fecundity"] == approx(fecundity * np.exp([-0.196, 0.196]), rel=0.01)
    from_young = (0.1 * fecundity * 0.1) ** 2
    shares = shares_of_uncertainty(draws, draws.growth)
    assert shares["brood.young"] == approx(from_young / (from_young + 0.04**2), abs=0.02)
    assert shares.sum() == approx(1, abs=0.01)


def test_an_se_leaves_the_estimate_alone_and_no_se_gives_no_interval(command):
    plain = command("season", REDSTART, "--json")
    unsure = command("season", REDSTART, "--json", "--set", "brood.clutch.se=0.2")
    assert "intervals" not in plain and plain["lambda"] is None
    assert unsure["fecundity"] == plain["fecundity"]
    assert (
        unsure["intervals"]["fecundity"][0]
        < plain["fecundity"]["mean"]
        < unsure["intervals"]["fecundity"][1]
    )


def test_scenarios_share_the_errors_of_shared_inputs_only():
    scenarios = {
        "same": {"name": "other"},
        "remeasured": {"daily_survival": {"egg": {"logit": 2.877, "se": 0.121}}},
    }
    table = nestlib.compare_scenarios(
        load_species(YELLOWHAMMER, {"scenarios": scenarios, "draws": 300})
    )
    assert table.loc[("same", "lambda"), ["difference_low", "difference_high"]].tolist() == [0, 0]
    assert table.loc[("remeasured", "lambda"), "difference_high"] > 0.05


def test_elasticities_match_closed_forms():
    one_nest = load_species(YELLOWHAMMER, {"max_attempts": 1})
    table, growth = nestlib.elasticities(one_nest), mean_season(one_nest).growth
    assert table.loc[
        ["daily_survival.egg", "daily_survival.nestling", "brood.clutch", "wait_after_failure"],
        "fecundity",
    ].tolist() == approx([16, 12, 1, 0], abs=0.002)
    assert table.loc["population.adult_survival", "lambda"] == approx(0.503 / growth)
    assert table.loc["egg_days", "fecundity"] == approx(16 * (expit(2.876) - 1))
    assert nestlib.elasticities(Species.check(redstart_keys(brood={"sizes": {2: 1, 4: 1}}))).loc[
        "brood.sizes", "fecundity"
    ] == approx(1)


@pytest.mark.parametrize(
    "name, changes, size",
    [
        ("renesting.width", {"renesting.logistic.width": 8.008}, 0.001),
        ("renesting.by_attempt", {"renesting.by_attempt": [0.999, 0.7992, 0.4995]}, -0.001),
        ("parasitism.window", {"parasitism.last_age": 5}, -1 / 5),
        (
            "share of older",
            {"age_classes.older.share": 0.606, "age_classes.yearling.share": 0.394},
            0.01,
        ),
    ],
)
def test_an_elasticity_is_what_editing_the_file_would_show(name, changes, size):
    parasite = {"daily_risk": 0.1, "first_age": 2, "last_age": 6, "abandon": 0.4, "young_kept": 0.5}
    before, after = (
        load_species(REDSTART.with_name("made_up_duck.yaml"), {"parasitism": parasite, **edits})
        for edits in ({}, changes)
    )
    expected = (mean_season(after).fecundity / mean_season(before).fecundity - 1) / size
    assert nestlib.elasticities(before)["fecundity"][name] == approx(expected, rel=0.01)


def test_a_later_end_is_the_same_as_an_earlier_start():
    earlier = mean_season(load_species(REDSTART, {"first_egg_day.mean": 122})).fecundity
    assert date_effects(load_species(REDSTART)).iloc[1, 0] == approx(
        100 * (earlier / 5.543555 - 1), abs=1e-4
    )


def test_break_even():
    one_nest = load_species(YELLOWHAMMER, {"max_attempts": 1, "brood": {"young": 3}})
    assert nestlib.break_even(one_nest) == approx(2 * (1 - 0.503) / 0.481 / 3)
    assert nestlib.break_even(one_nest.replace(brood={"young": 1})) is None


def test_donovans_bounds_hold_when_only_the_limits_stop_a_female():
    species = Species.check(
        redstart_keys(renesting=1, max_attempts=4, max_broods=2, daily_survival=0.97)
    )
    season = nestlib.solve_season(species)
    bounds = donovan_bounds(species, season)
    assert bounds["min"] < season.fecundity.mean < bounds["max"] < 2 * 4.35


@pytest.mark.slow
def test_the_test_of_first_eggs_has_the_right_size():
    season, rng, rejected = (
        nestlib.solve_season(load_species(REDSTART)),
        np.random.default_rng(1),
        [],
    )
    shares = season.first_eggs.sum(axis=0) / season.attempts.mean
    for seed in range(200):
        days = rng.choice(season.days, 300, p=shares / shares.sum()).clip(101, 210)
        windows = dict(
            zip(
                range(101, 211, 10),
                np.bincount((days - 101) // 10, minlength=11).tolist(),
                strict=True,
            )
        )
        rejected.append(
            compare_first_eggs(season, Observed(first_eggs=windows), seed=seed).p_value < 0.05
        )
    assert 0.01 < np.mean(rejected) < 0.1
    assert compare_first_eggs(season, load_species(REDSTART).observed).p_value < 0.01


def test_the_whole_chain_recovers_the_true_fecundity_from_a_visit_log(tmp_path, command):
    found = command("season", calibration.write_field_season(tmp_path, 3000, seed=1), "--json")
    low, high = found["intervals"]["fecundity"]
    assert low < calibration.TRUE_FECUNDITY < high < low + 0.3
    assert "model stage" in text_of("survival-fit", found["notices"])


@pytest.mark.slow
def test_fecundity_intervals_cover():
    assert calibration.fecundity_coverage(30) >= 0.83  # 25 of 30: all but 1 in 300 runs at 95%


@pytest.mark.slow
def test_fitted_effects_of_date_and_age_carry_into_the_season(tmp_path):
    log = Study(
        lambda nests, age: 3 + 0.01 * (nests[["first_egg"]].to_numpy() + age - 150) + 0.02 * age,
        {"egg": 17, "nestling": 17},
        begun=40_000,
        first_eggs=lambda rng, n: rng.integers(90, 215, n),
    ).log(6)
    log[["date", "first_egg"]] -= 79
    log.drop(columns="stage").to_csv(tmp_path / "nests.csv", index=False)
    survival = {"records": "nests.csv", "model": "Time + NestAge"}
    file = write(
        tmp_path / "bird.yaml",
        redstart_keys(
            daily_survival=survival, first_egg_day={"mean": 140, "sd": 0}, max_attempts=1
        ),
    )
    with pytest.raises(InputError, match="day_one"):
        load_species(file)
    for day in (110, 180):
        species = load_species(file, {"daily_survival.day_one": 80, "first_egg_day.mean": day})
        truth = expit(3 + 0.01 * (day + np.arange(34) - 150) + 0.02 * np.arange(34)).prod()
        assert mean_season(species).broods == approx(truth, abs=0.01)


def test_a_scenario_can_set_a_covariate_and_coefficients_are_drawn_jointly(tmp_path):
    nests = mallard_like(2000, 1)
    nests.to_csv(tmp_path / "nests.csv", index=False)
    survival = {"records": "nests.csv", "model": "NestAge + PpnGrass", "at": {"PpnGrass": 0.1}}
    keys = redstart_keys(
        daily_survival=survival, egg_days=35, nestling_days=0, max_attempts=1, brood={"young": 1}
    )
    species = load_species(
        write(
            tmp_path / "duck.yaml",
            keys | {"scenarios": {"grass": {"daily_survival": {"at": {"PpnGrass": 0.9}}}}},
        )
    )
    expected = nestlib.fit_survival(nests, survival["model"]).nest_success(35, PpnGrass=0.9).iloc[0]
    found = nestlib.compare_scenarios(species).loc["grass", "fecundity"]
    assert found["estimate"] == approx(expected["estimate"])
    assert (found["low"], found["high"]) == approx((expected["low"], expected["high"]), abs=0.004)
    assert (
        expected["low"]
        < expit(MALLARD[0] + MALLARD[1] * np.arange(35) + MALLARD[2] * 0.9).prod()
        < expected["high"]
    )


def test_losses_modelled_by_themselves_are_not_counted_twice():
    file = REDSTART.with_name("made_up_songbird.yaml")
    twice = load_species(file, {"daily_survival.except_causes": []})
    assert "counted-twice" in codes(nestlib.analyse_species(twice).notices)
    log = pd.read_csv(file.parent.parent / "records/made_up_nests.csv", comment="#")
    ends = pd.crosstab(log["status"], log["stage"].shift())
    kept = ends.loc["depredated"] / ends.loc[["depredated", "abandoned"]].sum()
    risks = [1 - daily_survival(s, np.array([140]))[1] for s in (load_species(file), twice)]
    for kind in (risks[0] / risks[1]).squeeze():  # One for each model.
        assert kind == approx(np.repeat(kept, [15, 11]).to_numpy())


@pytest.mark.parametrize("source", ["marked_females", "moult_dates", "first_egg_dates"])
def test_each_kind_of_record_recovers_a_known_curve(tmp_path, source):
    species = calibration.estimated_curve(tmp_path, source, 4000, seed=3)
    found = species.renesting.fitted.evidence
    assert (found["midpoint"], found["width"], 50 * found["peak"]) == approx(
        (180, 7, 50 * 0.85), abs=1.5
    )


def test_a_scenario_keeps_the_curve_fitted_under_the_real_inputs(tmp_path):
    calibration.estimated_curve(tmp_path, "first_egg_dates", 200, seed=1)
    species = load_species(tmp_path / "bird.yaml", {"scenarios.safe.daily_survival": 0.99})
    assert species.scenarios["safe"].renesting.fitted is species.renesting.fitted


def test_step_forms_of_a_curve():
    def curve(form):
        species = Species.check(
            redstart_keys(renesting={"steps": {1: 0.9, 149: 0.3, 169: 0}, "form": form})
        )
        return species.renesting.on(np.array([148, 149, 168, 169]), 129).tolist()

    assert curve("high_step") == [1, 0, 0, 0]
    assert curve("low_step") == approx([0.6, 0.6, 0.6, 0])


@pytest.mark.parametrize(
    "text",
    [
        "day,probability\n1,0.9\n180,0\n",
        "1;0,9\n180;0\n",
        "Date\tProbability\n1 January\t0.9\n29 June\t0\n",
        "0.9\n" * 179 + "0\n" * 186,
        "0,9\r\n" * 180 + "0\r\n" * 186,
        "My curve\n" + "9.0E-01,\n" * 179 + "0.0E+00,\n" * 186,
        '"day","probability"\n"1","0.9"\n"180","0"\n',
    ],
)
def test_a_curve_from_a_file(tmp_path, text):
    write(tmp_path / "curve.csv", text)
    species = load_species(
        write(tmp_path / "bird.yaml", redstart_keys(renesting={"file": "curve.csv"}))
    )
    assert {day: rate.point for day, rate in species.renesting.steps.items()} == {1: 0.9, 180: 0}


def test_first_eggs_in_a_log_of_visits_count_once_a_nest(tmp_path):
    log = "nest,date,status,first_egg\nA,130,active,125\nA,134,failed,125\nB,150,active,141\n"
    keys = redstart_keys(observed={"first_egg_dates": "log.csv"})
    write(tmp_path / "log.csv", log)
    assert sum(load_species(write(tmp_path / "bird.yaml", keys)).observed.first_eggs.values()) == 2
    write(tmp_path / "log.csv", log.replace("first_egg", "height"))
    with pytest.raises(InputError, match="needs a column named first_egg"):
        load_species(tmp_path / "bird.yaml")


def test_the_periods_sd_is_that_of_resampling_the_nests():
    season = nestlib.solve_season(load_species(REDSTART))
    shares = season.first_eggs.sum(axis=0) / season.first_eggs.sum()
    nests = round(10_000 * season.attempts.mean)
    samples = np.random.default_rng(1).multinomial(nests, shares, 4000)
    resampled = np.std([initiation_period(sample) for sample in samples])
    assert initiation_period_sd(season, females=10_000, seed=1) == approx(resampled, rel=0.05)


def test_a_first_date_is_never_taken_for_a_column_name(tmp_path):
    write(tmp_path / "eggs.csv", "# from the notebook\n" + "2021-05-03\n2021-05-09\n" * 20)
    keys = redstart_keys(observed={"first_egg_dates": "eggs.csv"})
    with pytest.raises(nestlib.InputError, match="needs column names"):
        load_species(write(tmp_path / "bird.yaml", keys))


@needs_field_data
def test_the_netlogo_models_own_curve_file():
    from_file = load_species(
        YELLOWHAMMER, {"renesting.file": str(FIELD_DATA / "yellowhammer_renesting.csv")}
    )
    assert mean_season(from_file) == approx(mean_season(load_species(YELLOWHAMMER)))


def test_one_rate_of_renesting_can_have_an_se_and_give_way_in_a_scenario():
    rate, steps = {"value": 0.3, "se": 0.1}, {"steps": {1: 0.3, 170: 0}}
    short, spelled = (
        Species.check(
            redstart_keys(
                renesting={"last_egg_day": 200, "after_success": after},
                scenarios={"earlier": {"renesting": {"after_success": steps}}},
            )
        )
        for after in (rate, {"steps": {1: rate}})
    )
    assert short == spelled and np.ptp(draw_seasons(short, draws=100).fecundity) > 0.5


def test_a_number_that_outlasts_the_curve_is_named_in_the_warning():
    bird = Species.check(redstart_keys(renesting={"steps": {1: 0.9, 190: 0}, "after_failure": 0.9}))
    warnings = nestlib.analyse_species(bird).warnings()
    assert "after_failure" in remedy_of("no-end-of-season", warnings)
    assert "last step" not in remedy_of("no-end-of-season", warnings)


def test_a_curve_that_falls_but_not_to_zero_is_told_to_add_a_last_step():
    curves = {"steps": {1: 0.9, 190: 0}, "after_failure": {"steps": {1: 0.9, 190: 0.2}}}
    bird = Species.check(redstart_keys(renesting=curves))
    warnings = nestlib.analyse_species(bird).warnings()
    assert "after_failure" not in remedy_of("no-end-of-season", warnings)
    assert "last step" in remedy_of("no-end-of-season", warnings)


def test_a_fitted_curve_keeps_its_draws_when_its_last_digits_differ():
    bird = load_species(REDSTART.with_name("made_up_songbird.yaml"))
    curve = bird.renesting.fitted
    nudged = replace(curve, coefficients=curve.coefficients + 1e-5)
    same = all_replaced(bird, {("renesting", "fitted"): nudged})
    ours, theirs = (draw_seasons(kind, draws=100).fecundity for kind in (bird, same))
    assert ours == approx(theirs, abs=1e-3)
