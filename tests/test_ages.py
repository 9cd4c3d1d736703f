"""Age classes as a matrix, against numpy's eigenvalues and a simulation of single birds."""

import numpy as np
import pytest
from conftest import redstart_keys, write
from pytest import approx

import nestlib
from nestlib import InputError, Species, mean_season, solve_season
from nestlib.analysis.species_methods import species_methods
from nestlib.fecundity.phenology import female_states
from nestlib.population.uncertainty import draw_new_years

FIRST_YEAR, IMMATURE, BROOD = 0.4, 0.8, 5
# For each class: the age at which it begins, its nest success, and its survival.
LIVES = {
    "two ages": [(1, 0.3, 0.4), (2, 0.6, 0.6)],
    "three ages": [(1, 0.2, 0.35), (2, 0.8, 0.7), (3, 0.5, 0.5)],
    "two ages, late": [(3, 0.3, 0.6), (4, 0.6, 0.8)],
    "three ages, late, with a gap": [(2, 0.2, 0.5), (3, 0.8, 0.85), (6, 0.4, 0.55)],
}
each_life = pytest.mark.parametrize("life", LIVES.values(), ids=LIVES)


def keys_of(classes, **population):
    """A bird with one nest a year, which raises five young or none."""
    rates = {"adult_survival": 0.6, "first_year_survival": FIRST_YEAR} | population
    keys = redstart_keys(max_attempts=1, nest_success=0.6, brood={"young": BROOD}, population=rates)
    del keys["daily_survival"]
    return keys | {"age_classes": classes}


def bird(life, **population):
    """The classes are listed oldest first, since their order must not matter."""
    classes = {
        f"from {age}": {"age": age, "nest_success": success, "population": {"adult_survival": own}}
        for age, success, own in reversed(life)
    }
    if life[0][0] > 1:
        population |= {"first_breeding_age": life[0][0], "immature_survival": IMMATURE}
    return Species.check(keys_of(classes, **population))


def by_age(life, ages):
    """Nest success and survival at each age from 1."""
    success, survival = np.zeros(ages), np.full(ages, IMMATURE)
    for age, own_success, own_survival in life:
        success[age - 1 :] = own_success
        survival[age - 1 :] = own_survival
    return success, survival


def leslie(life, ages=10):
    success, survival = by_age(life, ages)
    matrix = np.diag(survival[:-1], -1)
    matrix[-1, -1] = survival[-1]
    matrix[0] += success * BROOD / 2 * FIRST_YEAR
    return matrix


def dominant(matrix):
    values, vectors = np.linalg.eig(matrix)
    vector = abs(vectors[:, values.real.argmax()])
    return values.real.max(), vector / vector.sum()


def test_the_worked_example(command, tmp_path):
    yearling = {"age": 1, "nest_success": 0.3, "population": {"adult_survival": 0.4}}
    keys = keys_of({"yearling": yearling, "older": {"age": 2}})
    found = command("season", write(tmp_path / "bird.yaml", keys), "--json")
    assert found["lambda"] == approx(0.962348, abs=1e-6)
    assert found["age_shares"] == approx({"yearling": 0.4753, "older": 0.5247}, abs=5e-5)
    assert found["fecundity"]["mean"] == approx(2.28704, abs=1e-5)


@each_life
def test_lambda_shares_and_generation_time(life):
    matrix = leslie(life, ages=200)
    growth, stable = dominant(matrix)
    shares = np.add.reduceat(stable, [age - 1 for age, _, _ in life])
    shares /= shares.sum()
    species = bird(life)
    season = solve_season(species)
    assert [season.growth, mean_season(species).growth] == approx([growth] * 2)
    assert [season.age_shares[f"from {age}"] for age, _, _ in life] == approx(shares)
    assert season.fecundity.mean == approx(BROOD * shares @ [own for _, own, _ in life])
    mothers = matrix[0] * stable
    assert season.generation_time == approx(np.average(np.arange(1, 201), weights=mothers))
    assert female_states(species).sum(axis=1).to_numpy() == approx(1)


@each_life
def test_elasticities_are_those_of_the_eigenvectors(life):
    matrix, immature_years = leslie(life), life[0][0] - 1
    growth, right = dominant(matrix)
    _, left = dominant(matrix.T)
    expected = matrix * np.outer(left, right) / (left @ right) / growth
    table = nestlib.elasticities(bird(life))["lambda"]
    assert table["brood.young"] == approx(expected[0].sum(), rel=1e-4)
    assert table["population.adult_survival"] == approx(
        expected[1:, immature_years:].sum(), rel=1e-4
    )
    if immature_years:
        immature = expected[1:, :immature_years].sum()
        assert table["population.immature_survival"] == approx(immature, rel=1e-4)
        later, _ = dominant(leslie([(age + 1, *rates) for age, *rates in life]))
        assert table["population.first_breeding_age"] == approx((later / growth - 1) * life[0][0])


@each_life
def test_break_even_and_compensation_have_their_own_shares(life):
    def growth_at(success):
        return dominant(leslie([(age, success, survival) for age, _, survival in life]))[0]

    assert growth_at(nestlib.break_even(bird(life))) == approx(1)
    levels = [0, 0.1, 0.9]
    found = nestlib.compensation(bird(life), levels)["growth"]
    assert found.tolist() == approx([growth_at(level) for level in levels])


def test_each_draw_has_its_own_shares():
    species = bird(LIVES["two ages"], first_year_survival={"value": FIRST_YEAR, "se": 0.08})
    draws = nestlib.draw_seasons(species, draws=100)
    assert draws.fecundity.std() > 0.02  # First-year survival reaches it only through the shares.
    first_year = 2 * draws.totals.daughters / draws.fecundity
    for rate, growth, young in zip(first_year, draws.growth, draws.fecundity, strict=True):
        expected, stable = dominant(np.array([[0.75 * rate, 1.5 * rate], [0.4, 0.6]]))
        assert (growth, young) == approx((expected, stable @ [1.5, 3]))


def test_a_new_years_luck_does_not_change_its_ages():
    species = bird(LIVES["two ages"], first_year_survival={"value": FIRST_YEAR, "year_sd": 0.15})
    assert draw_new_years(species, 100, seed=1).fecundity == approx(2.28704, abs=1e-5)


@each_life
def test_the_simulated_season_agrees(life):
    species = bird(life).replace(max_attempts=3)
    exact = solve_season(species)
    simulated = nestlib.simulate_season(species, females=400_000)
    assert simulated.fecundity.mean == approx(exact.fecundity.mean, abs=0.025)
    assert simulated.attempts.shares == approx(exact.attempts.shares, abs=0.004)
    assert simulated.growth == approx(exact.growth, abs=0.005)


@each_life
def test_a_large_population_grows_by_lambda(life):
    growth, _ = dominant(leslie(life))
    median = nestlib.project_population(bird(life)).table()["median"]
    assert median.to_numpy() == approx(growth ** np.arange(26))


def single_birds(life, females, years, young_sd, runs):
    """Breeders[year, run]. Each bird has an age, and her own luck."""
    rng = np.random.default_rng(5)
    success, survival = by_age(life, 10 + years)
    first = life[0][0] - 1
    _, stable = dominant(leslie(life, ages=life[-1][0]))
    start = np.rint(females * stable / stable[first:].sum()).astype(int)
    age = np.tile(np.repeat(np.arange(len(start)), start), runs)
    run = np.repeat(np.arange(runs), start.sum())
    shape = FIRST_YEAR * (1 - FIRST_YEAR) / young_sd**2 - 1
    sizes = [np.bincount(run[age >= first], minlength=runs)]
    for _ in range(years):
        first_year = rng.beta(FIRST_YEAR * shape, (1 - FIRST_YEAR) * shape, runs)
        fledged = BROOD * (rng.random(len(age)) < success[age])
        daughters = np.repeat(run, rng.binomial(fledged, first_year[run] / 2))
        lives = rng.random(len(age)) < survival[age]
        age = np.append(age[lives] + 1, np.zeros_like(daughters))
        run = np.append(run[lives], daughters)
        sizes.append(np.bincount(run[age >= first], minlength=runs))
    return np.array(sizes)


@each_life
@pytest.mark.parametrize("year_sd", [0.001, 0.15])
def test_the_projection_agrees_with_single_birds(life, year_sd):
    first_year = {"value": FIRST_YEAR, "year_sd": year_sd}
    species = bird(life, females=20, years=12, first_year_survival=first_year)
    ours = nestlib.project_population(species).sizes
    theirs = single_birds(life, 20, 12, year_sd, runs=10_000)
    assert set(ours[0]) == set(theirs[0]) == {20}
    assert ours.mean(axis=1) == approx(theirs.mean(axis=1), rel=0.04)
    assert ours.std(axis=1) == approx(theirs.std(axis=1), rel=0.06)
    assert np.mean(ours[-1] <= 10) == approx(np.mean(theirs[-1] <= 10), abs=0.025)


@each_life
def test_stochastic_lambda_is_that_of_a_product_of_matrices(life):
    rng, matrix = np.random.default_rng(2), leslie(life)
    now, log_growth = np.ones((10, 2000)), []
    for first_year in rng.beta(2, 3, (300, 2000)):  # Its mean is 0.4, and its sd is 0.2.
        now = matrix @ (now / now.sum(axis=0))
        now[0] *= first_year / FIRST_YEAR
        log_growth.append(np.log(now.sum(axis=0)))
    species = bird(life, first_year_survival={"value": FIRST_YEAR, "year_sd": 0.2})
    found = nestlib.project_population(species).stochastic_lambda
    assert found == approx(np.exp(np.mean(log_growth[50:])), abs=0.0015)


def test_no_female_reaches_the_last_class():
    season = solve_season(bird([(1, 0.9, 0), (2, 0.6, 0.6)]))
    assert season.growth == approx(0.9)
    assert season.age_shares == approx({"from 1": 1, "from 2": 0}, abs=1e-9)


def with_shares(young, old):
    own = {"share": 0.2, "nest_success": 0.3, "population": {"adult_survival": 0.4}}
    return nestlib.analyse_species(Species.check(keys_of({old: {"share": 0.8}, young: own})))


def test_fixed_shares_keep_their_lambda_and_are_warned_of():
    def warned(result):
        (text,) = (notice.text for notice in result.notices if notice.code == "fixed-shares")
        return text

    result = with_shares("yearling", "older")
    assert result.season.growth == approx(0.2 * 0.7 + 0.8 * 1.2)
    assert result.season.age_shares == {"yearling": 0.2, "older": 0.8}
    assert '"older" from age 2, lambda would be 0.96, against 1.10 now' in warned(result)
    assert "would be" not in warned(with_shares("edge", "wood"))


def test_methods_say_how_the_classes_were_combined():
    by_ages = species_methods(nestlib.analyse_species(bird(LIVES["two ages"])))[-1]
    by_shares = species_methods(with_shares("yearling", "older"))[-1]
    assert "stable age" in by_ages and "fixed shares" not in by_ages
    assert "fixed shares" in by_shares and "stable age" not in by_shares


@pytest.mark.parametrize(
    ("first", "second", "population", "message"),
    [
        ({"age": 1}, {"share": 0.5}, {}, "Do not mix them"),
        ({"age": 1}, {}, {}, "give every class an age"),
        ({"age": 1, "share": 0.5}, {"age": 2, "share": 0.5}, {}, "Do not mix them"),
        ({"age": 1}, {"age": 1}, {}, "two classes have age 1"),
        ({"age": 2}, {"age": 3}, {}, "has age 2, but females first breed at age 1"),
        ({"age": 1}, {"age": 2}, {"first_breeding_age": 2}, "first breed at age 2"),
        ({"age": 1}, {"age": 2}, None, "population: is needed"),
        (
            {"age": 2, "population": {"adult_survival": 0.4}},
            {"age": 3},
            {"first_breeding_age": 2},
            "immature_survival: is needed",
        ),
    ],
)
def test_mistakes_in_ages(first, second, population, message):
    keys = keys_of({"a": first, "b": second}, **population or {})
    if population is None:
        del keys["population"]
    with pytest.raises(InputError, match=message):
        Species.check(keys)
