"""Good and bad years, projections, re-nests that differ, and the two kinds of nest success."""

import numpy as np
import pandas as pd
import pytest
import yaml
from conftest import STUDIES, redstart_keys, write
from noticing import codes, text_of
from pytest import approx
from random_species import random_species, with_attempts_and_years
from scipy import stats
from scipy.special import expit

import nestlib
from nestlib import InputError, Species, analyse_species, load_species, mean_season
from nestlib.fecundity import years

POPULATIONS = STUDIES / "populations"
YEARS = POPULATIONS / "good_and_bad_years.yaml"
KEYS = yaml.safe_load(YEARS.read_bytes())
STEADY = {"adult_survival": 0.62, "first_year_survival": 0.38}


def outcome(**changes):
    return analyse_species(Species.check(KEYS | changes)).to_dict()


def test_the_reference_values_for_variation_between_years(command):
    """They come from 200,000 runs of another program."""
    found = command("season", YEARS, "--json")
    young, projection = found["years"]["fecundity"], found["projection"]
    assert (found["fecundity"]["mean"], found["fecundity"]["sd"], found["lambda"]) == approx(
        (2, 2, 1)
    )
    assert (young["sd"], young["low"], young["high"]) == approx((0.677, 0.81, 3.43), rel=0.03)
    assert found["years"]["stochastic_lambda"] == approx(0.9814, abs=0.002)
    assert (projection["median"][0], projection["median"][25]) == (30, approx(15, abs=1))
    assert projection["chance_of_halving"] == approx(0.50, abs=0.02)
    assert projection["chance_of_extinction"] == approx(0.14, abs=0.02)
    large = command("season", YEARS, "--json", "--set", "population.females=null")["projection"]
    assert (large["median"][25], large["chance_of_halving"]) == approx((0.63, 0.41), abs=0.025)
    assert large["chance_of_extinction"] is None


@pytest.mark.parametrize("mean, sd", [(0.5, 0.15), (0.95, 0.02), (0.05, 0.12), (0.999, 0.002)])
def test_a_year_has_the_mean_and_sd_that_were_typed(mean, sd):
    normals = stats.norm.ppf((np.arange(200_000) + 0.5) / 200_000)
    for in_year in (years.rate_in_year, years.count_in_year):
        values = in_year(mean, sd, normals)
        assert (values.mean(), values.std()) == approx((mean, sd), rel=0.08 if sd > mean else 0.02)


def test_a_new_year_from_a_few_years_has_students_prediction_interval():
    young = {"value": 20, "se": 0.4 / 6**0.5, "year_sd": 0.4, "years": 6}
    found = outcome(nest_success=1, brood={"young": young}, population=None, draws=20_000)
    t = stats.t(5).ppf(0.975)
    low, high = found["intervals"]["fecundity"]
    assert (high - low) / 2 == approx(t * 0.4 / 6**0.5, rel=0.04)
    year = found["years"]["fecundity"]
    assert (year["high"] - year["low"]) / 2 == approx(t * 0.4 * (1 + 1 / 6) ** 0.5, rel=0.04)


def test_the_average_year_of_a_daily_rate_keeps_the_mean_nest_success():
    found = outcome(nest_success=None, daily_survival={"value": 0.96, "year_sd": 0.015})
    size = 0.96 * 0.04 / 0.015**2 - 1
    by_beta = stats.beta(0.96 * size, 0.04 * size).expect(lambda s: s**28)
    assert found["nest_success"] == approx(by_beta, rel=0.01) and by_beta > 1.07 * 0.96**28
    assert found["years"]["fecundity"]["mean"] == approx(found["fecundity"]["mean"], rel=0.01)


def test_late_breeders_against_a_product_of_random_matrices():
    population = {
        "adult_survival": {"value": 0.8, "year_sd": 0.08},
        "first_year_survival": 0.5,
        "immature_survival": {"value": 0.65, "year_sd": 0.2},
        "first_breeding_age": 3,
    }
    found = outcome(nest_success=0.5, brood={"young": 4}, population=population)
    rng = np.random.default_rng(1)

    def beta(mean, sd):
        size = mean * (1 - mean) / sd**2 - 1
        return rng.beta(mean * size, (1 - mean) * size, 20_000)

    one, two, adults = 0.5 / found["lambda"], 0.5 * 0.65 / found["lambda"] ** 2, 1.0
    sizes = []
    for _ in range(125):
        immature = beta(0.65, 0.2)
        one, two, adults = 0.5 * adults, immature * one, beta(0.8, 0.08) * adults + immature * two
        sizes.append(adults)
    growth = np.exp(np.log(sizes[-1] / sizes[24]).mean() / 100)
    assert found["years"]["stochastic_lambda"] == approx(growth, abs=0.001)
    ours = [found["projection"][key][25] for key in ("low", "median", "high")]
    assert ours == approx(np.quantile(sizes[24], [0.025, 0.5, 0.975]), rel=0.05)


def test_years_that_are_all_alike_give_lambda_to_the_power_of_the_years():
    found = outcome(nest_success=0.6, brood={"young": 4}, population=STEADY | {"years": 10})
    assert found["years"] is None
    assert found["projection"]["median"] == approx(found["lambda"] ** np.arange(11))


def test_extinction_is_that_of_a_branching_process():
    """One egg each, so a female leaves herself and a daughter with independent chances."""
    population = {"adult_survival": 0.7, "first_year_survival": 0.8, "females": 3}
    found = outcome(nest_success=0.9, brood={"young": 1}, population=population)
    gone = 0.0
    for _ in range(25):
        gone = (0.3 + 0.7 * gone) * (0.64 + 0.36 * gone)
    assert found["projection"]["chance_of_extinction"] == approx(gone**3, abs=0.02)


def test_scenarios_share_their_years_with_the_baseline():
    scenarios = {
        "same": {},
        "more young": {"brood": {"young": 6}},
        "steady": {"nest_success": {"value": 0.5, "year_sd": 0}},
        "daily": {"daily_survival": {"value": 0.97, "year_sd": 0.005}},
        "wild": {"nest_success": {"year_sd": 0.25}},
    }
    result = analyse_species(Species.check(KEYS | {"scenarios": scenarios}))
    own = {name: other.new_years.fecundity for name, other in result.scenarios.items()}
    assert own["same"] == approx(result.new_years.fecundity)
    assert own["more young"] == approx(1.5 * own["same"])
    assert (
        own["steady"].std() == approx(0.3, rel=0.01)
        and np.corrcoef(own["wild"], own["same"])[0, 1] > 0.95
    )
    (warning,) = (notice for notice in result.warnings() if notice.code == "years-not-shared")
    assert "steady" in warning


def test_a_fitted_effect_of_year_is_not_variation_among_females(here):
    rng = np.random.default_rng(1)
    effects = 0.6 * stats.norm.ppf((rng.permutation(30) + 0.5) / 30)
    lasted = rng.geometric(1 - expit(3.5 + effects.repeat(80)))
    found = pd.to_datetime([f"{year}-05-01" for year in np.arange(1990, 2020).repeat(80)])
    end = found + pd.to_timedelta(lasted.clip(max=28), "D")
    fate = np.where(lasted > 28, "fledged", "failed")
    pd.DataFrame({"found": found, "end": end, "fate": fate}).to_csv("nests.csv", index=False)
    survival = {"records": "nests.csv", "model": "1 + (1|year)"}
    keys = KEYS | {"nest_success": None, "daily_survival": survival, "brood": {"young": 4}}
    keys |= {"max_attempts": 3, "renesting": 1}
    result = analyse_species(write(here / "bird.yaml", keys)).to_dict()
    success = expit(3.5 + effects) ** 28
    assert result["fecundity"]["mean"] == approx(12 * success.mean(), rel=0.04)
    assert result["years"]["fecundity"]["sd"] == approx(12 * success.std(), rel=0.15)
    mean = result["nest_success"]
    assert result["fecundity"]["sd"] == approx(4 * np.sqrt(3 * mean * (1 - mean)))
    assert "trend" not in codes(result["notices"])

    table = pd.read_csv("nests.csv").iloc[np.argsort(effects.repeat(80), kind="stable")]
    lasted = pd.to_datetime(table["end"]).to_numpy() - pd.to_datetime(table["found"]).to_numpy()
    table.assign(found=found, end=found + lasted).to_csv("nests.csv", index=False)
    assert "risk of failure fell" in text_of("trend", analyse_species("bird.yaml").warnings())


@pytest.mark.parametrize(
    "estimate, message",
    [
        ({"value": 0.9, "year_sd": 0.5}, "too large for a mean of 0.9"),
        ({"logit": 0, "year_sd": 0.1}, "written as value"),
        ({"value": 0.5, "years": 8}, "needs both se and year_sd"),
        ({"by_attempt": [0.5, 1.3]}, "must be from 0 to 1"),
        ({"by_attempt": [0.5, 0.3], "se": 0.1}, "each attempt's value its own se"),
    ],
)
def test_an_impossible_estimate_is_refused(estimate, message):
    with pytest.raises(InputError, match=message):
        Species.check(KEYS | {"nest_success": estimate})


def test_first_nests_and_renests_have_their_own_success_and_brood():
    file = POPULATIONS / "by_attempt.yaml"
    season = nestlib.solve_season(load_species(file))
    assert season.fecundity.mean == approx(5 + 0.5 * 0.8 * 0.3 * 6)
    assert [season.fecundity.share(n) for n in (0, 6, 10)] == approx([0.38, 0.12, 0.5])
    changes = {"renesting.by_attempt": [0.5], "nest_success.by_attempt": [0.5, 1]}
    assert mean_season(load_species(file, changes)).fecundity == approx(5 + 0.5 * 0.4 * 6)


@pytest.mark.parametrize("seed", range(8))
def test_the_solvers_agree_with_every_option_on(seed):
    species = Species.check(
        with_attempts_and_years(random_species(seed, 0.5 + seed // 4 / 2), seed)
    )
    exact, females = nestlib.solve_season(species), 400_000
    simulated = nestlib.simulate_season(species, females=females, seed=seed)
    for name in ("attempts", "broods", "fecundity"):
        ours, theirs = getattr(exact, name), getattr(simulated, name)
        assert theirs.mean == approx(ours.mean, abs=4 * ours.sd / females**0.5 + 1e-9)
        assert theirs.sd == approx(ours.sd, rel=0.01)
    assert simulated.growth == approx(exact.growth, abs=0.005)
    assert mean_season(species)[2:] == approx((exact.fecundity.mean, exact.growth))
    assert nestlib.continuous_fecundity(species, 2) == approx(exact.fecundity.mean, rel=0.05)
    years = analyse_species(species.replace(draws=200)).new_years
    assert years.fecundity.mean() == approx(exact.fecundity.mean, rel=0.03)


def test_sizes_beside_a_mean_give_the_spread_and_a_lone_mean_is_said_to_give_none():
    sizes, rest = {1: 10, 3: 30, 6: 20}, {"nest_success": 1, "population": None}
    same = outcome(brood={"young": 220 / 60, "sizes": sizes}, **rest)["fecundity"]
    assert same["distribution"] == approx(np.array([0, 10, 0, 30, 0, 0, 20]) / 60)
    assert outcome(brood={"young": 2.5, "sizes": sizes}, **rest)["fecundity"]["mean"] == approx(2.5)
    assert "all broods are assumed to be alike" in repr(analyse_species(YEARS))
    with pytest.raises(InputError, match="lies outside sizes"):
        outcome(brood={"young": 7, "sizes": sizes})


@pytest.mark.parametrize(
    "changes",
    [{}, {"female_daily_survival": 0.999}, {"events": {}}],
    ids=["event", "and deaths", "neither"],
)
def test_typing_the_reported_break_even_gives_a_lambda_of_one(changes):
    file = POPULATIONS / "event_break_even.yaml"
    result = analyse_species(file, changes | {"draws": 100, "scenarios": None})
    needed = result.to_dict()["break_even"]
    assert f"success of {needed['before_events']:.2f}" in repr(result)
    typed = nestlib.solve_season(
        load_species(file, changes | {"nest_success": needed["before_events"]})
    )
    assert (typed.growth, typed.nest_success) == approx((1, needed["after_events"]), abs=1e-6)


def test_a_year_factor_spreads_new_years_by_its_share_of_the_mean():
    keys = redstart_keys(year_factor={"value": 1, "year_sd": 0.2})
    result = nestlib.analyse_species(nestlib.Species.check(keys))
    mean = nestlib.mean_season(nestlib.Species.check(redstart_keys())).fecundity
    young = result.new_years.fecundity / result.draws.fecundity
    assert result.season.fecundity.mean == approx(mean)
    assert (young.mean(), young.std()) == approx((1, 0.2), abs=0.003)
    assert "year_factor" not in result.elasticities.index
    with pytest.raises(nestlib.InputError, match="must have a value of 1"):
        nestlib.Species.check(redstart_keys(year_factor=1.2))
