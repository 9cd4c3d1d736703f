"""From one table of nests to a species file, with no editing."""

import contextlib

import numpy as np
import pandas as pd
import pytest
from conftest import CASES, FIELD_DATA, needs_field_data
from hypothesis import given, settings
from hypothesis import strategies as st
from made_up import box_checks
from noticing import codes, text_of
from pytest import approx
from ringed_study import measured as measured_species
from ringed_study import recovered, ringed_study

from nestlib import InputError, analyse_species, load_species
from nestlib.classroom.made_up_study import simulate_visits
from nestlib.parameters.measuring.between_years import measured


@pytest.mark.slow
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
    found = command("season", "bird.yaml", "--json", "--set", "draws=100")
    warning = text_of("guessed", found["notices"])
    assert all(name in warning for name in ("first eggs", "re-nesting", "first egg to hatching"))
    assert "population" not in warning  # Its example values are not switched on.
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


@pytest.mark.slow
@needs_field_data
def test_the_plover_table(here, command):
    table = FIELD_DATA / "snowy_plover.csv"
    words = ["--failed", "Unhatched", "--unknown", "Other", "--skip-invalid"]
    command("new", "plover", "--from", table, *words)
    found = command("season", "plover.yaml", "--json", "--set", "draws=100")
    remarks = text_of("remark", found["notices"])
    assert "62% of the" in remarks and "17% of the" in remarks
    assert 1 < found["attempts"]["mean"] < 2 and load_species("plover.yaml").nestling_days == 0


@pytest.mark.slow
def test_a_label_in_small_letters_is_the_same_female(here):
    table, _ = ringed_study(90, 3)
    careless = table.assign(
        female=table["female"].mask(table.index % 3 == 0, table["female"].str.lower())
    )
    assert recovered(careless) == recovered(table)


POPULATIONS = CASES / "studies" / "populations"


def season_from(command, table, *words):
    printed = command("new", "bird", "--from", table, *words)
    return printed, command("season", "bird.yaml", "--json", "--set", "draws=300")


def comments(folder):
    lines = (folder / "bird.yaml").read_text("utf-8").splitlines()
    return " ".join(line.removeprefix("# ") for line in lines if line.startswith("#"))


@pytest.mark.slow
def test_a_clean_table_gets_no_warning(here):
    assert analyse_species(measured_species(ringed_study(200, 2)[0])).warnings() == []


@pytest.mark.slow
def test_the_year_of_a_curve_that_we_fitted_is_not_doubted(here):
    """Only the earliest failures are replaced, so the midpoint is before the mean first egg."""
    table = ringed_study(400, 1, search=1)[0].sort_values("first_egg")
    before = table.groupby([table["first_egg"].dt.year, "female"])["end"].shift()
    bird = measured_species(table[~(before.dt.dayofyear > 124)])
    assert bird.renesting.after_failure.logistic.midpoint < bird.first_egg_day.mean
    assert "year-in-doubt" not in codes(analyse_species(bird.replace(draws=100)).notices)


def test_variation_in_brood_size_is_measured_net_of_sampling_error():
    rng = np.random.default_rng(1)
    year = pd.Series(np.arange(400).repeat(5))
    found = measured(pd.Series(rng.normal(rng.normal(4, 0.5, 400)[year], 2)), year)
    assert found["year_sd"] == approx(0.5, abs=0.12) and found["years"] == 400
    assert found["se"] == approx(np.sqrt((0.5**2 + 2**2 / 5) / 400), rel=0.1)
    assert "year_sd" not in measured(pd.Series(rng.normal(4, 2, 20)), year[:20])


@pytest.mark.slow
def test_a_study_of_eight_years_gives_a_range_that_holds_them(here, command):
    table = pd.read_csv(POPULATIONS / "broods_vary_by_year.csv")
    _, found = season_from(command, POPULATIONS / "broods_vary_by_year.csv")
    young = table.groupby(["year", "female"])["young"].sum()
    yearly, year = young.groupby("year").mean(), found["years"]["fecundity"]
    assert year["low"] < yearly.min() < found["intervals"]["fecundity"][0]
    assert year["high"] > yearly.max() and year["sd"] == approx(yearly.std(), rel=0.5)
    bird = load_species("bird.yaml")
    assert bird.observed.young.point == approx(young.mean(), abs=1e-4)
    assert bird.brood.sizes == table["young"][table["young"] > 0].value_counts().to_dict()


@pytest.mark.slow
def test_years_that_are_good_in_every_way_vary_as_much_as_the_count(here):
    years = [(0.3 * good, 0.6 + 0.1 * good, -6 * good) for good in np.linspace(-1.6, 1.6, 9)]
    table = ringed_study(9 * 60, 1, search=1, years=years)[0]
    young = table.groupby([table["first_egg"].dt.year, "female"])["young"].sum()
    yearly = young.groupby(level=0).mean()
    bird = measured_species(table).replace(draws=400)
    widened, plain = (analyse_species(own) for own in (bird, bird.replace(year_factor=None)))
    assert widened.season.fecundity.mean == plain.season.fecundity.mean
    assert plain.new_years.fecundity.std() < yearly.std() < widened.new_years.fecundity.std()
    assert "count-disagrees" not in codes(widened.notices)
    ((_, advised),) = next(n for n in plain.notices if n.code == "count-disagrees").options
    assert advised["year_sd"] == approx(bird.year_factor.year_sd, rel=0.1)


@pytest.mark.slow
def test_females_whose_nests_overlap_are_kept_and_the_model_is_held_to_the_count(here, command):
    printed, found = season_from(command, POPULATIONS / "overlapping_nests.csv")
    assert "but 4.07 were counted directly" in printed and found["fecundity"]["mean"] > 3
    assert "count-disagrees" in codes(found["notices"])
    assert "30 nests were still active" in text_of("remark", found["notices"])


def test_one_label_for_two_birds_is_left_out_with_its_effect_on_the_count(here):
    table = pd.read_csv(POPULATIONS / "late_fledging.csv")
    twins = table[table["female"] == "F00"].assign(nest=["x", "y"])
    bird = measured_species(pd.concat([table, twins]))
    assert "count is 6.80 young per female with them, and 6.76 without" in comments(here)
    assert bird.remarks == []  # That difference is too small to print with every result.


@pytest.mark.slow
def test_territories_allow_for_the_successes_that_were_missed(here, command):
    _, found = season_from(command, POPULATIONS / "territories.csv")
    low, high = found["intervals"]["fecundity"]
    assert found["fecundity"]["mean"] == approx(2.77, rel=0.07) and low < 2.77 < high
    assert "per territory" in text_of("remark", found["notices"])
    assert "not their equations" in comments(here)
    assert load_species("bird.yaml").observed.young is None


@pytest.mark.slow
def test_a_brood_table_gives_its_direct_count(here, command):
    table = CASES / "shapes" / "brood_table.csv"
    _, found = season_from(command, table, "--days", "egg=14,nestling=14")
    assert found["fecundity"]["mean"] == approx(200 / 30, rel=0.05)
    assert load_species("bird.yaml").observed.young.point == approx(200 / 30, abs=1e-4)


def test_a_table_whose_ages_cannot_place_the_stages_gives_a_file_that_runs(here, command):
    assert season_from(command, POPULATIONS / "late_fledging.csv")[1]["fecundity"]["mean"] > 5


@pytest.mark.slow
@settings(max_examples=12)
@given(st.integers(0, 10**6), st.integers(8, 40), st.booleans(), st.sampled_from([1, 6]))
def test_whatever_is_written_runs(tmp_path_factory, seed, nests, aged, years):
    rng = np.random.default_rng(seed)
    rates = np.repeat([0.9, 0.97, 0.96], [4, 10, 12])
    log = simulate_visits(rng.integers(120, 170, 2 * nests), rates, egg_days=14, seed=seed)
    log["stage"] = np.select(
        [log["age"] < 4, log["age"] < 14], ["laying", "incubation"], "nestling"
    )
    log = log.assign(year=2020 + log["nest"] % years, young=rng.integers(1, 6, len(log)))
    with contextlib.chdir(tmp_path_factory.mktemp("small")):
        try:
            bird = measured_species(log.drop(columns=[] if aged else "age"))
        except InputError as error:
            assert "needs both failures and days of survival" in str(error)
        else:
            assert analyse_species(bird.replace(draws=100)).to_dict()["fecundity"]["mean"] > 0


@pytest.mark.parametrize(
    ("others", "stated", "used"),
    [
        ({"fledged": 2, "nestlings": 4}, {}, 2),
        ({"fledged": 1, "nestlings": 4}, {}, 4),
        ({"brood_size": 4, "left": 2}, {"young": "left"}, 2),
        ({"fledglings": 2, "chicks": 4}, {"young": "chicks"}, 4),
    ],
)
def test_the_brood_is_measured_from_the_column_of_fledglings(here, others, stated, used):
    table = ringed_study(25, 1)[0].drop(columns=["young", "female"])
    counts = {title: count * (table["fate"] == "fledged") for title, count in others.items()}
    assert measured_species(table.assign(**counts), column=stated).brood.young.point == used


def test_removing_only_the_hash_marks_gives_a_population(here):
    measured_species(ringed_study(25, 1)[0].drop(columns="female"))
    *head, block = (here / "bird.yaml").read_text("utf-8").partition("#population:")
    lines = [line.removeprefix("#") for line in (head[1] + block).splitlines()]
    (here / "bird.yaml").write_text(head[0] + "\n".join(lines), "utf-8")
    assert load_species("bird.yaml").population.females == 30
    assert "population" in text_of("guessed", analyse_species("bird.yaml", {"draws": 100}).notices)
    (here / "bird.yaml").write_text(head[0] + " " + "\n".join(lines), "utf-8")
    with pytest.raises(InputError, match=rf"line {head[0].count(chr(10)) + 1}: .* spaces"):
        load_species("bird.yaml")


@pytest.mark.slow
def test_nests_that_only_ended_give_the_same_timing_and_count(here):
    table, _ = ringed_study(200, 2, search=1)
    hidden = table.assign(fate=table["fate"].mask(table.index % 6 == 0, "gone"))
    known, ended = measured_species(table, days=26), measured_species(hidden, days=26, ended="gone")
    assert ended.wait_after_success == approx(known.wait_after_success, abs=0.5)
    assert ended.observed.young.point == approx(known.observed.young.point, rel=0.03)
    assert measured_species(table.assign(fate="gone"), days=26, ended="gone").observed.young is None


@pytest.mark.slow
def test_intervals_with_only_codes_for_fates_give_their_successes(here):
    table, truth = ringed_study(200, 2, search=1)
    last = table["end"] - pd.Timedelta(days=1)
    lived = table.assign(date=last, expos=(last - table["found"]).dt.days, survive=1)
    ending = table.assign(date=table["end"], expos=1, survive=1 * (table["fate"] == "fledged"))
    rows = pd.concat([lived[lived["expos"] > 0], ending]).sort_values(["nest", "date"])
    bird = measured_species(rows.drop(columns=["found", "end", "fate"]))
    assert bird.observed.young.point == approx(truth, rel=0.01)


def test_a_log_of_boxes_gives_its_brood_size(here):
    log = box_checks(60, 0.98, 7, seed=1)  # Every brood has five young.
    bird = measured_species(log, column={"box": "box"}, ended="empty", days=34)
    assert bird.brood.young.point == 5 and "brood" not in bird.guessed
