"""The year of a date: a season is read alike wherever in the year it lies."""

import numpy as np
import pytest
from pytest import approx
from test_species_invariants import BIRD

from nestlib import Species, solve_season
from nestlib.dates import name_day
from nestlib.parameters.dated_tables import read_curve, read_dates

FIRST_EGGS = range(3, 366, 19)


def day_of_the_year(day):
    return (day - 1) % 365 + 1


@pytest.mark.parametrize("offsets", [(-20, 30, 70), (-10, 310), (15, 50), (-45, -5)])
@pytest.mark.parametrize("mean", FIRST_EGGS)
def test_a_table_of_dates_keeps_its_place_beside_the_first_eggs(mean, offsets, tmp_path):
    steps = {mean + offset: 1 / (i + 1) for i, offset in enumerate(offsets)}
    keys = {
        "first_egg_day": {"mean": name_day(mean), "sd": 5},
        "renesting": {"steps": {name_day(day): chance for day, chance in steps.items()}},
    }
    assert list(Species.check(BIRD | keys).renesting.steps) == list(steps)
    ways = [name_day, int]
    if day_of_the_year(max(steps)) < day_of_the_year(min(steps)):
        ways.append(day_of_the_year)
    for written in ways:
        rows = [f"{written(day)},{chance}\n" for day, chance in steps.items()]
        (tmp_path / "curve.csv").write_text("day,probability\n" + "".join(rows))
        assert read_curve(tmp_path / "curve.csv", None, mean) == approx(steps)


@pytest.mark.parametrize("mean", FIRST_EGGS)
def test_a_sample_of_dates_keeps_its_place_beside_the_first_eggs(mean, tmp_path):
    days = mean + np.random.default_rng(mean).integers(-40, 220, 60)
    (tmp_path / "eggs.csv").write_text("\n".join(["date", *map(name_day, days.tolist())]))
    assert read_dates(tmp_path / "eggs.csv", None, mean).tolist() == days.tolist()


@pytest.mark.parametrize("mean", [130, 340, 360])
def test_females_that_start_after_the_last_egg_day_nest_once(mean):
    keys = {
        "first_egg_day": {"mean": name_day(mean), "sd": 2},
        "renesting": {"last_egg_day": name_day(mean + 20)},
        "scenarios": {"late": {"first_egg_day": {"mean": name_day(mean + 30)}}},
    }
    late = Species.check(BIRD | keys).scenarios["late"]
    assert solve_season(late).attempts.mean == approx(1)


def test_a_scenario_in_another_season_places_its_dates_again():
    keys = {
        "first_egg_day": {"mean": "15 January", "sd": 5},
        "renesting": {"last_egg_day": "1 December"},
        "scenarios": {"autumn": {"first_egg_day": {"mean": "1 October"}}},
    }
    autumn = Species.check(BIRD | keys).scenarios["autumn"]
    assert autumn.renesting.last_egg_day - autumn.first_egg_day.mean == 61
