"""Life histories other than a songbird's, and inputs as papers print them."""

import numpy as np
import pytest
import yaml
from conftest import ROOT, redstart_keys, write
from noticing import codes, remedy_of, text_of
from pytest import approx
from random_species import random_species

import nestlib
from nestlib import InputError, Species, load_species, mean_season, solve_season
from nestlib.analysis.progress import progress
from nestlib.dates import name_day
from nestlib.forms.species_explorer import SpeciesExplorer

ALBATROSS = ROOT / "params/species/black_browed_albatross.yaml"
TROPICAL = {
    "first_egg_day": {"mean": "15 January", "sd": 10}, "build_days": 7, "egg_days": 14,
    "nestling_days": 18, "wait_after_failure": 14, "wait_after_success": 35,
    "daily_survival": 0.955, "brood": {"young": 1.7},
    "renesting": {"steps": {"1 January": 1, "1 December": 0}},
}  # fmt: skip
FROM_HATCHING = redstart_keys(
    renesting=0,
    brood={"clutch": 4, "hatch": 0.9, "fledge": 0.9},
    daily_survival={"egg": 0.97, "nestling": {"value": 0.95, "se": 0.005}},
    population={"adult_survival": 0.6, "first_year_survival": 0.3, "first_year_from": "hatching"},
    scenarios={"protected": {"daily_survival": {"nestling": 0.99}}, "same": {}},
)


def bird(**changes):
    keys = redstart_keys(**changes)
    if "nest_success" in changes and "daily_survival" not in changes:
        del keys["daily_survival"]
    return Species.check(keys)


def warnings(species):
    return nestlib.analyse_species(species).warnings()


def test_the_albatross(command):
    found = command("season", ALBATROSS, "--json")
    assert found["lambda"] == approx(0.97867, abs=5e-6)
    assert "guessed" in codes(found["notices"])
    early = command("season", ALBATROSS, "--json", "--set", "population.first_breeding_age=null")
    assert early["lambda"] == approx(1.173, abs=5e-4)
    assert "first-breeding-age" in codes(early["notices"])


@pytest.mark.parametrize("age", [1, 2, 5, 12])
def test_lambda_and_generation_time_are_a_leslie_matrixs(age):
    """Two classes of female, pooled before the matrix is made. It has an age to each row."""
    population = {"adult_survival": 0.85, "first_year_survival": 0.5, "immature_survival": 0.8}
    classes = {"a": {"share": 0.3, "brood": {"young": 0.3}}, "b": {"share": 0.7}}
    species = bird(population=population | {"first_breeding_age": age}, age_classes=classes)
    season, ages = solve_season(species), np.arange(1, 301)
    leslie = np.diag(np.where(ages < age, 0.8, 0.85)[:-1], -1)
    leslie[0] = (ages >= age) * season.fecundity.mean / 2 * 0.5
    values, vectors = np.linalg.eig(leslie)
    mothers = leslie[0] * abs(vectors[:, values.real.argmax()])
    assert season.growth == approx(values.real.max()) == mean_season(species).growth
    assert season.generation_time == approx(ages @ mothers / mothers.sum())
    assert nestlib.draw_seasons(species, draws=100).growth == approx(season.growth)


def test_a_long_lived_birds_sensitivities():
    albatross = load_species(ALBATROSS)
    table, time = (
        nestlib.stage_elasticities(albatross)["lambda"],
        solve_season(albatross).generation_time,
    )
    assert table["brood.young"] == approx(1 / time, rel=1e-4)
    assert table.index[0] == "population.adult_survival"
    survivals = [f"population.{stage}_survival" for stage in ("adult", "immature", "first_year")]
    assert table[survivals].sum() == approx(1, rel=1e-4)
    safer = load_species(ALBATROSS, {"population.adult_survival": 0.94})
    assert nestlib.break_even(safer) == approx(0.06 / 0.843**10 * 2 / 0.818)


def test_daily_rates_are_ranked_over_their_whole_stage():
    table = nestlib.stage_elasticities(
        bird(
            renesting=0,
            female_daily_survival=0.997,
            daily_survival={"egg": 0.9999, "nestling": 0.9999},
        )
    )
    for name in ("nests to hatching", "nests from hatching"):
        assert table.loc[f"survival of {name}", "fecundity"] == approx(1, rel=1e-4)
    assert table.loc["female survival while breeding", "fecundity"] == approx(1, rel=0.01)
    duck = nestlib.stage_elasticities(load_species(ROOT / "params/species/made_up_duck.yaml"))
    assert duck.index[0] == "population.adult_survival"


def test_a_long_season_keeps_its_renesting():
    assert mean_season(Species.check(TROPICAL))[:3:2] == approx((8.63507, 3.36374), abs=1e-5)


def test_a_bird_that_breeds_all_year_gets_a_years_nests():
    species, s = Species.check(TROPICAL | {"renesting": 1}), 0.955
    cycle = sum(s**age for age in range(32)) + 7 + 14 + (35 - 14) * s**32
    assert mean_season(species).attempts == approx(365 / cycle, rel=0.003)
    assert "per year" in text_of("no-end-of-season", warnings(species))


def shifted(part, days, written):
    def move(day):
        return name_day(day + days) if written else day + days

    if not isinstance(part, dict):
        return part
    moved = {}
    for key, value in part.items():
        if key in ("steps", "by_date", "first_eggs"):
            value = {move(day): rate for day, rate in value.items()}
        elif key in ("mean", "midpoint", "last_egg_day", "last_day", "day"):
            value = move(round(value))
        moved[key] = shifted(value, days, written)
    return moved


@pytest.mark.parametrize("seed", range(40))
def test_moving_every_date_changes_nothing(seed):
    keys = random_species(seed, 0.7)
    start = round(keys["first_egg_day"]["mean"])
    if seed % 2:  # A season of nearly a year.
        keys["renesting"] = {"steps": {start + seed - 20: 0.9, start + 300 + seed: 0}}
        keys["daily_survival"]["egg"] = {"by_date": {start - 10: 0.99, start + 330: 0.93}}
    keys["observed"] = {"first_eggs": {start: 3, start + 320: 1}, "last_day": start + 330}
    before = solve_season(Species.check(shifted(keys, 0, False))).summary()
    for days in [364 - start, *np.random.default_rng(seed).integers(-300, 400, 2).tolist()]:
        for written in (False, True):
            species = Species.check(shifted(keys, days, written))
            assert solve_season(species).summary().to_dict() == approx(before.to_dict(), abs=1e-7)
            assert species.observed.last_day - species.first_egg_day.mean == 330


def test_files_of_dates_follow_a_long_season(here):
    (here / "curve.csv").write_text("day,probability\n1 January,1\n1 December,0\n")
    (here / "eggs.csv").write_text("\n".join(["first_egg", *map(name_day, range(5, 345, 3))]))
    keys = TROPICAL | {
        "renesting": {"file": "curve.csv"},
        "observed": {"first_egg_dates": "eggs.csv"},
    }
    species = load_species(write(here / "bird.yaml", keys))
    assert mean_season(species).attempts == approx(8.63507, abs=1e-5)
    assert min(species.observed.first_eggs) == 5


def test_protecting_nestlings_raises_lambda_when_survival_is_from_hatching():
    species = Species.check(FROM_HATCHING)
    before, after = (
        mean_season(kind).growth - 0.6 for kind in (species, species.scenarios["protected"])
    )
    assert before == approx(0.97**17 * 3.6 * 0.3 / 2)
    assert after == approx(before * (0.99 / 0.95) ** 17)
    assert nestlib.stage_elasticities(species)["lambda"]["survival of nests from hatching"] > 0.3
    table = nestlib.compare_scenarios(species.model_copy(update={"draws": 100}))
    assert table.loc[("protected", "lambda"), "difference_low"] > 0
    assert table.loc[("same", "lambda"), ["difference_low", "difference_high"]].tolist() == approx(
        [0, 0]
    )


@pytest.mark.parametrize("adult", np.arange(0.3, 0.85, 0.05).tolist())
@pytest.mark.parametrize("rates", [(0.9, 1), (1, 0.9)])
def test_break_even_agrees_with_the_verdict(adult, rates):
    species = bird(
        daily_survival=dict(zip(("egg", "nestling"), rates, strict=True)),
        population={"adult_survival": adult, "first_year_survival": 0.6},
    )
    season = solve_season(species)
    assert (season.nest_success >= nestlib.break_even(species)) == (season.growth >= 1)


def test_survival_from_hatching_has_no_sliders_for_the_deaths_that_it_includes(here):
    explorer = SpeciesExplorer(write(here / "bird.yaml", FROM_HATCHING))
    assert [key for key in explorer.controls if "daily_survival" in key] == ["daily_survival.egg"]
    assert "Change it in a scenario" in explorer.render()[1]


def test_nests_that_fledge_only_a_parasite_are_told_apart():
    parasite = {"daily_risk": 0.1, "first_age": 0, "last_age": 4, "abandon": 0, "young_kept": 0}
    species = bird(parasitism=parasite)
    for season in (solve_season(species), nestlib.simulate_season(species, females=10)):
        assert season.host_success == approx(0.993**34 * 0.9**5)


@pytest.mark.parametrize("given", [0.35, {"egg": 0.7, "nestling": 0.5}])
def test_nest_success_comes_back_as_typed(given):
    species = bird(nest_success=given, egg_days=12.5, nestling_days=10.4)
    assert solve_season(species).nest_success == approx(0.35)


def test_nest_successes_error_reaches_the_interval():
    species = bird(nest_success={"value": 0.35, "se": 0.04}, renesting=0, brood={"young": 2})
    assert nestlib.draw_seasons(species).fecundity.std() == approx(0.08, rel=0.05)


def test_a_fraction_of_a_day_counts():
    season = solve_season(bird(daily_survival=0.95, egg_days=12.5, nestling_days=10.4))
    assert season.nest_success == approx(0.95**22.9)
    halves = bird(
        egg_days=12.5, nestling_days=10.5, wait_after_success=6.5, build_days=3.5
    ).whole_days
    assert halves.nest + halves.wait[1] + halves.build[0] == 33


def test_a_scenario_may_give_survival_the_other_way():
    scenarios = {
        "daily": {"daily_survival": 0.99},
        "one stage": {"daily_survival": {"egg": 1}},
        "no risk": {"daily_survival": {"risk_multiplier": 0}},
    }
    species = bird(nest_success={"egg": 0.7, "nestling": 0.5}, scenarios=scenarios)
    found = [solve_season(kind).nest_success for kind in species.scenarios.values()]
    assert found == approx([0.99**34, 0.5, 1])
    other = load_species(ROOT / "params/species/yellowhammer.yaml", {"nest_success": 0.4})
    assert solve_season(other).nest_success == approx(0.4)


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"nest_success": 0.4, "daily_survival": 0.9}, "not the two together"),
        ({"nest_success": 0.4, "daily_survival": {"egg": 0.9}}, "given twice"),
        ({"nest_success": {"egg": 0.4}, "daily_survival": {}}, "nest_success.nestling: this key"),
        ({"nest_success": 35}, "from 0 to 1"),
        ({"events": {"hay": {"day": "6 June"}}}, "events.hay.nests_lost: this key is missing"),
    ],
)
def test_survival_is_given_once(changes, message, here):
    (here / "bird.yaml").write_text(yaml.safe_dump(redstart_keys(**changes)))
    with pytest.raises(InputError, match=message):
        load_species(here / "bird.yaml")


def test_no_renest_begins_after_the_last_egg_day():
    season = solve_season(bird(renesting={"last_egg_day": "20 July"}, daily_survival=0.95))
    assert season.days[season.first_eggs[1:].any(axis=0)].max() == 201


def test_an_event_costs_only_the_nests_that_it_finds():
    species = bird(
        renesting=0,
        first_egg_day={"mean": 130, "sd": 0},
        events={"hay": {"day": 140, "nests_lost": 0.9}},
        scenarios={"no cut": {"events": {"hay": None}}},
    )
    assert mean_season(species).broods == approx(
        0.1 * mean_season(species.scenarios["no cut"]).broods
    )
    costs = nestlib.event_costs(species)["hay"]
    assert costs[[129, 130, 163, 164]].tolist() == approx([0, 90, 90, 0])


def test_only_long_work_shows_progress(capsys):
    for seconds in (0.01, 2):
        step = progress(50, iter(np.arange(51) * seconds).__next__)
        for _ in range(50):
            step()
        assert ("4% done, about 96 seconds" in capsys.readouterr().err) == (seconds == 2)


def test_an_all_year_birds_dated_inputs_come_round():
    keys = TROPICAL | {"renesting": 1, "brood": {"young": {"by_date": {1: 1, 182: 3, 365: 1}}}}
    young = [
        mean_season(Species.check(keys | {"first_egg_day": {"mean": day, "sd": 10}})).fecundity
        for day in (5, 130, 280)
    ]
    assert young == approx([mean_season(Species.check(keys)).broods * 2] * 3, rel=0.02)


def test_dates_that_may_be_a_year_out_are_pointed_to():
    last_egg = bird(renesting={"last_egg_day": "20 April"})
    assert "110" in remedy_of("year-in-doubt", warnings(last_egg))
    table = bird(daily_survival={"by_date": {335: 0.99, 60: 0.98}})
    assert "425" in remedy_of("year-in-doubt", warnings(table))


def test_a_scenarios_nest_success_is_not_multiplied():
    halved = {"both": 0.95, "risk_multiplier": 0.5}
    species = bird(daily_survival=halved, scenarios={"typed": {"nest_success": 0.4}})
    assert solve_season(species.scenarios["typed"]).nest_success == approx(0.4)


def test_an_endless_season_with_a_limit_is_not_told_to_set_one():
    keys = redstart_keys(renesting={"steps": {1: 0.99, 150: 1}}, max_attempts=100)
    with pytest.raises(nestlib.InputError, match="End the curve") as error:
        nestlib.mean_season(nestlib.Species.check(keys))
    assert "max_attempts" not in str(error.value)
