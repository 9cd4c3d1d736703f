import by_hand
import numba
import numpy as np
import pytest
from conftest import REDSTART, YELLOWHAMMER, redstart_keys
from pytest import approx
from random_species import as_papers_print_it, random_species
from scipy import special, stats

from nestlib import (
    InputError,
    Species,
    compensation,
    load_species,
    mean_season,
    simulate_season,
    solve_season,
)
from nestlib.chi_squared import pooled_chi_squared
from nestlib.fecundity.phenology import female_states
from nestlib.fecundity.rules import netlogo_chance
from nestlib.papers.etterson_2011 import (
    continuous_fecundity,
    entropy_season,
    hen_success,
    scalar_model,
)

CURVES = {
    REDSTART: {"high": {1: 1, 171: 0}, "low": {1: 0.4434783, 202: 0}},
    YELLOWHAMMER: {"high": {1: 1, 190: 0}, "low": {1: 0.685, 226: 0}},
}


def bird(file, curve, **changes):
    return load_species(
        file, changes | ({"renesting.steps": CURVES[file][curve]} if curve != "empirical" else {})
    )


@pytest.mark.parametrize(
    "curve, expected, period",
    [
        (
            "empirical",
            [1.62170, 0.56986, 0.42285, 0.53285, 0.04407, 1.27716, 5.54355, 2.85827],
            66.869,
        ),
        ("high", [1.83070, 0.41885, 0.18666, 0.79602, 0.01727, 1.44175, 6.25800, 2.56773], 62.581),
        ("low", [1.50132, 0.60536, 0.55654, 0.38595, 0.05714, 1.18236, 5.13208, 2.90133], 68.641),
    ],
)
def test_redstart_reference_values(curve, expected, period):
    s = solve_season(bird(REDSTART, curve))
    found = [
        s.attempts.mean,
        s.attempts.sd,
        *s.attempts.shares[1:4],
        s.broods.mean,
        s.fecundity.mean,
        s.fecundity.sd,
    ]
    assert found == approx(expected, abs=1e-5)
    assert s.initiation_period == approx(period, abs=1e-3)
    assert s.nest_success == approx(0.993**34)


@pytest.mark.parametrize(
    "curve, expected",
    [
        ("empirical", [2.8672, 1.5016, 0.8641, 2.3743, 2.4526, 1.0929]),
        ("high", [2.7003, 1.4141, 0.8431, 2.1962, 2.2687, 1.0486]),
        ("low", [2.4446, 1.2802, 0.8109, 2.2192, 2.2924, 1.0543]),
    ],
)
def test_yellowhammer_reference_values(curve, expected):
    species = bird(YELLOWHAMMER, curve)
    seasons = map(solve_season, (species, species.scenarios["predator removal"]))
    assert [x for s in seasons for x in (s.attempts.mean, s.fecundity.mean, s.growth)] == approx(
        expected, abs=1e-4
    )


@pytest.mark.parametrize(
    "file, curve, expected",
    [
        (REDSTART, "empirical", [1.797, 1.618, 1.521]),
        (YELLOWHAMMER, "empirical", [2.975, 2.286, 1.928]),
        (REDSTART, "high", [2.071, 1.714, 1.520]),
        (YELLOWHAMMER, "high", [2.811, 2.125, 1.855]),
        (REDSTART, "low", [1.622, 1.523, 1.452]),
        (YELLOWHAMMER, "low", [2.540, 2.204, 2.011]),
    ],
)
def test_figure_4_reference_values(file, curve, expected):
    found = compensation(bird(file, curve, rules="white2023"), [0.1, 0.5, 1])
    assert found["attempts"].tolist() == approx(expected, abs=1e-3)


def test_netlogos_chance_is_safe_from_floating_point():
    assert netlogo_chance(np.arange(1001) / 1000) == approx(np.minimum(np.arange(1001) / 999, 1))
    assert netlogo_chance(1 - 0.999) == approx(1 / 999)  # a hair above 0.001


def test_closed_forms():
    s = 0.993**34
    three = solve_season(Species.check(redstart_keys(renesting=1, max_attempts=3)))
    assert three.broods.shares == approx(stats.binom.pmf(range(4), 3, s))
    until_one = solve_season(Species.check(redstart_keys(renesting=1, max_broods=1)))
    assert until_one.attempts.mean == approx(1 / s)
    halves = solve_season(Species.check(redstart_keys(renesting=0.5)))
    assert halves.attempts.shares[1:6] == approx(0.5 ** np.arange(1, 6))


@pytest.mark.parametrize(
    "solve", [solve_season, lambda species: simulate_season(species, females=10)]
)
def test_a_season_that_never_ends_is_refused(solve):
    with pytest.raises(InputError, match="never ends"):
        solve(Species.check(redstart_keys(renesting={"steps": {1: 0.9, 200: 1}})))


def assert_drawn_from(counts, shares):
    size = max(len(counts), len(shares))
    counts, shares = (np.pad(x, (0, size - len(x))) for x in (counts, shares))
    assert counts[shares == 0].sum() == 0
    assert not pooled_chi_squared(counts, shares).p_value < 1e-5


@pytest.mark.parametrize("rules", ["standard", "white2023"])
@pytest.mark.parametrize("seed", range(30))
def test_exact_and_simulated_agree(seed, rules):
    keys = random_species(seed, [0, 0.5, 1][seed % 3]) | {"rules": rules}
    species = Species.check(as_papers_print_it(keys, seed) if seed % 2 else keys)
    females = 400_000
    exact, simulated = solve_season(species), simulate_season(species, females=females, seed=seed)
    for name in ("attempts", "broods", "fecundity"):
        assert getattr(exact, name).shares.sum() == approx(1, abs=1e-9)
        assert_drawn_from(getattr(simulated, name).shares * females, getattr(exact, name).shares)
    for attempt in range(min(len(exact.first_eggs), 2)):
        assert_drawn_from(simulated.first_eggs[attempt] * females, exact.first_eggs[attempt])
    assert simulated.growth == approx(exact.growth, abs=0.015 * (exact.growth - 0.5))
    assert mean_season(species) == approx(
        (exact.attempts.mean, exact.broods.mean, exact.fecundity.mean, exact.growth)
    )


@pytest.mark.parametrize("seed", range(100, 112))
def test_exact_agrees_with_the_rules_followed_by_hand(seed):
    keys = random_species(seed, [0.5, 1][seed % 2])
    exact = solve_season(Species.check(keys))
    eggs, broods, young, recruits, _ = zip(*by_hand.females(keys, 8000, seed), strict=True)
    for counts, distribution in (
        (list(map(len, eggs)), exact.attempts),
        (broods, exact.broods),
        (young, exact.fecundity),
    ):
        assert_drawn_from(np.bincount(counts), distribution.shares)
    assert exact.growth == approx(0.5 + np.mean(recruits) / 2, abs=4 * stats.sem(recruits) / 2)


def test_a_seed_gives_one_result_on_any_number_of_threads():
    species, most, runs = load_species(REDSTART), numba.config.NUMBA_NUM_THREADS, []
    for threads in (1, most):
        numba.set_num_threads(threads)
        runs.append(simulate_season(species, females=500_001, seed=7))
    assert (
        runs[0].to_dict()
        == runs[1].to_dict()
        != simulate_season(species, females=500_001, seed=8).to_dict()
    )


def test_options_at_their_neutral_values_change_nothing():
    neutral = {
        "breeding_propensity": 1,
        "female_daily_survival": 1,
        "max_attempts": 50,
        "max_broods": 20,
        "parasitism": {
            "daily_risk": 0,
            "first_age": 0,
            "last_age": 5,
            "abandon": 0.5,
            "young_kept": 0.5,
        },
        "daily_survival": {"by_date": {100: 0.993, 200: 0.993}},
        "age_classes": {"a": {"share": 0.25}, "b": {"share": 0.75}},
    }
    found = solve_season(Species.check(redstart_keys(**neutral))).summary()
    assert found.drop("host_success").tolist() == approx(
        solve_season(load_species(REDSTART)).summary().tolist()
    )


def test_lambda_does_not_depend_on_where_young_are_counted():
    def season(**changes):
        return mean_season(load_species(YELLOWHAMMER, changes))

    fledged, hatched = season(), season(count_young_at="hatching")
    reared = season(**{"count_young_at": "independence", "brood.independence": 0.5})
    assert hatched.growth == approx(fledged.growth) == reared.growth
    assert reared.fecundity == approx(fledged.fecundity / 2)
    assert fledged.fecundity == approx(
        hatched.fecundity * special.expit(1.575) * special.expit(2.92) ** 12
    )


def test_states_account_for_every_female_and_every_nest_day():
    species = Species.check(
        redstart_keys(female_daily_survival=0.995, breeding_propensity=0.8, daily_survival=0.96)
    )
    states, season = female_states(species), solve_season(species)
    assert states.sum(axis=1).to_numpy() == approx(1, abs=1e-9)
    assert states["On eggs"].sum() == approx(
        season.attempts.mean * np.sum((0.96 * 0.995) ** np.arange(17)), rel=1e-3
    )
    finished = np.mean(
        [
            s[4] is not None
            for s in by_hand.females(
                redstart_keys(
                    female_daily_survival=0.995,
                    breeding_propensity=0.8,
                    daily_survival={"egg": 0.96, "nestling": 0.96},
                ),
                10_000,
                1,
            )
        ]
    )
    assert states["Finished"].iloc[-1] == approx(finished, abs=0.02)


def in_continuous_time(females, rng):
    """Broods per female of a bird whose nests have exponential lifetimes, with no clock at all."""
    day, broods = rng.uniform(99.5, 100.5, females), np.zeros(females)
    nesting = np.ones(females, dtype=bool)
    for _ in range(4):
        with_eggs, with_young = (rng.exponential(-1 / np.log(s), females) for s in (0.9, 0.97))
        life = np.minimum(np.where(with_eggs < 17, with_eggs, 17 + with_young), 34)
        broods += nesting & (life == 34)
        nesting &= (rng.random(females) < 0.8) & (day + life < 149.5) & (broods < 2)
        day += life + np.where(life == 34, 10, 2) + 1
    return broods


def test_continuous_time_agrees_with_exponential_lifetimes_and_not_with_the_chain():
    bird = Species.check(
        redstart_keys(
            first_egg_day={"mean": 100, "sd": 0},
            daily_survival={"egg": 0.9, "nestling": 0.97},
            build_days=1,
            wait_after_failure=2,
            brood={"young": 1},
            renesting={"steps": {1: 0.8, 150: 0}},
            max_attempts=4,
            max_broods=2,
        )
    )
    broods = in_continuous_time(4_000_000, np.random.default_rng(1))
    error = 3 * broods.std() / 2000
    assert continuous_fecundity(bird, 4) == approx(broods.mean(), abs=error)
    assert mean_season(bird).fecundity != approx(broods.mean(), abs=error)


def test_continuous_time_reaches_a_closed_form():
    # A female starts at a uniform time on day 100, and tries once more if she fails before day 110.
    keys = redstart_keys(
        first_egg_day={"mean": 100, "sd": 0},
        daily_survival=0.9,
        brood={"young": 1},
        renesting={"steps": {1: 1, 110: 0}},
        max_attempts=2,
    )
    second = 1 - (0.9**9 - 0.9**10) / -np.log(0.9)
    errors = [
        continuous_fecundity(Species.check(keys), m) / 0.9**34 - 1 - second for m in (8, 16, 32)
    ]
    assert errors[0] / errors[1] == approx(4, abs=0.05) and abs(errors[2]) < 1e-6


def test_scalar_models():
    assert hen_success(0.15) == approx(0.309, abs=0.0005)
    assert entropy_season(np.r_[0, np.ones(60)]) == approx(60)
    assert entropy_season(stats.norm.pdf(np.arange(-99, 99), scale=10)) == approx(
        10 * np.sqrt(2 * np.pi * np.e)
    )
    certain = Species.check(redstart_keys(daily_survival=1, build_days=6, brood={"young": 3}))
    assert scalar_model(certain, season_days=100).fecundity == approx(3 * 100 / (34 + 10 + 6))
