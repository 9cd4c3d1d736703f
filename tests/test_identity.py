"""Which rows are the same nest, in one table and between two."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from noticing import codes, text_of
from pytest import approx

from nestlib import InputError, fit_survival, read_nests
from nestlib.options import ReadOptions
from nestlib.records.proposing.propose import propose

EVIDENCE = Path(__file__).parent / "cases" / "evidence"
FINAL = {"layout": "visits", "column": {"final_fate": "fate"}}


def given(name, **options):
    return read_nests(EVIDENCE / name, fledging="on-visit", **options)


def survival(records):
    return fit_survival(records).daily_survival()["estimate"].item()


def log(seed, start="2021-05-01", **keys):
    """Twelve nests, each with three to six visits that are four days apart."""
    rng = np.random.default_rng(seed)
    rows = []
    for nest in range(12):
        found = pd.Timestamp(start) + pd.Timedelta(days=int(rng.integers(10)))
        seen = ["active"] * rng.integers(2, 6) + [rng.choice(["failed", "fledged"])]
        for visit, status in enumerate(seen):
            rows.append((f"N{nest}", found + pd.Timedelta(days=4 * visit), status))
    return pd.DataFrame(rows, columns=["nest", "date", "status"]).assign(**keys)


def intervals(visits):
    gap = visits.groupby("nest")["date"].diff().dt.days
    return visits.assign(exposure=gap).dropna().rename(columns={"status": "fate"})


def both(*tables):
    return pd.concat(tables, ignore_index=True)


def totals(*studies):
    """Nests, failures and the days up to the last active visits."""
    return np.sum([(s.nests, s.failures, s.spells["sure"].sum()) for s in studies], axis=0).tolist()


def fates_apart(visits, *keys):
    """The log without its statuses, and the path of a table of the nests' fates."""
    nests = visits.groupby(["nest", *keys], as_index=False).agg(fate=("status", "last"))
    nests.to_csv("nests.csv", index=False)
    return visits.drop(columns="status"), "nests.csv"


def test_nests_of_one_year_do_not_get_the_fates_of_another():
    with pytest.raises(InputError, match=r"no nest in common, by nest, year.*2022.*2021"):
        given("join_log_2022.csv", nests=EVIDENCE / "join_nests_2021.csv", days=26, **FINAL)
    records = given("join_log_2022.csv", nests=EVIDENCE / "join_nests_all.csv", days=26, **FINAL)
    assert survival(records) == approx(0.988545, abs=1e-6)


def test_a_logger_is_joined_by_nest_and_day():
    records = given("include_flag.csv", days=22, daily=EVIDENCE / "logger_by_nest_daily.csv")
    fit = fit_survival(records, "egg_temp").best
    assert fit.coefficients["egg_temp"] == approx(-0.24675, abs=1e-5)
    assert fit.deviance == approx(174.3068, abs=1e-4)


def test_boxes_of_one_number_at_two_sites_are_different_boxes():
    records = given("boxes_two_sites.csv", column={"box": "box"}, ended="empty", days=34)
    assert survival(records) == approx(0.97705, abs=1e-5)


def test_pooled_populations_are_named_and_their_broods_are_not_copies():
    records = given("spi_two_populations.csv", days=41)
    assert "PopID" in text_of("pooled-species", records.warnings)
    assert "repeated-rows" not in codes(records.warnings)


@pytest.mark.parametrize(
    "where, pooled", [("BreedingSeason > 2018", True), ("Species == 'PARMAJ'", False)]
)
def test_pooled_species_are_looked_for_in_the_rows_that_are_left(where, pooled):
    records = given("spi_two_species.csv", days=41, where=where)
    assert ("pooled-species" in codes(records.warnings)) == pooled


def test_the_number_of_an_attempt_is_no_name():
    with pytest.raises(InputError) as asked:
        given("attempt_number_as_nest.csv")
    assert "end" in asked.value.reading.open[0].choices
    column = {"first_found": "Sitting from", "end": "Fate date", "fate": "Result"}
    records = given("attempt_number_as_nest.csv", days=24, layout="end", column=column)
    assert "repeated-rows" not in codes(records.warnings)
    assert survival(records) == approx(0.975228, abs=1e-6)


def test_a_blank_is_blamed_on_the_table_that_has_it():
    options = {"nests": EVIDENCE / "blank_nests.csv", "column": {"final_fate": "fate"}}
    with pytest.raises(InputError, match=r"^blank_nests.csv, row 2: height is blank") as refused:
        fit_survival(given("blank_log.csv", days=26, **options), "height")
    assert len(refused.value.faults) == 1


@pytest.mark.parametrize("key", ["Plot", "population", "Species"])
@pytest.mark.parametrize("shape", [pd.DataFrame, intervals])
@pytest.mark.parametrize("column", [{}, {"nest": "nest"}])
def test_names_may_repeat_between_the_values_of_any_key(key, shape, column):
    one, other = shape(log(1, **{key: "a"})), shape(log(2, **{key: "b"}))
    pooled = read_nests(both(one, other), column=column)
    assert totals(pooled) == totals(read_nests(one), read_nests(other))


@pytest.mark.parametrize("shape", [pd.DataFrame, intervals])
def test_a_mistyped_site_among_repeated_names_is_asked_about(shape):
    table = both(shape(log(1, site="north")), shape(log(2, site="south")))
    table.loc[1, "site"] = "nroth"
    with pytest.raises(InputError, match="row 1, nest N0 has more than one site"):
        read_nests(table, column={"nest": "nest"})


def test_a_mistyped_site_does_not_cut_a_nest_in_two():
    table = log(3, site="north")
    table.loc[1, "site"] = "nroth"
    with pytest.raises(InputError, match="more than one site") as asked:
        read_nests(table)
    assert asked.value.reading.open[0].likely is None
    records = read_nests(table, column={"nest": "nest"})
    assert totals(records) == totals(read_nests(log(3)))
    assert "shared-names" in codes(records.warnings)


def test_a_species_that_is_identified_late_does_not_cut_nests_in_two():
    table = log(4)
    table["species"] = np.where(table.groupby("nest").cumcount() < 2, "unsure", "wren")
    assert totals(read_nests(table, column={"nest": "nest"})) == totals(read_nests(log(4)))


def test_intervals_that_run_over_the_new_year_are_one_nest():
    table = intervals(log(5, "2021-12-20"))
    assert totals(read_nests(table.assign(year=table["date"].dt.year))) == totals(read_nests(table))


def test_a_join_keeps_a_nest_in_the_year_in_which_it_began(here):
    whole = both(log(6, "2021-12-20", year=2021), log(7, "2022-12-20", year=2022))
    visits, nests = fates_apart(whole, "year")
    records = read_nests(visits.assign(year=visits["date"].dt.year), nests=nests, **FINAL)
    assert totals(records) == totals(read_nests(whole))
    assert "unmatched-nests" not in codes(records.warnings)


def test_a_join_uses_the_site_whether_or_not_names_repeat_in_the_table_of_nests(here):
    north, south = log(8, site="north"), log(9, site="south")
    visits, nests = fates_apart(both(north, south), "site")
    joined = read_nests(visits, nests=nests, **FINAL)
    assert totals(joined) == totals(read_nests(north), read_nests(south))
    table, _ = propose(visits[visits["site"] == "north"], ReadOptions(nests=nests, **FINAL))
    assert table.unmatched["site"].tolist() == ["south"] * 12
    fates_apart(south, "site")
    joined = read_nests(north.drop(columns="status"), nests=nests, **FINAL)
    assert "site is south in nests.csv, but site is north" in text_of(
        "unmatched-nests", joined.warnings
    )


@pytest.mark.parametrize(
    "title, ours, theirs", [("site", "North Marsh", "NM"), ("year", 2021, 21), ("Jahr", 2022, 2021)]
)
def test_one_value_that_differs_between_the_tables_is_read_with_a_warning(
    here, title, ours, theirs
):
    visits, nests = fates_apart(log(8, **{title: theirs}), title)
    assert "unmatched-nests" not in codes(read_nests(visits, nests=nests, **FINAL).warnings)
    joined = read_nests(visits.assign(**{title: ours}), nests=nests, **FINAL)
    assert totals(joined) == totals(read_nests(log(8)))
    assert title in text_of("unmatched-nests", joined.warnings)


@pytest.mark.parametrize(
    "start, warned", [("2021-05-01", False), ("2022-05-01", True), ("2022-01-05", False)]
)
def test_the_dates_of_a_log_are_checked_against_the_season_of_its_nests(here, start, warned):
    visits, nests = fates_apart(log(8, start, season=2021), "season")
    joined = read_nests(visits.drop(columns="season"), nests=nests, **FINAL)
    assert ("unmatched-nests" in codes(joined.warnings)) == warned


@pytest.mark.parametrize("laid, named", [("2021-04-28", False), ("2020-04-28", True)])
def test_a_date_of_another_year_in_the_table_of_nests_is_named(here, laid, named):
    visits, nests = fates_apart(log(8, hatch_due=laid), "hatch_due")
    joined = read_nests(visits.drop(columns="hatch_due"), nests=nests, **FINAL)
    assert ("not-used" in codes(joined.notes)) == named


def test_boxes_of_one_number_are_asked_about_whatever_their_site_is_called():
    weeks = np.tile(np.arange(12), 3)
    boxes = pd.DataFrame({"box": np.repeat(list("ABC"), 12), "young": 0})
    boxes["date"] = pd.Timestamp("2021-04-01") + pd.to_timedelta(7 * weeks, "D")
    east = boxes.assign(Wald="east", eggs=4 * np.isin(weeks, [1, 2, 3]))
    west = boxes.assign(Wald="west", eggs=4 * np.isin(weeks, [6, 7, 8]))
    table = both(east, west.assign(date=west["date"] + pd.Timedelta(days=1)))
    with pytest.raises(InputError) as asked:
        read_nests(table, failed="empty")
    assert asked.value.reading.open[0].choices == ["Wald+box", "box"]
    apart = read_nests(table, failed="empty", column={"box": "Wald+box"})
    assert totals(apart) == [6, 6, 6 * 14]
    assert "shared-names" not in codes(apart.warnings)
    assert "shared-names" in codes(
        read_nests(table, failed="empty", column={"box": "box"}).warnings
    )


@pytest.mark.parametrize(
    "written", [{"n": "N", "s": "S"}, {"n": "North", "s": "South"}, {"n": "n"}]
)
def test_a_join_allows_other_words_for_the_same_sites_and_blanks(here, written):
    whole = log(10)
    whole["site"] = np.where(whole["nest"] < "N4", "n", "s")
    visits, nests = fates_apart(whole, "site")
    records = read_nests(visits.assign(site=visits["site"].map(written)), nests=nests, **FINAL)
    assert totals(records) == totals(read_nests(whole))
    assert "unmatched-nests" not in codes(records.warnings)


def test_a_logger_needs_every_key_that_tells_its_nests_apart(here):
    table = both(log(11, site="north"), log(12, site="south"))
    days = pd.date_range("2021-05-01", periods=40)
    names = ["site", "Nest ID", "date"]
    logger = pd.MultiIndex.from_product([["south", "north"], table["nest"].unique(), days])
    logger = logger.to_frame(index=False, name=names)
    logger["warmth"] = logger["Nest ID"].str[1:].astype(int) + 5 * (logger["site"] == "north")
    logger.to_csv("logger.csv", index=False)
    fixed = table.assign(warmth=table["nest"].str[1:].astype(int) + 5 * (table["site"] == "north"))
    by_day = fit_survival(read_nests(table, daily="logger.csv"), "warmth").best
    assert by_day.deviance == approx(fit_survival(read_nests(fixed), "warmth").best.deviance)
    logger[logger["site"] == "north"].drop(columns="site").to_csv("logger.csv", index=False)
    with pytest.raises(InputError, match="Add a column site"):
        read_nests(table, daily="logger.csv")


def test_boxes_stay_apart_when_their_nests_come_at_different_times():
    def boxes(site, first_week):
        weeks = np.tile(np.arange(12), 3)
        eggs = 4 * ((weeks >= first_week) & (weeks < first_week + 3))
        dates = pd.Timestamp("2021-04-01") + pd.to_timedelta(7 * weeks, "D")
        visits = {"box": np.repeat(list("ABC"), 12), "date": dates, "eggs": eggs, "young": 0}
        return pd.DataFrame(visits).assign(site=site)

    records = read_nests(both(boxes("east", 1), boxes("west", 6)), failed="empty")
    assert totals(records) == [6, 6, 6 * 14]
