"""From one table of nests to a species file, with no editing."""

import pytest
from conftest import CASES, FIELD_DATA, needs_field_data
from pytest import approx
from ringed_study import recovered, ringed_study

from nestlib import load_species


@pytest.mark.parametrize("search, named", [(1, 1), (0.15, 0.3)])
def test_a_ringed_populations_fecundity_is_recovered(search, named, here):
    table, truth = ringed_study(1500, 1, search, named)
    assert recovered(table) == approx(truth, rel=0.05)
    bird = load_species("bird.yaml")
    assert bird.guessed == ["population"]
    assert (bird.egg_days, bird.nestling_days) == approx((14, 12), abs=0.2)
    assert (bird.wait_after_failure, bird.wait_after_success) == approx((8, 16), abs=1)
    assert any("biased sample" in text for text in bird.remarks) == (named < 1)


def test_without_females_the_timing_is_marked_as_guessed(here, command):
    ringed_study(200, 2)[0].drop(columns=["female", "hatch_date"]).to_csv("nests.csv", index=False)
    command("new", "bird", "--from", "nests.csv")
    warning = command("season", "bird.yaml", "--json", "--set", "draws=100")["warnings"][0]
    assert all(key in warning for key in ("first_egg_day", "renesting", "egg_days", "population"))
    assert "brood" not in warning and load_species("bird.yaml").nest_days == approx(26, abs=0.3)


@pytest.mark.parametrize(
    "name", ["summary", "visits", "visits_over_new_year", "intervals_fate_1_survived"]
)
def test_any_layout_gives_a_file_that_runs(name, here, command):
    command(
        "new",
        "bird",
        "--from",
        CASES / f"{name}.csv",
        *["--survived", "1"] * ("interv" in name),
        *["--failed", "1"] * ("summ" in name),
    )
    assert "renesting" in load_species("bird.yaml").guessed


@needs_field_data
def test_the_plover_table(here, command):
    table = FIELD_DATA / "snowy_plover.csv"
    words = ["--failed", "Unhatched", "--unknown", "Other", "--skip-invalid"]
    command("new", "plover", "--from", table, *words)
    found = command("season", "plover.yaml", "--json", "--set", "draws=100")
    assert any("62% of the" in text and "17% of the" in text for text in found["warnings"])
    assert 1 < found["attempts"]["mean"] < 2 and load_species("plover.yaml").nestling_days == 0


def test_a_label_in_small_letters_is_the_same_female(here):
    table, _ = ringed_study(90, 3)
    careless = table.assign(
        female=table["female"].mask(table.index % 3 == 0, table["female"].str.lower())
    )
    assert recovered(careless) == recovered(table)
